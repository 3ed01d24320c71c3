"""Draws a running environment. pygame is loaded only for the modes that need it."""

import warnings
from dataclasses import replace
from typing import Any

from designer import Costs, InputError
from designer.toolkit import Array
from gridroute_env.pictures.ansi import as_text
from gridroute_env.scenarios.scenario import Scenario


class Renderer:
    """One environment's pictures, and its window in "human" mode."""

    def __init__(self, mode: str, fps: float) -> None:
        self.mode, self.fps = mode, fps
        self._subject: tuple[Scenario, Costs] | None = None
        self._stage: Any = None
        self._window: Any = None
        self._dismissed = False

    def render(
        self, scenario: Scenario, costs: Costs, trail: Array, counts: tuple[int, int, int]
    ) -> Array | str | None:
        """Draw the episode so far: its steps, goals reached and collisions are `counts`.

        `trail` is (k, 2, p) nodes and goals: in a fleet the last few, and otherwise all.
        """
        (steps, reached, crashes), cells = counts, scenario.grid.cells[trail]
        fields = {"goal_history": cells[:, 1]} if scenario.fleet else {}
        scene = scenario.scene(scenario.name, cells[:, 0], costs, False, **fields)
        if self.mode == "ansi":
            goals = f", {reached} goals reached" if scenario.fleet else ""
            return as_text(scene, f"step {steps}{goals}, {crashes} collisions")
        from gridroute_env.pictures.raster import pixels
        from gridroute_env.pictures.stage import Stage

        if self._subject != (scenario, costs):
            # The size must not depend on the costs, or the frames of one video would differ.
            sizing = Stage([replace(scene, prices=1.0, reference=0.0)], (0, 0))
            sizing.live = 0, 0
            sizing.sized(min(max(12 * scenario.grid.shape[1], 640), 1400))
            self._subject, self._stage = (scenario, costs), Stage([scene], sizing.size, sizing.text)
        stage = self._stage
        stage.scenes, stage.notes, stage.live = [scene], [f"step {steps}"], (reached, crashes)
        picture = stage.frame(scene.steps)
        if self.mode == "rgb_array":
            return pixels(picture)
        if not self._dismissed:
            self._show(picture, scenario.name)
        return None

    def _show(self, picture: Any, name: str) -> None:
        from gridroute_env.pictures.window import Window

        try:
            self._window = self._window or Window(name, picture.get_size(), resizable=False)
        except InputError as error:
            warnings.warn(f'{error}; use render_mode="rgb_array"', stacklevel=5)
            self._dismissed = True
            return
        self._window.events()
        if self._window.closed:  # The user closed it. The episode goes on unseen.
            self._dismissed = True
            self.close()
        else:
            self._window.show(picture, self.fps)

    def __reduce__(self) -> tuple[Any, ...]:
        return Renderer, (self.mode, self.fps)  # A copy opens a window of its own.

    def close(self) -> None:
        """Close the window."""
        if self._window is not None:
            self._window.close()
            self._window = None
