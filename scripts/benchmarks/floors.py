"""Whole commands that design for a fleet under the default policy, up to 10,000 robots."""

import json
import tempfile
from pathlib import Path

import numpy as np

import gridroute_env as gr

from harness import MAPS, SHARED, heading, measure, row, verdict
from scale import command
from shelves import ceiling

LARGE = MAPS / "warehouse-20-40-10-2-2.map"
FULFILL = SHARED / "data/robot-runners/2026/fulfill-example_2500.json"
# A label, the arguments, and the most seconds to aim for.
COMMANDS = [
    ("`demo fleet`", ["demo", "fleet", "--no-window"], 60),
    (f"{LARGE.stem}, 10,000", ["design", LARGE, "--fleet", 10_000], 1200),
    (FULFILL.stem, ["design", FULFILL], None),
]


def main() -> None:
    gr.design_scenario("fleet", effort=0.01)  # Compiles the kernels.
    heading(
        "command",
        "flat",
        "crisscross",
        "designed",
        "ceiling",
        "seconds",
        "peak MB",
        "target",
    )
    for label, words, most in COMMANDS:
        with tempfile.TemporaryDirectory() as out:
            own = measure(command, [*map(str, words), "--out", out], None)
            report = json.loads(Path(out, "report.json").read_text())
            top = ceiling(gr.load_design(out).scenario, report["after"]["runs"])
        flat, lanes, ours = (
            report[side]["throughput"] for side in ("before", "crisscross", "after")
        )
        met = most and own["seconds"] < most and own["peak"] < 8000 and ours >= 1.1 * lanes
        cells = (f"{value:.2f}" for value in (flat, lanes, ours, top))
        target = verdict(f"{most} s, 8 GB, 1.1 × crisscross", bool(met)) if most else ""
        row(label, *cells, f"{own['seconds']:.0f}", own["peak"], target)

    heading(
        "20,000 steps", "flat, last 4,000", "designed, first 1,000", "last 4,000", "longest task"
    )
    for name, robots in (("random-32-32-20", 400), ("maze-32-32-4", 400)):
        design = gr.design_scenario(MAPS / f"{name}.map", fleet=robots, effort=0.2)
        flat, ours = (
            gr.simulate(one, steps=20_000, runs=2).report for one in (design.scenario, design)
        )
        parts = flat["course"][-4:], ours["course"][:1], ours["course"][-4:]
        row(f"{name}, {robots}", *(f"{np.mean(part):.2f}" for part in parts), ours["longest_task"])
