"""prices.csv, as we write it and as a spreadsheet saves it."""

import re
from difflib import get_close_matches
from functools import lru_cache

import numpy as np

from designer import Costs, InputError
from designer.toolkit import Array, one_of, suggestion
from gridroute_env.files.text.dialects import HEADER_WITHIN, cells_of, find_header, heading
from gridroute_env.files.text.reading import PathName, located, read_lines, to_index, to_number
from gridroute_env.grids.grid import Grid, cell_text
from gridroute_env.grids.limits import check_memory

COLUMNS = ("agent", "from_row", "from_col", "to_row", "to_col", "price")
TURN = "turn_price"  # An optional column.
_ALL = -1
Row = tuple[int, list[str]]


def write_rules(path: PathName, moves: Array) -> None:
    """Write (k, 4) forbidden moves."""
    lines = [",".join(map(str, move)) + "\n" for move in moves.tolist()]
    with open(path, "w", encoding="utf-8", newline="") as file:
        file.writelines(["from_row,from_col,to_row,to_col\n", *lines])


def write_prices(
    path: PathName, grid: Grid, b: Array, waits: Array | None = None, turns: Array | None = None
) -> None:
    """Write (m,) or (p, m) prices at full precision.

    A wait is a move from a cell to itself. With `turns`, that row has their price in a last column.
    """
    links = [",".join(map(str, ends)) for ends in grid.cells[grid.links].reshape(-1, 4).tolist()]
    header = COLUMNS if turns is None else (*COLUMNS, TURN)
    blank = "" if turns is None else ","
    with open(path, "w", encoding="utf-8", newline="") as file:
        file.write(",".join(header) + "\n")
        for agent, prices in enumerate(b) if b.ndim == 2 else [("all", b)]:
            pairs = zip(links, prices.tolist(), strict=True)
            file.writelines(f"{agent},{link},{price!r}{blank}\n" for link, price in pairs)
        if waits is None and turns is None:
            return
        for node, (row, column) in enumerate(grid.cells.tolist()):
            wait = "" if waits is None else repr(float(waits[node]))
            turn = "" if turns is None else f",{float(turns[node])!r}"
            file.write(f"all,{row},{column},{row},{column},{wait}{turn}\n")


def read_prices(path: PathName, grid: Grid, agents: int) -> Costs:
    """b is (m,) if every row is for `all`, else (p, m). An agent's own row overrides `all`."""
    with located(path):
        rows, delimiter = _table(read_lines(path))
        decimal_comma = _has_decimal_commas(rows, delimiter)
        places = np.empty((len(rows), 5), np.int64)
        values = np.full(len(rows), np.nan)
        turns = np.full(len(rows), np.nan)
        for k, (line, cells) in enumerate(rows):
            try:
                places[k] = [_index(*pair) for pair in zip(cells[:5], COLUMNS, strict=False)]
                if cells[5] or not cells[6]:
                    values[k] = _price(cells[5], "price", decimal_comma)
                if cells[6]:
                    turns[k] = _price(cells[6], TURN, decimal_comma)
                if places[k, 0] >= agents:
                    raise InputError(f"there is no agent {cells[0]}; the last is {agents - 1}")
            except InputError as error:
                raise InputError(f"line {line}: {error}") from None
        links = grid.link(places[:, 1:3], places[:, 3:])
        nodes = grid.node(places[:, 1:3])
        staying = (nodes >= 0) & (places[:, 1:3] == places[:, 3:]).all(axis=1)
        links[staying] = grid.num_links + nodes[staying]
        for k in np.flatnonzero(links < 0).tolist():
            raise InputError(f"line {rows[k][0]}: the map has no link {_link_text(places[k, 1:])}")
        owners = places[:, 0]
        _, first, same = np.unique((owners + 1) * (links.max(initial=0) + 1) + links, True, True)
        for given in (values, turns):
            other = given[first[same]]
            for k in np.flatnonzero(~np.isclose(given, other, 0, 0, equal_nan=True)).tolist():
                earlier = rows[first[same[k]]][0]
                raise InputError(
                    f"line {rows[k][0]}: line {earlier} has another price for this link"
                )
        waits = _waits(grid, rows, staying & ~np.isnan(values), nodes, owners, values)
        turn_prices = _turns(grid, rows, staying & (owners == _ALL), nodes, turns)
        owners = owners[~staying]
        links = links[~staying]
        values = values[~staying]
        b = np.full(grid.num_links, np.nan)
        own = owners != _ALL
        b[links[~own]] = values[~own]
        if own.any():
            check_memory(24.0 * agents * len(b), "a price for each agent")
            b = np.tile(b, (agents, 1))
            b[owners[own], links[own]] = values[own]
        for *agent, link in np.argwhere(np.isnan(b))[:1]:
            raise InputError(
                f"no row has {f'a price for agent {agent[0]}' if agent else 'the price'} on the "
                f"link {_link_text(grid.cells[grid.links[link]].ravel())}; every link needs one"
            )
        return Costs(b, waits=waits, turns=turn_prices)


def _waits(
    grid: Grid, rows: list[Row], staying: Array, nodes: Array, owners: Array, values: Array
) -> Array | None:
    """(n,) the prices in the rows that are `staying` in their cell, if any is."""
    if not staying.any():
        return None
    for k in np.flatnonzero(staying & ((owners != _ALL) | (values < 0))).tolist():
        raise InputError(
            f"line {rows[k][0]}: the map has no link from a cell to itself; such a row is the "
            "price of waiting, which must be for all agents, and not negative"
        )
    cause = (
        f"line {rows[staying.argmax()][0]}: the map has no link from a cell to itself; such a "
        "row is the price of waiting, and then"
    )
    return _for_every_cell(grid, nodes[staying], values[staying], cause)


