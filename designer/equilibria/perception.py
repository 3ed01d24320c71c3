"""Agents that misjudge their link costs, as in a stochastic user equilibrium's route choice."""

from contextlib import suppress

import numpy as np

from designer.arrays import Array
from designer.equilibria.responses import Response
from designer.errors import UnboundedError
from designer.model.game import RoutingGame


def perceived_costs(
    game: RoutingGame, agent: int, cost: Array, noise: float, random: np.random.Generator
) -> Array:
    """One draw of what `agent` takes the (m,) `cost` to be, ready for `cheapest_route`.

    Each link's cost is multiplied by a log-normal factor of its own, which has the mean 1 and the
    standard deviation `noise`. So no cost changes its sign.
    """
    spread = np.sqrt(np.log1p(noise**2))
    perceived = cost * random.lognormal(-(spread**2) / 2, spread, len(cost))
    # If some loop now seems to pay, `cheapest_route` takes the negative costs as zero.
    with suppress(UnboundedError):
        return Response(game, agent, perceived).reduced
    return perceived
