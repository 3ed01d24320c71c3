"""Live prices under the plain rule: with no design, designed, and as the floor grows.

Run by itself, it takes the names of some tables, and a lower --effort or fewer --runs.
"""

import argparse
import time
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

import gridroute_env as gr
from gridroute_env.control.setup import setup_of
from gridroute_env.runs.simulator import Simulator
from gridroute_env.runs.statistics import paired

from harness import GGO, heading, measure, row, verdict


class Floor(NamedTuple):
    robots: int
    guided_pibt: float  # The best of three configurations of the authors' code.
    published: float  # GGO's best, for fixed prices.
    least: float  # With no design.
    least_gain: float | None  # Of a live design over a fixed one, under moving demand.


FLOORS = {
    "warehouse-33-36": Floor(400, 5.85, 7.64, 8.3, 1.10),
    "empty-48-48": Floor(1000, 23.81, 25.98, 25.5, 1.15),
    "room-64-64-8": Floor(1500, 3.15, 3.13, 3.15, 1.15),
    "den312d": Floor(1200, 3.77, 4.98, 4.2, None),
}
MOVING_AIM, EVEN_AIM = 1.31, 1.15
RUN_SECONDS, DESIGN_SECONDS = 10, 1200  # Of one core.


def fleet_on(name: str, hotspots: gr.Hotspots | None = None) -> gr.Scenario:
    scenario = gr.load_scenario(GGO / f"{name}.json", fleet=FLOORS[name].robots)
    assert scenario.fleet
    return replace(scenario, fleet=replace(scenario.fleet, hotspots=hotspots))


def label(name: str) -> str:
    return f"{name}, {FLOORS[name].robots:,}"


def undesigned(maps: list[str], effort: float, runs: int) -> None:
    heading("even demand", "Guided PIBT", "flat", "live, no design", "seconds a run", "target")
    for name in maps:
        floor, scenario = FLOORS[name], fleet_on(name)
        flat = gr.simulate(scenario, policy="plain", runs=runs)
        started = time.process_time()
        live = gr.simulate(scenario, policy="plain", runs=runs, live=True)
        seconds = (time.process_time() - started) / runs
        met = live.throughput >= floor.least and seconds <= RUN_SECONDS
        figures = (made.figures.throughput for made in (flat, live))
        target = verdict(f"{floor.least}, {RUN_SECONDS} s", met)
        row(label(name), floor.guided_pibt, *figures, f"{seconds:.1f}", target)


def designed(scenario: gr.Scenario, effort: float, runs: int) -> tuple[Any, Any, float]:
    """Fresh runs of the fixed design and of the live one, and the seconds of one core for both."""
    started = time.process_time()
    design = gr.design_scenario(scenario, policy="plain", live=True, effort=effort)
    seconds = time.process_time() - started
    fixed = gr.simulate(design, design.fixed_costs, live=False, runs=runs)
    return fixed, gr.simulate(design, runs=runs), seconds


def moving(maps: list[str], effort: float, runs: int) -> None:
    columns = "flat", "fixed design", "live design", "over fixed", "seconds to design"
    heading("moving demand", *columns, "target", "aim")
    for name in maps:
        scenario = fleet_on(name, gr.Hotspots(count=3, width=5, every=200))
        flat = gr.simulate(scenario, policy="plain", runs=runs)
        fixed, live, seconds = designed(scenario, effort, runs)
        gain, spread = paired(live.throughputs, fixed.throughputs).gain
        ratio = 1 + gain
        least = FLOORS[name].least_gain
        target = f"{least:.2f}×, {DESIGN_SECONDS:,} s" if least else f"{DESIGN_SECONDS:,} s"
        row(
            label(name),
            *(made.figures.throughput for made in (flat, fixed, live)),
            f"{ratio:.2f}× ± {spread:.2f}",
            f"{seconds:.0f}",
            verdict(target, ratio >= (least or 0) and seconds <= DESIGN_SECONDS),
            verdict(f"{MOVING_AIM}×", ratio >= MOVING_AIM),
        )


def even(maps: list[str], effort: float, runs: int) -> None:
    columns = "published", "fixed design", "live design", "over published", "seconds to design"
    heading("even demand", *columns, "aim")
    for name in maps:
        fixed, live, seconds = designed(fleet_on(name), effort, runs)
        published = FLOORS[name].published
        ratio = live.throughput / published
        figures = (made.figures.throughput for made in (fixed, live))
        aim = verdict(f"{EVEN_AIM - 1:+.0%}", ratio >= EVEN_AIM)
        row(label(name), published, *figures, f"{ratio - 1:+.1%}", f"{seconds:.0f}", aim)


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


def growth(maps: list[str], effort: float, runs: int) -> None:
    heading("empty floor", "seconds to start", "ms a step", "peak MB", "ms a step, fixed prices")
    for side, robots in ((48, 1000), (152, 1000), (152, 10_000)):
        live, fixed = (measure(stepping, side, robots, on) for on in (True, False))
        figures = f"{live['start']:.2f}", f"{1e3 * live['step']:.1f}", live["peak"]
        row(f"{side**2:,} cells, {robots:,} robots", *figures, f"{1e3 * fixed['step']:.1f}")


TABLES = {table.__name__: table for table in (undesigned, moving, even, growth)}


def main(tables: Any = TABLES, maps: Any = FLOORS, effort: float = 1.0, runs: int = 20) -> None:
    gr.simulate("fleet", policy="plain", live=True, steps=1, runs=1)  # Compiles the kernels.
    if {"moving", "even"} & set(tables):
        gr.design_scenario("fleet", fleet=20, policy="plain", effort=0.001)
    for name in tables:
        TABLES[name](list(maps), effort, runs)


if __name__ == "__main__":
    import live as itself  # Under its name, by which `measure` finds it.

    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--tables", nargs="+", choices=TABLES, default=TABLES)
    parser.add_argument("--maps", nargs="+", choices=FLOORS, default=FLOORS)
    parser.add_argument("--effort", type=float, default=1.0)
    parser.add_argument("--runs", type=int, default=20)
    itself.main(**vars(parser.parse_args()))
