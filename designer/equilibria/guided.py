"""Many quick searches for the same agents, under prices that never fall below a floor: A*."""

from typing import NamedTuple

import numpy as np

from designer.arrays import Array
from designer.compiled import each_agent, kernel
from designer.equilibria.responses import search
from designer.model.game import RoutingGame

_BELOW = 1 - 2.0**-23  # So that rounding to float32 leaves a lower bound.


class Guide(NamedTuple):
    """The graph, each agent's costs to go under the floor, and room for one search at a time."""

    start: Array
    link: Array
    far: Array
    tails: Array
    ends: Array  # (p, 2) origins and destinations
    to_go: Array  # (p, n)
    reach: Array  # (n,)
    via: Array  # (n,)
    seen: Array  # (n,) the search that last wrote the two above
    keys: Array  # The heap,
    heap: Array  # and its nodes.
    counts: Array  # Searches made, and nodes taken from the heap.


def floor_costs(game: RoutingGame, floor: Array, to_go: bool) -> Array:
    """(p, n) lower bounds on the costs to each destination, or from each origin.

    `floor` is (1 or p, m), and is not negative.
    """
    table = np.empty((game.num_agents, game.num_nodes), np.float32)
    graph = game.graph
    star, ends = (graph.incoming, game.destinations) if to_go else (graph.outgoing, game.origins)

    def fill(agent: int) -> None:
        table[agent] = search(star, floor[agent % len(floor)], ends[agent]).distance * _BELOW

    each_agent(fill, range(game.num_agents), game.num_links)
    return table


def new_guide(game: RoutingGame, to_go: Array) -> Guide:
    """For one thread. `to_go` is from `floor_costs`, and is only read."""
    size = game.num_nodes
    room = 4 * game.num_links + 8
    ends = np.column_stack([game.origins, game.destinations])
    nodes = np.zeros(size), np.zeros(size, np.int32), np.zeros(size, np.int64)
    heap = np.zeros(room), np.zeros(room, np.int32), np.zeros(2, np.int64)
    return Guide(*game.graph.outgoing, game.tails.astype(np.int32), ends, to_go, *nodes, *heap)


@kernel
def cheapest(
    guide: Guide, prices: Array, agent: int, limit: float, route: Array
) -> tuple[int, float]:
    """Write the agent's cheapest route under (m,) `prices`, and return its length and its cost.

    The length is -1 if it would cost `limit` or more, or does not fit in `route`.
    """
    start, link, far, tails, ends, _, reach, via, seen, keys, heap, counts = guide
    to_go = guide.to_go[agent]
    origin = ends[agent, 0]
    destination = ends[agent, 1]
    counts[0] += 1
    stamp = counts[0]
    size = 1
    taken = 0
    reach[origin], seen[origin], keys[1], heap[1] = 0.0, stamp, to_go[origin], origin
    while size and heap[1] != destination and size < len(heap) // 2:
        key = keys[1]
        node = heap[1]
        last = keys[size]
        moved = heap[size]
        size = size - 1
        hole = 1
        taken = taken + 1
        while 2 * hole <= size:
            child = 2 * hole + (keys[2 * hole + 1] < keys[2 * hole])
            if keys[child] >= last:
                break
            keys[hole], heap[hole], hole = keys[child], heap[child], child
        keys[hole], heap[hole] = last, moved
        paid = reach[node]
        for slot in range(start[node], start[node + 1] if key <= paid + to_go[node] else 0):
            other = far[slot]
            cost = paid + prices[link[slot]]
            if (seen[other] != stamp or cost < reach[other]) and cost + to_go[other] < limit:
                reach[other], via[other], seen[other] = cost, link[slot], stamp
                size = hole = size + 1
                key = cost + to_go[other]
                while hole > 1 and keys[hole >> 1] > key:
                    keys[hole], heap[hole], hole = keys[hole >> 1], heap[hole >> 1], hole >> 1
                keys[hole], heap[hole] = key, other
    counts[1] += taken
    if not size or heap[1] != destination:
        return -1, np.inf
    length = 0
    node = destination
    while node != origin:
        length = length + 1
        node = tails[via[node]]
    if length > len(route):
        return -1, np.inf
    node = destination
    for k in range(length - 1, -1, -1):
        route[k], node = via[node], tails[via[node]]
    return length, reach[destination]
