"""What prices do to traffic: the lanes that they make, and where they are dear.

Two cells are joined by a link each way. The difference between the two prices steers traffic, and
is drawn as an arrow the cheaper way. Their level is drawn as heat.
"""

from typing import NamedTuple

import numpy as np

from designer.toolkit import Array
from gridroute_env.grids.grid import DOWN, LEFT, RIGHT, UP, Grid

_FAINT = 0.02  # A change below this share of a large one counts as none.
_NOTABLE = 0.05  # of the base price
_UNCHANGED = 0.55  # With fewer links unchanged than this share, there is no background to stand on.
_WEAKEST_LANE = 0.25
_WEAKEST_BAND = 0.1  # of an update's largest change
# Cells between the lanes that show from afar. Odd ones keep both ways of alternating lanes.
_SPACINGS = (27, 9, 3)


class Steering(NamedTuple):
    """A few tolls on an even floor, or else a price map, in which every link has its own price.

    Attributes:
        lanes: (k, 6) the row and column at which each straight one-way stretch starts, its action,
            its number of links, its strength from 0 to 1, and its clearance: lanes of at least
            that clearance run that many cells apart. The weakest come first.
        tolls: (k, 5) the two cells of each changed street, and its larger change. Empty in a map.
        levels: (n,) for a map, the price of the cheaper way, as a mean over each cell's streets.
        span: the values at the two ends of the colour scale.
        is_live: whether these are live prices, which have a scale of their own.
    """

    lanes: Array
    tolls: Array
    levels: Array | None
    span: tuple[float, float]
    is_live: bool = False

    def __bool__(self) -> bool:
        return bool(len(self.lanes) or self.span[0] < self.span[1])


def steering_of(
    grid: Grid, change: Array, base: float, closed: Array | None = None, from_start: bool = False
) -> Steering:
    """For (m,) prices of `base` + `change`. A `closed` move is dearer than any other.

    `from_start` says that the change is one from the prices before a design.
    """
    closed = np.zeros(grid.num_links, bool) if closed is None else closed
    change = np.where(closed, 0.0, change)
    changed = _notable(np.abs(change), abs(base))
    if not (changed.any() or closed.any()):
        return Steering(np.zeros((0, 6)), np.zeros((0, 5)), None, (0.0, 0.0))
    # A map's bare floor is its lowest price. After a discount, it would paint no change as a toll.
    has_discounts = from_start and (change[changed] < 0).any()
    if changed.mean() > 1 - _UNCHANGED and not has_discounts:
        return _price_map(grid, base + change, closed)
    return _few_tolls(grid, np.where(changed, change, 0), closed)


def bands_of(grid: Grid, change: Array, base: float) -> Steering:
    """For the (m,) change in one of a design's updates: the larger tolls and discounts, alone.

    So all updates have one look, and no arrow is taken for a flow.
    """
    least = min(_WEAKEST_BAND * np.abs(change).max(), _NOTABLE * abs(base) or np.inf)
    notable = np.where(np.abs(change) > least, change, 0)
    return _few_tolls(grid, notable, np.zeros(grid.num_links, bool))._replace(
        lanes=np.zeros((0, 6))
    )


def live_steering_of(grid: Grid, prices: Array, closed: Array | None = None) -> Steering:
    """For (m,) live prices. They are always a map, so that frames do not flip between two looks."""
    closed = np.zeros(grid.num_links, bool) if closed is None else closed
    usable = np.where(np.isfinite(prices), prices, 0).astype(float)
    return _price_map(grid, usable, closed)._replace(is_live=True)


def _notable(size: Array, base: float) -> Array:
    """(m,) which changes of these sizes are drawn."""
    changed = size > 1e-9 * base
    if not changed.any():
        return changed
    if base and 0 < (size > _NOTABLE * base).mean() < 0.2:
        return size > _NOTABLE * base  # The smaller changes only break ties.
    # Among a few tolls even a small one was put there for a reason.
    large = np.quantile(size[changed], 0.95 if changed.mean() > 0.2 else 0.1)
    return changed & (size > _FAINT * large)


class _Streets(NamedTuple):
    """Each pair of neighbours once. `links` is (2, k): to the right or down, and back."""

    tail: Array
    head: Array
    upright: Array
    links: Array


def _streets(grid: Grid) -> _Streets:
    tail, upright = np.nonzero(grid.next_link[:, [RIGHT, DOWN]] >= 0)
    forth = np.where(upright, DOWN, RIGHT)
    back = np.where(upright, UP, LEFT)
    head = grid.next_node[tail, forth]
    links = np.array([grid.next_link[tail, forth], grid.next_link[head, back]])
    return _Streets(tail, head, upright, links)


