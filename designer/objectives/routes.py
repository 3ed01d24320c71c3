"""The paper's objective: reach given flows."""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy import sparse

from designer.arrays import Array, floats, frozen
from designer.errors import InputError
from designer.model.flows import Flows, as_flows, imbalance
from designer.model.game import RoutingGame
from designer.objectives.base import Objective, View


class MatchFlows(Objective):
    """ψ = ½‖x − x̂‖², over the agents that have a target.

    Args:
        target: x̂, (p, m), dense or sparse. A row of zeros or of NaN leaves its agent free.

    Attributes:
        sparse_target, steered: Internal: x̂, and (p,) which agents have one.

    Examples:
        >>> import designer
        >>> links = [(0, 1), (0, 2), (2, 1)]  # a direct link, and a detour
        >>> game = designer.RoutingGame(links, origins=[0], destinations=[1])
        >>> detour = designer.MatchFlows(game.route_flows([[0, 2, 1]]))
        >>> detour.value(game.route_flows([[0, 1]]))
        1.5
    """

    def __init__(self, target: Any) -> None:
        if not sparse.issparse(target):
            target = floats(target, "target")
            if target.ndim == 2:
                target[np.isnan(target).all(axis=1)] = 0
        self.sparse_target = as_flows(target, None, "target")
        self.steered = frozen(np.diff(self.sparse_target.indptr) > 0)

    def gradient(self, flows: Any) -> Array:
        """(p, m) x − x̂, and zero for free agents."""
        return (as_flows(flows, self.flow_shape) - self.sparse_target).toarray() * self.steered[
            :, None
        ]

    @property
    def flow_shape(self) -> tuple[int, int]:
        return self.sparse_target.shape

    def evaluate(self, flows: Flows) -> float:
        difference = (flows - self.sparse_target)[np.flatnonzero(self.steered)]
        return float(difference.data @ difference.data / 2)

    def slope(self, view: View) -> Array:
        return (view.x - view.corridor.take(self.sparse_target)) * self.steered[view.corridor.agent]

    def floor(self) -> float:
        return 1e-12 if (self.sparse_target.data == 1).all() else 1e-4

    def check(self, game: RoutingGame) -> None:
        if self.flow_shape != game.shape:
            raise InputError(f"target has shape {self.flow_shape}, not (p, m) = {game.shape}")
        for agent in np.flatnonzero(self.steered).tolist():
            if imbalance(game, self.sparse_target, agent) > 1e-6:
                raise InputError(
                    f"target: agent {agent}'s row is not a flow from its origin to its destination"
                )
