"""The command line: its files, its exit status, and that nothing is lost."""

import csv
import json
import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

import gridroute_env as gr
from gridroute_env.cli.parser import BUILT_IN, SETTINGS
from gridroute_env.grids import limits
from gridroute_env.outputs import results
from gridroute_env.runs import workers
from gridroute_env.scenarios import builtin, settings

LONG = ["design", "warehouse", "--agents", "70", "--max-iterations", "90", "--no-media"]
posix = pytest.mark.skipif(os.name != "posix", reason="sends POSIX signals")


def contents(folder):
    return {path.name: path.read_bytes() for path in Path(folder).iterdir()}


def test_help_lists_what_there_is():
    assert BUILT_IN.split(", ") == list(builtin.BUILT_IN)
    assert {*SETTINGS, "frozen"} == set(settings.SETTINGS)


def test_demo_runs_again_and_again_but_spares_a_users_design(cli):
    for _ in range(2):
        status, out, err = cli("demo")
        assert status == 0 and "No display" in out and "100%" in err
    assert set(contents("gridroute-demo")) == {*results.DATA, *results.MEDIA}
    report = json.loads(Path("gridroute-demo/report.json").read_text())
    assert (report["before"]["collisions"], report["after"]["collisions"]) == (1, 0)
    assert (report["after"]["total_length"], report["after"]["total_cost"]) == (
        8,
        pytest.approx(0.8),
    )
    assert report["after"]["nash_gap"] <= 1e-8 and report["history"][0] == 6
    assert Image.open("gridroute-demo/rollout.gif").n_frames > 10
    assert cli("design", "paper-3x3", "--out", "mine", "--no-media")[0] == 0
    assert cli("demo", "--out", "mine")[0] == 2


def test_a_design_is_replaced_only_by_force(cli):
    assert cli("design", "paper-3x3", "--out", "a")[0] == 0
    first = contents("a")
    for extra in ([], ["--resume"]):
        assert cli("design", "paper-5x5", "--out", "a", *extra)[0] == 2
    assert cli("design", "paper-5x5", "--out", "a", "--force", "--prices", "free")[0] == 2
    assert contents("a") == first
    assert cli("design", "paper-5x5", "--out", "a", "--force", "--no-media")[0] == 0
    assert set(contents("a")) == set(results.DATA)


def test_a_full_disk_leaves_the_earlier_design_whole(cli, monkeypatch):
    cli("design", "paper-3x3", "--out", "a")
    first = contents("a")

    def full(*_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(results, "write_prices", full)
    status, _, err = cli("design", "paper-5x5", "--out", "a", "--force")
    assert status == 2 and "no space left" in err
    assert first.items() <= contents("a").items()


def test_a_missed_target_exits_1_and_is_still_written(cli):
    bounds = ["--price-bounds", 0.09, 0.1, "--method", "least-change"]
    status, out, _ = cli("design", "paper-3x3", "--out", "a", "--no-media", *bounds)
    assert status == 1 and "agent 0" in out and not gr.load_design("a").converged


def test_the_same_seed_gives_the_same_files(cli):
    for out, seed in (("a", 1), ("b", 1), ("c", 2)):
        cli("design", "maze", "--seed", seed, "--out", out, "--no-media")
    assert contents("a") == contents("b") != contents("c")


def test_solve_reads_back_the_prices_that_design_wrote(cli):
    cli("design", "rooms", "--out", "a", "--no-media")
    status, out, _ = cli("solve", "rooms", "--costs", "a/prices.csv", "--out", "b")
    assert status == 0 and "equilibrium" in out and Path("b/before_after.png").exists()
    assert np.array_equal(gr.load_design("b").after.flows, gr.load_design("a").after.flows)


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("design missing.toml --out a", "missing.toml: no such file"),
        ("design wharehouse --out a", "did you mean 'warehouse'"),
        ("design paper-3x3", "--out"),
        ("design paper-3x3 --out file/a", "cannot write to the folder"),
        ("design paper-3x3 --out file", "it is a file"),
        ("design rooms --objective routes --out a", "needs an agent with a route"),
        ("design rooms --agents 9999 --out a", "cannot be placed"),
        ("design rooms --agents 99999 --out a", "20,000 would fit"),
        ("design rooms --seed -1 --out a", "seed"),
        ("design rooms --freeze 0 0 5 5 --out a", "no link"),
        ("design tunnel --agents 3 --out a", "has its own agents"),
        ("solve design.npz", "gridroute show"),
        ("show file", "not a NumPy"),
        ("show file --export a.jpg", ".png"),
        ("edit", "no display"),
        ("sweep rooms --out file", "left alone"),
    ],
)
def test_bad_input_is_one_line_and_exits_2(cli, words, cause):
    Path("file").write_text("mine")
    status, _, err = cli(*words.split())
    assert status == 2 and cause in err and err.count("\n") == 1
    assert Path("file").read_text() == "mine"


