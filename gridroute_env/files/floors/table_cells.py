"""Which part of a table is the floor, and what each of its values stands for."""

import re
from collections import Counter
from functools import lru_cache
from string import ascii_uppercase
from typing import NamedTuple

import numpy as np

from designer import InputError
from designer.toolkit import Array
from gridroute_env.files.floors.options import Box
from gridroute_env.files.text.formats import NUMBERED_MARK
from gridroute_env.files.text.table import UNSAVED, Row, Table
from gridroute_env.grids.limits import check_cells

SIGNS = (
    "an empty cell, . and 0 are free, #, @ and 1 are walls, and a letter or a name such as P1 is "
    "a mark"
)
Painted = dict[tuple[int, int], str]  # By line and index of column, what a fill stands for.


class Signs(NamedTuple):
    """(height, width) `cells`, with "" where empty, and their rows and columns in the table."""

    cells: Array
    rows: Array
    columns: Array

    def part(self, rows: Array, columns: Array) -> "Signs":
        """The rows and columns with these indices."""
        return Signs(self.cells[np.ix_(rows, columns)], self.rows[rows], self.columns[columns])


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


def cropped(table: Table, crop: Box) -> Table:
    """The cells within `crop`, counted as the file has them. Rows keep their lines."""
    rows = table.rows
    if not table.sheet and all(len(cells) == 1 for _, cells in rows):
        rows = [_split_digits(row) for row in rows]
    height = max([table.extent[0], *(line for line, _ in [*rows, *table.fills])])
    widths = [len(cells) for _, cells in rows] + [k + 1 for _, k in table.fills]
    crop.check_within(height, max([table.extent[1], *widths]), "cells")
    left, top, right, bottom = crop
    return Table(
        [Row(line, cells[left:right]) for line, cells in rows if top < line <= bottom],
        table.sheet,
        (bottom - top, right - left),
        {
            (line, k - left): fill
            for (line, k), fill in table.fills.items()
            if top < line <= bottom and left <= k < right
        },
    )


def floor_rows(table: Table, painted: Painted) -> tuple[list[Row], int]:
    """The rows without captions and numbering, and how many columns they lost."""
    rows = _without_captions(table, painted)
    if all(map(_is_digits, rows)):
        rows = [_split_digits(row) for row in rows]
    return _without_numbering(rows)


def _is_digits(row: Row) -> bool:
    return len(row.cells) == 1 and bool(re.fullmatch("[01]+", row.cells[0]))


def _split_digits(row: Row) -> Row:
    return Row(row.line, list(row.cells[0])) if _is_digits(row) else row


def written_signs(table: Table) -> dict[int, set[str]]:
    """By line, the signs that values stand for. The 1 that numbers a row or a column is none."""
    rows = floor_rows(table, {})[0]
    found = {line: {sign for cell in set(cells) if (sign := sign_of(cell))} for line, cells in rows}
    return {line: signs for line, signs in found.items() if signs}


def signs_of(table: Table, painted: Painted, left: int) -> Signs:
    """The floor's signs. The table has lost `left` columns to a crop."""
    rows, skipped = floor_rows(table, painted)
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
            place = table.place(line, left + skipped + column)
            raise InputError(
                f"line {line}: {cells[column]!r:.40} in {place} is no cell of a floor; {SIGNS}"
            )
        signs[k, : len(own)] = own
    for cell, sign in inside.items():
        signs[cell] = sign
    signs = signs.astype(str)
    if np.char.str_len(signs).min() > 1:
        raise InputError(f"it has only names, as a log has; {SIGNS}")
    if not table.sheet and (signs == ".").any() and not is_written_out(signs):
        _check_lengths(rows)
    return Signs(signs, np.array([row.line - 1 for row in rows]), np.arange(width) + left + skipped)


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
