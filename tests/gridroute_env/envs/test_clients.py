"""What RL libraries ask of the environments: slots, seeds, bounds and time-outs."""

import subprocess
import sys

import numpy as np
import pytest
from gymnasium.wrappers import vector
from pettingzoo.utils import TerminateIllegalWrapper

import designer
import gridroute_env as gr


@pytest.mark.parametrize("source", [("rooms", None, {"slip": 0.2}), ("fleet", 6, {"delay": 0.2})])
@pytest.mark.parametrize("observation", ["vector", "guided"])
def test_a_slot_sees_what_its_agent_would(source, observation):
    scenario = gr.load_scenario(source[0], fleet=source[1])
    options, p = {"max_cycles": 9, "observation": observation, **source[2]}, scenario.num_agents
    slots, env = (
        gr.AgentVectorEnv(scenario, num_worlds=3, **options),
        gr.parallel_env(scenario, **options),
    )
    own, moves = np.s_[2 * p :], np.random.default_rng(0).integers(5, size=(9, 3 * p))
    assert np.array_equal(slots.reset(seed=5)[0][own], list(env.reset(seed=7)[0].values()))
    for actions in moves:
        wanted = env.step(dict(zip(env.agents, actions[own], strict=True)))
        for got, expected in zip(slots.step(actions)[:4], wanted, strict=False):
            assert np.array_equal(got[own], list(expected.values()))
    assert np.array_equal(slots.step(moves[0])[0][own], list(env.reset()[0].values()))


def test_gymnasiums_vector_wrappers_work_on_slots(floor):
    plain, counted = (gr.AgentVectorEnv(floor, 2, max_cycles=5) for _ in range(2))
    wrapped = vector.NormalizeReward(
        vector.NormalizeObservation(vector.RecordEpisodeStatistics(counted))
    )
    for env in (plain, wrapped):
        env.reset(seed=0)
    moves = np.random.default_rng(0).integers(5, size=(5, 60))
    returns, infos = sum(plain.step(m)[1] for m in moves), [wrapped.step(m)[4] for m in moves]
    assert infos[-1]["episode"]["r"] == pytest.approx(returns) and set(
        infos[-1]["episode"]["l"]
    ) == {5}


@pytest.mark.parametrize(
    "form", [gr.parallel_env, gr.env, gr.BatchedEnv, gr.AgentVectorEnv, gr.SingleAgentEnv]
)
def test_every_form_takes_a_design_or_its_path(tmp_path, design3, form):
    design3.save(tmp_path / "design.npz")
    for source in (design3, tmp_path, str(tmp_path / "design.npz")):
        assert np.array_equal(form(source).costs.b, design3.costs.b) and form(source).costs.C


def test_generators_and_seeds_of_any_type():
    starts = []
    for _ in range(2):
        single = gr.SingleAgentEnv("rooms", random_trips=True, observation="position")
        single.np_random = np.random.default_rng(4)
        starts.append(single.reset()[0])
    env = gr.parallel_env()
    assert np.array_equal(*starts) and isinstance(env.np_random, np.random.Generator)
    for seed in (np.int32(2**31 - 1), np.uint32(2**32 - 1)):
        assert gr.rollout(env, seed=seed).metrics["arrivals"] == 2
        assert list(gr.MixedEnv(env, ["agent_0"]).reset(seed=seed)[0]) == ["agent_0"]
        assert len(gr.AgentVectorEnv(num_worlds=2).reset(seed=seed)[0]) == 4


def test_bounds_of_observations_fit_the_prices(warehouse):
    env = gr.parallel_env("warehouse")
    box, seen = env.observation_space("agent_0"), env.reset(options={"costs": warehouse.costs})[0]
    assert box.high[14] == 4 and all(map(box.contains, seen.values()))
    wide = gr.parallel_env("warehouse", cost_bounds=(0, 50))
    assert wide.reset(options={"costs": designer.Costs(40.0)})[0]["agent_0"][14:18].max() == 40


def test_a_time_out_is_charged_or_only_truncated():
    paid = {}
    for name in ("charge", "truncate"):
        env = gr.parallel_env(max_cycles=1, time_out=name)
        env.reset()
        _, rewards, terminated, truncated, _ = env.step({})
        paid[name] = -rewards["agent_0"]
        assert truncated["agent_0"] and not terminated["agent_0"]
    assert paid == pytest.approx({"charge": 0.6, "truncate": 0.1})


