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
from designer.toolkit import Array, choice, frozen, suggestion, suggests_keywords
from gridroute_env.files.instances.log_columns import (
    ENDS,
    ORDERS,
    PLACES,
    Layout,
    find_header,
    named_columns,
    unread_quantities,
)
from gridroute_env.files.instances.log_orders import LogOrders
from gridroute_env.files.instances.log_rows import Test, Values, entries
from gridroute_env.files.text.reading import PathName, located, on_line, split_member, to_index
from gridroute_env.files.text.table import Table
from gridroute_env.files.text.tables import read_tables
from gridroute_env.files.text.warning import warn
from gridroute_env.grids.grid import STEPS, Cell, Grid, cell_text
from gridroute_env.scenarios.release import NO_STATION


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

    Each row is one trip. Other columns are not read; `load_log` reads times too. A place on a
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
    return _read(path, grid, locations, named_columns(columns), with_groups=False).fields["orders"]


@suggests_keywords
def load_log(
    path: PathName,
    grid: Grid,
    locations: PathName | Mapping[str, Any] | None = None,
    *,
    columns: Mapping[str, str] | None = None,
    day_first: bool | None = None,
    times: bool = True,
) -> dict[str, Any]:
    """A log with its times, its orders and its choices of station, as arguments of `Fleet`.

    The first arguments are those of `load_orders`.

    Args:
        day_first: whether 02/03/2026 is the 2nd of March. It is needed only if the log leaves
            that open.
        times: whether to read the times. Tasks at a rate or in a pool need none.

    Examples:
        >>> import pathlib
        >>> import gridroute_env as gr
        >>> _ = pathlib.Path("log.csv").write_text("time,from,to\\n08:00,A,B|C\\n08:01,A,C\\n")
        >>> log = gr.load_log("log.csv", gr.Grid("..."), {"A": (0, 0), "B": (0, 1), "C": (0, 2)})
        >>> fleet = gr.Fleet(**log, release="log")
        >>> fleet.times.tolist(), fleet.station_of.tolist()
        ([28800.0, 28860.0], [0, -1])
    """
    choice(day_first, "day_first", (None, False, True))
    named = named_columns(columns)
    fields, table, top, lines = _read(path, grid, locations, named, with_groups=True)
    file = split_member(path)[0]
    with located(file):
        orders = LogOrders(table, top, lines, named, partial(warn, file))
        fields["order_ids"] = orders.ids
        if times:
            fields["times"], fields["by_clock"] = orders.times(day_first)
    return fields


class _Log(NamedTuple):
    """Arguments of `Fleet`; the table, with the index of its header; and the line of each row."""

    fields: dict[str, Any]
    table: Table
    top: int
    lines: list[int]


def _read(
    path: PathName, grid: Grid, locations: Any, named: dict[str, str], with_groups: bool
) -> _Log:
    """`with_groups`, a destination may be any of several places."""
    grid = getattr(grid, "grid", grid)
    if not isinstance(grid, Grid):
        raise InputError(f"grid must be a Grid, not {grid!r:.40}; see load_floor")
    places = None if locations is None else _Places(locations, named, with_groups)

    def names_places(values: dict[str, str]) -> bool:
        """Whether a row is an order by its names. A lone number may be a count."""
        names = [values[end] for end in ENDS if end in values]
        known = [name for name in names if places is not None and name in places]
        return len(known) == len(ENDS) or any(not name.isdigit() for name in known)

    with _table(path, ORDERS, named, names_places) as (header, rows, table, top):
        if places is None and not header.keys().isdisjoint(ENDS):
            raise InputError(
                f"its places have names, so it needs locations, a table of {PLACES.described}"
            )
        first_line: dict[_Place, int] = {}
        lines, ends = [], []
        for line, values in rows:
            lines.append(line)
            try:
                for end in ENDS:
                    if places is not None and end in header:
                        ends.append(places.named(values[end], end, header[end]))
                    else:
                        ends.append((_Place(_cell(values, f"{end}_row", f"{end}_col")),))
                    for place in ends[-1]:
                        first_line.setdefault(place, line)
            except InputError:
                with on_line(line):  # It is slow to enter for every row.
                    raise
        if not ends:
            raise InputError("it has no orders under its header")
        reached = _reached(grid, first_line)

    cells = [reached[group[0]] for group in ends]
    fields: dict[str, Any] = {"orders": frozen(np.array(cells).reshape(-1, 4))}
    if groups := {g: k for k, g in enumerate(dict.fromkeys(g for g in ends if len(g) > 1))}:
        fields["stations"] = [[reached[place] for place in group] for group in groups]
        fields["station_of"] = [groups.get(group, NO_STATION) for group in ends[1::2]]
    return _Log(fields, table, top, lines)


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
                f"line {line}: {_words(place)} is on a wall with no free cell beside it. To close "
                "its aisle, leave that free on the map, and list its cells under [[incidents]]"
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


