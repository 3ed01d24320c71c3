"""The player, in real Chromium."""

import shutil
from dataclasses import replace

import numpy as np
import pytest

import gridroute_env as gr

pytestmark = pytest.mark.browser
PLAYER = "document.querySelector('.gridroute-player')"
# Where marks are put on the canvas that holds the agents, as the browser itself is told.
DRAWN = f"""() => {{
  const player = {PLAYER}, [panel] = player.panels, pen = panel.moving.getContext("2d"), found = [];
  pen.drawImage = (image, x, y, side) => found.push(panel.view.cell(x + side / 2, y + side / 2));
  player.draw();
  delete pen.drawImage;
  return found;
}}"""


@pytest.fixture(scope="module")
def browser():
    from playwright.sync_api import sync_playwright

    with sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=shutil.which("chromium"))


@pytest.fixture
def visit(browser, tmp_path):
    problems, contexts = [], []

    def opened(subject, **options):
        file = tmp_path / "page.html"
        file.write_text(subject, "utf-8") if isinstance(subject, str) else gr.export(subject, file)
        contexts.append(browser.new_context(reduced_motion="reduce", **options))
        page = contexts[-1].new_page()
        page.on("console", lambda message: problems.append(message.text))
        page.on("pageerror", problems.append)
        page.on(
            "request", lambda r: r.url.startswith(("file:", "data:", "blob:")) or problems.append(r)
        )
        page.goto(file.as_uri())
        if options.get("java_script_enabled", True):
            page.locator(".map").last.wait_for()
        return page

    yield opened
    for context in contexts:
        context.close()
    assert not problems


@pytest.fixture(scope="module")
def run(floor_design):
    return gr.simulate(floor_design, steps=60, runs=1).rollout


def state(page, name):
    return page.evaluate(f"{PLAYER}.{name}")


def pixel(page, cell):
    box, (x, y) = (
        page.locator(".map").first.bounding_box(),
        state(page, f"panels[0].view.place(...{list(cell)})"),
    )
    return box["x"] + x, box["y"] + y


def test_drawn_positions_are_those_of_the_recording(visit, run):
    page = visit(run)
    for step in (0, 17, 60):
        page.get_by_label("Step", exact=True).fill(str(step))
        assert np.array_equal(np.round(page.evaluate(DRAWN)[:30]), run.positions[step])
    assert f"{run.metrics['goals_reached']} goals" in page.locator(".counts").inner_text()


def test_buttons_and_keys(visit, run):
    page = visit([run, run])
    for label in ("Step forward", "Step forward", "Step back"):
        page.get_by_label(label).click()
    page.keyboard.press("ArrowRight")
    assert page.locator(".clock").inner_text() == "2 / 60"
    page.get_by_label("Speed").select_option("30")
    page.get_by_label("Play", exact=True).click()
    page.wait_for_function(f"{PLAYER}.time > 10")
    page.keyboard.press("Space")
    assert not state(page, "playing") and page.locator(".map").count() == 2
    page.keyboard.press("End")
    assert state(page, "time") == 60


def test_each_layer_changes_the_picture(visit, run):
    page = visit(run)
    page.keyboard.press("End")
    seen = {page.locator(".map").screenshot()}
    for name in ("routes", "traffic", "prices", "waiting", "agents"):
        page.get_by_role("button", name=name, exact=True).click()
        seen.add(page.locator(".map").screenshot())
    assert len(seen) == 6


def test_the_mouse_zooms_pans_follows_and_reads_prices(visit, run):
    page = visit(run)
    page.mouse.move(*pixel(page, (0, 3.4)))
    price = run.costs.b[run.scenario.grid.link((0, 3), (0, 4))]
    page.get_by_text(f"(0, 3) to (0, 4): price {price:.4g}").wait_for()
    page.mouse.click(*pixel(page, run.positions[0, 7].tolist()))
    assert state(page, "selected") == 7
    page.keyboard.press("Escape")
    page.mouse.move(*pixel(page, (4, 6)))
    page.mouse.wheel(0, -400)
    page.wait_for_function(f"{PLAYER}.zoom > 1")
    before = state(page, "centre")
    page.mouse.down()
    page.mouse.move(*pixel(page, (4, 7)), steps=3)
    page.mouse.up()
    assert state(page, "centre")[1] < before[1] - 0.5


def test_touch_on_a_phone(visit, run):
    page = visit(run, has_touch=True, is_mobile=True, viewport={"width": 380, "height": 800})
    assert page.evaluate("document.documentElement.scrollWidth") <= 380
    page.touchscreen.tap(*pixel(page, run.positions[0, 3].tolist()))
    assert state(page, "selected") == 3
    (x, y), session = pixel(page, (4, 6)), page.context.new_cdp_session(page)
    for kind, apart in (("touchStart", 20), ("touchMove", 40), ("touchMove", 80)):
        points = [{"x": x + side * apart, "y": y} for side in (-1, 1)]
        session.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": points})
    page.wait_for_function(f"{PLAYER}.zoom > 2")


def test_several_in_a_notebook_and_names_stay_text(visit, run, design3):
    name = "</script><img src=x onerror=alert(1)>'\" &amp;"
    named = replace(run, scenario=replace(run.scenario, name=name))
    page = visit(named._repr_html_() + design3._repr_html_())
    page.get_by_label("Step forward").last.click()
    assert page.locator(".clock").all_inner_texts() == ["0 / 60", "1 / 4"]
    assert page.locator("header strong").first.inner_text() == name


def test_without_scripts_there_is_a_still(visit, design3):
    page = visit(design3, java_script_enabled=False)
    assert page.locator(".gridroute-player img").bounding_box()["height"] > 200


def test_a_plans_faults_are_counted(visit, tmp_path):
    (tmp_path / "a.txt").write_text(
        "0:(0,0),(1,0),(3,0),\n1:(1,0),(0,0),(3,0),\n2:(1,0),(0,0),(2,1),\n"
    )
    page = visit(gr.load_plan(tmp_path / "a.txt", gr.Grid("....\n....")))
    page.get_by_label("Next fault").click()
    assert state(page, "time") == 0.5
    page.keyboard.press("End")
    page.get_by_text("1 illegal move").wait_for()
    assert "1 collision" in page.locator(".counts").inner_text()
