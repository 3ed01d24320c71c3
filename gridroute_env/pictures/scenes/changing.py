"""What changes under a fleet while it runs: the demand, the prices and the announced routes."""

from typing import NamedTuple

import numpy as np

from designer.toolkit import Array
from gridroute_env.grids.grid import STEPS


class Hotspots(NamedTuple):
    """Moving demand: (periods, count, 2) centre cells, each set of which lasts `every` steps."""

    centres: Array
    width: float
    every: int

    def at(self, time: float) -> Array:
        """(count, 2) the centres at `time`."""
        return self.centres[min(int(time) // self.every, len(self.centres) - 1)]


class LivePrices(NamedTuple):
    """(k, m) the whole link prices, b + C x, in any one unit, from each of (k,) rising `steps`."""

    steps: Array
    prices: Array

    def frame_at(self, time: float) -> int:
        """The index of the prices that hold at `time`."""
        return max(int(np.searchsorted(self.steps, time, "right")) - 1, 0)

    def mean(self) -> "LivePrices":
        """One frame, with the mean of all."""
        return LivePrices(self.steps[:1], self.prices.mean(axis=0, dtype=float, keepdims=True))


class Announcements(NamedTuple):
    """The routes that robots announced, in the order of time. Some robots may be left out.

    Attributes:
        steps: (k,) when. A route starts at its robot's cell in `positions[step]`.
        agents: (k,) who.
        lengths: (k,) the number of moves in each route.
        moves: all routes' moves, end to end: 1 up, 2 down, 3 left, 4 right.
    """

    steps: Array
    agents: Array
    lengths: Array
    moves: Array

    def ahead(self, agent: int, time: float, positions: Array) -> Array:
        """(k, 2) the agent's last route up to `time`, less the part that it has put behind it."""
        own = np.flatnonzero((self.agents == agent) & (self.steps <= time))
        if not len(own):
            return np.zeros((0, 2), int)
        latest = own[-1]
        first = int(self.lengths[:latest].sum())
        moves = self.moves[first : first + int(self.lengths[latest])]
        cells = np.cumsum(np.vstack([positions[self.steps[latest], agent], STEPS[moves]]), axis=0)
        visited = positions[self.steps[latest] : int(time) + 1, agent]
        passed = (cells[:, None] == visited).all(axis=2).any(axis=1)
        return cells[np.flatnonzero(passed)[-1] :]
