"""Where the search starts, the scale of its costs, and the bounds that it keeps to."""

import numpy as np

from designer.equilibria.nash import nash_flows, typical_cost
from designer.methods.adam import Adam
from designer.methods.auto.state import Iterate, Search
from designer.methods.problem import Problem
from designer.model.low_rank import LowRank

_JITTER = 0.01


class Setup:
    """`unit` is a typical link cost. `low` and `high` lie just inside the problem's bounds."""

    def __init__(self, problem: Problem, seed: int) -> None:
        self.problem = problem
        self.seed = seed
        designed = problem.designed
        if designed.norm > problem.budget:
            core = designed.core * problem.budget / designed.norm
            designed = LowRank.trusted(designed.basis, core)
        self.start = Iterate(problem.clip(problem.b), designed)
        costs = problem.costs(self.start.b, designed)
        self.start_flows = nash_flows(problem.game, costs)
        self.unit = typical_cost(costs, self.start_flows)
        room = float(np.max(problem.high - problem.low))
        if not costs.b.any() and not costs.C and 0 < room < np.inf:
            self.unit = room / 2
        # Prices that rest on a common bound tie. Bounds drawn in at random keep them apart.
        self.low = problem.low
        self.high = problem.high
        self.noise = np.zeros(())
        if not problem.only_targets and not problem.fixed:
            inset = _JITTER * np.minimum(self.unit, problem.high - problem.low)
            self.noise = inset * np.random.default_rng(seed).random(problem.shape)
            self.low, self.high = problem.low + self.noise, problem.high - inset + self.noise

    def new_search(self) -> Search:
        """A search that has made no update."""
        zeros = np.zeros(self.problem.shape)
        return Search(self.start, self.start, Adam(zeros, zeros))
