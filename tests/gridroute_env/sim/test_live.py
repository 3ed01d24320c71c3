"""Live prices: the searches against SciPy's, and every form against the simulator."""

import copy
import pickle
from dataclasses import replace

import numpy as np
import pytest
from pettingzoo import test as zoo
from scipy import sparse
from scipy.sparse.csgraph import dijkstra

import gridroute_env as gr
from designer import Costs, LinkLoad
from gridroute_env.envs.policies import PlannerPolicy
from gridroute_env.grids import limits
from gridroute_env.planners.descriptions import describe
from gridroute_env.runs import price_log
from gridroute_env.scenarios.policy import named

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning:pettingzoo")


def greedy(state):
    return state.action_costs.argmin(axis=1)


def with_fleet(scenario, **fields):
    return replace(scenario, fleet=replace(scenario.fleet, **fields))


def uneven(scenario, seed=0):
    return Costs(np.random.default_rng(seed).uniform(1, 3, scenario.grid.num_links))


def playing(scenario, steps, seed=0, policy=None, **options):
    """A live environment, after so many steps."""
    env = gr.parallel_env(scenario, **{"live": True, **options})
    policy = policy or gr.YieldingPolicy(env)
    observations = env.reset(seed=seed)[0]
    for _ in range(steps):
        observations = env.step(policy(observations))[0]
    return env, policy, observations


def announced_flows(env):
    """(p, m) what is left of each robot's route."""
    traffic = env.worlds.guidance._traffic
    flows = np.zeros((len(env.names), env.scenario.grid.num_links))
    for own, robot, route in zip(flows, traffic.robots, traffic.routes, strict=True):
        np.add.at(own, traffic.moves["link"][route[robot["first"] : robot["end"]]], 1)
    return flows


def action_costs(env):
    seen = []
    PlannerPolicy(env, describe(named(lambda state: seen.append(state.action_costs) or {})))({})
    return seen[0]


def inflow(env, flows):
    presence = np.floor(64 * 64 / (32 + env.worlds.guidance._traffic.robots["end"])) / 64
    return np.bincount(env.scenario.grid.links[:, 1], presence @ flows)


def tolls(env, flows, live):
    grid = env.scenario.grid
    tails, heads = grid.links.T
    opposite = grid.link(grid.cells[heads], grid.cells[tails])
    return live.head_on * flows.sum(axis=0)[opposite] + live.congestion * inflow(env, flows)[heads]


@pytest.mark.parametrize("turning", [False, True])
def test_the_prices_are_b_plus_c_times_the_announced_routes(floor, turning):
    live = gr.Live(head_on=0.7, congestion=0.2, stuck=0)
    scenario = with_fleet(floor, turning=turning)
    env = gr.parallel_env(scenario, Costs(3.0), live=live, max_cycles=40)
    gr.rollout(env, greedy, seed=1)
    x = announced_flows(env)
    assert x.sum() > 30
    expected = 3.0 * (1 + tolls(env, x, live))
    assert env.worlds.guidance.prices[0] == pytest.approx(expected, rel=1e-5)
    assert env.worlds.guidance.waits == pytest.approx(3.0 * (1 + 0.2 * inflow(env, x)), rel=1e-5)


def test_the_last_route_to_be_chosen_is_a_best_response(floor):
    live, grid, costs = gr.Live(stuck=3.0, reach=2.0), floor.grid, uneven(floor)
    env, policy, observations = playing(floor, 10, costs=costs, live=live)
    cheapest_out = np.full(len(grid.cells), np.inf)
    np.minimum.at(cheapest_out, grid.links[:, 0], costs.b)
    unit = np.exp(np.log(cheapest_out).mean())
    for _ in range(20):
        observations = env.step(policy(observations))[0]
        robot = env.worlds.guidance.announced()[0][-1]
        flows = announced_flows(env)
        distance = np.abs(grid.cells - env.positions[robot]).sum(axis=1)
        stuck = env.worlds.guidance._traffic.cells["stuck"] * np.exp(-distance / live.reach)
        others = tolls(env, flows * (np.arange(30) != robot)[:, None], live)
        prices = costs.b + unit * (others + live.stuck * stuck[grid.links[:, 1]])
        start, goal = grid.node(np.array([env.positions[robot], env.goals[robot]]))
        least = dijkstra(sparse.csr_array((prices, tuple(grid.links.T))), indices=start)[goal]
        assert prices @ flows[robot] == pytest.approx(least, rel=1e-5)
    assert stuck.max() > 0.05


