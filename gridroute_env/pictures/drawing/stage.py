"""Scenes beside each other with their titles and a legend: every picture, still or live."""

from collections.abc import Sequence
from functools import partial
from time import perf_counter
from typing import Any

import numpy as np

from gridroute_env.pictures.drawing import curve, legend
from gridroute_env.pictures.drawing.layers import Scales, first_layers, heat_layer
from gridroute_env.pictures.drawing.marks import CRASH, INK, MUTED
from gridroute_env.pictures.drawing.panel import Panel
from gridroute_env.pictures.drawing.style import WIDE_MAP
from gridroute_env.pictures.drawing.view import steering_for
from gridroute_env.pictures.scenes.backlog import waiting_tasks
from gridroute_env.pictures.scenes.scene import Scene
from gridroute_env.pictures.surfaces.canvas import Box, Canvas, Colour
from gridroute_env.pictures.surfaces.library import pygame
from gridroute_env.pictures.surfaces.raster import Raster, shortened, smooth, text_width, wrapped
from gridroute_env.pictures.surfaces.themes import LIGHT

_PAD, _TITLE = 1.5, 2.6  # in text heights


class Stage:
    """`size` is in pixels, and `text` is the height of ordinary text.

    Attributes:
        own_layers: for each panel, if they differ, what it shows in place of `layers`.
        caption: a remark at the end of the legend.
        heading: lines above the panels.
        live: the goals reached and the collisions of an episode that is under way. Its scenes
            change with each frame, and a fleet's hold only the last steps.
    """

    def __init__(self, scenes: Sequence[Scene], size: tuple[int, int], text: float = 14) -> None:
        self.scenes = list(scenes)
        self.size = size
        self.text = text
        self.layers = first_layers(scenes)
        self.own_layers: list[set[str]] = []
        self.selected: int | None = None
        self.caption = ""
        self.heading: list[str] = []
        self.live: tuple[int, int] | None = None
        self.still_seconds = 0.0  # what the last backdrop took to draw
        self.fit()
        self._backdrop: tuple[Any, pygame.Surface] | None = None
        self._keyed: tuple[Any, Scales, list[legend.Entry]] | None = None

    def sized(self, width: int) -> "Stage":
        """Make the stage no wider than `width`, and just high enough."""
        (rows, columns) = self.scenes[0].grid.shape
        number = slots_of(self.scenes)
        across = across_of(self.scenes)
        self.text = text = float(np.clip(width / (40 * max(across, min(number, 2))), 12, 20))
        down = -(-number // across)
        pad = _PAD * text
        highest = max(0.8 / down, 0.5 if across == 1 else 0) * width
        scale = min(((width - pad) / across - pad) / columns, highest / rows, 12 * text)
        width = min(width, int(max(across * (scale * columns + pad) + pad, 30 * text * across)))
        self.size = width + width % 2, 0
        high = max(scale * rows, curve.LEAST_HEIGHT * text if self.scenes[0].updates else 0)
        height = int(down * (high + _TITLE * text) + self._legend_height() + pad / 2 + 2)
        height += int(self._heading_height())
        self.size = self.size[0], height + height % 2
        return self

    def fit(self) -> None:
        """Show the whole map."""
        rows, columns = self.scenes[0].grid.shape
        self.zoom = 1.0
        self.centre = ((rows - 1) / 2, (columns - 1) / 2)

    def panels(self, time: float | None = None) -> list[Panel]:
        """The panels at `time`."""
        scale, boxes = self._slots()
        panels = []
        for scene, box in zip(self.scenes, boxes, strict=False):
            selected, frame = self._selected(scene), _price_frame(scene, time)
            shown = scene.shown_at(time)
            panels.append(Panel(shown, box, scale * self.zoom, self.centre, selected, frame))
        return panels

    def _slots(self) -> tuple[float, list[Box]]:
        """The map's scale and the boxes, in the rows and columns that make the map largest."""
        (width, height) = self.size
        number = slots_of(self.scenes)
        rows, columns = self.scenes[0].grid.shape
        pad, title = _PAD * self.text, _TITLE * self.text
        above = self._heading_height()
        room = height - above - self._legend_height() - pad / 2

        def layout(across: int) -> tuple[float, int, float, float]:
            wide = max((width - pad) / across - pad, 2)
            high = max(room / -(-number // across) - title, 2)
            return min(wide / columns, high / rows), across, wide, high

        scale, across, wide, high = max(map(layout, range(1, number + 1)))
        boxes = []
        for k in range(number):
            left = pad + k % across * (wide + pad)
            top = above + title + k // across * (high + title)
            boxes.append((int(left) - 1, int(top) - 1, int(wide) + 3, int(high) + 3))
        return scale, boxes

    def draw(self, canvas: Canvas) -> None:
        """The still: starts, routes, and every collision."""
        self._draw_still(canvas)
        self._draw_moving(canvas, None)

    def frame(self, time: float | None) -> pygame.Surface:
        """The picture at `time`."""
        key: tuple[Any, ...] = (
            self._key(),
            self.size,
            self.zoom,
            self.centre,
            self.caption,
            self._posted(time),
        )
        key += tuple(scene.shown_at(time) for scene in self.scenes if scene.updates)
        if self._backdrop is None or self._backdrop[0] != key:
            started = perf_counter()
            self._backdrop = key, smooth(self.size, partial(self._draw_still, time=time))
            self.still_seconds = perf_counter() - started
        canvas = Raster(self._backdrop[1].copy())
        if self.live and "routes" in self.layers and not self.scenes[0].has_trails:
            self.panels()[0].draw_routes(canvas)
        self._draw_moving(canvas, time)
        return canvas.surface

    def _posted(self, time: float | None) -> list[int]:
        """The steps from which the live prices that hold at `time` date."""
        return [
            int(scene.live_prices.steps[_price_frame(scene, time)])
            for scene in self.scenes
            if scene.live_prices is not None
        ]

    def _selected(self, scene: Scene) -> int | None:
        return self.selected if (self.selected or 0) < len(scene.goals) else None

    def _layers(self) -> list[set[str]]:
        return self.own_layers or [self.layers] * len(self.scenes)

    def _key(self) -> Any:
        scenes = tuple(self._posted(None) if self.live else self.scenes)
        return scenes, self.selected, tuple(self.heading), tuple(map(frozenset, self._layers()))

    def _legend(self) -> tuple[Scales, list[legend.Entry]]:
        if self._keyed is None or self._keyed[0] != self._key():
            stills = [still for scene in self.scenes for still in scene.stills]
            scales = Scales(stills, [steering_for(one, self._selected(one)) for one in stills])
            listed = []
            agent = (
                self.selected if all(self._selected(s) is not None for s in self.scenes) else None
            )
            heats = set(map(heat_layer, self._layers()))
            for layer in filter(set.union(*self._layers()).__contains__, legend.ORDER):
                found = legend.entries(layer, stills, scales, agent, bool(self.live))
                listed += [entry for entry in found if entry.symbol != "ramp" or layer in heats]
            self._keyed = self._key(), scales, listed
        return self._keyed[1:]

    def _placed(self) -> list[tuple[float, int, legend.Entry]]:
        listed = self._legend()[1] + [legend.Entry("", "", self.caption)] * bool(self.caption)
        return legend.laid_out(listed, self.size[0] - 2 * _PAD * self.text, self.text)

    def _legend_height(self) -> float:
        return (
            max((row for _, row, _ in self._placed()), default=0) * legend.ROW + 2.2
        ) * self.text

    def _heading_lines(self) -> list[str]:
        width = self.size[0] - 2 * _PAD * self.text
        return [line for words in self.heading for line in wrapped(words, 1.1 * self.text, width)]

    def _heading_height(self) -> float:
        lines = len(self._heading_lines())
        return (lines * legend.ROW + 0.5) * self.text if lines else 0

    def _draw_still(self, canvas: Canvas, time: float | None = None) -> None:
        text = self.text
        top = self.size[1] - self._legend_height()
        for panel, layers in zip(self.panels(time), self._layers(), strict=True):
            panel.draw_still(
                canvas, layers - {"routes"} if self.live else layers, self._legend()[0]
            )
        if updates := self.scenes[0].updates:
            curve.draw_curve(canvas, self._curve_box(), updates, updates.index_at(time), text)
        for row, line in enumerate(self._heading_lines()):
            canvas.text((_PAD * text, (row * legend.ROW + 1.4) * text), line, 1.1 * text, INK)
        for x, row, entry in self._placed():
            at = np.array([x + _PAD * text, top + (legend.ROW * row + 1) * text])
            if entry.symbol:
                legend.draw_entry(canvas, at, entry, text)
            else:
                canvas.text((self.size[0] - _PAD * text, at[1]), entry.words, text, INK, "right")

    def _curve_box(self) -> Box:
        """The last slot, cut to the height of the map."""
        scale, (*_, (left, top, width, height)) = self._slots()
        wanted = max(scale * self.scenes[0].grid.shape[0], curve.LEAST_HEIGHT * self.text)
        high = min(int(wanted), height)
        return left, top + (height - high) // 2, width, high

    def _draw_moving(self, canvas: Canvas, time: float | None) -> None:
        text = self.text
        for panel, layers in zip(self.panels(time), self._layers(), strict=True):
            panel.draw_moving(canvas, layers, time)
            scene, (left, top, width, _) = panel.scene, panel.box
            corner = panel.place(np.array([-0.5, -0.5]))
            inset = float(np.clip(corner[0] - left, 0, max((width - 28 * text) / 2, 0))) * (
                self.zoom == 1
            )
            y = (max(corner[1], top) if self.zoom == 1 else top) - 1.1 * text
            x = left + inset
            right = left + width - inset
            for words, colour in self._counters(scene, layers, np.inf if time is None else time):
                canvas.text((right, y), words, 1.15 * text, colour, "right", True)
                right -= text_width(words, 1.15 * text, True) + text
            title = shortened(scene.title, 1.3 * text, right - x, True)
            canvas.text((x, y), title, 1.3 * text, INK, bold=True)
            x += text_width(title, 1.3 * text, True) + text
            note = _note(panel)
            if note and right - x > 3 * text:
                canvas.text((x, y + 1), shortened(note, 0.93 * text, right - x), 0.93 * text, INK)

    def _counters(self, scene: Scene, layers: set[str], time: float) -> list[tuple[str, Colour]]:
        """What stands to the right of a title, from the right."""
        if not scene.steps or not layers & {"agents", "collisions"}:
            return []
        step = scene.still_step if time == np.inf else int(min(time, scene.steps))
        goals, crashes = self.live or (scene.reached[step], scene.count(time))
        counters: list[tuple[str, Colour]] = [(scene.clock.text(step), INK)] if scene.clock else []
        if scene.backlog is not None:
            tasks = waiting_tasks(scene.backlog, step)[1].sum()
            counters.append((f"{tasks:,} waiting", LIGHT.task))
        if scene.is_fleet and not (scene.clock and scene.backlog is not None):
            counters.append((counted(goals, "goal"), INK))
        if "collisions" in layers:
            if crashes or not scene.is_fleet:
                counters.append((counted(crashes, "collision"), CRASH if crashes else MUTED))
            if missteps := int((scene.missteps[:, 0] <= time + 0.5).sum()):
                counters.append((counted(missteps, "illegal move"), CRASH))
        return counters


def _price_frame(scene: Scene, time: float | None) -> int:
    live = scene.live_prices
    return 0 if live is None else live.frame_at(scene.steps if time is None else time)


def slots_of(scenes: Sequence[Scene]) -> int:
    """The panels, and the curve that goes with a design's updates."""
    return len(scenes) + bool(scenes[0].updates)


def across_of(scenes: Sequence[Scene]) -> int:
    """How many panels stand in a row of a picture whose height is free."""
    rows, columns = scenes[0].grid.shape
    number = slots_of(scenes)
    return 1 if columns >= WIDE_MAP * rows else 2 if number == 4 else min(number, 3)


def counted(number: int, noun: str) -> str:
    """Such as "1 goal" or "2 goals"."""
    return f"{number:,} {noun}{'s' * int(number != 1)}"


def _note(panel: Panel) -> str:
    choice = None if panel.selected is None else panel.scene.choice(panel.selected)
    if choice is None:
        return panel.scene.summary
    rival = "none" if choice.rival_cost is None else f"{choice.rival_cost:.5g}"
    return f"route costs {choice.cost:.5g}, next best {rival}"
