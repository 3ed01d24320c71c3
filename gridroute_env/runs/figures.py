"""What some runs of a fleet come to, as numbers, a table and a chart."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from gridroute_env.pictures.pictured import Chart
from gridroute_env.runs.disruption import Disruption, disruption_of
from gridroute_env.runs.service import Service
from gridroute_env.runs.service_charts import service_charts
from gridroute_env.runs.simulator import Run
from gridroute_env.runs.statistics import Estimate, estimate, settled_rates
from gridroute_env.runs.tables import plain
from gridroute_env.scenarios.live import Live
from gridroute_env.scenarios.scenario import Scenario
from gridroute_env.scenarios.units import HOUR, MINUTE, Units

_PARTS = 20  # Of the course over time.


@dataclass(frozen=True)
class InUnits:
    """Figures in a scenario's `Units`. `metres_an_order` counts all driving, empty ways too."""

    step_seconds: float
    cell_metres: float
    orders_an_hour: float
    metres_an_order: float | None
    service_minutes: dict[str, float | None] | None


@dataclass(frozen=True)
class Figures:
    """docs/fleets.md says what each is. Those that are `None` do not apply to the fleet."""

    policy: str
    throughput: Estimate
    throughputs: list[float]
    runs: int
    steps: int
    course: list[float]
    waits: float
    longest_task: int
    locked_up: int
    collapsed: int
    starved: int
    illegal_actions: int
    cancelled_actions: int
    live: Live | None
    turns: float | None
    work: float | None
    orders: Estimate | None
    dispatch: str | None
    service: Service | None
    units: InUnits | None
    incidents: Disruption | None

    @property
    def timed(self) -> Service | None:
        """`service`, if that is the measure of this fleet."""
        return self.service if self.service and self.service.scenario.is_timed else None

    @property
    def measure_text(self) -> str:
        """Its mean service time or else its throughput, for a table."""
        return self.timed.text("mean") if self.timed else str(self.throughput)

    @property
    def summary(self) -> str:
        """Its measure, where there is little room."""
        if self.timed:
            return f"mean service time {self.timed.text('mean')}"
        if self.units:
            return f"{plain(self.units.orders_an_hour)} orders an hour"
        return f"{self.throughput.mean:.3g} goals a step"

    @property
    def trouble(self) -> str:
        """What the fleet does in its worst run, if that is a sign that throughput will not last."""
        signs = {
            "locks up": self.locked_up,
            "collapses": self.collapsed,
            "starves a robot": self.starved,
        }
        return next((words for words, runs in signs.items() if runs), "")

    def as_dict(self) -> dict[str, Any]:
        """As report.json holds them."""
        data: dict[str, Any] = {}
        for name, value in vars(self).items():
            if isinstance(value, Estimate):
                data |= value.named(name)
            elif isinstance(value, Service | Disruption):
                data |= value.as_dict()
            elif value is not None:
                data[name] = asdict(value) if isinstance(value, Live | InUnits) else value
        return data


def figures_of(
    runs: Sequence[Run],
    scenario: Scenario,
    policy: str,
    live: Live | None,
    undisturbed: Sequence[Run] = (),
) -> Figures:
    """The figures of `runs`, which were made under this planner and these weights.

    `undisturbed` holds the same runs without the scenario's incidents.
    """
    fleet = scenario.fleet
    assert fleet is not None
    steps = max(run.steps for run in runs)  # Those of a log differ.
    reached = np.mean([np.pad(run.counts.reached, (0, steps - run.steps)) for run in runs], axis=0)
    throughputs = np.array([run.throughput for run in runs])
    if fleet.is_timed or scenario.incidents:  # Then a run never settles.
        orders = estimate(np.array([run.counts.orders.mean() for run in runs]))
    else:
        orders = estimate(settled_rates(np.array([run.counts.orders for run in runs])))
    service = Service(runs, scenario) if fleet.release else None
    cancelled = sum(run.cancelled for run in runs)

    def share_of_time(name: str) -> float:
        times = np.mean([getattr(run.counts, name).sum() for run in runs])
        return float(times / (np.mean([run.steps for run in runs]) * scenario.num_agents))

    return Figures(
        policy=str(policy),
        throughput=estimate(throughputs),
        throughputs=throughputs.tolist(),
        runs=len(runs),
        steps=steps,
        course=[float(part.mean()) for part in np.array_split(reached, min(_PARTS, steps))],
        waits=share_of_time("waits"),
        longest_task=max(run.longest_task for run in runs),
        locked_up=sum(run.health.locked_up for run in runs),
        collapsed=sum(run.health.collapse is not None for run in runs),
        starved=sum(run.health.starvation is not None for run in runs),
        illegal_actions=sum(int(run.counts.refused.sum()) for run in runs) - cancelled,
        cancelled_actions=cancelled,
        live=live,
        turns=share_of_time("turns") if fleet.turning else None,
        work=share_of_time("working") if np.any(fleet.dwell) else None,
        orders=orders if fleet.counts_orders else None,
        dispatch=str(fleet.dispatch) if fleet.release else None,
        service=service,
        units=_in_units(scenario.units, runs, orders.mean, service) if scenario.units else None,
        incidents=disruption_of(runs, undisturbed, scenario) if undisturbed else None,
    )


