"""The design methods and the objectives."""

import csv
from dataclasses import replace

import networkx as nx
import numpy as np
import pytest
from scipy.optimize import linprog

import designer
import gridroute_env as gr
from designer import Costs, InputError, MatchFlows, RoutingGame

import reference
from random_games import grid_links, random_game

OPEN = RoutingGame(grid_links(np.ones((3, 3), bool)), [3, 3], [5, 5])
OVER, UNDER = [3, 0, 1, 2, 5], [3, 6, 7, 8, 5]


def random_routes(rng, game):
    """Winding routes: the cheapest under prices that span many orders of magnitude."""
    return designer.solve_nash(game, Costs(np.exp(3 * rng.normal(size=game.shape)))).flows


@pytest.mark.slow
def test_auto_reaches_random_routes_at_any_scale():
    reached = 0
    for seed in range(100):
        rng = np.random.default_rng(seed)
        game = random_game(rng, size=12, agents=6)
        target, scale = random_routes(rng, game), 10 ** rng.uniform(-6, 6)
        limits = {"price_bounds": (0, scale), "interaction_budget": 5 * scale * (seed % 2)}
        result = designer.design(game, MatchFlows(target), Costs(scale), **limits)
        exact = np.abs(result.equilibrium.flows - target).max() < 1e-9
        assert result.converged <= exact
        reached += result.converged and result.equilibrium.margins.min() > 1e-6 * scale
    assert reached >= 99


def test_a_tie_with_the_desired_route_is_broken_and_free_agents_are_left_alone():
    game = RoutingGame(OPEN.links, [0, 2], [8, 6])
    result = designer.design(game, MatchFlows(game.route_flows([[0, 1, 2, 5, 8], None])))
    assert result.converged and result.equilibrium.margins[0] > 0.1
    assert (result.costs.b[1] == 1).all()


def test_c_alone_can_do_it_when_prices_are_frozen():
    scenario = gr.load_scenario("paper-3x3")
    limits = {"frozen": np.ones(24, bool), "interaction_budget": 2.0}
    result = designer.design(scenario.game, MatchFlows(scenario.target), scenario.costs, **limits)
    assert (result.costs.b == 0.1).all() and result.value < 0.1 * result.history[0]


def test_a_users_own_psi():
    class AvoidTheCentre:
        into = OPEN.heads == 4

        def value(self, flows):
            return flows[:, self.into].sum()

        def gradient(self, flows):
            return np.broadcast_to(self.into, flows.shape)

    result = designer.design(OPEN, AvoidTheCentre(), price_bounds=(1, 4), prices="shared")
    assert result.history[0] == 2 and result.value == 0 and result.converged
    with pytest.raises(InputError, match="gradient"):
        designer.design(OPEN, object())


@pytest.mark.parametrize("name", ["lanes", "total-cost", "length", "routes"])
def test_objective_gradients_agree_with_finite_differences(name):
    rng = np.random.default_rng(0)
    costs = Costs(rng.random(OPEN.shape), designer.LinkLoad(OPEN, 0.7, 0.3))
    psi = {
        "lanes": designer.Lanes(OPEN),
        "total-cost": designer.TotalCost(OPEN, costs),
        "length": 2 * designer.ExtraLength(OPEN) + designer.Lanes(OPEN),
        "routes": MatchFlows(OPEN.route_flows([OVER, None])),
    }[name]
    x, along = rng.uniform(0.1, 1, (2, *OPEN.shape))
    change = psi.value(x + 1e-6 * along) - psi.value(x - 1e-6 * along)
    assert change / 2e-6 == pytest.approx(np.sum(psi.gradient(x) * along), rel=1e-6)


def test_expected_collisions_agree_with_rollouts():
    scenario = gr.random_scenario(gr.Grid(np.ones((5, 5), bool)), 10)
    env = gr.parallel_env(scenario)
    policy = gr.EquilibriumPolicy(env, seed=0)
    counts = [gr.rollout(env, policy).metrics["collisions"] for _ in range(600)]
    expected = designer.Collisions(scenario.game).value(policy.equilibrium.flows)
    assert abs(np.mean(counts) - expected) < 4 * np.std(counts) / np.sqrt(600) < expected / 5


@pytest.mark.parametrize("prices", ["shared", "per-agent"])
@pytest.mark.parametrize("seed", range(3))
def test_collisions_go_on_generated_maps(prices, seed):
    scenario = gr.random_scenario(gr.generate_map("random", 14, 14, seed), 20, seed)
    design = gr.design_scenario(scenario, prices=prices)
    before, after = design.report["before"], design.report["after"]
    assert before["collisions_range"][0] < before["collisions"] < before["collisions_range"][1]
    assert after["collisions"] == 0 and design.converged and after["margin"] > 1e-5
    assert design.costs.b.ndim == (1 if prices == "shared" else 2)
    assert design.costs.b.min() >= 1 and design.costs.b.max() <= 4


