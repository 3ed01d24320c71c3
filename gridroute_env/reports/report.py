"""Every metric of a design, before and after."""

import math
from typing import Any

import numpy as np

import designer
from designer import LinkLoad
from designer.toolkit import leanness
from gridroute_env.reports.equilibria import Equilibria, Side
from gridroute_env.reports.interaction import frobenius_norm
from gridroute_env.reports.robustness import LATE, collisions_on_other_trips, late_collisions
from gridroute_env.reports.trials import Trials
from gridroute_env.runs.statistics import paired
from gridroute_env.runs.tables import heading_of
from gridroute_env.scenarios.settings import objective_weights

SHARES = ("links_changed", "toll")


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
    if values := compared.objective_values:
        before["psi"], after["psi"] = values
    report |= {key: after[key] for key in SHARES}
    report["notes"] = _caveats(before, after)
    convex = all(isinstance(term, LinkLoad) for term in scenario.costs.terms)
    if settings and "total-cost" in (settings.objective or "") and convex:
        costs = before["total_cost"], after["total_cost"]
        least = min(designer.social_optimum(scenario.game, scenario.costs).total_cost, *costs)
        room = costs[0] - least
        rounding = 1e-9 * abs(least)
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
    metrics |= zip(SHARES, leanness(costs.b, scenario.costs.b, flows), strict=True)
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
        "interaction_norm": frobenius_norm(costs, scenario.num_agents),
        "nash_gap": equilibrium.gap,
        "margin": min((margin for margin in steered if margin is not None), default=None),
        "margins": margins,
    }
