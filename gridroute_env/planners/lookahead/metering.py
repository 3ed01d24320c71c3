"""On a crowded floor, robots stand aside while the area round their goal is jammed.

A jam serves its goals slowly, so more and more robots come to have their goals in it. Left alone,
it draws in the whole fleet and empties the rest of the floor.
"""

import numpy as np
from scipy.ndimage import gaussian_filter

from designer.toolkit import Array
from gridroute_env.grids.grid import Grid

CROWDED = 0.5  # The density above which this pays. Up to it, no robot is kept waiting.
CROWDED_WITH_POOL = 0.3  # Robots take the nearest tasks from a pool, so they bunch sooner.
_RADIUS = 4.0  # Of an area, in cells.
_JAMMED = 0.7  # An area that has less than this share of the floor's usual room.
_ROOMIER = 0.2  # A robot stops only where it has more room than at its goal, by this share.
_LONGEST_WAIT = 1000  # Steps.


class Metering:
    """Measures the room round each cell of `grid`."""

    def __init__(self, grid: Grid) -> None:
        self._shape = grid.free.shape
        self._cells = tuple(grid.cells.T)
        self._area = self._smoothed(np.ones(len(grid.cells)))

    def stand_aside(self, agents: Array) -> Array:
        """(p,) who should stay where it is for now."""
        empty = np.ones(len(self._area))
        empty[agents["node"]] = 0
        room = self._smoothed(empty) / self._area
        usual = empty.mean()
        at_goal = room[agents["goal"]]
        is_better_off = room[agents["node"]] > at_goal + _ROOMIER * usual
        return (at_goal < _JAMMED * usual) & is_better_off & (agents["age"] < _LONGEST_WAIT)

    def _smoothed(self, values: Array) -> Array:
        picture = np.zeros(self._shape)
        picture[self._cells] = values
        return gaussian_filter(picture, _RADIUS, mode="constant")[self._cells]
