"""How a `collisions` step grows with the agents and with the map, and where its time goes."""

import cProfile
import pstats
from collections.abc import Iterator
from functools import cache
from typing import Any

import numpy as np

import gridroute_env as gr

from harness import MAPS, measure, peak, table
from solvers import step_times

WAREHOUSE = "warehouse-10-20-10-2-1"
PARTS = {
    "nash_flows": "exact equilibrium: a shortest-path search for each agent",
    "_follow": "laying corridors",
    "blocks": "analysing their Laplacians",
    "solve": "smooth equilibrium, by Newton's method",
    "slope": "∇ψ, from who is where at which step",
    "pull_back": "implicit gradient",
}


def steps(name: str, agents: int) -> dict[str, Any]:
    step_times(gr.load_scenario("rooms"), 2)
    idle, scenario = peak(), gr.load_scenario(MAPS / f"{name}.map", agents=agents)
    seconds = float(np.mean(step_times(scenario, 10)))
    return {"seconds": seconds, "idle": idle, "links": scenario.grid.num_links}


CASES = [(WAREHOUSE, agents) for agents in (30, 100, 300, 1000)]
CASES += [(name, 100) for name in ("random-32-32-10", "den312d", "warehouse-20-40-10-2-2")]


@table(
    "map, agents | links | seconds an update | peak MB | of which for the problem",
    "0",
    {f"{name}, {agents:,}": (name, agents) for name, agents in CASES},
)
def updates(name: str, agents: int) -> Iterator[object]:
    own = measure(steps, name, agents)
    yield from (own["links"], f"{own['seconds']:.3f}", own["peak"], own["peak"] - own["idle"])


@cache
def profiled() -> dict[str, float]:
    """The share of an update's time that each of `PARTS` takes, by its words."""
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
    found = {words: spent[function] / total for function, words in PARTS.items()}
    return {**found, "the rest": 1 - sum(found.values())}


@table(
    f"an update on {WAREHOUSE}, 100 agents | share",
    "0",
    {words: (words,) for words in (*PARTS.values(), "the rest")},
)
def shares(words: str) -> Iterator[object]:
    yield f"{profiled()[words]:.0%}"
