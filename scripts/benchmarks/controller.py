"""The Controller beside `simulate`, and the time of its step.

It drives the environment, which tells it no more than any simulator would. The two sides have
different seeds, since under the same ones they make the very same moves.
"""

import runpy
import time
from collections.abc import Iterator
from functools import cache
from typing import Any

import numpy as np

import gridroute_env as gr

from harness import GGO, ROOT, mean_and_range, table

STEPS, RUNS = 1000, 10
CASES = {
    "empty-48-48, 1,000, `yielding`": ("empty-48-48", 1000, {"policy": "yielding"}),
    "den312d, 1,000, `yielding`": ("den312d", 1000, {"policy": "yielding"}),
    "empty-48-48, 1,000, `yielding` with live prices": (
        "empty-48-48",
        1000,
        {"policy": "yielding", "live": True},
    ),
    "warehouse-33-36, 200 that turn, `lookahead@10`": (
        "warehouse-33-36",
        200,
        {"policy": "lookahead@10", "turning": True},
    ),
}


def driven(control: gr.Controller, seed: int) -> tuple[float, float]:
    """The goals a step of one run, and the mean milliseconds of `act`."""
    env = gr.parallel_env(control.scenario, max_cycles=STEPS, observation="position")
    env.reset(seed=seed)
    control.reset()
    seconds = 0.0
    while env.agents:
        told = env.positions, env.goals, env.headings
        started = time.perf_counter()
        actions = control.act(*told)
        seconds += time.perf_counter() - started
        infos = env.step(dict(zip(env.agents, actions.tolist(), strict=True)))[4]
    return infos["agent_0"]["throughput"], 1000 * seconds / STEPS


@table(
    "map, robots, planner | `simulate` | `Controller` | ms a step",
    "0 to 9 for `simulate`, and 10 to 19 for the controller",
    CASES,
)
def steps(name: str, robots: int, arguments: dict[str, Any]) -> Iterator[object]:
    source = GGO / f"{name}.json"
    ours = gr.simulate(source, fleet=robots, steps=STEPS, runs=RUNS, **arguments).throughput
    driven(gr.Controller(source, fleet=2, **arguments), 0)  # To compile.
    control = gr.Controller(source, fleet=robots, **arguments)
    theirs, milliseconds = np.mean([driven(control, RUNS + k) for k in range(RUNS)], axis=0)
    yield from (f"{figure:.2f}" for figure in (ours, theirs, milliseconds))


@cache
def in_pogema() -> dict[str, tuple[list[float], float]]:
    example = runpy.run_path(str(ROOT / "scripts/examples/drive_pogema.py"))
    return example["compare"](ROOT / ".venv-pogema", steps=STEPS, runs=5, effort=0.25)


@table(
    "prices | in POGEMA, mean (range) | `simulate`",
    "0 for the map and the design, and 0 to 4 for the runs",
    {prices: (prices,) for prices in ("flat", "designed")},
)
def pogema(prices: str) -> Iterator[object]:
    theirs, ours = in_pogema()[prices]
    yield from (mean_and_range(theirs), f"{ours:.2f}")
