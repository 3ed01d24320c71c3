"""How much a design changes the prices, and the least change that keeps its routes."""

from designer.methods.price_program import FLOORS
from designer.model.flows import Flows
import numpy as np

from designer.arrays import Array
from designer.methods.problem import Problem
from designer.methods.rival_program import RivalProgram

NOTABLE = 0.05  # A price counts as changed if it moves by more than this share of itself.
MOST_CHANGED, MOST_TOLL = 0.05, 0.04  # What lean means: shares of the links, and of what is paid.
_LEAST_MARGIN, _USUAL_MARGIN = 2e-4, 1e-2  # In typical prices.
_RELIEF = 0.02  # The most that is kept of a design's smaller changes, as a share of a price.
_EXACT_FLOWS = 1.2e6  # Beyond this, to break every tie afresh takes longer than the design did.
_BUDGET, _BUDGET_FOR_EACH_FLOW = 5e7, 12


def leanness(b: Array, start: Array, flows: Flows) -> tuple[float, float]:
    """The share of the prices that have changed, and what `flows` pay beyond `start`, as a share."""
    paid, before = (flows.multiply(prices).sum() for prices in (b, start))
    changed = np.abs(b - start) > NOTABLE * np.abs(start) + 1e-12 * np.abs(b).max()
    return float(changed.mean()), float(paid / before - 1) if before else 0.0


def lean_prices(
    problem: Problem, b: Array, flows: Flows, routes: dict[int, Array], unit: float, margin: float | None
) -> Array | None:
    """The shared prices nearest to the start under which `routes` are the only cheapest ones.

    `b` and `flows` are the design's. Without a `margin`, it is the usual one if that is lean
    too, and else narrow. `None` means that there are none, or that they took too long to find.
    """
    start, low, size = problem.clip(problem.b), problem.lowest(FLOORS[0] * unit), np.prod(flows.shape)
    # On a large game, a faint copy of the design's changes stays, for it breaks the ties already.
    notable = np.abs(b - start) > NOTABLE * unit
    faint = np.where(notable, 0, b - start)
    if notable.mean() > 2 * MOST_CHANGED:
        faint = (b - start) * _RELIEF * unit / np.abs(b - start).max()
    for reference in [start] * int(size <= _EXACT_FLOWS) + [np.clip(start + faint, low, problem.high)]:
        program = RivalProgram(problem.game, routes, reference / unit, low / unit, problem.high / unit)
        budget = _BUDGET + _BUDGET_FOR_EACH_FLOW * size
        found = program.solve(margin / unit if margin else _LEAST_MARGIN, budget)
        if found is None:
            continue
        if margin is None and size <= _EXACT_FLOWS:
            wider = program.solve(_USUAL_MARGIN, program.work + budget)
            limits = np.maximum(leanness(unit * found, start, flows), (MOST_CHANGED, MOST_TOLL))
            if wider is not None and (leanness(unit * wider, start, flows) <= limits).all():
                found = wider
        return np.clip(np.where(found == reference / unit, reference, unit * found), low, problem.high)
    return None
