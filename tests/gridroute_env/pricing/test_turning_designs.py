"""Designs for robots that turn."""

from dataclasses import replace

import networkx as nx
import numpy as np
import pytest

import gridroute_env as gr
from gridroute_env.pricing import throughput
from gridroute_env.pricing.priced_links import PricedLinks

GRID = gr.Grid(np.array([[c == "." for c in row] for row in "..... .#... ...#. .....".split()]))
STEPS = [(0, 1), (1, 0), (0, -1), (-1, 0)]
QUICK = {"policy": "lookahead@2", "effort": 0.005}


def fleet(robots=8, **options):
    return gr.random_scenario(GRID, robots, fleet=gr.Fleet(turning=True, **options))


def test_sharp_loads_are_those_of_the_cheapest_routes_by_cell_and_heading():
    ends = (0, 0), (3, 3)
    demand = PricedLinks(fleet(2, stops=[[ends[0]], [ends[1]]])).demand()
    prices = np.random.default_rng(0).uniform(1, 3, demand.num_links)
    graph = nx.DiGraph()
    for node, cell in enumerate(map(tuple, GRID.cells.tolist())):
        for heading, step in enumerate(STEPS):
            for turn in (1, 3):
                graph.add_edge(
                    (cell, heading), (cell, (heading + turn) % 4), link=GRID.num_links + node
                )
            ahead = cell[0] + step[0], cell[1] + step[1]
            if list(ahead) in GRID.cells.tolist():
                graph.add_edge((cell, heading), (ahead, heading), link=GRID.link(cell, ahead))
    expected = np.zeros(demand.num_links)
    for start, goal in (ends, ends[::-1]):
        for heading in range(4):
            costs, ways = nx.single_source_dijkstra(
                graph, (start, heading), weight=lambda a, b, edge: prices[edge["link"]]
            )
            way = ways[min(((goal, k) for k in range(4)), key=costs.get)]
            for move in nx.utils.pairwise(way):
                expected[graph.edges[move]["link"]] += demand.rate / 8
    assert demand.loads(prices, 1e-4) == pytest.approx(expected, abs=1e-6)


def test_the_gradient_through_headings_matches_finite_differences():
    demand, random = PricedLinks(fleet()).demand(), np.random.default_rng(1)
    prices, slope, direction = random.uniform(1, 3, (3, demand.num_links))
    up, down = (slope @ demand.loads(prices + h * direction, 0.5) for h in (1e-7, -1e-7))
    exact = demand.gradient(prices, 0.5, slope) @ direction
    assert exact == pytest.approx((up - down) / 2e-7, rel=1e-4)


def test_turns_are_priced_within_the_bounds_and_callers_see_only_real_links():
    class Squares:
        def value(self, loads):
            return loads @ loads

        def gradient(self, loads):
            assert loads.shape == (GRID.num_links,)
            return 2 * loads

    told = []
    settings = {"price_bounds": (0.5, 6), "frozen": [(0, 0, 0, 1)], "callback": told.append}
    costs = gr.design_scenario(fleet(), objective=Squares(), **QUICK, **settings).costs
    assert costs.b[GRID.link((0, 0), (0, 1))] == 1
    for one in [costs, *(progress.costs for progress in told)]:
        assert one.b.shape == (GRID.num_links,) and one.turns.shape == (len(GRID.cells),)
        prices = np.concatenate([one.b, one.waits, one.turns])
        assert prices.min() >= 0.5 and prices.max() <= 6
    assert any(np.ptp(progress.costs.turns) > 0 for progress in told)


def arguments_for(scenario):
    settings = replace(throughput.resolved(scenario), policy="lookahead")
    return throughput.design_arguments(PricedLinks(scenario), settings, throughput.Cancellation())


def test_only_robots_that_turn_get_even_waits():
    assert arguments_for(fleet())["finish"]
    assert arguments_for(gr.random_scenario(GRID, 8, fleet=gr.Fleet()))["finish"] is None


@pytest.mark.parametrize(("robots", "contrasts", "workers"), [(1000, 2, 4), (10_000, 0, 1)])
def test_a_huge_fleet_keeps_its_lanes_and_is_judged_in_one_thread(
    robots, contrasts, workers, monkeypatch
):
    monkeypatch.setattr("gridroute_env.runs.budget.cores", lambda: 4)
    for module in ("runs.budget", "sim.guidance", "grids.limits"):
        monkeypatch.setattr(f"gridroute_env.{module}.free_memory", lambda: 64e9)
    grid = gr.Grid(np.ones((160, 160), bool))
    arguments = arguments_for(gr.random_scenario(grid, robots, fleet=gr.Fleet(turning=True)))
    assert (len(arguments["contrasts"]), arguments["workers"]) == (contrasts, workers)


@pytest.mark.slow
def test_the_built_in_scenario_gains_two_fifths():
    design = gr.design_scenario("turning")
    flat, designed = (gr.simulate(one, runs=2).throughput for one in ("turning", design))
    assert designed > 1.4 * flat
