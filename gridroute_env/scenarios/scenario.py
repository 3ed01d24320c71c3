"""A grid, the agents' trips, the costs before design, and the aim of a design."""

from __future__ import annotations

import warnings
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass, field, replace
from functools import cached_property
from numbers import Real
from typing import Any

import numpy as np

from designer import Costs, InputError, LinkLoad, RoutingGame
from designer.toolkit import (
    NOT_MONOTONE,
    Array,
    Flows,
    assign,
    checked_power,
    frozen,
    number,
    printable,
    stack,
    suggests_keywords,
)
from gridroute_env.grids.grid import Cell, Grid, cell_text, walk
from gridroute_env.grids.limits import check_agents
from gridroute_env.pictures.pictured import Pictured
from gridroute_env.pictures.scenes.clock import Clock
from gridroute_env.pictures.scenes.scene import Scene
from gridroute_env.pictures.scenes.stops import stop_kinds
from gridroute_env.scenarios.fleet import Fleet
from gridroute_env.scenarios.incidents import Incident, checked_incidents
from gridroute_env.scenarios.layout import Layout, lay_out, start_nodes
from gridroute_env.scenarios.release import LOG
from gridroute_env.scenarios.settings import DesignSettings
from gridroute_env.scenarios.survey import Survey
from gridroute_env.scenarios.units import Units


class AgentError(InputError):
    """One `field` of one `agent` is wrong. Readers use the two to find the line."""

    def __init__(self, message: str, agent: int = 0, field: str = "") -> None:
        super().__init__(message)
        self.agent = agent
        self.field = field


