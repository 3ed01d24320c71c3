"""A robot that stands in an aisle for good, beside the floor with a wall in its place."""

from dataclasses import replace
from typing import Any

import numpy as np

import gridroute_env as gr

from harness import table

STEPS, RUNS = 3000, 3
FLOORS = {
    "warehouse 21×31, 60": (21, 31, 60, "yielding", False),
    "warehouse 21×31, 200": (21, 31, 200, "yielding", False),
    "warehouse 15×45, 100 that turn": (15, 45, 100, "lookahead@8", True),
}


def floors(rows: int, columns: int, robots: int, turning: bool) -> tuple[gr.Scenario, gr.Scenario]:
    """With robot 0 in the middle of an aisle, and with a wall there and one robot fewer."""
    whole = gr.generate_map("warehouse", rows, columns)
    free = whole.free.copy()
    in_aisle = np.argwhere(free[1:-1] & ~free[:-2] & ~free[2:]) + (1, 0)
    dead = in_aisle[len(in_aisle) // 2]
    free[*dead] = False
    cells = np.argwhere(free)
    others = np.random.default_rng(0).permutation(cells)[: robots - 1]
    starts = np.vstack([dead, others])
    fleet = gr.Fleet(stops=[cells], fixed_starts=True, turning=turning)
    return gr.Scenario(whole, starts, starts, fleet=fleet), gr.Scenario(
        gr.Grid(free), others, others, fleet=fleet
    )


@table(
    "floor, robots | planner | with a wall | broken down | share | unannounced | its share",
    "0 to 2",
    FLOORS,
)
def dead_robot(rows: int, columns: int, robots: int, policy: str, turning: bool) -> list[str]:
    floor, walled = floors(rows, columns, robots, turning)
    planner = gr.planner(policy)

    def disobeyed(state: gr.State) -> Any:
        actions = planner(state)
        actions[0] = 0
        return actions

    cases = (
        (walled, policy),
        (replace(floor, incidents=[gr.Incident(robot=0)]), policy),
        (floor, disobeyed),
    )
    wall, *others = (
        gr.simulate(scenario, policy=own, steps=STEPS, runs=RUNS).throughput
        for scenario, own in cases
    )
    cells = [text for one in others for text in (f"{one:.2f}", f"{one / wall:.0%}")]
    return [f"`{policy}`", f"{wall:.2f}", *cells]
