"""Problems of the League of Robot Runners, played by all of its rules."""

import json
from pathlib import Path

import numpy as np
import pytest

import gridroute_env as gr
from designer import InputError

FORWARD, WAIT = 1, 0


@pytest.fixture
def problem(tmp_path, monkeypatch):
    """One of 2024: six robots, and 20 tasks of up to three errands."""
    monkeypatch.chdir(tmp_path)
    random = np.random.default_rng(0)
    free = [cell for cell in range(35) if cell not in (9, 10, 24)]
    rows = ["".join(".@"[7 * row + k not in free] for k in range(7)) for row in range(5)]
    Path("bay.map").write_text("type octile\nheight 5\nwidth 7\nmap\n" + "\n".join(rows) + "\n")
    Path("a").write_text("6\n0\n1\n14\n20\n28\n32\n")
    tasks = [",".join(map(str, random.choice(free, random.integers(1, 4)))) for _ in range(20)]
    Path("t").write_text("20\n" + "\n".join(tasks) + "\n")
    keys = {"mapFile": "bay.map", "agentFile": "a", "taskFile": "t", "teamSize": 6}
    Path("p.json").write_text(json.dumps(keys | {"numTasksReveal": 1.5, "version": "2024 LoRR"}))
    return "p.json"


@pytest.mark.parametrize("dispatch", ["match", "nearest"])
def test_the_output_of_2024_replays_to_the_score(cli, problem, dispatch):
    flags = "--league", "--policy", "lookahead@2", "--steps", 120, "--runs", 1, "--no-media"
    status, out, _ = cli("simulate", problem, *flags, "--dispatch", dispatch, "--out", "run")
    output, report = (
        json.loads(Path(f"run/{name}.json").read_text()) for name in ("league", "report")
    )
    plan = gr.load_plan("run/league.json", problem)
    score = plan.metrics["tasks_finished"]
    assert status == 0 and plan.valid and score > 20  # So the list has wrapped round.
    assert score == output["numTaskFinished"] == report["league_score"] and f"{score}" in out
    assert output["version"] == "2024 LoRR" and len(output["tasks"]) == score + 9

    listed = [[int(cell) for cell in line.split(",")] for line in Path("t").read_text().split()[1:]]
    for number, _, cells in output["tasks"]:
        assert (np.reshape(cells, (-1, 2)) @ [7, 1]).tolist() == listed[number % 20]


@pytest.mark.parametrize(("league", "moved"), [(True, 0), (False, 1)])
def test_one_invalid_move_makes_all_wait(problem, league, moved):
    env = gr.parallel_env(problem, turning=True, league=league, max_cycles=1)
    actions = dict.fromkeys(env.possible_agents, WAIT) | {"agent_0": FORWARD, "agent_2": FORWARD}
    played = gr.rollout(env, lambda _: actions, seed=0)
    assert (played.positions[1] != played.positions[0]).any(axis=1).sum() == moved


def test_a_design_keeps_the_rules(cli, problem):
    flags = "--effort", 0.001, "--policy", "lookahead@2", "--no-media"
    assert cli("design", problem, "--league", *flags, "--out", "made")[0] == 0
    for league in (False, True):
        assert gr.simulate("made/design.npz", steps=50, runs=1, league=league).report[
            "league_score"
        ]


def test_other_scenarios_are_refused():
    with pytest.raises(InputError, match="league is for the .json file"):
        gr.load_scenario("fleet", league=True)
