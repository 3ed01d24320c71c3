"""The interaction matrix C in a report: its size, and what it adds for one agent."""

from itertools import product
from typing import Any

import numpy as np
from scipy import sparse

from designer import Costs, Equilibrium, LinkLoad, LowRank
from designer.toolkit import Array
from gridroute_env.pictures.scenes.breakdown import Breakdown


def frobenius_norm(costs: Costs, agents: int) -> float:
    """‖C‖_F of the linear terms, which the paper's ρ bounds. No (pm, pm) array is formed."""
    linear = [term for term in costs.terms if term.is_linear]
    square = sum(_inner(one, other, agents) for one, other in product(linear, repeat=2))
    return float(np.sqrt(max(square, 0.0)))


def _inner(one: Any, other: Any, agents: int) -> float:
    """The sum of the products of two terms' entries."""
    if isinstance(other, LowRank) and not isinstance(one, LowRank):
        return _inner(other, one, agents)
    if isinstance(one, LowRank):
        # Its skew correction lies in the blocks C_ii, where `other` is symmetric, and adds nothing.
        columns = np.moveaxis(one.basis, -1, 0)
        applied = [other.apply(column) for column in columns]
        return float(np.sum(one.core * np.tensordot(columns, applied, ([1, 2], [1, 2]))))
    if isinstance(one, LinkLoad) and isinstance(other, LinkLoad):
        own = 4 * one.congestion @ other.congestion
        cross = _cross_block(one).multiply(_cross_block(other)).sum()
        return float(agents * own + agents * (agents - 1) * cross)
    return float(_entries(one, agents).multiply(_entries(other, agents)).sum())


def _cross_block(load: LinkLoad) -> Any:
    """C_ij for i ≠ j."""
    return sparse.csr_array(sparse.diags(load.congestion) + load.opposing)


def _entries(term: Any, agents: int) -> Any:
    if not isinstance(term, LinkLoad):
        return sparse.csr_array(term.matrix)
    own = sparse.kron(np.eye(agents), sparse.diags(2 * term.congestion))
    return sparse.csr_array(own + sparse.kron(1 - np.eye(agents), _cross_block(term)))


def breakdown_of(shown: Equilibrium, start: Equilibrium, agent: int) -> Breakdown:
    """The agent's link costs at one equilibrium, set against the prices and its flow at `start`."""
    costs = shown.costs
    flows = shown.flows

    def causes_on(route: Array) -> Array:
        """y · C_ij x_j for each j."""
        own = np.zeros(flows.shape)
        own[agent] = route
        return np.sum([term.causes(flows, own) for term in costs.terms], axis=0)

    def row(values: Array) -> Array:
        return np.broadcast_to(values, flows.shape)[agent].copy()

    def name_of(own: Array) -> str:
        return "its route" if np.allclose(own, own.round(), rtol=0, atol=1e-6) else "its split flow"

    causes = {name_of(flows[agent]): causes_on(flows[agent])}
    earlier = start.sparse_flows[[agent]].toarray()[0]
    if not np.allclose(earlier, flows[agent], atol=1e-6):
        causes[f"{name_of(earlier)} from before the design"] = causes_on(earlier)
    b, added = row(costs.b), row(costs.apply(flows))
    totals = float((b + added) @ flows[agent]), float(shown.agent_costs[agent])
    return Breakdown(agent, b, added, row(start.costs.b), causes, *totals)
