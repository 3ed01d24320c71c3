"""Whole commands, from start to files, and the viewer on what they wrote."""

import json
import os
import shutil
import tempfile
import time
from pathlib import Path
from typing import Any

from harness import MAPS, SHARED, heading, measure, row, timed, verdict

WAREHOUSE, LARGE = MAPS / "warehouse-10-20-10-2-1.map", "warehouse-20-40-10-2-2"
# A label, the arguments, and the most seconds and MB to aim for. The first two start with no
# compiled kernels, as after an install.
COMMANDS = [
    ("`demo warehouse`, first run", ["demo", "warehouse", "--no-window"], 30, None),
    ("detours.toml, first run", ["design", SHARED / "scenarios/detours.toml"], 30, 1000),
    ("`demo warehouse`", ["demo", "warehouse", "--no-window"], 30, None),
    (f"{WAREHOUSE.stem}, 100 agents", ["design", WAREHOUSE, "--agents", 100], None, None),
    (f"{WAREHOUSE.stem}, 300 agents", ["design", WAREHOUSE, "--agents", 300], 60, 2000),
    ("Berlin_1_256, 50 agents", ["design", MAPS / "Berlin_1_256.map", "--agents", 50], None, None),
    (
        f"{LARGE}, 1,000 agents",
        ["design", MAPS / f"{LARGE}-10000agents-1.scen", "--agents", 1000],
        300,
        2000,
    ),
]
COUNT_FRAMES = """async () => {
  await document.querySelector(".gridroute-player").ready;
  let frames = 0;
  for (const end = performance.now() + 3000; performance.now() < end; frames++) {
    await new Promise(requestAnimationFrame);
  }
  return frames / 3;
}"""
MOST_LEFT = {0: 0, 2: 0, 4: 3, 6: 30}  # collisions, by place in COMMANDS


def command(words: list[str], cache: str | None) -> dict[str, Any]:
    if cache:
        os.environ["NUMBA_CACHE_DIR"] = cache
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


def main() -> None:
    heading("command", "seconds", "peak MB", "collisions", "extra length", "Nash gap", "target")
    with tempfile.TemporaryDirectory() as scratch:
        for k, (label, words, seconds, memory) in enumerate(COMMANDS):
            out, cache = Path(scratch, str(k)), f"{scratch}/cache{k}" if k < 2 else None
            own = measure(command, [*map(str, words), "--out", str(out)], cache)
            report = json.loads((out / "report.json").read_text())
            change = " → ".join(
                f"{report[side]['collisions']:,.0f}" for side in ("before", "after")
            )
            met = seconds and own["seconds"] < seconds and own["peak"] < (memory or 1e9)
            aim = f"{seconds} s" + (f", {memory // 1000} GB" if memory else "")
            if k in MOST_LEFT:
                aim = f"{aim}, ≤ {MOST_LEFT[k]}"
                met = met and report["after"]["collisions"] <= MOST_LEFT[k]
            target = seconds and verdict(aim, met)
            outcome = change, f"{report['extra_length']:.1%}", f"{report['after']['nash_gap']:.0e}"
            row(label, f"{own['seconds']:.0f}", own["peak"], *outcome, target or "")
        heading("viewer, drawing at 1400×860", "frames a second", "redraw after a zoom", "target")
        for k in (3, 6):
            own = measure(frames, f"{scratch}/{k}")
            target = verdict("30", own["rate"] >= 30) if k == 3 else ""
            row(COMMANDS[k][0], f"{own['rate']:.0f}", f"{own['redraw']:.2f} s", target)
    player()


def player() -> None:
    """The page of 1,000 robots for 1,000 steps, in headless Chromium with no graphics card."""
    from playwright.sync_api import sync_playwright

    import gridroute_env

    heading("player", "MB", "frames a second", "target")
    with tempfile.TemporaryDirectory() as scratch, sync_playwright() as driver:
        file = Path(scratch, "run.html")
        gridroute_env.export(gridroute_env.simulate(WAREHOUSE, fleet=1000, runs=1), file)
        page = driver.chromium.launch(executable_path=shutil.which("chromium")).new_page()
        page.goto(file.as_uri())
        size, rate = file.stat().st_size / 1e6, page.evaluate(COUNT_FRAMES)
    met = verdict("3 MB, 30", size <= 3 and rate >= 30)
    row(f"{WAREHOUSE.stem}, 1,000 robots, 1,000 steps", f"{size:.2f}", f"{rate:.0f}", met)
