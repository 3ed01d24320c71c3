"""Every metric of a design, before and after."""

import math
from typing import Any

import numpy as np

import designer
from designer import LinkLoad
from gridroute_env.study.comparison import Comparison, Side
from gridroute_env.study.tables import plain
from gridroute_env.world.settings import objective_weights

_ROWS = {
    "collisions": "collisions",
    "on_route": "agents on their routes",
    "opposing_traffic": "opposing traffic",
    "total_length": "total length",
    "makespan": "makespan",
    "total_cost": "total cost",
    "paid_cost": "paid, with the design",
    "margin": "margin",
    "nash_gap": "Nash gap",
}


def report_of(compared: Comparison) -> dict[str, Any]:
    """Plain data, fit for JSON. docs/files.md lists the keys."""
    scenario, settings = compared.scenario, compared.settings
    before = _metrics(compared, compared.before)
    same = compared.after.equilibrium is compared.before.equilibrium
    after = dict(before) if same else _metrics(compared, compared.after)
    report = {
        "scenario": scenario.name,
        "map_size": list(scenario.grid.shape),
        "agents": scenario.num_agents,
        "settings": {**settings.given(), "seed": compared.seed} if settings else {},
        "before": before,
        "after": after,
        "extra_length": after["total_length"] / before["total_length"] - 1
        if before["total_length"]
        else 0.0,
    }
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


def _metrics(compared: Comparison, side: Side) -> dict[str, Any]:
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
    sides = ("before", "after") if both else ("after",)
    rows = [("", *(sides if both else ["equilibrium"]))]
    for key, label in _ROWS.items():
        if key in report["after"] and (both or key != "paid_cost"):
            cells = []
            for side in sides:
                low, high = report[side].get(f"{key}_range", (0, 0))
                spread = f" ({plain(low)} to {plain(high)})" if low != high else ""
                cells.append(plain(report[side][key]) + spread)
            rows.append((label, *cells))
    if "social_optimum" in report:
        rows.append(("social optimum", *[plain(report["social_optimum"])] * 2))
        rows.append(("gap to it closed", "", f"{report['gap_closed']:.1%}"))
    return rows
