"""Actions as users and their planners give them."""

from typing import Any

import numpy as np

from designer import InputError
from designer.toolkit import Array


def as_actions(values: Any, shape: tuple[int, ...]) -> Array:
    """Whole numbers of any type as int64. Those that name no move are illegal, and wait."""
    try:
        array = np.asarray(values).reshape(shape)
        if array.dtype.kind in "iub":
            return np.array(array, dtype=np.int64, order="C")
        if array.dtype.kind == "f" and np.isfinite(array).all() and not (array % 1).any():
            return np.array(np.clip(array, -1, 100), dtype=np.int64, order="C")
    except (TypeError, ValueError):
        pass
    raise InputError(f"actions must be whole numbers in the shape {shape}, not {values!r:.80}")
