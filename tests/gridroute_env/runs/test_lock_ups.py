"""The three rules of lock-up. Each is met by a run that meets neither of the others.

The runs are scripted, in corridors. A goal is ancient after about four steps for each cell.
"""

import numpy as np
import pytest

import gridroute_env as gr


def corridor(cells, stops, dwell=0):
    """One robot, which starts in column 0 and visits the columns `stops` in turn."""
    fleet = gr.Fleet(stops=[[(0, column)] for column in stops], dwell=dwell, fixed_starts=True)
    return gr.Scenario("." * cells, [(0, 0)], [(0, stops[0])], fleet=fleet)


def report_of(scenario, steps, moves):
    """A run in which robots make for their goals if `moves(step)`, and wait otherwise."""

    def planner(state):
        return np.where(moves(state.step), state.action_costs.argmin(axis=1), 0)

    return gr.simulate(scenario, policy=planner, steps=steps, runs=1).report


@pytest.mark.parametrize(
    ("moves", "locked_up"),
    [
        pytest.param(lambda step: False, 1, id="frozen from the start"),
        pytest.param(lambda step: step < 150, 1, id="frozen on the way"),
        pytest.param(lambda step: step % 20 == 0, 1, id="creeping"),
        pytest.param(lambda step: True, 0, id="on a long way"),
    ],
)
def test_a_fleet_that_gets_nowhere_in_the_last_fifth_is_locked_up(moves, locked_up):
    # The run is too short to reach the goal, so no throughput falls and no goal grows ancient.
    report = report_of(corridor(300, [299, 0]), 200, moves)
    assert report["throughput"] == 0 and report["locked_up"] == locked_up
    assert any("locked up in 1 of 1" in note for note in report["notes"]) == bool(locked_up)


@pytest.mark.parametrize(("every", "locked_up"), [(10, 1), (4, 0)])
def test_a_fleet_that_falls_below_a_fifth_of_its_best_is_locked_up(every, locked_up):
    # Each move reaches a goal: 100 in each fifth, but 10 or 25 in the last. So arrivals go on.
    report = report_of(corridor(2, [1, 0]), 500, lambda step: step < 400 or step % every == 0)
    assert report["throughput"] == pytest.approx((400 + 100 / every) / 500)
    assert report["locked_up"] == locked_up


def test_a_fleet_that_works_at_a_slow_station_is_not_locked_up():
    # It reaches 40 goals in the first fifth, and dwells at the last of them to the end.
    report = report_of(corridor(2, [1, 0] * 20, dwell=[0] * 39 + [1000]), 200, lambda step: True)
    assert report["throughput"] == pytest.approx(40 / 200) and report["locked_up"] == 0


@pytest.mark.parametrize(("steps", "locked_up"), [(150, 1), (60, 0)])
def test_a_fleet_whose_goals_are_all_ancient_is_locked_up(steps, locked_up):
    # It gains 15 of the 19 cells at the very end, so it is not at a standstill.
    report = report_of(corridor(20, [19, 0]), steps, lambda step: step >= steps - 15)
    assert report["throughput"] == 0 and report["longest_task"] == steps
    assert report["locked_up"] == locked_up


def test_one_ancient_goal_is_no_lock_up_while_another_robot_works():
    fleet = gr.Fleet(tasks=[(0, 1), (0, 2), (0, 0), (0, 3)], fixed_starts=True)
    pair = gr.Scenario("....", [(0, 0), (0, 3)], [(0, 1), (0, 2)], fleet=fleet)
    report = report_of(pair, 150, lambda step: [True, False])
    assert report["throughput"] == 1 and report["longest_task"] == 150
    assert report["locked_up"] == 0
