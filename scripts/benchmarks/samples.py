"""Cheap seeded figures of each planner and design method, which the quick tests measure again.

When one moves, so may the tables that `AFFECTED` names for it. Other CPUs round sums and powers
otherwise, and a long search makes much of that. So planners get prices that are exact in binary,
searches are short, and a figure is a count or has few digits.
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

import gridroute_env as gr

from harness import table

STEPS = 300
# A hall under a forked bay and a straight one, whose ends are stations.
BAYS = """
####.#####.#
####...###.#
####.#####.#
............
............
............
............
"""

# By a word in a sample's label, the parts and tables whose figures rest on the same code. A
# change to fleets' designs or to live prices moves a sample of each planner that it touches.
AFFECTED = {
    "`plain`": "fleets effort live simulation release.unchanged",
    "`yielding`": "shelves floors sizing crowded.stations simulation controller learners player"
    " release.planners",
    "`lookahead": "league sillm crowded commands sizing controller.steps release.planners",
    "`paper`": "solvers",
    "`routes`": "scale",
    "`collisions`": "quality.collisions quality.cma_es scale growth",
    "`lanes`": "quality.lanes",
    "`total-cost`": "quality.total_cost",
}


def affected(label: str) -> list[str]:
    """What to measure again if this sample has moved."""
    lists = (names.split() for word, names in AFFECTED.items() if word in label)
    return list(dict.fromkeys(name for names in lists for name in names))


def warehouse(turning: bool = False) -> gr.Scenario:
    grid = gr.generate_map("warehouse", 9, 13)
    return gr.random_scenario(grid, 30, fleet=gr.Fleet(turning=turning))


def packed(turning: bool = False) -> gr.Scenario:
    """Robots on six of seven cells."""
    return gr.random_scenario(gr.Grid(np.ones((7, 8), bool)), 48, fleet=gr.Fleet(turning=turning))


def bays(turning: bool = False) -> gr.Scenario:
    grid = gr.Grid(np.array([[mark == "." for mark in row] for row in BAYS.split()]))
    stops = [grid.cells[-12:], [(0, 4), (1, 6), (0, 10)]]
    fleet = gr.Fleet(stops=stops, dwell=[0, 3], delay=0.1, turning=turning)
    return gr.random_scenario(grid, 10, fleet=fleet)


def counted(made: gr.Simulation) -> tuple[int, int]:
    """The goals and the moves of one run. Two runs may tie in one, but hardly in both."""
    moves = np.diff(made.rollout.positions, axis=0).any(axis=2).sum()
    return round(made.throughput * STEPS), int(moves)


@table(
    "planner | goals | moves",
    "0",
    {
        "`plain`": ("plain", warehouse),
        "`plain`, live prices": ("plain", warehouse, False, True),
        "`yielding`": ("yielding", warehouse),
        "`yielding`, live prices": ("yielding", warehouse, False, True),
        "`yielding`, bays with dwell and delays": ("yielding", bays),
        "`lookahead@10`": ("lookahead@10", warehouse),
        "`lookahead@10`, turning": ("lookahead@10", warehouse, True),
        "`lookahead@10`, turning, nearly full": ("lookahead@10", packed, True),
        "`lookahead@10`, bays with dwell and delays": ("lookahead@10", bays),
        "`lookahead`, turning, bays with dwell and delays": ("lookahead", bays, True),
    },
)
def planners(
    policy: str, floor: Any, turning: bool = False, live: bool = False
) -> Iterator[object]:
    scenario = floor(turning)
    costs = gr.crisscross(scenario.grid) if floor is warehouse else None
    yield from counted(gr.simulate(scenario, costs, policy=policy, live=live, steps=STEPS, runs=1))


@table(
    "design | goals | moves | mean price",
    "0",
    {
        "`throughput`, `plain`": ("plain",),
        "`throughput`, `plain`, live prices": ("plain", False, True),
        "`throughput`, `yielding`": ("yielding",),
        "`throughput`, `lookahead@2`, turning": ("lookahead@2", True),
    },
)
def fleet_designs(policy: str, turning: bool = False, live: bool = False) -> Iterator[object]:
    design = gr.design_scenario(warehouse(turning), policy=policy, live=live, effort=0.01)
    yield from counted(gr.simulate(design, steps=STEPS, runs=1))
    yield f"{np.mean(design.costs.b):.3f}"


def congested() -> gr.Scenario:
    return replace(gr.random_scenario(gr.Grid(np.ones((4, 4), bool)), 6), congestion=1)


def rooms() -> gr.Scenario:
    return gr.random_scenario(gr.generate_map("rooms", 12, 12), 12)


@table(
    "design | figure | before | after | mean price",
    "0",
    {
        "`paper`": ("paper-3x3", "on_route", {"method": "paper"}),
        "`routes`": ("paper-5x5", "on_route", {}),
        "`routes` by `least-change`": ("paper-3x3", "on_route", {"method": "least-change"}),
        "`collisions`": (rooms, "collisions", {"objective": "collisions"}),
        "`lanes`": (rooms, "opposing_traffic", {"objective": "lanes"}),
        "`total-cost`": (
            congested,
            "total_cost",
            {"objective": "total-cost", "max_iterations": 30},
        ),
    },
)
def trip_designs(source: Any, figure: str, settings: dict[str, Any]) -> Iterator[object]:
    design = gr.design_scenario(source() if callable(source) else source, **settings)
    yield f"`{figure}`"
    yield from (f"{design.report[side][figure]:.2f}" for side in ("before", "after"))
    yield f"{np.mean(design.costs.b):.4f}"
