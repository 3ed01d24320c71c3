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
from gridroute_env.reports.lengths import lengths_for
from gridroute_env.runs.simulation import Simulation, simulation_of
from gridroute_env.scenarios.fleet import FLEET_STEPS
from gridroute_env.scenarios.generators import as_fleet, with_dispatcher
from gridroute_env.scenarios.release import is_at_hand
from gridroute_env.scenarios.scenario import Scenario

_PHRASES = {
    "before": "the scenario's own prices",
    "no rules": "flat prices with no rules",
    "prices": "designed prices",
    "rules": "one-way rules",
}


class Trials:
    """All runs have the seeds from the design's up, which the design has never seen.

    Attributes:
        asked: the setup of the design.
        setup: the same, with the planner that is played.
        columns: the prices compared. "before" is flat, unless there is a column of that name.
        has_rules: whether "after" has one-way rules, which the other columns lack.
    """

    def __init__(self, design: StoredDesign) -> None:
        self._design = design
        self.asked = setup_of(design)
        scenario = design.scenario
        self.has_rules = design.rules is not None
        flat = {} if is_flat(scenario.costs) else {"flat": Costs(scenario.unit)}
        lanes = {"crisscross": crisscross(scenario.grid, scenario.unit)}
        fixed = {} if design.fixed_costs is None else {"fixed": design.fixed_costs}
        if self.has_rules:
            lanes = {}
        self.columns = {"before": scenario.costs, **flat, **lanes, **fixed, "after": design.costs}
        setup = replace(self.asked, planner=self.asked.planner_at_hand())
        self._missing = ""  # A user's dispatcher that the file has only named.
        if scenario.fleet and not is_at_hand(scenario.fleet.dispatch):
            self._missing = scenario.fleet.dispatch
            setup = replace(setup, scenario=with_dispatcher(scenario, "match"))
        self._lengths = lengths_for(design, setup, len(self.columns))
        self.setup = replace(setup, planner=self._lengths.planner)
        self._unruled = setup.scenario
        if self.has_rules and design.unruled.fleet and setup.scenario.fleet:
            fleet = replace(setup.scenario.fleet, forbidden=design.unruled.fleet.forbidden)
            self._unruled = replace(setup.scenario, fleet=fleet)
        self._done: dict[str, Simulation] = {}

    @property
    def headings(self) -> dict[str, str]:
        """What the table, the charts and the pictures call each column."""
        names = {name: name for name in self.columns}
        names["before"] = "before" if "flat" in names else "flat"
        names["after"] = "live" if "fixed" in names else "designed"
        if self.has_rules:
            names |= {"flat" if "flat" in names else "before": "no rules"}
            names |= {"fixed": "prices", "after": "rules"}
        return names

    def prices_text(self, column: str) -> str:
        """A column's prices, for a sentence."""
        heading = self.headings[column]
        return _PHRASES.get(heading, f"{heading} prices")

    @property
    def shown(self) -> list[str]:
        """The columns that get a panel."""
        return [name for name in self.columns if name not in ("flat", "crisscross")]

    @property
    def notes(self) -> list[str]:
        """What a reader of the figures must know."""
        notes = []
        for name in dict.fromkeys(["after", *self.columns]):
            notes += self.usual(name).alarms(self.prices_text(name))
        notes += self.usual("after").caveats
        asked, played = self.asked.planner, self.setup.planner
        if not asked.is_at_hand:
            notes.append(self.asked.missing_planner())
        elif played.name != asked.name:
            notes.append(
                f"To save time, these runs have the planner {played.name}, as the search did. "
                f"The full {asked.name} reaches more, and may gain less; simulate and compare "
                "run it."
            )
        if self._missing:
            notes.append(
                f"These prices are for the dispatcher {self._missing}, which a file never imports, "
                "so match plays in its place. To run yours, simulate with --dispatch."
            )
        if (steps := self._lengths.usual.steps or FLEET_STEPS) < FLEET_STEPS:
            notes.append(
                f"To save time, these runs have only {steps} steps. Jams and queues take longer "
                "to form, so the long run may differ; simulate and compare show it."
            )
        return notes

    @cached_property
    def half_fleet(self) -> Scenario | None:
        """With half the robots, or one more or fewer if those cannot share the listed tasks."""
        scenario = self.setup.scenario
        half = max(scenario.num_agents // 2, 1)
        for robots in (half, half + 1, half - 1):
            with suppress(InputError):
                return self._resized(scenario, robots)
        return None

    def _resized(self, scenario: Scenario, robots: int) -> Scenario:
        """A robot that is left out cannot break down."""
        kept = [one for one in scenario.incidents if (one.robot or 0) < robots]
        return as_fleet(
            replace(scenario, own_costs=None, incidents=kept), robots, self._design.seed
        )

    def usual(self, column: str) -> Simulation:
        """Under the planner and the delay of the design."""
        if column not in self._done:
            self._done[column] = self.varied(column)
        return self._done[column]

    def varied(self, column: str, delay: float | None = None, halved: bool = False) -> Simulation:
        """With another delay, or with the `half_fleet`."""
        setup = self.setup
        runs, steps = self._lengths.varied if halved or delay else self._lengths.usual
        costs = self.columns[column]
        if column != "after":
            setup = replace(setup, scenario=self._unruled)
        if halved and self.half_fleet:
            half = self._resized(setup.scenario, self.half_fleet.num_agents)
            setup = replace(setup, scenario=half)
            costs = Costs(costs.b, **costs.node_prices)  # No robot steers by this C.
        live = setup.live if column == "after" else None
        setup = replace(setup, costs=costs, live=live, delay=delay or setup.delay)
        return simulation_of(setup, steps, runs, self._design.seed)

    def scenes(self) -> list[Scene]:
        """Before and after, or one panel for costs that were given."""
        if not self._design.changes_costs:
            return self.usual("after").scenes()
        return [self._scene(name, self.headings[name].capitalize()) for name in self.shown]

    def _scene(self, column: str, title: str) -> Scene:
        """Beside its measure stands its change from the first."""
        (scene,) = self.usual(column).scenes()
        summary = scene.summary
        if column != "before" and (baseline := self.usual("before").measures.mean()):
            gain = f"{self.usual(column).measures.mean() / baseline - 1:+.0%}".replace("-", "−")
            summary = f"{gain}, {summary}"
        return replace(scene, title=title, summary=summary)
