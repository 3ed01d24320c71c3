"""Keeps the tables that observations are cut from in step with the costs and the goals."""

import warnings

import numpy as np

from designer import Costs, InputError
from designer.toolkit import Array, checked, search
from gridroute_env.grids.limits import check_agent_memory
from gridroute_env.observations import kernels
from gridroute_env.observations.symmetry import in_own_frames
from gridroute_env.scenarios.settings import FLEET_PRICE_SPAN
from gridroute_env.scenarios.tasks import NO_TASK
from gridroute_env.sim.options import EnvOptions
from gridroute_env.sim.work.base import Work
from gridroute_env.sim.worlds import Worlds


def _shown_range(worlds: Worlds, options: EnvOptions) -> Array:
    """The least and the most that an observation can show of a link's cost, in its unit."""
    work = worlds.work
    if options.normalise:
        bounds = np.array(options.cost_bounds or (work.least_cost, FLEET_PRICE_SPAN))
    else:
        bounds = np.divide(options.cost_bounds or work.cost_range(worlds.costs), work.scenario.unit)
    return np.clip(bounds, -1e30, 1e30).astype(np.float32)


class Observer:
    """Observes `worlds` in the way that `options` ask for. Its `bounds` never change."""

    def __init__(self, worlds: Worlds, options: EnvOptions) -> None:
        self.worlds = worlds
        self._options = options
        scenario = worlds.scenario
        self.kind = options.observation
        self._low, self._high = _shown_range(worlds, options).tolist()
        self._most = max(self._high, 0.0)
        # A move that is not there shows as 0, so 0 is always within the space.
        bounds = min(self._low, 0), self._most
        self.bounds = kernels.bounds_of(options, scenario.num_agents, scenario.turning, *bounds)
        self.load()

    @property
    def _promises_all_costs(self) -> bool:
        """Whether the bounds are ours, so that a user does not expect costs to be cut off."""
        options = self._options
        return not (options.cost_bounds or options.normalise or self.kind == "position")

    def check_fits(self, work: Work, costs: Costs | None) -> None:
        """Refuse work that would need other spaces."""
        scenario, ours, theirs = work.scenario, self.worlds.work.description, work.description
        if ours != theirs:
            raise InputError(
                f"the scenario {scenario.name} does not fit this environment, whose spaces are "
                f"fixed: it has {theirs}, and the environment has {ours}"
            )
        prices = (scenario.costs if costs is None else checked(scenario.game, costs)).b
        if self._promises_all_costs and self._cuts_off(prices / scenario.unit):
            raise InputError(
                f"the scenario {scenario.name} does not fit this environment, whose spaces are "
                f"fixed: its prices run from {prices.min():g} to {prices.max():g}, and "
                f"observations would show {self._low * scenario.unit:g} to "
                f"{self._high * scenario.unit:g}; set cost_bounds, or normalise=True"
            )

    def _cuts_off(self, shown: Array) -> bool:
        extremes = np.array([shown.min(), shown.max()])
        return not np.allclose(np.clip(extremes, self._low, self._high), extremes)

    def load(self) -> None:
        """Take note of the worlds' map."""
        worlds = self.worlds
        grid = worlds.scenario.grid
        goals_last = worlds.work.tasks is None
        self._detours = DetourTables(worlds) if self.kind == "vector" and goals_last else None
        if self.kind == "guided":
            worlds.guidance.table_bytes()
        self.places = (grid.cells / np.maximum(np.subtract(grid.shape, 1), 1)).astype(np.float32)
        self._cells = grid.cells.copy()
        self._turning = worlds.scenario.turning
        self._guidance: object = None

    def observe(self, masks: Array) -> Array:
        """(worlds, p, ...) the observations, given the action masks."""
        worlds = self.worlds
        if self.kind == "position":
            return self._positions()
        if self._guidance is not worlds.guidance:
            self._take_costs()
        shown = self._shown
        if worlds.interaction:
            shown = self._scaled(worlds.interaction.link_costs())
        elif not worlds.guidance.fixed:
            shown = self._scaled(worlds.guidance.prices)[None]
        if self.kind != "vector":
            return self._windows(shown)
        tables = self._ways, self.places, *worlds.state, masks, shown, self._detours_now()
        return kernels.vectors(*tables, worlds.max_cycles, worlds.rules.stay, self._turning)

    def _positions(self) -> Array:
        agents = self.worlds.agents
        parts = [self.places.take(agents[field], axis=0) for field in ("node", "goal")]
        if self.worlds.work.desks or self.worlds.incidents.closure:
            # An idle robot's goal shows as its own cell.
            parts[1] = np.where((agents["entry"] == NO_TASK)[..., None], *parts)
        if self._turning:
            parts.append(np.eye(kernels.HEADINGS, dtype=np.float32)[self.worlds.headings()])
        return np.concatenate(parts, axis=2)

    def _windows(self, shown: Array) -> Array:
        worlds = self.worlds
        agents = self.worlds.agents
        radius = self._options.window_radius
        seen = kernels.windows(
            self._image, self._cells, agents, radius, worlds.rules.stay, self._turning
        )
        where = worlds.scenario.grid.padded_nodes, self._cells, agents
        if shown is not self._shown or shown.shape[1] > 1:
            kernels.paint_costs(seen, worlds.motion.next_link, *where, shown)
        if self.kind == "guided":
            table = worlds.guidance.table
            most = (2 * radius + 1) * self._most
            kernels.paint_hints(seen, table, *where, table.unit / self._unit, most)
        if self._options.egocentric:
            return in_own_frames(seen, agents["pose"] % kernels.HEADINGS)
        return seen

    def _scaled(self, costs: Array) -> Array:
        return np.clip(costs / self._unit, self._low, self._high).astype(np.float32)

    def _take_costs(self) -> None:
        worlds = self.worlds
        prices = np.atleast_2d(self.worlds.costs.b)
        self._unit = unit = worlds.unit_of_prices(self._options.normalise)
        self._guidance = worlds.guidance
        self._ways = np.stack([worlds.motion.next_node, worlds.motion.next_link], axis=1)
        self._shown = self._scaled(prices)[None]
        if self._promises_all_costs and self._cuts_off(prices / unit):
            warnings.warn(
                f"observations show costs from {self._low * unit:g} to {self._high * unit:g}, and "
                f"cut off these prices, from {prices.min():g} to {prices.max():g}; set cost_bounds",
                stacklevel=5,
            )
        if self.kind != "vector":
            self._image = kernels.backdrop(
                worlds.scenario.grid,
                worlds.incidents.shut,
                worlds.motion.next_link[:, 1:],
                self._options.window_radius,
                self._shown[0, 0],
                self.bounds[0].shape[-1],
            )

    def _detours_now(self) -> Array:
        worlds = self.worlds
        if self._detours and not self.worlds.incidents.closure:
            return self._detours.up_to_date(self._unit, 2 * self._most)
        table = worlds.guidance.table
        return kernels.detours_now(table, worlds.agents, table.unit / self._unit, 2 * self._most)


