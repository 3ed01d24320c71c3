"""A design's report for people: its table, its charts and what they need explained."""

from typing import Any

import numpy as np

from gridroute_env.pictures.pictured import Chart, Story
from gridroute_env.reports.answer import fleet_answer, trips_answer
from gridroute_env.reports.report import SHARES
from gridroute_env.reports.robustness import LATE
from gridroute_env.runs.simulation import course_chart
from gridroute_env.runs.tables import CRISSCROSS, fleet_rows, plain, throughput_text

_ROWS = {
    "psi": "objective ψ",
    "collisions": "collisions",
    "collisions_delayed": f"  with {LATE:.0%} of moves late",
    "collisions_other_trips": "  on other random trips",
    "on_route": "agents on their routes",
    "opposing_traffic": "opposing traffic",
    "total_length": "total length",
    "makespan": "makespan",
    "total_cost": "total cost",
    "paid_cost": "paid, with the design",
    "links_changed": "prices changed by over 5%",
    "toll": "toll",
    "interaction_norm": "norm of C",
    "margin": "margin",
    "nash_gap": "Nash gap",
}
_VARIED = {"delayed": f"{LATE:.0%} delay", "half_fleet": "half the fleet"}


def rows_of(report: dict[str, Any], both: bool) -> list[tuple[str, ...]]:
    """The cells of the before/after table, with its heading. Without `both`, one column."""
    if "throughput" in report["after"]:
        return _fleet_rows(report)
    sides = ("before", "after") if both else ("after",)
    rows = [("", *(sides if both else ["equilibrium"]))]
    for key, label in _ROWS.items():
        if key in report["after"] and (both or key not in ("paid_cost", *SHARES)):
            cells = []
            for side in sides:
                low, high = report[side].get(f"{key}_range", (0, 0))
                spread = f" ({plain(low)} to {plain(high)})" if low != high else ""
                value = report[side].get(key)
                cells.append(f"{value:.1%}" if key in SHARES else plain(value) + spread)
            rows.append((label, *cells))
    if "social_optimum" in report:
        rows.append(("social optimum", *[plain(report["social_optimum"])] * 2))
        rows.append(("gap to it closed", "", f"{report['gap_closed']:.1%}"))
    return rows


def _fleet_columns(report: dict[str, Any]) -> dict[str, str]:
    """The heading of each column of a fleet's report, and its key."""
    first = {"before": "before", "flat": "flat"} if "flat" in report else {"flat": "before"}
    last = {"fixed": "fixed", "live": "after"} if "fixed" in report else {"designed": "after"}
    return {**first, "crisscross": "crisscross", **last}


def _fleet_rows(report: dict[str, Any]) -> list[tuple[str, ...]]:
    columns = _fleet_columns(report)
    rows = fleet_rows({label: report[key] for label, key in columns.items()})
    gains = (_gain_text(report["gains"].get(key)) for key in columns.values())
    rows.insert(4, (f"gain of {list(columns)[-1]} over it", *gains))  # Under the throughputs.
    for part, label in _VARIED.items():
        if report[part]:
            cells = (throughput_text(report[part][key]) for key in columns.values())
            rows.append((f"throughput with {label}", *cells))
    return rows


def _gain_text(gains: dict[str, Any] | None) -> str:
    if gains is None or gains["gain"] is None:
        return ""
    return f"{gains['gain']:+.1%} ± {gains['gain_interval'][1] - gains['gain']:.1%}"


def story_of(report: dict[str, Any], both: bool) -> Story:
    """The answer, the table, the charts and the notes of a design's page."""
    if "throughput" in report["after"]:
        charts, notes = _about_fleet(report)
        answer = fleet_answer
    else:
        charts, notes = _about_trips(report)
        answer = trips_answer
    if settings := "; ".join(f"{key} = {value}" for key, value in report["settings"].items()):
        notes.append(f"Settings: {settings}.")
    opening = answer(report) if both else ""
    return Story(rows_of(report, both), charts, notes, opening, report.get("notes", ()))


def _about_fleet(report: dict[str, Any]) -> tuple[list[Chart], list[str]]:
    charts = [course_chart({name: report[key] for name, key in _fleet_columns(report).items()})]
    if history := report["history"]:
        lines = {"each candidate": history, "highest so far": np.maximum.accumulate(history)}
        charts.append(
            Chart("The search", "candidate", "goals a step, as first judged", _by_index(lines))
        )
    method = (
        "Each figure is the mean of {runs} runs of {steps:,} steps, ± its 95% interval, on seeds "
        "that the design never saw. Gains are paired by seed."
    ).format(**report["after"])
    for part, label in _VARIED.items():
        if report[part] and (runs := report[part]["after"]["runs"]) != report["after"]["runs"]:
            method += f" The row with {label} has {runs} run{'s' * (runs > 1)}."
    return charts, [*about_prices(report), method]


def about_prices(report: dict[str, Any]) -> list[str]:
    """What the columns of a fleet's table stand for."""
    notes = [f"Flat prices are the same on every link. {CRISSCROSS}"]
    if live := report["after"].get("live"):
        weights = ", ".join(f"{name} = {value:g}" for name, value in live.items())
        notes.append(
            f"Live prices follow the traffic, with {weights}. design.npz holds them whole, "
            "and the other files only their fixed part, b."
        )
    return notes


def _about_trips(report: dict[str, Any]) -> tuple[list[Chart], list[str]]:
    charts = []
    if history := report["history"]:
        lowest = np.minimum.accumulate(history)
        lines = {"each iterate": history}
        if (lowest < history).any():
            lines["lowest so far"] = lowest
        charts.append(
            Chart("Convergence", "update", "ψ at the exact equilibrium", _by_index(lines))
        )
    notes = ["All agents leave together, never wait, and leave the grid on arrival."]
    if (episodes := max(report[side]["rollouts"] for side in ("before", "after"))) > 1:
        notes.append(
            f"Where routes are left to chance, a figure is the mean of up to {episodes} episodes, "
            "with their range."
        )
    notes.append("The norm of C is the Frobenius norm, with any congestion of the scenario's own.")
    return charts, notes


def _by_index(lines: dict[str, Any]) -> dict[str, Any]:
    return {name: np.array([np.arange(len(values)), values]) for name, values in lines.items()}
