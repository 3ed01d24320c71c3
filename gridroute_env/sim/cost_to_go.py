"""Costs to go: a bounded store of one row for each goal, searched on demand."""

from typing import NamedTuple

import numpy as np

from designer.toolkit import Array, kernel
from gridroute_env.grids.grid import LEFT, RIGHT

# A move adds at least this share of the cost beyond it. So float32 cannot round its price away,
# and the cost falls strictly along a cheapest way, even where prices are zero.
_LEAST_SHARE = np.float32(2.0**-22)
_LEAST_PRICE, _MOST_PRICE = 2.0**-60, 2.0**60
_LANES, _MOST_PASSES = 32, 24


class ToGo(NamedTuple):
    """The store. A row's key is n × (the row of prices) + the goal. Prices are in `unit`s."""

    rows: Array  # (capacity, n) float32; inf where the goal is out of reach
    unit: float  # rows × unit are costs
    heads: Array  # (n, 5) where each action leads; an illegal one leads nowhere else
    prices: Array  # (1 or p, n, 5) of each action; inf if it is illegal
    tails: Array  # (n, 4) where the moves into each node come from
    entries: Array  # (1 or p, n, 4) their prices
    stride: Array  # (1 or p,) how far a search advances in one round
    slots: Array  # the row of each key, or -1
    keys: Array  # (capacity,) the key of each row, or -1
    hand: Array  # (1,) the next row to be replaced
    orders: Array  # (4, n) the nodes by rows, from each corner of the map
    winding: Array  # (1,) whether sweeps have proved too slow for these prices


def new_to_go(graph: Array, prices: Array, waits: Array, capacity: int) -> ToGo:
    """An empty store of `capacity` rows.

    `graph` is (n, 2, 5) as in `rules.advance`, and may be directed. `prices` is (1 or p, m), and
    `waits` is (n,); neither is negative.
    """
    size, legal = len(graph), graph[:, 0] >= 0
    legal[:, 0] = False
    tail, action = np.nonzero(legal)
    head, paid = graph[tail, 0, action], prices[:, graph[tail, 1, action]]
    unit = _unit(paid)
    paid = np.clip(paid / unit, _LEAST_PRICE, _MOST_PRICE).astype(np.float32)

    heads = np.where(legal, graph[:, 0], np.arange(size)[:, None]).astype(np.uint32)
    leaving = np.full((len(prices), size, 5), np.inf, np.float32)
    leaving[:, tail, action] = paid
    leaving[:, :, 0] = np.minimum(waits / unit, _MOST_PRICE)
    tails = np.repeat(np.arange(size, dtype=np.uint32)[:, None], 4, axis=1)
    tails[head, action - 1] = tail
    entries = np.full((len(prices), size, 4), np.inf, np.float32)
    entries[:, head, action - 1] = paid
    stride = np.median(paid, axis=1) if paid.size else np.ones(len(prices), np.float32)
    return ToGo(
        np.empty((capacity, size), np.float32),
        unit,
        heads,
        leaving,
        tails,
        entries,
        stride,
        np.full(len(prices) * size, -1, np.int32),
        np.full(capacity, -1, np.int64),
        np.zeros(1, np.int64),
        _orders(heads),
        np.zeros(1, np.bool_),
    )


def _orders(heads: Array) -> Array:
    nodes = np.arange(len(heads))
    joined = (heads[1:, LEFT] == nodes[:-1]) | (heads[:-1, RIGHT] == nodes[1:])
    mirrored = np.lexsort((-nodes, np.cumsum(np.r_[True, ~joined])))
    return np.array([nodes, nodes[::-1], mirrored, mirrored[::-1]], np.uint32)


def _unit(prices: Array) -> float:
    """A unit in which simple prices add up exactly in float32, so that equal ways tie."""
    positive = prices[prices > 0]
    if not positive.size or (positive.max() < 2**20 and not (positive * 256 % 1).any()):
        return 1.0
    return float(max(positive.min(), positive.max() * 2.0**-40))


@kernel
def through(beyond: float, price: float) -> float:
    """The cost to go by a move of this price, to a node whose cost to go is `beyond`."""
    return beyond + max(price, beyond * _LEAST_SHARE)  # type: ignore[operator]


@kernel
def search(tails: Array, entries: Array, stride: float, goal: int, row: Array) -> None:
    """Write the costs to `goal` into `row`.

    Each round expands the part of the frontier within `stride` of its cheapest node, and a node
    that improves later is expanded again. On a grid that is rare, and it costs less than a heap:
    the inner loops have no branch to mispredict.
    """
    size = len(row)
    frontier, near = np.empty(size + 1, np.uint32), np.empty(size + 1, np.uint32)
    idle = np.ones(size, np.uint8)
    for node in range(size):
        row[node] = np.inf
    row[goal], frontier[0] = 0, goal
    waiting, least = np.uint64(1), np.float32(0)
    while waiting:
        limit, least = least + stride, np.float32(np.inf)
        count, kept = np.uint64(0), np.uint64(0)
        for k in range(waiting):
            node = frontier[k]
            near[count] = frontier[kept] = node
            far = row[node] > limit
            least = min(least, row[node] if far else np.float32(np.inf))
            count += np.uint64(not far)
            kept += np.uint64(far)
        for k in range(count):
            node = near[k]
            idle[node], beyond = 1, row[node]
            for side in range(4):
                tail, cost = tails[node, side], through(beyond, entries[node, side])
                known = row[tail]
                row[tail] = min(known, cost)
                joins = np.uint8(cost < known) & idle[tail]
                idle[tail] ^= joins
                frontier[kept] = tail
                kept += np.uint64(joins)
        if count:
            least = min(least, limit)
        waiting = kept


