"""Giving way by priority inheritance: PIBT (Okumura et al., 2022)."""

from typing import NamedTuple

import numpy as np

from designer.toolkit import Array, kernel
from gridroute_env.envs.to_go import ToGo, find_rows, through

FREE, CROWD = -1, -2
UNDECIDED = -1
_PATIENCE = 20


class Memory(NamedTuple):
    """One run's priorities, and room to work in."""

    ties: Array
    order: Array
    rank: Array
    found: Array
    cost: Array
    bonus: Array
    best: Array
    stalled: Array
    occupant: Array
    claimed: Array
    chain: Array


def new_memory(table: ToGo, ties: Array, stay: bool = False) -> Memory:
    """The memory of a run that is about to start. `ties` is a permutation of the agents."""
    p, n = len(ties), len(table.heads)
    ints = [np.zeros(p, np.int64) for _ in range(5)]
    return Memory(
        np.array(ties, np.int64),
        np.arange(p),
        ints[0],
        ints[1],
        np.zeros(p, np.float32),
        ints[2],
        np.full(p, np.inf, np.float32),
        ints[3],
        np.full(n, FREE, np.int32),
        np.zeros(n, np.uint8),
        ints[4],
    )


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


@kernel
def choose_actions(
    table: ToGo,
    memory: Memory,
    node: Array,
    goal: Array,
    arrived: Array,
    held: Array,
    age: Array,
    stay: bool,
    plain: bool,
    actions: Array,
) -> None:
    """Write actions that bring no two agents to one cell, and swap none. All arrays are (p,)."""
    rows, heads, prices = table.rows, table.heads, table.prices
    ties, order, rank, found, cost, bonus, best, stalled, occupant, claimed, chain = memory
    find_rows(table, goal, arrived, found)
    bits, own = cost.view(np.int32), len(prices) > 1
    for i in range(len(node)):
        here = node[i]
        cost[i] = rows[found[i], here]
        if age[i] == 0:
            bonus[i], best[i] = 0, np.inf
        if cost[i] < best[i]:
            best[i], stalled[i] = cost[i], 0
        rank[i] = ((age[i] + bonus[i]) << 32) - bits[i]
        actions[i] = 0 if arrived[i] or held[i] else UNDECIDED
        if not arrived[i]:
            occupant[here] = i if occupant[here] == FREE else CROWD
        if held[i] and not arrived[i] or occupant[here] == CROWD or (stay and arrived[i]):
            claimed[here] = 1
    _sort(order, rank, ties, age)
    if not plain:
        top = order[0]
        stalled[top] += 1
        if stalled[top] > _PATIENCE:
            bonus[top], stalled[top], best[top] = -age[top], 0, np.inf

    for first in order:
        if actions[first] != UNDECIDED:
            continue
        chain[0], depth = first, 0
        while depth >= 0:
            i = chain[depth]
            here, row, kind = node[i], found[i], i if own else 0
            pusher = node[chain[depth - 1]] if depth else -1
            action, least, exits = UNDECIDED, np.float32(np.inf), 0
            for move in (3, 4, 2, 1):
                there = heads[here, move]
                exits += there != here
                value = through(rows[row, there], prices[kind, here, move])
                if value < least and not claimed[there] and there != pusher:
                    action, least = move, value
            if not claimed[here] and prices[kind, here, 0] + cost[i] < least:
                action = 0
            actions[i] = max(action, 0)
            there = heads[here, actions[i]]
            claimed[there] = 1
            if action == UNDECIDED:
                if not plain and depth and exits == 1:
                    j = chain[depth - 1]
                    bonus[i] = max(bonus[i], age[j] + bonus[j] + 1 - age[i])
                depth -= 1
            elif occupant[there] >= 0 and actions[occupant[there]] == UNDECIDED:
                depth += 1
                chain[depth] = occupant[there]
            else:
                break
    for i in range(len(node)):
        occupant[node[i]] = FREE
        claimed[node[i]] = claimed[heads[node[i], actions[i]]] = 0