def _turns(grid: Grid, rows: list[Row], staying: Array, nodes: Array, given: Array) -> Array | None:
    """(n,) the prices of turning, if any is `given`. They belong in the rows that are `staying`."""
    has_one = ~np.isnan(given)
    if not has_one.any():
        return None
    for k in np.flatnonzero(has_one & (~staying | (given < 0))).tolist():
        raise InputError(
            f"line {rows[k][0]}: a {TURN} belongs in a row for all agents from a cell to itself, "
            "and must not be negative"
        )
    cause = f"line {rows[has_one.argmax()][0]} has a {TURN}, so"
    return _for_every_cell(grid, nodes[has_one], given[has_one], cause)


def _for_every_cell(grid: Grid, nodes: Array, values: Array, cause: str) -> Array:
    """(n,) `values` by node. The error for a cell that has none begins with the `cause`."""
    prices = np.full(len(grid.cells), np.nan)
    prices[nodes] = values
    for cell in grid.cells[np.isnan(prices)]:
        raise InputError(f"{cause} {cell_text(cell)} needs one too")
    return prices


def _price(text: str, column: str, decimal_comma: bool) -> float:
    text = text.replace(",", ".") if decimal_comma else text
    return to_number(text.replace("\u2212", "-"), column)


@lru_cache(maxsize=2**16)
def _index(text: str, column: str) -> int:
    if column == "agent":
        text = text.lower().removeprefix("agent_")
        if text == "all":
            return _ALL
        if not re.search(r"\d", text):
            raise InputError(f"agent must be an index or 'all', not {text!r}")
    return min(to_index(re.sub(r",0{1,2}$", "", text), column), 2**31)


def _link_text(ends: Array) -> str:
    return "from ({}, {}) to ({}, {})".format(*ends)


def _table(lines: list[tuple[int, str]]) -> tuple[list[Row], str]:
    """The rows under the header, with their cells as `COLUMNS` and `TURN`, and the delimiter."""
    first = [text for _, text in lines[:HEADER_WITHIN]]
    top, delimiter = find_header(first, set(COLUMNS), height=1, padded=True) or (len(first), "")
    for line, text in lines[:top]:
        if len(re.findall(r"[,;\t]\s*\"?\d", text)) >= 5:
            raise InputError(f"line {line}: the header {','.join(COLUMNS)} must come before this")
    if not delimiter:
        raise InputError(f"line 1: found no header {','.join(COLUMNS)}")
    names = [heading(cell) for cell in cells_of(*lines[top], delimiter)]
    return _rows(lines[top + 1 :], top + 1, names, delimiter), delimiter


def _rows(lines: list[tuple[int, str]], header: int, names: list[str], delimiter: str) -> list[Row]:
    for column in COLUMNS:
        if names.count(column) != 1:
            with located(f"line {header}"):
                for name in names if column not in names else ():
                    if name not in COLUMNS and suggestion(name, [column]):
                        one_of(name, "column", [column])
                raise InputError(f"the header needs the column {column!r} exactly once")
    order = [names.index(column) for column in COLUMNS]
    rows = []
    turn = _turn_column(header, names)
    unnamed = [k for k, name in enumerate(names) if not name and k > min(order)]
    for line, text in lines:
        cells = cells_of(line, text, delimiter)
        if not any(cells):
            continue
        stray = cells[len(names) :] + [cells[k] for k in unnamed if k < len(cells)]
        if len(cells) <= max(order) or any(stray):
            hint = "; a decimal comma needs quotes or semicolons" if any(stray) else ""
            raise InputError(
                f"line {line}: this row has {sum(map(bool, cells))} values, and the header has "
                f"{sum(map(bool, names))}{hint if delimiter == ',' else ''}"
            )
        turn_price = cells[turn] if turn is not None and turn < len(cells) else ""
        rows.append((line, [*(cells[k] for k in order), turn_price]))
    return rows


def _turn_column(header: int, names: list[str]) -> int | None:
    """Other columns are passed over, so a misspelt name must not lose the turns in silence."""
    found = [k for k, name in enumerate(names) if get_close_matches(name, [TURN], 1, 0.85)]
    if len(found) > 1:
        raise InputError(f"line {header}: the header may have the column {TURN!r} only once")
    return found[0] if found else None


def _has_decimal_commas(rows: list[Row], delimiter: str) -> bool:
    """Whether commas in prices are decimal marks. It is an error if they may group thousands."""
    commas = [(line, text) for line, cells in rows for text in cells[5:] if "," in text]
    if not commas:
        return False
    point = next(((line, text) for line, cells in rows for text in cells[5:] if "." in text), None)
    line, price = commas[0]
    if point:
        raise InputError(
            f"line {line}: price {price!r} has a comma, and {point[1]!r} on line {point[0]} has a "
            "point; use one decimal mark, and no thousands separator"
        )
    grouped = all(re.fullmatch(r"-?[1-9]\d{0,2},\d{3}", text) for _, text in commas)
    if grouped and delimiter != ";":
        raise InputError(
            f"line {line}: the comma in price {price!r} may mark decimals or thousands; use a point"
        )
    return True
