"""A scenario played before and after a design: what its report and its pictures are made from."""

from dataclasses import dataclass, replace
from functools import cache, partial
from typing import NamedTuple

import numpy as np

from designer import Equilibrium, Lanes, TotalCost
from gridroute_env.pictures.scenes.scene import Scene
from gridroute_env.pricing.aims import objective_of
from gridroute_env.reports.choices import choice_of
from gridroute_env.reports.interaction import breakdown_of
from gridroute_env.runs.rollouts import Rollout
from gridroute_env.runs.tables import plain
from gridroute_env.scenarios.scenario import Scenario
from gridroute_env.scenarios.settings import DesignSettings


class Side(NamedTuple):
    """An equilibrium, and episodes in which the agents follow it."""

    equilibrium: Equilibrium
    played: list[Rollout]


@dataclass(frozen=True, eq=False)
class Equilibria:
    """Without `changes_costs`, the two sides are the same.

    `own_values` are those of a user's own ψ before and after, which cannot be worked out again.
    """

    scenario: Scenario
    settings: DesignSettings | None
    seed: int
    changes_costs: bool
    before: Side
    after: Side
    own_values: tuple[float, float] | None = None

    @property
    def objective_values(self) -> tuple[float, float] | None:
        """ψ before and after, if it is known."""
        if not (self.settings and self.settings.objective):
            return self.own_values
        psi = objective_of(self.scenario, self.settings)
        before, after = (side.equilibrium.sparse_flows for side in (self.before, self.after))
        return psi.evaluate(before), psi.evaluate(after)

    def scenes(self) -> list[Scene]:
        """Before and after, or one panel for costs that were given."""
        if not self.changes_costs:
            return [self._scene("Equilibrium", self.after)]
        return [self._scene("Before", self.before), self._scene("After", self.after)]

    def _scene(self, title: str, side: Side) -> Scene:
        scenario = self.scenario
        (equilibrium, runs) = side
        # Where chance matters, show the draw that is most like the mean.
        counts = np.array([run.metrics["collisions"] for run in runs])
        run = runs[np.abs(counts - counts.mean()).argmin()]
        breakdown = partial(breakdown_of, equilibrium, self.before.equilibrium)
        return replace(
            scenario.scene(title, run.positions, equilibrium.costs, self.changes_costs),
            flow=np.ravel(equilibrium.sparse_flows.sum(axis=0)),
            choices=cache(partial(choice_of, scenario.grid, equilibrium, run.positions)),
            breakdown=breakdown if equilibrium.costs.C else None,
            summary=self._summary(equilibrium, run),
        )

    def _summary(self, equilibrium: Equilibrium, run: Rollout) -> str:
        """How the episode does on the design's aims. Collisions have a count of their own."""
        scenario = self.scenario
        parts = []
        aims = self.settings.objective or "" if self.settings else ""
        if "routes" in aims:
            parts.append(f"{run.on_route} of {sum(map(bool, scenario.routes))} on their routes")
        if "lanes" in aims:
            parts.append(f"opposing traffic {Lanes(scenario.game).evaluate(run.sparse_flows):,.0f}")
        if "total-cost" in aims:
            cost = TotalCost(scenario.game, scenario.costs).evaluate(equilibrium.sparse_flows)
            parts.append(f"total cost {plain(cost)}")
        return ", ".join(parts)
