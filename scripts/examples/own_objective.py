"""Your own ψ is any object with a value and a gradient. This one keeps traffic out of a zone."""

import numpy as np
from numpy.typing import NDArray

import gridroute_env


class QuietZone:
    """How many times agents enter a cell within `radius` of `centre`."""

    def __init__(self, grid: gridroute_env.Grid, centre: tuple[int, int], radius: float) -> None:
        entered = grid.cells[grid.links[:, 1]]
        self.inside = 1.0 * (np.linalg.norm(entered - centre, axis=1) <= radius)

    def value(self, flows: NDArray[np.float64]) -> float:
        return float(flows.sum(axis=0) @ self.inside)

    def gradient(self, flows: NDArray[np.float64]) -> NDArray[np.float64]:
        return np.broadcast_to(self.inside, flows.shape)


grid = gridroute_env.Grid(np.ones((11, 15), bool))
starts = np.array([(3, 0), (5, 0), (7, 0), (0, 7)])
goals = np.array([(7, 14), (5, 14), (3, 14), (10, 7)])
scenario = gridroute_env.Scenario(grid, starts, goals, name="quiet zone")

zone = QuietZone(grid, centre=(5, 7), radius=2.5)
design = gridroute_env.design_scenario(scenario, zone, length_weight=0.1)
before, after = zone.value(design.before.flows), zone.value(design.after.flows)
print(f"entries into the zone: {before:.1f} before, {after:.1f} after")

gridroute_env.export(design, "quiet_zone.png")
print("Wrote quiet_zone.png")
