"""The viewer and the editor: first fed with events, then in a real window under Xvfb."""

import os
import shutil
import subprocess
import sys
import time

import numpy as np
import pygame
import pytest
from PIL import ImageGrab

import gridroute_env as gr
from gridroute_env.pictures.drawing.marks import CRASH
from gridroute_env.pictures.surfaces.raster import pixels
from gridroute_env.pictures.surfaces.themes import AGENTS, LIGHT
from gridroute_env.windows.editor import Editor
from gridroute_env.windows.sketch import Sketch
from gridroute_env.windows.viewer import Viewer

SIZE = (1100, 700)


def press(screen, *keys):
    for key in keys:
        screen = screen.handle(pygame.Event(pygame.KEYDOWN, key=getattr(pygame, f"K_{key}")))
        if screen:
            screen.draw(SIZE)
    return screen


def drag(screen, *points):
    screen.handle(pygame.Event(pygame.MOUSEBUTTONDOWN, button=1, pos=points[0]))
    for last, point in zip(points, points[1:], strict=False):
        moved = {"pos": point, "rel": np.subtract(point, last), "buttons": (1, 0, 0)}
        screen.handle(pygame.Event(pygame.MOUSEMOTION, **moved))
    screen.handle(pygame.Event(pygame.MOUSEBUTTONUP, button=1, pos=points[-1]))
    screen.draw(SIZE)


def over(screen, *cells):
    screen.draw(SIZE)
    return [tuple(point) for point in screen.stage.panels()[-1].place(np.array(cells)).astype(int)]


def test_the_clock_pauses_steps_and_scrubs(design3):
    viewer = Viewer(design3).advance(0.2)
    assert 0 < viewer.time < 1
    assert press(viewer, "RIGHT", "RIGHT", "LEFT").advance(5).time == 1 and not viewer.busy
    drag(viewer, (300, viewer.stage.size[1] + 14), (SIZE[0], 0))
    assert viewer.time == 4
    assert press(viewer, "HOME", "UP", "SPACE").advance(1).time == 2.25


def test_each_layer_changes_the_picture(design3):
    viewer = press(Viewer(design3), "END")
    seen = {pixels(press(viewer, key).stage.frame(4)).tobytes() for key in "012345"}
    assert len(seen) == 6


def test_zoom_keeps_its_place_and_a_click_selects(warehouse):
    viewer = Viewer(warehouse)
    (point,) = over(viewer, warehouse.scenario.starts[7])
    viewer.zoom(3, point)
    assert np.abs(np.subtract(over(viewer, warehouse.scenario.starts[7])[0], point)).max() <= 3
    moved = (point[0] + 30, point[1] - 20)
    drag(viewer, point, moved)
    assert viewer.stage.selected is None
    drag(viewer, moved)
    assert viewer.stage.selected == 7


def test_the_second_timeline_plays_the_iterations(design3):
    viewer, shown = press(Viewer(design3), "i"), []
    while viewer.playing == "iterations":
        shown.append(viewer.stage.panels(viewer.iteration)[0].scene.flows)
        viewer.advance(0.4).draw(SIZE)
    assert np.allclose(shown[0], design3.before.flows) and np.allclose(
        shown[-1], design3.after.flows
    )
    assert viewer.stage.scenes[1].title == "After"


def test_show_takes_the_staging_of_export(design3, monkeypatch):
    opened = []
    monkeypatch.setattr("gridroute_env.windows.viewer.require_display", lambda advice: None)
    monkeypatch.setattr("gridroute_env.windows.viewer.run", lambda one, title: opened.append(one))
    gr.show(design3, titles=["Selfish", "Steered"], panels=["after"], colours=["red"])
    gr.show(design3, iterations=True, titles=["Designing it"], colours=["red"])
    for viewer, title in zip(opened, ["Steered", "Designing it"], strict=True):
        (scene,) = viewer.stage.scenes
        assert (scene.title, scene.colour(1)) == (title, (255, 0, 0))
    assert press(opened[0], "i").stage.scenes[0].colour(0) == (255, 0, 0)


def test_steering_is_compared_with_the_equilibrium_route(design3):
    drive = press(Viewer(design3), "p", "RIGHT", "RIGHT")
    assert drive.cost > design3.after.agent_costs[0] and "more" in drive.status
    assert "the same" in press(drive, "r", "UP", "RIGHT", "RIGHT", "DOWN").status


def test_the_editor_draws_designs_and_saves(tmp_path):
    path = tmp_path / "a.toml"
    path.write_text("# mine")
    editor = Editor(Sketch(np.ones((3, 5), bool)), gr.load_scenario("paper-3x3"), path)
    assert "no agent" in press(editor, "d").status
    drag(editor, *over(editor, (1, 1), (1, 3)))
    drag(press(editor, "a"), *over(editor, (0, 0), (0, 4)))
    drag(editor, *over(editor, (2, 2), (2, 3)))
    drag(press(editor, "r"), *over(editor, (0, 0), (0, 1), (0, 0), (2, 0), (2, 4), (0, 4)))
    drag(press(editor, "x"), *over(editor, (0, 0)))
    assert press(editor, "z", "ESCAPE") is editor and "unsaved" in editor.status
    screen = press(editor, "s", "d")
    while screen is editor and editor.busy:
        screen = editor.advance(0.01)
    assert screen.design.report["after"]["on_route"] == 1 and press(screen, "ESCAPE") is editor
    saved = gr.load_scenario(path)
    assert str(saved.grid) == ".....\n.###.\n....." and saved.routes == ("DDRRRRUU", None)
    assert (tmp_path / "a.toml.bak").read_text() == "# mine"


