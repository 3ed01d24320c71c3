"""Move prices so that the routes in hand stay, and beat their rivals by a margin.

With the flows fixed, every route's marginal cost is linear in b. So each rival route is a linear
inequality. Shortest-path searches find those that matter, and projections satisfy them.
"""

import numpy as np

from designer.arrays import Array
from designer.compiled import each_agent, kernel
from designer.equilibria.responses import Response, Rival
from designer.errors import UnboundedError
from designer.methods.problem import Problem
from designer.methods.rival_program import DISTURBANCE
from designer.model.costs import Costs
from designer.model.flows import Flows

_FIRST_GOAL = 2e-5
_ROUNDS = 25
_SWEEPS = 400
# Once a margin is in hand, a wider one is worth searching about this many links for.
_EFFORT = 3e8


@kernel
def _project(
    b: Array, low: Array, high: Array, start: Array, place: Array, sign: Array, least: Array
) -> bool:
    """Move `b`, in place, until each row of signs times b is at least `least`; say if it is.

    `least` has the bound in its first column, and in its second how far past it to aim.
    """
    for _ in range(_SWEEPS):
        settled = True
        for k in range(len(least)):
            short = least[k, 0]
            free = 0
            for e in range(start[k], start[k + 1]):
                j = place[e]
                short -= sign[e] * b[j]
                free += b[j] < high[j] if sign[e] > 0 else b[j] > low[j]
            if short > 0:
                if free == 0:
                    return False
                settled = False
                for e in range(start[k], start[k + 1]):
                    j = place[e]
                    b[j] = min(max(b[j] + sign[e] * (short + least[k, 1]) / free, low[j]), high[j])
        if settled:
            return True
    return False


class _Inequalities:
    """The rivals met so far: each costs `offset` + its signs · b more than its agent's route."""

    def __init__(self, problem: Problem) -> None:
        self.bounds = np.array(problem.low).ravel(), np.array(problem.high).ravel()
        self.stride = 0 if problem.shared else problem.game.num_links
        self.rows: dict[tuple[int, bytes], tuple[Array, Array, float]] = {}

    def add(self, agent: int, rival: Rival, b: Array) -> None:
        place = np.concatenate([rival.detour, rival.skipped]) + agent * self.stride
        sign = np.repeat([1.0, -1.0], [len(rival.detour), len(rival.skipped)])
        self.rows[agent, place.tobytes()] = place, sign, rival.extra - sign @ b.ravel()[place]

    def satisfy(self, b: Array, goal: float) -> bool:
        places, signs, offsets = zip(*self.rows.values(), strict=True)
        start = np.cumsum([0, *map(len, places)])
        least = np.column_stack([1.01 * goal - np.array(offsets), np.full(len(offsets), goal / 10)])
        rows = start, np.concatenate(places), np.concatenate(signs)
        return _project(b.ravel(), *self.bounds, *rows, least)


def widen(
    problem: Problem,
    costs: Costs,
    flows: Flows,
    routes: dict[int, Array],
    unit: float,
    wanted: float,
) -> Array | None:
    """Prices that give `routes` a margin as near to `wanted` as could be found.

    `None` means that a tie remains.
    """
    game = problem.game
    interaction = costs.sparse_marginal(flows) - costs.b if costs.C else None
    b = np.array(costs.b, order="C")
    kept = None
    known = _Inequalities(problem)
    goal = min(_FIRST_GOAL * unit, wanted)
    rounds = 0
    effort = 0

    def rivals(agent: int) -> list[Rival]:
        route = routes[agent]
        cost = b if problem.shared else b[agent]
        cost = cost if interaction is None else cost + interaction[agent]
        worst = np.maximum(cost - DISTURBANCE * unit, np.minimum(cost, 0))
        worst[route] = cost[route] + DISTURBANCE * unit
        return Response(game, agent, worst).rivals(route, max(3 * goal, 1e-3 * unit))

    while rounds < _ROUNDS and (kept is None or effort < _EFFORT or problem.margin):
        try:
            close = dict(zip(routes, each_agent(rivals, routes, game.num_links), strict=True))
        except UnboundedError:
            break
        rounds = rounds + 1
        effort = effort + len(routes) * game.num_links
        for agent, own in close.items():
            for rival in own:
                known.add(agent, rival, b)
        margin = min((rival.extra for own in close.values() for rival in own), default=3 * goal)
        if margin >= goal or (margin > 0 and kept is None):
            kept = b.copy()
        if margin >= wanted:
            break
        if margin >= goal:
            goal = min((5 if goal < wanted / 20 else 2) * margin, wanted)
            rounds = 0
        if known.rows and not known.satisfy(b, goal):
            break
    return kept
