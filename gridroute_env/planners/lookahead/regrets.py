"""What a plan costs: the steps that it loses against a cheapest route on an empty floor."""

from typing import Any, NamedTuple

import numpy as np

from designer.toolkit import Array, inner_kernel, kernel
from gridroute_env.grids.grid import WAIT
from gridroute_env.planners.lookahead.plans import Plans
from gridroute_env.planners.lookahead.tuning import Tuning
from gridroute_env.sim.cost_to_go import through

# In lost steps:
_IDLE_MOVE, _IDLE_TURN = 0.2, 0.02  # A robot with nowhere to go makes way, and else stays.
_MOST_REGRET = 4.0  # Of one action. Prices choose lanes, but must not stop a robot from dodging.
_TRAP = 0.5  # For being pushed into a dead end, where it will be in the way once more.


class Guide(NamedTuple):
    """The prices and the floor, as the searches of one step read them.

    Attributes:
        rows, heads, prices: those of the `CostToGo`.
        outwards: (n,) the node to which a bridge leads out of a dead end, or -1.
        dwell: (n,) the longest that a robot has been seen to dwell at each node.
        shares: (window + 1,) how much the step to each time counts.
        move_price: the price of a typical move.
        step_price: that of a typical wait, if it is more. It makes one step of regret.
    """

    rows: Array
    heads: Array
    prices: Array
    outwards: Array
    dwell: Array
    shares: Array
    move_price: float
    step_price: float


@kernel
def typical_prices(heads: Array, prices: Array, shift: int, agents: Array) -> tuple[float, float]:
    """A `Guide`'s two prices: geometric means over the cells where the robots stand."""
    moves = waits = 0.0
    count = 0
    for i in range(len(agents)):
        node = agents[i].node
        kind = i % len(prices)
        cheapest = np.inf
        for pose in range(node << shift, (node + 1) << shift):
            for action in range(1, 5):
                if heads[pose, action] >> shift != node:
                    cheapest = min(cheapest, prices[kind, pose, action])
        if cheapest < np.inf:
            moves += np.log(cheapest)
            waits += np.log(max(cheapest, prices[kind, node << shift, WAIT]))
            count += 1
    return np.exp(moves / max(count, 1)), np.exp(waits / max(count, 1))


@inner_kernel
def action_regret(
    guide: Guide, tuning: Tuning, shift: int, robot: Any, pose: int, action: int, idle: bool
) -> float:
    """The steps that an action loses. An `idle` robot is done with its goal, or queues for it."""
    head = guide.heads[pose, action]
    node = pose >> shift
    moves = head >> shift != node
    beyond = guide.rows[robot.row, head]
    if beyond == np.inf and moves:
        return np.inf
    if action == WAIT and (idle or node == robot.goal):
        return 0.0
    if idle:
        return _IDLE_MOVE if moves else _IDLE_TURN
    price = guide.prices[robot.kind, pose, action]
    here = guide.rows[robot.row, pose]
    excess = max(np.float64(through(beyond, price) - here), 0.0)
    if moves:
        regret = min(tuning.detour * excess / guide.step_price, _MOST_REGRET)
        if beyond > here and guide.outwards[head >> shift] == node:
            regret += _TRAP
        return regret
    if action != WAIT and excess <= 0:
        return 0.0
    wait = max(np.float64(guide.prices[robot.kind, pose, WAIT]), guide.move_price)
    wait = min(wait / guide.step_price, _MOST_REGRET)
    if action == WAIT:
        return wait
    # To turn away and back must cost as much as two waits, or a blocked robot would only fidget.
    return wait * min(excess / price, 2.0)


@inner_kernel
def plan_regret(plans: Plans, guide: Guide, tuning: Tuning, i: int) -> float:
    """The regret of robot i's plan. Later steps count a little less."""
    robot = plans.robots[i]
    idle = robot.queues
    regret = 0.0
    for time in range(1, tuning.window + 1):
        pose = plans.poses[i, time - 1]
        action = action_between(guide.heads, pose, plans.poses[i, time])
        if time > robot.hold:
            lost = action_regret(guide, tuning, plans.shift, robot, pose, action, idle)
            regret += lost * guide.shares[time]
            idle |= plans.poses[i, time] >> plans.shift == robot.goal
    return regret


@inner_kernel
def action_between(heads: Array, pose: int, next_pose: int) -> int:
    """The action that leads from one pose to the next."""
    for action in range(5):
        if heads[pose, action] == next_pose:
            return action
    return WAIT


@inner_kernel
def best_head(guide: Guide, robot: Any, pose: int) -> int:
    """The next pose on a cheapest route, or `pose` if there is none.

    Live prices are newer than the costs to go, so no offer need equal the cost from here.
    """
    best = pose
    least = np.inf
    for action in range(1, 5):
        head = guide.heads[pose, action]
        beyond = guide.rows[robot.row, head]
        offer = through(beyond, guide.prices[robot.kind, pose, action])
        if beyond < guide.rows[robot.row, pose] and offer < least:
            best = head
            least = offer
    return best
