"""What a picture of a fleet shows: states, headings, stops, lanes and live prices."""

import io
import re
from dataclasses import replace
from graphlib import CycleError

import numpy as np
import pytest
from PIL import Image

import gridroute_env as gr
from designer import InputError
from gridroute_env.outputs.animation import times_of
from gridroute_env.pictures.drawing import legend
from gridroute_env.pictures.drawing.ansi import as_text
from gridroute_env.pictures.drawing.layers import Scales
from gridroute_env.pictures.drawing.stage import Stage
from gridroute_env.pictures.player import bundle
from gridroute_env.pictures.scenes.changing import Announcements, LivePrices
from gridroute_env.pictures.scenes.scene import STATES, Scene
from gridroute_env.pictures.surfaces.raster import pixels
from gridroute_env.pictures.surfaces.themes import LIGHT

from scenes import Shown, has, one_of_each, standing, with_a_peak, with_live_prices


def around(scene, time, cell, reach=0.5, **settings):
    """The pixels within `reach` cells of a place."""
    stage = Stage([scene], (700, 600))
    vars(stage).update(settings)
    picture = pixels(stage.frame(time)).astype(int)
    (panel,) = stage.panels()
    x, y = np.rint(panel.place(np.array(cell))).astype(int)
    half = int(reach * panel.scale)
    return picture[y - half : y + half + 1, x - half : x + half + 1]


def legend_words(scene):
    scales = Scales([scene], [scene.steering])
    return [entry.words for entry in legend.entries("agents", [scene], scales, None)]


def test_the_players_scripts_have_no_circle():
    sources = bundle.modules()
    assert bundle.in_order(sources)[-1] == "player"
    for name, source in sources.items():
        code = re.sub(r"//.*|/\*[\s\S]*?\*/", "", source)
        # Every import is of the form that the order is worked out from.
        assert len(re.findall(r"\bimport\b", code)) == len(re.findall(r'from "\./\w+\.js";', code))
        # Nor is a part handed the element that holds it.
        assert name == "player" or not re.search(r"\bplayer\b", code), name
    sources["marks"] = 'import { Panel } from "./panel.js";\n' + sources["marks"]
    with pytest.raises(CycleError):
        bundle.in_order(sources)


def test_a_robots_colour_says_how_it_fares_and_an_arrival_flashes():
    scene = one_of_each(30)
    for robot, colour in enumerate(LIGHT.states):
        assert has(around(scene, 0.0, scene.positions[0, robot], 0.1), colour), STATES[robot]
    goal = scene.positions[1, 6]
    flashes = [has(around(scene, time, goal, 0.6), LIGHT.flash) for time in (0.9, 1, 3)]
    assert flashes == [False, True, False]
    assert set(STATES) < set(legend_words(scene))


def test_a_task_shows_from_its_release_until_its_pickup():
    scene = with_a_peak()
    assert [has(around(scene, step, (0, 0)), LIGHT.task) for step in (9, 10, 19, 20)] == [
        0,
        1,
        1,
        0,
    ]


def test_a_day_is_shown_at_its_peak():
    scene = with_a_peak()
    assert has(around(scene, None, (0, 5)), LIGHT.task)
    _, first, last = times_of([scene], None, ".gif")
    assert first < 300 < 309 < last


def test_the_map_of_waiting_counts_turns_but_not_work_delays_or_idleness():
    scene = one_of_each(30)
    headings = np.zeros((5, 30), int)
    headings[1:, 7] = 3
    waits = replace(scene, headings=headings).waits[scene.grid.node(scene.positions[-1, :8])]
    assert waits.tolist() == [0.75, 1, 0.75, 0.75, 0.75, 0.75, 0.75, 1]