@suggests_keywords
@dataclass(frozen=True, eq=False, repr=False)
class Scenario(Pictured):
    """What a scenario file holds. Use `dataclasses.replace` for a changed copy.

    >>> scenario = Scenario("...\\n.#.", starts=[(1, 0)], goals=[(1, 2)], routes=["URRD"])
    >>> scenario.num_agents, scenario.game.num_links
    (1, 8)

    Attributes:
        grid: a `Grid`, or what one is made from.
        starts: (p, 2) the row and column at which each agent starts.
        goals: (p, 2) where each one ends.
        routes: each agent's desired moves, such as "URRD", or `None` to leave it free.
        base: the price of every link.
        congestion: times the load of a link to the `power`, this adds to its cost.
        head_on: what each other agent against it adds.
        power: 1, or more for polynomial costs; see `designer.LinkLoad`.
        own_costs: a b that replaces `base`, and a C that adds to the costs above.
        settings: what a design aims at.
        fleet: with one, the trips never end, and `starts` and `goals` are one episode's first.
        units: what a step and a cell stand for, if a fleet's reports are to use those.
        incidents: each an `Incident`: cells that close, or a robot that stops, in every episode.
        survey: Internal: where the floor lies, and the names of its places.
    """

    grid: Grid
    starts: Array
    goals: Array
    routes: Sequence[str | None] = ()
    _: KW_ONLY
    base: float = 1.0
    congestion: float = 0.0
    head_on: float = 0.0
    own_costs: Costs | None = None
    settings: DesignSettings = field(default_factory=DesignSettings)
    name: str = "scenario"
    fleet: Fleet | None = None
    power: float = 1.0
    units: Units | None = None
    incidents: Sequence[Incident] = ()
    survey: Survey = field(default_factory=Survey)

    def __post_init__(self) -> None:
        assign(self, grid=self.grid if isinstance(self.grid, Grid) else Grid(self.grid))
        for name in ("base", "congestion", "head_on"):
            assign(self, **{name: number(getattr(self, name), name)})
        assign(self, power=checked_power(self.power, self.head_on > 0))
        if self.head_on > self.congestion:
            raise InputError(
                f"head_on ({self.head_on:g}) is above congestion ({self.congestion:g}): "
                + NOT_MONOTONE
            )
        if not isinstance(self.units, Units | None):
            raise InputError(f"units must be a Units, not {self.units!r:.40}")
        agents = len(self.starts)
        routes = [None] * agents if self.routes is None or not len(self.routes) else self.routes
        if not agents or len(self.goals) != agents or len(routes) != agents:
            raise InputError(
                "a scenario needs at least one agent, and a start and a goal for each; there are "
                f"{agents} starts, {len(self.goals)} goals and {len(routes)} routes"
            )
        check_agents(agents)
        for name, given in (("start", self.starts), ("goal", self.goals)):
            assign(self, **{f"{name}s": frozen(self._cells(name, given))})
        island = self.grid.island
        for i in np.flatnonzero(island[*self.starts.T] != island[*self.goals.T]).tolist():
            goal, start = cell_text(self.goals[i]), cell_text(self.starts[i])
            raise AgentError(f"agent {i}: goal {goal} cannot be reached from {start}", i, "goal")
        assign(self, routes=tuple(self._route(i, route) for i, route in enumerate(routes)))
        if not self.grid.num_links:
            raise InputError("the map needs at least two free cells side by side")
        for link in self.settings.frozen or ():
            if self.grid.link(link[:2], link[2:]) < 0:
                raise InputError(f"frozen: there is no link from {link[:2]} to {link[2:]}")
        assign(self, incidents=checked_incidents(self.incidents, self.grid, agents))
        if self.own_costs is not None:
            assign(self, own_costs=self.own_costs.for_game(self.game))
        if self.fleet is not None:
            if not isinstance(self.fleet, Fleet):
                raise InputError(
                    f"fleet must be a Fleet, not {self.fleet!r:.40}; "
                    "load_scenario(scenario, fleet=N) makes one of N robots"
                )
            if any(self.routes):
                raise InputError("a fleet's agents have no desired routes: their goals change")
            start_nodes(self.grid, self.layout.tasks, self.starts)

    def _cells(self, name: str, given: Any) -> Array:
        whole = isinstance(given, np.ndarray) and given.dtype.kind == "i"
        if whole and given.shape[1:] == (2,) and (self.grid.node(given) >= 0).all():
            return given.astype(np.int64)
        return np.array([self._cell(i, name, cell) for i, cell in enumerate(given)])

    def _cell(self, agent: int, name: str, cell: Any) -> Cell:
        parts = list(cell) if isinstance(cell, list | tuple | np.ndarray) else []
        numbers = all(isinstance(v, Real) and not isinstance(v, bool) and v % 1 == 0 for v in parts)
        height, width = self.grid.shape
        if len(parts) != 2 or not numbers:
            problem = f"must be [row, column] in whole numbers, not {cell!r}"
        elif not (0 <= parts[0] < height and 0 <= parts[1] < width):
            problem = f"{cell_text(parts)} is outside the map of {height} rows and {width} columns"
        elif not self.grid.free[int(parts[0]), int(parts[1])]:
            problem = f"{cell_text(parts)} is on a wall"
        else:
            return int(parts[0]), int(parts[1])
        raise AgentError(f"agent {agent}: {name} {problem}", agent, name)

    def _route(self, agent: int, route: object) -> str | None:
        if route is None:
            return None
        moves = "".join(route.upper().replace(",", " ").split()) if isinstance(route, str) else "?"
        if set(moves) - set("UDLR"):
            problem = f"must be made of the moves U, D, L and R, not {route!r}"
        else:
            cells = walk(self.starts[agent], moves)
            nodes = self.grid.node(cells)
            again = np.setdiff1d(np.arange(len(nodes)), np.unique(nodes, return_index=True)[1])
            if (nodes < 0).any():
                k = int(np.argmax(nodes < 0))
                inside = ((cells[k] >= 0) & (cells[k] < self.grid.shape)).all()
                what = "hits a wall" if inside else "leaves the map"
                problem = f"{what} at {cell_text(cells[k])}, on move {k} ({moves[k - 1]})"
            elif (cells[-1] != self.goals[agent]).any():
                end, goal = cell_text(cells[-1]), cell_text(self.goals[agent])
                problem = f"ends at {end}, not at its goal {goal}"
            elif again.size:
                problem = f"visits {cell_text(cells[again[0]])} twice, which no cheapest route does"
            else:
                return moves or None
        raise AgentError(f"agent {agent}: route {problem}", agent, "route")

    @property
    def num_agents(self) -> int:
        """p."""
        return len(self.starts)

    @property
    def undisturbed(self) -> Scenario:
        """Internal: without its incidents."""
        return replace(self, incidents=()) if self.incidents else self

    @property
    def turning(self) -> bool:
        """Internal: whether its agents have headings."""
        return self.fleet is not None and self.fleet.turning

    @property
    def is_timed(self) -> bool:
        """Internal: whether its tasks come when they come, so that service time is the measure."""
        return self.fleet is not None and self.fleet.is_timed

    @property
    def follows_log(self) -> bool:
        """Internal: whether its tasks are released at the times of a log."""
        return self.fleet is not None and self.fleet.release == LOG

    @property
    def clock(self) -> Clock | None:
        """Internal: what its steps stand for, if it has units or a log with times of day."""
        fleet = self.fleet
        if fleet and self.follows_log and fleet.by_clock:
            return Clock(self.step_seconds, float(fleet.times.min()))
        return Clock(self.units.step_seconds) if self.units else None

    @property
    def step_seconds(self) -> float:
        """Internal: what a step stands for, by its units or by default."""
        return (self.units or Units()).step_seconds

    @property
    def cell_metres(self) -> float | None:
        """Internal: the side of a cell, if its map or its units give one."""
        return self.survey.cell_metres or (self.units.cell_metres if self.units else None)

    @property
    def places(self) -> dict[str, Cell]:
        """Internal: the cell of each named place, and of each station among its named stops."""
        fleet = self.fleet or Fleet()
        kinds = stop_kinds(self.grid, fleet.stops, fleet.stop_names)
        named = (kind for kind in kinds if kind.name in fleet.stop_names)
        return self.survey.with_stops(named).places(self.grid)

    def needs_fleet(self, reason: str) -> InputError:
        """Internal: the error for single trips that are asked for what only a fleet has."""
        return InputError(
            f"{reason}, and {self.name} has agents with one trip each; give the size of a fleet "
            "(--fleet N, or fleet=N)"
        )

    @cached_property
    def game(self) -> RoutingGame:
        """The routing game on the grid's graph."""
        grid = self.grid
        trips = grid.node(self.starts), grid.node(self.goals)
        return RoutingGame(grid.links, *trips, num_nodes=len(grid.cells))

    @cached_property
    def layout(self) -> Layout:
        """Internal: the fleet, laid out on the grid."""
        assert self.fleet is not None
        return lay_out(self.grid, self.fleet, self.num_agents)

    @cached_property
    def costs(self) -> Costs:
        """The costs before design."""
        own = self.own_costs or Costs(self.base)
        crowding = self.congestion, self.head_on, self.power
        if self.power != 1 and not self.congestion:
            warnings.warn(f"{self.name}: power has no effect, since congestion is 0", stacklevel=3)
        load = [LinkLoad(self.game, *crowding)] if self.congestion else []
        return Costs(own.b, [*load, *own.terms], **own.node_prices).for_game(self.game)

    @cached_property
    def target(self) -> Array:
        """(p, m) the desired routes as flows. A free agent's row is zero."""
        return frozen(self.sparse_target.toarray())

    @cached_property
    def sparse_target(self) -> Flows:
        """Internal: `target` as a sparse array."""
        walks = [walk(s, route or "") for s, route in zip(self.starts, self.routes, strict=True)]
        links = [np.sort(self.grid.link(cells[:-1], cells[1:])) for cells in walks]
        return stack(self.game, [(own, np.ones(len(own))) for own in links])

    @cached_property
    def unit(self) -> float:
        """Internal: the scale of a link's cost; never zero."""
        prices = self.base if self.own_costs is None else float(np.abs(self.own_costs.b).mean())
        return prices or self.congestion or 1.0

    def scenes(self) -> list[Scene]:
        """Internal: the agents at their starts."""
        return [self.scene(self.name, self.starts[None])]

    def scene(
        self,
        title: str,
        positions: Array,
        costs: Costs | None = None,
        against_start: bool = False,
        **fields: Any,
    ) -> Scene:
        """Internal: an episode. Prices are set against a typical one, or against the start's."""
        start = self.costs.b
        costs = costs or self.costs
        reference = start if against_start else float(np.median(start))
        goals = self.goals
        if self.fleet:
            history = fields.setdefault("goal_history", np.broadcast_to(goals, positions.shape))
            links = self.grid.link(*np.hsplit(self.fleet.forbidden, 2))
            closed = np.isin(np.arange(self.grid.num_links), links) if len(links) else None
            goals = history[0]
            fields = {"stops": self.fleet.stops, "closed": closed, "clock": self.clock, **fields}
            fields.setdefault("stop_names", self.fleet.stop_names)
            if len(orders := self.fleet.orders):
                ends = orders[:, :2], np.vstack([orders[:, 2:], *self.fleet.stations])
                fields["stops"] = tuple(np.unique(cells, axis=0) for cells in ends)
                fields["stop_names"] = "orders begin", "orders end"
        if self.turning:
            fields.setdefault("headings", np.zeros(positions.shape[:2], np.int8))
            fields["turn_prices"] = costs.turns
        fields["against_start"] = against_start
        fields = {"prices": costs.b, "reference": reference, "wait_prices": costs.waits, **fields}
        return Scene(title, self.grid, goals, positions, tuple(self.routes), **fields)

    def __repr__(self) -> str:
        height, width = self.grid.shape
        agents = f"a fleet of {self.num_agents}" if self.fleet else f"{self.num_agents} agents"
        return printable(f"Scenario({self.name!r}, {height}×{width}, {agents})")
