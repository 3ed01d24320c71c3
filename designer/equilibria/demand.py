"""A distribution of trips, its smoothed flow under shared prices, and the gradient through it."""

from __future__ import annotations

from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from designer.arrays import Array, finite, frozen, indices, number
from designer.equilibria.loading import load_network
from designer.errors import InputError
from designer.immutable import Immutable, assign
from designer.model.graph import Graph


class Batch(NamedTuple):
    """`weights[k]` times row `rows[k]` of a demand's origins travel to `goals[k]`."""

    goals: Array
    rows: Array
    weights: Array


class Demand(Immutable):
    """Trips on a directed graph with n nodes and m links, as rates: so many start in each step.

    Args:
        links: (m, 2) tail and head of each link. Their order is kept.
        trips: (n, n), dense or sparse: the rate of trips from each node to each other.
        origins: in place of `trips`, with `destinations`. Both are (n,) or (k, n), dense or
            sparse, and stand for `trips = origins.T @ destinations`, which is never formed.

    Examples:
        >>> import designer
        >>> trips = [[0, 2, 0], [0, 0, 0], [0, 0, 0]]  # two a step, from node 0 to node 1
        >>> demand = designer.Demand([(0, 1), (0, 2), (2, 1)], trips)
        >>> demand.loads([3.0, 1.0, 1.0], smoothing=0.05).round(2).tolist()
        [0.0, 2.0, 2.0]
    """

    links: Array
    num_nodes: int
    num_links: int
    _origins: Any
    _whole: Batch

    def __init__(
        self, links: ArrayLike, trips: Any = None, *, origins: Any = None, destinations: Any = None
    ) -> None:
        starts, ends = _factors(trips, origins, destinations)
        pairs = indices(links, "links")
        nodes = starts.shape[1]
        if pairs.ndim != 2 or pairs.shape[1] != 2 or not len(pairs):
            raise InputError(f"links must have shape (m, 2) with m ≥ 1, not {pairs.shape}")
        if pairs.max() >= nodes:
            raise InputError(f"links name node {pairs.max()}, but the trips are on {nodes} nodes")
        ends = ends.tocoo()
        wanted = np.diff(starts.indptr)[ends.row] > 0
        whole = Batch(*(v[wanted] for v in (ends.col.astype(int), ends.row.astype(int), ends.data)))
        if not wanted.any():
            raise InputError("the demand has no trips: every rate is 0")
        assign(self, links=pairs, num_nodes=nodes, num_links=len(pairs))
        assign(self, _origins=starts, _whole=whole)
        self._check_routes()

    def loads(self, prices: ArrayLike, smoothing: float) -> Array:
        """(m,) the rate at which trips cross each link, under one price or (m,) `prices`.

        At each node, a trip picks among the links that lower its cost to go, by a logit of price
        plus cost to go with `smoothing` λ. As λ falls, all take their cheapest routes.
        """
        return self._exactly(prices, smoothing, 0.0)[0]

    def gradient(self, prices: ArrayLike, smoothing: float, slope: ArrayLike) -> Array:
        """(m,) ∇_b ψ through `loads`, where `slope` is (m,) ∇ψ with respect to the loads."""
        return self._exactly(prices, smoothing, slope)[1]

    def __repr__(self) -> str:
        return f"Demand({self.num_nodes} nodes, {self.num_links} links, rate {self.rate:g})"

    @cached_property
    def rate(self) -> float:
        """The trips that start in a step."""
        return float(self._rates.sum())

    @cached_property
    def graph(self) -> Graph:
        """Internal: the graph."""
        return Graph(self.links, self.num_nodes)

    def fitted(self, values: Array, name: str) -> Array:
        """Internal: one value or (m,) `values`, as (m,)."""
        if values.shape not in ((), (self.num_links,)):
            raise InputError(
                f"{name} has shape {values.shape}; this demand needs a number or "
                f"({self.num_links},)"
            )
        return np.full(self.num_links, values)

    def sample(self, size: int, random: np.random.Generator) -> Batch:
        """Internal: at most `size` destinations, weighted so that their loads have no bias."""
        whole = self._whole
        if len(whole.goals) <= size:
            return whole
        # One from each of `size` equal slices of the rate: far less noise than free draws.
        places = (np.arange(size) + random.random(size)) * (self.rate / size)
        drawn = np.minimum(np.searchsorted(np.cumsum(self._rates), places), len(whole.goals) - 1)
        drawn, times = np.unique(drawn, return_counts=True)
        weights = whole.weights[drawn] / self._rates[drawn] * times * (self.rate / size)
        return Batch(whole.goals[drawn], whole.rows[drawn], weights)

    def spread(
        self, batch: Batch, prices: Array, smoothing: float, slope: Array
    ) -> tuple[Array, Array]:
        """Internal: `loads` and `gradient` in one pass, for `batch`, with no check."""
        origins = self._origins.indptr, self._origins.indices, self._origins.data
        return load_network(*self._stars, origins, *batch, prices, smoothing, slope)

    @cached_property
    def _rates(self) -> Array:
        totals = np.asarray(self._origins.sum(axis=1)).ravel()
        return frozen(totals[self._whole.rows] * self._whole.weights)

    @cached_property
    def _stars(self) -> tuple[Any, Any]:
        out, into = self.graph.outgoing, self.graph.incoming
        return tuple(v.astype(np.uint32) for v in out), tuple(v.astype(np.uint32) for v in into)

    def _exactly(
        self, prices: ArrayLike, smoothing: float, slope: ArrayLike
    ) -> tuple[Array, Array]:
        b = self.fitted(finite(prices, "prices"), "prices")
        if b.min() < 0:
            raise InputError(f"prices[{b.argmin()}] is {b.min():g}; a demand's are not negative")
        rates = self.fitted(finite(slope, "slope"), "slope")
        return self.spread(self._whole, b, number(smoothing, "smoothing", positive=True), rates)

    def _check_routes(self) -> None:
        parts = self.graph.parts
        (goals, rows, _) = self._whole
        if len(np.unique(parts[np.append(goals, self._origins.indices)])) == 1:
            return
        # One search serves all the goals in a strongly connected part.
        for k in np.unique(parts[goals], return_index=True)[1]:
            starts = self._origins[np.unique(rows[parts[goals] == parts[goals[k]]])]
            stranded = ~self.graph.reached(goals[k], forward=False)[starts.indices]
            if stranded.any():
                origin = starts.indices[stranded.argmax()]
                theirs = self._origins[:, [origin]].toarray().ravel()[rows] > 0
                goal = goals[theirs & (parts[goals] == parts[goals[k]])][0]
                raise InputError(f"there are trips from node {origin} to node {goal}, but no route")


