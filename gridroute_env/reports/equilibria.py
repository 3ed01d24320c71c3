"""An equilibrium as it is played: its figures and its picture."""

import math
from dataclasses import replace
from functools import cache, partial
from typing import Any, NamedTuple

import numpy as np

from designer import Equilibrium, Lanes, TotalCost
from designer.toolkit import Array, leanness, owners
from gridroute_env.files.archives.design_file import StoredDesign
from gridroute_env.pictures.scenes.scene import FEW_AGENTS, Scene
from gridroute_env.reports.choices import choice_of
from gridroute_env.reports.interaction import breakdown_of, frobenius_norm
from gridroute_env.reports.robustness import (
    NOISES,
    collisions_on_other_trips,
    late_collisions,
    share_on_route,
)
from gridroute_env.runs.rollouts import Rollout
from gridroute_env.runs.tables import plain
from gridroute_env.scenarios.settings import objective_weights

SHARES = ("links_changed", "toll")
_ROUNDING = 1e-6  # of a flow


class Side(NamedTuple):
    """An equilibrium, and episodes in which the agents follow it."""

    equilibrium: Equilibrium
    played: list[Rollout]


def metrics_of(design: StoredDesign, side: Side) -> dict[str, Any]:
    """The figures of one side, by their keys in report.json."""
    equilibrium, played = side
    scenario, settings = design.scenario, design.settings
    lanes = Lanes(scenario.game)
    true_cost = TotalCost(scenario.game, scenario.costs)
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
    for key, noise in NOISES.items() if any(scenario.routes) else ():
        metrics[key] = share_on_route(scenario, equilibrium, noise, design.seed)
    metrics["collisions_delayed"] = late_collisions(played, design.seed)
    if (other := collisions_on_other_trips(scenario, costs, design.seed)) is not None:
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


def scene_of(design: StoredDesign, title: str, side: Side, start: Equilibrium) -> Scene:
    """One side, with its costs set against those at the `start`."""
    scenario = design.scenario
    (equilibrium, runs) = side
    # Where chance matters, show the draw that is most like the mean.
    counts = np.array([run.metrics["collisions"] for run in runs])
    run = runs[np.abs(counts - counts.mean()).argmin()]
    is_split = bool(split_agents(equilibrium).any())
    breakdown = partial(breakdown_of, equilibrium, start)
    return replace(
        scenario.scene(title, run.positions, equilibrium.costs, design.changes_costs),
        flow=np.ravel(equilibrium.sparse_flows.sum(axis=0)),
        choices=cache(partial(choice_of, scenario.grid, equilibrium, run.positions)),
        breakdown=breakdown if equilibrium.costs.C else None,
        summary=_summary(design, side),
        is_one_draw=is_split,
        flows=equilibrium.flows if is_split and scenario.num_agents <= FEW_AGENTS else None,
    )


def split_agents(equilibrium: Equilibrium) -> Array:
    """(p,) whose flow is split between routes."""
    flows = equilibrium.sparse_flows
    is_part = np.abs(flows.data - flows.data.round()) > _ROUNDING
    return np.bincount(owners(flows), is_part, flows.shape[0]) > 0


def _summary(design: StoredDesign, side: Side) -> str:
    """How the equilibrium does on the design's aims. Collisions have a count of their own."""
    equilibrium, played = side
    scenario, flows = design.scenario, equilibrium.sparse_flows
    parts = []
    aims = design.settings.objective or "" if design.settings else ""
    if "routes" in aims:
        steered = np.array(list(map(bool, scenario.routes)))
        missing = scenario.sparse_target - scenario.sparse_target.multiply(flows)
        on_route = np.ravel(missing.max(axis=1).toarray())[steered] <= _ROUNDING
        parts.append(f"{on_route.sum()} of {steered.sum()} on their routes")
        if split := split_agents(equilibrium)[steered].sum():
            parts.append(f"{split} split")
    if "lanes" in aims:
        opposing = np.mean([Lanes(scenario.game).evaluate(run.sparse_flows) for run in played])
        parts.append(f"opposing traffic {plain(float(opposing))}")
    if "total-cost" in aims:
        cost = TotalCost(scenario.game, scenario.costs).evaluate(flows)
        parts.append(f"total cost {plain(cost)}")
    return ", ".join(parts)
