"""What a design aims at, and what it may change: the [design] table of a scenario."""

import re
from dataclasses import dataclass, fields, replace
from typing import Any, Literal

from designer import InputError
from designer.toolkit import (
    assign,
    choice,
    count,
    finite,
    indices,
    number,
    one_of,
    probability,
    suggests_keywords,
)
from gridroute_env.scenarios.policy import policy_name

OBJECTIVES = ("routes", "collisions", "lanes", "total-cost", "throughput")
# By default, a fleet's designed prices lie within this factor of the base.
FLEET_PRICE_SPAN = 100.0
_TERM = re.compile(
    r"\s*(?:((?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?)\s*\*\s*)?([^+,]+?)\s*(?:[+,](?=.)|$)"
)


def whole(value: Any) -> Any:
    """3.0 as 3. Anything else is left for `count` to judge."""
    return int(value) if isinstance(value, float) and value.is_integer() else value


def objective_weights(objective: object) -> dict[str, float]:
    """The weight of each name in a sum such as "collisions + 0.1*lanes"."""
    text = str(objective).strip().lower()
    weights = dict[str, float]()
    place = 0
    while place < len(text) or not weights:
        term = _TERM.match(text, place)
        if not term:
            raise InputError(f"objective {objective!r} is not a sum like 'collisions + 0.1*lanes'")
        name = one_of(term[2], "objective", OBJECTIVES)
        weight = float(term[1] or 1)
        weights[name] = weights.get(name, 0) + number(weight, f"{name}'s weight", positive=True)
        place = term.end()
    return weights


@suggests_keywords
@dataclass(frozen=True, kw_only=True)
class DesignSettings:
    """`None` takes the default, which depends on the scenario: see docs/files.md.

    >>> DesignSettings(objective="lanes", price_bounds=(1, 2)).given()
    {'objective': 'lanes', 'price_bounds': (1.0, 2.0)}

    Attributes:
        objective: routes, collisions, lanes, total-cost, or a sum: "collisions + 0.1*lanes".
            A fleet's is throughput.
        prices: whether all agents see the same price on a link.
        price_bounds: (low, high).
        interaction_budget: ρ; 0 designs prices only.
        length_weight: what each link of extra length adds to the objective.
        frozen: links that keep their price, each (from_row, from_col, to_row, to_col).
        policy: for a fleet, its planner: "yielding", "plain", "lookahead", or a function from a
            `State` to actions, which is kept under its name.
        delay: for a fleet, the delay to design for, in place of its own.
        effort: for a fleet, the amount of work; 1 by default.
        live: for a fleet, whether to design prices that follow the traffic: b and C together.
        one_way: for a fleet, whether to design one-way rules under flat prices, in place of prices.

    The others are those of `designer.design`.
    """

    objective: str | None = None
    prices: Literal["per-agent", "shared"] | None = None
    price_bounds: tuple[float, float] | None = None
    interaction_budget: float | None = None
    length_weight: float | None = None
    frozen: tuple[tuple[int, ...], ...] | None = None
    method: Literal["auto", "paper", "least-change"] | None = None
    margin: float | None = None
    smoothing: float | None = None
    step_size: float | None = None
    max_iterations: int | None = None
    tolerance: float | None = None
    lean: bool | None = None
    policy: Any = None
    delay: float | None = None
    effort: float | None = None
    live: bool | None = None
    one_way: bool | None = None

    def __post_init__(self) -> None:
        for name, value in self.given().items():
            assign(self, **{name: _checked(name, value)})

    def given(self) -> dict[str, Any]:
        """The settings that are not `None`."""
        return {name: value for name in SETTINGS if (value := getattr(self, name)) is not None}

    def overridden(self, **changes: Any) -> "DesignSettings":
        """A copy with those of `changes` that are not `None`."""
        named = {one_of(key, "setting", SETTINGS): value for key, value in changes.items()}
        return replace(self, **{key: value for key, value in named.items() if value is not None})


SETTINGS = tuple(field.name for field in fields(DesignSettings))
# Every sweep's table has columns for these, and its keys digest them, given or not.
FIRST_SETTINGS = SETTINGS[: SETTINGS.index("lean")]


def _checked(name: str, value: Any) -> Any:
    if name == "objective":
        weights = objective_weights(value).items()
        return " + ".join(word if weight == 1 else f"{weight!r}*{word}" for word, weight in weights)
    if name == "prices":
        return one_of(value, name, ("per-agent", "shared"))
    if name == "method":
        return one_of(value, name, ("auto", "paper", "least-change"))
    if name == "policy":
        return policy_name(value)
    if name in ("lean", "live", "one_way"):
        choice(value, name, (True, False))
        return bool(value)
    if name == "delay":
        return probability(value, name)
    if name == "price_bounds":
        bounds = finite(value, name)
        if bounds.shape != (2,) or not 0 <= bounds[0] <= bounds[1]:
            raise InputError(f"price_bounds must be [low, high], 0 ≤ low ≤ high, not {value!r}")
        return tuple(bounds.tolist())
    if name == "frozen":
        links = indices(value, name)
        if links.size and links.shape[1:] != (4,):
            raise InputError("frozen must be a list of [from_row, from_col, to_row, to_col]")
        return tuple(map(tuple, links.tolist()))
    if name == "max_iterations":
        return count(whole(value), name)
    return number(value, name, positive=name in ("margin", "smoothing", "step_size", "effort"))
