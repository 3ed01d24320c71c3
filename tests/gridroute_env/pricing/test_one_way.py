"""One-way rules: streets, the search, and what becomes of a design of rules."""

import json
from dataclasses import replace
from pathlib import Path

import networkx as nx
import numpy as np
import pytest
from matplotlib.quiver import Quiver

import gridroute_env as gr
from designer import InputError
from gridroute_env.pictures.sheet import Sheet, sheet_figure
from gridroute_env.pricing.streets import streets_of

AISLES = gr.Grid("\n".join([".........", *[".###.###.", "........."] * 3]))


def all_streets(grid):
    return streets_of(grid, *np.ones((2, grid.num_links), bool))


def moves_of(grid):
    return grid.cells[grid.links].reshape(-1, 4)


def is_strongly_connected(grid, forbidden):
    moves = set(map(tuple, moves_of(grid).tolist())) - set(map(tuple, forbidden.tolist()))
    graph = nx.DiGraph([(move[:2], move[2:]) for move in moves])
    return len(graph) == len(grid.cells) and nx.is_strongly_connected(graph)


@pytest.fixture(scope="module")
def design():
    return gr.design_scenario(gr.random_scenario(AISLES, 24, fleet=24), one_way=True, effort=0.04)


def test_a_street_runs_from_junction_to_junction_and_round_bends():
    streets = all_streets(AISLES)
    lengths = streets.total(np.ones(AISLES.num_links), 1)
    assert sorted(lengths) == [2] * 5 + [4] * 4 + [6] * 4


def test_each_lane_of_a_wide_aisle_is_one_street():
    grid = gr.Grid("......\n......")
    street = all_streets(grid).street[
        grid.link([(0, k) for k in range(5)], [(0, k) for k in range(1, 6)])
    ]
    assert len(set(street)) == 1


@pytest.mark.parametrize("seed", range(12))
def test_any_directions_are_mended_so_that_every_cell_stays_reachable(seed):
    whole = gr.generate_map(["random", "maze", "rooms", "warehouse"][seed % 4], 11, 15, seed=seed)
    free = np.zeros(whole.shape, bool)
    free[*whole.cells[whole.mainland].T] = True
    grid = gr.Grid(free)
    streets = all_streets(grid)
    directions = streets.connected(np.random.default_rng(seed).integers(-1, 2, len(streets)))
    assert is_strongly_connected(grid, moves_of(grid)[streets.forbidden(directions)])


def test_rules_help_a_crowded_floor_with_flat_prices(design):
    ruled, unruled = (gr.simulate(one, runs=6, seed=77) for one in (design, design.unruled))
    priced = gr.simulate(design.unruled, design.fixed_costs, runs=6, seed=77)
    gain, full_gain = (one.throughput - unruled.throughput for one in (ruled, priced))
    assert gain > 0.6 * full_gain > 0 and not np.ptp(design.costs.b)
    assert is_strongly_connected(AISLES, design.rules)
    made = np.hstack([np.vstack(ruled.rollout.positions[k:][:500]) for k in (0, 1)])
    assert not set(map(tuple, made.tolist())) & set(map(tuple, design.rules.tolist()))


def test_an_aisle_has_one_direction_from_end_to_end(design):
    rules = set(map(tuple, design.rules.tolist()))
    for row in (2, 4):
        for columns in (range(4), range(4, 8)):
            ways = {((row, k, row, k + 1) in rules, (row, k + 1, row, k) in rules) for k in columns}
            assert len(ways) == 1 and ways != {(True, True)}


def test_a_lone_robot_gets_no_rules():
    design = gr.design_scenario(gr.random_scenario(AISLES, 1, fleet=1), one_way=True, effort=0.001)
    assert not len(design.rules) and "two-way" in design.message


def test_the_scenarios_own_rules_and_frozen_links_stay():
    fleet = gr.Fleet(forbidden=[(2, 1, 2, 2)])
    scenario = gr.random_scenario(AISLES, 24, fleet=fleet)
    design = gr.design_scenario(scenario, one_way=True, effort=0.01, frozen=[(4, 1, 4, 2)])
    assert design.unruled.fleet.forbidden.tolist() == [[2, 1, 2, 2]] and len(design.rules)
    assert not [move for move in design.rules if move[0] == move[2] in (2, 4) and move[1] < 4]


