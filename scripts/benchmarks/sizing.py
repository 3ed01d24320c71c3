"""The work of `gridroute size` on floors of about 1,000 free cells."""

import tempfile
import time
from collections.abc import Iterator

import numpy as np

import gridroute_env as gr

from harness import measure, table

# The kind of map, its size, the target, and the fleet's fields. Stations lie along the last row.
CASES = {
    "warehouse, any goal": ("warehouse", (33, 49), 6.0, {}),
    "warehouse, 12 stations with dwell 5": ("warehouse", (33, 49), 3.0, {"dwell": [0, 5]}),
    "warehouse, robots that turn": ("warehouse", (33, 49), 3.0, {"turning": True}),
    "rooms": ("rooms", (35, 35), 12.0, {}),
}


def sized(case: str) -> dict[str, object]:
    """The whole of the command's work, with its pictures."""
    kind, shape, target, fields = CASES[case]
    grid = gr.generate_map(kind, *shape)
    if "dwell" in fields:
        last_row = grid.cells[:, 0] == shape[0] - 1
        stations = grid.cells[last_row][np.arange(12) * 4 + 2]
        fields = {**fields, "stops": [grid.cells[~last_row], stations]}
    scenario = gr.random_scenario(grid, 1, name=kind, fleet=gr.Fleet(**fields))
    started = time.process_time()
    with tempfile.TemporaryDirectory() as folder:
        sizing = gr.size(scenario, target, folder)
        gr.write_results(sizing, folder)
    return {"seconds": time.process_time() - started, **sizing.report}


@table(
    "floor | planner | target, goals a step | robots | under flat prices | limit | sizes tried"
    " | seconds",
    "0",
    {case: (case,) for case in CASES},
)
def floors(case: str) -> Iterator[object]:
    found = measure(sized, case)
    yield from (f"`{found['settings']['policy']}`", f"{found['target']:g}")
    yield from (found[key] or "out of reach" for key in ("robots", "robots_flat"))
    yield from (found["limit"], len(found["sizes"]), f"{found['seconds']:.0f}")
