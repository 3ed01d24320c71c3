"""One-way rules beside designed prices, on crowded floors with aisles."""

import time
from collections.abc import Callable, Iterator

import gridroute_env as gr

from harness import table


def generated(kind: str, rows: int, columns: int, robots: int) -> Callable[[], gr.Scenario]:
    return lambda: gr.random_scenario(gr.generate_map(kind, rows, columns), robots, fleet=robots)


FLOORS = {
    "`fleet`, 260": lambda: gr.load_scenario("fleet"),
    "warehouse 21×31, 250": generated("warehouse", 21, 31, 250),
    "`turning`, 200 that turn": lambda: gr.load_scenario("turning"),
    "warehouse 15×45, 220": generated("warehouse", 15, 45, 220),
}


def prepare() -> None:
    gr.design_scenario("turning", effort=0.01, one_way=True)


@table(
    "floor, robots | planner | no rules | rules | prices | share of the gain | seconds",
    "0 for the design, and 0 and up for the runs",
    {label: (floor,) for label, floor in FLOORS.items()},
)
def floors(floor: Callable[[], gr.Scenario]) -> Iterator[object]:
    started = time.perf_counter()
    design = gr.design_scenario(floor(), one_way=True)
    seconds = time.perf_counter() - started
    report = design.report
    yield f"`{report['after']['policy']}`"
    for column in ("before", "after", "fixed"):
        low, high = report[column]["throughput_interval"]
        yield f"{(low + high) / 2:.2f} ± {(high - low) / 2:.2f}"
    yield from (f"{report['share_of_gain']:.0%}", f"{seconds:.0f}")
