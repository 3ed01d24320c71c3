"""Our planner drives the agents of a real POGEMA world, under flat and under designed prices.

POGEMA needs older libraries than gridroute, so it gets a virtual environment and a process of
its own.
"""

import argparse
import json
import subprocess
import sys
from pathlib import Path
from typing import Any

import numpy as np

import gridroute_env as gr

ROBOTS = 250
HERE = Path(__file__).resolve().parent


def start_pogema(venv: Path) -> subprocess.Popen[str]:
    python = venv / ("Scripts" if sys.platform == "win32" else "bin") / "python"
    if not venv.exists():
        subprocess.run([sys.executable, "-m", "venv", venv], check=True)
    subprocess.run([python, "-m", "pip", "install", "--quiet", "pogema==1.4.0"], check=True)
    command = [python, HERE / "pogema_world.py"]
    return subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True)


def ask(pogema: Any, message: Any) -> dict[str, Any]:
    print(json.dumps(message), file=pogema.stdin, flush=True)
    return json.loads(pogema.stdout.readline())


def drive(pogema: Any, control: gr.Controller, walls: Any, steps: int, seed: int) -> float:
    """The goals a step of one run, as POGEMA counts them."""
    control.reset()
    settings = {"map": walls, "num_agents": ROBOTS, "max_episode_steps": steps, "seed": seed}
    world = ask(pogema, settings)
    reached = 0.0
    for _ in range(steps):
        actions = control.act(world["positions"], world["goals"])
        world = ask(pogema, actions.tolist())
        reached += world["reached"]
    return reached / steps


def compare(
    venv: Path, steps: int, runs: int, effort: float
) -> dict[str, tuple[list[float], float]]:
    """By prices: the goals a step of each run in POGEMA, and their mean in `simulate`."""
    found = {}
    with start_pogema(venv) as pogema:
        walls = ask(pogema, {"size": 32, "density": 0.15, "seed": 0})["walls"]
        floor = gr.random_scenario(gr.Grid(np.array(walls) == 0), ROBOTS, fleet=gr.Fleet())
        design = gr.design_scenario(floor, effort=effort)
        for name, source in (("flat", floor), ("designed", design)):
            control = gr.Controller(source)
            theirs = [drive(pogema, control, walls, steps, seed) for seed in range(runs)]
            found[name] = theirs, gr.simulate(source, steps=steps, runs=runs).throughput
    return found


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--steps", type=int, default=1000)
    parser.add_argument("--runs", type=int, default=5)
    parser.add_argument("--effort", type=float, default=0.25)
    parser.add_argument("--venv", type=Path, default=HERE.parents[1] / ".venv-pogema")
    args = parser.parse_args()

    for name, (theirs, ours) in compare(**vars(args)).items():
        print(
            f"{name} prices: {np.mean(theirs):.2f} goals a step in POGEMA "
            f"({min(theirs):.2f} to {max(theirs):.2f}), and {ours:.2f} in simulate"
        )
