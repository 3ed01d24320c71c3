"""The social optimum: the flows that a central planner would choose."""

from typing import NamedTuple

from designer.arrays import Array
from designer.compiled import serial_blas
from designer.equilibria.nash import certified, nash_flows
from designer.errors import InputError
from designer.model.costs import Costs, checked
from designer.model.flows import Flows
from designer.model.game import RoutingGame
from designer.model.interactions import LinkLoad

# The planner does not care which agent makes up a link's load, so its problem is singular. This
# much weight on each agent's own flow mends that, and moves the cost by about its square.
_OWN = 1e-3


class Optimum(NamedTuple):
    """The least Σ J_i, and SciPy sparse (p, m) flows that attain it."""

    total_cost: float
    sparse_flows: Flows


class _SocialLoad(LinkLoad):
    """What one more crossing adds to everyone's cost together."""

    def own_weights(self) -> tuple[Array, float]:
        return _OWN * self.congestion, 0.0

    def apply(self, flows: Array) -> Array:
        load = flows.sum(axis=-2, keepdims=True)
        return self.congestion * (load + _OWN * flows) + self.met_by(load)

    def diagonal(self, shape: tuple[int, int]) -> Array:
        return (1 + _OWN) * self.congestion


def social_optimum(game: RoutingGame, costs: Costs) -> Optimum:
    """The flows that minimise Σ J_i: the equilibrium when agents pay marginal social costs.

    C must be zero or made of `LinkLoad` terms. For another C the sum need not be convex.
    """
    costs = checked(game, costs)
    loads = [term for term in costs.terms if isinstance(term, LinkLoad)]
    if len(loads) < len(costs.terms):
        raise InputError("the social optimum needs a C of congestion and head-on terms only")
    terms = tuple(_SocialLoad(game, 2 * term.congestion, 2 * term.head_on) for term in loads)
    social = Costs.trusted(game, costs.b, terms)
    with serial_blas():
        flows = certified(game, social, nash_flows(game, social)).sparse_flows
    return Optimum(float(costs.sparse_agent_costs(flows).sum()), flows)