def test_the_aec_and_mixed_forms_under_pettingzoos_habits():
    env = gr.env()
    env.max_cycles = 1
    env.reset()
    for _ in range(2):
        env.step(0)
    assert all(env.truncations.values())
    strict = TerminateIllegalWrapper(gr.env(), -1)
    strict.reset()
    strict.last()
    strict.step(3)
    assert all(strict.terminations.values())
    assert list(gr.MixedEnv(gr.parallel_env(), ["agent_1"]).action_spaces) == ["agent_1"]


@pytest.mark.clients
def test_supersuits_frame_skip_with_a_range():
    import supersuit

    env = supersuit.frame_skip_v0(gr.parallel_env(max_cycles=50), (2, 3))
    env.reset(seed=0)
    assert env.step(dict.fromkeys(env.agents, 0))[4]["agent_0"]["makespan"] in (2, 3)


@pytest.mark.clients
@pytest.mark.parametrize("form", ["batched", "slots", "sb3"])
def test_video_recorders_film_the_vector_forms(form, tmp_path):
    import imageio_ffmpeg
    from stable_baselines3 import PPO
    from stable_baselines3.common.vec_env import VecVideoRecorder

    options = {"scenario": gr.RandomMaps("maze", 7, 7, 2), "render_mode": "rgb_array"}
    if form == "sb3":
        slots = gr.AgentVectorEnv(num_worlds=2, **options).as_sb3()
        env = VecVideoRecorder(slots, str(tmp_path), lambda step: step == 0, video_length=5)
        PPO("MlpPolicy", env, n_steps=8, batch_size=32, device="cpu").learn(32)
    else:
        inner = (
            gr.BatchedEnv(num_envs=2, **options)
            if form == "batched"
            else gr.AgentVectorEnv(**options)
        )
        env = vector.RecordVideo(
            inner, str(tmp_path), step_trigger=lambda step: step == 0, video_length=5
        )
        env.reset(seed=0)
        for _ in range(8):
            env.step(env.action_space.sample())
    env.close()
    (video,) = tmp_path.glob("*.mp4")
    _, *frames = imageio_ffmpeg.read_frames(video)
    assert len(frames) >= 5 and frames[0] != frames[-1]


@pytest.mark.clients
def test_the_sb3_form_ends_and_seeds_as_sb3_expects(floor):
    batch, slots = (gr.AgentVectorEnv(floor, 2, max_cycles=3) for _ in range(2))
    batch, moves = batch.as_sb3(), np.full(60, 4)
    batch.seed(9)
    assert np.array_equal(batch.reset(), slots.reset(seed=9)[0])
    for _ in range(3):
        (seen, _, done, infos), last = batch.step(moves), slots.step(moves)[0]
    assert done.all() and all(info["TimeLimit.truncated"] for info in infos)
    assert np.array_equal([info["terminal_observation"] for info in infos], last)
    assert np.array_equal(seen, slots.step(moves)[0])
    short = gr.AgentVectorEnv().as_sb3()
    short.reset()
    done, infos = [short.step(np.array([4, 3])) for _ in range(2)][-1][2:]
    assert done.all() and not infos[0]["TimeLimit.truncated"]


@pytest.mark.clients
@pytest.mark.parametrize("congestion", [0, pytest.param(0.3, marks=pytest.mark.slow)])
def test_the_layer_passes_gradcheck_in_batches(congestion):
    import torch

    from designer.nn import EquilibriumLayer

    torch.manual_seed(0)
    game = gr.Scenario("...\n...", [(0, 0), (1, 2)], [(1, 2), (0, 1)]).game
    C = designer.LinkLoad(game, congestion)
    layer, shapes = EquilibriumLayer(game, 0.4, C), [(2, 1, 14), (*game.shape, 2), (2, 2, 2)]
    b, basis, core = (torch.rand(shape, dtype=torch.float64) for shape in shapes)
    inputs = [t.requires_grad_() for t in (b + 0.5, basis / 3, core + 2 * torch.eye(2))]
    assert torch.autograd.gradcheck(layer, inputs, eps=1e-5)
    assert torch.autograd.gradcheck(layer, inputs[:1], eps=1e-5)
    alone = designer.solve_smooth(game, designer.Costs(b[1, 0].numpy(), C), 0.4).flows
    assert layer(b.float())[1].numpy() == pytest.approx(alone, abs=1e-5)
    with pytest.raises(designer.InputError, match="if shared"):
        layer(torch.ones(3, 14))
    check = "import sys, designer; assert 'torch' not in sys.modules"
    subprocess.run([sys.executable, "-c", check], check=True)
