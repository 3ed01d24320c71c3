"""The planner's entry point, which runs the phases of a step."""

from typing import Any

import numpy as np

from designer.toolkit import Array, inner_kernel
from gridroute_env.planners.lookahead.annealing import anneal, new_chain
from gridroute_env.planners.lookahead.carry_over import carry_over
from gridroute_env.planners.lookahead.plans import Plans, new_plans
from gridroute_env.planners.lookahead.regrets import Guide, price_arrivals, typical_prices
from gridroute_env.planners.lookahead.search import new_search
from gridroute_env.planners.lookahead.tuning import tuning_for
from gridroute_env.planners.lookahead.weights import HISTORY, form_queues, weigh


class Lookahead:
    """Plans a fleet's next few steps. `effort` is the work for each robot in a step."""

    def __init__(self, effort: int | None = None) -> None:
        self.effort = effort
        self.changes = {}
        self.reset(None, None, 0)

    def reset(self, scenario: Any, costs: Any, seed: int) -> None:
        """Forget the last episode."""
        self._random = np.random.SeedSequence(seed).generate_state(1, np.uint64) | np.uint64(1)
        self._plans: Plans | None = None

    def __call__(self, state: Any) -> Array:
        agents, table = state.agents, state.table
        plans = self._plans or self._begin(state)
        tuning = self.tuning

        # Read the state.
        robots = plans.robots
        robots["goal"] = agents["goal"]
        robots["row"] = state.row_of
        robots["kind"] = np.arange(len(agents)) % len(table.prices)
        robots["hold"] = np.minimum(np.maximum(agents["held"], agents["dwell"]), tuning.window)
        np.maximum.at(self._dwell, agents["node"], agents["dwell"])
        typical = typical_prices(table.heads, table.prices, plans.shift, agents)
        shares = tuning.discount ** np.arange(-1.0, tuning.window)
        guide = Guide(table.rows, table.heads, table.prices, self._way_out, self._dwell, shares, *typical)
        order = np.argsort(table.rows[robots["row"], agents["pose"]], kind="stable")

        if table.headings > 1:
            price_arrivals(plans, guide, tuning, agents)
        form_queues(plans, guide, tuning, agents, order)
        carry_over(plans, guide, tuning, agents)
        weigh(self._histories, plans, guide, tuning, agents, order, self._random)
        anneal(self._chain, self._search, plans, guide, tuning, self._random)
        return (table.heads[plans.poses[:, 0]] == plans.poses[:, 1:2]).argmax(axis=1)

    def _begin(self, state: Any) -> Plans:
        agents, table = state.agents, state.table
        nodes = len(table.heads) // table.headings
        self.tuning = tuning_for(len(agents), nodes, table.headings > 1, self.effort)
        self.tuning = self.tuning._replace(**{k: type(getattr(self.tuning,k))(v) for k,v in self.changes.items()})
        window = self.tuning.window
        self._way_out = state.way_out
        self._dwell = np.zeros(nodes, np.int32)
        self._histories = np.zeros(len(agents), HISTORY)
        self._histories["goal"] = -1
        self._chain = new_chain(self.tuning)
        self._search = new_search(table.heads, table.headings, window)
        self._plans = new_plans(agents["pose"], nodes, table.headings, window)
        return self._plans
