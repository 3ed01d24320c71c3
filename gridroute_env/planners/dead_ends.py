"""Dead ends: the parts of a floor that are entered and left over one and the same bridge."""

from typing import NamedTuple

import numpy as np

from designer.toolkit import Array, kernel
from gridroute_env.sim.motion import OPPOSITE, Motion


class DeadEnds(NamedTuple):
    """Out is towards the heart of the floor: its largest part without a bridge, or a junction.

    Attributes:
        way_out: (n,) the direction in which a bridge leads out from each node, or 0 if none does.
        outwards: (n,) the node to which it leads, or -1.
        is_tree: (n,) whether no loop passes through the node, or through any that lies behind it.
        behind: (n,) for a node with a way out, the number of nodes from there inwards.
    """

    way_out: Array
    outwards: Array
    is_tree: Array
    behind: Array


def dead_ends_of(motion: Motion) -> DeadEnds:
    """The dead ends of a floor. A one-way link counts both ways."""
    nodes = np.arange(motion.num_nodes)
    around = np.where(motion.next_node >= 0, motion.next_node, nodes[:, None])
    for direction in range(1, 5):
        tails = np.flatnonzero(motion.next_node[:, direction] >= 0)
        around[motion.next_node[tails, direction], OPPOSITE[direction]] = tails
    _, _, below, part, island = _bridges(around, nodes)
    junction = (around != nodes[:, None]).sum(axis=1) > 2
    balance = np.minimum(below, np.bincount(island)[island] - below)
    hearts_first = np.lexsort((-balance, ~junction, -np.bincount(part)[part]))
    way_out, is_tree, behind, _, _ = _bridges(around, hearts_first)
    outwards = np.where(way_out > 0, around[nodes, way_out], -1).astype(np.int32)
    return DeadEnds(way_out, outwards, is_tree, behind)


@kernel
def _bridges(around: Array, roots: Array) -> tuple[Array, Array, Array, Array, Array]:
    """Tarjan's search for bridges, from the first of `roots` on each island.

    For each node: `way_out`, `is_tree` and `behind`, with out towards its root; the first node of
    its part between bridges; and its root.
    """
    size = len(around)
    way_out = np.zeros(size, np.uint8)
    is_tree = np.ones(size, np.bool_)
    below = np.ones(size, np.int64)
    tried = np.zeros(size, np.uint8)  # How many of its directions.
    number = np.zeros(size, np.int64)  # In the order of discovery, from 1.
    low = np.zeros(size, np.int64)  # The least number that an edge from its subtree leads to.
    parent = np.full(size, -1)
    visited = np.empty(size, np.int64)
    count = 0
    for root in roots:
        node = -1 if number[root] else root
        while node >= 0:
            if not number[node]:
                visited[count] = node
                count += 1
                number[node] = low[node] = count

            # Go down the next edge.
            if tried[node] < 4:
                tried[node] += 1
                other = around[node, tried[node]]
                if not number[other]:
                    parent[other] = node
                    node = other
                elif other != parent[node]:
                    low[node] = min(low[node], number[other])
                continue

            # Go back up. The edge is a bridge if no other leads above the node.
            above = parent[node]
            if above >= 0:
                for direction in range(1, 5):
                    if low[node] > number[above] and around[node, direction] == above:
                        way_out[node] = direction
                low[above] = min(low[above], low[node])
                below[above] += below[node]
                is_tree[node] &= way_out[node] > 0
                is_tree[above] &= is_tree[node]
            node = above

    part = np.arange(size)
    island = np.arange(size)
    for node in visited:
        if parent[node] >= 0:
            island[node] = island[parent[node]]
            part[node] = node if way_out[node] else part[parent[node]]
    return way_out, is_tree, below, part, island