def test_the_report_sets_no_rules_rules_and_prices_side_by_side(design):
    assert str(design).splitlines()[0].split() == ["no", "rules", "prices", "rules"]
    none, prices, rules = (design.report[k]["throughput"] for k in ("before", "fixed", "after"))
    runs = design.report["before"]["runs"]
    assert none == gr.simulate(design.unruled, runs=runs).throughput
    assert prices == gr.simulate(design.unruled, design.fixed_costs, runs=runs).throughput
    assert design.report["share_of_gain"] == pytest.approx((rules - none) / (prices - none))


def test_the_rules_go_wherever_the_design_does(design, cli):
    gr.write_results(design, "out", media=False)
    assert np.array_equal(np.loadtxt("out/rules.csv", int, delimiter=",", skiprows=1), design.rules)
    short = {"steps": 100, "runs": 2}
    own = gr.simulate(design, **short).throughput
    assert gr.simulate("out", **short).throughput == own
    assert gr.simulate(design.unruled, "out/design.npz", **short).throughput == own
    table = gr.compare("out", **short)
    assert table["rules"].throughput == own != table["no rules"].throughput
    assert cli("graph", "out", "--format", "lif", "--out", "graph")[0] == 0
    edges = json.loads(Path("graph").read_text())["layouts"][0]["edges"]
    assert len(edges) == AISLES.num_links - len(design.rules)


def test_an_arrow_on_the_sheet_points_the_way_that_is_allowed():
    sheet = Sheet("hall", "", AISLES, np.array([(2, 1, 2, 2), (2, 4, 1, 4)]), {"Dock": (6, 8)}, 1.5)
    (axes,) = sheet_figure(sheet).axes
    (arrows,) = (one for one in axes.collections if isinstance(one, Quiver))
    assert arrows.XY.tolist() == [[1.5, 2], [4, 1.5]]
    assert np.sign([arrows.U, arrows.V]).T.tolist() == [[-1, 0], [0, 1]]
    assert [text.get_text() for text in axes.texts] == ["Dock"]


def test_rules_are_refused_where_they_have_no_meaning(design):
    with pytest.raises(InputError, match="one_way"):
        gr.design_scenario("paper-3x3", one_way=True)
    with pytest.raises(InputError, match="either one_way or live"):
        gr.design_scenario(design.unruled, one_way=True, live=True)
    with pytest.raises(InputError, match="size designs prices"):
        gr.size(replace(design.unruled, settings=gr.DesignSettings(one_way=True)), 1)


def test_worlds_that_have_the_rules_take_the_design_again(design):
    control = gr.Controller(design)
    control.post(design)
    assert np.array_equal(control.scenario.fleet.forbidden, design.rules)
    table = gr.compare(design, ["plain", "yielding"], steps=20, runs=2)
    assert {row["planner"] for row in table.rows} == {"plain", "yielding"}


def test_rules_that_lose_the_long_runs_are_dropped(monkeypatch):
    """Short runs reward each rule, and only the final judge's show that they do harm."""

    def verdict(judge, directions, seed):
        return np.count_nonzero(directions) * (1 if judge.judge.steps <= 3000 else -1)

    monkeypatch.setattr("gridroute_env.pricing.one_way.RuleJudge.__call__", verdict)
    made = gr.design_scenario(gr.random_scenario(AISLES, 24, fleet=24), one_way=True, effort=0.001)
    assert max(made.history) > 0
    assert not len(made.rules)


@pytest.mark.parametrize("rows", ["....\n....", "..\n..\n..\n.."])
def test_a_long_caption_stays_on_the_paper(rows):
    caption = "One-way rules give 14.1% more throughput than flat prices. " * 6
    figure = sheet_figure(Sheet("hall", caption, gr.Grid(rows), np.array([[0, 0, 0, 1]]), {}, None))
    figure.draw_without_rendering()
    for text in figure.texts:
        assert 0 < text.get_window_extent().x0 < text.get_window_extent().x1 < figure.bbox.x1
