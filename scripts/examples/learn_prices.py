"""Learn what terrain costs from the routes that agents take. Needs the extra `torch`.

A small network prices each link by the terrain that it enters, and is trained through the smooth
equilibrium. It is tested on another map, with trips that it has not seen.
"""

import numpy as np
import torch

import designer
import gridroute_env
from designer.nn import EquilibriumLayer

GRID = gridroute_env.Grid(np.ones((8, 8), bool))


def observe(seed: int, agents: int) -> tuple[designer.RoutingGame, torch.Tensor, np.ndarray]:
    """A game, each link's slope and mud, and the routes taken under costs that stay hidden."""
    terrain = np.random.default_rng(seed).random((len(GRID.cells), 2))[GRID.links[:, 1]]
    hidden = 1 + 6 * terrain[:, 0] ** 3 + 3 * (terrain[:, 1] > 0.6)
    game = gridroute_env.random_scenario(GRID, agents, seed).game
    return game, torch.tensor(terrain), designer.solve_nash(game, designer.Costs(hidden)).flows


torch.manual_seed(0)
layers = torch.nn.Linear(2, 16), torch.nn.Tanh(), torch.nn.Linear(16, 1), torch.nn.Softplus()
network = torch.nn.Sequential(*layers, torch.nn.Flatten(0)).double()


def predicted() -> float:
    game, terrain, routes = observe(seed=1000, agents=60)
    prices = 1 + network(terrain).detach().numpy()
    flows = designer.solve_nash(game, designer.Costs(prices)).flows
    return float((flows == routes).all(axis=1).mean())


before, optimiser = predicted(), torch.optim.Adam(network.parameters(), 0.05)
for step in range(150):
    game, terrain, routes = observe(seed=step, agents=12)
    flows = EquilibriumLayer(game, smoothing=0.3)(1 + network(terrain))
    loss = ((flows - torch.tensor(routes)) ** 2).sum(axis=1).mean()
    optimiser.zero_grad()
    loss.backward()
    optimiser.step()
print(f"unseen routes predicted exactly: {before:.0%} before, {predicted():.0%} after")
