"""The least change of shared prices under which given routes beat every rival, by cutting planes.

With C = 0, each rival route is one linear inequality in b. There are too many to list, so searches
find those that the present solution violates, and HiGHS goes on from its last basis.
"""

from typing import Any

import numpy as np
from scipy import sparse

from designer.arrays import Array
from designer.compiled import each_agent, kernel
from designer.equilibria.responses import search
from designer.model.game import RoutingGame
from designer.model.graph import Star

# Routes must outlast a change of every price by this fraction of a typical one.
DISTURBANCE = 2e-6
_TOLERANCE, _UNEVEN = 1e-9, 1e-4


@kernel
def _violated(
    star: Star,
    links: Array,
    route: Array,
    b: Array,
    via: Array,
    to_go: Array,
    margin: float,
    disturbance: float,
) -> tuple[Array, Array, Array]:
    """Rivals that cost less than `margin` more: they leave `route`, and follow `via` back to it.

    Returns where each row ends, and the rows' links and signs: 1 on the detour, -1 on the route.
    """
    start, link, far = star
    place = np.full(len(to_go), -1, np.int32)
    paid = np.zeros(len(route) + 1)
    place[links[route[0], 0]] = 0
    for k in range(len(route)):
        place[links[route[k], 1]], paid[k + 1] = k + 1, paid[k] + b[route[k]]
    room = 40 * len(route) + 2 * len(to_go)
    ends = np.empty(room, np.int32)
    columns = np.empty(room, np.int32)
    signs = np.empty(room)
    rows = size = 0
    for k in range(len(route)):
        here = links[route[k], 0]
        for slot in range(start[here], start[here + 1]):
            step = link[slot]
            node = far[slot]
            used = size
            slack = b[step] + to_go[node] - (paid[-1] - paid[k]) - margin
            if (
                step == route[k]
                or slack > 4 * disturbance * len(route)
                or size + 2 * len(to_go) > room
            ):
                continue
            columns[used], signs[used], cost, used = step, 1.0, b[step], used + 1
            while place[node] < 0:
                step = via[node]
                columns[used] = step
                signs[used] = 1.0
                used = used + 1
                cost = cost + b[step]
                node = links[step, 1]
            for j in range(k, place[node]):
                columns[used], signs[used], cost, used = (
                    route[j],
                    -1.0,
                    cost - b[route[j]],
                    used + 1,
                )
            if place[node] > k and cost < margin + disturbance * (used - size):
                ends[rows] = used
                size = used
                rows = rows + 1
    return ends[:rows].copy(), columns[:size].copy(), signs[:size].copy()


