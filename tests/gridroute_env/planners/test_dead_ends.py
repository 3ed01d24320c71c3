"""Prices that keep the plain rule from locking up."""

import networkx as nx
import numpy as np
import pytest

import gridroute_env as gr
from designer import Costs
from gridroute_env.planners.dead_end_prices import prices_for_dead_ends
from gridroute_env.sim.motion import motion_on

# Two dead ends of one cell at the top, and one of two cells at the bottom.
FLOOR = gr.Grid(
    np.array(
        [
            [c == "." for c in row]
            for row in "#.###.# ....... ....... ....... ###.### ###.###".split()
        ]
    )
)
EVERYWHERE, FREE = np.arange(len(FLOOR.cells)), np.ones(FLOOR.num_links, bool)


def cells(nodes):
    return sorted(FLOOR.cells[nodes].tolist())


def test_dead_ends_are_told_apart_and_count_only_if_they_hold_a_stop():
    found = prices_for_dead_ends(motion_on(FLOOR), EVERYWHERE, FREE, (1, 100))
    assert cells([end for _, end in found.shallow]) == [[0, 1], [0, 5]]
    assert cells(found.deep) == [[3, 3]]
    found = prices_for_dead_ends(
        motion_on(FLOOR), FLOOR.node(np.array([(5, 3), (2, 2)])), FREE, (1, 100)
    )
    assert (found.shallow, cells(found.deep)) == ([], [[3, 3]])
    assert (
        prices_for_dead_ends(motion_on(FLOOR), FLOOR.node(np.array([(2, 2)])), FREE, (1, 100))
        is None
    )
    corridor = gr.Grid(np.ones((1, 4), bool))
    assert (
        prices_for_dead_ends(motion_on(corridor), np.arange(4), np.ones(6, bool), (1, 100)) is None
    )


@pytest.mark.parametrize("seed", range(10))
def test_a_robot_that_cannot_enter_a_dead_end_goes_round_the_block(seed):
    random, found = (
        np.random.default_rng(seed),
        prices_for_dead_ends(motion_on(FLOOR), EVERYWHERE, FREE, (1, 100)),
    )
    costs = found(Costs(random.uniform(3, 20, len(FREE)), waits=np.full(len(EVERYWHERE), 5.0)))
    graph = nx.DiGraph()
    graph.add_weighted_edges_from(zip(*FLOOR.links.T.tolist(), costs.b, strict=True))
    for mouth, end in found.shallow:
        to_go, ways = nx.single_source_dijkstra(graph.reverse(), end)
        offers = {k: graph[mouth][k]["weight"] + to_go[k] for k in graph[mouth] if k != end}
        offers[mouth] = costs.waits[mouth] + to_go[mouth]
        assert len(ways[min(offers, key=offers.get)]) >= 5  # Stepping back and forth would be 3.


def test_two_robots_lock_up_under_flat_prices_and_not_under_designed_ones():
    scenario = gr.random_scenario(gr.Grid(FLOOR.free[:4]), 2, fleet=gr.Fleet())
    design = gr.design_scenario(scenario, policy="plain", effort=0.02)
    flat, ours = (
        gr.simulate(one, policy="plain", steps=20_000, runs=8).report for one in (scenario, design)
    )
    assert flat["locked_up"] == 8 and ours["locked_up"] == 0 and ours["longest_task"] < 50


def test_narrow_bounds_and_frozen_links_hold_at_dead_ends():
    scenario = gr.random_scenario(FLOOR, 4, fleet=gr.Fleet())
    settings = {"price_bounds": (0.5, 6), "frozen": [(1, 1, 0, 1)], "policy": "plain"}
    costs = gr.design_scenario(scenario, effort=0.01, **settings).costs
    prices = np.append(costs.b, costs.waits)
    assert 0.5 <= prices.min() < prices.max() <= 6 and prices[FLOOR.link((1, 1), (0, 1))] == 1
