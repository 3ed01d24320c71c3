"""The source of tasks: lists, weights, orders, dwell and hotspots, and the demand made from it."""

import tracemalloc
from collections import Counter
from dataclasses import replace

import numpy as np
import pytest

import gridroute_env as gr
from designer import Costs, InputError
from gridroute_env.pricing.demand import trips_of
from gridroute_env.pricing.priced_links import PricedLinks

from places import FIXTURES

OPEN = gr.Grid(np.ones((9, 11), bool))
ORDERS = [(0, 0, 8, 10)] * 6 + [(0, 0, 4, 4)] * 2 + [(8, 0, 4, 4)] + [(2, 9, 2, 9)]


def fleet_on(grid, robots, **fleet):
    return gr.random_scenario(grid, robots, fleet=gr.Fleet(**fleet))


def from_starts(grid, starts, **fleet):
    return gr.Scenario(grid, starts, starts, fleet=gr.Fleet(fixed_starts=True, **fleet))


def goals_reached(played):
    """For each robot, the cells at which it arrived."""
    return [
        list(map(tuple, cells[arrived].tolist()))
        for cells, arrived in zip(
            played.positions[1:].swapaxes(0, 1), played.arrived.T, strict=True
        )
    ]


@pytest.mark.parametrize("policy", ["yielding", "plain"])
@pytest.mark.parametrize("waits", [1, 50])
def test_a_task_on_the_robots_own_cell_is_done_one_step_later(policy, waits):
    scenario = from_starts(".....", [(0, 0)], tasks=[(0, 4), (0, 4), (0, 0), (0, 0)])
    made = gr.simulate(scenario, Costs(1.0, waits=waits), policy=policy, runs=3)
    assert np.flatnonzero(made.rollout.arrived)[:5].tolist() == [3, 4, 8, 9, 13]
    assert made.throughputs[0] == 0.4 and made.throughputs == pytest.approx(0.4, abs=0.002)


def test_a_listed_problem_is_played_as_listed_once_and_then_from_other_places():
    cells = OPEN.cells[np.random.default_rng(0).integers(99, size=600)]
    scenario = from_starts(OPEN, OPEN.cells[:20], tasks=cells)
    made = gr.simulate(scenario, steps=100, runs=6)
    for robot, reached in enumerate(goals_reached(made.rollout)):
        assert reached == list(map(tuple, cells[robot::20].tolist()))[: len(reached)]
    assert len(set(made.throughputs)) > 3 and "other places" in made.report["notes"][0]
    third = gr.rollout(gr.parallel_env(scenario, max_cycles=100), seed=2)
    assert third.metrics["throughput"] == made.throughputs[2]
    assert np.array_equal(third.positions[0], scenario.starts)
    assert not np.array_equal(third.goals[0], made.rollout.goals[0])


def test_a_design_never_sees_the_order_of_listed_tasks():
    random = np.random.default_rng(0)
    cells = OPEN.cells[random.integers(99, size=200)]
    designs = [
        gr.design_scenario(from_starts(OPEN, OPEN.cells[:30], tasks=tasks), effort=0.01)
        for tasks in (cells, random.permutation(cells))
    ]
    assert designs[0].history == pytest.approx(designs[1].history)
    assert designs[0].costs.b == pytest.approx(designs[1].costs.b)


@pytest.mark.parametrize(
    "given",
    [
        {"stops": [[(0, 0)] * 9 + [(0, 5)], [(8, 0), (8, 5)]]},
        {"stops": [[(0, 5), (0, 9), (0, 0)], [(8, 0), (8, 5)]], "weights": [[0.5, 0, 4.5], 3]},
    ],
)
def test_stops_are_drawn_by_their_weights(given):
    played = gr.simulate(fleet_on(OPEN, 5, **given), steps=10_000, runs=1).rollout
    times = Counter(cell for reached in goals_reached(played) for cell in reached)
    shares = {cell: count / times.total() for cell, count in times.items()}
    assert shares == pytest.approx(
        {(0, 0): 0.45, (0, 5): 0.05, (8, 0): 0.25, (8, 5): 0.25}, abs=0.02
    )


@pytest.mark.parametrize(
    "given",
    [
        {"orders": ORDERS},
        {"stops": [[(0, 0), (0, 9)], [(5, 5)], [(8, 0), (8, 8)]], "weights": [[4, 1], 1, [1, 2]]},
        {"stops": [[(0, 0), (4, 5)], [(8, 0), (8, 10)]], "hotspots": {"count": 1, "every": 20}},
    ],
)
def test_the_designers_demand_is_the_trips_that_are_made(given):
    scenario = fleet_on(OPEN, 4, **given)
    made = np.zeros((99, 99))
    for reached in goals_reached(gr.simulate(scenario, steps=10_000, runs=1).rollout):
        nodes = OPEN.node(reached)
        np.add.at(made, (nodes[:-1], nodes[1:]), 1)
    origins, destinations, _ = trips_of(scenario.layout.tasks)
    assert (origins.T @ destinations).toarray() == pytest.approx(made / made.sum(), abs=0.025)


