"""Polynomial costs, against their definition, finite differences and SciPy's SLSQP."""

import numpy as np
import pytest
from scipy import sparse
from scipy.optimize import minimize

import designer
from designer.model.interactions import Interaction
from designer.model.tangent import Tangent

import reference
from random_games import grid_links, random_game, random_low_rank

POWERS = [1.5, 2, 4]


def case(seed, power, agents=4):
    rng = np.random.default_rng(seed)
    game = random_game(rng, size=3, agents=agents)
    b = rng.uniform(0.2, 1, game.num_links)
    congestion = rng.uniform(0.1, 1, game.num_links) * (rng.random(game.num_links) < 0.9)
    return game, b, congestion, designer.Costs(b, designer.LinkLoad(game, congestion, power=power))


def paid(b, congestion, power, flows):
    """(p,) each agent's cost, by the definition."""
    return flows @ (b + congestion * np.maximum(flows.sum(axis=0), 0) ** power)


def least(game, cost):
    """The least `cost` of (p, m) feasible flows."""
    keep, E, s = reference.constraints(game)
    E = E.toarray()

    def value(x):
        flows = np.zeros(len(keep))
        flows[keep] = x
        return cost(flows.reshape(game.shape))

    found = minimize(
        value,
        np.full(keep.sum(), 0.1),
        method="SLSQP",
        bounds=[(0, None)] * keep.sum(),
        constraints={"type": "eq", "fun": lambda x: E @ x - s, "jac": lambda x: E},
        options={"ftol": 1e-11, "maxiter": 1000},
    )
    assert np.abs(E @ found.x - s).max() < 1e-7
    return found.fun


def derivative(function, at, step=1e-6):
    nudges = step * np.eye(at.size).reshape(-1, *at.shape)
    slopes = [(function(at + nudge) - function(at - nudge)) / (2 * step) for nudge in nudges]
    return np.reshape(slopes, at.shape)


@pytest.mark.parametrize("power", POWERS)
def test_marginal_costs_are_the_derivatives_of_what_agents_pay(power):
    game, b, congestion, costs = case(0, power)
    flows = np.random.default_rng(0).random(game.shape)
    assert costs.agent_costs(flows) == pytest.approx(paid(b, congestion, power, flows))
    own = derivative(lambda x: paid(b, congestion, power, x)[0], flows)[0]
    assert costs.marginal(flows)[0] == pytest.approx(own, rel=1e-6)
    total = derivative(lambda x: paid(b, congestion, power, x).sum(), flows)
    assert designer.TotalCost(game, costs).gradient(flows) == pytest.approx(total, rel=1e-6)


@pytest.mark.parametrize("power", POWERS)
@pytest.mark.parametrize("seed", range(6))
def test_no_agent_has_a_better_response(seed, power):
    game, b, congestion, costs = case(seed, power, agents=6)
    flows = designer.solve_nash(game, costs).flows
    for agent, cost in enumerate(paid(b, congestion, power, flows)):
        alone = designer.RoutingGame(game.links, game.origins[[agent]], game.destinations[[agent]])
        others = np.delete(flows, agent, axis=0)
        best = least(alone, lambda x, o=others: paid(b, congestion, power, np.vstack([x, o]))[0])
        assert best == pytest.approx(cost, rel=1e-6)


def two_roads(agents, power, congestion=1):
    """One road costs congestion × load^power, and the other 20."""
    game = designer.RoutingGame([(0, 1), (0, 1)], [0] * agents, [1] * agents)
    return game, designer.Costs([0, 20.0], designer.LinkLoad(game, [congestion, 0], power=power))


def test_two_roads_have_a_closed_form():
    # Each of p agents has f/p of the load f, so its marginal cost there is f^d · (1 + d/p).
    game, costs = two_roads(3, 4)
    load = designer.solve_nash(game, costs).flows[:, 0].sum()
    assert load == pytest.approx((20 / (1 + 4 / 3)) ** 0.25)
    best = (20 / 5) ** 0.25
    optimum = designer.social_optimum(game, costs).total_cost
    assert optimum == pytest.approx(best**5 + 20 * (3 - best), rel=1e-5)