@kernel
def sweep(table: ToGo, slots: Array) -> bool:
    """Write these rows all at once, with just what `search` would, or give up and return False.

    Bellman and Ford's passes serve many goals with each vector instruction. From the four corners
    in turn they settle an open floor in a few passes, but not a maze.
    """
    heads, tails, prices, size = table.heads, table.tails, table.prices[0], len(table.heads)
    costs, stale = np.full(size * _LANES, np.inf, np.float32), np.zeros(size, np.bool_)
    best = np.empty(_LANES, np.float32)
    lanes = np.uint64(len(best))  # Unsigned, and unknown to the compiler: so it vectorises.
    for k in range(len(slots)):
        costs[table.keys[slots[k]] * _LANES + k] = 0
        for side in range(4):
            stale[tails[table.keys[slots[k]], side]] = True
    relaxed, before, turn = 0, -1, 0
    while relaxed > before:
        if relaxed + turn * size // 16 > _MOST_PASSES * size:
            return False
        before, turn = relaxed, turn + 1
        for node in table.orders[turn % 4]:
            if not stale[node]:
                continue
            own, one, two = node * lanes, heads[node, 1] * lanes, heads[node, 2] * lanes
            three, four = heads[node, 3] * lanes, heads[node, 4] * lanes
            up, down, left, right = (
                prices[node, 1],
                prices[node, 2],
                prices[node, 3],
                prices[node, 4],
            )
            changed = False
            for k in range(lanes):
                upright = min(through(costs[one + k], up), through(costs[two + k], down))
                across = min(through(costs[three + k], left), through(costs[four + k], right))
                best[k] = min(min(upright, across), costs[own + k])
                changed |= best[k] < costs[own + k]
            if changed:
                for k in range(lanes):
                    costs[own + k] = best[k]
                for side in range(4):
                    stale[tails[node, side]] = True
            stale[node], relaxed = False, relaxed + 1
    for first in range(0, size, 256):
        for k in range(len(slots)):
            row, lane = table.rows[slots[k]], np.uint64(k)
            for node in range(np.uint64(first), np.uint64(min(first + 256, size))):
                row[node] = costs[node * lanes + lane]
    return True


@kernel
def reserve(table: ToGo, goals: Array, skipped: Array) -> Array:
    """Give a row to each goal that lacks one, and return those rows, for `compute`.

    Goal i goes with agent i's prices. The oldest rows that none of `goals` needs are replaced.
    """
    slots, keys, hand = table.slots, table.keys, table.hand
    size, kinds = len(table.heads), len(table.prices)
    needed = np.zeros(len(keys), np.bool_)
    for i in range(len(goals)):
        slot = slots[i % kinds * size + goals[i]]
        if slot >= 0 and not skipped[i]:
            needed[slot] = True
    fresh, count, passed = np.empty(len(goals), np.int64), 0, 0
    for i in range(len(goals)):
        key = i % kinds * size + goals[i]
        if skipped[i] or slots[key] >= 0:
            continue
        while needed[hand[0]]:
            hand[0], passed = (hand[0] + 1) % len(keys), passed + 1
            if passed > len(keys):
                raise ValueError("the store of costs to go has fewer rows than there are goals")
        slot = hand[0]
        if keys[slot] >= 0:
            slots[keys[slot]] = -1
        slots[key], keys[slot], needed[slot] = slot, key, True
        fresh[count], count = slot, count + 1
        hand[0] = (slot + 1) % len(keys)
    return fresh[:count]


@kernel
def compute(table: ToGo, reserved: Array) -> None:
    """Search the rows that `reserve` returned."""
    done = 0
    while len(reserved) - done >= _LANES // 2 and len(table.prices) == 1 and not table.winding[0]:
        table.winding[0] = not sweep(table, reserved[done : done + _LANES])
        done += _LANES * (not table.winding[0])
    for slot in reserved[done:]:
        kind, goal = divmod(table.keys[slot], len(table.heads))
        search(table.tails, table.entries[kind], table.stride[kind], goal, table.rows[slot])


@kernel
def find_rows(table: ToGo, goal: Array, arrived: Array, found: Array) -> None:
    """Write each agent's row into `found`. That of an arrived agent is valid, but arbitrary."""
    slots, step = table.slots, len(table.heads) if len(table.prices) > 1 else 0
    missing = False
    for i in range(len(goal)):
        found[i] = slot = 0 if arrived[i] else slots[i * step + goal[i]]
        missing |= slot < 0
    if missing:
        compute(table, reserve(table, goal, arrived))
        for i in range(len(goal)):
            found[i] = 0 if arrived[i] else slots[i * step + goal[i]]