def test_orders_are_drawn_whole_and_counted():
    scenario = fleet_on(OPEN, 4, orders=ORDERS)
    made = gr.simulate(scenario, steps=500, runs=1)
    reached = goals_reached(made.rollout)
    done = [(*a, *b) for own in reached for a, b in zip(own[::2], own[1::2], strict=False)]
    assert set(done) == set(ORDERS)
    assert made.report["orders"] == pytest.approx(len(done) / 500, rel=0.1)  # After a warm-up.
    assert "orders a step" in str(made)
    assert gr.rollout(gr.parallel_env(scenario, max_cycles=500), seed=0).metrics["orders"] == len(
        done
    )


def test_the_demand_of_many_groups_stays_sparse():
    grid = gr.Grid(np.ones((256, 256), bool))
    scenario = fleet_on(grid, 5, stops=grid.cells[:8000].reshape(4000, 2, 2))
    tracemalloc.start()
    PricedLinks(scenario).demand()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 1e8  # One dense row for each group would be 2 GB.


@pytest.mark.parametrize("policy", ["yielding", "plain", lambda s: s.action_costs.argmin(axis=1)])
def test_one_robot_takes_exactly_its_way_plus_its_dwell(policy):
    scenario = from_starts(OPEN, [(0, 0)], stops=[(0, 6), (3, 6), (0, 0)], dwell=[5, 0, 2])
    made = gr.simulate(scenario, policy=policy, steps=250, runs=1)
    assert (np.flatnonzero(made.rollout.arrived)[:5] + 1).tolist() == [6, 14, 23, 31, 39]
    assert (made.throughput, made.report["work"], made.report["waits"]) == (30 / 250, 70 / 250, 0)
    assert not made.rollout.held.any() and made.report["longest_task"] == 9


@pytest.mark.parametrize("turning", [False, True])
def test_a_robot_that_dwells_is_masked_pays_nothing_and_cannot_be_moved(turning):
    scenario = from_starts(
        "....", [(0, 1), (0, 0)], stops=[(0, 2), (0, 3)], dwell=3, turning=turning
    )
    env = gr.parallel_env(replace(scenario, congestion=0.5), delay=0)
    forward = dict.fromkeys(env.possible_agents, 1 if turning else 4)
    env.reset(seed=0)
    infos = env.step(forward)[4]
    for _ in range(3):
        assert infos["agent_0"]["action_mask"].sum() == 1
        _, rewards, _, _, infos = env.step(forward)
        assert rewards["agent_0"] == 0 and env.positions.tolist() == [[0, 2], [0, 1]]
    env.step(forward)
    assert env.positions.tolist() == [[0, 3], [0, 2]]


@pytest.mark.parametrize("dwell", [2, 5, 40])
@pytest.mark.parametrize(("depth", "robots"), [(0, 30), (0, 60), (1, 30)])
def test_a_crowd_keeps_stations_at_their_capacity(dwell, depth, robots):
    free = np.ones((9, 13), bool)
    stations = [(2, 0), (6, 0)]
    if depth:  # In a bay, the next robot can only enter two steps after the last has left.
        free[:, 0] = False
        free[*np.transpose(stations)] = True
    shelves = [(row, 12) for row in range(9)]
    made = gr.simulate(
        fleet_on(gr.Grid(free), robots, stops=[shelves, stations], dwell=[0, dwell]),
        steps=3000,
        runs=1,
    )
    served = sum(cell in stations for reached in goals_reached(made.rollout) for cell in reached)
    capacity = 2 * 3000 / (dwell + 1 + 2 * depth)
    assert 0.9 * capacity < served <= capacity + 2 and made.report["locked_up"] == 0
    assert made.report["longest_task"] < 2 * robots * (dwell + 3)


@pytest.mark.parametrize("steps", [200, 1000])
def test_an_early_lock_up_is_reported_and_a_long_trip_is_not(steps):
    free = np.ones((20, 20), bool)
    free[0, [9, 11]] = False
    floor = gr.Grid(free)
    scenario = fleet_on(floor, 4, stops=[[(0, 10)], floor.cells[40:]])
    plain, ours = (
        gr.simulate(scenario, policy=p, steps=steps, runs=5) for p in ("plain", "yielding")
    )
    assert plain.report["locked_up"] == 5 and "locked up in 5 of 5" in plain.report["notes"][0]
    assert ours.report["locked_up"] == 0
    far = from_starts("." * 1500, [(0, 0)], stops=[(0, 1499), (0, 0)], delay=0.5)
    resting = from_starts("...", [(0, 0), (0, 1)], stops=[(0, 2), (0, 0)], dwell=5000)
    assert [gr.simulate(one, steps=steps).report["locked_up"] for one in (far, resting)] == [0, 0]


