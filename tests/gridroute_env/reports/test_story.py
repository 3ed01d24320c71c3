"""What a report says: its opening sentence, C, and results as text."""

import io
import re
from dataclasses import replace
from types import SimpleNamespace

import numba
import numpy as np
import pygame
import pytest
from PIL import Image

import designer
import gridroute_env as gr
from gridroute_env.cli.progress import announcing_compilation
from gridroute_env.reports.fleet_report import FleetReport, gain_text
from gridroute_env.reports.interaction import frobenius_norm
from gridroute_env.runs.statistics import Estimate
from gridroute_env.windows.viewer import Viewer


def test_a_fleets_page_opens_with_the_gain_of_its_own_runs(tmp_path, floor, floor_design):
    gr.export(floor_design, tmp_path / "a.html")
    page = (tmp_path / "a.html").read_text(encoding="utf-8")
    sentence = re.search(r"<body>\s*<h1>(.*?)</h1>", page)[1]
    flat, designed = (gr.simulate(one, runs=20).throughputs for one in (floor, floor_design))
    gains = 100 * (designed - flat) / flat.mean()
    half = 2.093 * gains.std(ddof=1) / 20**0.5  # Student's t, for 19 degrees of freedom
    said = [float(number) for number in re.findall(r"([\d.]+)%", sentence.replace("95%", ""))]
    assert said == pytest.approx(gains.mean() + np.array([0, -half, half]), abs=0.051)
    assert "than flat prices" in sentence and "yielding" in sentence
    assert "lanes of alternating direction" in page


@pytest.mark.parametrize(
    ("gain", "interval", "words"),
    [
        (
            -0.05,
            [-0.06, -0.04],
            "5.0% less throughput than flat prices (95% interval 4.0% to 6.0%)",
        ),
        (
            0.01,
            [-0.01, 0.03],
            "no clear gain over flat prices: +1.0% (95% interval −1.0% to +3.0%)",
        ),
        (None, None, "reach 2 goals a step where flat prices reach none"),
    ],
)
def test_the_answer_claims_no_more_than_was_measured(gain, interval, words):
    measured = gain and Estimate(gain, interval[1] - gain)
    figures = SimpleNamespace(throughput=Estimate(2.0, 0.1), timed=None)
    assert gain_text(measured, figures, "flat prices").endswith(words)


def test_the_norm_of_c_is_that_of_the_dense_matrix():
    game = gr.load_scenario("paper-3x3").game
    random = np.random.default_rng(0)

    def low_rank():
        square, other = random.normal(size=(2, 3, 3))
        return designer.LowRank(
            random.normal(size=(*game.shape, 3)), square @ square.T + other - other.T
        )

    load = designer.LinkLoad(game, random.uniform(1, 2, game.num_links), 0.5)
    matrix = designer.Costs(1.0, low_rank()).for_game(game).dense_interaction()
    for terms in (
        [],
        [load],
        [low_rank()],
        [load, low_rank(), low_rank()],
        [matrix, load, low_rank()],
    ):
        costs = designer.Costs(1.0, terms).for_game(game)
        assert frobenius_norm(costs, 2) == pytest.approx(np.linalg.norm(costs.dense_interaction()))


def test_the_table_gives_psi_and_the_norm_of_c(design3):
    rows = {label: cells for label, *cells in design3.story().rows}
    # Each agent's route and its desired route, of 2 and 4 links, have none in common.
    assert rows["objective ψ"] == ["6", "0"]
    norm = np.linalg.norm(design3.costs.dense_interaction())
    assert norm > 0 and list(map(float, rows["norm of C"])) == pytest.approx([0, norm], rel=1e-3)
    own = gr.design_scenario("paper-3x3", designer.MatchFlows(design3.scenario.target))
    assert (own.report["before"]["psi"], own.report["after"]["psi"]) == pytest.approx((6, 0))


