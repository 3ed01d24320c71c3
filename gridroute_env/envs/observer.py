"""Keeps the tables that observations are cut from in step with the costs and the goals."""

import numpy as np

from designer.toolkit import Array, search
from gridroute_env.envs import observations
from gridroute_env.envs.observations import COST_LIMIT
from gridroute_env.envs.rules import GOAL, NODE
from gridroute_env.envs.worlds import Worlds
from gridroute_env.grids.limits import check_agent_memory


class Observer:
    """Observes `worlds` in the way that their options ask for."""

    def __init__(self, worlds: Worlds) -> None:
        self.worlds, options, grid = worlds, worlds.options, worlds.scenario.grid
        self.kind, self._stay = options.observation, options.arrived == "stay"
        agents, copies = worlds.scenario.num_agents, worlds.size if options.random_trips else 1
        if self.kind == "vector":
            table = np.full(agents, 16.0 * copies * len(grid.cells))
            check_agent_memory(table, "observing vectors", ', or use observation="window"')
            self._detours = np.zeros((copies, agents, len(grid.cells), 4), np.float32)
            self._goals = np.full((copies, agents), -1)
        self.space = observations.observation_box(options, agents)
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
        shown = self._shown if worlds.costs.C is None else self._scaled(worlds.link_costs())
        if self.kind == "vector":
            self._follow_goals()
            tables = worlds.tally, worlds.scratch, masks, shown, self._detours
            return observations.vectors(
                worlds.graph, self.places, agents, *tables, worlds.max_cycles, self._stay
            )
        radius = worlds.options.window_radius
        result = observations.windows(self._image, self._cells, agents, radius, self._stay)
        if shown is not self._shown or shown.shape[1] > 1:
            number = worlds.scenario.grid.padded_nodes
            observations.paint_costs(result, worlds.graph, number, self._cells, agents, shown)
        return result

    def _scaled(self, costs: Array) -> Array:
        return np.clip(costs / self.worlds.scenario.unit, -COST_LIMIT, COST_LIMIT).astype(
            np.float32
        )

    def _take_costs(self) -> None:
        worlds = self.worlds
        self._costs, self._shown = worlds.costs, self._scaled(worlds.prices)[None]
        if self.kind == "window":
            grid, radius = worlds.scenario.grid, worlds.options.window_radius
            self._image = observations.backdrop(grid, radius, self._shown[0, 0])
        else:
            self._goals[:] = -1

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
            self._detours[world, agent] = self._scaled(extra)[links]
        self._goals[:] = goals
