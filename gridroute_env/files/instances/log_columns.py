"""The columns of an order log and of its table of places, under the headings that people use."""

import re
import unicodedata
from collections.abc import Callable, Collection, Iterable, Mapping
from itertools import product
from typing import Any, NamedTuple

from designer import InputError
from designer.toolkit import one_of
from gridroute_env.files.text.dialects import HEADER_WITHIN
from gridroute_env.files.text.reading import on_line
from gridroute_env.files.text.table import UNSAVED, Table

ENDS = ("from", "to")
Header = dict[str, int]  # The index of each of our columns.
COLUMNS = 'columns = {from = "Von", to = "Nach"} or, in Python, {"from": "Von", "to": "Nach"}'

# Words in headings, and ours for each. "" is for those that add nothing.
_PLAIN = {
    "from": "origin source src pickup pick start",
    "to": "destination dest dst dropoff drop delivery goal target end",
    "col": "column",
    "": "location loc place name id code",
}
# These count only where the plain words find no header, so "Source" wins over "Source Bin".
_FURTHER = {
    "from": "orig begin starting picking sending",
    "to": "finish ending deliver put putaway receiving",
    "": "bin point slot position pos station node address shelf rack storage spot site cell dock "
    "no nr number",
}
_QUANTITIES = {"count", "quantity", "qty", "trips", "frequency", "freq", "anzahl", "menge"}
_VOCABULARIES = [
    {word: ours for table in tables for ours, words in table.items() for word in words.split()}
    for tables in ([_PLAIN], [_PLAIN, _FURTHER])
]


class Layout(NamedTuple):
    """`needed` gives a table's columns, from those that it has and those that the user named."""

    needed: Callable[[Collection[str], Collection[str]], list[str]]
    described: str


def _order_columns(present: Collection[str], named: Collection[str]) -> list[str]:
    columns = []
    for end in ENDS:
        by_cell = [f"{end}_row", f"{end}_col"]
        has_cell = any(column in present or column in named for column in by_cell)
        columns += [end] if end in named or (end in present and not has_cell) else by_cell
    return columns


ORDERS = Layout(_order_columns, "from_row, from_col, to_row and to_col, or from and to")
PLACES = Layout(lambda *_: ["name", "row", "col"], "name, row and col")
# The columns that only released tasks need. Each has our names for its headings, the best first.
_STAMPS = "time timestamp time_stamp datetime date_time seconds time_s zeit uhrzeit zeitstempel"
_EVENTS = "release released order ordered created creation received request requested arrival"
_OPTIONAL = {
    "time": [
        *_STAMPS.split(),
        *(f"{event}_{stamp}" for event in _EVENTS.split() for stamp in (*_STAMPS.split(), "at")),
        *("release", "released", "created", "received", "when", "from_time"),
    ],
    "date": ["date", "datum", *(f"{event}_date" for event in _EVENTS.split()), "from_date"],
    "order": [
        "order",
        "orderid",
        "orderno",
        "order_ref",
        "sales_order",
        "customer_order",
        "so",
        "auftrag",
        "auftragsnummer",
    ],
}
# A heading with one of these words may be that column, though it is none of the above.
_HINTS = {"date": {"date", "datum", "day", "tag"}, "order": {"order", "list", "job", "shipment"}}
_COLUMNS = (*ENDS, *ORDERS.needed((), ()), *PLACES.needed((), ()), *_OPTIONAL)


def named_columns(given: Any) -> dict[str, str]:
    """The checked argument `columns`: for some of ours, the heading in the user's file."""
    if given is None:
        return {}
    if not isinstance(given, Mapping):
        raise InputError(f"columns must give headings, as in {COLUMNS}, not {given!r:.40}")
    named = {one_of(ours, "column", _COLUMNS): theirs for ours, theirs in given.items()}
    for ours, theirs in named.items():
        if not isinstance(theirs, str) or not theirs.strip():
            raise InputError(f"columns: {ours} must be a heading in quotes, not {theirs!r:.40}")
    return named


