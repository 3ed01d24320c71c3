"""A trained network under the shield. Its weights are in the .npz file of the same name.

It needs no PyTorch. With both files in the working folder, name it as `--policy NAME:policy`.
"""

from functools import cache
from pathlib import Path

import numpy as np

import gridroute_env as gr

RADIUS = 3
OPTIONS = {"observation": "guided", "window_radius": RADIUS, "normalise": True}
CELLS, CHANNELS = (2 * RADIUS + 1) ** 2, 12
INPUTS = CELLS * CHANNELS + 4
COSTS, TO_GO, PRICED = slice(3, 7), 7, slice(3, 8)  # Channels of a window.
ROWS, COLUMNS = RADIUS + np.array([(-1, 1, 0, 0), (0, 0, -1, 1)])  # Up, down, left and right.
QUARTERS = np.array([0, 2, 3, 1])  # The turns that make each of those moves point up.
SIDES = np.array([(2, 3), (3, 2), (1, 0), (0, 1)])  # The moves that then point left and right.
# The expert often gives up the cheapest move only because its cell is taken. Under the shield it
# does no harm to ask for that cell, so the cheapest move gets this much more score.
BOLDNESS = 1.0


def inputs_of(windows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """(n, INPUTS) for the network, and (n, 5) the action that each of its outputs stands for.

    Each window is turned so that its cheapest move is up, and mirrored so that left is cheaper
    than right. So the network learns one situation in place of eight.
    """
    count = len(windows)
    prices = windows[:, RADIUS, RADIUS, COSTS]
    ways = np.where(prices > 0, prices + windows[:, ROWS, COLUMNS, TO_GO], 1e6)
    best = ways.argmin(axis=1)
    left, right = np.take_along_axis(ways, SIDES[best], axis=1).T
    actions = np.tile(np.arange(5), (count, 1))
    windows, actions, _ = gr.reorient(windows, actions, 0, QUARTERS[best], right < left - 0.01)

    inputs = np.empty((count, INPUTS), np.float32)
    inputs[:, -4:] = np.take_along_axis(ways, actions[:, 1:] - 1, axis=1)
    by_channel = inputs[:, :-4].reshape(count, CHANNELS, CELLS)
    by_channel[:] = windows.reshape(count, CELLS, CHANNELS).transpose(0, 2, 1)
    # Prices span orders of magnitude, so they are squashed against that of the cheapest move.
    unit = prices[np.arange(count), best, None] + 1e-6
    for priced in inputs[:, -4:], by_channel[:, PRICED].reshape(count, -1):
        priced /= unit + np.abs(priced) / 2
    return inputs, actions


def scores_of(layers: list[np.ndarray], state: gr.State) -> np.ndarray:
    """(p, 5) by the perceptron whose weights and biases alternate in `layers`."""
    signal, actions = inputs_of(state.observations(**OPTIONS))
    for weights, biases in zip(layers[:-2:2], layers[1:-2:2], strict=True):
        signal = np.maximum(signal @ weights.T + biases, 0)
    outputs = signal @ layers[-2].T + layers[-1]
    is_cheapest = np.isclose(state.action_costs, state.action_costs.min(axis=1, keepdims=True))
    return np.take_along_axis(outputs, actions.argsort(axis=1), axis=1) + BOLDNESS * is_cheapest


@cache
def saved_layers() -> list[np.ndarray]:
    with np.load(Path(__file__).with_suffix(".npz")) as saved:
        return list(saved.values())


def network(state: gr.State) -> np.ndarray:
    return scores_of(saved_layers(), state)


policy = gr.Shielded(network)
