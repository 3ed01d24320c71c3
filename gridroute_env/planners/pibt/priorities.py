"""PIBT's priorities: the order in which robots choose their moves."""

from typing import NamedTuple

import numpy as np

from designer.toolkit import Array, kernel
from gridroute_env.grids.grid import DOWN, LEFT, RIGHT, UP
from gridroute_env.sim.motion import Motion

# The steps of age that advancing through a passage is worth. It is finite, so that a stream of
# traffic cannot keep anyone out for ever.
_RIGHT_OF_WAY = 1000
_FAR = 2**31  # Beyond the bits of every cost to go.
_LAST = -(2**62)  # Below every rank.


class Priorities(NamedTuple):
    """One run's priorities. All but the last two have an entry for each agent.

    Attributes:
        order: the agents by falling rank. It changes little from step to step.
        rank: the priority, then the nearness to the goal, in one number.
        bonus: priority beyond its age, which lasts until its next goal.
        forfeit: priority that it lacks in this step, because it queues for a station.
        nearest: its least cost to go in this task.
        narrow: (n,) whether a node is part of a passage of one lane.
        next_in_line: (n,) the robot nearest to each station; -1 between calls.
    """

    order: Array
    rank: Array
    bonus: Array
    forfeit: Array
    nearest: Array
    narrow: Array
    next_in_line: Array


def new_priorities(motion: Motion, agents: int) -> Priorities:
    """At the start of a run."""
    walled = motion.next_node < 0
    return Priorities(
        order=np.arange(agents, dtype=np.uint32),
        rank=np.zeros(agents, np.int64),
        bonus=np.zeros(agents, np.int64),
        forfeit=np.zeros(agents, np.int64),
        nearest=np.full(agents, _FAR),
        narrow=walled[:, UP] & walled[:, DOWN] | walled[:, LEFT] & walled[:, RIGHT],
        next_in_line=np.full(motion.num_nodes, -1),
    )


@kernel
def by_priority(priorities: Priorities, agents: Array, to_go: Array, by_age: bool) -> Array:
    """The agents, the longest under way first. `to_go` holds the bits of their float32 costs."""
    order, rank, bonus, forfeit, nearest, narrow, _ = priorities
    for i in range(len(agents)):
        bonus[i] *= agents[i].age > 0
        rank[i] = ((agents[i].age + bonus[i] - forfeit[i]) << 32) - to_go[i]
    _shell_sort(order, rank, agents)
    if by_age:
        return order

    # By age alone, whoever waits at the far end of a passage would drive a whole convoy back. So
    # those who advance in one are favoured. Only new ground counts: in a standstill nobody is
    # favoured, and none can circle by it. The two kinds queue in the two halves of one array.
    size = len(order)
    queue = np.empty(2 * size + 2, np.uint32)
    keys = np.empty(2 * size + 2, np.int64)
    ahead = np.uint64(0)
    behind = np.uint64(size + 1)
    for i in order:
        record = nearest[i] if agents[i].age else _FAR
        favoured = narrow[np.uint32(agents[i].node)] & (to_go[i] < record)
        nearest[i] = (
            record if agents[i].held else min(record, to_go[i])
        )  # A delay forfeits nothing.
        queue[ahead] = queue[behind] = i
        keys[ahead] = rank[i] + (_RIGHT_OF_WAY << 32)
        keys[behind] = rank[i]
        ahead += np.uint64(favoured)
        behind += np.uint64(not favoured)
    if not ahead:
        return order

    # Both queues are sorted, so merging them is enough.
    keys[ahead] = keys[behind] = _LAST
    merged = np.empty(size, np.uint32)
    ahead = np.uint64(0)
    behind = np.uint64(size + 1)
    for k in range(size):
        favoured = keys[ahead] >= keys[behind]
        merged[k] = queue[ahead if favoured else behind]
        ahead += np.uint64(favoured)
        behind += np.uint64(not favoured)
    return merged


@kernel
def _shell_sort(order: Array, rank: Array, agents: Array) -> None:
    """Sort `order` by falling rank, in about linear time if little has changed."""
    renewed = np.empty_like(order)  # Those with a new goal go to the end first.
    kept = count = 0
    for i in order:
        order[kept] = renewed[count] = i
        kept += agents[i].age > 0
        count += agents[i].age <= 0
    for k in range(count):
        order[kept + k] = renewed[k]
    gap = max(count // 3, 1) if count > 64 else 1
    while gap:
        for k in range(gap, len(order)):
            i = order[k]
            while k >= gap:
                j = order[k - gap]
                if rank[j] > rank[i] or (rank[j] == rank[i] and agents[j].tie < agents[i].tie):
                    break
                order[k] = j
                k -= gap
            order[k] = i
        gap = max(gap // 3, 1) if gap > 1 else 0
