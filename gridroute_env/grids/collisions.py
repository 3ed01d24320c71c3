"""Where the walks of agents meet."""

import numpy as np

from designer.toolkit import Array

_CHUNK = 1_000_000  # agent-steps at a time


def collisions_of(nodes: Array, goals: Array | int = -1) -> Array:
    """(k, 4) the step, the two nodes and the number of pairs of each collision.

    `nodes` is (steps + 1, p). An agent that stands on its entry in `goals` has left the map.
    A collision in one cell has the same node twice, a swap two nodes.
    """
    size = int(nodes.max(initial=0)) + 1
    stride = max(_CHUNK // max(nodes.shape[1], 10), 1)
    found: list[Array] = [np.zeros((0, 4), np.int64)]
    for first in range(0, len(nodes) - 1, stride):
        part = nodes[first : first + stride + 1].astype(np.int64)
        found.append(_collisions(part[:-1], part[1:], goals, size) + (first, 0, 0, 0))
    return np.vstack(found)


def _collisions(before: Array, after: Array, goals: Array | int, size: int) -> Array:
    edges = np.minimum(before, after) * size + np.maximum(before, after)
    # Most steps of most episodes are clean, which one sort of each shows.
    suspect = _repeats(after) | _repeats(edges)
    step, agent = np.nonzero((before != goals) & suspect[:, None])
    tail = before[step, agent]
    head = after[step, agent]
    cells, crowd = np.unique(step * size + head, return_counts=True)
    met = np.column_stack([cells // size + 1, cells % size, cells % size, crowd * (crowd - 1) // 2])
    links, link = np.unique(step * size**2 + edges[step, agent], return_inverse=True)
    swaps = np.bincount(link, tail < head, len(links)) * np.bincount(link, tail > head, len(links))
    swapped = np.column_stack([links // size**2 + 1, links // size % size, links % size, swaps])
    events = np.vstack([swapped, met]).astype(np.int64)
    events = events[events[:, 3] > 0]
    return events[np.argsort(events[:, 0], kind="stable")]


def _repeats(rows: Array) -> Array:
    return (np.diff(np.sort(rows, axis=1), axis=1) == 0).any(axis=1)
