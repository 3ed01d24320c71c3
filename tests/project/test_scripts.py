"""The scripts, run as a user runs them. Those marked `clients` use the real RL libraries."""

import csv
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import gridroute_env as gr
from designer import Costs

from places import ROOT

SCRIPTS = ROOT / "scripts"


@pytest.fixture
def script(tmp_path):
    def run(name, *words):
        command = [sys.executable, SCRIPTS / name, *map(str, words)]
        done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
        assert done.returncode == 0, done.stdout + done.stderr[-3000:]
        return done.stdout

    return run


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("paper_game", r"(?s)2 collisions.*after: UURRRRDD DDLLLLUU RDDL LUUR.*0 collisions"),
        ("warehouse", r"collisions +[1-9].* 0\n"),
        ("own_objective", r"[1-9]\S+ before, 0.0 after"),
        ("own_floor", r"(?s)\d+ robots finish 95% of the orders within 5 min.*prices.csv"),
        ("own_planner", r"mine +designed +\S+ ± \S+ +\+\S+ ± \S+ \(\+\d\d+\.\d%\)"),
        ("road_network", r"829 selfish, (\d+) tolled, \1 at best"),
        ("staged_demo", r"(?s)on their routes +1 +3\n.*Wrote 6 files"),
    ],
)
@pytest.mark.slow
def test_examples(script, name, expected):
    assert re.search(expected, script(f"examples/{name}.py"))


def test_a_tntp_network_is_read_with_its_zones_and_powers(script, tmp_path):
    # Zone 3 would be a short cut. The two ways through node 4 have a closed form.
    roads = [
        "1 3 1 1 1 0 4",
        "3 2 1 1 1 0 4",
        "1 4 100 1 10 0.1 4",
        "1 4 1 1 15 1 0",
        "4 2 1 1 0 0 1",
    ]
    lines = ["<FIRST THRU NODE> 4", "~ a comment", *(f"\t{road}\t;" for road in roads)]
    (tmp_path / "a_net.tntp").write_text("\r\n".join(lines))
    (tmp_path / "a_trips.tntp").write_text("Origin 1\n 1 : 5.0; 2 : 300.0;\n")
    said = script("examples/road_network.py", "a_net.tntp")
    loads = (20 / (1 + 4 / 3)) ** 0.25, (20 / 5) ** 0.25
    selfish, best = (100 * (f * (10 + f**4) + 30 * (3 - f)) for f in loads)
    assert f"{selfish:,.0f} selfish, {best:,.0f} tolled, {best:,.0f} at best" in said


@pytest.mark.parametrize(
    ("net", "trips", "words"),
    [
        ("<NUMBER OF LINKS> 2\n1 2 1 1 1 1 4", "Origin 1\n2 : 100", "has 1 roads"),
        ("1 2 1 1 1 1 4", "<TOTAL OD FLOW> 900\nOrigin 1\n2 : 100", "has 100 trips"),
        ("\n1 2 1 1 -1 1 4", "Origin 1\n2 : 100", "a_net.tntp, line 2: expected"),
    ],
)
def test_a_damaged_tntp_network_is_refused(monkeypatch, save, net, trips, words):
    monkeypatch.syspath_prepend(SCRIPTS / "examples")
    import tntp

    with pytest.raises(gr.InputError, match=words):
        tntp.read_network(save("a_net.tntp", net), save("a_trips.tntp", trips), 100)


@pytest.mark.slow
def test_tolls_on_sioux_falls_reach_its_published_optimum(script, shared):
    said = script("examples/road_network.py", shared / "data/tntp/SiouxFalls_net.tntp")
    figures = re.search(r"([\d,]+) selfish, ([\d,]+) tolled, ([\d,]+) at best", said).groups()
    selfish, tolled, best = (float(figure.replace(",", "")) for figure in figures)
    assert best == pytest.approx(7_194_256, rel=1e-5) and selfish == pytest.approx(
        7.453e6, rel=1e-4
    )
    assert selfish - tolled >= 0.95 * (selfish - best)


@pytest.mark.slow
@pytest.mark.parametrize("page", ["README.md", "docs/orders.md"])
def test_the_depot_is_sized_as_the_manual_says(cli, page):
    text = (ROOT / page).read_text(encoding="utf-8")
    source, *flags = re.search(r"^gridroute size (scripts/\S+depot.toml .*)", text, re.M)[1].split()
    status, out, _ = cli("size", ROOT / source, *flags)
    assert status == 0 and re.search(r"\d+ robots finish 95% of the orders within 5 min", out)
    assert "hardest from 12:00 to 13:00" in out
    report = gr.simulate(flags[-1], runs=4, seed=100).report
    assert report["units"]["service_minutes"]["p95"] < 5.2


@pytest.mark.install
@pytest.mark.slow
def test_the_controller_drives_pogema_as_it_does_our_simulator(script, tmp_path):
    words = "--steps 500 --runs 2 --effort 0.05 --venv".split()
    printed = script("examples/drive_pogema.py", *words, tmp_path / "pogema")
    figures = re.findall(r"([\d.]+) goals a step in POGEMA .* ([\d.]+) in simulate", printed)
    (flat, our_flat), (designed, our_designed) = (map(float, pair) for pair in figures)
    assert (flat, designed) == pytest.approx((our_flat, our_designed), rel=0.05)
    assert designed > 1.05 * flat


