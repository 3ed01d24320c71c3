"""A fleet run before and after a design: what its report and its pictures are made from."""

from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property

from designer import Costs, InputError
from gridroute_env.control.setup import Setup, policy_of
from gridroute_env.pictures.scenes.scene import Scene
from gridroute_env.pricing.crisscross import crisscross
from gridroute_env.pricing.throughput import is_flat
from gridroute_env.runs.budget import usual_runs
from gridroute_env.runs.simulation import Simulation, simulate
from gridroute_env.runs.simulator import live_work
from gridroute_env.scenarios.generators import as_fleet
from gridroute_env.scenarios.live import Live
from gridroute_env.scenarios.policy import NamedPlanner, default_policy_name, is_own
from gridroute_env.scenarios.scenario import Scenario
from gridroute_env.scenarios.settings import DesignSettings
from gridroute_env.sim.time_limits import FLEET_STEPS


@dataclass(frozen=True, eq=False)
class Trials:
    """All runs have the seeds from `seed` up, which no design sees."""

    scenario: Scenario
    settings: DesignSettings | None
    seed: int
    changes_costs: bool
    costs: Costs
    live: Live | None = None  # Of "after". All other columns have fixed prices.
    fixed_costs: Costs | None = None
    _done: dict[str, Simulation] = field(default_factory=dict)

    @property
    def columns(self) -> dict[str, Costs]:
        """The prices that are compared. "before" is flat, unless there is a column of that name."""
        scenario = self.scenario
        own = self.scenario.costs
        flat = {} if is_flat(own) else {"flat": Costs(scenario.unit)}
        lanes = crisscross(scenario.grid, scenario.unit)
        fixed = {} if self.fixed_costs is None else {"fixed": self.fixed_costs}
        return {"before": own, **flat, "crisscross": lanes, **fixed, "after": self.costs}

    @cached_property
    def policy(self) -> str:
        """The design's planner. One that a file names, and nobody has passed, gives way to ours."""
        setup = Setup(self.scenario, None, self.settings or self.scenario.settings)
        named = policy_of(setup, None)
        missing = is_own(named) and not isinstance(named, NamedPlanner)
        return default_policy_name(self.scenario.turning) if missing else named

    @property
    def notes(self) -> list[str]:
        """What a reader of the figures must know."""
        notes = self.usual("after").warnings
        if self.settings and self.settings.policy not in (None, self.policy):
            notes.append(
                f"The design is for the planner {self.settings.policy}, which a file never "
                f"imports, so these figures are for {self.policy}. Pass yours as policy (--policy)."
            )
        return notes

    @cached_property
    def half_fleet(self) -> Scenario | None:
        """With half the robots, or one more or fewer if those cannot share the listed tasks."""
        half = max(self.scenario.num_agents // 2, 1)
        for robots in (half, half + 1, half - 1):
            with suppress(InputError):
                return as_fleet(replace(self.scenario, own_costs=None), robots, self.seed)
        return None

    def usual(self, column: str) -> Simulation:
        """Under the planner and the delay of the design."""
        if column not in self._done:
            self._done[column] = self.varied(column)
        return self._done[column]

    def varied(self, column: str, delay: float | None = None, halved: bool = False) -> Simulation:
        """With another delay, or with the `half_fleet`."""
        scenario = self.scenario
        costs = self.columns[column]
        more = live_work(scenario, self.live)  # For every column, since runs are paired.
        work = 3e7 if more and not (halved or delay) else 1.5e7
        runs = usual_runs(self.policy, scenario.num_agents, FLEET_STEPS, work, more)
        if self.policy not in ("yielding", "plain"):  # Others are slow, so the effort counts here.
            effort = min((self.settings and self.settings.effort) or 1.0, 1.0)
            share, least = (effort / 4, 1) if halved or delay else (effort, 4)
            runs = min(runs, max(round(share * runs), least))
        if not (halved or delay):  # The main figure always has an interval.
            runs = max(runs, 2)
        if halved and self.half_fleet:
            scenario = self.half_fleet
            costs = Costs(costs.b, **costs.node_prices)  # No robot steers by this C.
        if delay is None:
            delay = (self.settings or scenario.settings).delay
        live = self.live if column == "after" else None
        return simulate(
            scenario, costs, policy=self.policy, delay=delay, runs=runs, seed=self.seed, live=live
        )

    def scenes(self) -> list[Scene]:
        """Before and after, or one panel for costs that were given."""
        if not self.changes_costs:
            return self.usual("after").scenes()
        if "fixed" in self.columns:
            first = "Before" if "flat" in self.columns else "Flat"
            titles = {"before": first, "fixed": "Fixed", "after": "Live"}
        else:
            titles = {"before": "Before", "after": "After"}
        return [self._scene(column, title) for column, title in titles.items()]

    def _scene(self, column: str, title: str) -> Scene:
        """Beside its throughput stands its gain over the first."""
        (scene,) = self.usual(column).scenes()
        summary = scene.summary
        if column != "before" and (baseline := self.usual("before").throughput):
            gain = f"{self.usual(column).throughput / baseline - 1:+.0%}".replace("-", "−")
            summary = f"{gain}, {summary}"
        return replace(scene, title=title, summary=summary)
