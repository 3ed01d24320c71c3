"""Floors and sizes of fleet side by side."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import gridroute_env as gr
from designer import InputError


def hall(station, release="log", times=(0, 40, 80), name="hall"):
    """One robot waits on the shelf, so an order takes one step more than its way."""
    orders = [(0, 0, 0, station)] * len(times)
    fleet = gr.Fleet(orders=orders, times=times, release=release, fixed_starts=True)
    return gr.Scenario(gr.Grid("." * 10), [(0, 0)], [(0, 0)], fleet=fleet, name=name)


def test_a_station_that_is_moved_saves_its_way_on_each_order(cli):
    gr.save_scenario(hall(9, times=[0]), "far.toml")
    gr.save_scenario(hall(6, times=[0]), "near.toml")
    status, out, _ = cli("compare", "far.toml", "near.toml", "--runs", 2, "--out", "out")
    far, near = json.loads(Path("out/report.json").read_text())["rows"]
    assert status == 0 and "-3.0 ± 0.0 steps" in out and "Warning" not in out
    assert (far["floor"], near["over_first_floor"]["difference"]) == ("far", pytest.approx(-3))


def test_differences_are_paired_by_seed(floor):
    table = gr.compare(floor, fleet=[6, 11], steps=100, runs=5)
    few, many = (gr.simulate(floor, fleet=k, steps=100, runs=5).throughputs for k in (6, 11))
    first, second = table.simulations
    interval = stats.ttest_rel(many, few).confidence_interval()
    assert table.difference(second, first)["difference_interval"] == pytest.approx(list(interval))
    assert [row["robots"] for row in table.rows] == [6, 11]


def test_robots_that_are_twice_as_fast_do_twice_as_much():
    slow, fast = (replace(hall(9, None), units=gr.Units(step_seconds=s)) for s in (2, 1))
    table = gr.compare({"slow": slow, "fast": fast}, runs=2, steps=100)
    assert table.difference("fast", "slow")["gain"] == pytest.approx(1)


def test_other_orders_are_warned_of():
    table = gr.compare([hall(9, name="a"), hall(9, times=np.arange(3), name="b")], runs=2)
    assert "b has other orders than a" in str(table)


def test_floors_with_no_measure_in_common_are_refused():
    with pytest.raises(InputError, match="tasks of a come in time, and in b"):
        gr.compare([hall(9, name="a"), hall(9, None, name="b")])


def test_a_faulty_floor_is_named_before_any_run(floor):
    with pytest.raises(InputError, match="second: compare needs a fleet"):
        gr.compare({"first": floor, "second": "paper-3x3"}, callback=pytest.fail)


def test_a_comparison_never_replaces_a_design(cli, floor_design):
    gr.write_results(floor_design, "out", report=False)
    status, _, errors = cli("compare", "out", "--out", "out", "--force")
    assert status == 2 and "holds other results" in errors
