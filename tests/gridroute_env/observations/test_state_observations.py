"""A `State` shows what the environment shows, at every entry point."""

import numpy as np
import pytest

import gridroute_env as gr
from designer import Costs, InputError, LinkLoad

OPTIONS = [
    {"observation": "guided", "window_radius": 2, "normalise": True},
    {"observation": "window", "window_radius": 1, "cost_bounds": (0, 2)},
    {"observation": "vector", "normalise": True},
    {"observation": "vector"},
    {"observation": "position"},
]
STEPS = 12


class Watching:
    """Plays one of our planners, and keeps what it sees."""

    def __init__(self, options, name="yielding"):
        self.options, self.planner = options, gr.planner(name)
        self.seen, self.masks = [], []

    def __call__(self, state):
        state.observations("guided", window_radius=4)  # Other options must not interfere.
        self.seen.append(state.observations(**self.options))
        self.masks.append(state.action_masks)
        self.actions = self.planner(state)
        return self.actions


def floor(turning=False):
    scenario = gr.random_scenario(
        gr.generate_map("random", 9, 9), 15, fleet=gr.Fleet(turning=turning)
    )
    return scenario, np.random.default_rng(0).uniform(1, 3, scenario.grid.num_links)


def shown_by(env, positions):
    """The observations and masks of `env`, when its robots walk through these `positions`."""
    observations, infos = env.reset(seed=0)
    actions = {(0, 0): 0, (-1, 0): 1, (1, 0): 2, (0, -1): 3, (0, 1): 4}
    for moves in np.diff(positions, axis=0).tolist():
        yield list(observations.values()), [info["action_mask"] for info in infos.values()]
        chosen = {name: actions[tuple(move)] for name, move in zip(env.agents, moves, strict=True)}
        observations, *_, infos = env.step(chosen)


@pytest.mark.parametrize("options", OPTIONS, ids=str)
@pytest.mark.parametrize("kind", ["fixed", "live", "congestion", "delay"])
def test_simulate_shows_what_the_environment_does(options, kind):
    scenario, prices = floor()
    costs = Costs(prices, LinkLoad(scenario.game, 0.3, 0.1) if kind == "congestion" else None)
    more = {"live": kind == "live", "delay": 0.3 * (kind == "delay")}
    planner = Watching(options)
    gr.simulate(scenario, costs, policy=planner, steps=STEPS, runs=1, **more)
    walked = gr.rollout(gr.parallel_env(scenario, costs, max_cycles=STEPS, **more), "yielding", 0)
    env = gr.parallel_env(scenario, costs, **options, **more)
    seen, masks = zip(*shown_by(env, walked.positions), strict=True)
    assert np.array_equal(planner.seen, seen) and np.array_equal(planner.masks, masks)


@pytest.mark.parametrize("options", OPTIONS, ids=str)
def test_single_trips_are_shown_with_their_interaction(options):
    scenario = gr.load_scenario("warehouse", agents=6)
    costs = Costs(scenario.costs.b, LinkLoad(scenario.game, 0.3, 0.1))
    planner = Watching(options)
    walked = gr.rollout(gr.parallel_env(scenario, costs, max_cycles=STEPS), planner, 0)
    env = gr.parallel_env(scenario, costs, max_cycles=STEPS, **options)
    assert np.array_equal(planner.seen, [seen for seen, _ in shown_by(env, walked.positions)])


@pytest.mark.parametrize("turning", [False, True])
def test_the_controller_shows_it_too_and_follows_new_prices(turning):
    scenario, prices = floor(turning)
    options = {**OPTIONS[0], "egocentric": turning}
    costs = Costs(prices, LinkLoad(scenario.game, 0.3, 0.1))
    planner = Watching(options, "lookahead@2")
    control = gr.Controller(scenario, costs, policy=planner)
    env = gr.parallel_env(scenario, costs, **options)
    observations = env.reset(seed=0)[0]
    for step in range(STEPS):
        actions = control.act(env.positions, env.goals, env.headings)
        assert np.array_equal(planner.seen[-1], list(observations.values()))
        if step == 5:
            env.post(Costs(prices**2)), control.post(Costs(prices**2))
        observations = env.step(dict(zip(env.agents, actions, strict=True)))[0]


def test_a_state_of_an_earlier_step_or_run_is_refused():
    kept = []

    def keeps(state):
        kept.append(state)
        return np.zeros(3, int)

    def looks_back(state):
        kept.append(state)
        kept[0].observations("position")
        return np.zeros(3, int)

    gr.simulate("fleet", fleet=3, policy=keeps, steps=2, runs=1)
    with pytest.raises(InputError, match="of step 0, and its world has moved on"):
        kept[0].observations("position")
    kept.clear()
    with pytest.raises(InputError, match="moved on"):
        gr.simulate("fleet", fleet=3, policy=looks_back, steps=1, runs=2)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"observation": "guide"}, "guided"),
        ({"observation": "window", "radius": 3}, "window_radius"),
        ({"observation": "window", "slip": 0.1}, "not an option of an observation"),
        ({"observation": "window", "egocentric": True}, "robots that turn"),
        ({"observation": "window", "window_radius": 10**5}, "lower window_radius"),
    ],
)
def test_bad_options_are_refused(options, words):
    with pytest.raises(InputError, match=words):
        gr.simulate("fleet", policy=lambda state: state.observations(**options), steps=1)