def test_an_agents_costs_come_apart_as_in_the_dense_matrix(design3):
    flows = design3.after.flows
    blocks = design3.costs.dense_interaction().reshape(*flows.shape, *flows.shape)
    by_cause = np.einsum("ajb,jb->ja", blocks[1], flows)
    parts = design3.scenes()[1].breakdown(1)
    b, added, total = (panel.values for panel in parts.panels())
    assert np.allclose(b, design3.costs.b[1]) and np.allclose(added, by_cause.sum(axis=0))
    assert np.allclose(total, design3.costs.marginal(flows)[1])
    assert np.allclose(parts.causes["its route"], by_cause @ flows[1])
    earlier = by_cause @ design3.before.flows[1]
    assert f"{earlier[0]:+.3g} from agent 0" in parts.sentences()[2].replace("−", "-")


def test_the_command_and_the_viewer_show_an_agents_costs(cli, design3):
    design3.save("design.npz")
    assert cli("show", "design.npz", "--agent", 1, "--export", "c.png", "c.svg", "c.html")[0] == 0
    width, height = Image.open("c.png").size
    assert width > 2 * height  # three square panels
    status, _, error = cli("show", "design.npz", "--agent", 2, "--export", "c.png")
    assert status == 2 and "the agents are 0 to 1" in error
    viewer = screen = Viewer(design3)
    for key in (pygame.K_c, pygame.K_TAB):
        screen = screen.handle(pygame.Event(pygame.KEYDOWN, key=key))
    screen.draw((900, 600))
    assert "agent 1" in screen.stage.heading[0] and len(screen.stage.scenes) == 3
    assert screen.handle(pygame.Event(pygame.KEYDOWN, key=pygame.K_ESCAPE)) is viewer


def test_results_print_as_a_short_summary_on_any_console(monkeypatch, design3, floor_design):
    scenario = gr.load_scenario("paper-3x3")
    game, costs = scenario.game, scenario.costs
    env = gr.parallel_env(scenario, render_mode="ansi")
    told = []
    results = [
        designer.design(game, designer.MatchFlows(scenario.target), costs, callback=told.append),
        told[0],
        designer.solve_smooth(game, costs, 0.1),
        designer.social_optimum(game, costs),
        designer.DemandResult(costs, 1.0, tuple(range(999)), "done"),
        design3,
        design3.after,
        floor_design,
        gr.simulate(floor_design, steps=50, runs=1),
        gr.simulate(floor_design, steps=50, runs=1).rollout,
        gr.rollout(env, seed=0),
        gr.exploitability(env, gr.EquilibriumPolicy(env), episodes=1),
        gr.Plan("计划", gr.Grid(".."), [[(0, 0), (0, 1)], [(0, 1), (0, 0)]], [(0, 1), (0, 0)]),
    ]
    monkeypatch.setattr("sys.stdout", io.TextIOWrapper(io.BytesIO(), "cp1252"))
    print(env.render())
    for result in results:
        print(result, repr(result))
        assert len(repr(result)) < 160 and not re.search(r"array|\n| at 0x", repr(result)), result


def test_compiling_is_announced_once_and_only_when_it_happens(capsys):
    double = numba.njit(lambda number: 2 * number)
    with announcing_compilation():
        double(1)
        double(1.0)
    assert capsys.readouterr().err.count("Compiling") == 1
    with announcing_compilation():
        double(2)
    assert not capsys.readouterr().err


def test_demo_takes_effort(cli, monkeypatch, floor):
    monkeypatch.setattr("gridroute_env.cli.commands.load_scenario", lambda name: floor)
    status, out, _ = cli("demo", "fleet", "--effort", 0.01, "--no-window", "--no-media")
    assert status == 0 and gr.load_design("gridroute-demo").settings.effort == 0.01
    assert "95% interval" in out and "Crisscross is" in out


def test_demo_refuses_effort_for_single_trips(cli):
    status, _, error = cli("demo", "--effort", 2)
    assert status == 2 and "demo fleet" in error


def test_the_page_says_which_rows_have_fewer_runs(floor_design):
    report = FleetReport(floor_design)
    assert "The row with" not in " ".join(report.story().notes)
    delayed = report.variations["delayed"].figures
    delayed["after"] = replace(delayed["after"], runs=1)
    assert "The row with 10% delay has 1 run." in " ".join(report.story().notes)
