"""What one panel shows: an episode on a map, and the costs that it was played under."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from designer import Costs, Equilibrium, Lanes, TotalCost, UnboundedError
from designer.arrays import Array
from designer.equilibria.responses import Response
from gridroute_env.envs.policies import collisions_of
from gridroute_env.study.report import plain
from gridroute_env.world.grid import Grid
from gridroute_env.world.scenario import Scenario

if TYPE_CHECKING:
    from gridroute_env.study.design import Design
    from gridroute_env.study.rollouts import Rollout


class Choice(NamedTuple):
    """One agent's (m,) link costs, and its route beside its best alternative, if it has one."""

    link_costs: Array
    cost: float
    rival_cost: float | None
    rival: Array


@dataclass(frozen=True, eq=False)
class Scene:
    """`positions` is (steps + 1, p, 2). Prices are drawn as `prices` less `reference`."""

    title: str
    grid: Grid
    goals: Array
    positions: Array
    desired: tuple[str | None, ...] = ()
    prices: Array | float = 0.0
    reference: Array | float = 0.0
    equilibrium: Equilibrium | None = None
    summary: str = ""

    @classmethod
    def of(
        cls,
        title: str,
        scenario: Scenario,
        positions: Array,
        costs: Costs | None = None,
        equilibrium: Equilibrium | None = None,
        against_start: bool = False,
    ) -> "Scene":
        """Prices are set against a typical one or, with `against_start`, the scenario's."""
        start = scenario.costs.b
        reference = start if against_start else float(np.median(start))
        prices, desired = start if costs is None else costs.b, tuple(scenario.routes)
        return cls(
            title, scenario.grid, scenario.goals, positions, desired, prices, reference, equilibrium
        )

    @property
    def steps(self) -> int:
        """The length of the episode."""
        return len(self.positions) - 1

    @cached_property
    def change(self) -> Array:
        """(m,) the price change on each link; if agents' prices differ, the largest."""
        change = np.atleast_2d(self.prices - self.reference)
        low, high = change.min(axis=0), change.max(axis=0)
        return np.broadcast_to(np.where(high > -low, high, low), self.grid.num_links)

    @cached_property
    def span(self) -> tuple[float, float]:
        """The lowest and the highest `change`."""
        return float(self.change.min(initial=0)), float(self.change.max(initial=0))

    @cached_property
    def collisions(self) -> Array:
        """(k, 4) the time, row, column and number of each collision. A swap is between two."""
        grid = self.grid
        if not self.steps:
            return np.zeros((0, 4))
        step, one, other, pairs = collisions_of(grid.node(self.positions), grid.node(self.goals)).T
        places = (grid.cells[one] + grid.cells[other]) / 2
        return np.column_stack([step - (one != other) / 2, places, pairs])

    @cached_property
    def arrivals(self) -> Array:
        """(p,) the step at which each agent arrives, or infinity."""
        home = (self.positions == self.goals).all(axis=2)
        return np.where(home.any(axis=0), home.argmax(axis=0), np.inf)

    @cached_property
    def load(self) -> Array:
        """(m,) the equilibrium's flow on each link, or else the episode's."""
        if self.equilibrium is not None:
            return np.ravel(self.equilibrium.sparse_flows.sum(axis=0))
        links = self.grid.link(self.positions[:-1], self.positions[1:])
        return np.bincount(links[links >= 0], minlength=self.grid.num_links)

    def count(self, time: float) -> int:
        """The collisions up to `time`."""
        return int(self.collisions[self.collisions[:, 0] <= time, 3].sum())

    def at(self, time: float) -> Array:
        """(p, 2) where the agents are, between steps too."""
        step = int(min(time, self.steps))
        here, there = self.positions[step], self.positions[min(step + 1, self.steps)]
        return here + (there - here) * min(time - step, 1)

    def choice(self, agent: int) -> Choice | None:
        """What the agent faces while the others keep to the equilibrium, if that is known."""
        if agent not in self._choices and self.equilibrium is not None:
            self._choices[agent] = self._choice(self.equilibrium, agent)
        return self._choices.get(agent)

    @cached_property
    def _choices(self) -> dict[int, Choice]:
        return {}

    def _choice(self, equilibrium: Equilibrium, agent: int) -> Choice:
        game, costs, cells = equilibrium.game, equilibrium.costs, self.positions[:, agent]
        marginal = costs._marginal(equilibrium.sparse_flows)[agent]
        route = self.grid.link(cells[:-1], cells[1:])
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
        return Choice(marginal, cost_of(route), cost_of(other), self.grid.cells[nodes])


def scenes_of(subject: "Design | Scenario") -> list[Scene]:
    """Before and after for a design; one panel for a scenario or for costs that were given."""
    if isinstance(subject, Scenario):
        return [Scene.of(subject.name, subject, subject.starts[None])]
    scenario, scenes = subject.scenario, []
    designed = subject._changes_costs
    sides = zip(
        ("Before", "After"), (subject.before, subject.after), subject._rollouts, strict=True
    )
    for title, equilibrium, runs in sides:
        # Where chance matters, show the draw that is most like the mean.
        counts = np.array([run.metrics["collisions"] for run in runs])
        run = runs[np.abs(counts - counts.mean()).argmin()]
        title = title if designed else "Equilibrium"
        scene = Scene.of(title, scenario, run.positions, equilibrium.costs, equilibrium, designed)
        scenes.append(replace(scene, summary=_summary(subject, equilibrium, run)))
    return scenes if designed else scenes[1:]


def _summary(design: "Design", equilibrium: Equilibrium, run: "Rollout") -> str:
    """How the episode does on the design's aims. Collisions have a count of their own."""
    scenario, parts = design.scenario, []
    aims = design.settings.objective or "" if design.settings else ""
    if "routes" in aims:
        parts.append(f"{run._on_route} of {sum(map(bool, scenario.routes))} on their routes")
    if "lanes" in aims:
        parts.append(f"opposing traffic {Lanes(scenario.game)._value(run._flows):,.0f}")
    if "total-cost" in aims:
        cost = TotalCost(scenario.game, scenario.costs)._value(equilibrium.sparse_flows)
        parts.append(f"total cost {plain(cost)}")
    return ", ".join(parts)
