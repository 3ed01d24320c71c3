"""Prices that are set during an episode: by `post`, and by the agent of `PricingEnv`."""

import pickle
import warnings
from dataclasses import replace

import gymnasium
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env

import gridroute_env as gr
from designer import Costs, LinkLoad

RING = gr.Scenario("...\n.#.\n...", [(0, 0)], [(2, 2)])
FORMS = {
    "parallel": gr.parallel_env,
    "aec": gr.env,
    "single": gr.SingleAgentEnv,
    "mixed": lambda *given, **more: gr.MixedEnv(gr.parallel_env(*given, **more), ["agent_0"]),
    "batched": lambda *given, **more: gr.BatchedEnv(*given, num_envs=2, **more),
    "slots": lambda *given, **more: gr.AgentVectorEnv(*given, num_worlds=2, **more),
}


def greedy(state):
    return state.action_costs.argmin(axis=1)


def reward_for_going_right(form, env):
    if form == "aec":
        env.step(4)
        return env.rewards["agent_0"]
    if form in ("parallel", "mixed"):
        return env.step({"agent_0": 4})[1]["agent_0"]
    (reward,) = set(np.ravel(env.step(np.full(env.action_space.shape, 4))[1]))
    return reward


@pytest.mark.parametrize("form", FORMS)
def test_posted_costs_apply_at_once_and_assigned_ones_at_the_next_reset(form):
    env = FORMS[form](gr.Scenario(".....", [(0, 0)], [(0, 4)]))
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        env.costs = Costs(0.2)
    env.reset(seed=0)
    assert reward_for_going_right(form, env) == pytest.approx(-0.2)
    env.post(Costs(0.3))
    assert reward_for_going_right(form, env) == pytest.approx(-0.3)
    with pytest.warns(UserWarning, match=r"post\(costs\)"):
        env.costs = Costs(0.25)
    assert reward_for_going_right(form, env) == pytest.approx(-0.3)
    env.reset()
    assert reward_for_going_right(form, env) == pytest.approx(-0.25)
    env.post(Costs(0.15))
    env.reset()
    with pytest.raises(gr.InputError, match="shape"):
        env.post(Costs(np.ones(3)))
    assert reward_for_going_right(form, env) == pytest.approx(-0.15)


def test_an_assignment_after_the_end_does_not_warn():
    env = gr.parallel_env(RING)
    gr.rollout(env)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        env.costs = Costs(0.2)


@pytest.mark.parametrize("arrived", ["vanish", "stay"])
@pytest.mark.parametrize("policy", [gr.EquilibriumPolicy, gr.YieldingPolicy])
def test_policies_turn_back_when_the_way_ahead_gets_dear(policy, arrived):
    env = gr.parallel_env(RING, arrived=arrived, cost_bounds=(0, 9))
    policy = policy(env)
    env.reset(seed=0)
    env.step(policy())
    here = env.positions[0]
    env.post(Costs(np.where(RING.grid.links[:, 1] == RING.grid.node(2 * here), 9, 0.1)))
    env.step(policy())
    assert env.positions[0].tolist() == [0, 0]


def test_a_posted_c_remembers_the_links_that_were_crossed():
    scenario = gr.Scenario("....", [(0, 0), (0, 3)], [(0, 3), (0, 0)])
    costs = [Costs(b, LinkLoad(scenario.game, 0.06, 0.05)) for b in (0.1, 0.2)]
    env = gr.parallel_env(scenario, costs[0])
    env.reset()
    moves = {"agent_0": 4, "agent_1": 3}
    total = env.step(moves)[1]["agent_0"]
    env.post(costs[1])
    total += sum(env.step(moves)[1]["agent_0"] for _ in range(2))
    own = np.diag(costs[0].for_game(scenario.game).dense_interaction())[0] / 2
    assert total == pytest.approx(-(0.1 + 2 * 0.2 + 3 * 0.05 + 3 * own))


