"""Where robots without a goal go. They stay and let others push them, except in a dead end."""

from collections import deque

import numpy as np

from designer.toolkit import Array
from gridroute_env.planners.dead_ends import dead_ends_of
from gridroute_env.sim.motion import Motion


class IdleRobots:
    """No push gets a robot out of a dead end, so one that blocks a goal there leaves by itself."""

    def __init__(self, motion: Motion) -> None:
        self._next_node = motion.next_node
        way_out, is_tree, _ = dead_ends_of(motion)
        outwards = motion.next_node[np.arange(motion.num_nodes), way_out]
        self._outwards = np.where(is_tree & (way_out > 0), outwards, -1)

    def goals(self, nodes: Array, goals: Array, idle: Array) -> Array:
        """(p,) `goals`, with a node to make room at for each `idle` robot that is in the way."""
        needed = self._ways_in(goals[~idle])
        goals = goals.copy()
        taken = needed.copy()
        taken[goals] = True
        for robot in np.flatnonzero(idle & needed[nodes]).tolist():
            goals[robot] = self._nearest_outside(taken, nodes[robot])
            taken[goals[robot]] = True
        return goals

    def _ways_in(self, goals: Array) -> Array:
        """(n,) the nodes from the mouth of each dead end to the `goals` in it."""
        needed = np.zeros(len(self._outwards), bool)
        nodes = goals[self._outwards[goals] >= 0]
        while len(nodes):
            needed[nodes] = True
            nodes = self._outwards[nodes]
            nodes = nodes[(nodes >= 0) & ~needed[nodes]]
        return needed

    def _nearest_outside(self, taken: Array, start: int) -> int:
        """By breadth-first search. It is `start` if every node is `taken`."""
        queue = deque([start])
        seen = {start, -1}
        while queue:
            if not taken[node := queue.popleft()]:
                return node
            around = [other for other in self._next_node[node].tolist() if other not in seen]
            seen.update(around)
            queue.extend(around)
        return start
