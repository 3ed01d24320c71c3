"""Rewards and rules of the parallel environment."""

import itertools
from dataclasses import replace

import networkx as nx
import numpy as np
import pytest

import designer
import gridroute_env as gr
from gridroute_env.grids.collisions import collisions_of

import reference
from random_games import random_interaction


def scripted(env, *moves):
    """Plays one string of moves per agent; a space waits."""
    steps = itertools.count()

    def policy(observations):
        step = next(steps)
        return {
            f"agent_{k}": " UDLR".index(own[step : step + 1] or " ") for k, own in enumerate(moves)
        }

    return gr.rollout(env, policy, seed=0)


def line(width, starts, goals, **options):
    cells = [[(0, column) for column in columns] for columns in (starts, goals)]
    return gr.parallel_env(gr.Scenario("." * width, *cells), **options)


@pytest.mark.parametrize("kind", ["none", "dense", "sparse", "low-rank", "load", "sum"])
def test_the_return_is_minus_the_cost(kind):
    rng = np.random.default_rng(1)
    scenario = gr.Scenario("...\n.#.\n...", [(0, 0), (2, 2), (1, 0)], [(0, 2), (0, 0), (1, 0)])
    game = scenario.game
    costs = designer.Costs(rng.random(game.shape), random_interaction(rng, game, kind))
    played = scripted(gr.parallel_env(scenario, costs), "RR", "UDUULL", "")
    flows, dense = np.zeros(game.shape), costs.for_game(game).dense_interaction()
    for agent, links in enumerate(
        scenario.grid.link(played.positions[:-1], played.positions[1:]).T
    ):
        np.add.at(flows[agent], links[links >= 0], 1)
    assert flows.max() == 2 and flows.sum(axis=1).tolist() == [2, 6, 0]
    expected = [-reference.agent_cost(costs.b, dense, flows, agent) for agent in range(3)]
    assert played.returns == pytest.approx(expected, abs=1e-9)
    assert played.metrics["cost"] == pytest.approx(-sum(expected), abs=1e-9)


@pytest.mark.parametrize("agent", [0, pytest.param(1, marks=pytest.mark.slow)])
def test_no_deviation_pays_on_the_designed_game(design3, agent):
    scenario = design3.scenario
    env = gr.parallel_env(scenario, design3.costs, max_cycles=5)
    best = scripted(env, *scenario.routes).returns[agent]
    assert best == pytest.approx(-design3.after.agent_costs[agent], abs=1e-9)

    def deviation(moves):
        return scripted(env, *[moves if k == agent else r for k, r in enumerate(scenario.routes)])

    # Every plan of five steps: other paths, waits, bumps, and never arriving.
    for moves in map("".join, itertools.product(" UDLR", repeat=5)):
        if not moves.startswith(scenario.routes[agent]):
            assert deviation(moves).returns[agent] < best - 0.01, moves
    env.max_cycles, game = 12, scenario.game
    for path in nx.all_simple_paths(
        reference.digraph(game), game.origins[agent], game.destinations[agent]
    ):
        moves = "".join({-3: "U", 3: "D", -1: "L", 1: "R"}[step] for step in np.diff(path))
        assert deviation(moves).returns[agent] <= best + 1e-12


def test_waits_and_bumps_cost_and_giving_up_costs_most():
    assert scripted(line(3, [0], [2]), " URR").returns[0] == -4
    assert scripted(line(3, [0], [2], wait_cost=0.25), " URR").returns[0] == -2.5
    dear = line(3, [0], [2], costs=designer.Costs(1000.0), max_cycles=2)
    assert scripted(dear, "").returns[0] < scripted(dear, "RR").returns[0] == -2000


@pytest.mark.parametrize(
    ("starts", "goals", "moves", "collisions"),
    [
        ([0, 2], [2, 0], ["RR", "LL"], 1),  # meet in a cell
        ([0, 1], [1, 0], ["R", "L"], 1),  # swap
        ([0, 1], [2, 3], ["RR", "RR"], 0),  # follow
        ([0, 0, 0], [1, 1, 1], ["R", "R", "R"], 3),  # each pair, at the step of arrival too
        ([0, 3], [1, 0], ["R", "LLL"], 0),  # an arrived agent has left
    ],
)
def test_collisions_are_counted_and_penalised(starts, goals, moves, collisions):
    counted = scripted(line(4, starts, goals), *moves)
    assert counted.metrics["collisions"] == collisions
    assert collisions_of(counted.positions[..., 1], np.array(goals))[:, 3].sum() == collisions
    penalised = scripted(line(4, starts, goals, collisions="penalise", collision_penalty=7), *moves)
    assert counted.returns.sum() - penalised.returns.sum() == 14 * collisions


