"""The shield: as a planner, and inside every form of the environment."""

import copy
import pickle

import numpy as np
import pytest

import gridroute_env as gr
from designer import InputError

from hard_floors import hard_case

WAIT, UP, DOWN, LEFT, RIGHT = range(5)


def greedy(state):
    return -state.action_costs


class AtRandom:
    def reset(self, scenario, costs, seed):
        self.random = np.random.default_rng(seed)

    def __call__(self, state):
        return self.random.choice([-np.inf, 0, 0, 1, 2, np.inf], (len(state.positions), 5))


def hall(text, robots):
    return gr.random_scenario(gr.Grid(text.replace(" ", "\n")), robots, fleet=robots)


def first_actions(floor, positions, goals, scores):
    policy = gr.Shielded(lambda state: scores)
    return gr.Controller(hall(floor, len(goals)), policy=policy).act(positions, goals).tolist()


@pytest.mark.parametrize("prefer", [greedy, lambda state: np.zeros((len(state.ages), 5))])
@pytest.mark.parametrize("seed", [0, 3, 31])
def test_scores_from_the_costs_move_as_yielding_does(seed, prefer):
    scenario, costs, delay, live = hard_case(seed, turning=False)
    options = {"delay": delay, "live": live, "steps": 300, "runs": 2}
    ours = gr.simulate(scenario, costs, policy=gr.Shielded(prefer), **options)
    theirs = gr.simulate(scenario, costs, policy="yielding", **options)
    assert np.array_equal(ours.rollout.positions, theirs.rollout.positions)
    assert np.array_equal(ours.throughputs, theirs.throughputs)


@pytest.mark.parametrize("seed", range(8))
def test_whatever_the_scores_nothing_collides(seed):
    scenario, costs, delay, live = hard_case(seed, turning=False)
    env = gr.parallel_env(
        scenario, costs, delay=delay, live=live, collisions="count", max_cycles=200
    )
    played = gr.rollout(env, gr.Shielded(AtRandom()), seed=seed)
    assert played.metrics["collisions"] == 0 and played.metrics["length"] > 50


@pytest.mark.parametrize(
    ("scores", "action"),
    [
        ([0, 0, 3, 2, 1], DOWN),
        ([0, 9, -1, 2, 1], LEFT),  # Up is a wall.
        ([5, np.nan, 0, 0, 0], WAIT),
        ([0, 0, 1, 1, 1], RIGHT),  # Of equal scores, the cheapest.
        ([-np.inf] * 5, RIGHT),
    ],
)
def test_a_lone_robot_makes_its_best_legal_action(scores, action):
    assert first_actions(".... ....", [(0, 1)], [(0, 3)], [scores]) == [action]


@pytest.mark.parametrize(("second", "scores"), [(UP, [0, 2, 1, 0, 0]), (DOWN, [0, 1, 2, 0, 0])])
def test_a_pushed_robot_makes_way_by_its_own_scores(second, scores):
    """The second robot would rather wait. Only the first can begin a push that moves anyone."""
    ranked = [[0, 0, 0, 0, 1], [9, *scores[1:]]]
    seen = set()
    for seed in range(8):
        policy = gr.Shielded(lambda state: ranked)
        control = gr.Controller(hall(".... .... ....", 2), policy=policy, seed=seed)
        seen.add(tuple(control.act([(1, 0), (1, 1)], [(1, 3), (1, 2)]).tolist()))
    assert (RIGHT, second) in seen and all(one[1] in (WAIT, second) for one in seen)


def test_a_robot_that_gets_no_nearer_goes_by_its_costs_until_it_does():
    def to_and_fro(state):
        return np.eye(5)[[DOWN if state.positions[0, 0] == 0 else UP]]

    control = gr.Controller(hall("........ ........", 1), policy=gr.Shielded(to_and_fro))
    env = gr.parallel_env(gr.Scenario(control.scenario.grid, [(0, 0)], [(0, 7)]), max_cycles=60)
    env.reset()
    sideways = []
    for step in range(50):
        action = control.act(env.positions, env.goals)[0]
        env.step({"agent_0": action})
        sideways += [step] * int(action == RIGHT)
    assert sideways[0] == 17 and len(sideways) <= 4 and np.diff(sideways).max() > 16


