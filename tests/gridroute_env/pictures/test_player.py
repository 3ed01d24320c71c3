"""The player, in real Chromium."""

import io
import shutil
from dataclasses import replace

import numpy as np
import pytest
from PIL import Image

import gridroute_env as gr
from gridroute_env.files.plans.plan_record import Record
from gridroute_env.pictures.surfaces.themes import DARK, LIGHT

from scenes import Shown, has, one_of_each, standing, with_a_peak, with_live_prices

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


def around(page, cell, reach):
    """The pixels on the screen within `reach` cells of a place."""
    page.evaluate(f"{PLAYER}.draw()")
    x, y = pixel(page, cell)
    half = max(reach * state(page, "panels[0].view.scale"), 1)
    clip = {"x": x - half, "y": y - half, "width": 2 * half, "height": 2 * half}
    return np.array(Image.open(io.BytesIO(page.screenshot(clip=clip))).convert("RGB"), int)


def test_a_fleets_page_has_the_answer_then_the_maps_then_the_race(visit, floor_design):
    page = visit(floor_design)
    parts = ("h1", ".overview", ".map", ".race", "table")
    tops = [page.locator(part).first.bounding_box()["y"] for part in parts]
    assert tops == sorted(tops)
    titles = page.locator(".overview header strong").all_inner_texts()
    assert titles == ["Flat", "Designed", "Lanes and prices"]
    assert state(page, "time") == 200 and page.get_by_label("Speed").input_value() == "8"
    before, after = floor_design.scenes()
    for step in (200, 777):
        page.get_by_label("Step", exact=True).fill(str(step))
        lead = after.reached[step] - before.reached[step]
        page.locator(".race").get_by_text(f"Designed {lead:+,} (".replace("-", "−")).wait_for()
    hindered = np.isin(before.states(757, 777), (1, 2)).mean()
    said = page.locator(".race b").nth(1).inner_text()
    assert float(said.removeprefix("Flat ")[:-1]) == pytest.approx(100 * hindered, abs=0.501)


def test_the_page_follows_dark_mode_and_fits_a_phone(visit, floor_design):
    # With a phone's fine pixels, a chart's strokes fill whole ones and so keep their colour.
    screen = {"viewport": {"width": 340, "height": 700}, "device_scale_factor": 2}
    page = visit(floor_design, is_mobile=True, **screen)
    for scheme, theme, other in (("light", LIGHT, DARK), ("dark", DARK, LIGHT)):
        page.emulate_media(color_scheme=scheme)
        page.wait_for_function(f"{PLAYER}.theme === '{scheme}'")
        for part in (".overview canvas", ".map", "table", "section img"):
            picture = Image.open(io.BytesIO(page.locator(part).first.screenshot())).convert("RGB")
            assert (np.median(picture) > 128) == (scheme == "light"), part
        # The chart's letters, which lie in an image, change too.
        assert has(picture, theme.ink) and not (scheme == "dark" and has(picture, other.paper))
    assert page.evaluate("document.documentElement.scrollWidth") <= 340
    table = page.locator("table").bounding_box()
    assert table["x"] + table["width"] <= 340


@pytest.mark.parametrize(("robots", "size"), [(30, (9, 12)), (400, (25, 32))])
def test_states_and_arrivals_show_in_small_and_large_crowds(visit, robots, size):
    scene = one_of_each(robots, size)
    page = visit(Shown(scene))
    for robot, colour in enumerate(LIGHT.states):
        assert has(around(page, scene.positions[0, robot].tolist(), 0.1), colour)
    for step, flashes in ((0, False), (1, True), (3, False)):
        page.evaluate(f"{PLAYER}.playback.seek({step})")
        assert has(around(page, scene.positions[1, 6].tolist(), 0.6), LIGHT.flash) == flashes


