"""The equilibrium as a linear program, once it is known which links may carry flow.

On those links the reduced cost b + C x − Eᵀv is zero, and on the others not negative. That is
linear in x and v, so a vertex can be found even where the equilibria form an unbounded set.
"""

from typing import Any

import numpy as np
from scipy import sparse

from designer.arrays import Array
from designer.equilibria.corridor import Corridor
from designer.equilibria.coupling import Coupling
from designer.model.costs import Costs

_TOLERANCES = {"primal_feasibility_tolerance": 1e-10, "dual_feasibility_tolerance": 1e-10}
_NUMERICAL_TROUBLE = 4  # A status of `linprog`.


def least_flow(corridor: Corridor, costs: Costs, unit: float, most: Array | None) -> Array | None:
    """(N,) the equilibrium with the least flow in all among those up to `most`, if there is one.

    Without `most` it is the flow with the least b·x − s·v. That is the gap where C is skew.
    For costs that are not linear there is no such program.
    """
    if not costs.is_linear:
        return None
    from scipy.optimize import linprog  # At the top, it would slow every command's start.

    coupling = Coupling(corridor, costs)
    block = corridor.joined
    size = corridor.size
    left, right = coupling.lifted
    entry = np.arange(size)
    nodes = len(block.supply)
    extra = left.shape[1]
    places = np.r_[block.tail, block.head], np.r_[entry, entry]
    incidence = sparse.csr_array((np.repeat([1.0, -1.0], size), places), shape=(nodes, size))
    local: Any = sparse.csr_array((size, size) if coupling.local is None else coupling.local)
    prices = corridor.take(costs.b) / unit
    reduced = sparse.csr_array(sparse.hstack([local / unit, left / unit, -incidence.T]))
    sums = sparse.hstack([right, -sparse.identity(extra), sparse.csr_array((extra, nodes))])
    conserved = sparse.hstack([incidence, sparse.csr_array((nodes, extra + nodes))])
    used = np.zeros(size, bool) if most is None else most > 0
    tight = np.flatnonzero(used)
    loose = np.flatnonzero(~used)
    weights = (prices, -block.supply) if most is None else (np.ones(size), np.zeros(nodes))
    bounds = np.full((size + extra + nodes, 2), [-np.inf, np.inf])
    bounds[:size, 0] = 0
    bounds[:size, 1] = np.inf if most is None else most
    for presolve in (True, False):  # It is faster, but its rounding can defeat flows of 1e7.
        result = linprog(
            np.r_[weights[0], np.zeros(extra), weights[1]],
            A_ub=-reduced[loose],
            b_ub=prices[loose],
            A_eq=sparse.vstack([conserved, sums, reduced[tight]]),
            b_eq=np.r_[block.supply, np.zeros(extra), -prices[tight]],
            bounds=bounds,
            options={**_TOLERANCES, "maxiter": 100_000, "presolve": presolve},
        )
        if result.status != _NUMERICAL_TROUBLE:
            break
    return np.where(result.x[:size] > 1e-13, result.x[:size], 0.0) if result.success else None
