"""Free cells round a building, which are more often the paper than the floor."""

from collections.abc import Iterator

import numpy as np
from scipy import ndimage

from designer.toolkit import Array
from gridroute_env.files.floors.options import Box
from gridroute_env.files.floors.reading import Reading

_MOSTLY = 0.8


def margin_warnings(reading: Reading) -> list[str]:
    """A warning if free cells lie outside an outer wall, with the crop that leaves them out."""
    walls = reading.letters == "#"
    for rows, columns in _outlines(walls):
        outside = np.ones(walls.shape, bool)
        outside[rows, columns] = False
        margin = reading.letters[outside & ~walls]
        # A mark out there shows that it is meant as floor.
        if len(margin) and (margin == ".").all() and _is_building(walls[rows, columns]):
            top, bottom = reading.rows[[rows.start, rows.stop]]
            left, right = reading.columns[[columns.start, columns.stop]]
            return [
                f"A margin of {len(margin):,} free cells lies outside the outer wall, so robots "
                f"may start there. To leave it out, give crop = {Box(left, top, right, bottom)}."
            ]
    return []


def _outlines(walls: Array) -> Iterator[tuple[slice, slice]]:
    """The box round all walls, and that round the largest, since a caption may lie outside it."""
    if not walls.any():
        return
    yield ndimage.find_objects(walls.astype(np.uint8))[0]
    parts = ndimage.label(walls, np.ones((3, 3)))[0]
    box = ndimage.find_objects(parts)[np.bincount(parts[walls]).argmax() - 1]
    if walls[box].sum() >= _MOSTLY * walls.sum():
        yield box


def _is_building(walls: Array) -> bool:
    """Whether a wall, which may have doors, runs round much of the box."""
    if min(walls.shape) < 3 or walls[1:-1, 1:-1].mean() > 0.6:
        return False
    sides = [walls[0], walls[-1], walls[:, 0], walls[:, -1]]
    enclosed = ndimage.binary_fill_holes(walls) & ~walls
    walled = np.concatenate(sides).mean() >= 0.9 or min(side.mean() for side in sides) >= _MOSTLY
    return bool(walled or enclosed.sum() > (~walls).sum() / 2)
