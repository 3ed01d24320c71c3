"""A new map at each reset, one world for one design, and one scale for any prices."""

import pickle
from dataclasses import replace

import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env
from pettingzoo.test import api_test, parallel_api_test, parallel_seed_test

import gridroute_env as gr
from designer import Costs, InputError

TRIPS = gr.RandomMaps(["random", "maze"], 9, 11, agents=3)
FLEETS = gr.RandomMaps("random", 9, 11, fleet=3)
FORMS = [gr.parallel_env, gr.env, gr.BatchedEnv, gr.AgentVectorEnv, gr.SingleAgentEnv]


def of_any_size(rng):
    grid = gr.generate_map("random", *rng.integers(6, 12, size=2).tolist(), int(rng.integers(99)))
    scenario = gr.random_scenario(grid, 3, fleet=gr.Fleet())
    return gr.Design(scenario, gr.crisscross(grid))


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("make", [TRIPS, of_any_size])
def test_pettingzoos_and_gymnasiums_own_tests(make):
    parallel_api_test(gr.parallel_env(make, max_cycles=20), 50)
    api_test(gr.env(make, max_cycles=20), 30)
    parallel_seed_test(lambda: gr.parallel_env(make, max_cycles=20), 30)
    check_env(gr.SingleAgentEnv(make, max_cycles=20), skip_render_check=True)


@pytest.mark.parametrize("form", FORMS)
def test_the_seed_decides_the_map_in_every_form(form):
    env, maps = form(TRIPS), []
    for seed in (1, None, 1, 2):
        env.reset(seed=seed)
        maps.append(str(env.scenario.grid))
    assert maps[0] == maps[2] == str(TRIPS(np.random.default_rng(1)).grid) and len(set(maps)) == 3


@pytest.mark.parametrize("observation", ["vector", "guided"])
@pytest.mark.parametrize("make", [TRIPS, of_any_size])
def test_each_world_plays_what_the_parallel_form_does_with_its_seed(make, observation):
    options = {"max_cycles": 4, "observation": observation, "delay": 0.2}
    batch, env = gr.BatchedEnv(make, num_envs=3, **options), gr.parallel_env(make, **options)
    assert np.array_equal(batch.reset(seed=5)[0][2], list(env.reset(seed=7)[0].values()))
    for actions in np.random.default_rng(0).integers(5, size=(14, 3, 3)):
        seen, *_, infos = batch.step(actions)
        if env.agents:
            wanted, rewards, *_ = env.step(dict(zip(env.agents, actions[2], strict=True)))
            assert infos["rewards"][2].tolist() == list(rewards.values())
        else:
            wanted = env.reset()[0]
        assert np.array_equal(seen[2], list(wanted.values())) and seen in batch.observation_space
    maps = [str(scenario.grid) for scenario in batch.scenarios]
    assert len(set(maps)) == 3 and maps[2] == str(env.scenario.grid)


def test_an_episode_on_a_made_map_is_that_of_the_map_itself():
    env = gr.parallel_env(TRIPS)
    for seed in (3, 4):
        played = gr.rollout(env, seed=seed)
        again = gr.rollout(gr.parallel_env(played.scenario), seed=seed)
        assert np.array_equal(played.positions, again.positions) and played.metrics == again.metrics


def test_policies_follow_the_map_and_copies_go_on_alike():
    batch = gr.BatchedEnv(FLEETS, num_envs=2, max_cycles=30)
    policy, _ = gr.YieldingPolicy(batch), batch.reset(seed=0)
    for _ in range(61):
        infos = batch.step(policy())[4]
    assert infos["goals_reached"].min() >= 6 and not infos["blocked"].any()
    copy = pickle.loads(pickle.dumps(batch))
    assert np.array_equal(*(one.step(np.ones((2, 3)))[0] for one in (batch, copy)))


@pytest.mark.parametrize("form", FORMS)
def test_a_scenario_in_the_options_stays_and_one_that_does_not_fit_is_refused(form, floor):
    ours, other = (gr.load_scenario(name, agents=3) for name in ("maze", "rooms"))
    env = form(ours)
    env.reset(seed=0, options={"scenario": other, "unknown": 1})
    env.reset()
    dear = gr.Design(other, Costs(50.0))
    for misfit, words in (
        ("rooms", "24 agents"),
        (gr.load_scenario(floor, fleet=3), "a fleet of 3"),
        (dear, "prices run from 50 to 50.*cost_bounds"),
    ):
        with pytest.raises(InputError, match=f"does not fit.*{words}"):
            env.reset(options={"scenario": misfit})
    env.reset()
    assert env.scenario.grid is other.grid
    form(ours, normalise=True).reset(options={"scenario": dear})


