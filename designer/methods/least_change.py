"""The smallest change of prices that makes given routes, or given flows, the equilibrium."""

from typing import Any

import numpy as np

from designer.arrays import Array
from designer.equilibria.nash import certified, nash_flows, typical_cost
from designer.equilibria.responses import Response
from designer.errors import ConflictError, InputError
from designer.methods.price_program import FLOORS, PriceProgram, exits
from designer.methods.problem import Problem
from designer.methods.progress import DesignResult
from designer.methods.rival_program import RivalProgram
from designer.model.costs import Costs
from designer.model.flows import Flows, row, single_route, stack

_DEFAULT_MARGIN = 0.01  # of a typical link cost
_REPLIES = 20


def least_change(problem: Problem) -> DesignResult:
    """Minimise Σ|b − b_start| over 𝔹. C stays as it is."""
    if len(problem.objective.terms) != 1 or not problem.only_targets:
        raise InputError('method "least-change" needs routes to reach: a MatchFlows on its own')
    game = problem.game
    target = problem.targets[0][1].sparse_target
    steered = set(problem.steered.tolist())
    for agent in sorted(steered):
        if single_route(game, target, agent) is None:
            raise InputError(f"target: agent {agent} needs one route that visits no node twice")
    costs = problem.costs(problem.b, problem.designed)
    flows = nash_flows(game, costs)
    unit = typical_cost(costs, flows)
    margin = problem.margin or _DEFAULT_MARGIN * unit
    history = [problem.objective.evaluate(flows)]
    # Free agents reply to the new prices, and through C their reply bears on the others.
    replying = bool(costs.C) and len(steered) < game.num_agents
    message = "missed its target: the free agents' replies did not settle"
    reply = _reply_to_routes(problem, target, unit) if replying else flows
    for _ in range(_REPLIES if replying else 1):
        wanted = stack(
            game, [row(target if i in steered else reply, i) for i in range(game.num_agents)]
        )
        try:
            b = _cheapest_prices(problem, wanted, margin, unit)
        except ConflictError as error:
            if not replying:
                raise
            # Other prices could move the free agents out of the way, so this is no proof.
            message = f"missed its target: unless free agents move, {error}"
            break
        costs = problem.costs(b, problem.designed)
        reply = flows = nash_flows(game, costs, wanted)
        equilibrium = certified(game, costs, flows)
        value, met = problem.objective.judge(flows)
        history.append(value)
        if met and (equilibrium.margins[problem.steered] >= margin * (1 - 1e-6)).all():
            return DesignResult(equilibrium, value, tuple(history), True, "reached its target")
    return DesignResult(certified(game, costs, flows), history[-1], tuple(history), False, message)


def _reply_to_routes(problem: Problem, target: Flows, unit: float) -> Flows:
    """The equilibrium in which prohibitive prices hold the steered agents to their routes."""
    b = np.broadcast_to(problem.clip(problem.b), problem.game.shape).copy()
    b[problem.steered] += 10 * unit * target.sum() * (target[problem.steered].toarray() == 0)
    return nash_flows(problem.game, problem.costs(b, problem.designed))


def trimmed(
    problem: Problem, costs: Costs, flows: Flows, unit: float, margin: float | None
) -> Array | None:
    """The prices nearest to the start that keep `flows`, the equilibrium of `costs`, if found."""
    game = problem.game
    marginal = costs.sparse_marginal(flows)
    margins = {}
    for agent in np.flatnonzero(np.diff(flows.indptr)).tolist():
        to_go = Response(game, agent, marginal[agent], 1e-8 * unit).to_go()
        # No more is asked than the present prices give, so the LP has a solution.
        reduced = marginal[agent] + to_go[game.heads] - to_go[game.tails]
        # An agent that C splits has no margin to keep, so no toll is spent on one.
        split = single_route(game, flows, agent) is None
        most = 0 if split else 1.001 * margin if margin else _DEFAULT_MARGIN * unit
        margins[agent] = exits(game, flows, agent) * np.clip(reduced, 0, most)
        used = row(flows, agent)[0]
        margins[agent][used] = reduced[used]
    program = PriceProgram(problem, costs, flows, margins, unit, 1e-9 * unit)
    b: Array | None = problem.clip(problem.b)
    for group in program.groups():
        b = None if b is None else program.solve(group, b)
    return b


def _cheapest_prices(problem: Problem, flows: Flows, margin: float, unit: float) -> Array:
    game = problem.game
    start = problem.clip(problem.b)
    if problem.shared and not problem.start.C and problem.low.min() >= 0:
        # This form scales. The other also proves a conflict, and tries lower floors.
        routes: Any = {i: single_route(game, flows, i) for i in problem.steered.tolist()}
        ends = problem.lowest(FLOORS[0] * unit), problem.high
        rivals = RivalProgram(game, routes, start, ends, unit, disturbance=0.0)
        if start.min() > margin and (found := rivals.solve(margin, np.inf)) is not None:
            return found
    margins = {i: margin * exits(problem.game, flows, i) for i in problem.steered.tolist()}
    programs = [
        PriceProgram(problem, problem.start, flows, margins, unit, 1e-7 * margin, floor)
        for floor in FLOORS
    ]
    b = problem.clip(problem.b)
    for group in programs[0].groups():
        for program in programs:
            if (solved := program.solve(group, b)) is not None:
                break
        else:
            raise _conflict(program, group, margin)
        b = solved
    return b


def _conflict(program: PriceProgram, agents: list[int], margin: float) -> ConflictError:
    """Narrow infeasible `agents` to a set from which none can be left out."""
    problem = program.problem
    b = problem.clip(problem.b)
    size = max(len(agents) // 2, 1)
    while size:
        for group in [agents[k : k + size] for k in range(0, len(agents), size)]:
            rest = [agent for agent in agents if agent not in group]
            if rest and program.solve(rest, b) is None:
                agents = rest
        size //= 2
    kind = "shared prices" if problem.shared else "prices"
    names = ", ".join(f"agent {agent}" for agent in agents)
    what = f"the routes of {names} conflict: no" if len(agents) > 1 else f"{names}'s route: no"
    return ConflictError(
        f"{what} {kind} within the bounds give a margin of {margin:g}", tuple(agents)
    )
