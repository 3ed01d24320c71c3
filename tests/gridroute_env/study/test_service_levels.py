"""Sizing, comparing and designing for orders that come in time."""

from dataclasses import replace

import numpy as np
import pytest

import gridroute_env as gr
from designer import InputError
from gridroute_env.control.setup import setup_of
from gridroute_env.pricing.dispatched import dispatched_trips
from gridroute_env.study.ceilings import ceilings_of

GRID = gr.generate_map("warehouse", 9, 13)


def day():
    """Orders from 08:00 to 11:00, and four times as many in the second hour. A step takes 6 s."""
    random = np.random.default_rng(0)
    hours = np.concatenate([random.uniform(8, 11, 180), random.uniform(9, 10, 180)])
    orders = random.choice(GRID.cells, (360, 2)).reshape(-1, 4)
    fleet = gr.Fleet(orders=orders, times=3600 * hours, by_clock=True, release="log", dwell=2)
    scenario = gr.random_scenario(GRID, 6, name="day", fleet=fleet)
    return replace(scenario, units=gr.Units(step_seconds=6, cell_metres=2))


@pytest.fixture(scope="module")
def sizing():
    return gr.size(day(), within="4min", share=0.9, effort=0.05)


def test_the_fleet_keeps_the_level_and_one_robot_fewer_does_not(sizing):
    def share(robots):
        run = gr.simulate(sizing.design, fleet=robots, runs=10, seed=100)
        return np.mean(run.figures.timed.shares_within(40))

    assert share(sizing.robots - 1) < 0.91 and share(sizing.robots) > 0.89
    assert share(sizing.robots - 2) < 0.85 and sizing.report["within"] == 40


def test_the_hardest_hour_is_the_peak(sizing):
    assert sizing.report["hardest_hour"]["text"] == "09:00 to 10:00"
    assert sizing.report["hardest_hour"]["orders"] == ((day().fleet.times // 3600) == 9).sum()
    at_worst = {
        size["robots"]: size["designed"]["in_time_hardest"] for size in sizing.report["sizes"]
    }
    enough = sizing.report["robots_every_hour"]
    assert at_worst[enough - 1] < 0.9 <= at_worst[enough]
    assert f"{sizing.robots} robots finish 90% of the orders within 4 min" in str(sizing)


def test_the_share_in_time_counts_unfinished_orders_once_they_are_late():
    times = [0, 0, 0, 0, 10]
    fleet = gr.Fleet(orders=[(0, 0, 0, 3)] * 5, times=times, release="log", fixed_starts=True)
    hall = gr.Scenario(gr.Grid("...."), [(0, 0)], [(0, 0)], fleet=fleet)
    service = gr.simulate(hall, steps=12, runs=1).figures.timed  # Two are done, at 4 and at 10.
    assert [service.shares_within(limit)[0] for limit in (3, 4, 10, 13)] == [0, 0.25, 0.5, 1]


def test_a_limit_that_the_ways_alone_pass_is_refused_with_that_cause():
    sizing = gr.size(day(), within="30s", effort=0.05)
    assert sizing.robots is None and sizing.report["limit"] == "travel"


@pytest.mark.slow
def test_orders_at_a_rate_are_sized_as_the_queue_demands():
    # A robot needs about 17 steps for a task, so three cannot keep up.
    fleet = gr.Fleet(stops=[GRID.cells] * 2, release=0.25, dwell=2)
    sizing = gr.size(gr.random_scenario(GRID, 1, fleet=fleet), within=60, effort=0.05)
    assert 4 <= sizing.robots <= 6 and sizing.report["hardest_hour"] is None


def test_a_target_in_orders_an_hour_is_what_the_fleet_then_does():
    sizing = gr.size(day(), "200/h", effort=0.01)
    assert sizing.report["target"] == pytest.approx(2 * 200 * 6 / 3600)
    done, fewer = (
        gr.simulate(sizing.design, fleet=robots, steps=6000, runs=3, seed=50).report["units"]
        for robots in (sizing.robots, sizing.robots - 1)
    )
    assert fewer["orders_an_hour"] < 202 and done["orders_an_hour"] > 198


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"within": "soon"}, "within must be a time such as 90s"),
        ({"within": "5min", "share": 95}, "share must be at most 1"),
        ({"within": "5min", "target": 1}, "give either target"),
        ({"target": "200/fortnight"}, "such as 200/h"),
    ],
)
def test_a_wrong_aim_is_named(options, words):
    with pytest.raises(InputError, match=words):
        gr.size(day(), **options)


