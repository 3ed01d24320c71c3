"""An order log, by cells or by named places, and the table of those places."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from designer import InputError
from designer.toolkit import Array, frozen, suggestion
from gridroute_env.files.text.dialects import HEADER_WITHIN
from gridroute_env.files.text.reading import PathName, located, on_line, split_member, to_index
from gridroute_env.files.text.tables import Row, Table, read_tables
from gridroute_env.grids.grid import STEPS, Cell, Grid, cell_text

_ORDER_COLUMNS = "from_row, from_col, to_row and to_col, or from and to"
_PLACE_COLUMNS = "name, row and col"
# Words in headings, and ours for each. "" is for those that add nothing.
_WORDS = {
    "from": "origin source src pickup pick start",
    "to": "destination dest dst dropoff drop delivery goal target end",
    "col": "column",
    "": "location loc place name id code",
}
_OURS = {word: ours for ours, words in _WORDS.items() for word in words.split()}
_ENDS = ("from", "to")
_FOOTER = re.compile(r"(?i)#|(grand |sub)?total|sum\b|count\b|\(?\d+ rows?\b|end of|source|note")


class _Place(NamedTuple):
    cell: Cell
    name: str = ""


def load_orders(
    path: PathName, grid: Grid, locations: PathName | Mapping[str, Any] | None = None
) -> Array:
    """(k, 4) the orders in a CSV or XLSX log, as `Fleet(orders=...)` takes them.

    Each row is one trip. Other columns, such as times and quantities, are not read. A place on a
    wall is a shelf, and stands for a free cell beside it.

    Args:
        path: the log, with the columns from_row, from_col, to_row and to_col, or from and to.
            `book.xlsx:NAME` is one sheet; by default it is the first that has these columns.
        grid: the floor.
        locations: for from and to, a table with the columns name, row and col, or a dictionary
            of each name's (row, column).

    Examples:
        >>> import pathlib, tempfile
        >>> import gridroute_env as gr
        >>> log = pathlib.Path(tempfile.mkdtemp()) / "log.csv"
        >>> _ = log.write_text("time,from,to\\n08:00,shelf 1,packing\\n")
        >>> places = {"shelf 1": (1, 1), "packing": (0, 2)}
        >>> gr.load_orders(log, gr.Grid("...\\n.#."), places).tolist()
        [[0, 1, 0, 2]]
    """
    grid = getattr(grid, "grid", grid)
    if not isinstance(grid, Grid):
        raise InputError(f"grid must be a Grid, not {grid!r:.40}; see load_floor")
    places = None if locations is None else _Places(locations)
    with _table(path, _order_columns, _ORDER_COLUMNS) as (header, rows):
        if places is None and not header.keys().isdisjoint(_ENDS):
            raise InputError(
                f"its places have names, so it needs locations, a table of {_PLACE_COLUMNS}"
            )
        first_line: dict[_Place, int] = {}
        ends = []
        for line, values in rows:
            try:
                for end in _ENDS:
                    if places is not None and end in header:
                        place = places.named(values[end], end)
                    else:
                        place = _Place(_cell(values, f"{end}_row", f"{end}_col"))
                    first_line.setdefault(place, line)
                    ends.append(place)
            except InputError:
                with on_line(line):  # It is slow to enter for every row.
                    raise
        if not ends:
            raise InputError("it has no orders under its header")
        reached = _reached(grid, first_line)
    return frozen(np.array([reached[place] for place in ends]).reshape(-1, 4))


def _reached(grid: Grid, first_line: dict[_Place, int]) -> dict[_Place, Cell]:
    """The free cell for each place: itself or one beside it, in the part that serves the most."""
    height, width = grid.shape
    choices = {}
    for place, line in first_line.items():
        if not (place.cell[0] < height and place.cell[1] < width):
            raise InputError(
                f"line {line}: {_words(place)} is outside the map of {height} rows and {width} "
                "columns, which count from 0"
            )
        near = np.add(place.cell, STEPS[:1] if grid.free[place.cell] else STEPS)
        choices[place] = near[grid.node(near) >= 0]
        if not len(choices[place]):
            raise InputError(
                f"line {line}: {_words(place)} is on a wall with no free cell beside it"
            )
    served = np.concatenate([np.unique(grid.island[*cells.T]) for cells in choices.values()])
    sizes = np.bincount(grid.island.ravel())
    island = np.lexsort((sizes, np.bincount(served, minlength=len(sizes))))[-1]
    reached = {}
    for place, cells in choices.items():
        cells = cells[grid.island[*cells.T] == island]
        if not len(cells):
            raise InputError(
                f"line {first_line[place]}: {_words(place)} cannot be reached from the other places"
            )
        reached[place] = tuple(cells[0].tolist())
    return reached


def _words(place: _Place) -> str:
    return f"{place.name!r} at {cell_text(place.cell)}" if place.name else cell_text(place.cell)


class _Places:
    """Cells by name. A name is found as it is written or, if that is clear, as it is meant."""

    def __init__(self, source: PathName | Mapping[str, Any]) -> None:
        self._exact: dict[str, _Place] = {}
        if isinstance(source, Mapping):
            self._source = "locations"
            for name, cell in source.items():
                parts = [str(part) for part in np.ravel(cell)]
                if len(parts) != 2:
                    raise InputError(f"locations: {name!r} must be (row, column), not {cell!r:.40}")
                with located(f"locations: {name!r}"):
                    self._add(str(name).strip(), dict(zip(("row", "col"), parts, strict=True)))
        else:
            self._source = str(source)
            with _table(source, _place_columns, _PLACE_COLUMNS) as (_, rows):
                for line, values in rows:
                    with on_line(line):
                        self._add(values["name"], values)
        self._loose: dict[str, list[_Place]] = {}
        for name, place in self._exact.items():
            self._loose.setdefault(_loosely(name), []).append(place)

    def _add(self, name: str, values: dict[str, str]) -> None:
        if not name:
            raise InputError("this place has no name")
        place = _Place(_cell(values, "row", "col"), name)
        if self._exact.setdefault(name, place) != place:
            raise InputError(f"{name!r} is listed above at {cell_text(self._exact[name].cell)}")

    def named(self, name: str, column: str) -> _Place:
        if not name:
            raise InputError(f"{column} is empty")
        if name in self._exact:
            return self._exact[name]
        meant = self._loose.get(_loosely(name), [])
        if len({place.cell for place in meant}) == 1:
            return meant[0]
        if meant:
            raise InputError(f"the place {name!r} may be {meant[0].name!r} or {meant[1].name!r}")
        near = suggestion(name, self._exact)
        hint = f"did you mean {near!r}?" if near else f"add it to {self._source}"
        raise InputError(f"unknown place {name!r:.60}; {hint}")


@lru_cache(maxsize=2**16)
def _loosely(name: str) -> str:
    """A name without what typing and spreadsheets change: case, spaces, dashes, 007 and 7.0."""
    text = unicodedata.normalize("NFKC", name).casefold().removeprefix("'")
    text = re.sub("[\u2010-\u2015\u2212]", "-", re.sub("[\u200b-\u200f]", "", text))
    number = re.fullmatch(r"0*(\d+)([.,]0+)?", text)
    return number[1] if number else " ".join(text.split())


def _cell(values: dict[str, str], row: str, column: str) -> Cell:
    return _index(values[row], row), _index(values[column], column)


@lru_cache(maxsize=2**16)
def _index(text: str, name: str) -> int:
    if not text:
        raise InputError(f"{name} is empty")
    text = unicodedata.normalize("NFKC", text).removeprefix("'")
    return min(to_index(re.sub(r",0{1,2}$", "", text), name), 2**31)


def _heading(cell: str) -> str:
    """Our name for a column: "Pick-up Location" is from, and "toColumn" is to_col."""
    text = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", unicodedata.normalize("NFKC", cell)).lower()
    text = re.sub(r"(pick|drop)[\W_]+(up|off)", r"\1\2", re.sub(r"\(.*\)|\[.*\]", "", text))
    text = re.sub(r"(?<=[a-z]{2})(row|col|column)$", r" \1", text)
    words = [_OURS.get(word, word) for word in re.findall(r"[^\W_]+", text)]
    ordered = sorted(filter(None, words), key=lambda word: word not in _ENDS)
    return "_".join(ordered) or ("name" if words else "")


def _order_columns(names: list[str]) -> list[str]:
    columns = []
    for end in _ENDS:
        by_cell = [f"{end}_row", f"{end}_col"]
        columns += by_cell if not set(by_cell).isdisjoint(names) or end not in names else [end]
    return columns


def _place_columns(_: list[str]) -> list[str]:
    return ["name", "row", "col"]


Header = dict[str, int]
Values = Iterator[tuple[int, dict[str, str]]]


@contextmanager
def _table(path: PathName, wanted: Any, described: str) -> Iterator[tuple[Header, Values]]:
    """The first table whose header has the columns `wanted(headings)`, and its rows' values."""
    file, sheet = split_member(path)
    with located(file):
        nearest = 0, f"found no header with the columns {described}"
        for table in read_tables(file, sheet):
            for top, (line, cells) in enumerate(table.rows[:HEADER_WITHIN]):
                names = [_heading(cell) for cell in cells]
                columns = wanted(names)
                missing = [column for column in columns if column not in names]
                if not missing:
                    with on_line(line):
                        header = {column: _place_of(column, cells, names) for column in columns}
                    yield header, _values(table, top, header)
                    return
                if len(columns) - len(missing) > nearest[0]:
                    words = f"line {line}: the header lacks {missing[0]}; it needs {described}"
                    nearest = len(columns) - len(missing), words
        raise InputError(nearest[1])