def test_goals_gather_round_the_hotspots_as_the_formula_says():
    grid = gr.Grid(np.ones((21, 21), bool))
    scenario = fleet_on(grid, 40, hotspots={"count": 2, "width": 3, "every": 1500})
    played = gr.simulate(scenario, steps=2999, runs=1).rollout
    assert played.hotspots.shape == (2, 2, 2) and not np.array_equal(*played.hotspots)
    for period, centres in enumerate(played.hotspots):
        squares = ((grid.cells[:, None] - centres) ** 2).sum(axis=2).min(axis=1)
        weights = np.maximum(np.exp(-squares / 18), 0.03)
        steps = slice(1500 * period, 1500 * period + 1499)
        drawn = grid.node(played.goals[1:][steps][played.arrived[steps]])
        for radius in (2, 4, 7):
            share = weights[squares <= radius**2].sum() / weights.sum()
            assert (squares[drawn] <= radius**2).mean() == pytest.approx(share, abs=0.03)


@pytest.mark.parametrize(
    ("given", "words"),
    [
        ({"stops": [(0, 0), (1, 1)], "weights": [1]}, "each of the 2 groups"),
        ({"stops": [[(0, 0), (1, 1)]], "weights": [[1, 2, 3]]}, "2 cells and 3 weights"),
        ({"stops": [[(0, 0), (1, 1)]], "weights": [[1, -1]]}, "none below"),
        ({"stops": [(0, 0), (1, 1)], "dwell": [1, 2, 3]}, "dwell has 3 numbers"),
        ({"dwell": 1.5}, "dwell must be a whole number"),
        ({"orders": [(0, 0, 1, 1), (0, 0, 9, 1)]}, r"order 1: \(9, 1\) is outside"),
        ({"orders": ORDERS, "stops": [(0, 0)]}, "either stops or orders"),
        ({"hotspots": {"widht": 2}}, "did you mean 'width'"),
        ({"tasks": [(0, 0), (1, 1)], "hotspots": {}}, "these tasks are listed"),
        ({"start_cells": [(0, 0)]}, "1 start cells"),
    ],
)
def test_a_fleet_that_cannot_be_is_refused_with_the_cause(given, words):
    with pytest.raises(InputError, match=words):
        fleet_on(OPEN, 3, **given)


@pytest.mark.parametrize(
    "given",
    [
        {"orders": ORDERS, "dwell": [1, 4], "start_cells": OPEN.cells[:9], "turning": True},
        {"stops": [[(0, 0), (0, 9)], [(5, 5)]], "weights": [[4, 1], 1], "hotspots": {"every": 9}},
    ],
)
def test_a_fleet_survives_in_designs_and_rollouts(given, tmp_path):
    scenario = fleet_on(OPEN, 4, **given)
    design = gr.Design(scenario, Costs(2.0, waits=3.0, turns=0.5))
    greedy = lambda state: state.action_costs.argmin(axis=1)  # noqa: E731
    played = gr.rollout(gr.parallel_env(design, max_cycles=45), greedy, seed=1)
    design.save(tmp_path / "design.npz")
    played.save(tmp_path / "rollout.npz")
    loaded = gr.load_rollout(tmp_path / "rollout.npz")
    for source, costs in ((tmp_path, None), (loaded.scenario, loaded.costs)):
        again = gr.rollout(gr.parallel_env(source, costs, max_cycles=45), greedy, seed=1)
        for (
            name
        ) in "positions goals headings arrived working diverted hotspots returns policy".split():
            assert np.array_equal(getattr(again, name), getattr(played, name))
            assert np.array_equal(getattr(loaded, name), getattr(played, name))


def test_design_format_3_and_rollout_format_2_open_whole():
    design, played = (
        gr.load_design(FIXTURES / "design-v3.npz"),
        gr.load_rollout(FIXTURES / "rollout-v2.npz"),
    )
    fleet, stored = design.scenario.fleet, np.load(FIXTURES / "design-v3.npz")
    assert (fleet.turning, fleet.dwell, fleet.hotspots) == (True, (0, 2), gr.Hotspots(1, 2.0, 10))
    assert [group.tolist() for group in fleet.weights] == [[4, 1], [1]]
    assert (
        np.array_equal(design.costs.turns, stored["turns"])
        and design.settings.policy == "lookahead@2"
    )
    fleet, stored = played.scenario.fleet, np.load(FIXTURES / "rollout-v2.npz")
    assert fleet.orders.tolist() == [[0, 0, 2, 3], [0, 3, 2, 0]] and len(fleet.start_cells) == 4
    for name in ("headings", "arrived", "working", "diverted", "hotspots"):
        assert np.array_equal(getattr(played, name), stored[name])
    assert played.arrived.sum() == played.metrics["goals_reached"] > 0 and played.working.any()
    assert played.policy == "lookahead@2"
