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
    rf"(?i){_TOTAL}|total|#(?!\d\S*$|N/A|[A-Z/0]+[!?])|\(?\d+ rows?\b|end of"
    r"|(source|note)s?\b(?!\W*\d+$)"
)
_REMARK_IF_EMPTY = re.compile(r"(?i)#|(grand |sub[- ]?)total|sum|count|source|note")
_NOTHING = re.compile(rf"(?i){UNSAVED}.*|[-–—]*|n/?a")
_FIGURE = re.compile(r"[\d.,]+( \w+)?")
_KEPT = "is read as an order, though it may be a total. If it is one, delete it."
_DROPPED = "is skipped as a total, though it may be an order. If it is one, change its first word."


def entries(
    table: Table, top: int, header: Header, is_entry: Test, warn: Callable[[str], None]
) -> Values:
    """The line and the values of each row, less empty rows, repeated headers, totals and remarks.

    `is_entry` vouches for a row, whatever word it begins with.
    """
    headings = table.rows[top].cells
    rows = [row for row in table.rows[top + 1 :] if any(row.cells) and row.cells != headings]
    rows = [row for row in rows if not _is_rule(row)]
    # Only totals and remarks follow this line.
    end = next((row.line for row in reversed(rows) if not _REMARK.match(_label(row))), 0)
    above: list[Entry] = []
    since = 0  # The first entry after the last total.
    doubts: dict[str, list[int]] = {_KEPT: [], _DROPPED: []}
    for row in rows:
        values = {name: "".join(row.cells[k : k + 1]) for name, k in header.items()}
        label = _label(row)
        if not any(values.values()) and (not label or _REMARK_IF_EMPTY.match(label)):
            since = len(above) if label else since
            continue
        if _REMARK.match(label):
            # The sum of one row is that row, so it is a total only at the log's end.
            parts = [part for part in (above[since:], above) if len(part) > (row is not rows[-1])]
            is_kept, in_doubt = _verdict(label, values, parts, is_entry(values), row.line > end)
            if in_doubt:
                doubts[_KEPT if is_kept else _DROPPED].append(row.line)
            if not is_kept:
                since = len(above)
                continue
        elif row.line == end and "name" not in header and _sums_all(values, above):
            # It is said at once, since the row may lie off the map and end the reading.
            warn(f"Line {row.line} has the sums of the rows above. It {_KEPT}")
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
    for fate, lines in doubts.items():
        if lines:
            more = f" The same holds for {len(lines) - 1:,} more, up to line {lines[-1]}."
            warn(f"Line {lines[0]} {fate}{more * (len(lines) > 1)}")


def is_blank(value: str) -> bool:
    """Whether it is empty, or says so, as "-" and "n/a" do."""
    return bool(_NOTHING.fullmatch(value))


def _label(row: Row) -> str:
    return next((cell for cell in row.cells if cell and cell[0] != UNSAVED), "")


def _is_rule(row: Row) -> bool:
    return bool(re.fullmatch(r"[-=:+ ]+", "".join(row.cells)))


def _verdict(
    label: str, values: Entry, parts: list[list[Entry]], is_entry: bool, is_last: bool
) -> tuple[bool, bool]:
    """Whether a row that begins like a total or a remark is kept, and whether that is in doubt."""
    if not re.match(_TOTAL, label, re.IGNORECASE):
        return is_entry or any(value not in ("", label) for value in values.values()), False
    filled = {name: v for name, v in values.items() if v != label and not is_blank(v)}
    if is_entry and label in values.values():  # The word is a place's name, or stands in for one.
        return True, False
    if not filled:
        return False, False
    are_figures = all(map(_FIGURE.fullmatch, filled.values()))
    by_cells = values.keys().isdisjoint(ENDS) and label not in values.values()
    is_whole = is_entry or (by_cells and are_figures and len(filled) == len(values))
    may_add_up = parts if _IS_TOTAL.fullmatch(label) else []
    if not is_whole:
        if _add_up(filled, may_add_up, counts=True):
            return False, False
        # Among the orders it is a faulty one, and keeping it gives an error that names its line.
        is_faulty = not are_figures or (by_cells and len(filled) > 1)
        return is_faulty and not is_last, True
    if _add_up(filled, may_add_up, counts=False):
        return False, not is_last or len(parts[-1]) < 2
    return not (is_last and _add_up(filled, may_add_up, counts=True)), True


def _sums_all(values: Entry, above: list[Entry]) -> bool:
    """The same order twice is no sum."""
    return len(above) > 1 and _add_up(values, [above], counts=False)


def _add_up(values: Entry, parts: list[list[Entry]], counts: bool) -> bool:
    """Whether each value is its column's sum in one of the `parts`, or with `counts` its length."""
    try:
        figures = {name: float(value.partition(" ")[0]) for name, value in values.items()}
        return any(
            all(
                (counts and figure == len(part)) or figure == sum(float(one[name]) for one in part)
                for name, figure in figures.items()
            )
            for part in parts
        )
    except ValueError:
        return False
