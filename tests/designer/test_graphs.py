"""Graphs that are no grids: free links, parallel links, self-loops and named nodes."""

import itertools

import networkx as nx
import numpy as np
import pytest
from scipy import sparse

import designer
from designer import Costs, InputError, LinkLoad, MatchFlows, RoutingGame

import reference
from random_games import KINDS, grid_links, random_costs, random_game, stress_case
from stress import outcome

FREE = RoutingGame([(0, 1), (1, 0), (1, 2), (1, 3), (3, 2)], [0, 0], [2, 2])
PARALLEL = RoutingGame([(0, 1), (0, 1), (1, 0)], [0, 1], [1, 0])


def in_form(form, game, load):
    """The same C as a LinkLoad, a matrix or a low-rank term."""
    dense = Costs(0, load).for_game(game).dense_interaction()
    if form == "low-rank":
        return designer.LowRank(np.eye(len(dense)).reshape(*game.shape, -1), dense)
    return {"load": load, "dense": dense, "sparse": sparse.csr_array(dense)}[form]


@pytest.mark.parametrize("form", ["load", "dense", "sparse", "low-rank"])
def test_free_two_way_links_carry_no_loop(form):
    costs = Costs([0, 0, 2, 1, 1], in_form(form, FREE, LinkLoad(FREE, [0, 0, 0.5, 0.2, 0.2])))
    flows = designer.solve_nash(FREE, costs).flows
    assert flows[:, :2].tolist() == [[1, 0], [1, 0]]
    assert flows[:, 2] == pytest.approx(4 / 9)  # 1.5 x = 1.2 (1 − x)


@pytest.mark.parametrize("seed", range(8))
def test_no_agent_circles_where_many_links_are_free(seed):
    rng = np.random.default_rng(seed)
    game = random_game(rng, size=5, agents=4, one_way=0.05)
    paid = rng.random(game.num_links) < 0.5
    costs = Costs(1.0 * paid, LinkLoad(game, 0.5 * paid)).for_game(game)
    flows = designer.solve_nash(game, costs).flows
    theirs = reference.qp_minimum(game, costs.b, costs.dense_interaction())
    assert np.abs(flows - theirs)[:, paid].max(initial=0) < 1e-4
    for own in (*flows, *designer.social_optimum(game, costs).sparse_flows.toarray()):
        assert nx.is_directed_acyclic_graph(nx.DiGraph(game.links[own > 0].tolist()))


@pytest.mark.parametrize("form", ["load", "dense"])
def test_a_loop_that_pays_stays_beside_one_that_is_free(form):
    game = RoutingGame([(0, 1), (1, 0), (1, 2), (2, 1)], [0], [2])
    costs = Costs([0, 0, -3, -3], in_form(form, game, LinkLoad(game, [0, 0, 0.5, 0.5])))
    assert designer.solve_nash(game, costs).flows[0] == pytest.approx([1, 0, 3.5, 2.5])


def test_a_free_loop_is_cut_to_what_keeps_another_agent_from_circling():
    game, C = RoutingGame([(0, 1), (1, 0)], [0, 0], [1, 1]), np.zeros((4, 4))
    C[3, 1], C[1, 3] = 1, -1  # Agent 0's loop makes agent 1's dearer.
    flows = designer.solve_nash(game, Costs([[0, 0], [0, -2]], C)).flows
    assert flows == pytest.approx(np.array([[3, 2], [1, 0]]))


# The first thirteen have no price above zero, and the rest have prices from 1e-6 to 1e6.
@pytest.mark.parametrize(
    "seed",
    [1159, 1462, 2349, 4249, 5003, 5663, 5764, 6223, 7461, 7471, 7913, 8436, 9939]
    + [3162, 3963, 7237, 8657, 8691, 9167],
)
@pytest.mark.slow
def test_games_whose_equilibria_have_large_circulations_are_solved(seed):
    assert outcome(seed) == "certified"


