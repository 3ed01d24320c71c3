"""What is left of a one-trip design when moves are late, agents err, or the trips are others."""

from dataclasses import replace

import numpy as np

import designer
from designer import Costs, Equilibrium
from designer.toolkit import Array, cheapest_route, perceived_costs, row
from gridroute_env.grids.collisions import collisions_of
from gridroute_env.runs.rollouts import Rollout
from gridroute_env.scenarios.generators import random_trips
from gridroute_env.scenarios.scenario import Scenario

LATE = 0.1
NOISES = {"on_route_noise_5": 0.05, "on_route_noise_20": 0.2}  # By their keys in a report.
_MOST_DRAWS = 20
_NOISY_CHOICES, _NOISY_LINKS = 1000, 2e7  # The most routes to draw, and link costs for them.


def late_collisions(played: list[Rollout], seed: int) -> float:
    """The mean count when the agents keep to their routes, but each is held in a step by `LATE`."""
    scenario = played[0].scenario
    random = np.random.default_rng([seed, 1])
    counts = []
    goals = scenario.grid.node(scenario.goals)
    for draw in range(int(np.clip(2e6 // played[0].positions.size, 3, _MOST_DRAWS))):
        nodes = scenario.grid.node(played[draw % len(played)].positions)
        done = _progress(len(nodes) - 1, len(goals), random)
        counts.append(collisions_of(np.take_along_axis(nodes, done, axis=0), goals)[:, 3].sum())
    return float(np.mean(counts))


def _progress(moves: int, agents: int, random: np.random.Generator) -> Array:
    """(steps + 1, p) how many moves each agent has made by each step, until all have made all."""
    done = [np.zeros(agents, int)]
    while done[-1].min() < moves:
        done.append(np.minimum(done[-1] + (random.random(agents) >= LATE), moves))
    return np.array(done)


def share_on_route(scenario: Scenario, equilibrium: Equilibrium, noise: float, seed: int) -> float:
    """The mean share of the agents with desired routes who take them, under `noise` in costs."""
    game = equilibrium.game
    marginal = equilibrium.costs.sparse_marginal(equilibrium.sparse_flows)
    random = np.random.default_rng([seed, 3])
    steered = [agent for agent, route in enumerate(scenario.routes) if route]
    draws = max(int(min(_NOISY_CHOICES, _NOISY_LINKS / game.num_links) // len(steered)), 1)
    kept = 0
    for agent in steered:
        desired = row(scenario.sparse_target, agent)[0].tolist()
        ends = game.origins[agent], game.destinations[agent]
        for _ in range(draws):
            cost = perceived_costs(game, agent, marginal[agent], noise, random)
            kept += sorted(cheapest_route(game, cost, *ends)) == desired
    return kept / (draws * len(steered))


def collisions_on_other_trips(scenario: Scenario, costs: Costs, seed: int) -> float | None:
    """The mean count on random trips. `None` where costs are for the agents by name."""
    grid, agents = scenario.grid, scenario.num_agents
    named = costs.b.ndim == 2 or costs.link_loads is None
    if named or agents > len(grid.mainland):
        return None
    random = np.random.default_rng([seed, 2])
    counts = []
    work = agents * grid.num_links * (300 if costs.C else 1)
    for _ in range(int(np.clip(3e6 // work, 1, _MOST_DRAWS))):
        starts, goals = grid.cells[np.array(random_trips(grid, agents, random))]
        game = replace(scenario, starts=starts, goals=goals, routes=(), own_costs=None).game
        try:
            flows = designer.solve_nash(game, costs).sparse_flows
        except (designer.SolverError, designer.UnboundedError):
            return None
        counts.append(designer.Collisions(game).value(flows))
    return float(np.mean(counts))
