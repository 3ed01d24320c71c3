"""Where to lay a lattice on a scanned floor, so that it keeps the most passages.

A *position* is the top left pixel of a robot that is one cell large. A *passage* is a stretch of
positions that is so narrow that a lattice can miss it: an aisle, a door or a dead end.
"""

import math
from itertools import product
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from designer.toolkit import Array
from gridroute_env.files.floors.blocks import Lattice, lattice_of

_MOST_SHIFTS = 40  # Along each axis.


class Placement(NamedTuple):
    """A lattice and what it keeps.

    Attributes:
        shift: the pixels by which it lies down and right of the top left corner.
        free: (height, width) the cells with no occupied pixel, and most known to be free.
        lost: (k, 4) the first row and column, and the last, of each passage that it closes.
        loss: the share of the passages that are lost, plus that of the cells that are cut off.
    """

    lattice: Lattice
    shift: tuple[int, int]
    free: Array
    lost: Array
    loss: float


class Scan:
    """The pixels of a floor, with the passages for a robot of `size` pixels."""

    def __init__(self, occupied: Array, passable: Array, size: float) -> None:
        self._shape = occupied.shape
        self._size = size
        self._occupied = _summed(occupied)
        self._passable = _summed(passable)
        self._side = side = min(int(size), *self._shape)
        near, far = slice(None, -side), slice(side, None)
        self._room = _largest_part(self._fits((near, far), (near, far), side * side))
        # With a pixel for each cell, no lattice can miss anything.
        self._passages = [self._narrows(axis) for axis in (0, 1) if size > 1]

    def best(self) -> Placement:
        """The placement that loses least. The top left corner wins a tie."""
        best = self.placed((0, 0))
        if not best.loss:
            return best
        whole = math.ceil(self._size)
        shifts = np.unique(np.linspace(0, whole, _MOST_SHIFTS, endpoint=False).astype(int)).tolist()
        placements = map(self.placed, product(shifts, shifts))
        return min(placements, key=lambda one: (one.loss, any(one.shift), -one.free.sum()))

    def placed(self, shift: tuple[int, int]) -> Placement:
        """The lattice that has a corner at the pixel `shift`."""
        lattice = lattice_of(self._shape, self._size, shift)
        rows, columns = lattice.rows, lattice.columns
        area = np.outer(np.diff(rows), np.diff(columns))
        free = self._fits((rows[:-1, None], rows[1:, None]), (columns[:-1], columns[1:]), area)
        # A part of a cell at the edge has the position of the nearest whole robot.
        positions = [
            np.minimum(bounds[:-1], side - 1)
            for bounds, side in zip((rows, columns), self._room.shape, strict=True)
        ]
        inside = free & self._room[np.ix_(*positions)]
        if not inside.any():
            return Placement(lattice, shift, free, np.zeros((0, 4), int), math.inf)
        cut_off = 1 - _largest_part(inside).sum() / inside.sum()
        boxes = [np.zeros((0, 4), int)]
        for axis, (labels, extents) in enumerate(self._passages):
            kept = _kept(labels[np.ix_(*positions)] * free, extents, positions[axis], axis)
            boxes.append(extents[~kept])
        centres = np.concatenate(boxes) + self._side // 2
        lost = np.column_stack(
            [
                np.searchsorted(bounds[1:-1], centres[:, k], "right")
                for k, bounds in enumerate((rows, columns) * 2)
            ]
        )
        passages = sum(len(extents) for _, extents in self._passages)
        return Placement(lattice, shift, free, lost, len(lost) / max(passages, 1) + cut_off)

    def _fits(self, rows: tuple, columns: tuple, area: Array | int) -> Array:
        """Whether a robot fits in each rectangle. `rows` and `columns` index their two ends."""

        def total(sums: Array) -> Array:
            (top, bottom), (left, right) = rows, columns
            return sums[bottom, right] - sums[top, right] - sums[bottom, left] + sums[top, left]

        return (total(self._occupied) == 0) & (2 * total(self._passable) > area)

    def _narrows(self, axis: int) -> tuple[Array, Array]:
        """The passages along `axis`: their numbers from 1 at each position, and (k, 4) extents."""
        safe = (math.ceil(self._size) + 1) | 1  # Any lattice has a cell in so wide a stretch.
        middle = ndimage.minimum_filter1d(self._room, safe, 1 - axis, mode="constant")
        wide = ndimage.maximum_filter1d(middle, safe, 1 - axis, mode="constant")
        labels = ndimage.label(self._room & ~wide)[0]
        spans = ndimage.find_objects(labels)
        extents = np.array([(r.start, c.start, r.stop - 1, c.stop - 1) for r, c in spans], int)
        extents = extents.reshape(-1, 4)
        long = extents[:, axis + 2] - extents[:, axis] + 1 >= self._side  # Not a dent in a wall.
        numbers = np.r_[0, np.cumsum(long) * long].astype(np.int32)
        return numbers[labels], extents[long]


def _kept(labels: Array, extents: Array, positions: Array, axis: int) -> Array:
    """Which passages have a free cell at each of the lattice's `positions` along them."""
    positions, line_of = np.unique(positions, return_inverse=True)
    cells = np.nonzero(labels)
    pairs = np.unique((labels[cells] - 1).astype(int) * len(positions) + line_of[cells[axis]])
    found = np.bincount(pairs // len(positions), minlength=len(extents))
    first = np.searchsorted(positions, extents[:, axis])
    return found >= np.searchsorted(positions, extents[:, axis + 2], "right") - first


def _summed(pixels: Array) -> Array:
    """How many pixels are set above and left of each corner."""
    return np.pad(pixels.cumsum(0, np.int32).cumsum(1, np.int32), ((1, 0), (1, 0)))


def _largest_part(free: Array) -> Array:
    parts = ndimage.label(free)[0]
    return free & (parts == np.bincount(parts[free], minlength=1).argmax())
