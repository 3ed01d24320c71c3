"""The one linear system behind every solver here: (D + C) x − Eᵀv = f and E x = g.

It is the Newton step of both equilibria and, with Cᵀ, the adjoint of the gradient. D is diagonal.
"""

import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import sparse
from scipy.linalg import LinAlgWarning, lu_factor, lu_solve
from scipy.sparse.linalg import splu

from designer.arrays import Array
from designer.equilibria.corridor import Block, outflow
from designer.equilibria.coupling import Coupling
from designer.equilibria.laplacian import LEAK, balance, factorise

_KRYLOV_STEPS = 150


class Laplacian:
    """The system for C = 0, where `weight` is 1 / D and `leak` is on each link's tail."""

    def __init__(self, block: Block, weight: Array, leak: Array) -> None:
        self.block = block
        self.weight = weight
        self.leak = LEAK * np.bincount(block.tail, leak, len(block.supply)).astype(float)
        self.factor = factorise(*block.pattern, weight, self.leak)

    def solve(self, forces: Array, supply: Array | None = None) -> tuple[Array, Array]:
        """(x, v) for each row of `forces`."""
        tail, head, _, (start, rows, _) = self.block
        supply = np.zeros(len(self.leak)) if supply is None else supply
        return balance(start, rows, *self.factor, tail, head, self.weight, forces, supply)


class Saddle:
    """The system for any C.

    The agents' Laplacians are factorised, the low-rank term enters through Woodbury's identity,
    and GMRES adds the rest. Where GMRES stalls, the whole system is factorised instead.
    """

    def __init__(self, coupling: Coupling, diagonal: Array, leak: Array) -> None:
        self.coupling = coupling
        self.diagonal = diagonal
        weight = 1 / (diagonal + coupling.diagonal)
        self.laplacian = Laplacian(coupling.corridor.joined, weight, leak)
        self._direct: Callable[[Array], Array] | None = None
        if coupling.basis is not None and not coupling.needs_direct_solve:
            self._prepare_low_rank(coupling.basis, weight)

    def solve(self, f: Array, g: Array | None, accuracy: float) -> tuple[Array, Array]:
        """(x, v). `accuracy` is the fraction of the residual that GMRES may leave."""
        coupling = self.coupling
        if not coupling.needs_direct_solve:
            x, v = self._precondition(f, g)
            if coupling.local is None:
                return self._refined(f, g, x, v, accuracy)
            correction = _gmres(
                lambda z: z + self._remainder(self._precondition(z, None)[0]),
                -self._remainder(x),
                accuracy,
                np.linalg.norm(f),
            )
            if correction is not None:
                return self._precondition(f + correction, g)
            coupling.needs_direct_solve = True
        return self._solve_directly(f, g)

    def _refined(
        self, f: Array, g: Array | None, x: Array, v: Array, accuracy: float
    ) -> tuple[Array, Array]:
        """Woodbury's identity loses digits where D is tiny. Refinement regains them."""
        block = self.laplacian.block
        for _ in range(0 if self.coupling.basis is None or accuracy > 1e-3 else 3):
            rest = f - self.diagonal * x - self.coupling.apply(x) + (v[block.tail] - v[block.head])
            if np.abs(rest).max() <= 1e-12 * np.abs(f).max():
                break
            lost = (0 if g is None else g) - outflow(block, x) - self.laplacian.leak * v
            dx, dv = self._precondition(rest, lost)
            x, v = x + dx, v + dv
        return x, v

    def _remainder(self, x: Array) -> Array:
        return self.coupling.apply_sparse(x) - self.coupling.diagonal * x

    def _prepare_low_rank(self, basis: Array, weight: Array) -> None:
        coupling = self.coupling
        unit = np.eye(len(basis))
        # The agents' Laplacians are independent, so r solves serve all p·r columns.
        rooted = self.laplacian.solve(basis)[0] / np.sqrt(weight)
        self._gram = np.array([rooted[:, s] @ rooted[:, s].T for s in coupling.corridor.spans])
        self._own = np.linalg.inv(unit - self._gram @ coupling.skew)
        self._total = np.linalg.inv(unit + (self._own @ self._gram).sum(axis=0) @ coupling.core)

    def _precondition(self, f: Array, g: Array | None) -> tuple[Array, Array]:
        coupling = self.coupling
        x, v = self.laplacian.solve(f[None], g)
        if coupling.basis is not None:
            free = coupling.reduce(x[0])[..., None]
            shared = coupling.core @ self._total @ (self._own @ free).sum(axis=0)
            weights = (shared - coupling.skew @ self._own @ (free - self._gram @ shared))[..., 0]
            x, v = self.laplacian.solve((f - coupling.expand(coupling.basis, weights))[None], g)
        return x[0], v[0]

    def _solve_directly(self, f: Array, g: Array | None) -> tuple[Array, Array]:
        size, nodes = len(f), len(self.laplacian.leak)
        free = np.isfinite(self.laplacian.factor[1])
        # Scale to a unit diagonal, so that pivoting sees past the spread of D.
        scale = np.concatenate([np.sqrt(self.laplacian.weight), np.ones(nodes)])
        scale[size:][free] = self.laplacian.factor[1][free] ** -0.5
        if self._direct is None:
            self._direct = self._factorise(scale, free)
        rhs = np.concatenate([f, np.zeros(nodes) if g is None else g * free])
        solution = self._direct(rhs * scale) * scale
        return solution[:size], solution[size:]

    def _factorise(self, scale: Array, free: Array) -> Callable[[Array], Array]:
        coupling = self.coupling
        (tail, head, _, _) = self.laplacian.block
        size = len(tail)
        entry = np.arange(len(tail))
        signs = np.concatenate([1.0 * free[tail], -1.0 * free[head]])
        places = np.concatenate([tail, head]), np.tile(entry, 2)
        incidence = sparse.csr_array((signs, places), shape=(len(free), size))
        left, right = coupling.lifted
        extra = left.shape[1]
        corner: Any = sparse.diags(self.diagonal)
        dense = isinstance(coupling.local, np.ndarray)
        if coupling.local is not None and not dense:
            corner = corner + coupling.local
        ground = sparse.diags(np.where(free, self.laplacian.leak, 1.0))
        system = sparse.bmat(
            [[corner, -incidence.T, left], [incidence, ground, None], [-right, None, _eye(extra)]]
        )
        scaling = sparse.diags(np.concatenate([scale, np.ones(extra)]))
        system = sparse.csc_matrix(scaling @ system @ scaling)
        solve: Callable[[Array], Array]
        if dense:
            system = system.toarray()
            system[:size, :size] += scale[:size, None] * coupling.local * scale[:size]
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", LinAlgWarning)  # The caller checks the result.
                factor = lu_factor(system, check_finite=False)
            solve = lambda rhs: lu_solve(factor, rhs, check_finite=False)  # noqa: E731
        else:
            try:
                solve = splu(system, "MMD_AT_PLUS_A", 1e-6, options={"SymmetricMode": True}).solve
            except RuntimeError as error:
                raise np.linalg.LinAlgError(str(error)) from None

        def refined(rhs: Array) -> Array:
            rhs = np.concatenate([rhs, np.zeros(extra)])
            solution = solve(rhs)
            return (solution + solve(rhs - system @ solution))[: len(scale)]

        return refined


