"""The interaction matrix C, as operators that never form a (pm, pm) array."""

from __future__ import annotations

from abc import ABC, abstractmethod
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from designer.arrays import Array, finite
from designer.errors import InputError
from designer.immutable import Immutable, assign
from designer.model.game import RoutingGame
from designer.model.tangent import Entries, Tangent

# Rounding that is forgiven in Assumption 1, relative to the size of C.
ROUNDING = 1e-9
NOT_MONOTONE = "C + Cᵀ is not positive semidefinite, so the game is not monotone"


class Interaction(Immutable, ABC):
    """One term of what flows add to the agents' costs. Flows have shape (..., p, m).

    The methods that are not abstract follow from the paper's linear C. A term that is not linear
    overrides them.
    """

    @abstractmethod
    def apply(self, flows: Array) -> Array:
        """Internal: what the term adds to the marginal costs: C x."""

    @abstractmethod
    def tangent(self, entries: Entries, x: Array, transposed: bool) -> Tangent:
        """Internal: `apply` to first order at the (N,) flows `x`, or its Jacobian's transpose."""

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
    def span(self) -> tuple[float, float]:
        """Internal: bounds on any entry of `apply`, for flows between 0 and 1."""

    @abstractmethod
    def check(self, game: RoutingGame) -> None:
        """Internal: refuse a game that this term does not fit."""

    @abstractmethod
    def arrays(self) -> dict[str, Array]:
        """Internal: all that a file must hold of the term, by the ending of each array's name."""

    @property
    def is_linear(self) -> bool:
        """Internal: whether there is a matrix C. If not, the methods that name one do not apply."""
        return True

    @property
    def is_monotone(self) -> bool:
        """Internal: whether the term is sure to be monotone, for all flows."""
        return True

    def slope(self, load: Array) -> Array:
        """Internal: at least how fast a crossing's cost rises with its link's `load`, (..., m)."""
        return np.zeros(load.shape)

    def markup(self, flows: Array) -> Array:
        """Internal: by how much an agent's marginal cost of a link exceeds what it pays there."""
        return self.apply_own(flows) / 2

    def externality(self, flows: Array) -> Array:
        """Internal: the marginal cost to all other agents of an agent's flow on a link."""
        return self.apply_transposed(flows) - self.apply_own(flows)

    def rise_on_link(self, flows: Array) -> Array:
        """Internal: what one more whole crossing costs an agent beyond the marginal cost."""
        return self.diagonal(flows.shape[-2:]) / 2

    def rise_on_route(self, flows: Array, route: Array) -> Array:
        """Internal: `rise_on_link`, if all links that are 1 in `route` are crossed together."""
        return self.apply_own(route) / 2

    def causes(self, flows: Array, route: Array) -> Array:
        """Internal: (p,) each agent's part in Σ `route` · `apply(flows)`. Both are (p, m)."""
        return (self.apply_transposed(route) * flows).sum(axis=1)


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
        if not self._has_no_negative_eigenvalue():
            raise InputError(NOT_MONOTONE)

    def _has_no_negative_eigenvalue(self) -> bool:
        symmetric = self.matrix + self.matrix.T
        slack = ROUNDING * self.span()[1]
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

    def tangent(self, entries: Entries, x: Array, transposed: bool) -> Tangent:
        part = self.matrix[entries.flat][:, entries.flat]
        return Tangent(local=part.T if transposed else part)

    def apply_own(self, flows: Array) -> Array:
        return self._times(self._own(flows.shape[-1]), flows)

    def apply_transposed(self, flows: Array) -> Array:
        return self._times(self.matrix.T, flows)

    def diagonal(self, shape: tuple[int, int]) -> Array:
        return self._diagonal.reshape(shape)

    @cached_property
    def _diagonal(self) -> Array:
        return self.matrix.diagonal()

    def entry_bound(self) -> float:
        return float(max(self.matrix.max(), -self.matrix.min()))

    def span(self) -> tuple[float, float]:
        most = float(abs(self.matrix).sum(axis=1).max())
        return -most, most

    def arrays(self) -> dict[str, Array]:
        if not sparse.issparse(self.matrix):
            return {"": self.matrix}
        return {f"_{name}": getattr(self.matrix, name) for name in ("data", "indices", "indptr")}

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
