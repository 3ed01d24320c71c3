"""Equilibria and gradients on seeded random games, against independent solvers."""

import pickle

import networkx as nx
import numpy as np
import pytest
from scipy import sparse

import designer
from designer import Costs, InputError, RoutingGame

import reference
from random_games import KINDS, grid_links, random_costs, random_game, random_low_rank
from stress import outcome

SQUARE = RoutingGame(grid_links(np.ones((2, 2), bool)), [0, 3], [3, 0])


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("seed", range(5))
def test_exact_equilibrium_agrees_with_a_qp_solver(kind, seed):
    rng = np.random.default_rng(seed)
    game = random_game(rng)
    costs = random_costs(rng, game, kind).for_game(game)
    ours, dense = designer.solve_nash(game, costs), costs.dense_interaction()
    theirs = reference.qp_equilibrium(game, costs.b, dense)
    assert ours.gap <= 1e-8
    # Equilibria of a monotone game may differ, but only along the null space of C + Cᵀ.
    difference = (ours.flows - theirs).ravel()
    assert np.abs((dense + dense.T) @ difference).max() < 1e-4
    if kind in ("none", "dense"):
        assert np.abs(difference).max() < 1e-4
    assert reference.best_gains(game, costs.marginal(ours.flows), ours.flows, 1e-10).max() < 1e-7
    expected = [reference.agent_cost(costs.b, dense, ours.flows, i) for i in range(len(theirs))]
    assert ours.agent_costs == pytest.approx(expected, abs=1e-10)


@pytest.mark.parametrize("seed", range(3))
def test_pruning_does_not_change_the_answer(seed):
    rng = np.random.default_rng(seed)
    game = RoutingGame(grid_links(np.ones((12, 12), bool)), *rng.integers(144, size=(2, 6)))
    costs = Costs(rng.uniform(0.5, 1, game.num_links), designer.LinkLoad(game, 1.0, 0.5))
    whole = reference.qp_minimum(game, costs.b, reference.load_matrix(game, 1.0, 0.5))
    assert np.abs(designer.solve_nash(game, costs).flows - whole).max() < 1e-4


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("seed", range(3))
def test_gradients_agree_with_finite_differences(kind, seed):
    rng = np.random.default_rng(seed)
    game = random_game(rng)
    costs = random_costs(rng, game, kind).for_game(game)
    weights, along = rng.normal(size=(2, *game.shape))
    smooth = designer.solve_smooth(game, costs, 0.2)
    gradient, size = smooth.price_gradient(weights), 1e-5

    def psi(b, C):
        return np.sum(weights * designer.solve_smooth(game, Costs(b, C), 0.2).flows)

    change = psi(costs.b + size * along, costs.C) - psi(costs.b - size * along, costs.C)
    assert change / (2 * size) == pytest.approx(np.sum(gradient * along), rel=1e-4, abs=1e-6)

    turn = random_low_rank(rng, game, symmetric=0.0)
    ends = [[*(costs.C or ()), designer.LowRank(turn.basis, k * turn.core)] for k in (size, -size)]
    slope = np.outer(gradient, smooth.flows) * Costs(0, turn).for_game(game).dense_interaction()
    change = psi(costs.b, ends[0]) - psi(costs.b, ends[1])
    assert change / (2 * size) == pytest.approx(slope.sum(), rel=1e-4, abs=1e-6)


def test_gradient_vanishes_where_the_jacobian_is_singular():
    costs = Costs(np.random.default_rng(0).uniform(1, 2, SQUARE.shape))
    smooth = designer.solve_smooth(SQUARE, costs, 1e-6)
    assert (smooth.flows == 0).any()
    assert np.abs(smooth.price_gradient(np.arange(16.0).reshape(2, 8))).max() < 1e-3


@pytest.mark.parametrize("seed", range(6))
def test_low_rank_steps_agree_with_the_dense_algorithm(seed):
    rng = np.random.default_rng(seed)
    game = random_game(rng)
    target = designer.solve_nash(game, Costs(rng.random(game.shape))).flows
    budget = [0.02, 0.5][seed % 2]
    dense = reference.DenseAlgorithm(game, target, 0.1, 0.05, 0.02, (0, 0.1), budget)
    for _ in range(5):
        dense.step()
    options = {"smoothing": 0.05, "step_size": 0.02, "max_iterations": 5, "tolerance": 0}
    limits = {"price_bounds": (0, 0.1), "interaction_budget": budget, "method": "paper"}
    ours = designer.design(game, designer.MatchFlows(target), Costs(0.1), **limits, **options).costs
    assert np.abs(ours.b.ravel() - dense.b).max() < 1e-7
    assert np.abs(ours.dense_interaction() - dense.C).max() < 1e-7


@pytest.mark.parametrize(
    "first", [0, 20, 40, *(pytest.param(k, marks=pytest.mark.slow) for k in range(60, 200, 20))]
)
def test_awkward_games_end_certified_or_in_a_named_error(first):
    outcomes = [outcome(seed) for seed in range(first, first + 20)]
    assert outcomes.count("certified") >= 15


def test_widening_ends_where_a_cycle_is_negative_only_by_a_hair():
    assert outcome(7520) == "certified"


