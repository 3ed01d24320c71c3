"""What the sizes that were tried say of a throughput."""

from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np

from gridroute_env.grids.grid import cell_text
from gridroute_env.pictures.pictured import Chart
from gridroute_env.runs.statistics import Estimate
from gridroute_env.runs.tables import plain
from gridroute_env.scenarios.catalogue import goals_an_order
from gridroute_env.scenarios.units import HOUR
from gridroute_env.study.points import Measured, Point
from gridroute_env.study.size_findings import Findings, robots_text
from gridroute_env.study.size_search import EVERY_SIZE_UP_TO, most_robots

_NEAR = 0.8  # A fleet at this share of a ceiling is held by it, and not by congestion.


class ThroughputFindings(Findings):
    """`estimate` is in goals a step. With units, it is shown in orders an hour."""

    @cached_property
    def _scale(self) -> float:
        units = self.scenario.units
        return HOUR / units.step_seconds / goals_an_order(self.scenario) if units else 1.0

    @property
    def _unit(self) -> str:
        return "orders an hour" if self.scenario.units else "goals a step"

    def _rough(self, goals_a_step: float) -> str:
        scaled = self._scale * goals_a_step
        return plain(float(f"{scaled:.3g}"))

    def estimate(self, measured: Measured) -> Estimate:
        return Estimate(measured.mean, measured.spread)

    def text(self, estimate: Estimate) -> str:
        mean, spread = estimate
        scaled = Estimate(self._scale * mean, spread and self._scale * spread)
        return scaled.text(",.0f") if self.scenario.units and scaled.mean >= 100 else str(scaled)

    def summary(self, measured: Measured) -> str:
        return f"{self.text(self.estimate(measured))} {self._unit}"

    @property
    def limit(self) -> str:
        ceilings, reached = self.aim.ceilings, self.chosen.designed.mean
        shares = {
            "stations": reached / ceilings.stations,
            "travel": reached / ceilings.travel(self.chosen.robots),
        }
        if self.aim.target > ceilings.stations:
            return "stations"
        if self.robots is None and self.some_lock_up and not self._is_ruled_out:
            return "lock-up"
        nearest = "stations" if shares["stations"] > shares["travel"] else "travel"
        return nearest if shares[nearest] >= _NEAR else "congestion"

    @property
    def answer(self) -> str:
        target = f"{self._scale * self.aim.target:,g} {self._unit}"
        target = {"1 goals a step": "1 goal a step"}.get(target, target)
        if self.robots is None:
            return f"No fleet reaches {target}: {self._shortfall}."
        fleet = f"{robots_text(self.robots)} {'reaches' if self.robots == 1 else 'reach'}"
        return f"{fleet} {target} under {self.prices} prices; {self.flat_text}."

    @property
    def _shortfall(self) -> str:
        best = self.text(self.estimate(self.chosen.designed))
        fleet = f"{robots_text(self.chosen.robots)} under {self.prices} prices"
        if self._is_ruled_out:
            most = "at most" if self.aim.ceilings.exact else "about"
            return f"the floor allows {most} {self._rough(self._ceiling)}, and {fleet} gave {best}"
        if self.chosen.designed.locked_up:
            return "every size that was tried locks up"
        lasting = " that does not lock up" * self.some_lock_up
        tried = f"of the sizes tried, up to {self.points[-1].robots:,}"
        return f"{tried}, the best{lasting} is {best}, with {fleet}"

    @property
    def _ceiling(self) -> float:
        return self.aim.ceilings.of(most_robots(self.scenario))

    @property
    def _is_ruled_out(self) -> bool:
        return self.robots is None and self.aim.target > self._ceiling

    @property
    def cause(self) -> str:
        ceilings, chosen = self.aim.ceilings, self.chosen
        most = f"{self._rough(ceilings.stations)} {self._unit}"
        stations = f"{most}, at which {cell_text(ceilings.busiest)} is never free"
        if self.limit == "lock-up":
            return self.LOCK_UPS
        if self.limit == "stations" and ceilings.changeover:
            return (
                f"The stations limit this floor to {stations}. It lies in a dead end, where it "
                f"loses {ceilings.changeover} steps between two robots; give it a second way out."
            )
        if self.limit == "stations":
            return (
                f"The stations limit this floor to {stations}. More stations, less dwell or more "
                "even demand would raise that; more robots would not."
            )
        share = chosen.designed.mean / ceilings.travel(chosen.robots)
        fleet = (
            f"a fleet of {chosen.robots} does {share:.0%} of what it could if no robot met another"
        )
        cause = f"Travel is the limit: {fleet}."
        if self.limit == "congestion":
            waits = chosen.designed.waits
            cause = f"Congestion is the limit: {fleet}, and waits {waits:.0%} of the time."
        far_off = not ceilings.dwell and ceilings.stations > 3 * self.aim.target
        return cause if far_off else f"{cause} The stations allow {stations}."

    @property
    def own_notes(self) -> list[str]:
        ceilings, fleet = self.aim.ceilings, self.scenario.fleet
        assert fleet is not None
        trip = f"A mean trip takes {ceilings.way:.3g} steps"
        if ceilings.dwell:
            trip += f" and {ceilings.dwell:.3g} of dwell"
        notes = [
            f"{trip}, which gives the ceiling from travel.",
            f"Figures are {self._unit} with 95% intervals, for {self.planner_text}. They are the "
            f"rates after a warm-up, in runs of {self.lengths_text} steps. {self.seeds_text}",
        ]
        if fleet.release:
            notes.append(
                f"Work is always waiting: a pool of {fleet.pool:g} tasks for each robot, which the "
                f"dispatcher {fleet.dispatch} hands out. The ceilings take no account of its "
                "choices, so it may pass them. To size for waiting times, use --within."
            )
        elif len(self.scenario.layout.tasks.listed):
            notes.append(
                "Each size deals the listed tasks otherwise, so throughput may jump from one to "
                f"the next. Below an answer of up to {EVERY_SIZE_UP_TO}, every size is tried."
            )
        if not (ceilings.exact or fleet.release):
            notes.append("The ceilings are estimates, from a sample of the demand.")
        if self.scenario.units:
            notes.append(
                f"An order is {goals_an_order(self.scenario):.3g} goals and a step is "
                f"{self.scenario.units.step_seconds:g} s, so the target is {self.aim.target:.3g} "
                "goals a step."
            )
        elif len(fleet.orders) and not fleet.release:
            orders = self.aim.target / 2
            notes.append(f"An order is two goals, so the target is {orders:g} orders a step.")
        if self.scenario.units and len(fleet.orders) and not fleet.release:
            notes.append(
                "Each row of the log counts as an order. If your orders have several rows, give "
                'release = "pool" under [fleet], so that the column order is read.'
            )
        return notes

    def figures(self) -> dict[str, Any]:
        return {"orders_an_hour": self._scale * self.aim.target} if self.scenario.units else {}

    def columns(self) -> dict[str, Callable[[Point], str]]:
        return {
            "flat prices": lambda p: self.text(self.estimate(p.flat)),
            self.prices: lambda p: self.text(self.estimate(p.designed)),
            "gain": lambda p: f"{p.designed.mean / p.flat.mean - 1:+z.0%}" if p.flat.mean else "–",
            "ceiling": lambda p: self.text(Estimate(self.aim.ceilings.of(p.robots), None)),
        }

    def charts(self) -> list[Chart]:
        ceilings, target = self.aim.ceilings, self.aim.target
        ends = np.array([0, 1.04 * self.points[-1].robots])
        top = 1.25 * max(target, *(max(p.flat.mean, p.designed.mean) for p in self.points))
        levels = {
            f"target, {self._scale * target:,g}": np.full(2, target),
            "ceiling from travel": ceilings.travel(ends),
        }
        if ceilings.stations < 1.5 * top:
            levels["ceiling from stations"] = np.full(2, ceilings.stations)
            top = max(top, 1.1 * ceilings.stations)
        guides = {name: np.array([ends, self._scale * level]) for name, level in levels.items()}
        chart = self.chart_by_size("Throughput by size of fleet", self._unit, self._scale, guides)
        return [chart._replace(top=self._scale * top)]
