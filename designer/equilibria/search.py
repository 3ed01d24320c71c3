"""Compiled graph searches, each for one agent."""

import numpy as np

from designer.arrays import Array
from designer.compiled import kernel

PASS, STOP, AVOID = 0, 1, 2


@kernel
def dijkstra(
    start: Array,
    link: Array,
    far: Array,
    cost: Array,
    source: int,
    role: Array,
    beyond: float,
    limit: float,
) -> tuple[Array, Array, Array, int]:
    """Distances from `source` under costs that are not negative.

    The search ends at distance `limit`, or `beyond` past the nearest node whose role is STOP
    (at once if `beyond` is negative). Returns each node's distance (an upper bound where the
    search did not get to), the link that reaches it, its hops, and that nearest node or -1.
    """
    nodes = len(start) - 1
    distance = np.empty(nodes)
    via = np.empty(nodes, np.int32)
    hops = np.empty(nodes, np.int32)
    for node in range(nodes):
        distance[node] = np.inf
        via[node] = -1
        hops[node] = 0
    keys = np.empty(len(link) + 2)
    heap = np.empty(len(link) + 2, np.int32)
    distance[source] = 0.0
    keys[1] = 0.0
    heap[1] = source
    size = 1
    found = -1
    while size > 0 and keys[1] <= limit:
        reach = keys[1]
        node = heap[1]
        key = keys[size]
        moved = heap[size]
        size -= 1
        hole = 1
        while 2 * hole <= size:
            child = 2 * hole
            child += keys[child + 1] < keys[child]
            if keys[child] >= key:
                break
            keys[hole], heap[hole] = keys[child], heap[child]
            hole = child
        keys[hole], heap[hole] = key, moved
        if reach > distance[node]:
            continue
        if role[node] == STOP and found < 0:
            found = node
            if beyond < 0:
                break
            limit = reach * (1 + 1e-11) + beyond
        for slot in range(start[node], start[node + 1]):
            other = far[slot]
            key = reach + cost[link[slot]]
            if key < distance[other] and role[other] != AVOID:
                distance[other], via[other], hops[other] = key, link[slot], hops[node] + 1
                size += 1
                hole = size
                while hole > 1 and keys[hole >> 1] > key:
                    keys[hole], heap[hole] = keys[hole >> 1], heap[hole >> 1]
                    hole >>= 1
                keys[hole], heap[hole] = key, other
    return distance, via, hops, found


@kernel
def bellman_ford(start: Array, link: Array, far: Array, cost: Array) -> tuple[Array, bool]:
    """Potentials with v[far] ≤ v[near] + cost on every link, and whether any exist."""
    nodes = len(start) - 1
    potential = np.zeros(nodes)
    parent = np.empty(nodes, np.int64)
    dirty = np.empty(nodes, np.bool_)
    seen = np.empty(nodes, np.int64)
    for node in range(nodes):
        parent[node] = -1
        dirty[node] = True
    for sweep in range(nodes + 1):
        changed = False
        for k in range(nodes):
            node = k if sweep % 2 else nodes - 1 - k
            seen[node] = -1
            if dirty[node]:
                dirty[node] = False
                for slot in range(start[node], start[node + 1]):
                    other = far[slot]
                    reach = potential[node] + cost[link[slot]]
                    if reach < potential[other]:
                        potential[other] = reach
                        parent[other] = node
                        dirty[other] = True
                        changed = True
        if not changed:
            return potential, True
        # A loop among the parents is a negative cycle, and shows long before n sweeps are up.
        for first in range(nodes):
            node = first
            while node >= 0 and seen[node] < 0:
                seen[node] = first
                node = parent[node]
            if node >= 0 and seen[node] == first:
                return potential, False
    return potential, False


@kernel
def spread(
    start: Array,
    link: Array,
    tail: Array,
    cost: Array,
    distance: Array,
    origin: int,
    destination: int,
    tie: float,
) -> tuple[Array, Array]:
    """(links, flows) of the uniform choice among cheapest routes, given the incoming links.

    Where free cycles make the cheapest walks endless, it chooses among those with fewest links.
    """
    nodes = len(start) - 1
    place = np.zeros(nodes, np.int32)  # One-based, among the nodes of cheapest routes.
    queue = np.empty(nodes + 1, np.int32)
    first = np.empty(nodes + 2, np.int32)
    level = np.empty(nodes + 1, np.int32)
    tight = np.empty(len(link), np.int32)
    source = np.empty(len(link), np.int32)
    place[destination] = 1
    queue[1] = destination
    level[1] = 0
    size, links, k = 1, 0, 1
    while k <= size:
        node = queue[k]
        first[k] = links
        for slot in range(start[node], start[node + 1] if node != origin else 0):
            other = tail[slot]
            if other == destination or other == node:  # noqa: SIM109 (for Numba)
                continue
            if distance[other] + cost[link[slot]] <= distance[node] + tie:
                if place[other] == 0:
                    size += 1
                    place[other], queue[size], level[size] = size, other, level[k] + 1
                tight[links], source[links] = link[slot], place[other]
                links += 1
        k += 1
    first[size + 1] = links

    waiting = np.zeros(size + 1, np.int32)
    for e in range(links):
        waiting[source[e]] += 1
    queue[1], done, k = 1, 1, 1
    while k <= done:
        for e in range(first[queue[k]], first[queue[k] + 1]):
            waiting[source[e]] -= 1
            if waiting[source[e]] == 0:
                done += 1
                queue[done] = source[e]
        k += 1
    if done < size:
        for k in range(1, size + 1):
            queue[k] = k
            for e in range(first[k], first[k + 1]):
                if level[source[e]] != level[k] + 1:
                    source[e] = 0

    # Routes are counted in logarithms: a large open map has more than 1e308 of them.
    routes = np.empty(size + 1)
    for k in range(size + 1):
        routes[k] = 0.0 if k == 1 else -np.inf
    for k in range(1, size + 1):
        for e in range(first[queue[k]], first[queue[k] + 1]):
            a, b = routes[source[e]], routes[queue[k]]
            routes[source[e]] = max(a, b) + np.log1p(np.exp(-abs(a - b)))
    through = np.zeros(size + 1)
    through[place[origin]] = 1.0
    flow = np.zeros(links)
    for k in range(size, 0, -1):
        here = queue[k]
        for e in range(first[here], first[here + 1]):
            if through[source[e]] > 0:
                flow[e] = through[source[e]] * np.exp(routes[here] - routes[source[e]])
                through[here] += flow[e]
    return tight[:links], flow
