"""The kinds of stop that a picture tells apart."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from designer.toolkit import Array
from gridroute_env.grids.grid import Grid
from gridroute_env.pictures.surfaces.themes import LIGHT

_ORDINALS = ("first", "second", "third", "fourth", "fifth")
_DENSE = 0.1  # of the free cells. Frames round more than this would drown the lanes.


class StopKind(NamedTuple):
    """(k, 2) cells. Each has a frame or, where they are `dense`, only a folded corner."""

    name: str
    cells: Array
    dense: bool


def stop_kinds(grid: Grid, groups: Sequence[Array], names: Sequence[str]) -> list[StopKind]:
    """A kind for each group. Where the colours run out, the last kind holds all the rest."""
    colours = len(LIGHT.stops)
    alone = len(groups) if len(groups) <= colours else colours - 1
    named = []
    for k in range(alone):
        usual = "stops" if len(groups) == 1 else f"{_ORDINALS[k]} stop of a task"
        named.append((names[k] if k < len(names) and names[k] else usual, groups[k]))
    if rest := groups[alone:]:
        named.append((f"{len(rest):,} more groups of stops", np.vstack(rest)))
    kinds = []
    for name, listed in named:
        cells = np.unique(listed, axis=0)
        kinds.append(StopKind(name, cells, len(cells) > _DENSE * len(grid.cells)))
    return kinds