def find_header(
    tables: Iterable[Table], layout: Layout, named: dict[str, str]
) -> tuple[Table, int, Header]:
    """The first table with the `layout`, the index of its header's row, and its columns."""
    own = {*layout.needed((), ()), *layout.needed(ENDS, ())}
    named = {ours: theirs for ours, theirs in named.items() if ours in own}
    chosen = {_spelling(theirs): ours for ours, theirs in named.items()}
    if len(chosen) < len(named):
        raise InputError("columns gives one heading for two columns")
    wanted = ", ".join(map(repr, named.values())) or layout.described
    nearest = 0, f"found no header with the columns {wanted}"
    for table in tables:
        tops = range(min(len(table.rows), HEADER_WITHIN))
        for words, top in product(_VOCABULARIES, tops):
            line, cells = table.rows[top]
            guessed = [_heading(cell, words) for cell in cells]
            names = [
                chosen.get(_spelling(cell), "" if guess in named else guess)
                for cell, guess in zip(cells, guessed, strict=True)
            ]
            columns = layout.needed(names, named)
            missing = [column for column in columns if column not in names]
            if not missing:
                with on_line(line):
                    return table, top, {one: _index_of(one, cells, names) for one in columns}
            if len(columns) - len(missing) > nearest[0]:
                lacked = repr(named[missing[0]]) if missing[0] in named else missing[0]
                cause = f"line {line}: the header lacks {lacked}; it needs {layout.described}"
                nearest = len(columns) - len(missing), cause
    raise InputError(f"{nearest[1]}. The option columns names other headings, as in {COLUMNS}")


def optional_columns(column: str, headings: list[str], named: dict[str, str]) -> list[int]:
    """The indices of those that may be "time", "date" or "order", the likeliest first."""
    if column in named:
        spellings = list(map(_spelling, headings))
        if _spelling(named[column]) not in spellings:
            raise InputError(
                f"the header lacks {named[column]!r}, which columns gives for {column}"
            )
        return [spellings.index(_spelling(named[column]))]
    names = [_heading(cell, _VOCABULARIES[-1]) for cell in headings]
    return [
        _index_of(column, headings, [column if one == name else "" for one in names])
        for name in _OPTIONAL[column]
        if name in names
    ]


def hinted_columns(column: str, headings: list[str]) -> list[int]:
    """The indices of those whose headings hint at "date" or "order"."""
    words = [_heading(heading, {}).split("_") for heading in headings]
    return [k for k, own in enumerate(words) if _HINTS[column].intersection(own)]


def unread_quantities(table: Table, top: int, header: Header) -> list[str]:
    """A warning of each column that seems to count a row several times."""
    return [
        f"The column {heading!r} is not read, so each row is one trip. If it counts trips, repeat "
        "each row that often."
        for k, heading in enumerate(table.rows[top].cells)
        if k not in header.values()
        and _QUANTITIES.intersection(_heading(heading, {}).split("_"))
        and any(
            re.fullmatch(r"(?!1([.,]0*)?$)[\d.,]+", "".join(cells[k : k + 1]))
            for _, cells in table.rows[top + 1 :]
        )
    ]


def _spelling(cell: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", cell).casefold().split())


def _heading(cell: str, ours: dict[str, str]) -> str:
    """Our name for a column: "Pick-up Location" is from, and "toColumn" is to_col."""
    if cell.startswith(UNSAVED):
        return ""
    text = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", unicodedata.normalize("NFKC", cell)).lower()
    text = re.sub(r"(pick|drop|put)[\W_]+(up|off|away)", r"\1\2", text)
    text = re.sub(r"\(.*\)|\[.*\]", "", text)
    text = re.sub(r"(?<=[a-z]{2})(row|col|column|bin|point|location|loc)$", r" \1", text)
    words = [ours.get(word, word) for word in re.findall(r"[^\W_]+", text)]
    ordered = sorted(dict.fromkeys(filter(None, words)), key=lambda word: word not in ENDS)
    return "_".join(ordered) or ("name" if words else "")


def _index_of(column: str, cells: list[str], names: list[str]) -> int:
    """Where `column` is. Our own name for it wins over other words for the same."""
    places = [k for k, name in enumerate(names) if name == column]
    ours = [k for k in places if re.sub(r"[\W_]+", "_", cells[k].lower()) == column]
    places = ours or places
    if len(places) > 1:
        first, second = (cells[k] for k in places[:2])
        raise InputError(
            f"{first!r} and {second!r} may both be the column {column}; rename one, or choose it "
            f'with columns = {{{column} = "{first}"}}'
        )
    return places[0]
