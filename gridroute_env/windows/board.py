"""What the interactive screens share: a stage to zoom and pan, above a line of keys."""

import time
from collections.abc import Sequence
from itertools import count
from pathlib import Path

import numpy as np

from designer import InputError
from gridroute_env.files.text.atomic import atomic
from gridroute_env.pictures.drawing.ground import draw_bare_map
from gridroute_env.pictures.drawing.marks import INK, MUTED, RULE
from gridroute_env.pictures.drawing.panel import Panel
from gridroute_env.pictures.drawing.stage import Stage
from gridroute_env.pictures.surfaces.library import Event, pygame
from gridroute_env.pictures.surfaces.raster import Raster, shortened, text_width
from gridroute_env.windows.keys import key_of
from gridroute_env.windows.screen import Screen

Key = tuple[str, str, bool | None]  # the key, what it does, and whether that is switched on
VIEW_KEYS: list[Key] = [("Wheel", "zoom", None), ("Right drag", "pan", None)]
_TEXT, _ROW, _MARGIN = 13, 21, 20
_LARGEST_CELL = 260
_SLOW_FRAME, _REST = 0.05, 0.15  # seconds


class Board(Screen):
    """Subclasses give `keys`, and keep `reserved` pixels under the stage for themselves."""

    reserved = 0

    def __init__(self, stage: Stage) -> None:
        self.stage = stage
        self.status = ""
        self._picture = pygame.Surface((1, 1))
        self._drawn: tuple[list[Panel], pygame.Surface] | None = None
        self._moved_at = 0.0
        self._slow = False

    def keys(self) -> Sequence[Key]:
        """The list on screen."""
        raise NotImplementedError

    @property
    def busy(self) -> bool:
        """Whether a rough picture is up, because the view has just moved."""
        return self._moved_at > 0

    def panel_at(self, point: tuple[int, int]) -> Panel | None:
        """The panel under a pixel."""
        return next((p for p in self.stage.panels() if p.sees(np.array(point))), None)

    def zoom(self, factor: float, point: tuple[int, int] | None = None) -> None:
        """Zoom, keeping the place under `point` where it is."""
        stage = self.stage
        panel = self.panel_at(point) if point else None
        most = _LARGEST_CELL / stage.panels()[0].scale
        factor = max(min(factor, max(most, 1)), 1 / stage.zoom)
        fixed = panel.cell(point) if panel and point else np.array(stage.centre)
        stage.zoom *= factor
        self._look_at(fixed + (stage.centre - fixed) / factor)
        if stage.zoom < 1.001:
            stage.fit()

    def pan(self, shift: tuple[int, int]) -> None:
        """Drag the map by some pixels."""
        self._look_at(self.stage.centre - np.array(shift[::-1]) / self.stage.panels()[0].scale)

    def _look_at(self, centre: np.ndarray) -> None:
        row, column = np.clip(centre, 0, np.subtract(self.stage.scenes[0].grid.shape, 1))
        self.stage.centre = float(row), float(column)
        self._moved_at = time.monotonic() if self._slow else 0.0

    def handle_view(self, event: Event) -> None:
        """The wheel and + − zoom, the right button pans, 0 fits, and F12 takes a screenshot."""
        if event.type == pygame.MOUSEWHEEL:
            self.zoom(1.25**event.y, pygame.mouse.get_pos())
        elif event.type == pygame.MOUSEMOTION and any(event.buttons[1:]):
            self.pan(event.rel)
        elif (key := key_of(event)) in (pygame.K_PLUS, pygame.K_EQUALS):
            self.zoom(1.5)
        elif key == pygame.K_MINUS:
            self.zoom(1 / 1.5)
        elif key == pygame.K_0:
            self.stage.fit()
        elif key == pygame.K_F12:
            self.screenshot()

    def screenshot(self) -> None:
        """Save the window in the working folder, under a new name."""
        path = next(p for k in count(1) if not (p := Path(f"gridroute-{k}.png")).exists())
        try:
            with atomic(path) as draft:
                pygame.image.save(self._picture, draft)
            self.status = f"Saved {path}"
        except InputError as error:
            self.status = str(error)

    def compose(self, size: tuple[int, int], at: float | None) -> Raster:
        """The stage at time `at`, the status line and the keys."""
        placed = []
        x = _MARGIN
        row = 0
        for key, words, on in self.keys():
            width = text_width(key, _TEXT, True) + text_width(words, _TEXT) + 22
            if x + width > size[0] and x > _MARGIN:
                x = _MARGIN
                row = row + 1
            placed.append((x, row, key, words, on))
            x += width
        top = size[1] - (row + 2) * _ROW - 8
        self.stage.size = size[0], max(top - self.reserved, 40)
        if self._picture.get_size() != size:
            self._picture = pygame.Surface(size, depth=32)
        self._picture.fill("white")
        self._draw_stage(at)
        canvas = Raster(self._picture)
        canvas.rectangle((0, top, size[0], size[1] - top), (244, 245, 247))
        canvas.lines([np.array([(0, top), (size[0], top)])], RULE, 1)
        status = shortened(self.status, _TEXT + 1, size[0] - 2 * _MARGIN)
        canvas.text((_MARGIN, top + 14), status, _TEXT + 1, INK)
        for x, row, key, words, on in placed:
            y = top + 14 + (row + 1) * _ROW
            indent = text_width(key, _TEXT, True) + 5
            if on:
                width = indent + text_width(words, _TEXT) + 8
                canvas.rectangle((x - 4, y - 9, width, 18), (208, 226, 243))
            canvas.text((x, y), key, _TEXT, INK, bold=True)
            canvas.text((x + indent, y), words, _TEXT, INK if on else MUTED)
        return canvas

    def _draw_stage(self, at: float | None) -> None:
        """On a map that is slow to draw, stretch the last picture until the view comes to rest."""
        started = time.monotonic()
        panels = self.stage.panels()
        if self._drawn and started - self._moved_at < _REST:
            self._picture.blit(self._drawn[1], (0, 0))
            for old, new in zip(self._drawn[0], panels, strict=True):
                self._stretch(self._drawn[1], old, new)
            return
        self._drawn = (panels, self.stage.frame(at))
        self._moved_at = 0.0
        self._slow = self.stage.still_seconds > _SLOW_FRAME
        self._picture.blit(self._drawn[1], (0, 0))

    def _stretch(self, picture: pygame.Surface, old: Panel, new: Panel) -> None:
        factor = new.scale / old.scale
        box = pygame.Rect(new.box)
        wanted = pygame.Rect(
            old.place(new.cell(box.topleft)).tolist(), (box.w / factor, box.h / factor)
        )
        part = wanted.clip(old.box).clip(picture.get_rect())
        self._picture.set_clip(box)
        self._picture.fill("white")
        draw_bare_map(new, Raster(self._picture))  # The last picture may not reach this far.
        if part:
            stretched = pygame.transform.scale_by(picture.subsurface(part), factor)
            self._picture.blit(stretched, new.place(old.cell(part.topleft)).tolist())
        self._picture.set_clip(None)
