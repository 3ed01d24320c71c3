"""An argument means one thing at every entry point."""

import warnings
from dataclasses import replace

import numpy as np
import pytest
from scipy.io import savemat

import gridroute_env as gr
from designer import Costs, InputError


def greedy(state):
    return state.action_costs.argmin(axis=1)


def design_for(floor, policy):
    return gr.Design(floor, gr.crisscross(floor.grid), gr.DesignSettings(policy=policy))


def positions_of(source, **arguments):
    return gr.simulate(source, steps=40, runs=1, **arguments).rollout.positions


def others_in(env):
    env.reset(seed=0)
    for _ in range(20):
        env.step(0)
    return env.parallel.positions.tolist()


@pytest.mark.parametrize("policy", ["plain", "lookahead@2", greedy])
def test_rollout_and_single_agent_env_play_the_designs_planner(floor, policy):
    design = design_for(floor, policy)
    played = gr.rollout(gr.parallel_env(design, max_cycles=40), seed=0)
    assert np.array_equal(played.positions, positions_of(design))
    assert played.policy == design.settings.policy
    own, named, other = (gr.SingleAgentEnv(design, policy=p) for p in (None, policy, "yielding"))
    assert others_in(own) == others_in(named) != others_in(other)


def test_rollout_plays_the_planner_of_a_design_that_a_reset_has_loaded(floor):
    env = gr.parallel_env(floor, max_cycles=2)
    env.reset(options={"scenario": design_for(floor, "plain")})
    assert gr.rollout(env).policy == "plain"


def test_a_planner_that_a_file_only_names_gives_way_to_ours_with_a_warning(floor, tmp_path):
    design_for(floor, greedy).save(tmp_path / "design.npz")
    with pytest.warns(UserWarning, match="test_arguments:greedy.*yielding plays"):
        played = gr.rollout(gr.parallel_env(tmp_path, max_cycles=40), seed=0)
    assert np.array_equal(played.positions, positions_of(tmp_path, policy="yielding"))
    with pytest.warns(UserWarning, match="test_arguments:greedy"):
        gr.SingleAgentEnv(tmp_path)
    with warnings.catch_warnings(action="error"):
        gr.rollout(gr.parallel_env(tmp_path, max_cycles=2), greedy)


@pytest.fixture
def price_files(floor, tmp_path):
    """Crisscross in three files. guidance.json also forbids a move."""
    one_way = replace(floor, fleet=gr.Fleet(forbidden=[(0, 0, 0, 1)]))
    gr.write_results(gr.Design(one_way, gr.crisscross(floor.grid)), tmp_path, media=False)
    np.savez(tmp_path / "b.npz", b=gr.crisscross(floor.grid).b)
    return [tmp_path / name for name in ("guidance.json", "prices.csv", "b.npz")]


def test_a_file_of_costs_is_read_alike_everywhere(floor, price_files):
    for path in price_files:
        expected = positions_of(gr.load_scenario(floor, costs=path))
        table = gr.compare(floor, costs={"x": str(path)}, steps=40, runs=1)
        assert np.array_equal(table["yielding", "x"].rollout.positions, expected)
        assert np.array_equal(positions_of(floor, costs=path), expected)
        env = gr.parallel_env(floor, path, max_cycles=40)
        assert np.array_equal(gr.rollout(env, seed=0).positions, expected)
    assert not np.array_equal(expected, positions_of(floor))


def test_a_file_can_be_posted_unless_it_forbids_moves(floor, price_files):
    env = gr.parallel_env(floor)
    env.post(price_files[1])
    assert np.array_equal(env.costs.b, gr.crisscross(floor.grid).b)
    with pytest.raises(InputError, match="guidance.json forbids moves"):
        env.post(price_files[0])
    env = gr.parallel_env(
        replace(floor, fleet=gr.Fleet(forbidden=[(0, 0, 0, 1)] * 2)), price_files[0]
    )
    env.post(price_files[0])
    env.post(None)
    assert (env.costs.b == 1).all()


