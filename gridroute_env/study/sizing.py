"""The answer to "how many robots do I need?", as figures, a table, a chart and sentences."""

from __future__ import annotations

from dataclasses import asdict, dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from designer.toolkit import printable
from gridroute_env.grids.grid import cell_text
from gridroute_env.pictures.pictured import Chart, Pictured, Story
from gridroute_env.pictures.scenes.scene import Scene
from gridroute_env.planners.descriptions import describe
from gridroute_env.runs.simulation import Simulation, fleet_caveats
from gridroute_env.runs.statistics import Estimate
from gridroute_env.runs.tables import heading_of, table_of
from gridroute_env.scenarios.scenario import Scenario
from gridroute_env.study.ceilings import Ceilings
from gridroute_env.study.design import Design
from gridroute_env.study.points import Point, flat_and_designed, sustained
from gridroute_env.study.size_search import EVERY_SIZE_UP_TO, most_robots

_NEAR = 0.8  # A fleet at this share of a ceiling is held by it, and not by congestion.
_SIGNS = {
    "locked_up": "runs locked up",
    "collapsed": "throughput collapsed",
    "starved": "a robot starved",
}


@dataclass(frozen=True, eq=False, repr=False)
class Sizing(Pictured):
    """What `size` returns. `str(sizing)` is its table and its answer.

    Attributes:
        target: the goals a step that were asked for.
        robots: the fewest that reach it under designed prices, or `None` if no fleet does.
        design: the prices for that fleet, or else for the fleet that came nearest.
        points, ceilings: Internal: the sizes that were tried, in order, and what the floor allows.
        reused: Internal: how many of the sizes an earlier call had measured.
    """

    target: float
    robots: int | None
    design: Design
    points: tuple[Point, ...]
    ceilings: Ceilings
    reused: int = 0

    @property
    def scenario(self) -> Scenario:
        """The fleet of `design`."""
        return self.design.scenario

    @cached_property
    def report(self) -> dict[str, Any]:
        """What report.json holds. docs/floors.md lists the keys."""
        scenario = self.scenario
        settings = self.design.settings
        assert settings is not None
        sizes = [
            {
                "robots": point.robots,
                "flat": point.flat.figures(),
                "designed": point.designed.figures(),
                "travel_ceiling": self.ceilings.travel(point.robots),
            }
            for point in self.points
        ]
        ceilings = asdict(self.ceilings) | {"busiest": list(self.ceilings.busiest)}
        used = {"policy": self._policy, "delay": settings.delay, "seed": self.design.seed}
        return {
            **heading_of("sizing", scenario, used),
            "target": self.target,
            "robots": self.robots,
            "robots_flat": self._robots_flat,
            "live": bool(self.design.live),
            "limit": self._limit,
            "ceilings": ceilings | {"travel_per_robot": self.ceilings.travel(1)},
            "sizes": sizes,
            "message": self._answer,
            "notes": [*self._warnings, *self._notes],
        }

    @cached_property
    def _runs(self) -> tuple[Simulation, Simulation]:
        return flat_and_designed(self.design, self.ceilings)

    @property
    def _policy(self) -> str:
        assert self.design.settings is not None
        return str(self.design.settings.policy)

    @property
    def _prices(self) -> str:
        return "live" if self.design.live else "designed"

    @property
    def _chosen(self) -> Point:
        return next(p for p in self.points if p.robots == self.scenario.num_agents)

    @property
    def _robots_flat(self) -> int | None:
        """Where the line through the flat points first meets the target."""
        sizes = [0, *(point.robots for point in self.points)]
        means = [0, *(sustained(p.flat, p.robots, self.ceilings) for p in self.points)]
        for k in np.flatnonzero(np.array(means) >= self.target):
            return int(np.ceil(np.interp(self.target, means[k - 1 : k + 1], sizes[k - 1 : k + 1])))
        return None

    @property
    def _limit(self) -> str:
        reached = self._chosen.designed.mean
        shares = {
            "stations": reached / self.ceilings.stations,
            "travel": reached / self.ceilings.travel(self._chosen.robots),
        }
        if self.target > self.ceilings.stations:
            return "stations"
        if self.robots is None and self._some_lock_up and not self._is_ruled_out:
            return "lock-up"
        nearest = "stations" if shares["stations"] > shares["travel"] else "travel"
        return nearest if shares[nearest] >= _NEAR else "congestion"

    @property
    def _answer(self) -> str:
        target = "1 goal a step" if self.target == 1 else f"{self.target:g} goals a step"
        if self.robots is None:
            return f"No fleet reaches {target}: {self._shortfall}."
        flat = f"flat prices need about {self._robots_flat}"
        if self._robots_flat is None:
            flat = f"no fleet of up to {self.points[-1].robots} does under flat prices"
        verb = "reaches" if self.robots == 1 else "reach"
        return f"{_robots(self.robots)} {verb} {target} under {self._prices} prices; {flat}."

    @property
    def _shortfall(self) -> str:
        best, ceilings = self._chosen, self.ceilings
        fleet = f"{_robots(best.robots)} under {self._prices} prices"
        if self._is_ruled_out:
            most = f"{'at most' if ceilings.exact else 'about'} {self._ceiling:.3g}"
            return f"the floor allows {most}, and {fleet} gave {best.designed}"
        if best.designed.locked_up:
            return "every size that was tried locks up"
        lasting = " that does not lock up" * self._some_lock_up
        tried = f"of the sizes tried, up to {self.points[-1].robots:,}"
        return f"{tried}, the best{lasting} is {best.designed}, with {fleet}"

    @property
    def _ceiling(self) -> float:
        return self.ceilings.of(most_robots(self.scenario))

    @property
    def _is_ruled_out(self) -> bool:
        return self.robots is None and self.target > self._ceiling

    @property
    def _some_lock_up(self) -> bool:
        return any(point.designed.locked_up for point in self.points)

    @property
    def _cause(self) -> str:
        ceilings, chosen = self.ceilings, self._chosen
        busiest = cell_text(ceilings.busiest)
        stations = f"{ceilings.stations:.3g} goals a step, at which {busiest} is never free"
        if self._limit == "lock-up":
            return "Lock-ups are the limit: more robots will not help, but another planner may."
        if self._limit == "stations" and ceilings.changeover:
            return (
                f"The stations limit this floor to {stations}. It lies in a dead end, where it "
                f"loses {ceilings.changeover} steps between two robots; give it a second way out."
            )
        if self._limit == "stations":
            return (
                f"The stations limit this floor to {stations}. More stations, less dwell or more "
                "even demand would raise that; more robots would not."
            )
        share = chosen.designed.mean / ceilings.travel(chosen.robots)
        fleet = (
            f"a fleet of {chosen.robots} does {share:.0%} of what it could if no robot met another"
        )
        cause = f"Travel is the limit: {fleet}."
        if self._limit == "congestion":
            waits = chosen.designed.waits
            cause = f"Congestion is the limit: {fleet}, and waits {waits:.0%} of the time."
        far_off = not ceilings.dwell and ceilings.stations > 3 * self.target
        return cause if far_off else f"{cause} The stations allow {stations}."

    @property
    def _warnings(self) -> list[str]:
        warnings = []
        chosen = self._chosen.designed
        if self.robots and chosen.mean - chosen.spread < self.target:
            safe = [p for p in self.points if _lower_end(p) >= self.target]
            advice = f"; that of {_robots(safe[0].robots)} lies above it" if safe else ""
            warnings.append(f"The target lies within this fleet's interval, {chosen}{advice}.")
        if self.design.live:
            warnings.append(
                "These figures need live prices, which follow the traffic. design.npz holds them; "
                "prices.csv and guidance.json hold only their fixed part, which reaches less."
            )
        for name, prices in (("designed", self._prices), ("flat", "flat")):
            for sign, words in _SIGNS.items():
                sizes = [p.robots for p in self.points if getattr(getattr(p, name), sign)]
                if sizes:
                    listed = ", ".join(map(str, sizes))
                    warnings.append(
                        f"Warning: under {prices} prices, {words} with {listed} robots."
                    )
        if self._some_lock_up:
            cure = describe(self._policy).cure
            warnings.append(f"A size that locks up is never the answer{cure and f'; {cure}'}.")
        if self.reused and not describe(self._policy).is_ours:
            warnings.append(
                f"{self.reused} of these sizes were measured by an earlier call. If the planner "
                "has changed since, measure again with --force (force=True)."
            )
        return warnings

    @property
    def _notes(self) -> list[str]:
        ceilings = self.ceilings
        settings = self.design.settings
        assert settings is not None
        trip = f"A mean trip takes {ceilings.way:.3g} steps"
        if ceilings.dwell:
            trip += f" and {ceilings.dwell:.3g} of dwell"
        delay = f" with {settings.delay:.0%} delay" if settings.delay else ""
        steps = sorted({point.designed.steps for point in self.points})
        lengths = " to ".join(f"{one:,}" for one in dict.fromkeys([steps[0], steps[-1]]))
        notes = [
            f"{trip}, which gives the ceiling from travel.",
            f"Figures are goals a step with 95% intervals, for the planner {self._policy}{delay}. "
            f"They are the rates after a warm-up, in runs of {lengths} steps. Seeds run from "
            f"{self.design.seed} up: no design saw them, but the size was chosen on them.",
        ]
        if describe(self._policy).is_cut_short:
            notes.append(
                "The number after @ limits the planner's work in a step. With --policy lookahead "
                "it is not cut short, and may need fewer robots."
            )
        if len(self.scenario.layout.tasks.listed):
            notes.append(
                "Each size deals the listed tasks otherwise, so throughput may jump from one to "
                f"the next. Below an answer of up to {EVERY_SIZE_UP_TO}, every size is tried."
            )
        if not ceilings.exact:
            notes.append("The ceilings are estimates, from a sample of the demand.")
        fleet = self.scenario.fleet
        if fleet and len(fleet.orders):
            notes.append(
                f"An order is two goals, so the target is {self.target / 2:g} orders a step."
            )
        return notes + fleet_caveats(self.scenario, has_other_seeds=True)

    def rows(self) -> list[tuple[str, ...]]:
        """Internal: the cells of the table, with its heading."""
        rows: list[tuple[str, ...]] = [("robots", "flat prices", self._prices, "gain", "ceiling")]
        for robots, flat, designed in self.points:
            ceiling = Estimate(self.ceilings.of(robots), None)
            gain = f"{designed.mean / flat.mean - 1:+z.0%}" if flat.mean else "–"
            label = f"{robots} (fewest)" if robots == self.robots else str(robots)
            label += " (locks up)" * bool(designed.locked_up)
            rows.append((label, str(flat), str(designed), gain, str(ceiling)))
        return rows

    def chart(self) -> Chart:
        """Internal: throughput against the number of robots."""
        sizes = [point.robots for point in self.points]
        lines, spreads = {}, {}
        for side, name in (("flat", "flat"), ("designed", self._prices)):
            measured = [getattr(point, side) for point in self.points]
            lines[f"{name} prices"] = np.array([sizes, [one.mean for one in measured]])
            spreads[f"{name} prices"] = np.array([one.spread for one in measured])
        ends = np.array([0, 1.04 * sizes[-1]])
        top = 1.25 * max(self.target, *(line[1].max() for line in lines.values()))
        guides = {
            f"target, {self.target:g}": np.array([ends, [self.target] * 2]),
            "ceiling from travel": np.array([ends, self.ceilings.travel(ends)]),
        }
        if self.ceilings.stations < 1.5 * top:
            guides["ceiling from stations"] = np.array([ends, [self.ceilings.stations] * 2])
            top = max(top, 1.1 * self.ceilings.stations)
        marks = (
            {_robots(self.robots): (self.robots, self._chosen.designed.mean)} if self.robots else {}
        )
        labels = "Throughput by size of fleet", "robots", "goals a step"
        return Chart(*labels, lines, spreads, guides, marks, top)

    def scenes(self) -> list[Scene]:
        """Internal: the chosen fleet, under both kinds of prices."""
        figures = self._chosen.flat, self._chosen.designed
        return [
            replace(made.scenes()[0], title=title, summary=f"{measured} goals a step{made.trouble}")
            for title, made, measured in zip(
                ("Flat", self._prices.capitalize()), self._runs, figures, strict=True
            )
        ]

    def headline(self) -> tuple[str, str]:
        """Internal: see `Pictured`."""
        return self.scenario.name, self._cause

    def story(self) -> Story:
        """Internal: see `Pictured`."""
        return Story(
            self.rows(),
            [self.chart()],
            self._notes,
            self._answer,
            self._warnings,
            figures_first=True,
        )

    def __str__(self) -> str:
        sentences = [f"{self.scenario.name}: {self._answer}", self._cause]
        return "\n".join(
            [
                table_of(self.rows()),
                "",
                *map(printable, [*sentences, *self._warnings, *self._notes]),
            ]
        )

    def __repr__(self) -> str:
        return f"Sizing({self.scenario.name!r}, target {self.target:g}, robots {self.robots})"


def _lower_end(point: Point) -> float:
    """The lower end of its interval under designed prices, unless it locks up."""
    return 0.0 if point.designed.locked_up else point.designed.mean - point.designed.spread


def _robots(number: int) -> str:
    return "1 robot" if number == 1 else f"{number:,} robots"
