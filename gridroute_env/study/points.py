"""One size of fleet under flat and under designed prices, as the table of sizes holds it."""

from pathlib import Path
from typing import Any, NamedTuple

from designer import InputError
from gridroute_env.runs.statistics import Estimate
from gridroute_env.scenarios.fleet import FLEET_STEPS
from gridroute_env.study.ceilings import Ceilings
from gridroute_env.study.sweep_table import Row

_DIGITS = 5  # A fleet that meets its target exactly must not miss it by a rounding error.


class InTime(NamedTuple):
    """The share of the orders that were `in_time`, and that in the `hardest` hour.

    `mean` and `p95` are service times in steps, or `None` if no order was finished.
    """

    in_time: Estimate
    hardest: float
    mean: float | None
    p95: float | None


class Measured(NamedTuple):
    """Goals a step, with half of the 95% interval. `waits` is the share of time spent waiting."""

    mean: float
    spread: float
    waits: float
    locked_up: int
    runs: int
    steps: int = FLEET_STEPS
    collapsed: int = 0
    starved: int = 0
    service: InTime | None = None

    def figures(self) -> dict[str, Any]:
        """For report.json."""
        others = {name: getattr(self, name) for name in self._fields[2:-1]}
        if service := self.service:
            others |= service.in_time.named("in_time") | {"in_time_hardest": service.hardest}
            others |= {"service_mean": service.mean, "service_p95": service.p95}
        return Estimate(self.mean, self.spread).named("throughput") | others


class Point(NamedTuple):
    """One size of fleet, under both kinds of prices."""

    robots: int
    flat: Measured
    designed: Measured


def sustained(measured: Measured, robots: int, ceilings: Ceilings) -> float:
    """The goals a step to count on: none if a run locked up, and none beyond an exact ceiling."""
    if measured.locked_up:
        return 0.0
    return min(measured.mean, ceilings.of(robots) * (1 + 1e-9)) if ceilings.exact else measured.mean


def point_of(robots: int, row: Row, table: Path) -> Point:
    """The point in a row of a sweep's `table`."""

    def in_time(side: str) -> InTime | None:
        if row.get(f"{side}_in_time") in (None, ""):
            return None
        names = "in_time", "in_time_spread", "in_time_hardest"
        share, spread, hardest = (float(row[f"{side}_{name}"]) for name in names)
        times = (row.get(f"{side}_service_{name}") for name in ("mean", "p95"))
        mean, p95 = (float(steps) if steps else None for steps in times)
        return InTime(Estimate(round(share, 9), spread), hardest, mean, p95)

    def measured(side: str) -> Measured:
        def count(name: str) -> int:
            return int(float(row[name]))

        return Measured(
            mean=float(f"{float(row[f'{side}_settled']):.{_DIGITS}g}"),
            spread=float(row[f"{side}_settled_spread"]),
            waits=float(row[f"{side}_waits"]),
            **{name: count(name) for name in ("runs", "steps")},
            **{name: count(f"{side}_{name}") for name in ("locked_up", "collapsed", "starved")},
            service=in_time(side),
        )

    try:
        flat = measured("flat" if row["flat_throughput"] else "before")
        return Point(robots, flat, measured("after"))
    except ValueError:
        raise InputError(
            f"{table}: the row for {robots} robots lacks a figure; delete it"
        ) from None