def test_the_certificate_refuses_the_equilibrium_of_another_power():
    game, costs = two_roads(3, 4)
    assert designer.nash_gap(game, costs, designer.solve_nash(*two_roads(3, 3)).flows) > 0.05


@pytest.mark.parametrize("power", POWERS)
@pytest.mark.parametrize("with_matrix", [False, True])
def test_the_implicit_gradient_matches_finite_differences(power, with_matrix):
    game, b, _, costs = case(3, power)
    rng = np.random.default_rng(1)
    terms = [*costs.C, *[random_low_rank(rng, game)] * with_matrix]
    weights, direction = rng.normal(size=(2, *game.shape))

    def solved(step):
        return designer.solve_smooth(game, designer.Costs(b + step * direction, terms), 0.2)

    slope = np.sum(weights * (solved(1e-4).flows - solved(-1e-4).flows)) / 2e-4
    assert abs(slope) > 0.01
    assert np.sum(solved(0).price_gradient(weights) * direction) == pytest.approx(slope, rel=1e-4)


@pytest.mark.parametrize("power", POWERS)
def test_smooth_flows_meet_their_equations_and_tend_to_the_exact_ones(power):
    game, _, _, costs = case(3, power)
    keep, E, _ = reference.constraints(game)
    x = designer.solve_smooth(game, costs, 0.3).flows
    tension = costs.marginal(x).ravel()[keep] + 0.3 * (np.log(x.ravel()[keep]) + 1)
    used = x.ravel()[keep] > 1e-6
    rises = E.T.toarray()[used]
    potentials = np.linalg.lstsq(rises, tension[used], rcond=None)[0]
    assert used.sum() > E.shape[0] and rises @ potentials == pytest.approx(tension[used], abs=1e-5)
    exact = designer.solve_nash(game, costs).flows
    assert designer.solve_smooth(game, costs, 1e-5).flows == pytest.approx(exact, abs=1e-3)


@pytest.mark.parametrize("power", POWERS)
@pytest.mark.parametrize("is_large", [False, True])
def test_the_optimum_is_that_of_a_convex_solver(power, is_large, monkeypatch):
    if is_large:
        monkeypatch.setattr("designer.equilibria.optimum._LARGE_GAME", 0)
    game, b, congestion, costs = case(3, power)
    best = least(game, lambda x: paid(b, congestion, power, x).sum())
    assert designer.social_optimum(game, costs).total_cost == pytest.approx(best, rel=1e-5)


@pytest.mark.parametrize("method", ["auto", "paper", "least-change"])
def test_each_method_steers_agents_under_a_power(method):
    game = designer.RoutingGame(grid_links(np.ones((3, 3), bool)), [3, 5], [5, 3])
    target = game.route_flows([[3, 0, 1, 2, 5], [5, 8, 7, 6, 3]])
    start = designer.Costs(0.1, designer.LinkLoad(game, 0.002, power=3))
    result = designer.design(game, designer.MatchFlows(target), start, method=method)
    assert result.converged and result.costs.C[0].power == 3
    assert designer.solve_nash(game, result.costs).flows == pytest.approx(target, abs=1e-3)


@pytest.mark.parametrize("is_large", [False, True])
def test_tolls_reach_the_optimum(is_large, monkeypatch):
    if is_large:
        monkeypatch.setattr("designer.methods.auto.schedule._SMALL_GAME", 0)
    game, costs = two_roads(30, 4, 1e-4) if is_large else two_roads(3, 4)
    total = designer.TotalCost(game, costs)
    result = designer.design(game, total, costs, price_bounds=(costs.b, 50), prices="shared")
    best = designer.social_optimum(game, costs).total_cost
    assert result.value - best < 0.05 * (result.history[0] - best)
    assert len(result.history) < 30 or not is_large  # It has only balanced the loads.


