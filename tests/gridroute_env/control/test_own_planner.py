"""A user's planner, wherever a policy's name is taken."""

import csv
import functools
import json
import pickle
import re
import sys
from pathlib import Path

import networkx as nx
import numpy as np
import pytest
from scipy import stats

import gridroute_env as gr
from designer import Costs, InputError

MOVES = np.array([(0, 0), (-1, 0), (1, 0), (0, -1), (0, 1)])
MODULE = """
import os
calls = 0
def plan(state):
    global calls
    calls += 1
    if calls > int(os.environ.get("FAIL_AFTER", 10**9)):
        raise OSError("the planner broke")
    return state.action_costs.argmin(axis=1)
"""


def greedy(state):
    return state.action_costs.argmin(axis=1)


class Wanderer:
    """Mostly greedy, with a generator of its own."""

    def __init__(self):
        self.seeds = []

    def reset(self, scenario, costs, seed):
        self.random = np.random.RandomState(seed)  # It refuses seeds from 2**32 up.
        self.seeds.append(seed)

    def __call__(self, state):
        wild = self.random.randint(5, size=len(state.positions))
        return np.where(self.random.rand(len(wild)) < 0.3, wild, greedy(state))


@pytest.fixture
def few(floor):
    return gr.load_scenario(floor, fleet=6)


@pytest.fixture
def module(cli, few, monkeypatch):
    """my_planner.py and few.toml, in the folder in which commands run."""
    Path("my_planner.py").write_text(MODULE)
    gr.save_scenario(few, "few.toml")
    monkeypatch.setattr(sys, "path", [entry for entry in sys.path if entry])
    yield
    sys.modules.pop("my_planner", None)


def test_the_state_is_read_only_and_its_costs_are_those_of_networkx(few):
    grid, states = few.grid, []
    b = np.random.default_rng(0).uniform(1, 5, grid.num_links)
    graph = nx.DiGraph()
    graph.add_weighted_edges_from(zip(*grid.links.T.tolist(), b, strict=True))
    keep = lambda state: states.append(state) or greedy(state)  # noqa: E731
    made = gr.simulate(few, Costs(b, waits=2.5), policy=keep, delay=0.3, steps=12, runs=1)
    assert [state.step for state in states] == list(range(12))
    assert np.array_equal([state.positions for state in states], made.rollout.positions[:-1])
    assert np.array_equal([state.delayed for state in states], made.rollout.held)
    for state in states[::4]:
        for i, (cell, goal) in enumerate(zip(state.positions, state.goals, strict=True)):
            to_go = nx.shortest_path_length(graph, target=grid.node(goal), weight="weight")
            here, *near = grid.node(cell + MOVES).tolist()
            moves = [
                graph[here][k]["weight"] + to_go[k] if k >= 0 and not state.delayed[i] else np.inf
                for k in near
            ]
            assert state.action_costs[i] == pytest.approx([2.5 + to_go[here], *moves], rel=1e-5)
    assert state.headings is None and state.grid is grid and np.array_equal(state.costs.b, b)
    with pytest.raises(ValueError, match="read-only"):
        state.action_costs[0] = 0
    with pytest.raises(AttributeError):
        state.step = 3


def test_simulate_and_rollout_play_a_planner_alike(few):
    planner = Wanderer()
    made = gr.simulate(few, policy=planner, steps=60, runs=2, seed=4)
    env = gr.parallel_env(few, max_cycles=60)
    played = [gr.rollout(env, planner, seed) for seed in (4, 5)]
    assert planner.seeds == [4, 5, 4, 5]
    assert np.array_equal(made.rollout.positions, played[0].positions)
    assert np.array_equal(made.rollout.blocked, played[0].blocked) and played[0].blocked.any()
    assert made.throughputs.tolist() == [one.metrics["throughput"] for one in played]
    assert made.policy == played[0].policy == "test_own_planner:Wanderer"
    assert made.policy in str(made) and made.report["settings"]["policy"] == made.policy


def test_rollout_takes_names_and_planners_for_single_trips_too(few):
    env = gr.parallel_env(few, max_cycles=40)
    by_name, by_object = (
        gr.rollout(env, one, 1) for one in ("plain", gr.YieldingPolicy(env, True))
    )
    assert np.array_equal(by_name.positions, by_object.positions)
    assert gr.rollout(gr.parallel_env("paper-3x3"), greedy).routes == ("RR", "LL")


def test_illegal_actions_wait(few):
    made = gr.simulate(few, policy=lambda state: [9, -1, 5.0, 0, 1e300, 7], steps=5, runs=1)
    assert made.report["waits"] == 1


