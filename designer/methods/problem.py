"""What a design aims at, and what it may change."""

from contextlib import suppress
from functools import cached_property
from typing import Any

import numpy as np

from designer.arrays import Array, choice, number
from designer.equilibria.corridor import Corridor
from designer.equilibria.optimum import social_optimum
from designer.errors import InputError, SolverError
from designer.methods.bounds import price_box
from designer.model.costs import Costs
from designer.model.game import RoutingGame
from designer.model.low_rank import LowRank
from designer.objectives.base import Sum
from designer.objectives.routes import MatchFlows
from designer.objectives.traffic import TotalCost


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
        lean: bool = True,
    ) -> None:
        choice(prices, "prices", ("per-agent", "shared"))
        choice(lean, "lean", (True, False))
        objective.check(game)
        self.lean = lean
        self.game = game
        self.objective = objective
        self.start = start
        self.margin = None if margin is None else number(margin, "margin", positive=True)
        self.shared = prices == "shared"
        self.shape = (game.num_links,) if self.shared else game.shape
        self.budget = number(interaction_budget, "interaction_budget")
        self.b = self._fitted(start.b, "start's prices").copy()
        self.low, self.high = price_box(price_bounds, frozen, self.b, self._fitted)
        # The design goes on from an earlier designed term, and adds to every other kind.
        earlier = [t for t in start.terms if isinstance(t, LowRank) and self.budget][:1]
        self.fixed = tuple(term for term in start.terms if term not in earlier)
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
            return np.flatnonzero(np.any([term.steered for _, term in self.targets], axis=0))
        return np.arange(self.game.num_agents)

    def clip(self, b: Array) -> Array:
        """Π_𝔹."""
        return np.clip(b, self.low, self.high)

    def lowest(self, floor: float) -> Array:
        """The lower bounds, with those from 0 up raised so that no price is cut below `floor`."""
        raised = np.maximum(self.low, np.minimum(self.clip(self.b), floor))
        return np.where(self.low >= 0, raised, self.low)

    def costs(self, b: Array, designed: LowRank) -> Costs:
        """The costs of an iterate."""
        return Costs.trusted(self.game, b, self.fixed + ((designed,) if designed.rank else ()))

    def per_price(self, corridor: Corridor, values: Array) -> Array:
        """`values` on a corridor, summed into the shape of the prices."""
        if self.shared:
            return np.bincount(corridor.link, values, self.game.num_links).astype(float)
        return corridor.flows(values).toarray()
