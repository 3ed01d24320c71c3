"""A directed graph, in the forms that searches and factorisations take."""

from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import breadth_first_order, connected_components
from scipy.sparse.linalg import splu

from designer.arrays import Array, frozen
from designer.immutable import Immutable, assign


class Star(NamedTuple):
    """Node u's links are `link[start[u]:start[u + 1]]`, and `node` holds their far ends."""

    start: Array
    link: Array
    node: Array


def _star(near: Array, far: Array, nodes: int) -> Star:
    link = np.argsort(near, kind="stable")
    start = np.searchsorted(near[link], np.arange(nodes + 1))
    return Star(start.astype(np.int32), link.astype(np.int32), far[link].astype(np.int32))


class Graph(Immutable):
    """`links` is (m, 2), and has been checked."""

    links: Array
    num_nodes: int
    num_links: int

    def __init__(self, links: Array, num_nodes: int) -> None:
        assign(self, links=links, num_nodes=num_nodes, num_links=len(links))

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
        found &= (self.tails != self.heads)[order]
        reverse = np.full(len(key), -1)
        reverse[order[found]] = order[place[found]]
        return frozen(reverse)

    @cached_property
    def sides(self) -> tuple[Array, Array]:
        """(m,) a number below m that parallel links share, and (m,) that of the links against.

        The second is m where none runs against a link.
        """
        keys, side = np.unique(self.tails * self.num_nodes + self.heads, return_inverse=True)
        wanted = self.heads * self.num_nodes + self.tails
        place = np.minimum(np.searchsorted(keys, wanted), len(keys) - 1)
        found = (keys[place] == wanted) & (self.tails != self.heads)
        return frozen(side), frozen(np.where(found, place, self.num_links))

    def against(self, values: Array) -> Array:
        """(m,) the sum of `values`, (m,), over all links that run against each link."""
        side, opposite = self.sides
        return np.bincount(side, values, self.num_links + 1)[opposite].astype(float)

    @cached_property
    def opposing(self) -> Any:
        """Sparse (m, m), with a one where two links run against each other."""
        links = np.arange(self.num_links)
        shape = (self.num_links, self.num_links + 1)
        ones = np.ones(self.num_links)
        side, opposite = (sparse.csr_array((ones, (links, own)), shape) for own in self.sides)
        return sparse.csr_array(opposite @ side.T)

    @cached_property
    def outgoing(self) -> Star:
        """The links that leave each node."""
        return _star(self.tails, self.heads, self.num_nodes)

    @cached_property
    def incoming(self) -> Star:
        """The links that enter each node."""
        return _star(self.heads, self.tails, self.num_nodes)

    @cached_property
    def _adjacency(self) -> Any:
        ends = self.tails.astype(np.int32), self.heads.astype(np.int32)
        return sparse.csr_matrix((np.ones(self.num_links), ends), shape=(self.num_nodes,) * 2)

    @cached_property
    def parts(self) -> Array:
        """(n,) a number for each strongly connected part."""
        return connected_components(self._adjacency, connection="strong")[1]

    def reached(self, node: int, forward: bool) -> Array:
        """(n,) which nodes can be reached from `node` or, unless `forward`, can reach it."""
        graph = self._adjacency if forward else self._adjacency.T
        reached = np.zeros(self.num_nodes, bool)
        reached[breadth_first_order(graph, node, return_predecessors=False)] = True
        return reached

    def between(self, origin: int, destination: int) -> Array:
        """(m,) which links lie on a walk between two nodes. The others carry no flow."""
        if self.parts[origin] == self.parts[destination]:
            inside = self.parts == self.parts[origin]
        else:
            inside = self.reached(origin, True) & self.reached(destination, False)
        return inside[self.tails] & inside[self.heads]

    @cached_property
    def elimination_rank(self) -> Array:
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
