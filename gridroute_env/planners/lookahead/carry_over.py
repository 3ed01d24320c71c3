"""Last step's plans become this step's, whatever the robots have really done."""

import numpy as np

from designer.toolkit import Array, inner_kernel, kernel
from gridroute_env.planners.lookahead.plans import NOBODY, Plans
from gridroute_env.planners.lookahead.regrets import Guide, best_head
from gridroute_env.planners.lookahead.tuning import Tuning


@kernel
def carry_over(plans: Plans, guide: Guide, tuning: Tuning, agents: Array) -> None:
    """Play the old plans from where the robots are, and keep what happens as the new ones.

    A robot waits while it is held, or while its way is taken. Past the end of its old plan it
    follows a cheapest route. If all went as planned, this drops one step and adds one.
    """
    poses, owner, robots, shift = plans
    old = poses.copy()
    window = tuning.window
    for i in range(len(poses)):
        for time in range(window + 1):
            owner[old[i, time] >> shift, time] = NOBODY

    # Find each robot on its old plan. One that has left it has none.
    place = np.full(len(poses), window)
    idle = np.empty(len(poses), np.bool_)
    free_at = np.empty(len(poses), np.int64)
    for i in range(len(poses)):
        pose = agents[i].pose
        if pose == old[i, 1]:
            place[i] = 1
        elif pose == old[i, 0]:
            place[i] = 0
        free_at[i] = robots[i].hold
        idle[i] = robots[i].queues
        poses[i, 0] = pose
        owner[pose >> shift, 0] = i

    # Play each step of the window.
    for time in range(1, window + 1):
        for i in range(len(poses)):
            pose = poses[i, time - 1]
            acts = time > free_at[i]
            if acts and place[i] < window:
                pose = old[i, place[i] + 1]
            elif acts and not idle[i]:
                pose = best_head(guide, robots[i], pose)
            poses[i, time] = pose
        _cancel_conflicts(plans, time)
        for i in range(len(poses)):
            if place[i] < window and poses[i, time] == old[i, place[i] + 1]:
                place[i] += 1
            if not idle[i] and time > free_at[i] and poses[i, time] >> shift == robots[i].goal:
                idle[i] = True
                free_at[i] = time + guide.dwell[robots[i].goal]


@inner_kernel
def _cancel_conflicts(plans: Plans, time: int) -> None:
    """Reserve the cells at `time`. Whoever would meet or swap with another stays where it was."""
    poses, owner, _, shift = plans
    for i in range(len(poses)):
        if poses[i, time] >> shift == poses[i, time - 1] >> shift:
            owner[poses[i, time] >> shift, time] = i
    for i in range(len(poses)):
        here = poses[i, time - 1] >> shift
        there = poses[i, time] >> shift
        if there == here:
            continue
        ahead = owner[there, time - 1]
        swaps = ahead != NOBODY and poses[ahead, time] >> shift == here
        if owner[there, time] == NOBODY and not swaps:
            owner[there, time] = i
            continue

        # It stays, and so does the line of robots that were to follow it.
        stopped = i
        while stopped != NOBODY:
            poses[stopped, time] = poses[stopped, time - 1]
            node = poses[stopped, time] >> shift
            follower = owner[node, time]
            owner[node, time] = stopped
            if follower != NOBODY and poses[follower, time - 1] >> shift == node:
                break  # They share the cell already.
            stopped = follower
