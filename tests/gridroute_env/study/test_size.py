"""How many robots a floor needs: the ceilings, the search, and the command."""

import csv
import json
from pathlib import Path

import numpy as np
import pytest

import gridroute_env as gr
from gridroute_env.study import size as sizes
from gridroute_env.study.ceilings import ceilings_of
from gridroute_env.study.size_search import SizeSearch

from places import FIXTURES

HALL = gr.Grid(".......\n" * 3)
RING = gr.Grid(".....\n.###.\n.....")
SHUTTLE = """map = "hall.csv"
[fleet]
stops = ["A", "B"]
dwell = [0, 4]
"""


def fleet_of(grid, **fields):
    return gr.random_scenario(grid, 1, fleet=gr.Fleet(**fields))


@pytest.mark.parametrize(
    ("fields", "way", "dwell", "stations"),
    [
        ({"stops": [[(0, 0)], [(2, 6)]], "dwell": [0, 5]}, 8, 2.5, 2 / 6),
        (
            {"stops": [[(0, 0)], [(0, 2), (0, 6)]], "weights": [1, [3, 1]], "dwell": [0, 3]},
            3,
            1.5,
            2 / 3,
        ),
        ({"stops": [[(0, 0), (0, 4)]], "weights": [[9, 1]]}, 4, 0, 2),  # They alternate.
        ({"orders": [(0, 0, 0, 3), (0, 3, 0, 0)], "dwell": 1}, (3 + (1 + 3) / 2) / 2, 1, 1),
        ({"stops": [[(0, 0)], [(2, 6)]], "turning": True}, 9, 0, 2),
    ],
)
def test_the_ceilings_match_closed_forms(fields, way, dwell, stations):
    found = ceilings_of(fleet_of(HALL, **fields))
    assert (found.way, found.dwell, found.stations) == pytest.approx((way, dwell, stations))
    assert found.travel(3) == pytest.approx(3 / (way + dwell)) and found.exact


@pytest.mark.parametrize(
    "fields",
    [
        {},
        {"delay": 0.2, "dwell": 2},
        {"stops": [[(0, 0), (0, 1), (2, 4)], [(0, 1), (2, 0)]], "weights": [[1, 8, 2], [5, 1]]},
        {"orders": [(0, 0, 2, 4), (0, 0, 2, 4), (2, 4, 0, 1), (1, 0, 1, 0)], "dwell": [1, 3]},
        {"forbidden": [(0, 1, 0, 0)]},
        {"hotspots": {"count": 1, "width": 1, "every": 300}},
    ],
)
def test_one_robot_alone_works_at_the_ceiling_from_travel(fields):
    scenario = fleet_of(RING, **fields)
    alone = gr.simulate(scenario, steps=30_000, runs=2).throughput
    ceilings = ceilings_of(scenario, scenario.fleet.delay)
    assert alone == pytest.approx(ceilings.travel(1), rel=0.02 if ceilings.exact else 0.06)


@pytest.mark.parametrize("depth", [1, 3])
def test_a_crowd_reaches_the_ceiling_of_a_station_in_a_dead_end(depth):
    grid = gr.Grid("###.###\n" * depth + ".......\n" * 5)
    shelves = [(depth + 4, column) for column in range(7)]
    crowd = gr.random_scenario(grid, 8, fleet=gr.Fleet(stops=[shelves, [(0, 3)]], dwell=[0, 4]))
    found = ceilings_of(crowd)
    assert found.stations == pytest.approx(2 / (4 + 1 + 2 * depth)) and found.busiest == (0, 3)
    reached = gr.simulate(crowd, steps=5000, runs=2).settled_throughputs.mean()
    assert 0.9 * found.stations < reached < found.stations + 0.002


def test_a_sample_of_destinations_gives_nearly_the_mean_way(monkeypatch):
    monkeypatch.setattr("gridroute_env.study.ceilings._MOST_SEARCHED", 0)
    found = ceilings_of(fleet_of(gr.Grid(np.ones((30, 30), bool))))
    assert found.way == pytest.approx(2 * 30 / 3, rel=0.04) and not found.exact


@pytest.mark.parametrize(
    "curve",
    [
        lambda n: n / 10,
        lambda n: 6 * np.tanh(n / 60),
        lambda n: n / 10 * np.exp(-((n / 120) ** 2)),  # It peaks at 5.15.
        lambda n: min(n / 10, 4),
    ],
)
@pytest.mark.parametrize("frugal", [False, True])
def test_the_search_finds_what_trying_every_size_does(curve, frugal):
    for target in (0.05, 0.31, 2.0, 3.99, 5.0, 5.7, 50):
        search = SizeSearch(target, 10 * target, 199, fits=lambda n: n % 7 != 0, frugal=frugal)
        tried = {}
        while more := search.next_sizes(tried):
            tried |= {n: curve(n) for n in more}
        everyone = [n for n in range(1, 200) if n % 7 and curve(n) >= target]
        assert sorted(n for n in tried if tried[n] >= target)[:1] == everyone[:1]
        assert (4 if frugal else 6) <= len(tried) <= 16


