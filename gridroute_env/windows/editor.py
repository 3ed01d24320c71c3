"""Draw a scenario, design it, and save it."""

from __future__ import annotations

import threading
from concurrent.futures import Future
from dataclasses import replace
from itertools import count
from pathlib import Path

import numpy as np

from designer import InputError, Progress, SolverError, toolkit
from gridroute_env.files.instances.loading import Source, load_scenario
from gridroute_env.files.instances.movingai import read_map
from gridroute_env.files.instances.scenario_file import save_scenario
from gridroute_env.files.text.atomic import atomic
from gridroute_env.files.text.formats import drawing_kind
from gridroute_env.files.text.reading import PathName, split_member
from gridroute_env.files.text.signatures import kind_of
from gridroute_env.grids.grid import Cell, Grid
from gridroute_env.grids.limits import check_cells
from gridroute_env.pictures.drawing.stage import Stage
from gridroute_env.pictures.surfaces.library import Event, pygame
from gridroute_env.scenarios.scenario import Scenario
from gridroute_env.study.design import Design, design_scenario, solve_scenario
from gridroute_env.windows.board import VIEW_KEYS, Board, Key
from gridroute_env.windows.drive import Drive
from gridroute_env.windows.keys import key_of
from gridroute_env.windows.screen import Screen, require_display, run
from gridroute_env.windows.sketch import Sketch, Trip, line
from gridroute_env.windows.viewer import Viewer

_TOOLS = {
    pygame.K_w: ("walls", "Drag to draw walls. Start on a wall to erase."),
    pygame.K_a: (
        "agents",
        "Drag from a start to a goal to add an agent, or drag either to move it.",
    ),
    pygame.K_r: ("routes", "Drag from an agent to its goal to draw its desired route."),
    pygame.K_x: ("remove", "Click an agent to remove it."),
}


def edit(
    scenario: Source | None = None,
    path: PathName | None = None,
    size: tuple[int, int] = (9, 12),
    *,
    cell_size: float | None = None,
) -> None:
    """Open the editor, and return when it is closed.

    >>> edit("mine.toml", size=(9, 12))  # doctest: +SKIP

    Args:
        scenario: what to start from: any scenario or map. With `None`, or the name of a .toml
            file that does not exist yet, it is an empty map of `size`.
        path: where to save. By default the .toml file that was named, or else a new file.
        size: (height, width).
        cell_size: for a picture or a ROS map, as in `load_floor`.
    """
    file = None if scenario is None or isinstance(scenario, Scenario) else Path(scenario)
    kind = kind_of(file) if file else ""
    check_cells(*(toolkit.count(side, "size", least=1) for side in size))
    like = Scenario(Grid(".."), np.array([(0, 0)]), np.array([(0, 1)]))
    sketch = Sketch(np.ones(size, bool))
    member = split_member(file)[1] if file else None
    if file and (kind == ".map" or member or drawing_kind(file)):
        like = replace(like, name=member or file.stem)
        sketch = Sketch(read_map(file, cell_size).free)
    elif file and kind == ".toml" and not file.exists():
        like = replace(like, name=file.stem)
    elif scenario is not None:
        like = load_scenario(scenario, cell_size=cell_size)
        sketch = Sketch.of(like)
    if like.fleet is not None:
        raise InputError(f"{scenario} is a fleet, and the editor draws agents with one trip each")
    if like.own_costs is not None:
        raise InputError(f"{scenario} has its own costs, which fit only its present map and agents")
    fresh = (Path(f"scenario{f'-{k}' if k else ''}.toml") for k in count())
    target = path or (file if kind == ".toml" else None) or next(p for p in fresh if not p.exists())
    require_display("a scenario file is plain text, so any text editor will do; see docs/files.md")
    editor = Editor(sketch, like, Path(target))
    try:
        run(editor, str(target))
    finally:
        editor.cancelled = True


