"""One trip for each agent, as in the paper."""

from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np

from designer import Costs, InputError
from designer.toolkit import Array, cheapest_route
from gridroute_env.grids.limits import check_memory
from gridroute_env.scenarios.generators import random_trips
from gridroute_env.scenarios.scenario import Scenario
from gridroute_env.scenarios.settings import FLEET_PRICE_SPAN
from gridroute_env.sim.interaction import TripInteraction
from gridroute_env.sim.motion import motion_on
from gridroute_env.sim.options import EnvOptions
from gridroute_env.sim.ways import hops_to
from gridroute_env.sim.work.base import Work


class TripWork(Work):
    """An episode ends when all agents have arrived. A reward is minus a cost."""

    least_cost = -FLEET_PRICE_SPAN

    def __init__(self, scenario: Scenario, given: Mapping[str, Any]) -> None:
        options = EnvOptions(**given)
        if options.goal_reward is not None:
            raise InputError("goal_reward is for fleets, and these agents make one trip each")
        if options.live is not None:
            raise scenario.needs_fleet("live prices are for fleets")
        super().__init__(scenario, options)
        grid, agents = scenario.grid, scenario.num_agents
        self.motion = motion_on(grid)
        self.num_goals = len(np.unique(grid.node(scenario.goals)))
        if options.random_trips:
            random_trips(grid, agents, np.random.default_rng(0))  # Refuse now what cannot fit.
            self.num_goals = len(grid.cells)
        self.is_random = bool(options.random_trips or options.slip or options.delay)
        self.last_arrival = agents
        self.description = f"{agents} agents with one trip each"

    def begin(self, agents: Array, rng: np.random.Generator, as_listed: bool) -> int:
        if self.options.random_trips:
            agents["node"], agents["goal"] = random_trips(self.scenario.grid, len(agents), rng)
        return int(rng.integers(2**63)) if self.options.delay else 0

    def settle(self, agents: Array) -> None:
        super().settle(agents)
        agents["arrived"] = agents["node"] == agents["goal"]

    def episode(self, first: Array) -> Scenario:
        return super().episode(first) if self.options.random_trips else self.scenario

    def usual_steps(self, prices: Array) -> int:
        """Enough for the map, and twice the longest cheapest route."""
        # Within a factor of four in price, no cheapest route outlasts `_steps_for_map`.
        if prices.max() <= 4 * prices.min():
            return self._steps_for_map
        game = self.scenario.game
        trips = enumerate(zip(game.origins, game.destinations, strict=True))
        routes = (cheapest_route(game, prices[i % len(prices)], *trip) for i, trip in trips)
        return max(self._steps_for_map, 2 * max(map(len, routes)))

    @cached_property
    def _steps_for_map(self) -> int:
        """Four times the longest way across the map, and twice the longest desired route."""
        scenario, grid, next_node = self.scenario, self.scenario.grid, self.motion.next_node
        one_on_each_island = np.unique(grid.island[*scenario.starts.T], return_index=True)[1]
        sources = grid.node(scenario.starts[one_on_each_island]).tolist()
        if self.options.random_trips:
            sources.append(int(grid.mainland[0]))
        far_ends = (int(hops_to(next_node, node).argmax()) for node in sources)
        across = max(int(hops_to(next_node, node).max()) for node in far_ends)
        return max(20, 4 * across, *(2 * len(route or "") for route in scenario.routes))

    def check_costs(self, costs: Costs, worlds: int) -> None:
        if costs.C:
            needed = 56.0 * worlds * np.prod(self.scenario.game.shape, dtype=float)
            check_memory(needed, "counting flows for C", "use fewer agents or worlds")

    def cost_range(self, costs: Costs) -> tuple[float, float]:
        """C counts with each agent on each link once, and a designed C after trips across."""
        scenario = self.scenario
        low, high = self.price_range(costs, 4)
        both = scenario.costs.terms, costs.terms
        spans = np.array([sum((term.span() for term in C), np.zeros(2)) for C in both])
        budget = scenario.settings.interaction_budget
        if budget is None:
            budget = 0.5 if any(scenario.routes) else 0.0
        designed = budget * np.sqrt(scenario.num_agents * sum(scenario.grid.shape))
        return low + spans[:, 0].min() - designed, high + spans[:, 1].max() + designed

    def interaction(self, costs: Costs, prices: Array, worlds: int) -> TripInteraction:
        return TripInteraction(costs, self.scenario.game.shape, worlds)
