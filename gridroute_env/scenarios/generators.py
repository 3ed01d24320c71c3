"""Seeded maps, and agents placed on them at random."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np

from designer import Costs, InputError
from designer.toolkit import Array, assign, choice, count, one_of, suggests_keywords
from gridroute_env.grids.grid import STEPS, Grid
from gridroute_env.grids.limits import check_agents, check_cells
from gridroute_env.scenarios.agents import AGENT, begin_episode
from gridroute_env.scenarios.fleet import Fleet, all_forbidden
from gridroute_env.scenarios.layout import lay_out, start_nodes
from gridroute_env.scenarios.release import dispatcher_name
from gridroute_env.scenarios.scenario import Scenario
from gridroute_env.scenarios.settings import DesignSettings
from gridroute_env.scenarios.users_code import imported


def _warehouse(height: int, width: int, rng: np.random.Generator) -> Array:
    """Shelves two cells deep between aisles, inside an open margin."""

    def shelves(size: int, length: int, aisle: int, margin: int) -> Array:
        number = max((size - 2 * margin + aisle) // (length + aisle), 1)
        length = min(length, size - 2)
        span = number * (length + aisle) - aisle
        place = np.arange(size) - (size - span) // 2
        return (place >= 0) & (place < span) & (place % (length + aisle) < length)

    return ~np.outer(shelves(height, 2, 1, 2), shelves(width, int(rng.integers(4, 8)), 2, 2))


def _chambers(
    height: int, width: int, side: int, door: int, extra: float, rng: np.random.Generator
) -> Array:
    """Square chambers joined along a depth-first tree, and by a share `extra` of other doors."""
    rows = (height + 1) // (side + 1)
    columns = (width + 1) // (side + 1)
    pitch = side + 1
    free = np.ones((height, width), bool)
    free[side : (rows - 1) * pitch : pitch] = False
    free[:, side : (columns - 1) * pitch : pitch] = False

    def join(one: tuple[int, int], other: tuple[int, int]) -> None:
        row, column = (pitch * k for k in min(one, other))
        along = int(rng.integers(side - door + 1))
        if one[0] == other[0]:
            free[row + along : row + along + door, column + side] = True
        else:
            free[row + side, column + along : column + along + door] = True

    seen = {(0, 0)}
    path = [(0, 0)]
    while path:
        around = [(path[-1][0] + down, path[-1][1] + right) for down, right in STEPS[1:].tolist()]
        around = [(r, c) for r, c in around if 0 <= r < rows and 0 <= c < columns]
        unseen = [chamber for chamber in around if chamber not in seen]
        if unseen:
            path.append(unseen[rng.integers(len(unseen))])
            seen.add(path[-1])
            join(*path[-2:])
        else:
            here = path.pop()
            for other in around:
                if other > here and rng.random() < extra:
                    join(here, other)
    return free


_KINDS: dict[str, Callable[[int, int, np.random.Generator], Array]] = {
    "warehouse": _warehouse,
    "rooms": lambda height, width, rng: _chambers(height, width, 4, 1, 0.9, rng),
    "maze": lambda height, width, rng: _chambers(height, width, 2, 2, 0.15, rng),
    "random": lambda height, width, rng: rng.random((height, width)) >= 0.12,
}


def generate_map(
    kind: Literal["warehouse", "rooms", "maze", "random"], height: int, width: int, seed: int = 0
) -> Grid:
    """A map of at least 5×5 cells whose free cells are all connected.

    >>> generate_map("rooms", 9, 14, seed=1).shape
    (9, 14)
    """
    make = _KINDS[one_of(kind, "kind of map", _KINDS)]
    check_cells(count(height, "height", least=5), count(width, "width", least=5))
    grid = Grid(make(height, width, np.random.default_rng(count(seed, "seed"))))
    largest = np.bincount(grid.island[grid.free], minlength=1).argmax()
    return Grid(grid.free & (grid.island == largest))


def random_trips(grid: Grid, agents: int, rng: np.random.Generator) -> tuple[Array, Array]:
    """(p,) distinct start nodes and (p,) distinct goal nodes, in the largest connected part."""
    nodes = grid.mainland
    if agents > len(nodes) or len(nodes) < 2:
        raise InputError(
            f"{agents} agents cannot be placed: the map has {len(nodes)} connected free cells"
        )
    while True:  # Over a third of the draws leave no agent on its own goal.
        starts, goals = (rng.choice(nodes, agents, replace=False) for _ in range(2))
        if (starts != goals).all():
            return starts, goals


@suggests_keywords
def random_scenario(
    grid: Grid,
    agents: int,
    seed: int = 0,
    name: str = "scenario",
    *,
    fleet: Fleet | int | None = None,
) -> Scenario:
    """`agents` agents with distinct starts and distinct goals, all of which can be reached.

    With a `Fleet`, they are its robots, and have its goals. A number as `fleet` is the size of a
    fleet whose goals are any free cell, so it must equal `agents`.

    >>> scenario = random_scenario(generate_map("maze", 11, 11), 5, fleet=Fleet(delay=0.1))
    >>> scenario.num_agents, scenario.fleet.delay
    (5, 0.1)
    """
    if not isinstance(grid, Grid):
        raise InputError(f"grid must be a Grid, such as Grid(rows), not {type(grid).__name__}")
    if not (fleet is None or isinstance(fleet, Fleet)):
        if count(fleet, "fleet", least=1) != agents:
            raise InputError(f"agents is {agents} and fleet is {fleet}, but both count the robots")
        fleet = Fleet()
    if fleet is not None:
        return fleet_scenario(grid, fleet, agents, seed, name)
    check_agents(count(agents, "agents", least=1))
    starts, goals = random_trips(grid, agents, np.random.default_rng(count(seed, "seed")))
    return Scenario(grid, grid.cells[starts], grid.cells[goals], name=name)


def fleet_scenario(
    grid: Grid, fleet: Fleet, agents: int, seed: int, name: str, starts: Array | None = None
) -> Scenario:
    """A fleet as an episode with this seed begins. It always begins at `starts`, if given."""
    check_agents(count(agents, "the size of the fleet", least=1))
    if starts is not None:
        fleet = replace(fleet, fixed_starts=True)
    layout = lay_out(grid, fleet, agents)
    nodes = None if starts is None else start_nodes(grid, layout.tasks, starts[:agents])
    robots = np.zeros(agents, AGENT)
    begin_episode(layout, robots, nodes, np.random.default_rng(count(seed, "seed")), not seed)
    trips = grid.cells[robots["node"]], grid.cells[robots["goal"]]
    return Scenario(grid, *trips, name=name, fleet=fleet)


def as_fleet(scenario: Scenario, agents: int, seed: int) -> Scenario:
    """A fleet of `agents` robots with the map, the costs and any stops or tasks of `scenario`."""
    fleet = scenario.fleet or Fleet()
    starts = scenario.starts if fleet.fixed_starts else None
    if starts is not None and count(agents, "the size of the fleet", least=1) > len(starts):
        starts = None
        fleet = replace(fleet, fixed_starts=False)
    if starts is None:
        fleet = with_room_to_start(fleet, agents)
    made = fleet_scenario(scenario.grid, fleet, agents, seed, scenario.name, starts)
    settings = scenario.settings
    if not scenario.fleet:  # The other settings were for its trips.
        settings = DesignSettings(price_bounds=settings.price_bounds, frozen=settings.frozen)
    return _with_agents_of(replace(scenario, settings=settings), made)


def with_room_to_start(fleet: Fleet, agents: int) -> Fleet:
    """`fleet`, but if `agents` robots overfill its start cells, with none and a note on that."""
    cells = len(np.unique(fleet.start_cells, axis=0))
    if not 0 < cells < agents:
        return fleet
    note = f"The robots start anywhere, since the {cells:,} start cells are too few."
    return replace(fleet, start_cells=(), note=f"{fleet.note} {note}".strip())


def with_random_agents(scenario: Scenario, agents: int, seed: int) -> Scenario:
    """`scenario` with `agents` agents on random trips in place of its own."""
    if any(scenario.routes):
        raise InputError(f"{scenario.name} has its own agents, so their number cannot be given")
    return _with_agents_of(scenario, random_scenario(scenario.grid, agents, seed))


def _with_agents_of(scenario: Scenario, made: Scenario) -> Scenario:
    own = scenario.own_costs and costs_for(made, scenario.own_costs, scenario)
    trips: dict[str, Any] = {"starts": made.starts, "goals": made.goals, "routes": ()}
    return replace(scenario, **trips, fleet=made.fleet, own_costs=own)


def costs_for(resized: Scenario, costs: Costs, original: Scenario) -> Costs:
    """The `costs` of `original`, for the same map with another number of agents."""
    if resized.num_agents == original.num_agents:
        return costs
    loads = costs.link_loads
    if costs.b.ndim == 2 or loads is None:
        crowd = "a fleet of {}" if resized.fleet else "{} agents"
        raise InputError(
            f"the costs of {original.name} are for {original.num_agents} agents by name, so "
            f"they do not fit {crowd.format(resized.num_agents)}"
        )
    terms = [load.for_agents_of(resized.game) for load in loads]
    return Costs(costs.b, terms, **costs.node_prices)


def with_turning(scenario: Scenario, turning: bool | None) -> Scenario:
    """`scenario` with robots that turn, or that do not. `None` leaves it as it is."""
    choice(turning, "turning", (None, False, True))
    if turning is None or turning == scenario.turning:
        return scenario
    if scenario.fleet is None:
        raise scenario.needs_fleet("only a fleet's robots can turn")
    return replace(scenario, fleet=replace(scenario.fleet, turning=turning))


def with_forbidden(scenario: Scenario, moves: Array) -> Scenario:
    """A fleet's `scenario` with these (k, 4) forbidden `moves` as well as its own."""
    assert scenario.fleet is not None
    forbidden = all_forbidden(scenario.fleet.forbidden, moves)
    if len(forbidden) == len(np.unique(scenario.fleet.forbidden, axis=0)):
        return scenario
    return replace(scenario, fleet=replace(scenario.fleet, forbidden=forbidden))


