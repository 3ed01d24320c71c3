"""Tasks that are released in time, and the dispatchers that hand them out."""

import csv
from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import linear_sum_assignment

import gridroute_env as gr
from designer import InputError
from gridroute_env.sim.dispatch.assignment import assignment
from gridroute_env.sim.work.released import ReleasedWork

from hard_floors import hard_case

SHELVES = gr.generate_map("warehouse", 9, 13)


def logged(text, starts, orders, times, **fleet):
    """Robots at `starts` on the map `text`, with a log of orders."""
    fleet = gr.Fleet(orders=orders, times=times, release="log", fixed_starts=True, **fleet)
    return gr.Scenario(gr.Grid(text), starts, starts, fleet=fleet)


@pytest.fixture
def tasks(tmp_path):
    """The rows of a simulation's tasks.csv, as a record array. An empty cell is -1."""

    def read(simulation):
        simulation.writers()["tasks.csv"](tmp_path / "tasks.csv")
        with open(tmp_path / "tasks.csv", newline="") as file:
            header, *rows = csv.reader(file)
        return np.rec.fromrecords([[int(x or -1) for x in row] for row in rows], names=header)

    return read


def oldest_first(backlog):
    """Each of the oldest tasks goes to the nearest robot that is left."""
    free, chosen = set(np.flatnonzero(backlog.free)), {}
    for task in range(min(len(free), len(backlog.ages))):
        robot = min(free - set(chosen), key=lambda robot: backlog.ways[robot, task])
        chosen[robot] = task
    return chosen


@pytest.mark.parametrize("seed", range(20))
def test_the_assignment_costs_what_scipys_does(seed):
    random = np.random.default_rng(seed)
    shape = random.integers(1, 25, 2)
    costs = (random.integers(-3, 4, shape) if seed % 2 else random.normal(size=shape)).astype("f4")
    columns = assignment(costs)
    rows = np.flatnonzero(columns >= 0)
    assert len(set(columns[rows])) == len(rows) == min(shape)
    least = costs[linear_sum_assignment(costs)].sum()
    assert costs[rows, columns[rows]].sum() == pytest.approx(least, abs=1e-4)


