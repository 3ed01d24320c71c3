"""One agent's link costs taken apart: b, what C x adds, their sum, and who causes it."""

from typing import NamedTuple

import numpy as np

from designer.toolkit import Array

_MOST_CAUSES = 3
_FAINT_SHARE = 0.02  # of the largest change of cost
_FAINT = 1e-3  # of the largest cause


class LinkCosts(NamedTuple):
    """One panel of a breakdown.

    Attributes:
        values: (m,) the number on each link.
        shares: (m,) its colour, from −1, the largest discount, to 1, the largest toll.
        shown: (m,) the links that are drawn: those that change in any panel.
        largest: the change that a share of 1 stands for.
        agents: whose routes are drawn. The chosen agent comes first.
    """

    title: str
    values: Array
    shares: Array
    shown: Array
    largest: float
    agents: tuple[int, ...]


class Breakdown(NamedTuple):
    """The marginal link costs b_i + Σ_j C_ij x_j of agent i, at an equilibrium x.

    Attributes:
        b: (m,) its prices.
        added: (m,) Σ_j C_ij x_j.
        reference: (m,) the prices that colours start from.
        causes: for some routes y, each under its name, the (p,) terms y · C_ij x_j.
        marginal: (b + C x) · x_i, the sum of the marginal costs along its own flow.
        paid: its cost J_i.
    """

    agent: int
    b: Array
    added: Array
    reference: Array
    causes: dict[str, Array]
    marginal: float
    paid: float

    def panels(self) -> list[LinkCosts]:
        """b, C x and b + C x, on one scale of colour."""
        toll = self.b - self.reference
        changes = toll, self.added, toll + self.added
        largest = float(np.abs(changes).max(initial=0))
        shares = np.array(changes) / (largest or 1)
        shares[np.abs(shares) < _FAINT_SHARE] = 0
        shown = shares.any(axis=0)
        weights = np.abs(list(self.causes.values())).max(axis=0)
        weights[self.agent] = 0
        own = (self.agent,)
        causes = (self.agent, *_main_causes(weights))
        return [
            LinkCosts("Prices b", self.b, shares[0], shown, largest, own),
            LinkCosts("What C x adds", self.added, shares[1], shown, largest, causes),
            LinkCosts("Their sum, b + C x", self.b + self.added, shares[2], shown, largest, own),
        ]

    def sentences(self) -> list[str]:
        """What the agent pays, what C x adds along each route, and who causes that."""
        paid, marginal = (f"{cost:z.3g}".replace("-", "−") for cost in (self.paid, self.marginal))
        total = f"It pays {paid} in all."
        if marginal != paid:
            total += (
                f" Its marginal costs add up to {marginal}, since more flow would also make its "
                "present flow dearer."
            )
        return [total, *(self._sentence(route, terms) for route, terms in self.causes.items())]

    def _sentence(self, route: str, terms: Array) -> str:
        main = _main_causes(np.abs(terms))
        if not main:
            return f"On {route}, C x now adds nothing."
        parts = [
            f"{signed(terms[agent])} from {'itself' if agent == self.agent else f'agent {agent}'}"
            for agent in main
        ]
        rest = np.delete(terms, main)
        if others := np.count_nonzero(np.abs(rest) > _FAINT * np.abs(terms).max()):
            parts.append(f"{signed(rest.sum())} from {others:,} others")
        return f"On {route}, C x now adds {signed(terms.sum())}: {', '.join(parts)}."


def _main_causes(weights: Array) -> list[int]:
    """The agents that weigh most. A single one is not left over."""
    order = np.argsort(-weights, kind="stable")
    order = order[weights[order] > _FAINT * weights.max()]
    return order[: _MOST_CAUSES + (len(order) == _MOST_CAUSES + 1)].tolist()


def decimals_for(largest: float) -> int:
    """Enough to write changes up to `largest` with two or three digits."""
    return max(int(np.ceil(-np.log10(largest / 2))) + 1, 0) if largest else 0


def signed(number: float, digits: int = 3) -> str:
    """Such as "+0.25" or "−3"."""
    return f"{number:+.{digits}g}".replace("-", "−")
