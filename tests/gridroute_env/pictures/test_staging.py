"""A design's updates, a user's titles, colours and panels, and pictures of split flows."""

import re
from dataclasses import replace

import numpy as np
import pytest
from PIL import Image, ImageSequence

import designer
import gridroute_env as gr
from gridroute_env.pictures.drawing.stills import stage_for
from gridroute_env.pictures.surfaces.raster import pixels
from gridroute_env.pictures.surfaces.themes import AGENTS, LIGHT
from gridroute_env.study.subjects import subject_of

from places import FIXTURES
from scenes import has

PINK, TEAL = (255, 0, 200), (0, 128, 128)


@pytest.fixture(scope="module")
def paper():
    """The design, and the prices and flows of each iterate."""
    seen = []
    watch = lambda progress: seen.append((progress.costs.b, progress.sparse_flows.toarray()))  # noqa: E731
    return gr.design_scenario("paper-5x5", method="paper", callback=watch), seen


def words_in(path):
    """Matplotlib writes each text of an SVG as a comment too."""
    return re.findall(r"<!-- (.*?) -->", path.read_text(encoding="utf-8"))


# Updates.


def test_each_update_has_its_own_prices_flows_and_value_after_saving(paper, tmp_path):
    design, seen = paper
    design.save(tmp_path / "a.npz")
    scene = gr.load_design(tmp_path / "a.npz").updates()
    assert len(scene.stills) == len(seen) > 3
    for k, (b, flows) in enumerate(seen):
        still = scene.shown_at(k + 0.5)
        assert np.allclose(still.prices, b, atol=1e-7) and np.allclose(
            still.flows, flows, atol=1e-6
        )
        psi = np.sum((flows - design.scenario.target) ** 2) / 2
        assert still.summary == f"update {k} of {len(seen) - 1}: ψ = {psi:.{3 if psi < 10 else 2}f}"


def test_a_gif_has_a_picture_for_each_update(paper, tmp_path):
    gr.export(paper[0], tmp_path / "a.gif", 600, iterations=True)
    frames = [
        np.array(f.convert("RGB")) for f in ImageSequence.Iterator(Image.open(tmp_path / "a.gif"))
    ]
    assert len(frames) == len(paper[1])
    for half in (np.s_[60:, :300], np.s_[60:, 300:]):  # The map and the curve both change.
        assert len({frame[half].tobytes() for frame in frames}) == len(frames)


def test_a_long_design_keeps_its_first_and_last_iterate_and_ends_on_its_result(warehouse):
    scene = warehouse.updates()
    *iterates, final = scene.updates.shown
    assert [iterates[0].number, iterates[-1].number] == [0, len(warehouse.history) - 1]
    assert len(iterates) <= 65 and final.name == "the design"
    assert np.allclose(scene.stills[-1].prices, warehouse.costs.b)
    assert np.allclose(scene.stills[-1].load, warehouse.after.flows.sum(axis=0))


def test_an_earlier_file_plays_its_draws_and_says_so():
    design = gr.load_design(FIXTURES / "design-v1.npz")
    first, *_, last = design.updates().stills
    assert "one draw" in first.summary and not first.change.any()
    moves, grid = np.load(FIXTURES / "design-v1.npz")["moves_0"], design.scenario.grid
    for agent, flow in enumerate(first.flows):
        assert sorted(grid.link_action[flow == 1]) == sorted(filter(None, moves[:, agent]))
    assert designer.nash_gap(design.scenario.game, design.scenario.costs, first.flows) < np.inf
    assert np.allclose(last.flows, design.after.flows)


def test_what_has_no_updates_says_so(design3, floor_design, tmp_path):
    for subject, words in [
        (gr.design_scenario("paper-3x3", method="least-change"), "holds no iterations"),
        (floor_design, "single trips"),
        ([design3, design3], "one design"),
    ]:
        with pytest.raises(gr.InputError, match=words):
            gr.export(subject, tmp_path / "a.gif", iterations=True)
    assert not list(tmp_path.iterdir())


# Staging.


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({"titles": ["Selfish", "Steered"]}, ["Selfish", "Steered"]),
        ({"titles": ["Selfish", "Steered"], "panels": ["after"]}, ["Steered"]),
        ({"titles": "Steered", "panels": "After"}, ["Steered"]),
        ({"panels": [1, "before"]}, ["After", "Before"]),
    ],
)
def test_titles_and_panels(design3, tmp_path, options, expected):
    gr.export(design3, tmp_path / "a.svg", **options)
    words = words_in(tmp_path / "a.svg")
    assert [one for one in words if one in ("Before", "After", "Selfish", "Steered")] == expected
    assert ("0 of 2 on their routes" in words) == (len(expected) == 2)


