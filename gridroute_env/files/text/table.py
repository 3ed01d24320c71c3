"""A table whose every cell is text."""

from collections.abc import Mapping
from typing import NamedTuple

from designer import InputError

# A formula with no saved value is this sign, which no file's text can hold, and its cell's name.
UNSAVED = "\0"


class Row(NamedTuple):
    """`line` is that of the file, or the row's number in a workbook."""

    line: int
    cells: list[str]


class Table(NamedTuple):
    """Rows may differ in length. Only a workbook's table has the other fields.

    Attributes:
        extent: the rows and columns that the sheet claims.
        fills: by line and index of column, each filled cell's colour, if they were asked for.
    """

    rows: list[Row]
    sheet: str = ""
    extent: tuple[int, int] = (0, 0)
    fills: Mapping[tuple[int, int], tuple[int, ...]] = {}

    def place(self, line: int, column: int) -> str:
        """For messages: a workbook's cell as C7, or else the index of the column."""
        if not self.sheet:
            return f"column {column}"
        from openpyxl.utils import get_column_letter  # It is slow to load.

        return f"{get_column_letter(column + 1)}{line}"

    def refuse_unsaved(self, cell: str) -> None:
        """For a cell whose value is needed."""
        if cell.startswith(UNSAVED):
            raise InputError(
                f"the formula in {cell[1:]} of the sheet {self.sheet!r} has no saved value; open "
                "the workbook in a spreadsheet, recalculate it and save it"
            )
