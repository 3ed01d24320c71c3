"""Orders in time: service times, the dispatcher's speed, and a day of a large floor."""

import time
from collections.abc import Iterator
from contextlib import closing
from dataclasses import replace
from typing import Any

import numpy as np

import gridroute_env as gr
from gridroute_env.control.setup import setup_of
from gridroute_env.runs.simulator import Simulator

from harness import MAPS, SHARED, mean_and_range, table

MAPD = SHARED / "data/mapd"
# By tasks a step, the best of RMCA and LNS-(w)PBS in Xu et al., IROS 2022, Table II.
PUBLISHED = {"0.2": 22.37, "0.5": 22.44, "1": 23.01, "2": 28.30, "5": 70.31, "10": 88.75}
PLANNER = "lookahead@10"


def kiva(lines: Any) -> gr.Scenario:
    """The warehouse of Ma et al. `lines` is (k, 3) each task's step, pickup and delivery."""
    marks = np.array([list(row) for row in (MAPD / "kiva-50.map").read_text().split()[4:]])
    places, starts = np.argwhere(marks == "e"), np.argwhere(marks == "r")
    orders = np.hstack([places[lines[:, 1]], places[lines[:, 2]]])
    fleet = gr.Fleet(orders=orders, times=lines[:, 0], release="log", fixed_starts=True)
    return gr.Scenario(gr.Grid(marks != "@"), starts, starts, name="kiva", fleet=fleet)


def mean_service(scenario: gr.Scenario, costs: Any = None, **options: Any) -> tuple[float, float]:
    """Of one run with the seed 0, and the milliseconds of CPU time for a step."""
    started = time.process_time()
    report = gr.simulate(scenario, costs, runs=1, **options).report
    if report["orders_unfinished"]:
        raise RuntimeError("the run ended before its tasks were done")
    return report["service_time"]["mean"], 1000 * (time.process_time() - started) / report["steps"]


def prepare() -> None:
    hall = gr.random_scenario(gr.Grid("....\n...."), 2, fleet=gr.Fleet(release=0.1))
    for policy in ("yielding", PLANNER):
        gr.simulate(hall, policy=policy, runs=1)


@table(
    "tasks a step | best published | nearest | match | match, designed prices | best ÷ ours | "
    "ms a step",
    "0, on each of the rate's three files",
    {rate: (rate,) for rate in PUBLISHED},
    geometric_mean="best ÷ ours",
)
def service(rate: str) -> Iterator[object]:
    files = [kiva(np.loadtxt(MAPD / f"{rate}-{k}.task", int, skiprows=1)) for k in range(3)]
    nearest = [mean_service(one, policy=PLANNER, dispatch="nearest")[0] for one in files]
    matched, paces = zip(*(mean_service(one, policy=PLANNER) for one in files), strict=True)
    design = gr.design_scenario(files[0], policy=PLANNER, effort=0.2)
    priced = [mean_service(one, design.costs, policy=PLANNER)[0] for one in files]
    yield from (f"{PUBLISHED[rate]:.2f}", f"{np.mean(nearest):.2f}", mean_and_range(matched))
    yield from (f"{np.mean(priced):.2f}", f"{PUBLISHED[rate] / np.mean(matched):.3f}")
    yield f"{np.mean(paces):.1f}"


@table(
    "robots | tasks a step | tasks that wait at the end | ms a step | slowest step, ms",
    "0",
    {
        "200, keeping up": (200, 0.6),
        "2,000, keeping up": (2000, 6.0),
        "200, overloaded": (200, 2.0),
        "2,000, overloaded": (2000, 20.0),
    },
)
def dispatcher(robots: int, rate: float) -> Iterator[object]:
    """The dispatcher's own time in 1,000 steps, with its searches for ways."""
    grid = gr.load_floor(MAPS / "warehouse-20-40-10-2-2.map").grid
    scenario = gr.random_scenario(grid, robots, fleet=_any_to_any(grid, rate))
    with closing(Simulator(setup_of(scenario))) as simulator:
        simulator.run(0, 1)
        worlds, desk = simulator.worlds, simulator.work.desks[0]
        serve, seconds = desk.serve, []

        def timed_serve() -> None:
            started = time.process_time()
            serve()
            seconds.append(time.process_time() - started)

        desk.serve = timed_serve  # type: ignore[method-assign]
        for _ in range(1000):
            worlds.step(simulator.driver.actions())
        waiting = int((desk.released()["opened"] < 0).sum())
    yield from (
        f"{rate:g}",
        waiting,
        f"{1000 * np.mean(seconds):.1f}",
        f"{1000 * max(seconds):.0f}",
    )


def _any_to_any(grid: gr.Grid, rate: float) -> gr.Fleet:
    return gr.Fleet(stops=[grid.cells, grid.cells], release=rate)


def day() -> gr.Scenario:
    """20,000 lines in ten hours with a peak at noon, from any shelf to any of 24 stations."""
    rng = np.random.default_rng(0)
    grid = gr.generate_map("warehouse", 45, 71)
    rows, columns = grid.shape
    shelves = grid.cells[(grid.cells[:, 1] > 4) & (grid.cells[:, 1] < columns - 5)]
    stations = [(row, column) for row in range(0, rows, 4) for column in (0, columns - 1)]
    order_of = np.sort(rng.integers(9000, size=20_000))
    hours = np.where(rng.random(9000) < 0.15, rng.normal(12.5, 0.8, 9000), rng.uniform(8, 18, 9000))
    fleet = gr.Fleet(
        orders=np.hstack([rng.choice(shelves, 20_000), np.tile(stations[0], (20_000, 1))]),
        stations=[stations],
        station_of=np.zeros(20_000, int),
        order_ids=order_of,
        times=3600 * hours[order_of],
        by_clock=True,
        release="log",
        dwell=[4, 6],
    )
    return gr.random_scenario(grid, 100, name="day", fleet=fleet)


@table("work | answer | seconds", "0 and up", {"simulate": (False,), "size": (True,)})
def a_day(is_sizing: bool) -> Iterator[object]:
    scenario = replace(day(), units=gr.Units(step_seconds=0.7))
    started = time.perf_counter()
    if is_sizing:
        yield f"{gr.size(scenario, within='5min').robots} robots"
    else:
        report = gr.simulate(scenario).report
        yield f"{report['steps']:,} steps, in {report['runs']} run{'s' * (report['runs'] > 1)}"
    yield f"{time.perf_counter() - started:.0f}"
