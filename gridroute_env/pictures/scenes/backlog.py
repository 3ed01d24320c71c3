"""The released tasks that no robot has picked up yet. script/recording.js counts them alike."""

import numpy as np

from designer.toolkit import Array


def waiting_tasks(backlog: Array, step: int) -> tuple[Array, Array]:
    """The (k, 2) cells at which tasks of a scene's `backlog` wait at `step`, and how many do."""
    released, opened = backlog[:, :2].T
    cells = backlog[(released <= step) & (step < opened), 2:]
    return np.unique(cells, axis=0, return_counts=True)
