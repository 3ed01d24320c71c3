"""The compiled passes behind a demand's flow and its gradient, one destination at a time."""

import numpy as np

from designer.arrays import Array
from designer.compiled import kernel

# A link adds at least this share of the cost beyond it, so that the cost to go falls strictly
# along a cheapest route, even where prices are zero.
_LEAST_SHARE, _LEAST_PRICE = 2.0**-44, 2.0**-500
# In units of λ: a link this much dearer than the best would get less than 1e-13 of the flow.
_HOPELESS = 30.0


@kernel
def _through(beyond: float, price: float) -> float:
    return beyond + max(price, beyond * _LEAST_SHARE + _LEAST_PRICE)


@kernel
def _costs_to_go(
    start: Array, tail: Array, price: Array, stride: float, goal: int, cost: Array
) -> None:
    """Write the cheapest costs to `goal`, given each node's incoming links.

    This is Δ-stepping: a round expands the frontier up to `stride` beyond its cheapest node. For a
    search of the whole graph it takes half the time of a heap, whose branches cannot be predicted.
    """
    nodes = len(cost)
    frontier, near = np.empty(nodes + 1, np.uint32), np.empty(nodes + 1, np.uint32)
    idle = np.ones(nodes, np.uint8)
    cost[:] = np.inf
    cost[goal], frontier[0] = 0.0, goal
    waiting, least = np.uint64(1), 0.0
    while waiting:
        limit, least = least + stride, np.inf
        count, kept = np.uint64(0), np.uint64(0)
        for k in range(waiting):
            node = near[count] = frontier[kept] = frontier[k]
            far = cost[node] > limit
            least = min(least, cost[node] if far else np.inf)
            count += np.uint64(not far)
            kept += np.uint64(far)
        for k in range(count):
            node = near[k]
            idle[node], beyond = 1, cost[node]
            for slot in range(start[node], start[node + np.uint32(1)]):
                other, offer = tail[slot], _through(beyond, price[slot])
                joins = np.uint8(offer < cost[other]) & idle[other]
                cost[other] = min(cost[other], offer)
                idle[other] ^= joins
                frontier[kept] = other
                kept += np.uint64(joins)
        least, waiting = min(least, limit) if count else least, kept


@kernel
def _nearest_first(cost: Array) -> Array:
    """The nodes of finite cost, in rising order. Bins do nearly all the sorting."""
    nodes, most = len(cost), _LEAST_PRICE
    for value in cost:
        most = max(most, value if value < np.inf else 0.0)
    first, scale = np.zeros(nodes + 3, np.uint32), (nodes - 1) / most
    bins, order = np.empty(nodes, np.uint32), np.empty(nodes, np.uint32)
    for node in range(nodes):
        bins[node] = min(cost[node] * scale, nodes)
        first[bins[node] + np.uint32(2)] += 1
    for k in range(2, nodes + 2):
        first[k] += first[k - 1]
    for node in range(nodes):
        place = bins[node] + np.uint32(1)
        order[first[place]] = node
        first[place] += 1
    order, allowed = order[: first[nodes]], 16 * nodes
    for k in range(1, len(order)):
        node = order[k]
        while k and cost[order[k - 1]] > cost[node]:
            order[k], k, allowed = order[k - 1], k - 1, allowed - 1
        order[k] = node
        if allowed < 0:  # Prices of very different sizes have put most nodes in a few bins.
            return order[np.argsort(cost[order])]
    return order


@kernel
def sweep(
    outgoing: tuple[Array, Array, Array],
    incoming: tuple[Array, Array, Array],
    origins: tuple[Array, Array, Array],
    goals: Array,
    rows: Array,
    weights: Array,
    prices: Array,
    smoothing: float,
    slope: Array,
) -> tuple[Array, Array]:
    """The (m,) loads, and the gradient of slope · loads with respect to the prices.

    `weights[k]` times row `rows[k]` of the sparse `origins` travel to `goals[k]`. Indices of the
    two stars are unsigned, which spares every look-up a test for a negative index.
    """
    start, link, head = outgoing
    nodes, links = len(start) - 1, len(link)
    price, rate, entering = prices[link], slope[link], prices[incoming[1]]
    stride = np.median(prices)
    load, gradient = np.zeros(links), np.zeros(links)
    cost, ahead, mass, pull = np.empty(nodes), np.empty(nodes), np.empty(nodes), np.empty(nodes)
    total, best = np.empty(nodes), np.empty(nodes, np.uint32)
    used, tails = np.empty(links + 1, np.uint32), np.empty(links + 1, np.uint32)
    share = np.empty(links + 1)
    for k in range(len(goals)):
        _costs_to_go(incoming[0], incoming[2], entering, stride, goals[k], cost)
        ahead[:], mass[:], pull[:], total[:] = 0.0, 0.0, 0.0, 0.0
        for entry in range(origins[0][rows[k]], origins[0][rows[k] + 1]):
            mass[origins[1][entry]] = weights[k] * origins[2][entry]

        # List the links that lead nearer, those of the nearest nodes first.
        count = np.uint64(0)
        for node in _nearest_first(cost):
            here, cheapest = cost[node], np.uint32(0)
            for slot in range(start[node], start[node + np.uint32(1)]):
                regret = _through(cost[head[slot]], price[slot]) - here
                used[count], tails[count], share[count] = slot, node, regret
                cheapest = np.uint32(slot) if regret <= 0 else cheapest
                count += np.uint64((cost[head[slot]] < here) & (regret < _HOPELESS * smoothing))
            best[node] = cheapest
        for j in range(count):
            share[j] = np.exp(-share[j] / smoothing)
            total[tails[j]] += share[j]

        # What one more trip from each node adds to slope · loads.
        for j in range(count):
            slot, node = used[j], tails[j]
            share[j] /= total[node]
            ahead[node] += share[j] * (rate[slot] + ahead[head[slot]])

        # Flow runs down, and with it `pull`, the derivative with respect to the cost to go.
        while count:
            count -= np.uint64(1)
            slot, node = used[count], tails[count]
            other, flow = head[slot], mass[node] * share[count]
            change = flow * (ahead[node] - rate[slot] - ahead[other]) / smoothing
            change += pull[node] * (slot == best[node])
            mass[other] += flow
            pull[other] += change
            load[slot] += flow
            gradient[slot] += change
    place = np.empty(links, np.int64)
    for slot in range(links):
        place[link[slot]] = slot
    return load[place], gradient[place]