@pytest.mark.parametrize("seed", [2082, 2223, 5258])
def test_a_sparse_c_that_defeats_gmres_is_still_solved(seed):
    assert outcome(seed) == "certified"


def test_ties_are_split_evenly_and_samples_follow_the_flow():
    game = RoutingGame(grid_links(np.ones((3, 3), bool)), [0], [8])
    equilibrium = designer.solve_nash(game, Costs(1.0))
    paths = [*nx.all_shortest_paths(reference.digraph(game), 0, 8)]
    assert np.allclose(equilibrium.flows, np.mean([game.route_flows([p]) for p in paths], axis=0))
    assert equilibrium.margins[0] == 0
    rng = np.random.default_rng(0)
    links = np.concatenate([equilibrium.sample_routes(rng)[0] for _ in range(4000)])
    assert np.abs(np.bincount(links, minlength=24) / 4000 - equilibrium.flows[0]).max() < 0.03


@pytest.mark.parametrize("seed", range(8))
def test_margins_agree_with_enumeration(seed):
    rng = np.random.default_rng(seed)
    game = random_game(rng)
    costs = random_costs(rng, game, "none")
    for i, margin in enumerate(designer.solve_nash(game, costs).margins):
        graph = reference.digraph(game, costs.b[i])
        paths = nx.all_simple_paths(graph, game.origins[i], game.destinations[i])
        best, second, *_ = [
            *sorted(nx.path_weight(graph, path, "weight") for path in paths),
            np.inf,
        ]
        assert margin == pytest.approx(second - best)


def test_the_certificate_rejects_what_is_no_equilibrium():
    costs = Costs(np.arange(1.0, 9))
    flows = designer.solve_nash(SQUARE, costs).flows
    assert designer.nash_gap(SQUARE, costs, flows) < 1e-12
    assert designer.nash_gap(SQUARE, costs, SQUARE.route_flows([[0, 2, 3], [3, 1, 0]])) > 0.1
    assert designer.nash_gap(SQUARE, costs, flows / 2) == np.inf


def test_negative_links_are_used_and_negative_loops_refused():
    game = RoutingGame([(0, 1), (0, 2), (2, 1), (1, 2)], [0], [1])
    assert designer.solve_nash(game, Costs([1, 3, -2.5, 3])).flows.tolist() == [[0, 1, 1, 0]]
    with pytest.raises(designer.UnboundedError, match="agent 0"):
        designer.solve_nash(game, Costs([1, 3, -2.5, 2]))


def test_social_optimum_agrees_with_a_qp_solver():
    game = RoutingGame(grid_links(np.ones((4, 5), bool)), [0, 1, 19, 5], [19, 18, 0, 9])
    C = reference.load_matrix(game, 0.8, 0.4)
    total = 2 * C - 1.6 * sparse.identity(C.shape[0])
    x = reference.qp_minimum(game, 1.0, sparse.csr_array(total)).ravel()
    optimum = designer.social_optimum(game, Costs(1.0, designer.LinkLoad(game, 0.8, 0.4)))
    assert optimum.total_cost == pytest.approx(x.sum() + x @ total @ x / 2, rel=1e-6)


def skewed_block():
    C = np.zeros((16, 16))
    C[8, 9], C[9, 8] = 1, -1
    return C


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: Costs([1, np.nan]), r"prices b\[1\] is NaN"),
        (lambda: Costs("cheap"), "prices b"),
        (lambda: Costs(np.ones(3)), r"prices b has shape \(3,\)"),
        (lambda: Costs(1, np.eye(3)), r"C has shape \(3, 3\)"),
        (lambda: Costs(1, -np.eye(16)), "positive semidefinite"),
        (lambda: Costs(1, sparse.csr_array(np.eye(16, k=8))), "positive semidefinite"),
        (lambda: Costs(1, skewed_block()), "agent 1's own block"),
        (lambda: Costs(1, designer.LinkLoad(SQUARE, 1, 2)), "head_on"),
        (lambda: RoutingGame([(0, 1)], [0, 1], [1, 0]), "agent 1 cannot reach"),
        (lambda: RoutingGame([(0, 1, 2)], [0], [1]), "links must have shape"),
        (lambda: SQUARE.route_flows([[0, 3], None]), "agent 0's route"),
    ],
)
def test_bad_input_is_named_in_one_line(make, words):
    with pytest.raises(InputError, match=words) as caught:
        designer.solve_nash(SQUARE, make())
    assert "\n" not in str(caught.value)


def test_games_and_costs_are_immutable_even_after_pickling():
    prices = np.ones(8)
    costs = pickle.loads(pickle.dumps(Costs(prices)))
    prices[0] = 5
    assert costs.b[0] == 1
    with pytest.raises(ValueError, match="read-only"):
        costs.b[0] = 2
    with pytest.raises(AttributeError, match="immutable"):
        SQUARE.links = None


def test_networkx_digraphs_convert():
    graph = nx.DiGraph([("a", "b"), ("b", "c"), ("a", "c")])
    game = RoutingGame.from_networkx(graph, [("a", "c"), ("b", "b")])
    flows = designer.solve_nash(game, Costs([1, 5, 1])).flows
    assert dict(zip(graph.edges, flows[0], strict=True)) == {
        ("a", "b"): 1,
        ("a", "c"): 0,
        ("b", "c"): 1,
    }
    assert not flows[1].any()
