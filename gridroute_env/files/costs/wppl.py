"""The weights of WPPL, the League's winning planner of 2023: five numbers for every cell."""

import json
from typing import Any

import numpy as np

from designer import Costs, InputError
from designer.toolkit import Array
from gridroute_env.files.text.reading import PathName, located
from gridroute_env.grids.grid import DOWN, LEFT, RIGHT, UP, Grid, cell_text

_MOVES = [RIGHT, DOWN, LEFT, UP]
_WORDS = (
    "moving right from",
    "moving down from",
    "moving left from",
    "moving up from",
    "staying at",
)
_SHUT = 100_000  # The format cannot forbid a move. WPPL's own files give it this weight.


def costs_of_weights(given: list[Any], grid: Grid, forbidden: Array) -> Costs:
    """A wait and a turn both cost the weight of staying.

    The weights of walls, of moves into them and of `forbidden` moves are passed over.
    """
    height, width = grid.shape
    if len(given) != 5 * height * width:
        raise InputError(
            f"it has {len(given):,} weights, and the map of {height}×{width} cells needs "
            f"{5 * height * width:,} in one list: right, down, left, up and stay for each cell"
        )
    numbers = [v if type(v) in (int, float) and 0 <= v < 1e300 else np.nan for v in given]
    weights = np.array(numbers, float).reshape(height, width, 5)
    links = grid.next_link[:, _MOVES]
    shut = grid.link(forbidden[:, :2], forbidden[:, 2:])
    is_open = (links >= 0) & ~np.isin(links, shut)
    used = np.zeros(weights.shape, bool)
    used[grid.free] = np.column_stack([is_open, np.ones(len(links), bool)])
    for k in np.flatnonzero(used & np.isnan(weights)).tolist():
        what = f"{_WORDS[k % 5]} {cell_text(divmod(k // 5, width))}"
        raise InputError(
            f"weight {k}, for {what}, is {given[k]!r:.40}; it must be a number from 0 up"
        )
    prices = np.full(grid.num_links, weights[used].max())  # Nobody pays for what is shut.
    prices[links[is_open]] = weights[grid.free][:, :4][is_open]
    stay = weights[grid.free][:, 4]
    return Costs(prices, waits=stay, turns=stay)


def write_weights(path: PathName, grid: Grid, b: Array, turns: Array, forbidden: Array) -> None:
    """Write (m,) prices, with the (n,) prices of `turns` as the weights of staying."""
    prices = b.copy()
    prices[grid.link(forbidden[:, :2], forbidden[:, 2:])] = _SHUT * max(b.max(), 1)
    links = grid.next_link[:, _MOVES]
    unused = np.median(b)
    weights = np.full((*grid.shape, 5), unused)
    weights[grid.free] = np.column_stack([np.where(links >= 0, prices[links], unused), turns])
    with located(path), open(path, "w", encoding="ascii") as file:
        file.write(json.dumps(weights.ravel().tolist(), allow_nan=False) + "\n")