def blocked_moves(cells, targets):
    """The blocking rule, stated as plainly as possible."""
    final = list(targets)
    for i, j in itertools.permutations(range(len(cells)), 2):
        if targets[i] == targets[j] or (targets[i], targets[j]) == (cells[j], cells[i]):
            final[i] = cells[i]
    while clash := [
        i for i, cell in enumerate(final) if cell != cells[i] and final.count(cell) > 1
    ]:
        for i in clash:
            final[i] = cells[i]
    return final


def test_blocking_is_the_same_in_any_order_of_the_agents():
    rng, steps = np.random.default_rng(0), [(0, 0), (-1, 0), (1, 0), (0, -1), (0, 1)]
    for seed in range(150):
        scenario = gr.random_scenario(gr.Grid(np.ones((3, 3), bool)), 6, seed)
        actions = rng.integers(5, size=6)
        targets = np.clip(scenario.starts + np.take(steps, actions, axis=0), 0, 2)
        expected = np.array(blocked_moves(scenario.starts.tolist(), targets.tolist()))
        for order in (np.arange(6), rng.permutation(6)):
            shuffled = replace(scenario, starts=scenario.starts[order], goals=scenario.goals[order])
            env = gr.parallel_env(shuffled, collisions="block")
            env.reset()
            infos = env.step(dict(zip(env.agents, actions[order], strict=True)))[4]
            assert np.array_equal(env.positions, expected[order])
            assert infos["agent_0"]["collisions"] == 0


def test_a_full_ring_can_rotate_when_blocking():
    ring = [(0, 0), (0, 1), (1, 1), (1, 0)]
    env = gr.parallel_env(gr.Scenario("..\n..", ring, ring[1:] + ring[:1]), collisions="block")
    assert scripted(env, *"RDLU").metrics["makespan"] == 1


def test_arrived_agents_can_stay_as_obstacles():
    env = line(4, [0, 3], [1, 0], arrived="stay", max_cycles=5)
    assert scripted(env, "R", "LLL").positions[-1].tolist() == [[0, 1], [0, 2]]
    env.reset()
    infos = env.step({"agent_0": 4, "agent_1": 3})[4]
    assert infos["agent_1"]["action_mask"].tolist() == [1, 0, 0, 0, 1]
    assert infos["agent_0"]["action_mask"].tolist() == [1, 0, 0, 0, 0]


def test_moves_slip_sideways_at_the_given_rate():
    env = gr.parallel_env(gr.Scenario("...\n...\n...", [(1, 1)] * 2000, [(0, 0)] * 2000), slip=0.3)
    env.reset(seed=0)
    env.step(dict.fromkeys(env.agents, 4))
    cells, counts = np.unique(env.positions, axis=0, return_counts=True)
    assert cells.tolist() == [[0, 1], [1, 2], [2, 1]]
    assert counts / 2000 == pytest.approx([0.15, 0.7, 0.15], abs=0.03)


def test_the_policy_arrives_despite_slips_and_new_trips():
    env = gr.parallel_env("rooms", slip=0.2, random_trips=True)
    policy = gr.EquilibriumPolicy(env, seed=0)
    runs = [gr.rollout(env, policy, seed) for seed in (0, 1, 0)]
    assert [run.metrics["arrivals"] for run in runs] == [24] * 3
    assert np.array_equal(runs[0].scenario.goals, runs[2].scenario.goals)
    assert not np.array_equal(runs[0].scenario.goals, runs[1].scenario.goals)


def test_vectors_hold_enough_to_follow_the_prices(warehouse):
    def greedy(observations):
        return {
            k: 1 + np.argmin(np.where(v[6:10], v[18:22], np.inf)) for k, v in observations.items()
        }

    env = gr.parallel_env(warehouse.scenario, warehouse.costs)
    assert gr.rollout(env, greedy).routes == gr.rollout(env).routes


