"""`size` and "orders a step" answer for the long run. The right values follow by arithmetic."""

import csv
from dataclasses import replace

import numpy as np
import pytest

import gridroute_env as gr
from designer import InputError
from gridroute_env.study.points import Measured, sustained
from gridroute_env.study.sweep_table import SweepTable

HALL = gr.Grid("........\n" * 4)
QUICK = {"effort": 0.02}


def fleet_on(grid, name="hall", **fields):
    return gr.random_scenario(grid, 1, name=name, fleet=gr.Fleet(**fields))


def sizes_of(sizing):
    return {size["robots"]: size["designed"] for size in sizing.report["sizes"]}


@pytest.mark.parametrize("dwell", [230, 1100])
def test_a_long_dwell_gets_runs_that_outlast_it(dwell):
    each = 1 / (dwell + 4)  # Between two cells of the hall lie 4 moves, in the mean.
    sizing = gr.size(fleet_on(HALL, dwell=dwell), 3.15 * each, **QUICK)
    assert sizing.robots == 4
    assert sizes_of(sizing)[1]["throughput"] == pytest.approx(each, rel=0.005)


def test_a_target_that_one_robot_meets_exactly_needs_one():
    shuttle = fleet_on(HALL, stops=[[(0, 0)], [(0, 7)]], dwell=3)
    assert gr.size(shuttle, 0.1, **QUICK).robots == 1


def test_no_size_passes_an_exact_ceiling_by_luck():
    stops = [[(0, 0), (0, 7), (1, 4)], [(3, 1), (3, 4), (3, 7)]]
    packing = fleet_on(HALL, stops=stops, weights=[1, [2, 1, 1]], dwell=[10, 119])
    # A quarter of all goals is at the busiest station, and holds it for 120 steps.
    sizing = gr.size(packing, 1.0001 * 4 / 120, **QUICK)
    assert sizing.robots is None and "allows at most 0.0333" in str(sizing)
    assert max(size["throughput"] for size in sizes_of(sizing).values()) < 1.04 * 4 / 120

    lucky = Measured(mean=0.04, spread=0.01, waits=0, locked_up=0, runs=4)
    assert sustained(lucky, 20, sizing.ceilings) == pytest.approx(4 / 120)


def test_a_hopeless_target_is_refused_after_one_size():
    sizing = gr.size(fleet_on(HALL), 1e4)
    assert sizing.robots is None and len(sizes_of(sizing)) == 1
    assert "allows at most 7," in sizing.report["message"]  # 28 robots, and 4 steps a goal.


def test_runs_that_would_never_end_are_refused():
    with pytest.raises(InputError, match="shorten the dwell"):
        gr.size(fleet_on(HALL, dwell=10**7), 1e-7)


def test_a_size_that_locks_up_late_is_not_the_answer():
    # Under plain PIBT, two robots lock up once both want the dead end, which is seldom.
    grid = gr.Grid("###.####\n###.####\n" + "........\n" * 4)
    cells = grid.cells[np.arange(len(grid.cells)) != 1]
    weights = [np.where(cells[:, 0] == 0, 0.4, 1)]
    bay = fleet_on(grid, stops=[cells], weights=weights)
    assert gr.simulate(bay, fleet=2, policy="plain").throughput > 0.3
    sizing = gr.size(bay, 0.26, policy="plain", **QUICK)
    assert sizing.robots is None and sizes_of(sizing)[2]["locked_up"]
    assert sizing.report["limit"] == "lock-up"
    assert "2 (locks up)" in str(sizing) and "never the answer" in str(sizing)


def test_it_says_when_its_figures_need_live_prices():
    sizing = gr.size(fleet_on(HALL), 0.2, **QUICK)
    assert not sizing.report["live"] and "live" not in str(sizing)
    live = replace(sizing, design=replace(sizing.design, live=gr.Live()))
    assert live.report["live"] and "under live prices" in live.report["message"]
    assert "need live prices" in live.report["notes"][0]


def test_force_measures_a_mended_planner_again(tmp_path, monkeypatch):
    monkeypatch.setattr("gridroute_env.study.size_aims._WORK", 1)
    monkeypatch.setattr("gridroute_env.study.size_search._LADDER", (1.0,))
    monkeypatch.setattr("gridroute_env.pricing.throughput._SHORT", 1)
    monkeypatch.setattr("gridroute_env.pricing.throughput.FLEET_STEPS", 20)
    pause = 2

    def planner(state):
        return state.action_costs.argmin(axis=1) * (state.step % pause == 0)

    def throughput(**force):
        shuttle = fleet_on(gr.Grid("......"), stops=[[(0, 0)], [(0, 5)]])
        sizing = gr.size(shuttle, 0.05, tmp_path, policy=planner, **QUICK, **force)
        return sizes_of(sizing)[1]["throughput"], "--force" in str(sizing)

    gr.size(fleet_on(HALL, "another"), 1e4, tmp_path)
    assert throughput() == (0.1, False)
    pause = 1
    assert throughput() == (0.1, True)
    assert throughput(force=True) == (0.2, False)
    assert throughput() == (0.2, True) and "another" in (tmp_path / "sizes.csv").read_text()


@pytest.mark.parametrize("name", ["=1+1", "@x", "-a", "+1", "'=b"])
def test_a_name_is_no_formula_in_the_table(tmp_path, name):
    gr.size(fleet_on(HALL, name), 1e4, tmp_path)
    (row,) = csv.DictReader((tmp_path / "sizes.csv").open())
    assert row["scenario"] == f"'{name}" and float(row["gain"]) > -1
    table = SweepTable(tmp_path / "sizes.csv")
    assert table.rows[row["key"]]["scenario"] == name


def test_orders_a_step_are_those_of_the_long_run():
    lane = gr.Grid("." * 31)
    report = gr.simulate(fleet_on(lane, orders=[(0, 0, 0, 30)], dwell=5)).report
    assert report["orders"] == pytest.approx(1 / 70, rel=0.003)


def test_a_run_too_short_for_its_dwell_says_so():
    slow = fleet_on(HALL, dwell=400)
    assert "the long run may differ" in gr.simulate(slow).report["notes"][0]
    assert not gr.simulate(slow, steps=10_000).report["notes"]
    assert gr.Design(slow, gr.crisscross(HALL)).report["after"]["steps"] == 8000
