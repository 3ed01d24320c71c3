"""What all formats of a route graph are written from."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from designer.toolkit import Array
from gridroute_env.pictures.surfaces.lettering import legible
from gridroute_env.scenarios.layout import allowed_links
from gridroute_env.scenarios.scenario import Scenario


@dataclass(frozen=True, eq=False)
class RouteGraph:
    """A node for each free cell, and a directed edge for each move that is not forbidden.

    Attributes:
        prices: (m,) of all links of the scenario's grid. Those of the edges are above 0.
    """

    scenario: Scenario
    prices: Array

    @property
    def name(self) -> str:
        """The floor's."""
        return legible(self.scenario.name)

    @property
    def cell_metres(self) -> float:
        """The length of an edge."""
        return self.scenario.cell_metres or 1.0

    @property
    def speed(self) -> float:
        """In metres a second."""
        return self.cell_metres / self.scenario.step_seconds

    @cached_property
    def ids(self) -> list[str]:
        """A name for each node, from its row and column."""
        return [f"r{row}c{column}" for row, column in self.scenario.grid.cells.tolist()]

    @cached_property
    def points(self) -> list[list[float]]:
        """x and y of each node, in metres."""
        positions = self.scenario.survey.positions(self.scenario.grid, self.cell_metres)
        return positions.round(6).tolist()

    @cached_property
    def _allowed(self) -> Array:
        fleet = self.scenario.fleet
        return allowed_links(self.scenario.grid, fleet.forbidden if fleet else np.zeros((0, 4)))

    @cached_property
    def edges(self) -> list[list[int]]:
        """The tail and the head of each."""
        return self.scenario.grid.links[self._allowed].tolist()

    @property
    def edge_prices(self) -> Array:
        """(edges,) the price of each."""
        return self.prices[self._allowed]

    @property
    def costs(self) -> list[float]:
        """For each edge, its price as a multiple of the least."""
        return (self.edge_prices / self.edge_prices.min()).tolist()

    @cached_property
    def stations(self) -> dict[str, int]:
        """The node of each named place."""
        grid = self.scenario.grid
        places = self.scenario.places
        return {legible(name): int(grid.node(cell)) for name, cell in places.items()}

    @cached_property
    def names_at(self) -> dict[int, list[str]]:
        """The places at each node that has any. Shelves on both sides of an aisle share one."""
        names: dict[int, list[str]] = {}
        for name, node in self.stations.items():
            names.setdefault(node, []).append(name)
        return names
