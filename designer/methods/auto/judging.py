"""Every iterate is scored by its exact equilibrium, and the best is kept."""

from dataclasses import replace

from designer.equilibria.nash import nash_flows
from designer.errors import SolverError, UnboundedError
from designer.methods.auto.repair import rank_of
from designer.methods.auto.setup import Setup
from designer.methods.auto.state import PATIENCE, Search
from designer.model.flows import Flows


def judge(setup: Setup, search: Search, guess: Flows | None) -> Flows:
    """Score the current iterate by its exact equilibrium, and return that."""
    problem = setup.problem
    now = search.now
    flows = None if search.history else setup.start_flows
    while flows is None:
        try:
            flows = nash_flows(problem.game, problem.costs(now.b, now.designed), guess)
        except (SolverError, UnboundedError):
            if now is search.best:
                raise
            # These costs have no equilibrium that can be certified: go back, and go slower.
            now = search.best
            guess = None
            search.stalled += PATIENCE // 4
    value, met = problem.objective.judge(flows)
    rank = rank_of(setup, value, met, flows)
    search.now = now = replace(now, value=value, met=met, rank=value if rank is None else rank)
    best = search.best
    search.stalled += 1
    search.history.append(value)
    first = search.history[0]
    rounding = 1e-12 * abs(first)
    as_good = (not met, value - rounding) <= (not best.met, best.value)
    if rank is not None:
        as_good = rank - rounding <= best.rank
    if len(search.history) == 1:
        search.best = now
    elif as_good and value - rounding <= first:
        search.best = now
        if best.value - value > 1e-3 * abs(first - value) + rounding or met != best.met:
            search.stalled = 0
    return flows
