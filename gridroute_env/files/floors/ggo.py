"""The JSON files of guidance graph optimisation (GGO): a floor, with or without weights."""

import json
from dataclasses import replace
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from designer import Costs, InputError
from designer.toolkit import Array
from gridroute_env.files.text.reading import PathName, located
from gridroute_env.grids.grid import (
    DOWN,
    LEFT,
    PASSABLE,
    RIGHT,
    UP,
    Grid,
    cell_text,
    parse_letters,
)
from gridroute_env.scenarios.fleet import Fleet

MARKS = "wer"  # Workstations, endpoints and robots' homes.
_ONLY_B = (
    "This file holds only b, the fixed part of a live design. Its C, the part that follows the "
    "traffic, is in design.npz. This b was chosen to go with that C."
)
_FORBIDDEN = -1


class GgoFile(NamedTuple):
    """What a file holds. `costs` is `None` if it has no weights."""

    letters: Array
    grid: Grid
    fleet: Fleet
    costs: Costs | None


def floor_of(data: dict[str, Any]) -> GgoFile:
    """The floor in an object from `read_json`."""
    letters = _layout(data)
    open_cells = np.isin(letters, list(PASSABLE + PASSABLE.lower() + MARKS + "R"))
    grid = Grid(open_cells)
    fleet = _fleet(letters)
    if not _flag(data, "weight", data.get("weights") is not None):
        return GgoFile(letters, grid, fleet, None)
    waits, prices = _weights(data, grid)
    closed = prices == _FORBIDDEN
    prices[closed] = max(prices.max(initial=0), waits.max())  # Nobody pays these.
    forbidden = grid.cells[grid.links[closed]].reshape(-1, 4)
    return GgoFile(letters, grid, replace(fleet, forbidden=forbidden), Costs(prices, waits=waits))


def _fleet(letters: Array) -> Fleet:
    """Workstations and endpoints in turn, or else endpoints alone, or else none."""
    stations, endpoints = (np.argwhere(letters == mark) for mark in "we")
    if len(stations) and len(endpoints):
        return Fleet(stops=[stations, endpoints], stop_names=["workstation", "endpoint"])
    return Fleet(stops=[endpoints], stop_names=["endpoint"]) if len(endpoints) > 1 else Fleet()


def _layout(data: dict[str, Any]) -> Array:
    rows = data.get("layout")
    if isinstance(rows, str):
        rows = rows.splitlines()
    if not isinstance(rows, list) or not all(isinstance(row, str) for row in rows):
        raise InputError("layout must be a list of rows of text")
    try:
        letters = parse_letters(list(enumerate(rows)), MARKS, pogema=False)
    except InputError as error:
        raise InputError(f"layout: {error}".replace("layout: line", "layout, row")) from None
    for key, size, unit in zip(("n_row", "n_col"), letters.shape, ("rows", "columns"), strict=True):
        if (said := data.get(key.replace("_", ""), size)) not in (size, str(size)):
            raise InputError(f"{key} is {said!r:.40}, but the layout has {size} {unit}")
    return letters


def _flag(data: dict[str, Any], key: str, default: bool) -> bool:
    value = data.get(key.replace("_", ""))
    words = {"none": default, "true": True, "1": True, "false": False, "0": False}
    if str(value).lower() not in words:
        raise InputError(f"{key} must be true or false, not {value!r:.40}")
    return words[str(value).lower()]


def _order(grid: Grid) -> Array:
    """The links in the order of the weights."""
    links = grid.next_link[:, [RIGHT, UP, LEFT, DOWN]]
    return links[links >= 0]


def _weights(data: dict[str, Any], grid: Grid) -> tuple[Array, Array]:
    given = data.get("weights")
    cells = len(grid.cells)
    links = grid.num_links
    if not isinstance(given, list):
        raise InputError("weight is true, so weights must be a list of numbers")
    each = _flag(data, "optimize_wait", len(given) == cells + links)
    waits = cells if each else 1
    if len(given) != waits + links:
        raise InputError(
            f"weights has {len(given):,} numbers, and this layout needs {waits + links:,}: "
            f"{waits:,} for waiting, since optimize_wait is {str(each).lower()}, and {links:,} "
            "for moves"
        )
    order = _order(grid)
    for k, value in enumerate(given):
        plain = isinstance(value, Real) and not isinstance(value, bool)
        if not (plain and (0 < value < 1e300 or (value == _FORBIDDEN and k >= waits))):
            what = f"waiting at {cell_text(grid.cells[k % cells])}"
            allowed = "a number above 0"
            if k >= waits:
                tail, head = map(cell_text, grid.cells[grid.links[order[k - waits]]])
                what = f"the move from {tail} to {head}"
                allowed = f"{allowed}, or -1 to forbid it"
            what = what if each or k else "waiting"
            raise InputError(f"weights[{k}], for {what}, is {value!r:.40}; it must be {allowed}")
    prices = np.empty(links)
    prices[order] = given[waits:]
    return np.full(cells, given[:waits], float), prices


def weights_for(data: dict[str, Any], grid: Grid) -> GgoFile:
    """`floor_of`, for a file that must have weights, and the walls of `grid`."""
    floor = floor_of(data)
    if floor.costs is None:
        raise InputError("it has a layout, but no weights")
    if floor.grid.shape != grid.shape:
        sizes = ("{}×{}".format(*one.shape) for one in (floor.grid, grid))
        raise InputError("its layout is {}, and the scenario's map is {}".format(*sizes))
    for cell in np.argwhere(floor.grid.free != grid.free):
        here, there = ("a wall", "free") if grid.free[*cell] else ("free", "a wall")
        raise InputError(f"{cell_text(cell)} is {here} in its layout, and {there} on the map")
    return floor


def write_guidance(
    path: PathName, name: str, grid: Grid, fleet: Fleet, costs: Costs, live: bool = False
) -> None:
    """Write shared prices with a price of waiting for each cell, at full precision.

    The format has room for one group of stops, or two that share no cell, and for no other goals.
    Nor has it room for the C of a `live` design, so the file then says so.
    """
    letters = np.where(grid.free, ".", "@")
    nodes = [grid.node(group) for group in fleet.stops]
    if len(nodes) == 1 or (len(nodes) == 2 and not np.isin(nodes[0], nodes[1]).any()):
        for mark, cells in zip("we"[-len(nodes) :], fleet.stops, strict=True):
            letters[*cells.T] = mark
    prices = costs.b.copy()
    prices[grid.link(*np.hsplit(fleet.forbidden, 2))] = _FORBIDDEN
    waits = np.full(len(grid.cells), costs.b.mean() if costs.waits is None else costs.waits)
    data = {
        "name": name,
        **({"note": _ONLY_B} if live else {}),
        "weight": True,
        "optimize_wait": True,
        "n_row": grid.shape[0],
        "n_col": grid.shape[1],
        "layout": ["".join(row) for row in letters],
        "weights": [*waits.tolist(), *prices[_order(grid)].tolist()],
    }
    with located(path), open(path, "w", encoding="ascii") as file:
        file.write(json.dumps(data, indent=1, allow_nan=False) + "\n")
