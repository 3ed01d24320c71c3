"""The times, orders and stations of a log, as people save them."""

import datetime as dt
from pathlib import Path

import numpy as np
import openpyxl
import pytest

import gridroute_env as gr
from designer import InputError

GRID = gr.Grid("....\n....")
PLACES = {"A": (0, 0), "B": (0, 3), "C": (1, 3)}
EIGHT = 8 * 3600


@pytest.fixture(autouse=True)
def scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def log_of(text, **options):
    Path("log.csv").write_text(text, encoding="utf-8")
    return gr.load_log("log.csv", GRID, PLACES, **options)


def times_of(*texts, **options):
    rows = "".join(f"{text};A;B\n" for text in texts)
    return log_of(f"Time;From;To\n{rows}", **options)["times"].tolist()


@pytest.mark.parametrize(
    ("first", "second", "apart"),
    [
        ("08:00", "8:01:30", 90),
        ("20260302080000", "20260303080001", 86_401),
        ("8:00 AM", "12:30 p.m.", 16_200),
        ("08:00:00,0", "08:00:01,5", 1.5),
        ("2026-03-02 08:00", "2026-03-03T08:00:10", 86_410),
        ("2026-03-28T08:00+01:00", "2026-03-29T08:00+02:00", 82_800),
        ("01.03.2026 08:00", "02.03.2026 08:00", 86_400),
        ("12/03/2026 08:00", "13/03/2026 08:00", 86_400),
        ("3/12/26 8:00", "3/13/26 8:00", 86_400),
        ("02/03/2026 08:00", "02/03/2026 09:00", 3600),  # On one day, it does not matter which.
        ("Mon, 2 Mar 2026 08:00", "Tue, 3 Mar 2026 08:00", 86_400),
    ],
)
def test_times_of_day_and_dates(first, second, apart):
    assert times_of(first, second) == [EIGHT, EIGHT + apart]


def test_seconds():
    assert times_of("0", "12,5", "30 s") == [0, 12.5, 30]


@pytest.mark.parametrize(
    ("texts", "words", "apart"),
    [
        (("23:50", "00:10"), "pass midnight at line 3", 1200),
        (("1772438400000", "1772438402000"), "milliseconds", 2),
        (("46083.333333", "46083.375"), "as a spreadsheet keeps them", 3600),
        (("900", "1,200"), "1,200 on line 3 is read as thousands", 300),
    ],
)
def test_a_guess_is_warned_of(texts, words, apart):
    with pytest.warns(UserWarning, match=words):
        assert np.diff(times_of(*texts)).tolist() == [apart]


def test_an_ambiguous_date_is_named_and_can_be_settled():
    texts = "02/03/2026 08:00", "03/03/2026 08:00"
    with pytest.raises(InputError, match="line 2.*ambiguous.*2 March 2026 or 3 February 2026"):
        times_of(*texts)
    assert np.diff(times_of(*texts, day_first=True)) == 86_400
    assert np.diff(times_of(*texts, day_first=False)) == 28 * 86_400


@pytest.mark.parametrize(
    ("texts", "words"),
    [
        (("08:00", "soon"), "line 3: the time 'soon' cannot be read"),
        (("12", "08:00"), "line 3: the time '08:00' cannot be read"),
        (("2026-03-02 08:00", "09:00"), "line 3: this time has no date"),
        (("2026-03-02 08:00", "2026-02-30 08:00"), "line 3: the date '2026-02-30'"),
        (("08:00", ""), "line 3"),
    ],
)
def test_a_time_that_cannot_be_read_is_named(texts, words):
    with pytest.raises(InputError, match=f"log.csv.*{words}"):
        times_of(*texts)


def test_dates_may_have_a_column_of_their_own_and_columns_other_headings():
    text = "Tag,Start,Job,from,to\n2026-03-02,08:00,x,A,B\n2026-03-03,08:00,y,A,B\n"
    log = log_of(text, columns={"date": "Tag", "time": "Start", "order": "Job"})
    assert log["times"].tolist() == [EIGHT, EIGHT + 86_400] and list(log["order_ids"]) == ["x", "y"]
    with pytest.raises(InputError, match="time"):
        log_of(text)


@pytest.mark.parametrize(
    ("cells", "apart"),
    [
        ((dt.datetime(2026, 3, 2, 8), dt.datetime(2026, 3, 3, 8, 0, 7)), 86_407),
        ((dt.time(8), dt.time(8, 0, 7)), 7),
        ((dt.timedelta(hours=8), dt.timedelta(hours=33)), 90_000),
    ],
)
def test_a_workbook_keeps_its_times(cells, apart):
    book = openpyxl.Workbook()
    rows = [(cell, 5 + k, "A", "B") for k, cell in enumerate(cells)]
    for row in [("Created at", "Order no", "From", "To"), *rows]:
        book.active.append(row)
    book.save("log.xlsx")
    log = gr.load_log("log.xlsx", GRID, PLACES)
    assert log["times"].tolist() == [EIGHT, EIGHT + apart] and list(log["order_ids"]) == ["5", "6"]


