"""A fleet run before and after a design: what its report and its pictures are made from."""

from dataclasses import dataclass, field, replace

import numpy as np

from designer import Costs
from gridroute_env.pictures.scene import Scene
from gridroute_env.pricing.throughput import crisscross, is_flat
from gridroute_env.runs.simulation import Simulation, simulate
from gridroute_env.scenarios.generators import as_fleet
from gridroute_env.scenarios.scenario import Scenario
from gridroute_env.scenarios.settings import DesignSettings
from gridroute_env.sim.worlds import FLEET_STEPS


@dataclass(frozen=True, eq=False)
class Trials:
    """All runs have the seeds from `seed` up, which no design sees."""

    scenario: Scenario
    settings: DesignSettings | None
    seed: int
    changes_costs: bool
    costs: Costs
    _done: dict[str, Simulation] = field(default_factory=dict)

    @property
    def columns(self) -> dict[str, Costs]:
        """The prices that are compared. "before" is flat, unless there is a column of that name."""
        scenario, own = self.scenario, self.scenario.costs
        flat = {} if is_flat(own) else {"flat": Costs(scenario.unit)}
        lanes = crisscross(scenario.grid, scenario.unit)
        return {"before": own, **flat, "crisscross": lanes, "after": self.costs}

    def usual(self, column: str) -> Simulation:
        """Under the policy and the delay of the design."""
        if column not in self._done:
            self._done[column] = self.varied(column)
        return self._done[column]

    def varied(self, column: str, delay: float | None = None, robots: int = 0) -> Simulation:
        """With another delay, or another number of robots."""
        scenario, costs, settings = self.scenario, self.columns[column], self.settings
        runs = int(np.clip(1.5e7 // (scenario.num_agents * FLEET_STEPS), 1, 20))
        runs = runs if robots or delay else max(runs, 2)  # The main figure always has an interval.
        if robots:
            scenario = as_fleet(replace(scenario, own_costs=None), robots, self.seed)
            costs = Costs(costs.b, waits=costs.waits)  # No robot steers by C.
        settings = settings or scenario.settings
        delay = settings.delay if delay is None else delay
        return simulate(
            scenario, costs, policy=settings.policy, delay=delay, runs=runs, seed=self.seed
        )

    def scenes(self) -> list[Scene]:
        """Before and after, or one panel for costs that were given."""
        if not self.changes_costs:
            return self.usual("after").scenes()
        sides = ("before", "after")
        return [replace(self.usual(side).scenes()[0], title=side.title()) for side in sides]