class Editor(Board):
    """Edits `sketch`. Costs and settings are those of `like`."""

    def __init__(self, sketch: Sketch, like: Scenario, path: Path) -> None:
        super().__init__(Stage([sketch.scene(path.name)], (800, 600)))
        self.sketch = sketch
        self.like = like
        self.path = path
        self.tool, self.status = _TOOLS[pygame.K_w]
        self.cancelled = self._warned = self._backed_up = False
        self._saved = self._shown = sketch
        self._undo: list[Sketch] = []
        self._grip: tuple[str, int, Cell] | None = None  # what is dragged, whose, and where it is
        self._job: tuple[Future[Design], Sketch, bool] | None = None
        self._latest: tuple[Sketch, Design] | None = None

    @property
    def busy(self) -> bool:
        """See `Screen`."""
        return self._job is not None or super().busy

    def keys(self) -> list[Key]:
        """See `Board`."""
        return [
            *((chr(key).upper(), name, name == self.tool) for key, (name, _) in _TOOLS.items()),
            ("D", "design", None),
            ("P", "steer an agent", None),
            ("S", "save", None),
            ("Z", "undo", None),
            *VIEW_KEYS,
            ("Esc", "stop" if self._job else "quit", None),
        ]

    def handle(self, event: Event) -> Screen | None:
        """See `Screen`."""
        self.handle_view(event)
        if event.type == pygame.KEYDOWN:
            try:
                return self._press(key_of(event))
            except InputError as error:
                self.status = f"Not yet: {error}"
        elif event.type == pygame.MOUSEBUTTONUP and event.button == 1:
            self._release()
        elif event.type in (pygame.MOUSEBUTTONDOWN, pygame.MOUSEMOTION):
            panel = self.panel_at(event.pos)
            row, column = (
                np.round(panel.cell(event.pos)).astype(int).tolist() if panel else (-1, -1)
            )
            if 0 <= row < len(self.sketch.free) and 0 <= column < self.sketch.free.shape[1]:
                if event.type == pygame.MOUSEBUTTONDOWN and event.button == 1:
                    self._take((row, column))
                self._drag((row, column))
        return self

    def _press(self, key: int) -> Screen | None:
        if key in _TOOLS:
            self.tool, self.status = _TOOLS[key]
        elif key == pygame.K_z and self._undo and not self._grip:
            self.sketch = self._undo.pop()
        elif key == pygame.K_s:
            self._save()
        elif key == pygame.K_p and self._latest and self._latest[0] is self.sketch:
            return Drive(self._latest[1], 0, self)
        elif key in (pygame.K_d, pygame.K_RETURN, pygame.K_p) and not self._job:
            self._start(steer=key == pygame.K_p)
        elif key == pygame.K_ESCAPE and self._job:
            self.cancelled = True
        elif key in (pygame.K_ESCAPE, pygame.K_q):
            return self.leave()
        return self

    def _take(self, cell: Cell) -> None:
        sketch = self.sketch
        self._warned = False
        self._undo.append(sketch)
        start, goal = sketch.find(cell, "start"), sketch.find(cell, "goal")
        agent = goal if start is None else start
        if self.tool == "walls":
            self._grip = "wall" if sketch.free[cell] else "floor", 0, cell
        elif self.tool == "agents" and agent is not None:
            self._grip = "goal" if start is None else "start", agent, cell
        elif self.tool == "agents" and sketch.free[cell]:
            self.sketch = sketch.with_trip(len(sketch.trips), Trip(cell, cell))
            self._grip = "goal", len(sketch.trips), cell
        elif self.tool == "routes" and start is not None:
            self._grip = "route", start, cell
        elif self.tool == "remove" and agent is not None:
            self.sketch = sketch.with_trip(agent, None)

    def _drag(self, cell: Cell) -> None:
        if self._grip is None:
            return
        what, agent, last = self._grip
        self._grip = what, agent, cell
        if what in ("wall", "floor"):
            for passed in [last, *line(last, cell)]:
                self.sketch = self.sketch.painted(passed, what == "floor")
        elif what == "route":
            self.sketch = self.sketch.traced(agent, cell)
        elif self.sketch.free[cell] and cell != last:
            start, goal, _ = self.sketch.trips[agent]
            self.sketch = self.sketch.with_trip(
                agent, Trip(cell, goal) if what == "start" else Trip(start, cell)
            )

    def _release(self) -> None:
        if self._grip and self._grip[0] == "route":
            agent = self._grip[1]
            trip = self.sketch.trips[agent]
            if trip.cells()[-1] != trip.goal:
                self.sketch = self.sketch.with_trip(agent, trip._replace(route=""))
                self.status = f"Agent {agent} is left free. A route must end on the agent's goal."
        if self._undo and self._undo[-1] is self.sketch:
            self._undo.pop()
        self._grip = None

    def _save(self) -> None:
        scenario = self.sketch.scenario(self.like)
        note = ""
        if self.path.is_file() and not self._backed_up:  # Saving drops the file's comments.
            backup = self.path.with_name(self.path.name + ".bak")
            with atomic(backup) as draft:
                draft.write_bytes(self.path.read_bytes())
            note = f"; the earlier file is {backup.name}"
        save_scenario(scenario, self.path)
        self._saved, self._backed_up, self.status = self.sketch, True, f"Saved {self.path}{note}"

    def _start(self, steer: bool) -> None:
        """Work in a thread, so that the window stays alive. The compiled kernels free the GIL."""
        scenario = self.sketch.scenario(self.like)
        result = Future[Design]()

        def watch(progress: Progress) -> bool:
            self.status = f"Designing: update {progress.iteration}, best ψ {progress.best:.4g}"
            return self.cancelled

        def work() -> None:
            try:
                design = (
                    solve_scenario(scenario) if steer else design_scenario(scenario, callback=watch)
                )
                str(design)  # Plays the rollouts here, and not in the window's thread.
                result.set_result(design)
            except Exception as error:
                result.set_exception(error)

        self.cancelled, self.status, self._job = False, "Working…", (result, self.sketch, steer)
        threading.Thread(target=work, daemon=True).start()

    def advance(self, seconds: float) -> Screen:
        """See `Screen`."""
        if self._job is None or not self._job[0].done() or self._grip:
            return self
        (result, sketch, steer) = self._job
        self._job = None
        try:
            design = result.result()
        except (InputError, SolverError) as error:
            self.status = f"It failed: {error}"
            return self
        self._latest = (sketch, design)
        self.status = f"Last result: {design.message}"
        return Drive(design, 0, self) if steer else Viewer(design, self)

    def leave(self) -> Screen | None:
        """Unsaved work needs a second request."""
        if self.sketch is self._saved or self._warned:
            return None
        self._warned = True
        self.status = "There are unsaved changes. S saves; quit again to drop them."
        return self

    def draw(self, size: tuple[int, int]) -> pygame.Surface:
        """See `Screen`."""
        if self._shown is not self.sketch:
            self._shown, self.stage.scenes = self.sketch, [self.sketch.scene(self.path.name)]
        return self.compose(size, None).surface