class DetourTables:
    """What each move adds to each agent's cheapest way home, under the prices b.

    Where goals last for an episode, this is faster than to work it out at each step.
    """

    def __init__(self, worlds: Worlds) -> None:
        self._worlds = worlds
        agents, nodes = worlds.scenario.num_agents, worlds.motion.num_nodes
        copies = worlds.size if worlds.options.random_trips else 1
        needed = np.full(agents, 16.0 * copies * nodes)
        check_agent_memory(needed, "observing vectors", ', or use observation="window"')
        self._detours = np.zeros((copies, agents, nodes, 4), np.float32)
        self._goals = np.full((copies, agents), -1, np.int32)
        self._guidance: object = None
        self._resets = -1

    def up_to_date(self, unit: float, most: float) -> Array:
        """(1 or worlds, p, n, 4) the detours in this `unit`, cut off at `most`."""
        worlds = self._worlds
        if self._guidance is not worlds.guidance:
            self._goals[:] = -1
        elif self._resets == worlds.resets:
            return self._detours
        self._guidance, self._resets = worlds.guidance, worlds.resets
        goals = worlds.agents["goal"][: len(self._goals)]
        game = worlds.scenario.game
        links = worlds.motion.next_link[:, 1:]
        for world, agent in np.argwhere(goals != self._goals):
            prices = np.maximum(worlds.guidance.prices[agent % len(worlds.guidance.prices)], 0)
            to_go = search(game.graph.incoming, prices, goals[world, agent]).distance
            to_go[np.isinf(to_go)] = 0
            extra = np.maximum(prices + to_go[game.heads] - to_go[game.tails], 0)
            self._detours[world, agent] = np.minimum(extra / unit, most)[links]
        self._goals[:] = goals
        return self._detours
