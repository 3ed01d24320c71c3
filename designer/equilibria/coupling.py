"""C restricted to a corridor, in the form that the linear solver takes."""

from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse
from scipy.linalg import block_diag

from designer.arrays import Array
from designer.equilibria.corridor import Corridor
from designer.model.costs import Costs


class Coupling:
    """C = `local` + `scatter` · `gather` + the low-rank term, or its transpose.

    It is the sum of the terms' `Tangent`s. Where they are not linear, C stands for their Jacobian
    at the (N,) flows `x`, near which they add `offset` + C x to the marginal costs.
    """

    def __init__(
        self, corridor: Corridor, costs: Costs, x: Array | None = None, transposed: bool = False
    ) -> None:
        self.corridor = corridor
        self.costs = costs
        x = np.zeros(corridor.size) if x is None else x
        tangents = [term.tangent(corridor, x, transposed) for term in costs.terms]
        locals_ = [one.local for one in tangents if one.local is not None]
        scatters = [one.scatter for one in tangents if one.scatter is not None]
        gathers = [one.gather for one in tangents if one.gather is not None]
        bases = [one.basis for one in tangents if one.basis is not None]
        cores = [one.core for one in tangents if one.core is not None]
        self.local: Any = sum(locals_[1:], locals_[0]) if locals_ else None
        self.scatter: Any = sparse.hstack(scatters, format="csr") if scatters else None
        self.gather: Any = sparse.vstack(gathers, format="csr") if gathers else None
        self.basis = np.ascontiguousarray(np.vstack(bases)) if bases else None
        self.core = block_diag(*cores) if cores else np.zeros((0, 0))
        self.skew = (self.core - self.core.T) / 2
        self.offset = sum(one.offset for one in tangents)
        # Set once iterating has failed on this C, so that later systems do not try it again.
        self.needs_direct_solve = isinstance(self.local, np.ndarray)

    def at(self, x: Array) -> "Coupling":
        """The coupling at other flows."""
        moved = Coupling(self.corridor, self.costs, x)
        moved.needs_direct_solve = self.needs_direct_solve
        return moved

    @cached_property
    def diagonal(self) -> Any:
        """What stands in for the sparse terms in the preconditioner."""
        return 0.0 if self.local is None else np.maximum(self.local.diagonal(), 0)

    def apply_sparse(self, x: Array) -> Array:
        """C x without the low-rank term."""
        if self.local is None:
            return np.zeros(len(x))
        result = self.local @ x
        return result if self.gather is None else result + self.scatter @ (self.gather @ x)

    def reduce(self, x: Array) -> Array:
        """(p, r) U_iᵀ x_i."""
        assert self.basis is not None
        return np.array([self.basis[:, span] @ x[span] for span in self.corridor.spans])

    def mix(self, own: Array) -> Array:
        """(p, r) weights w with (C x)_i = U_i w_i, from `reduce`."""
        return self.core @ own.sum(axis=0) + own @ self.skew

    def expand(self, rows: Array, weights: Array) -> Array:
        """Each agent's part of `rows`, (r, N), combined by its own `weights`, (p, r)."""
        pairs = zip(self.corridor.spans, weights, strict=True)
        return np.concatenate([weight @ rows[:, span] for span, weight in pairs])

    def apply(self, x: Array) -> Array:
        """C x."""
        result = self.apply_sparse(x)
        if self.basis is not None:
            result += self.expand(self.basis, self.mix(self.reduce(x)))
        return result

    def added(self, x: Array) -> Array:
        """What the flows `x` add to the marginal costs: exactly so at the flows of the tangents."""
        return self.apply(x) + self.offset

    @cached_property
    def lifted(self) -> tuple[Any, Any]:
        """Sparse A and B with C = `local` + A·B."""
        size = self.corridor.size
        left = [sparse.csr_array((size, 0))]
        right = [sparse.csr_array((0, size))]
        if self.gather is not None:
            left.append(self.scatter)
            right.append(self.gather)
        if self.basis is not None:
            own = sparse.block_diag([self.basis[:, span] for span in self.corridor.spans])
            left += [sparse.csr_array(self.basis.T @ self.core), -own.T @ self._skew_blocks()]
            right += [sparse.csr_array(self.basis), own]
        return sparse.hstack(left), sparse.vstack(right)

    def _skew_blocks(self) -> Any:
        return sparse.kron(sparse.identity(self.corridor.game.num_agents), self.skew)
