"""The paper's set 𝔹 of allowed prices."""

from collections.abc import Callable
from typing import Any

import numpy as np

from designer.arrays import Array, floats
from designer.errors import InputError


def price_box(
    price_bounds: Any, frozen: Any, b: Array, fitted: Callable[[Array, str], Array]
) -> tuple[Array, Array]:
    """(low, high) for each price of `b`. Those that the mask `frozen` marks stay as they are.

    `fitted(values, name)` gives a user's array the shape of `b`, or refuses it.
    """
    try:
        low, high = price_bounds
    except (TypeError, ValueError):
        raise InputError(f"price_bounds must be (low, high), not {price_bounds!r}") from None
    low, high = (fitted(floats(v, "price_bounds"), "price_bounds") for v in (low, high))
    if not ((low <= high) & (low < np.inf) & (high > -np.inf)).all():
        raise InputError("price_bounds must be (low, high) with low ≤ high, and no NaN")
    if frozen is None:
        return low, high
    mask = np.asarray(frozen)
    if mask.dtype != bool:
        raise InputError(f"frozen must be a mask of booleans, not of {mask.dtype}")
    mask = fitted(mask, "frozen")
    return np.where(mask, b, low), np.where(mask, b, high)
