"""Designs for throughput, beside the published prices in our own simulator."""

import time
from collections.abc import Iterator
from pathlib import Path

import gridroute_env as gr

from harness import GGO, MAPS, table
from verdicts import verdict

# Robots, the published figures for flat prices and for the best fixed ones, and the latter's file.
FLOORS = {
    GGO / "warehouse-33-36.json": (400, 5.22, 7.64, "cma-es"),
    GGO / "empty-48-48.json": (1000, 19.48, 25.98, "piu"),
    GGO / "room-64-64-8.json": (1500, 2.51, 3.13, "piu"),
    GGO / "den312d.json": (1200, 3.05, 4.98, "cma-es"),
    MAPS / "maze-32-32-4.map": (400, 1.09, 1.47, None),
    MAPS / "random-64-64-20.map": (1500, 6.01, 9.00, None),
}
SEEDS = "0 for the design, and 0 to 49 for the runs"


def prepare() -> None:
    gr.design_scenario("fleet", effort=0.01)


def designed(path: Path, effort: float) -> tuple[gr.Simulation, float]:
    """50 fresh runs of a design for the plain rule, and the seconds that it took to make."""
    started = time.perf_counter()
    design = gr.design_scenario(path, fleet=FLOORS[path][0], policy="plain", effort=effort)
    seconds = time.perf_counter() - started
    return gr.simulate(design, runs=50), seconds


@table(
    "map, robots | published, flat | published, best | those weights here | designed | gain"
    " | verdict | seconds",
    SEEDS,
    {f"{path.stem}, {floor[0]:,}": (path, *floor) for path, floor in FLOORS.items()},
)
def published(
    path: Path, robots: int, flat: float, best: float, kind: str | None
) -> Iterator[object]:
    yield from (f"{flat:.2f}", f"{best:.2f}")
    if kind:
        weights = path.with_suffix(f".{kind}.json")
        yield gr.simulate(weights, fleet=robots, policy="plain", runs=50).figures.throughput
    else:
        yield ""
    made, seconds = designed(path, 1)
    ours = made.figures.throughput
    yield from (
        ours,
        f"{ours.mean / best - 1:+.1%}",
        verdict(best, ours.interval),
        f"{seconds:.0f}",
    )
