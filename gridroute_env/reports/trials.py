"""A fleet run before and after a design: what its report and its pictures are made from."""

from contextlib import suppress
from dataclasses import replace
from functools import cached_property

from designer import Costs, InputError
from gridroute_env.control.setup import setup_of
from gridroute_env.files.archives.design_file import StoredDesign
from gridroute_env.pictures.scenes.scene import Scene
from gridroute_env.pricing.crisscross import crisscross
from gridroute_env.pricing.throughput import is_flat
from gridroute_env.runs.budget import usual_runs
from gridroute_env.runs.simulation import Simulation, simulation_of
from gridroute_env.runs.simulator import live_work
from gridroute_env.scenarios.fleet import FLEET_STEPS
from gridroute_env.scenarios.generators import as_fleet
from gridroute_env.scenarios.scenario import Scenario


class Trials:
    """All runs have the seeds from the design's up, which the design has never seen.

    Attributes:
        setup: that of the design, with a planner that is at hand.
        columns: the prices compared. "before" is flat, unless there is a column of that name.
    """

    def __init__(self, design: StoredDesign) -> None:
        self._design = design
        self._asked = setup_of(design)
        self.setup = replace(self._asked, planner=self._asked.planner_at_hand())
        scenario = design.scenario
        flat = {} if is_flat(scenario.costs) else {"flat": Costs(scenario.unit)}
        lanes = {"crisscross": crisscross(scenario.grid, scenario.unit)}
        fixed = {} if design.fixed_costs is None else {"fixed": design.fixed_costs}
        self.columns = {"before": scenario.costs, **flat, **lanes, **fixed, "after": design.costs}
        self._done: dict[str, Simulation] = {}

    @property
    def notes(self) -> list[str]:
        """What a reader of the figures must know."""
        missing = [] if self._asked.planner.is_at_hand else [self._asked.missing_planner()]
        return self.usual("after").warnings + missing

    @cached_property
    def half_fleet(self) -> Scenario | None:
        """With half the robots, or one more or fewer if those cannot share the listed tasks."""
        scenario = self.setup.scenario
        half = max(scenario.num_agents // 2, 1)
        for robots in (half, half + 1, half - 1):
            with suppress(InputError):
                return as_fleet(replace(scenario, own_costs=None), robots, self._design.seed)
        return None

    def usual(self, column: str) -> Simulation:
        """Under the planner and the delay of the design."""
        if column not in self._done:
            self._done[column] = self.varied(column)
        return self._done[column]

    def varied(self, column: str, delay: float | None = None, halved: bool = False) -> Simulation:
        """With another delay, or with the `half_fleet`."""
        setup = self.setup
        runs = self._runs(is_usual=not (halved or delay))
        costs = self.columns[column]
        if halved and self.half_fleet:
            setup = replace(setup, scenario=self.half_fleet)
            costs = Costs(costs.b, **costs.node_prices)  # No robot steers by this C.
        live = setup.live if column == "after" else None
        setup = replace(setup, costs=costs, live=live, delay=delay or setup.delay)
        return simulation_of(setup, runs=runs, seed=self._design.seed)

    def _runs(self, is_usual: bool) -> int:
        """As many for every column, since runs are paired."""
        setup, settings = self.setup, self._design.settings
        more = live_work(setup.scenario, setup.live)
        work = 3e7 if more and is_usual else 1.5e7
        runs = usual_runs(setup.planner, setup.scenario.num_agents, FLEET_STEPS, work, more)
        if not setup.planner.is_quick:
            effort = min((settings and settings.effort) or 1.0, 1.0)
            share, least = (effort, 4) if is_usual else (effort / 4, 1)
            runs = min(runs, max(round(share * runs), least))
        return max(runs, 2) if is_usual else runs  # The main figure always has an interval.

    def scenes(self) -> list[Scene]:
        """Before and after, or one panel for costs that were given."""
        if not self._design.changes_costs:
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
