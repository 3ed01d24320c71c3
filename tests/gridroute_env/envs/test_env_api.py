"""The environments as libraries meet them, and the faults that users of others have met."""

import copy
import pickle
import subprocess
import sys
import types

import gymnasium
import numpy as np
import pettingzoo
import pytest
from gymnasium.utils.env_checker import check_env, data_equivalence
from pettingzoo import test as zoo

import designer
import gridroute_env as gr

OPTIONS = [
    {},
    {"scenario": "paper-5x5", "observation": "window", "window_radius": 2},
    {"scenario": "paper-5x5", "collisions": "block", "arrived": "stay", "slip": 0.2},
    {"scenario": "tunnel", "collisions": "penalise", "random_trips": True, "max_cycles": 9},
    {"observation": "position", "random_trips": True, "slip": 0.3},
    {
        "scenario": gr.Scenario("..", [(0, 0)], [(0, 1)]),
        "observation": "window",
        "window_radius": 0,
    },
    {"scenario": gr.Scenario("..", [(0, 0)], [(0, 0)])},
]
every_form = pytest.mark.parametrize("options", OPTIONS)
pytestmark = pytest.mark.filterwarnings("ignore::UserWarning:pettingzoo")


@every_form
def test_pettingzoos_own_tests(options):
    zoo.parallel_api_test(gr.parallel_env(**options), num_cycles=100)
    zoo.parallel_seed_test(lambda: gr.parallel_env(**options))
    zoo.api_test(gr.env(**options), num_cycles=100)
    zoo.seed_test(lambda: gr.env(**options), num_cycles=100)
    zoo.state_test(gr.env(**options), gr.parallel_env(**options))
    zoo.render_test(lambda render_mode: gr.env(render_mode=render_mode, **options))
    zoo.bombardment_test(gr.env(**options), cycles=200)


def test_pettingzoos_max_cycles_test():
    def far(make):
        return lambda max_cycles: make("warehouse", max_cycles=max_cycles)

    zoo.max_cycles_test(types.SimpleNamespace(parallel_env=far(gr.parallel_env), env=far(gr.env)))


def test_the_registries():
    assert pettingzoo.make("parallel", "gridroute-v0", scenario="paper-5x5").max_num_agents == 4
    assert pettingzoo.make("aec", "gridroute-v0", max_cycles=7).unwrapped.max_cycles == 7
    assert gymnasium.make("gridroute-v0").reset(seed=0)[0].shape == (22,)


@every_form
def test_gymnasiums_check_of_the_single_agent_view(options):
    check_env(gymnasium.make("gridroute-v0", **options).unwrapped, skip_render_check=bool(options))


def test_a_single_agents_return_includes_what_others_do_after_it_arrives(design3):
    env = gr.SingleAgentEnv(design3.scenario, design3.costs)
    env.reset(seed=0)
    steps = [env.step(4), env.step(4)]
    flows = design3.scenario.game.route_flows([[3, 4, 5], [5, 8, 7, 6, 3]])
    assert sum(step[1] for step in steps) == pytest.approx(-design3.costs.agent_costs(flows)[0])
    assert [step[2:4] for step in steps] == [(False, False), (True, False)]
    assert pickle.loads(pickle.dumps(env)).reset(seed=0)[0].shape == (22,)


def test_scripted_and_learning_agents_mix():
    zoo.parallel_api_test(gr.MixedEnv(gr.parallel_env("paper-5x5"), ["agent_1", "agent_3"]))
    env = gr.MixedEnv(gr.parallel_env(), ["agent_0"], lambda seen: dict.fromkeys(seen, 1))
    assert list(env.reset()[0]) == ["agent_0"]
    env.step({"agent_0": 2})
    assert env.unwrapped.positions.tolist() == [[2, 0], [0, 2]]


