"""Polynomial costs on a grid: what the environment charges, and what files and reports keep."""

from dataclasses import replace

import numpy as np
import pytest

import designer
import gridroute_env as gr
from gridroute_env.pricing.checkpoints import fingerprint

from places import FIXTURES

TEXT = (
    '''map = """
....
.#..
"""
[costs]
congestion = 0.3
power = 4
'''
    + 5 * "[[agents]]\nstart = [0, 0]\ngoal = [1, 3]\n"
)


@pytest.fixture
def crowd(save):
    return gr.load_scenario(save("crowd.toml", TEXT))


def cost_of(crossings):
    return crossings @ (1 + 0.3 * crossings.sum(axis=0) ** 4)


def crossings_of(scenario, positions):
    links = scenario.grid.link(positions[:-1], positions[1:]).T
    return np.array(
        [np.bincount(own[own >= 0], minlength=scenario.grid.num_links) for own in links]
    )


def test_a_return_is_minus_the_cost_of_any_walk(crowd):
    env, random = gr.parallel_env(crowd, max_cycles=10**4), np.random.default_rng(0)
    env.reset(seed=0)
    positions, returns = [env.positions], np.zeros(5)
    while env.agents:
        masks = env.unwrapped.worlds.masks()[0]
        moves = [
            random.choice(np.flatnonzero(mask[1:]) + 1) if mask[1:].any() else 0 for mask in masks
        ]
        returns += list(env.step(dict(zip(env.agents, moves, strict=True)))[1].values())
        positions.append(env.positions)
    crossings = crossings_of(crowd, np.array(positions))
    assert crossings.max() > 1 and returns == pytest.approx(-cost_of(crossings))


def test_agents_are_shown_what_one_more_crossing_adds(crowd):
    env = gr.parallel_env(crowd)
    env.reset(seed=0)
    first = env.positions
    env.step(dict(zip(env.agents, [4, 4, 4, 2, 2], strict=True)))
    crossings = crossings_of(crowd, np.array([first, env.positions]))
    shown = env.unwrapped.worlds.interaction.link_costs()[0]
    for agent, link in np.ndindex(crossings.shape):
        more = crossings.copy()
        more[agent, link] += 1
        assert shown[agent, link] == pytest.approx((cost_of(more) - cost_of(crossings))[agent])
    assert shown.max() <= env.unwrapped.worlds.work.cost_range(crowd.costs)[1]


def test_a_time_out_charges_the_way_home_at_its_true_cost():
    scenario = gr.Scenario("...", [(0, 1), (0, 1)], [(0, 2), (0, 2)], congestion=0.5, power=3)

    def late(scenario):
        env = gr.parallel_env(scenario, max_cycles=1)
        env.reset(seed=0)
        return env.step({"agent_0": 4, "agent_1": 0})[1]["agent_1"]

    assert late(replace(scenario, congestion=0, power=1)) - late(scenario) == pytest.approx(
        0.5 * 2**3
    )


def test_every_file_keeps_the_power(crowd, tmp_path):
    own = designer.Costs(1.0, designer.LinkLoad(crowd.game, 0.1, power=2))
    scenario = replace(crowd, own_costs=own)
    design = gr.design_scenario(scenario, "total-cost", max_iterations=2)
    gr.save_scenario(scenario, tmp_path / "a.toml")
    design.save(tmp_path / "design.npz")
    gr.rollout(gr.parallel_env(design)).save(tmp_path / "run.npz")
    stored = gr.load_design(tmp_path / "design.npz"), gr.load_rollout(tmp_path / "run.npz")
    for one in (gr.load_scenario(tmp_path / "a.toml"), *stored, *(s.scenario for s in stored)):
        assert [term.power for term in one.costs.C] == [4, 2]
    resized = gr.load_scenario(scenario, agents=2)
    assert [term.power for term in resized.costs.C] == [4, 2]
    assert fingerprint(crowd, design.settings, 0) != fingerprint(
        replace(crowd, power=2), design.settings, 0
    )


def test_design_format_4_and_rollout_format_3_open_whole():
    design = gr.load_design(FIXTURES / "design-v4.npz")
    assert design.scenario.power == 3 and design.report["after"]["on_route"] == 2
    assert len(design.updates().stills) == len(design.history)
    run = gr.load_rollout(FIXTURES / "rollout-v3.npz")
    assert run.returns == pytest.approx(-design.after.agent_costs) and run.costs.C[0].power == 3


def test_a_report_warns_once_that_there_may_be_other_equilibria(crowd, cli, save):
    assert "may not be the only one" in gr.solve_scenario(crowd).report["notes"][0]
    assert not gr.solve_scenario(replace(crowd, power=3)).report["notes"]
    for words in (["solve"], ["design", "--objective", "total-cost", "--max-iterations", 1]):
        _, out, _ = cli(*words, save("a.toml", TEXT), "--out", words[0], "--no-media")
        assert out.count("may not be the only one") == 1


def test_the_causes_of_an_agents_costs_add_up(crowd):
    design = gr.solve_scenario(crowd)
    parts = design.scenes()[0].breakdown(0)
    (causes,) = parts.causes.values()
    assert causes.sum() == pytest.approx(parts.added @ design.after.flows[0])
    assert causes[0] == pytest.approx(5 * causes[1])  # All five are alike, and power + 1 is 5.


@pytest.mark.parametrize(
    "use",
    [
        lambda crowd: gr.simulate(crowd, fleet=2, steps=5),
        lambda crowd: gr.design_scenario(crowd, fleet=2, effort=0.01),
        lambda crowd: gr.Controller(crowd, fleet=2),
        lambda crowd: gr.exploitability(env := gr.parallel_env(crowd), gr.EquilibriumPolicy(env)),
    ],
)
def test_what_cannot_take_a_power_refuses_it(crowd, use):
    with pytest.raises(gr.InputError, match="cannot take costs with a power above 1"):
        use(crowd)


@pytest.mark.parametrize(
    ("line", "words"),
    [("power = 0.5", "line 7: .*at least 1"), ("power = 2\nhead_on = 0.1", "line 8: .*power of 1")],
)
def test_a_bad_power_is_named_with_its_line(save, line, words):
    with pytest.raises(gr.InputError, match=words):
        gr.load_scenario(save("a.toml", TEXT.replace("power = 4", line)))


def test_a_power_with_no_congestion_is_pointed_out(crowd):
    with pytest.warns(UserWarning, match="power has no effect"):
        gr.solve_scenario(replace(crowd, congestion=0))
