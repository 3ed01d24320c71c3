"""The default method: Algorithm 1's gradient, with steps that need no tuning.

Smoothing and steps are fractions of a typical link cost, so the scale of the prices does not
matter. Each price takes its own Adam step, and every iterate is judged by its exact equilibrium.
Collisions that the gradient leaves are annealed away, and the best iterate's margin is widened.
"""

import math
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from designer.equilibria.nash import certified, nash_flows, typical_cost
from designer.equilibria.tracking import Tracker
from designer.errors import SolverError, UnboundedError
from designer.methods.least_change import trimmed
from designer.methods.problem import STOPPED, Callback, DesignResult, Problem, Progress, State
from designer.methods.repair import STAGES, length_weight, repair_stage
from designer.methods.state import Iterate, Search
from designer.methods.widen import widen
from designer.model.costs import Costs
from designer.model.flows import Flows, single_route
from designer.model.low_rank import LowRank
from designer.objectives.base import Custom, View

# (smoothing, step) of each phase, in typical link costs. A phase ends when it stops improving.
# Phases past these are the stages of the repair.
_PHASES = ((0.15, 0.08), (0.1, 0.03), (0.05, 0.01))
# Under a C, flows move smoothly with the prices. These phases are in units of its entries.
_FINE_PHASES = ((0.004, 0.03), (0.002, 0.008))
_PATIENCE = 40
_BRIEF_PATIENCE = 15
_COOLING_STAGES = 4
_LARGE_GAME = 2e7  # flows
_SLACK = 2.5
# Corridors are laid afresh this often, which is also when a checkpoint needs no solver state.
_ROUND = 10
_MAX_RANK = 24
_JITTER = 0.01
_MOST_TRIMMED = 10_000  # flows in use; past this the LP would take longer than the search
_VERDICTS = {
    True: "reached its target",
    False: "missed its target",
    None: "went as low as it could",
}