def test_a_name_that_is_listed_twice_or_names_with_bars_are_any_of_those_stations():
    Path("places.csv").write_text("name,row,col\nA,0,0\nPack,0,3\nPack,1,3\nB,1,0\n")
    Path("log.csv").write_text("time,from,to\n0,A,Pack\n1,A,B\n2,B,A|Pack\n")
    fleet = gr.Fleet(**gr.load_log("log.csv", GRID, "places.csv"), release="log")
    assert fleet.station_of.tolist() == [0, -1, 1]
    groups = [sorted(cells.tolist()) for cells in fleet.stations]
    assert groups == [[[0, 3], [1, 3]], [[0, 0], [0, 3], [1, 3]]]


def write_scenario(*lines):
    Path("places.csv").write_text("name,row,col\nA,0,0\nB,0,3\nC,1,3\n")
    head = 'map = "....\\n...."\n[units]\nstep_seconds = 2\n[fleet]\nagents = 2\n'
    Path("s.toml").write_text(
        head + 'orders = "log.csv"\nlocations = "places.csv"\n' + "\n".join(lines)
    )
    return "s.toml"


def test_without_release_the_times_are_not_read():
    Path("log.csv").write_text("time,order,from,to\nsoon,1,A,B\nlater,1,A,C\n")
    fleet = gr.load_scenario(write_scenario()).fleet
    assert len(fleet.orders) == 2 and not (len(fleet.times) or len(fleet.order_ids))


def test_a_scenario_and_a_design_keep_the_log():
    Path("log.csv").write_text("time,order,from,to\n08:00,x,A,B|C\n08:01,x,A,C\n08:03,y,B,A\n")
    scenario = gr.load_scenario(write_scenario('release = "log"', 'dispatch = "nearest"'))
    gr.save_scenario(scenario, "again.toml")
    gr.design_scenario(scenario, effort=0.001).save("design.npz")
    for kept in gr.load_scenario("again.toml"), gr.load_design("design.npz").scenario:
        assert kept.units == gr.Units(step_seconds=2) and kept.fleet.dispatch == "nearest"
        assert gr.simulate(kept, 1.0, runs=2).report == gr.simulate(scenario, 1.0, runs=2).report
        assert kept.fleet.by_clock and kept.fleet.station_of.tolist() == [0, -1, -1]


def test_a_file_never_imports_the_dispatcher_that_it_names(cli):
    Path("log.csv").write_text("time,from,to\n0,A,B\n")
    Path("own_rule.py").write_text("open('imported', 'w').close()\ndef first(b): return {0: 0}\n")
    file = write_scenario('release = "log"', 'dispatch = "own_rule:first"')
    status, _, errors = cli("simulate", file)
    assert status and "--dispatch own_rule:first" in errors and not Path("imported").exists()
    assert cli("simulate", file, "--dispatch", "own_rule:first")[0] == 0


def test_a_sorted_day_with_a_long_pause_stays_one_day():
    assert times_of("06:00", "06:10", "06:20", "19:00", "19:10")[::4] == [6 * 3600, 69_000]


@pytest.mark.parametrize(
    ("text", "seconds", "words"),
    [
        ("time\n08:00\n12:00\n17:00\n08:00\n12:00\n17:00", EIGHT, "start again at line 5"),
        ("time\n0815\n0915", 815, "0815 on line 2 is read as seconds"),
        ("date,time\n2026-03-02,7\n2026-03-03,9", 7, "dates in 'date' are not read"),
        ("Created at,Seconds\n2026-03-02 08:00,35", EIGHT, "from 'Created at', and not from 'Sec"),
        ("Order date,Time\n2026-03-02 08:00,35", EIGHT, "from 'Order date', and not from 'Time'"),
        ("Day,time\nMon,08:00\nMon,09:00\nTue,09:30", EIGHT, "'Day' is not read, so all rows"),
        ("Pick list,time\n1,5\n1,5\n2,6", 5, "'Pick list' is not read, so each row"),
        ("order,time\n1.23457E+11,5", 5, "has rounded the order"),
        ("time\n2026-03-02 08:00\n2062-03-02 08:00", EIGHT, "'2062-03-02 08:00' on line 3"),
        ("time\n2026-03-02 22:00\n2026-03-02 23:50\n2026-03-02 00:10", 79_200, "Line 4 has the"),
        ("time\n2026-03-02 08:00+00:00\n2026-03-02 09:00", EIGHT, "and some have none"),
        ("order,time\n7,08:00\n7,15:00", EIGHT, "Lines 2 and 3 are both of the order '7'"),
    ],
)
def test_a_doubtful_reading_of_the_times_is_named(text, seconds, words):
    header, *rows = text.splitlines()
    with pytest.warns(UserWarning, match=words):
        log = log_of("\n".join([f"{header},from,to", *(f"{row},A,B" for row in rows)]))
    assert log["times"][0] == seconds


def test_numbers_that_begin_anew_each_day_are_refused():
    with pytest.raises(InputError, match="2026-03-02 and of 2026-03-03 overlap"):
        log_of("date,time,from,to\n2026-03-02,28800,A,B\n2026-03-03,28800,A,B")


def test_a_heading_may_give_the_unit():
    assert log_of("Time (min),from,to\n2,A,B\n2.5,A,B")["times"].tolist() == [120, 150]


def test_a_sign_for_no_order_joins_no_lines():
    log = log_of("order,time,from,to\n-,0,A,B\n-,5,A,B\nn/a,6,A,B\nn/a,7,A,B")
    assert len(set(log["order_ids"])) == 4
