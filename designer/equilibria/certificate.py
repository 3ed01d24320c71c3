"""Proof that flows are an equilibrium, and by how much. It uses nothing from the solver."""

from __future__ import annotations

from contextlib import suppress
from typing import Any

import numpy as np

from designer.arrays import Array
from designer.compiled import each_agent
from designer.equilibria.responses import Response
from designer.errors import UnboundedError
from designer.model.costs import Costs, checked
from designer.model.flows import Flows, as_flows, imbalance, row, single_route
from designer.model.game import RoutingGame

GAP_LIMIT = 1e-8
_FEASIBLE = 1e-9
# A circulation in equilibrium has marginal cost zero, which rounding may turn negative.
_CYCLE_ROUNDING = (1e-10, 1e-9, 3e-9)


def nash_gap(game: RoutingGame, costs: Costs, flows: Any) -> float:
    """A bound on the fraction of its cost that any agent could save by changing its flow alone.

    With marginal costs c = b + C x, convexity bounds agent i's gain by c_i·x_i less the cost of
    its cheapest route. That cost is in turn bounded by node potentials, which are checked on
    every link of the graph. The gap is infinite if `flows`, (p, m), are not feasible.

    Examples:
        >>> import designer
        >>> links = [(0, 1), (0, 2), (2, 1)]  # a direct link, and a detour
        >>> game = designer.RoutingGame(links, origins=[0], destinations=[1])
        >>> detour = game.route_flows([[0, 2, 1]])
        >>> round(designer.nash_gap(game, designer.Costs(1.0), detour), 6)  # half can be saved
        0.5
    """
    return gap(game, checked(game, costs), as_flows(flows, game.shape))


def gap(game: RoutingGame, costs: Costs, flows: Flows) -> float:
    """`nash_gap` for checked arguments."""
    marginal = costs.sparse_marginal(flows)
    sizes = cost_sizes(costs, flows, marginal)

    def agent_gap(agent: int) -> float:
        if not imbalance(game, flows, agent) <= _FEASIBLE:
            return np.inf
        (links, amounts) = row(flows, agent)
        cost = marginal[agent]
        try:
            response = _response(game, agent, cost, flows, sizes)
        except UnboundedError:
            return np.inf
        to_go = response.to_go()
        slack = cost + to_go[game.heads] - to_go[game.tails]
        usable = np.isfinite(response.reduced)
        violation = max(-slack.min(initial=0, where=usable), 0) * max(amounts.sum(), 1)
        if not usable[links].all():
            return np.inf
        cheapest = to_go[response.origin] - to_go[response.destination]
        gain = abs(cost[links] @ amounts - cheapest) + violation
        return gain / sizes[agent] if gain > 0 else 0.0

    with np.errstate(divide="ignore"):
        return float(np.max(each_agent(agent_gap, range(game.num_agents), game.num_links)))


def cost_sizes(costs: Costs, flows: Flows, marginal: Array) -> Array:
    """(p,) the size of each agent's cost, before any cancellation between b and C x."""
    prices = np.broadcast_to(costs.b, flows.shape)
    sizes = np.zeros(flows.shape[0])
    most = np.ones(flows.shape[0])
    for agent in range(len(sizes)):
        links, amounts = row(flows, agent)
        b = prices[agent][links]
        sizes[agent] = (np.abs(b) + np.abs(marginal[agent][links] - b)) @ amounts
        most[agent] = amounts.max(initial=1)
    # An agent that pays next to nothing is measured against the rounding that reaches it, which
    # grows with any circulation that it has.
    floor = 1e-4 * costs.entry_bound * most if costs.C else 1e-4 * max(-costs.b.min(), 0)
    return np.maximum(sizes, floor)


def _response(game: RoutingGame, agent: int, cost: Array, flows: Flows, sizes: Array) -> Response:
    """The agent's best responses. What its cycles are forgiven for rounding counts in its gap."""
    per_link = float(sizes[agent] / max(row(flows, agent)[1].sum(), 1))
    for share in _CYCLE_ROUNDING:
        with suppress(UnboundedError):
            return Response(game, agent, cost, share * per_link)
    return Response(game, agent, cost, GAP_LIMIT * per_link)


def margins(game: RoutingGame, costs: Costs, flows: Flows) -> Array:
    """(p,) how much more each agent's next-best route costs; see `Equilibrium.margins`."""
    marginal = costs.sparse_marginal(flows)
    sizes = cost_sizes(costs, flows, marginal)

    def margin(agent: int) -> float:
        route = single_route(game, flows, agent)
        if route is None:
            return 0.0
        response = _response(game, agent, marginal[agent], flows, sizes)
        return max(min((rival.extra for rival in response.rivals(route)), default=np.inf), 0.0)

    return np.array(each_agent(margin, range(game.num_agents), game.num_links))
