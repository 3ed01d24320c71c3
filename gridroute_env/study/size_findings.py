"""What the sizes that were tried say, whatever the fleet is sized for."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from designer.toolkit import Array
from gridroute_env.pictures.pictured import Chart
from gridroute_env.planners.descriptions import describe
from gridroute_env.runs.simulation import Simulation, fleet_caveats
from gridroute_env.runs.statistics import Estimate
from gridroute_env.scenarios.release import DISPATCHERS
from gridroute_env.scenarios.scenario import Scenario
from gridroute_env.scenarios.settings import DesignSettings
from gridroute_env.study.design import Design
from gridroute_env.study.points import Measured, Point
from gridroute_env.study.size_aims import Aim

_SIGNS = {
    "locked_up": "runs locked up",
    "collapsed": "throughput collapsed",
    "starved": "a robot starved",
}


@dataclass(frozen=True, eq=False)
class Findings(ABC):
    """The attributes are those of a `Sizing`. Each kind of `Aim` has a subclass."""

    aim: Aim
    robots: int | None
    design: Design
    points: tuple[Point, ...]
    reused: int

    LOCK_UPS = "Lock-ups are the limit: more robots will not help, but another planner may."

    @abstractmethod
    def estimate(self, measured: Measured) -> Estimate:
        """The figure that is held against the target."""

    @abstractmethod
    def text(self, estimate: Estimate) -> str:
        """Such a figure, for a table."""

    @abstractmethod
    def summary(self, measured: Measured) -> str:
        """The same with its unit, for the title of a picture."""

    @property
    @abstractmethod
    def limit(self) -> str:
        """What holds the fleet back, as report.json names it."""

    @property
    @abstractmethod
    def answer(self) -> str:
        """In one sentence."""

    @property
    @abstractmethod
    def cause(self) -> str:
        """Why it is so."""

    @property
    @abstractmethod
    def own_notes(self) -> list[str]:
        """How the figures were made."""

    @abstractmethod
    def figures(self) -> dict[str, Any]:
        """What report.json holds for this kind of aim alone."""

    @abstractmethod
    def columns(self) -> dict[str, Callable[[Point], str]]:
        """Those of the table, after the number of robots."""

    @abstractmethod
    def charts(self) -> list[Chart]:
        """The figure by size of fleet, and then any others."""

    @property
    def scenario(self) -> Scenario:
        """The fleet of `design`."""
        return self.design.scenario

    @property
    def settings(self) -> DesignSettings:
        """Those of `design`."""
        assert self.design.settings is not None
        return self.design.settings

    @cached_property
    def runs(self) -> tuple[Simulation, Simulation]:
        """Those of the chosen fleet, under flat and under designed prices."""
        return self.aim.flat_and_designed(self.design)

    @property
    def prices(self) -> str:
        """What the design's are called."""
        return "live" if self.design.live else "designed"

    @property
    def chosen(self) -> Point:
        """The answer, or else the size that came nearest."""
        return next(p for p in self.points if p.robots == self.scenario.num_agents)

    @property
    def some_lock_up(self) -> bool:
        """Whether any size does, under designed prices."""
        return any(point.designed.locked_up for point in self.points)

    @property
    def robots_flat(self) -> int | None:
        """Where the line through the flat points first meets the target."""
        target = self.aim.target
        sizes = [0, *(point.robots for point in self.points)]
        kept = [0, *(self.aim.keeps(point.flat, point.robots) for point in self.points)]
        for k in np.flatnonzero(np.array(kept) >= target):
            return int(np.ceil(np.interp(target, kept[k - 1 : k + 1], sizes[k - 1 : k + 1])))
        return None

    @property
    def flat_text(self) -> str:
        """`robots_flat`, as the end of the answer."""
        if self.robots_flat is None:
            return f"no fleet of up to {self.points[-1].robots} does under flat prices"
        if self.robots_flat == self.robots:
            return "flat prices need as many"
        return f"flat prices need about {self.robots_flat}"

    @property
    def planner_text(self) -> str:
        """With its delay."""
        delay = f" with {self.settings.delay:.0%} delay" if self.settings.delay else ""
        return f"the planner {self.settings.policy}{delay}"

    @property
    def lengths_text(self) -> str:
        """The steps of the runs."""
        steps = sorted({point.designed.steps for point in self.points})
        return " to ".join(f"{one:,}" for one in dict.fromkeys([steps[0], steps[-1]]))

    @property
    def seeds_text(self) -> str:
        """A sentence."""
        return (
            f"Seeds run from {self.design.seed} up: no design saw them, but the size was chosen on "
            "them."
        )

    def _is_safe(self, point: Point) -> bool:
        """Whether all of its interval under designed prices reaches the target."""
        mean, spread = self.estimate(point.designed)
        return not point.designed.locked_up and mean - (spread or 0) >= self.aim.target

    @property
    def warnings(self) -> list[str]:
        """What a reader of the answer must know."""
        warnings = []
        planner = describe(str(self.settings.policy))
        if self.robots and not self._is_safe(self.chosen):
            safe = list(filter(self._is_safe, self.points))
            advice = f"; that of {robots_text(safe[0].robots)} lies above it" if safe else ""
            interval = self.text(self.estimate(self.chosen.designed))
            warnings.append(f"The target lies within this fleet's interval, {interval}{advice}.")
        if self.design.live:
            warnings.append(
                "These figures need live prices, which follow the traffic. design.npz holds them; "
                "prices.csv and guidance.json hold only their fixed part, which reaches less."
            )
        for name, prices in (("designed", self.prices), ("flat", "flat")):
            for sign, words in _SIGNS.items():
                sizes = [p.robots for p in self.points if getattr(getattr(p, name), sign)]
                if sizes:
                    listed = ", ".join(map(str, sizes))
                    warnings.append(
                        f"Warning: under {prices} prices, {words} with {listed} robots."
                    )
        if self.some_lock_up:
            cure = planner.cure
            warnings.append(f"A size that locks up is never the answer{cure and f'; {cure}'}.")
        fleet = self.scenario.fleet
        runs_users_code = not planner.is_ours or (fleet and fleet.dispatch not in DISPATCHERS)
        if self.reused and runs_users_code:
            warnings.append(
                f"{self.reused} of these sizes were measured by an earlier call. If the planner "
                "or dispatcher has changed since, measure again with --force (force=True)."
            )
        return warnings

    @property
    def notes(self) -> list[str]:
        """The small print."""
        notes = self.own_notes
        if describe(str(self.settings.policy)).is_cut_short:
            notes.append(
                "The number after @ limits the planner's work in a step. With --policy lookahead "
                "it is not cut short, and may need fewer robots."
            )
        return notes + fleet_caveats(self.scenario, has_other_seeds=True)

    def rows(self) -> list[tuple[str, ...]]:
        """The cells of the table, with its heading."""
        columns = self.columns()
        rows = [("robots", *columns)]
        for point in self.points:
            label = str(point.robots) + " (fewest)" * (point.robots == self.robots)
            label += " (locks up)" * bool(point.designed.locked_up)
            rows.append((label, *(cell(point) for cell in columns.values())))
        return rows

    def chart_by_size(self, title: str, unit: str, scale: float, guides: dict[str, Array]) -> Chart:
        """`estimate` times `scale`, under both kinds of prices, with the answer marked."""
        sizes = [point.robots for point in self.points]
        lines, spreads = {}, {}
        for side, name in (("flat", "flat"), ("designed", self.prices)):
            estimates = [self.estimate(getattr(point, side)) for point in self.points]
            means, spreads[f"{name} prices"] = scale * np.array(estimates).T
            lines[f"{name} prices"] = np.array([sizes, means])
        reached = scale * self.estimate(self.chosen.designed).mean
        marks = {robots_text(self.robots): (self.robots, reached)} if self.robots else {}
        return Chart(title, "robots", unit, lines, spreads, guides, marks)


def robots_text(number: int) -> str:
    """Such as "1 robot"."""
    return "1 robot" if number == 1 else f"{number:,} robots"
