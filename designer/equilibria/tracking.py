"""The smooth equilibrium on corridors, followed cheaply while a design moves the costs.

It only steers the search. Results are judged by the exact equilibrium on the whole graph.
"""

import numpy as np

from designer.arrays import Array
from designer.compiled import each_agent, kernel
from designer.equilibria.corridor import Corridor
from designer.equilibria.laplacian import LEAK, factorise, substitute
from designer.equilibria.responses import Response
from designer.equilibria.smooth import SmoothEquilibrium, smooth_within
from designer.errors import UnboundedError
from designer.model.costs import Costs
from designer.model.flows import Flows, owners, row
from designer.model.game import RoutingGame

_ACCURACY = 1e-2
_NEWTON_STEPS = 30


@kernel
def _settle(
    start: Array, rows: Array, slot: Array, tail: Array, head: Array, supply: Array, log_x: Array
) -> tuple[Array, float]:
    """Damped Newton on one agent's potentials, for C = 0. Updates `log_x`; returns x, residual."""
    x, trial, change = np.empty(len(tail)), np.empty(len(tail)), np.empty(len(tail))
    step, leak = np.empty(len(supply)), np.empty(len(supply))
    total, residual = 0.0, 0.0
    for e in range(len(x)):
        x[e] = np.exp(min(log_x[e], 30.0)) + 1e-9
        total += x[e]
    for _ in range(_NEWTON_STEPS):
        for k in range(len(supply)):
            step[k] = supply[k]
            leak[k] = LEAK
        for e in range(len(x)):
            step[tail[e]] -= x[e]
            step[head[e]] += x[e]
        residual = 0.0
        for k in range(len(supply)):
            residual = max(residual, abs(step[k]))
        if residual < _ACCURACY:
            break
        values, pivot = factorise(start, rows, slot, x, leak)
        substitute(start, rows, values, pivot, step)
        length, rise = 1.0, 0.0
        for k in range(len(supply)):
            rise += supply[k] * step[k]
        for e in range(len(x)):
            change[e] = step[tail[e]] - step[head[e]]
            room = max(-log_x[e], 0.0) + 1
            if change[e] * length > room:
                length = room / change[e]
        # The dual function is Σx − s·v, and must fall.
        for _ in range(20):
            after = 0.0
            for e in range(len(x)):
                trial[e] = np.exp(min(log_x[e] + length * change[e], 30.0)) + 1e-9
                after += trial[e]
            if after - length * rise <= total:
                break
            length /= 2
        for e in range(len(x)):
            log_x[e] += length * change[e]
        x, trial, total = trial, x, after
    return x, residual


class Tracker:
    """Keeps each agent to the links within `slack` of its cheapest route, and to `required`."""

    def __init__(
        self, game: RoutingGame, smoothing: float, slack: float, required: Flows | None = None
    ) -> None:
        self.game = game
        self.smoothing = smoothing
        self.slack = slack
        self.required = required
        self.corridor: Corridor | None = None
        self._tension: list[Array] = [np.zeros(0)] * game.num_agents  # Eᵀv, the warm start

    def solve(self, costs: Costs, exact: Flows) -> SmoothEquilibrium:
        """The smooth equilibrium under `costs`, whose exact equilibrium is `exact`."""
        corridor = self._follow(costs.sparse_marginal(exact), exact)
        if costs.C:
            return smooth_within(corridor, costs, self.smoothing, accuracy=1e-4)
        prices = np.broadcast_to(costs.b, self.game.shape)
        blocks = corridor.blocks
        x = np.empty(corridor.size)

        def settle(agent: int) -> float:
            price = prices[agent][corridor.links(agent)]
            (tail, head, supply, pattern) = blocks[agent]
            log_x = (self._tension[agent] - price) / self.smoothing - 1
            x[corridor.spans[agent]], residual = _settle(*pattern, tail, head, supply, log_x)
            self._tension[agent] = (log_x + 1) * self.smoothing + price
            return residual

        residuals = each_agent(settle, range(self.game.num_agents), 10 * corridor.width)
        return SmoothEquilibrium(costs, self.smoothing, max(residuals), corridor, x)

    def _follow(self, marginal: Array, exact: Flows) -> Corridor:
        """Lay new corridors for the agents whose exact flow has left theirs."""
        game, old = self.game, self.corridor
        strayed = list(range(game.num_agents))
        if old is not None:
            agent = owners(exact)
            strayed = np.unique(agent[old.find(agent, exact.indices) < 0]).tolist()
            if not strayed:
                return old

        def lay(agent: int) -> Array:
            chosen = np.zeros(game.num_links, bool)
            to_go = np.zeros(game.num_nodes)
            try:
                response = Response(game, agent, marginal[agent], 1e-6 * self.smoothing)
                chosen[response.near(self.slack)] = True
                to_go = response.to_go()
            except UnboundedError:
                chosen = game.usable(agent)
            for flows in (exact, self.required):
                if flows is not None:
                    chosen[row(flows, agent)[0]] = True
            links = np.flatnonzero(chosen)
            self._tension[agent] = to_go[game.tails[links]] - to_go[game.heads[links]]
            return links

        laid = dict(zip(strayed, each_agent(lay, strayed, game.num_links), strict=True))
        self.corridor = old.replaced(laid) if old else Corridor(game, list(laid.values()))
        return self.corridor
