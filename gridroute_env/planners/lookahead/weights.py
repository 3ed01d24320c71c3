"""How much each robot's regret counts. The weights keep robots from starving, and queues short."""

import numpy as np

from designer.toolkit import Array, inner_kernel, kernel
from gridroute_env.planners.lookahead.annealing import uniform
from gridroute_env.planners.lookahead.plans import NOBODY, Plans
from gridroute_env.planners.lookahead.regrets import Guide, best_head
from gridroute_env.planners.lookahead.tuning import Tuning

_MOST_URGENCY = 14.0
_SIGHT, _SIGHT_IN_DEAD_ENDS = 4, 64

HISTORY = np.dtype(
    [
        ("goal", np.int32),
        ("nearest", np.int32),  # Its pose of least cost to go in this task.
        ("stalled", np.int32),  # The steps since it got there.
        ("temper", np.float64),  # How fast its urgency grows.
        ("urgency", np.float64),  # The logarithm of a factor on its weight.
        ("inherited", np.float64),  # A weight that it has from robots whose way it blocks.
    ],
    align=True,
)


def new_histories(robots: int) -> Array:
    """Those of robots that have no task yet."""
    histories = np.zeros(robots, HISTORY)
    histories["goal"] = -1
    return histories


@kernel
def form_queues(plans: Plans, guide: Guide, tuning: Tuning, agents: Array, order: Array) -> None:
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
        early = to_go / guide.move_price < tuning.spacing * busy
        robots[i].queues = to_go == np.inf or (early and to_go > 0 and i != oldest[goal])


@kernel
def weigh(
    histories: Array,
    plans: Plans,
    guide: Guide,
    tuning: Tuning,
    agents: Array,
    order: Array,
    random: Array,
) -> None:
    """Write the robots' weights. `order` lists them by rising cost to go."""
    robots = plans.robots
    for rank, i in enumerate(order):
        _note_progress(histories[i], plans, guide, tuning, agents[i], i, random)
        nearness = (1 - rank / len(order)) ** tuning.nearness
        robots[i].weight = nearness * np.exp(histories[i].urgency)
        histories[i].inherited *= tuning.fading
    for i in range(len(robots)):
        if not robots[i].queues:
            _pass_on_weight(histories, plans, guide, tuning, i)
    for i in range(len(robots)):
        robots[i].weight = max(robots[i].weight, histories[i].inherited)


@inner_kernel
def _note_progress(
    history: Array, plans: Plans, guide: Guide, tuning: Tuning, agent: Array, i: int, random: Array
) -> None:
    """A robot that comes no nearer to its goal grows more urgent, and stays so until it is there.

    Each grows at a rate of its own, so that of two who block each other, one must win.
    """
    robot = plans.robots[i]
    if agent.age == 0 or history.goal != robot.goal or history.urgency > _MOST_URGENCY:
        history.goal = robot.goal
        history.nearest = agent.pose
        history.stalled = 0
        history.temper = tuning.impatience * (0.5 + uniform(random))
        history.urgency = 0.0
    to_go = guide.rows[robot.row]
    served = plans.owner[robot.goal, 0]
    goal_is_busy = served != NOBODY and plans.robots[served].hold > 1
    if to_go[agent.pose] < to_go[history.nearest] or robot.queues:
        history.nearest = agent.pose
        history.stalled = 0
    elif not robot.hold and not goal_is_busy:
        history.stalled += 1
        if history.stalled > tuning.patience:
            history.urgency += history.temper


@inner_kernel
def _pass_on_weight(histories: Array, plans: Plans, guide: Guide, tuning: Tuning, i: int) -> None:
    """Priority inheritance: whoever must leave robot i's goal, or its dead end, outweighs it."""
    robot = plans.robots[i]
    pose = plans.poses[i, 0]
    for step in range(_SIGHT_IN_DEAD_ENDS):
        here = pose >> plans.shift
        if here == robot.goal or (step >= _SIGHT and guide.way_out[here] < 0):
            return
        pose = best_head(guide, robot, pose)
        there = pose >> plans.shift
        other = plans.owner[there, 0]
        if other == NOBODY or there == here:
            continue
        if guide.way_out[there] == here:
            blocks = _to_go(plans, guide, other, here) < _to_go(plans, guide, other, there)
        else:
            blocks = there == robot.goal and guide.dwell[there] > 0
        if blocks:
            inherited = tuning.lending * robot.weight
            histories[other].inherited = max(histories[other].inherited, inherited)


@inner_kernel
def _to_go(plans: Plans, guide: Guide, i: int, node: int) -> float:
    """Robot i's cost to go from `node`, in the best heading."""
    least = np.inf
    for pose in range(node << plans.shift, (node + 1) << plans.shift):
        least = min(least, guide.rows[plans.robots[i].row, pose])
    return least
