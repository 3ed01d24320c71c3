"""Fleets in the environment: goals, delays, rewards, and the rules of giving way."""

import gc
import pickle
import tracemalloc
from dataclasses import replace

import networkx as nx
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env
from pettingzoo.test import api_test, parallel_api_test, parallel_seed_test, seed_test

import gridroute_env as gr
from designer import Costs, InputError

MOVES = {3: (0, -1), 4: (0, 1), 2: (1, 0), 1: (-1, 0), 0: (0, 0)}  # In the order of ties.


def fleet_on(rows, robots, **fleet):
    grid = rows if isinstance(rows, gr.Grid) else gr.Grid(rows)
    return gr.random_scenario(grid, robots, fleet=gr.Fleet(**fleet))


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize(
    "options", [{}, {"delay": 0.2, "observation": "guided", "window_radius": 2}]
)
def test_pettingzoos_and_gymnasiums_own_tests(floor, options):
    options = {"scenario": gr.load_scenario(floor, fleet=5), "max_cycles": 30, **options}
    parallel_api_test(gr.parallel_env(**options), 70)
    api_test(gr.env(**options), 40)
    parallel_seed_test(lambda: gr.parallel_env(**options), 40)
    seed_test(lambda: gr.env(**options), 40)
    check_env(gr.SingleAgentEnv(**options), skip_render_check=True)


def test_stops_are_visited_in_turn_and_episodes_only_truncate():
    groups = [[(0, 0), (2, 0)], [(0, 4), (1, 4)]]
    env = gr.parallel_env(fleet_on(".....\n" * 3, 3, stops=groups), max_cycles=60)
    played = gr.rollout(env, seed=1)
    arrived = (played.positions[1:] == played.goals[:-1]).all(axis=2)
    for robot in range(3):
        columns = played.goals[:-1, robot, 1][arrived[:, robot]].tolist()
        assert len(columns) > 5 and columns == ([0, 4] * 20)[: len(columns)]
    assert np.array_equal(arrived, (played.goals[1:] != played.goals[:-1]).any(axis=2))
    assert played.metrics["goals_reached"] == arrived.sum() == played.metrics["throughput"] * 60
    env.max_cycles = 1
    env.reset()
    terminated, truncated = env.step({})[2:4]
    assert all(truncated.values()) and not any(terminated.values())


def test_tasks_go_round_the_team_and_wrap():
    tasks = [[(0, 1), (2, 1)], (0, 2), (2, 3), (2, 2)]
    scenario = gr.Scenario("....\n" * 3, [(1, 0), (1, 3)], [(0, 1), (0, 2)])
    scenario = replace(scenario, fleet=gr.Fleet(tasks=tasks, fixed_starts=True))
    goals = gr.rollout(gr.parallel_env(scenario, max_cycles=30), seed=0).goals
    seen = [own[np.r_[True, np.diff(own, axis=0).any(axis=1)]][:4] for own in goals.swapaxes(0, 1)]
    assert seen[0].tolist() == [[0, 1], [2, 1], [2, 3], [0, 1]]
    assert seen[1].tolist() == [[0, 2], [2, 2], [0, 2], [2, 2]]


@pytest.mark.parametrize("name", ["fleet", "warehouse"])
def test_a_delay_holds_its_share_of_the_agents(name):
    played = gr.rollout(gr.parallel_env(name, delay=0.3, max_cycles=8), seed=0)
    moved = np.diff(played.positions, axis=0).any(axis=2)
    assert 0.2 < played.held.mean() < 0.36 and not (moved & played.held).any()


@pytest.mark.parametrize(
    "option", [{"arrived": "stay"}, {"random_trips": True}, {"time_out": "charge"}]
)
def test_an_option_with_no_meaning_is_refused_by_name(floor, option):
    with pytest.raises(InputError, match=f"{next(iter(option))}=.*fleet"):
        gr.parallel_env(floor, **option)


@pytest.mark.parametrize("congestion", [0, 3])
@pytest.mark.parametrize("seed", range(3))
def test_standing_circling_and_dawdling_never_beat_doing_tasks(seed, congestion):
    scenario = replace(fleet_on("....\n" * 4, 1), congestion=congestion)
    random = np.random.default_rng(seed)
    costs = Costs(np.exp(2 * random.normal(size=48)), scenario.costs.terms, waits=1e-3)
    env = gr.parallel_env(scenario, costs, max_cycles=120)
    work, clock = gr.YieldingPolicy(env), iter(range(10**6))
    others = (
        lambda seen: {"agent_0": 0},
        lambda seen: {"agent_0": (1, 4, 2, 3)[next(clock) % 4]},
        lambda seen: work(seen) if next(clock) % 3 else {"agent_0": 0},
        lambda seen: work(seen) if next(clock) % 4 else {"agent_0": random.integers(5)},
    )
    best = gr.rollout(env, work, seed).returns[0]
    assert all(gr.rollout(env, other, seed).returns[0] < best for other in others)


