"""Draws a running environment. pygame is loaded only for the modes that need it."""

import warnings
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from designer import InputError
from designer.toolkit import Array
from gridroute_env.envs.blocks import Block
from gridroute_env.pictures.drawing.ansi import as_text
from gridroute_env.pictures.scenes.changing import Hotspots, LivePrices
from gridroute_env.pictures.scenes.scene import TRAIL, Scene
from gridroute_env.scenarios.scenario import Scenario
from gridroute_env.scenarios.tasks import NO_TASK, hotspot_centre
from gridroute_env.sim.dispatch.board import NONE
from gridroute_env.sim.worlds import Worlds

FRAMES_A_SECOND = 6


@dataclass
class _View:
    """What is kept of one world's episode. `trail` holds its agents, a fleet's last few only."""

    worlds: Worlds
    world: int
    moment: tuple[int, int] = (-1, -1)  # The episode and the step of the trail's end.
    trail: list[Array] = field(default_factory=list)
    scenario: Scenario | None = None

    def watch(self) -> None:
        worlds, world = self.worlds, self.world
        moment = int(worlds.episodes[world]), int(worlds.totals["steps"][world])
        if moment[0] != self.moment[0]:
            self.trail = []
            self.scenario = None
        if moment != self.moment:
            self.trail.append(worlds.agents[world].copy())
        if worlds.scenario.fleet:
            del self.trail[: -TRAIL - 1]
        self.moment = moment

    def scene(self) -> Scene:
        self.watch()
        scenario = self.scenario = self.scenario or self.worlds.episode(self.world)
        cells = scenario.grid.cells
        trail = np.stack(self.trail)
        fields: dict[str, Any] = {}
        if scenario.fleet:
            fields["goal_history"] = cells[trail["goal"]]
            fields["arrived"] = trail["finished"][1:] > 0
            if np.any(scenario.fleet.dwell):
                fields["working"] = trail["worked"][1:] > 0
            if self.worlds.work.desks or self.worlds.incidents.closure:
                fields["idle"] = trail["entry"][:-1] == NO_TASK
            if self.worlds.work.desks:
                tasks = self.worlds.work.released(self.world)
                waiting = cells[tasks["first_node"][tasks["opened"] == NONE]]
                spans = np.tile([0, len(trail)], (len(waiting), 1))
                fields["backlog"] = np.hstack([spans, waiting])
            if clock := scenario.clock:
                fields["clock"] = clock._replace(first=self.moment[1] + 1 - len(trail))
            if scenario.fleet.hotspots:
                fields["hotspots"] = self._hotspots()
        if len(sites := self.worlds.incidents.sites):
            fields["incidents"] = np.hstack([np.tile([0, len(trail)], (len(sites), 1)), sites])
        if not self.worlds.guidance.fixed:
            posted = self.worlds.guidance.prices.mean(axis=0, keepdims=True)
            fields["live_prices"] = LivePrices(np.array([self.moment[1]]), posted)
        if scenario.turning:
            fields["headings"] = trail["pose"] % 4
        return scenario.scene(
            scenario.name, cells[trail["node"]], self.worlds.costs, False, **fields
        )

    def _hotspots(self) -> Hotspots:
        """Those of the present step."""
        tasks = self.worlds.work.tasks
        assert tasks is not None
        count, width, every = tasks.hotspots
        totals = self.worlds.totals[self.world]
        nodes = [hotspot_centre(tasks, totals["key"], totals["steps"], k) for k in range(count)]
        return Hotspots(self.worlds.scenario.grid.cells[nodes][None], width, every)


class Renderer:
    """The pictures of an environment's worlds, and its window in "human" mode."""

    def __init__(self, blocks: list[Block]) -> None:
        self._views = [_View(b.worlds, world) for b in blocks for world in range(b.worlds.size)]
        self._layout: Any = None  # Fixed by the first frame, or those of one video would differ.
        self._stages: dict[int, tuple[Any, Any]] = {}
        self._window: Any = None
        self._dismissed = False

    def watch(self) -> None:
        """Take note of a step or a reset."""
        for view in self._views:
            view.watch()

    def render(
        self, mode: str | None, world: int = 0, fps: float = FRAMES_A_SECOND
    ) -> Array | str | None:
        """Draw a world's episode so far."""
        if mode is None:
            warnings.warn(
                "render() draws nothing: pass render_mode when making the env", stacklevel=3
            )
            return None
        view = self._views[world]
        scene = view.scene()
        totals = view.worlds.totals[view.world]
        steps, reached, crashes = (int(totals[key]) for key in ("steps", "arrivals", "collisions"))
        if mode == "ansi":
            goals = f", {reached} goals reached" if view.worlds.scenario.fleet else ""
            return as_text(scene, f"step {steps}{goals}, {crashes} collisions")
        from gridroute_env.pictures.surfaces.raster import pixels

        stage = self._stage(world, scene)
        stage.scenes = [scene]
        stage.notes = [f"step {steps}"]
        stage.live = reached, crashes
        picture = stage.frame(scene.steps)
        if mode == "rgb_array":
            return pixels(picture)
        if not self._dismissed:
            self._show(picture, scene.title, fps)
        return None

    def _stage(self, world: int, scene: Scene) -> Any:
        from gridroute_env.pictures.drawing.stage import Stage

        if self._layout is None:
            sizing = Stage([replace(scene, prices=1.0, reference=0.0)], (0, 0))
            sizing.live = 0, 0
            sizing.sized(min(max(12 * scene.grid.shape[1], 640), 1400))
            self._layout = sizing.size, sizing.text
        view = self._views[world]
        subject = view.scenario, view.worlds.costs
        if world not in self._stages or self._stages[world][0] != subject:
            self._stages[world] = subject, Stage([scene], *self._layout)
        return self._stages[world][1]

    def _show(self, picture: Any, name: str, fps: float) -> None:
        from gridroute_env.pictures.surfaces.window import Window

        try:
            self._window = self._window or Window(name, picture.get_size(), resizable=False)
        except InputError as error:
            warnings.warn(f'{error}; use render_mode="rgb_array"', stacklevel=5)
            self._dismissed = True
            return
        self._window.events()
        if self._window.closed:  # The user closed it. The episode goes on unseen.
            self.close()
            self._dismissed = True
        else:
            self._window.show(picture, fps)

    def __getstate__(self) -> dict[str, Any]:
        # A copy draws afresh, and opens a window of its own.
        fresh: Any = {"_layout": None, "_stages": {}, "_window": None, "_dismissed": False}
        return {**self.__dict__, **fresh}

    def close(self) -> None:
        """Close the window."""
        self._dismissed = False
        if self._window is not None:
            self._window.close()
            self._window = None
