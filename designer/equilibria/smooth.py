"""The entropy-smoothed equilibrium (the paper's Lemma 2) and its gradient (Theorem 2)."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from designer.arrays import Array, finite, frozen, number
from designer.compiled import each_agent, serial_blas
from designer.equilibria.corridor import Corridor, outflow
from designer.equilibria.coupling import Coupling
from designer.equilibria.interior import central_path
from designer.equilibria.saddle import Laplacian, Saddle
from designer.errors import InputError, SolverError
from designer.model.costs import Costs, checked
from designer.model.flows import Flows
from designer.model.game import RoutingGame
from designer.spelling import suggests_keywords

FLOW_FLOOR = 1e-30
_RESIDUAL_LIMIT = 1e-8


@dataclass(frozen=True, eq=False)
class SmoothEquilibrium:
    """The solution of E x = s and x = exp((Eᵀv − b − C x)/λ − 1).

    Attributes:
        smoothing: λ.
        residual: the largest error left in those equations.
        corridor, x: Internal: the flows as the solver holds them.
    """

    costs: Costs
    smoothing: float
    residual: float
    corridor: Corridor
    x: Array

    def __repr__(self) -> str:
        solved = f"smoothing {self.smoothing:g}, residual {self.residual:.1g}"
        return f"SmoothEquilibrium({self.game!r}, {self.costs.with_caveat(solved)})"

    @property
    def game(self) -> RoutingGame:
        """The game that was solved."""
        return self.corridor.game

    @cached_property
    def sparse_flows(self) -> Flows:
        """`flows` as a SciPy sparse array."""
        flows = self.corridor.flows(self.x).copy()
        flows.eliminate_zeros()
        return flows

    @cached_property
    def flows(self) -> Array:
        """(p, m) the smooth flows. Links that no route can use carry zero."""
        return frozen(self.corridor.flows(self.x).toarray())

    def price_gradient(self, flow_gradient: ArrayLike) -> Array:
        """(p, m) ∇_b ψ, given ∇x ψ at `flows`, (p, m).

        ∇_C ψ is the outer product of this and `flows`, both flattened. The Jacobian is singular
        where flows underflow to zero. There the result is the limit for vanishing flow, as with
        the paper's pseudoinverse: zero on the links that carry none.
        """
        slope = finite(flow_gradient, "flow_gradient")
        shape = self.game.shape
        if slope.shape != shape:
            raise InputError(f"flow_gradient has shape {slope.shape}, not (p, m) = {shape}")
        with serial_blas():
            return self.corridor.flows(self.pull_back(self.corridor.take(slope))).toarray()

    def pull_back(self, slope: Array) -> Array:
        """Internal: `price_gradient` on the corridor."""
        return -response(self.corridor, self.costs, self.smoothing, self.x, slope, transposed=True)


def response(
    corridor: Corridor, costs: Costs, smoothing: float, x: Array, push: Array, *, transposed: bool
) -> Array:
    """K · `push`, or Kᵀ · `push`, where K = −∂x/∂b at the smooth flows `x`. All are (N,).

    K inverts λ diag(1/x) + C on the circulations, the null space of E.
    """
    weight = np.maximum(x, FLOW_FLOOR) / smoothing

    def alone(agent: int) -> Array:
        span = corridor.spans[agent]
        system = Laplacian(corridor.blocks[agent], weight[span], weight[span])
        return system.solve(push[None, span])[0][0]

    if costs.C and corridor.size:
        coupling = Coupling(corridor, costs, x, transposed)
        try:
            change = Saddle(coupling, 1 / weight, weight).solve(push, None, 1e-10)[0]
        except np.linalg.LinAlgError:
            change = np.full(corridor.size, np.nan)
    else:
        change = np.concatenate(each_agent(alone, range(len(corridor.spans)), corridor.width))
    if not np.isfinite(change).all():
        raise SolverError("the gradient is not finite; try a larger smoothing")
    return change


@suggests_keywords
def solve_smooth(game: RoutingGame, costs: Costs, smoothing: float = 0.01) -> SmoothEquilibrium:
    """The smooth equilibrium for λ = `smoothing`, from a cold start.

    Raises:
        SolverError: its equations could not be met to 1e-8.

    Examples:
        >>> import designer
        >>> links = [(0, 1), (0, 2), (2, 1)]  # a direct link, and a detour
        >>> game = designer.RoutingGame(links, origins=[0], destinations=[1])
        >>> smooth = designer.solve_smooth(game, designer.Costs(1.0), smoothing=0.5)
        >>> smooth.flows.round(2).tolist()
        [[0.8, 0.2, 0.2]]
    """
    costs = checked(game, costs)
    smoothing = number(smoothing, "smoothing", positive=True)
    with serial_blas():
        return smooth_within(Corridor.whole(game), costs, smoothing)


def smooth_within(
    corridor: Corridor, costs: Costs, smoothing: float, accuracy: float = 1e-11
) -> SmoothEquilibrium:
    """The smooth equilibrium of the game that is left when agents keep to `corridor`."""
    if not corridor.size:
        return SmoothEquilibrium(costs, smoothing, 0.0, corridor, np.zeros(0))
    prices = corridor.take(costs.b)
    block = corridor.joined
    unit = float(np.median(np.abs(prices))) + costs.entry_bound + smoothing
    best = np.zeros(0)
    residual = np.inf
    limit = max(accuracy, _RESIDUAL_LIMIT)
    for careful in (False, True):
        stalled = 0
        with np.errstate(all="ignore"):
            for point in central_path(Coupling(corridor, costs), prices, smoothing, unit, careful):
                if point.complementarity * unit / smoothing > 1e3 * limit:
                    continue
                # Moving the barrier's share into the exponent gives tiny flows their true size.
                x = point.x * np.exp(-point.slack * unit / smoothing)
                lost = np.abs(block.supply - outflow(block, x)).max()
                error = max(point.infeasibility, max(lost, (point.x - x).max()) / max(x.max(), 1))
                stalled = stalled + 1 if error > residual / 2 else 0
                if error < residual:
                    best = x
                    residual = float(error)
                if residual <= accuracy or (residual <= limit and stalled > 2):
                    break
        if residual <= limit:
            return SmoothEquilibrium(costs, smoothing, residual, corridor, best)
    raise SolverError(
        f"the smooth equilibrium did not converge at smoothing {smoothing:g} "
        f"(residual {residual:.1e}); try a larger smoothing"
    )