def test_a_service_level_needs_times(floor):
    with pytest.raises(InputError, match="within needs orders that come in time"):
        gr.size(floor, within="5min")


def test_a_fleet_is_sized_under_a_users_dispatcher():
    def first_robot(backlog):
        return {int(np.argmax(backlog.free)): 0}

    fleet = gr.Fleet(orders=[(0, 0, 0, 3)] * 4, times=[0, 20, 40, 60], release="log")
    hall = gr.random_scenario(gr.Grid("....\n...."), 1, fleet=fleet)
    sizing = gr.size(hall, within=15, dispatch=first_robot, effort=0.01)
    assert sizing.robots == 1 and "first_robot" in str(sizing)


def test_no_size_is_given_a_design_that_flat_prices_beat(sizing):
    sizes = sizing.report["sizes"]
    assert all(size["designed"]["in_time"] >= size["flat"]["in_time"] for size in sizes)


def test_a_log_that_overloads_its_station_gets_one_size():
    fleet = gr.Fleet(orders=[(0, 0, 2, 5)] * 60, times=np.arange(60), release="log", dwell=[0, 9])
    hall = gr.random_scenario(gr.Grid(np.ones((5, 6), bool)), 1, fleet=fleet)
    report = gr.size(hall, within=30, effort=0.05).report
    assert (report["robots"], report["limit"], len(report["sizes"])) == (None, "stations", 1)


def test_a_choice_of_stations_raises_their_ceiling():
    stations = [(0, 11), (2, 11), (4, 11), (6, 11)]
    fleet = gr.Fleet(
        orders=[(3, 0, 0, 11)], stations=[stations], station_of=[0], release="pool", dwell=[0, 19]
    )
    hall = gr.random_scenario(gr.Grid(np.ones((7, 12), bool)), 1, fleet=fleet)
    assert ceilings_of(hall).stations == pytest.approx(2 * 4 / 20)  # An order is two goals.


def test_dispatchers_are_compared_by_service_time():
    def first_robot(backlog):
        return {int(np.argmax(backlog.free)): 0}

    both = {"nearest": "nearest", "match": "match", "mine": first_robot}
    comparison = gr.compare(day(), costs={"flat": None}, dispatch=both, runs=3)
    nearest, match, mine = comparison.rows
    alone = gr.simulate(day(), dispatch="nearest", runs=3).report
    assert nearest["service_time"] == alone["service_time"]
    saved = nearest["service_time"]["mean"] - match["service_time"]["mean"]
    assert match["over_first_dispatcher"]["difference"] == pytest.approx(-saved)
    assert match["over_first_dispatcher"]["gain"] > 0 > mine["over_first_dispatcher"]["gain"]
    assert "over dispatcher nearest" in str(comparison)


def test_a_report_speaks_in_the_users_units(cli):
    gr.save_scenario(day(), "day.toml")
    status, out, _ = cli("simulate", "day.toml", "--runs", 2)
    report = gr.simulate(day(), runs=2).report
    assert status == 0 and f"{report['service_time']['mean'] / 10:.3g} min" in out
    assert report["units"]["orders_an_hour"] == pytest.approx(
        360 / (report["steps"] / 600), rel=0.01
    )


def test_a_design_sees_the_trips_that_the_dispatcher_makes():
    # Drawing blindly, robots would cross the hall for every second order.
    orders = [(0, 0, 1, 2), (0, 19, 1, 17)]
    fleet = gr.Fleet(orders=orders, release=0.1)
    hall = gr.random_scenario(gr.Grid("." * 20 + "\n" + "." * 20), 4, fleet=fleet)
    trips = dispatched_trips(setup_of(hall), 500).tocoo()
    apart = abs(hall.grid.cells[trips.row, 1] - hall.grid.cells[trips.col, 1])
    assert trips.data[apart > 10].sum() < 0.05 * trips.data.sum()


def test_a_design_shortens_the_service_of_a_crowded_floor():
    scenario = gr.random_scenario(GRID, 40, fleet=gr.Fleet(stops=[GRID.cells] * 2, release=1.7))
    design = gr.design_scenario(scenario, effort=0.03)
    flat, designed = (
        gr.simulate(one, runs=5, seed=100).report["service_time"]["mean"]
        for one in (scenario, design)
    )
    assert designed < 0.9 * flat and "service time" in str(design)
