"""Live prices under the plain rule: with no design, designed, and as the floor grows."""

import time
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

import gridroute_env as gr
from gridroute_env.control.setup import setup_of
from gridroute_env.runs.simulator import Simulator
from gridroute_env.runs.statistics import paired

from harness import GGO, measure, table
from verdicts import verdict


class Floor(NamedTuple):
    robots: int
    guided_pibt: float  # The best of three configurations of the authors' code.
    published: float  # GGO's best, for fixed prices.


FLOORS = {
    "warehouse-33-36": Floor(400, 5.85, 7.64),
    "empty-48-48": Floor(1000, 23.81, 25.98),
    "room-64-64-8": Floor(1500, 3.15, 3.13),
    "den312d": Floor(1200, 3.77, 4.98),
}
CASES = {f"{name}, {floor.robots:,}": (name,) for name, floor in FLOORS.items()}
RUNS, SEEDS = 20, "0 for the designs, and 0 to 19 for the runs"


def prepare() -> None:
    gr.simulate("fleet", policy="plain", live=True, steps=1, runs=1)
    gr.design_scenario("fleet", fleet=20, policy="plain", effort=0.001)


def fleet_on(name: str, hotspots: gr.Hotspots | None = None) -> gr.Scenario:
    scenario = gr.load_scenario(GGO / f"{name}.json", fleet=FLOORS[name].robots)
    assert scenario.fleet
    return replace(scenario, fleet=replace(scenario.fleet, hotspots=hotspots))


@table("map, robots | flat | Guided PIBT | live | verdict | seconds a run", "0 to 19", CASES)
def undesigned(name: str) -> Iterator[object]:
    scenario, peer = fleet_on(name), FLOORS[name].guided_pibt
    yield gr.simulate(scenario, policy="plain", runs=RUNS).figures.throughput
    started = time.process_time()
    live = gr.simulate(scenario, policy="plain", runs=RUNS, live=True).figures.throughput
    seconds = (time.process_time() - started) / RUNS
    yield from (peer, live, verdict(peer, live.interval), f"{seconds:.1f}")


def designed(scenario: gr.Scenario) -> tuple[gr.Simulation, gr.Simulation, float]:
    """Fresh runs of the fixed design and of the live one, and the seconds of one core for both."""
    started = time.process_time()
    design = gr.design_scenario(scenario, policy="plain", live=True)
    seconds = time.process_time() - started
    fixed = gr.simulate(design, design.fixed_costs, live=False, runs=RUNS)
    return fixed, gr.simulate(design, runs=RUNS), seconds


@table("map, robots | flat | fixed design | live design | live over fixed | seconds", SEEDS, CASES)
def moving(name: str) -> Iterator[object]:
    scenario = fleet_on(name, gr.Hotspots(count=3, width=5, every=200))
    flat = gr.simulate(scenario, policy="plain", runs=RUNS)
    fixed, live, seconds = designed(scenario)
    gain, spread = paired(live.throughputs, fixed.throughputs).gain
    yield from (made.figures.throughput for made in (flat, fixed, live))
    yield from (f"{1 + gain:.2f}× ± {spread:.2f}", f"{seconds:.0f}")


@table(
    "map, robots | published | fixed design | live design | live over published | verdict"
    " | seconds",
    SEEDS,
    CASES,
)
def even(name: str) -> Iterator[object]:
    fixed, live, seconds = designed(fleet_on(name))
    published, ours = FLOORS[name].published, live.figures.throughput
    yield from (published, fixed.figures.throughput, ours, f"{ours.mean / published - 1:+.1%}")
    yield from (verdict(published, ours.interval), f"{seconds:.0f}")


def stepping(side: int, robots: int, live: bool) -> dict[str, float]:
    """The seconds to start a run on an empty floor, and those of each of its first steps."""
    grid = gr.Grid(np.ones((side, side), bool))
    weights = gr.Live() if live else None
    gr.simulate("fleet", policy="plain", live=live, steps=1, runs=1)  # Loads the kernels.
    scenario = gr.random_scenario(grid, robots, fleet=gr.Fleet())
    simulator = Simulator(setup_of(scenario, policy="plain", live=weights))
    times = [time.process_time()]

    def note(steps: int) -> None:
        times.append(time.process_time())
        done.append(steps)

    done: list[int] = []
    simulator.run(0, 60, watch=note)
    step = (times[-1] - times[1]) / sum(done[1:])
    return {"start": max(times[1] - times[0] - step * done[0], 0), "step": step}


@table(
    "empty floor | seconds to start | ms a step | with fixed prices | peak MB",
    "0",
    {
        f"{side**2:,} cells, {robots:,} robots": (side, robots)
        for side, robots in ((48, 1000), (152, 1000), (152, 10_000))
    },
)
def growth(side: int, robots: int) -> Iterator[object]:
    live, fixed = (measure(stepping, side, robots, on) for on in (True, False))
    yield f"{live['start']:.2f}"
    yield from (f"{1e3 * own['step']:.1f}" for own in (live, fixed))
    yield live["peak"]
