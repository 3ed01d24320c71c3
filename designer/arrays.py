"""Checks for arrays and numbers where they enter the library."""

import math
from numbers import Integral, Real
from typing import Any

import numpy as np
from numpy.typing import NDArray

from designer.errors import InputError

Array = NDArray[Any]


def frozen(array: Array) -> Array:
    """A read-only view of `array`."""
    view = array.view()
    view.flags.writeable = False
    return view


def floats(values: object, name: str) -> Array:
    """A float64 copy of `values`, which may hold NaN."""
    try:
        given = np.asarray(values)
        if given.dtype.kind not in "biuf":
            raise TypeError
    except (TypeError, ValueError):
        raise InputError(f"{name} must be a rectangular array of real numbers") from None
    return np.array(given, dtype=np.float64, order="C")


def finite(values: object, name: str) -> Array:
    """A read-only float64 copy of `values`, with no NaN or infinity."""
    array = floats(values, name)
    bad = ~np.isfinite(array)
    if bad.any():
        place = tuple(int(k) for k in np.argwhere(bad)[0])
        where = str(list(place)) if place else ""
        value = "NaN" if np.isnan(array[place]) else "infinite"
        raise InputError(f"{name}{where} is {value}; it must be a finite number")
    return frozen(array)


def indices(values: object, name: str) -> Array:
    """A read-only int64 copy of `values`, which are whole and not negative."""
    array = finite(values, name)
    bad = (array < 0) | (array != np.floor(array)) | (array >= 2**31)
    if bad.any():
        raise InputError(f"{name} must hold whole numbers from 0 up, not {array[bad].flat[0]:g}")
    return frozen(array.astype(np.int64))


def number(value: object, name: str, *, positive: bool = False) -> float:
    """`value` as a finite float that is at least 0, or above 0 if `positive`."""
    if isinstance(value, Real) and not isinstance(value, bool):
        result = float(value)
        if math.isfinite(result) and (result > 0 if positive else result >= 0):
            return result
    wanted = "above 0" if positive else "of at least 0"
    raise InputError(f"{name} must be a finite number {wanted}, not {value!r}")


def probability(value: object, name: str) -> float:
    """`value` as a float from 0 to 1."""
    if (result := number(value, name)) > 1:
        raise InputError(f"{name} is a probability, so at most 1, not {value!r}")
    return result


def count(value: object, name: str, *, least: int = 0) -> int:
    """`value` as an int that is at least `least`."""
    if isinstance(value, Integral) and not isinstance(value, bool) and int(value) >= least:
        return int(value)
    raise InputError(f"{name} must be a whole number of at least {least}, not {value!r}")


def choice(value: object, name: str, options: tuple[object, ...]) -> None:
    """Refuse a `value` that is not one of `options`."""
    if value not in options:
        raise InputError(f"{name} must be one of {', '.join(map(repr, options))}, not {value!r}")