def test_a_simulations_map_of_waiting_is_that_of_its_one_episode():
    made = gr.simulate("turning", fleet=60, steps=40, runs=1)
    (summed,), (replayed,) = made.scenes(), made.rollout.scenes()
    assert summed.waits.sum() / 60 == pytest.approx(made.report["waits"] + made.report["turns"])
    assert summed.waits == pytest.approx(replayed.waits)


@pytest.mark.parametrize("robots", [12, 30])
def test_a_robot_points_its_way_and_turns_the_short_way_round(robots):
    headings = np.array([[0], [1], [2], [3], [0]]).repeat(robots, axis=1)
    scene = standing(robots, size=(11, 13), headings=headings)
    robot = 10  # away from the edges
    colour = LIGHT.ink if robots == 12 else LIGHT.states[0]
    for time in (0, 0.5, 1, 2, 3, 3.25, 3.5):
        patch = around(scene, time, scene.positions[0, robot], 0.85, layers={"agents"})
        offsets = np.argwhere(np.abs(patch - colour).max(axis=2) < 30) - len(patch) // 2
        tip = offsets[np.argsort(np.hypot(*offsets.T))[-6:]].mean(axis=0)
        assert abs((np.arctan2(*tip) / (np.pi / 2) - time + 2) % 4 - 2) < 0.15, time


@pytest.mark.parametrize("kind", ["png", "svg", "gif"])
def test_exports_show_headings(tmp_path, kind):
    def drawn(heading):
        path = tmp_path / f"a.{kind}"
        gr.export(Shown(standing(3, headings=np.full((5, 3), heading))), path, 400)
        if kind == "svg":
            return re.findall(r' d="([^"]*)"', path.read_text())
        return Image.open(path).convert("RGB").tobytes()

    assert drawn(0) == drawn(0) != drawn(1)


def test_text_shows_headings_and_keeps_its_columns_on_a_cp1252_console(monkeypatch):
    scene = standing(4, headings=np.tile([0, 1, 2, 3], (5, 1)))
    scene.positions[0, 0] -= (1, 0)
    assert "↓" in as_text(scene, "")
    monkeypatch.setattr("sys.stdout", io.TextIOWrapper(io.BytesIO(), "cp1252"))
    text = as_text(scene, "")
    print(text)
    rows = text.splitlines()[:9]
    assert rows[0].split()[1] == "v" and len(set(map(len, rows))) == 1
    assert rows[1].split()[1:8:2] == ["0>", "1v", "2<", "3^"]


def test_stops_leave_the_price_in_sight_and_are_named():
    bare = standing(30)
    prices = 1.0 + bare.grid.cells[bare.grid.links].sum(axis=(1, 2))
    bare = replace(bare, prices=prices)
    groups = np.array([(7, 9)]), bare.grid.cells[60:]
    scene = replace(bare, stops=groups, stop_names=("dock",))
    for cell, kind in (((7, 9), 0), ((6, 5), 1)):
        with_stops, without = (around(one, 0.0, cell) for one in (scene, bare))
        assert 0.5 < (with_stops == without).all(axis=2).mean() < 0.98, kind
    assert legend_words(scene)[-2:] == ["dock", "second stop of a task"]
    many = replace(bare, stops=tuple(bare.grid.cells[:40, None]))
    assert legend_words(many)[-2:] == ["fourth stop of a task", "36 more groups of stops"]


def test_lanes_that_show_from_afar_keep_apart_and_run_both_ways():
    grid = gr.Grid(np.ones((60, 60), bool))
    lanes = replace(standing(30, size=(60, 60)), prices=gr.crisscross(grid).b).steering.lanes
    across = lanes[np.isin(lanes[:, 2], (3, 4))]
    assert len(across) == 60
    for spacing in (3, 9, 27):
        shown = across[across[:, 5] >= spacing]
        assert set(np.diff(np.sort(shown[:, 0]))) == {spacing} and set(shown[:, 2]) == {3, 4}


