"""Keeps the tables that observations are cut from in step with the costs and the goals."""

import warnings

import numpy as np

from designer import LinkLoad
from designer.toolkit import Array, search
from gridroute_env.envs import observations
from gridroute_env.grids.limits import check_agent_memory
from gridroute_env.scenarios.settings import FLEET_PRICE_SPAN
from gridroute_env.sim.rewards import worst_crowding
from gridroute_env.sim.rules import GOAL, NODE
from gridroute_env.sim.worlds import Worlds


def cost_range(worlds: Worlds) -> tuple[float, float]:
    """The link costs to expect: the scenario's, those given, and those that a design may post."""
    scenario, settings = worlds.scenario, worlds.scenario.settings
    own = scenario.costs.b
    span = FLEET_PRICE_SPAN if scenario.fleet else 4
    designed = settings.price_bounds[1] if settings.price_bounds else span * np.abs(own).max()
    low = min(0, own.min(), worlds.prices.min())
    high = max(own.max(), worlds.prices.max(), designed, scenario.unit)
    both = scenario.costs, worlds.costs
    if scenario.fleet:
        return low, high + max(worst_crowding(costs).max() for costs in both)
    # C counts with each agent on each link once, and a designed C after trips across the map.
    crowding = max(sum(t.row_bound() for t in c.terms if isinstance(t, LinkLoad)) for c in both)
    other = max(sum(t.row_bound() for t in c.terms if not isinstance(t, LinkLoad)) for c in both)
    budget = (
        0.5 * any(scenario.routes)
        if settings.interaction_budget is None
        else settings.interaction_budget
    )
    other += budget * np.sqrt(scenario.num_agents * sum(scenario.grid.shape))
    return low - other, high + crowding + other


class Observer:
    """Observes `worlds` in the way that their options ask for."""

    def __init__(self, worlds: Worlds) -> None:
        self.worlds, options, grid = worlds, worlds.options, worlds.scenario.grid
        self.kind, self._stay = options.observation, options.arrived == "stay"
        agents, copies = worlds.scenario.num_agents, worlds.size if options.random_trips else 1
        if self.kind == "vector" and not worlds.scenario.fleet:
            table = np.full(agents, 16.0 * copies * len(grid.cells))
            check_agent_memory(table, "observing vectors", ', or use observation="window"')
            self._detours = np.zeros((copies, agents, len(grid.cells), 4), np.float32)
            self._goals = np.full((copies, agents), -1)
        if self.kind == "guided":
            worlds.to_go_bytes()
        # Costs are shown in units of the scenario's price of a link. A move that is not there is 0.
        self._unit = worlds.scenario.unit
        bounds = np.clip(
            np.divide(options.cost_bounds or cost_range(worlds), self._unit), -1e30, 1e30
        )
        self._low, self._high = bounds.astype(np.float32).tolist()
        self._most = max(self._high, 0.0)
        self.space = observations.observation_box(options, agents, min(self._low, 0), self._most)
        self.places = (grid.cells / np.maximum(np.subtract(grid.shape, 1), 1)).astype(np.float32)
        self._costs: object = None
        self._cells = grid.cells.copy()

    def observe(self, masks: Array) -> Array:
        """(worlds, p, ...) the observations, given the action masks."""
        worlds, agents = self.worlds, self.worlds.agents
        if self.kind == "position":
            return self.places[agents[:, [NODE, GOAL]].transpose(0, 2, 1)].reshape(
                *masks.shape[:2], 4
            )
        if self._costs is not worlds.costs:
            self._take_costs()
        shown = self._scaled(worlds.account.link_costs()) if worlds.account else self._shown
        if self.kind == "vector":
            tables = worlds.tally, worlds.scratch, masks, shown, self._detours_now()
            return observations.vectors(
                worlds.graph, self.places, agents, *tables, worlds.max_cycles, self._stay
            )
        radius, number = worlds.options.window_radius, worlds.scenario.grid.padded_nodes
        result = observations.windows(self._image, self._cells, agents, radius, self._stay)
        if shown is not self._shown or shown.shape[1] > 1:
            observations.paint_costs(result, worlds.graph, number, self._cells, agents, shown)
        if self.kind == "guided":
            table, most = worlds.to_go, (2 * radius + 1) * self._most
            scale = table.unit / self._unit
            observations.paint_hints(result, table, number, self._cells, agents, scale, most)
        return result

    def _scaled(self, costs: Array) -> Array:
        return np.clip(costs / self._unit, self._low, self._high).astype(np.float32)

    def _take_costs(self) -> None:
        worlds = self.worlds
        self._costs, self._shown = worlds.costs, self._scaled(worlds.prices)[None]
        cut = not np.allclose(self._shown, worlds.prices / self._unit)
        if cut and worlds.options.cost_bounds is None:
            warnings.warn(
                f"observations show costs from {self._low * self._unit:g} to "
                f"{self._high * self._unit:g}, and cut off these prices, from "
                f"{worlds.prices.min():g} to {worlds.prices.max():g}; set cost_bounds",
                stacklevel=5,
            )
        if self.kind != "vector":
            grid, radius = worlds.scenario.grid, worlds.options.window_radius
            links, channels = worlds.graph[:, 1, 1:], self.space.shape[-1]
            self._image = observations.backdrop(grid, links, radius, self._shown[0, 0], channels)
        elif not worlds.scenario.fleet:
            self._goals[:] = -1

    def _detours_now(self) -> Array:
        if not self.worlds.scenario.fleet:  # Goals last, so a table for each agent is the faster.
            self._follow_goals()
            return self._detours
        table = self.worlds.to_go
        scale = table.unit / self._unit
        return observations.detours_now(table, self.worlds.agents, scale, 2 * self._most)

    def _follow_goals(self) -> None:
        """Tabulate what each move adds to the cheapest way home, under the prices b."""
        worlds, goals = self.worlds, self.worlds.agents[: len(self._goals), GOAL]
        if goals.tobytes() == self._goals.tobytes():
            return
        game, links = worlds.scenario.game, worlds.graph[:, 1, 1:]
        for world, agent in np.argwhere(goals != self._goals):
            prices = np.maximum(worlds.prices[agent % len(worlds.prices)], 0)
            to_go = search(game.graph.incoming, prices, goals[world, agent]).distance
            to_go[np.isinf(to_go)] = 0
            extra = np.maximum(prices + to_go[game.heads] - to_go[game.tails], 0)
            self._detours[world, agent] = np.minimum(extra / self._unit, 2 * self._most)[links]
        self._goals[:] = goals
