"""Giving way by priority inheritance: PIBT (Okumura et al., 2022). docs/fleets.md has the rules."""

from typing import NamedTuple

import numpy as np

from designer.toolkit import Array, kernel
from gridroute_env.planners.dead_ends import ways_out
from gridroute_env.planners.precedence import Precedence, new_precedence, take_turns
from gridroute_env.sim.cost_to_go import ToGo, find_rows, through

_FREE, _CROWD = -1, -2
_UNDECIDED = -1
_OBSTACLE = -1  # In place of the agent whose push claimed a node.
# For each set of moves, as bits, the one that a tie falls to: left, right, down, up.
_FIRST = np.array([next((k for k in (3, 4, 2, 1) if s >> k & 1), 0) for s in range(32)], np.uint8)
_NO_WAY = int(np.float32(np.inf).view(np.int32))
_TRAP, _BLOCKED = 1 << 32, 1 << 40  # Added to a move's offer, they rank it behind all others.


class Memory(NamedTuple):
    """One run's priorities, and room to work in: a row for each agent, then for each node.

    Indices are unsigned, which spares every look-up a test for a negative one.
    """

    precedence: Precedence
    found: Array  # Each agent's row of costs to go.
    offers: Array  # (p, 6) each action's price plus the cost to go after it, then the cost now.
    barred: Array  # A node that it must not enter, or -1.
    chain: Array
    way_out: Array
    by_bridge: Array  # Whether a pocket's only link begins or ends here.
    occupant: Array
    claimed: Array  # 0, or 1 + the agent whose push claimed it.


def new_memory(table: ToGo, ties: Array) -> Memory:
    """The memory of a run that is about to start. `ties` is a permutation of the agents."""
    p, n, way_out = len(ties), len(table.heads), ways_out(table.heads)
    (found, chain), offers = np.zeros((2, p), np.uint32), np.zeros((p, 6), np.float32)
    by_bridge = way_out[table.heads].max(axis=1) > 0
    own = found, offers, np.full(p, -1), chain
    nodes = way_out, by_bridge, np.full(n, _FREE, np.int32), np.zeros(n, np.int32)
    return Memory(new_precedence(table.heads, ties), *own, *nodes)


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
    Its time goes on branches that cannot be predicted, so it uses arithmetic in their place.
    """
    rows, heads, prices = table.rows, table.heads, table.prices
    precedence, found, offers, barred, chain, way_out, by_bridge, occupant, claimed = memory
    bonus = precedence.bonus
    find_rows(table, goal, arrived, found)
    bits, own = offers.view(np.int32), len(prices) > 1  # The bits sort as the numbers do.
    at, keys, weight = node.astype(np.uint32), np.empty(5, np.int64), np.empty(5, np.int64)
    near, level = np.empty(5, np.uint32), np.empty(5, np.float32)
    for j in range(len(node)):
        here, row, kind = at[j], found[j], j if own else 0
        for move in range(1, 5):
            offers[j, move] = through(rows[row, heads[here, move]], prices[kind, here, move])
        offers[j, 0], offers[j, 5] = prices[kind, here, 0] + rows[row, here], rows[row, here]
        actions[j] = 0 if arrived[j] or held[j] else _UNDECIDED
        if not arrived[j]:
            occupant[here] = j if occupant[here] == _FREE else _CROWD
        if held[j] and not arrived[j] or occupant[here] == _CROWD or (stay and arrived[j]):
            claimed[here] = _OBSTACLE

    # Where agents stay, the ages carry the order of parking, which nothing may upset.
    for first in take_turns(precedence, at, bits[:, 5], age, held, plain or stay):
        # While `unhindered`, a push can fail only for want of room, and not by anyone's choice.
        chain[0], depth, unhindered = first, 0 if actions[first] == _UNDECIDED else -1, not plain
        while depth >= 0:
            i, pusher = chain[depth], chain[max(depth - 1, 0)]
            here, behind = at[i], at[pusher]
            for move in range(1, 5):
                there = heads[here, move]
                taken = (claimed[there] != 0) | (there == behind) | (there == barred[i])
                unhindered &= (claimed[there] == 0) | (claimed[there] == first + 1)
                keys[move] = bits[i, move] + _BLOCKED * (taken | (bits[i, move] == _NO_WAY))
            if by_bridge[here] & (depth > 0) & (not plain):
                # Stay out of a pocket, and above all out of a passage that the pusher needs.
                for move in range(1, 5):
                    there = heads[here, move]
                    if rows[found[i], there] > offers[i, 5]:
                        trap = int(heads[there, way_out[there]] == here)
                        if trap or way_out[here] == move:
                            trap += rows[found[pusher], there] < rows[found[pusher], here]
                        keys[move] += _TRAP * trap
            least = min(min(keys[1], keys[2]), min(keys[3], keys[4]))
            equal = 0
            for move in range(1, 5):
                equal |= (keys[move] == least) << move
            action = _FIRST[equal]
            if (equal != 1 << action) & (least < _BLOCKED) & (not plain):
                # Of equal moves, take the one that is in the way of the fewest neighbours.
                for side in range(1, 5):
                    k = occupant[heads[here, side]]
                    near[side] = found[np.uint32(max(k, 0))]
                    level[side] = rows[near[side], here]
                    weight[side] = ((k >= 0) & (k != i)) * (2 + (k == pusher))
                fewest = _BLOCKED
                while equal:
                    tried = _FIRST[equal]
                    there, equal = heads[here, tried], equal ^ (1 << tried)
                    score = int(occupant[there] != _FREE)
                    for side in range(1, 5):
                        ahead = rows[near[side], there] < level[side]
                        score += weight[side] * (ahead & (side != tried))
                    action, fewest = tried if score < fewest else action, min(score, fewest)
            stuck = least >= _BLOCKED
            if (claimed[here] == 0) & (bits[i, 0] < (_NO_WAY if stuck else least & (_TRAP - 1))):
                if not plain:  # It claims nothing, so those after it may still push it aside.
                    actions[i] = _UNDECIDED
                    break
                action, stuck = _FIRST[0], False
            actions[i] = action = _FIRST[0] if stuck else action
            there = heads[here, action]
            claimed[there], k = first + 1, occupant[there]
            if stuck:
                bridge = heads[here, way_out[here]] == behind
                bridge |= heads[behind, way_out[behind]] == here
                if unhindered and depth and (bridge or depth == 1):  # Let it out first.
                    bonus[i] = max(bonus[i], age[first] + bonus[first] + depth - age[i])
                depth -= 1
            elif (k >= 0) & (actions[np.uint32(max(k, 0))] == _UNDECIDED):
                depth += 1
                chain[depth] = k
            else:
                break
    for j in range(len(node)):
        occupant[at[j]], actions[j] = _FREE, max(actions[j], 0)
        claimed[at[j]] = claimed[heads[at[j], np.uint32(actions[j])]] = 0
