"""How much each robot's regret counts. Nearly equal weights flow best, but some must go first."""

import numpy as np

from designer.toolkit import Array
from gridroute_env.planners.lookahead.plans import Plans
from gridroute_env.planners.lookahead.regrets import Guide
from gridroute_env.planners.lookahead.tuning import Tuning


def weights_of(
    plans: Plans, guide: Guide, tuning: Tuning, agents: Array, nearest_first: Array, outwards: Array
) -> Array:
    """(p,) weights. They fall with the cost to go, and rise with age and on the way `outwards`.

    `outwards` is (n,) the next node out of each bay, or -1. Age counts for nothing on the way to a
    station, where it would only jump the queue.
    """
    size = len(agents)
    weights = np.empty(size)
    weights[nearest_first] = (1 - np.arange(size) / size) ** tuning.nearness

    ages = agents["age"] / (1 + agents["age"].mean())
    weights += tuning.ageing * ages**2 * (guide.dwell[agents["goal"]] == 0)

    to_go = guide.rows.reshape(len(guide.rows), -1, 1 << plans.shift)
    rows, here = plans.robots["row"], agents["node"]
    outside = np.where(outwards[here] >= 0, outwards[here], here)
    leaves = to_go[rows, outside].min(axis=1) < to_go[rows, here].min(axis=1)
    return weights + tuning.leaving * leaves