@pytest.mark.parametrize("options", [{}, {"iterations": True}, {"agent": 0}])
def test_colours_replace_ours_everywhere(paper, tmp_path, options):
    gr.export(paper[0], tmp_path / "a.png", colours=["#ff00c8", (0, 0.5, 0.5)], **options)
    image = Image.open(tmp_path / "a.png")
    assert has(image, PINK) and has(image, TEAL) and not any(has(image, one) for one in AGENTS)


def test_a_crowd_takes_colours_in_place_of_those_of_its_states(floor, tmp_path):
    run = gr.simulate(floor, steps=5, runs=1).rollout
    gr.export(run, tmp_path / "a.png", colours=[PINK, "teal"])
    assert has(Image.open(tmp_path / "a.png"), PINK) and has(Image.open(tmp_path / "a.png"), TEAL)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"titles": ["one"]}, "that is 2, not 1"),
        ({"titles": [1, 2]}, "must be text"),
        ({"panels": ["later"]}, "no panel 'later'; the panels are 0 or 'Before', 1 or 'After'"),
        ({"panels": []}, "panels is empty"),
        ({"colours": ["#12"]}, "'#12' is no colour"),
        ({"colours": [(300, 0, 0)]}, "is no colour"),
        ({"colours": {0: "red"}}, "must be a list"),
    ],
)
def test_bad_staging_is_refused(design3, tmp_path, options, words):
    with pytest.raises(gr.InputError, match=words):
        gr.export(design3, tmp_path / "a.png", **options)


def test_the_command_stages_and_pdfs_embed_truetype(cli, paper, tmp_path):
    paper[0].save(tmp_path / "a.npz")
    words = "show a.npz --export a.pdf a.svg --iterations --titles Mine --colours red".split()
    assert cli(*words)[0] == 0
    assert {"Mine", "ψ at the exact equilibrium"} <= set(words_in(tmp_path / "a.svg"))
    data = (tmp_path / "a.pdf").read_bytes()
    assert b"/FontFile2" in data and b"/Type3" not in data


# The truth.


@pytest.fixture(scope="module")
def split():
    """Its one agent sends 3/4 of its flow right and then down, which is its desired route."""
    scenario = gr.Scenario("..\n..", [(0, 0)], [(1, 1)], ["RD"], congestion=0.5)
    b = np.ones(8)
    b[scenario.grid.link([(0, 0)], [(1, 0)])] = 2
    costs = designer.Costs(b, scenario.costs.C)
    design = gr.Design(scenario, costs, gr.DesignSettings(objective="routes"))
    assert design.after.flows[0] @ scenario.target[0] == pytest.approx(1.5)
    return design


@pytest.mark.parametrize("seed", range(4))
def test_a_split_agent_is_not_on_its_route_whatever_is_drawn(split, seed):
    assert replace(split, seed=seed).scenes()[1].summary == "0 of 1 on their routes, 1 split"
    assert "are split" in split.report["notes"][0] and "over draws" in split.story().answer


def test_a_split_flow_is_drawn_with_widths_in_proportion(split):
    stage = stage_for(split.scenes()[1:], 1200, {"routes"})
    image, (panel,) = pixels(stage.frame(None)), stage.panels()
    x, y = panel.place(np.array([0.5, 0.5])).astype(int)
    is_flow = (np.abs(image[:, x].astype(int) - AGENTS[0]) < 60).all(axis=1)
    bottom = int(panel.place(np.array([1.5, 0]))[1])
    assert is_flow[:y].sum() / is_flow[y:bottom].sum() == pytest.approx(3, rel=0.25)


def test_the_breakdown_says_what_the_agent_pays(split, tmp_path):
    gr.export(split, tmp_path / "a.svg", agent=0)
    text = " ".join(words_in(tmp_path / "a.svg"))
    paid = 0.75 * (2 + 0.75) + 0.25 * (3 + 0.25)
    assert f"It pays {paid:.3g} in all" in text and "marginal costs add up to 3.5" in text


def test_prices_that_only_fell_paint_no_toll(tmp_path):
    scenario = gr.Scenario("......\n" * 5, [(0, 0)], [(4, 5)])
    cuts = np.random.default_rng(0).uniform(0.1, 0.9, scenario.grid.num_links)
    cuts[scenario.grid.cells[scenario.grid.links[:, 0], 1] > 3] = 0
    design = gr.Design(scenario, designer.Costs(1 - cuts))
    gr.export(design, tmp_path / "a.png", layers=["prices"], panels=["after"])
    red, _, blue = np.array(Image.open(tmp_path / "a.png")).astype(int).transpose(2, 0, 1)
    assert (red - blue).max() < 20 and has(Image.open(tmp_path / "a.png"), LIGHT.floor)


def test_whole_routes_beside_split_flows_are_drawn_as_wide_as_a_whole_flow(split):
    run = gr.rollout(gr.parallel_env(split), seed=0)
    flows = subject_of([split, run]).scenes()[-1].flows
    assert np.array_equal(flows, run.sparse_flows.toarray())
