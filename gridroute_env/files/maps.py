"""The floor of anything that has one."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from designer.toolkit import suggests_keywords
from gridroute_env.files.floors.floor import Floor, read_drawing
from gridroute_env.files.floors.options import Options, options_of
from gridroute_env.files.plans.plan_maps import MapSource, instance_of
from gridroute_env.files.text.formats import drawing_kind
from gridroute_env.files.text.reading import split_member
from gridroute_env.files.text.warning import warn


@suggests_keywords
def load_floor(
    source: MapSource,
    *,
    cell_size: float | None = None,
    crop: Sequence[int] | None = None,
    legend: Mapping[Any, str] | None = None,
) -> Floor:
    """A floor as it is understood: its `grid`, its `marks` and its `unreachable` cells.

    Args:
        source: a picture, in which dark is wall; a CSV or XLSX table, in which #, @ and 1 are
            walls and a letter is a mark; a ROS map's .yaml; or any other map or scenario.
        cell_size: the side of a cell: in pixels for a picture, in metres for a ROS map. It is
            found where the picture was drawn in blocks.
        crop: the part to read, as (left, top, right, bottom): in pixels, or in a table's cells.
        legend: for colours of a picture or fills of a workbook, such as "#4472c4", "red" or
            (68, 114, 196), the mark of their cells: a name, "#" for a wall or "." for none.

    Examples:
        >>> import pathlib, tempfile
        >>> import gridroute_env as gr
        >>> table = pathlib.Path(tempfile.mkdtemp()) / "floor.csv"
        >>> _ = table.write_text("0,0,P\\n0,1,0\\n")
        >>> floor = gr.load_floor(table)
        >>> floor.grid.shape, floor.marks["P"].tolist()
        ((2, 3), [[0, 2]])
    """
    return read_floor(source, options_of(cell_size, crop, legend))


def read_floor(source: MapSource, options: Options, quiet: bool = False) -> Floor:
    """`load_floor`. `quiet` is for a caller that prints the floor, and its warnings with it."""
    name = getattr(source, "name", "floor")
    if isinstance(source, str | os.PathLike):
        if drawing_kind(source):
            floor = read_drawing(source, options, quiet=True)
            for sentence in floor.doubts():
                warn(split_member(source)[0], sentence, quiet)
            return floor
        file, member = split_member(source)
        name = member or Path(file).stem
    options.refuse()
    grid = instance_of(source).grid
    return Floor(name, grid, np.where(grid.free, ".", "#"))
