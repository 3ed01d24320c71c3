"""Episodes and solvers' plans: recorded, saved, exported and shown."""

import os
import signal
import subprocess
import sys

import numpy as np
import pygame
import pytest
from PIL import Image

import gridroute_env as gr
from designer import InputError
from gridroute_env.pictures.player import element as player
from gridroute_env.windows.viewer import Viewer

from places import FIXTURES

MAP = "....\n.@..\n....\n"


@pytest.fixture(scope="module")
def episode(floor):
    random, env = np.random.default_rng(0), gr.parallel_env(floor, delay=0.2, max_cycles=12)
    return gr.rollout(env, lambda seen: {name: random.integers(5) for name in seen}, seed=0)


def test_a_rollout_is_saved_whole_and_shown_again(cli, episode):
    episode.save("run.npz")
    again = gr.load_rollout("run.npz")
    for name in ("positions", "goals", "held", "blocked", "returns"):
        assert np.array_equal(getattr(again, name), getattr(episode, name))
    assert again.metrics == episode.metrics and episode.blocked.any() and episode.held.any()
    assert cli("show", "run.npz", "run.npz", "--export", "two.html", "two.svg", "two.gif")[0] == 0
    assert Image.open("two.gif").n_frames == 37
    with pytest.raises(InputError, match="not a gridroute design"):
        gr.load_design("run.npz")


def test_the_first_format_of_a_rollout_opens_whole():
    played = gr.load_rollout(FIXTURES / "rollout-v1.npz")
    assert played.positions.shape == played.goals.shape == (21, 4, 2) and played.held.any()
    assert played.scenes()[0].reached[-1] == played.metrics["goals_reached"] > 0


def test_episodes_side_by_side_need_one_map(tmp_path, episode, design3):
    with pytest.raises(InputError, match="need one map"):
        gr.export([episode, design3], tmp_path / "a.png")


def test_a_long_run_is_cut_with_a_note(monkeypatch, episode):
    monkeypatch.setattr(player, "_MOST_MOVES", 150)
    assert "Cut to steps 0 to 5 of 12" in episode._repr_html_()


def test_the_viewer_plays_a_fleet(floor_design, episode):
    for subject in (floor_design, episode):
        viewer = Viewer(subject)
        first = pygame.image.tobytes(viewer.draw((900, 600)), "RGB")
        for key in (pygame.K_TAB, pygame.K_p, pygame.K_i, pygame.K_6, pygame.K_RIGHT):
            assert viewer.handle(pygame.Event(pygame.KEYDOWN, key=key)) is viewer
        assert pygame.image.tobytes(viewer.draw((900, 600)), "RGB") != first


def test_the_public_plans(cli, shared):
    def shown(plan, grid):
        files = shared / "data/solutions" / plan, "--map", shared / "data/movingai" / grid
        status, out, _ = cli("show", *files, "--export", "plan.html")
        assert status == 0
        return " ".join(out.split())

    said = shown("random-32-32-10.lacam3.txt", "random-32-32-10.map")
    assert "sum of costs 2,372 makespan 53 collisions 0" in said
    assert "agents 10 " in shown("random-32-32-20.txt", "random-32-32-20.map")


def plan_of(tmp_path, text, encoding="utf-8"):
    (tmp_path / "a.txt").write_text(text, encoding)
    return gr.load_plan(tmp_path / "a.txt", gr.Grid(MAP))


def test_every_fault_of_a_plan_is_found(tmp_path):
    steps = "0:(0,0),(1,0),(3,2),\r\n1:(1,0),(0,0),(3,0,X_PLUS),\n"
    steps += "2: (1,1), (1,0), (2,0)\n3:(1,0),(1,0),(2,0),\n"
    plan = plan_of(tmp_path, "solution=\n" + steps, "utf-16")
    assert [plan.metrics[key] for key in ("collisions", "jumps", "steps_into_walls")] == [2, 1, 1]
    assert plan.metrics["sum_of_costs"] == 3 + 2 + 2
    assert "Step 1: agents 0 and 1 swap" in str(plan) and "agent 2 jumps to (x, y) = (3, 0)" in str(
        plan
    )


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("agents=1\n0:(0,0),\n1:(4,0),\n", "line 3: agent 0 is at .* outside the map"),
        ("0:(0,0),(1,1),\n", "line 1: agent 1 starts in a wall"),
        ("0:(0,0),(2,0),\n1:(0,1),\n", "line 2: it has 1 agents"),
        ("0:(0,0),\n2:(0,1),\n", "line 2: this is step 2"),
        ("0:(0,0),\n1:(0,", "line 2: .* is no cell"),
        ("solved=0\nsolution=\n", "found no plan"),
    ],
)
def test_a_plan_that_does_not_fit_names_its_line(tmp_path, text, words):
    with pytest.raises(InputError, match=words):
        plan_of(tmp_path, text)


@pytest.mark.skipif(os.name == "nt", reason="it stands in for ffmpeg with a shell script")
@pytest.mark.parametrize("status", [1, 0])
def test_a_failed_mp4_keeps_the_good_file(tmp_path, monkeypatch, design3, status):
    pytest.importorskip("imageio_ffmpeg", reason="MP4 is an optional extra")
    fake, video = tmp_path / "ffmpeg", tmp_path / "a.mp4"
    write = 'for last; do :; done; [ "$last" = - ] || echo half > "$last"'
    fake.write_text(f"#!/bin/sh\n{write}\necho No space left >&2\nexit {status}\n")
    fake.chmod(0o755)
    video.write_text("good")
    monkeypatch.setenv("IMAGEIO_FFMPEG_EXE", str(fake))
    with pytest.raises(InputError, match="ffmpeg failed: no space left"):
        gr.export(design3, video)
    assert video.read_text() == "good"


@pytest.mark.parametrize("shut_down", [pygame.quit, pygame.display.quit])
@pytest.mark.parametrize("mode", ["human", "rgb_array"])
def test_rendering_outlives_another_librarys_quit(mode, shut_down):
    env = gr.parallel_env(render_mode=mode)
    env.reset()
    env.render()
    shut_down()
    env.step({"agent_0": 4})
    assert (
        env.render() is None and pygame.display.get_init()
        if mode == "human"
        else env.render().any()
    )
    env.close()


@pytest.mark.slow
@pytest.mark.skipif(os.name == "nt", reason="there are no signals")
def test_sigterm_ends_a_process_that_has_rendered():
    script = (
        "import os, time, gridroute_env as gr; env = gr.parallel_env(render_mode='human'); "
        "env.reset(); os.kill(os.getpid(), 15); time.sleep(5)"
    )
    assert subprocess.run([sys.executable, "-c", script]).returncode == -signal.SIGTERM


@pytest.mark.parametrize(
    ("event", "iteration", "selected"),
    [
        ({"key": ord("х"), "scancode": 47, "unicode": "х"}, -1, None),  # Russian, at [
        ({"key": ord("ü"), "scancode": 47, "unicode": "ü"}, -1, None),  # German, at [
        ({"key": ord("8"), "scancode": 37, "unicode": "["}, -1, None),  # German AltGr+8
        ({"key": ord("з"), "scancode": 19, "unicode": "з"}, None, 0),  # Russian, at P
    ],
)
def test_keys_on_other_layouts(design3, event, iteration, selected):
    viewer = Viewer(design3)
    last, screen = viewer.iteration, viewer.handle(pygame.Event(pygame.KEYDOWN, **event))
    assert viewer.iteration == last + (iteration or 0) and screen.stage.selected == selected
