"""The designed part of C, and its projection onto the paper's set 𝔻."""

from __future__ import annotations

from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from designer.arrays import Array, finite, frozen, number
from designer.errors import InputError
from designer.immutable import assign
from designer.model.game import RoutingGame
from designer.model.interactions import NOT_MONOTONE, ROUNDING, Interaction
from designer.model.tangent import Entries, Tangent

_NEGLIGIBLE = 1e-13


class LowRank(Interaction):
    """C = U M Uᵀ − blkdiag(U_i S U_iᵀ), where S is the skew part of M.

    The second term makes every C_ii symmetric. Algorithm 1 never leaves this form, because
    ∇_C ψ = ∇_b ψ · xᵀ has rank one.

    Args:
        basis: U, (p, m, r). Columns that are not orthonormal are made so.
        core: M, (r, r), with M + Mᵀ ⪰ 0.

    Examples:
        >>> import designer
        >>> basis = [[[1.0], [0.0], [0.0]]]  # one agent, three links, rank one
        >>> term = designer.LowRank(basis, core=[[2.0]])
        >>> designer.Costs(1.0, term).marginal([[1.0, 0.0, 0.0]]).tolist()
        [[3.0, 1.0, 1.0]]
    """

    basis: Array
    core: Array

    def __init__(self, basis: ArrayLike, core: ArrayLike) -> None:
        u, m = finite(basis, "basis"), finite(core, "core")
        if u.ndim != 3 or m.shape != (u.shape[2],) * 2:
            raise InputError(
                f"basis and core must have shapes (p, m, r) and (r, r), not {u.shape} and {m.shape}"
            )
        given = np.asarray(core).dtype
        if given in (np.float16, np.float32):
            m = without_rounding(m, float(np.finfo(given).eps))
        flat = u.reshape(u.shape[0] * u.shape[1], len(m))
        if not np.allclose(flat.T @ flat, np.eye(len(m)), rtol=0, atol=1e-10):
            q, r = np.linalg.qr(flat)
            u = q.reshape(*u.shape[:2], -1)
            m = r @ m @ r.T
        if m.size and np.linalg.eigvalsh(m + m.T)[0] < -ROUNDING * np.linalg.norm(m):
            raise InputError(NOT_MONOTONE)
        assign(self, basis=frozen(u), core=frozen(m))

    @classmethod
    def trusted(cls, basis: Array, core: Array) -> LowRank:
        """Internal: a term that is known to be valid, with no check and no copy."""
        term = cls.__new__(cls)
        assign(term, basis=frozen(basis), core=frozen(core))
        return term

    @classmethod
    def zero(cls, game: RoutingGame) -> LowRank:
        """C = 0."""
        return cls.trusted(np.zeros((*game.shape, 0)), np.zeros((0, 0)))

    @property
    def rank(self) -> int:
        """r."""
        return len(self.core)

    @cached_property
    def norm(self) -> float:
        """The Frobenius norm of C."""
        turned = self._skew @ (self.basis.transpose(0, 2, 1) @ self.basis)
        removed = -np.einsum("iab,iba->", turned, turned)
        return float(np.sqrt(max(np.sum(self.core**2) - removed, 0.0)))

    def projected_step(
        self, left: ArrayLike, right: ArrayLike, budget: float, max_rank: int | None = None
    ) -> LowRank:
        """Π_𝔻(C + left · rightᵀ), for `left` and `right` of shape (p, m) and ρ = `budget`.

        The projection zeroes the negative eigenvalues of the symmetric part and the diagonal
        blocks of the skew part, then scales down to the budget. It is exact unless `max_rank`
        cuts the weakest directions off.
        """
        budget = number(budget, "budget")
        agents, links, _ = self.basis.shape
        vectors = finite(left, "left").ravel(), finite(right, "right").ravel()
        basis = self.basis.reshape(agents * links, self.rank)
        for vector in vectors:
            basis = _extended(basis, vector)
        core = np.outer(vectors[0] @ basis, vectors[1] @ basis)
        core[: self.rank, : self.rank] += self.core
        if core.size:
            core = _nearest_monotone(core)
            axes, strength, _ = np.linalg.svd(np.hstack([core, core.T]), full_matrices=False)
            axes = axes[:, strength > _NEGLIGIBLE * strength[0]][:, :max_rank]
            if axes.shape[1] < len(core):
                basis = basis @ axes
                core = axes.T @ core @ axes
        result = self.trusted(basis.reshape(agents, links, len(core)), core)
        if result.norm > budget:
            return self.trusted(result.basis, core * (budget / result.norm))
        return result

    @cached_property
    def _skew(self) -> Array:
        return (self.core - self.core.T) / 2

    def _reduce(self, flows: Array) -> Array:
        return (flows[..., None, :] @ self.basis)[..., 0, :]

    def _expand(self, weights: Array) -> Array:
        return (self.basis @ weights[..., None])[..., 0]

    def apply(self, flows: Array) -> Array:
        own = self._reduce(flows)
        return self._expand(own.sum(axis=-2, keepdims=True) @ self.core.T + own @ self._skew)

    def tangent(self, entries: Entries, x: Array, transposed: bool) -> Tangent:
        core = self.core.T if transposed else self.core
        return Tangent(basis=self.basis[entries.agent, entries.link].T, core=core)

    def apply_own(self, flows: Array) -> Array:
        return self._expand(self._reduce(flows) @ (self.core - self._skew))

    def apply_transposed(self, flows: Array) -> Array:
        return self.trusted(self.basis, self.core.T).apply(flows)

    def diagonal(self, shape: tuple[int, int]) -> Array:
        return self._diagonal

    @cached_property
    def _diagonal(self) -> Array:
        return np.sum((self.basis @ self.core) * self.basis, axis=-1)

    @cached_property
    def _row_norm(self) -> float:
        parts = self.core - self._skew, self._skew
        return sum(float(np.linalg.norm(self.basis @ part, axis=-1).max()) for part in parts)

    def entry_bound(self) -> float:
        return self._row_norm

    def span(self) -> tuple[float, float]:
        most = self._row_norm * float(np.sqrt(self.basis.shape[0] * self.basis.shape[1]))
        return -most, most

    def arrays(self) -> dict[str, Array]:
        return {"_basis": self.basis, "_core": self.core}

    def check(self, game: RoutingGame) -> None:
        if self.basis.shape[:2] != game.shape:
            raise InputError(
                f"C: basis has shape {self.basis.shape}, but the game needs (p, m) = {game.shape}"
            )


