"""Prices with turns in prices.csv and in WPPL's weights, and moves that stay forbidden."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import gridroute_env as gr
from designer import Costs, InputError
from gridroute_env.files.costs.prices import write_prices
from gridroute_env.outputs.results import write_data

GRID = gr.Grid("...\n..#")
ONE_WAY = [0, 0, 0, 1]
ROBOTS = gr.random_scenario(GRID, 2, fleet=gr.Fleet(turning=True))
LANE = replace(ROBOTS, fleet=gr.Fleet(turning=True, forbidden=[ONE_WAY]))


@pytest.fixture(autouse=True)
def scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def price(scenario, *move):
    return scenario.costs.b[GRID.link(move[:2], move[2:])]


@pytest.mark.parametrize("waits", [None, np.arange(5) + 0.25])
@pytest.mark.parametrize("spreadsheet", [False, True])
def test_prices_csv_holds_the_turns(waits, spreadsheet):
    b = np.linspace(1, 2, GRID.num_links)
    turns = np.arange(5) / 3
    write_prices("p.csv", GRID, b, waits, turns)
    if spreadsheet:
        text = Path("p.csv").read_text().replace(",", ";").replace(".", ",").replace(";\n", "\n")
        Path("p.csv").write_text(text.replace("turn_price", "Turn Prices"))
    read = gr.load_scenario(ROBOTS, costs="p.csv").costs
    assert np.array_equal(read.b, b) and np.array_equal(read.turns, turns)
    assert np.array_equal(read.waits, waits)


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("all,0,0,0,1,1.0,", "all,0,0,0,1,1.0,2", "line 2: a turn_price belongs in a row"),
        ("all,1,1,1,1,1.0,3.0", "all,1,1,1,1,1.0,", r"\(1, 1\) needs one too"),
        ("all,1,1,1,1,1.0,3.0", "all,1,1,1,1,1.0,-3", "line 16: .*not be negative"),
        ("all,1,1,1,1,1.0,3.0", "all,1,1,1,1,1,3\nall,1,1,1,1,1,4", "line 17: line 16 has another"),
    ],
)
def test_misplaced_turns_are_refused(old, new, words):
    write_prices("p.csv", GRID, np.ones(GRID.num_links), np.ones(5), np.full(5, 3))
    Path("p.csv").write_text(Path("p.csv").read_text().replace(old, new))
    with pytest.raises(InputError, match=words):
        gr.load_scenario(ROBOTS, costs="p.csv")


def test_wppl_weights_are_right_down_left_up_and_stay():
    weights = [*range(1, 26), *[-1] * 5]  # Those of a wall may be anything.
    Path("a.w").write_text(json.dumps(weights))
    read = gr.load_scenario(ROBOTS, costs="a.w")
    moves = [(0, 1, 0, 2), (0, 1, 1, 1), (0, 1, 0, 0), (1, 1, 0, 1)]
    assert [price(read, *move) for move in moves] == [6, 7, 8, 24]
    assert read.costs.turns.tolist() == read.costs.waits.tolist() == [5, 10, 15, 20, 25]
    for given, words in (
        (weights[1:], "it has 29 weights, and the map of 2×3 cells needs 30"),
        ([None, *weights[1:]], r"weight 0, for moving right from \(0, 0\), is None"),
    ):
        Path("a.w").write_text(json.dumps(given))
        with pytest.raises(InputError, match=f"a.w: {words}"):
            gr.load_scenario(ROBOTS, costs="a.w")


def test_a_turning_design_is_written_in_every_form_of_prices():
    costs = Costs(np.linspace(1, 2, GRID.num_links), waits=3, turns=np.arange(1, 6) / 7)
    write_data(gr.Design(LANE, costs.for_game(LANE.game)), Path())
    is_open = LANE.layout.open_links
    for name in ("prices.csv", "weights.w"):
        read = gr.load_scenario(LANE, costs=name).costs
        assert np.array_equal(read.b[is_open], costs.b[is_open])
        assert np.array_equal(read.turns, costs.turns)
    assert json.loads(Path("weights.w").read_text())[0] >= 100_000  # The forbidden move.


def ggo(name, shut=None):
    """Flat weights, with -1 for the move right from (0, 0), which is 1, or for another."""
    weights = [-1 if k == shut else 1 for k in range(1 + GRID.num_links)]
    Path(name).write_text(json.dumps({"layout": ["...", "..@"], "weights": weights}))
    return name


@pytest.mark.parametrize("fleet", [None, 3])
def test_no_file_of_prices_opens_a_forbidden_move(fleet):
    Path("a.w").write_text(json.dumps([1] * 30))
    write_prices("a.csv", GRID, np.ones(GRID.num_links))
    np.savez("a.npz", b=1)
    for source in (LANE, ggo("floor.json", 1)):
        for name in (ggo("a.json"), ggo("same.json", 1), "a.w", "a.csv", "a.npz"):
            read = gr.load_scenario(source, costs=name, fleet=fleet)
            assert read.fleet.forbidden.tolist() == [ONE_WAY]


def test_both_sets_of_forbidden_moves_hold():
    other = [0, 1, 1, 1]  # Weight 5. With the first, it leaves a ring that runs one way.
    both = gr.load_scenario(LANE, costs=ggo("a.json", 5), turning=False)
    assert both.fleet.forbidden.tolist() == [ONE_WAY, other]
    cells = gr.simulate(both, steps=60, runs=1).rollout.positions
    moves = np.concatenate([cells[:-1], cells[1:]], axis=2).reshape(-1, 4).tolist()
    assert ONE_WAY not in moves and other not in moves and [0, 1, 0, 0] in moves
    table = f"[fleet]\nagents = 2\nforbidden = [{ONE_WAY}]\n"
    for top in ('map = "a.json"\n', 'map = "...\\n..#"\n[costs]\nfile = "a.json"\n'):
        Path("a.toml").write_text(top + table)
        assert sorted(gr.load_scenario("a.toml").fleet.forbidden.tolist()) == [ONE_WAY, other]
