"""Designs on generated floors, between crisscross and what no prices could beat."""

from collections.abc import Iterator
from functools import lru_cache

import numpy as np

import gridroute_env as gr
from gridroute_env.control.setup import setup_of
from gridroute_env.scenarios.fleet import FLEET_STEPS
from gridroute_env.sim import rules
from gridroute_env.sim.ways import hops_to
from gridroute_env.sim.worlds import Worlds

from harness import table

# The floor's height and width, a block's, and the widths of the aisles and of the margin.
FLOORS = {
    "shelves, aisles of 1": (27, 41, 2, 6, 1, 3),
    "pillars, aisles of 1": (29, 41, 1, 1, 1, 2),
    "shelves, aisles of 2": (30, 44, 2, 5, 2, 2),
    "pillars, aisles of 2": (31, 31, 1, 1, 2, 2),
}
SHARES = 0.3, 0.6  # Of the cells that hold a robot.


def floor_of(height: int, width: int, tall: int, wide: int, aisle: int, margin: int) -> gr.Grid:
    def blocked(size: int, block: int) -> np.ndarray:
        place = np.arange(size) - margin
        return (place % (block + aisle) < block) & (place >= 0) & (place < size - 2 * margin)

    return gr.Grid(~np.outer(blocked(height, tall), blocked(width, wide)))


def ceiling(scenario: gr.Scenario, runs: int) -> float:
    """The throughput on the same tasks if each robot took shortest ways, and met nobody."""
    worlds = Worlds(setup_of(scenario).work(), None)
    goals = 0
    hops = lru_cache(1000)(lambda goal: hops_to(worlds.motion.next_node, goal))
    for seed in range(runs):
        worlds.seeds.set([seed])
        worlds.reset(np.zeros(1, np.int64))
        own, clock = worlds.agents[0], np.zeros(scenario.num_agents, int)
        while (busy := np.flatnonzero(clock < FLEET_STEPS)).size:
            clock[busy] += [max(hops(own["goal"][i])[own["node"][i]], 1) for i in busy]
            goals += int((clock[busy] <= FLEET_STEPS).sum())
            own["node"] = own["goal"]
            own["arrived"] = 1
            rules.assign_next_goals(worlds.work.tasks, worlds.state)
    return goals / (runs * FLEET_STEPS)


def cases() -> Iterator[tuple[str, tuple[gr.Grid, int]]]:
    for name, shape in FLOORS.items():
        grid = floor_of(*shape)
        for share in SHARES:
            robots = round(share * len(grid.cells))
            yield f"{name}, {robots}", (grid, robots)


@table(
    "floor, robots | crisscross | designed | gain | ceiling",
    "0 for the design, and 0 to 9 for the runs",
    dict(cases()),
)
def crisscross(grid: gr.Grid, robots: int) -> Iterator[object]:
    scenario = gr.random_scenario(grid, robots, fleet=gr.Fleet())
    designed = gr.design_scenario(scenario, effort=0.2).costs
    lanes, ours = (
        gr.simulate(scenario, costs, runs=10).throughput
        for costs in (gr.crisscross(grid), designed)
    )
    yield from (f"{lanes:.2f}", f"{ours:.2f}", f"{ours / lanes - 1:+.1%}")
    yield f"{ceiling(scenario, 10):.2f}"