class RivalProgram:
    """Minimises Σ|b − `reference`| within the bounds. Prices are (m,), and `unit` is a typical one.

    A margin is what is left after each price has moved against the route by `disturbance`.

    Attributes:
        work: what has been spent so far, in entries of rows times steps of the simplex method.
    """

    def __init__(
        self,
        game: RoutingGame,
        routes: dict[int, Array],
        reference: Array,
        bounds: tuple[Array, Array],
        unit: float,
        disturbance: float = DISTURBANCE,
    ) -> None:
        import highspy  # At the top, it would slow every command's start.

        self._given = (reference, *bounds)
        self._unit = unit
        reference, low, high = (prices / unit for prices in self._given)
        self._game = game
        self._reference = reference
        self._bounds = (low, high)
        self._routes = {agent: np.asarray(r, np.int64) for agent, r in routes.items() if len(r)}
        self._disturbance = disturbance
        self._optimal = highspy.HighsModelStatus.kOptimal
        solver: Any = highspy.Highs()
        self._solver = solver
        solver.setOptionValue("output_flag", False)
        solver.setOptionValue("primal_feasibility_tolerance", _TOLERANCE)
        solver.setOptionValue("simplex_dual_edge_weight_strategy", 1)  # Devex restarts for free.
        # A column for each rise and, where the bounds allow any, one for each cut.
        self._ways = (1, -1) if (low < reference).any() else (1,)
        room = np.concatenate([high - reference, reference - low][: len(self._ways)])
        solver.addVars(len(room), np.zeros(len(room)), room)
        # Equal weights leave so many optima that each round of rivals would move to another.
        weights = 1 + _UNEVEN * np.random.default_rng(0).random(len(room))
        solver.changeColsCost(len(room), np.arange(len(room), dtype=np.int32), weights)
        self._least = np.zeros(0)
        self._b = reference
        self._thinned_at = 0.0
        self.work = 0.0

    def solve(self, margin: float, budget: float) -> Array | None:
        """The prices, or `None` if there are none or `work` passes `budget`."""
        solver = self._solver
        game = self._game
        rows = len(self._least)
        margin /= self._unit
        for row, least in enumerate(self._least.tolist()):
            solver.changeRowBounds(row, least + margin, np.inf)
        agents = list(self._routes)
        stale = rows > 0
        while self.work < budget:
            if stale:
                steps = min(10 * (budget - self.work) / len(self._least), 2e9)
                solver.setOptionValue("simplex_iteration_limit", int(steps) + 1)
                solver.run()
                if solver.getModelStatus() != self._optimal:
                    return None
                self.work += solver.getInfo().simplex_iteration_count * len(self._least) / 10
                changes = np.reshape(solver.getSolution().col_value, (len(self._ways), -1))
                self._b = np.clip(self._reference + self._ways @ changes, *self._bounds)
            found = each_agent(lambda agent: self._rivals(agent, margin), agents, game.num_links)
            self.work += len(agents) * game.num_links
            troubled = [agent for agent, rows in zip(agents, found, strict=True) if len(rows[0])]
            if not troubled and len(agents) == len(self._routes):
                given, low, high = self._given  # Untouched prices come back to the last digit.
                return np.clip(given + self._unit * (self._b - self._reference), low, high)
            # Those who were content mostly stay so. They are asked again when the others are.
            agents = troubled or list(self._routes)
            stale = bool(troubled)
            if troubled:
                self._thin(margin)
                self._add(found, margin)
        return None

    def _rivals(self, agent: int, margin: float) -> tuple[Array, Array, Array]:
        game = self._game
        route = self._routes[agent]
        b = self._b
        ends = game.destinations[agent], game.origins[agent]
        tree = search(game.graph.incoming, b, *ends, b[route].sum() * 1e-3 + margin)
        return _violated(
            game.graph.outgoing,
            game.links,
            route,
            b,
            tree.via,
            tree.distance,
            margin,
            self._disturbance,
        )

    def _thin(self, margin: float) -> None:
        """Drop the rivals that are beaten with room to spare, since every row slows every step."""
        change = self._solver.getObjectiveValue() if len(self._least) else 0.0
        if change <= self._thinned_at + _TOLERANCE:  # Only after progress, so it cannot circle.
            return
        spare = np.array(self._solver.getSolution().row_value) - self._least - margin
        rows = np.flatnonzero(spare > 100 * _TOLERANCE).astype(np.int32)
        self._solver.deleteRows(len(rows), rows)
        self._least = np.delete(self._least, rows)
        self._thinned_at = change

    def _add(self, found: list[tuple[Array, Array, Array]], margin: float) -> None:
        sizes = np.concatenate([np.diff(ends, prepend=0) for ends, _, _ in found])
        columns, signs = (np.concatenate([rows[k] for rows in found]) for k in (1, 2))
        rows = sparse.csr_array(
            (signs, columns, np.r_[0, np.cumsum(sizes)]), (len(sizes), len(self._b))
        )
        least = self._disturbance * sizes + 20 * _TOLERANCE - rows @ self._reference
        rows = sparse.hstack([way * rows for way in self._ways], format="csr")
        parts = rows.indptr[:-1].astype(np.int32), rows.indices.astype(np.int32), rows.data
        self._solver.addRows(
            len(least), least + margin, np.full(len(least), np.inf), rows.nnz, *parts
        )
        self._least = np.append(self._least, least)
