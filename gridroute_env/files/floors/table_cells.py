"""Which part of a table is the floor, and what each of its values stands for."""

import re
from collections import Counter
from functools import lru_cache
from string import ascii_uppercase

import numpy as np

from designer import InputError
from designer.toolkit import Array
from gridroute_env.files.text.formats import NUMBERED_MARK
from gridroute_env.files.text.table import UNSAVED, Row, Table
from gridroute_env.grids.limits import check_cells

SIGNS = (
    "an empty cell, . and 0 are free, #, @ and 1 are walls, and a letter or a name such as P1 is "
    "a mark"
)
Painted = dict[tuple[int, int], str]  # By line and index of column, what a fill stands for.


@lru_cache(maxsize=1024)
def sign_of(cell: str) -> str | None:
    """ ".", "#" or a mark; "" for an empty cell; `None` for what is no cell of a floor."""
    cell = cell.removeprefix("'").strip("\u200b")
    if cell == "." or re.fullmatch(r"0([.,]0*)?([eE][-+]?0+)?", cell):
        return "."
    if cell in ("#", "@") or re.fullmatch(r"1([.,]0*)?([eE][-+]?0+)?", cell):
        return "#"
    is_mark = (len(cell) == 1 and cell.isalpha()) or re.fullmatch(NUMBERED_MARK, cell)
    return cell if not cell or is_mark else None


def mostly_cells(table: Table) -> bool:
    """Whether a table is meant as a floor. Numbered marks do not tell, since logs have them too."""
    cells = [cell for row in table.rows[:200] for cell in row.cells if cell]
    signs = ["." if cell.startswith(UNSAVED) else sign_of(cell) for cell in cells]
    signs = [sign for sign in signs if len(sign or "") < 2]
    return len(signs) > 3 and 5 * signs.count(None) < len(signs)


def has_written_walls(table: Table) -> bool:
    """Whether a value stands for a wall. The 1 that numbers a row or a column does not."""
    rows = _without_numbering(_without_captions(table, {}))[0]
    return any(sign_of(cell) == "#" for row in rows for cell in row.cells)


def signs_of(table: Table, painted: Painted) -> tuple[Array, bool]:
    """(height, width) the signs, with "" where empty, and whether they start at the first row."""
    rows = _without_captions(table, painted)
    if all(len(cells) == 1 and re.fullmatch("[01]+", cells[0]) for _, cells in rows):
        rows = [Row(line, list(cells[0])) for line, cells in rows]
    rows, skipped = _without_numbering(rows)
    index = {row.line: k for k, row in enumerate(rows)}
    inside = {
        (index[line], k - skipped): sign
        for (line, k), sign in painted.items()
        if line in index and k >= skipped
    }
    if not (inside or any(any(row.cells) for row in rows)) and (table.sheet or not rows):
        raise InputError(f"it has no floor; {SIGNS}")
    width = max([len(row.cells) for row in rows] + [k + 1 for _, k in inside])
    check_cells(len(rows), width)
    signs = np.full((len(rows), width), "", object)
    for k, (line, cells) in enumerate(rows):
        own = [sign_of(cell) for cell in cells]
        if None in own:
            column = own.index(None)
            table.refuse_unsaved(cells[column])
            raise InputError(
                f"line {line}: {cells[column]!r:.40} in column {column} is no cell of a floor; "
                + SIGNS
            )
        signs[k, : len(own)] = own
    for place, sign in inside.items():
        signs[place] = sign
    signs = signs.astype(str)
    if np.char.str_len(signs).min() > 1:
        raise InputError(f"it has only names, as a log has; {SIGNS}")
    if not table.sheet and (signs == ".").any() and not is_written_out(signs):
        _check_lengths(rows)
    return signs, len(rows) == len(table.rows)


def is_written_out(signs: Array) -> bool:
    """Whether free cells are written too, and only whole rows and columns are empty."""
    written = signs != ""
    core = signs[written.any(axis=1)][:, written.any(axis=0)]
    return bool((core == ".").any() and (core != "").all())


def _without_captions(table: Table, painted: Painted) -> list[Row]:
    """Drop a title above the floor and a legend below it, with the empty rows that part them."""
    rows = table.rows
    fills = Counter(line for line, _ in painted)

    def is_caption(row: Row) -> bool:
        values = set(row.cells) - {""}  # A merged title repeats its text.
        words = [
            value
            for value in values
            if len(value) > 3
            and re.search(r"[^\W\d]", value)
            and not (sign_of(value) or value.startswith(UNSAVED))
        ]
        if not words or len(values) > 2:
            return False
        is_banner = (row.line, row.cells.index(words[0])) in table.fills
        cells = sum(sign_of(cell) in (".", "#") for cell in row.cells)
        return cells + (0 if is_banner else fills[row.line]) < 2

    drawn = [
        k
        for k, row in enumerate(rows)
        if (any(row.cells) or fills[row.line]) and not is_caption(row)
    ]
    if not drawn:
        return rows
    first = drawn[0] if any(any(row.cells) for row in rows[: drawn[0]]) else 0
    last = drawn[-1] if any(any(row.cells) for row in rows[drawn[-1] + 1 :]) else len(rows)
    return rows[first : last + 1]


def _without_numbering(rows: list[Row]) -> tuple[list[Row], int]:
    """Drop the numbers of rows and columns, as pandas writes them and people add them.

    Returns the rows, and how many columns they lost.
    """

    def counts(cells: list[str]) -> bool:
        numbers = [[str(k + first) for k in range(len(cells))] for first in (0, 1)]
        return "2" in cells and cells in numbers  # A 2 is no cell of a floor.

    if not rows:
        return rows, 0
    heading = [cell for cell in rows[0].cells if cell]
    firsts = ["".join(row.cells[:1]) for row in rows]
    lettered = counts(firsts[1:]) and heading[:3] == list(ascii_uppercase[:3])
    if counts(heading) or lettered or (counts(firsts[1:]) and not firsts[0]):
        rows = rows[1:]
        firsts = firsts[1:]
    return ([Row(line, cells[1:]) for line, cells in rows], 1) if counts(firsts) else (rows, 0)


def _check_lengths(rows: list[Row]) -> None:
    """Where free cells are written out, a short row has lost some."""
    lengths = [len(row.cells) for row in rows]
    usual = max(lengths, key=lengths.count)
    for line, cells in rows:
        if any(cells[usual:]) or (any(cells) and len(cells) < usual):
            raise InputError(f"line {line}: this row has {len(cells)} cells, and most have {usual}")
