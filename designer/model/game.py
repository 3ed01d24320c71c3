"""The atomic routing game: a directed graph, and an origin and a destination for each agent."""

from collections.abc import Hashable, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse
from scipy.sparse.csgraph import breadth_first_order, connected_components
from scipy.sparse.linalg import splu

from designer.arrays import Array, count, frozen, indices
from designer.errors import InputError

_MAX_SPARE_NODES = 10_000_000


class Star(NamedTuple):
    """Node u's links are `link[start[u]:start[u + 1]]`, and `node` holds their far ends."""

    start: Array
    link: Array
    node: Array


def _star(near: Array, far: Array, nodes: int) -> Star:
    link = np.argsort(near, kind="stable")
    start = np.searchsorted(near[link], np.arange(nodes + 1))
    return Star(start.astype(np.int32), link.astype(np.int32), far[link].astype(np.int32))


class Immutable:
    """Attributes are set once, through `_set`."""

    def _set(self, **fields: object) -> None:
        vars(self).update(fields)

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError(f"{type(self).__name__} is immutable; make a new one to change {name}")

    def __setstate__(self, state: dict[str, object]) -> None:
        self._set(**{k: frozen(v) if isinstance(v, np.ndarray) else v for k, v in state.items()})


class RoutingGame(Immutable):
    """p agents on a directed graph with n nodes and m links (the paper's section II).

    Args:
        links: (m, 2) tail and head of each link. Their order is kept.
        origins: (p,) the node at which each agent starts.
        destinations: (p,) the node at which each agent ends.
        num_nodes: n, if there are nodes above the highest one named.
    """

    links: Array
    origins: Array
    destinations: Array
    num_nodes: int

    def __init__(
        self,
        links: ArrayLike,
        origins: ArrayLike,
        destinations: ArrayLike,
        *,
        num_nodes: int | None = None,
    ) -> None:
        pairs = indices(links, "links")
        starts, ends = indices(origins, "origins"), indices(destinations, "destinations")
        if pairs.ndim != 2 or pairs.shape[1] != 2 or not len(pairs):
            raise InputError(f"links must have shape (m, 2) with m ≥ 1, not {pairs.shape}")
        if starts.ndim != 1 or not starts.size or starts.shape != ends.shape:
            raise InputError(
                "origins and destinations must both have shape (p,) with p ≥ 1, "
                f"not {starts.shape} and {ends.shape}"
            )
        loops = np.flatnonzero(pairs[:, 0] == pairs[:, 1])
        if loops.size:
            raise InputError(f"links[{loops[0]}] joins node {pairs[loops[0], 0]} to itself")
        nodes = int(max(pairs.max(), starts.max(), ends.max())) + 1
        if num_nodes is not None:
            nodes = count(num_nodes, "num_nodes", least=nodes)
        if nodes > pairs.size + _MAX_SPARE_NODES:
            raise InputError(f"links: node numbers run to {nodes - 1}; number the nodes from 0 up")
        self._set(links=pairs, origins=starts, destinations=ends, num_nodes=nodes)
        for agent in np.flatnonzero(self._parts[starts] != self._parts[ends]):
            if not self._reached(starts[agent], forward=True)[ends[agent]]:
                raise InputError(
                    f"agent {agent} cannot reach its destination, node {ends[agent]}, "
                    f"from node {starts[agent]}"
                )

    @classmethod
    def from_networkx(cls, graph: Any, trips: Sequence[tuple[Hashable, Hashable]]) -> "RoutingGame":
        """The game on a NetworkX digraph, with one (origin, destination) in `trips` per agent.

        Nodes are numbered in the order of `graph.nodes`, and links in the order of `graph.edges`.
        """
        if not graph.is_directed():
            raise InputError("graph is undirected; pass graph.to_directed()")
        node = {label: index for index, label in enumerate(graph.nodes)}
        for agent, trip in enumerate(trips):
            if len(trip) != 2 or any(label not in node for label in trip):
                raise InputError(f"agent {agent}: {trip!r} is not a pair of nodes of the graph")
        return cls(
            [(node[edge[0]], node[edge[1]]) for edge in graph.edges],
            [node[origin] for origin, _ in trips],
            [node[destination] for _, destination in trips],
            num_nodes=len(node),
        )

    @property
    def num_agents(self) -> int:
        """p."""
        return len(self.origins)

    @property
    def num_links(self) -> int:
        """m."""
        return len(self.links)

    @property
    def shape(self) -> tuple[int, int]:
        """(p, m), the shape of a joint flow."""
        return self.num_agents, self.num_links

    @cached_property
    def tails(self) -> Array:
        """(m,) the node that each link leaves."""
        return frozen(self.links[:, 0].copy())

    @cached_property
    def heads(self) -> Array:
        """(m,) the node that each link enters."""
        return frozen(self.links[:, 1].copy())

    @cached_property
    def reverse(self) -> Array:
        """(m,) the link that runs against each link, or -1. Parallel links pair off in order."""
        key = self.tails * self.num_nodes + self.heads
        order = np.argsort(key, kind="stable")
        ranked = key[order]
        wanted = (self.heads * self.num_nodes + self.tails)[order]
        copy = np.arange(len(key)) - np.searchsorted(ranked, ranked)
        place = np.searchsorted(ranked, wanted) + copy
        found = place < np.searchsorted(ranked, wanted, side="right")
        reverse = np.full(len(key), -1)
        reverse[order[found]] = order[place[found]]
        return frozen(reverse)

    def route_flows(self, routes: Sequence[Sequence[int] | None]) -> Array:
        """(p, m) flows from one list of nodes per agent. `None` gives a row of zeros."""
        if len(routes) != self.num_agents:
            raise InputError(f"routes has {len(routes)} entries for {self.num_agents} agents")
        flows = np.zeros(self.shape)
        start, link, far = self._outgoing
        for agent, route in enumerate(routes):
            if route is None:
                continue
            nodes = indices(route, f"agent {agent}'s route").tolist()
            ends = [int(self.origins[agent]), int(self.destinations[agent])]
            if nodes[:1] + nodes[-1:] != ends:
                raise InputError(f"agent {agent}'s route must run from node {ends[0]} to {ends[1]}")
            for tail, head in zip(nodes, nodes[1:], strict=False):
                found = np.flatnonzero(far[start[tail] : start[tail + 1]] == head)
                if not found.size:
                    raise InputError(f"agent {agent}'s route: no link from node {tail} to {head}")
                flows[agent, link[start[tail] + found[0]]] += 1
        return flows

    def __repr__(self) -> str:
        return (
            f"RoutingGame({self.num_agents} agents, {self.num_nodes} nodes, {self.num_links} links)"
        )

    @cached_property
    def _outgoing(self) -> Star:
        return _star(self.tails, self.heads, self.num_nodes)

    @cached_property
    def _incoming(self) -> Star:
        return _star(self.heads, self.tails, self.num_nodes)

    @cached_property
    def _adjacency(self) -> Any:
        ends = self.tails.astype(np.int32), self.heads.astype(np.int32)
        return sparse.csr_matrix((np.ones(self.num_links), ends), shape=(self.num_nodes,) * 2)

    @cached_property
    def _parts(self) -> Array:
        return connected_components(self._adjacency, connection="strong")[1]

    def _reached(self, node: int, forward: bool) -> Array:
        graph = self._adjacency if forward else self._adjacency.T
        reached = np.zeros(self.num_nodes, bool)
        reached[breadth_first_order(graph, node, return_predecessors=False)] = True
        return reached

    def _usable(self, agent: int) -> Array:
        """(m,) which links lie on a walk between the agent's ends. The others carry no flow."""
        origin, destination = self.origins[agent], self.destinations[agent]
        if self._parts[origin] == self._parts[destination]:
            inside = self._parts == self._parts[origin]
        else:
            inside = self._reached(origin, True) & self._reached(destination, False)
        return inside[self.tails] & inside[self.heads]

    @cached_property
    def _elimination_rank(self) -> Array:
        """A minimum-degree order of the nodes. It keeps the fill low on every subgraph too."""
        both = self._adjacency + self._adjacency.T
        laplacian = sparse.diags(np.asarray(both.sum(axis=1)).ravel() + 1) - both
        factor = splu(
            laplacian.tocsc(),
            permc_spec="MMD_AT_PLUS_A",
            diag_pivot_thresh=0,
            options={"SymmetricMode": True},
        )
        return frozen(factor.perm_c.astype(np.int64))
