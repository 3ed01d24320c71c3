"""C restricted to a corridor, in the form that the linear solver takes."""

from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse
from scipy.linalg import block_diag

from designer.arrays import Array
from designer.equilibria.corridor import Corridor
from designer.model.costs import Costs
from designer.model.interactions import LinkLoad, Matrix
from designer.model.low_rank import LowRank


class Coupling:
    """C = `local` + `scatter` · `gather` + the low-rank term, or its transpose.

    `local` is (N, N), and dense only if the user's C is. `gather` sums the load on each link.
    `basis` is (r, N).
    """

    def __init__(self, corridor: Corridor, costs: Costs, transposed: bool = False) -> None:
        self.corridor = corridor
        locals_, scatters, gathers, bases, cores = [], [], [], [], []
        for term in costs.terms:
            if isinstance(term, Matrix):
                part = term.matrix[corridor.flat][:, corridor.flat]
                locals_.append(part.T if transposed else part)
            elif isinstance(term, LinkLoad):
                local, scatter, gather = self._load(term)
                locals_.append(local)
                scatters.append(scatter)
                gathers.append(gather)
            elif isinstance(term, LowRank):
                bases.append(term.basis[corridor.agent, corridor.link].T)
                cores.append(term.core.T if transposed else term.core)
        self.local: Any = sum(locals_[1:], locals_[0]) if locals_ else None
        self.scatter: Any = sparse.hstack(scatters, format="csr") if scatters else None
        self.gather: Any = sparse.vstack(gathers, format="csr") if gathers else None
        self.basis = np.ascontiguousarray(np.vstack(bases)) if bases else None
        self.core = block_diag(*cores) if cores else np.zeros((0, 0))
        self.skew = (self.core - self.core.T) / 2
        # Set once iterating has failed on this C, so that later systems do not try it again.
        self.needs_direct_solve = isinstance(self.local, np.ndarray)

    def _load(self, term: LinkLoad) -> tuple[Any, Any, Any]:
        corridor = self.corridor
        size = self.corridor.size
        entry = np.arange(size)
        link = corridor.link
        used, column = np.unique(link, return_inverse=True)
        columns = np.full(corridor.game.num_links, -1)
        columns[used] = np.arange(len(used))
        met = sparse.coo_array(term.opposing[link])  # from entries to the links against them

        def matrix(width: int, values: Array, rows: Array, where: Array) -> Any:
            keep = (where >= 0) & (values != 0)
            return sparse.csr_array((values[keep], (rows[keep], where[keep])), shape=(size, width))

        along, against = term.own_weights()
        twin = corridor.find(corridor.agent[met.row], met.col)
        rows = np.r_[entry, met.row]
        loads = np.r_[term.congestion[link], met.data]
        return (
            matrix(size, np.r_[along[link], against * met.data], rows, np.r_[entry, twin]),
            matrix(len(used), loads, rows, np.r_[column, columns[met.col]]),
            matrix(len(used), np.ones(size), entry, column).T,
        )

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
