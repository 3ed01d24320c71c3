"""The simulator: against the published table, over long runs, and its speed."""

import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

import gridroute_env as gr
from designer import Costs

from harness import GGO, MAPS, measure, table, timed

# Table 3 of Zhang et al. (2024): robots, then flat, crisscross, CMA-ES and PIU.
PUBLISHED = {
    "warehouse-33-36": (400, 5.22, 6.65, 7.64, 7.28),
    "empty-48-48": (1000, 19.48, 23.84, 24.04, 25.98),
    "room-64-64-8": (1500, 2.51, 2.75, 3.12, 3.13),
    "den312d": (1200, 3.05, 4.16, 4.98, 4.87),
}
LONG_RUNS = {
    GGO / "warehouse-33-36.json": 400,
    GGO / "empty-48-48.json": 1000,
    MAPS / "random-32-32-20.map": 400,
    MAPS / "random-64-64-20.map": 1500,
    MAPS / "room-64-64-8.map": 1500,
    MAPS / "den312d.map": 1200,
    MAPS / "maze-32-32-4.map": 400,
}


def rate(policy: str) -> dict[str, Any]:
    """One run uses one core."""
    scenario = gr.load_scenario(GGO / "warehouse-33-36.json", fleet=400)
    gr.simulate(scenario, policy=policy, steps=2, runs=1)
    return {
        "rate": 4e6 / timed(lambda: gr.simulate(scenario, policy=policy, steps=10_000, runs=1))[0]
    }


def largest() -> dict[str, Any]:
    started = time.perf_counter()
    made = gr.simulate(MAPS / "warehouse-20-40-10-2-2.map", fleet=10_000)
    return {"seconds": time.perf_counter() - started, "throughput": made.throughput}


@table(
    "map, robots | flat | crisscross | CMA-ES | PIU",
    "0 to 29",
    {f"{name}, {row[0]:,}": (name, *row) for name, row in PUBLISHED.items()},
)
def reproduced(name: str, robots: int, *published: float) -> Iterator[object]:
    for kind, theirs in zip(("", ".crisscross", ".cma-es", ".piu"), published, strict=True):
        ours = gr.simulate(GGO / f"{name}{kind}.json", fleet=robots, policy="plain", runs=30)
        yield f"{ours.throughput:.2f} ({theirs:.2f})"


@table(
    "map, robots | yielding, first 1,000 steps | yielding, last 4,000 | its longest task"
    " | plain, last 4,000",
    "0",
    {f"{path.stem}, {robots:,}": (path, robots) for path, robots in LONG_RUNS.items()},
)
def long_runs(path: Path, robots: int) -> Iterator[object]:
    ours, plain = (
        gr.simulate(path, Costs(1.0), fleet=robots, policy=policy, steps=20_000, runs=1).report
        for policy in ("yielding", "plain")
    )
    yield from (f"{ours['course'][0]:.2f}", f"{np.mean(ours['course'][-4:]):.2f}")
    yield from (ours["longest_task"], f"{np.mean(plain['course'][-4:]):.2f}")


@table(
    "planner | million robot-steps a second",
    "0",
    {f"`{policy}`": (policy,) for policy in ("yielding", "plain")},
)
def speed(policy: str) -> Iterator[object]:
    yield f"{measure(rate, policy)['rate'] / 1e6:.1f}"


@table("map, robots | seconds | peak MB", "from 0", {"warehouse-20-40-10-2-2, 10,000": ()})
def large() -> Iterator[object]:
    own = measure(largest)
    yield from (f"{own['seconds']:.0f}", own["peak"])
