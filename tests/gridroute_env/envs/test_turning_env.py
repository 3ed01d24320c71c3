"""Robots that turn, in the environment."""

import networkx as nx
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env
from pettingzoo.test import api_test, parallel_api_test, parallel_seed_test

import gridroute_env as gr
from designer import Costs, InputError

AHEAD = np.array([(0, 1), (1, 0), (0, -1), (-1, 0)])  # East, south, west, north.
WAIT, FORWARD, CLOCKWISE, COUNTER = range(4)


@pytest.fixture(scope="module")
def turning(floor):
    return gr.load_scenario(floor, fleet=12, turning=True)


def alone(grid, start, tasks):
    fleet = gr.Fleet(tasks=tasks, fixed_starts=True, turning=True)
    return gr.Scenario(grid, [start], [start], fleet=fleet)


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize(
    "options",
    [
        {"delay": 0.2},
        {"observation": "position"},
        {"observation": "guided", "window_radius": 2, "egocentric": True},
    ],
)
def test_pettingzoos_and_gymnasiums_own_tests(floor, options):
    options = {"scenario": floor, "fleet": 4, "turning": True, "max_cycles": 20, **options}
    parallel_api_test(gr.parallel_env(**options), 50)
    api_test(gr.env(**options), 30)
    parallel_seed_test(lambda: gr.parallel_env(**options), 30)
    check_env(gr.SingleAgentEnv(**options, policy=lambda seen: {}), skip_render_check=True)
    slots = gr.AgentVectorEnv(**options, num_worlds=2)
    assert slots.reset(seed=0)[0] in slots.observation_space and slots.single_action_space.n == 4


def test_random_actions_follow_the_rules(turning):
    env, random = gr.parallel_env(turning, delay=0.1), np.random.default_rng(0)
    infos = env.reset(seed=0)[1]
    assert not env.headings.any() and env.state() in env.state_space
    for _ in range(150):
        cells, headings, actions = (
            env.positions,
            env.headings,
            random.choice([0, 1, 1, 1, 2, 3, 4], 12),
        )
        ahead, free = cells + AHEAD[headings], ~env.held
        can_go = free & (turning.grid.node(ahead) >= 0)
        masks = [info["action_mask"] for info in infos.values()]
        assert np.array_equal(masks, np.transpose([np.ones(12), can_go, free, free]))
        going = can_go & (actions == FORWARD)
        while True:  # Stop all that would meet or swap, until none would.
            ends = np.where(going[:, None], ahead, cells)
            meet = (ends[:, None] == ends).all(axis=2).sum(axis=1) > 1
            onto = (ends[:, None] == cells).all(axis=2) & ~np.eye(12, dtype=bool)
            if not (stopped := going & (meet | (onto & onto.T).any(axis=1))).any():
                break
            going &= ~stopped
        infos = env.step(dict(zip(env.agents, actions, strict=True)))[4]
        turned = free * ((actions == CLOCKWISE).astype(int) - (actions == COUNTER))
        assert np.array_equal(env.positions, ends)
        assert np.array_equal(env.headings, (headings + turned) % 4)


def test_action_costs_are_those_of_networkx_on_poses(turning):
    grid, random, graph, states = turning.grid, np.random.default_rng(0), nx.DiGraph(), []
    costs = Costs(random.uniform(1, 5, grid.num_links), turns=random.uniform(1, 3, len(grid.cells)))
    for node, cell in enumerate(grid.cells):
        for heading in range(4):
            graph.add_edge((node, heading), node, weight=0)
            for turn in (1, -1):
                graph.add_edge(
                    (node, heading), (node, (heading + turn) % 4), weight=costs.turns[node]
                )
            if (link := grid.link(cell, cell + AHEAD[heading])) >= 0:
                graph.add_edge(
                    (node, heading), (grid.links[link, 1], heading), weight=costs.b[link]
                )
    spin = lambda state: states.append(state) or random.integers(4, size=30)  # noqa: E731
    gr.simulate(turning, costs, fleet=30, policy=spin, steps=6, runs=1)
    state = states[-1]
    poses = zip(grid.node(state.positions).tolist(), state.headings.tolist(), strict=True)
    for i, (node, heading) in enumerate(poses):
        to_go = nx.shortest_path_length(
            graph, target=int(grid.node(state.goals[i])), weight="weight"
        )
        there = int(grid.node(state.positions[i] + AHEAD[heading])), heading
        afters = there, (node, (heading + 1) % 4), (node, (heading - 1) % 4)
        edges = graph[node, heading]
        known = [edges[k]["weight"] + to_go[k] if k in edges else np.inf for k in afters]
        assert state.action_costs[i, 1:] == pytest.approx(known, rel=1e-5)


def test_rewards_charge_turns_and_refund_the_cheapest_way():
    scenario = alone("..\n..", (0, 0), [(1, 0), (0, 1)])
    env = gr.parallel_env(scenario, Costs(2.0, waits=5.0, turns=0.5), goal_reward=10)
    env.reset(seed=0)
    actions = WAIT, COUNTER, CLOCKWISE, CLOCKWISE, FORWARD
    assert [env.step({"agent_0": a})[1]["agent_0"] for a in actions] == [-5, -1, 0, 0, 10]


def test_an_egocentric_window_is_what_a_robot_facing_north_sees_of_the_turned_map():
    free = np.random.default_rng(0).random((7, 7)) > 0.2
    free[2:5, 2:5] = free[0, :] = free[:, 3] = True
    prices, goal, windows = np.random.default_rng(1).uniform(1, 3, (7, 7, 4)), np.zeros((7, 7)), []
    goal[0, 1] = 1
    for quarters in range(4):  # Turn the whole world clockwise, and the robot with it.
        grid, tolls = (
            gr.Grid(np.rot90(free, -quarters)),
            np.roll(np.rot90(prices, -quarters), quarters, 2),
        )
        tails, heads = grid.cells[grid.links].swapaxes(0, 1)
        heading = ((heads - tails)[:, None] == AHEAD).all(axis=2).argmax(axis=1)
        scenario = alone(grid, (3, 3), [np.argwhere(np.rot90(goal, -quarters))[0], (3, 4)])
        options = {"observation": "guided", "window_radius": 2, "egocentric": quarters > 0}
        env = gr.parallel_env(scenario, Costs(tolls[*tails.T, heading], turns=1.0), **options)
        env.reset(seed=0)
        for action in [COUNTER] + [CLOCKWISE] * quarters:
            seen = env.step({"agent_0": action})[0]["agent_0"]
        windows.append(seen)
    assert all(np.allclose(windows[0], other, atol=1e-5) for other in windows[1:])


def test_what_cannot_turn_says_so(turning):
    with pytest.raises(InputError, match="only a fleet's robots can turn"):
        gr.parallel_env("maze", turning=True)
    with pytest.raises(InputError, match="plain is for robots that do not turn"):
        gr.simulate(turning, policy="plain")
    with pytest.raises(InputError, match="slip has no meaning"):
        gr.parallel_env(turning, slip=0.1)
    with pytest.raises(InputError, match="egocentric needs"):
        gr.parallel_env("fleet", observation="window", egocentric=True)
