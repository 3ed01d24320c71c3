"""A demand whose travellers have a pose: their node, and something more, such as a heading."""

from typing import Any

import numpy as np
from scipy import sparse

from designer.arrays import Array
from designer.equilibria.demand import Batch, Demand
from designer.equilibria.loading import load_network
from designer.immutable import assign
from designer.model.graph import Graph


class PosedDemand(Demand):
    """Routes run on the graph of poses, while prices and loads stay on the links between nodes.

    Each node has k poses, numbered k × node + 0 … k − 1. A trip starts in any pose of its origin,
    with equal odds, and ends in any pose of its destination.

    Args:
        links, origins, destinations: as for a `Demand`. A loop stands for a change of pose.
        poses: k.
        moves: (moves, 3) the pose before and after each move, and the link that it pays for.
    """

    _poses: int
    _paid: Array
    _pose_stars: Any
    _pose_origins: Any

    def __init__(
        self, links: Array, origins: Any, destinations: Any, poses: int, moves: Array
    ) -> None:
        super().__init__(links, origins=origins, destinations=destinations)
        # One more vertex for each node, which all its poses reach for nothing, is its goal.
        every = np.arange(poses * self.num_nodes)
        arrivals = np.column_stack([every, len(every) + every // poses])
        graph = Graph(np.vstack([moves[:, :2], arrivals]), len(every) + self.num_nodes)
        stars = graph.outgoing, graph.incoming
        starts = sparse.kron(self._origins, np.full((1, poses), 1 / poses), format="csr")
        assign(
            self,
            _poses=poses,
            _paid=np.append(moves[:, 2], np.full(len(every), self.num_links)),
            _pose_stars=[tuple(part.astype(np.uint32) for part in star) for star in stars],
            _pose_origins=(starts.indptr, starts.indices, starts.data),
        )

    def spread(
        self, batch: Batch, prices: Array, smoothing: float, slope: Array
    ) -> tuple[Array, Array]:
        """Internal: `loads` and `gradient` in one pass, for `batch`, with no check."""
        goals = batch.goals + self._poses * self.num_nodes
        loads, gradient = load_network(
            self._pose_stars[0],
            self._pose_stars[1],
            self._pose_origins,
            *batch._replace(goals=goals),
            np.append(prices, 0.0)[self._paid],
            smoothing,
            np.append(slope, 0.0)[self._paid],
        )
        return np.bincount(self._paid, loads)[:-1], np.bincount(self._paid, gradient)[:-1]
