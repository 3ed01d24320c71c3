"""The order in which robots choose their moves."""

from typing import NamedTuple

import numpy as np

from designer.toolkit import Array, kernel
from gridroute_env.grids.grid import DOWN, LEFT, RIGHT, UP

# The steps of age that advancing through a passage is worth. It is finite, so that a stream of
# traffic cannot keep anyone out for ever.
_RIGHT_OF_WAY = 1000
_FAR, _LAST = 2**31, -(2**62)  # Beyond every cost to go, and below every rank.


class Precedence(NamedTuple):
    """One run's priorities. All but `narrow` have a row for each agent."""

    ties: Array
    order: Array  # By falling rank. It changes little from step to step.
    rank: Array
    bonus: Array  # Priority beyond its age.
    nearest: Array  # Its least cost to go in this task.
    narrow: Array  # (n,) whether a node is part of a passage of one lane.


def new_precedence(heads: Array, ties: Array) -> Precedence:
    """At the start of a run. `heads` is (n, 5), and `ties` is a permutation of the agents."""
    walled = heads == np.arange(len(heads))[:, None]
    narrow = walled[:, UP] & walled[:, DOWN] | walled[:, LEFT] & walled[:, RIGHT]
    (rank, bonus), nearest = np.zeros((2, len(ties)), np.int64), np.full(len(ties), _FAR)
    order = np.arange(len(ties), dtype=np.uint32)
    return Precedence(np.array(ties, np.int64), order, rank, bonus, nearest, narrow)


@kernel
def take_turns(
    precedence: Precedence, node: Array, to_go: Array, age: Array, held: Array, by_age: bool
) -> Array:
    """The agents, in the order of their turns. `to_go` holds the bits of float32 costs."""
    ties, order, rank, bonus, nearest, narrow = precedence
    for j in range(len(node)):
        bonus[j] *= age[j] > 0
        rank[j] = ((age[j] + bonus[j]) << 32) - to_go[j]
    _sort(order, rank, ties, age)
    if by_age:
        return order
    # By age alone, whoever waits at the far end of a passage would drive a whole convoy back.
    # Only new ground counts, so in a standstill nobody is favoured, and none can circle by it.
    size, zero = len(order), np.uint64(0)
    queued, keys = np.empty(2 * size + 2, np.uint32), np.empty(2 * size + 2, np.int64)
    ahead, behind = zero, np.uint64(size + 1)
    for j in order:
        record = nearest[j] if age[j] else _FAR
        favoured = narrow[node[j]] & (to_go[j] < record)
        nearest[j] = record if held[j] else min(record, to_go[j])  # A delay forfeits nothing.
        queued[ahead] = queued[behind] = j
        keys[ahead], keys[behind] = rank[j] + (_RIGHT_OF_WAY << 32), rank[j]
        ahead, behind = ahead + np.uint64(favoured), behind + np.uint64(not favoured)
    if not ahead:
        return order
    keys[ahead] = keys[behind] = _LAST
    turns, ahead, behind = np.empty(size, np.uint32), zero, np.uint64(size + 1)
    for k in range(size):  # Both queues are sorted, so merging them is enough.
        favoured = keys[ahead] >= keys[behind]
        turns[k] = queued[ahead if favoured else behind]
        ahead, behind = ahead + np.uint64(favoured), behind + np.uint64(not favoured)
    return turns


@kernel
def _sort(order: Array, rank: Array, ties: Array, age: Array) -> None:
    """Sort `order` by falling rank, in about linear time if little has changed."""
    renewed, kept, count = np.empty_like(order), 0, 0
    for i in order:
        order[kept] = renewed[count] = i
        kept, count = kept + (age[i] > 0), count + (age[i] <= 0)
    for k in range(count):
        order[kept + k] = renewed[k]
    gap = max(count // 3, 1) if count > 64 else 1
    while gap:
        for k in range(gap, len(order)):
            i = order[k]
            while k >= gap:
                j = order[k - gap]
                if rank[j] > rank[i] or (rank[j] == rank[i] and ties[j] < ties[i]):
                    break
                order[k], k = j, k - gap
            order[k] = i
        gap = max(gap // 3, 1) if gap > 1 else 0
