"""One-trip designs are lean, and their reports say what is left off the timetable."""

from dataclasses import replace

import networkx as nx
import numpy as np
import pytest

import designer
import gridroute_env as gr
from designer.equilibria import optimum
from designer.methods import lean
from designer.methods.auto import schedule
from designer.methods.rival_program import RivalProgram


def routes_by_networkx(design):
    game, graph = design.scenario.game, nx.DiGraph()
    graph.add_weighted_edges_from(zip(*game.links.T.tolist(), design.costs.b, strict=True))
    trips = zip(game.origins.tolist(), game.destinations.tolist(), strict=True)
    return game.route_flows([nx.shortest_path(graph, *trip, "weight") for trip in trips])


def test_trimming_keeps_the_routes_and_changes_less(warehouse):
    full, b = gr.design_scenario("warehouse", lean=False), warehouse.costs.b
    flows = routes_by_networkx(warehouse)
    assert np.array_equal(flows, full.after.flows) and np.array_equal(flows, warehouse.after.flows)
    assert (b - 1).sum() < (full.costs.b - 1).sum() and (b == 1).mean() > 0.5
    assert warehouse.after.margins.min() >= 0.01
    assert warehouse.report["links_changed"] == (b > 1.05).mean() <= 0.05
    assert warehouse.report["toll"] == pytest.approx((flows @ b).sum() / flows.sum() - 1)
    assert 0 < warehouse.report["toll"] <= 0.04


@pytest.mark.parametrize("limits", [{"_SMALL_GAME": 0}, {"_SMALL_GAME": 0, "_LARGE_GAME": 0}])
def test_the_forms_for_larger_games_keep_the_routes_too(monkeypatch, limits):
    whole = gr.design_scenario("rooms", "lanes", lean=False, max_iterations=20)
    for name, value in limits.items():
        monkeypatch.setattr(lean, name, value)
    design = gr.design_scenario("rooms", "lanes", max_iterations=20)
    assert np.array_equal(routes_by_networkx(design), whole.after.flows) and design.converged
    assert design.report["links_changed"] < whole.report["links_changed"] / 2


def test_if_trimming_fails_the_design_stays_and_says_so(monkeypatch):
    monkeypatch.setattr(RivalProgram, "solve", lambda *_: None)
    design = gr.design_scenario("paper-3x3", "collisions")
    assert design.converged and design.report["after"]["collisions"] == 0
    assert "untrimmed" in design.message


def test_the_report_is_honest_about_delays_and_other_trips(warehouse):
    after = warehouse.report["after"]
    env = gr.parallel_env(warehouse, delay=0.1, observation="position")
    policy = gr.EquilibriumPolicy(env, 0, warehouse.after)
    late = [gr.rollout(env, policy, seed).metrics["collisions"] for seed in range(30)]
    assert after["collisions"] == 0 and after["collisions_delayed"] == pytest.approx(
        np.mean(late), rel=0.25
    )
    assert after["collisions_other_trips"] > 30 and "--fleet" in warehouse.report["notes"][0]
    assert "moves late" in str(warehouse) and not gr.solve_scenario("paper-3x3").report["notes"]


@pytest.mark.parametrize("prices", ["shared", "per-agent"])
def test_annealing_keeps_to_bounds_and_frozen_links(prices):
    scenario = gr.random_scenario(gr.generate_map("random", 8, 8), 12, seed=2)
    game, frozen = scenario.game, np.arange(scenario.grid.num_links) % 7 == 0
    options = {"price_bounds": (1, 2.5), "prices": prices, "frozen": frozen, "lean": False}
    result = designer.design(game, designer.Collisions(game), **options)
    b = result.costs.b
    assert result.value < result.history[0] / 4 and (b[..., frozen] == 1).all()
    assert b.min() >= 1 and b.max() <= 2.5


def test_proximal_steps_reach_the_social_optimum(monkeypatch):
    scenario = replace(
        gr.random_scenario(gr.Grid(np.ones((6, 6), bool)), 8), congestion=1, head_on=0.3
    )
    best = designer.social_optimum(scenario.game, scenario.costs)
    direct = best.total_cost
    assert scenario.costs.agent_costs(best.flows).sum() == pytest.approx(direct)
    monkeypatch.setattr(optimum, "_LARGE_GAME", 0)
    stepped = designer.social_optimum(scenario.game, scenario.costs).total_cost
    assert stepped == pytest.approx(direct, rel=1e-5)


def test_balanced_tolls_close_most_of_the_gap(monkeypatch):
    monkeypatch.setattr(schedule, "_SMALL_GAME", 0)
    design = gr.design_scenario("tunnel", max_iterations=10)
    assert design.report["gap_closed"] >= 0.94 and len(design.history) < 10
