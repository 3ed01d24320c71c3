"""An order log, by cells or by named places, and the table of those places."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from functools import lru_cache, partial
from typing import Any, NamedTuple

import numpy as np

from designer import InputError
from designer.toolkit import Array, frozen, suggestion, suggests_keywords
from gridroute_env.files.instances.log_columns import (
    ENDS,
    ORDERS,
    PLACES,
    Layout,
    find_header,
    named_columns,
    unread_quantities,
)
from gridroute_env.files.instances.log_rows import Test, Values, entries
from gridroute_env.files.text.reading import PathName, located, on_line, split_member, to_index
from gridroute_env.files.text.tables import read_tables
from gridroute_env.files.text.warning import warn
from gridroute_env.grids.grid import STEPS, Cell, Grid, cell_text


class _Place(NamedTuple):
    cell: Cell
    name: str = ""


@suggests_keywords
def load_orders(
    path: PathName,
    grid: Grid,
    locations: PathName | Mapping[str, Any] | None = None,
    *,
    columns: Mapping[str, str] | None = None,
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
        columns: the files' own headings for any of these columns, such as
            `{"from": "Von", "to": "Nach"}`.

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
    named = named_columns(columns)
    places = None if locations is None else _Places(locations, named)

    def names_places(values: dict[str, str]) -> bool:
        """Whether a row is an order by its names. A lone number may be a count."""
        names = [values[end] for end in ENDS if end in values]
        known = [name for name in names if places is not None and name in places]
        return len(known) == len(ENDS) or any(not name.isdigit() for name in known)

    with _table(path, ORDERS, named, names_places) as (header, rows):
        if places is None and not header.keys().isdisjoint(ENDS):
            raise InputError(
                f"its places have names, so it needs locations, a table of {PLACES.described}"
            )
        first_line: dict[_Place, int] = {}
        ends = []
        for line, values in rows:
            try:
                for end in ENDS:
                    if places is not None and end in header:
                        place = places.named(values[end], end, header[end])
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

    def __init__(self, source: PathName | Mapping[str, Any], named: dict[str, str]) -> None:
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
            with _table(source, PLACES, named, _has_cell) as (_, rows):
                for line, values in rows:
                    with on_line(line):
                        self._add(values["name"], values)
        self._loose: dict[str, list[_Place]] = {}
        for name, place in self._exact.items():
            self._loose.setdefault(_loosely(name), []).append(place)

    def __contains__(self, name: str) -> bool:
        return _loosely(name) in self._loose

    def _add(self, name: str, values: dict[str, str]) -> None:
        if not name:
            raise InputError("this place has no name")
        place = _Place(_cell(values, "row", "col"), name)
        if self._exact.setdefault(name, place) != place:
            raise InputError(f"{name!r} is listed above at {cell_text(self._exact[name].cell)}")

    def named(self, name: str, column: str, heading: str) -> _Place:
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
        raise InputError(
            f"unknown place {name!r:.60}; {hint}{'' if near else '.'} It stands under {heading!r}; "
            f'to read another column, give columns = {{{column} = "its heading"}}'
        )


@lru_cache(maxsize=2**16)
def _loosely(name: str) -> str:
    """A name without what typing and spreadsheets change: case, spaces, dashes, 007 and 7.0."""
    text = unicodedata.normalize("NFKC", name).casefold().removeprefix("'")
    text = re.sub("[\u2010-\u2015\u2212]", "-", re.sub("[\u200b-\u200f]", "", text))
    number = re.fullmatch(r"0*(\d+)([.,]0+)?", text)
    return number[1] if number else " ".join(text.split())


def _has_cell(values: dict[str, str]) -> bool:
    return values["row"][:1].isdigit() and values["col"][:1].isdigit()


def _cell(values: dict[str, str], row: str, column: str) -> Cell:
    return _index(values[row], row), _index(values[column], column)


@lru_cache(maxsize=2**16)
def _index(text: str, name: str) -> int:
    if not text:
        raise InputError(f"{name} is empty")
    text = unicodedata.normalize("NFKC", text).removeprefix("'")
    return min(to_index(re.sub(r",0{1,2}$", "", text), name), 2**31)


@contextmanager
def _table(
    path: PathName, layout: Layout, named: dict[str, str], is_entry: Test
) -> Iterator[tuple[dict[str, str], Values]]:
    """Of the first table with the `layout`, the heading of each of our columns, and the entries."""
    file, sheet = split_member(path)
    with located(file):
        tables = read_tables(file, sheet)
        table, top, header = find_header(tables, layout, named)
        headings = {name: table.rows[top].cells[k] for name, k in header.items()}
        yield headings, entries(table, top, header, is_entry, partial(warn, file))
        if layout is not ORDERS:
            return
        for sentence in unread_quantities(table, top, header):
            warn(file, sentence)
        with suppress(InputError):  # No later sheet is a log.
            other = find_header(tables, layout, named)[0].sheet
            warn(
                file,
                f"Only the sheet {table.sheet!r} is read, but {other!r} holds a log too. Copy the "
                f"orders into one sheet, or name one after the file, as in book.xlsx:{other}.",
            )