def _place_of(column: str, cells: list[str], names: list[str]) -> int:
    """Where `column` is. Our own name for it wins over other words for the same."""
    places = [k for k, name in enumerate(names) if name == column]
    ours = [k for k in places if re.sub(r"[\W_]+", "_", cells[k].lower()) == column]
    places = ours or places
    if len(places) > 1:
        first, second = (cells[k] for k in places[:2])
        raise InputError(f"{first!r} and {second!r} may both be the column {column}; rename one")
    return places[0]


def _values(table: Table, top: int, header: Header) -> Values:
    """The line and the values of each row, less empty rows, repeated headers and a footer."""
    headings = table.rows[top].cells
    rows = [row for row in table.rows[top + 1 :] if any(row.cells) and row.cells != headings]
    for row in rows:
        values = {name: "".join(row.cells[k : k + 1]) for name, k in header.items()}
        if _is_remark(row, values):
            continue
        if any(row.cells[len(headings) :]) and not table.sheet:
            raise InputError(
                f"line {row.line}: this row has {len(row.cells)} values, and the header has "
                f"{len(headings)}; a value that holds the delimiter needs quotes"
            )
        yield row.line, values


def _is_remark(row: Row, values: dict[str, str]) -> bool:
    first = next(filter(None, row.cells))
    if first[0].isdigit():
        return bool(_FOOTER.match(first)) and sum(map(bool, row.cells)) == 1
    if re.fullmatch(r"[-=:+ ]+", "".join(row.cells)):  # A rule under the header.
        return True
    if re.fullmatch(r"(?i)(grand |sub)?totals?:?", first) and first not in values.values():
        return True
    return bool(_FOOTER.match(first)) and sum(map(bool, values.values())) <= (
        first in values.values()
    )
