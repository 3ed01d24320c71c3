"""Where idle robots wait: near to where tasks begin, and out of the way."""

import numpy as np
from scipy import ndimage

from designer.toolkit import Array
from gridroute_env.grids.grid import Grid
from gridroute_env.scenarios.tasks import Tasks
from gridroute_env.sim.motion import Motion
from gridroute_env.sim.ways import hops_to

_MOST_PLACES, _MOST_WAYS = 400, 4e6  # Beyond these, the places where tasks begin are sampled.
_BUSY = 0.02  # The share of all visits from which a place is a station, with a queue beside it.
# What speaks against a spot. Only those with the least sum are chosen from.
_BESIDE_SPOT, _PLACE, _BESIDE_STATION, _PASSAGE, _STATION = 1, 2, 2, 4, 8
_RING = [(-1, 0), (-1, 1), (0, 1), (1, 1), (1, 0), (1, -1), (0, -1), (-1, -1)]  # From the north.


def parking_spots(grid: Grid, motion: Motion, chain: Tasks, robots: int) -> Array:
    """(robots,) nodes, by the greedy algorithm for k-medians. The first k suit k idle robots."""
    places, shares = _first_places(
        chain, int(np.clip(_MOST_WAYS // motion.num_nodes, 20, _MOST_PLACES))
    )
    ways = np.array([hops_to(motion.next_node, place) for place in places], np.float32)
    drawbacks = np.full(motion.num_nodes, np.inf)
    is_free = np.ones(motion.num_nodes, bool)
    drawbacks[chain.floor] = drawbacks_of(grid, chain.entries["node"], is_free)[chain.floor]
    is_beside_spot = np.zeros(motion.num_nodes, bool)

    def savings(which: Array) -> Array:
        """(n,) by how much a spot would shorten the ways to these places."""
        return shares[which] @ np.maximum(nearest[which, None] - ways[which], 0)

    spots = np.empty(robots, np.int64)
    gains = np.zeros(motion.num_nodes)
    nearest = np.empty(len(places))
    for k in range(robots):
        against = drawbacks + _BESIDE_SPOT * is_beside_spot
        candidates = np.flatnonzero(against == against.min())
        if gains[candidates].max() < 1e-9:  # All places are covered, so cover them once more.
            nearest[:] = ways.max() + 1
            gains = savings(np.arange(len(places)))
        spots[k] = spot = candidates[gains[candidates].argmax()]
        nearer = np.flatnonzero(ways[:, spot] < nearest)
        gains -= savings(nearer)
        nearest[nearer] = ways[nearer, spot]
        gains += savings(nearer)
        drawbacks[spot] = np.inf
        is_beside_spot[beside(grid, spots[k : k + 1])] = True
    return spots


def beside(grid: Grid, nodes: Array) -> Array:
    """The nodes that touch one of `nodes`, if only at a corner."""
    around = grid.node(grid.cells[nodes, None] + _RING)
    return around[around >= 0]


def _first_places(chain: Tasks, most: int) -> tuple[Array, Array]:
    """At most so many nodes at which tasks begin, and the share of each."""
    nodes = np.sort(chain.entries["node"][chain.listed])
    if len(np.unique(nodes)) > most:
        nodes = np.random.default_rng(0).choice(nodes, most)
    places, tasks = np.unique(nodes, return_counts=True)
    return places, tasks / tasks.sum()


def drawbacks_of(grid: Grid, goals: Array, is_free: Array) -> Array:
    """(n,) what speaks against waiting on each node, given all `goals` and the nodes in use."""
    visits = np.bincount(goals, minlength=len(grid.cells))
    is_station = np.zeros(grid.shape, bool)
    is_station[grid.free] = visits >= _BUSY * visits.sum()
    beside_station = ndimage.binary_dilation(is_station, np.ones((3, 3)))

    # A cell is a passage if its free sides are not all joined round its corners.
    ring = np.append(is_free, False)[[grid.node(grid.cells + offset) for offset in _RING]]
    sides, corners = ring[::2], ring[1::2]
    joins = sides & corners & np.roll(sides, -1, axis=0)
    is_passage = sides.sum(axis=0) - joins.sum(axis=0) > 1
    return (
        _PLACE * (visits > 0)
        + _BESIDE_STATION * beside_station[grid.free]
        + _PASSAGE * is_passage
        + _STATION * is_station[grid.free]
    )
