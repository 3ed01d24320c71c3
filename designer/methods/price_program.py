"""The LP for the prices nearest to the start under which given flows are an equilibrium.

With the flows fixed, the paper's conditions (9) are linear in b and v: the reduced cost is zero
on the links in use, at least a margin on links that leave them, and not negative elsewhere.
"""

import numpy as np
from scipy import sparse

from designer.arrays import Array
from designer.equilibria.responses import Response
from designer.errors import SolverError, UnboundedError
from designer.methods.problem import Problem
from designer.model.costs import Costs
from designer.model.flows import Flows, row
from designer.model.game import RoutingGame

_INFEASIBLE = 2
# Free links make free loops, so a price stays above the first of these that leaves a solution.
FLOORS = (1e-3, 1e-6)  # of a typical link cost


def exits(game: RoutingGame, flows: Flows, agent: int) -> Array:
    """(m,) which links leave the agent's flow."""
    used = row(flows, agent)[0]
    leaving = np.isin(game.tails, game.tails[used]) & (game.tails != game.heads)
    leaving[used] = False
    return leaving


class PriceProgram:
    """Minimises Σ|b − b_start| over 𝔹, under the C of `costs`.

    `margins` has, for each agent that is held to its flow, the (m,) least reduced costs. The LP
    is in `unit`s of a typical cost, and links join it once they threaten to save over `tolerance`.
    No price is cut below `floor` units.
    """

    def __init__(
        self,
        problem: Problem,
        costs: Costs,
        flows: Flows,
        margins: dict[int, Array],
        unit: float,
        tolerance: float,
        floor: float = FLOORS[0],
    ) -> None:
        self.low = problem.lowest(floor * unit)
        self.problem = problem
        self.flows = flows
        self.margins = margins
        self.unit = unit
        self.tolerance = tolerance
        interaction = costs.sparse_marginal(flows) - costs.b if costs.C else 0.0
        self.interaction = np.broadcast_to(interaction, flows.shape)
        self.links = {agent: np.sort(row(flows, agent)[0]) for agent in margins}

    def groups(self) -> list[list[int]]:
        """The agents, grouped by the prices that they see."""
        agents = list(self.margins)
        return [agents] if self.problem.shared else [[agent] for agent in agents]

    def solve(self, agents: list[int], b: Array) -> Array | None:
        """`b` with the prices that `agents` see made right, or `None` if none will do."""
        first = True
        while sum(self._grow(agent, b) for agent in agents) or first:
            solved = self._restricted(agents, b)
            first = False
            if solved is None:
                return None
            b = solved
        return b

    def _grow(self, agent: int, b: Array) -> bool:
        game = self.problem.game
        known = self.links[agent]
        (used, x) = row(self.flows, agent)
        cost = (b if self.problem.shared else b[agent]) + self.interaction[agent]
        # Charging the margins back leaves the flow cheapest only if all is well.
        tested = cost - self.margins[agent]
        try:
            response = Response(game, agent, tested, 1e-8 * self.unit)
            to_go = response.to_go()
            lost = tested[used] @ x - to_go[response.origin] + to_go[response.destination]
            if lost <= self.tolerance:
                return False
            near = response.near(0.5 * self.unit)
        except UnboundedError:
            near = np.flatnonzero(game.usable(agent))
        self.links[agent] = np.union1d(known, near)
        return len(self.links[agent]) > len(known)

    def _restricted(self, agents: list[int], b: Array) -> Array | None:
        from scipy.optimize import linprog  # At the top, it would slow every command's start.

        problem = self.problem
        game = self.problem.game
        unit = self.unit
        own = () if problem.shared else (agents[0],)
        start = problem.clip(problem.b)[own]
        used = np.unique(np.concatenate([self.links[agent] for agent in agents]))
        raises, incidences, floors, on_route = [], [], [], []
        for agent in agents:
            links = self.links[agent]
            entry = np.arange(len(links))
            ones = np.ones(len(links))
            _, ends = np.unique(game.links[links].T.ravel(), return_inverse=True)
            incidences.append(sparse.csr_array((np.r_[-ones, ones], (np.tile(entry, 2), ends))))
            places = entry, np.searchsorted(used, links)
            raises.append(sparse.csr_array((ones, places), shape=(len(links), len(used))))
            cost = start[links] + self.interaction[agent][links]
            floors.append((self.margins[agent][links] - cost) / unit)
            on_route.append(np.isin(links, row(self.flows, agent)[0]))
        raised = sparse.vstack(raises)
        potentials = sparse.block_diag(incidences)
        reduced = sparse.csr_array(sparse.hstack([raised, -raised, potentials]))
        floor = np.concatenate(floors)
        equal = np.concatenate(on_route)
        room = np.r_[(problem.high[own] - start)[used], (start - self.low[own])[used]] / unit
        free = np.full(potentials.shape[1], np.inf)
        result = linprog(
            np.r_[np.ones(len(room)), np.zeros(len(free))],
            A_ub=-reduced[np.flatnonzero(~equal)],
            b_ub=-floor[~equal],
            A_eq=reduced[np.flatnonzero(equal)],
            b_eq=floor[equal],
            bounds=np.column_stack([np.r_[np.zeros(len(room)), -free], np.r_[room, free]]),
            options={"primal_feasibility_tolerance": 1e-10},
        )
        if result.status == _INFEASIBLE:
            return None
        if not result.success:
            raise SolverError(f"the least-change LP failed: {result.message}")
        up, down = result.x[: len(room)].reshape(2, -1)
        b = b.copy()
        b[own] = start
        b[own][used] += unit * (up - down)
        return np.clip(b, self.low, problem.high)
