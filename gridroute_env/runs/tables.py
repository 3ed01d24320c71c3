"""What all reports share: their heading, and numbers and tables as text for people."""

from typing import Any

from designer.toolkit import printable
from gridroute_env.scenarios.scenario import Scenario

CRISSCROSS = (
    "Crisscross is the usual hand-made baseline: rows and columns are lanes of alternating "
    "direction, and a move against its lane costs double."
)
_PLANNERS = {"yielding": "the yielding planner (PIBT)", "plain": "the plain planner (PIBT)"}


def planner_text(policy: str) -> str:
    """A planner's name, for a sentence."""
    return _PLANNERS.get(policy, f"the planner {policy}")


def plain(value: float | None) -> str:
    """A number for people."""
    if value is None:
        return "no rival"
    return (
        f"{value:,.0f}"
        if abs(value) >= 9999.5
        else f"{value:.4g}"
        if abs(value) > 1e-4
        else f"{value:.1g}"
    )


def table_of(rows: list[tuple[str, ...]]) -> str:
    """`rows` as text, in columns."""
    rows = [tuple(map(printable, row)) for row in rows]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join(
        "   ".join([label.ljust(widths[0]), *map(str.rjust, cells, widths[1:])])
        for label, *cells in rows
    )


def heading_of(scenario: Scenario, settings: dict[str, Any]) -> dict[str, Any]:
    """The keys that every report.json begins with."""
    size = list(scenario.grid.shape)
    agents = scenario.num_agents
    return {"scenario": scenario.name, "map_size": size, "agents": agents, "settings": settings}


def throughput_text(metrics: dict[str, Any], key: str = "throughput") -> str:
    """The mean, with half of its 95% interval."""
    mean, interval = metrics[key], metrics[f"{key}_interval"]
    digits = 2 if mean >= 1 else 3
    return f"{mean:.{digits}f}" + (f" ± {interval[1] - mean:.{digits}f}" if interval else "")


def fleet_rows(columns: dict[str, dict[str, Any]]) -> list[tuple[str, ...]]:
    """The cells of a table with a column for each of some `Simulation.metrics`."""

    def fifth(metrics: dict[str, Any], last: bool) -> str:
        course = metrics["course"][:: -1 if last else 1][: max(len(metrics["course"]) // 5, 1)]
        return f"{sum(course) / len(course):.2f}"

    cells: dict[str, Any] = {
        "throughput, goals a step": throughput_text,
        "  in the first fifth": lambda metrics: fifth(metrics, False),
        "  in the last fifth": lambda metrics: fifth(metrics, True),
        "time spent waiting": lambda metrics: f"{metrics['waits']:.1%}",
        "longest task, steps": lambda metrics: f"{metrics['longest_task']:,}",
    }
    first = next(iter(columns.values()))
    if "turns" in first:
        cells["time spent turning"] = lambda metrics: f"{metrics['turns']:.1%}"
    if "work" in first:
        cells["time at work in stations"] = lambda metrics: f"{metrics['work']:.1%}"
    if "orders" in first:
        cells["orders a step"] = lambda metrics: throughput_text(metrics, "orders")
    cells["planner"] = lambda metrics: metrics["policy"]
    if any(metrics["locked_up"] for metrics in columns.values()):
        cells["runs that locked up"] = lambda metrics: "{locked_up} of {runs}".format(**metrics)
    return [("", *columns), *((name, *map(cell, columns.values())) for name, cell in cells.items())]
