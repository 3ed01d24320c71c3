"""Demands, and designs for a fleet's throughput."""

import json
from pathlib import Path

import networkx as nx
import numpy as np
import pytest

import designer
import gridroute_env as gr
from designer import Congestion, Costs, Demand, InputError

from places import FIXTURES


def random_demand(seed):
    """A ring with chords, parallel links and a self-loop."""
    random = np.random.default_rng(seed)
    ring = [(k, (k + 1) % 9) for k in range(9)]
    links = np.array([*ring, *random.integers(9, size=(18, 2)), ring[0], (4, 4)])
    trips = random.random((9, 9)) * (random.random((9, 9)) < 0.5)
    return Demand(links, trips), trips, 1 + 2 * random.random(len(links))


@pytest.mark.parametrize("seed", range(4))
def test_sharp_loads_are_those_of_shortest_paths(seed):
    demand, trips, b = random_demand(seed)
    graph, loads = nx.DiGraph(), np.zeros(len(b))
    for link in np.argsort(-b):  # The cheapest of parallel links comes last, and stays.
        graph.add_edge(*demand.links[link].tolist(), weight=b[link], link=link)
    for origin, goal in np.argwhere(trips).tolist():
        for pair in nx.utils.pairwise(nx.shortest_path(graph, origin, goal, "weight")):
            loads[graph.edges[pair]["link"]] += trips[origin, goal]
    assert demand.loads(b, 1e-6) == pytest.approx(loads, abs=1e-9)


@pytest.mark.parametrize("seed", range(4))
def test_the_gradient_of_congestion_agrees_with_finite_differences(seed):
    demand, _, b = random_demand(seed)
    psi = Congestion(demand, head_on=np.linspace(0, 3, len(b)), power=2.5)
    value = lambda prices: psi.value(demand.loads(prices, 0.7))  # noqa: E731
    numeric = [(value(b + step) - value(b - step)) / 2e-6 for step in 1e-6 * np.eye(len(b))]
    gradient = demand.gradient(b, 0.7, psi.gradient(demand.loads(b, 0.7)))
    assert np.abs(gradient).max() > 0.1 and gradient == pytest.approx(numeric, abs=1e-5)


def test_a_users_own_objective_of_loads():
    class KeepOff:
        def value(self, loads):
            return loads[0]

        def gradient(self, loads):
            return np.eye(4)[0]

    demand = Demand(
        [(0, 1), (1, 2), (0, 3), (3, 2)], origins=[1, 0, 0, 0], destinations=[0, 0, 1, 0]
    )
    result = designer.design_demand(demand, KeepOff(), price_bounds=(1, 9), candidates=2)
    assert demand.loads(1.0, 0.01)[0] == 0.5 and demand.loads(result.costs.b, 0.01)[0] < 0.01
    with pytest.raises(InputError, match="from node 2 to node 0, but no route"):
        Demand(demand.links, origins=[0, 0, 1, 0], destinations=[1, 0, 0, 0])


def test_a_rival_that_the_judge_prefers_wins_and_its_seeds_are_its_own():
    demand, _, b = random_demand(0)
    seeds = []

    def judge(costs, seed):
        seeds.append(seed)
        return -np.abs(costs.b - b).sum()

    result = designer.design_demand(demand, rivals=[Costs(b)], judge=judge, candidates=2)
    assert (
        np.array_equal(result.costs.b, b) and "none of 2" in result.message and min(seeds) >= 2**32
    )


def test_a_lower_contrast_wins_if_the_judge_prefers_it_and_frozen_prices_stay():
    demand = random_demand(0)[0]
    frozen = np.arange(demand.num_links) == 0
    steep = Costs(np.linspace(1, 9, demand.num_links))

    def spread(costs):
        return np.ptp(np.log(costs.b[~frozen]))

    options = {"judge": lambda costs, _: -spread(costs), "frozen": frozen, "candidates": 1}
    full, soft = (
        designer.design_demand(demand, start=steep, contrasts=powers, **options).costs
        for powers in ([], [0.25, 2])
    )
    assert spread(soft) == pytest.approx(spread(full) / 4) and soft.b[0] == 1
    with pytest.raises(designer.InputError, match="a contrast"):
        designer.design_demand(demand, contrasts=[0])
    with pytest.raises(designer.InputError, match="contrasts must be a list"):
        designer.design_demand(demand, contrasts=0.5)


def test_any_workers_and_any_interruption_give_the_same_design():
    demand, options, states = random_demand(1)[0], {"candidates": 6, "size": 5}, []
    whole = designer.design_demand(demand, workers=3, **options)

    def halt(progress):
        states.extend([progress.checkpoint] if progress.checkpoint else [])
        return progress.iteration == 5

    assert "stopped" in designer.design_demand(demand, workers=1, callback=halt, **options).message
    resumed = designer.design_demand(demand, workers=map, resume=states[-1], **options)
    assert np.array_equal(resumed.costs.b, whole.costs.b) and resumed.history == whole.history


def test_a_design_beats_flat_and_crisscross_on_fresh_seeds(floor_design):
    report = floor_design.report
    others = [report[side]["throughput_interval"][1] for side in ("before", "crisscross")]
    assert report["after"]["throughput_interval"][0] > max(others)
    assert report["after"]["throughput"] == gr.simulate(floor_design).throughput
    assert (
        report["delayed"]["after"]["throughput"] == gr.simulate(floor_design, delay=0.1).throughput
    )
    assert (
        report["half_fleet"]["after"]["throughput"]
        == gr.simulate(floor_design, fleet=15).throughput
    )


