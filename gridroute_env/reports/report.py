"""Every metric of a design, before and after."""

import math
from typing import Any

import numpy as np

import designer
from designer import LinkLoad
from designer.toolkit import leanness
from gridroute_env.pictures.pictured import Chart, Story
from gridroute_env.reports.equilibria import Equilibria, Side
from gridroute_env.reports.robustness import LATE, collisions_on_other_trips, late_collisions
from gridroute_env.reports.trials import Trials
from gridroute_env.runs.simulation import course_chart
from gridroute_env.runs.statistics import paired
from gridroute_env.runs.tables import fleet_rows, heading_of, plain, throughput_text
from gridroute_env.scenarios.settings import objective_weights

_ROWS = {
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
    "margin": "margin",
    "nash_gap": "Nash gap",
}
_SHARES = ("links_changed", "toll")


def report_of(compared: Equilibria | Trials) -> dict[str, Any]:
    """Plain data, fit for JSON. docs/files.md lists the keys."""
    settings = {**compared.settings.given(), "seed": compared.seed} if compared.settings else {}
    if "policy" in settings:
        settings["policy"] = str(settings["policy"])  # Its name alone.
    measured = _of_fleet(compared) if isinstance(compared, Trials) else _of_trips(compared)
    return {**heading_of(compared.scenario, settings), **measured}


def _of_fleet(trials: Trials) -> dict[str, Any]:
    names = list(trials.columns)
    designed = trials.usual("after").throughputs
    report: dict[str, Any] = {name: trials.usual(name).metrics for name in names}
    report["gains"] = {n: paired(designed, trials.usual(n).throughputs) for n in names[:-1]}
    report["delayed"] = {"delay": LATE, **{n: trials.varied(n, delay=LATE).metrics for n in names}}
    report["half_fleet"] = trials.half_fleet and {
        "agents": trials.half_fleet.num_agents,
        **{name: trials.varied(name, halved=True).metrics for name in names},
    }
    return {**report, "notes": trials.notes}


def _of_trips(compared: Equilibria) -> dict[str, Any]:
    scenario, settings = compared.scenario, compared.settings
    before = _metrics(compared, compared.before)
    same = compared.after.equilibrium is compared.before.equilibrium
    after = dict(before) if same else _metrics(compared, compared.after)
    report = {
        "before": before,
        "after": after,
        "extra_length": after["total_length"] / before["total_length"] - 1
        if before["total_length"]
        else 0.0,
    }
    report |= {key: after[key] for key in _SHARES}
    report["notes"] = _caveats(before, after)
    convex = all(isinstance(term, LinkLoad) for term in scenario.costs.terms)
    if settings and "total-cost" in (settings.objective or "") and convex:
        costs = before["total_cost"], after["total_cost"]
        least = min(designer.social_optimum(scenario.game, scenario.costs).total_cost, *costs)
        room, rounding = costs[0] - least, 1e-9 * abs(least)
        report["social_optimum"] = least
        report["gap_closed"] = (
            (costs[0] - costs[1]) / room if room > rounding else float(costs[1] - least <= rounding)
        )
    return report


def _caveats(before: dict[str, Any], after: dict[str, Any]) -> list[str]:
    """A line if a cut in collisions is less than half as deep off the timetable."""

    def cut(key: str) -> float:
        known = before.get(key) and key in after
        return 1 - after[key] / before[key] if known else np.nan

    cases = {"collisions_delayed": "late moves", "collisions_other_trips": "other trips"}
    lost = [words for key, words in cases.items() if cut(key) < cut("collisions") / 2]
    if not (lost and cut("collisions") > 0.1):
        return []
    return [
        f"Most of the gain in collisions does not survive {' or '.join(lost)}; for prices that "
        "do, design for a fleet with --fleet N."
    ]


