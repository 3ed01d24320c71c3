"""Robots that a closure has cut off from their goals wait out of the way, as idle ones do."""

import numpy as np

from designer.toolkit import Array
from gridroute_env.scenarios.agents import AGENT
from gridroute_env.scenarios.scenario import Scenario
from gridroute_env.scenarios.tasks import NO_TASK
from gridroute_env.sim.closure import Closure
from gridroute_env.sim.dispatch.parking import beside, drawbacks_of
from gridroute_env.sim.ways import hops_to

_TASK_FIELDS = ("goal", "entry", "will_dwell", "age")
_TAKEN, _BESIDE_SPOT = 100, 1  # Drawbacks, as in `drawbacks_of`.


class Waiting:
    """Puts their tasks aside, in records of `AGENT` of the shape (worlds, p), and gives them back.

    Attributes:
        who: (worlds, p) the robots whose tasks are aside.
        aside: their records as they were.
    """

    def __init__(self, scenario: Scenario, worlds: int) -> None:
        self._scenario = scenario
        shape = worlds, scenario.num_agents
        self.who = np.zeros(shape, bool)
        self.aside = np.zeros(shape, AGENT)
        self._spots = np.zeros(shape, np.int32)
        self._closure: Closure | None = None
        self._are_suspended = False

    def resume(self, agents: Array, steps: int) -> None:
        """Give each robot its task again, which has grown older by so many `steps`."""
        if self._are_suspended:
            self._are_suspended = False
            self.aside["age"] += steps
            for field in _TASK_FIELDS:
                agents[field][self.who] = self.aside[field][self.who]

    def suspend(self, agents: Array, closure: Closure, stopped: Array) -> None:
        """Send those who cannot reach their goals to a spot. Those who are `stopped` stay."""
        nodes = agents["node"]
        is_inside = closure.shut[nodes]
        stays = stopped | (is_inside & ~closure.can_leave[nodes])
        who = (stays | ~closure.reaches(nodes, agents["goal"])) & (agents["arrived"] == 0)
        has_spot = self.who & closure.reaches(nodes, self._spots)
        self.who = who
        self._are_suspended = bool(who.any())
        if not self._are_suspended:
            return
        self._spots[stays] = nodes[stays]
        has_spot = who & (has_spot | stays)
        for world, robot in np.argwhere(who & ~has_spot):
            taken = self._spots[world, has_spot[world]]
            self._spots[world, robot] = self._spot_for(nodes[world, robot], taken, closure)
            has_spot[world, robot] = True

        for field in _TASK_FIELDS:
            self.aside[field] = agents[field]
        agents["goal"][who] = self._spots[who]
        agents["entry"][who] = NO_TASK
        agents["will_dwell"][who] = False
        agents["age"][who & (stays | ~is_inside)] = 0  # All go first, except while it gets out.

    def _spot_for(self, node: int, taken: Array, closure: Closure) -> int:
        """Of the nodes with the least drawbacks that a robot can get to, the nearest."""
        scenario, grid = self._scenario, self._scenario.grid
        if closure is not self._closure:
            self._closure = closure
            goals = grid.node(scenario.goals)
            goals = scenario.layout.tasks.entries["node"] if scenario.fleet else goals
            self._drawbacks = drawbacks_of(grid, goals, ~closure.shut)
        drawbacks = self._drawbacks.copy()
        drawbacks[beside(grid, taken)] += _BESIDE_SPOT
        drawbacks[taken] += _TAKEN
        nodes = np.flatnonzero(closure.reaches(np.array(node), np.arange(len(drawbacks))))
        best = nodes[drawbacks[nodes] == drawbacks[nodes].min()]
        hops = hops_to(closure.motion_for(np.array(node)).next_node, node)
        return int(best[hops[best].argmin()])
