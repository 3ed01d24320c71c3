"""One interior-point method for the exact (λ = 0) and the smooth (λ > 0) equilibrium.

It follows b + C x + λ(ln x + 1) − Eᵀv = u, E x = s and x·u = μ down to μ = 0, which is the
paper's equation (9) or (14). No exponential is taken on the way, so nothing overflows. Costs that
are not linear are linearised afresh at each iterate.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from designer.arrays import Array
from designer.equilibria.corridor import outflow
from designer.equilibria.coupling import Coupling
from designer.equilibria.saddle import Saddle

_MAX_STEPS = 120
_DIRECT_FLOWS = 20_000
_LEAST_STEP = 1e-6
# A proximal term. It bounds the Laplacian's weights, which keeps Woodbury's identity accurate.
_DAMPING = 1e-8


class Point(NamedTuple):
    """An iterate. Its errors are relative to the unit of cost."""

    x: Array
    slack: Array
    complementarity: float
    infeasibility: float


def central_path(
    coupling: Coupling, prices: Array, smoothing: float, unit: float, careful: bool = False
) -> Iterator[Point]:
    """Mehrotra's iterates, until the caller is content or they break down.

    `unit` is a typical marginal link cost. `careful` takes shorter, better centred steps,
    and relies neither on GMRES nor on Woodbury's identity.
    """
    block = coupling.corridor.joined
    if careful and len(prices) <= _DIRECT_FLOWS:
        coupling.needs_direct_solve = True
    x = np.full(len(prices), 1.0 if careful else 0.2)
    v = np.zeros(len(block.supply))
    is_linear = coupling.costs.is_linear
    coupling = coupling if is_linear else coupling.at(x)
    u = np.abs(prices + coupling.added(x)) + unit
    damping = _DAMPING * unit * (1e-3 if careful else 1)
    for _ in range(_MAX_STEPS * (2 if careful else 1)):
        dual = prices + coupling.added(x) - (v[block.tail] - v[block.head]) - u
        if smoothing:
            dual += smoothing * (np.log(x) + 1)
        primal = block.supply - outflow(block, x)
        mu = float(x @ u) / len(x)
        felt = np.abs(dual) / (unit + u)
        if smoothing:
            felt *= np.minimum(1e6 * x, 1)
        error = float(max(felt.max(), np.abs(primal).max() / max(x.max(), 1)))
        if not np.isfinite(mu + error) or not 1e-40 < mu / unit < 1e40:
            return
        yield Point(x, u / unit, mu / unit, error)

        try:
            system = Saddle(coupling, (u + smoothing) / x + damping, x / unit)
            dx, dv = system.solve(-dual - u, primal, 1e-2)
            du = -u - u / x * dx
            step = min(_reach(x, dx, u, du), 1.0)
            centring = min(((x + step * dx) @ (u + step * du) / len(x) / mu) ** 3, 0.9)
            if careful:
                centring = max(centring, 0.2)
            if smoothing or not is_linear:
                # The residual of a logarithm or of a power can lag behind μ.
                centring = max(centring, min(0.01 * float(x @ np.abs(dual)) / len(x) / mu, 0.5))
            # Shrinking the residuals no faster than μ keeps flow off cycles that cost nothing.
            shrink = 1.0 if smoothing else 1 - centring
            pull = (centring * mu - (step if careful or step < 0.1 else 1) * dx * du) / x - u
            dx, dv = system.solve(pull - shrink * dual, shrink * primal, 1e-4)
        except np.linalg.LinAlgError:
            return
        du = pull - u / x * dx
        step = min((0.9 if careful else 0.995) * _reach(x, dx, u, du), 1.0)
        if not is_linear:
            step, coupling = _backtracked(coupling, x, dx, step, np.abs(prices) + u)
        x, u, v = x + step * dx, u + step * du, v + step * dv


def _backtracked(
    coupling: Coupling, x: Array, dx: Array, step: float, tolerated: Array
) -> tuple[float, Coupling]:
    """`step`, halved until the tangent roughly holds at its end, and the coupling there.

    A power is nearly flat on an empty link, so a whole Newton step would flood that link.
    """
    tolerated = tolerated + np.abs(coupling.added(x))
    while True:
        end = x + step * dx
        moved = coupling.at(end)
        if (
            step < _LEAST_STEP
            or (np.abs(moved.added(end) - coupling.added(end)) <= tolerated).all()
        ):
            return step, moved
        step /= 2


def _reach(x: Array, dx: Array, u: Array, du: Array) -> float:
    """The longest step that keeps x and u positive."""
    return 1 / max(-(dx / x).min(), -(du / u).min(), 1e-3)
