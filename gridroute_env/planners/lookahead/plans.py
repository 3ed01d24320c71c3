"""The robots' plans, and the table of the cells that those reserve."""

from typing import NamedTuple

import numpy as np

from designer.toolkit import Array, inner_kernel

NOBODY = -1

ROBOT = np.dtype(
    [
        ("goal", np.int32),
        ("row", np.int32),  # Of the costs to go,
        ("kind", np.int32),  # and of the prices.
        ("hold", np.int32),  # The coming steps in which it cannot act.
        ("queues", np.bool_),  # It stays where it is, since others come first at its goal.
        ("is_next", np.bool_),  # Its task is the oldest of those for its goal.
        ("weight", np.float64),
        ("regret", np.float64),  # Of its plan, before the weight.
        ("chain", np.int64),  # The last chain of evictions that it was part of.
    ],
    align=True,
)


class Plans(NamedTuple):
    """No two plans meet or swap, so their first steps are always a safe answer.

    Attributes:
        poses: (p, window + 1) each robot's pose now, and after each coming step.
        owner: (n, window + 1) who stands on each node at these times, or `NOBODY`.
        robots: (p,) records of `ROBOT`.
        shift: a pose's node is `pose >> shift`.
    """

    poses: Array
    owner: Array
    robots: Array
    shift: int


def new_plans(poses: Array, nodes: int, headings: int, window: int) -> Plans:
    """Plans in which robots with these (p,) `poses` stand still."""
    return Plans(
        poses=np.repeat(poses.astype(np.uint32)[:, None], window + 1, axis=1),
        owner=np.full((nodes, window + 1), NOBODY, np.int32),
        robots=np.zeros(len(poses), ROBOT),
        shift=headings.bit_length() - 1,
    )


@inner_kernel
def reserve(plans: Plans, i: int) -> None:
    """Enter robot i's plan. Where an environment has let robots share a cell, the first owns it."""
    for time in range(1, plans.poses.shape[1]):
        node = plans.poses[i, time] >> plans.shift
        if plans.owner[node, time] == NOBODY:
            plans.owner[node, time] = i


@inner_kernel
def release(plans: Plans, i: int) -> None:
    """Strike robot i's plan from the table. It still owns the cell where it stands now."""
    for time in range(1, plans.poses.shape[1]):
        node = plans.poses[i, time] >> plans.shift
        if plans.owner[node, time] == i:
            plans.owner[node, time] = NOBODY
