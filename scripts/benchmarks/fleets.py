"""Designs for throughput, beside the published prices in our own simulator."""

import time
from pathlib import Path

import gridroute_env as gr

from harness import GGO, MAPS, heading, row, verdict

# Robots, the best published figure for a fixed price map, its weights, and the least to reach.
FLOORS = {
    GGO / "warehouse-33-36.json": (400, 7.64, "cma-es", 8.1),
    GGO / "empty-48-48.json": (1000, 25.98, "piu", 26.0),
    GGO / "room-64-64-8.json": (1500, 3.13, "piu", 3.25),
    GGO / "den312d.json": (1200, 4.98, "cma-es", 5.0),
    MAPS / "maze-32-32-4.map": (400, 1.47, None, None),
    MAPS / "random-64-64-20.map": (1500, 9.00, None, None),
}


def designed(path: Path, effort: float) -> tuple[gr.Simulation, float]:
    """50 fresh runs of a design for the plain rule, and the seconds that it took to make."""
    started = time.perf_counter()
    design = gr.design_scenario(path, fleet=FLOORS[path][0], policy="plain", effort=effort)
    seconds = time.perf_counter() - started
    return gr.simulate(design, runs=50), seconds


def main() -> None:
    gr.design_scenario("fleet", effort=0.01)  # Compiles the kernels.
    heading(
        "plain rule",
        "best published",
        "those weights here",
        "designed",
        "gain",
        "seconds",
        "target",
    )
    for path, (robots, published, kind, least) in FLOORS.items():
        ours, seconds = designed(path, 1)
        theirs = target = ""
        if kind and least:
            weights = path.with_suffix(f".{kind}.json")
            theirs = gr.simulate(weights, fleet=robots, policy="plain", runs=50).figures.throughput
            target = verdict(f"{least}, 300 s", ours.throughput >= least and seconds <= 300)
        gain = f"{ours.throughput / published - 1:+.1%}"
        cells = f"{published:.2f}", theirs, ours.figures.throughput, gain, f"{seconds:.0f}"
        row(f"{path.stem}, {robots:,}", *cells, target)
