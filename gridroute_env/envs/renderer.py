"""Draws a running environment. pygame is loaded only for the modes that need it."""

import warnings
from dataclasses import replace
from typing import Any

from designer import Costs, InputError
from designer.toolkit import Array
from gridroute_env.pictures.ansi import as_text
from gridroute_env.world.scenario import Scenario


class Renderer:
    """One environment's pictures, and its window in "human" mode."""

    def __init__(self, mode: str, fps: float) -> None:
        self.mode, self.fps = mode, fps
        self._subject: tuple[Scenario, Costs] | None = None
        self._stage: Any = None
        self._window: Any = None
        self._dismissed = False

    def render(
        self, scenario: Scenario, costs: Costs, nodes: Array, goals: Array
    ) -> Array | str | None:
        """Draw the episode so far: `nodes` and `goals` are (steps + 1, p)."""
        fields = {"goal_history": scenario.grid.cells[goals]} if scenario.fleet else {}
        scene = scenario.scene(scenario.name, scenario.grid.cells[nodes], costs, False, **fields)
        if self.mode == "ansi":
            return as_text(scene)
        from gridroute_env.pictures.raster import pixels
        from gridroute_env.pictures.stage import Stage

        if self._subject != (scenario, costs):
            # The size must not depend on the costs, or the frames of one video would differ.
            plain = replace(scene, prices=scene.reference + 1.0)
            sizing = Stage.sized([plain], min(max(12 * scenario.grid.shape[1], 640), 1400))
            self._subject, self._stage = (scenario, costs), Stage([scene], sizing.size, sizing.text)
        self._stage.scenes, self._stage.notes = [scene], [f"step {scene.steps}"]
        picture = self._stage.frame(scene.steps, trails=True)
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