def test_crisscross_is_the_published_one(shared):
    theirs = gr.load_scenario(shared / "data/ggo/den312d.crisscross.json", fleet=1)
    ours = gr.crisscross(theirs.grid, 0.5)
    assert np.array_equal(ours.b, theirs.costs.b) and np.array_equal(ours.waits, theirs.costs.waits)


def test_bounds_frozen_links_and_forbidden_moves_hold(floor):
    fleet = gr.Fleet(forbidden=[(0, 1, 0, 0)])
    scenario = gr.random_scenario(floor.grid, 30, fleet=fleet)
    settings = {
        "price_bounds": (0.5, 3),
        "frozen": [(0, 2, 0, 3)],
        "effort": 0.007,
        "policy": "plain",
    }
    design = gr.design_scenario(scenario, delay=0.1, **settings)
    prices = np.append(design.costs.b, design.costs.waits)
    assert 0.5 <= prices.min() < prices.max() <= 3 and prices[floor.grid.link((0, 2), (0, 3))] == 1
    made = gr.simulate(design, runs=1)
    crossed = floor.grid.link(made.rollout.positions[:-1], made.rollout.positions[1:])
    assert (made.policy, made.delay) == ("plain", 0.1) and floor.grid.link(
        (0, 1), (0, 0)
    ) not in crossed


def test_every_file_of_a_design_gives_the_same_runs(tmp_path, floor, floor_design):
    gr.write_results(floor_design, tmp_path, media=False)
    sources = [tmp_path, gr.load_scenario(tmp_path / "guidance.json", fleet=30)]
    sources += [
        gr.load_scenario(floor, costs=tmp_path / name) for name in ("prices.csv", "guidance.json")
    ]
    runs = {gr.simulate(source, runs=1).throughput for source in (floor_design, *sources)}
    guidance = json.loads((tmp_path / "guidance.json").read_text())
    assert (
        len(runs) == 1 and len(guidance["weights"]) == floor.grid.free.sum() + floor.grid.num_links
    )


def test_format_version_2_opens_whole():
    design = gr.load_design(FIXTURES / "design-v2.npz")
    fleet, stored = design.scenario.fleet, np.load(FIXTURES / "design-v2.npz")
    assert (design.scenario.num_agents, fleet.delay, design.settings.policy) == (4, 0.1, "plain")
    assert [group.tolist() for group in fleet.stops] == [[[0, 0]], [[2, 3], [0, 3]]]
    assert fleet.forbidden.tolist() == [[0, 1, 0, 0]] and len(design.history) == 2
    assert np.array_equal(design.costs.b, stored["b"]) and np.array_equal(
        design.costs.waits, stored["waits"]
    )


def test_a_fleets_checkpoint_resumes_and_is_its_own(tmp_path, floor, floor_design):
    options = {"effort": 0.02, "checkpoint": tmp_path / "checkpoint.npz"}
    gr.design_scenario(floor, callback=lambda progress: progress.iteration > 4, **options)
    assert np.array_equal(gr.design_scenario(floor, **options).costs.b, floor_design.costs.b)
    with pytest.raises(InputError, match="another scenario"):
        gr.design_scenario(floor, delay=0.2, **options)


@pytest.mark.slow
def test_the_commands_design_and_sweep_fleets(cli):
    status, out, _ = cli(*"design rooms --fleet 40 --effort 0.01 --out o".split())
    assert status == 0 and "crisscross" in out and Path("o/before_after.png").exists()
    assert cli(*"sweep rooms --fleet 20 40 --effort 0.01 --out runs.csv".split())[0] == 0
    after = json.loads(Path("o/report.json").read_text())["after"]["throughput"]
    assert repr(after) in Path("runs.csv").read_text()


@pytest.mark.clients
def test_ray_gives_the_local_design(floor, floor_design):
    on_ray = gr.design_scenario(floor, effort=0.02, address="local")
    assert np.array_equal(on_ray.costs.b, floor_design.costs.b)


def test_finished_prices_are_the_ones_judged_and_posted_within_the_bounds():
    demand, judged = Demand([(0, 1), (1, 0)], [[0, 1], [1, 0]]), []

    def judge(costs, seed):
        judged.append(costs.b.tolist())
        return costs.b[0]

    options = {"price_bounds": (1, 9), "judge": judge, "candidates": 2}
    found = designer.design_demand(demand, finish=lambda _: Costs([50, 2]), **options)
    assert found.costs.b.tolist() == [9, 2] and set(map(tuple, judged)) == {(1, 1), (9, 2)}
    with pytest.raises(InputError, match="what finish returns must be Costs"):
        designer.design_demand(demand, finish=lambda _: None, **options)


@pytest.mark.parametrize(("level", "wins"), [(100, True), (1000, False)])
def test_a_lower_contrast_must_win_by_more_than_luck(level, wins):
    demand = random_demand(0)[0]
    steep = Costs(np.linspace(1, 9, demand.num_links))
    options = {"start": steep, "candidates": 1}
    options["judge"] = lambda costs, _: level - np.ptp(np.log(costs.b))
    full, soft = (
        designer.design_demand(demand, contrasts=c, **options).costs for c in ([], [0.01])
    )
    assert np.array_equal(full.b, soft.b) != wins