def without_rounding(core: Array, epsilon: float) -> Array:
    """`core` made monotone, if rounding to the machine `epsilon` explains why it is not.

    In A Aᵀ + B − Bᵀ the error follows the size of B, which may be far above that of the result.
    So entries of B are taken to be at least of order one. That cannot explain a negative diagonal.
    """
    if not core.size:
        return core
    size = float(np.linalg.norm(core))
    lowest = np.linalg.eigvalsh((core + core.T) / 2)[0]
    explained = -2 * epsilon * max(size, 4.0) <= lowest < 0
    if explained and core.diagonal().min() >= -2 * epsilon * size:
        return _nearest_monotone(core)
    return core


def _nearest_monotone(core: Array) -> Array:
    """`core` with the negative eigenvalues of its symmetric part set to zero."""
    values, axes = np.linalg.eigh((core + core.T) / 2)
    return (axes * np.maximum(values, 0)) @ axes.T + (core - core.T) / 2


def _extended(basis: Array, vector: Array) -> Array:
    """`basis` with one more orthonormal column, unless it spans `vector` already."""
    size = np.linalg.norm(vector)
    for _ in range(2):  # The second pass restores the orthogonality that cancellation loses.
        vector = vector - basis @ (vector @ basis)
    rest = np.linalg.norm(vector)
    return np.column_stack([basis, vector / rest]) if rest > _NEGLIGIBLE * size else basis
