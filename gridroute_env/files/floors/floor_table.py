"""A floor that is drawn in a table: one value for each cell."""

import re
from functools import lru_cache
from string import ascii_uppercase

import numpy as np

from designer import InputError
from designer.toolkit import Array
from gridroute_env.files.text.reading import PathName
from gridroute_env.files.text.tables import Row, Table, read_tables
from gridroute_env.grids.limits import check_cells

_LEGEND = "an empty cell, . and 0 are free, #, @ and 1 are walls, and one letter is a mark"


def read_floor_table(path: PathName, sheet: str | None = None) -> tuple[Array, list[str]]:
    """(height, width) letters, of which # is a wall, and notes. The first sheet with a floor."""
    errors, passed = [], []
    tables = read_tables(path, sheet)
    for table in tables:
        try:
            letters = _letters(table)
        except InputError as error:
            if any(any(row.cells) for row in table.rows):
                errors.append(f"{error} (sheet {table.sheet!r})" if table.sheet else str(error))
            if _mostly_cells(table):  # A floor with a slip must not yield to a later sheet.
                raise InputError(errors[-1]) from None
            passed.append(table.sheet)
            continue
        notes = [f"The floor is the sheet {table.sheet!r}."] if passed else []
        if table.sheet and not (letters == "#").any():
            notes.append("It has no wall. Colours are not read: write # in each wall.")
        return letters, notes
    raise InputError(errors[0] if errors else f"it has no values (colours are not read); {_LEGEND}")


@lru_cache(maxsize=1024)
def _sign(cell: str) -> str | None:
    """ ".", "#" or a mark; "" for an empty cell; `None` for what is no cell of a floor."""
    cell = cell.removeprefix("'").strip("\u200b")
    if cell == "." or re.fullmatch(r"0([.,]0*)?([eE][-+]?0+)?", cell):
        return "."
    if cell in ("#", "@") or re.fullmatch(r"1([.,]0*)?([eE][-+]?0+)?", cell):
        return "#"
    return cell if not cell or (len(cell) == 1 and cell.isalpha()) else None


def _mostly_cells(table: Table) -> bool:
    signs = [_sign(cell) for row in table.rows[:200] for cell in row.cells if cell]
    return len(signs) > 3 and 5 * signs.count(None) < len(signs)


def _letters(table: Table) -> Array:
    rows = _without_captions(table.rows)
    if all(len(cells) == 1 and re.fullmatch("[01]+", cells[0]) for _, cells in rows):
        rows = [Row(line, list(cells[0])) for line, cells in rows]
    rows = _without_numbering(rows)
    if not any(any(row.cells) for row in rows) and (table.sheet or not rows):
        raise InputError(f"it has no floor; {_LEGEND}")
    width = max(len(row.cells) for row in rows)
    check_cells(len(rows), width)
    signs = np.full((len(rows), width), "")
    for k, (line, cells) in enumerate(rows):
        own = [_sign(cell) for cell in cells]
        if None in own:
            column = own.index(None)
            raise InputError(
                f"line {line}: {cells[column]!r:.40} in column {column} is no cell of a floor; "
                + _LEGEND
            )
        signs[k, : len(own)] = own
    written = signs != ""
    core = signs[written.any(axis=1)][:, written.any(axis=0)]
    if (core == ".").any() and (core != "").all():
        return core  # Every cell is written out, so empty rows and columns are only padding.
    if (core == ".").any() and not table.sheet:
        _check_lengths(rows)
    if table.sheet and len(rows) == len(table.rows):
        signs = _to_the_sheets_edge(signs, table.extent)
    return np.where(signs == "", ".", signs)


def _without_captions(rows: list[Row]) -> list[Row]:
    """Drop a title above the floor and a legend below it, with the empty rows that part them."""

    def is_caption(row: Row) -> bool:
        values = set(row.cells) - {""}  # A merged title repeats its text.
        words = [value for value in values if len(value) > 3 and re.search(r"[^\W\d]", value)]
        return (
            bool(words) and len(values) <= 2 and sum(_sign(c) in (".", "#") for c in row.cells) < 2
        )

    drawn = [k for k, row in enumerate(rows) if any(row.cells) and not is_caption(row)]
    if not drawn:
        return rows
    first = drawn[0] if any(any(row.cells) for row in rows[: drawn[0]]) else 0
    last = drawn[-1] if any(any(row.cells) for row in rows[drawn[-1] + 1 :]) else len(rows)
    return rows[first : last + 1]


def _without_numbering(rows: list[Row]) -> list[Row]:
    """Drop the numbers of rows and columns, as pandas writes them and people add them."""

    def counts(cells: list[str]) -> bool:
        numbers = [[str(k + first) for k in range(len(cells))] for first in (0, 1)]
        return "2" in cells and cells in numbers  # A 2 is no cell of a floor.

    if not rows:
        return rows
    heading = [cell for cell in rows[0].cells if cell]
    firsts = ["".join(row.cells[:1]) for row in rows]
    lettered = counts(firsts[1:]) and heading[:3] == list(ascii_uppercase[:3])
    if counts(heading) or lettered or (counts(firsts[1:]) and not firsts[0]):
        rows = rows[1:]
        firsts = firsts[1:]
    return [Row(line, cells[1:]) for line, cells in rows] if counts(firsts) else rows


def _check_lengths(rows: list[Row]) -> None:
    """Where free cells are written out, a short row has lost some."""
    lengths = [len(row.cells) for row in rows]
    usual = max(lengths, key=lengths.count)
    for line, cells in rows:
        if any(cells[usual:]) or (any(cells) and len(cells) < usual):
            raise InputError(f"line {line}: this row has {len(cells)} cells, and most have {usual}")


def _to_the_sheets_edge(signs: Array, extent: tuple[int, int]) -> Array:
    """A sheet stores no empty cells, so its `extent` tells of free ones, unless a wall ends it."""
    rows, columns = np.nonzero(signs != "")
    used = signs[: rows.max() + 1, : columns.max() + 1]
    walled_below = (used[-1, columns.min() :] == "#").all()
    walled_right = (used[rows.min() :, -1] == "#").all()
    if walled_below and walled_right:
        return used
    shape = np.maximum(signs.shape, extent).tolist()
    check_cells(*shape)
    whole = np.full(shape, "")
    whole[: len(signs), : signs.shape[1]] = signs
    return whole
