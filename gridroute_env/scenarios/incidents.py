"""What goes wrong during an episode: cells that close, and robots that break down."""

from collections.abc import Sized
from dataclasses import dataclass
from typing import Any

import numpy as np

from designer import InputError
from designer.toolkit import Array, assign, count, suggests_keywords
from gridroute_env.grids.grid import Grid, cell_text
from gridroute_env.scenarios.fleet import cell_list
from gridroute_env.scenarios.layout import why_no_node
from gridroute_env.scenarios.settings import whole

NEVER = 2**31 - 1  # The step at which an incident without a length ends.


@suggests_keywords
@dataclass(frozen=True, kw_only=True)
class Incident:
    """Some `cells` close, or one `robot` stops where it stands.

    >>> Incident(cells=[(2, 6), (2, 7)], start=300, steps=600)
    Incident(cells=((2, 6), (2, 7)), robot=None, start=300, steps=600)

    Attributes:
        cells: each (row, column). Walls among them are ignored.
        robot: its number, from 0.
        start: the steps that are made before it begins.
        steps: how long it lasts; by default, to the end of the episode.
    """

    cells: Any = ()
    robot: int | None = None
    start: int = 0
    steps: int | None = None

    def __post_init__(self) -> None:
        has_cells = not (isinstance(self.cells, list | tuple) and not self.cells)
        if has_cells == (self.robot is not None):
            raise InputError("an incident has either cells that close, or a robot that stops")
        cells = cell_list(self.cells, "cells").tolist() if has_cells else []
        assign(self, cells=tuple(map(tuple, cells)), start=count(whole(self.start), "start"))
        if self.robot is not None:
            assign(self, robot=count(whole(self.robot), "robot"))
        if self.steps is not None:
            assign(self, steps=count(whole(self.steps), "steps", least=1))

    @property
    def end(self) -> int:
        """Internal: the steps that have been made when it is over."""
        return NEVER if self.steps is None else min(self.start + self.steps, NEVER)

    def given(self) -> dict[str, Any]:
        """Internal: the fields that say something."""
        return {name: value for name, value in vars(self).items() if value not in (None, ())}


def checked_incidents(given: Any, grid: Grid, agents: int) -> tuple[Incident, ...]:
    """`given`, if each is an `Incident` that fits the map and the agents."""
    if not (isinstance(given, list | tuple) and all(isinstance(one, Incident) for one in given)):
        raise InputError(f"incidents must be a list of Incident, not {given!r:.60}")
    for incident in given:
        if incident.robot is None:
            nodes_to_close(grid, incident.cells)
        elif incident.robot >= agents:
            raise InputError(
                f"an incident stops robot {incident.robot}, but the robots are 0 to {agents - 1}"
            )
    return tuple(given)


def nodes_to_close(grid: Grid, given: Any) -> Array:
    """The nodes of one cell or of several. An area may take in walls, but not only walls."""
    given = list(given) if isinstance(given, set | frozenset) else given
    if isinstance(given, Sized) and not len(given):
        return np.zeros(0, np.int64)
    cells = cell_list(given, "cells")
    nodes = grid.node(cells)
    is_outside = ((cells < 0) | (cells >= grid.shape)).any(axis=1)
    for cell in cells[is_outside | (nodes < 0).all()]:
        raise InputError(
            f"the cell {cell_text(cell)} is {why_no_node(grid, cell)}; a cell is (row, column)"
        )
    return np.unique(nodes[nodes >= 0])
