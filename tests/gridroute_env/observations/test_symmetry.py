"""Turned and mirrored windows, against those of a floor that is itself turned and mirrored."""

import numpy as np
import pytest

import gridroute_env as gr
from designer import Costs, InputError

SIZE, ROBOTS = 7, 12
STEPS = np.array([(0, 0), (-1, 0), (1, 0), (0, -1), (0, 1)])
HEADINGS = np.array([(0, 1), (1, 0), (0, -1), (-1, 0)])


def moved(cells, quarters, mirror):
    """Where (..., 2) cells of a square floor come to lie."""
    rows, columns = np.moveaxis(cells, -1, 0)
    for _ in range(quarters):
        rows, columns = SIZE - 1 - columns, rows
    return np.stack([rows, SIZE - 1 - columns if mirror else columns], axis=-1)


def turned(table, quarters, mirror):
    """The row of `table` that each of its steps becomes."""
    steps = moved(table, quarters, mirror) - moved(np.zeros(2, int), quarters, mirror)
    return np.array([table.tolist().index(step) for step in steps.tolist()])


def view(observation, turning, quarters, mirror):
    """The observations and masks of one random situation, on the turned and mirrored floor."""
    random = np.random.default_rng(1)
    first = gr.generate_map("random", SIZE, SIZE, seed=2)
    price_by_ends = random.integers(1, 5, (SIZE,) * 4).astype(float)
    positions, goals = (random.permutation(first.cells)[:ROBOTS] for _ in range(2))
    headings = turned(HEADINGS, quarters, mirror)[random.integers(4, size=ROBOTS)]

    free, prices = np.zeros((SIZE, SIZE), bool), np.zeros_like(price_by_ends)
    free[*moved(first.cells, quarters, mirror).T] = True
    ends = first.cells[first.links]
    prices[*moved(ends, quarters, mirror).reshape(-1, 4).T] = price_by_ends[*ends.reshape(-1, 4).T]
    grid = gr.Grid(free)
    ones = np.ones(len(grid.cells))
    b = prices[*grid.cells[grid.links].reshape(-1, 4).T]
    costs = Costs(b, waits=ones, turns=ones if turning else None)
    seen = []

    def look(state):
        seen.extend([state.observations(observation, window_radius=2), state.action_masks])
        return np.zeros(ROBOTS, int)

    scenario = gr.random_scenario(grid, ROBOTS, fleet=gr.Fleet(turning=turning))
    cells = (moved(own, quarters, mirror) for own in (positions, goals))
    gr.Controller(scenario, costs, policy=look).act(*cells, headings if turning else None)
    return seen


@pytest.mark.parametrize("observation", ["window", "guided"])
@pytest.mark.parametrize("turning", [False, True])
def test_each_symmetry_shows_the_turned_floor(observation, turning):
    windows, masks = view(observation, turning, 0, False)
    actions = np.arange(ROBOTS) % masks.shape[1]
    for quarters in range(4):
        for mirror in (False, True):
            ours = gr.reorient(windows, masks, actions, quarters, mirror)
            becomes = turned(STEPS, quarters, mirror)
            if turning:
                becomes = np.array([0, 1, 3, 2] if mirror else [0, 1, 2, 3])
            expected = *view(observation, turning, quarters, mirror), becomes[actions]
            assert all(map(np.array_equal, ours, expected)), (quarters, mirror)


def test_each_window_may_have_its_own_symmetry():
    example = *view("guided", False, 0, False), np.arange(ROBOTS) % 5
    quarters, mirror = np.arange(ROBOTS) % 9 - 4, np.arange(ROBOTS) % 3 == 0
    ours = gr.reorient(*example, quarters, mirror)
    for k in range(ROBOTS):
        alike = gr.reorient(*example, quarters[k] % 4, mirror[k])
        assert all(np.array_equal(one[k], other[k]) for one, other in zip(ours, alike, strict=True))


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"observations": np.zeros((2, 22))}, "window"),
        ({"observations": np.zeros((2, 12, 5, 5))}, "side, side, channels"),
        ({"masks": np.ones((2, 4))}, r"masks must be \(2, 5\)"),
        ({"actions": [0, 5]}, "from 0 to 4"),
        ({"quarters": 0.5}, "quarters must be"),
        ({"quarters": 90}, "not degrees"),
        ({"mirror": [True] * 3}, "mirror must be"),
    ],
)
def test_bad_arguments_are_refused(change, words):
    good = {"observations": np.zeros((2, 5, 5, 7)), "masks": np.ones((2, 5)), "actions": [0, 1]}
    with pytest.raises(InputError, match=words):
        gr.reorient(**good | change)
