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


class Steering(NamedTuple):
    """A few tolls on an even floor, or else a price map, in which every link has its own price.

    Attributes:
        lanes: (k, 5) the row and column at which each straight one-way stretch starts, its action,
            its number of links, and its strength from 0 to 1. The weakest come first.
        tolls: (k, 5) the two cells of each changed street, and its larger change. Empty in a map.
        levels: (n,) for a map, the price of the cheaper way, as a mean over each cell's streets.
        span: the values at the two ends of the colour scale.
    """

    lanes: Array
    tolls: Array
    levels: Array | None
    span: tuple[float, float]

    def __bool__(self) -> bool:
        return bool(len(self.lanes) or self.span[0] < self.span[1])


def steering_of(grid: Grid, change: Array, base: float, closed: Array | None = None) -> Steering:
    """For (m,) prices of `base` + `change`. A `closed` move is dearer than any other."""
    closed = np.zeros(grid.num_links, bool) if closed is None else closed
    change = np.where(closed, 0.0, change)
    size = np.abs(change)
    changed = size > 1e-9 * abs(base)
    if not (changed.any() or closed.any()):
        return Steering(np.zeros((0, 5)), np.zeros((0, 5)), None, (0.0, 0.0))
    if (
        base and 0 < (size > _NOTABLE * abs(base)).mean() < 0.2
    ):  # The smaller changes only break ties.
        changed &= size > _NOTABLE * abs(base)
    elif changed.any():
        # Among a few tolls even a small one was put there for a reason.
        large = np.quantile(size[changed], 0.95 if changed.mean() > 0.2 else 0.1)
        changed &= size > _FAINT * large
    tail, side = np.nonzero(grid.next_link[:, [RIGHT, DOWN]] >= 0)
    head = grid.next_node[tail, np.where(side, DOWN, RIGHT)]
    pair = np.array(
        [
            grid.next_link[tail, np.where(side, DOWN, RIGHT)],
            grid.next_link[head, np.where(side, UP, LEFT)],
        ]
    )
    is_map, tolls, levels = changed.mean() > 1 - _UNCHANGED, np.zeros((0, 5)), None
    if is_map:
        there, back = prices = base + change[pair]
        # Prices in a map span a wide range, and it is their ratio that turns traffic.
        lean = (back - there) / (np.maximum(there + back, 1e-300) if prices.min() >= 0 else 1)
        cheaper = np.where(closed[pair], prices[::-1], prices).min(axis=0)
        ends, cells = np.r_[tail, head], len(grid.cells)
        streets = np.bincount(ends, minlength=cells)
        levels = np.bincount(ends, np.tile(cheaper, 2), cells) / np.maximum(streets, 1)
        low, high = np.quantile(levels[streets > 0], (0.05, 0.99)).tolist()
        span = (low, high) if high - low > 1e-6 * abs(high) else (low, low)
    else:
        there, back = np.where(changed, change, 0)[pair]
        lean, larger = back - there, np.where(np.abs(back) > np.abs(there), back, there)
        tolls = np.column_stack([grid.cells[tail], grid.cells[head], larger])[larger != 0]
        tolls = tolls[np.argsort(np.abs(tolls[:, 4]), kind="stable")]
        span = float(larger.min(initial=0)), float(larger.max(initial=0))
        lean[np.abs(lean) < _WEAKEST_LANE * np.abs(larger)] = 0
    lean[np.abs(lean) < 1e-9 * np.abs(lean).max()] = 0
    if lean.any():
        lean = np.clip(lean / np.quantile(np.abs(lean[lean != 0]), 0.85), -1, 1)
    if is_map:
        lean[np.abs(lean) < _WEAKEST_LANE] = 0
    lean = np.where(closed[pair].any(axis=0), 1.0 * closed[pair[1]] - closed[pair[0]], lean)
    return Steering(_lanes(grid, tail, side, lean), tolls, levels, span)


def _lanes(grid: Grid, tail: Array, side: Array, lean: Array) -> Array:
    """Join the streets that lean the same way along a row or a column."""
    found = []
    for upright, (forth, back) in enumerate([(RIGHT, LEFT), (DOWN, UP)]):
        field = np.zeros(grid.shape)
        field[*grid.cells[tail[side == upright]].T] = lean[side == upright]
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
    return lanes[np.argsort(lanes[:, 4], kind="stable")]
