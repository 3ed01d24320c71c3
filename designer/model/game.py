"""The atomic routing game: a directed graph, and an origin and a destination for each agent."""

from __future__ import annotations

from collections.abc import Hashable, Iterable
from functools import cached_property
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from designer.arrays import Array, choice, count, indices
from designer.errors import InputError
from designer.immutable import Immutable, assign
from designer.model.graph import Graph

_MAX_SPARE_NODES = 10_000_000


class RoutingGame(Immutable):
    """p agents on a directed graph with n nodes and m links (the paper's section II).

    Args:
        links: (m, 2) tail and head of each link. Their order is kept. Parallel links and
            self-loops are allowed.
        origins: (p,) the node at which each agent starts.
        destinations: (p,) the node at which each agent ends.
        num_nodes: n, if there are nodes above the highest one named.
        node_names: what the user calls each node, for messages and for `route_flows`.

    Examples:
        >>> import designer
        >>> links = [(0, 1), (0, 2), (2, 1)]  # a direct link, and a detour
        >>> game = designer.RoutingGame(links, origins=[0], destinations=[1])
        >>> game.route_flows([[0, 2, 1]]).tolist()
        [[0.0, 1.0, 1.0]]
    """

    links: Array
    origins: Array
    destinations: Array
    num_nodes: int
    node_names: tuple[Hashable, ...] | None = None

    def __init__(
        self,
        links: ArrayLike,
        origins: ArrayLike,
        destinations: ArrayLike,
        *,
        num_nodes: int | None = None,
        node_names: Iterable[Hashable] | None = None,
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
        nodes = int(max(pairs.max(), starts.max(), ends.max())) + 1
        if num_nodes is not None:
            nodes = count(num_nodes, "num_nodes", least=nodes)
        if node_names is not None:
            names = tuple(node_names)
            if len(names) < nodes or len(names) != (num_nodes or len(names)):
                raise InputError(f"node_names has {len(names)} entries for {nodes} nodes")
            nodes = len(names)
            assign(self, node_names=names)
        if nodes > pairs.size + _MAX_SPARE_NODES:
            raise InputError(f"links: node numbers run to {nodes - 1}; number the nodes from 0 up")
        assign(self, links=pairs, origins=starts, destinations=ends, num_nodes=nodes)
        parts = self.graph.parts
        for agent in np.flatnonzero(parts[starts] != parts[ends]):
            if not self.graph.reached(starts[agent], forward=True)[ends[agent]]:
                raise InputError(
                    f"agent {agent} cannot reach its destination, node {self._name(ends[agent])}, "
                    f"from node {self._name(starts[agent])}"
                )

    @classmethod
    def from_networkx(cls, graph: Any, trips: Iterable[tuple[Hashable, Hashable]]) -> RoutingGame:
        """The game on a NetworkX digraph, with one (origin, destination) in `trips` per agent.

        Nodes are numbered in the order of `graph.nodes`, and links in the order of `graph.edges`.
        """
        if not graph.is_directed():
            raise InputError("graph is undirected; pass graph.to_directed()")
        node = {label: index for index, label in enumerate(graph.nodes)}
        ends = []
        for agent, trip in enumerate(trips):
            try:
                origin, destination = trip
                ends.append((node[origin], node[destination]))
            except (KeyError, TypeError, ValueError):
                raise InputError(
                    f"agent {agent}: {trip!r} is not a pair of nodes of the graph"
                ) from None
        if not ends:
            raise InputError("trips is empty; give one (origin, destination) for each agent")
        links = [(node[edge[0]], node[edge[1]]) for edge in graph.edges]
        return cls(links, *np.transpose(ends), node_names=node)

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

    def route_flows(
        self,
        routes: Iterable[Iterable[Any] | None],
        *,
        by: Literal["nodes", "names", "links"] = "nodes",
    ) -> Array:
        """(p, m) flows from one route per agent. `None` gives a row of zeros.

        `by` says what a route lists: the numbers of its nodes, their `node_names`, or the numbers
        of its links. Only links tell parallel links apart, so nodes are refused there.
        """
        choice(by, "by", ("nodes", "names", "links"))
        routes = list(routes)
        if len(routes) != self.num_agents:
            raise InputError(f"routes has {len(routes)} entries for {self.num_agents} agents")
        flows = np.zeros(self.shape)
        for agent, route in enumerate(routes):
            if route is not None:
                np.add.at(flows[agent], self._links_of(agent, route, by), 1)
        return flows

    def _links_of(self, agent: int, route: Iterable[Any], by: str) -> Array:
        what = f"agent {agent}'s route"
        numbered = by == "nodes"
        origin, destination = int(self.origins[agent]), int(self.destinations[agent])
        listed = list(route) if isinstance(route, Iterable) else [route]
        if by == "names":
            names = self.node_names or range(self.num_nodes)
            number = {name: index for index, name in enumerate(names)}
            for name in listed:
                if not isinstance(name, Hashable) or name not in number:
                    raise InputError(f"{what}: there is no node {name!r}")
            listed = [number[name] for name in listed]
        steps = indices(listed, what)
        limit, kind = (self.num_links, "link") if by == "links" else (self.num_nodes, "node")
        if steps.ndim != 1 or (steps >= limit).any():
            hint = '; for names, pass by="names"' if numbered and self.node_names else ""
            raise InputError(f"{what} must be a list of {kind} numbers below {limit}{hint}")
        nodes = np.append(origin, self.heads[steps]) if by == "links" else steps

        def between(tail: int, head: int) -> str:
            return f"from node {self._name(tail, numbered)} to {self._name(head, numbered)}"

        broken = by == "links" and (self.tails[steps] != nodes[:-1]).any()
        if broken or [*nodes[:1], *nodes[-1:]] != [origin, destination]:
            raise InputError(f"{what} must run {between(origin, destination)}")
        if by == "links":
            return steps
        (start, link, far) = self.graph.outgoing
        links = []
        for tail, head in zip(nodes, nodes[1:], strict=False):
            span = slice(start[tail], start[tail + 1])
            found = link[span][far[span] == head].tolist()
            if not found:
                raise InputError(f"{what}: no link {between(tail, head)}")
            if len(found) > 1:
                raise InputError(
                    f"{what}: the parallel links {found} all run {between(tail, head)}; "
                    'list the links of each route, and pass by="links"'
                )
            links += found
        return np.array(links, np.int64)

    def _name(self, node: int, numbered: bool = False) -> str:
        if self.node_names is None:
            return str(node)
        return repr(self.node_names[node]) + (f" (number {node})" if numbered else "")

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
