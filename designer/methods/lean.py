"""How much a design changes the prices, and the least change that keeps its routes."""

import math

import numpy as np

from designer.arrays import Array
from designer.methods.price_program import FLOORS
from designer.methods.problem import Problem
from designer.methods.rival_program import RivalProgram
from designer.model.flows import Flows

NOTABLE = 0.05  # A price counts as changed if it moves by more than this share of itself.
MOST_CHANGED, MOST_TOLL = 0.05, 0.04  # What lean means: shares of the links, and of what is paid.
# In typical prices. A wider margin takes more changes, so the next is tried if one is not lean.
_USUAL_MARGIN, _NARROW_MARGIN, _LEAST_MARGIN = 1e-2, 2e-4, 1e-5
_RELIEF = 0.03  # The size of a design's faint copy, in typical prices.
# In flows. Above the first, a faint copy stays; above the second, changes are only taken back.
_SMALL_GAME, _LARGE_GAME = 1.2e6, 3e7
_BUDGET, _BUDGET_FOR_EACH_FLOW = 5e7, 12


def leanness(b: Array, start: Array, flows: Flows) -> tuple[float, float]:
    """The share of prices that have changed, and what `flows` pay beyond `start`, as a share."""
    paid, before = (flows.multiply(prices).sum() for prices in (b, start))
    changed = np.abs(b - start) > NOTABLE * np.abs(start) + 1e-12 * np.abs(b).max()
    return float(changed.mean()), float(paid / before - 1) if before else 0.0


def is_lean(b: Array, start: Array, flows: Flows) -> bool:
    """Whether few prices have changed, and little more is paid."""
    changed, toll = leanness(b, start, flows)
    return changed <= MOST_CHANGED and toll <= MOST_TOLL


def lean_prices(
    problem: Problem,
    b: Array,
    flows: Flows,
    routes: dict[int, Array],
    unit: float,
    margin: float | None,
) -> Array | None:
    """The shared prices nearest to the start under which `routes` are the only cheapest ones.

    `b` and `flows` are the design's. To break every tie afresh takes a larger game longer than its
    design did, so there a faint copy of `b` stays. `None` means that no prices were found in time.
    """
    start = problem.clip(problem.b)
    low = problem.lowest(FLOORS[0] * unit)
    high = problem.high
    size = math.prod(flows.shape)
    relief = _RELIEF * unit
    budget = _BUDGET + _BUDGET_FOR_EACH_FLOW * size
    faint = (b - start) * relief / max(np.quantile(np.abs(b - start), 0.9), relief)
    faint = np.clip(start + np.clip(faint, -1.3 * relief, 1.3 * relief), low, high)

    def nearest(reference: Array, bounds: tuple[Array, Array], *margins: float) -> Array | None:
        """With the first of `margins` that leaves the prices lean, or else the last that works."""
        program = RivalProgram(problem.game, routes, reference, bounds, unit)
        found = None
        for wanted in [margin] if margin else unit * np.array(margins):
            solved = program.solve(wanted, program.work + budget)
            found = found if solved is None else solved
            if found is not None and is_lean(found, start, flows):
                break
        return found

    found = None
    if size <= _SMALL_GAME:
        found = nearest(start, (low, high), _USUAL_MARGIN, _NARROW_MARGIN)
    if found is None and size <= _LARGE_GAME:
        found = nearest(faint, (low, high), _NARROW_MARGIN)
    if (
        found is None
        and (firm := nearest(b, (np.minimum(low, b), high), _LEAST_MARGIN)) is not None
    ):
        # Changes are only taken back, so none sets off others, and a solution is known to exist.
        found = nearest(
            faint, (np.minimum(faint, firm), np.maximum(faint, firm)), _LEAST_MARGIN / 2
        )
    return found
