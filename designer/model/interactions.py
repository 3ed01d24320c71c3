"""The interaction matrix C, as operators that never form a (pm, pm) array."""

from __future__ import annotations

from abc import ABC, abstractmethod
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse
from scipy.sparse.linalg import splu

from designer.arrays import Array, finite, frozen
from designer.errors import InputError
from designer.immutable import Immutable, assign
from designer.model.game import RoutingGame

# Rounding that is forgiven in Assumption 1, relative to the size of C.
ROUNDING = 1e-9
NOT_MONOTONE = "C + Cᵀ is not positive semidefinite, so the game is not monotone"


class Interaction(Immutable, ABC):
    """One monotone term of C. Flows have shape (..., p, m)."""

    @abstractmethod
    def apply(self, flows: Array) -> Array:
        """Internal: C x."""

    @abstractmethod
    def apply_own(self, flows: Array) -> Array:
        """Internal: C_ii x_i for every agent i."""

    @abstractmethod
    def apply_transposed(self, flows: Array) -> Array:
        """Internal: Cᵀ x."""

    @abstractmethod
    def diagonal(self, shape: tuple[int, int]) -> Array:
        """Internal: the diagonal of C, in a shape that broadcasts to (p, m)."""

    @abstractmethod
    def entry_bound(self) -> float:
        """Internal: a bound on the size of any entry of C."""

    @abstractmethod
    def row_bound(self) -> float:
        """Internal: a bound on the size of any entry of C x, for flows between 0 and 1."""

    @abstractmethod
    def check(self, game: RoutingGame) -> None:
        """Internal: refuse a game that this term does not fit."""


class Matrix(Interaction):
    """A C that the user gave entry by entry, dense or sparse."""

    matrix: Any

    def __init__(self, matrix: Any) -> None:
        if sparse.issparse(matrix):
            matrix = sparse.csr_array(matrix, copy=True)
            matrix.data = finite(matrix.data, "C: stored entry ").copy()
        else:
            matrix = finite(matrix, "C")
        if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1] or not matrix.shape[0]:
            raise InputError(f"C must have shape (p·m, p·m), not {matrix.shape}")
        assign(self, matrix=matrix)
        if not self._is_monotone():
            raise InputError(NOT_MONOTONE)

    def _is_monotone(self) -> bool:
        symmetric = self.matrix + self.matrix.T
        slack = ROUNDING * self.row_bound()
        if (2 * symmetric.diagonal() + slack >= abs(symmetric).sum(axis=1)).all():
            return True
        if not sparse.issparse(symmetric):
            return bool(np.linalg.eigvalsh(symmetric)[0] >= -slack)
        # Without row exchanges, the pivots have the signs of the eigenvalues.
        shifted = sparse.csc_matrix(symmetric + slack * sparse.identity(symmetric.shape[0]))
        try:
            factor = splu(shifted, "MMD_AT_PLUS_A", 0, options={"SymmetricMode": True})
        except RuntimeError:
            return False
        return bool((factor.perm_r == factor.perm_c).all() and (factor.U.diagonal() > 0).all())

    @cached_property
    def _blocks(self) -> dict[int, Any]:
        return {}

    def _own(self, links: int) -> Any:
        if links not in self._blocks:
            starts = range(0, self.matrix.shape[0], links)
            blocks = [sparse.csr_array(self.matrix[k : k + links, k : k + links]) for k in starts]
            self._blocks[links] = sparse.csr_array(sparse.block_diag(blocks))
        return self._blocks[links]

    @staticmethod
    def _times(matrix: Any, flows: Array) -> Array:
        return (matrix @ flows.reshape(-1, matrix.shape[0]).T).T.reshape(flows.shape)

    def apply(self, flows: Array) -> Array:
        return self._times(self.matrix, flows)

    def apply_own(self, flows: Array) -> Array:
        return self._times(self._own(flows.shape[-1]), flows)

    def apply_transposed(self, flows: Array) -> Array:
        return self._times(self.matrix.T, flows)

    def diagonal(self, shape: tuple[int, int]) -> Array:
        return self.matrix.diagonal().reshape(shape)

    def entry_bound(self) -> float:
        return float(max(self.matrix.max(), -self.matrix.min()))

    def row_bound(self) -> float:
        return float(abs(self.matrix).sum(axis=1).max())

    def check(self, game: RoutingGame) -> None:
        size = game.num_agents * game.num_links
        if self.matrix.shape != (size, size):
            raise InputError(
                f"C has shape {self.matrix.shape}, but {game.num_agents} agents on "
                f"{game.num_links} links need ({size}, {size})"
            )
        own = self._own(game.num_links)
        skew = sparse.coo_array(own - own.T)
        rows = skew.row[np.abs(skew.data) > ROUNDING * self.entry_bound()]
        if rows.size:
            raise InputError(
                f"C: agent {rows.min() // game.num_links}'s own block C_ii is not symmetric"
            )


