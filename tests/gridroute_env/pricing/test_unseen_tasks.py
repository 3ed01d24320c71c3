"""A design never meets listed tasks in their order, which is kept for the runs that test it."""

from functools import cache
from itertools import pairwise

import pytest

import gridroute_env as gr

LISTED = tuple((row, column) for row in range(4) for column in range(4))


class Spy:
    """A planner for one robot, which notes the goals of each run."""

    def __init__(self):
        self.runs = []

    def reset(self, scenario, costs, seed):
        self.runs.append([])

    def __call__(self, state):
        if state.ages[0] == 0:
            self.runs[-1].append(tuple(state.goals[0].tolist()))
        return state.action_costs.argmin(axis=1)


def hall(tasks):
    fleet = gr.Fleet(tasks=tasks, fixed_starts=True)
    return gr.Scenario(".....\n" * 4, [(0, 4)], [tasks[0]], fleet=fleet)


@cache
def runs_of_design(tasks, live):
    spy = Spy()
    gr.design_scenario(hall(tasks), policy=spy, effort=0.001, live=live)
    return [run for run in spy.runs if run]


def runs_of_judge(tasks, live):
    """A live design begins with the fixed one, whose runs are left out here."""
    fixed = runs_of_design(tasks, False)
    return runs_of_design(tasks, True)[len(fixed) :] if live else fixed


def share_in_order(goals):
    """Of the goals, those that the next in the list follows. Where a run begins is no matter."""
    places = [LISTED.index(goal) for goal in goals]
    return sum(b == (a + 1) % len(LISTED) for a, b in pairwise(places)) / (len(places) - 1)


def test_a_simulation_meets_the_tasks_in_their_order():
    spy = Spy()
    gr.simulate(hall(LISTED), policy=spy, steps=100, runs=2)
    assert [share_in_order(run) for run in spy.runs if run] == [1, 1]


@pytest.mark.parametrize("live", [False, True], ids=["fixed", "live"])
def test_a_judge_meets_every_task_but_not_in_their_order(live):
    runs = runs_of_judge(LISTED, live)
    assert runs
    for run in runs:
        assert set(run) == set(LISTED)
        assert share_in_order(run) < 0.5  # By chance it is 1 in 15.


def test_the_order_of_the_list_changes_nothing_that_a_design_meets():
    assert runs_of_design(LISTED[::-1], True) == runs_of_design(LISTED, True)
