"""A floor's streets: the stretches that get one direction from end to end, or none."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from designer.toolkit import Array
from gridroute_env.grids.grid import DOWN, LEFT, RIGHT, STEPS, UP, Grid
from gridroute_env.scenarios.layout import strong_components

BACKWARD, TWO_WAY, FORWARD = -1, 0, 1


@dataclass(frozen=True, eq=False)
class Streets:
    """Each street has two lanes of links, one forward and one backward.

    Attributes:
        open_links: (m,) those that the fleet may use with no further rules.
        street: (m,) the street of each link, or -1 if it may not be made one-way.
        sense: (m,) `FORWARD` or `BACKWARD`, along its street.
    """

    grid: Grid
    open_links: Array
    street: Array
    sense: Array

    def __len__(self) -> int:
        return int(self.street.max()) + 1

    def total(self, values: Array, sense: int) -> Array:
        """(streets,) the sum of (m,) `values` over one lane of each."""
        lane = (self.street >= 0) & (self.sense == sense)
        return np.bincount(self.street[lane], values[lane], len(self))

    def forbidden(self, directions: Array) -> Array:
        """(m,) the links that run against the (streets,) `directions`."""
        return np.append(directions, TWO_WAY)[self.street] == -self.sense

    def connected(self, directions: Array) -> Array:
        """`directions`, less those between parts of the floor that could not reach each other."""
        part = strong_components(self.grid, self.open_links & ~self.forbidden(directions))
        tails, heads = self.grid.links.T
        parting = self.street[(part[tails] != part[heads]) & (self.street >= 0)]
        return np.where(np.isin(np.arange(len(self)), parting), TWO_WAY, directions)


def streets_of(grid: Grid, open_links: Array, may_change: Array) -> Streets:
    """A street runs along a wall until an aisle opens into it, and round the bends of a corridor.

    Away from walls, each link is a street of its own.
    One is left out if it has a link that is not open, or that is False in (m,) `may_change`.
    """
    reverse = grid.link(*grid.cells[grid.links[:, ::-1]].swapaxes(0, 1))
    into, out_of = _continuations(grid, reverse)
    joined = sparse.csr_array((np.ones(len(into), bool), (into, out_of)), (grid.num_links,) * 2)
    lane = connected_components(joined, directed=False)[1]
    pair = np.minimum(lane, lane[reverse])
    is_kept = ~np.isin(pair, pair[~(open_links & may_change)])
    street = np.full(grid.num_links, -1)
    street[is_kept] = np.unique(pair[is_kept], return_inverse=True)[1]
    return Streets(grid, open_links, street, np.where(lane == pair, FORWARD, BACKWARD))


def _continuations(grid: Grid, reverse: Array) -> tuple[Array, Array]:
    """Pairs of links, of which the second goes on from the first within one street."""

    def is_free(offset: Array) -> Array:
        return grid.node(grid.cells + offset) >= 0

    sides = grid.next_link[:, 1:]
    in_corridor = (sides >= 0).sum(axis=1) == 2
    pairs = [np.sort(sides[in_corridor], axis=1)[:, 2:]]
    for along, across in (((LEFT, RIGHT), (UP, DOWN)), ((UP, DOWN), (LEFT, RIGHT))):
        goes_on = (grid.next_link[:, along] >= 0).all(axis=1) & (sides < 0).any(axis=1)
        for side in STEPS[list(across)]:
            is_parallel_lane = is_free(side + STEPS[along[0]]) & is_free(side + STEPS[along[1]])
            goes_on &= ~is_free(side) | is_parallel_lane
        pairs.append(grid.next_link[goes_on][:, along])
    one, other = np.vstack(pairs).T  # Both lead out of one cell.
    return np.append(reverse[one], reverse[other]), np.append(other, one)
