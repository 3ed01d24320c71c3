"""Where the walks of agents meet."""

import numpy as np

from designer.toolkit import Array


def collisions_of(nodes: Array, goals: Array) -> Array:
    """(k, 4) the step, the two nodes and the number of pairs of each collision.

    `nodes` is (steps + 1, p). A collision in one cell has the same node twice, a swap two nodes.
    """
    before, after, size = nodes[:-1], nodes[1:], int(nodes.max()) + 1
    step, agent = np.nonzero(before != goals)
    tail, head = before[step, agent], after[step, agent]
    cells, crowd = np.unique(step * size + head, return_counts=True)
    met = np.column_stack([cells // size + 1, cells % size, cells % size, crowd * (crowd - 1) // 2])
    pairs = (step * size + np.minimum(tail, head)) * size + np.maximum(tail, head)
    links, link = np.unique(pairs, return_inverse=True)
    swaps = np.bincount(link, tail < head, len(links)) * np.bincount(link, tail > head, len(links))
    swapped = np.column_stack([links // size**2 + 1, links // size % size, links % size, swaps])
    events = np.vstack([met, swapped]).astype(np.int64)
    events = events[events[:, 3] > 0]
    return events[np.argsort(events[:, 0], kind="stable")]
