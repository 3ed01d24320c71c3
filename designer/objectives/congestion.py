"""ψ of link loads for a crowd in which a node holds one traveller at a time."""

from __future__ import annotations

from typing import Protocol

import numpy as np
from numpy.typing import ArrayLike

from designer.arrays import Array, finite, number
from designer.equilibria.demand import Demand
from designer.errors import InputError


class LoadPsi(Protocol):
    """A user's own ψ. `loads` is (m,)."""

    def value(self, loads: Array) -> float:
        """ψ(q)."""

    def gradient(self, loads: Array) -> Array:
        """(m,) ∇_q ψ."""


class Congestion:
    """The time that travellers take: one step a link, and what they lose to each other.

    With q the load on a link, q̄ that against it and ρ all that enters its head, one more
    traveller on it costs ∇ψ = 1 + head_on·q̄ + crowding·ρ^(power − 1) + merging·(ρ − q).

    Args:
        demand: the graph is taken from it.
        head_on: one weight, or (m,). A link and those against it take the mean of theirs.

    Examples:
        >>> import designer
        >>> demand = designer.Demand([(0, 1), (1, 0)], trips=[[0, 0.5], [0, 0]])
        >>> psi = designer.Congestion(demand, head_on=2.0, crowding=0.0, merging=0.0)
        >>> psi.gradient([0.5, 0.0]).tolist()  # going against the traffic costs more
        [1.0, 2.0]
    """

    def __init__(
        self,
        demand: Demand,
        head_on: ArrayLike = 5.0,
        crowding: float = 0.8,
        merging: float = 0.3,
        power: float = 3.0,
    ) -> None:
        self._demand = demand
        self._head_on = demand.fitted(finite(head_on, "head_on"), "head_on")
        self._crowding = number(crowding, "crowding")
        self._merging = number(merging, "merging")
        self._power = number(power, "power")
        if self._power < 1 or self._head_on.min() < 0:
            raise InputError("power must be at least 1, and head_on at least 0")

    def value(self, loads: ArrayLike) -> float:
        """ψ at (m,) `loads`."""
        q, entering = self._checked(loads)
        opposed = self._head_on * q @ self._demand.graph.against(q) / 2
        crowded = self._crowding * (entering**self._power).sum() / self._power
        return float(
            q.sum() + opposed + crowded + self._merging * (entering @ entering - q @ q) / 2
        )

    def gradient(self, loads: ArrayLike) -> Array:
        """(m,) ∇_q ψ at `loads`."""
        (q, entering) = self._checked(loads)
        graph = self._demand.graph
        opposed = (self._head_on * graph.against(q) + graph.against(self._head_on * q)) / 2
        at_nodes = self._crowding * entering ** (self._power - 1) + self._merging * entering
        return 1 + opposed + at_nodes[graph.heads] - self._merging * q

    def _checked(self, loads: ArrayLike) -> tuple[Array, Array]:
        graph = self._demand.graph
        q = self._demand.fitted(finite(loads, "loads"), "loads")
        if q.min() < 0:
            raise InputError(f"loads[{q.argmin()}] is {q.min():g}; a load is not negative")
        return q, np.bincount(graph.heads, q, graph.num_nodes)
