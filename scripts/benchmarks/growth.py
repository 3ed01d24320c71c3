"""How a `collisions` step grows with the agents and with the map, and where its time goes."""

import cProfile
import pstats
from typing import Any

import numpy as np

import gridroute_env as gr

from harness import MAPS, heading, measure, peak, row, verdict
from solvers import step_times

WAREHOUSE = "warehouse-10-20-10-2-1"
PARTS = {
    "nash_flows": "exact equilibrium: a shortest-path search for each agent",
    "_follow": "laying corridors",
    "blocks": "analysing their Laplacians",
    "solve": "smooth equilibrium, by Newton's method",
    "slope": "∇ψ: the timetable",
    "pull_back": "implicit gradient",
}


def steps(name: str, agents: int) -> dict[str, Any]:
    step_times(gr.load_scenario("rooms"), 2)
    idle, scenario = peak(), gr.load_scenario(MAPS / f"{name}.map", agents=agents)
    seconds = float(np.mean(step_times(scenario, 10)))
    return {"seconds": seconds, "idle": idle, "links": scenario.grid.num_links}


def main() -> None:
    heading("map", "links", "agents", "seconds a step", "peak MB", "of which the problem's")
    results = {}
    others = [(name, 100) for name in ("random-32-32-10", "den312d", "warehouse-20-40-10-2-2")]
    for name, agents in [(WAREHOUSE, count) for count in (30, 100, 300, 1000)] + others:
        own = results[name, agents] = measure(steps, name, agents)
        row(
            name,
            f"{own['links']:,}",
            agents,
            f"{own['seconds']:.3f}",
            own["peak"],
            own["peak"] - own["idle"],
        )
    heading("ten times the agents", "time", "peak memory", "target")
    for few in (30, 100):
        ratios = [
            results[WAREHOUSE, 10 * few][k] / results[WAREHOUSE, few][k]
            for k in ("seconds", "peak")
        ]
        row(
            f"{few} → {10 * few}",
            *(f"{ratio:.1f}×" for ratio in ratios),
            verdict("≤ 12×", max(ratios) <= 12),
        )

    scenario = gr.load_scenario(MAPS / f"{WAREHOUSE}.map", agents=100)
    step_times(scenario, 1)
    with cProfile.Profile() as profile:
        step_times(scenario, 20)
    stats, spent = pstats.Stats(profile).stats, dict.fromkeys(PARTS, 0.0)  # type: ignore[attr-defined]
    for (file, _, function), (*_, seconds, _) in stats.items():
        if function in PARTS and "designer" in file:
            spent[function] = max(spent[function], seconds)
    spent["solve"] -= spent["_follow"] + spent["blocks"]
    total = max(entry[3] for entry in stats.values())
    heading(f"a step on {WAREHOUSE}, 100 agents", "share")
    for function, words in PARTS.items():
        row(words, f"{spent[function] / total:.0%}")
    row("the rest", f"{1 - sum(spent.values()) / total:.0%}")