def test_anyones_shortest_paths_on_prices_csv_give_our_routes(warehouse, tmp_path):
    gr.write_results(warehouse, tmp_path, media=False)
    with (tmp_path / "prices.csv").open() as file:
        rows = list(csv.reader(file))[1:]
    scenario, rng = warehouse.scenario, np.random.default_rng(0)
    played = gr.rollout(gr.parallel_env(scenario, warehouse.costs)).positions
    for _ in range(5):
        graph = nx.DiGraph()
        for _, *ends, price in rows:
            a, b, c, d = map(int, ends)
            graph.add_edge((a, b), (c, d), weight=float(price) + rng.choice([-1e-6, 1e-6]))
        for agent, trip in enumerate(zip(scenario.starts, scenario.goals, strict=True)):
            path = nx.dijkstra_path(graph, *map(tuple, trip))
            assert np.array_equal(played[: len(path), agent], path)


def test_lanes_and_sums_of_objectives():
    lanes = gr.design_scenario("random", "lanes").report
    assert lanes["after"]["opposing_traffic"] <= 0.03 * lanes["before"]["opposing_traffic"]
    both = gr.design_scenario("random", "collisions + 0.5*lanes").report
    for metric in ("collisions", "opposing_traffic"):
        assert both["after"][metric] < 0.2 * both["before"][metric]


@pytest.mark.slow
def test_tolls_close_the_gap_to_the_social_optimum():
    design = gr.design_scenario("tunnel")
    report = design.report
    scenario = design.scenario
    least = reference.least_tolls(scenario.game, scenario.costs, design.after.flows, 3)
    assert (design.costs.b - 1).sum() == pytest.approx(least, rel=0.01)
    assert report["before"]["total_cost"] > 1.1 * report["social_optimum"]
    assert report["gap_closed"] >= 0.9
    assert report["after"]["paid_cost"] > report["after"]["total_cost"]


def test_a_design_is_never_worse_than_its_start():
    corridor = gr.Scenario(".....", [(0, 0), (0, 4)], [(0, 4), (0, 0)])
    design = gr.design_scenario(corridor)
    assert not design.converged and design.report["after"]["collisions"] == 1
    wild = gr.design_scenario("maze", step_size=50.0, max_iterations=3)
    psi = designer.Collisions(wild.scenario.game)
    assert max(wild.history) > wild.history[0]
    assert psi.value(wild.after.flows) <= psi.value(wild.before.flows)


def test_frozen_links_keep_their_price():
    scenario = gr.load_scenario("maze")
    ends = scenario.grid.cells[scenario.grid.links].reshape(-1, 4)
    design = gr.design_scenario(scenario, frozen=ends[::3].tolist())
    assert (design.costs.b[::3] == 1).all() and (design.costs.b != 1).any()


@pytest.mark.parametrize("prices", ["shared", "per-agent"])
@pytest.mark.parametrize("seed", range(6))
def test_least_change_agrees_with_an_lp_over_all_paths(prices, seed):
    rng = np.random.default_rng(seed)
    game = random_game(rng, size=4, agents=3, one_way=0.05)
    hidden = np.exp(2 * rng.normal(size=game.num_links if prices == "shared" else game.shape))
    target = designer.solve_nash(game, Costs(hidden)).flows
    options = {"method": "least-change", "prices": prices, "margin": 0.05}
    result = designer.design(game, MatchFlows(target), **options)
    assert result.converged and result.equilibrium.margins.min() >= 0.05 - 1e-9
    assert np.array_equal(result.equilibrium.flows, target)

    rows = []
    for i, trip in enumerate(zip(game.origins, game.destinations, strict=True)):
        for path in nx.all_simple_paths(reference.digraph(game), *trip):
            row = np.zeros(game.shape)
            row[i] = game.route_flows([path if k == i else None for k in range(len(row))])[i]
            row[i] -= target[i]
            rows += [row.sum(axis=0) if prices == "shared" else row.ravel()] if row.any() else []
    A = np.reshape(rows, (-1, hidden.size))
    bounds = [(0, None)] * hidden.size + [(0, 1 - 1e-3)] * hidden.size  # No link is made free.
    best = linprog(
        np.ones(2 * hidden.size), np.hstack([-A, A]), A.sum(axis=1) - 0.05, bounds=bounds
    )
    assert np.abs(result.costs.b - 1).sum() == pytest.approx(best.fun, abs=1e-7)


def test_conflicting_routes_are_named():
    game = RoutingGame(OPEN.links, [3, 0, 3], [5, 1, 5])
    psi = MatchFlows(game.route_flows([OVER, [0, 1], UNDER]))
    with pytest.raises(designer.ConflictError, match="agent 0, agent 2") as caught:
        designer.design(game, psi, prices="shared", method="least-change")
    assert caught.value.agents == (0, 2)
    auto = designer.design(game, psi, prices="shared")
    assert not auto.converged and "agent 0, agent 2" in auto.message
    with pytest.raises(designer.ConflictError, match="agent 0"):
        designer.design(game, psi, price_bounds=(0.9, 1), method="least-change")