def test_the_reward_charges_b_and_c():
    def first_reward(price, congestion):
        scenario = gr.Scenario(
            "....\n....", [(0, 0), (1, 1)], [(0, 3), (1, 3)], congestion=congestion
        )
        fleet = gr.Fleet(tasks=[(0, 3), (1, 3), (0, 0), (1, 0)], fixed_starts=True)
        scenario, b = replace(scenario, fleet=fleet), np.ones(20)
        b[scenario.grid.link((0, 0), (1, 0))] = price
        env = gr.parallel_env(scenario, Costs(b, scenario.costs.terms))
        env.reset()
        return env.step({"agent_0": 2})[4]["agent_0"]["cost"] - b.mean()  # The other one waits.

    assert first_reward(5, 0) == pytest.approx(5) and first_reward(5, 0.5) == pytest.approx(6)


@pytest.mark.parametrize("congestion", [0, 0.5])
def test_a_fleets_reward_is_progress_less_prices_and_a_bonus_for_a_goal(congestion):
    fleet = gr.Fleet(tasks=[(0, 3), (0, 0)], fixed_starts=True)
    scenario = gr.Scenario("....", [(0, 1)], [(0, 3)], congestion=congestion, fleet=fleet)
    rightwards = np.diff(scenario.grid.links, axis=1)[:, 0] > 0
    costs = Costs(np.where(rightwards, 2.0, 4.0), scenario.costs.terms, waits=7)
    env = gr.parallel_env(scenario, costs)
    env.reset(seed=0)
    rewards = [env.step({"agent_0": action})[1]["agent_0"] for action in (0, 3, 4, 4, 4)]
    paid = np.array([7, 4, 2, 2, 2]) + congestion * np.array([0, 1, 1, 1, 1])
    progress = np.array([0, -2, 2, 2, 2])
    goal = np.array([0, 0, 0, 0, 3 * (1 + 4)])  # The mean price, times height plus width.
    urgency = 5 * congestion / 2  # The worst toll, over the least price.
    assert rewards == pytest.approx(progress - paid + goal + urgency * (progress - 4))


def published_rule(graph, waits, cells, goals, ages, ties, held):
    """PIBT as the papers state it: recursive, on NetworkX's distances."""
    to_go = [nx.shortest_path_length(graph, target=goal, weight="price") for goal in goals]
    chosen = {i: cells[i] for i in np.flatnonzero(held).tolist()}

    def choose(i, pusher):
        here = cells[i]
        near = [(here[0] + down, here[1] + right) for down, right in MOVES.values()]
        price = {c: graph[here][c]["price"] if c != here else waits for c in near if c in graph}
        for cell in sorted(price, key=lambda c: price[c] + to_go[i][c]):
            if cell in chosen.values() or (pusher is not None and cell == cells[pusher]):
                continue
            chosen[i] = cell
            other = cells.index(cell) if cell in cells else i
            if other in chosen or choose(other, i):
                return True
        chosen[i] = here
        return False

    for i in sorted(range(len(cells)), key=lambda i: (-ages[i], to_go[i][cells[i]], ties[i])):
        if i not in chosen:
            choose(i, None)
    return [chosen[i] for i in range(len(cells))]


@pytest.mark.parametrize(("seed", "delay"), [(0, 0), (1, 0), (2, 0.2)])
def test_the_plain_rule_is_the_published_one(seed, delay):
    scenario = fleet_on(gr.generate_map("random", 7, 7, seed), 20)
    grid, b = scenario.grid, np.random.default_rng(seed).integers(1, 4, scenario.grid.num_links)
    ends = [tuple(map(tuple, pair)) for pair in grid.cells[grid.links].tolist()]
    graph = nx.DiGraph([(*pair, {"price": price}) for pair, price in zip(ends, b, strict=True)])
    env, ages = gr.parallel_env(scenario, Costs(b, waits=2), delay=delay), np.zeros(20, int)
    policy, _ = gr.YieldingPolicy(env, plain=True), env.reset(seed=seed)
    for _ in range(40):
        cells, goals = (list(map(tuple, own.tolist())) for own in (env.positions, env.goals))
        wanted = published_rule(graph, 2, cells, goals, ages, env.worlds.agents["tie"][0], env.held)
        env.step(policy())
        assert list(map(tuple, env.positions.tolist())) == wanted
        ages = np.where((env.positions == goals).all(axis=1), 0, ages + 1)


@pytest.mark.parametrize("options", [{}, {"delay": 0.2}, {"arrived": "stay"}])
@pytest.mark.parametrize(
    "name", ["paper-3x3", "paper-5x5", "warehouse", "rooms", "maze", "random", "tunnel"]
)
def test_every_agent_of_the_demos_arrives_unhindered(name, options):
    env = gr.parallel_env(name, collisions="block", max_cycles=600, **options)
    metrics = gr.rollout(env, gr.YieldingPolicy(env), seed=0).metrics
    assert metrics["arrivals"] == len(env.possible_agents)
    assert metrics["collisions"] == metrics["blocked"] == 0


