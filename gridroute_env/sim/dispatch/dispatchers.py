"""Our two dispatchers. Each says in the `Board` which task is meant for which robot."""

from typing import Any, NamedTuple

import numpy as np

from designer.toolkit import Array, bare_kernel, inner_kernel, kernel
from gridroute_env.scenarios.tasks import Tasks
from gridroute_env.sim.cost_to_go import row_to
from gridroute_env.sim.dispatch.assignment import assignment
from gridroute_env.sim.dispatch.board import NONE, Board, is_free, when_free

_MOST_RECONSIDERED = 512  # Robots in one matching that have a task. The rest wait for their turn.
_MOST_PAIRS = 400_000  # Of such robots and tasks. Under a long queue, fewer are reconsidered.
_MOST_ROBOTS = 2048  # In one matching.
_FORESIGHT = 20.0  # Steps, over which the choice of a busy robot loses weight.
_EVERY = 4  # Steps between two matchings while no task is released, opened or finished.
_LARGE = 100_000  # Pairs, from which only an idle robot calls for a matching between those.


class Preferences(NamedTuple):
    """What a pair of a robot and a task costs in steps, beside the time until they meet.

    Attributes:
        length: for each step of the task itself. Short tasks first keep the mean wait short.
        ageing: off for each step since its order's release, so that no task waits for ever.
        loyalty: off if they are a pair already, so that robots do not dither.
        foresees: robots with an open task take part too, from where and when they will be free.
        busy_share: the most robots that have a task, as a share of the cells. In a denser crowd,
            more gets done if the others only make way.
    """

    length: float
    ageing: float
    loyalty: float
    foresees: bool
    busy_share: float


FOR_SERVICE = Preferences(length=0.5, ageing=0.1, loyalty=0.5, foresees=True, busy_share=1.0)
FOR_THROUGHPUT = Preferences(length=0.2, ageing=0.002, loyalty=2.0, foresees=False, busy_share=0.5)


@inner_kernel
def plan(board: Board, robot: int, task: int) -> None:
    """Let `task`, which may be `NONE`, be the one that is meant for `robot`."""
    earlier = board.planned[robot]
    if earlier != NONE and board.tasks[earlier].robot == robot:
        board.tasks[earlier].robot = NONE
    board.planned[robot] = task
    if task != NONE:
        board.tasks[task].robot = robot


@bare_kernel
def nearest(board: Board, chain: Tasks, agents: Array) -> None:
    """Give the oldest task to the nearest idle robot, for good."""
    for task in board.queue[: board.tally[0].queued]:
        if board.tasks[task].robot != NONE:
            continue
        to_go = board.ways.rows[row_to(board.ways, board.tasks[task].first_node)]
        chosen = NONE
        least = np.inf
        for i in range(len(agents)):
            if agents[i].place == NONE and board.planned[i] == NONE and board.available[i]:
                wait, pose = when_free(board, chain, agents[i])
                if wait + to_go[pose] < least:
                    least = wait + to_go[pose]
                    chosen = i
        if chosen == NONE:
            return
        plan(board, chosen, task)


@kernel
def match(board: Board, chain: Tasks, agents: Array, prefer: Preferences, step: int) -> None:
    """Match the waiting tasks to robots anew, at the least total cost.

    A task that is matched to a busy robot waits for it.
    """
    tally: Any = board.tally[0]
    if not _is_due(board, agents, step):
        return
    robots, waits, poses = _robots_to_match(board, chain, agents, prefer.foresees)
    column_of = np.full(len(agents), NONE)
    column_of[robots] = np.arange(len(robots))
    tasks = np.empty(tally.queued, np.int64)
    count = 0
    for task in board.queue[: tally.queued]:
        tasks[count] = task
        count += board.tasks[task].robot == NONE or column_of[board.tasks[task].robot] != NONE

    weights = np.ones(len(robots), np.float32)
    age_shares = np.empty(len(robots), np.float32)
    for column, i in enumerate(robots):
        if count > len(robots):  # Each robot gets a task, and who is free sooner has first pick.
            weights[column] = np.exp(-waits[column] / _FORESIGHT)
        # Age counts half with a busy robot. Or an old task could be passed from one to the next.
        age_shares[column] = 1.0 if is_free(board, agents[i]) else 0.5
    costs = np.empty((count, len(robots)), np.float32)
    for k in range(count):
        task = board.tasks[tasks[k]]
        to_go = board.ways.rows[row_to(board.ways, task.first_node)]
        own = np.float32(prefer.length * task.length)
        for_age = np.float32(prefer.ageing * (step - board.tasks[task.leader].released))
        for column in range(len(robots)):
            way = max(to_go[poses[column]], np.float32(1))  # An arrival takes a step at least.
            work = weights[column] * (way + own)
            costs[k, column] = waits[column] + work - for_age * age_shares[column]
        if task.robot != NONE:
            column = column_of[task.robot]
            costs[k, column] -= prefer.loyalty * weights[column]

    for i in robots:
        plan(board, i, NONE)
    columns = assignment(costs)
    matched = np.flatnonzero(columns != NONE)
    cells = board.ways.rows.shape[1] // board.ways.headings
    if len(agents) > prefer.busy_share * cells:
        room = int(np.ceil(prefer.busy_share * cells)) - _busy_robots(board, agents)
        paid = np.array([costs[k, columns[k]] for k in matched])
        matched = matched[np.argsort(paid)[: max(room, 0)]]
    for row in matched:
        plan(board, robots[columns[row]], tasks[row])


@inner_kernel
def _is_due(board: Board, agents: Array, step: int) -> bool:
    """Whether to match in this step."""
    tally: Any = board.tally[0]
    if tally.queued and step % _EVERY == 0:
        return True
    if not (tally.queued and tally.has_changed):
        return False
    return tally.queued * len(agents) < _LARGE or _busy_robots(board, agents) < len(agents)


@inner_kernel
def _busy_robots(board: Board, agents: Array) -> int:
    """How many have a task, open or meant for them."""
    busy = 0
    for i in range(len(agents)):
        busy += board.planned[i] != NONE or not is_free(board, agents[i])
    return busy


@kernel
def _robots_to_match(
    board: Board, chain: Tasks, agents: Array, foresees: bool
) -> tuple[Array, Array, Array]:
    """Who takes part, the steps until each is free, and its pose then."""
    tally: Any = board.tally[0]
    robots = np.empty(min(len(agents), _MOST_ROBOTS), np.int64)
    waits = np.empty(len(robots), np.float32)
    poses = np.empty(len(robots), np.uint32)
    count = reconsidered = 0
    most = min(_MOST_RECONSIDERED, _MOST_PAIRS // tally.queued)
    first = tally.next_robot
    for k in range(len(agents)):
        i = (first + k) % len(agents)
        is_idle = agents[i].place == NONE and board.planned[i] == NONE
        if count == len(robots) or (reconsidered == most and not is_idle):
            continue
        if not (board.available[i] and (foresees or is_free(board, agents[i]))):
            continue
        robots[count] = i
        waits[count], poses[count] = when_free(board, chain, agents[i])
        count += 1
        reconsidered += not is_idle
        if count == _MOST_ROBOTS or (reconsidered == most and not is_idle):
            tally.next_robot = i + 1
    return robots[:count], waits[:count], poses[:count]
