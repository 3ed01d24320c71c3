"""Who is locked up, and not merely slow. An escort holds up a crowd, so it must be rare in one.

The fleet is looked at once in each period, which the planner sets. There are two signs:

- In a group of robots that touch each other, each stands where it stood at the last look.
- The robot with the oldest task has come no nearer to its goal for many looks. This finds all
  that the first sign misses, since a robot that is stuck becomes the oldest in the end.
"""

from typing import NamedTuple

import numpy as np

from designer.toolkit import Array, inner_kernel
from gridroute_env.planners.recovery.pebbles import NONE, Board
from gridroute_env.planners.recovery.schedule import Schedule

_BUSY_GOAL = 0.125  # How much a look counts if another robot dwells at the goal.

_SIGHTING = np.dtype(
    [
        ("node", np.int32),  # At the last look.
        ("goal", np.int32),
        ("age", np.int32),
        ("escorts", np.int32),  # In this task.
        ("failed_at", np.int32),  # The task's age when no escort could be found, or 0.
        ("nearest", np.float32),  # Its least cost to go at a look, in this task,
        ("no_nearer", np.int32),  # and the looks since then.
        ("overdue", np.float32),  # Those of them at which it was the oldest, since its last escort.
        ("unmoved", np.int32),  # The looks in a row at which it has stood on this node.
        ("stands_still", np.bool_),  # So does its whole group, which has no escort yet.
    ],
    align=True,
)


class Watch(NamedTuple):
    """What has been seen of one run.

    Attributes:
        patience: the looks for which the oldest robot may come no nearer.
        sightings: (p,) records of `_SIGHTING`.
        stack: (p,) room to work in.
    """

    patience: float
    sightings: Array
    stack: Array


def new_watch(robots: int, patience: float) -> Watch:
    """Make the watch of a run that is about to start."""
    sightings = np.zeros(robots, _SIGHTING)
    sightings["goal"] = NONE
    return Watch(patience, sightings, np.zeros(robots, np.int32))


@inner_kernel
def look(watch: Watch, board: Board, schedule: Schedule, agents: Array, to_go: Array) -> None:
    """Note each robot's progress, and find the groups that stand still for no good reason."""
    sightings = watch.sightings
    for i in range(len(agents)):
        agent, seen = agents[i], sightings[i]
        is_new = (agent.goal != seen.goal) | (agent.age < seen.age)
        if is_new:
            seen.escorts = seen.failed_at = 0
        # Live prices could make each of two nodes the nearer by turns, so the cost itself is kept.
        seen.no_nearer += 1
        if is_new | (to_go[i] < seen.nearest):
            seen.nearest = to_go[i]
            seen.no_nearer = seen.overdue = 0
        seen.unmoved = (seen.unmoved + 1) * (not (is_new | (agent.node != seen.node)))
        has_moved = _is_under_way(to_go[i]) & (seen.unmoved == 0)
        seen.stands_still = not (has_moved | (agent.dwell > 0) | (schedule.robots[i].move != NONE))
        seen.node = agent.node
        seen.goal = agent.goal
        seen.age = agent.age
    for i in range(len(agents)):
        if sightings[i].stands_still and _has_reason_to_wait(watch, board, schedule, i):
            pass_over_group(watch, board, i)


@inner_kernel
def pass_over_group(watch: Watch, board: Board, i: int) -> None:
    """Count neither robot i as standing still, nor any that a line of such robots joins to it."""
    sightings, stack = watch.sightings, watch.stack
    sightings[i].stands_still = False
    stack[0] = i
    size = 1
    while size:
        size -= 1
        member = stack[size]
        for direction in range(1, 5):
            j = _neighbour(board, member, direction)
            if j != NONE and sightings[j].stands_still:
                sightings[j].stands_still = False
                stack[size] = j
                size += 1


@inner_kernel
def oldest(watch: Watch, agents: Array, to_go: Array) -> tuple[int, int]:
    """Who has the oldest task: of all robots under way, and of those whose group stands still.

    A task counts as new when no escort can be found, or it would hide all others for ever.
    """
    of_all = of_still = NONE
    greatest = greatest_still = -1
    for i in range(len(agents)):
        age = agents[i].age - watch.sightings[i].failed_at if _is_under_way(to_go[i]) else -1
        if age > greatest:
            of_all = i
            greatest = age
        if (age > greatest_still) & watch.sightings[i].stands_still:
            of_still = i
            greatest_still = age
    return of_all, of_still


@inner_kernel
def loses_patience(watch: Watch, agents: Array, i: int) -> bool:
    """Count this look against the oldest robot, i, and say whether it has had too many."""
    queues = False
    for j in range(len(agents)):
        queues |= (agents[j].node == agents[i].goal) & (agents[j].dwell > 0)
    watch.sightings[i].overdue += _BUSY_GOAL if queues else 1.0
    return watch.sightings[i].overdue > watch.patience


@inner_kernel
def _has_reason_to_wait(watch: Watch, board: Board, schedule: Schedule, i: int) -> bool:
    """Whether a robot beside it moves or works, or an escort has closed a node there."""
    for direction in range(1, 5):
        node = board.next_node[board.at[i], direction]
        j = _neighbour(board, i, direction)
        if node >= 0 and schedule.entry[node] != NONE:
            return True
        if j != NONE and not watch.sightings[j].stands_still:
            return True
    return False


@inner_kernel
def _neighbour(board: Board, i: int, direction: int) -> int:
    node = board.next_node[board.at[i], direction]
    return board.cells[node].occupant if node >= 0 else NONE


@inner_kernel
def _is_under_way(to_go: float) -> bool:
    return (to_go > 0) & (to_go < np.inf)
