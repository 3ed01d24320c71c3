"""Which rows of a log are entries, and which are totals and remarks."""

import re
from collections.abc import Callable, Iterator

from designer import InputError
from gridroute_env.files.instances.log_columns import ENDS, Header
from gridroute_env.files.text.table import UNSAVED, Row, Table

Entry = dict[str, str]  # The value in each of our columns.
Values = Iterator[tuple[int, Entry]]
Test = Callable[[Entry], bool]

_TOTAL = r"(grand |sub[- ]?)?totals?\b|sum\b|count\b"
_IS_TOTAL = re.compile(rf"(?i)({_TOTAL}) ?:?")
# "#1001" is an order's number, "#N/A" a failed formula, and "Source 2" a place.
_REMARK = re.compile(
    rf"(?i){_TOTAL}|#(?!\d|N/A|[A-Z/0]+[!?])|\(?\d+ rows?\b|end of|(source|note)s?\b(?!\W*\d+$)"
)
_FIGURE = re.compile(rf"{UNSAVED}.*|[\d.,]+( \w+)?")


def entries(table: Table, top: int, header: Header, is_entry: Test) -> Values:
    """The line and the values of each row, less empty rows, repeated headers, totals and remarks.

    `is_entry` vouches for a row, whatever word it begins with.
    """
    headings = table.rows[top].cells
    rows = [row for row in table.rows[top + 1 :] if any(row.cells) and row.cells != headings]
    above: list[Entry] = []
    since = 0  # The first entry after the last total.
    for row in rows:
        values = {name: "".join(row.cells[k : k + 1]) for name, k in header.items()}
        label = next((cell for cell in row.cells if cell and cell[0] != UNSAVED), "")
        if not (label or any(values.values())) or _is_rule(row):
            continue
        if _REMARK.match(label):
            # The sum of one row is that row, so it is a total only at the log's end.
            parts = [part for part in (above[since:], above) if len(part) > (row is not rows[-1])]
            if _is_total(label, values, parts) or not (
                is_entry(values) or _is_filled(label, values)
            ):
                since = len(above)
                continue
        if table.sheet:
            for value in values.values():
                table.refuse_unsaved(value)
        elif any(row.cells[len(headings) :]):
            raise InputError(
                f"line {row.line}: this row has {len(row.cells)} values, and the header has "
                f"{len(headings)}; a value that holds the delimiter needs quotes"
            )
        above.append(values)
        yield row.line, values


def _is_rule(row: Row) -> bool:
    return bool(re.fullmatch(r"[-=:+ ]+", "".join(row.cells)))


def _is_filled(label: str, values: Entry) -> bool:
    """Whether our columns hold more than the label and a total's figures."""
    others = [value for value in values.values() if value not in ("", label)]
    if not re.match(_TOTAL, label, re.IGNORECASE):
        return bool(others)
    if not all(map(_FIGURE.fullmatch, others)):
        return True
    # Numbers in the columns of cells are an order, unless they add up.
    by_cells = values.keys().isdisjoint(ENDS) and label not in values.values()
    return by_cells and len(others) > 1 and not any(UNSAVED in value for value in others)


def _is_total(label: str, values: Entry, parts: list[list[Entry]]) -> bool:
    """Whether each value is the count, or its column's sum, of one of the `parts` above it."""
    if not _IS_TOTAL.fullmatch(label):
        return False
    try:
        figures = {name: float(value) for name, value in values.items() if value}
        return any(
            all(figure == len(part) for figure in figures.values())
            or all(figures[name] == sum(float(one[name]) for one in part) for name in figures)
            for part in parts
        )
    except ValueError:
        return False