@pytest.mark.parametrize("dispatch", ["match", "nearest", oldest_first])
@pytest.mark.parametrize(
    "options",
    [
        {},
        {"policy": "plain", "delay": 0.2},
        {"policy": "lookahead@2"},
        {"policy": "lookahead@2", "turning": True, "delay": 0.1},
        {"live": True},
    ],
    ids=str,
)
def test_every_task_is_carried_as_the_file_of_tasks_says(tasks, options, dispatch):
    random = np.random.default_rng(1)
    orders = random.choice(SHELVES.cells, (60, 2)).reshape(-1, 4)
    times = random.uniform(100, 700, 60)
    fleet = gr.Fleet(orders=orders, times=times, release="log", dwell=[2, 3], dispatch=dispatch)
    scenario = replace(gr.random_scenario(SHELVES, 6, fleet=fleet), units=gr.Units(step_seconds=2))
    simulation = gr.simulate(scenario, runs=1, **options)
    done, positions = tasks(simulation), simulation.rollout.positions

    assert done.task.tolist() == list(range(60))
    assert done.released.tolist() == ((times - times.min()) // 2).tolist()
    assert (done.released < done.opened).all() and (done.opened + 2 < done.finished).all()
    for stay in range(3):
        assert (positions[done.opened + stay, done.robot] == orders[:, :2]).all()
    assert (positions[done.finished, done.robot] == orders[:, 2:]).all()
    for robot in range(6):  # One task at a time, with the stay at its end.
        own = np.sort(done[done.robot == robot], order="opened")
        assert (own.opened[1:] > own.finished[:-1] + 3).all()
    assert all(len(np.unique(cells, axis=0)) == 6 for cells in positions)

    took, report = done.finished - done.released, simulation.report
    assert list(report["service_time"].values()) == pytest.approx(
        [took.mean(), np.median(took), np.percentile(took, 95), took.max()]
    )
    assert report["steps"] == done.finished.max() and not simulation.warnings
    waiting = [((done.released <= step) & (step < done.opened)).sum() for step in range(400)]
    assert report["largest_backlog"] == max(waiting)


@pytest.mark.parametrize("load", [0.3, 0.7])
def test_one_robot_is_the_queue_of_pollaczek_and_khinchine(load):
    # On two cells each errand takes one step, wherever the robot is.
    lengths = np.array([2, 4, 12])
    rate = load / lengths.mean()
    errands = [[(0, 0), (0, 1)] * (length // 2) for length in lengths]
    fleet = gr.Fleet(tasks=errands, order_ids=[0, 1, 2], release=rate, dispatch="nearest")
    report = gr.simulate(
        gr.random_scenario(gr.Grid(".."), 1, fleet=fleet), steps=200_000, runs=4
    ).report
    wait = rate * np.mean(lengths**2) / (2 * (1 - load))
    assert report["service_time"]["mean"] == pytest.approx(wait + lengths.mean(), rel=0.025)
    assert report["robot_use"] == pytest.approx(load, rel=0.02)


def test_matching_leaves_a_robot_to_the_task_that_has_no_other(tasks):
    orders = [(0, 5, 1, 5), (0, 0, 1, 0)]
    hall = logged("............\n............", [(0, 3), (0, 8)], orders, [0, 0])
    assert tasks(gr.simulate(hall, runs=1, dispatch="nearest")).robot.tolist() == [0, 1]
    assert tasks(gr.simulate(hall, runs=1)).robot.tolist() == [1, 0]


def test_a_task_waits_for_a_busy_robot_that_will_be_there_sooner(tasks):
    orders = [(0, 1, 0, 3), (0, 4, 1, 4)]
    hall = logged("." * 30 + "\n" + "." * 30, [(0, 0), (0, 29)], orders, [0, 2])
    assert tasks(gr.simulate(hall, runs=1, dispatch="nearest")).robot.tolist() == [0, 1]
    assert tasks(gr.simulate(hall, runs=1)).robot.tolist() == [0, 0]


def test_under_overload_a_long_task_far_away_is_not_put_off_for_ever(tasks):
    # Short tasks come faster than they are done, so one of them is always a better buy.
    orders = [(0, 29, 0, 15)] + [(0, 0, 0, 1)] * 1500
    hall = logged("." * 30, [(0, 0)], orders, [0, *(1.9 * np.arange(1500))])
    assert 20 < tasks(gr.simulate(hall, runs=1)).opened[0] < 600


def test_an_overload_is_named_and_a_fleet_that_keeps_up_gets_no_warning():
    def warnings(rate):
        fleet = gr.Fleet(stops=[SHELVES.cells] * 2, release=rate)
        scenario = gr.random_scenario(SHELVES, 4, fleet=fleet)
        return " ".join(gr.simulate(scenario, runs=2).warnings)

    assert "does not keep up" in warnings(0.8) and not warnings(0.1)


def test_an_order_lasts_from_its_first_line_to_its_last(tasks):
    orders = [(0, 1, 0, 2), (0, 9, 0, 8), (0, 3, 0, 4)]
    hall = logged("." * 10, [(0, 0)], orders, [0, 30, 60], order_ids=[7, 7, 9])
    simulation = gr.simulate(hall, runs=1)
    done, report = tasks(simulation), simulation.report
    assert done.order.tolist() == [7, 7, 9] and report["orders_released"] == 2
    assert report["service_time"]["mean"] == (done.finished[1] + done.finished[2] - 60) / 2


@pytest.mark.parametrize(("order_ids", "columns"), [([1, 2], [0, 11]), ([1, 1], [0, 0])])
def test_a_line_goes_to_the_nearest_station_unless_its_order_has_one(tasks, order_ids, columns):
    stations = {"stations": [[(1, 0), (1, 11)]], "station_of": [0, 0], "order_ids": order_ids}
    orders = [(0, 2, 1, 0), (0, 9, 1, 0)]
    hall = logged("............\n............", [(0, 1)], orders, [0, 40], **stations)
    simulation = gr.simulate(hall, runs=1)
    assert simulation.rollout.positions[tasks(simulation).finished, 0, 1].tolist() == columns


def test_a_station_with_a_queue_is_passed_over(tasks):
    stations = {"stations": [[(1, 0), (1, 11)]], "station_of": [0, 0], "dwell": [0, 30]}
    orders = [(0, 2, 1, 0), (0, 4, 1, 0)]
    hall = logged("............\n............", [(0, 1), (0, 6)], orders, [0, 0], **stations)
    simulation = gr.simulate(hall, runs=1)
    done = tasks(simulation)
    assert simulation.rollout.positions[done.finished, done.robot, 1].tolist() == [0, 11]


def test_a_pool_is_filled_up_after_every_step(tasks):
    scenario = gr.random_scenario(SHELVES, 5, fleet=gr.Fleet(release="pool", pool=1.5))
    done = tasks(gr.simulate(scenario, steps=100, runs=1))
    ends = np.where(done.finished < 0, 101, done.finished)
    assert {((done.released <= step) & (step < ends)).sum() for step in range(101)} == {7}


def test_a_seed_releases_the_same_tasks_whoever_serves_them(tasks):
    scenario = gr.random_scenario(SHELVES, 5, fleet=gr.Fleet(release=0.5))
    first, same, other = (
        gr.simulate(scenario, runs=1, **options).rollout.backlog[:, [0, 2, 3]].tolist()
        for options in ({}, {"dispatch": "nearest", "fleet": 9, "policy": "plain"}, {"seed": 1})
    )
    assert first == same != other and len(first) == pytest.approx(500, rel=0.15)


def test_idle_robots_stand_still_off_stations_and_passages_and_are_not_locked_up():
    rooms = ".....#.....\n.....#.....\n...........\n.....#.....\n.....#....."
    starts = [(2, 4), (2, 5), (2, 6), (0, 0)]
    simulation = gr.simulate(logged(rooms, starts, [(0, 0, 4, 10)] * 2, [0, 3000]), runs=1)
    positions = simulation.rollout.positions
    assert (positions[100:3000] == positions[100]).all() and simulation.rollout.idle[100].all()
    assert not {*map(tuple, positions[100].tolist())} & {(2, 5), (0, 0), (4, 10)}
    assert not simulation.report["locked_up"] and not simulation.warnings


@pytest.mark.parametrize("seed", range(12))
def test_idle_robots_in_dead_ends_hold_no_task_up(seed):
    scenario, costs, delay, live = hard_case(seed, turning=seed % 3 == 0)
    random = np.random.default_rng(seed)
    orders = random.choice(scenario.grid.cells, (30, 2)).reshape(-1, 4)
    fleet = gr.Fleet(
        orders=orders,
        times=random.uniform(0, 1500, 30),
        release="log",
        turning=scenario.turning,
        forbidden=scenario.fleet.forbidden,
    )
    scenario = replace(scenario, fleet=fleet)
    policy = "lookahead@2" if scenario.turning else "yielding"
    report = gr.simulate(scenario, costs, policy=policy, delay=delay, live=live, runs=1).report
    assert not (report["orders_unfinished"] or report["locked_up"])


def test_a_users_dispatcher_is_told_the_tasks_and_the_ways():
    told = []

    def second_robot(backlog):
        told.append(backlog)
        return [-1, 0]

    orders = [(0, 4, 1, 6), (1, 0, 0, 0)]
    hall = logged(".......\n.......", [(0, 3), (1, 1)], orders, [0, 0], dwell=[2, 1])
    assert gr.simulate(hall, runs=1, dispatch=second_robot).report["orders_unfinished"] == 0
    first, second = (next(one for one in told if one.step == step) for step in (0, 1))
    assert first.pickups.tolist() == [[0, 4], [1, 0]] and first.positions.tolist() == [
        [0, 3],
        [1, 1],
    ]
    assert first.ways.tolist() == [[1, 4], [4, 1]] and first.lengths.tolist() == [6, 4]
    assert first.assigned.tolist() == [-1, -1] and second.assigned.tolist() == [-1, 0]
    assert second.ages.tolist() == [1, 1]


@pytest.mark.parametrize(
    ("answer", "words"),
    [
        (None, "it must return a task or -1 for each of 2 robots"),
        ([0, 0], "robots 0 and 1 are both given task 0"),
        ([1, -1], "robot 0 needs -1, or the index of a waiting task from 0 to 0, not 1"),
        ({2: 0}, "there is no robot 2"),
    ],
)
def test_a_wrong_answer_of_a_dispatcher_is_named(answer, words):
    hall = logged("....", [(0, 0), (0, 3)], [(0, 1, 0, 2)], [0])
    with pytest.raises(InputError, match=f"dispatcher .* at step 0: {words}"):
        gr.simulate(hall, runs=1, dispatch=lambda backlog: answer)


def test_a_dispatcher_that_serves_nobody_is_not_reported_as_quick():
    hall = logged("....", [(0, 0)], [(0, 1, 0, 2)] * 3, [0, 1, 2])
    simulation = gr.simulate(hall, runs=1, dispatch=lambda backlog: {})
    assert simulation.report["service_time"]["mean"] is None
    assert "3 of 3 orders are unfinished" in " ".join(simulation.warnings)


def test_one_order_that_is_never_served_is_warned_of():
    def all_but_the_first(backlog):
        return dict(enumerate(np.flatnonzero(backlog.rows > 0)[:1]))

    hall = logged("....", [(0, 0)], [(0, 0, 0, 3)] * 40, 10 * np.arange(40))
    run = gr.simulate(hall, dispatch=all_but_the_first, runs=1, steps=500)
    assert "1 of 40 orders are unfinished" in run.warnings[0]


def test_a_log_that_is_cut_short_or_too_much_for_the_fleet_is_warned_of():
    hall = logged("....", [(0, 0)], [(0, 0, 0, 3)] * 40, np.arange(40))
    assert "it needs 199 steps after the last" in gr.simulate(hall, runs=1).warnings[0]
    assert "first 11 orders. The other 29" in gr.simulate(hall, runs=1, steps=10).warnings[-1]


def test_a_log_that_locks_up_ends_and_says_so():
    hall = logged("....", [(0, 0)], [(0, 1, 0, 3)], [0])
    run = gr.simulate(hall, policy=lambda state: [0], runs=1)
    assert run.report["locked_up"] == 1 and run.report["steps"] < 5000


def test_a_pool_gives_tasks_to_at_most_half_as_many_robots_as_there_are_cells():
    hall = gr.random_scenario(gr.Grid(np.ones((4, 5), bool)), 16, fleet=gr.Fleet(release="pool"))
    busy = (~gr.simulate(hall, steps=60, runs=1).rollout.idle).sum(axis=1)
    assert busy.max() == 10 == busy.min()


def test_in_a_large_fleet_every_robot_has_its_turn_in_the_matching():
    grid = gr.Grid(np.ones((50, 50), bool))
    hall = gr.random_scenario(grid, 700, fleet=gr.Fleet(stops=[grid.cells] * 2, release=40))
    played = gr.simulate(hall, steps=250, runs=1).rollout
    assert played.arrived[150:].any(axis=0).mean() > 0.95 and not played.idle[-1].any()


def test_the_least_service_time_holds_for_robots_that_turn():
    hall = logged(".....", [(0, 4)], [(0, 3, 0, 0)], [0], turning=True)
    assert ReleasedWork(hall, {}).least_service_times().tolist() == [4]
