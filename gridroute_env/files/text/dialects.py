"""The dialects of CSV: the delimiter, the header below any title, and the records.

In a `padded` table, spaces after a delimiter belong to no cell.
"""

import csv
import re
from collections.abc import Iterator, Set
from contextlib import suppress
from itertools import product

from designer import InputError

HEADER_WITHIN = 100  # rows
_DELIMITERS = ",;\t|"
_BY_VOTE = "\t;|,"  # A comma may be a decimal mark, so it loses a tie.


def delimiter_of(text: str) -> str:
    """Without a header to go by: the sign that parts most of the first lines, or else a space."""
    lines = re.sub(r'"[^"]*"', "x", text[:200_000]).split("\n")[:200]
    for sample in ([line.strip() for line in lines], lines):
        votes = {sign: sum(sign in line for line in sample) for sign in _BY_VOTE}
        best = max(votes, key=votes.__getitem__)
        if 2 * votes[best] >= sum(map(bool, sample)) > 0:
            return best
    return best if votes[best] > 1 else " "


def heading(cell: str) -> str:
    """A column's name as we spell it: "From Row" is from_row."""
    return re.sub(r"[-\s]+", "_", cell.strip(' \t\r\n"').lower())


def find_header(
    lines: list[str], columns: Set[str], *, height: int, padded: bool
) -> tuple[int, str] | None:
    """The index of the first line that names three of the `columns`, and its delimiter.

    Quoted headings may spread the header over `height` lines.
    """
    for top, delimiter in product(range(min(len(lines), HEADER_WITHIN)), _DELIMITERS):
        reader = csv.reader(lines[top : top + height], delimiter=delimiter, skipinitialspace=padded)
        with suppress(csv.Error):
            names = {heading(cell.strip() if padded else cell) for cell in next(reader)}
            if len(names & columns) >= 3:
                return top, delimiter
    return None


def records(
    lines: list[str], delimiter: str, top: int = 0, *, padded: bool
) -> Iterator[tuple[int, str, list[str]]]:
    """The line number, the text and the cells of each record from `lines[top]` on."""
    # An open quote swallows the extra line, as it would swallow any row that was added.
    reader = csv.reader([*lines[top:], "\n"], delimiter=delimiter, skipinitialspace=padded)
    begin = top
    while begin < len(lines):
        try:
            cells = next(reader)
        except csv.Error as error:
            cause = f"{error}; is a quotation mark never closed?"
            raise InputError(f"line {begin + 1}: {cause}") from None
        end = top + reader.line_num
        if end > len(lines):
            raise InputError(f"line {begin + 1}: a quotation mark is never closed; mend this row")
        yield begin + 1, "".join(lines[begin:end]), cells
        begin = end


def cells_of(line: int, text: str, delimiter: str) -> list[str]:
    """The stripped cells of a record that ends with its line, even inside quotes."""
    try:
        quoted = csv.reader([text], delimiter=delimiter, skipinitialspace=True)
        return [cell.strip() for cell in (next(quoted) if '"' in text else text.split(delimiter))]
    except csv.Error as error:
        raise InputError(f"line {line}: {error}") from None
