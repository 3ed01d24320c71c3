"""What the reader of a drawing returns."""

from typing import NamedTuple

from designer.toolkit import Array


class Reading(NamedTuple):
    """A drawing as cells.

    Attributes:
        letters: (height, width) "." where free, "#" on a wall, or a mark.
        rows, columns: where each begins, and where the last ends, in the units of `crop`.
        notes: how it was read.
        warnings: what may not be as its author meant it.
        cell_metres: the side of a cell, if the drawing has a scale.
        origin: x, y and yaw of the floor's bottom left corner, if it has a frame.
    """

    letters: Array
    rows: Array
    columns: Array
    notes: list[str]
    warnings: list[str]
    cell_metres: float | None = None
    origin: tuple[float, ...] | None = None
