"""A floor as it was understood, from a picture, a table or a ROS map."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np

from designer import InputError
from designer.toolkit import Array, frozen, printable
from gridroute_env.files.floors.floor_picture import read_picture
from gridroute_env.files.floors.floor_table import read_floor_table
from gridroute_env.files.floors.margin import margin_warnings
from gridroute_env.files.floors.options import Options
from gridroute_env.files.floors.ros_map import read_ros_map
from gridroute_env.files.text.formats import drawing_kind
from gridroute_env.files.text.reading import PathName, located, split_member
from gridroute_env.files.text.warning import warn
from gridroute_env.grids.grid import Grid, cell_text
from gridroute_env.pictures.pictured import Pictured
from gridroute_env.pictures.scenes.scene import Scene
from gridroute_env.scenarios.survey import Survey


@dataclass(frozen=True, eq=False, repr=False)
class Floor(Pictured):
    """What `load_floor` returns. `show` and `export` draw it, and `print` gives it as text.

    Attributes:
        grid: its free cells and walls.
        notes: how the file was read, in sentences.
        letters: Internal: (height, width) "." where free, "#" on a wall, or a mark.
        warnings: Internal: those of the notes that tell of a doubtful reading.
        cell_metres: Internal: the side of a cell, for a ROS map.
        origin: Internal: x, y and yaw of its bottom left corner, likewise.
    """

    name: str
    grid: Grid
    letters: Array
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    cell_metres: float | None = None
    origin: tuple[float, ...] | None = None

    @cached_property
    def marks(self) -> Mapping[str, Array]:
        """For each mark on the floor, its (k, 2) cells, row by row."""
        signs = [str(sign) for sign in np.unique(self.letters) if sign not in (".", "#")]
        return {sign: frozen(np.argwhere(self.letters == sign)) for sign in signs}

    @property
    def survey(self) -> Survey:
        """Internal: its frame, and its marks as names."""
        return Survey(origin=self.origin, cell_metres=self.cell_metres, names=self.marks)

    @cached_property
    def unreachable(self) -> Array:
        """(k, 2) the free cells that are cut off from the largest connected part."""
        return frozen(np.delete(self.grid.cells, self.grid.mainland, axis=0))

    def cut_off(self) -> str:
        """Internal: a sentence on the unreachable cells, if there are any."""
        cells = self.unreachable
        if not len(cells):
            return ""
        listed = ", ".join(map(cell_text, cells[:4])) + (", …" if len(cells) > 4 else "")
        return (
            f"{len(cells):,} of its {len(self.grid.cells):,} free cells cannot be reached from "
            f"the rest: {listed}."
        )

    def doubts(self) -> list[str]:
        """Internal: all that a user is warned of."""
        return list(filter(None, [*self.warnings, self.cut_off()]))

    def headline(self) -> tuple[str, str]:
        """Internal: see `Pictured`."""
        height, width = self.grid.shape
        marks = "".join(f", {len(cells):,} marked {sign}" for sign, cells in self.marks.items())
        size = (
            f"{height} rows and {width} columns, with {len(self.grid.cells):,} free cells{marks}."
        )
        return self.name, " ".join(filter(None, [size, *self.notes, self.cut_off()]))

    def scenes(self) -> list[Scene]:
        """Internal: the floor with nobody on it. Marks and unreachable cells are drawn as stops."""
        groups = [(f"marked {sign}", cells) for sign, cells in self.marks.items()]
        if len(self.unreachable):  # A legend names only the first few groups.
            groups.insert(2, ("cannot be reached", self.unreachable))
        height, width = self.grid.shape
        nobody = np.zeros((0, 2), int)
        return [
            Scene(
                self.name,
                self.grid,
                nobody,
                nobody[None],
                summary=f"{height}×{width} cells, {len(self.grid.cells):,} free",
                stops=tuple(cells for _, cells in groups),
                stop_names=tuple(name for name, _ in groups),
            )
        ]

    def __str__(self) -> str:
        longest = max(map(len, self.marks), default=1)
        width = longest + (longest > 1)
        shown = self.letters.tolist() if max(self.grid.shape) <= 200 else []
        rows = ["".join(sign.ljust(width) for sign in row).rstrip() for row in shown]
        return printable("\n".join([*rows, "{}: {}".format(*self.headline())]))

    def __repr__(self) -> str:
        return f"Floor({self.name!r}, {self.grid!r})"


def read_drawing(path: PathName, options: Options, quiet: bool = False) -> Floor:
    """The floor in a picture, a table or a ROS map. Unless `quiet`, its warnings are given."""
    file, sheet = split_member(path)
    with located(file):
        kind = drawing_kind(path)
        if kind == "table":
            reading = read_floor_table(file, sheet, options)
        else:
            reading = (read_picture if kind == "picture" else read_ros_map)(file, options)
        letters = reading.letters
        if (letters == "#").all():
            raise InputError(" ".join(["it has no free cell.", *reading.notes, *reading.warnings]))
    warnings = (*reading.warnings, *([] if options.crop else margin_warnings(reading)))
    name = sheet or Path(file).stem
    notes = *reading.notes, *warnings
    frame = reading.cell_metres, reading.origin
    floor = Floor(name, Grid(letters != "#"), frozen(letters), notes, warnings, *frame)
    for sentence in () if quiet else floor.doubts():
        warn(file, sentence)
    return floor