def _price_map(grid: Grid, link_prices: Array, closed: Array) -> Steering:
    streets = _streets(grid)
    there, back = prices = link_prices[streets.links]
    # Prices in a map span a wide range, and it is their ratio that turns traffic.
    lean = _scaled((back - there) / (np.maximum(there + back, 1e-300) if prices.min() >= 0 else 1))
    lean[np.abs(lean) < _WEAKEST_LANE] = 0
    cheaper = np.where(closed[streets.links], prices[::-1], prices).min(axis=0)
    ends = np.r_[streets.tail, streets.head]
    degree = np.bincount(ends, minlength=len(grid.cells))
    levels = np.bincount(ends, np.tile(cheaper, 2), len(grid.cells)) / np.maximum(degree, 1)
    low, high = np.quantile(levels[degree > 0], (0.05, 0.99)).tolist()
    span = (low, high) if high - low > 1e-6 * abs(high) else (low, low)
    return Steering(_lanes(grid, streets, lean, closed), np.zeros((0, 5)), levels, span)


def _few_tolls(grid: Grid, change: Array, closed: Array) -> Steering:
    streets = _streets(grid)
    there, back = change[streets.links]
    larger = np.where(np.abs(back) > np.abs(there), back, there)
    tolls = np.column_stack([grid.cells[streets.tail], grid.cells[streets.head], larger])
    tolls = tolls[larger != 0]
    tolls = tolls[np.argsort(np.abs(tolls[:, 4]), kind="stable")]
    span = float(larger.min(initial=0)), float(larger.max(initial=0))
    lean = back - there
    lean[np.abs(lean) < _WEAKEST_LANE * np.abs(larger)] = 0
    return Steering(_lanes(grid, streets, _scaled(lean), closed), tolls, None, span)


def _scaled(lean: Array) -> Array:
    """From −1 to 1, which the strongest few reach."""
    lean = np.where(np.abs(lean) < 1e-9 * np.abs(lean).max(), 0, lean)
    if not lean.any():
        return lean
    return np.clip(lean / np.quantile(np.abs(lean[lean != 0]), 0.85), -1, 1)


def _lanes(grid: Grid, streets: _Streets, lean: Array, closed: Array) -> Array:
    """Join the streets that lean the same way along a row or a column."""
    closed_there, closed_back = closed[streets.links]
    lean = np.where(closed_there | closed_back, 1.0 * closed_back - closed_there, lean)
    found = []
    for upright, (forth, back) in enumerate([(RIGHT, LEFT), (DOWN, UP)]):
        field = np.zeros(grid.shape)
        along = streets.upright == upright
        field[*grid.cells[streets.tail[along]].T] = lean[along]
        field = field.T if upright else field
        values = np.append(field, 0)  # No street starts in a line's last cell, so lines stay apart.
        first = np.flatnonzero(np.diff(np.sign(values), prepend=2))
        length = np.diff(first, append=len(values))
        mean = np.add.reduceat(values, first) / length
        start = np.divmod(first + length * (mean < 0), field.shape[1])[:: -1 if upright else 1]
        lanes = np.column_stack([*start, np.where(mean > 0, forth, back), length, np.abs(mean)])
        found.append(lanes[mean != 0])
    lanes = np.vstack(found)
    lanes[:, 4] = np.ceil(lanes[:, 4] * 4 - 1e-6).clip(1, 4) / 4
    lanes = lanes[np.argsort(lanes[:, 4], kind="stable")]
    return np.column_stack([lanes, _clearances(grid, lanes)])


def _clearances(grid: Grid, lanes: Array) -> Array:
    """Greedily, the longest and strongest first: a lane keeps a strip on both sides to itself."""
    row, column, action, length = lanes[:, :4].T.astype(int)
    weight = length * lanes[:, 4]
    upright = np.isin(action, (UP, DOWN)).astype(int)
    line = np.where(upright, column, row)
    start = np.where(upright, row, column) - length * np.isin(action, (UP, LEFT))
    clearances = np.ones(len(lanes))
    for spacing in _SPACINGS:
        taken = np.zeros(grid.shape, bool), np.zeros(grid.shape[::-1], bool)
        order = np.lexsort((line, -weight, -clearances))
        for k in order[weight[order] >= spacing].tolist():
            along = slice(start[k], start[k] + length[k])
            if clearances[k] > 1 or not taken[upright[k]][line[k], along].any():
                taken[upright[k]][max(line[k] - spacing + 1, 0) : line[k] + spacing, along] = True
                clearances[k] = max(clearances[k], spacing)
    return clearances
