"""What a user says about a drawing: the size of a cell, a crop and a legend."""

import re
from collections.abc import Mapping
from typing import Any, NamedTuple

from PIL import ImageColor

from designer import InputError
from designer.toolkit import Array, count, number
from gridroute_env.scenarios.settings import whole

Colour = tuple[int, int, int]
Legend = dict[Colour, str]
HOW = "with --cell-size, or as cell_size in a scenario file or a call"
LEGEND = 'a legend, such as legend = {"#a6a6a6" = "#"} or --legend a6a6a6=wall'
_SIGNS = {"#": "#", "@": "#", "wall": "#", ".": ".", "free": "."}
_FOR = {
    "cell_size": "a picture or a ROS map",
    "crop": "a picture, a table or a ROS map",
    "legend": "a picture or a workbook",
}


class Box(NamedTuple):
    """A part of a drawing. `right` and `bottom` are the first that lie outside it."""

    left: int
    top: int
    right: int
    bottom: int

    def check_within(self, height: int, width: int, unit: str) -> None:
        """Refuse a box that a drawing of this size does not hold."""
        if self.right > width or self.bottom > height:
            raise InputError(
                f"crop {self} reaches outside the drawing, which is {width} {unit} wide and "
                f"{height} high; its order is left, top, right, bottom"
            )

    def __str__(self) -> str:
        return str([int(side) for side in self])


class Options(NamedTuple):
    """The checked arguments of `load_floor`."""

    cell_size: float | None = None
    crop: Box | None = None
    legend: Legend | None = None

    def refuse(self, *names: str, since: str = "this map is in cells already") -> None:
        """Refuse the options with these names, by default all, if they are given."""
        for name in names or self._fields:
            if getattr(self, name) is not None:
                raise InputError(f"{name} is for {_FOR[name]}, and {since}")

    def cropped(self, drawing: Array, unit: str) -> Array:
        """The part of (height, width, …) `drawing` that is to be read."""
        if self.crop is None:
            return drawing
        self.crop.check_within(drawing.shape[0], drawing.shape[1], unit)
        left, top, right, bottom = self.crop
        return drawing[top:bottom, left:right]


def options_of(cell_size: Any = None, crop: Any = None, legend: Any = None) -> Options:
    """`Options` from what a user gave."""
    return Options(
        None if cell_size is None else number(cell_size, "cell_size", positive=True),
        None if crop is None else _box(crop),
        None if legend is None else _legend(legend),
    )


def _box(crop: Any) -> Box:
    try:
        left, top, right, bottom = crop
    except (TypeError, ValueError):
        raise InputError(f"crop must be [left, top, right, bottom], not {crop!r:.40}") from None
    box = Box(*(count(whole(side), "each side of crop") for side in (left, top, right, bottom)))
    if box.left >= box.right or box.top >= box.bottom:
        raise InputError(f"crop {box} is empty; its order is left, top, right, bottom")
    return box


def _legend(given: Any) -> Legend:
    if not isinstance(given, Mapping):
        raise InputError(
            'legend must give each colour a mark, as in legend = {"#4472c4" = "P"} or, in Python, '
            f'{{"#4472c4": "P"}}, not {given!r:.40}'
        )
    legend: Legend = {}
    for name, mark in given.items():
        sign = _SIGNS.get(mark.lower(), mark) if isinstance(mark, str) else ""
        if not re.fullmatch(r"[#.]|[^\W\d_][\w-]{0,19}", sign):
            raise InputError(
                f"legend: {mark!r:.40} is no mark; give # for a wall, . for a free cell, or a "
                "short name that starts with a letter"
            )
        if legend.setdefault(_colour(name), sign) != sign:
            raise InputError(f"legend: the colour {name!r} is given twice")
    return legend


def _colour(name: Any) -> Colour:
    text = "rgb({},{},{})".format(*name) if isinstance(name, tuple) and len(name) == 3 else name
    try:
        text = re.sub(r"(?i)^(?=[0-9a-f]{6}$)", "#", text.strip())
        red, green, blue = ImageColor.getrgb(text)[:3]
        if max(red, green, blue) <= 255:
            return red, green, blue
    except (AttributeError, TypeError, ValueError):
        pass
    raise InputError(f'legend: {name!r:.40} is no colour; write it as "#4472c4" or "red"')