def with_dispatcher(scenario: Scenario, dispatch: Any) -> Scenario:
    """`scenario` with a dispatcher that the user has passed. `None` leaves it as it is."""
    if dispatch is None:
        return scenario
    if not (scenario.fleet and scenario.fleet.release):
        raise InputError(
            f"a dispatcher hands out released tasks, and {scenario.name} has none; give release "
            "under [fleet], or --league for a League problem of 2024"
        )
    name = imported(dispatcher_name(dispatch), "dispatch", "dispatcher")
    return replace(scenario, fleet=replace(scenario.fleet, dispatch=name))


@dataclass(frozen=True)
class RandomMaps:
    """A new map with new agents for each episode. Every form of the environment takes it.

    >>> import gridroute_env as gr
    >>> env = gr.parallel_env(gr.RandomMaps("maze", 17, 17, agents=8))
    >>> _ = env.reset(seed=1)
    >>> env.scenario.grid.shape
    (17, 17)

    Attributes:
        kind: as for `generate_map`, or a list of kinds to draw from.
        agents: how many agents make one trip each or, with `fleet`, how many robots there are.
        fleet: a `Fleet` that names no cells, such as `Fleet(turning=True)`; or a number of robots.
    """

    kind: str | Sequence[str] = "random"
    height: int = 32
    width: int = 32
    agents: int = 8
    fleet: Fleet | int | None = None

    def __post_init__(self) -> None:
        kinds = [self.kind] if isinstance(self.kind, str) else self.kind
        if not (isinstance(kinds, Sequence) and kinds):
            raise InputError(f"kind must be a kind of map or a list of them, not {self.kind!r:.60}")
        assign(self, kind=tuple(one_of(kind, "kind of map", _KINDS) for kind in kinds))
        if not (self.fleet is None or isinstance(self.fleet, Fleet)):
            assign(self, agents=count(self.fleet, "fleet", least=1), fleet=Fleet())

    def __call__(self, rng: np.random.Generator) -> Scenario:
        """The scenario of one episode."""
        kind: Any = self.kind[int(rng.integers(len(self.kind)))]
        map_seed, agent_seed = rng.integers(2**63, size=2).tolist()
        grid = generate_map(kind, self.height, self.width, map_seed)
        return random_scenario(grid, self.agents, agent_seed, kind, fleet=self.fleet)
