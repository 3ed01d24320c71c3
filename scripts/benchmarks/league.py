"""Robots that turn: the League's problems of 2023, and crowded floors of other kinds."""

import tempfile
import time
from pathlib import Path
from typing import Any

import numpy as np

import gridroute_env as gr
from designer import Costs
from gridroute_env.control.setup import setup_of
from gridroute_env.files.plans.league_writer import TurningRun, write_league
from gridroute_env.runs.simulator import Simulator

from harness import SHARED, heading, measure, row, verdict

# Steps, the best score of the 2023 contest, and the share of it to reach.
PROBLEMS = {
    "MR23-I-04": (500, 1741, 0.97),
    "MR23-I-03": (500, 3042, 0.97),
    "MR23-I-05": (1000, 7432, 1.07),
    "MR23-I-07": (1000, 5914, 1.0),
    "MR23-I-08": (2000, 6059, 0.75),
}
LARGE = {"MR23-I-10": (5000, 194_677, 1.0)}
PLANNERS = [("yielding", False), ("lookahead@10", False), ("lookahead@10", True)]
CROWDED = [("random", 20, 20), ("warehouse", 17, 25), ("rooms", 20, 20)]


def path_of(name: str) -> Path:
    return SHARED / f"data/robot-runners/2023-main/{name}.json"


def score(name: str, costs: Costs | None, steps: int) -> tuple[int, float]:
    """The tasks that the League's replay counts, and the milliseconds of CPU time for a step."""
    scenario = gr.load_scenario(path_of(name), turning=True)
    started = time.process_time()
    simulation = gr.simulate(scenario, costs, steps=steps, runs=1)
    seconds = time.process_time() - started
    run = simulation.first_run
    with tempfile.TemporaryDirectory() as folder:
        output = Path(folder) / "league.json"
        write_league(output, TurningRun._make(getattr(run, key) for key in TurningRun._fields))
        plan = gr.load_plan(output, path_of(name))
    if not plan.valid:
        raise RuntimeError(f"the replay of {name} found a fault")
    return plan.metrics["tasks_finished"], 1000 * seconds / steps


def designed(name: str, steps: int) -> dict[str, Any]:
    """A design with the default settings, and its score."""
    scenario = gr.load_scenario(path_of(name), turning=True)
    started = time.process_time()
    design = gr.design_scenario(scenario)
    seconds = time.process_time() - started
    tasks, pace = score(name, design.costs, steps)
    return {"tasks": tasks, "pace": pace, "seconds": seconds}


def league(problems: dict[str, tuple[int, int, float]]) -> None:
    prices = "flat", "crisscross", "designed"
    effort = "design, CPU s", "ms a step", "peak MB"
    heading("problem", "robots", "best of 2023", *prices, "× the best", *effort, "target")
    for name, (steps, best, least) in problems.items():
        scenario = gr.load_scenario(path_of(name), turning=True)
        ours = measure(designed, name, steps)
        others = [score(name, costs, steps)[0] for costs in (None, gr.crisscross(scenario.grid))]
        counts = (f"{count:,}" for count in (scenario.num_agents, best, *others, ours["tasks"]))
        spent = f"{ours['seconds']:.0f}", f"{ours['pace']:.0f}", ours["peak"]
        share = ours["tasks"] / best
        row(name, *counts, f"{share:.3f}", *spent, verdict(f"{least}×", share >= least))


def crowded(kind: Any, height: int, width: int) -> None:
    """Robots on three fifths of the cells, for 3,000 steps."""
    grid = gr.generate_map(kind, height, width, seed=7)
    robots = 3 * len(grid.cells) // 5
    scenario = gr.random_scenario(grid, robots, fleet=gr.Fleet(turning=True))
    design = gr.design_scenario(scenario, policy="lookahead@10", effort=0.2)
    flat, lanes, ours = (
        gr.simulate(scenario, costs, policy="lookahead@10", steps=3000, runs=1).throughput
        for costs in (None, gr.crisscross(grid), design.costs)
    )
    figures = (f"{value:.2f}" for value in (flat, lanes, ours, ours / flat))
    row(f"{kind} {height}×{width}", robots, *figures, verdict("1.3×", ours >= 1.3 * flat))


def not_turning() -> None:
    """Both planners under flat prices: on the built-in fleet, and at two stations with a dwell."""
    grid = gr.Grid(np.ones((14, 14), bool))
    stops = [[(0, 3), (7, 7)], grid.cells[-56:]]
    heading("flat prices", "yielding", "lookahead@10", "lookahead@10, turning")
    figures = (
        gr.simulate("fleet", policy=policy, turning=turning, steps=500, runs=1).throughput
        for policy, turning in PLANNERS
    )
    row("`fleet`: goals a step", *(f"{value:.2f}" for value in figures))
    for dwell in (2, 10):
        shares = []
        for policy, turning in PLANNERS:
            fleet = gr.Fleet(stops=stops, dwell=[dwell, 0], turning=turning)
            simulator = Simulator(
                setup_of(gr.random_scenario(grid, 40, fleet=fleet), policy=policy)
            )
            served = simulator.run(0, 700).counts.working[100:].mean() / dwell
            shares.append(f"{served / (2 / (dwell + 1)):.2f}")
        row(f"dwell {dwell}: share of the stations' capacity", *shares)


def main() -> None:
    gr.design_scenario("turning", effort=0.01)  # Compiles the kernels.
    league(PROBLEMS)
    heading("floor", "robots", "flat", "crisscross", "designed", "× flat", "target")
    for floor in CROWDED:
        crowded(*floor)
    not_turning()
    league(LARGE)
