"""From the chosen iterate to a certified result: trim its tolls, or widen its margins."""

from contextlib import suppress
from typing import NamedTuple

import numpy as np

from designer.arrays import Array
from designer.equilibria.nash import certified, nash_flows
from designer.errors import SolverError, UnboundedError
from designer.methods.auto.setup import Setup
from designer.methods.auto.state import Iterate, Search
from designer.methods.auto.widen import widen
from designer.methods.lean import lean_prices
from designer.methods.least_change import trimmed
from designer.methods.progress import STOPPED, DesignResult
from designer.model.costs import Costs
from designer.model.flows import Flows, single_route

_MOST_TRIMMED = 10_000  # flows in use; past this the LP would take longer than the search
_UNTRIMMED = "; no leaner prices were found for its routes, so they stay untrimmed"


class _Design(NamedTuple):
    costs: Costs
    flows: Flows
    value: float


def finish(
    setup: Setup, search: Search, it: Iterate, reason: str, tolerance: float
) -> DesignResult:
    """The result for `it`. `reason` says why the search ended."""
    problem = setup.problem
    game = setup.problem.game
    costs = problem.costs(it.b, it.designed)
    design = _Design(costs, nash_flows(game, costs), it.value)
    found = {int(agent): single_route(game, design.flows, agent) for agent in problem.steered}
    routes = {agent: route for agent, route in found.items() if route is not None}
    split = len(routes) < len(found)
    lean = problem.lean and reason != STOPPED
    if split and costs.C:  # The split is the equilibrium, and no tie.
        small = design.flows.nnz <= _MOST_TRIMMED
        made = _trimmed(setup, it, design, search.history[0]) if lean and small else None
        firm = True
        untrimmed = lean and made is None
    else:
        lean &= problem.shared and not split and it.b.min() >= 0
        if lean:
            made, untrimmed = _leanest(setup, it, design, routes)
        else:
            made = _widened(setup, it, design, routes)
            untrimmed = False
        firm = made is not None and not split
    design = made or design
    equilibrium = certified(game, design.costs, design.flows)
    if problem.margin and equilibrium.margins[problem.steered].min() < problem.margin:
        firm = False
        reason = f"{reason}, but its margin is below {problem.margin:g}"
    elif not firm and it.met is not False:
        reason += ", but some agents are tied between routes"
    met = it.met is not False or design.value < tolerance
    reason = reason + _UNTRIMMED * untrimmed
    return DesignResult(equilibrium, design.value, tuple(search.history), firm and met, reason)


def _widened(
    setup: Setup, it: Iterate, design: _Design, routes: dict[int, Array]
) -> _Design | None:
    """The design with a margin for `routes`, if one is found."""
    problem = setup.problem
    wanted = problem.margin or setup.unit * (0.5 if problem.only_targets else 0.01)
    return _kept(setup, it, design, widen(problem, *design[:2], routes, setup.unit, wanted))


def _leanest(
    setup: Setup, it: Iterate, design: _Design, routes: dict[int, Array]
) -> tuple[_Design | None, bool]:
    """The least change that gives `routes` a margin, else any; and whether trimming failed."""
    problem = setup.problem
    margin = setup.problem.margin
    wide = None
    # Routes that were asked for get as wide a margin as can be had, and trimming keeps that.
    if problem.only_targets or design.costs.C:
        if (wide := _widened(setup, it, design, routes)) is None:
            return None, False
        least = certified(problem.game, *wide[:2]).margins[problem.steered].min()
        margin = margin or float(np.clip(0.9 * least, 0, 0.5 * setup.unit))
    if design.costs.C:
        made = _trimmed(setup, it, wide or design, np.inf, margin)
    else:
        b = lean_prices(problem, it.b, design.flows, routes, setup.unit, margin)
        made = _kept(setup, it, design, b)
    return made or wide or _widened(setup, it, design, routes), made is None


def _kept(setup: Setup, it: Iterate, design: _Design, b: Array | None) -> _Design | None:
    """The design with the prices `b`, unless ψ is higher there."""
    if b is None:
        return None
    problem = setup.problem
    costs = setup.problem.costs(b, it.designed)
    flows = nash_flows(problem.game, costs, design.flows)
    value = problem.objective.evaluate(flows)
    kept = value <= design.value + 1e-12 * max(abs(design.value), 1)
    return _Design(costs, flows, value) if kept else None


def _trimmed(
    setup: Setup, it: Iterate, design: _Design, first: float, margin: float | None = None
) -> _Design | None:
    """Under a C: the design without the changes of price that its equilibrium does not need."""
    problem = setup.problem
    with suppress(SolverError, UnboundedError):
        b = trimmed(problem, design.costs, design.flows, setup.unit, margin)
        if b is not None:
            lean = problem.costs(b, it.designed)
            moved = nash_flows(problem.game, lean)
            value, met = problem.objective.judge(moved)
            if met == it.met and value <= min(it.value + 1e-8 * abs(it.value), first):
                return _Design(lean, moved, value)
    return None
