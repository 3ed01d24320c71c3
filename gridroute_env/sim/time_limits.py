"""How long an episode lasts, unless the user says."""

import numpy as np

from designer.toolkit import Array, cheapest_route
from gridroute_env.scenarios.scenario import Scenario
from gridroute_env.sim.motion import Motion
from gridroute_env.sim.ways import hops_to

FLEET_STEPS = 1000


def steps_for_map(scenario: Scenario, motion: Motion, random_trips: bool) -> int:
    """For trips, four times the longest way across the map, and twice the longest desired route."""
    if scenario.fleet:
        return FLEET_STEPS
    grid = scenario.grid
    one_on_each_island = np.unique(grid.island[*scenario.starts.T], return_index=True)[1]
    sources = grid.node(scenario.starts[one_on_each_island]).tolist()
    if random_trips:
        sources.append(int(grid.mainland[0]))
    far_ends = (int(hops_to(motion.next_node, node).argmax()) for node in sources)
    across = max(int(hops_to(motion.next_node, node).max()) for node in far_ends)
    return max(20, 4 * across, *(2 * len(route or "") for route in scenario.routes))


def steps_for_prices(scenario: Scenario, prices: Array) -> int:
    """Twice the longest cheapest route under (1 or p, m) `prices`, where that can matter."""
    # Within a factor of four in price, no cheapest route outlasts `steps_for_map`.
    if scenario.fleet or prices.max() <= 4 * prices.min():
        return 0
    game = scenario.game
    trips = enumerate(zip(game.origins, game.destinations, strict=True))
    return 2 * max(len(cheapest_route(game, prices[i % len(prices)], *trip)) for i, trip in trips)