def _factors(trips: Any, origins: Any, destinations: Any) -> tuple[Any, Any]:
    """Sparse (k, n) origins and destinations."""
    if trips is not None and origins is None and destinations is None:
        table = _rates(trips, "trips")
        if table.shape[0] != table.shape[1]:
            raise InputError(f"trips must have shape (n, n), not {table.shape}")
        return table.T.tocsr(), sparse.identity(table.shape[0], format="csr")
    if trips is not None or origins is None or destinations is None:
        raise InputError("a demand takes either trips, or both origins and destinations")
    starts, ends = _rates(origins, "origins"), _rates(destinations, "destinations")
    if starts.shape != ends.shape:
        raise InputError(
            f"origins and destinations must have one shape, not {starts.shape} and {ends.shape}"
        )
    return starts, ends


def _rates(values: Any, name: str) -> Any:
    given = values if sparse.issparse(values) else finite(values, name)
    if given.ndim not in (1, 2):
        raise InputError(f"{name} must have one or two dimensions, not shape {given.shape}")
    table = sparse.csr_matrix(given.reshape(1, -1) if given.ndim == 1 else given, copy=True)
    table.sum_duplicates()
    table.data = finite(table.data, f"the stored entries of {name}").copy()
    if (table.data < 0).any():
        raise InputError(f"{name} holds {table.data.min():g}; a rate is not negative")
    table.eliminate_zeros()
    return table