def test_work_past_the_machines_memory_is_refused_before_the_graph_is_built(monkeypatch):
    monkeypatch.setattr(limits, "free_memory", lambda: 8e9)
    scenario = gr.random_scenario(gr.Grid(np.ones((656, 1491), bool)), 10_000)
    with pytest.raises(gr.InputError, match=r"8\.0 GB would fit; the first \d+ agents would fit"):
        gr.design_scenario(scenario)
    assert "game" not in vars(scenario)


def test_two_runs_cannot_share_a_folder(cli):
    with results.claimed("a"):
        status, _, err = cli("design", "paper-3x3", "--out", "a")
    assert status == 2 and "another gridroute run" in err


@posix
@pytest.mark.parametrize("how", ["SIGINT", "SIGKILL"])
@pytest.mark.slow
def test_an_interrupted_run_resumes_to_the_same_files(cli, how):
    command = [sys.executable, "-m", "gridroute_env", *LONG, "--out", "cut"]
    process = subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True)
    checkpoint = Path("cut/checkpoint.npz")
    while process.poll() is None and not (
        checkpoint.exists() and len(np.load(checkpoint)["history"])
    ):
        time.sleep(0.01)
    process.send_signal(getattr(signal, how))
    said = process.communicate()[0]
    assert "Traceback" not in said
    if how == "SIGINT":
        best = gr.load_design("cut")
        assert process.returncode == 1 and "--resume" in said
        assert best.report["after"]["collisions"] < best.report["before"]["collisions"]
    assert "--resume" in cli(*LONG, "--out", "cut")[2]
    assert cli(*LONG, "--out", "cut", "--force", "--objective", "colisions")[0] == 2
    assert checkpoint.exists()
    assert cli(*LONG, "--out", "cut", "--resume")[0] == cli(*LONG, "--out", "whole")[0]
    assert contents("cut") == contents("whole")


@pytest.mark.slow
def test_a_sweep_keeps_going_past_a_failure_and_skips_what_is_done(cli):
    words = ["sweep", "maze", "--objective", "lanes", "routes", "--out", "runs.csv", "--seeds", 0]
    status, out, _ = cli(*words)
    assert status == 1 and "1 of 2" in out and "needs an agent with a route" in out
    table = Path("runs.csv")
    table.write_text(table.read_text().replace("went as low as it could", "kept"))
    cli(*words, 1)
    rows = list(csv.DictReader(Path("runs.csv").read_text().splitlines()))
    done = {row["seed"]: row for row in rows if row["status"] == "done"}
    assert len(rows) == 4 and done["0"]["message"] == "kept" != done["1"]["message"]
    alone = gr.design_scenario("maze", "lanes", seed=1).report
    assert float(done["1"]["after_total_length"]) == alone["after"]["total_length"]


def halve_or_die(number):
    return number / 2 if number % 2 == 0 else os._exit(1)


def test_a_worker_that_dies_takes_no_other_run_with_it():
    ended = dict(workers.locally(halve_or_die, {str(k): (k,) for k in (2, 3, 4, 6)}, 2))
    assert "died" in ended.pop("3") and ended == {"2": 1, "4": 2, "6": 3}
