"""One update: Algorithm 1's implicit gradient, and an Adam step along it."""

import numpy as np

from designer.equilibria.nash import nash_flows
from designer.equilibria.tracking import Tracker
from designer.methods.auto.setup import Setup
from designer.methods.auto.state import Iterate, Search
from designer.model.flows import Flows
from designer.objectives.base import Custom, View

_SLACK = 2.5
_MAX_RANK = 24


class Descent:
    """Follows the smooth equilibrium from one update to the next, until told to `forget` it."""

    def __init__(self, setup: Setup, phases: list[tuple[float, float]]) -> None:
        self._setup = setup
        self._phases = phases
        self._tracker: Tracker | None = None

    def forget(self) -> None:
        """Lay the corridors afresh at the next step."""
        self._tracker = None

    def restart(self, search: Search) -> Flows:
        """Begin a phase at the best iterate, and return its equilibrium."""
        problem = self._setup.problem
        best = search.best
        self.forget()
        search.stalled = 0
        search.now = best
        search.adam.restart(whole=bool(problem.fixed))
        return nash_flows(problem.game, problem.costs(best.b, best.designed))

    def step(self, search: Search, flows: Flows) -> None:
        """Move the current iterate, whose exact equilibrium is `flows`."""
        setup = self._setup
        problem = self._setup.problem
        now = search.now
        self._tracker = tracker = self._tracker or self._new_tracker(search.phase)
        costs = problem.costs(now.b, now.designed)
        smooth = tracker.solve(costs, flows)
        corridor = smooth.corridor
        view = View(corridor, smooth.x, flows, costs.sparse_marginal(flows), search.memory)
        gradient = smooth.smoothing * smooth.pull_back(problem.objective.slope(view))
        # The implicit gradient fades where flows saturate. The pull of a known target does not.
        # Bounds may put the optimum out of reach, so the last phase does without that one.
        last = search.phase == len(self._phases) - 1
        for weight, term in problem.targets if last else problem.guides:
            gradient -= weight * term.slope(view)

        size = self._phases[search.phase][1]
        b = now.b - size * search.adam.direction(problem.per_price(corridor, gradient))
        if np.array_equal(now.b, setup.start.b):
            b += setup.noise
        designed = now.designed
        if problem.budget and gradient.any():
            x = smooth.flows
            left = corridor.flows(-size * gradient / np.abs(gradient).max()).toarray()
            designed = designed.projected_step(left, x / np.sum(x * x), problem.budget, _MAX_RANK)
        search.now = Iterate(np.clip(b, setup.low, setup.high), designed)

    def _new_tracker(self, phase: int) -> Tracker:
        problem = self._setup.problem
        # A user's ψ may want flow anywhere.
        custom = any(isinstance(term, Custom) for _, term in problem.objective.terms)
        required = sum(term.sparse_target for _, term in problem.guides) if problem.guides else None
        slack = (1e9 if custom else _SLACK) * self._setup.unit
        return Tracker(problem.game, self._phases[phase][0], slack, required)