def _in_units(
    units: Units, runs: Sequence[Run], orders_a_step: float, service: Service | None
) -> InUnits:
    orders = sum(int(run.counts.orders.sum()) for run in runs)
    metres = units.cell_metres * sum(int(run.counts.crossings.sum()) for run in runs)
    minutes = None
    if service:
        per_step = units.step_seconds / MINUTE
        minutes = {name: steps and steps * per_step for name, steps in service.times.items()}
    return InUnits(
        step_seconds=units.step_seconds,
        cell_metres=units.cell_metres,
        orders_an_hour=orders_a_step * HOUR / units.step_seconds,
        metres_an_order=metres / orders if orders else None,
        service_minutes=minutes,
    )


Cells = dict[str, Callable[[Figures], str]]


def trouble_cells(every: Sequence[Figures]) -> Cells:
    """The rows, or the columns, that a table has only if something went wrong."""
    cells: Cells = {}
    if any(one.illegal_actions or one.cancelled_actions for one in every):
        cells["illegal actions"] = lambda one: f"{one.illegal_actions:,}"
        cells["cancelled actions"] = lambda one: f"{one.cancelled_actions:,}"
    if any(one.locked_up for one in every):
        cells["runs that locked up"] = lambda one: f"{one.locked_up} of {one.runs}"
    if any(one.collapsed for one in every):
        cells["runs that collapsed"] = lambda one: f"{one.collapsed} of {one.runs}"
    if any(one.starved for one in every):
        cells["runs with a starved robot"] = lambda one: f"{one.starved} of {one.runs}"
    return cells


def fleet_rows(columns: Mapping[str, Figures]) -> list[tuple[str, ...]]:
    """The cells of a table with these columns. The fleet's measure comes first."""
    every = list(columns.values())
    first = every[0]
    cells = _service_cells() if first.timed else _throughput_cells()
    if first.units:
        cells["orders an hour"] = lambda one: _in_units_text(one, "orders_an_hour")
        cells["metres driven for an order"] = lambda one: _in_units_text(one, "metres_an_order")
    if first.service:
        cells["robots in use"] = _of_service(lambda service: f"{service.use:.1%}")
    cells["time spent waiting"] = lambda one: f"{one.waits:.1%}"
    if not first.timed:
        cells["longest task, steps"] = lambda one: f"{one.longest_task:,}"
    if first.turns is not None:
        cells["time spent turning"] = lambda one: f"{one.turns:.1%}"
    if first.work is not None:
        cells["time at work in stations"] = lambda one: f"{one.work:.1%}"
    if first.orders is not None and not (first.timed or first.units):
        settled = ", once settled" * (first.incidents is None)
        cells[f"orders a step{settled}"] = lambda one: str(one.orders)
    cells |= _incident_cells(every)
    cells["planner"] = lambda one: one.policy
    if first.dispatch:
        cells["dispatcher"] = lambda one: str(one.dispatch)
    cells |= trouble_cells(every)
    return [("", *columns), *((name, *map(cell, every)) for name, cell in cells.items())]


def _incident_cells(every: Sequence[Figures]) -> Cells:
    def cell(name: str) -> Callable[[Figures], str]:
        return lambda one: one.incidents.cells()[name] if one.incidents else "–"

    return {name: cell(name) for one in every if one.incidents for name in one.incidents.cells()}


def _throughput_cells() -> Cells:
    def first_fifth(course: list[float]) -> str:
        return str(Estimate(float(np.mean(course[: max(len(course) // 5, 1)])), None))

    return {
        "throughput, goals a step": lambda one: str(one.throughput),
        "  in the first fifth": lambda one: first_fifth(one.course),
        "  in the last fifth": lambda one: first_fifth(one.course[::-1]),
    }


def _service_cells() -> Cells:
    cells: dict[str, Callable[[Service], str]] = {
        "service time, mean": lambda one: one.text("mean"),
        "  median": lambda one: one.text("p50"),
        "  95th percentile": lambda one: one.text("p95"),
        "  longest": lambda one: one.text("longest"),
        "orders finished": lambda one: (
            f"{one.released - one.unfinished:,.0f} of {one.released:,.0f}"
        ),
        "largest backlog, tasks": lambda one: f"{one.largest_backlog:,}",
    }
    return {name: _of_service(cell) for name, cell in cells.items()}


def _of_service(cell: Callable[[Service], str]) -> Callable[[Figures], str]:
    return lambda one: cell(one.service) if one.service else ""


def _in_units_text(figures: Figures, name: str) -> str:
    value = getattr(figures.units, name)
    return "–" if value is None else plain(value)


def course_charts(columns: Mapping[str, Figures]) -> list[Chart]:
    """The fleet's measure over time, with a line for each of `columns`."""
    if services := {name: one.timed for name, one in columns.items() if one.timed}:
        return service_charts(services)
    lines = {}
    for name, figures in columns.items():
        middles = (np.arange(len(figures.course)) + 0.5) / len(figures.course)
        lines[name] = np.array([middles * figures.steps, figures.course])
    return [Chart("Throughput over time", "step", "goals a step", lines)]