class Desktop:
    """A virtual screen of our own, with programs on it."""

    def __init__(self, folder):
        command = [
            "Xvfb",
            "-displayfd",
            "1",
            "-screen",
            "0",
            "1280x800x24",
            "-nolisten",
            "tcp",
            "-noreset",
        ]
        self.server = subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL)
        self.display, self.folder = ":" + self.server.stdout.readline().decode().strip(), folder
        self.environment = {**os.environ, "DISPLAY": self.display, "SDL_VIDEODRIVER": "x11"}
        self.program = None

    def start(self, *words):
        options = {"stdin": subprocess.PIPE, "stderr": subprocess.PIPE, "cwd": self.folder}
        self.program = subprocess.Popen([sys.executable, *words], env=self.environment, **options)

    def xdo(self, *words):
        command = ["xdotool", *map(str, words)]
        return subprocess.run(command, env=self.environment, capture_output=True, text=True).stdout

    def until(self, condition):
        for _ in range(1200):
            if result := condition():
                return result
            assert self.program.poll() is None, self.program.stderr.read().decode()
            time.sleep(0.1)
        raise AssertionError("the window never got there")

    def windows(self):
        return self.xdo("search", "--onlyvisible", "--class", ".+").split()

    def focus(self):
        (window,) = self.until(self.windows)
        self.xdo("windowmove", window, 0, 0, "windowsize", window, *SIZE, "windowfocus", window)
        self.xdo("mousemove", 5, 5)
        self.until(lambda: (self.grab()[SIZE[1] - 3, SIZE[0] - 3] == (244, 245, 247)).all())

    def grab(self):
        return np.array(ImageGrab.grab(xdisplay=self.display).convert("RGB"))[: SIZE[1], : SIZE[0]]

    def where(self, colour):
        return np.argwhere((self.grab()[:560] == colour).all(axis=-1))[:, ::-1]

    def settled(self):
        def same():
            first = self.grab()
            time.sleep(0.4)
            return [first] if (first == self.grab()).all() else None

        return self.until(same)[0]

    def finish(self):
        errors = self.program.communicate(timeout=60)[1].decode()
        assert self.program.returncode == 0 and "Traceback" not in errors, errors


@pytest.fixture
def desktop(tmp_path):
    if not (shutil.which("Xvfb") and shutil.which("xdotool")):
        pytest.skip("needs Xvfb and xdotool")
    made = Desktop(tmp_path)
    yield made
    for process in filter(None, (made.program, made.server)):
        process.terminate()
        process.communicate()


@pytest.mark.slow
def test_the_real_viewer(desktop, tmp_path, design3):
    desktop.start("-m", "gridroute_env", "demo")
    desktop.focus()
    desktop.xdo("key", "Home")
    paused = desktop.settled()
    ((x, y),) = over(Viewer(design3), (1, 2))
    for action in (
        ["mousemove", x, y, "click", 1],
        ["click", 4],
        ["key", "0", "Right"],
        ["key", "bracketleft"],
    ):
        desktop.xdo(*action)
        desktop.until(lambda before=paused: (desktop.grab() != before).any())
        paused = desktop.settled()
        if "Right" in action:  # The design's updates, which come next, show flows and no collision.
            assert len(desktop.where(CRASH))
    desktop.xdo("key", "s")
    desktop.until((tmp_path / "gridroute-1.png").exists)
    desktop.xdo("key", "Escape")
    desktop.finish()


@pytest.mark.slow
def test_the_real_editor(desktop, tmp_path):
    desktop.start("-m", "gridroute_env", "edit", "new.toml", "--size", "3", "5")
    desktop.focus()
    twin = Editor(Sketch(np.ones((3, 5), bool)), None, tmp_path / "new.toml")
    left, wall, right = over(twin, (1, 0), (1, 2), (1, 4))
    desktop.xdo("mousemove", *wall, "click", 1)
    desktop.until(lambda: len(desktop.where(LIGHT.wall)) > 1000)
    desktop.xdo("key", "a", "mousemove", *left, "mousedown", 1, "mousemove", *right, "mouseup", 1)
    desktop.xdo("key", "s", "d")
    desktop.until(lambda: desktop.where(LIGHT.wall)[:, 0].max() > 0.7 * SIZE[0])  # Two panels now.
    desktop.xdo("key", "q")
    desktop.finish()
    saved = gr.load_scenario(tmp_path / "new.toml")
    assert not saved.grid.free[1, 2] and saved.goals.tolist() == [[1, 4]]


@pytest.mark.slow
def test_two_environments_render_in_one_process(desktop):
    script = """
import gridroute_env as gr
envs = [gr.parallel_env(name, render_mode="human") for name in ("paper-3x3", "paper-5x5")]
for env in envs:
    env.reset()
input()
envs[0].close()
assert gr.rollout(envs[1]).metrics["arrivals"] == 4
input()
envs[1].close()
"""
    desktop.start("-c", script)
    for windows in (2, 1):
        desktop.until(
            lambda n=windows: len(desktop.windows()) == n and len(desktop.where(AGENTS[0]))
        )
        desktop.program.stdin.write(b"\n")
        desktop.program.stdin.flush()
    desktop.finish()


def test_a_click_on_a_bare_floor_selects_nobody():
    viewer = Viewer(gr.load_floor("paper-3x3"))
    viewer.draw(SIZE)
    drag(viewer, (SIZE[0] // 2, SIZE[1] // 2))
    assert viewer.stage.selected is None