@pytest.mark.parametrize("live", [False, True])
def test_a_fleet_steers_by_posted_prices_and_its_rollout_shows_them(floor, live):
    env = gr.parallel_env(floor, live=live, max_cycles=60, observation="position")
    usual = gr.rollout(env, seed=0)
    planner = gr.YieldingPolicy(env)

    def posting(costs):
        def policy(observations):
            if observations.step == 20:
                env.post(costs)
            return planner()

        return gr.rollout(env, policy, seed=0)

    assert np.array_equal(posting(Costs(floor.costs.b.copy())).positions, usual.positions)
    scattered = np.random.default_rng(0).random(floor.grid.num_links) < 0.2
    played = posting(Costs(floor.costs.b * np.where(scattered, 50, 1)))
    assert np.array_equal(played.positions[:21], usual.positions[:21])
    crossed = [floor.grid.link(r.positions[20:-1], r.positions[21:]) for r in (usual, played)]
    before, after = (scattered[links[links >= 0]].mean() for links in crossed)
    assert after < 0.7 * before
    shown = played.live_prices.prices[played.live_prices.frame_at(20)]
    assert shown[scattered].min() >= 50 > shown[~scattered].max()


def test_gymnasiums_check():
    check_env(gymnasium.make("gridroute-pricing-v0", every=3, max_cycles=9).unwrapped)


@pytest.mark.parametrize(
    "options",
    [{}, {"live": True, "delay": 0.1}, {"policy": greedy, "turning": True}, {"policy": "plain"}],
)
def test_all_zeros_play_the_run_of_simulate(floor, options):
    env = gr.PricingEnv(floor, every=20, max_cycles=50, **options)
    env.reset(seed=1)
    env.step(env.action_space.sample())  # It must leave no trace.
    env.reset(seed=3)
    steps = [env.step(np.zeros(env.action_space.shape, np.float32)) for _ in range(3)]
    arrived = gr.simulate(floor, steps=50, runs=1, seed=3, **options).rollout.arrived
    assert [step[1] for step in steps] == [arrived[k : k + 20].sum() for k in (0, 20, 40)]
    assert [step[3] for step in steps] == [False, False, True]
    with pytest.raises(gymnasium.error.ResetNeeded):
        env.step(env.action_space.sample())


def test_an_action_scales_the_prices_and_the_maps_show_what_happened(floor):
    base = np.random.default_rng(0).uniform(1, 2, floor.grid.num_links)
    env = gr.PricingEnv(floor, every=25, costs=Costs(base, waits=1.0))
    env.reset(seed=2)
    action = env.action_space.sample().astype(float)
    action[0, 0, 3] = 7
    seen = pickle.loads(pickle.dumps(env)).step(action)[0]

    tails, heads = floor.grid.cells[floor.grid.links.T]
    sides = {(-1, 0): 0, (1, 0): 1, (0, -1): 2, (0, 1): 3}
    side = np.array([sides[tuple(step)] for step in (heads - tails).tolist()])
    costs = Costs(base * 10 ** np.minimum(action[*tails.T, side], 1), waits=1.0)
    run = gr.simulate(floor, costs, steps=25, runs=1, seed=2).rollout
    expected = np.zeros(seen.shape)
    expected[..., 0] = ~floor.grid.free
    expected[*run.positions[-1].T, 1] = 1
    np.add.at(expected[..., 2], tuple(run.goals[-1].T), 1)
    expected[..., 2] /= 1 + expected[..., 2]
    cells, moves = run.positions[:-1].reshape(-1, 2), np.diff(run.positions, axis=0).reshape(-1, 2)
    for cell, move in zip(cells, moves.tolist(), strict=True):
        expected[*cell, 3 + sides.get(tuple(move), 4)] += 1 / 25
    assert seen == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize("mode", ["sync", "async"])
def test_it_vectorises(floor, mode):
    course = {"scenario": floor, "every": 10, "max_cycles": 20}
    envs = gymnasium.make_vec("gridroute-pricing-v0", 2, mode, **course)
    envs.reset(seed=0)
    totals = sum(envs.step(np.zeros(envs.action_space.shape))[1] for _ in range(2))
    envs.close()
    assert totals / 20 == pytest.approx(gr.simulate(floor, steps=20, runs=2).throughputs)


def test_refusals(floor):
    with pytest.raises(gr.InputError, match="needs a fleet, and paper-3x3"):
        gr.PricingEnv("paper-3x3")
    env = gr.PricingEnv(floor)
    env.reset()
    for action in (np.zeros(4), np.full(env.action_space.shape, np.nan)):
        with pytest.raises(gr.InputError, match="the action"):
            env.step(action)
    wider = replace(floor, grid=gr.Grid(np.pad(floor.grid.free, ((0, 0), (0, 1)))))
    with pytest.raises(gr.InputError, match=r"shape \(9, 14\)"):
        env.reset(options={"scenario": wider})
