"""The phases of descent, the stages of repair after them, and when each ends."""

import math

from designer.methods.auto.balance import least_cost
from designer.methods.auto.repair import COOLING_STAGES, STAGES, length_weight
from designer.methods.auto.setup import Setup
from designer.methods.auto.state import PATIENCE, Search

# (smoothing, step) of each phase, in typical link costs. A phase ends when it stops improving.
_PHASES = ((0.15, 0.08), (0.1, 0.03), (0.05, 0.01))
# Under a C, flows move smoothly with the prices. These phases are in units of its entries.
_FINE_PHASES = ((0.004, 0.03), (0.002, 0.008))
_BRIEF_PATIENCE = 15
_SMALL_GAME, _LARGE_GAME, _HUGE_GAME = 3e4, 2e7, 3e7  # flows
# The share of a larger game's gap to its social optimum that may stay open. Under linear costs that
# gap is small to begin with, so its last part is worth less time.
_NEAR, _NEAR_IF_LINEAR = 0.04, 0.06
_WARM_UP, _BALANCING = 30, 30  # updates


class Schedule:
    """A search's `phase` counts through `phases`, and then through the stages of the repair.

    `smoothing` and `step_size` replace those of the first phase, and scale the others.
    """

    def __init__(self, setup: Setup, smoothing: float | None, step_size: float | None) -> None:
        self._problem = problem = setup.problem
        phases = [(width * setup.unit, step * setup.unit) for width, step in _PHASES]
        if problem.fixed:
            slope = sum(term.entry_bound() for term in problem.fixed) / 2
            phases += [(width * slope, step * slope) for width, step in _FINE_PHASES]
        wider = (smoothing or phases[0][0]) / phases[0][0]
        longer = (step_size or phases[0][1]) / phases[0][1]
        self.phases = [(width * wider, step * longer) for width, step in phases]
        self._repairs = length_weight(problem) is not None
        flows = math.prod(problem.game.shape)
        self._updates = _WARM_UP * (flows < _HUGE_GAME)  # Before a repair.
        self._least = least_cost(problem) if flows >= _SMALL_GAME else None
        self.end = len(phases) + (STAGES if self._repairs else 0)
        # On a very large game every update is dear, so phases are shorter and stages fewer.
        self.haste = min(math.ceil(flows / _LARGE_GAME), 3)

    def balances(self, search: Search) -> bool:
        """Whether the next update is one of the balancing, which comes before all phases."""
        return len(search.history) <= _BALANCING and self._least is not None

    def stage(self, search: Search) -> int | None:
        """The stage of the repair, or `None` while the search descends."""
        return search.phase - len(self.phases) if search.phase >= len(self.phases) else None

    def next_phase(self, search: Search) -> int:
        """The phase of the next update."""
        end = len(self.phases) + STAGES
        met = search.best.met
        if self.stage(search) is not None:
            clear = search.now.met and search.now is search.best
            return max(search.phase + self.haste, end - COOLING_STAGES if clear else 0)
        if self._least is not None:
            near = _NEAR_IF_LINEAR if self._problem.start.is_linear else _NEAR
            if search.best.value - self._least <= near * (search.history[0] - self._least):
                return end
            if len(search.history) <= _BALANCING + 1:  # Its result needs only the finer phases.
                return 0 if self.balances(search) else len(_PHASES)
        if self._repairs:
            warm = len(search.history) > self._updates or (met and search.stalled >= 3)
            return len(self.phases) if warm else search.phase
        patience = _BRIEF_PATIENCE if met or self._problem.fixed else PATIENCE
        if search.stalled < patience / min(self.haste, 2):
            return search.phase
        return end if met else search.phase + 1

    def share_done(self, search: Search) -> float:
        """A guess, from 0 to 1."""
        steps = len(search.history)
        share = min((search.phase + steps / (steps + PATIENCE)) / len(self.phases), 1)
        if self._repairs:
            return (
                min(steps / max(self._updates, 1), 1) + 2 * (self.stage(search) or 0) / STAGES
            ) / 3
        return share