def test_a_day_opens_before_its_peak_with_a_clock_and_its_waiting_tasks(visit, monkeypatch):
    monkeypatch.setattr("gridroute_env.pictures.player.element._MOST_STEPS", 100)
    page = visit(Shown(with_a_peak()))
    first = state(page, "playback.recording.first")
    assert 250 < first + state(page, "playback.time") < 300
    assert not has(around(page, [0, 5], 0.5), LIGHT.task)
    page.evaluate(f"{PLAYER}.playback.seek({304 - first})")
    assert has(around(page, [0, 5], 0.5), LIGHT.task)
    for words in ("5 waiting", "day 2, 00:05:08"):
        assert page.get_by_text(words).count() == 1


@pytest.mark.parametrize("robots", [12, 30])
def test_robots_turn_smoothly(visit, robots):
    scene = standing(
        robots, size=(11, 13), headings=np.array([[0], [3], [2], [1], [0]]).repeat(robots, axis=1)
    )
    page = visit(Shown(scene))
    colour = LIGHT.ink if robots == 12 else LIGHT.states[0]
    for time in (0, 0.25, 0.5, 1, 3.5):
        page.evaluate(f"{PLAYER}.playback.seek({time})")
        patch = around(page, scene.positions[0, 10].tolist(), 0.85)
        offsets = np.argwhere(np.abs(patch - colour).max(axis=2) < 30) - len(patch) // 2
        tip = offsets[np.argsort(np.hypot(*offsets.T))[-6:]].mean(axis=0)
        assert abs((np.arctan2(*tip) / (np.pi / 2) + time + 2) % 4 - 2) < 0.15, time


def test_the_floor_stays_whole_behind_a_followed_robot_on_a_slow_map(visit):
    scene = standing(30, steps=80, size=(60, 90))
    scene.positions[:, 0] = [(30, column) for column in range(81)]
    page = visit(Shown(scene))
    bare = page.evaluate(f"""() => {{
      const player = {PLAYER}, [panel] = player.panels, found = [];
      player.playback.follow(0);
      player.playback.zoomBy(6);
      for (let frame = 0; frame < 60; frame++) {{
        panel.cost = 1000; // as if the map took a second to draw
        player.playback.time = 10 + frame;
        if (frame > 40) player.playback.zoomBy(0.95);
        player.draw();
        const box = panel.map.getBoundingClientRect(), floor = panel.still.getBoundingClientRect();
        found.push(floor.left - box.left, floor.top - box.top);
        found.push(box.right - floor.right, box.bottom - floor.bottom);
      }}
      return found;
    }}""")
    assert max(bare) < 1


def test_live_prices_hotspots_and_the_announced_route_move(visit):
    page = visit(Shown(with_live_prices()))
    page.get_by_label("follow robot").fill("0")
    page.keyboard.press("Enter")
    page.get_by_text("announced route").wait_for()
    for time, dear, cheap in ((1, (7, 1), (7, 10)), (2, (7, 10), (7, 1))):
        page.evaluate(f"{PLAYER}.playback.seek({time})")
        assert has(around(page, cheap, 0.05), LIGHT.floor)
        assert not has(around(page, dear, 0.05), LIGHT.floor)
        assert has(around(page, (5.5, 2), 0.5), LIGHT.hotspot) == (time < 2)
        assert has(around(page, (0, 2.5), 0.3), LIGHT.ink) == (time >= 2)
    page.mouse.move(*pixel(page, (7, 9.4)))
    page.get_by_text("(7, 9) to (7, 10): price about 5 now").wait_for()


def test_an_agents_costs_are_taken_apart(visit, design3):
    page = visit(design3)
    parts = design3.scenes()[1].breakdown(1)
    page.get_by_label("Agent whose costs are shown").select_option("1")
    assert page.locator(".causes span").all_inner_texts() == parts.sentences()
    canvas = page.locator(".breakdown figure canvas").first
    side = canvas.bounding_box()["width"] / 3
    canvas.hover(position={"x": 2.2 * side, "y": 1.5 * side})
    link = design3.scenario.grid.link((1, 2), (1, 1))
    price, added = parts.b[link], parts.added[link]
    page.get_by_text(
        f"(1, 2) to (1, 1): b {price:.3g}, C x {added:.3g}, sum {price + added:.3g}"
    ).wait_for()


