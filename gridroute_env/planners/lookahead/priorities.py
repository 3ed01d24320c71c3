"""How much each robot's regret counts. Nearly equal weights flow best, but can starve a robot.

So one that has stalled becomes urgent, and urgent robots outweigh each other by seniority, as
under PIBT's strict priorities. One that cannot make way for its senior is let out first.
"""

from typing import Any, NamedTuple

import numpy as np

from designer.toolkit import Array, inner_kernel, kernel
from gridroute_env.planners.lookahead.plans import NOBODY, Plans
from gridroute_env.planners.lookahead.regrets import Guide, best_head
from gridroute_env.planners.lookahead.tuning import Tuning

_SIGHT = 4  # The actions of its route that a robot looks along, or more in a dead end.
_IDLE_WEIGHT = 0.1  # A robot on its way to a parking spot gives way to those with tasks.
_OUTWEIGHS = 10.0  # The weight of an urgent robot, over that of the next.
_BLOCKED = 8  # Steps, after which an urgent robot lets those in its way go first,
_LET_OUT = 8  # and for which they are then urgent.
_SETBACK = 2.5  # Steps. A robot that loses more has been pushed back, and was not only turning.
_UNTIL_ITS_GOAL = 2**62
_MOST_RANKS = 100  # Of urgent robots. The weights of more would overflow.

_CLAIM = np.dtype(
    [
        ("goal", np.int64),
        ("seniority", np.int64),  # The age of its task, and what it has been granted.
        ("urgent", np.int64),  # For so many more steps.
        ("nearest", np.int64),  # Its pose of least cost to go in this task,
        ("stalled", np.int64),  # and the steps since it got there.
        ("front", np.int64),  # The same since it was last pushed back,
        ("blocked", np.int64),  # and the steps for which it has been urgent in vain.
    ]
)


class Priorities(NamedTuple):
    """One run's.

    Attributes:
        claims: (p,) records of `_CLAIM`.
        blind: (n,) whether a node is in a dead end in which robots cannot pass each other.
    """

    claims: Array
    blind: Array


def new_priorities(robots: int, outwards: Array, is_tree: Array) -> Priorities:
    """`outwards` is the `Guide`'s, and `is_tree` that of the floor's `DeadEnds`."""
    blind = is_tree & (outwards >= 0)
    branches = np.bincount(outwards[outwards >= 0], minlength=len(outwards))
    for node in np.flatnonzero(branches > 1):
        while node >= 0 and blind[node]:
            blind[node] = False
            node = outwards[node]
    claims = np.zeros(robots, _CLAIM)
    claims["goal"] = -1
    return Priorities(claims, blind)


def weights_of(
    priorities: Priorities, tuning: Tuning, nearest_first: Array, is_idle: Array
) -> Array:
    """(p,) weights. Those of robots that are not urgent fall with their cost to go."""
    claims, size = priorities.claims, len(nearest_first)
    ranked = nearest_first[np.argsort(is_idle[nearest_first], kind="stable")]  # The idle go last.
    weights = np.empty(size)
    weights[ranked] = (1 - np.arange(size) / size) ** tuning.nearness
    weights[is_idle] *= _IDLE_WEIGHT
    urgent = np.flatnonzero(claims["urgent"])
    if len(urgent):
        seniors_first = urgent[np.argsort(-claims["seniority"][urgent], kind="stable")]
        ranks = np.maximum(min(len(urgent), _MOST_RANKS) - np.arange(len(urgent)), 1)
        weights[seniors_first] = _OUTWEIGHS**ranks
    return weights


@kernel
def update_claims(
    priorities: Priorities, plans: Plans, guide: Guide, tuning: Tuning, agents: Array
) -> None:
    """Count one more step for each robot."""
    for i in range(len(agents)):
        _note_progress(priorities.claims[i], plans, guide, tuning, i, agents[i].age)
    for i in range(len(agents)):
        if not plans.robots[i].queues:
            _let_out(priorities, plans, guide, i)


@inner_kernel
def _note_progress(
    claim: Any, plans: Plans, guide: Guide, tuning: Tuning, i: int, age: int
) -> None:
    """Poses are kept, and not their costs to go, since live prices change those."""
    robot = plans.robots[i]
    pose = plans.poses[i, 0]
    if age == 0 or claim.goal != robot.goal:
        claim.goal = robot.goal
        claim.seniority = claim.urgent = claim.stalled = claim.blocked = 0
        claim.nearest = claim.front = pose
    claim.seniority += 1
    claim.urgent = max(claim.urgent - 1, 0)

    to_go = guide.rows[robot.row]
    served = plans.owner[robot.goal, 0]
    goal_is_busy = served != NOBODY and plans.robots[served].hold > 1
    if to_go[pose] < to_go[claim.nearest] or robot.queues:
        claim.nearest = pose
        claim.stalled = 0
    elif not robot.hold and (robot.is_next or not goal_is_busy):
        claim.stalled += 1
    if claim.stalled > tuning.patience:
        claim.urgent = _UNTIL_ITS_GOAL

    pushed_back = to_go[pose] > to_go[claim.front] + _SETBACK * guide.step_price
    if to_go[pose] < to_go[claim.front] or pushed_back or not claim.urgent:
        claim.front = pose
        claim.blocked = 0
    elif not robot.hold and not goal_is_busy:
        claim.blocked += 1


@inner_kernel
def _let_out(priorities: Priorities, plans: Plans, guide: Guide, i: int) -> None:
    """Priority inheritance, from robot i to those who must leave before it can get in."""
    claims, blind = priorities
    robot = plans.robots[i]
    pose = plans.poses[i, 0]
    for step in range(len(guide.heads)):
        here = pose >> plans.shift
        if here == robot.goal or (step >= _SIGHT and not blind[here]):
            return
        pose = best_head(guide, robot, pose)
        there = pose >> plans.shift
        other = plans.owner[there, 0]
        if other == NOBODY or there == here:
            continue
        at_station = there == robot.goal and guide.dwell[there] > 0
        is_cornered = blind[there] and guide.outwards[there] == here
        is_blocked = claims[i].blocked > _BLOCKED
        if not (at_station or is_cornered or is_blocked):
            continue
        comes_out = _to_go(plans, guide, other, here) < _to_go(plans, guide, other, there)
        # Of two that are blocked head-on, the senior has had its turn, and it alone gives way.
        if is_blocked and comes_out and claims[other].blocked > _BLOCKED:
            if claims[other].seniority > claims[i].seniority:
                return
            claims[other].blocked = 0
        if at_station or is_blocked or comes_out:
            claims[other].seniority = max(claims[other].seniority, claims[i].seniority + 1)
            claims[other].urgent = max(claims[other].urgent, _LET_OUT)
            if is_blocked:
                claims[i].blocked = 0


@inner_kernel
def _to_go(plans: Plans, guide: Guide, i: int, node: int) -> float:
    """Robot i's cost to go from `node`, in the best heading."""
    least = np.inf
    for pose in range(node << plans.shift, (node + 1) << plans.shift):
        least = min(least, guide.rows[plans.robots[i].row, pose])
    return least
