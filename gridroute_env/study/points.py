"""One size of fleet under flat and under designed prices, measured over the long run."""

from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from designer import Costs, InputError
from gridroute_env.control.setup import setup_of
from gridroute_env.runs.simulation import Simulation, simulation_of
from gridroute_env.runs.simulator import live_work
from gridroute_env.runs.statistics import Estimate
from gridroute_env.scenarios.fleet import FLEET_STEPS
from gridroute_env.scenarios.scenario import Scenario
from gridroute_env.study.ceilings import Ceilings
from gridroute_env.study.design import Design
from gridroute_env.study.sweep_table import Row

_WORK = 1e7  # In steps of one robot, for each size and kind of prices.
_GOALS = 50  # For each robot in a run, so that queues have formed in its first fifth.
_PERIODS = 20  # Of the longest dwell, and of hotspots, in a run.
_FOR_LOCK_UPS = 10_000  # Steps, where the work allows. Short runs hide them.
_LONGEST = 5_000_000
_DIGITS = 5  # A fleet that meets its target exactly must not miss it by a rounding error.


class Measured(NamedTuple):
    """Goals a step, with half of the 95% interval. `waits` is the share of time spent waiting."""

    mean: float
    spread: float
    waits: float
    locked_up: int
    runs: int
    steps: int = FLEET_STEPS
    collapsed: int = 0
    starved: int = 0

    def figures(self) -> dict[str, Any]:
        """For report.json."""
        others = {name: getattr(self, name) for name in self._fields[2:]}
        return Estimate(self.mean, self.spread).named("throughput") | others

    def __str__(self) -> str:
        return str(Estimate(self.mean, self.spread))


class Point(NamedTuple):
    """One size of fleet, under both kinds of prices."""

    robots: int
    flat: Measured
    designed: Measured


def sustained(measured: Measured, robots: int, ceilings: Ceilings) -> float:
    """The goals a step to count on: none if a run locked up, and none beyond an exact ceiling."""
    if measured.locked_up:
        return 0.0
    return min(measured.mean, ceilings.of(robots) * (1 + 1e-9)) if ceilings.exact else measured.mean


def least_steps(scenario: Scenario, ceilings: Ceilings) -> int:
    """The length of a run that shows the long run of this fleet."""
    tasks = scenario.layout.tasks
    goal_to_goal = scenario.num_agents / ceilings.of(scenario.num_agents)
    period = max(int(tasks.entries["dwell"].max()), tasks.hotspots[2])
    steps = max(_GOALS * goal_to_goal, _PERIODS * period, FLEET_STEPS)
    if steps > _LONGEST:
        raise InputError(
            f"this fleet would need runs of {steps:,.0f} steps, and the most is {_LONGEST:,}; "
            "shorten the dwell, the delay or the period of the hotspots"
        )
    return int(np.ceil(steps / 100) * 100)


def flat_and_designed(design: Design, ceilings: Ceilings) -> tuple[Simulation, Simulation]:
    """The runs of one size. Slow planners get fewer, as they come up for every size."""
    setup = setup_of(design)
    scenario = setup.scenario
    step_work = setup.planner.step_work(scenario.num_agents) + live_work(scenario, setup.live)
    affordable = _WORK / step_work
    steps = max(
        least_steps(scenario, ceilings), min(int(affordable / 8) // 1000 * 1000, _FOR_LOCK_UPS)
    )
    runs = int(np.clip(affordable // steps, 4, 20))
    flat = replace(setup, costs=Costs(scenario.unit), live=None)
    return simulation_of(flat, steps, runs, design.seed), simulation_of(
        setup, steps, runs, design.seed
    )


def point_of(robots: int, row: Row, table: Path) -> Point:
    """The point in a row of a sweep's `table`."""

    def measured(side: str) -> Measured:
        def count(name: str) -> int:
            return int(float(row[name]))

        return Measured(
            mean=float(f"{float(row[f'{side}_settled']):.{_DIGITS}g}"),
            spread=float(row[f"{side}_settled_spread"]),
            waits=float(row[f"{side}_waits"]),
            **{name: count(name) for name in ("runs", "steps")},
            **{name: count(f"{side}_{name}") for name in ("locked_up", "collapsed", "starved")},
        )

    try:
        flat = measured("flat" if row["flat_throughput"] else "before")
        return Point(robots, flat, measured("after"))
    except ValueError:
        raise InputError(
            f"{table}: the row for {robots} robots lacks a figure; delete it"
        ) from None
