"""Whole commands, from start to files, and the viewer on what they wrote."""

import json
import os
import tempfile
import time
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from typing import Any

from harness import MAPS, SHARED, measure, table, timed

WAREHOUSE, LARGE = MAPS / "warehouse-10-20-10-2-1.map", "warehouse-20-40-10-2-2"
# A first run starts with no compiled kernels, as after an install.
COMMANDS = {
    "`demo warehouse`, first run": ["demo", "warehouse", "--no-window"],
    "detours.toml, first run": ["design", SHARED / "scenarios/detours.toml"],
    "`demo warehouse`": ["demo", "warehouse", "--no-window"],
    f"{WAREHOUSE.stem}, 100 agents": ["design", WAREHOUSE, "--agents", 100],
    f"{WAREHOUSE.stem}, 300 agents": ["design", WAREHOUSE, "--agents", 300],
    "Berlin_1_256, 50 agents": ["design", MAPS / "Berlin_1_256.map", "--agents", 50],
    f"{LARGE}, 1,000 agents": ["design", MAPS / f"{LARGE}-10000agents-1.scen", "--agents", 1000],
}


def command(words: list[str], kernels: str | None) -> dict[str, Any]:
    if kernels:
        os.environ["NUMBA_CACHE_DIR"] = kernels
    started = time.perf_counter()
    from gridroute_env.cli.main import main

    assert main(words) in (0, 1)
    return {"seconds": time.perf_counter() - started}


def frames(folder: str) -> dict[str, Any]:
    """Drawing at 1400×860 while the episode plays, and the pause after a zoom."""
    import gridroute_env
    from gridroute_env.windows.viewer import Viewer

    viewer, size = Viewer(gridroute_env.load_design(folder)), (1400, 860)
    viewer.draw(size)
    viewer.time = viewer.steps / 2
    seconds = timed(lambda: viewer.advance(1 / 60).draw(size))[0]
    return {"rate": 1 / seconds, "redraw": viewer.stage.still_seconds}


@cache
def ran(label: str) -> tuple[dict[str, Any], tempfile.TemporaryDirectory[str]]:
    """What a command took, and the folder of its results, which lasts for the viewer's table."""
    out = tempfile.TemporaryDirectory()
    with tempfile.TemporaryDirectory() as empty:
        kernels = empty if label.endswith("first run") else None
        return measure(command, [*map(str, COMMANDS[label]), "--out", out.name], kernels), out


@table(
    "command | seconds | peak MB | collisions | extra length | Nash gap",
    "0",
    {label: (label,) for label in COMMANDS},
)
def commands(label: str) -> Iterator[object]:
    own, out = ran(label)
    report = json.loads(Path(out.name, "report.json").read_text())
    yield from (f"{own['seconds']:.0f}", own["peak"])
    yield " → ".join(f"{report[side]['collisions']:,.0f}" for side in ("before", "after"))
    yield from (f"{report['extra_length']:.1%}", f"{report['after']['nash_gap']:.0e}")


@table(
    "viewer, drawing at 1400×860 | frames a second | seconds to redraw after a zoom",
    "0",
    {label: (label,) for label in (f"{WAREHOUSE.stem}, 100 agents", f"{LARGE}, 1,000 agents")},
)
def viewer(label: str) -> Iterator[object]:
    own = measure(frames, ran(label)[1].name)
    yield from (f"{own['rate']:.0f}", f"{own['redraw']:.2f}")