@pytest.mark.parametrize("turning", [False, True])
def test_a_lone_robot_does_as_many_tasks_as_under_fixed_prices(turning):
    fleet = gr.Fleet(turning=turning)
    scenario = gr.random_scenario(gr.generate_map("rooms", 21, 21), 1, fleet=fleet)
    fixed, live = (
        gr.simulate(scenario, policy=greedy, live=live, steps=300, runs=1) for live in (False, True)
    )
    assert live.throughput == pytest.approx(fixed.throughput, abs=1.1 / 300)
    assert live.throughput > 0.02 and not live.report["locked_up"]


@pytest.mark.parametrize("policy", ["yielding", "plain", greedy, "lookahead@2"])
def test_a_run_of_simulate_moves_as_the_environment_does(floor, policy):
    turning = policy in (greedy, "lookahead@2")
    scenario = with_fleet(floor, delay=0.1, dwell=1, hotspots=gr.Hotspots(2, 2, 9), turning=turning)
    course = {"policy": policy, "steps": 40}
    first = gr.simulate(scenario, live=True, seed=4, runs=1, **course).rollout
    env = gr.parallel_env(scenario, live=True, max_cycles=40, observation="guided")
    gr.rollout(env, policy, seed=9)  # An earlier episode must leave no trace.
    played = gr.rollout(env, policy, seed=4)
    assert np.array_equal(played.positions, first.positions)
    for name in ("live_prices", "announced"):
        assert all(map(np.array_equal, getattr(played, name), getattr(first, name)))
    second = gr.simulate(scenario, live=True, seed=3, runs=2, **course).throughputs[1]
    assert second == played.metrics["throughput"]
    fixed = gr.simulate(scenario, seed=4, runs=1, **course).rollout
    assert not np.array_equal(fixed.positions, first.positions)


@pytest.mark.parametrize("form", [gr.BatchedEnv, gr.AgentVectorEnv])
def test_each_world_of_a_vector_form_has_its_own_prices(floor, form):
    size = {"num_envs" if form is gr.BatchedEnv else "num_worlds": 3}
    envs = form(floor, live=True, **size)
    policy = gr.YieldingPolicy(envs)
    envs.reset(seed=5)
    for _ in range(30):
        observations = envs.step(policy())[0]
    for world in range(3):
        alone, _, seen = playing(floor, 30, seed=5 + world)
        assert np.array_equal(envs.positions.reshape(3, -1, 2)[world], alone.positions)
        assert np.array_equal(observations.reshape(3, 30, -1)[world], list(seen.values()))


def test_pettingzoos_tests(floor):
    zoo.parallel_api_test(gr.parallel_env(floor, live=True, observation="guided"), num_cycles=20)
    zoo.api_test(gr.env(floor, live=True, fleet=4), num_cycles=20)


@pytest.mark.parametrize("clone", [copy.deepcopy, lambda made: pickle.loads(pickle.dumps(made))])
def test_a_copy_in_mid_episode_goes_on_alike(floor, clone):
    costs = Costs(1.0, LinkLoad(floor.game, 0.2, 0.1))
    env, policy, _ = playing(floor, 15, costs=costs)
    twin, twin_policy = clone((env, policy))
    for _ in range(20):
        ours, theirs = env.step(policy()), twin.step(twin_policy())
        assert ours[1] == theirs[1]
        assert np.array_equal(list(ours[0].values()), list(theirs[0].values()))


