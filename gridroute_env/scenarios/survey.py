"""Where a floor lies in the world, and what its places are called. No run depends on either."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from designer import InputError
from designer.toolkit import Array, assign, finite, number
from gridroute_env.grids.grid import Cell, Grid
from gridroute_env.pictures.scenes.stops import StopKind
from gridroute_env.scenarios.fleet import cell_list


@dataclass(frozen=True, kw_only=True)
class Survey:
    """The [survey] table of a scenario file.

    Attributes:
        origin: x and y in metres of the floor's bottom left corner, and its yaw in radians.
        cell_metres: the side of a cell, as a map with a scale gives it.
        names: the cells of each named place.
    """

    origin: tuple[float, ...] | None = None
    cell_metres: float | None = None
    names: Mapping[str, Any] = field(default_factory=dict)

    def __post_init__(self) -> None:
        if self.origin is not None:
            origin = finite(self.origin, "origin")
            if origin.shape not in ((2,), (3,)):
                raise InputError(f"origin must be [x, y] or [x, y, yaw], not {self.origin!r:.40}")
            if (np.abs(origin[2:]) > 2 * np.pi + 0.01).any():
                raise InputError(f"origin: the yaw is in radians, and {origin[2]:g} is over a turn")
            assign(self, origin=(*origin.tolist(), 0.0)[:3])
        if self.cell_metres is not None:
            assign(self, cell_metres=number(self.cell_metres, "cell_metres", positive=True))
        if not isinstance(self.names, Mapping):
            raise InputError(
                f"names must be a table, as in {{P1 = [0, 4]}}, not {self.names!r:.40}"
            )
        cells = {
            str(name): cell_list(given, "names", name=f"the place {name!r}").tolist()
            for name, given in self.names.items()
        }
        assign(self, names=cells)

    def given(self) -> dict[str, Any]:
        """The fields that say something, as plain data."""
        return {name: value for name, value in vars(self).items() if value}

    def on(self, grid: Grid) -> "Survey":
        """Without the named cells that are not free on `grid`."""
        free = {name: [c for c in own if grid.node(c) >= 0] for name, own in self.names.items()}
        return replace(self, names={name: cells for name, cells in free.items() if cells})

    def with_stops(self, kinds: Iterable[StopKind]) -> "Survey":
        """With the names of those kinds of stop that are few, and have no name here yet."""
        named = {tuple(cell) for cells in self.names.values() for cell in cells}
        more = {
            kind.name: kind.cells
            for kind in kinds
            if not (kind.dense or named.issuperset(map(tuple, kind.cells.tolist())))
        }
        return replace(self, names={**more, **self.names})

    def places(self, grid: Grid) -> dict[str, Cell]:
        """One free cell for each name. The cells that share a name get numbers, as P-1 and P-2."""
        places: dict[str, Cell] = {}
        for name, cells in self.names.items():
            for k, cell in enumerate(cells, 1):
                own = name if len(cells) == 1 else f"{name}-{k}"
                while own != name and own in self.names:
                    own += "'"
                if grid.node(cell) >= 0:
                    places[own] = tuple(cell)
        return places

    def positions(self, grid: Grid, cell_metres: float) -> Array:
        """(n, 2) x and y of the middle of each free cell."""
        left, bottom, yaw = self.origin or (0.0, 0.0, 0.0)
        rows, columns = grid.cells.T
        offsets = cell_metres * (columns + 0.5 + 1j * (grid.shape[0] - rows - 0.5))
        turned = offsets * np.exp(1j * yaw)
        return np.column_stack([left + turned.real, bottom + turned.imag])


def names_of_marks(letters: Array, marks: Iterable[str]) -> dict[str, Array]:
    """The (k, 2) cells of each of these `marks` that is among the (height, width) `letters`."""
    cells = {str(mark): np.argwhere(letters == mark) for mark in marks}
    return {mark: own for mark, own in cells.items() if len(own)}
