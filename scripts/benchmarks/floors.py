"""Whole commands that design for a fleet under the default policy, up to 10,000 robots."""

import json
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np

import gridroute_env as gr

from fleets import prepare as prepare
from harness import MAPS, SHARED, measure, table
from scale import command
from shelves import ceiling

LARGE = MAPS / "warehouse-20-40-10-2-2.map"
FULFILL = SHARED / "data/robot-runners/2026/fulfill-example_2500.json"
COMMANDS = {
    "`demo fleet`": ("demo", "fleet", "--no-window"),
    f"{LARGE.stem}, 10,000 robots": ("design", LARGE, "--fleet", 10_000),
    f"the League's {FULFILL.stem}": ("design", FULFILL),
}


@table(
    "command | flat | crisscross | designed | ceiling | seconds | peak MB",
    "0 for the design, and from 0 for its report",
    COMMANDS,
)
def commands(*words: object) -> Iterator[object]:
    with tempfile.TemporaryDirectory() as out:
        own = measure(command, [*map(str, words), "--out", out], None)
        report = json.loads(Path(out, "report.json").read_text())
        top = ceiling(gr.load_design(out).scenario, report["after"]["runs"])
    yield from (f"{report[side]['throughput']:.2f}" for side in ("before", "crisscross", "after"))
    yield from (f"{top:.2f}", f"{own['seconds']:.0f}", own["peak"])


@table(
    "map, robots | flat, last 4,000 steps | designed, first 1,000 | designed, last 4,000"
    " | longest task",
    "0 for the design, and 0 and 1 for the runs",
    {f"{name}, 400": (name, 400) for name in ("random-32-32-20", "maze-32-32-4")},
)
def long_runs(name: str, robots: int) -> Iterator[object]:
    design = gr.design_scenario(MAPS / f"{name}.map", fleet=robots, effort=0.2)
    flat, ours = (
        gr.simulate(one, steps=20_000, runs=2).report for one in (design.scenario, design)
    )
    parts = flat["course"][-4:], ours["course"][:1], ours["course"][-4:]
    yield from (f"{np.mean(part):.2f}" for part in parts)
    yield ours["longest_task"]