def test_observations_and_rewards_follow_what_the_planner_is_told(floor):
    env = gr.parallel_env(floor, Costs(1.0), live=True, goal_reward=0, collisions="count")
    observations = env.reset(seed=0)[0]
    window = gr.parallel_env(floor, Costs(1.0), live=True, collisions="count", observation="window")
    windows = window.reset(seed=0)[0]
    random = np.random.default_rng(0)
    for _ in range(40):
        costs = action_costs(env)
        regrets = costs - costs[:, 1:].min(axis=1, keepdims=True)
        seen = np.array(list(observations.values())) * env.worlds.unit
        legal = np.isfinite(costs[:, 1:])
        links = floor.grid.next_link[floor.grid.node(env.positions), 1:]
        prices = env.worlds.guidance.prices[0][links][legal]
        assert seen[:, 14:18][legal] == pytest.approx(prices, rel=1e-5)
        assert seen[:, 18:22][legal] == pytest.approx(regrets[:, 1:][legal], abs=1e-3)
        centres = np.array(list(windows.values()))[:, 5, 5, 3:7] * env.worlds.unit
        assert centres[legal] == pytest.approx(prices, rel=1e-5)

        actions = (random.random(costs.shape) * np.isfinite(costs)).argmax(axis=1)
        moves = dict(zip(env.names, actions.tolist(), strict=True))
        observations, rewards, *_ = env.step(moves)
        windows = window.step(moves)[0]
        assert list(rewards.values()) == pytest.approx(-regrets[range(30), actions], abs=1e-3)
    assert prices.max() > 2


def test_no_step_earns_anything_but_by_a_goal_under_a_c_of_the_scenarios_own(floor):
    costs = Costs(1.0, LinkLoad(floor.game, 0.5, 0.3))
    env, policy, _ = playing(floor, 0, costs=costs, goal_reward=0, live=gr.Live(congestion=5))
    assert max(max(env.step(policy())[1].values()) for _ in range(60)) < 1e-3


def test_a_robot_that_dwells_or_is_delayed_is_not_stuck(floor):
    scenario = with_fleet(gr.load_scenario(floor, fleet=1), dwell=6, delay=0.3)
    env, policy, _ = playing(scenario, 0)
    for _ in range(80):
        infos = env.step(policy())[4]
        assert env.worlds.guidance._traffic.cells["stuck"].max() < 1e-6
    assert infos["agent_0"]["goals_reached"] > 2
    for _ in range(30):
        env.step({})
    assert env.worlds.guidance._traffic.cells["stuck"].max() > 0.3


def test_legal_actions_have_finite_costs_on_one_way_lanes_and_at_any_scale():
    grid = gr.Grid(np.ones((6, 40), bool))
    against = [(row, k + 1, row, k) for row in (1, 3) for k in range(39)]
    fleet = gr.Fleet(forbidden=against, turning=True)
    scenario = gr.random_scenario(grid, 12, fleet=fleet)
    for prices in (1e-9, 10.0 ** np.random.default_rng(0).uniform(-6, 6, grid.num_links)):
        env = gr.parallel_env(scenario, Costs(prices), live=True, normalise=True)
        infos = env.reset(seed=0)[1]
        random = np.random.default_rng(0)
        for _ in range(60):
            masks = [info["action_mask"] for info in infos.values()]
            assert np.array_equal(np.isfinite(action_costs(env)), masks)
            _, rewards, *_, infos = env.step({name: random.integers(4) for name in env.names})
            assert np.isfinite(list(rewards.values())).all()


def test_live_prices_beat_flat_ones_and_weights_of_zero_are_flat():
    course = {"steps": 300, "runs": 2, "policy": "plain"}
    flat = gr.simulate("fleet", **course).throughputs
    assert (gr.simulate("fleet", live=True, **course).throughputs > 1.1 * flat).all()
    none = gr.Live(head_on=0, congestion=0, stuck=0)
    assert np.array_equal(gr.simulate("fleet", live=none, **course).throughputs, flat)


def test_under_hotspots_the_same_seed_gives_the_same_task_in_the_same_period(floor):
    scenario = with_fleet(floor, hotspots=gr.Hotspots(2, 2, 50))
    runs = [gr.simulate(scenario, live=live, steps=150, runs=1).rollout for live in (False, True)]
    assert np.array_equal(runs[0].hotspots, runs[1].hotspots)
    compared = 0
    for robot in range(30):
        times = [np.append(0, np.flatnonzero(run.arrived[:, robot]) + 1) for run in runs]
        for one, other in zip(*times, strict=False):
            if one // 50 != other // 50:
                break
            assert np.array_equal(runs[0].goals[one, robot], runs[1].goals[other, robot])
            compared += 1
    assert compared > 60


