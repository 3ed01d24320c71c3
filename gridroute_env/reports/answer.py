"""A report's result in one sentence."""

from typing import Any

from gridroute_env.runs.tables import plain, planner_text
from gridroute_env.scenarios.settings import objective_weights

# For each aim, the metric that measures it and what a sentence calls that.
_MEASURES = {
    "routes": ("on_route", "the number of agents on their desired routes"),
    "collisions": ("collisions", "collisions"),
    "lanes": ("opposing_traffic", "opposing traffic"),
    "total-cost": ("total_cost", "the total cost"),
}


def fleet_answer(report: dict[str, Any]) -> str:
    """The gain, its interval, against what, and under which planner."""
    gains = report["gains"]["before"]
    designed = "Live prices" if "fixed" in report else "Designed prices"
    baseline = "the scenario's own prices" if "flat" in report else "flat prices"
    planner = f"under {planner_text(report['after']['policy'])}"
    if delay := report["settings"].get("delay"):
        planner += f" with {delay:.0%} delay"
    if gains["gain"] is None:
        reached = f"{report['after']['throughput']:.3g} goals a step"
        return f"{designed} reach {reached} where {baseline} reach none, {planner}."
    gain = gains["gain"]
    low, high = gains["gain_interval"]
    if low <= 0 <= high:
        spread = f"{_percent(gain)} (95% interval {_percent(low)} to {_percent(high)})"
        return f"{designed} give no clear gain over {baseline}: {spread}, {planner}."
    way = "more" if gain > 0 else "less"
    least, most = sorted((abs(low), abs(high)))
    return (
        f"{designed} give {abs(gain):.1%} {way} throughput than {baseline} "
        f"(95% interval {least:.1%} to {most:.1%}), {planner}."
    )


def _percent(share: float) -> str:
    return f"{share:+.1%}".replace("-", "−")


def trips_answer(report: dict[str, Any]) -> str:
    """What became of each aim. Agents with one trip each need no planner, and play their routes."""
    before = report["before"]
    after = report["after"]
    objective = report["settings"].get("objective")
    measures = [_MEASURES[aim] for aim in objective_weights(objective)] if objective else []
    if not measures:
        measures = [("psi", "ψ") if "psi" in after else _MEASURES["collisions"]]
    changes = [
        f"{words} from {plain(before[key])} to {plain(after[key])}"
        for key, words in measures
        if key in after
    ]
    subject = "the design" if report["converged"] else "the design, which misses its target,"
    return (
        f"Against the starting costs, {subject} takes {' and '.join(changes)}, at the Nash "
        "equilibrium."
    )
