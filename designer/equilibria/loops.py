"""Circulations that nobody travels.

An interior-point method ends amid all equilibria, so it puts flow on every loop that costs
nothing. Those loops go. A loop that the equilibrium needs, as under a negative price, stays.
"""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from designer.arrays import Array
from designer.equilibria import certificate
from designer.equilibria.corridor import Corridor
from designer.equilibria.program import least_flow
from designer.model.costs import Costs
from designer.model.flows import Flows, owners
from designer.model.game import RoutingGame

_ROUNDING = 1e-11


def without_idle_loops(corridor: Corridor, costs: Costs, flows: Flows, unit: float) -> Flows:
    """The equilibrium `flows`, which lie in `corridor`, less the circulations that it can spare."""
    game = corridor.game
    # Two equilibria differ only where C + Cᵀ is singular, so never on a link whose cost rises
    # from the very first flow.
    empty = np.zeros(game.num_links)
    free = sum((term.slope(empty) for term in costs.terms), empty) == 0
    tail, head, looped = _on_loops(game, flows, free[flows.indices])
    if not looped.any():
        return flows
    if costs.link_loads is not None:
        lean = flows.copy()
        lean.data[looped] = _cancelled(tail[looped], head[looped], flows.data[looped])
    else:
        x = corridor.take(flows)
        least = least_flow(corridor, costs, unit, x)
        if least is None or (x - least).max() < 1e-7:
            return flows
        lean = corridor.flows(least).copy()
    whole = np.round(lean.data)
    lean.data = np.where(np.abs(lean.data - whole) < _ROUNDING, whole, lean.data)
    lean.eliminate_zeros()
    return lean if certificate.gap(game, costs, lean) <= certificate.GAP_LIMIT else flows


def _on_loops(game: RoutingGame, flows: Flows, among: Array) -> tuple[Array, Array, Array]:
    """Each entry's ends in its agent's own copy of the graph, and if it is on a loop of `among`."""
    ends = game.links[flows.indices].T + owners(flows).astype(np.int64) * game.num_nodes
    nodes, numbers = np.unique(ends.ravel(), return_inverse=True)
    tail, head = numbers.astype(np.int32).reshape(2, -1)
    if not among.any():
        return tail, head, among
    graph = sparse.csr_matrix((np.ones(among.sum()), (tail[among], head[among])), (len(nodes),) * 2)
    part = connected_components(graph, connection="strong")[1]
    return tail, head, among & (part[tail] == part[head])


def _cancelled(tail: Array, head: Array, amounts: Array) -> list[float]:
    """`amounts` with flow taken off one loop after another, until none is left."""
    left = amounts.tolist()
    heads = head.tolist()
    leaving: dict[int, list[int]] = {}
    for entry, node in enumerate(tail.tolist()):
        leaving.setdefault(node, []).append(entry)
    for root in leaving:
        path: list[int] = []
        depth = {root: 0}  # The nodes on the path, in order.
        while depth:
            exits = leaving.get(next(reversed(depth)), [])
            while exits and not (left[exits[-1]] and leaving.get(heads[exits[-1]])):
                exits.pop()
            keep = len(path) - 1
            if exits:
                path.append(exits[-1])
                keep = depth.setdefault(heads[path[-1]], len(path))
                least = min((left[entry] for entry in path[keep:]), default=0.0)
                for entry in path[keep:]:
                    left[entry] -= least
            del path[max(keep, 0) :]
            while len(depth) > keep + 1:
                depth.popitem()
    return left
