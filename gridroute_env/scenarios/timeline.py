"""The routes of a design's iterates, kept so that a viewer can play them."""

from dataclasses import dataclass, field

import numpy as np

from designer import InputError, Progress
from designer.toolkit import Array, sample_route
from gridroute_env.grids.grid import STEPS
from gridroute_env.scenarios.scenario import Scenario

_MOST = 64


@dataclass
class Timeline:
    """For some iterations, the (steps, p) moves of one draw from the equilibrium."""

    moves: dict[int, Array] = field(default_factory=dict)

    def record(self, scenario: Scenario, progress: Progress) -> None:
        """Add an iterate. When there are too many, every other one goes."""
        stride = 1 << (progress.iteration // _MOST).bit_length()
        self.moves = {k: moves for k, moves in self.moves.items() if k % stride == 0}
        if progress.iteration % stride == 0:
            game = scenario.game
            rng = np.random.default_rng(0)
            flows = progress.sparse_flows
            agents = range(game.num_agents)
            routes = [sample_route(game, flows, agent, rng) for agent in agents]
            moves = np.zeros((max(map(len, routes)), len(routes)), np.int8)
            for agent, route in enumerate(routes):
                moves[: len(route), agent] = scenario.grid.link_action[route]
            self.moves[progress.iteration] = moves

    def positions(self, scenario: Scenario, iteration: int) -> Array:
        """(steps + 1, p, 2) the agents' cells."""
        return np.cumsum([scenario.starts, *STEPS[self.moves[iteration]]], axis=0)

    def packed(self) -> dict[str, Array]:
        """The timeline as named arrays."""
        return {f"moves_{k}": moves for k, moves in self.moves.items()}

    @classmethod
    def unpacked(cls, arrays: dict[str, Array], scenario: Scenario) -> "Timeline":
        """The inverse of `packed`, checked against the map."""
        names = [name for name in arrays if name.startswith("moves_")]
        timeline = cls({int(name.removeprefix("moves_")): arrays[name] for name in names})
        for k in timeline.moves:
            if (scenario.grid.node(timeline.positions(scenario, k)) < 0).any():
                raise InputError(f"the routes of iteration {k} leave the map")
        return timeline