def _metrics(compared: Equilibria, side: Side) -> dict[str, Any]:
    equilibrium, played = side
    scenario, settings = compared.scenario, compared.settings
    lanes = designer.Lanes(scenario.game)
    true_cost = designer.TotalCost(scenario.game, scenario.costs)
    samples = {
        "collisions": [run.metrics["collisions"] for run in played],
        "opposing_traffic": [lanes.evaluate(run.sparse_flows) for run in played],
        "total_length": [run.metrics["length"] for run in played],
        "makespan": [run.metrics["makespan"] for run in played],
        "sampled_cost": [true_cost.evaluate(run.sparse_flows) for run in played],
        "sampled_paid_cost": [run.metrics["cost"] for run in played],
    }
    if any(scenario.routes):
        samples["on_route"] = [run.on_route for run in played]
    metrics: dict[str, Any] = {"rollouts": len(played)}
    for name, values in samples.items():
        metrics[name], metrics[f"{name}_range"] = float(np.mean(values)), [min(values), max(values)]
    costs, flows = equilibrium.costs, equilibrium.sparse_flows
    metrics |= zip(_SHARES, leanness(costs.b, scenario.costs.b, flows), strict=True)
    metrics["collisions_delayed"] = late_collisions(played, compared.seed)
    if (other := collisions_on_other_trips(scenario, costs, compared.seed)) is not None:
        metrics["collisions_other_trips"] = other
    margins = [float(margin) if math.isfinite(margin) else None for margin in equilibrium.margins]
    steered = margins
    aims = objective_weights(settings.objective) if settings and settings.objective else {}
    if settings and set(aims) == {"routes"} and not settings.length_weight:
        # Agents that are left free may well be tied, and the design does not rest on them.
        steered = [m for m, route in zip(margins, scenario.routes, strict=True) if route]
    return {
        **metrics,
        "total_cost": true_cost.evaluate(equilibrium.sparse_flows),
        "paid_cost": float(equilibrium.agent_costs.sum()),
        "nash_gap": equilibrium.gap,
        "margin": min((margin for margin in steered if margin is not None), default=None),
        "margins": margins,
    }


def rows_of(report: dict[str, Any], both: bool) -> list[tuple[str, ...]]:
    """The cells of the before/after table, with its heading. Without `both`, one column."""
    if "throughput" in report["after"]:
        return _fleet_rows(report)
    sides = ("before", "after") if both else ("after",)
    rows = [("", *(sides if both else ["equilibrium"]))]
    for key, label in _ROWS.items():
        if key in report["after"] and (both or key not in ("paid_cost", *_SHARES)):
            cells = []
            for side in sides:
                low, high = report[side].get(f"{key}_range", (0, 0))
                spread = f" ({plain(low)} to {plain(high)})" if low != high else ""
                value = report[side].get(key)
                cells.append(f"{value:.1%}" if key in _SHARES else plain(value) + spread)
            rows.append((label, *cells))
    if "social_optimum" in report:
        rows.append(("social optimum", *[plain(report["social_optimum"])] * 2))
        rows.append(("gap to it closed", "", f"{report['gap_closed']:.1%}"))
    return rows


def fleet_columns(report: dict[str, Any]) -> dict[str, str]:
    """The heading of each column of a fleet's report, and its key."""
    first = {"before": "before", "flat": "flat"} if "flat" in report else {"flat": "before"}
    return {**first, "crisscross": "crisscross", "designed": "after"}


def _fleet_rows(report: dict[str, Any]) -> list[tuple[str, ...]]:
    columns = fleet_columns(report)
    rows = fleet_rows({label: report[key] for label, key in columns.items()})
    for part, label in (("delayed", f"{LATE:.0%} delay"), ("half_fleet", "half the fleet")):
        if report[part]:
            cells = (throughput_text(report[part][key]) for key in columns.values())
            rows.append((f"throughput with {label}", *cells))
    return rows


def story_of(report: dict[str, Any], both: bool) -> Story:
    """The table, the charts and the notes of a design's page."""
    history, charts = np.array(report["history"]), []
    updates = np.arange(len(history))
    if "throughput" in report["after"]:
        charts.append(course_chart({k: report[key] for k, key in fleet_columns(report).items()}))
        lines = {"each candidate": history, "highest so far": np.maximum.accumulate(history)}
        labels = "The search", "candidate", "goals a step, as first judged"
        method = (
            "Each figure is the mean of {runs} runs of {steps:,} steps, ± its 95% interval, on "
            "seeds that the design never saw."
        ).format(**report["after"])
    else:
        lines = {"each iterate": history, "lowest so far": np.minimum.accumulate(history)}
        labels = "Convergence", "update", "ψ at the exact equilibrium"
        method = "All agents leave together, never wait, and leave the grid on arrival."
    if len(history):
        charts.append(Chart(*labels, {k: np.array([updates, y]) for k, y in lines.items()}))
    settings = "; ".join(f"{key} = {value}" for key, value in report["settings"].items())
    return Story(rows_of(report, both), charts, [*report.get("notes", ()), method, settings])
