"""Robots wait for a busy goal at a distance, so that they do not wall in the one that leaves."""

import numpy as np

from designer.toolkit import Array, kernel
from gridroute_env.planners.lookahead.plans import Plans
from gridroute_env.planners.lookahead.regrets import Guide

# A robot stops at this share of the way that it could drive while those before it are served.
_SPACING = 0.5


@kernel
def form_queues(plans: Plans, guide: Guide, agents: Array, order: Array) -> None:
    """Let robots wait at a distance if they would reach their goal long before it is free.

    `order` lists the robots by rising cost to go. The oldest task for a goal never queues.
    """
    robots = plans.robots
    ahead = np.zeros(len(guide.dwell), np.int32)
    oldest = np.zeros(len(guide.dwell), np.int32)
    for i in order:
        if not ahead[robots[i].goal] or agents[i].age > agents[oldest[robots[i].goal]].age:
            oldest[robots[i].goal] = i
        ahead[robots[i].goal] += 1
    for i in order[::-1]:
        goal = robots[i].goal
        ahead[goal] -= 1
        to_go = guide.rows[robots[i].row, agents[i].pose]
        busy = (ahead[goal] - 1) * (guide.dwell[goal] + 1)
        early = to_go / guide.move_price < _SPACING * busy
        robots[i].is_next = i == oldest[goal]
        may_stop = to_go > 0 and not robots[i].is_next and guide.outwards[agents[i].node] < 0
        robots[i].queues = to_go == np.inf or (early and may_stop)