def test_a_design_as_costs_lends_its_prices_and_not_its_planner(floor):
    design = replace(design_for(floor, "plain"), live=gr.Live(head_on=1))
    made = gr.simulate(floor, design, steps=2, runs=1)
    assert (made.policy, made.live) == ("yielding", design.live)
    assert np.array_equal(made.costs.b, design.costs.b)
    with pytest.raises(InputError, match="another map"):
        gr.simulate("fleet", design)
    table = gr.compare(design, costs={"flat": None}, live=True, steps=2, runs=1)
    assert table["plain", "flat"].live == design.live


def test_the_command_takes_a_design_as_costs_and_costs_for_a_design(cli, floor, price_files):
    gr.save_scenario(floor, "floor.toml")
    gr.Design(floor, Costs(2.0)).save("even.npz")
    short = "--steps", 40, "--runs", 1
    by_file = cli("simulate", "floor.toml", "--costs", "prices.csv", *short)
    assert by_file[0] == 0 and by_file != cli("simulate", "floor.toml", *short)
    assert cli("simulate", "floor.toml", "--costs", "design.npz", *short) == by_file
    table = by_file[1].split("floor:")[0]
    assert cli("simulate", "even.npz", "--costs", "prices.csv", *short)[1].startswith(table)


def test_a_mat_file_keeps_its_turns(floor, tmp_path):
    turns = np.linspace(1, 2, len(floor.grid.cells))
    savemat(tmp_path / "c.mat", {"b": 1.0, "waits": 3 * turns, "turns": turns})
    costs = gr.load_scenario(floor, turning=True, costs=tmp_path / "c.mat").costs
    assert np.array_equal(costs.turns, turns) and np.array_equal(costs.waits, 3 * turns)


def test_a_number_as_fleet_is_its_size(floor):
    by_number, by_object = (gr.random_scenario(floor.grid, 3, fleet=f) for f in (3, gr.Fleet()))
    assert by_number.fleet and np.array_equal(by_number.starts, by_object.starts)
    with pytest.raises(InputError, match="agents is 3 and fleet is 4"):
        gr.random_scenario(floor.grid, 3, fleet=4)


@pytest.mark.parametrize(
    "policy",
    [
        lambda seen: {name: 0 for name, _ in seen.items()},
        lambda seen: dict.fromkeys(seen, 0),
        lambda seen: {"agent_0": int(seen["agent_0"][0])},
        lambda seen: [0] * len(seen),
    ],
)
def test_simulate_says_where_a_policy_of_observations_belongs(floor, policy):
    with pytest.raises(InputError, match="State.*observations.*rollout"):
        gr.simulate(floor, policy=policy)
    assert len(gr.rollout(gr.parallel_env(floor, max_cycles=2), policy).positions) == 3


def test_a_planners_own_attribute_error_stays_its_own(floor):
    with pytest.raises(AttributeError, match="position"):
        gr.simulate(floor, policy=lambda state: state.position)


def test_a_reset_that_is_never_called_is_warned_of(floor):
    class Seeded:
        def reset(self, seed):
            raise AssertionError

        def __call__(self, state):
            return greedy(state)

    with pytest.warns(UserWarning, match=r"Seeded is never called.*scenario, costs, seed"):
        assert gr.simulate(floor, policy=Seeded, steps=20, runs=1).throughput > 0


@pytest.mark.parametrize("entry", [gr.simulate, gr.compare, gr.Controller])
def test_a_misspelt_keyword_gets_a_suggestion(floor, entry):
    with pytest.raises(TypeError, match="did you mean .?turning"):
        entry(floor, turnng=True)


@pytest.mark.parametrize("name", ["plain", "yielding", "lookahead@2"])
def test_one_of_our_planners_as_an_object_is_its_name(floor, name):
    expert = gr.planner(name)
    expected = positions_of(floor, policy=name)
    assert np.array_equal(positions_of(floor, policy=expert), expected)
    assert gr.DesignSettings(policy=expert).policy == name

    def asks_twice(state):
        expert(state)[:] = 0
        return expert(state)

    positions_of("fleet", policy=asks_twice)  # Another floor first, and no reset after it.
    assert np.array_equal(positions_of(floor, policy=asks_twice), expected)


def test_planner_refuses_what_is_not_ours_or_cannot_steer(floor):
    with pytest.raises(InputError, match="one of ours"):
        gr.planner("mine:plan")
    expert = gr.planner("plain")
    with pytest.raises(InputError, match="do not turn"):
        gr.simulate(floor, turning=True, policy=lambda state: expert(state))
