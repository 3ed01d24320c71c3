"""What the sizes that were tried say of a service level."""

from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np

from gridroute_env.grids.grid import cell_text
from gridroute_env.pictures.pictured import Chart
from gridroute_env.pricing.throughput import is_flat
from gridroute_env.runs.service import Period, Service
from gridroute_env.runs.service_charts import service_charts
from gridroute_env.runs.statistics import Estimate
from gridroute_env.scenarios.catalogue import catalogue_of
from gridroute_env.scenarios.units import duration_text
from gridroute_env.study.points import InTime, Measured, Point
from gridroute_env.study.size_aims import ServiceLevel
from gridroute_env.study.size_findings import Findings, robots_text

_FULL = 0.85  # The share of its time from which a station holds the fleet up.
_WHOLE_HOUR = 0.75  # Of an hour. Its orders are no guide to its rate if the log covers less.


class ServiceFindings(Findings):
    """`estimate` is the share of the orders that are finished in time."""

    aim: ServiceLevel

    def estimate(self, measured: Measured) -> Estimate:
        return _served(measured).in_time

    def text(self, estimate: Estimate) -> str:
        # Rounded down, so that a size that misses the level does not seem to meet it.
        floored = Estimate(np.floor(round(1000 * estimate.mean, 6)) / 1000, estimate.spread)
        return floored.text(".1%").replace("% ±", " ±")

    def summary(self, measured: Measured) -> str:
        return f"{_served(measured).in_time.mean:.1%} within {self._within}"

    def _duration(self, steps: float | None) -> str:
        return "–" if steps is None else duration_text(steps, self.scenario.units)

    @property
    def _within(self) -> str:
        return self._duration(self.aim.within)

    @property
    def _services(self) -> dict[str, Service]:
        names = "flat prices", f"{self.prices} prices"
        services = zip(names, (made.figures.timed for made in self.runs), strict=True)
        return {name: service for name, service in services if service}

    @property
    def _service(self) -> Service:
        return self._services[f"{self.prices} prices"]

    @cached_property
    def _hardest(self) -> Period:
        return self._service.hardest_hour(self.aim.within)

    @property
    def _hardest_text(self) -> str:
        first, end = self._hardest.first, self._hardest.end
        if not (clock := self.scenario.clock):
            return f"step {first:,} to {end:,}"
        # An hour's first step may begin just before it.
        hour = " to ".join(clock.hour_text(step + 1) for step in (first, end))
        covered = min(end, int(catalogue_of(self.scenario).steps.max()) + 1) - max(first, 0)
        part = f" (the log covers {self._duration(covered)} of that)"
        return hour + part * (covered < _WHOLE_HOUR * (end - first))

    @property
    def limit(self) -> str:
        if self.aim.possible < self.aim.target:
            return "travel"
        if self.robots is None and self.some_lock_up:
            return "lock-up"
        if self.aim.peak(self.scenario) > _FULL * self.aim.ceilings.stations:
            return "stations"
        return "robots" if self.robots else "congestion"

    @property
    def answer(self) -> str:
        level = f"{100 * self.aim.target:g}% of the orders within {self._within}"
        if self.robots:
            verb = "finishes" if self.robots == 1 else "finish"
            fleet = f"{robots_text(self.robots)} {verb}"
            if is_flat(self.design.costs) and not self.design.live:
                return f"{fleet} {level} under flat prices, on which the design did not improve."
            return f"{fleet} {level} under {self.prices} prices; {self.flat_text}."
        if self.limit == "travel":
            return (
                f"No fleet finishes {level}: for {1 - self.aim.possible:.1%} of them, the way from "
                "the pickup and the stay there alone take longer."
            )
        best = f"{self.text(self.estimate(self.chosen.designed))}"
        return (
            f"No fleet finishes {level}: of the sizes tried, up to {self.points[-1].robots:,}, the "
            f"best is {best}, with {robots_text(self.chosen.robots)} under {self.prices} prices."
        )

    @property
    def cause(self) -> str:
        hardest, sentences = self._hardest, []
        in_time = self.text(Estimate(hardest.in_time, None))
        if self.scenario.follows_log:
            sentences.append(
                f"It is hardest from {self._hardest_text}, when {hardest.orders:,.0f} orders come: "
                f"with {robots_text(self.chosen.robots)}, {in_time} of those are in "
                f"time, and 95% take at most {self._duration(hardest.p95)}."
            )
        if self.scenario.follows_log and self.robots and hardest.in_time < self.aim.target:
            sentences.append(
                f"To keep the level in every hour, it takes {robots_text(self._for_every_hour)}."
                if self._for_every_hour
                else "None of the sizes tried keeps the level then too."
            )
        sentences.append(f"The robots are in use for {self._service.use:.0%} of the time.")
        if self.limit == "stations":
            share = self.aim.peak(self.scenario) / self.aim.ceilings.stations
            sentences.append(
                f"At the peak, the station {cell_text(self.aim.ceilings.busiest)} is needed for "
                f"about {share:.0%} of its time. More stations or less dwell would help."
            )
        if self.limit == "congestion":
            sentences.append(
                "More robots no longer help, since they are in each other's way. Wider aisles, "
                "more stations or a longer limit would."
            )
        if self.limit == "lock-up":
            sentences.append(self.LOCK_UPS)
        return " ".join(sentences)

    @property
    def _for_every_hour(self) -> int | None:
        kept = {p.robots: self.aim.keeps_at_worst(p.designed, p.robots) for p in self.points}
        return min((robots for robots in kept if kept[robots] >= self.aim.target), default=None)

    @property
    def own_notes(self) -> list[str]:
        assert self.scenario.fleet is not None
        runs = "of the whole log" if self.scenario.follows_log else f"of {self.lengths_text} steps"
        units = self.scenario.units
        step = f"A step is {units.step_seconds:g} s. " if units else ""
        return [
            f"{step}Shares are of all orders, with 95% intervals, for {self.planner_text} and the "
            f"dispatcher {self.scenario.fleet.dispatch}, in runs {runs}. {self.seeds_text} "
            "Where flat prices did better on them, those stand in for the design."
        ]

    def figures(self) -> dict[str, Any]:
        hardest = {**self._hardest._asdict(), "text": self._hardest_text}
        return {
            "within": self.aim.within,
            "share": self.aim.target,
            "hardest_hour": hardest if self.scenario.follows_log else None,
            "robots_every_hour": self._for_every_hour if self.scenario.follows_log else None,
            **self._service.as_dict(),
        }

    def columns(self) -> dict[str, Callable[[Point], str]]:
        columns: dict[str, Callable[[Point], str]] = {
            f"in {self._within}, flat prices": lambda p: self.text(self.estimate(p.flat)),
            self.prices: lambda p: self.text(self.estimate(p.designed)),
            "hardest hour": lambda p: self.text(Estimate(_served(p.designed).hardest, None)),
            "mean": lambda p: self._duration(_served(p.designed).mean),
            "95th percentile": lambda p: self._duration(_served(p.designed).p95),
        }
        if not self.scenario.follows_log:
            del columns["hardest hour"]
        return columns

    def charts(self) -> list[Chart]:
        ends = np.array([0, 1.04 * self.points[-1].robots])
        percent = 100 * self.aim.target
        guides = {f"target, {percent:g}%": np.array([ends, [percent] * 2])}
        labels = "Orders in time by size of fleet", f"% of the orders within {self._within}"
        by_size = self.chart_by_size(*labels, 100, guides)._replace(top=102)
        return [by_size, *service_charts(self._services, self.aim.within)]


def _served(measured: Measured) -> InTime:
    assert measured.service is not None
    return measured.service
