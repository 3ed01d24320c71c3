"""Pictures and exports. None of them has a display."""

import csv
import io
from dataclasses import replace
from html.parser import HTMLParser
from xml.etree import ElementTree

import numpy as np
import pytest
from PIL import Image

import gridroute_env as gr
from gridroute_env.pictures.drawing import marks
from gridroute_env.pictures.drawing.marks import CRASH
from gridroute_env.pictures.drawing.stage import Stage
from gridroute_env.pictures.surfaces.raster import pixels, smooth
from gridroute_env.pictures.surfaces.themes import AGENTS

from scenes import has

NAME = "<script>alert(1)</script> & $\\frac$"


def test_the_environment_marks_a_collision_where_it_happens():
    env, text = (gr.parallel_env(render_mode=mode) for mode in ("rgb_array", "ansi"))
    for one in (env, text):
        one.reset()
    first = env.render()
    for one in (env, text):
        one.step({"agent_0": 4, "agent_1": 3})
    second = env.render()
    assert first.shape == second.shape and first.dtype == np.uint8
    assert has(first, AGENTS[0]) and has(first, AGENTS[1])
    height, width, _ = first.shape
    middle = np.s_[height // 3 : 2 * height // 3, width // 3 : 2 * width // 3]
    assert has(second[middle], CRASH) and not has(first[middle], CRASH)
    assert text.render().splitlines()[1].split() == ["g1", "1X", "g0"]


def test_frames_keep_their_size_when_the_costs_change(design3):
    env = gr.parallel_env(render_mode="rgb_array")
    env.reset()
    plain = env.render()
    env.reset(options={"costs": design3.costs})
    assert env.render().shape == plain.shape and (env.render() != plain).any()


@pytest.mark.parametrize(("prices", "action"), [((1.0, 3.0), 4), ((3.0, 1.0), 3), ((0.2, 1.0), 4)])
def test_an_arrow_points_the_way_that_traffic_is_steered(prices, action):
    scenario, b = gr.Scenario(".....", [(0, 0)], [(0, 1)]), np.ones(8)
    b[[scenario.grid.link((0, 2), (0, 3)), scenario.grid.link((0, 3), (0, 2))]] = prices
    scene = replace(scenario.scenes()[0], prices=b, reference=1.0)
    stage = Stage([scene], (900, 300))
    picture, (panel,) = pixels(stage.frame(None)), stage.panels()
    (left, y), (right, _) = panel.place(np.array([(0, 2), (0, 3)])).astype(int)
    ink = (picture[y - 20 : y + 20, left:right].max(axis=2) < 90).sum(axis=0)
    assert scene.steering.lanes[0, 2] == action and (ink.argmax() > len(ink) / 2) == (action == 4)


def test_the_scenes_count_what_the_environment_counted(warehouse):
    before, after = warehouse.scenes()
    assert before.count(np.inf) in [run.metrics["collisions"] for run in warehouse._rollouts[0]]
    assert 0 < before.count(before.steps / 3) < before.count(np.inf) and after.count(np.inf) == 0


def test_an_agents_choice_is_its_route_and_its_margin(warehouse):
    choice = warehouse.scenes()[1].choice(3)
    assert choice.cost == pytest.approx(warehouse.after.agent_costs[3])
    assert choice.rival_cost - choice.cost == pytest.approx(warehouse.after.margins[3])


def test_stills_and_notebook_pictures(tmp_path, design3):
    for kind in ("png", "svg", "pdf"):
        gr.export(design3, tmp_path / f"a.{kind}")
    picture = np.array(Image.open(tmp_path / "a.png"))[:-60]
    left, right = np.array_split(picture, 2, axis=1)
    assert has(left, CRASH) and not has(right, CRASH)
    assert (tmp_path / "a.pdf").read_bytes().startswith(b"%PDF")
    assert (
        len(list(ElementTree.parse(tmp_path / "a.svg").iter("{http://www.w3.org/2000/svg}path")))
        > 50
    )
    for subject in (design3, design3.scenario):
        assert has(Image.open(io.BytesIO(subject._repr_png_())), AGENTS[1])


def test_mp4(tmp_path, design3):
    ffmpeg = pytest.importorskip("imageio_ffmpeg", reason="MP4 is an optional extra")
    gr.export(design3, tmp_path / "a.mp4")
    assert ffmpeg.count_frames_and_secs(str(tmp_path / "a.mp4"))[0] > 30


def test_the_page_is_self_contained_and_names_stay_text(tmp_path):
    scenario = replace(gr.load_scenario("paper-3x3"), name=NAME)
    gr.export(scenario, tmp_path / "a.svg")
    gr.export(gr.design_scenario(scenario), tmp_path / "a.html")
    tags, texts, parser = [], [], HTMLParser()
    parser.handle_starttag = lambda tag, attributes: tags.append((tag, dict(attributes)))
    parser.handle_data = texts.append
    parser.feed((tmp_path / "a.html").read_text(encoding="utf-8"))
    assert NAME in texts and "collisions" in texts and [tag for tag, _ in tags].count("script") == 1
    sources = [attributes["src"].split(";")[0] for _, attributes in tags if "src" in attributes]
    assert sources == ["data:image/png", "data:image/svg+xml"]


def test_a_design_in_which_nobody_moves_can_be_drawn(tmp_path):
    design = gr.design_scenario(gr.Scenario("..", [(0, 0)], [(0, 0)]))
    assert design.converged and len(gr.write_results(design, tmp_path)) == 6


@pytest.mark.slow
def test_the_papers_figures(cli, tmp_path):
    assert cli("paper", "--out", ".")[0] == 0
    for stem in ("routes-3x3", "routes-5x5", "convergence", "path-costs", "budget"):
        assert (tmp_path / f"{stem}.png").exists() and (tmp_path / f"{stem}.pdf").exists()

    def table(name):
        return list(csv.DictReader((tmp_path / name).read_text().splitlines()))

    assert all(row["after"] == row["desired"] != row["before"] for row in table("routes.csv"))
    bars = [float(row["after"]) for row in table("path-costs.csv")[:2]]
    assert bars == pytest.approx([0.321, 0.217], abs=0.003)  # The paper's printed bars.


def test_an_agent_too_small_for_its_number_does_not_borrow_anothers():
    def drawn(agent):
        return pixels(
            smooth((30, 30), lambda on: marks.agent_mark(on, (15, 15), agent, AGENTS[0], 6))
        )

    # Agents 0, 30 and 60 have one shape and colour. Only a single digit fits at this size.
    assert not np.array_equal(drawn(0), drawn(30))
    assert np.array_equal(drawn(30), drawn(60))
