"""Joint flows as sparse (p, m) arrays: on a large map almost every entry is zero."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import sparse

from designer.arrays import Array, finite
from designer.compiled import kernel
from designer.errors import InputError
from designer.model.game import RoutingGame

Flows = Any  # scipy.sparse.csr_array, which SciPy does not annotate.
_DRAWS = 256


def stack(game: RoutingGame, rows: Sequence[tuple[Array, Array]]) -> Flows:
    """Joint flows from each agent's (links, amounts)."""
    starts = np.concatenate([[0], np.cumsum([len(links) for links, _ in rows])])
    links, amounts = (np.concatenate(part) for part in zip(*rows, strict=True))
    return sparse.csr_array((amounts, links, starts), shape=game.shape)


def row(flows: Flows, agent: int) -> tuple[Array, Array]:
    """One agent's (links, amounts)."""
    span = slice(flows.indptr[agent], flows.indptr[agent + 1])
    return flows.indices[span], flows.data[span]


def owners(flows: Flows) -> Array:
    """The agent of each stored entry."""
    return np.repeat(np.arange(flows.shape[0], dtype=np.int32), np.diff(flows.indptr))


def as_flows(values: Any, shape: tuple[int, int] | None, name: str = "flows") -> Flows:
    """A user's dense or sparse flows, checked."""
    given = values if sparse.issparse(values) else finite(values, name)
    if given.ndim != 2 or (shape is not None and given.shape != shape):
        raise InputError(f"{name} has shape {given.shape}, not (p, m) = {shape or ''}".rstrip(" ="))
    flows = sparse.csr_array(given, dtype=float, copy=True)
    finite(flows.data, name)
    flows.sum_duplicates()
    flows.eliminate_zeros()
    return flows


def imbalance(game: RoutingGame, flows: Flows, agent: int) -> float:
    """How far the agent's flow is from its feasible set ℙ_i: E x_i = r_i and x_i ≥ 0."""
    links, amounts = row(flows, agent)
    ends = [game.origins[agent], game.destinations[agent]]
    nodes = np.concatenate([game.tails[links], game.heads[links], ends])
    net = np.bincount(nodes, np.concatenate([amounts, -amounts, [-1, 1]]))
    return float(max(np.abs(net).max(), -amounts.min(initial=0)) / amounts.max(initial=1))


def single_route(game: RoutingGame, flows: Flows, agent: int) -> Array | None:
    """The agent's links in order, if its flow is one route that visits no node twice."""
    links, amounts = row(flows, agent)
    if np.abs(amounts - 1).max(initial=0) > 1e-9:
        return None
    leaving = dict(zip(game.tails[links].tolist(), links.tolist(), strict=True))
    node = int(game.origins[agent])
    route = []
    while node != game.destinations[agent] and node in leaving:
        route.append(leaving.pop(node))
        node = int(game.heads[route[-1]])
    whole = len(route) == len(links) and node == game.destinations[agent]
    return np.array(route, dtype=np.int64) if whole else None


@kernel
def _walk(
    tail: Array, head: Array, flow: Array, nodes: int, node: int, destination: int, luck: Array
) -> Array:
    """The entries of a walk from `node`, until it arrives, finds no flow, or runs out of `luck`."""
    first = np.zeros(nodes, np.int32)  # With `after`, a one-based list of each node's entries.
    after = np.empty(len(tail), np.int32)
    walk = np.empty(len(luck), np.int32)
    for e in range(len(tail)):
        after[e] = first[tail[e]]
        first[tail[e]] = e + 1
    for k in range(len(luck)):
        if node == destination or first[node] == 0:
            return walk[:k]
        e = first[node]
        total = 0.0
        while e:
            total = total + flow[e - 1]
            e = after[e - 1]
        e = first[node]
        left = luck[k] * total
        while after[e - 1] and left >= flow[e - 1]:
            left = left - flow[e - 1]
            e = after[e - 1]
        walk[k], node = e - 1, head[e - 1]
    return walk


def sample_route(
    game: RoutingGame,
    flows: Flows,
    agent: int,
    rng: np.random.Generator,
    start: int | None = None,
    enough: float = np.inf,
) -> list[int]:
    """The links of a random walk that leaves each node in proportion to the agent's flow.

    From a `start` that the flow does not pass, there are none. A walk that has `enough` links may
    end before it arrives.
    """
    links, amounts = row(flows, agent)
    graph = game.tails[links], game.heads[links], np.array(amounts), game.num_nodes
    node = int(game.origins[agent] if start is None else start)
    route = []
    while True:
        walked = links[_walk(*graph, node, int(game.destinations[agent]), rng.random(_DRAWS))]
        route += walked.tolist()
        if len(walked) < _DRAWS or len(route) >= enough:
            return route
        node = int(game.heads[route[-1]])
