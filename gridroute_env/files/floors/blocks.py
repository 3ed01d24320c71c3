"""From pixels to cells: the lattice on which a picture was drawn, and the walls on it."""

from typing import NamedTuple

import numpy as np
from scipy import ndimage

from designer import InputError
from designer.toolkit import Array
from gridroute_env.grids.limits import check_cells

_LEAST_PITCH = 4  # Pixels. Below it, any edge lies near a line of the lattice.
_SMALL = 128  # Pixels. A crisp picture up to this size may have one for each cell.
_BY_CHANCE = 1e-4  # How likely a lattice may be to fit edges that were not drawn on it.


class Lattice(NamedTuple):
    """Cells of `size` pixels. `rows` and `columns` hold the pixels at which they begin and end."""

    size: float
    rows: Array
    columns: Array

    def centres(self) -> tuple[Array, Array]:
        """The middle pixel of each row and of each column."""
        return (self.rows[:-1] + self.rows[1:]) // 2, (self.columns[:-1] + self.columns[1:]) // 2

    def shares(self, pixels: Array) -> Array:
        """(height, width) the share of each cell's pixels that are set."""
        return _means(_means(pixels, self.rows, 0), self.columns, 1)


def _means(values: Array, bounds: Array, axis: int) -> Array:
    """The means along `axis`, between each two `bounds`."""
    inside = np.moveaxis(values, axis, 0)[: bounds[-1]]
    sums = np.add.reduceat(inside, bounds[:-1], dtype=np.float32)
    return np.moveaxis(sums / np.diff(bounds)[:, None], 0, axis)


def lattice_of(shape: tuple[int, ...], size: float, shift: tuple[int, int] = (0, 0)) -> Lattice:
    """Cells of `size` pixels with a corner at `shift`. One at an edge counts if half is there."""
    counts = [int(side / size + 0.5) for side in shape]
    if size < 1 or not min(counts):
        raise InputError(
            f"cell_size is in pixels, so it must be from 1 to {min(shape)}, not {size:g}"
        )
    check_cells(*counts)
    bounds = []
    for side, corner in zip(shape, shift, strict=True):
        first = corner - size if 2 * corner > size else corner
        cells = int((side - first) / size + 0.5)
        lines = np.floor(first + np.arange(cells + 1) * size + 0.5)
        bounds.append(np.clip(lines, 0, side).astype(int))
    return Lattice(size, *bounds)


def walls_of(dark: Array, lattice: Lattice) -> Array:
    """(height, width) the cells that are mostly dark, or through which a thin wall runs."""
    if lattice.size < 3:
        return lattice.shares(dark) >= 0.5
    solid = cores(dark, lattice) > 0.5
    if _parted(dark, lattice, solid) > 0.9:  # Ruled lines are no walls.
        return solid
    thick = ndimage.grey_opening(dark, size=int(lattice.size / 2) + 1)
    rim = int(np.ceil(_slack(lattice.size)))  # The ragged rim of a block is no thin wall.
    thin = dark & ~ndimage.maximum_filter(thick, 2 * rim + 1)
    across = _means(_means(thin, lattice.rows, 0) > 0, lattice.columns, 1)
    down = _means(_means(thin, lattice.columns, 1) > 0, lattice.rows, 0)
    return solid | (np.maximum(across, down) > 0.5)


def find_lattice(dark: Array, crisp: bool) -> Lattice | None:
    """The lattice that the picture was drawn on, or `None` where that is unclear.

    `crisp` says that it has few colours, as one with a pixel for each cell does.
    """
    edges = [_edges(dark), _edges(dark.T)]
    places = [np.flatnonzero(weights) for weights in edges]
    if not any(map(len, places)):
        return lattice_of(dark.shape, 1) if max(dark.shape) <= _SMALL / 2 else None
    exact = int(np.gcd.reduce(np.concatenate([*places, dark.shape])))
    if rough := _rough_lattice(dark, edges, above=exact):
        return rough
    cells = dark[::exact, ::exact]
    if exact > 1:
        return lattice_of(dark.shape, exact) if _fine_enough(cells, 2) else None
    if max(dark.shape) <= _SMALL:
        plausible = _fine_enough(cells, 2) or max(dark.shape) <= _SMALL / 4
    else:  # A line drawing has thin walls too, but no aisles of a pixel or two.
        aisles = _runs(~cells)
        plausible = len(aisles) > 0 and (aisles <= 2).mean() > 0.2
        plausible &= bool(np.median(_runs(cells)) <= 10)  # Or else the aisles are ruled lines.
    return lattice_of(dark.shape, 1) if crisp and plausible else None


