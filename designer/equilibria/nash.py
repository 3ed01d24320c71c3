"""The exact Nash equilibrium: the paper's Definition 1 and Lemma 1."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from designer.arrays import Array, frozen
from designer.compiled import each_agent, serial_blas
from designer.equilibria import certificate
from designer.equilibria.corridor import Corridor, outflow
from designer.equilibria.coupling import Coupling
from designer.equilibria.interior import Point, central_path
from designer.equilibria.loops import without_idle_loops
from designer.equilibria.program import least_flow
from designer.equilibria.responses import Response, best_responses
from designer.equilibria.saddle import Laplacian
from designer.errors import SolverError, UnboundedError
from designer.model.costs import Costs, checked
from designer.model.flows import Flows, owners, row, sample_route
from designer.model.game import RoutingGame

_SMALL_GAME = 1000  # flows; below this, pruning saves nothing
_FIRST_GUESSES = 12
_ENDLESS_FLOW = 1e7
_LARGEST_PROGRAM = 20_000  # flows
_PATTERNS = 4


@dataclass(frozen=True, eq=False)
class Equilibrium:
    """A Nash equilibrium of `game` under `costs`.

    Attributes:
        sparse_flows: the flows as a SciPy sparse array. Prefer it to `flows` on large maps.
        gap: the certificate, at most 1e-8; see `nash_gap`.
    """

    game: RoutingGame
    costs: Costs
    sparse_flows: Flows
    gap: float

    @cached_property
    def flows(self) -> Array:
        """(p, m) the probability that each agent uses each link."""
        return frozen(self.sparse_flows.toarray())

    @cached_property
    def agent_costs(self) -> Array:
        """(p,) the cost J_i of each agent's flow."""
        return frozen(self.costs.sparse_agent_costs(self.sparse_flows))

    @cached_property
    def margins(self) -> Array:
        """(p,) how much more each agent's next-best loop-free route costs.

        Routes are priced at the marginal costs b + C x, which never overstates the difference.
        It is 0 for an agent whose flow is split, and infinite where there is no other route.
        """
        return frozen(certificate.margins(self.game, self.costs, self.sparse_flows))

    def sample_routes(self, seed: int | np.random.Generator | None = None) -> list[list[int]]:
        """One route per agent, as links in order, drawn so that link frequencies are the flows.

        A route ends on arrival, so it leaves out a circulation that it does not meet before.
        """
        rng = np.random.default_rng(seed)
        agents = range(self.game.num_agents)
        return [sample_route(self.game, self.sparse_flows, agent, rng) for agent in agents]

    def __repr__(self) -> str:
        solved = f"total cost {self.agent_costs.sum():.6g}, gap {self.gap:.1g}"
        return f"Equilibrium({self.game!r}, {self.costs.with_caveat(solved)})"


def solve_nash(game: RoutingGame, costs: Costs) -> Equilibrium:
    """The exact equilibrium, certified on the whole graph. Ties are split evenly.

    Unless `costs.monotone`, there may be other equilibria, with other costs.

    Raises:
        UnboundedError: an agent can lower its cost without limit.
        SolverError: no answer could be certified.

    Examples:
        >>> import designer
        >>> links = [(0, 1), (0, 2), (2, 1)]  # a direct link, and a detour
        >>> game = designer.RoutingGame(links, origins=[0], destinations=[1])
        >>> designer.solve_nash(game, designer.Costs([3.0, 1.0, 1.0])).flows.tolist()
        [[0.0, 1.0, 1.0]]
    """
    costs = checked(game, costs)
    with serial_blas():
        return certified(game, costs, nash_flows(game, costs))


def certified(game: RoutingGame, costs: Costs, flows: Flows) -> Equilibrium:
    """`flows` as an `Equilibrium`, or an error if they are none."""
    gap = certificate.gap(game, costs, flows)
    if not gap <= certificate.GAP_LIMIT:
        raise SolverError(f"the equilibrium could not be certified: its gap is {gap:.1e}")
    return Equilibrium(game, costs, flows, gap)


def nash_flows(game: RoutingGame, costs: Costs, guess: Flows | None = None) -> Flows:
    """Equilibrium flows for checked costs. `guess` is a feasible flow that may be close."""
    if not costs.C:
        return best_responses(game, np.broadcast_to(costs.b, game.shape))
    flows, settled = _first_guess(game, costs, guess)
    if settled:
        return flows
    unit = typical_cost(costs, flows)
    if game.num_agents * game.num_links <= _SMALL_GAME:
        corridor = Corridor.whole(game)
    else:
        used = Corridor(game, [row(flows, i)[0] for i in range(game.num_agents)])
        corridor = _widened(used, costs, flows, 0.4 * unit)
    for careful in (False, True):
        while True:
            with np.errstate(all="ignore"):
                outcome = _solve_within(corridor, costs, unit, careful)
            if not isinstance(outcome, Corridor):
                break
            corridor = outcome
        if outcome is not None:
            return without_idle_loops(corridor, costs, outcome, unit)
    raise SolverError(
        f"no equilibrium could be certified to a gap of {certificate.GAP_LIMIT:g}; "
        "the costs may span too many orders of magnitude, or have no bounded best response"
    )


