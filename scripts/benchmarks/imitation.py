"""What scripts/train/imitate.py learns, beside greedy scores under the same shield.

Each run trains afresh, unless GRIDROUTE_NETWORKS names a folder in which to keep the networks.
"""

import importlib.util
import os
import re
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from typing import Any

import sillm
from threadpoolctl import threadpool_limits

import gridroute_env as gr

from harness import MAPS, ROOT, SHARED, mean_and_range, table

RECIPE = ROOT / "scripts/train/imitate.py"
NETWORKS = Path(os.environ.get("GRIDROUTE_NETWORKS", f"{tempfile.gettempdir()}/nets-{os.getpid()}"))
TRAININGS = range(3)
SEEDS = "0 to 2 for training, 0 for the designs, and from 0 for the runs"
GREEDY = gr.Shielded(lambda state: -state.action_costs)
# Maps of three kinds with dead ends, and their robots. No constant was chosen on them.
FLOORS = {"random-32-32-20": 250, "room-32-32-4": 200, "maze-32-32-4": 160}
CASES = {f"{name}, {robots}": (name, robots) for name, robots in FLOORS.items()}
LONG = {"steps": 3000, "runs": 2}
EFFORT = 0.3  # Of a design for a network.


def trained(seed: int) -> Path:
    """The module of a trained network. What the recipe has printed is beside it, in a .log."""
    module = NETWORKS / f"seed{seed}.py"
    if not module.exists():
        NETWORKS.mkdir(parents=True, exist_ok=True)
        command = [sys.executable, str(RECIPE), "--seed", str(seed), "--name", module.stem]
        with module.with_suffix(".log").open("w") as log:
            subprocess.run(command, cwd=NETWORKS, stdout=log, stderr=log, check=True)
    return module


@cache
def network(seed: int) -> gr.Shielded:
    spec: Any = importlib.util.spec_from_file_location(f"seed{seed}", trained(seed))
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module.policy


def prepare() -> None:
    threadpool_limits(1)


@table(
    "seed | examples | minutes of training | steps a second, 600 robots",
    "those of training, and 0 for the run",
    {str(seed): (seed,) for seed in TRAININGS},
)
def training(seed: int) -> Iterator[object]:
    log = trained(seed).with_suffix(".log").read_text()
    examples, seconds = re.findall(r"([\d,]+) examples, .* after (\d+) s", log)[-1]
    scenario = gr.load_scenario(SHARED / "data/sillm/warehouse_small.map", fleet=sillm.ROBOTS)
    gr.simulate(scenario, policy=network(seed), steps=2, runs=1)  # To compile.
    started = time.perf_counter()
    gr.simulate(scenario, policy=network(seed), steps=1000, runs=1)
    yield from (examples, f"{int(seconds) / 60:.0f}", round(1000 / (time.perf_counter() - started)))


def by_networks(source: Any, **options: Any) -> list[gr.Simulation]:
    return [gr.simulate(source, policy=network(seed), **options) for seed in TRAININGS]


def gains(made: list[gr.Simulation], baseline: float) -> str:
    return mean_and_range([one.throughput / baseline for one in made], ".3f")


def faults(made: list[gr.Simulation]) -> str:
    """How many runs locked up, how many collapsed, and how many starved a robot."""
    kinds = "locked_up", "collapsed", "starved"
    return ", ".join(str(sum(one.report[kind] for one in made)) for kind in kinds)


@table(
    "map, robots | greedy | network, × greedy | longest task, greedy | network"
    " | locked up, collapsed, starved",
    SEEDS,
    CASES,
)
def flat(name: str, robots: int) -> Iterator[object]:
    scenario = gr.load_scenario(MAPS / f"{name}.map", fleet=robots)
    greedy, made = gr.simulate(scenario, policy=GREEDY, **LONG), by_networks(scenario, **LONG)
    yield from (f"{greedy.throughput:.2f}", gains(made, greedy.throughput))
    yield greedy.report["longest_task"]
    yield from (max(one.report["longest_task"] for one in made), faults(made))


@table(
    "map, robots | `yielding`, its own design | greedy, × that | network, × that"
    " | locked up, collapsed, starved",
    SEEDS,
    CASES,
)
def designed(name: str, robots: int) -> Iterator[object]:
    scenario = gr.load_scenario(MAPS / f"{name}.map", fleet=robots)
    baseline = gr.simulate(gr.design_scenario(scenario), **LONG).throughput
    design = gr.design_scenario(scenario, policy=network(0), effort=EFFORT)
    greedy, made = gr.simulate(design, policy=GREEDY, **LONG), by_networks(design, **LONG)
    yield from (f"{baseline:.2f}", f"{greedy.throughput / baseline:.3f}")
    yield from (gains(made, baseline), faults(made))


@table(
    "map | SILLM's best | greedy, flat | network, flat | greedy, designed | network, designed"
    " | its range",
    SEEDS,
    {name: (name, best) for name, best in sillm.BEST.items()},
    geometric_mean="network, designed",
)
def against_sillm(name: str, best: float) -> Iterator[object]:
    scenario = gr.load_scenario(SHARED / f"data/sillm/{name}.map", fleet=sillm.ROBOTS)
    design = gr.design_scenario(scenario, policy=network(0), effort=EFFORT)
    yield f"{best:.2f}"
    for source in scenario, design:
        options = {"steps": sillm.STEPS, "runs": 2}
        yield f"{gr.simulate(source, policy=GREEDY, **options).throughput / best:.3f}"
        shares = [one.throughput / best for one in by_networks(source, **options)]
        yield f"{sum(shares) / len(shares):.3f}"
    yield f"{min(shares):.3f} to {max(shares):.3f}"
