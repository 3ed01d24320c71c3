"""Where robots wait that have no goal, or have reached theirs."""

from collections import deque

import numpy as np

from designer.toolkit import Array
from gridroute_env.control.readings import Reading
from gridroute_env.planners.dead_ends import dead_ends_of
from gridroute_env.scenarios.tasks import NO_TASK
from gridroute_env.sim.motion import Motion
from gridroute_env.sim.worlds import Worlds

_SIGHT = 6  # The actions of its route for which a robot that turns has the way cleared.


class IdleRobots:
    """They stay, and the planner pushes them aside. Where no push would do, they make room.

    That is so in a dead end, and among robots that turn, which cannot push a whole line.
    """

    def __init__(self, worlds: Worlds) -> None:
        self._worlds = worlds
        self._motion: Motion | None = None
        self._reached = np.full(worlds.scenario.num_agents, -1)  # A goal that it still has.

    def settle(self, reading: Reading, is_first: bool) -> Reading:
        """`reading`, with the goals that the planner is to be told."""
        poses, goals, idle, held = reading
        nodes = poses // self._worlds.motion.headings
        on_goal = nodes == goals
        done = on_goal if is_first else on_goal | (goals == self._reached)
        self._reached = np.where(done & ~idle, goals, -1)
        if not done.any():
            return reading

        if self._motion is not self._worlds.motion:
            self._motion = self._worlds.motion
            dead_ends = dead_ends_of(self._motion)
            self._outwards = np.where(dead_ends.is_tree, dead_ends.outwards, -1)
        needed = self._ways_in(goals[~on_goal])
        if self._worlds.scenario.turning and not is_first:
            needed[self._nodes_ahead(done)] = True

        # One that has reached its goal gives that up for as long as another needs the cell.
        wanted = np.isin(goals, goals[~done]) | (np.isin(goals, nodes[on_goal & ~idle]) & ~on_goal)
        idle = idle | (done & (needed[goals] | wanted))
        needed[goals[~done]] |= self._outwards[goals[~done]] >= 0

        goals = np.where(idle, nodes, goals)
        taken = needed.copy()
        taken[goals] = True
        for robot in np.flatnonzero(idle & needed[nodes]).tolist():
            goals[robot] = self._nearest_outside(taken, nodes[robot])
            taken[goals[robot]] = True
        return Reading(poses, goals, idle, held)

    def _ways_in(self, goals: Array) -> Array:
        """(n,) the nodes that lead to `goals` in dead ends, from the mouth of each."""
        needed = np.zeros(len(self._outwards), bool)
        nodes = goals
        while len(nodes):
            nodes = self._outwards[nodes]
            nodes = nodes[(nodes >= 0) & ~needed[nodes]]
            needed[nodes] = True
        return needed

    def _nodes_ahead(self, done: Array) -> Array:
        """The next nodes on the cheapest routes of the robots that had goals in the last step."""
        guidance, agents = self._worlds.guidance, self._worlds.agents[0]
        table = guidance.table
        robots = np.flatnonzero(agents["entry"] != NO_TASK)
        rows = guidance.rows_of(agents)[robots]
        poses, goals = agents["pose"][robots], agents["goal"][robots]
        ahead = []
        for _ in range(_SIGHT):
            heads = table.heads[poses, 1:]
            prices = table.prices[robots % len(table.prices), poses, 1:]
            best = (prices + table.rows[rows[:, None], heads]).argmin(axis=1)
            poses = np.where(poses // 4 == goals, poses, heads[np.arange(len(best)), best])
            nodes = poses // 4
            # One that is coming back to its goal must not drive itself off it.
            is_its_own = (nodes == agents["node"][robots]) | (done[robots] & (nodes == goals))
            ahead.append(nodes[~is_its_own])
        return np.concatenate(ahead)

    def _nearest_outside(self, taken: Array, start: int) -> int:
        """The nearest node that is not `taken`, by breadth-first search, or else `start`."""
        next_node = self._worlds.motion.next_node
        queue = deque([start])
        seen = {start, -1}
        while queue:
            if not taken[node := queue.popleft()]:
                return node
            around = [other for other in next_node[node].tolist() if other not in seen]
            seen.update(around)
            queue.extend(around)
        return start