@pytest.mark.parametrize("policy", ["yielding", "plain"])
@pytest.mark.parametrize("delay", [0, 0.15])
def test_simulate_moves_exactly_as_the_environment(floor_design, policy, delay):
    made = gr.simulate(floor_design, policy=policy, delay=delay, steps=150, runs=3, seed=7)
    env = gr.parallel_env(floor_design, max_cycles=150, delay=delay, collisions="count")
    played = [gr.rollout(env, gr.YieldingPolicy(env, policy == "plain"), 7 + k) for k in range(3)]
    assert np.array_equal(made.rollout.positions, played[0].positions)
    assert np.array_equal(made.rollout.goals, played[0].goals)
    assert made.throughputs.tolist() == [one.metrics["throughput"] for one in played]
    assert not any(one.metrics["collisions"] for one in played)


COMB = "#.#.#.#.#.#\n" * 2 + "...........\n" * 2 + ".#.#.#.#.#.\n" * 3


@pytest.mark.parametrize(
    ("rows", "robots"),
    [(COMB, 16), (gr.generate_map("random", 16, 16, 2), 90)],
    ids=["comb", "random"],
)
def test_only_the_plain_rule_locks_up_at_dead_ends(rows, robots):
    scenario = fleet_on(rows, robots)
    plain, ours = (
        gr.simulate(scenario, policy=p, steps=6000, runs=2) for p in ("plain", "yielding")
    )
    assert ours.report["locked_up"] == 0 and ours.report["longest_task"] < 1000
    assert ours.report["course"][-1] > 0.75 * ours.report["course"][0]
    assert "locked up in 2 of 2" in plain.report["notes"][0]


@pytest.mark.parametrize("delay", [0, 0.1])
@pytest.mark.parametrize("upright", [False, True])
def test_convoys_get_through_a_passage_of_one_lane(upright, delay):
    free = np.ones((8, 26), bool)
    free[:4, 8:-8] = free[5:, 8:-8] = False
    scenario = fleet_on(gr.Grid(free.T if upright else free), 40, delay=delay)
    plain, ours = (
        gr.simulate(scenario, policy=p, steps=2000, runs=2) for p in ("plain", "yielding")
    )
    assert ours.throughput > 1.2 * plain.throughput
    assert ours.report["longest_task"] < plain.report["longest_task"]


@pytest.mark.parametrize("kind", ["warehouse", "maze"])
def test_costs_to_go_in_a_batch_are_those_of_networkx(kind):
    scenario = fleet_on(gr.generate_map(kind, 21, 21), 70)
    grid, b = scenario.grid, np.exp(np.random.default_rng(0).normal(size=scenario.grid.num_links))
    env = gr.parallel_env(scenario, Costs(b))
    env.reset(seed=0)
    table, graph = env.worlds.guidance.table, nx.DiGraph()
    graph.add_weighted_edges_from(zip(*grid.links.T.tolist(), b, strict=True))
    for goal in grid.node(env.goals)[::9].tolist():
        known = nx.shortest_path_length(graph, target=goal, weight="weight")
        ours = table.rows[table.row_of_key[goal]] * table.unit
        assert ours == pytest.approx([known[node] for node in range(len(ours))], rel=1e-4)


def test_a_copy_of_a_running_fleet_goes_on_alike(floor):
    env = gr.parallel_env(floor, delay=0.1)
    env.reset(seed=3)
    copy = pickle.loads(pickle.dumps(env))
    for one in (env, copy):
        policy = gr.YieldingPolicy(one)
        for _ in range(30):
            one.step(policy())
    assert np.array_equal(env.goals, copy.goals) and np.array_equal(env.positions, copy.positions)


def test_a_fleet_renders_with_its_present_goals(floor):
    env, text = (
        gr.parallel_env(floor, render_mode=mode, max_cycles=20) for mode in ("rgb_array", "ansi")
    )
    env.reset(seed=0)
    first, reached = env.render(), gr.rollout(text, seed=0).metrics["goals_reached"]
    gr.rollout(env, seed=0)
    assert first.shape == env.render().shape and (first != env.render()).any()
    assert f"step 20, {reached} goals reached" in text.render()


def test_steps_leave_no_arrays_behind():
    """A `bare_kernel` would never free an array that a call returned to it."""
    scenario = gr.load_scenario("fleet", fleet=50)
    gr.simulate(scenario, delay=0.1, steps=10, runs=1)
    tracemalloc.start()
    try:
        gr.simulate(scenario, delay=0.1, steps=5000, runs=1)
        gc.collect()
        kept, _ = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert kept < 5000 * 20