@pytest.mark.slow
def test_a_large_circulation_is_found_whatever_the_last_digits_of_the_prices():
    game, costs = stress_case(7237)
    for seed in range(8):
        b = costs.b * (1 + 1e-14 * np.random.default_rng(seed).standard_normal(game.shape))
        assert designer.solve_nash(game, Costs(b, costs.terms)).flows.max() > 1e6


@pytest.mark.parametrize("b", [[1, 5, 1], [5, 1, 1], [1, 1, 1]])
def test_parallel_links_hide_no_opposing_traffic(b):
    flows = designer.solve_nash(PARALLEL, Costs(b)).flows
    for psi in (designer.Lanes(PARALLEL), designer.Collisions(PARALLEL)):
        assert psi.value(flows) == pytest.approx(1)
    assert designer.Lanes(PARALLEL).gradient(flows)[0] == pytest.approx([1, 1, 1])
    assert Costs(0, LinkLoad(PARALLEL, 1, 0.5)).marginal(flows)[1, 2] == pytest.approx(2.5)


@pytest.mark.parametrize("seed", range(4))
def test_head_on_costs_between_parallel_links_agree_with_a_qp_solver(seed):
    rng = np.random.default_rng(seed)
    plain = random_game(rng, one_way=0.05)
    links = rng.permutation(np.vstack([plain.links, plain.links[::2], [[0, 0]]]))
    game = RoutingGame(links, plain.origins, plain.destinations)
    against = np.array([[e[0] != e[1] and (e == f[::-1]).all() for f in links] for e in links])
    p, m = game.shape
    C = np.kron(1 - np.eye(p), np.eye(m) + 0.5 * against) + 2 * np.eye(p * m)
    costs = Costs(rng.uniform(0.5, 1, m), LinkLoad(game, 1.0, 0.5)).for_game(game)
    assert np.allclose(costs.dense_interaction(), C)
    theirs = reference.qp_minimum(game, costs.b, C)
    assert np.abs(designer.solve_nash(game, costs).flows - theirs).max() < 1e-4


def test_head_on_costs_that_parallel_links_make_too_large_are_refused():
    C = Costs(0, LinkLoad(PARALLEL, 1, 0.707)).for_game(PARALLEL).dense_interaction()
    assert 0 < np.linalg.eigvalsh(C)[0] < 1e-3
    with pytest.raises(InputError, match=r"parallels allow \(0.7071"):
        LinkLoad(PARALLEL, 1, 0.708)


def test_a_route_over_parallel_links_is_given_by_its_links():
    with pytest.raises(InputError, match=r'parallel links \[0, 1\].*by="links"'):
        PARALLEL.route_flows([[0, 1], None])
    assert PARALLEL.route_flows([None, [1, 0]]).tolist() == [[0, 0, 0], [0, 0, 1]]
    target = PARALLEL.route_flows([[1], [2]], by="links")
    for method in ("auto", "least-change"):
        result = designer.design(PARALLEL, MatchFlows(target), method=method)
        assert result.converged and result.equilibrium.flows.tolist() == [[0, 1, 0], [0, 0, 1]]
    with pytest.raises(InputError, match="agent 0's route must run from node 0 to 1"):
        PARALLEL.route_flows([[0, 1], None], by="links")


@pytest.mark.parametrize("kind", KINDS)
def test_self_loops_agree_with_a_qp_solver_and_the_dense_algorithm(kind):
    rng = np.random.default_rng(1)
    plain = random_game(rng)
    loops = np.repeat(np.arange(plain.num_nodes), 2).reshape(-1, 2)
    game = RoutingGame(np.vstack([loops, plain.links]), plain.origins, plain.destinations)
    costs = random_costs(rng, game, kind).for_game(game)
    C = costs.dense_interaction()
    difference = designer.solve_nash(game, costs).flows - reference.qp_equilibrium(game, costs.b, C)
    assert np.abs((C + C.T) @ difference.ravel() if costs.C else difference).max() < 1e-4
    dense = reference.DenseAlgorithm(game, difference, costs.b, 0.2, 0, (0, 1), 0)
    dense.C = C
    smooth, x = designer.solve_smooth(game, costs, 0.2), dense.smooth()
    assert smooth.flows.ravel()[dense.keep] == pytest.approx(x, abs=1e-7)
    slope = rng.normal(size=game.shape)
    expected = dense.gradient(x, slope.ravel()[dense.keep])
    assert smooth.price_gradient(slope).ravel()[dense.keep] == pytest.approx(expected, abs=1e-6)