def typical_cost(costs: Costs, flows: Flows) -> float:
    """The mean size of the marginal cost on the links in use; never zero."""
    agent = owners(flows)
    prices = np.broadcast_to(costs.b, flows.shape)[agent, flows.indices]
    sizes = np.abs(prices) + np.abs(costs.sparse_marginal(flows)[agent, flows.indices] - prices)
    mean = float(sizes @ flows.data / flows.data.sum()) if flows.nnz else 0.0
    return max(mean, 1e-3 * costs.entry_bound) or float(np.abs(costs.b).mean()) or 1.0


def _first_guess(game: RoutingGame, costs: Costs, guess: Flows | None) -> tuple[Flows, bool]:
    """Average some best responses, and say whether they came to rest at an equilibrium."""
    flows = guess
    if flows is None:
        flows = best_responses(game, np.broadcast_to(np.maximum(costs.b, 0), game.shape))
    small = game.num_agents * game.num_links <= _SMALL_GAME
    for k in range(1 if small or guess is not None else _FIRST_GUESSES):
        marginal = costs.sparse_marginal(flows)
        try:
            reply = best_responses(game, marginal)
        except UnboundedError:
            break
        if abs(reply - flows).sum() < 1e-12:
            return reply, True
        if guess is None:
            flows = flows + (reply - flows) / (k + 2)
    return flows, False


def _widened(corridor: Corridor, costs: Costs, flows: Flows, slack: float) -> Corridor:
    """`corridor` and every link within `slack` of a best response to `flows`."""
    game = corridor.game
    marginal = costs.sparse_marginal(flows)

    def links(agent: int) -> Array:
        try:
            near = Response(game, agent, marginal[agent], 1e-3 * slack).near(slack)
        except UnboundedError:
            return np.flatnonzero(game.usable(agent))
        return np.union1d(corridor.links(agent), near)

    return Corridor(game, each_agent(links, range(game.num_agents), game.num_links))


def _solve_within(
    corridor: Corridor, costs: Costs, unit: float, careful: bool
) -> Flows | Corridor | None:
    """Certified flows, or a wider corridor if this one is too narrow, or `None` on failure."""
    game = corridor.game
    if not corridor.size:
        return corridor.flows(np.zeros(0))
    best = None
    best_gap = certificate.GAP_LIMIT
    tries = 0
    checked_early = False
    path = central_path(Coupling(corridor, costs), corridor.take(costs.b), 0.0, unit, careful)
    point = None
    patterns = {}
    for point in path:
        if careful:
            used = point.x > point.slack
            patterns[used.tobytes()] = used
        early = point.complementarity < 1e-6 and not checked_early
        # Rounding can keep the residual from falling further. The certificate has the last word.
        late = point.complementarity < (1e-10 if careful else 1e-14) and point.infeasibility < 1e-9
        late |= point.complementarity < 1e-20 and point.infeasibility < 1e-6
        if early or (late and not tries):
            checked_early = True
            flows = corridor.flows(point.x)
            needed = _widened(corridor, costs, flows, 1e-6 * unit)
            if needed.size > corridor.size:  # Going on from `needed` ensures that it grows.
                return _widened(needed, costs, flows, 0.4 * unit)
        if late:
            flows = _rounded(corridor, point)
            gap = certificate.gap(game, costs, flows)
            tries += 1
            if gap <= best_gap:
                best, best_gap = flows, gap
            if best_gap < 1e-11 or (best is not None and tries > 8):
                break
    if best is None:
        whole = Corridor.whole(game)
        if whole.size > corridor.size and careful:
            return whole
        if careful and (best := _at_a_vertex(corridor, costs, unit, patterns)) is not None:
            return best
        if careful and point is not None and point.x.max() > _ENDLESS_FLOW:
            raise SolverError(
                f"agent {corridor.agent[point.x.argmax()]} seems to have no bounded best response: "
                f"its flow around a loop of negative cost grew past {_ENDLESS_FLOW:g}"
            )
    return best


def _at_a_vertex(
    corridor: Corridor, costs: Costs, unit: float, patterns: dict[bytes, Array]
) -> Flows | None:
    """Certified flows from an LP, given the sets of links that the iterates have used.

    Where the equilibria form an unbounded set, the iterates drift off along it, but they still
    show which links are in use.
    """
    if corridor.size > _LARGEST_PROGRAM:
        return None
    last = [np.where(used, np.inf, 0) for used in patterns.values()][::-1][:_PATTERNS]
    for most in (*last, None):
        x = least_flow(corridor, costs, unit, most)
        if x is not None:
            flows = corridor.flows(x).copy()
            flows.eliminate_zeros()
            if certificate.gap(corridor.game, costs, flows) <= certificate.GAP_LIMIT:
                return flows
    return None


def _rounded(corridor: Corridor, point: Point) -> Flows:
    """The iterate with its vanishing flows removed, and conservation restored."""
    block = corridor.joined
    x = np.where((point.x > point.slack) & (point.x > 1e-13), point.x, 0.0)
    repair = Laplacian(block, x + 1e-60, x).solve(
        np.zeros((1, len(x))), block.supply - outflow(block, x)
    )
    x = x + repair[0][0]
    whole = np.round(x)
    flows = corridor.flows(np.where(np.abs(x - whole) < 1e-13, whole, np.maximum(x, 0))).copy()
    flows.eliminate_zeros()
    return flows