def _eye(size: int) -> Any:
    return sparse.csr_array((np.ones(size), (np.arange(size),) * 2), shape=(size, size))


def _gmres(
    apply: Callable[[Array], Array], rhs: Array, accuracy: float, beside: Any
) -> Array | None:
    """GMRES with no restart, or `None`. SciPy's spends most of its time in a Python loop.

    It stops at `accuracy` times the norm of `rhs`, or at rounding level against `beside`.
    """
    size = np.linalg.norm(rhs)
    goal = max(accuracy * size, 1e-15 * beside)
    if not size > goal:
        return np.zeros(len(rhs))
    basis = np.empty((_KRYLOV_STEPS + 1, len(rhs)))
    hessenberg = np.zeros((_KRYLOV_STEPS + 1, _KRYLOV_STEPS))
    # The residual's norm is `size` over the norm of the Hessenberg matrix's left null vector.
    null = np.ones(_KRYLOV_STEPS + 1)
    basis[0] = rhs / size
    for k in range(1, _KRYLOV_STEPS + 1):
        vector = apply(basis[k - 1])
        column = hessenberg[:, k - 1]
        for _ in range(1 if accuracy > 1e-7 else 2):
            parts = basis[:k] @ vector
            vector -= parts @ basis[:k]
            column[:k] += parts
        column[k] = max(float(np.linalg.norm(vector)), 1e-100)
        null[k] = -(null[:k] @ column[:k]) / column[k]
        if not np.isfinite(null[k]):
            return None
        if size <= goal * np.linalg.norm(null[: k + 1]):
            target = np.zeros(k + 1)
            target[0] = size
            return np.linalg.lstsq(hessenberg[: k + 1, :k], target, rcond=None)[0] @ basis[:k]
        basis[k] = vector / column[k]
    return None
