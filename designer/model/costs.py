"""The costs (b, C) of a routing game."""

from __future__ import annotations

from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from designer.arrays import Array, finite, frozen
from designer.errors import InputError
from designer.immutable import Immutable, assign
from designer.model.game import RoutingGame
from designer.model.interactions import Interaction, Matrix
from designer.model.link_load import LinkLoad

NOT_UNIQUE = "the game need not be monotone, so this equilibrium may not be the only one"


class Costs(Immutable):
    """Agent i pays J_i = (b_i + ½ C_ii x_i + Σ_{j≠i} C_ij x_j) · x_i, the paper's equation (6).

    Costs that break Assumption 1 (C + Cᵀ ⪰ 0, every C_ii symmetric) are refused. A `LinkLoad` with
    a power adds a term that is not linear, which counts as part of C here.

    Args:
        b: the prices: one number, (m,) shared by all agents, or (p, m).
        C: a (pm, pm) dense or sparse matrix, a `LinkLoad`, a `LowRank`, or a list of these,
            which is their sum.
        waits: the price of staying at a node for a step: one number, or (n,). It is for robots
            that give way. Nobody waits in an equilibrium, so the solvers pass over it.
        turns: likewise the price of a quarter turn at a node, for robots that turn.

    Attributes:
        b: the prices, read-only.
        C: the terms of C, as a tuple, or `None` if there are none.
        waits: the prices of waiting, or `None` if none are posted.
        turns: the prices of turning, or `None`.

    Examples:
        >>> import designer
        >>> costs = designer.Costs([3.0, 1.0, 1.0])
        >>> costs.agent_costs([[1, 0, 0], [0, 1, 1]]).tolist()  # two agents' flows on three links
        [3.0, 2.0]
    """

    b: Array
    C: tuple[Interaction, ...] | None
    waits: Array | None
    turns: Array | None
    _given: tuple[Interaction, ...]
    _shape: tuple[int, int] | None

    def __init__(
        self,
        b: ArrayLike,
        C: Any = None,
        *,
        waits: ArrayLike | None = None,
        turns: ArrayLike | None = None,
    ) -> None:
        prices = finite(b, "prices b")
        if prices.ndim > 2:
            raise InputError(f"prices b must be a number, (m,) or (p, m), not {prices.shape}")
        assign(self, waits=_node_prices(waits, "waits"), turns=_node_prices(turns, "turns"))
        listed = isinstance(C, list | tuple) and all(map(_is_term, C))
        given = C if listed else () if C is None else (C,)
        terms = [term if isinstance(term, Interaction) else Matrix(term) for term in given]
        assign(self, b=prices, C=tuple(t for t in terms if t.entry_bound() > 0) or None)
        assign(self, _given=tuple(terms), _shape=prices.shape if prices.ndim == 2 else None)

    def for_game(self, game: RoutingGame) -> Costs:
        """These costs, checked against `game`, with b of shape (m,) or (p, m)."""
        if self.b.shape not in ((), (game.num_links,), game.shape):
            raise InputError(
                f"prices b has shape {self.b.shape}; this game needs a number, "
                f"({game.num_links},) or {game.shape}"
            )
        for term in self._given:
            term.check(game)
        prices = self.b if self.b.ndim else np.full(game.num_links, self.b)
        costs = Costs.trusted(game, prices, self.terms)
        for name, given in self.node_prices.items():
            if given.shape not in ((), (game.num_nodes,)):
                raise InputError(
                    f"{name} has shape {given.shape}; this game needs a number or "
                    f"({game.num_nodes},)"
                )
            assign(costs, **{name: frozen(np.full(game.num_nodes, given))})
        return costs

    def agent_costs(self, flows: ArrayLike) -> Array:
        """(..., p) each agent's cost J_i at `flows`, (..., p, m)."""
        x = np.asarray(flows, dtype=float)
        return np.sum((self.marginal(x) - self.markup(x)) * x, axis=-1)

    def marginal(self, flows: ArrayLike) -> Array:
        """(..., p, m) the marginal link costs b + C x at `flows`, (..., p, m)."""
        x = np.asarray(flows, dtype=float)
        return np.broadcast_to(self.b + self.apply(x), x.shape)

    @property
    def monotone(self) -> bool:
        """Whether the game is sure to be monotone. If not, it may have several equilibria.

        With p agents, that holds unless a `LinkLoad` has a power of (3p + 1)/(p − 1) or more.
        """
        return all(term.is_monotone for term in self.terms)

    def dense_interaction(self) -> Array:
        """C as a (pm, pm) array. It takes 8·(pm)² bytes, so it is for small games."""
        self.require_linear("dense_interaction", "they have no matrix C")
        if self._shape is None:
            raise InputError("the size of C is unknown; call costs.for_game(game) first")
        size = self._shape[0] * self._shape[1]
        columns = np.eye(size).reshape(size, *self._shape)
        return np.broadcast_to(self.apply(columns), columns.shape).reshape(size, size).T.copy()

    def __repr__(self) -> str:
        terms = " + ".join(type(term).__name__ for term in self.terms) or "0"
        return f"Costs(b from {self.b.min():g} to {self.b.max():g} {self.b.shape}, C = {terms})"

    @classmethod
    def trusted(cls, game: RoutingGame, b: Array, terms: tuple[Interaction, ...]) -> Costs:
        """Internal: costs that are known to fit `game`, with no check and no copy."""
        costs = cls.__new__(cls)
        assign(
            costs,
            b=frozen(b),
            C=terms or None,
            waits=None,
            turns=None,
            _given=terms,
            _shape=game.shape,
        )
        return costs

    @property
    def node_prices(self) -> dict[str, Any]:
        """Internal: those of `waits` and `turns` that are posted, as keyword arguments."""
        both = {"waits": self.waits, "turns": self.turns}
        return {name: prices for name, prices in both.items() if prices is not None}

    @property
    def terms(self) -> tuple[Interaction, ...]:
        """Internal: `C`, but empty where that is `None`."""
        return self.C or ()

    @property
    def link_loads(self) -> tuple[LinkLoad, ...] | None:
        """Internal: `terms`, if all are `LinkLoad`s. Those treat agents alike, and links apart."""
        loads = tuple(term for term in self.terms if isinstance(term, LinkLoad))
        return loads if len(loads) == len(self.terms) else None

    @property
    def is_linear(self) -> bool:
        """Internal: whether the marginal costs are b + C x for a matrix C."""
        return all(term.is_linear for term in self.terms)

    def with_caveat(self, words: str) -> str:
        """Internal: `words` about an equilibrium, and a warning if there may be others."""
        return words if self.monotone else f"{words}; {NOT_UNIQUE}"

    def require_linear(self, what: str, reason: str) -> None:
        """Internal: refuse these costs for `what`, unless they are linear."""
        if not self.is_linear:
            raise InputError(f"{what} cannot take costs with a power above 1: {reason}")

    @cached_property
    def entry_bound(self) -> float:
        """Internal: a bound on the size of any entry of C."""
        return sum(term.entry_bound() for term in self.terms)

    def apply(self, flows: Array) -> Any:
        """Internal: C x."""
        return sum(term.apply(flows) for term in self.terms)

    def markup(self, flows: Array) -> Any:
        """Internal: by how much the marginal costs exceed what agents pay for a crossing."""
        return sum(term.markup(flows) for term in self.terms)

    def apply_own(self, flows: Array) -> Any:
        """Internal: C_ii x_i for every agent i."""
        return sum(term.apply_own(flows) for term in self.terms)

    def sparse_marginal(self, flows: Any) -> Array:
        """Internal: `marginal` for sparse flows. With C = 0 it is a view, and takes no memory."""
        return self.marginal(flows.toarray()) if self.C else np.broadcast_to(self.b, flows.shape)

    def sparse_agent_costs(self, flows: Any) -> Array:
        """Internal: `agent_costs` for sparse flows."""
        if self.C:
            return self.agent_costs(flows.toarray())
        agent = np.repeat(np.arange(flows.shape[0]), np.diff(flows.indptr))
        paid = self.sparse_marginal(flows)[agent, flows.indices] * flows.data
        return np.bincount(agent, paid, flows.shape[0]).astype(float)


def _node_prices(given: ArrayLike | None, name: str) -> Array | None:
    if given is None:
        return None
    prices = finite(given, name)
    if prices.ndim > 1 or (prices < 0).any():
        raise InputError(f"{name} must be a number or (n,), and not negative")
    return prices


def _is_term(value: object) -> bool:
    matrix = isinstance(value, np.ndarray) and value.ndim == 2
    return matrix or isinstance(value, Interaction) or sparse.issparse(value)


def checked(game: RoutingGame, costs: Costs, name: str = "costs") -> Costs:
    """`costs` fitted to `game`, with a clear error for arguments of another type."""
    if not isinstance(game, RoutingGame):
        raise InputError(f"game must be a designer.RoutingGame, not {type(game).__name__}")
    if not isinstance(costs, Costs):
        raise InputError(f"{name} must be a designer.Costs, not {type(costs).__name__}")
    return costs.for_game(game)