@pytest.mark.parametrize(
    ("options", "curve", "fewest"),
    [
        ({"ceiling": 3}, lambda n: min(n / 10, 1.9) + 0.2 * (n > 70), 71),  # A long plateau.
        ({"uneven": True}, lambda n: n / 10 + 1.2 * (n == 9), 9),
    ],
)
def test_the_search_looks_beyond_a_plateau_and_between_jumps(options, curve, fewest):
    search = SizeSearch(2.0, 20, 199, fits=lambda n: True, **options)
    tried = {}
    while more := search.next_sizes(tried):
        tried |= {n: curve(n) for n in more}
    assert min(n for n in tried if tried[n] >= 2) == fewest


@pytest.fixture
def shuttle(cli):
    Path("hall.csv").write_text("A,,,,,,\n,,,,,,B\nA,,,,,,\n")
    Path("hall.toml").write_text(SHUTTLE)


@pytest.mark.slow
def test_the_command_answers_with_a_table_a_chart_a_page_and_prices(cli, shuttle):
    status, output, _ = cli(*"size hall.toml --target 0.3 --effort 0.1 --out o".split())
    report = json.loads(Path("o/report.json").read_text())
    # A goal takes 7 steps and 2 of dwell, so two robots reach 0.22 at most.
    assert status == 0 and report["robots"] == 3 and "3 robots reach 0.3" in output
    assert report["ceilings"]["stations"] == pytest.approx(0.4)
    assert report["settings"]["policy"] == "yielding" and "yielding" in output
    assert gr.simulate("o", seed=100).throughput >= 0.3
    assert "3 robots reach 0.3" in Path("o/report.html").read_text("utf-8")
    assert all(Path("o", name).stat().st_size for name in ("sizes.png", "prices.csv"))

    status, output, _ = cli(*"size hall.toml --target 0.5 --effort 0.1 --out o --no-media".split())
    report = json.loads(Path("o/report.json").read_text())
    assert status == 1 and report["robots"] is None and report["limit"] == "stations"
    assert "(1, 6) is never free" in output and not Path("o/sizes.png").exists()
    for point in report["sizes"]:
        assert point["designed"]["throughput"] <= min(0.402, point["travel_ceiling"] + 0.002)

    Path("o/report.json").write_text("{}")
    assert "is there already" in cli(*"size hall.toml --target 0.3 --out o".split())[2]
    assert "target must be" in cli(*"size hall.toml --target 0 --out p".split())[2]


@pytest.mark.slow
def test_an_interrupted_study_goes_on_to_the_same_answer(shuttle, monkeypatch):
    whole = gr.size("hall.toml", 0.3, effort=0.1)

    def interrupt(done, total):
        if done > 200:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        gr.size("hall.toml", 0.3, "o", effort=0.1, callback=interrupt)
    designed, design = [], sizes.design_scenario

    def counted(fleet, **options):
        designed.append(fleet.num_agents)
        return design(fleet, **options)

    monkeypatch.setattr(sizes, "design_scenario", counted)
    resumed = gr.size("hall.toml", 0.3, "o", effort=0.1)
    assert resumed.report == whole.report and designed == [p.robots for p in whole.points][2:]
    assert np.array_equal(resumed.design.costs.b, whole.design.costs.b)


@pytest.mark.clients
@pytest.mark.slow
def test_ray_gives_the_local_answer(shuttle):
    on_ray = gr.size("hall.toml", 0.3, effort=0.1, address="local")
    assert on_ray.report == gr.size("hall.toml", 0.3, effort=0.1).report


def test_a_fleets_table_puts_throughput_first_and_has_no_empty_column(shuttle):
    gr.size("hall.toml", 0.1, "o", effort=0.1, policy="plain")
    rows = list(csv.DictReader(Path("o/sizes.csv").read_text().splitlines()))
    assert list(rows[0])[3:7] == ["before_throughput", "after_throughput", "gain", "policy"]
    assert all(all(row.values()) and row["policy"] == "plain" for row in rows)


def test_a_fleets_table_of_an_earlier_release_still_resumes(tmp_path):
    earlier = (FIXTURES / "sweep-fleet-v1.csv").read_bytes()
    (tmp_path / "a.csv").write_bytes(earlier)
    (row,) = gr.sweep(["rooms"], tmp_path / "a.csv", {"effort": [0.01]}, fleet=[5])
    assert row["status"] == "done" and (tmp_path / "a.csv").read_bytes() == earlier