def test_free_self_loops_change_nothing_and_negative_ones_are_refused():
    links = grid_links(np.ones((3, 3), bool))
    plain = RoutingGame(links, [0, 8], [8, 0])
    game = RoutingGame([*links, *zip(range(9), range(9), strict=True)], [0, 8], [8, 0])
    b = np.r_[np.ones(24), np.zeros(9)]
    for load in (0, 1):
        flows = designer.solve_nash(game, Costs(b, LinkLoad(game, load * b, load * b))).flows
        expected = designer.solve_nash(plain, Costs(1, LinkLoad(plain, load, load))).flows
        assert np.allclose(flows[:, :24], expected) and not flows[:, 24:].any()
    assert (game.reverse[24:] == -1).all()
    routes = MatchFlows(game.route_flows([[0, 1, 4, 5, 8], None]))
    aims = [(routes, "least-change"), (routes, "auto"), (designer.Collisions(game), "auto")]
    for (psi, method), prices in itertools.product(aims, ["shared", "per-agent"]):
        result = designer.design(game, psi, Costs(b), method=method, prices=prices)
        assert result.converged and result.value == 0
    with pytest.raises(designer.UnboundedError):
        designer.solve_nash(game, Costs(np.where(b, 1, -1)))


def test_networkx_names_and_iterators():
    graph = nx.MultiDiGraph([("home", "mill"), ("mill", "mill"), ("mill", (3, 4))])
    game = RoutingGame.from_networkx(graph, zip(["home", "mill"], [(3, 4)] * 2, strict=True))
    assert game.num_agents == 2 and game.node_names == ("home", "mill", (3, 4))
    routes = iter([["home", "mill", (3, 4)], None])
    assert game.route_flows(routes, by="names")[0].tolist() == [1, 0, 1]
    with pytest.raises(InputError, match="node 'home', from node 'mill'"):
        RoutingGame.from_networkx(graph, iter([("mill", "home")]))
    with pytest.raises(InputError, match=r"no link from node 'home' to \(3, 4\)"):
        game.route_flows([["home", (3, 4)], None], by="names")
    with pytest.raises(InputError, match=r"from node 'home' \(number 0\)"):
        game.route_flows([[1, 2], None])
    for trip in (("home", "inn"), ("home", []), 3):
        with pytest.raises(InputError, match="agent 0: .* is not a pair of nodes"):
            RoutingGame.from_networkx(graph, [trip])


@pytest.mark.parametrize("prices", ["shared", "per-agent"])
def test_least_change_makes_no_link_free(prices):
    game = RoutingGame(grid_links(np.ones((3, 3), bool)), [3], [5])
    psi = MatchFlows(game.route_flows([[3, 0, 1, 2, 5]]))
    limits = {"price_bounds": (0, 1), "prices": prices, "method": "least-change"}
    result = designer.design(game, psi, **limits)
    assert result.converged and result.costs.b.min() >= 1e-3
    assert (1 - result.costs.b).sum() == pytest.approx(2.01)
    # Where only a deeper cut will do, it is made, but still not to zero.
    straight = (game.links == (4, 5)).all(axis=1)
    start = Costs(np.where(straight, 1e-3, 1.0))
    result = designer.design(game, psi, start, margin=0.9995, frozen=straight, **limits)
    assert result.converged and 0 < result.costs.b.min() < 5e-4