def test_shared_prices_steer_routes_under_congestion():
    scenario = replace(gr.load_scenario("paper-5x5"), congestion=0.001, head_on=0.001)
    for method in ("auto", "least-change"):
        design = gr.design_scenario(scenario, prices="shared", price_bounds=(0, 1), method=method)
        assert design.converged and design.report["after"]["on_route"] == 4


def test_a_stated_margin_is_met_or_reported():
    assert gr.design_scenario("paper-3x3", margin=0.15).after.margins.min() >= 0.15
    missed = gr.design_scenario("paper-3x3", margin=5.0, interaction_budget=0)
    assert not missed.converged and "margin" in missed.message


@pytest.mark.parametrize(
    ("name", "settings", "stops"),
    [
        ("rooms", {}, [3, 25]),
        pytest.param("warehouse", {}, [33], marks=pytest.mark.slow),
        ("paper-5x5", {"method": "paper", "tolerance": 0, "max_iterations": 6}, [2]),
        pytest.param("tunnel", {"max_iterations": 25}, [13], marks=pytest.mark.slow),
    ],
)
def test_a_resumed_design_is_the_uninterrupted_one(tmp_path, name, settings, stops):
    whole, file = gr.design_scenario(name, **settings), tmp_path / "checkpoint.npz"
    for stop in stops:
        halt = lambda progress, stop=stop: progress.iteration >= stop  # noqa: E731
        assert (
            "request"
            in gr.design_scenario(name, callback=halt, checkpoint=file, **settings).message
        )
    seen = []
    resumed = gr.design_scenario(name, checkpoint=file, callback=seen.append, **settings)
    assert 0 < seen[0].iteration <= stops[-1]
    assert np.array_equal(resumed.costs.b, whole.costs.b) and resumed.history == whole.history
    with pytest.raises(InputError, match="another scenario, seed or settings"):
        gr.design_scenario(name, seed=1, checkpoint=file, **settings)


def test_detours_on_a_public_map(shared):
    design = gr.design_scenario(shared / "scenarios/detours.toml")
    assert design.converged and design.report["after"]["on_route"] == 10
    assert design.costs.C[0].norm > 0


def test_least_change_counts_on_the_free_agents_reply_and_claims_no_more():
    # The free agent's reply leaves 1/4 on the route, whose links then need a cut of 1.5 × 0.6.
    pair = gr.Scenario("..\n..", [(0, 0)] * 2, [(1, 1)] * 2, ["RD", None], congestion=0.6)
    design = gr.design_scenario(pair, method="least-change", margin=0.01)
    assert design.converged and (1 - design.costs.b).sum() == pytest.approx(2 * 0.9 + 0.01)
    # At 0.7 no such cut fits the bounds, but repricing the free agent still works.
    pair = replace(pair, congestion=0.7)
    assert "unless free agents move" in gr.design_scenario(pair, method="least-change").message
    assert gr.design_scenario(pair, interaction_budget=0).converged


def test_bounds_that_decide_the_result_are_named():
    one = gr.Scenario("...\n...", [(0, 0)], [(0, 2)])
    way_round = [(0, 0, 1, 0), (1, 0, 1, 1), (1, 1, 1, 2), (1, 2, 0, 2)]
    worse = gr.design_scenario(one, "total-cost", price_bounds=(5, 6), frozen=way_round)
    assert not worse.converged and "worse than the start" in worse.message
    assert worse.report["after"]["total_cost"] == 4 and worse.report["gap_closed"] == 0
    stuck = gr.design_scenario(replace(one, base=0, congestion=1), "total-cost")
    assert "let no price move" in stuck.message


def test_the_reported_margin_is_the_least_of_all_whom_the_objective_steers():
    two = gr.Scenario("...\n...\n...", [(0, 0), (2, 0)], [(0, 1), (1, 2)], np.array(["R", None]))
    after = gr.design_scenario(two, "collisions").report["after"]
    assert after["margin"] == after["margins"][1] < after["margins"][0]
    after = gr.design_scenario(two, "routes").report["after"]
    assert after["margin"] == after["margins"][0] > after["margins"][1]


def test_the_papers_method_stops_neither_below_zero_nor_outside_the_bounds():
    class Negative:
        def value(self, flows):
            return -flows.sum()

        def gradient(self, flows):
            return -np.ones_like(flows)

    assert len(designer.design(OPEN, Negative(), method="paper", max_iterations=2).history) == 3
    straight = MatchFlows(OPEN.route_flows([[3, 4, 5]] * 2))
    assert designer.design(OPEN, straight, method="paper", price_bounds=(2, 3)).costs.b.min() >= 2


@pytest.mark.parametrize(
    "setting", [{"policy": "plain"}, {"delay": 0.0}, {"effort": 2}, {"objective": "throughput"}]
)
def test_a_fleets_settings_are_refused_for_one_trip(setting):
    with pytest.raises(InputError, match=f"{next(iter(setting))}.* is for a fleet.*--fleet N"):
        gr.design_scenario("paper-3x3", **setting)