PHONE = {"has_touch": True, "is_mobile": True, "viewport": {"width": 380, "height": 800}}


def tip(page, part=".player"):
    page.evaluate(f"{PLAYER}.draw()")
    return page.locator(f"{part} .tip").inner_text()


def scrolled(page):
    """How far, once the page has come to rest."""
    page.wait_for_timeout(400)
    return page.evaluate("scrollY")


def test_prices_are_read_by_keyboard(visit, run):
    page = visit(run)
    page.keyboard.press("p")
    for key in ["Shift+ArrowUp"] * 3 + ["Shift+ArrowLeft"] * 3 + ["ArrowRight"] * 3:
        page.keyboard.press(key)
    for column in (2, 4):
        price = run.costs.b[run.scenario.grid.link((0, 3), (0, column))]
        assert f"(0, 3) to (0, {column}): price {price:.4g}" in tip(page)
    assert state(page, "time") == 0 and page.locator(".player .cursor").is_visible()
    for _ in range(4):
        page.keyboard.press("+")
    assert "(0, 3) to (0, 4)" in tip(page) and page.locator(".player .cursor").is_visible()
    page.keyboard.press("Escape")
    page.keyboard.press("ArrowRight")
    assert state(page, "time") == 1 and page.locator(".player .tip").is_hidden()


def test_tab_reaches_the_prices_of_every_map(visit, design3):
    page = visit(design3)
    for _ in range(2):
        page.keyboard.press("Tab")
        assert tip(page).count("(1, 1) to") == 4
    page.get_by_label("Agent whose costs are shown").focus()
    page.keyboard.press("Tab")
    page.keyboard.press("ArrowRight")
    assert "(1, 2) to (1, 1): b " in tip(page, ".breakdown")


def test_a_live_tip_has_one_unit(visit):
    fixed = {"prices": 0.02, "wait_prices": np.full(108, 0.03), "turn_prices": np.full(108, 0.01)}
    page = visit(Shown(replace(with_live_prices(), **fixed)))
    page.mouse.move(*pixel(page, (7, 5.4)))
    for words in ("price about 1 now", "(7, 5): fixed price 1.5", "(7, 5): price 0.5", "units of"):
        assert words in tip(page)


def test_a_player_that_is_out_of_sight_leaves_the_scrolling_keys(visit, floor_design):
    page = visit(floor_design, viewport={"width": 900, "height": 450})
    before = [state(page, name) for name in ("time", "playing", "playback.speed")]
    for key, moves in (("ArrowDown", True), ("Home", False), ("End", True), ("Home", False)):
        page.keyboard.press(key)
        assert (scrolled(page) > 0) == moves, key
    page.keyboard.press("Space")
    assert scrolled(page) > 0
    assert before == [state(page, name) for name in ("time", "playing", "playback.speed")]
    page.locator(".map").first.evaluate("map => map.scrollIntoView()")
    page.keyboard.press("Home")
    assert state(page, "time") == 0 and scrolled(page) > 0


@pytest.mark.parametrize("hidden", [-60, 5, 80])
def test_zooming_leaves_the_page_where_it_is(visit, floor_design, hidden):
    page = visit(floor_design)
    page.evaluate(f"scrollTo(0, {page.locator('.map').first.bounding_box()['y'] + hidden})")
    before = scrolled(page)
    for key in "+0":
        page.keyboard.press(key)
        assert scrolled(page) == before


@pytest.mark.parametrize(("robots", "size"), [(12, (9, 12)), (400, (25, 32)), (1500, (50, 64))])
def test_a_tap_beside_a_robot_reads_the_link(visit, robots, size):
    scene = standing(robots, size=size, prices=2.0)
    page = visit(Shown(scene), **PHONE)
    row, column = scene.positions[0, 8].tolist()
    page.touchscreen.tap(*pixel(page, (row, column + 0.45)))
    assert state(page, "selected") is None and "price 2" in tip(page)
    page.touchscreen.tap(*pixel(page, (row, column)))
    assert state(page, "selected") == 8