@pytest.mark.parametrize(
    ("answer", "words"),
    [
        ([0] * 5, r"6 robots.*shape \(5,\)"),
        (np.zeros((6, 2), int), r"shape \(6, 2\)"),
        (None, "returned None"),
        ([0, 0, 1.5, 0, 0, 0], "robot 2 .* 1.5"),
        (np.array([0, 0, 0, 0, np.nan, 0]), "robot 4 .* nan"),
        ([0, "up", 0, 0, 0, 0], "robot 1 .* 'up'"),
    ],
)
def test_an_answer_that_is_no_actions_is_named_with_its_step(few, answer, words):
    with pytest.raises(InputError, match=f"at step 3 of the run with seed 0.*{words}"):
        gr.simulate(few, policy=lambda state: answer if state.step == 3 else greedy(state))


def test_an_exception_goes_on_as_it_is_with_the_finished_runs(few):
    calls = iter(range(25))
    with pytest.raises(ZeroDivisionError) as caught:
        gr.simulate(few, policy=lambda s: 1 / (24 - next(calls)) and greedy(s), steps=10, runs=5)
    assert "at step 4 of the run with seed 2" in caught.value.__notes__[0]
    whole = gr.simulate(few, policy=greedy, steps=10, runs=2)
    assert caught.value.finished.throughputs.tolist() == whole.throughputs.tolist()


def test_a_design_is_judged_and_reported_with_its_planner_and_its_file_only_names_it(few, tmp_path):
    planner = Wanderer()
    design = gr.design_scenario(few, policy=planner, effort=0.005)
    assert len(planner.seeds) > 3 and min(planner.seeds) >= 2**31  # None of a report's.
    name = "test_own_planner:Wanderer"
    assert gr.simulate(design, steps=5, runs=1).policy == name and planner.seeds[-1] == 0
    assert gr.simulate(pickle.loads(pickle.dumps(design)), steps=5, runs=1).policy == name
    design.save(tmp_path / "design.npz")
    loaded = gr.load_design(tmp_path)
    assert loaded.settings.policy == name
    with pytest.raises(InputError, match=f"never imports.*--policy {name}"):
        gr.simulate(loaded)
    assert loaded.report["after"]["policy"] == "yielding" and name in loaded.report["notes"][-1]
    assert gr.simulate(gr.load_design(tmp_path, policy=planner), steps=5, runs=1).policy == name


def test_the_command_imports_a_planner_from_the_folder(cli, module):
    status, out, _ = cli(*"simulate few.toml --policy my_planner:plan --steps 20".split())
    assert status == 0 and "my_planner:plan" in out
    for policy, words in (
        ("nowhere:plan", "no module 'nowhere'"),
        ("my_planner:other", "nothing named 'other'"),
        ("my_planner:calls", "a function or a class"),
        ("my_planner.py:plan", "leave out .py"),
        ("my_planner", "module:name"),
    ):
        status, _, err = cli("simulate", "few.toml", "--policy", policy)
        assert status == 2 and words in err and "Traceback" not in err


def test_a_scenario_file_never_imports_the_planner_that_it_names(cli, module):
    Path("few.toml").write_text(
        Path("few.toml").read_text() + '[design]\npolicy = "my_planner:plan"\n'
    )
    status, _, err = cli("simulate", "few.toml")
    assert status == 2 and "never imports" in err and "my_planner" not in sys.modules


@pytest.mark.slow
def test_a_planner_that_fails_in_a_design_shows_its_traceback_and_resumes(cli, module, monkeypatch):
    words = "design few.toml --policy my_planner:plan --effort 0.01 --no-media --out".split()
    monkeypatch.setenv("FAIL_AFTER", "3500")
    status, out, err = cli(*words, "broken")
    assert status == 1 and 'my_planner.py", line 8' in err and "--resume" in out
    assert not gr.load_design("broken").converged
    monkeypatch.delenv("FAIL_AFTER")
    assert cli(*words, "broken", "--resume")[0] == cli(*words, "whole")[0] == 0
    resumed, whole = (
        json.loads(Path(one, "report.json").read_text()) for one in ("broken", "whole")
    )
    assert resumed == whole and whole["after"]["policy"] == "my_planner:plan"


@pytest.mark.slow
def test_a_sweep_tells_lambdas_apart_and_outlives_one_that_fails(few, tmp_path):
    planners = [lambda s: s.action_costs.argmin(axis=1), lambda s: 1 / 0, "plain"]
    gr.sweep([few], tmp_path / "t.csv", {"policy": planners, "effort": [0.005]})
    rows = {row["policy"]: row for row in csv.DictReader((tmp_path / "t.csv").open())}
    statuses = {name.rpartition(":")[2]: row["status"] for name, row in rows.items()}
    assert statuses == {"<lambda>": "done", "<lambda>#2": "failed", "plain": "done"}
    assert (
        "ZeroDivisionError('division by zero') in <lambda>"
        in rows["test_own_planner:<lambda>#2"]["message"]
    )