@dataclass
class AutoMethod:
    """See the module. `smoothing` and `step_size` replace those of the first phase."""

    problem: Problem
    smoothing: float | None = None
    step_size: float | None = None
    max_iterations: int = 1000
    tolerance: float = 0.0
    seed: int = 0

    def __post_init__(self) -> None:
        problem, designed = self.problem, self.problem.designed
        if designed.norm > problem.budget:
            core = designed.core * problem.budget / designed.norm
            designed = LowRank._trusted(designed.basis, core)
        self._start = Iterate(problem.clip(problem.b), designed)
        costs = problem.costs(self._start.b, designed)
        self._start_flows = nash_flows(problem.game, costs)
        self.unit = typical_cost(costs, self._start_flows)
        room = float(np.max(problem.high - problem.low))
        if not costs.b.any() and not costs.C and 0 < room < np.inf:
            self.unit = room / 2
        self._phases, self._length_weight = self._schedule(), length_weight(problem)
        # On a very large game every update is dear, so phases are shorter and stages fewer.
        self._haste = min(math.ceil(math.prod(problem.game.shape) / _LARGE_GAME), 8)
        # Prices that rest on a common bound tie. Bounds drawn in at random keep them apart.
        self._low, self._high, self._noise = problem.low, problem.high, np.zeros(())
        if not problem.only_targets and not problem.fixed:
            inset = _JITTER * np.minimum(self.unit, problem.high - problem.low)
            self._noise = inset * np.random.default_rng(self.seed).random(problem.shape)
            self._low, self._high = problem.low + self._noise, problem.high - inset + self._noise

    def run(self, callback: Callback | None, resume: State | None) -> DesignResult:
        """Search, then widen the margin of the best iterate."""
        problem, start, zeros = self.problem, self._start, np.zeros(self.problem.shape)
        search = Search.unpacked(resume) if resume else Search(start, start, zeros, zeros)
        phases = len(self._phases) + (0 if self._length_weight is None else STAGES)
        tracker = flows = None
        while True:
            done, checkpoint = len(search.history), None
            if done % _ROUND == 0 or search.phase >= len(self._phases):
                tracker, flows, checkpoint = None, None, search.packed()
            flows = self._judge(search, flows)
            now, best = search.now, search.best
            costs, share = problem.costs(now.b, now.designed), self._share_done(search)
            if callback and callback(
                Progress(done, share, now.value, best.value, costs, flows, checkpoint)
            ):
                return self._result(search, best, STOPPED)
            below = self.tolerance > 0 and now.value < self.tolerance
            if below or (now.met and problem.only_targets):
                result = self._result(search, now, _VERDICTS[True])
                if result.converged:
                    return result
            phase, search.phase = search.phase, self._next_phase(search)
            if search.phase >= phases:
                return self._result(search, best, _VERDICTS[best.met])
            if done >= self.max_iterations:
                return self._result(search, best, "reached max_iterations")
            if search.phase >= len(self._phases):
                self._repair(search)
                continue
            if search.phase != phase:
                search.stalled, search.now, tracker = 0, best, None
                search.restart_adam(whole=bool(problem.fixed))
                flows = nash_flows(problem.game, problem.costs(best.b, best.designed))
            tracker = tracker or self._tracker(search.phase)
            self._step(search, tracker, flows)

    def _next_phase(self, search: Search) -> int:
        end, met = len(self._phases) + STAGES, search.best.met
        if search.phase >= len(self._phases):
            # With no collision left, a few cold stages still shorten the routes.
            return max(search.phase + self._haste, end - _COOLING_STAGES if met else 0)
        brief = met or self._length_weight is not None or self.problem.fixed
        patience = _BRIEF_PATIENCE if brief else _PATIENCE
        if search.stalled < patience / min(self._haste, 2):
            return search.phase
        return end if met else search.phase + 1

    def _share_done(self, search: Search) -> float:
        steps, phases = len(search.history), len(self._phases)
        share = min((search.phase + steps / (steps + _PATIENCE)) / phases, 1)
        if self._length_weight is not None:
            share = (share + max(search.phase - phases, 0) / STAGES) / 2
        return max(share, (steps - 1) / max(self.max_iterations, 1))

    def _judge(self, search: Search, guess: Flows | None) -> Flows:
        """Score the current iterate by its exact equilibrium, and return that."""
        problem, now = self.problem, search.now
        flows = None if search.history else self._start_flows
        while flows is None:
            try:
                flows = nash_flows(problem.game, problem.costs(now.b, now.designed), guess)
            except (SolverError, UnboundedError):
                if now is search.best:
                    raise
                # These costs have no equilibrium that can be certified: go back, and go slower.
                now, guess = search.best, None
                search.stalled += _PATIENCE // 4
        value, met = problem.objective._judge(flows)
        search.now = now = replace(now, value=value, met=met)
        best = search.best
        search.stalled += 1
        search.history.append(value)
        first = search.history[0]
        rounding = 1e-12 * abs(first)
        as_good = (not met, value - rounding) <= (not best.met, best.value)
        if len(search.history) == 1:
            search.best = now
        elif as_good and value - rounding <= first:
            search.best = now
            if best.value - value > 1e-3 * abs(first - value) + rounding or met != best.met:
                search.stalled = 0
        return flows

    def _schedule(self) -> list[tuple[float, float]]:
        """(smoothing, step) of each phase."""
        problem = self.problem
        phases = [(smoothing * self.unit, step * self.unit) for smoothing, step in _PHASES]
        if problem.fixed:
            slope = sum(term._entry_bound() for term in problem.fixed) / 2
            phases += [(smoothing * slope, step * slope) for smoothing, step in _FINE_PHASES]
        factors = (
            (self.smoothing or phases[0][0]) / phases[0][0],
            (self.step_size or phases[0][1]) / phases[0][1],
        )
        return [(smoothing * factors[0], step * factors[1]) for smoothing, step in phases]

    def _tracker(self, phase: int) -> Tracker:
        problem = self.problem
        # A user's ψ may want flow anywhere.
        custom = any(isinstance(term, Custom) for _, term in problem.objective.terms)
        required = sum(term._target for _, term in problem.guides) if problem.guides else None
        slack = (1e9 if custom else _SLACK) * self.unit
        return Tracker(problem.game, self._phases[phase][0], slack, required)

    def _step(self, search: Search, tracker: Tracker, flows: Flows) -> None:
        problem, now = self.problem, search.now
        costs = problem.costs(now.b, now.designed)
        smooth = tracker.solve(costs, flows)
        corridor = smooth._corridor
        view = View(corridor, smooth._x, flows, costs._marginal(flows), search.memory)
        gradient = smooth.smoothing * smooth._pull_back(problem.objective._slope(view))
        # The implicit gradient fades where flows saturate. The pull of a known target does not.
        # Bounds may put the optimum out of reach, so the last phase does without that one.
        last = search.phase == len(self._phases) - 1
        for weight, term in problem.targets if last else problem.guides:
            gradient -= weight * term._slope(view)

        size = self._phases[search.phase][1]
        b = now.b - size * search.adam(problem.per_price(corridor, gradient))
        if np.array_equal(now.b, self._start.b):
            b += self._noise
        designed = now.designed
        if problem.budget and gradient.any():
            x = smooth.flows
            left = corridor.flows(-size * gradient / np.abs(gradient).max()).toarray()
            designed = designed.projected_step(left, x / np.sum(x * x), problem.budget, _MAX_RANK)
        search.now = Iterate(np.clip(b, self._low, self._high), designed)

    def _repair(self, search: Search) -> None:
        assert self._length_weight is not None
        bounds, stage = (self._low, self._high), search.phase - len(self._phases)
        chain = search.memory.get("chain", np.clip(search.best.b, *bounds))
        if search.best.met and stage == STAGES - _COOLING_STAGES:
            chain = search.best.b
        search.memory["chain"], best = repair_stage(
            self.problem.game, chain, *bounds, self._length_weight, self.seed, stage
        )
        search.now = Iterate(best, search.best.designed)

    def _trimmed(
        self, it: Iterate, costs: Costs, flows: Flows, first: float
    ) -> tuple[Costs, Flows, float]:
        """The iterate without the changes of price that its equilibrium does not need."""
        problem = self.problem
        b = trimmed(problem, costs, flows, self.unit)
        if b is not None:
            lean = problem.costs(b, it.designed)
            moved = nash_flows(problem.game, lean)
            value, met = problem.objective._judge(moved)
            if met == it.met and value <= min(it.value + 1e-8 * abs(it.value), first):
                return lean, moved, value
        return costs, flows, it.value

    def _result(self, search: Search, it: Iterate, reason: str) -> DesignResult:
        problem, game = self.problem, self.problem.game
        costs = problem.costs(it.b, it.designed)
        flows, value = nash_flows(game, costs), it.value
        found = {int(agent): single_route(game, flows, agent) for agent in problem.steered}
        routes = {agent: route for agent, route in found.items() if route is not None}
        split = len(routes) < len(found)
        # Where C splits a flow, the split is the equilibrium and no tie.
        firm = split and bool(costs.C)
        if firm and flows.nnz <= _MOST_TRIMMED and reason != STOPPED:
            with suppress(SolverError, UnboundedError):
                costs, flows, value = self._trimmed(it, costs, flows, search.history[0])
        elif not firm:
            wanted = problem.margin or self.unit * (0.5 if problem.only_targets else 0.01)
            b = widen(problem, costs, flows, routes, self.unit, wanted)
            if b is not None:
                wider = problem.costs(b, it.designed)
                moved = nash_flows(game, wider, flows)
                after = problem.objective._value(moved)
                if after <= value + 1e-12 * max(abs(value), 1):
                    costs, flows, value, firm = wider, moved, after, not split
        equilibrium = certified(game, costs, flows)
        if problem.margin and equilibrium.margins[problem.steered].min() < problem.margin:
            firm, reason = False, f"{reason}, but its margin is below {problem.margin:g}"
        elif not firm and it.met is not False:
            reason += ", but some agents are tied between routes"
        met = it.met is not False or value < self.tolerance
        return DesignResult(equilibrium, value, tuple(search.history), firm and met, reason)
