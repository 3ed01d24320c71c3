"""The released tasks that no robot has picked up yet. script/recording.js counts them alike."""

import numpy as np

from designer.toolkit import Array

_STRETCHES = 20  # In a run.
_PEAK = 2  # Times the mean rate of release.


def waiting_tasks(backlog: Array, step: int) -> tuple[Array, Array]:
    """The (k, 2) cells at which tasks of a scene's `backlog` wait at `step`, and how many do."""
    released, opened = backlog[:, :2].T
    cells = backlog[(released <= step) & (step < opened), 2:]
    return np.unique(cells, axis=0, return_counts=True)


def peak_of(backlog: Array, steps: int) -> int | None:
    """The step at which the densest stretch of releases ends, if it stands out from the rest."""
    released = np.sort(backlog[:, 0][(backlog[:, 0] > 0) & (backlog[:, 0] <= steps)])
    within = np.arange(len(released)) - np.searchsorted(released, released - steps / _STRETCHES)
    stands_out = within.max(initial=0) > _PEAK * len(released) / _STRETCHES
    return int(released[within.argmax()]) if stands_out else None