def test_robots_are_not_stalled_by_a_new_goal_or_a_long_dwell():
    fleet = gr.Fleet(stops=[[(0, 0)], [(0, 30)]], dwell=[20, 0])
    scenario = gr.random_scenario(gr.Grid(np.ones((1, 31), bool)), 1, fleet=fleet)
    overruled = []

    def hesitant(state):
        return -state.action_costs + [9 * (state.step % 3 > 0), 0, 0, 0, 0]

    def checking(state):
        actions = shielded(state)
        overruled.append(actions[0] != hesitant(state).argmax())
        return actions

    shielded = gr.Shielded(hesitant)
    assert gr.simulate(scenario, policy=checking, steps=400, runs=1).throughput > 0.005
    assert not any(overruled)


@pytest.mark.parametrize("goal", [(0, 1), (-1, -1)])
def test_a_robot_with_nowhere_to_go_stays(goal):
    restless = gr.Shielded(lambda state: [[0, 1, 1, 1, 1]])
    control = gr.Controller(hall("... ...", 1), policy=restless)
    assert [control.act([(0, 1)], [goal])[0] for _ in range(5)] == [WAIT] * 5


@pytest.mark.parametrize("seed", range(5))
def test_agents_get_home_round_those_that_stay(seed):
    scenario = gr.random_scenario(gr.generate_map("random", 12, 12, seed), 12)
    env = gr.parallel_env(scenario, collisions="block", arrived="stay", max_cycles=200)
    assert gr.rollout(env, gr.Shielded(greedy), seed=0).metrics["arrivals"] == 12


def test_one_object_serves_two_worlds_by_turns():
    scenario = hard_case(31, turning=False).scenario
    shared = gr.Shielded(greedy)
    envs = [gr.parallel_env(scenario) for _ in range(2)]
    pairs = [[gr.Controller(scenario, policy=one) for one in (shared, "yielding")] for _ in envs]
    for seed, env in enumerate(envs):
        env.reset(seed=seed)
    for _ in range(300):
        for env, pair in zip(envs, pairs, strict=True):
            ours, expected = (control.act(env.positions, env.goals) for control in pair)
            assert np.array_equal(ours, expected)
            env.step(dict(zip(env.agents, ours, strict=True)))


@pytest.mark.parametrize("options", [{"policy": gr.Shielded(greedy)}, {"collisions": "shield"}])
def test_a_copy_goes_on_as_the_original_does(options):
    def walk(env, steps):
        return [env.step(LEFT)[0].tolist() for _ in range(steps)]

    env = gr.SingleAgentEnv(hard_case(31, turning=False).scenario, observation="window", **options)
    env.reset(seed=0)
    for _ in range(4):
        twins = copy.deepcopy(env), pickle.loads(pickle.dumps(env))
        expected = walk(env, 70)
        assert all(walk(twin, 70) == expected for twin in twins)


def test_a_reset_that_cannot_be_called_is_warned_of():
    class Recurrent(AtRandom):
        random = np.random.default_rng(0)

        def reset(self):
            pass

    with pytest.warns(UserWarning, match="reset of prefer is never called"):
        gr.simulate("fleet", fleet=2, policy=gr.Shielded(Recurrent()), steps=1, runs=1)


def test_it_is_named_after_its_function_and_can_be_sent():
    policy = pickle.loads(pickle.dumps(gr.Shielded(greedy)))
    made = gr.simulate("fleet", fleet=5, policy=policy, steps=3, runs=1)
    assert made.policy == "test_shield:Shielded(greedy)"


def test_prices_are_designed_for_it(tmp_path):
    scenario = gr.random_scenario(gr.generate_map("warehouse", 9, 13), 25, fleet=25)
    policy = gr.Shielded(greedy)
    design = gr.design_scenario(scenario, policy=policy, effort=0.001)
    design.save(tmp_path / "design.npz")
    flat, designed = (
        gr.simulate(source, policy=policy, steps=500, runs=2).throughput
        for source in (scenario, tmp_path / "design.npz")
    )
    assert designed > 1.03 * flat


@pytest.mark.parametrize(
    ("scores", "words"),
    [
        ([1, 2], r"in the shape \(2, 5\), and at step 0 returned the shape \(2,\)"),
        (None, "returned None"),
        ({"agent_0": 1}, "returned {'agent_0'"),
        ([[0] * 5, [np.nan, 0, 0, 0, 0]], "NaN for action 0 of robot 1"),
    ],
)
def test_bad_scores_are_refused(scores, words):
    with pytest.raises(InputError, match=words):
        first_actions("... ...", [(0, 0), (1, 1)], [(0, 2), (1, 0)], scores)


