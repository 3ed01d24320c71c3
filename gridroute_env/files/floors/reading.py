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
    """

    letters: Array
    rows: Array
    columns: Array
    notes: list[str]
    warnings: list[str]
