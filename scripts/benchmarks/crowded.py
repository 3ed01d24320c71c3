"""`lookahead` on crowded floors, and beside `yielding` at stations."""

from collections.abc import Iterator
from typing import Any

import numpy as np

import gridroute_env as gr
from gridroute_env.control.setup import setup_of
from gridroute_env.runs.simulator import Simulator

from harness import table

FLOORS = [("rooms", 20, 20), ("warehouse", 17, 25), ("random", 20, 20)]
PLANNERS = [("yielding", False), ("lookahead@10", False), ("lookahead@10", True)]
STEPS = 3000


@table(
    "floor | robots | flat | crisscross | designed | × flat",
    "7 for the map, and 0 for the design and the run",
    {"{} {}×{}".format(*floor): floor for floor in FLOORS},
)
def floors(kind: Any, height: int, width: int) -> Iterator[object]:
    """Robots that turn, on three fifths of the cells."""
    grid = gr.generate_map(kind, height, width, seed=7)
    robots = 3 * len(grid.cells) // 5
    scenario = gr.random_scenario(grid, robots, fleet=gr.Fleet(turning=True))
    design = gr.design_scenario(scenario, policy="lookahead@10", effort=0.2)
    flat, lanes, ours = (
        gr.simulate(scenario, costs, policy="lookahead@10", steps=STEPS, runs=1).throughput
        for costs in (None, gr.crisscross(grid), design.costs)
    )
    yield robots
    yield from (f"{value:.2f}" for value in (flat, lanes, ours, ours / flat))


def on_fleet(policy: str, turning: bool) -> float:
    return gr.simulate("fleet", policy=policy, turning=turning, steps=500, runs=1).throughput


def share_of_capacity(policy: str, turning: bool, dwell: int) -> float:
    grid = gr.Grid(np.ones((14, 14), bool))
    fleet = gr.Fleet(stops=[[(0, 3), (7, 7)], grid.cells[-56:]], dwell=[dwell, 0], turning=turning)
    simulator = Simulator(setup_of(gr.random_scenario(grid, 40, fleet=fleet), policy=policy))
    served = simulator.run(0, 700).counts.working[100:].mean() / dwell
    return served / (2 / (dwell + 1))


@table(
    "flat prices | `yielding` | `lookahead@10` | `lookahead@10`, turning",
    "0",
    {
        "`fleet`: goals a step": (on_fleet,),
        "dwell 2: share of the stations' capacity": (share_of_capacity, 2),
        "dwell 10: share of the stations' capacity": (share_of_capacity, 10),
    },
)
def stations(figure: Any, *arguments: int) -> Iterator[object]:
    yield from (f"{figure(*planner, *arguments):.2f}" for planner in PLANNERS)