@every_form
def test_batched_and_single_trajectories_are_equal(options):
    batch = gr.BatchedEnv(num_envs=3, **options)
    singles = [gr.parallel_env(**options) for _ in range(3)]
    assert batch.metadata["autoreset_mode"] is gymnasium.vector.AutoresetMode.NEXT_STEP
    seen = batch.reset(seed=5)[0]
    for k, env in enumerate(singles):
        assert np.array_equal(seen[k], list(env.reset(seed=5 + k)[0].values()))
    batch.action_space.seed(0)
    resets = 0
    for _ in range(90):
        actions = batch.action_space.sample()
        seen, total, terminated, truncated, infos = batch.step(actions)
        assert seen in batch.observation_space
        for k, env in enumerate(singles):
            if env.agents:
                own, rewards, done, cut, told = env.step(
                    dict(zip(env.agents, actions[k], strict=True))
                )
                assert infos["rewards"][k] == pytest.approx(list(rewards.values()), abs=1e-12)
                assert total[k] == pytest.approx(sum(rewards.values()))
                assert (terminated[k], truncated[k]) == (done["agent_0"], cut["agent_0"])
            else:
                (own, told), resets = env.reset(), resets + 1
                assert not (total[k] or terminated[k] or truncated[k])
            assert np.allclose(seen[k], list(own.values()), rtol=0, atol=1e-6)
            for key, value in told["agent_0"].items():
                assert np.allclose(
                    infos[key][k, 0] if infos[key].ndim > 1 else infos[key][k], value
                )
    assert resets >= 3


def test_gymnasiums_vector_wrappers_work():
    env = gymnasium.wrappers.vector.RecordEpisodeStatistics(gr.BatchedEnv(num_envs=2))
    env.reset(seed=0)
    env.step([[4, 3]] * 2)
    assert env.step([[4, 3]] * 2)[4]["episode"]["r"] == pytest.approx([-0.4, -0.4])


@every_form
def test_returned_values_never_change_and_infos_keep_their_form(options):
    env = gr.parallel_env(**options)
    kept = [env.reset(seed=0)]
    copies = [copy.deepcopy(kept[0])]
    while env.agents:
        result = env.step({agent: env.action_space(agent).sample() for agent in env.agents})
        kept.append((result[0], result[4]))
        copies.append(copy.deepcopy(kept[-1]))
    assert data_equivalence(tuple(kept), tuple(copies), exact=True)
    forms = {
        tuple((key, np.shape(value), np.asarray(value).dtype.kind) for key, value in info.items())
        for _, infos in kept
        for info in infos.values()
    }
    assert len(forms) == 1 and kept[0][1]["agent_0"]["action_mask"].dtype == np.int8
    assert all(
        v.size and v in env.observation_space(k) for seen, _ in kept for k, v in seen.items()
    )


def test_unseeded_clones_play_different_episodes_and_seeded_ones_the_same():
    env = gr.parallel_env("warehouse", random_trips=True, slip=0.5)
    env.reset()
    clones = [env, copy.deepcopy(env), pickle.loads(pickle.dumps(env))]
    assert len({clone.reset()[0]["agent_0"].tobytes() for clone in clones}) == 3
    env.reset(seed=1)
    twin, moves = copy.deepcopy(env), dict.fromkeys(env.agents, 4)
    assert data_equivalence(env.step(moves), twin.step(moves))


def test_replaced_costs_apply_from_reset_and_survive_cloning(design3):
    env = gr.parallel_env(render_mode="rgb_array")
    env.reset()
    env.render()
    env.costs = design3.costs
    assert env.step({"agent_0": 1})[1]["agent_0"] == -0.1
    for clone in (pickle.loads(pickle.dumps(env)), copy.deepcopy(env), env):
        assert gr.rollout(clone).routes == ("URRD", "DLLU")
    env.reset(options={"costs": designer.Costs(3.0)})
    assert env.step({"agent_0": 1})[1]["agent_0"] == -3


@pytest.mark.parametrize("order", [[0, 1], [1, 0]])
def test_a_follower_stays_in_view(order):
    starts, goals = np.array([[(0, 0), (0, 1)], [(0, 4), (0, 5)]])[:, order]
    env = gr.parallel_env(
        gr.Scenario("......", starts, goals), observation="window", collisions="block"
    )
    env.reset()
    seen = env.step({"agent_0": 4, "agent_1": 4})[0]
    assert seen[f"agent_{order[0]}"][5, 6, 1] == seen[f"agent_{order[1]}"][5, 4, 1] == 1