class LinkLoad(Interaction):
    """Crossing a link costs `congestion` × all load on it + `head_on` × others' load against it.

    So C_ii = 2·congestion·I, and C_ij = congestion·I + head_on·R, where R reverses links.
    Between parallel links, R pairs each with all that run against it, and a pair's head-on cost
    is the geometric mean of the two links' values.

    Args:
        game: the game whose links are meant.
        congestion: a number, or (m,) with one per link.
        head_on: a number, or (m,) with the same value on both directions of a link.

    Attributes:
        opposing: Internal: head_on·R, sparse (m, m).

    Examples:
        >>> import designer
        >>> links = [(0, 1), (0, 2), (2, 1)]  # a direct link, and a detour
        >>> game = designer.RoutingGame(links, origins=[0, 0], destinations=[1, 1])
        >>> costs = designer.Costs(1.0, designer.LinkLoad(game, congestion=0.5))
        >>> costs.agent_costs(game.route_flows([[0, 1], [0, 1]])).tolist()
        [2.0, 2.0]
    """

    congestion: Array
    head_on: Array
    opposing: Any
    _agents: int

    def __init__(
        self, game: RoutingGame, congestion: ArrayLike = 0.0, head_on: ArrayLike = 0.0
    ) -> None:
        same = self._per_link(game, congestion, "congestion")
        graph = game.graph
        rivals = graph.against(np.ones(game.num_links))
        against = self._per_link(game, head_on, "head_on") * (rivals > 0)
        paired = (rivals == 1) & (rivals[game.reverse] == 1) & (game.reverse >= 0)
        if (differs := paired & (against != against[game.reverse])).any():
            raise InputError(f"head_on differs between link {differs.argmax()} and its reverse")
        # Between two nodes, C is monotone if the sums of head_on / congestion, one for each
        # direction, have a product of at most 1.
        opposed = against * (graph.against(against) > 0)
        with np.errstate(divide="ignore", over="ignore"):
            ratio = np.divide(opposed, same, out=np.zeros(len(same)), where=opposed > 0)
            side = graph.sides[0]
            excess = np.sqrt(np.bincount(side, ratio)[side] * graph.against(ratio))
        if (excess > 1 + ROUNDING).any():
            link = int(np.argmax(np.where(opposed > 0, excess, 0)))
            what = "congestion" if paired[link] else f"what link {link} and its parallels allow"
            limit = against[link] / excess[link]
            raise InputError(
                f"head_on ({against[link]:g}) is above {what} ({limit:g}): {NOT_MONOTONE}"
            )
        opposing = graph.opposing.copy()
        own = np.repeat(against, np.diff(opposing.indptr))
        other = against[opposing.indices]
        opposing.data = np.where(own == other, own, np.sqrt(own) * np.sqrt(other))
        opposing.eliminate_zeros()
        assign(self, congestion=same, head_on=frozen(against))
        assign(self, opposing=opposing, _agents=game.num_agents)

    @staticmethod
    def _per_link(game: RoutingGame, values: ArrayLike, name: str) -> Array:
        array = finite(values, name)
        if array.shape not in ((), (game.num_links,)):
            raise InputError(f"{name} must be a number or ({game.num_links},), not {array.shape}")
        if (array < 0).any():
            raise InputError(f"{name} is negative: {NOT_MONOTONE}")
        return frozen(np.broadcast_to(array, game.num_links).copy())

    def apply(self, flows: Array) -> Array:
        load = flows.sum(axis=-2, keepdims=True)
        result = self.congestion * (load + flows)
        if self.opposing.nnz:
            result += self.met_by(load - flows)
        return result

    def met_by(self, loads: Array) -> Array:
        """Internal: what `loads`, (..., m), add to the costs of the links against them."""
        return (self.opposing @ loads.reshape(-1, loads.shape[-1]).T).T.reshape(loads.shape)

    def apply_own(self, flows: Array) -> Array:
        return 2 * self.congestion * flows

    def apply_transposed(self, flows: Array) -> Array:
        return self.apply(flows)

    def diagonal(self, shape: tuple[int, int]) -> Array:
        return 2 * self.congestion

    def entry_bound(self) -> float:
        return 2 * float(self.congestion.max())

    def row_bound(self) -> float:
        agents = self._agents
        against = self.met_by(np.ones(len(self.congestion)))
        return float(((agents + 1) * self.congestion + (agents - 1) * against).max())

    def check(self, game: RoutingGame) -> None:
        if (self._agents, len(self.congestion)) != game.shape:
            raise InputError(
                f"C: this LinkLoad is for {self._agents} agents on {len(self.congestion)} links, "
                f"not {game.num_agents} on {game.num_links}"
            )

    def own_weights(self) -> tuple[Array, float]:
        """Internal: beside the load's, the weights on an agent's own flow and on `opposing`."""
        return self.congestion, -1.0
