"""The paper's Algorithm 1, to the letter."""

from dataclasses import dataclass

import numpy as np

from designer.arrays import Array
from designer.equilibria.corridor import Corridor
from designer.equilibria.nash import certified, nash_flows
from designer.equilibria.smooth import smooth_within
from designer.methods.problem import Problem
from designer.methods.progress import STOPPED, Callback, DesignResult, Progress, State
from designer.model.low_rank import LowRank

# The paper's settings suit its prices of 0.1. Prices k times as high take the same updates with
# k times its smoothing and k² times its step.
_PAPER_PRICE = 0.1
_PAPER_SMOOTHING = 0.01
_PAPER_STEP = 0.005


@dataclass
class PaperMethod:
    """Projected gradient steps of a fixed size α at a fixed smoothing λ."""

    problem: Problem
    smoothing: float = _PAPER_SMOOTHING
    step_size: float = _PAPER_STEP
    max_iterations: int = 100
    tolerance: float | None = None

    def __post_init__(self) -> None:
        self._whole = Corridor.whole(self.problem.game)

    def step(self, b: Array, designed: LowRank) -> tuple[Array, LowRank]:
        """Lines 3 to 5."""
        problem, whole = self.problem, self._whole
        smooth = smooth_within(whole, problem.costs(b, designed), self.smoothing)
        slope = whole.take(problem.objective.gradient(smooth.flows))
        move = -self.step_size * smooth.pull_back(slope)
        if problem.budget:
            left = whole.flows(move).toarray()
            designed = designed.projected_step(left, smooth.flows, problem.budget)
        return problem.clip(b + problem.per_price(whole, move)), designed

    def _small(self, value: float) -> bool:
        if self.tolerance is None:  # A user's ψ may be negative, and far from its least value.
            return abs(value) < 1e-6
        return self.tolerance > 0 and value < self.tolerance

    def run(self, callback: Callback | None, resume: State | None) -> DesignResult:
        """Update until the exact ψ is below the tolerance, and return the last iterate."""
        problem = self.problem
        game = self.problem.game
        b = problem.b
        designed = problem.designed
        history = []
        if resume is not None:
            b = resume["b"]
            designed = LowRank.trusted(resume["basis"], resume["core"])
            history = resume["history"].tolist()
        while True:
            state = {"b": b, "basis": designed.basis, "core": designed.core}
            state["history"] = np.array(history)
            costs = problem.costs(b, designed)
            flows = nash_flows(game, costs)
            value, met = problem.objective.judge(flows)
            done = len(history)
            history.append(value)
            share = done / max(self.max_iterations, 1)
            progress = Progress(done, share, value, value, costs, flows, state)
            stopped = bool(callback and callback(progress))
            below = self._small(value) and np.array_equal(problem.clip(b), b)
            if stopped or below or done >= self.max_iterations:
                break
            b, designed = self.step(b, designed)
        message = f"{STOPPED if stopped else 'ended'} after {done} update{'s' * (done != 1)}"
        has_target = met is not None or bool(self.tolerance)
        if has_target and not (met or below or stopped):
            message += f" and missed its target; {self._advice(history)}"
        equilibrium = certified(game, costs, flows)
        return DesignResult(equilibrium, value, tuple(history), below or bool(met), message)

    def _advice(self, history: list[float]) -> str:
        """What to try after a miss, from the scale of the prices and the course of ψ."""
        problem = self.problem
        if (problem.low == problem.high).all() and not problem.budget:
            return "price_bounds let no price move"
        price = float(np.abs(problem.clip(problem.b)).mean()) or _PAPER_PRICE
        smoothing = _PAPER_SMOOTHING * price / _PAPER_PRICE
        step_size = _PAPER_STEP * (price / _PAPER_PRICE) ** 2
        lowest = int(np.argmin(history))
        out_of_scale = not (1 / 3 < self.smoothing / smoothing < 3)
        out_of_scale |= not (1 / 5 < self.step_size / step_size < 5)
        if out_of_scale:
            advice = (
                f"for prices near {price:.3g}, try smoothing={smoothing:.3g} "
                f"with step_size={step_size:.3g}"
            )
        elif history[-1] > history[lowest] + 0.01 * abs(history[lowest]):
            advice = (
                f"ψ was lower after {lowest} updates, so try step_size={self.step_size / 3:.3g}"
            )
        elif lowest >= len(history) - 3 or len(history) <= 10:
            advice = f"try more updates than max_iterations={self.max_iterations}"
        else:
            advice = (
                f"ψ has stalled, so try smoothing={3 * self.smoothing:.3g} with "
                f"step_size={3 * self.step_size:.3g}, wider price_bounds"
            )
        return f'{advice}, or method="auto", which needs no tuning'
