"""The player with 1,000 robots and 1,000 steps: the size of its page, and its frame rate."""

import shutil
import tempfile
from pathlib import Path
from typing import Any

from playwright.sync_api import sync_playwright

import gridroute_env as gr

from harness import MAPS, heading, row, verdict

FRAMES = 240
PLAYER = "document.querySelector('.gridroute-player')"
FOLLOW = f"{PLAYER}.playback.follow(0); {PLAYER}.playback.zoomBy(2)"
PLAY = f"""async () => {{
  const started = performance.now();
  for (let frame = 0; frame < {FRAMES}; frame++) await new Promise(requestAnimationFrame);
  return performance.now() - started;
}}"""


def played(browser: Any, page: Any) -> tuple[float, float]:
    """Frames a second, and the milliseconds that all of Chromium's processes spend on a frame."""
    session = browser.new_browser_cdp_session()

    def seconds() -> float:
        processes = session.send("SystemInfo.getProcessInfo")["processInfo"]
        return sum(process["cpuTime"] for process in processes)

    page.wait_for_timeout(1500)
    before = seconds()
    milliseconds = page.evaluate(PLAY)
    return 1000 * FRAMES / milliseconds, 1000 * (seconds() - before) / FRAMES


def main() -> None:
    heading("map", "panels", "page, MB", "view", "frames a second", "CPU ms a frame", "target")
    with tempfile.TemporaryDirectory() as scratch, sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=shutil.which("chromium"))
        for name in ("empty-48-48", "den312d"):
            scenario = gr.load_scenario(MAPS / f"{name}.map", fleet=1000)
            runs = {
                "flat": gr.simulate(scenario, runs=1),
                "crisscross": gr.simulate(scenario, gr.crisscross(scenario.grid), runs=1),
                "live": gr.simulate(scenario, live=True, runs=1),
            }
            for titles in (["flat", "crisscross"], list(runs)):
                file = Path(scratch, "page.html")
                gr.export({title: runs[title] for title in titles}, file)
                size = file.stat().st_size / 1e6
                page = browser.new_page(viewport={"width": 1400, "height": 900})
                page.goto(file.as_uri())
                page.locator(".map").last.scroll_into_view_if_needed()
                for view, script in (("whole", "0"), ("following", FOLLOW)):
                    page.evaluate(script)
                    rate, work = played(browser, page)
                    target = verdict("5 MB, 30 a second", size < 5 and rate >= 30)
                    figures = f"{size:.1f}", view, f"{rate:.0f}", f"{work:.0f}"
                    row(name, ", ".join(titles), *figures, target)
                page.close()