def faults_of(page, number):
    said = []
    for _ in range(number):
        page.keyboard.press("n")
        said.append(page.get_by_role("status").inner_text())
    return said


def test_a_plan_is_told_in_its_own_words_and_each_fault_is_visited(visit):
    walks = [[(0, 0), (0, 1), (0, 1)], [(0, 1), (0, 0), (0, 0)], [(0, 3), (0, 3), (1, 2)]]
    walks += [[(1, 3), (0, 3), (0, 3)], [(1, 0), (1, 1), (1, 1)]]
    goals = [(0, 1), (0, 0), (1, 2), (0, 3), (0, 2)]
    record = Record(names=["a", "b", "c", "d", "e"])
    plan = gr.Plan("p", gr.Grid("....\n#..."), np.swapaxes(walks, 0, 1), goals, record=record)
    page = visit(plan)
    assert page.locator("h1").inner_text().startswith("The plan is not valid: 2 collisions")
    page.mouse.move(*pixel(page, (0, 3)))
    assert "agent c at (x, y) = (3, 0)" in tip(page) and "price" not in tip(page)
    assert faults_of(page, 6) == [
        "Step 0: agent e starts in a wall at (x, y) = (0, 1).",
        "Step 1: agents a and b swap cells, (x, y) = (0, 0) and (1, 0).",
        "Step 1: agents c and d collide at (x, y) = (3, 0).",
        "Step 2: agent c jumps to (x, y) = (2, 1).",
        "Step 2: agent e does not end at its goal, (x, y) = (2, 0).",
        "Step 0: agent e starts in a wall at (x, y) = (0, 1).",
    ]
    page.keyboard.press("ArrowRight")
    assert not page.get_by_role("status").inner_text()


@pytest.mark.parametrize(("arrived", "who"), [("stay", "0 and 1 and 2"), ("vanish", "1 and 2")])
def test_a_far_fault_is_brought_into_view(visit, arrived, who):
    walks = [[(190, 180)] * 2, [(190, 179), (190, 180)], [(189, 180), (190, 180)]]
    grid = gr.Grid(np.ones((200, 200), bool))
    plan = gr.Plan("far", grid, np.swapaxes(walks, 0, 1), [(190, 180)] * 3, arrived=arrived)
    page = visit(plan, viewport={"width": 900, "height": 560})
    page.keyboard.press("+")
    page.evaluate("scrollTo(0, 5000)")
    assert faults_of(page, 1) == [f"Step 1: agents {who} collide at (x, y) = (180, 190)."]
    page.evaluate(f"{PLAYER}.draw()")
    (x, y), box = pixel(page, (190, 180)), page.locator(".map").bounding_box()
    assert box["x"] < x < box["x"] + box["width"] and 0 <= box["y"] < y < box["y"] + box["height"]
    assert state(page, "panels[0].view.scale") >= 14


def test_a_page_plays_a_designs_updates_in_the_users_colours(visit, tmp_path):
    design = gr.design_scenario("paper-5x5", method="paper")
    gr.export(design, tmp_path / "a.html", iterations=True, titles="Mine", colours=["#ff00c8"])
    page, last = visit((tmp_path / "a.html").read_text("utf-8")), len(design.history) - 1
    pictures = set()
    for k, value in enumerate(design.history):
        page.get_by_label("Step", exact=True).fill(str(k))
        reading = f"ψ = {value:.{3 if value < 10 else 2}f}"
        page.get_by_text(f"update {k} of {last}: {reading}").wait_for()
        assert reading in page.locator(".curve").inner_text()
        pictures.add(picture := page.locator(".map").screenshot())
        assert has(Image.open(io.BytesIO(picture)), (255, 0, 200))
    assert len(pictures) == last + 1 and page.locator(".panels strong").first.inner_text() == "Mine"
