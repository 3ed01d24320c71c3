"""The canvas on a Matplotlib figure, for SVG and PDF."""

import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib import rc_context
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.figure import Figure
from matplotlib.transforms import Bbox, TransformedBbox

from designer.toolkit import Array
from gridroute_env.pictures.surfaces.canvas import Align, Box, Canvas, Colour
from gridroute_env.pictures.surfaces.lettering import legible

_TRUETYPE = 42


def save_figure(figure: Figure, path: Path, kind: str, **options: Any) -> None:
    """Write a file of this `kind`, such as "pdf". Publishers refuse Matplotlib's Type 3 fonts."""
    with rc_context({"pdf.fonttype": _TRUETYPE}), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure.savefig(path, format=kind, **options)


class Vector(Canvas):
    """One pixel is one point of `figure`."""

    def __init__(self, size: tuple[int, int]) -> None:
        self.figure = Figure(figsize=(size[0] / 72, size[1] / 72), dpi=72)
        self._axes = self.figure.add_axes((0, 0, 1, 1), xlim=(0, size[0]), ylim=(size[1], 0))
        self._axes.set_axis_off()
        self._clip: Any = self._axes.bbox

    def _add(self, collection: Any) -> None:
        self._axes.add_collection(collection, autolim=False)
        collection.set(zorder=1, clip_box=self._clip)

    def polygons(self, corners: Array, colours: Any) -> None:
        """See `Canvas`."""
        fill = np.asarray(colours) / 255
        # A hairline of the same colour closes the seams that viewers show between neighbours.
        self._add(PolyCollection(list(corners), facecolors=fill, edgecolors=fill, linewidths=0.3))

    def lines(self, paths: Sequence[Array], colour: Colour, width: float) -> None:
        """See `Canvas`."""
        style: dict[str, Any] = {"capstyle": "round", "joinstyle": "round", "linewidths": width}
        self._add(LineCollection(list(paths), colors=np.array([colour]) / 255, **style))

    def text(
        self,
        at: Any,
        words: str,
        size: float,
        colour: Colour,
        align: Align = "left",
        bold: bool = False,
    ) -> None:
        """See `Canvas`."""
        words = legible(words)
        text = self._axes.text(at[0], at[1] + 0.35 * size, words, parse_math=False, clip_on=True)
        text.set(size=size, color=np.divide(colour, 255), ha=align, zorder=1, clip_box=self._clip)
        text.set(weight="bold" if bold else "normal", family="DejaVu Sans")

    def image(self, corner: Array, scale: float, colours: Array) -> None:
        """See `Canvas`."""
        (left, top) = corner
        (rows, columns) = colours.shape[:2]
        extent = left, left + scale * columns, top + scale * rows, top
        # Some viewers blur an image whatever it asks for, which large squares keep from showing.
        fine = max(min(round(scale), 1500 // max(rows, columns)), 1)
        squares = colours.astype(np.uint8).repeat(fine, axis=0).repeat(fine, axis=1)
        image = self._axes.imshow(squares, extent=extent, interpolation="none", aspect="auto")
        image.set(zorder=1, clip_box=self._clip)

    def clip(self, box: Box | None) -> None:
        """See `Canvas`."""
        self._clip = self._axes.bbox
        if box:
            left, top, width, height = box
            corners = Bbox.from_extents(left, top + height, left + width, top)
            self._clip = TransformedBbox(corners, self._axes.transData)