def named_places(
    locations: PathName, grid: Grid, floor: Array, columns: Any
) -> dict[str, list[Cell]]:
    """The cell that serves each place of a table, if it is among the nodes of the `floor`."""
    is_on_floor = np.append(np.isin(np.arange(len(grid.cells)), floor), False)  # The last is -1.
    names: dict[str, list[Cell]] = {}
    for place in _Places(locations, named_columns(columns), with_groups=True):
        near = np.add(place.cell, STEPS)
        for cell in near[is_on_floor[grid.node(near)]][:1].tolist():
            names.setdefault(place.name, []).append(tuple(cell))
    return names


def _words(place: _Place) -> str:
    return f"{place.name!r} at {cell_text(place.cell)}" if place.name else cell_text(place.cell)


class _Places:
    """Cells by name. A name is found as it is written or, if that is clear, as it is meant."""

    def __init__(
        self, source: PathName | Mapping[str, Any], named: dict[str, str], with_groups: bool
    ) -> None:
        self._with_groups = with_groups
        self._exact: dict[str, tuple[_Place, ...]] = {}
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
            with _table(source, PLACES, named, _has_cell) as (_, rows, _, _):
                for line, values in rows:
                    with on_line(line):
                        self._add(values["name"], values)
        self._loose: dict[str, list[tuple[_Place, ...]]] = {}
        for name, group in self._exact.items():
            self._loose.setdefault(_loosely(name), []).append(group)

    def __contains__(self, name: str) -> bool:
        return _loosely(name) in self._loose

    def __iter__(self) -> Iterator[_Place]:
        return (place for group in self._exact.values() for place in group)

    def _add(self, name: str, values: dict[str, str]) -> None:
        if not name:
            raise InputError("this place has no name")
        place = _Place(_cell(values, "row", "col"), name)
        group = self._exact[name] = tuple(dict.fromkeys([*self._exact.get(name, ()), place]))
        if len(group) > 1 and not self._with_groups:
            raise InputError(
                f"{name!r} is listed above at {cell_text(group[0].cell)}; a name stands for any of "
                "several stations only where tasks are released"
            )

    def named(self, name: str, column: str, heading: str) -> tuple[_Place, ...]:
        """The place, or for a destination the places of which any will do."""
        names = name.split("|") if self._with_groups and name not in self else [name]
        group = [place for one in names for place in self._group(one.strip(), column, heading)]
        if len(group) > 1 and column != ENDS[-1]:
            raise InputError(f"{name!r} stands for {len(group)} places, as only a destination may")
        return tuple(sorted(set(group)))

    def _group(self, name: str, column: str, heading: str) -> tuple[_Place, ...]:
        if not name:
            raise InputError(f"{column} is empty")
        if name in self._exact:
            return self._exact[name]
        meant = self._loose.get(_loosely(name), [])
        if len({tuple(place.cell for place in group) for group in meant}) == 1:
            return meant[0]
        if meant:
            one, other = (group[0].name for group in meant[:2])
            raise InputError(f"the place {name!r} may be {one!r} or {other!r}")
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
) -> Iterator[tuple[dict[str, str], Values, Table, int]]:
    """The heading of each of our columns, the entries, the table, and the index of its header.

    It is the first table with the `layout`.
    """
    file, sheet = split_member(path)
    with located(file):
        tables = read_tables(file, sheet)
        table, top, header = find_header(tables, layout, named)
        headings = {name: table.rows[top].cells[k] for name, k in header.items()}
        yield headings, entries(table, top, header, is_entry, partial(warn, file)), table, top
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
