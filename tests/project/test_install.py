"""Real installs of what is committed, into clean virtual environments outside the checkout."""

import json
import re
import subprocess
import sys
import tomllib

import pytest

from places import ROOT

pytestmark = pytest.mark.install


def run(*command, cwd):
    done = subprocess.run(command, cwd=cwd, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout[-6000:] + done.stderr[-3000:]
    return done.stdout


def install(folder, *what):
    run(sys.executable, "-m", "venv", "venv", cwd=folder)
    run(folder / "venv/bin/pip", "install", "--quiet", "--no-compile", *what, cwd=folder)
    return folder / "venv/bin"


def collisions(folder):
    report = json.loads((folder / "gridroute-demo/report.json").read_text())
    assert (folder / "gridroute-demo/rollout.gif").stat().st_size > 10_000
    return report["before"]["collisions"], report["after"]["collisions"]


@pytest.mark.parametrize("source", ["wheel", pytest.param("git", marks=pytest.mark.slow)])
def test_the_demo_works_once_installed(tmp_path, source):
    target = f"git+{ROOT.as_uri()}"
    if source == "wheel":
        run(sys.executable, "-m", "pip", "wheel", "--quiet", "--no-deps", ROOT, cwd=tmp_path)
        (target,) = tmp_path.glob("*.whl")
    run(install(tmp_path, target) / "gridroute", "demo", cwd=tmp_path)
    assert collisions(tmp_path) == (1, 0)


@pytest.mark.slow
def test_the_demo_script_works_in_a_fresh_clone(tmp_path):
    run("git", "clone", "--quiet", ROOT, "a clone", cwd=tmp_path)
    assert "No display" in run("scripts/demo", cwd=tmp_path / "a clone")
    assert collisions(tmp_path / "a clone") == (1, 0)


@pytest.mark.slow
def test_the_tests_pass_at_the_lowest_declared_versions(tmp_path):
    declared = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"]
    lowest = [re.sub(">=", "==", requirement) for requirement in declared]
    python = install(tmp_path, f"{ROOT}[test]", *lowest) / "python"
    words = "-q", "-n", "2", "-p", "no:cacheprovider"
    assert " passed" in run(python, "-m", "pytest", *words, cwd=ROOT)


@pytest.mark.slow
def test_plain_pygame_over_ours_still_draws_and_a_broken_one_loses_no_work(tmp_path):
    programs = install(tmp_path, ROOT)
    run(programs / "pip", "install", "--quiet", "pygame", cwd=tmp_path)
    run(programs / "gridroute", "demo", "--no-window", cwd=tmp_path)
    assert collisions(tmp_path) == (1, 0)
    human = (
        "import os, pygame, gridroute_env as gr; os.environ['SDL_VIDEODRIVER'] = 'dummy'; "
        "assert not hasattr(pygame, 'IS_CE'); gr.rollout(gr.parallel_env(render_mode='human'))"
    )
    run(programs / "python", "-W", "error::UserWarning:gridroute_env", "-c", human, cwd=tmp_path)
    run(programs / "pip", "uninstall", "--quiet", "--yes", "pygame", cwd=tmp_path)
    done = subprocess.run(
        [programs / "gridroute", "demo"], cwd=tmp_path, capture_output=True, text=True
    )
    assert done.returncode == 0 and "pip install pygame-ce" in done.stderr
    assert (tmp_path / "gridroute-demo/design.npz").exists()