def test_compare_pairs_the_runs_by_seed(few):
    lanes = gr.crisscross(few.grid)
    policies = {"mine": Wanderer(), "PIBT": "plain"}
    table = gr.compare(few, policies, {"flat": None, "lanes": lanes}, steps=60, runs=5, seed=2)
    alone = gr.simulate(few, lanes, policy="plain", steps=60, runs=5, seed=2).throughputs
    assert table["PIBT", "lanes"].throughputs.tolist() == alone.tolist()
    for key, baseline in (
        ("over_first_prices", ("PIBT", "flat")),
        ("over_first_planner", ("mine", "lanes")),
    ):
        known = stats.ttest_rel(alone, table[baseline].throughputs).confidence_interval()
        assert table.rows[3][key]["difference_interval"] == pytest.approx(list(known))
    assert "mine is test_own_planner:Wanderer" in str(table) and "seeds 2 to 6" in str(table)
    assert table._repr_html_().count("<tr>") == 5 and json.dumps(table.rows)


def test_compare_takes_a_design_and_names_prices_that_do_not_fit(floor_design, few):
    table = gr.compare(floor_design, steps=20, runs=2)
    assert [prices for _, prices in table.simulations] == ["flat", "crisscross", "designed"]
    assert np.array_equal(table["yielding", "designed"].costs.b, floor_design.costs.b)
    with pytest.raises(InputError, match="the prices 'short'.*shape"):
        gr.compare(few, costs={"short": Costs([1, 2])})


def test_partials_are_named_with_their_arguments(few):
    def scaled(state, by):
        return greedy(state) * by

    made = gr.simulate(few, policy=functools.partial(scaled, by=1), steps=2, runs=1)
    assert made.policy == "test_own_planner:scaled(by=1)"


@pytest.fixture
def holder():
    """A class of planners that each hold something, as one with a child process does."""

    class Holder:
        made, open, fails = 0, 0, False

        def __init__(self):
            Holder.made += 1
            Holder.open += 1

        def __call__(self, state):
            return 1 / 0 if self.fails else greedy(state)

        def close(self):
            Holder.open -= 1

    return Holder


def stepped_and_closed(env):
    env.reset(seed=0)
    env.step(env.action_space.sample())
    env.close()


def controlled(few, policy):
    control = gr.Controller(few, policy=policy)
    control.act(few.starts, few.goals)
    control.close()


USES = {
    "simulate": lambda few, policy: gr.simulate(few, policy=policy, steps=5, runs=2),
    "compare": lambda few, policy: gr.compare(few, [policy], steps=5, runs=2),
    "design": lambda few, policy: gr.design_scenario(few, policy=policy, effort=0.005, live=True),
    "rollout": lambda few, policy: gr.rollout(gr.parallel_env(few, max_cycles=5), policy),
    "exploitability": lambda few, policy: gr.exploitability(gr.parallel_env(), policy, 1),
    "single": lambda few, policy: stepped_and_closed(gr.SingleAgentEnv(few, policy=policy)),
    "pricing": lambda few, policy: stepped_and_closed(gr.PricingEnv(few, policy=policy)),
    "controller": controlled,
}


@pytest.mark.parametrize("use", USES)
def test_each_planner_that_we_make_is_closed_once(few, holder, use):
    USES[use](few, holder)
    assert holder.made and not holder.open


@pytest.mark.parametrize("use", ["simulate", "compare", "design", "rollout"])
def test_a_planner_that_fails_is_closed_too(few, holder, use):
    holder.fails = True
    with pytest.raises(ZeroDivisionError):
        USES[use](few, holder)
    assert holder.made and not holder.open


def test_a_close_that_is_not_for_us_or_fails_too_hides_nothing(few, holder):
    holder.close = lambda self, one, other: 1 / 0
    USES["simulate"](few, holder)
    holder.fails, holder.close = True, lambda self: {}["gone"]
    with pytest.raises(ZeroDivisionError) as caught:
        USES["simulate"](few, holder)
    assert "KeyError('gone')" in caught.value.__notes__[-1]


def test_a_planner_that_the_user_made_is_left_open(few, holder):
    USES["simulate"](few, holder())
    assert holder.open == 1


def test_illegal_and_cancelled_actions_are_counted_and_shown():
    trips = [(0, 0), (0, 2), (1, 0), (1, 1), (1, 2)], [(0, 1)] * 5
    hall = gr.Scenario(gr.Grid("...\n..."), *trips, fleet=gr.Fleet(fixed_starts=True))

    def clumsy(state):  # Two claim one cell, and the others try two walls and no action at all.
        return [4, 3, 2, 2, 7]

    made = gr.simulate(hall, policy=clumsy, steps=10, runs=2)
    assert (made.report["illegal_actions"], made.report["cancelled_actions"]) == (60, 40)
    assert re.search(r"illegal actions +60\ncancelled actions +40\n", str(made) + "\n")
    table = gr.compare(hall, [clumsy, "yielding"], {"flat": None}, steps=10, runs=2)
    assert [row["illegal_actions"] for row in table.rows] == [60, 0]
    assert "cancelled actions" in str(table) and "illegal" not in str(table["yielding", "flat"])
