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
    haste: float  # and the power of a node's traffic that it grows with.


# Evenly in the logarithm if both ends are above 0. A gene of ½ does fairly well on every floor tried.
_LOW, _HIGH = np.transpose(
    Recipe(
        head_on=(0.5, 40),
        crowding=(0.15, 4),
        merging=(0.08, 2),
        power=(1.8, 4),
        narrowness=(0, 2.4),
        span=(4, 60),
        smoothing=(0.12, 1.5),
        sharpening=(0.15, 1.5),
        rate=(0.004, 0.035),
        floor=(1e-6, 1e-3),
        pull=(0.002, 0.15),
        memory=(0.55, 0.95),
        batch=(6, 32),
        hint=(0, 1.4),
        fullness=(0.15, 10),
        standstill=(0.3, 20),
        wait=(0.25, 3),
        haste=(0, 1.4),
    )  # type: ignore[arg-type]
)
GENES = len(Recipe._fields)


def recipe_of(genes: Array) -> Recipe:
    """The recipe at a point of the unit cube."""
    ratio = _HIGH / np.where(_LOW > 0, _LOW, 1)
    return Recipe(*np.where(_LOW > 0, _LOW * ratio**genes, _HIGH * genes).tolist())
