"""Titles such as WH-01 and headings such as V1, V2, V3, which look like numbered marks."""

import re

from gridroute_env.files.floors.table_cells import floor_rows, sign_of
from gridroute_env.files.text.formats import NUMBERED_MARK
from gridroute_env.files.text.table import Row, Table

_OF_PROGRAMS = ("v", "x", "col")  # How R and others begin the names of columns.
_AS_MARKS = "To read it as floor, give a crop that holds it."


def with_plain_headings(table: Table, is_cropped: bool) -> tuple[Table, list[str]]:
    """The table with such rows rewritten as plain titles and numbers, and warnings.

    Within a crop, a row that is in doubt stays floor.
    """
    rows = [row for row in floor_rows(table, dict.fromkeys(table.fills, "#"))[0] if any(row.cells)]
    if len(rows) < 2:
        return table, []
    plain: dict[int, list[str]] = {}
    warnings = []
    titles = [(row, name) for row in (rows[0], rows[-1]) if (name := _lone_name(row))]
    is_written_out = _are_written_out([row for row in rows if all(row != t for t, _ in titles)])
    for (line, cells), name in titles:
        is_long = len(name) > 3
        is_lone = cells.count(name) == 1 and line == rows[0].line and not is_cropped
        if is_written_out and (is_long or is_lone):
            plain[line] = [cell and f"Title {cell}" for cell in cells]
            if not is_long:
                warnings.append(f"Row {line} has only {name}, so it is a title. {_AS_MARKS}")
        elif is_long and not is_cropped:
            warnings.append(
                f"Row {line} has only {name}, which is read as a mark. If it is a title, leave it "
                "out with crop."
            )
    if prefix := _prefix_of_numbering(rows, table):
        line, cells = rows[0]
        is_sure = prefix.lower() in _OF_PROGRAMS
        if is_sure or not is_cropped:
            plain[line] = [cell.removeprefix(prefix) for cell in cells]
        if not (is_sure or is_cropped):
            warnings.append(f"Row {line} is taken to number the columns. {_AS_MARKS}")
    rewritten = [Row(line, plain.get(line, cells)) for line, cells in table.rows]
    return table._replace(rows=rewritten), warnings


def _lone_name(row: Row) -> str:
    """The row's only value, if that is a numbered name. A merged title repeats its text."""
    name, *others = set(row.cells) - {""}
    return name if not others and re.fullmatch(NUMBERED_MARK, name) else ""


def _are_written_out(rows: list[Row]) -> bool:
    """Whether all rows fill the same two or more columns, and free cells are among them."""
    filled = {tuple(k for k, cell in enumerate(row.cells) if cell) for row in rows}
    has_free = any(sign_of(cell) == "." for row in rows for cell in row.cells)
    return has_free and len(filled) == 1 and len(filled.pop()) > 1


def _prefix_of_numbering(rows: list[Row], table: Table) -> str:
    """The X of a first row X1 … Xn that has a name for every column."""
    names = [cell for cell in rows[0].cells if cell]
    prefix = names[0][:-1]
    counted = [[f"{prefix}{k + first}" for k in range(len(names))] for first in (0, 1)]
    if names not in counted or prefix[-1:].isdigit() or f"{prefix}2" not in names:
        return ""
    used = {k for row in rows[1:] for k, cell in enumerate(row.cells) if cell}
    used |= {k for _, k in table.fills}
    has_numbered_rows = any(row.cells[0] == "2" for row in rows)
    return prefix if len(names) + has_numbered_rows > max(used) - min(used) else ""
