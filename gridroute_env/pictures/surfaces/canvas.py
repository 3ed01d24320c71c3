"""The few things that a picture is drawn with. pygame and Matplotlib each provide them."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Sequence
from typing import Any, Literal

import numpy as np

from designer.toolkit import Array

Colour = tuple[int, ...]
Box = tuple[int, int, int, int]  # left, top, width, height
Align = Literal["left", "center", "right"]


class Canvas(ABC):
    """Coordinates are pixels, with y downwards."""

    @abstractmethod
    def polygons(self, corners: Array, colours: Any) -> None:
        """Fill (k, corners, 2) polygons with one colour, or with (k, 3)."""

    @abstractmethod
    def lines(self, paths: Sequence[Array], colour: Colour, width: float) -> None:
        """Stroke each (points, 2) path."""

    @abstractmethod
    def text(
        self,
        at: Any,
        words: str,
        size: float,
        colour: Colour,
        align: Align = "left",
        bold: bool = False,
    ) -> None:
        """Write one line, centred on the height of `at`."""

    @abstractmethod
    def clip(self, box: Box | None) -> None:
        """Draw only inside `box` from now on."""

    @abstractmethod
    def image(self, corner: Array, scale: float, colours: Array) -> None:
        """Fill squares of side `scale` with (rows, columns, 3) `colours`, from a `corner`."""

    def stamp(
        self, key: Hashable, reach: float, draw: Callable[["Canvas", Array], None], at: Any
    ) -> None:
        """`draw` a mark of this `reach` at one point or at (k, 2). Equal keys look alike."""
        draw(self, np.reshape(at, (-1, 1, 2)).astype(float))

    def rectangle(self, box: Sequence[float], colour: Colour) -> None:
        """Fill a box."""
        x, y, width, height = box
        corners = [(x, y), (x + width, y), (x + width, y + height), (x, y + height)]
        self.polygons(np.array([corners]), colour)