def test_live_prices_hotspots_and_the_announced_route_move():
    scene = with_live_prices()
    for time, dear, cheap in ((1.0, (7, 1), (7, 10)), (2.0, (7, 10), (7, 1))):
        assert has(around(scene, time, cheap, 0.05), LIGHT.floor)
        assert not has(around(scene, time, dear, 0.05), LIGHT.floor)
        assert has(around(scene, time, (5.5, 2)), LIGHT.hotspot) == (time < 2)
        assert has(around(scene, time, (0, 2.5), 0.3, selected=0), LIGHT.ink) == (time >= 2)
    assert scene.announced.ahead(0, 1, scene.positions).tolist() == [[0, 0], [1, 0], [2, 0]]
    scene.positions[3:, 0] = (0, 1)
    assert scene.announced.ahead(0, 3, scene.positions).tolist() == [[0, 1], [0, 2], [0, 3], [1, 3]]


@pytest.mark.slow
@pytest.mark.parametrize("side", [48, 200])
def test_a_live_page_of_a_million_robot_steps_stays_under_5_mb(tmp_path, side):
    """All is random here, so nothing deflates as well as in a real run."""
    random = np.random.default_rng(0)
    grid = gr.Grid(np.ones((side, side), bool))
    nodes = [random.choice(len(grid.cells), 1000, replace=False)]
    for actions in random.integers(5, size=(1000, 1000)):
        ahead = grid.next_node[nodes[-1], actions]
        nodes.append(np.where(ahead < 0, nodes[-1], ahead))
    positions = grid.cells[np.array(nodes)]
    goals = random.integers(side, size=(26, 1000, 2)).repeat(40, axis=0)[:1001]
    fields = {"goal_history": goals, "known_collisions": np.zeros((0, 4))}
    flat = Scene(
        "flat", grid, goals[0], positions, diverted=random.random((1000, 1000)) < 0.2, **fields
    )
    fixed = replace(flat, prices=random.uniform(1, 9, grid.num_links))
    steps, agents = np.mgrid[0:1000:5, 0:1000].reshape(2, -1)
    moves = random.integers(1, 5, 30 * len(steps), np.uint8)
    live = replace(
        fixed,
        live_prices=LivePrices(np.arange(0, 1000, 10), random.uniform(1, 9, (100, grid.num_links))),
        announced=Announcements(steps, agents, np.full(len(steps), 30), moves),
    )
    gr.export(Shown(flat, fixed, live), tmp_path / "a.html")
    assert (tmp_path / "a.html").stat().st_size < 5e6


def test_the_names_of_stops_are_read_and_kept(tmp_path):
    table = '[fleet]\nagents = 2\nstops = ["P", [[1, 3]]]\n'
    file = tmp_path / "a.toml"
    for more, names in (
        ("", ["marked P", "second stop of a task"]),
        ('stop_names = ["dock", "shelf"]', ["dock", "shelf"]),
    ):
        file.write_text(f'map = """\nP...\n....\n"""\n{table}{more}')
        gr.save_scenario(gr.load_scenario(file), file)
        scenario = gr.load_scenario(file)
        gr.Design(scenario, scenario.costs).save(tmp_path / "a.npz")
        assert legend_words(gr.load_design(tmp_path / "a.npz").scenario.scenes()[0])[-2:] == names
    file.write_text(f'map = """\nP...\n....\n"""\n{table}stop_names = 3')
    with pytest.raises(InputError, match="line 8.*stop_names must be a list"):
        gr.load_scenario(file)


def test_prices_that_are_posted_late_still_have_a_scale():
    scene = with_live_prices()
    prices = np.vstack([np.ones((2, scene.grid.num_links)), scene.live_prices.prices[1]])
    scene = replace(scene, live_prices=LivePrices(np.arange(3), prices))
    assert has(around(scene, 1.0, (7, 10), 0.05), LIGHT.floor)
    assert not has(around(scene, 2.0, (7, 10), 0.05), LIGHT.floor)
