"""From the chosen iterate to a certified result: trim its tolls, or widen its margins."""

from contextlib import suppress

from designer.equilibria.nash import certified, nash_flows
from designer.errors import SolverError, UnboundedError
from designer.methods.auto.setup import Setup
from designer.methods.auto.state import Iterate, Search
from designer.methods.auto.widen import widen
from designer.methods.least_change import trimmed
from designer.methods.progress import STOPPED, DesignResult
from designer.model.costs import Costs
from designer.model.flows import Flows, single_route

_MOST_TRIMMED = 10_000  # flows in use; past this the LP would take longer than the search


def finish(
    setup: Setup, search: Search, it: Iterate, reason: str, tolerance: float
) -> DesignResult:
    """The result for `it`. `reason` says why the search ended."""
    problem, game = setup.problem, setup.problem.game
    costs = problem.costs(it.b, it.designed)
    flows, value = nash_flows(game, costs), it.value
    found = {int(agent): single_route(game, flows, agent) for agent in problem.steered}
    routes = {agent: route for agent, route in found.items() if route is not None}
    split = len(routes) < len(found)
    # Where C splits a flow, the split is the equilibrium and no tie.
    firm = split and bool(costs.C)
    if firm and problem.lean and flows.nnz <= _MOST_TRIMMED and reason != STOPPED:
        with suppress(SolverError, UnboundedError):
            costs, flows, value = _trimmed(setup, it, costs, flows, search.history[0])
    elif not firm:
        wanted = problem.margin or setup.unit * (0.5 if problem.only_targets else 0.01)
        b = widen(problem, costs, flows, routes, setup.unit, wanted)
        if b is not None:
            wider = problem.costs(b, it.designed)
            moved = nash_flows(game, wider, flows)
            after = problem.objective.evaluate(moved)
            if after <= value + 1e-12 * max(abs(value), 1):
                costs, flows, value, firm = wider, moved, after, not split
    equilibrium = certified(game, costs, flows)
    if problem.margin and equilibrium.margins[problem.steered].min() < problem.margin:
        firm, reason = False, f"{reason}, but its margin is below {problem.margin:g}"
    elif not firm and it.met is not False:
        reason += ", but some agents are tied between routes"
    met = it.met is not False or value < tolerance
    return DesignResult(equilibrium, value, tuple(search.history), firm and met, reason)


def _trimmed(
    setup: Setup, it: Iterate, costs: Costs, flows: Flows, first: float
) -> tuple[Costs, Flows, float]:
    """The iterate without the changes of price that its equilibrium does not need."""
    problem = setup.problem
    b = trimmed(problem, costs, flows, setup.unit)
    if b is not None:
        lean = problem.costs(b, it.designed)
        moved = nash_flows(problem.game, lean)
        value, met = problem.objective.judge(moved)
        if met == it.met and value <= min(it.value + 1e-8 * abs(it.value), first):
            return lean, moved, value
    return costs, flows, it.value