@pytest.mark.slow
def test_q_learners_find_the_routes_before_and_after(script, tmp_path):
    found = re.findall(r"(\d+) of 10 seeds end on (.*)", script("train/q_learning.py"))
    assert min(int(seeds) for seeds, _ in found) >= 9 and (tmp_path / "q_learning.png").exists()
    routes = ["RR LL", "URRD DLLU", "RRRR LLLL DD UU", "UURRRRDD DDLLLLUU RDDL LUUR"]
    assert [ended for _, ended in found] == routes


@pytest.mark.clients
@pytest.mark.slow
def test_ppo_finds_the_routes_before_and_after(script):
    assert script("train/sb3_ppo.py").splitlines() == ["before: RR LL", "after: URRD DLLU"]


@pytest.mark.clients
@pytest.mark.slow
def test_ppo_sets_prices_beside_flat_fixed_and_live_ones(script):
    said = script("train/sb3_pricing.py", *"--minutes 0.1 --effort 0.01 --runs 2".split())
    figures = dict(re.findall(r"(\w[\w ,]*?) +(\d+\.\d+) \(", said))
    assert list(figures) == ["flat", "fixed design", "live, no design", "PPO"]
    assert min(map(float, figures.values())) > 1


@pytest.mark.clients
def test_supersuit(script):
    played, expected = re.findall(r"\d\.\d+", said := script("train/supersuit_vector.py"))
    assert played == expected and "8 agents ended" in said


@pytest.mark.clients
def test_torchrl(script):
    said = script("train/torchrl_rollout.py")
    assert "(200, 4, 5, 5, 7)" in said and re.search(r"[1-9]\d* episodes ended", said)


@pytest.mark.clients
@pytest.mark.slow
def test_rllib_learns_on_two_workers(script):
    costs = re.findall(
        r"total cost (\S+) on 2 workers", script("train/rllib_ppo.py", "--iterations", 4)
    )
    assert len(costs) == 4 and float(costs[-1]) < float(costs[0])


@pytest.mark.clients
@pytest.mark.slow
def test_a_sweep_on_ray_gives_the_local_results(cli):
    words = ["sweep", "maze", "--objective", "collisions", "routes", "--seeds", 0, 1]
    assert cli(*words, "--out", "ray.csv", "--address", "local")[0] == 1
    cli(*words, "--out", "local.csv")
    on_ray, local = (
        {
            row["key"]: {**row, "seconds": ""}
            for row in csv.DictReader(Path(name).read_text().splitlines())
        }
        for name in ("ray.csv", "local.csv")
    )
    assert on_ray == local and [row["status"] for row in local.values()].count("done") == 2


@pytest.mark.clients
@pytest.mark.slow
def test_ppo_learns_on_a_fleet(script, tmp_path):
    said = script(
        "train/fleet_ppo.py", *"--fleet 32 --seeds 1 --steps 200000 --effort 0.01".split()
    )
    table = {
        cells[1]: cells[4].split()[0]
        for cells in re.findall(r"(\| (\w+) \|(.*?)\|(.*?)\|(.*?)\|)", said)
    }
    assert float(table["PPO"]) > 3 * max(float(table["random"]), float(table["greedy"]))
    assert "data-recording" in (tmp_path / "fleet_ppo.html").read_text(encoding="utf-8")


@pytest.mark.clients
@pytest.mark.slow
def test_ppo_runs_under_the_shield(script):
    words = "--fleet 32 --seeds 1 --steps 20000 --effort 0.01 --collisions shield"
    said = script("train/fleet_ppo.py", *words.split())
    greedy, yielding = re.findall(r"\| (?:greedy|yielding) \| (\S+)", said)
    assert float(greedy) == pytest.approx(float(yielding), rel=0.1)


@pytest.mark.clients
def test_the_imitator_is_saved_as_a_policy_that_can_be_named(script, tmp_path):
    script("train/imitate.py", "--effort", 0.01, "--name", "mine")
    words = "-m gridroute_env simulate fleet --fleet 100 --steps 200 --runs 1 --policy mine:policy"
    said = subprocess.check_output([sys.executable, *words.split()], cwd=tmp_path, text=True)
    assert "mine:policy" in said and float(re.search(r"goals a step +([\d.]+)", said)[1]) > 3


def test_the_imitator_sees_its_cheapest_move_as_up_and_the_cheaper_side_as_left(monkeypatch):
    monkeypatch.syspath_prepend(SCRIPTS / "train")
    from imitation_policy import OPTIONS, inputs_of

    def look(state):
        actions = inputs_of(state.observations(**OPTIONS))[1]
        costs = np.take_along_axis(state.action_costs, actions, axis=1)
        assert (costs[:, 1] <= costs[:, 1:].min(axis=1) + 1e-3).all()
        assert (costs[:, 3] <= costs[:, 4] + 0.1).all() and len(set(actions[:, 1])) == 4
        return actions[:, 0]

    scenario = gr.load_scenario("fleet")
    prices = np.random.default_rng(0).uniform(1, 3, scenario.grid.num_links)
    gr.simulate(scenario, Costs(prices), policy=look, steps=1, runs=1)


@pytest.mark.clients
def test_mappo_and_rllib_run_on_a_fleet(script):
    assert len(re.findall(r"reward -?\d", script("train/torchrl_mappo.py", "--updates", 3))) == 3
    said = script("train/rllib_ppo.py", "--scenario", "rooms", "--fleet", 4, "--iterations", 2)
    assert len(re.findall(r"total cost -?\d\S+ on 2 workers", said)) == 2


@pytest.mark.clients
@pytest.mark.slow
def test_prices_are_learnt_from_routes(script):
    before, after = map(int, re.findall(r"(\d+)%", script("examples/learn_prices.py")))
    assert after > before + 20
