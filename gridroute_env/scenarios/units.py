"""Steps and cells as seconds and metres, and the quantities that users write in those."""

import re
from dataclasses import dataclass
from typing import Any

from designer import InputError
from designer.toolkit import assign, number

MINUTE, HOUR, DAY = 60, 3600, 86_400  # Seconds.
_SECONDS_IN = {
    **dict.fromkeys(("s", "sec", "secs", "second", "seconds"), 1),
    **dict.fromkeys(("m", "min", "mins", "minute", "minutes"), MINUTE),
    **dict.fromkeys(("h", "hr", "hrs", "hour", "hours"), HOUR),
    **dict.fromkeys(("d", "day", "days"), DAY),
}
_NUMBER = r"\s*(\d+\.?\d*|\.\d+)\s*"


@dataclass(frozen=True, kw_only=True)
class Units:
    """What a step and a cell stand for. Reports then speak of minutes, metres and orders an hour.

    >>> Units(step_seconds=2)
    Units(step_seconds=2.0, cell_metres=1.0)

    Attributes:
        step_seconds: the time in which a robot crosses one cell.
        cell_metres: the side of a cell.
    """

    step_seconds: float = 1.0
    cell_metres: float = 1.0

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            assign(self, **{name: number(value, name, positive=True)})


def duration_text(steps: float, units: Units | None) -> str:
    """So many steps, in the unit that suits them."""
    if units is None:
        return f"{steps:,.{0 if steps % 1 == 0 or steps >= 1000 else 1}f} steps"
    seconds = steps * units.step_seconds
    if seconds < MINUTE:
        return f"{seconds:.3g} s"
    return f"{seconds / MINUTE:.3g} min" if seconds < 2 * HOUR else f"{seconds / HOUR:.3g} h"


def steps_in(given: Any, name: str, units: Units) -> float:
    """The steps in a duration such as "5min". A bare number counts steps."""
    if not isinstance(given, str):
        return number(given, name, positive=True)
    found = re.fullmatch(rf"{_NUMBER}([a-z]*)\s*", given.lower())
    if not found or found[2] not in ("", "step", "steps", *_SECONDS_IN):
        raise InputError(f"{name} must be a time such as 90s, 5min or 1h, or steps; not {given!r}")
    amount = number(float(found[1]), name, positive=True)
    if found[2] not in _SECONDS_IN:
        return amount
    return round(amount * _SECONDS_IN[found[2]] / units.step_seconds, 9)


def orders_a_step(given: str, name: str, units: Units) -> float:
    """Those of a rate such as "200/h"."""
    found = re.fullmatch(rf"{_NUMBER}(?:orders?\s*)?/\s*([a-z]+)\s*", given.lower())
    if not found or found[2] not in _SECONDS_IN:
        raise InputError(
            f"{name} must be goals a step, such as 1.5, or orders in a time, such as 200/h; "
            f"not {given!r}"
        )
    return number(float(found[1]), name, positive=True) * units.step_seconds / _SECONDS_IN[found[2]]
