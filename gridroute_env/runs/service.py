"""How well released orders are served: service times, the backlog and the robots' use."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from designer.toolkit import Array
from gridroute_env.runs.simulator import Run
from gridroute_env.scenarios.catalogue import catalogue_of
from gridroute_env.scenarios.scenario import Scenario
from gridroute_env.scenarios.units import HOUR, duration_text
from gridroute_env.sim.dispatch.board import NONE
from gridroute_env.sim.dispatch.orders import Orders, orders_of

_PARTS = 36  # Of a chart over time.
_PARTS_WITHOUT_CLOCK = 10  # In place of hours.
_QUIET = 0.1  # Of the orders of the busiest hour. With fewer, one late order would decide.
_GROWTH = 1.3  # Of the backlog from the middle fifth of a run to the last, under overload.


class Period(NamedTuple):
    """The orders that were released from step `first` to just before `end`, over all runs.

    Attributes:
        in_time: the share of them that was finished within some limit.
        p95: the 95th percentile of their service times.
    """

    first: int
    end: int
    orders: float
    in_time: float
    p95: float


@dataclass(frozen=True, eq=False)
class Service:
    """The service that some `runs` of a fleet with released tasks gave. Times are in steps."""

    runs: Sequence[Run]
    scenario: Scenario

    @cached_property
    def _each(self) -> list[Orders]:
        return [orders_of(run.tasks, run.steps) for run in self.runs]

    @cached_property
    def _all(self) -> Orders:
        return Orders._make(map(np.concatenate, zip(*self._each, strict=True)))

    @cached_property
    def times(self) -> dict[str, float | None]:
        """From the release of an order to its end, over the finished orders of all runs."""
        times = self._all.times[self._all.is_done]
        names = "mean", "p50", "p95", "longest"
        if not len(times):
            return dict.fromkeys(names)
        values = times.mean(), *np.percentile(times, (50, 95)), times.max()
        return dict(zip(names, map(float, values), strict=True))

    @property
    def means(self) -> Array:
        """(runs,) the mean service times. An unfinished order counts with its time so far."""
        return np.array([orders.mean_time for orders in self._each])

    def shares_within(self, limit: float) -> Array:
        """(runs,) the share of the orders that took at most so many steps."""
        return np.array([orders.share_within(limit) for orders in self._each])

    @property
    def released(self) -> float:
        """The orders of a run."""
        return len(self._all.times) / len(self.runs)

    @property
    def unfinished(self) -> float:
        """Those of them that were not done when it ended."""
        return float((~self._all.is_done).sum() / len(self.runs))

    @cached_property
    def unplayed(self) -> float:
        """The orders of a log that come after the end of a run."""
        is_log = self.scenario.follows_log
        return catalogue_of(self.scenario).num_orders - self.released if is_log else 0.0

    @property
    def is_whole_log(self) -> bool:
        """Whether each run has finished all orders of a log."""
        return self.scenario.follows_log and not (self.unfinished or self.unplayed)

    @cached_property
    def _backlogs(self) -> list[Array]:
        """For each run, (steps,) the tasks that were released and not opened before each step."""
        backlogs = []
        for run in self.runs:
            opened = run.tasks["opened"][run.tasks["opened"] != NONE]
            came, went = (
                np.bincount(at, minlength=run.steps + 1) for at in (run.tasks["released"], opened)
            )
            backlogs.append(np.cumsum(came - went)[:-1])
        return backlogs

    @cached_property
    def _uses(self) -> list[Array]:
        """For each run, (steps,) the share of the robots that had a task or dwelt."""
        return [1 - run.counts.idle / self.scenario.num_agents for run in self.runs]

    @property
    def largest_backlog(self) -> int:
        """In tasks, of any run."""
        return int(max(backlog.max() for backlog in self._backlogs))

    @property
    def use(self) -> float:
        """The share of the robots' time in which they were not idle."""
        return float(np.concatenate(self._uses).mean())

    @property
    def is_overloaded(self) -> bool:
        """Whether the backlog is large at the end, and still growing."""
        fifths = [np.array_split(backlog, 5) for backlog in self._backlogs if len(backlog) >= 5]
        middle, last = (sum(parts[k].mean() for parts in fifths) for k in (2, 4))
        return bool(last > _GROWTH * middle and self.unfinished > 2 * self.scenario.num_agents + 5)

    @property
    def overtime(self) -> float:
        """The steps that a run goes on after a log's last release, if tasks have piled up."""
        last = int(self._all.released.max(initial=0))
        if not self.is_whole_log:
            return 0.0
        waiting = np.mean([backlog[last] for backlog in self._backlogs])
        has_piled_up = waiting > max(2 * self.scenario.num_agents + 5, self.largest_backlog / 2)
        return float(np.mean([run.steps for run in self.runs]) - last) * bool(has_piled_up)

    def as_dict(self) -> dict[str, Any]:
        """As report.json holds it."""
        return {
            "service_time": self.times,
            "orders_released": self.released,
            "orders_unfinished": self.unfinished,
            "largest_backlog": self.largest_backlog,
            "robot_use": self.use,
        }

    def text(self, name: str) -> str:
        """One of the `times`, in the user's units."""
        steps = self.times[name]
        return "–" if steps is None else duration_text(steps, self.scenario.units)

    def hours(self, limit: float) -> list[Period]:
        """Each hour by the clock in which orders came or, with no clock, each tenth of the run."""
        clock, released = self.scenario.clock, self._all.released
        end = int(released.max(initial=0)) + 1
        edges = np.ceil(np.linspace(0, end, _PARTS_WITHOUT_CLOCK + 1))
        if clock:
            hours = np.arange(clock.seconds(0) // HOUR, clock.seconds(end) // HOUR + 2)
            edges = np.floor(np.round((HOUR * hours - clock.seconds(0)) / clock.step_seconds, 6))
        periods = []
        for first, last in zip(edges, edges[1:], strict=False):
            orders = Orders._make(
                part[(released >= first) & (released < last)] for part in self._all
            )
            if len(orders.times):
                figures = orders.share_within(limit), float(np.percentile(orders.times, 95))
                periods.append(
                    Period(int(first), int(last), len(orders.times) / len(self.runs), *figures)
                )
        return periods

    def hardest_hour(self, limit: float) -> Period:
        """The one of `hours` with the least share in time, and then with the longest times."""
        hours = self.hours(limit) or [Period(0, 1, 0.0, 1.0, 0.0)]
        fewest = _QUIET * max(hour.orders for hour in hours)
        busy = [hour for hour in hours if hour.orders >= fewest]
        return min(busy, key=lambda hour: (hour.in_time, -hour.p95))

    def course(self) -> "Course":
        """The figures over time."""
        steps = max(run.steps for run in self.runs)
        edges = np.unique(np.linspace(0, steps, _PARTS + 1).astype(int))
        part_of = np.searchsorted(edges, self._all.released, "right") - 1
        times = [self._all.times[part_of == part] for part in range(len(edges) - 1)]
        percentiles = [np.percentile(one, (50, 95)) if len(one) else (np.nan,) * 2 for one in times]

        def means(series: list[Array]) -> Array:
            mean = np.mean([np.pad(one, (0, steps - len(one))) for one in series], axis=0)
            return np.add.reduceat(mean, edges[:-1]) / np.diff(edges)

        middles = (edges[:-1] + edges[1:]) / 2
        p50, p95 = np.array(percentiles).T
        return Course(middles, p50, p95, means(self._backlogs), means(self._uses))


class Course(NamedTuple):
    """(parts,) the middle step of each part of a run, and its figures. Times go by release."""

    steps: Array
    p50: Array
    p95: Array
    backlog: Array
    use: Array
