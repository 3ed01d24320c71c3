"""The social optimum: the flows that a central planner would choose."""

from __future__ import annotations

import math
from typing import NamedTuple

from designer.arrays import Array
from designer.compiled import serial_blas
from designer.equilibria.nash import certified, nash_flows
from designer.errors import InputError, SolverError
from designer.model.costs import Costs, checked
from designer.model.flows import Flows
from designer.model.game import RoutingGame

# The planner does not care which agent makes up a link's load, so its problem is singular. This
# much weight on each agent's own flow mends that, and moves the cost by about its square.
_OWN = 1e-3
# With so little, GMRES stalls, and a large game is too dear to factorise. It takes more weight, and
# refunds what that charged the last answer: proximal steps, which converge to the optimum itself.
_LARGE_GAME, _PROXIMAL, _ROUNDS, _SETTLED = 30_000, 0.1, 30, 2e-6


class Optimum(NamedTuple):
    """The least Σ J_i, and SciPy sparse (p, m) flows that attain it."""

    total_cost: float
    sparse_flows: Flows

    @property
    def flows(self) -> Array:
        """(p, m) the same flows, as a dense array."""
        return self.sparse_flows.toarray()

    def __repr__(self) -> str:
        return f"Optimum(total cost {self.total_cost:.6g}, {self.sparse_flows.shape[0]} agents)"


def social_optimum(game: RoutingGame, costs: Costs) -> Optimum:
    """The flows that minimise Σ J_i: the equilibrium when agents pay marginal social costs.

    C must be zero or made of `LinkLoad` terms. For another C the sum need not be convex.

    Examples:
        >>> import designer
        >>> links = [(0, 1), (0, 2), (2, 1)]  # a direct link, and a detour
        >>> game = designer.RoutingGame(links, origins=[0, 0], destinations=[1, 1])
        >>> costs = designer.Costs(1.0, designer.LinkLoad(game, congestion=[1.0, 0.0, 0.0]))
        >>> round(designer.social_optimum(game, costs).total_cost, 4)
        3.75
    """
    costs = checked(game, costs)
    loads = costs.link_loads
    if loads is None:
        raise InputError("the social optimum needs a C of congestion and head-on terms only")
    large = bool(loads) and math.prod(game.shape) > _LARGE_GAME
    own = _PROXIMAL if large else _OWN
    terms = tuple(term.social(game, own) for term in loads)
    b = costs.b
    flows = None
    total = math.inf
    with serial_blas():
        for _ in range(_ROUNDS):
            social = Costs.trusted(game, b, terms)
            flows = certified(game, social, nash_flows(game, social, flows)).sparse_flows
            before = total
            total = float(costs.sparse_agent_costs(flows).sum())
            if not large or before - total <= _SETTLED * abs(total):
                return Optimum(total, flows)
            x = flows.toarray()
            b = costs.b - own * sum(term.slope(x.sum(axis=0)) for term in terms) * x
    raise SolverError(f"the social optimum did not settle in {_ROUNDS} rounds")
