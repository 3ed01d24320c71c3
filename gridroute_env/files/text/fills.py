"""The colours with which a sheet's cells are filled."""

import colorsys
import re
from functools import cache
from typing import Any
from xml.etree.ElementTree import fromstring

import numpy as np

from designer.toolkit import Array
from gridroute_env.grids.limits import check_cells

_WHITE = (255, 255, 255)
# The order in which cells count a theme's colours, with Office's own for a workbook without one.
_THEME = {
    **{"lt1": "FFFFFF", "dk1": "000000", "lt2": "E7E6E6", "dk2": "44546A"},
    **{"accent1": "4472C4", "accent2": "ED7D31", "accent3": "A5A5A5", "accent4": "FFC000"},
    **{"accent5": "5B9BD5", "accent6": "70AD47", "hlink": "0563C1", "folHlink": "954F72"},
}
# How much of a cell a pattern covers. Dark hatchings cover half, and light ones a quarter.
_COVER = {"solid": 1, "darkGray": 0.75, "mediumGray": 0.5, "gray125": 0.125, "gray0625": 0.0625}
_STYLED = re.compile(rb"<(?:\w+:)?(row|col)\s([^>]*\b(?:s|style)=[^>]*)>")


def fills_of(sheet: Any, xml: bytes) -> dict[tuple[int, int], tuple[int, ...]]:
    """By line and index of column, the colour of each cell that is not white."""
    from openpyxl.cell.read_only import ReadOnlyCell

    theme = _theme(sheet.parent.loaded_theme)
    # openpyxl has no public way to a workbook's own palette, or to a cell's style by number.
    palette = list(sheet.parent._colors)  # noqa: SLF001

    @cache
    def colour(style: int) -> tuple[int, ...]:
        return _shown(ReadOnlyCell(sheet, 1, 1, None, style_id=style).fill, theme, palette)

    styles = {}
    for line, cells in enumerate(sheet.iter_rows(), 1):
        for k, cell in enumerate(cells):
            if isinstance(cell, ReadOnlyCell):
                styles[line, k] = cell._style_id  # noqa: SLF001
    styles = _of_whole_lines(xml, styles) | styles
    return {place: colour(style) for place, style in styles.items() if colour(style) != _WHITE}


def _of_whole_lines(xml: bytes, stored: dict[tuple[int, int], int]) -> dict[tuple[int, int], int]:
    """The styles that cells take from a whole row or column, as far as any cell is stored."""
    height = max((line for line, _ in stored), default=0)
    width = max((k + 1 for _, k in stored), default=0)
    styles: dict[tuple[int, int], int] = {}
    for kind, text in _STYLED.findall(xml):  # Columns come first, and a row's style wins.
        check_cells(max(height, 1), max(width, 1))
        given = {key.decode(): int(value) for key, value in re.findall(rb'(\w+)="(\d+)"', text)}
        if kind == b"col":
            lines = range(1, height + 1)
            columns = range(given["min"] - 1, min(given["max"], width))
        else:
            lines = range(given.get("r", height + 1), height + 1)[:1]
            columns = range(width)
        style = given.get("s", given.get("style", 0))
        styles |= {(line, k): style for line in lines for k in columns}
    return styles


def _theme(xml: bytes | None) -> list[str]:
    codes = dict(_THEME)
    for entry in fromstring(xml).iterfind(".//{*}clrScheme/*") if xml else ():
        name = entry.tag.rpartition("}")[2]
        for colour in entry if name in codes else ():
            code = colour.get("lastClr", colour.get("val", ""))
            codes[name] = code if re.fullmatch("[0-9A-Fa-f]{6}", code) else codes[name]
    return list(codes.values())


def _shown(fill: Any, theme: list[str], palette: list[str]) -> tuple[int, ...]:
    """The colour of a fill, as seen from afar."""
    if stops := getattr(fill, "stop", None):
        mixed = np.mean([_rgb(stop.color, theme, palette, "000000") for stop in stops], axis=0)
    elif pattern := getattr(fill, "patternType", None):
        cover = _COVER.get(pattern, 0.5 if pattern.startswith("dark") else 0.25)
        # openpyxl gives a missing colour as this one, and a missing background is white.
        paper = None if fill.bgColor.value == "00000000" else fill.bgColor
        mixed = cover * _rgb(fill.fgColor, theme, palette, "000000")
        mixed += (1 - cover) * _rgb(paper, theme, palette, "FFFFFF")
    else:
        return _WHITE
    return tuple(round(255 * channel) for channel in mixed)


def _rgb(colour: Any, theme: list[str], palette: list[str], automatic: str) -> Array:
    """(3,) from 0 to 1."""
    code = automatic
    if colour is not None and colour.type == "rgb":
        code = colour.rgb
    elif colour is not None and colour.type in ("theme", "indexed"):
        codes = theme if colour.type == "theme" else [*palette[:64], "000000", "FFFFFF"]
        code = codes[colour.value] if colour.value < len(codes) else automatic
    hue, light, saturation = colorsys.rgb_to_hls(*(v / 255 for v in bytes.fromhex(code[-6:])))
    tint = colour.tint if colour is not None else 0
    light += tint * (light if tint < 0 else 1 - light)
    return np.array(colorsys.hls_to_rgb(hue, light, saturation))
