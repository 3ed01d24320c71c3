"""A collapse and a starved robot are warned of wherever a throughput is printed."""

import re

import numpy as np
import pytest

import gridroute_env as gr
from designer import Costs

# Ten robots on lanes of their own. Each reaches a goal in every fourth step.
LANES = gr.Scenario(
    gr.Grid(".....\n" * 10),
    [(row, 0) for row in range(10)],
    [(row, 4) for row in range(10)],
    fleet=gr.Fleet(tasks=[(row, end) for end in (4, 0) for row in range(10)], fixed_starts=True),
)


def greedy(state):
    return state.action_costs.argmin(axis=1)


def slowing(pause):
    return lambda state: greedy(state) * (state.step < 200 or state.step % pause == 0)


def halting(step):
    return lambda state: greedy(state) * ((np.arange(10) > 0) | (state.step < step))


def report_of(planner, scenario=LANES):
    return gr.simulate(scenario, policy=planner, steps=500, runs=1).report


def test_a_fall_to_a_third_is_a_collapse_and_a_steady_run_is_none():
    report = report_of(slowing(3))
    assert (report["locked_up"], report["collapsed"], report["starved"]) == (0, 1, 0)
    assert re.search(r"collapsed in 1 of 1 run, at worst from 2.5 to 0.[89]", report["notes"][0])
    assert not report_of(greedy)["notes"]


def test_robots_that_dwell_in_phase_have_not_collapsed():
    resting = gr.random_scenario(gr.Grid(np.ones((12, 12), bool)), 40, fleet=gr.Fleet(dwell=300))
    report = report_of("yielding", resting)
    assert report["course"][-1] == 0 and not (report["collapsed"] or report["starved"])


@pytest.mark.parametrize(("step", "starved"), [(100, 1), (420, 0)])
def test_one_robot_that_gets_nowhere_for_long_is_starved(step, starved):
    report = report_of(halting(step))
    assert (report["locked_up"], report["collapsed"], report["starved"]) == (0, 0, starved)
    assert ("for up to 400 steps" in " ".join(report["notes"])) == starved


def test_compare_and_the_pictures_warn_too():
    planners = {"tiring": slowing(3), "unfair": halting(100), "sound": greedy}
    table = gr.compare(LANES, planners, {"flat": None}, steps=500, runs=1)
    assert [(row["collapsed"], row["starved"]) for row in table.rows] == [(1, 0), (0, 1), (0, 0)]
    assert "under tiring with the prices flat, throughput collapsed" in str(table)
    assert "under unfair with the prices flat, a robot starved" in table._repr_html_()
    tiring = table["tiring", "flat"]
    assert "runs that collapsed" in str(tiring) and "collapses" in repr(tiring)
    assert "collapses" in tiring.scenes()[0].summary


def test_a_designs_report_warns_of_its_baselines_too():
    bay = gr.random_scenario(gr.Grid("#.##\n#.##\n....\n...."), 5, fleet=gr.Fleet())
    design = gr.Design(bay, gr.crisscross(bay.grid), gr.DesignSettings(policy="plain"))
    for prices in ("designed", "flat", "crisscross"):
        assert f"under {prices} prices, the fleet locked up" in " ".join(design.report["notes"])


def test_a_design_that_a_baseline_beats_says_so(floor):
    against_all_lanes = Costs(np.random.default_rng(0).choice([1.0, 9.0], floor.grid.num_links))
    design = gr.Design(floor, against_all_lanes, gr.DesignSettings(), history=(1.0,))
    assert "flat prices did better than the design" in " ".join(design.report["notes"])


def test_the_command_sweep_warns_of_a_lock_up(cli, monkeypatch):
    row = {"status": "done", "scenario": "bay", "agents": "5", "runs": "20"}
    rows = [row | {"before_locked_up": "19", "after_locked_up": "0", "after_starved": ""}]
    monkeypatch.setattr("gridroute_env.study.sweep.sweep", lambda *_, **__: rows)
    assert (
        "bay, 5 robots: of 20 runs, before_locked_up = 19\n"
        in cli(*"sweep x --out a.csv".split())[1]
    )
