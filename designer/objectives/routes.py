"""The paper's objective: reach given flows."""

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
    """

    def __init__(self, target: Any) -> None:
        if not sparse.issparse(target):
            target = floats(target, "target")
            if target.ndim == 2:
                target[np.isnan(target).all(axis=1)] = 0
        self._target = as_flows(target, None, "target")
        self._steered = frozen(np.diff(self._target.indptr) > 0)

    def gradient(self, flows: Any) -> Array:
        """(p, m) x − x̂, and zero for free agents."""
        return (as_flows(flows, self._shape) - self._target).toarray() * self._steered[:, None]

    @property
    def _shape(self) -> tuple[int, int]:
        return self._target.shape

    def _value(self, flows: Flows) -> float:
        difference = (flows - self._target)[np.flatnonzero(self._steered)]
        return float(difference.data @ difference.data / 2)

    def _slope(self, view: View) -> Array:
        return (view.x - view.corridor.take(self._target)) * self._steered[view.corridor.agent]

    def _floor(self) -> float:
        return 1e-12 if (self._target.data == 1).all() else 1e-4

    def _check(self, game: RoutingGame) -> None:
        if self._shape != game.shape:
            raise InputError(f"target has shape {self._shape}, not (p, m) = {game.shape}")
        for agent in np.flatnonzero(self._steered).tolist():
            if imbalance(game, self._target, agent) > 1e-6:
                raise InputError(
                    f"target: agent {agent}'s row is not a flow from its origin to its destination"
                )
