"""Service times, the backlog and the robots' use over time, as charts."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from designer.toolkit import Array
from gridroute_env.pictures.pictured import Chart
from gridroute_env.pictures.scenes.clock import Clock
from gridroute_env.runs.service import Service
from gridroute_env.scenarios.units import HOUR, MINUTE, duration_text

_TIME_OF_DAY = "time of day"


def service_charts(services: Mapping[str, Service], limit: float | None = None) -> list[Chart]:
    """The three, with a line for each of `services`, and with any `limit` in steps."""
    scenario = next(iter(services.values())).scenario
    courses = {name: service.course() for name, service in services.items()}
    steps = max(course.steps[-1] for course in courses.values())
    x_label, x_of = _time_axis(scenario.clock, steps)
    unit, per_step = "steps", 1.0
    if scenario.units:
        unit, per_step = "minutes", scenario.units.step_seconds / MINUTE

    def lines(field: str, factor: float = 1.0) -> dict[str, Array]:
        return {
            name: np.array([x_of(course.steps), factor * getattr(course, field)])
            for name, course in courses.items()
        }

    times, title = lines("p95", per_step), "Service time by release, 95th percentile"
    if len(courses) == 1:
        (p50,), (p95,) = lines("p50", per_step).values(), times.values()
        times, title = {"median": p50, "95th percentile": p95}, "Service time by release"
    guides = {}
    if limit:
        ends = x_of(np.array([0, steps]))
        guides[f"limit, {duration_text(limit, scenario.units)}"] = np.array(
            [ends, [limit * per_step] * 2]
        )
    axis: dict[str, Any] = {"from_zero": True, "by_clock": x_label == _TIME_OF_DAY}
    return [
        Chart(title, x_label, unit, times, guides=guides, **axis),
        Chart("Backlog", x_label, "waiting tasks, mean", lines("backlog"), **axis),
        Chart("Robots in use", x_label, "% of the fleet", lines("use", 100), **axis),
    ]


def _time_axis(clock: Clock | None, steps: float) -> tuple[str, Any]:
    """What the axis of a run of so many `steps` is called, and its value at some steps."""
    if clock is None:
        return "step", lambda at: at
    if clock.start is not None and steps * clock.step_seconds >= 5 * MINUTE:
        return _TIME_OF_DAY, lambda at: clock.seconds(at) / HOUR
    label, seconds = (
        ("hours", HOUR) if steps * clock.step_seconds > 4 * HOUR else ("minutes", MINUTE)
    )
    return label, lambda at: at * clock.step_seconds / seconds
