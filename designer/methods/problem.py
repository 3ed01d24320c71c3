"""What a design may change, what it reports on the way, and what it returns."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from designer.arrays import Array, choice, floats, number
from designer.equilibria.corridor import Corridor
from designer.equilibria.nash import Equilibrium
from designer.equilibria.optimum import social_optimum
from designer.errors import InputError, SolverError
from designer.model.costs import Costs
from designer.model.flows import Flows
from designer.model.game import RoutingGame
from designer.model.low_rank import LowRank
from designer.objectives.base import Sum
from designer.objectives.routes import MatchFlows
from designer.objectives.traffic import TotalCost

State = dict[str, Array]
STOPPED = "stopped on request"


@dataclass(frozen=True, eq=False)
class DesignResult:
    """What `design` returns.

    Attributes:
        equilibrium: the exact, certified equilibrium under the designed `costs`.
        value: ψ there.
        history: ψ at the exact equilibrium after 0, 1, 2, … updates.
        converged: whether the objective's target, if it has one, is met without resting on a tie.
        message: why the design stopped, in a sentence.
    """

    equilibrium: Equilibrium
    value: float
    history: tuple[float, ...]
    converged: bool
    message: str

    @property
    def costs(self) -> Costs:
        """The designed b and C."""
        return self.equilibrium.costs


@dataclass(frozen=True, eq=False)
class Progress:
    """What a `callback` is told after each update. It returns True to stop the design.

    Attributes:
        iteration: the number of updates so far.
        share_done: a rough guess, from 0 to 1, at how much of the work is behind.
        value: ψ at this iterate's exact equilibrium, whose flows are `sparse_flows`.
        best: the ψ of the iterate that would be returned now.
        checkpoint: every few updates, the arrays that `design(resume=...)` continues from.
    """

    iteration: int
    share_done: float
    value: float
    best: float
    costs: Costs
    sparse_flows: Flows
    checkpoint: State | None


Callback = Callable[[Progress], bool | None]


class Problem:
    """The paper's problem (17): ψ, the start, and the sets 𝔹 and 𝔻.

    Prices have shape (m,) if they are shared, else (p, m).
    """

    def __init__(
        self,
        game: RoutingGame,
        objective: Sum,
        start: Costs,
        price_bounds: Any,
        interaction_budget: float,
        prices: str,
        frozen: Any,
        margin: float | None = None,
    ) -> None:
        choice(prices, "prices", ("per-agent", "shared"))
        objective._check(game)
        self.game, self.objective, self.start = game, objective, start
        self.margin = None if margin is None else number(margin, "margin", positive=True)
        self.shared = prices == "shared"
        self.shape = (game.num_links,) if self.shared else game.shape
        self.budget = number(interaction_budget, "interaction_budget")
        self.b = self._fitted(start.b, "start's prices").copy()
        try:
            low, high = price_bounds
        except (TypeError, ValueError):
            raise InputError(f"price_bounds must be (low, high), not {price_bounds!r}") from None
        low, high = (self._fitted(floats(v, "price_bounds"), "price_bounds") for v in (low, high))
        if not ((low <= high) & (low < np.inf) & (high > -np.inf)).all():
            raise InputError("price_bounds must be (low, high) with low ≤ high, and no NaN")
        if frozen is not None:
            mask = np.asarray(frozen)
            if mask.dtype != bool:
                raise InputError(f"frozen must be a mask of booleans, not of {mask.dtype}")
            mask = self._fitted(mask, "frozen")
            low, high = np.where(mask, self.b, low), np.where(mask, self.b, high)
        self.low, self.high = low, high
        # The design goes on from an earlier designed term, and adds to every other kind.
        earlier = [t for t in start._terms if isinstance(t, LowRank) and self.budget][:1]
        self.fixed = tuple(term for term in start._terms if term not in earlier)
        self.designed = earlier[0] if earlier else LowRank.zero(game)

    def _fitted(self, values: Array, name: str) -> Array:
        if values.shape not in ((), (self.game.num_links,), self.game.shape):
            raise InputError(
                f"{name} has shape {values.shape}; this game needs a single value, "
                f"({self.game.num_links},) or {self.game.shape}"
            )
        if self.shared and values.ndim == 2:
            if (values != values[0]).any():
                raise InputError(f"{name} differ between agents, so prices cannot be shared")
            values = values[0]
        return np.broadcast_to(values, self.shape)

    @cached_property
    def targets(self) -> list[tuple[float, MatchFlows]]:
        """The terms of ψ that give flows to reach."""
        return [(w, term) for w, term in self.objective.terms if isinstance(term, MatchFlows)]

    @cached_property
    def guides(self) -> list[tuple[float, MatchFlows]]:
        """Flows that are known to minimise ψ: the targets, or else the social optimum."""
        (weight, term), *others = self.objective.terms
        if not others and isinstance(term, TotalCost) and self.fixed:
            with suppress(InputError, SolverError):
                return [(weight, MatchFlows(social_optimum(self.game, term.costs).sparse_flows))]
        return self.targets

    @property
    def only_targets(self) -> bool:
        """Whether ψ is nothing but flows to reach."""
        return len(self.targets) == len(self.objective.terms)

    @cached_property
    def steered(self) -> Array:
        """The agents whose routes ψ cares about."""
        if self.only_targets:
            return np.flatnonzero(np.any([term._steered for _, term in self.targets], axis=0))
        return np.arange(self.game.num_agents)

    def clip(self, b: Array) -> Array:
        """Π_𝔹."""
        return np.clip(b, self.low, self.high)

    def costs(self, b: Array, designed: LowRank) -> Costs:
        """The costs of an iterate."""
        return Costs._trusted(self.game, b, self.fixed + ((designed,) if designed.rank else ()))

    def per_price(self, corridor: Corridor, values: Array) -> Array:
        """`values` on a corridor, summed into the shape of the prices."""
        if self.shared:
            return np.bincount(corridor.link, values, self.game.num_links).astype(float)
        return corridor.flows(values).toarray()
