"""Logit network loading, after Dial (1971), and its gradient, one destination at a time."""

import numpy as np

from designer.arrays import Array
from designer.compiled import kernel
from designer.equilibria.delta_stepping import cost_through, delta_stepping

_LEAST_SHARE = 2.0**-44  # See `cost_through`.
_LEAST_PRICE = 2.0**-500
# In units of λ: a link this much dearer than the best would get less than 1e-13 of the flow.
_HOPELESS = 30.0


@kernel
def _nearest_first(cost: Array) -> Array:
    """The nodes of finite cost, in rising order. Bins do nearly all the sorting."""
    nodes = len(cost)
    most = _LEAST_PRICE
    for value in cost:
        most = max(most, value if value < np.inf else 0.0)
    first = np.zeros(nodes + 3, np.uint32)
    scale = (nodes - 1) / most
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
    order = order[: first[nodes]]
    allowed = 16 * nodes
    for k in range(1, len(order)):
        node = order[k]
        while k and cost[order[k - 1]] > cost[node]:
            order[k] = order[k - 1]
            k = k - 1
            allowed = allowed - 1
        order[k] = node
        if allowed < 0:  # Prices of very different sizes have put most nodes in a few bins.
            return order[np.argsort(cost[order])]
    return order


@kernel
def load_network(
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
    nodes = len(start) - 1
    links = len(link)
    price = np.maximum(prices[link], _LEAST_PRICE)
    rate = slope[link]
    entering = incoming[0], incoming[2], np.maximum(prices[incoming[1]], _LEAST_PRICE)
    delta = np.median(prices)
    load, gradient = np.zeros(links), np.zeros(links)
    cost, ahead, mass, pull = np.empty(nodes), np.empty(nodes), np.empty(nodes), np.empty(nodes)
    total = np.empty(nodes)
    best = np.empty(nodes, np.uint32)
    used, tails = np.empty(links + 1, np.uint32), np.empty(links + 1, np.uint32)
    share = np.empty(links + 1)
    for k in range(len(goals)):
        delta_stepping(entering, delta, _LEAST_SHARE, range(goals[k], goals[k] + 1), cost)
        ahead[:], mass[:], pull[:], total[:] = 0.0, 0.0, 0.0, 0.0
        for entry in range(origins[0][rows[k]], origins[0][rows[k] + 1]):
            mass[origins[1][entry]] = weights[k] * origins[2][entry]

        # List the links that lead nearer, those of the nearest nodes first.
        count = np.uint64(0)
        for node in _nearest_first(cost):
            here = cost[node]
            cheapest = np.uint32(0)
            for slot in range(start[node], start[node + np.uint32(1)]):
                regret = cost_through(cost[head[slot]], price[slot], _LEAST_SHARE) - here
                used[count] = slot
                tails[count] = node
                share[count] = regret
                cheapest = np.uint32(slot) if regret <= 0 else cheapest
                count += np.uint64((cost[head[slot]] < here) & (regret < _HOPELESS * smoothing))
            best[node] = cheapest
        for j in range(count):
            share[j] = np.exp(-share[j] / smoothing)
            total[tails[j]] += share[j]

        # What one more trip from each node adds to slope · loads.
        for j in range(count):
            slot = used[j]
            node = tails[j]
            share[j] /= total[node]
            ahead[node] += share[j] * (rate[slot] + ahead[head[slot]])

        # Flow runs down, and with it `pull`, the derivative with respect to the cost to go.
        while count:
            count -= np.uint64(1)
            slot = used[count]
            node = tails[count]
            other = head[slot]
            flow = mass[node] * share[count]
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
