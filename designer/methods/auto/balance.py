"""Shared tolls for total cost, by dual ascent towards the loads of the social optimum.

Total cost depends on the loads alone, and tolls that hold the loads to the optimum's are the
multipliers of that constraint. A load falls by about 1 / congestion for each unit of toll, which
gives a step size that needs no tuning, and no smooth equilibrium is solved.
"""

import numpy as np

from designer.methods.auto.setup import Setup
from designer.methods.auto.state import Iterate, Search
from designer.methods.problem import Problem
from designer.model.flows import Flows
from designer.model.interactions import LinkLoad

_MOMENTUM = 0.9


def least_cost(problem: Problem) -> float | None:
    """ψ at the social optimum; `None` if balancing does not apply."""
    congested = all(isinstance(term, LinkLoad) for term in problem.fixed)
    if problem.shared and congested and not (problem.budget or problem.targets) and problem.guides:
        return problem.objective.evaluate(problem.guides[0][1].sparse_target)
    return None


def balance(setup: Setup, search: Search, flows: Flows) -> None:
    """Raise prices where `flows` exceed the optimum's load, and lower them elsewhere."""
    problem = setup.problem
    now = search.now
    excess = np.ravel(flows.sum(axis=0) - problem.guides[0][1].sparse_target.sum(axis=0))
    rate = sum(term.congestion for term in problem.fixed if isinstance(term, LinkLoad))
    stepped = np.clip(now.b + rate * excess, setup.low, setup.high)
    ahead = stepped + _MOMENTUM * (stepped - search.memory.get("balanced", stepped))
    search.memory["balanced"] = stepped
    search.now = Iterate(np.clip(ahead, setup.low, setup.high), now.designed)
