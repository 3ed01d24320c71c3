"""`EquilibriumPolicy` under a smooth equilibrium, and under noise."""

from dataclasses import replace

import numpy as np
import pytest

import designer
import gridroute_env as gr

# A ring with two ways from corner to corner: right and down, or down and right.
RING = gr.Scenario("..\n..", [(0, 0)], [(1, 1)], ["RD"])


def priced(down):
    b = np.ones(RING.grid.num_links)
    b[RING.grid.link([(0, 0), (1, 0)], [(1, 0), (1, 1)])] = down
    return replace(RING, own_costs=designer.Costs(b))


def share_going_right(env, policy, episodes=600):
    moves = [policy(env.reset()[0])["agent_0"] for _ in range(episodes)]
    return moves.count(4) / episodes


def chance_of_cheaper_way(down, noise):
    """Drawn from SciPy's log-normal, with the mean 1 and the standard deviation `noise`."""
    from scipy.stats import lognorm

    factor = lognorm(np.sqrt(np.log(1 + noise**2)), scale=(1 + noise**2) ** -0.5)
    assert (factor.mean(), factor.std()) == pytest.approx((1, noise))
    right, other = factor.rvs((2, 2, 100_000), random_state=0).sum(axis=1)
    return np.mean(right < down * other)


def test_moves_are_drawn_from_the_smooth_flows_and_again_under_new_costs():
    env = gr.parallel_env(priced(1.2))
    policy = gr.EquilibriumPolicy(env, 0, designer.solve_smooth(RING.game, env.costs, 0.2))
    # With next to no circulation, two ways of two links have the odds exp(cost / 2λ).
    assert share_going_right(env, policy) == pytest.approx(1 / (1 + np.exp(-1)), abs=0.05)
    env.post(priced(0.8).costs)
    assert share_going_right(env, policy) == pytest.approx(1 / (1 + np.exp(1)), abs=0.05)


@pytest.mark.parametrize("smoothing", [1e-4, 0.01, 1])
def test_smooth_agents_that_slip_still_arrive(smoothing):
    env = gr.parallel_env("paper-5x5", slip=0.3, max_cycles=3000)
    smooth = designer.solve_smooth(env.scenario.game, env.costs, smoothing)
    policy = gr.EquilibriumPolicy(env, 0, smooth)
    for seed in range(5):
        assert (gr.rollout(env, policy, seed=seed).positions[-1] == env.scenario.goals).all()


@pytest.mark.parametrize("noise", [0.05, 0.2, 1])
def test_noisy_agents_take_the_way_that_seems_cheaper(noise):
    env = gr.parallel_env(priced(1.1))
    share = share_going_right(env, gr.EquilibriumPolicy(env, 0, noise=noise))
    assert share == pytest.approx(chance_of_cheaper_way(1.1, noise), abs=0.05)


def test_faint_noise_leaves_the_routes_even_under_negative_marginal_costs():
    scenario = replace(RING, own_costs=designer.Costs([-0.5, 0.2, 2, 1, 2, 0.5, 2, 2]))
    env = gr.parallel_env(scenario)  # Right costs 0.5 in all, and down 0.7.
    assert share_going_right(env, gr.EquilibriumPolicy(env, 0, noise=1e-3), 20) == 1


def test_a_seed_repeats_the_errors():
    env = gr.parallel_env("warehouse")
    first, again, other = (
        gr.rollout(env, gr.EquilibriumPolicy(env, seed, noise=0.2)).routes for seed in (1, 1, 2)
    )
    assert first == again != other


def test_a_report_says_what_a_margin_buys():
    solved = gr.solve_scenario(priced(1.1))
    for key, noise in (("on_route_noise_5", 0.05), ("on_route_noise_20", 0.2)):
        expected = chance_of_cheaper_way(1.1, noise)
        assert solved.report["after"][key] == pytest.approx(expected, abs=0.04)
    assert "with 20% noise" in str(solved)
    free = replace(priced(2), starts=[(0, 0)] * 2, goals=[(1, 1)] * 2, routes=["RD", None])
    assert gr.solve_scenario(free).report["after"]["on_route_noise_5"] == 1


def test_bad_arguments_are_refused():
    env = gr.parallel_env(RING)
    other = replace(RING, goals=[(0, 1)], routes=())
    for options, words in [
        ({"noise": -1}, "noise must be"),
        ({"equilibrium": designer.social_optimum(RING.game, RING.costs)}, "not Optimum"),
        ({"equilibrium": designer.solve_nash(other.game, other.costs)}, "another game"),
    ]:
        with pytest.raises(gr.InputError, match=words):
            gr.EquilibriumPolicy(env, **options)
