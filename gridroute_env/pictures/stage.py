"""Scenes beside each other with their titles and a legend: every picture, still or live."""

from collections.abc import Callable, Sequence
from functools import partial
from time import perf_counter
from typing import Any

import numpy as np
import pygame

from designer.toolkit import Array
from gridroute_env.pictures import marks
from gridroute_env.pictures.canvas import Canvas
from gridroute_env.pictures.marks import AGENTS, CRASH, FLOW, INK, MUTED
from gridroute_env.pictures.panel import Panel
from gridroute_env.pictures.raster import Raster, shortened, smooth, text_width
from gridroute_env.pictures.scene import Scene

_MANY_AGENTS = 60
_PAD, _TITLE, _LEGEND = 1.5, 2.6, 2.2  # in text heights


class Stage:
    """`size` is in pixels, and `text` is the height of ordinary text."""

    def __init__(self, scenes: Sequence[Scene], size: tuple[int, int], text: float = 14) -> None:
        self.scenes, self.size, self.text = list(scenes), size, text
        self.layers = {"desired routes", "prices", "collisions"}
        if len(scenes[0].goals) <= _MANY_AGENTS:
            self.layers.add("routes")
        self.selected: int | None = None
        self.notes: list[str] = []
        self.still_seconds = 0.0  # what the last backdrop took to draw
        self.fit()
        self._backdrop: tuple[Any, pygame.Surface] | None = None

    @classmethod
    def sized(cls, scenes: Sequence[Scene], width: int) -> "Stage":
        """A stage no wider than `width`, and just high enough."""
        rows, columns = scenes[0].grid.shape
        text = float(np.clip(width / (40 * len(scenes)), 12, 20))
        across = len(scenes) if columns < 1.7 * rows else 1
        down, pad = len(scenes) // across, _PAD * text
        scale = min(((width - pad) / across - pad) / columns, 0.8 * width / down / rows, 12 * text)
        width = min(width, int(max(across * (scale * columns + pad) + pad, 30 * text * across)))
        stage = cls(scenes, (width + width % 2, 0), text)
        height = int(down * (scale * rows + _TITLE * text) + stage._legend_height() + pad / 2 + 2)
        stage.size = stage.size[0], height + height % 2
        return stage

    def fit(self) -> None:
        """Show the whole map."""
        rows, columns = self.scenes[0].grid.shape
        self.zoom, self.centre = 1.0, ((rows - 1) / 2, (columns - 1) / 2)

    def panels(self) -> list[Panel]:
        """The panels, side by side, or one above the other if that makes the map larger."""
        (width, height), number = self.size, len(self.scenes)
        rows, columns = self.scenes[0].grid.shape
        pad, title = _PAD * self.text, _TITLE * self.text
        room = height - self._legend_height() - pad / 2

        def layout(across: int) -> tuple[float, int, float, float]:
            wide = max((width - pad) / across - pad, 2)
            high = max(room / (number // across) - title, 2)
            return min(wide / columns, high / rows), across, wide, high

        scale, across, wide, high = max(layout(1), layout(number))
        panels = []
        for k, scene in enumerate(self.scenes):
            left, top = pad + k % across * (wide + pad), title + k // across * (high + title)
            box = int(left) - 1, int(top) - 1, int(wide) + 3, int(high) + 3
            panels.append(Panel(scene, box, scale * self.zoom, self.centre, self.selected))
        return panels

    def draw(self, canvas: Canvas) -> None:
        """The still: starts, routes, and every collision."""
        self._draw_still(canvas)
        self._draw_moving(canvas, None)

    def frame(self, time: float | None, trails: bool = False) -> pygame.Surface:
        """The picture at `time`. With `trails`, routes are drawn afresh and not kept."""
        key: Any = self.size, self.zoom, self.centre, self.selected, set(self.layers)
        key += tuple(() if trails else self.scenes)
        if self._backdrop is None or self._backdrop[0] != key:
            started = perf_counter()
            self._backdrop = key, smooth(self.size, partial(self._draw_still, routes=not trails))
            self.still_seconds = perf_counter() - started
        canvas = Raster(self._backdrop[1].copy())
        for panel in self.panels() if trails else ():
            panel.draw_routes(canvas)
        self._draw_moving(canvas, time)
        return canvas.surface

    def _span(self) -> tuple[float, float]:
        """The lowest and the highest change that the arrows show."""
        if self.selected is None:
            spans = [scene.span for scene in self.scenes]
        else:
            spans = [(change.min(), change.max()) for change in map(Panel.change, self.panels())]
        return min(0.0, *(low for low, _ in spans)), max(0.0, *(high for _, high in spans))

    def _draw_still(self, canvas: Canvas, routes: bool = True) -> None:
        low, high = self._span()
        for panel in self.panels():
            panel.draw_still(
                canvas, self.layers - (set() if routes else {"routes"}), max(-low, high)
            )
        self._draw_legend(canvas, low, high)

    def _draw_moving(self, canvas: Canvas, time: float | None) -> None:
        text = self.text
        for k, panel in enumerate(self.panels()):
            panel.draw_moving(canvas, self.layers, time)
            scene, (left, top, width, _) = panel.scene, panel.box
            corner = panel.place(np.array([-0.5, -0.5]))
            inset = float(np.clip(corner[0] - left, 0, max((width - 28 * text) / 2, 0))) * (
                self.zoom == 1
            )
            y = (max(corner[1], top) if self.zoom == 1 else top) - 1.1 * text
            x, right = left + inset, left + width - inset
            if scene.steps and "collisions" in self.layers:
                count = scene.count(np.inf if time is None else time)
                words = f"{count:,} collision{'s' * (count != 1)}"
                canvas.text(
                    (right, y), words, 1.15 * text, CRASH if count else MUTED, "right", True
                )
                right -= text_width(words, 1.15 * text, True) + text
            title = shortened(scene.title, 1.3 * text, right - x, True)
            canvas.text((x, y), title, 1.3 * text, INK, bold=True)
            x += text_width(title, 1.3 * text, True) + text
            note = self.notes[k] if self.notes else _note(panel)
            if note:
                canvas.text((x, y + 1), shortened(note, 0.93 * text, right - x), 0.93 * text, INK)

    def _legend(self) -> list[tuple[float, float, float, str, Callable[..., None] | None]]:
        """Each entry's x, row, the width of its symbol, its words, and what draws the symbol."""
        size, scene, text = 0.5 * self.text, self.scenes[-1], self.text

        def line(on: Canvas, at: Array, colour: tuple[int, ...], width: float) -> None:
            on.lines([at + [(-size, 0), (size, 0)]], colour, width)

        def dots(on: Canvas, at: Array, colour: tuple[int, ...]) -> None:
            on.polygons(
                at + np.array([[(k * size, 0)] for k in (-0.8, 0, 0.8)]) + marks.DOT * size / 4,
                colour,
            )

        moved, layers = any(s.steps for s in self.scenes) or self.notes, self.layers
        entries: list[tuple[bool, str, Callable[..., None] | None]] = [
            (True, "agent", partial(marks.agent_mark, agent=0, radius=size)),
            (True, "goal", partial(marks.goal_mark, agent=0, radius=size)),
            (bool(moved) and "routes" in layers, "route", partial(line, colour=AGENTS[0], width=2)),
            (
                any(scene.desired) and "desired routes" in layers,
                "desired route",
                partial(dots, colour=AGENTS[0]),
            ),
            (
                self.selected is not None and self.scenes[0].choices is not None,
                "best alternative",
                partial(dots, colour=INK),
            ),
            ("flow" in layers, "flow", partial(line, colour=FLOW, width=size)),
            (
                bool(moved) and "collisions" in layers,
                "collision",
                partial(marks.crash_mark, radius=1.2 * size),
            ),
            (
                "prices" in layers
                and (self.selected is not None or any(any(s.span) for s in self.scenes)),
                self._price_words(),
                None,
            ),
        ]
        placed, x, row = list[Any](), _PAD * text, 0
        for _, words, symbol in filter(lambda entry: entry[0], entries):
            lead = 1.6 * text if symbol else 14 * text
            width = lead + text_width(words, text) + 1.2 * text
            if x + width - text > self.size[0] and placed:
                x, row = _PAD * text, row + 1
            placed.append((x, row, lead, words, symbol))
            x += width
        return placed

    def _price_words(self) -> str:
        scene = self.scenes[-1]
        if self.selected is not None:
            return f"change in agent {self.selected}'s link cost"
        kind = (
            "price change"
            if scene.span[0] * scene.span[1]
            else "price cut"
            if scene.span[0]
            else "price rise"
        )
        words = kind if np.ndim(scene.reference) else f"price, less {scene.reference:.3g}"
        return words + (", largest over agents" if np.ndim(scene.prices) == 2 else "")

    def _legend_height(self) -> float:
        return (self._legend()[-1][1] * 0.75 + 1) * _LEGEND * self.text

    def _draw_legend(self, canvas: Canvas, low: float, high: float) -> None:
        text, top = self.text, self.size[1] - self._legend_height()
        for x, row, lead, words, symbol in self._legend():
            y = top + (0.75 * row + 0.45) * _LEGEND * text
            if symbol:
                symbol(canvas, np.array([x + text / 2, y]))
                canvas.text((x + lead, y), words, text, MUTED)
                continue
            canvas.text((x, y), words, text, MUTED)
            x += text_width(words, text) + 0.7 * text
            ends = [f"{value:+.2g}".replace("-", "−") if value else "0" for value in (low, high)]
            canvas.text((x, y), ends[0], text, INK)
            x += text_width(ends[0], text) + 0.4 * text
            arrow = np.array([(0, -0.4), (0.85, 0), (0, 0.4)]) * text
            corners = np.array([arrow + (x + 0.9 * k * text, y) for k in range(7)])
            shares = np.linspace(low, high, 7) / (max(-low, high) or 1)
            canvas.polygons(corners, marks.price_colours(shares))
            canvas.text((x + 6.6 * text, y), ends[1], text, INK)


def _note(panel: Panel) -> str:
    choice = None if panel.selected is None else panel.scene.choice(panel.selected)
    if choice is None:
        return panel.scene.summary
    rival = "none" if choice.rival_cost is None else f"{choice.rival_cost:.5g}"
    return f"route costs {choice.cost:.5g}, next best {rival}"
