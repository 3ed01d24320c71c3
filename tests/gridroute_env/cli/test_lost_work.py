"""Nothing that comes after a fleet's design may cost it, and Ctrl-C loses nothing."""

import json
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest

import gridroute_env as gr
from gridroute_env.outputs import results


def test_half_the_fleet_makes_way_for_a_size_that_can_share_the_tasks():
    tasks = [(0, 0), (0, 5), (5, 5), (5, 0)]
    scenario = gr.random_scenario(gr.Grid(np.ones((6, 6), bool)), 9, fleet=gr.Fleet(tasks=tasks))
    assert gr.design_scenario(scenario, effort=0.005).report["half_fleet"]["agents"] == 5


@pytest.mark.parametrize("part", ["write_report", "write_media"])
@pytest.mark.parametrize("fault", [MemoryError, KeyboardInterrupt])
def test_a_report_or_a_picture_that_fails_leaves_the_design(cli, monkeypatch, part, fault):
    def fail(*_):
        raise fault

    monkeypatch.setattr(results, part, fail)
    assert cli(*"design rooms --fleet 5 --effort 0.005 --out o".split())[0] in (1, 2)
    assert gr.load_design("o").converged and Path("o/prices.csv").exists()


@pytest.mark.parametrize("calls", [1, 2, 3, 7])
def test_a_design_that_is_stopped_anywhere_resumes_to_the_same(
    tmp_path, floor, floor_design, calls
):
    options, clock = {"effort": 0.02, "checkpoint": tmp_path / "c.npz"}, iter(range(1, 99))
    stopped = gr.design_scenario(floor, callback=lambda _: next(clock) == calls, **options)
    assert not stopped.converged and options["checkpoint"].exists()
    seen = []
    resumed = gr.design_scenario(floor, callback=lambda p: seen.append(p.iteration), **options)
    assert np.array_equal(resumed.costs.b, floor_design.costs.b) and resumed.converged
    assert resumed.history == floor_design.history and seen[0] >= len(stopped.history)


def start(folder, *words):
    command = [sys.executable, "-m", "gridroute_env", "design", *words, "--out", "o", "--no-media"]
    process = subprocess.Popen(command, cwd=folder, stdout=subprocess.PIPE, stderr=subprocess.PIPE)
    while process.stderr.read(1) not in (b"|", b""):  # The bar shows that the search has begun.
        pass
    return process


@pytest.mark.slow
@pytest.mark.skipif(sys.platform == "win32", reason="it sends a POSIX signal")
def test_ctrl_c_in_the_first_generation_can_be_resumed(tmp_path):
    words = "rooms", "--fleet", "40", "--effort", "0.03"
    process = start(tmp_path, *words)
    process.send_signal(signal.SIGINT)
    assert b"--resume" in process.communicate()[0] and process.returncode == 1
    assert not json.loads((tmp_path / "o/report.json").read_text())["converged"]
    process = start(tmp_path, *words, "--resume")
    process.communicate()
    assert process.returncode == 0
    assert json.loads((tmp_path / "o/report.json").read_text())["converged"]


@pytest.mark.slow
@pytest.mark.skipif(sys.platform == "win32", reason="it sends a POSIX signal")
def test_a_second_ctrl_c_does_not_wait_for_the_workers(tmp_path):
    gr.save_scenario(
        gr.random_scenario(gr.generate_map("rooms", 70, 70), 1000, fleet=gr.Fleet()),
        tmp_path / "big.toml",
    )
    process = start(tmp_path, "big.toml")
    for _ in range(2):
        process.send_signal(signal.SIGINT)
        time.sleep(0.5)
    assert b"interrupted" in process.communicate()[1] and process.returncode == 1
    assert not (tmp_path / "o/report.json").exists()
