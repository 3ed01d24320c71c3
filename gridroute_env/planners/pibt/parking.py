"""Plans for agents that stay where they arrive, and so turn into walls for the others."""

import numpy as np
from scipy import ndimage

from designer.toolkit import Array
from gridroute_env.planners.dead_ends import dead_ends_of
from gridroute_env.planners.state import State
from gridroute_env.sim.cost_to_go import CostToGo, new_table


class Parking:
    """One episode's costs to go round the parked agents, and who must not park yet."""

    def __init__(self, state: State) -> None:
        self._grid = state.grid
        self._guidance = state.guidance
        self._starts = state.episode.starts
        self._parked = -1
        self._early = np.zeros(len(state.agents), bool)

    def plan(self, state: State, way_out: Array, barred: Array) -> tuple[CostToGo, Array]:
        """The costs to go and the agents to steer by in this step. It writes the last two arrays.

        An agent that would wall another in by parking heads back to its start, behind all others.
        """
        grid, guidance, agents = self._grid, state.guidance, state.agents
        nodes = agents["node"]
        goals = agents["goal"]
        done = agents["arrived"] > 0
        if done.sum() != self._parked or guidance is not self._guidance:
            closed = np.isin(guidance.motion.next_node, nodes[done])
            closed[nodes[done]] = True
            motion = guidance.motion.without(closed)
            prices = guidance.prices, guidance.waits, guidance.turns
            self._table = new_table(motion, *prices, len(agents))
            self._parked = done.sum()
            self._guidance = guidance
            way_out[:] = dead_ends_of(motion).way_out

        free = grid.free.copy()
        free[*grid.cells[nodes[done]].T] = False
        near_goal = (grid.next_node[nodes] == goals[:, None]).any(axis=1)
        asking = np.flatnonzero((near_goal | self._early) & ~done)
        hopeful = self._connected(free, agents) & ~done if len(asking) else done
        self._early[:] = False
        for agent in asking:
            cell = tuple(grid.cells[goals[agent]])
            free[cell] = False
            others = hopeful & (goals != goals[agent])
            waited_for = others & ~self._early & (nodes != goals[agent])
            self._early[agent] = free[cell] = (waited_for & ~self._connected(free, agents)).any()
            hopeful[agent] &= self._early[agent]

        barred[:] = np.where(self._early, goals, -1)
        steered = agents.copy()
        steered["goal"][self._early] = self._starts[self._early]
        steered["age"][self._early] = 0
        return self._table, steered

    def _connected(self, free: Array, agents: Array) -> Array:
        part = ndimage.label(free)[0][self._grid.free]
        return (part[agents["node"]] == part[agents["goal"]]) & (part[agents["goal"]] > 0)
