"""The atomic routing game: a directed graph, and an origin and a destination for each agent."""

from collections.abc import Hashable, Sequence
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from designer.arrays import Array, count, indices
from designer.errors import InputError
from designer.immutable import Immutable, assign
from designer.model.graph import Graph

_MAX_SPARE_NODES = 10_000_000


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
        assign(self, links=pairs, origins=starts, destinations=ends, num_nodes=nodes)
        parts = self.graph.parts
        for agent in np.flatnonzero(parts[starts] != parts[ends]):
            if not self.graph.reached(starts[agent], forward=True)[ends[agent]]:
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

    @property
    def tails(self) -> Array:
        """(m,) the node that each link leaves."""
        return self.graph.tails

    @property
    def heads(self) -> Array:
        """(m,) the node that each link enters."""
        return self.graph.heads

    @property
    def reverse(self) -> Array:
        """(m,) the link that runs against each link, or -1. Parallel links pair off in order."""
        return self.graph.reverse

    def route_flows(self, routes: Sequence[Sequence[int] | None]) -> Array:
        """(p, m) flows from one list of nodes per agent. `None` gives a row of zeros."""
        if len(routes) != self.num_agents:
            raise InputError(f"routes has {len(routes)} entries for {self.num_agents} agents")
        flows = np.zeros(self.shape)
        start, link, far = self.graph.outgoing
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
    def graph(self) -> Graph:
        """Internal: the links, laid out for searches."""
        return Graph(self.links, self.num_nodes)

    def usable(self, agent: int) -> Array:
        """Internal: (m,) which links lie on a walk between the agent's ends."""
        return self.graph.between(self.origins[agent], self.destinations[agent])