@pytest.mark.parametrize("prices", ["shared", "per-agent", "with C"])
def test_observed_link_costs_are_what_the_next_move_costs(prices):
    rng = np.random.default_rng(0)
    scenario = gr.Scenario("....\n.#..\n....", [(0, 0), (0, 1)], [(2, 3), (2, 0)], base=2.0)
    game = scenario.game
    b = rng.random(game.num_links if prices == "shared" else game.shape)
    costs = designer.Costs(b, random_interaction(rng, game, "sum") if prices == "with C" else None)
    envs = [
        gr.parallel_env(scenario, costs, observation=k, window_radius=1)
        for k in ("vector", "window")
    ]
    for env in envs:
        env.reset()
    for action in (3, 4, 3, 4, 4):
        vector, window = (env.step({"agent_0": 2})[0]["agent_1"] for env in envs)
        paid = [-env.step({"agent_1": action})[1]["agent_1"] for env in envs]
        assert 2 * vector[13 + action] == pytest.approx(paid[0], abs=1e-5)
        assert 2 * window[1, 1, 2 + action] == pytest.approx(paid[1], abs=1e-5)


def test_the_window_shows_walls_agents_and_the_way_to_the_goal():
    scenario = gr.Scenario(".#...\n.....", [(0, 0), (1, 1)], [(1, 4), (0, 0)])
    window = gr.parallel_env(scenario, observation="window", window_radius=1).reset()[0]["agent_0"]
    assert window[..., 0].tolist() == [[1, 1, 1], [1, 0, 1], [1, 0, 0]]
    assert window[..., 1].tolist() == window[..., 2].tolist() == [[0, 0, 0], [0, 0, 0], [0, 0, 1]]


@pytest.mark.parametrize("options", [{}, {"collisions": "penalise", "collision_penalty": 0.01}])
def test_exploitability_of_a_detour(options):
    env = gr.parallel_env("paper-3x3", **options)
    plans = {(0.5, 0): 1, (0, 0): 4, (0, 0.5): 4, (0, 1): 2}

    def policy(observations):
        return {"agent_0": plans.get(tuple(observations["agent_0"][:2]), 0), "agent_1": 3}

    result = gr.exploitability(env, policy, episodes=1)
    assert result.gains == pytest.approx([0.2 - options.get("collision_penalty", 0), 0])


def test_exploitability_under_a_designed_c(design3):
    env = gr.parallel_env(design3.scenario, design3.costs)
    assert gr.exploitability(env, gr.EquilibriumPolicy(env), 1).gains == pytest.approx(
        [0, 0], abs=1e-9
    )
    straight = gr.exploitability(env, lambda _: {"agent_0": 4, "agent_1": 3}, 1)
    gain = scripted(env, "URRD", "LL").returns[0] - scripted(env, "RR", "LL").returns[0]
    assert straight.gains[0] == pytest.approx(gain, abs=1e-9) and gain > 0


def test_exploitability_with_slips_and_what_it_refuses():
    env = line(3, [0], [2], slip=0.5, max_cycles=200)
    result = gr.exploitability(env, lambda _: {"agent_0": 4}, episodes=300)
    assert result.best_response_costs[0] == pytest.approx(4) and abs(result.gains[0]) < 0.4
    with pytest.raises(gr.InputError, match="block"):
        gr.exploitability(line(3, [0], [2], collisions="block"), dict)


def test_the_default_episode_is_long_enough_for_a_winding_equilibrium():
    snake = "D".join("RL"[row % 2] * 11 for row in range(12))
    drawn = gr.Scenario(np.ones((12, 12), bool), [(0, 0)], [(11, 0)], [snake])
    costs, plain = designer.Costs(1000 - 999 * drawn.target[0]), replace(drawn, routes=())
    env = gr.parallel_env(plain)
    env.costs = costs
    played = gr.rollout(env)
    assert played.routes == (snake,) and played.returns[0] == -143
    env.max_cycles, env.costs = 50, designer.Costs(costs.b)
    assert gr.rollout(env).metrics["arrivals"] == 0


def test_exploitability_is_the_same_for_any_ample_horizon():
    def best(steps):
        env = gr.parallel_env("paper-5x5", max_cycles=steps, collisions="penalise")
        return gr.exploitability(env, gr.EquilibriumPolicy(env), 1).best_response_costs

    # Agent 0 cannot pass agent 1 head-on for free, but two more links take it round.
    assert best(20) == pytest.approx(best(10**9)) and best(20)[0] == pytest.approx(0.6)
