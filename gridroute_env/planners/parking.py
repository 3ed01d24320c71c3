"""Plans for agents that stay where they arrive, and so turn into walls for the others."""

import numpy as np
from scipy import ndimage

from designer.toolkit import Array
from gridroute_env.planners.dead_ends import ways_out
from gridroute_env.planners.pibt import Memory
from gridroute_env.sim.cost_to_go import ToGo, new_to_go
from gridroute_env.sim.rules import AGE, ARRIVED, GOAL, NODE
from gridroute_env.sim.worlds import Worlds


class Parking:
    """One episode's costs to go round the parked agents, and who must not park yet."""

    def __init__(self, worlds: Worlds, world: int) -> None:
        self._worlds, self._world, self._parked = worlds, world, -1
        self._early = np.zeros(worlds.scenario.num_agents, bool)

    def plan(self, memory: Memory) -> tuple[ToGo, Array, Array]:
        """The costs to go, and the goals and ages to steer by in this step.

        An agent that would wall another in by parking heads back to its start, behind all others.
        """
        worlds, own = self._worlds, self._worlds.agents[self._world]
        grid, done = worlds.scenario.grid, own[ARRIVED] > 0
        if done.sum() != self._parked:
            graph = worlds.graph.copy()
            graph[:, 0][np.isin(graph[:, 0], own[NODE, done])] = -1
            graph[own[NODE, done], 0] = -1
            self._table = new_to_go(graph, np.maximum(worlds.prices, 0), worlds.waits, len(done))
            self._parked, memory.way_out[:] = done.sum(), ways_out(self._table.heads)
        free = grid.free.copy()
        free[*grid.cells[own[NODE, done]].T] = False
        near = (grid.next_node[own[NODE]] == own[GOAL, :, None]).any(axis=1)
        asking = np.flatnonzero((near | self._early) & ~done)
        hopeful = self._connected(free) & ~done if len(asking) else done
        self._early[:] = False
        for agent in asking:
            cell = tuple(grid.cells[own[GOAL, agent]])
            free[cell] = False
            others = hopeful & (own[GOAL] != own[GOAL, agent])
            waited_for = others & ~self._early & (own[NODE] != own[GOAL, agent])
            self._early[agent] = free[cell] = (waited_for & ~self._connected(free)).any()
            hopeful[agent] &= self._early[agent]
        memory.barred[:] = np.where(self._early, own[GOAL], -1)
        goals = np.where(self._early, worlds.first_trips[self._world, NODE], own[GOAL])
        return self._table, goals, np.where(self._early, 0, own[AGE])

    def _connected(self, free: Array) -> Array:
        grid, own = self._worlds.scenario.grid, self._worlds.agents[self._world]
        part = ndimage.label(free)[0][grid.free]
        return (part[own[NODE]] == part[own[GOAL]]) & (part[own[GOAL]] > 0)