@pytest.mark.parametrize(
    ("agents", "power", "monotone"), [(4, 4, True), (5, 4, False), (50, 3, True), (1, 9, True)]
)
def test_results_say_when_there_may_be_other_equilibria(agents, power, monotone):
    game, costs = two_roads(agents, power)
    design = designer.design(game, designer.TotalCost(game, costs), costs, max_iterations=1)
    results = designer.solve_nash(game, costs), designer.solve_smooth(game, costs, 1), design
    assert costs.monotone == monotone
    assert ["may not be the only one" not in repr(one) for one in results] == [monotone] * 3


QUICK = {*range(40), 172, 243}  # In the last two, whole Newton steps flood an empty link.


@pytest.mark.parametrize(
    "seed", [k if k in QUICK else pytest.param(k, marks=pytest.mark.slow) for k in range(400)]
)
def test_awkward_games_are_certified(seed):
    rng = np.random.default_rng(seed)
    game = random_game(rng, size=rng.choice([3, 5, 9]), agents=rng.choice([3, 12, 30]))
    scale, power = 10 ** rng.uniform(-4, 4), rng.choice([1.1, 2, 3, 4, 4, 6])
    b = scale * [1, 0, rng.random(game.num_links), rng.random(game.shape)][seed % 4]
    congestion = scale * 10 ** rng.uniform(-4, 1) * [1, rng.random(game.num_links)][seed % 3 > 0]
    costs = designer.Costs(b, designer.LinkLoad(game, congestion, power=power))
    flows = designer.solve_nash(game, costs).flows
    load = flows.sum(axis=0)
    marginal = b + congestion * load ** (power - 1) * (load + power * flows)
    gains = reference.best_gains(game, marginal, flows, rounding=1e-12 * np.max(congestion))
    assert (gains <= 1e-7 * np.maximum((marginal * flows).sum(axis=1), np.max(congestion))).all()


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"power": 0.5}, "at least 1"),
        ({"power": "4"}, "power must be"),
        ({"power": 2, "head_on": 0.1}, "head_on needs a power of 1"),
        ({"power": 1000}, "too high"),
    ],
)
def test_bad_powers_are_refused(options, words):
    with pytest.raises(designer.InputError, match=words):
        designer.LinkLoad(designer.RoutingGame([(0, 1), (1, 0)], [0], [1]), 1.0, **options)


def test_what_needs_a_matrix_refuses_a_power():
    game, costs = two_roads(3, 2)
    with pytest.raises(designer.InputError, match="no matrix C"):
        costs.for_game(game).dense_interaction()
    demand = designer.Demand([(0, 1), (1, 0)], origins=[1, 0], destinations=[0, 1])
    with pytest.raises(designer.InputError, match="power above 1"):
        designer.design_demand(demand, start=costs, candidates=1)


def test_a_new_kind_of_term_enters_newtons_system():
    class OwnFlow(Interaction):
        """C = I."""

        def apply(self, flows):
            return flows

        def tangent(self, entries, x, transposed):
            return Tangent(local=sparse.identity(entries.size, format="csr"))

        apply_own = apply_transposed = apply
        diagonal = entry_bound = check = span = arrays = lambda *_: 1.0

    game = designer.RoutingGame(grid_links(np.ones((3, 3), bool)), [0, 2], [8, 6])
    b = np.random.default_rng(0).uniform(0.2, 1, game.num_links)
    expected = reference.qp_minimum(
        game, b, sparse.identity(b.size * game.num_agents, format="csr")
    )
    flows = designer.solve_nash(game, designer.Costs(b, OwnFlow())).flows
    assert flows == pytest.approx(expected, abs=1e-5) and (flows % 1).any()
