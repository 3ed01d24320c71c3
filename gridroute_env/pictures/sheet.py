"""A floor's one-way rules on a sheet to print: arrows, named places, coordinates and a scale."""

import textwrap
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from matplotlib import patheffects
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, MultipleLocator
from mpl_toolkits.axes_grid1.anchored_artists import AnchoredSizeBar

from designer.toolkit import Array
from gridroute_env.grids.grid import Cell, Grid
from gridroute_env.pictures.charts import literal
from gridroute_env.pictures.surfaces.themes import LIGHT, hex_of

_A4 = 11.69, 8.27  # Inches.
_MARGINS = 1.2, 1.9  # Inches beside the floor, and above and below it.
_LEAST_CELL = 0.12  # Inches. A large floor gets a larger sheet, on which arrows can still be read.
_LARGEST_SHEET = 60.0
_LETTERS_AN_INCH = 12
_MOST_NAMES = 150  # Beyond these, places are marked and not named.
_INK, _ARROW, _PLACE = (hex_of(colour) for colour in (LIGHT.ink, LIGHT.lanes[1], LIGHT.stops[0]))


class Sheet(NamedTuple):
    """`forbidden` is (k, 4) moves, each from a row and a column to another."""

    title: str
    caption: str
    grid: Grid
    forbidden: Array
    places: Mapping[str, Cell]
    cell_metres: float | None


def sheet_figure(sheet: Sheet) -> Figure:
    """An arrow points along each one-way move. Walls are pale, to save ink."""
    rows, columns = sheet.grid.shape
    paper = np.array(_A4 if columns >= rows else _A4[::-1])
    cell = float(((paper - _MARGINS) / (columns, rows)).min())
    growth = min(max(_LEAST_CELL / cell, 1), _LARGEST_SHEET / paper.max())
    figure = Figure(figsize=tuple(growth * paper), layout="constrained")
    figure.set_layout_engine("constrained", w_pad=0.3, h_pad=0.25)
    axes = figure.subplots()
    points = 72 * cell * growth  # Of a cell.

    axes.imshow(sheet.grid.free, cmap=ListedColormap(["0.78", "white"]), vmin=0, vmax=1)
    _draw_coordinates(axes, points)
    key = _draw_arrows(axes, sheet)
    _draw_places(axes, sheet.places, points)
    _draw_scale(axes, sheet.cell_metres, columns)
    figure.suptitle(literal(sheet.title), fontweight="bold", fontsize=15, color=_INK)
    lines = [key, *textwrap.wrap(sheet.caption, int(_LETTERS_AN_INCH * paper[0]))]
    figure.supxlabel("\n".join(map(literal, lines)), fontsize=9, color=_INK)
    return figure


def _draw_coordinates(axes: Any, points: float) -> None:
    every = next(step for step in (1, 2, 5, 10, 20, 50, 100, 500) if step * points > 14)
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_locator(MultipleLocator(every))
        axis.set_minor_locator(MultipleLocator(1, -0.5) if points > 4 else MaxNLocator(1))
        axis.remove_overlapping_locs = False
    axes.grid(which="minor", color="0.88", linewidth=0.4)
    axes.set_axisbelow(False)
    axes.tick_params(which="minor", length=0)
    axes.tick_params(labelsize=8, top=True, labeltop=True, bottom=False, labelbottom=False)
    axes.xaxis.set_label_position("top")
    axes.set(xlabel="column", ylabel="row")


def _draw_arrows(axes: Any, sheet: Sheet) -> str:
    """A move that is forbidden both ways gets a cross. Returns the key to these marks."""
    ends, starts = np.hsplit(sheet.forbidden, 2)
    closed = sheet.grid.link(ends, starts)
    is_one_way = ~np.isin(sheet.grid.link(starts, ends), closed)
    middles = (starts + ends) / 2
    axes.plot(*middles[~is_one_way, ::-1].T, "x", color=hex_of(LIGHT.crash), zorder=3)
    if is_one_way.any():
        steps = 0.7 * (ends - starts)[is_one_way]
        shape = {"width": 0.07, "headwidth": 4.5, "headlength": 4.5, "headaxislength": 4}
        in_cells = {"units": "xy", "angles": "xy", "scale_units": "xy", "scale": 1, "pivot": "mid"}
        at = middles[is_one_way, ::-1].T
        axes.quiver(*at, *steps[:, ::-1].T, color=_ARROW, zorder=3, **shape, **in_cells)
    marks = ["Arrow: one way only."] * bool(is_one_way.any())
    marks += ["Red cross: closed both ways."] * (not is_one_way.all())
    return " ".join([*marks, f"All {'other ' * bool(marks)}moves go both ways."])


def _draw_places(axes: Any, places: Mapping[str, Cell], points: float) -> None:
    names: dict[Cell, list[str]] = {}
    for name, cell in places.items():
        names.setdefault(cell, []).append(name)
    rim = [patheffects.withStroke(linewidth=2, foreground="white")]
    size = float(np.clip(0.3 * points, 4, 9))
    for (row, column), own in names.items():
        axes.plot(column, row, "s", color=_PLACE, markersize=0.25 * points, zorder=4)
        if len(names) <= _MOST_NAMES:
            words = literal(", ".join(own))
            style = {"fontsize": size, "color": _INK, "path_effects": rim, "zorder": 5}
            axes.text(column, row - 0.2, words, ha="center", va="bottom", **style)


def _draw_scale(axes: Any, cell_metres: float | None, columns: int) -> None:
    """A bar of a round length, under the floor."""
    side = cell_metres or 1.0
    lengths = np.outer(10.0 ** np.arange(-3, 6), (1, 2, 5)).ravel()
    length = lengths[lengths <= max(columns / 4, 1) * side].max(initial=lengths[0])
    words = f"{length:g} m; a cell is {side:g} m" if cell_metres else f"{length:g} cells"
    below = {"bbox_to_anchor": (0, 0), "bbox_transform": axes.transAxes, "borderpad": 0.6}
    bar = AnchoredSizeBar(
        axes.transData, length / side, words, "upper left", frameon=False, sep=3, **below
    )
    bar.size_bar.get_children()[0].set_linewidth(3)
    axes.add_artist(bar).set_clip_on(False)
