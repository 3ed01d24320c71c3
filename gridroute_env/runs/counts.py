"""What the robots did in one run, counted by step and by place."""

from typing import NamedTuple

import numpy as np

from designer.toolkit import Array
from gridroute_env.grids.grid import Grid

_BY_STEP = ("reached", "orders", "working", "idle", "refused")


class Counts(NamedTuple):
    """The counts of one run.

    Attributes:
        reached: (steps,) the goals reached in each step.
        orders: (steps,) the orders completed in each.
        working: (steps,) the robots that dwelt at a station.
        idle: (steps,) the others that had no task.
        refused: (steps,) the actions that came to nothing, being illegal or cancelled.
        crossings: (m,) how often each link was crossed.
        waits: (n,) how often a robot with a task stood still in each cell without being held.
        turns: (n,) how often a robot turned there.
    """

    reached: Array
    orders: Array
    working: Array
    idle: Array
    refused: Array
    crossings: Array
    waits: Array
    turns: Array

    def up_to(self, steps: int) -> "Counts":
        """Without the room for steps beyond these."""
        return self._replace(**{name: getattr(self, name)[:steps] for name in _BY_STEP})


def blank_counts(steps: int, grid: Grid) -> Counts:
    """Room for so many steps."""
    sizes = *[steps] * len(_BY_STEP), grid.num_links, len(grid.cells), len(grid.cells)
    return Counts._make(np.zeros(size, np.int64) for size in sizes)
