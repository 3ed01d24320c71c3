"""Shared tolls for total cost, by dual ascent towards the loads of the social optimum.

Total cost depends on the loads alone, and tolls that hold the loads to the optimum's are the
multipliers of that constraint. A toll lowers a load by about its size over the slope of the link's
cost, which gives a step size that needs no tuning, and no smooth equilibrium is solved.
"""

import numpy as np

from designer.methods.auto.setup import Setup
from designer.methods.auto.state import Iterate, Search
from designer.methods.problem import Problem
from designer.model.flows import Flows

_MOMENTUM = 0.9


def least_cost(problem: Problem) -> float | None:
    """ψ at the social optimum; `None` if balancing does not apply."""
    congested = problem.start.link_loads is not None
    if problem.shared and congested and not (problem.budget or problem.targets) and problem.guides:
        return problem.objective.evaluate(problem.guides[0][1].sparse_target)
    return None


def balance(setup: Setup, search: Search, flows: Flows) -> None:
    """Raise prices where `flows` exceed the optimum's load, and lower them elsewhere."""
    problem = setup.problem
    now = search.now
    load, best = (np.ravel(x.sum(axis=0)) for x in (flows, problem.guides[0][1].sparse_target))
    rate = sum(term.slope(np.maximum(load, best)) for term in problem.fixed)
    stepped = np.clip(now.b + rate * (load - best), setup.low, setup.high)
    ahead = stepped + _MOMENTUM * (stepped - search.memory.get("balanced", stepped))
    search.memory["balanced"] = stepped
    search.now = Iterate(np.clip(ahead, setup.low, setup.high), now.designed)
