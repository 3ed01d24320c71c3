"""What some runs of a fleet come to, as numbers, a table and a chart."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from gridroute_env.pictures.pictured import Chart
from gridroute_env.runs.simulator import Run
from gridroute_env.runs.statistics import Estimate, estimate, settled_rates
from gridroute_env.scenarios.live import Live
from gridroute_env.scenarios.scenario import Scenario

_PARTS = 20  # Of the course over time.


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
            elif value is not None:
                data[name] = asdict(value) if isinstance(value, Live) else value
        return data


def figures_of(runs: Sequence[Run], scenario: Scenario, policy: str, live: Live | None) -> Figures:
    """The figures of `runs`, which were made under this planner and these weights."""
    fleet = scenario.fleet
    assert fleet is not None
    reached = np.mean([run.counts.reached for run in runs], axis=0)
    steps = len(reached)
    throughputs = np.array([run.throughput for run in runs])
    orders = None
    if fleet.counts_orders:
        orders = estimate(settled_rates(np.array([run.counts.orders for run in runs])))
    cancelled = sum(run.cancelled for run in runs)

    def share_of_time(name: str) -> float:
        times = np.mean([getattr(run.counts, name).sum() for run in runs])
        return float(times / (steps * scenario.num_agents))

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
        orders=orders,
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
    """The cells of a table with these columns."""

    def first_fifth(course: list[float]) -> str:
        return str(Estimate(float(np.mean(course[: max(len(course) // 5, 1)])), None))

    cells: Cells = {
        "throughput, goals a step": lambda one: str(one.throughput),
        "  in the first fifth": lambda one: first_fifth(one.course),
        "  in the last fifth": lambda one: first_fifth(one.course[::-1]),
        "time spent waiting": lambda one: f"{one.waits:.1%}",
        "longest task, steps": lambda one: f"{one.longest_task:,}",
    }
    every = list(columns.values())
    if every[0].turns is not None:
        cells["time spent turning"] = lambda one: f"{one.turns:.1%}"
    if every[0].work is not None:
        cells["time at work in stations"] = lambda one: f"{one.work:.1%}"
    if every[0].orders is not None:
        cells["orders a step, once settled"] = lambda one: str(one.orders)
    cells["planner"] = lambda one: one.policy
    cells |= trouble_cells(every)
    return [("", *columns), *((name, *map(cell, every)) for name, cell in cells.items())]


def course_chart(columns: Mapping[str, Figures]) -> Chart:
    """Throughput over time, with a line for each of `columns`."""
    lines = {}
    for name, figures in columns.items():
        middles = (np.arange(len(figures.course)) + 0.5) / len(figures.course)
        lines[name] = np.array([middles * figures.steps, figures.course])
    return Chart("Throughput over time", "step", "goals a step", lines)
