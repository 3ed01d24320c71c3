"""The settings of one descent, and the unit cube of genes in which the search varies them."""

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


# Evenly in the logarithm if both ends are above 0. Genes of ½ do fairly well on most graphs.
_RANGES = {
    "head_on": (0.5, 40),
    "crowding": (0.2, 5),
    "merging": (0.12, 4),
    "power": (1.6, 4),
    "narrowness": (0, 1.6),
    "span": (4, 40),
    "smoothing": (0.15, 1.8),
    "sharpening": (0.12, 1.5),
    "rate": (0.003, 0.03),
    "floor": (1e-6, 1e-3),
    "pull": (0.004, 0.2),
    "memory": (0.55, 0.95),
    "batch": (7, 36),
    "hint": (0, 1.6),
    "fullness": (0.1, 10),
    "standstill": (0.8, 30),
    "wait": (0.2, 2),
    "haste": (0, 1.8),
    "queueing": (0, 12),
}
_LOW, _HIGH = np.transpose([_RANGES[name] for name in Recipe._fields])
GENES = len(Recipe._fields)


def recipe_of(genes: Array) -> Recipe:
    """The recipe at a point of the unit cube."""
    ratio = _HIGH / np.where(_LOW > 0, _LOW, 1)
    return Recipe(*np.where(_LOW > 0, _LOW * ratio**genes, _HIGH * genes).tolist())
