"""The smallest change of prices that makes given routes the only equilibrium.

With the flows fixed, the paper's conditions (9) are linear in b and v: the reduced cost is zero
along each route, at least the margin on links that leave it, and not negative elsewhere.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.optimize import linprog

from designer.arrays import Array
from designer.equilibria.nash import certified, nash_flows, typical_cost
from designer.equilibria.responses import Response
from designer.errors import ConflictError, InputError, SolverError, UnboundedError
from designer.methods.problem import DesignResult, Problem
from designer.model.flows import Flows, row, single_route, stack

_DEFAULT_MARGIN = 0.01  # of a typical link cost
_REPLIES = 20
_INFEASIBLE = 2


def least_change(problem: Problem) -> DesignResult:
    """Minimise Σ|b − b_start| over 𝔹. C stays as it is."""
    if len(problem.objective.terms) != 1 or not problem.only_targets:
        raise InputError('method "least-change" needs routes to reach: a MatchFlows on its own')
    game, target = problem.game, problem.targets[0][1]._target
    routes = {}
    for agent in problem.steered.tolist():
        route = single_route(game, target, agent)
        if route is None:
            raise InputError(f"target: agent {agent} needs one route that visits no node twice")
        routes[agent] = route
    costs = problem.costs(problem.b, problem.designed)
    flows = nash_flows(game, costs)
    unit = typical_cost(costs, flows)
    margin = problem.margin or _DEFAULT_MARGIN * unit
    history = [problem.objective._value(flows)]
    # Free agents reply to the new prices, and through C their reply bears on the others.
    for _ in range(_REPLIES if costs.C and len(routes) < game.num_agents else 1):
        wanted = stack(
            game, [row(target if i in routes else flows, i) for i in range(game.num_agents)]
        )
        b = _Program(problem, routes, wanted, margin, unit).cheapest_prices()
        costs = problem.costs(b, problem.designed)
        equilibrium = certified(game, costs, flows := nash_flows(game, costs, wanted))
        value, met = problem.objective._judge(flows)
        history.append(value)
        if met and (equilibrium.margins[problem.steered] >= margin * (1 - 1e-6)).all():
            return DesignResult(equilibrium, value, tuple(history), True, "reached its target")
    message = "missed its target: the free agents' replies did not settle"
    return DesignResult(equilibrium, value, tuple(history), False, message)


@dataclass
class _Program:
    """The LP, in units of a typical cost. Links join it once they threaten a route."""

    problem: Problem
    routes: dict[int, Array]
    flows: Flows
    margin: float
    unit: float

    def __post_init__(self) -> None:
        start = self.problem.start
        interaction = start._marginal(self.flows) - start.b if start.C else 0.0
        self.interaction = np.broadcast_to(interaction, self.flows.shape)
        self.links = {agent: np.sort(route) for agent, route in self.routes.items()}

    def cheapest_prices(self) -> Array:
        agents = list(self.routes)
        b = self.problem.clip(self.problem.b)
        for group in [agents] if self.problem.shared else [[agent] for agent in agents]:
            solved = self._solve(group, b)
            if solved is None:
                raise self._conflict(group)
            b = solved
        return b

    def _solve(self, agents: list[int], b: Array) -> Array | None:
        """`b` with the prices that `agents` see made right, or `None` if none will do."""
        first = True
        while sum(self._grow(agent, b) for agent in agents) or first:
            solved, first = self._restricted(agents, b), False
            if solved is None:
                return None
            b = solved
        return b

    def _grow(self, agent: int, b: Array) -> bool:
        game, route, known = self.problem.game, self.routes[agent], self.links[agent]
        cost = (b if self.problem.shared else b[agent]) + self.interaction[agent]
        # Charging the margin back on leaving the route leaves it cheapest only if all is well.
        tested = cost - self.margin * self._leaves(agent, np.arange(game.num_links))
        try:
            response = Response(game, agent, tested, 1e-8 * self.unit)
            to_go = response.to_go()
            lost = tested[route].sum() - to_go[response.origin] + to_go[response.destination]
            if lost <= 1e-7 * self.margin:
                return False
            near = response.near(0.5 * self.unit)
        except UnboundedError:
            near = np.flatnonzero(game._usable(agent))
        self.links[agent] = np.union1d(known, near)
        return len(self.links[agent]) > len(known)

    def _leaves(self, agent: int, links: Array) -> Array:
        game, route = self.problem.game, self.routes[agent]
        return np.isin(game.tails[links], game.tails[route]) & ~np.isin(links, route)

    def _restricted(self, agents: list[int], b: Array) -> Array | None:
        problem, game, unit = self.problem, self.problem.game, self.unit
        own = () if problem.shared else (agents[0],)
        start = problem.clip(problem.b)[own]
        used = np.unique(np.concatenate([self.links[agent] for agent in agents]))
        raises, incidences, floors, on_route = [], [], [], []
        for agent in agents:
            links = self.links[agent]
            entry, ones = np.arange(len(links)), np.ones(len(links))
            _, ends = np.unique(game.links[links].T.ravel(), return_inverse=True)
            incidences.append(sparse.csr_array((np.r_[-ones, ones], (np.tile(entry, 2), ends))))
            places = entry, np.searchsorted(used, links)
            raises.append(sparse.csr_array((ones, places), shape=(len(links), len(used))))
            cost = start[links] + self.interaction[agent][links]
            floors.append((self.margin * self._leaves(agent, links) - cost) / unit)
            on_route.append(np.isin(links, self.routes[agent]))
        raised, potentials = sparse.vstack(raises), sparse.block_diag(incidences)
        reduced = sparse.csr_array(sparse.hstack([raised, -raised, potentials]))
        floor, equal = np.concatenate(floors), np.concatenate(on_route)
        room = np.r_[(problem.high[own] - start)[used], (start - problem.low[own])[used]] / unit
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
        return problem.clip(b)

    def _conflict(self, agents: list[int]) -> ConflictError:
        """Narrow infeasible `agents` to a set from which none can be left out."""
        b, size = self.problem.clip(self.problem.b), max(len(agents) // 2, 1)
        while size:
            for group in [agents[k : k + size] for k in range(0, len(agents), size)]:
                rest = [agent for agent in agents if agent not in group]
                if rest and self._solve(rest, b) is None:
                    agents = rest
            size //= 2
        kind = "shared prices" if self.problem.shared else "prices"
        names = ", ".join(f"agent {agent}" for agent in agents)
        what = f"the routes of {names} conflict: no" if len(agents) > 1 else f"{names}'s route: no"
        return ConflictError(
            f"{what} {kind} within the bounds give a margin of {self.margin:g}", tuple(agents)
        )
