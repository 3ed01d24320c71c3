"""What every objective has in common, and sums of objectives."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Protocol

import numpy as np

from designer.arrays import Array, finite, number
from designer.equilibria.corridor import Corridor
from designer.errors import InputError
from designer.model.flows import Flows, as_flows
from designer.model.game import RoutingGame


class Psi(Protocol):
    """A user's own ψ. `flows` is a (p, m) array."""

    def value(self, flows: Array) -> float:
        """ψ(x)."""

    def gradient(self, flows: Array) -> Array:
        """(p, m) ∇_x ψ."""


@dataclass(frozen=True, eq=False)
class View:
    """What an objective sees of one design step.

    `x` is the smooth flow on `corridor`. `exact` is the exact equilibrium, with its (p, m)
    `marginal` costs. `memory` lasts from step to step, and goes into checkpoints.
    """

    corridor: Corridor
    x: Array
    exact: Flows
    marginal: Array
    memory: dict[str, Array]

    @cached_property
    def blend(self) -> Array:
        """Half smooth and half exact flow: where agents are, and where they might go next."""
        return (self.x + self.corridor.take(self.exact)) / 2


class Objective(ABC):
    """A built-in ψ. Objectives can be added, and multiplied by weights."""

    game: RoutingGame | None = None

    def value(self, flows: Any) -> float:
        """ψ at (p, m) `flows`, dense or sparse."""
        return self.evaluate(as_flows(flows, self.flow_shape))

    @abstractmethod
    def gradient(self, flows: Any) -> Array:
        """(p, m) ∇_x ψ at `flows`."""

    def __add__(self, other: Psi) -> Sum:
        return Sum(terms_of(self) + terms_of(other))

    def __radd__(self, other: Psi | int) -> Objective:
        return self if isinstance(other, int) and other == 0 else self + other  # type: ignore[operator]

    def __mul__(self, weight: float) -> Sum:
        weight = number(weight, "an objective's weight")
        return Sum([(weight * own, term) for own, term in terms_of(self)])

    __rmul__ = __mul__

    @property
    def flow_shape(self) -> tuple[int, int] | None:
        """Internal: (p, m), if the objective knows it."""
        return self.game.shape if self.game else None

    @abstractmethod
    def evaluate(self, flows: Flows) -> float:
        """Internal: ψ at checked, sparse flows."""

    @abstractmethod
    def slope(self, view: View) -> Array:
        """Internal: (N,) ∇_x ψ on the corridor."""

    def floor(self) -> float | None:
        """Internal: the value at or below which the objective's target is met, if it has one."""
        return None

    def check(self, game: RoutingGame) -> None:
        """Internal: refuse a game that the objective does not fit."""
        if self.flow_shape not in (None, game.shape):
            raise InputError(
                f"objective {type(self).__name__} has shape {self.flow_shape}, "
                f"but the game has (p, m) = {game.shape}"
            )


class GameObjective(Objective):
    """An objective that reads the game's graph."""

    game: RoutingGame

    def __init__(self, game: RoutingGame) -> None:
        if not isinstance(game, RoutingGame):
            raise InputError(f"game must be a designer.RoutingGame, not {type(game).__name__}")
        self.game = game

    def gradient(self, flows: Any) -> Array:
        """(p, m) ∇_x ψ at `flows`."""
        given = as_flows(flows, self.game.shape)
        everywhere = Corridor(self.game, [np.arange(self.game.num_links)] * self.game.num_agents)
        dense = given.toarray()
        # The likeliest routes stand in for the cheapest ones.
        view = View(everywhere, dense.ravel(), given, 1e-6 - np.log(np.clip(dense, 1e-300, 1)), {})
        return self.slope(view).reshape(self.game.shape)


class Custom(Objective):
    """A user's ψ, with its answers checked."""

    def __init__(self, psi: Psi) -> None:
        if not all(callable(getattr(psi, name, None)) for name in ("value", "gradient")):
            raise InputError(
                "objective needs the methods value(flows) and gradient(flows), "
                f"and {type(psi).__name__} lacks one"
            )
        self.psi = psi

    def evaluate(self, flows: Flows) -> float:
        value = finite(self.psi.value(flows.toarray()), "the objective's value")
        if value.size != 1:
            raise InputError(f"the objective's value must be one number, not shape {value.shape}")
        return float(value.item())

    def gradient(self, flows: Any) -> Array:
        """(p, m) ∇_x ψ at `flows`."""
        gradient = finite(self.psi.gradient(flows), "the objective's gradient")
        if gradient.shape not in (flows.shape, (flows.size,)):
            raise InputError(
                f"the objective's gradient has shape {gradient.shape}, not (p, m) = {flows.shape}"
            )
        return gradient.reshape(flows.shape)

    def slope(self, view: View) -> Array:
        return view.corridor.take(self.gradient(view.corridor.flows(view.x).toarray()))


class Sum(Objective):
    """A weighted sum of objectives."""

    def __init__(self, terms: list[tuple[float, Objective]]) -> None:
        self.terms = [(weight, term) for weight, term in terms if weight > 0]

    def gradient(self, flows: Any) -> Array:
        """(p, m) ∇_x ψ at `flows`."""
        dense = as_flows(flows, self.flow_shape).toarray()
        return sum((w * term.gradient(dense) for w, term in self.terms), np.zeros(dense.shape))

    @property
    def flow_shape(self) -> tuple[int, int] | None:
        return next((term.flow_shape for _, term in self.terms if term.flow_shape), None)

    def evaluate(self, flows: Flows) -> float:
        return self.judge(flows)[0]

    def judge(self, flows: Flows) -> tuple[float, bool | None]:
        """Internal: ψ, and whether every term with a target meets it; `None` if none has one."""
        total, met = 0.0, None
        for weight, term in self.terms:
            value = term.evaluate(flows)
            floor = term.floor()
            total += weight * value
            if floor is not None:
                met = met is not False and value <= floor
        return total, met

    def slope(self, view: View) -> Array:
        total = np.zeros(view.corridor.size)
        for weight, term in self.terms:
            total += weight * term.slope(view)
        return total

    def check(self, game: RoutingGame) -> None:
        if not self.terms:
            raise InputError("the objective has no term with a weight above 0")
        for _, term in self.terms:
            term.check(game)


def terms_of(objective: Psi) -> list[tuple[float, Objective]]:
    """Any ψ as a list of (weight, built-in objective)."""
    if isinstance(objective, Sum):
        return objective.terms
    own = isinstance(objective, Objective)
    return [(1.0, objective if own else Custom(objective))]  # type: ignore[list-item]
