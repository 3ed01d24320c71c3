"""A fleet that moves in another simulator, or on a real floor."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from designer.toolkit import Array, bare_kernel
from gridroute_env.grids.grid import WAIT
from gridroute_env.scenarios.layout import allowed_links, strong_components
from gridroute_env.scenarios.scenario import Scenario
from gridroute_env.scenarios.tasks import NO_TASK
from gridroute_env.sim.closure import Closure
from gridroute_env.sim.motion import motion_on
from gridroute_env.sim.rules import WorldState
from gridroute_env.sim.work.fleet import FleetWork


class OutsideWork(FleetWork):
    """Moves and goals come from outside. Both may be on any part of the map.

    Attributes:
        component: (n,) the strongly connected part of each node. No robot leaves its own.
        dwell: (n,) how long the scenario's robots stay at each node.
    """

    def __init__(self, scenario: Scenario, given: Mapping[str, Any]) -> None:
        super().__init__(scenario, given)
        grid = scenario.grid
        allowed = allowed_links(grid, self.fleet.forbidden)
        self.component = strong_components(grid, allowed)
        tails, heads = self.component[grid.links].T
        self.motion = motion_on(grid, allowed & (tails == heads), scenario.turning)
        self.num_goals = self.motion.num_nodes
        self.dwell = np.zeros(self.motion.num_nodes, np.int32)
        np.maximum.at(self.dwell, self.tasks.entries["node"], self.tasks.entries["dwell"])

    def keep_clear(self, state: WorldState, closure: Closure | None, stopped: Array) -> Array:
        return np.zeros(1, np.int64)  # The goals are not ours to change.

    def episode(self, first: Array) -> Scenario:
        return self.scenario  # Robots may begin where none of its own could.


@bare_kernel
def follow_robots(
    moves: Array, dwell: Array, agents: Array, poses: Array, goals: Array, idle: Array, held: Array
) -> None:
    """Write into (p,) `agents` what `step` would, had it led to these poses and goals."""
    for i in range(len(agents)):
        agent: Any = agents[i]
        node = moves[poses[i], WAIT].node

        # Find the action that was made. A robot that has jumped counts as one that waited.
        action = WAIT
        for other in range(1, moves.shape[1]):
            action = other if moves[agent.pose, other].pose == poses[i] else action
        move = moves[agent.pose, action]
        jumped = move.pose != poses[i]

        # A task ends when its goal is reached or withdrawn. To make room is one task throughout.
        was_idle = agent.entry == NO_TASK
        works = agent.dwell > 0
        arrives = node == agent.goal and not works
        withdrawn = goals[i] != agent.goal and not (idle[i] and was_idle)
        agent.age = 0 if arrives or withdrawn else agent.age + (not works)
        agent.finished = goals[i] != agent.goal or jumped or (arrives and not was_idle)

        # The scenario says how long a stay will be, and `held` whether it still lasts.
        stay = dwell[node] if arrives and not was_idle else agent.dwell - works
        agent.dwell = stay if held[i] else 0
        agent.will_dwell = dwell[goals[i]] > 0 and not idle[i]

        agent.was_held = agent.held | (was_idle and action == WAIT)  # Neither was thwarted.
        agent.held = held[i]
        agent.action = action
        agent.crossed = move.link
        agent.origin = agent.pose
        agent.pose = poses[i]
        agent.node = node
        agent.goal = goals[i]
        agent.entry = NO_TASK if idle[i] else 0
