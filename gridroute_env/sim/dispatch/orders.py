"""The orders that released tasks make up, and how long each has taken."""

from typing import NamedTuple

import numpy as np

from designer.toolkit import Array


class Orders(NamedTuple):
    """(k,) arrays.

    Attributes:
        released: the step at which an order's first line was.
        times: the steps from then until its last line was finished, or else until now.
    """

    released: Array
    times: Array
    is_done: Array

    @property
    def mean_time(self) -> float:
        """Over all, finished or not; 0 if there are none."""
        return float(self.times.sum() / max(len(self.times), 1))

    def share_within(self, limit: float) -> float:
        """The share that took at most so many steps. One that may yet do so is left out."""
        in_time = int((self.is_done & (self.times <= limit)).sum())
        late = int(((self.times > limit) | (~self.is_done & (self.times == limit))).sum())
        return in_time / (in_time + late) if late else 1.0


def orders_of(tasks: Array, now: int) -> Orders:
    """Those of the released `tasks`, which are records of `TASK`, at the step `now`."""
    leaders = np.unique(tasks["leader"])
    ends = np.zeros(len(tasks), np.int64)
    np.maximum.at(ends, tasks["leader"], tasks["finished"])
    released = tasks["released"][leaders].astype(np.int64)
    is_done = tasks["lines_left"][leaders] == 0
    return Orders(released, np.where(is_done, ends[leaders], now) - released, is_done)