def test_a_saved_rollout_keeps_its_prices_and_routes(floor, tmp_path):
    made = gr.simulate(floor, live=True, steps=300, runs=1)
    made.rollout.save(tmp_path / "run.npz")
    loaded = gr.load_rollout(tmp_path / "run.npz")
    (scene,) = loaded.scenes()
    assert all(map(np.array_equal, scene.live_prices, made.rollout.live_prices))
    assert 64 <= len(scene.live_prices.steps) <= 128
    for step in (0, 100, 299):
        route = scene.announced.ahead(7, step, loaded.positions)
        assert np.array_equal(route[-1], loaded.goals[step, 7])
        assert (floor.grid.link(route[:-1], route[1:]) >= 0).all()

    arrays = dict(np.load(tmp_path / "run.npz"))
    for name in ("live_prices", "announced_moves"):
        np.savez(tmp_path / "bad.npz", **{**arrays, name: arrays[name][1:]})
        with pytest.raises(gr.InputError, match="damaged"):
            gr.load_rollout(tmp_path / "bad.npz")


def test_a_rollout_that_is_cut_short_can_be_saved(floor, monkeypatch, tmp_path):
    monkeypatch.setattr("gridroute_env.runs.simulation._RECORDED", 30 * 10)
    made = gr.simulate(floor, policy=greedy, turning=True, live=True, steps=40, runs=1)
    made.rollout.save(tmp_path / "run.npz")
    assert gr.load_rollout(tmp_path / "run.npz").live_prices.steps.max() == 10


def test_too_many_routes_leave_the_first_robots_whole(floor, monkeypatch):
    whole = gr.simulate(floor, live=True, steps=100, runs=1).rollout.announced
    monkeypatch.setattr(price_log, "_MOST_MOVES", 1000)
    part = gr.simulate(floor, live=True, steps=100, runs=1).rollout.announced
    assert 0 < len(part.moves) <= 1000 < len(whole.moves)
    kept = whole.agents <= part.agents.max()
    assert np.array_equal(part.moves, whole.moves[kept.repeat(whole.lengths)])


def test_refusals(floor, monkeypatch):
    with pytest.raises(gr.InputError, match="live prices are for fleets, and paper-3x3"):
        gr.parallel_env("paper-3x3", live=True)
    with pytest.raises(gr.InputError, match="live must be True, False or a Live"):
        gr.simulate(floor, live="yes")
    with pytest.raises(gr.InputError, match="per-agent"):
        gr.simulate(floor, Costs(np.ones(floor.game.shape)), live=True)
    for weights in ({"head_on": -1}, {"reach": 0}, {"every": 0}, {"stuck": 1e30}):
        with pytest.raises(gr.InputError, match=f"live: {next(iter(weights))}"):
            gr.Live(**weights)
    monkeypatch.setattr(limits, "free_memory", lambda: 1e8)
    with pytest.raises(gr.InputError, match="live costs to go for 30 robots in each of 9,000"):
        gr.BatchedEnv(floor, num_envs=9000, live=True)
    large = gr.random_scenario(gr.Grid(np.ones((150, 150), bool)), 2000, fleet=gr.Fleet())
    with pytest.raises(gr.InputError, match="live costs to go for 2,000 robots on 22,500 cells"):
        gr.simulate(large, live=True)


def test_an_environment_draws_the_live_prices_as_they_stand():
    def changed(live):
        """The share of the picture that changes while every robot stands still."""
        env = gr.parallel_env("fleet", fleet=20, live=live, render_mode="rgb_array")
        env.reset(seed=0)
        frames = []
        for _ in range(12):
            env.step(dict.fromkeys(env.agents, 0))
            frames.append(env.render())
        return (frames[1] != frames[-1]).any(axis=2).mean()

    assert changed(False) < 0.002 and changed(True) > 0.01
