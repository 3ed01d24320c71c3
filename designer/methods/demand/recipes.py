"""The settings of one descent, and the unit cube of hyperparameters that stand for them."""

from typing import NamedTuple

import numpy as np

from designer.arrays import Array


class Recipe(NamedTuple):
    """No one recipe suits every graph, so each candidate has its own."""

    head_on: float  # With the next three, the weights of `Congestion`.
    crowding: float
    merging: float
    power: float
    narrowness: float  # `head_on` grows with this power of how few links meet at a node.
    span: float  # The dearest price over the cheapest.
    smoothing: float  # λ at first, in mean prices,
    sharpening: float  # and the factor on it by the end.
    rate: float  # Adam's step, as a share of the span's logarithm.
    floor: float  # Adam's ε.
    pull: float  # Towards the middle of the span.
    memory: float  # The weight of the past in the running mean of the loads.
    batch: float  # Destinations in an update.
    hint: float  # How far a fresh start leans towards a rival's prices.
    fullness: float  # What a node costs that the judge found always taken,
    standstill: float  # and one in which somebody always waited.
    wait: float  # The price of waiting, in mean prices,
    haste: float  # the power of a node's traffic that it grows with,
    queueing: float  # and how it grows where the judge saw waiting.


# The least and the most of each setting, then three places to start from. The bold one spreads
# traffic over narrow aisles. The gentle one suits open and large floors, where a sampled gradient
# is noisy. The orderly one puts lanes through bottlenecks that nobody can avoid.
_TABLE = {
    "head_on": (0.4, 40, 5, 0.7, 12),
    "crowding": (0.04, 5, 1.1, 0.35, 0.2),
    "merging": (0.12, 8, 0.7, 3, 3),
    "power": (1.6, 4, 2.6, 2.4, 2.6),
    "narrowness": (0, 1.6, 0.8, 0.8, 0.8),
    "span": (3, 40, 12, 4.5, 12),
    "smoothing": (0.15, 1.8, 0.5, 0.6, 0.5),
    "sharpening": (0.12, 1.5, 0.45, 0.5, 0.45),
    "rate": (0.001, 0.03, 0.01, 0.002, 0.005),
    "floor": (1e-6, 1e-3, 2e-5, 1e-4, 2e-5),
    "pull": (0.004, 0.2, 0.03, 0.04, 0.03),
    "memory": (0.25, 0.9, 0.7, 0.3, 0.5),
    "batch": (7, 40, 16, 18, 16),
    "hint": (0, 1.6, 0.8, 0.55, 0.8),
    "fullness": (0.1, 10, 1, 0.4, 0.4),
    "standstill": (0.8, 30, 6, 5, 5),
    "wait": (0.2, 2.5, 0.7, 1.6, 1.3),
    "haste": (0, 1.8, 0.85, 0.1, 0.3),
    "queueing": (0, 12, 5, 2, 2),
}
_LOW, _HIGH, *_STARTS = np.transpose([_TABLE[name] for name in Recipe._fields])


def _scale(values: Array) -> Array:
    """Genes are even in the logarithm, where the range lies above 0."""
    return np.where(_LOW > 0, np.log(np.maximum(values, 1e-300)), values)


BOLD, GENTLE, ORDERLY = (
    (_scale(start) - _scale(_LOW)) / (_scale(_HIGH) - _scale(_LOW)) for start in _STARTS
)


def recipe_of(hyperparameters: Array) -> Recipe:
    """The recipe at a point of the unit cube."""
    scaled = _scale(_LOW) + hyperparameters * (_scale(_HIGH) - _scale(_LOW))
    return Recipe(*np.where(_LOW > 0, np.exp(scaled), scaled).tolist())
