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


@dataclass
class PaperMethod:
    """Projected gradient steps of a fixed size α at a fixed smoothing λ."""

    problem: Problem
    smoothing: float = 0.01
    step_size: float = 0.005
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
        problem, game = self.problem, self.problem.game
        b, designed, history = problem.b, problem.designed, []
        if resume is not None:
            b, designed = resume["b"], LowRank.trusted(resume["basis"], resume["core"])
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
        message = f"{STOPPED if stopped else 'ended'} after {done} updates"
        equilibrium = certified(game, costs, flows)
        return DesignResult(equilibrium, value, tuple(history), below or bool(met), message)