def test_scores_without_the_shield_get_a_hint():
    with pytest.raises(InputError, match="use Shielded"):
        gr.simulate("fleet", policy=greedy, steps=1)


def test_robots_that_turn_are_refused_with_the_reason():
    policy = gr.Shielded(greedy)
    for attempt in (
        lambda: gr.simulate("turning", policy=policy),
        lambda: gr.simulate("turning", policy=lambda state: policy(state)),
        lambda: gr.parallel_env("turning", collisions="shield"),
    ):
        with pytest.raises(InputError, match="pushes a robot aside within one step"):
            attempt()


# Inside the environment.


@pytest.mark.parametrize("seed", [0, 3, 31])
def test_the_environment_settles_first_choices_as_the_planner_does(seed):
    scenario, costs, delay, live = hard_case(seed, turning=False)
    options = {"delay": delay, "live": live, "max_cycles": 150}
    choices = np.random.default_rng(seed).integers(5, size=(150, scenario.num_agents))

    def prefer(state):
        chosen = choices[state.step]
        is_legal = state.action_masks[np.arange(len(chosen)), chosen]
        return np.eye(5)[chosen * is_legal]

    played = gr.rollout(gr.parallel_env(scenario, costs, **options), gr.Shielded(prefer), seed=1)
    env = gr.parallel_env(scenario, costs, collisions="shield", **options)
    steps = np.array([(0, 0), (-1, 0), (1, 0), (0, -1), (0, 1)])
    for _ in range(2):  # The second episode owes nothing to the first.
        infos = env.reset(seed=1)[1]
        assert {info["action"] for info in infos.values()} == {WAIT}
        for step, chosen in enumerate(choices):
            before = env.positions
            infos = env.step(dict(zip(env.agents, chosen, strict=True)))[4]
            made = [info["action"] for info in infos.values()]
            assert np.array_equal(before + steps[made], env.positions)
            assert np.array_equal(env.positions, played.positions[step + 1])
        assert infos["agent_0"]["blocked"] == infos["agent_0"]["collisions"] == 0


@pytest.mark.parametrize(
    "source", ["fleet", "warehouse", gr.RandomMaps("rooms", 9, 9, fleet=20)], ids=str
)
def test_every_world_of_a_batch_is_shielded_as_a_single_one(source):
    options = {"collisions": "shield", "max_cycles": 15, "observation": "position"}
    batch, slots = (
        gr.BatchedEnv(source, None, 3, **options),
        gr.AgentVectorEnv(source, 3, **options),
    )
    single = gr.parallel_env(source, **options)
    batch.reset(seed=5), slots.reset(seed=5), single.reset(seed=7)
    random = np.random.default_rng(0)
    for _ in range(40):
        choices = random.integers(5, size=batch.action_space.shape)
        infos = batch.step(choices)[4]
        assert np.array_equal(slots.step(choices.ravel())[4]["action"], infos["action"].ravel())
        own = (
            single.step(dict(zip(single.agents, choices[2], strict=False)))[4] or single.reset()[1]
        )
        assert [info["action"] for info in own.values()] == infos["action"][2].tolist()
        assert not infos["blocked"].any() and not infos["collisions"].any()


def test_the_other_forms_are_shielded():
    options = {"fleet": 200, "collisions": "shield"}
    one = gr.SingleAgentEnv("fleet", **options)
    one.reset(seed=0)
    for _ in range(20):
        info = one.step(LEFT)[4]
    assert info["blocked"] == 0 and "action" in info

    in_turn = gr.env("fleet", **options)
    in_turn.reset(seed=0)
    for _ in range(600):
        in_turn.step(LEFT)
    info = in_turn.last()[4]
    assert info["blocked"] == 0 and "action" in info

    assert "action" not in gr.rollout(gr.parallel_env("fleet", max_cycles=2, **options)).metrics


def test_exploitability_refuses_the_shield():
    env = gr.parallel_env("paper-3x3", collisions="shield")
    with pytest.raises(InputError, match="shield"):
        gr.exploitability(env, gr.EquilibriumPolicy(env))
