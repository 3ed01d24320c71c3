"""Released tasks and idle robots, in each form of the environment."""

import numpy as np
import pytest
from pettingzoo.test import api_test, parallel_api_test

import gridroute_env as gr

SHELVES = gr.generate_map("warehouse", 9, 13)
AT_A_RATE = gr.random_scenario(SHELVES, 5, fleet=gr.Fleet(stops=[SHELVES.cells] * 2, release=0.15))
# Robot 1 stands by the first task. The second comes at step 30.
LOG = gr.Fleet(orders=[(0, 5, 0, 3), (1, 0, 1, 2)], times=[0, 30], release="log", fixed_starts=True)
HALL = gr.Scenario(gr.Grid("......\n......"), [(1, 1), (1, 5)], [(0, 0), (0, 1)], fleet=LOG)


def test_pettingzoo_accepts_it():
    parallel_api_test(gr.parallel_env(AT_A_RATE, max_cycles=60))
    api_test(gr.env(HALL, observation="vector"))


@pytest.mark.parametrize(
    ("observation", "shows_idle"),
    [
        ("vector", lambda seen: seen[4] == 1),
        ("position", lambda seen: (seen[:2] == seen[2:4]).all()),
        ("window", lambda seen: not seen[..., 2].any()),
    ],
)
def test_idleness_shows_and_costs_nothing(observation, shows_idle):
    env = gr.parallel_env(HALL, observation=observation)
    observations, infos = env.reset(seed=0)
    idle, busy = env.agents
    assert infos[idle]["idle"] and not infos[busy]["idle"]
    assert shows_idle(observations[idle]) and not shows_idle(observations[busy])
    rewards = env.step({idle: 0, busy: 0})[1]
    assert rewards[idle] == 0 > rewards[busy]
    assert {env.step({idle: move, busy: 0})[1][idle] for move in range(5)} == {0}


def test_an_episode_ends_with_its_log_and_is_the_simulators_run():
    env = gr.parallel_env(HALL)
    played = gr.rollout(env, gr.YieldingPolicy(env), seed=0)
    simulated = gr.simulate(HALL, runs=1).rollout
    assert np.array_equal(played.positions, simulated.positions) and 30 < len(played.idle) < 40
    assert np.array_equal(played.idle, simulated.idle) and played.idle[10:30].all()
    assert np.array_equal(played.backlog, simulated.backlog)

    env.reset(seed=0)
    policy = gr.YieldingPolicy(env)
    for _ in played.idle:
        _, _, terminated, truncated, _ = env.step(policy(None))
    assert all(terminated.values()) and not any(truncated.values()) and not env.agents


def test_each_batched_world_is_an_episode_of_its_own():
    batch = gr.BatchedEnv(AT_A_RATE, num_envs=3, observation="vector")
    singles = [gr.parallel_env(AT_A_RATE, observation="vector") for _ in range(3)]
    batch.reset(seed=4)
    for k, env in enumerate(singles):
        env.reset(seed=4 + k)
    for actions in np.random.default_rng(0).integers(5, size=(150, 3, 5)):
        seen, rewards, *_ = batch.step(actions)
        for k, env in enumerate(singles):
            own, paid, *_ = env.step(dict(zip(env.agents, actions[k], strict=True)))
            assert np.array_equal(seen[k], list(own.values()))
            assert rewards[k] == pytest.approx(sum(paid.values()), abs=1e-4)


def test_the_pricing_environment_ends_with_the_log():
    env = gr.PricingEnv(HALL, every=10)
    env.reset(seed=0)
    steps = [env.step(np.zeros(env.action_space.shape, np.float32)) for _ in range(4)]
    assert [step[1:4] for step in steps[2:]] == [(0, False, False), (2, True, False)]


def test_one_learner_works_among_robots_of_the_planner():
    env = gr.SingleAgentEnv(AT_A_RATE, observation="vector", max_cycles=200)
    _, info = env.reset(seed=0)
    steps = [env.step(0) for _ in range(200)]
    idle = [info["idle"]] + [step[4]["idle"] for step in steps]
    assert True in idle and False in idle
    assert all(step[1] == 0 for step, was_idle in zip(steps, idle, strict=False) if was_idle)


def test_a_rollout_keeps_idleness_and_the_backlog(tmp_path):
    played = gr.simulate(AT_A_RATE, steps=80, runs=1).rollout
    played.save(tmp_path / "run.npz")
    kept = gr.load_rollout(tmp_path / "run.npz")
    assert np.array_equal(kept.idle, played.idle) and np.array_equal(kept.backlog, played.backlog)
    assert kept.idle.any() and len(kept.backlog) and kept.scenario.fleet.release == 0.15
