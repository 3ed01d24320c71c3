"""Demonstrations, against episodes that are played in the environment."""

import numpy as np
import pytest

import gridroute_env as gr
from designer import Costs, InputError

from places import ROOT

STEPS = 10
SMALL = {"fleet": 6, "steps": 4, "window_radius": 2, "expert": "yielding"}


def floor(turning=False):
    scenario = gr.random_scenario(
        gr.generate_map("random", 9, 9), 20, fleet=gr.Fleet(turning=turning)
    )
    return scenario, Costs(np.random.default_rng(0).uniform(1, 3, scenario.grid.num_links))


def played(env, seeds):
    """The examples of episodes that the default planner plays."""
    policy, examples = gr.YieldingPolicy(env), []
    for seed in seeds:
        observations, infos = env.reset(seed=seed)
        for _ in range(STEPS):
            actions = policy(observations)
            examples += [(observations[k], infos[k]["action_mask"], actions[k]) for k in actions]
            observations, *_, infos = env.step(actions)
    return [np.array(part) for part in zip(*examples, strict=True)]


def assert_same(ours, theirs):
    np.testing.assert_allclose(ours[0], theirs[0], rtol=1e-3, atol=1e-6)
    assert np.array_equal(ours[1], theirs[1]) and np.array_equal(ours[2], theirs[2])


@pytest.mark.parametrize(
    "options",
    [
        {"observation": "guided", "window_radius": 2, "normalise": True},
        {"observation": "guided", "window_radius": 1, "live": True},
        {"observation": "window", "delay": 0.3},
        {"observation": "vector"},
        {"observation": "position"},
        {"observation": "guided", "window_radius": 2, "turning": True},
        {"observation": "window", "window_radius": 2, "turning": True, "egocentric": True},
    ],
    ids=str,
)
def test_they_are_the_episodes_of_the_environment(options):
    turning = options.get("turning", False)
    scenario, costs = floor(turning)
    expert = "lookahead" if turning else "yielding"
    shown = gr.demonstrations(
        scenario, costs, expert=expert, steps=STEPS, runs=2, seed=3, **options
    )
    assert_same(shown[:], played(gr.parallel_env(scenario, costs, **options), [3, 4]))


def test_the_expert_labels_what_the_driver_meets():
    scenario, costs = floor()

    def cheapest(state):
        return state.action_costs.argmin(axis=1)

    options = {"observation": "guided", "window_radius": 2}
    with pytest.warns(UserWarning, match="of the 200 actions .* recorded as waits"):
        shown = gr.demonstrations(
            scenario, costs, expert=cheapest, driver="yielding", steps=STEPS, **options
        )
    windows, _, labels = shown[:]
    driven, _, moves = played(gr.parallel_env(scenario, costs, **options), [0])
    np.testing.assert_allclose(windows, driven, rtol=1e-3)
    moving = np.flatnonzero(labels)
    assert windows[moving, 2, 2, 7 + labels[moving]].all() and (labels != moves).any()
    assert 0.3 < len(moving) / len(labels) < 0.95  # The rest would have been cancelled.


def test_each_run_may_have_its_own_map_and_robots():
    made = []

    def maker(random):
        robots = int(random.integers(3, 20))
        made.append(gr.RandomMaps("random", 8, 8, fleet=robots)(random))
        return made[-1]

    told = []
    options = {"expert": "yielding", "steps": STEPS, "window_radius": 1}
    shown = gr.demonstrations(maker, runs=3, callback=lambda *now: told.append(now), **options)
    first, second, third = (gr.demonstrations(one, seed=k, **options) for k, one in enumerate(made))
    assert len({one.num_agents for one in made}) > 1 and told == [(1, 3), (2, 3), (3, 3)]
    parts = [np.concatenate(part) for part in zip(first[:], second[:], third[:], strict=True)]
    assert_same(shown[:], parts)
    assert_same((first + second + third)[:], parts)


def test_they_are_indexed_like_arrays():
    shown = gr.demonstrations("fleet", **SMALL)
    whole = shown[:]
    for index in 3, -1, slice(2, None, 5), [4, 4, 0], [], shown.actions == 0, np.int32(2):
        for ours, part in zip(shown[index], whole, strict=True):
            assert np.array_equal(ours, part[index]) and ours.dtype == part.dtype
    assert len(list(shown)) == len(shown) == 24
    with pytest.raises(TypeError):
        shown[0.5]


def test_ten_million_examples_fit_in_4_gb():
    shown = gr.demonstrations("fleet", expert="yielding", steps=20, runs=25)
    assert shown[0][0].shape == (11, 11, 12) and shown.nbytes / len(shown) < 400


def test_they_are_saved_and_loaded(tmp_path):
    shown = gr.demonstrations("fleet", **SMALL, cost_bounds=(0, 5))
    shown.save(tmp_path / "shown.npz")
    loaded = gr.load_demonstrations(tmp_path / "shown.npz")
    assert all(map(np.array_equal, shown[:], loaded[:])) and len(shown + loaded) == 48


def test_format_1_still_opens():
    loaded = gr.load_demonstrations(ROOT / "tests/fixtures/demonstrations-v1.npz")
    assert_same(loaded[:], gr.demonstrations("fleet", **SMALL)[:])


@pytest.mark.parametrize("name", ["flags", "numbers", "cost_rows", "costs", "masks", "actions"])
def test_a_damaged_file_is_refused(tmp_path, name):
    arrays = dict(np.load(ROOT / "tests/fixtures/demonstrations-v1.npz"))
    np.savez(tmp_path / "cut.npz", **{**arrays, name: arrays[name][:-1]})
    with pytest.raises(InputError, match=r"cut\.npz.*damaged"):
        gr.load_demonstrations(tmp_path / "cut.npz")


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"source": "warehouse", "fleet": None}, "needs a fleet"),
        ({"collisions": "count"}, "not an option of an observation"),
        ({"steps": 10**12}, "record fewer"),
        ({"driver": "nobody"}, "policy"),
        ({"policy": "yielding"}, "expert and driver"),
        ({"costs": 1e6}, "normalise=True"),
    ],
)
def test_bad_arguments_are_refused(change, words):
    with pytest.raises(InputError, match=words):
        gr.demonstrations(**{"source": "fleet", **SMALL, **change})


def test_different_observations_are_not_joined():
    with pytest.raises(InputError, match="observe in different ways"):
        gr.demonstrations("fleet", **SMALL) + gr.demonstrations("fleet", **SMALL, normalise=True)


@pytest.mark.clients
@pytest.mark.parametrize("workers", [0, 1])
def test_a_data_loader_takes_them(workers):
    import torch

    shown = gr.demonstrations("fleet", **SMALL)
    batches = list(torch.utils.data.DataLoader(shown, batch_size=10, num_workers=workers))
    whole = [torch.cat(parts) for parts in zip(*batches, strict=True)]
    assert [part.dtype for part in whole] == [torch.float32, torch.int8, torch.int64]
    assert all(map(np.array_equal, whole, shown[:]))