def test_a_function_that_makes_no_scenario_is_named():
    with pytest.raises(InputError, match="must return a Scenario or a Design, not Grid"):
        gr.parallel_env(lambda rng: gr.Grid(".."))


def test_agents_works_wherever_fleet_does(floor):
    for form in FORMS:
        assert form("maze", agents=5).worlds.scenario.num_agents == 5
    assert gr.parallel_env(TRIPS, agents=5).scenario.num_agents == 5
    assert gr.design_scenario("maze", agents=2, max_iterations=1).scenario.num_agents == 2
    for source in ("maze", floor):
        by_agents, by_fleet = (
            gr.simulate(source, steps=30, runs=1, **{k: 5}) for k in ("agents", "fleet")
        )
        assert np.array_equal(by_agents.rollout.positions, by_fleet.rollout.positions)


def test_one_design_means_one_world(floor_design, tmp_path):
    design = replace(floor_design, settings=floor_design.settings.overridden(delay=0.25))
    design.save(tmp_path / "design.npz")
    assert [form(tmp_path).worlds.delay for form in FORMS] == [0.25] * 5
    assert gr.parallel_env(design, delay=0).worlds.delay == 0
    played = gr.rollout(gr.parallel_env(design, max_cycles=50), seed=0)
    assert np.array_equal(played.positions, gr.simulate(design, steps=50).rollout.positions)
    for robots in (None, 30, 7):
        env = gr.parallel_env(design, fleet=robots)
        seen, cell = env.reset(seed=0)[0]["agent_0"], env.positions[0]
        links = design.scenario.grid.link([cell] * 4, cell + [(-1, 0), (1, 0), (0, -1), (0, 1)])
        assert seen[14:18] == pytest.approx(np.where(links >= 0, design.costs.b[links], 0))


@pytest.mark.parametrize("observation", ["vector", "guided"])
@pytest.mark.parametrize(
    "options", [{"fleet": 6, "goal_reward": 2}, {"agents": 6, "collisions": "penalise"}]
)
def test_normalised_episodes_are_the_same_at_any_level_of_prices(options, observation):
    b = np.random.default_rng(0).uniform(1, 9, gr.load_scenario("maze").grid.num_links)
    episodes = []
    for scale in (1, 1000):
        env = gr.BatchedEnv(
            "maze", Costs(scale * b), 1, 8, normalise=True, observation=observation, **options
        )
        seen = [env.reset(seed=0)[0]]
        steps = [env.step(a) for a in np.random.default_rng(1).integers(5, size=(8, 1, 6))]
        episodes.append([seen + [step[0] for step in steps], [step[1] for step in steps]])
        episodes[-1].append(env.single_observation_space.high)
    for cheap, dear in zip(*episodes, strict=True):
        assert np.allclose(cheap, dear, atol=1e-3) and np.any(cheap)


def test_normalised_returns_follow_throughput(floor, floor_design):
    def for_each_goal(source, **options):
        played = gr.rollout(gr.parallel_env(source, max_cycles=200, **options), seed=0)
        return played.returns.sum() / played.metrics["goals_reached"]

    flat, designed = (for_each_goal(one, normalize=True) for one in (floor, floor_design))
    assert flat == for_each_goal(floor) and 0.8 < designed / flat < 1.3
    assert for_each_goal(floor_design) > 2 * flat


@pytest.mark.parametrize("source", ["paper-3x3", of_any_size])
def test_the_vector_forms_draw_what_the_parallel_form_does(source):
    slots = gr.AgentVectorEnv(source, 2, render_mode="rgb_array")
    env = gr.parallel_env(source, render_mode="rgb_array")
    for one in (slots, env):
        one.reset(seed=0)
    slots.step(np.full(slots.num_envs, 2))
    env.step(dict.fromkeys(env.agents, 2))
    frames = slots.render()
    assert len(frames) == slots.num_envs and frames[0].shape == frames[-1].shape
    assert np.array_equal(frames[0], env.render())
    text = gr.BatchedEnv(source, num_envs=2, render_mode="ansi")
    text.reset(seed=0)
    assert ["step 0" in frame for frame in text.render()] == [True, True]
