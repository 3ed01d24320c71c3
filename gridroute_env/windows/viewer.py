"""Episodes on one clock, with a second timeline for a design's iterations."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from designer import InputError
from designer.toolkit import choice
from gridroute_env.pictures.drawing.layers import LAYERS
from gridroute_env.pictures.drawing.marks import CRASH, DOT, INK, MUTED, RULE
from gridroute_env.pictures.drawing.stage import Stage
from gridroute_env.pictures.pictured import Pictured
from gridroute_env.pictures.scenes.scene import Scene
from gridroute_env.pictures.scenes.spans import warm_up
from gridroute_env.pictures.scenes.staging import Colours, Panels, Titles, staged
from gridroute_env.pictures.surfaces.library import Event, pygame
from gridroute_env.pictures.surfaces.raster import Raster, shortened
from gridroute_env.pictures.surfaces.themes import AGENTS
from gridroute_env.study.design import Design
from gridroute_env.study.subjects import Subject, subject_of
from gridroute_env.windows.board import Board, Key
from gridroute_env.windows.costs import CostsScreen
from gridroute_env.windows.drive import Drive
from gridroute_env.windows.keys import key_of
from gridroute_env.windows.screen import Screen, require_display, run

_BAR, _LABEL = 28, 190  # pixels
_HOLD = 1.5  # seconds at the end, before the episode starts again
_OWN_LAYERS = {"routes", "traffic", "collisions"}  # Episodes and updates each keep their own.


def show(
    design: Subject,
    *,
    iterations: bool = False,
    titles: Titles = None,
    colours: Colours = None,
    panels: Panels = None,
) -> None:
    """Open the viewer on anything that `export` takes, and return when it is closed.

    The other arguments are those of `export`. With `iterations`, it begins by playing the updates.

    >>> import gridroute_env as gr
    >>> gr.show(gr.design_scenario("paper-3x3"))  # doctest: +SKIP
    """
    subject = subject_of(design)
    choice(iterations, "iterations", (False, True))
    if iterations:
        (updates,) = staged([subject.updates()], titles, colours, panels)
        viewer = Viewer(
            subject, scenes=staged(subject.scenes(), None, colours, None), updates=updates
        )
        viewer.play_updates()
    else:
        viewer = Viewer(subject, scenes=staged(subject.scenes(), titles, colours, panels))
    require_display("write a picture instead, with `gridroute show … --export FILE.html`")
    run(viewer, subject.headline()[0])


class Viewer(Board):
    """Plays the `scenes` of `subject`, and its `updates`. By default they are its own."""

    def __init__(
        self,
        subject: Pictured,
        back: Screen | None = None,
        scenes: list[Scene] | None = None,
        updates: Scene | None = None,
    ) -> None:
        self.back = back
        self._final = scenes or subject.scenes()
        self._episodes = Stage(self._final, (800, 600))
        super().__init__(self._episodes)
        # Only an equilibrium has routes to steer against.
        one_trip = isinstance(subject, Design) and subject.scenario.fleet is None
        self.design: Any = subject if one_trip else None
        with suppress(InputError):  # Not every subject has updates.
            updates = updates or replace(subject.updates(), colours=self._final[0].colours)
        self._updates = updates.updates if updates else None
        self._designing = Stage([updates], (800, 600)) if updates else self._episodes
        self._iterations = self._updates.shown if self._updates else []
        self.reserved = _BAR * (2 if self._iterations else 1) + 4
        self.time = float(warm_up(self._final))
        self.iteration = float(len(self._iterations))
        self.speed = min(max(1.5, self.steps / 20), 5 if self._final[0].is_fleet else 99)
        self.playing: str | None = "steps"
        self._dragged: str | None = None
        self._pressed = (0, 0)
        self.status = "{}: {} Click an agent to see its way.".format(*subject.headline())

    @property
    def steps(self) -> int:
        """The length of the clock."""
        return max(1, *(scene.steps for scene in self._final))

    @property
    def busy(self) -> bool:
        """See `Screen`."""
        return self.playing is not None or super().busy

    def keys(self) -> list[Key]:
        """See `Board`."""
        layers = [(str(k + 1), name, name in self.stage.layers) for k, name in enumerate(LAYERS)]
        iterations: list[Key] = [
            ("I", "play the design", self.playing == "iterations"),
            ("[ ]", "iteration", None),
        ]
        return [
            ("Space", "pause", self.playing is None),
            ("← →", "step", None),
            ("↑ ↓", f"speed {self.speed:.2g}/s", None),
            *(iterations if self._iterations else []),
            *layers,
            ("Tab", "next agent", None),
            *([("P", "steer it", None)] if self.design else []),
            *([("C", "its b + C x", None)] if self._final[-1].breakdown else []),
            ("Wheel", "zoom", None),
            ("Drag", "pan", None),
            ("0", "fit", None),
            ("S", "screenshot", None),
            ("Esc", "back" if self.back else "quit", None),
        ]

    def advance(self, seconds: float) -> Screen:
        """See `Screen`."""
        if self.playing == "steps":
            self.time += seconds * self.speed
            if self.time >= self.steps + _HOLD * self.speed:
                self.time = float(warm_up(self._final))
        elif self.playing == "iterations" and self._updates:
            self._go_to(self.iteration + seconds * self._updates.pace)
            if self.iteration == len(self._iterations):
                self.playing = "steps"
                self.time = 0.0
        return self

    def play_updates(self) -> None:
        """Play on from the update that is shown, or else from the first."""
        self.playing = "iterations"
        self._go_to(self.iteration % len(self._iterations))

    def _go_to(self, iteration: float) -> None:
        """Show an update. One past the last are the episodes."""
        self.iteration = min(max(iteration, 0), len(self._iterations))
        stage = self._designing if self.iteration < len(self._iterations) else self._episodes
        if stage is not self.stage:
            for name in ("size", "selected", "zoom", "centre"):
                setattr(stage, name, getattr(self.stage, name))
            stage.layers = stage.layers & _OWN_LAYERS | self.stage.layers - _OWN_LAYERS
            self.stage = stage
            self._moved_at = 0.0  # The last picture is of the other stage, so none is stretched.

    def _go_to_step(self, time: float) -> None:
        self.time = time
        self._go_to(len(self._iterations))

    def handle(self, event: Event) -> Screen | None:
        """See `Screen`."""
        self.handle_view(event)
        if event.type == pygame.KEYDOWN:
            return self._press(key_of(event))
        if event.type == pygame.MOUSEBUTTONDOWN and event.button == 1:
            bar = (event.pos[1] - self.stage.size[1]) // _BAR
            bars = dict(enumerate(["steps", "iterations"][: self.reserved // _BAR]))
            self._dragged = bars.get(bar, "map")
            self._pressed = event.pos
        elif event.type == pygame.MOUSEBUTTONUP and event.button == 1:
            if self._dragged == "map" and np.abs(np.subtract(event.pos, self._pressed)).max() < 5:
                self._select(event.pos)
            self._dragged = None
        if event.type == pygame.MOUSEMOTION and self._dragged == "map":
            if self.stage.zoom > 1:
                self.pan(event.rel)
        elif event.type in (pygame.MOUSEMOTION, pygame.MOUSEBUTTONDOWN) and self._dragged not in (
            None,
            "map",
        ):
            share = min(max((event.pos[0] - _LABEL) / (self.stage.size[0] - _LABEL - 24), 0), 1)
            self.playing = None
            if self._dragged == "steps":
                self._go_to_step(share * self.steps)
            else:
                self._go_to(round(share * len(self._iterations)))
        return self

    def _press(self, key: int) -> Screen | None:
        stage = self.stage
        now = min(self.time, self.steps)
        if key == pygame.K_ESCAPE:
            return self.back
        if key == pygame.K_q:
            return self.leave()
        if key == pygame.K_p and self.design:
            return Drive(self.design, stage.selected or 0, self, self._final[0].colours)
        if key == pygame.K_c and self._final[-1].breakdown:
            return CostsScreen(self._final[-1], stage.selected or 0, self)
        if key == pygame.K_SPACE:
            shown = "steps" if stage is self._episodes else "iterations"
            self.playing = None if self.playing else shown
        elif key in (pygame.K_LEFT, pygame.K_RIGHT, pygame.K_HOME, pygame.K_END):
            moves = {
                pygame.K_LEFT: np.ceil(now) - 1,
                pygame.K_RIGHT: np.floor(now) + 1,
                pygame.K_HOME: 0,
            }
            self.playing = None
            self._go_to_step(float(np.clip(moves.get(key, np.inf), 0, self.steps)))
        elif key in (pygame.K_UP, pygame.K_DOWN):
            self.speed = min(max(self.speed * (1.5 if key == pygame.K_UP else 1 / 1.5), 0.2), 99)
        elif key in (pygame.K_LEFTBRACKET, pygame.K_RIGHTBRACKET):
            self.playing = None
            self._go_to(int(self.iteration) + (1 if key == pygame.K_RIGHTBRACKET else -1))
        elif key == pygame.K_i and self.playing == "iterations":
            self.playing = None
        elif key == pygame.K_i and self._iterations:
            self.play_updates()
        elif 0 <= key - pygame.K_1 < len(LAYERS):
            stage.layers ^= {LAYERS[key - pygame.K_1]}
        elif key == pygame.K_TAB:
            following = 0 if stage.selected is None else stage.selected + 1
            stage.selected = following if following < len(self._final[0].goals) else None
        elif key == pygame.K_s:
            self.screenshot()
        return self

    def _clock(self) -> float:
        return self.time if self.stage is self._episodes else self.iteration

    def _select(self, point: tuple[int, int]) -> None:
        panel = self.panel_at(point)
        if panel is not None:
            distance = np.linalg.norm(panel.place(panel.scene.at(self._clock())) - point, axis=1)
            near = distance.min(initial=np.inf) <= max(1.4 * panel.radius, 10)
            self.stage.selected = int(distance.argmin()) if near else None

    def draw(self, size: tuple[int, int]) -> pygame.Surface:
        """See `Screen`."""
        canvas = self.compose(size, self._clock())
        now = min(self.time, self.steps)
        ticks = np.unique(self._final[0].collisions[:, 0]) / self.steps
        self._draw_bar(canvas, 0, f"step {int(now)} of {self.steps}", now / self.steps, ticks)
        if self._iterations:
            k = int(self.iteration)
            last = len(self._iterations)
            words = (
                shortened(self._iterations[k].name, 14, _LABEL - 30) if k < last else "final design"
            )
            self._draw_bar(canvas, 1, words, k / last, np.zeros(0))
        return canvas.surface

    def _draw_bar(
        self, canvas: Raster, row: int, words: str, share: float, ticks: np.ndarray
    ) -> None:
        y = self.stage.size[1] + _BAR * (row + 0.5)
        width = self.stage.size[0] - _LABEL - 24
        canvas.text((20, y), words, 14, INK if row == 0 else MUTED)
        canvas.rectangle((_LABEL, y - 2, width, 4), RULE)
        canvas.rectangle((_LABEL, y - 2, width * share, 4), AGENTS[0])
        canvas.lines([np.array([(x, y - 9), (x, y - 5)]) for x in _LABEL + width * ticks], CRASH, 2)
        canvas.stamp(
            "knob",
            8,
            lambda on, at: on.polygons(at + 7 * DOT[None], AGENTS[0]),
            (_LABEL + width * share, y),
        )
