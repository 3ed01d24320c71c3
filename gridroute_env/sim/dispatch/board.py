"""What is known of the released tasks of one episode, and how long the ways to them are."""

from typing import Any, NamedTuple

import numpy as np

from designer.toolkit import Array, bare_kernel, inner_kernel
from gridroute_env.scenarios.tasks import NO_NEXT, Tasks
from gridroute_env.sim.cost_to_go import CostToGo, row_to

NONE = -1  # In place of a task, a robot, a step or a node.
TASK = np.dtype(
    [
        ("row", np.int32),  # In the catalogue.
        ("leader", np.int32),  # The first task of its order.
        ("robot", np.int32),  # The one that it is meant for, and then the one that has opened it.
        ("released", np.int32),
        ("opened", np.int32),  # The step after which its robot stood on its first place,
        ("finished", np.int32),  # and on its last.
        ("first_node", np.int32),
        ("length", np.float32),  # The steps from its first place until its robot is free.
        ("held_up", np.int32),  # 1 if an incident has made it wait.
        # A leader holds these for its order.
        ("lines_left", np.int32),
        ("station", np.int32),  # The node that was last chosen from a group of stations.
    ]
)
TALLY = np.dtype(
    [
        ("released", np.int64),
        ("admitted", np.int64),  # The released tasks that have entered the queue.
        ("queued", np.int64),  # Those that are in it now.
        ("opened", np.int64),
        ("finished", np.int64),
        ("set_aside", np.int64),  # Those that are kept out of it, since they are not `viable`.
        ("next_robot", np.int64),  # Where a large fleet's next matching begins.
        ("has_changed", np.int64),  # A task has been released, opened or finished in this step.
    ]
)


class Board(NamedTuple):
    """One episode's. A robot's `place` is the index of its task, or `NONE`.

    Attributes:
        tasks: records of `TASK`, in the order of their release. Later ones are yet to come.
        queue: the oldest tasks that are released and not opened. Only they are handed out.
        planned: (p,) the task of the queue that is meant for each robot.
        spots: (p,) the nodes on which idle robots park, the best first.
        spot_of: (p,) each idle robot's index in `spots`.
        tally: (1,) a record of `TALLY`.
        pool: the unfinished tasks that a pool holds, or 0 if tasks are released by time.
        ways: the steps to each node on an empty floor.
        viable: for each entry of the chain, whether incidents let a task be finished from there.
        available: (p,) the robots that incidents leave free to take a task.
    """

    tasks: Array
    queue: Array
    planned: Array
    spots: Array
    spot_of: Array
    tally: Array
    pool: int
    ways: CostToGo
    viable: Array
    available: Array


@inner_kernel
def is_free(board: Board, agent: Any) -> bool:
    """Whether the robot has opened no task, so that it may be given any."""
    return agent.place == NONE or board.tasks[agent.place].opened == NONE


@inner_kernel
def way(ways: CostToGo, start: int, end: int) -> float:
    """The steps from one node to another, for a robot that sets out facing the best way."""
    row = row_to(ways, end)
    least = np.inf
    for pose in range(start * ways.headings, (start + 1) * ways.headings):
        least = min(least, ways.rows[row, pose])
    return least


@inner_kernel
def rest_of_task(ways: CostToGo, chain: Tasks, entry: int) -> tuple[float, int]:
    """The steps from the arrival at `entry` until the robot is free, and the node where it is.

    Of a group of stations, it is taken to go to the nearest.
    """
    entries = chain.entries
    steps = float(entries[entry].dwell)
    while entries[entry].next_group != NO_NEXT:
        group, here = entries[entry].next_group, entries[entry].node
        least = np.inf
        for other in range(chain.begins[group], chain.begins[group + 1]):
            leg = max(way(ways, here, entries[other].node), 1.0)
            if leg < least:
                least = leg
                entry = other
        steps += least + entries[entry].dwell
    return steps, entries[entry].node


@inner_kernel
def when_free(board: Board, chain: Tasks, agent: Any) -> tuple[float, int]:
    """The steps until the robot can set out for another task, and the pose from which it will."""
    ways = board.ways
    pose = agent.pose if ways.headings > 1 else agent.node
    if is_free(board, agent):
        return float(agent.dwell), pose
    steps, node = rest_of_task(ways, chain, agent.entry)
    return agent.dwell + ways.rows[row_to(ways, agent.goal), pose] + steps, node * ways.headings


@bare_kernel
def least_service_times(ways: CostToGo, chain: Tasks, steps: Array) -> None:
    """Write (rows,) the steps that each task takes if a robot is waiting on its first place."""
    last_stay = chain.entries[len(chain.entries) - 1].dwell
    for row in range(len(steps)):
        steps[row] = 1 + rest_of_task(ways, chain, chain.listed[row])[0] - last_stay
