"""The player with 1,000 robots and 1,000 steps: the size of its page, and its frame rate."""

import shutil
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import gridroute_env as gr

from harness import MAPS, table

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


@table(
    "map: panels | page, MB | frames a second | CPU ms a frame | when following a robot",
    "0",
    {
        f"{name}: {', '.join(titles)}": (name, titles)
        for name in ("empty-48-48", "den312d")
        for titles in (("flat", "crisscross"), ("flat", "crisscross", "live"))
    },
)
def frames(name: str, titles: tuple[str, ...]) -> Iterator[object]:
    """The frame rate is the lower one of the two views."""
    from playwright.sync_api import sync_playwright

    scenario = gr.load_scenario(MAPS / f"{name}.map", fleet=1000)
    prices: dict[str, Any] = {
        "flat": {},
        "crisscross": {"costs": gr.crisscross(scenario.grid)},
        "live": {"live": True},
    }
    with tempfile.TemporaryDirectory() as scratch, sync_playwright() as driver:
        file = Path(scratch, "page.html")
        gr.export({title: gr.simulate(scenario, runs=1, **prices[title]) for title in titles}, file)
        size = file.stat().st_size / 1e6
        browser = driver.chromium.launch(executable_path=shutil.which("chromium"))
        page = browser.new_page(viewport={"width": 1400, "height": 900})
        page.goto(file.as_uri())
        page.locator(".map").last.scroll_into_view_if_needed()
        whole = played(browser, page)
        page.evaluate(FOLLOW)
        following = played(browser, page)
    yield f"{size:.1f}"
    yield from (f"{value:.0f}" for value in (min(whole[0], following[0]), whole[1], following[1]))
