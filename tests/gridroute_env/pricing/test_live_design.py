"""Designs of b and C together: the search, its checkpoints, the report and the files."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import gridroute_env as gr
from gridroute_env.grids import limits
from gridroute_env.pricing import live, throughput

from places import FIXTURES

COURSE = {"effort": 0.02, "live": True, "policy": "plain", "frozen": [(0, 0, 0, 1)]}


@pytest.fixture(scope="module", autouse=True)
def short_runs():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(throughput, "_SHORT", 100)
        patch.setattr(throughput, "FLEET_STEPS", 200)
        yield


@pytest.fixture(scope="module")
def moving(floor):
    return replace(floor, fleet=gr.Fleet(hotspots=gr.Hotspots(1, 2, 50)))


@pytest.fixture(scope="module")
def design(moving):
    return gr.design_scenario(moving, price_bounds=(1, 6), **COURSE)


def same(one, other):
    alike = np.array_equal(one.costs.b, other.costs.b) and one.live == other.live
    return alike and (one.history, one.message) == (other.history, other.message)


def searched(score, candidates):
    search = live.LiveSearch(candidates, seed=0)
    for trials in search.rounds():
        assert min(trial.seed for trial in trials) >= 2**32
        search.scores += [score(trial.point) + trial.seed % 7 for trial in trials]
    assert len(search.scores) == search.trials
    return search.best[0]


def test_the_search_climbs_a_hill_and_keeps_a_fixed_design_that_is_higher():
    top = np.array([0.8, 0.5, -1, 1, 0, 1, 0.5])

    def hill(point):
        return -9.0 if point is None else -np.square(point - top).sum()

    assert hill(searched(hill, 200)) > hill(searched(hill, 4)) / 4
    assert searched(lambda point: 0.0 if point is None else hill(point), 30) is None


def test_it_starts_from_the_very_fixed_design_and_keeps_to_its_limits(moving, design):
    fixed = gr.design_scenario(moving, price_bounds=(1, 6), **{**COURSE, "live": None})
    assert fixed.live is None and design.live
    assert np.array_equal(design.fixed_costs.b, fixed.costs.b)
    for prices in (design.costs.b, design.costs.waits):
        assert prices.min() >= 1 and prices.max() <= 6
    frozen = moving.grid.link(np.array([0, 0]), np.array([0, 1]))
    assert design.costs.b[frozen] == moving.costs.b[frozen]


def test_it_resumes_from_either_half_to_the_same_design(moving, design, tmp_path):
    course = {"price_bounds": (1, 6), "checkpoint": tmp_path / "state.npz", **COURSE}
    for share in (0.1, 0.7, 0.9):

        def stop(progress, share=share):
            return progress.share_done > share

        stopped = gr.design_scenario(moving, callback=stop, **course)
        assert stopped.message.startswith("stopped on request") and not stopped.converged
        assert (stopped.fixed_costs is None) == (share < 0.6)
    assert same(gr.design_scenario(moving, **course), design)


def test_a_live_design_is_live_everywhere_unless_that_is_turned_off(design, tmp_path):
    design.save(tmp_path / "design.npz")
    assert same(gr.load_design(tmp_path), design)
    course = {"steps": 60, "runs": 1}
    by_hand = {"scenario": design.scenario, "costs": design.costs, "policy": "plain", **course}
    on, off = (gr.simulate(**by_hand, live=weights).throughput for weights in (design.live, None))
    assert on != off
    for source in (design, tmp_path):
        assert gr.simulate(source, **course).throughput == on
        assert gr.simulate(source, live=True, **course).throughput == on
        assert gr.simulate(source, live=False, **course).throughput == off
    for flag, expected in ((None, on), (False, off)):
        env = gr.parallel_env(design, live=flag, max_cycles=60)
        assert gr.rollout(env, "plain", seed=0).metrics["throughput"] == expected
    pricing = gr.PricingEnv(design, every=60)
    pricing.reset(seed=0)
    assert pricing.step(np.zeros(pricing.action_space.shape))[1] / 60 == on

    table = gr.compare(design, **course)
    assert [row["live"] for row in table.rows] == [False, False, True]
    assert table["plain", "designed"].throughput == on
    table = gr.compare(design, costs={"design": tmp_path, "none": gr.Live(stuck=1)}, **course)
    assert [made.live for made in table.simulations.values()] == [design.live, gr.Live(stuck=1)]

    with pytest.raises(gr.InputError, match="live=True"):
        gr.BatchedEnv(design.scenario, num_envs=2).reset(options={"scenario": design})


def test_the_command_reports_flat_fixed_and_live(cli, moving, monkeypatch):
    monkeypatch.setattr("gridroute_env.reports.lengths.usual_runs", lambda *_: 2)
    gr.save_scenario(moving, "floor.toml")
    words = "design floor.toml --live --policy plain --effort 0.02 --out out --no-media"
    status, said, _ = cli(*words.split())
    assert status == 0
    assert ["flat", "crisscross", "fixed", "live"] in [line.split() for line in said.splitlines()]
    report = json.loads(Path("out/report.json").read_text())
    design = gr.load_design("out")
    assert gr.Live(**report["after"]["live"]) == design.live and "live" not in report["fixed"]
    rival = gr.simulate(moving, design.fixed_costs, policy="plain", runs=2)
    assert report["fixed"]["throughputs"] == rival.throughputs.tolist()
    assert f"head_on = {design.live.head_on:g}" in said and "only their fixed part" in said
    assert "only b" in json.loads(Path("out/guidance.json").read_text())["note"]
    assert gr.load_scenario("out/guidance.json", fleet=3).costs.b == pytest.approx(design.costs.b)

    short = "--steps", 20, "--runs", 1
    assert "live prices" in cli("simulate", "out", *short)[1]
    assert "live prices" not in cli("simulate", "out", "--no-live", *short)[1]
    assert "live prices" in cli("simulate", "floor.toml", "--live", *short)[1]


def test_a_stored_live_design_opens_whole():
    design = gr.load_design(FIXTURES / "design-v3-live.npz")
    assert design.live == gr.Live(head_on=0.3, congestion=0.163, stuck=12.0, reach=24.0, every=8)
    assert design.scenario.fleet.hotspots == gr.Hotspots(1, 2, 50)
    assert [design.costs.b.sum(), design.fixed_costs.b.sum()] == pytest.approx(
        [2258.6181, 3908.1215]
    )
    assert gr.simulate(design, steps=20, runs=1).live == design.live


def test_refusals_come_before_any_work(monkeypatch):
    with pytest.raises(gr.InputError, match="the setting live is for a fleet"):
        gr.design_scenario("paper-3x3", live=True)
    monkeypatch.setattr(limits, "free_memory", lambda: 1e8)
    fleet = gr.Fleet(stops=[[(0, 0)], [(9, 9)]])
    large = gr.random_scenario(gr.Grid(np.ones((150, 150), bool)), 2000, fleet=fleet)
    with pytest.raises(gr.InputError, match="live costs to go"):
        gr.design_scenario(large, live=True, callback=lambda _: 1 / 0)


@pytest.mark.clients
@pytest.mark.slow
def test_ray_gives_the_same_design(moving, design):
    pytest.importorskip("ray")
    assert same(gr.design_scenario(moving, price_bounds=(1, 6), address="local", **COURSE), design)