def test_a_rough_client_does_no_harm():
    env, calm = gr.parallel_env("paper-5x5"), gr.parallel_env("paper-5x5")
    env.reset(options={"unknown": 1})
    calm.reset()
    rough = [np.int64(4), np.array(3), np.array([2], np.int32), np.float32(1)]
    for _ in range(4):
        result = env.step({**dict(zip(env.possible_agents, rough, strict=True)), "__all__": 1})
        assert data_equivalence(
            result, calm.step(dict(zip(calm.agents, [4, 3, 2, 1], strict=True)))
        )
        for part in result:
            part["__all__"] = True
        result[0]["agent_0"][:] = 9
        result[4]["agent_0"]["action_mask"][:] = 0
        result[4]["agent_0"]["terminal_observation"] = 0
    assert result[2]["agent_0"] and not env.agents


def test_illegal_moves_wait():
    env = gr.parallel_env()
    for action in (3, 5, -1, 260, None):
        env.reset()
        assert env.step({"agent_0": action})[1] == {"agent_0": -0.1, "agent_1": -0.1}
        assert env.positions.tolist() == [[1, 0], [1, 2]]
    with pytest.raises(gr.InputError, match="agent_1"):
        env.step({"agent_1": "left"})


def test_arrival_on_the_last_step_and_a_second_episode():
    env = gr.parallel_env(max_cycles=2)
    for other, ending in ((0, (False, True)), (3, (True, False))):
        env.reset()
        env.step({"agent_0": 4, "agent_1": other})
        _, _, terminated, truncated, infos = env.step({"agent_0": 4, "agent_1": other})
        assert {(terminated[k], truncated[k]) for k in env.possible_agents} == {ending}
        assert infos["agent_0"]["arrived"] and env.agents == []


def test_bad_options_are_named():
    with pytest.raises(gr.InputError, match="did you mean 'window_radius'"):
        gr.parallel_env(window_radios=3)
    with pytest.raises(gr.InputError, match="slip"):
        gr.parallel_env(slip=2)
    with pytest.raises(gr.InputError, match="reset"):
        gr.parallel_env().step({})


def test_nothing_heavy_loads_until_it_is_needed():
    script = """
import sys, gridroute_env, gridroute_env.cli.main
assert not {"pygame", "matplotlib", "numba", "scipy"} & set(sys.modules)
env = gridroute_env.parallel_env(render_mode="ansi")
env.reset(), env.step({}), env.render()
assert not {"pygame", "matplotlib"} & set(sys.modules)
assert all(getattr(gridroute_env, name) for name in gridroute_env.__all__)
"""
    subprocess.run([sys.executable, "-c", script], check=True)


def _first_reward_in_turns(env):
    env.step(1), env.step(1)
    return env.rewards["agent_0"]


@pytest.mark.parametrize(
    "make, first_reward",
    [
        (gr.env, _first_reward_in_turns),
        (gr.SingleAgentEnv, lambda env: env.step(1)[1]),
        (gr.BatchedEnv, lambda env: env.step([[1, 1]])[4]["rewards"][0, 0]),
        (
            lambda: gr.MixedEnv(gr.parallel_env(), ["agent_0"]),
            lambda env: env.step({"agent_0": 1})[1]["agent_0"],
        ),
    ],
)
def test_every_form_charges_assigned_costs_from_its_next_reset(make, first_reward):
    env = make()
    env.reset(seed=0)
    env.costs = designer.Costs(7.0)
    assert first_reward(env) == -0.1
    clone = pickle.loads(pickle.dumps(env))
    clone.reset(seed=0)
    assert first_reward(clone) == -7 and (clone.costs.b == 7).all()


def test_helpers_for_the_parallel_form_say_so():
    for use in (gr.rollout, lambda env: gr.MixedEnv(env, ["agent_0"])):
        with pytest.raises(gr.InputError, match="parallel_env"):
            use(gr.env())


def test_a_reset_mask_leaves_the_other_worlds_alone():
    batch = gr.BatchedEnv(num_envs=2)
    first = batch.reset(seed=0)[0]
    moved = batch.step([[1, 2], [1, 2]])[0]
    after, infos = batch.reset(options={"reset_mask": np.array([True, False])})
    assert np.array_equal(after, [first[0], moved[1]]) and infos["length"].tolist() == [0, 2]
