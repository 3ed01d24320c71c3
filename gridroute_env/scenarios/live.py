"""The weights of live prices: the C of a fleet."""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from designer import InputError
from designer.toolkit import assign, count, number, one_of, suggests_keywords

_MOST = 10**6


@suggests_keywords
@dataclass(frozen=True, kw_only=True)
class Live:
    """Prices b + C x that follow the traffic, where x counts the announced routes on each link.

    Each weight is in units of a typical cheapest move under b. Weights of 0 leave the prices fixed.

    >>> import gridroute_env as gr
    >>> gr.simulate("fleet", live=gr.Live(head_on=0.5), steps=100, runs=1).live.head_on
    0.5

    Attributes:
        head_on: what a link costs for each route that crosses it the other way.
        congestion: what it costs for each route that enters the cell at its end, and what a
            wait in that cell does. A route of L links counts 64 / (32 + L) times.
        stuck: what it costs if robots in that cell never get their first choice.
        reach: the distance from a robot, in cells, at which it discounts `stuck` to 1/e.
        every: a robot chooses its route again after so many moves, plus an eighth of the route.
    """

    head_on: float = 0.3
    congestion: float = 0.065
    stuck: float = 3.0
    reach: float = 8.0
    every: int = 6

    def __post_init__(self) -> None:
        for name in ("head_on", "congestion", "stuck", "reach"):
            value = number(getattr(self, name), f"live: {name}", positive=name == "reach")
            assign(self, **{name: value})
        assign(self, every=count(self.every, "live: every", least=1))
        for name, value in vars(self).items():
            if value > _MOST:
                raise InputError(f"live: {name} must be at most {_MOST:,}, not {value:g}")

    def __bool__(self) -> bool:
        """Whether C is other than 0."""
        return bool(self.head_on or self.congestion or self.stuck)


FIXED = Live(head_on=0, congestion=0, stuck=0)


def live_of(given: Any, own: Live | None = None) -> Live | None:
    """The weights that an argument `live` asks for, where a design may have its `own`."""
    if given is None:
        return own
    if isinstance(given, Live):
        return given
    if isinstance(given, Mapping):
        names = [field.name for field in fields(Live)]
        return Live(**{one_of(key, "weight of live", names): given[key] for key in given})
    if not isinstance(given, bool | np.bool_):
        raise InputError(f"live must be True, False or a Live, not {given!r:.60}")
    if not given:
        return None
    return Live() if own is None else own
