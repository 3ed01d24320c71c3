"""Giving way by priority inheritance: PIBT (Okumura et al., 2022). docs/fleets.md has the rules."""

from typing import Any, NamedTuple

import numpy as np

from designer.toolkit import Array, kernel
from gridroute_env.envs.pockets import ways_out
from gridroute_env.envs.to_go import ToGo, find_rows, through

_FREE, _CROWD = -1, -2
_UNDECIDED = -1
_OBSTACLE = -1  # In place of the agent whose push claimed a node.


class Memory(NamedTuple):
    """One run's priorities, and room to work in. All are (p,) but the last three, (n,)."""

    ties: Array
    order: Array
    rank: Array
    found: Array  # Each agent's row of costs to go.
    cost: Array
    bonus: Array  # Priority beyond its age.
    barred: Array  # A node that it must not enter, or -1.
    chain: Array
    way_out: Array
    occupant: Array
    claimed: Array  # 0, or 1 + the agent whose push claimed it.


def new_memory(table: ToGo, ties: Array) -> Memory:
    """The memory of a run that is about to start. `ties` is a permutation of the agents."""
    p, n = len(ties), len(table.heads)
    rank, found, bonus, chain = np.zeros((4, p), np.int64)
    own = np.arange(p), rank, found, np.zeros(p, np.float32), bonus, np.full(p, -1), chain
    nodes = ways_out(table.heads), np.full(n, _FREE, np.int32), np.zeros(n, np.int32)
    return Memory(np.array(ties, np.int64), *own, *nodes)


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
    """Write actions that bring no two agents to one cell, and swap none. All arrays are (p,).

    It is one function because a call that passes arrays would cost as much as a robot's step.
    """
    rows, heads, prices = table.rows, table.heads, table.prices
    ties, order, rank, found, cost, bonus, barred, chain, way_out, occupant, claimed = memory
    find_rows(table, goal, arrived, found)
    bits, own = cost.view(np.int32), len(prices) > 1
    for i in range(len(node)):
        here = node[i]
        cost[i] = rows[found[i], here]
        bonus[i] *= age[i] > 0
        rank[i] = ((age[i] + bonus[i]) << 32) - bits[i]
        actions[i] = 0 if arrived[i] or held[i] else _UNDECIDED
        if not arrived[i]:
            occupant[here] = i if occupant[here] == _FREE else _CROWD
        if held[i] and not arrived[i] or occupant[here] == _CROWD or (stay and arrived[i]):
            claimed[here] = _OBSTACLE
    _sort(order, rank, ties, age)

    for first in order:
        # While `unhindered`, a push can fail only for want of room, and not by anyone's choice.
        chain[0], depth, unhindered = first, 0 if actions[first] == _UNDECIDED else -1, not plain
        while depth >= 0:
            i, pusher = chain[depth], chain[max(depth - 1, 0)]
            here, row, kind = node[i], found[i], i if own else 0
            action, worst, nuisance = _UNDECIDED, 2, -1
            least: Any = np.float32(np.inf)
            for move in (3, 4, 2, 1):
                there = heads[here, move]
                if claimed[there] or there == node[pusher] or there == here or there == barred[i]:
                    unhindered &= claimed[there] == 0 or claimed[there] == first + 1
                    continue
                value, trap = through(rows[row, there], prices[kind, here, move]), 0
                if depth and not plain and rows[row, there] > cost[i]:
                    # Stay out of a pocket, and above all out of a passage that the pusher needs.
                    trap = int(heads[there, way_out[there]] == here)
                    if trap or way_out[here] == move:
                        trap += rows[found[pusher], there] < rows[found[pusher], here]
                if trap == worst and value == least < np.inf and not plain:
                    # Of equal moves, take the one that is in the way of the fewest neighbours.
                    for tried in (action, move):
                        if tried == move or nuisance < 0:
                            cell = heads[here, tried]
                            score = int(occupant[cell] != _FREE)
                            for side in range(1, 5):
                                k = occupant[heads[here, side]]
                                if k >= 0 and k != i and side != tried:
                                    ahead = rows[found[k], cell] < rows[found[k], here]
                                    score += ahead * (2 + (k == pusher))
                            if nuisance < 0 or score < nuisance:
                                action, nuisance = tried, score
                elif value < np.inf and (trap < worst or (trap == worst and value < least)):
                    action, least, worst, nuisance = move, value, trap, -1
            if not claimed[here] and prices[kind, here, 0] + cost[i] < least:
                if not plain:  # It claims nothing, so those after it may still push it aside.
                    actions[i] = _UNDECIDED
                    break
                action = 0
            actions[i] = max(action, 0)
            there = heads[here, actions[i]]
            claimed[there] = first + 1
            if action == _UNDECIDED:
                behind = node[pusher]
                bridge = heads[here, way_out[here]] == behind
                bridge |= heads[behind, way_out[behind]] == here
                if unhindered and depth and (bridge or depth == 1):  # Let it out first.
                    bonus[i] = max(bonus[i], age[first] + bonus[first] + depth - age[i])
                depth -= 1
            elif occupant[there] >= 0 and actions[occupant[there]] == _UNDECIDED:
                depth += 1
                chain[depth] = occupant[there]
            else:
                break
    for i in range(len(node)):
        occupant[node[i]], actions[i] = _FREE, max(actions[i], 0)
        claimed[node[i]] = claimed[heads[node[i], actions[i]]] = 0
