"""What one agent pays in an equilibrium, and what its next-best route would cost."""

import numpy as np

from designer import Equilibrium, UnboundedError
from designer.toolkit import Array, Response
from gridroute_env.grids.grid import Grid
from gridroute_env.pictures.scenes.scene import Choice


def choice_of(grid: Grid, equilibrium: Equilibrium, positions: Array, agent: int) -> Choice:
    """The agent's route in `positions`, and the best other one while the rest keep to theirs."""
    game = equilibrium.game
    costs = equilibrium.costs
    cells = positions[:, agent]
    marginal = costs.sparse_marginal(equilibrium.sparse_flows)[agent]
    route = grid.link(cells[:-1], cells[1:])
    route = route[route >= 0]

    def cost_of(links: Array) -> float:
        if not costs.C:
            return float(marginal[links].sum())
        flows = equilibrium.flows.copy()
        flows[agent] = np.bincount(links, minlength=game.num_links)
        return float(costs.agent_costs(flows)[agent])

    try:
        simple = len(set(game.tails[route].tolist())) == len(route)
        response = Response(game, agent, marginal, 1e-9 * np.abs(marginal).max())
        rivals = response.rivals(route) if simple else []
    except UnboundedError:
        rivals = []
    if not rivals:
        return Choice(marginal, cost_of(route), None, np.zeros((0, 2)))
    _, detour, skipped = min(rivals, key=lambda rival: rival.extra)
    other = np.concatenate([route[~np.isin(route, skipped)], detour])
    nodes = np.append(game.tails[detour], game.heads[detour[-1]])
    return Choice(marginal, cost_of(route), cost_of(other), grid.cells[nodes])
