"""Pockets: the parts of a floor that are entered and left through one and the same link."""

import numpy as np

from designer.toolkit import Array, kernel


def ways_out(heads: Array) -> Array:
    """(n,) the action that leaves a pocket from each node, or 0 if none does.

    `heads` is (n, 5): where each action leads, which is the node itself if it is illegal. Out is
    towards the heart of the floor: its largest part without a bridge or, in a tree, a junction.
    """
    nodes = np.arange(len(heads))
    around = heads.astype(np.int64)
    for action, back in ((1, 2), (2, 1), (3, 4), (4, 3)):  # A one-way link counts both ways.
        moved = heads[:, action] != nodes
        around[heads[moved, action], back] = nodes[moved]
    _, part, island, below = _bridges(around, nodes)
    whole = np.bincount(island)[island]
    junction = (around != nodes[:, None]).sum(axis=1) > 2
    balance = np.minimum(below, whole - below)
    return _bridges(around, np.lexsort((-balance, ~junction, -np.bincount(part)[part])))[0]


@kernel
def _bridges(around: Array, roots: Array) -> tuple[Array, Array, Array, Array]:
    """Tarjan's search, from the first of `roots` on each island.

    For each node: its action over a bridge towards the root or 0, the first node of its part
    between bridges, its root, and how many nodes the search reached through it.
    """
    size = len(around)
    out, tried, below = np.zeros(size, np.uint8), np.zeros(size, np.uint8), np.ones(size, np.int64)
    number, low = np.zeros(size, np.int64), np.zeros(size, np.int64)
    parent, visited, count = np.full(size, -1), np.empty(size, np.int64), 0
    for root in roots:
        node = -1 if number[root] else root
        while node >= 0:
            if not number[node]:
                visited[count], count = node, count + 1
                number[node] = low[node] = count
            if tried[node] < 4:
                tried[node] += 1
                other = around[node, tried[node]]
                if not number[other]:
                    parent[other], node = node, other
                elif other != parent[node]:
                    low[node] = min(low[node], number[other])
                continue
            above = parent[node]
            if above >= 0:
                low[above] = min(low[above], low[node])
                below[above] += below[node]
                for action in range(1, 5):
                    if low[node] > number[above] and around[node, action] == above:
                        out[node] = action
            node = above
    part, island = np.arange(size), np.arange(size)
    for node in visited:
        if parent[node] >= 0:
            island[node] = island[parent[node]]
            part[node] = node if out[node] else part[parent[node]]
    return out, part, island, below
