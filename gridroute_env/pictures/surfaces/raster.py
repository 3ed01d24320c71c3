"""The canvas on a pygame surface. It needs no display."""

import importlib.util
from collections.abc import Callable, Hashable, Sequence
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np
from PIL import Image, ImageDraw, ImageFont

from designer.toolkit import Array
from gridroute_env.pictures.surfaces.canvas import Align, Box, Canvas, Colour
from gridroute_env.pictures.surfaces.lettering import legible
from gridroute_env.pictures.surfaces.library import pygame

_MAX_STAMPS = 20_000
_stamps: dict[Hashable, pygame.Surface] = {}


@lru_cache(maxsize=64)
def _font(size: int, bold: bool) -> Any:
    """Matplotlib's own, so that raster and vector pictures match.

    Pillow loads it, because pygame's fonts die whenever any library calls `pygame.quit()`.
    """
    spec = importlib.util.find_spec("matplotlib")
    name = f"mpl-data/fonts/ttf/DejaVuSans{'-Bold' * bold}.ttf"
    path = Path(spec.origin).parent / name if spec and spec.origin else None
    if path is None or not path.exists():
        return ImageFont.load_default(size)
    return ImageFont.truetype(str(path), size, layout_engine=ImageFont.Layout.BASIC)


@lru_cache(maxsize=4096)
def _written(words: str, size: int, colour: Colour, bold: bool) -> pygame.Surface:
    font = _font(size, bold)
    words = legible(words)
    ink = Image.new("L", (int(font.getlength(words)) + 1, sum(font.getmetrics())))
    ImageDraw.Draw(ink).text((0, 0), words, 255, font)
    image = Image.new("RGB", ink.size, colour)
    image.putalpha(ink)
    return pygame.image.frombytes(image.tobytes(), image.size, "RGBA")


def text_width(words: str, size: float, bold: bool = False) -> int:
    """In pixels."""
    return _written(words, max(round(size), 1), (0, 0, 0), bold).get_width()


def shortened(words: str, size: float, width: float, bold: bool = False) -> str:
    """One line of `words` that fits in `width`."""
    words = " ".join(words.split())[: min(max(int(3 * width / size), 2), 300)]
    while len(words) > 1 and text_width(words, size, bold) > width:
        words = words[:-2] + "…"
    return words


def wrapped(words: str, size: float, width: float) -> list[str]:
    """`words` as lines that fit in `width`."""
    lines: list[str] = []
    for word in words.split():
        if lines and text_width(f"{lines[-1]} {word}", size) <= width:
            lines[-1] += f" {word}"
        else:
            lines.append(shortened(word, size, width))
    return lines


class Raster(Canvas):
    """Draws `zoom` times as large as asked, for a picture that is then shrunk to smooth it."""

    def __init__(self, surface: pygame.Surface, zoom: int = 1) -> None:
        self.surface = surface
        self.zoom = zoom

    def polygons(self, corners: Array, colours: Any) -> None:
        """See `Canvas`."""
        each = np.broadcast_to(colours, (len(corners), 3)).tolist()
        for points, colour in zip((corners * self.zoom).tolist(), each, strict=True):
            pygame.draw.polygon(self.surface, colour, points)

    def lines(self, paths: Sequence[Array], colour: Colour, width: float) -> None:
        """See `Canvas`."""
        thick = max(round(width * self.zoom), 1)
        for path in paths:
            points = (path * self.zoom).tolist()
            if len(points) > 1:
                pygame.draw.lines(self.surface, colour, False, points, thick)
            for x, y in points if thick > 3 else ():
                pygame.draw.circle(self.surface, colour, (x + 1, y + 1), thick / 2)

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
        image = _written(words, max(round(size * self.zoom), 1), colour, bold)
        shift = image.get_width() * {"left": 0, "center": 0.5, "right": 1}[align]
        x = at[0] * self.zoom - shift
        y = at[1] * self.zoom - image.get_height() / 2
        self.surface.blit(image, (round(x), round(y)))

    def image(self, corner: Array, scale: float, colours: Array) -> None:
        """See `Canvas`. Only what the clip lets through is worked out."""
        clip = self.surface.get_clip()
        picked = []
        origin = []
        for axis, (first, last) in enumerate([(clip.left, clip.right), (clip.top, clip.bottom)]):
            centres = (np.arange(first, last) + 0.5) / self.zoom
            squares = np.floor((centres - corner[axis]) / scale).astype(int)
            picked.append(squares[(squares >= 0) & (squares < colours.shape[1 - axis])])
            origin.append(first + int((squares < 0).sum()))
        if all(map(len, picked)):
            part = colours.astype(np.uint8).take(picked[0], axis=1).take(picked[1], axis=0)
            self.surface.blit(pygame.image.frombuffer(part.data, part.shape[1::-1], "RGB"), origin)

    def clip(self, box: Box | None) -> None:
        """See `Canvas`."""
        self.surface.set_clip(box and [side * self.zoom for side in box])

    def stamp(
        self, key: Hashable, reach: float, draw: Callable[[Canvas, Array], None], at: Any
    ) -> None:
        """See `Canvas`. The mark is drawn once, smoothly, and kept."""
        half = int(reach) + 2
        image = _stamps.get((key, self.zoom))
        if image is None:
            if len(_stamps) > _MAX_STAMPS or half > 100:
                _stamps.clear()
            fine = 3 * self.zoom if half < 40 else 2 * self.zoom
            large = pygame.Surface((2 * half * fine,) * 2, pygame.SRCALPHA)
            large.fill((255, 255, 255, 0))
            draw(Raster(large, fine), np.full((1, 1, 2), float(half)))
            image = pygame.transform.smoothscale(large, (2 * half * self.zoom,) * 2)
            _stamps[key, self.zoom] = image
        points = np.asarray(at)
        zoom = self.zoom
        if points.size == 2:  # For one mark, NumPy's arithmetic would cost more than the blit.
            x, y = points.ravel().tolist()
            self.surface.blit(image, (round((x - half) * zoom), round((y - half) * zoom)))
        else:
            corners = np.rint((points.reshape(-1, 2) - half) * zoom).astype(int).tolist()
            self.surface.blits([(image, corner) for corner in corners], False)


def smooth(size: tuple[int, int], draw: Callable[[Canvas], None]) -> pygame.Surface:
    """A new surface with what `draw` draws, its edges smoothed."""
    large = pygame.Surface((2 * size[0], 2 * size[1]), depth=32)
    large.fill("white")
    draw(Raster(large, 2))
    return pygame.transform.smoothscale(large, size)


def pixels(surface: pygame.Surface) -> Array:
    """(height, width, 3) bytes."""
    width, height = surface.get_size()
    data = bytearray(pygame.image.tobytes(surface, "RGB"))
    return np.frombuffer(data, np.uint8).reshape(height, width, 3)
