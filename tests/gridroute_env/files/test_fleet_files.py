"""Fleets from users' files, and the command that simulates them."""

import json
from pathlib import Path

import numpy as np
import pytest

import gridroute_env as gr
from designer import InputError

LAYOUT = {"name": "hall", "layout": ["w.e", ".@."], "n_row": 2, "n_col": 3}
# One wait, then right, up, left and down from each cell.
WEIGHTS = {"weight": True, "optimize_wait": False, "weights": [9, 1, 2, 3, 4, 5, 6, 7, 8]}
PROBLEM = {
    "p.json": json.dumps({"mapFile": "m.map", "agentFile": "a", "taskFile": "t", "teamSize": 2}),
    "m.map": "type octile\nheight 2\nwidth 3\nmap\nE.S\n.@.\n",
    "a": "# starts\n2\n0\n5\n",
    "t": "3\n1,2\n3\n0\n",
}


@pytest.fixture
def load(tmp_path):
    def loaded(files, encoding="utf-8", newline="\n", **options):
        for name, text in files.items():
            (tmp_path / name).write_text(text, encoding, newline=newline)
        return gr.load_scenario(tmp_path / next(iter(files)), **options)

    return loaded


@pytest.mark.parametrize(
    "saved", [{}, {"encoding": "utf-8-sig", "newline": "\r\n"}, {"encoding": "utf-16"}]
)
def test_ggo_and_robot_runners_as_people_save_them(load, saved):
    hall = load({"g.json": json.dumps(LAYOUT | WEIGHTS, indent=1)}, fleet=2, **saved)
    price = lambda *move: hall.costs.b[hall.grid.link(*move)]  # noqa: E731
    assert [price((0, 0), (0, 1)), price((0, 0), (1, 0)), price((0, 1), (0, 0))] == [1, 2, 4]
    assert set(hall.costs.waits) == {9} and np.vstack(hall.fleet.stops).tolist() == [[0, 0], [0, 2]]
    problem = load(PROBLEM, **saved)
    assert problem.starts.tolist() == [[0, 0], [1, 2]] and problem.goals.tolist() == [
        [0, 1],
        [1, 0],
    ]
    assert "turning" in problem.fleet.note


def test_a_fleet_in_toml_is_saved_whole(load, tmp_path):
    table = 'agents = 3\nstops = ["w", [[1, 3], [0, 3]]]\ndelay = 0.1'
    scenario = load({"a.toml": f'map = """\nw...\n....\n"""\n[fleet]\n{table}\n'})
    gr.save_scenario(scenario, tmp_path / "b.toml")
    again = gr.load_scenario(tmp_path / "b.toml")
    assert again.num_agents == 3 and again.fleet.delay == 0.1
    assert [g.tolist() for g in again.fleet.stops] == [[[0, 0]], [[1, 3], [0, 3]]]


def toml(table):
    return {"a.toml": f'map = """\n..#.\n..#.\n"""\n[fleet]\n{table}\n'}


@pytest.mark.parametrize(
    ("files", "words"),
    [
        (
            {"g.json": json.dumps(LAYOUT | WEIGHTS | {"weights": [1] * 5})},
            "g.json: weights has 5.*needs 9",
        ),
        (PROBLEM | {"t": "3\n1,2\n4\n0\n"}, r"t, line 3: .*\(1, 1\) is inside a wall"),
        (PROBLEM | {"a": "3\n0\n5\n"}, "a, line 1: the count is 3, but 2"),
        (toml("agents = 2\nstops = [[[0, 0]], [[0, 2]]]"), r"line 7: .*\(0, 2\) is inside a wall"),
        (toml("agents = 2\nstops = [[[0, 0], [1, 1]], [[0, 3]]]"), r"\(0, 3\) cannot be reached"),
        (toml("agents = 5"), "line 6: .*5 robots cannot be placed.* 4 connected"),
    ],
)
def test_bad_files_name_the_cause_and_the_place(load, files, words):
    with pytest.raises(InputError, match=words):
        load(files)


def test_the_published_prices_give_the_published_throughput(cli, shared):
    file = shared / "data/ggo/warehouse-33-36.cma-es.json"
    status, out, _ = cli(
        "simulate", file, "--fleet", 400, "--policy", "plain", "--out", "o", "--no-media"
    )
    report = json.loads(Path("o/report.json").read_text())
    low, high = report["throughput_interval"]
    assert status == 0 and f"{report['throughput']:.2f} ±" in out
    assert report["throughput"] == pytest.approx(7.65, abs=0.06) and 0 < high - low < 0.1


@pytest.mark.slow
def test_all_public_fleets_run(cli, shared):
    files = [
        *(shared / "data/ggo").glob("*.json"),
        *(shared / "data/robot-runners").glob("*/*.json"),
    ]
    files = [file for file in files if not file.name.startswith("best-")]  # That is an output.
    assert len(files) == 32
    for file in files:
        status, out, _ = cli("simulate", file, "--steps", 20, "--runs", 1)
        assert status == 0 and ("Not modelled: turning" in out) == ("runners" in str(file))


def test_simulate_draws_its_run_and_replaces_nothing_unasked(cli, floor_design):
    gr.write_results(floor_design, "design", media=False)
    words = "simulate", "design", "--steps", 6, "--runs", 2, "--out"
    assert cli(*words, "run")[0] == 0
    assert {"waiting.png", "rollout.gif", "report.html"} < {p.name for p in Path("run").iterdir()}
    assert len(gr.load_rollout("run/rollout.npz").positions) == 7
    assert (
        "--force" in cli(*words, "run")[2]
        and "holds a design" in cli(*words, "design", "--force")[2]
    )


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("simulate rooms", "--fleet"),
        ("simulate fleet --policy polite", "unknown policy"),
        ("simulate fleet --delay 2", "probability"),
        ("simulate fleet --steps 0", "steps"),
        ("simulate fleet --steps 1000000000000", "would fit"),
        ("solve fleet", "gridroute simulate"),
        ("edit fleet", "is a fleet"),
        ("design fleet --out o --objective lanes", "no meaning for a fleet"),
        ("design rooms --out o --effort 2", "--fleet"),
    ],
)
def test_bad_input_is_one_line(cli, words, cause):
    status, _, err = cli(*words.split())
    assert status == 2 and cause in err and err.count("\n") == 1
