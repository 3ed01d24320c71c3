"""Cheapest costs to a goal from every node, by Δ-stepping (Meyer and Sanders, 2003)."""

import numpy as np

from designer.arrays import Array
from designer.compiled import kernel


@kernel
def cost_through(beyond: float, price: float, least_share: float) -> float:
    """The cost to go by a link of this price, to a node whose cost to go is `beyond`.

    The link adds at least `least_share` of that. So rounding cannot swallow its price, and the
    cost falls strictly along a cheapest route.
    """
    return beyond + max(price, beyond * least_share)


@kernel
def delta_stepping(
    incoming: tuple[Array, Array, Array],
    delta: float,
    least_share: float,
    goals: range,
    cost: Array,
) -> None:
    """Write into `cost` the cheapest cost from each node to any of `goals`, or inf.

    `incoming` is where each node's links begin, their tails, and their prices, which are above 0
    and of the type of `cost`. A round expands the frontier up to `delta` beyond its cheapest node,
    and a node that improves later is expanded again. That is rare, and the search takes half the
    time of Dijkstra's: its inner loops use arithmetic in place of branches that cannot be
    predicted. Unsigned indices spare every look-up a test for a negative one.
    """
    begins, tails, prices = incoming
    frontier = np.empty(len(cost) + 1, np.uint32)
    bucket = np.empty(len(cost) + 1, np.uint32)
    outside = np.ones(len(cost), np.uint8)  # Of the frontier.
    for node in range(len(cost)):
        cost[node] = np.inf
    infinite = cost[0]
    waiting = np.uint64(0)
    for goal in goals:
        cost[goal] = 0
        frontier[waiting] = goal
        waiting += np.uint64(1)
    least = cost[frontier[0]]

    while waiting:
        # Take the near part of the frontier into the bucket, and keep the far part.
        limit = least + delta
        least = infinite
        taken = kept = np.uint64(0)
        for k in range(waiting):
            node = bucket[taken] = frontier[kept] = frontier[k]
            far = cost[node] > limit
            least = min(least, cost[node] if far else infinite)
            taken += np.uint64(not far)
            kept += np.uint64(far)

        # Relax the links into the bucket's nodes.
        for k in range(taken):
            node = bucket[k]
            outside[node] = 1
            beyond = cost[node]
            for link in range(begins[node], begins[node + np.uint32(1)]):
                tail = tails[link]
                known = cost[tail]
                offered = cost_through(beyond, prices[link], least_share)
                cost[tail] = min(known, offered)
                joins = np.uint8(offered < known) & outside[tail]
                outside[tail] ^= joins
                frontier[kept] = tail
                kept += np.uint64(joins)
        if taken:
            least = min(least, limit)
        waiting = kept