def _edges(dark: Array) -> Array:
    """For each row of pixels, how many of them differ from the one above."""
    return np.r_[0, (dark[1:] != dark[:-1]).sum(axis=1)]


def _runs(cells: Array) -> Array:
    """The lengths of all stretches of set cells, along rows and along columns."""
    lengths = []
    for lines in (cells, cells.T):
        changes = np.flatnonzero(np.diff(np.pad(lines, ((0, 0), (1, 1))).ravel()))
        lengths.append(changes[1::2] - changes[::2])
    return np.concatenate(lengths)


def _drawn_runs(walls: Array) -> Array:
    """The lengths of the walls and of the gaps between them. A margin is neither."""
    rows, columns = np.nonzero(walls)
    drawn = walls[rows.min() : rows.max() + 1, columns.min() : columns.max() + 1]
    return np.concatenate([_runs(drawn), _runs(~drawn)])


def _fine_enough(walls: Array, coarsest: int) -> bool:
    """Whether the drawing uses these cells. A margin can make far smaller ones seem to fit."""
    runs = _drawn_runs(walls)
    return bool(runs.min() <= 4 and np.gcd.reduce(runs) <= coarsest)


def _slack(size: float) -> float:
    """How far scaling, compression or a ruled line moves an edge, in pixels."""
    return float(np.clip(size / 6, 0.75, 3))


def _rough_lattice(dark: Array, edges: list[Array], above: int) -> Lattice | None:
    """The coarsest lattice that fits a picture which was scaled, compressed or ruled."""
    height, width = dark.shape
    for columns in range(2, int(width / max(_LEAST_PITCH, above + 0.5)) + 1):
        size = width / columns
        rows = round(height / size)
        if not rows or abs(rows * size - height) > 2 * _slack(size):
            continue
        if _edges_fit(edges, (height / rows, size)):
            bounds = [np.linspace(0, *axis) for axis in ((height, rows + 1), (width, columns + 1))]
            lattice = Lattice(size, *(np.round(one).astype(int) for one in bounds))
            if _cells_fit(dark, lattice):
                return lattice
    return None


def _edges_fit(edges: list[Array], pitches: tuple[float, float]) -> bool:
    """Whether nearly all edges lie on the lattice, and on too many of its lines for chance."""
    on, total, chance = 0, 0, 1.0
    for weights, pitch in zip(edges, pitches, strict=True):
        places = np.flatnonzero(weights)
        lines = np.round(places / pitch)
        near = np.abs(places - lines * pitch) <= _slack(pitch)
        on += weights[places[near]].sum()
        total += weights.sum()
        chance *= (2 * _slack(pitch) / pitch) ** len(np.unique(lines[near]))
    return on >= 0.95 * total and chance < _BY_CHANCE


def _cells_fit(dark: Array, lattice: Lattice) -> bool:
    """Whether each cell is plainly a wall or plainly free, and no wall runs between cells."""
    shares = cores(dark, lattice)
    walls = shares > 0.5
    if walls.all() or not walls.any() or (np.abs(shares - walls) > 0.2).any():
        return False
    parted = _parted(dark, lattice, walls)
    return parted > 0.9 or (parted < 0.01 and _fine_enough(walls, 1))


def cores(dark: Array, lattice: Lattice) -> Array:
    """(height, width) the dark share of each cell, leaving out its rim."""
    rim = int(min(np.ceil(_slack(lattice.size)), (lattice.size - 1) // 2))
    for axis, bounds in enumerate((lattice.rows, lattice.columns)):
        own = np.minimum(rim, (np.diff(bounds) - 1) // 2)
        inner = np.column_stack([bounds[:-1] + own, bounds[1:] - own])
        sums = np.cumsum(np.moveaxis(dark, axis, 0), axis=0, dtype=np.float32)
        sums = np.vstack([np.zeros_like(sums[:1]), sums])
        dark = np.moveaxis((sums[inner[:, 1]] - sums[inner[:, 0]]) / np.diff(inner), 0, axis)
    return dark


def _parted(dark: Array, lattice: Lattice, walls: Array) -> float:
    """Of free cells side by side, the share with a dark line between their centres."""
    rows, columns = lattice.centres()
    parted = []
    for lines, ends, free in ((dark[rows], columns, ~walls), (dark.T[columns], rows, ~walls.T)):
        crossed = np.diff(np.cumsum(lines, axis=1)[:, ends], axis=1) > 0
        parted.append(crossed[free[:, :-1] & free[:, 1:]])
    pairs = np.concatenate(parted)
    return float(pairs.mean()) if len(pairs) else 0.0
