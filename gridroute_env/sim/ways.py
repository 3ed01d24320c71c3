"""Ways with the fewest moves, whatever the prices, on a floor whose links run both ways."""

import numpy as np

from designer.toolkit import Array, kernel


@kernel
def hops_to(next_node: Array, goal: int) -> Array:
    """(n,) the fewest moves from each node to `goal`, or -1, by breadth-first search."""
    hops = np.full(len(next_node), -1, np.int32)
    queue = np.empty(len(next_node), np.int32)
    hops[goal] = 0
    queue[0] = goal
    queued = 1
    for k in range(len(next_node)):
        if k == queued:
            break
        for direction in range(1, 5):
            other = next_node[queue[k], direction]
            if other >= 0 and hops[other] < 0:
                hops[other] = hops[queue[k]] + 1
                queue[queued] = other
                queued += 1
    return hops


@kernel
def ways_home(
    next_node: Array, next_link: Array, nodes: Array, goals: Array
) -> tuple[Array, Array]:
    """(trip, link) for the links of a shortest way from each of `nodes` to its goal."""
    trips = [0][:0]
    links = [0][:0]
    hops = hops_to(next_node, goals[0])
    for k in range(len(nodes)):
        if k > 0 and goals[k] != goals[k - 1]:
            hops = hops_to(next_node, goals[k])
        node = nodes[k]
        while hops[node] > 0:
            for direction in range(1, 5):
                other = next_node[node, direction]
                if other >= 0 and hops[other] < hops[node]:
                    trips.append(k)
                    links.append(next_link[node, direction])
                    node = other
                    break
    result = np.empty((2, len(trips)), np.int64)
    for k in range(len(trips)):
        result[0, k] = trips[k]
        result[1, k] = links[k]
    return result[0], result[1]
