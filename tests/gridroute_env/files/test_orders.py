"""Order logs and tables of places."""

import datetime

import numpy as np
import openpyxl
import pytest

import gridroute_env as gr

GRID = gr.Grid(".....#.\n.###.#.\n.###.##\n.###...\n.......")
PLACES = "name,row,col\nKüche,0,0\n007,4,6\nShelf A-1,2,1\nShelf A-2,2,3\n"
LOG = "time,from,to\n08:00,Shelf A-1,Küche\n08:01,Shelf A-2,007\n08:02,Shelf A-1,Küche\n"
ORDERS = [[2, 0, 0, 0], [2, 4, 4, 6], [2, 0, 0, 0]]


@pytest.fixture
def read(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def orders(log=LOG, places=PLACES, encoding="utf-8"):
        (tmp_path / "log.csv").write_bytes(log.encode(encoding))
        (tmp_path / "places.csv").write_text(places or "", "utf-8")
        return gr.load_orders("log.csv", GRID, places and "places.csv").tolist()

    return orders


@pytest.mark.parametrize(
    "log",
    [
        LOG,
        LOG.replace(",", ";").replace("\n", "\r\n"),
        "Orders of May\n\n" + LOG.replace(",", "\t") + "\t\t\nTotal\t3\t\n",
        LOG.replace("time,from,to", "Time,Pick-up Location,Destination"),
        LOG.replace("007", "7.0").replace("Shelf A-2", '" shelf  a–2"'),
        LOG.replace("08:01", '"late,\nby a day"').replace("08:02", "time,from,to\n08:02"),
        "toCol,To Row,from_row,FROM COLUMN\n0,0,2,1\n6.0,4,2,3\n0,0,2,0\n",
        "from_row,from_col,to\n2,1,Küche\n2,3,7\n2,1,Küche",
    ],
)
def test_a_log_is_read_in_the_forms_that_people_save(read, log):
    for encoding in ("utf-8-sig", "utf-16", "cp1252"):
        assert read(log, encoding=encoding) == ORDERS


def test_one_workbook_holds_the_log_and_the_places(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["May"])
    places, log = book.create_sheet("Places"), book.create_sheet("Log")
    for row in [("Location", "Row", "Column"), ("K", 0, 0.0), (7, 4, 6), ("A", 2, 1)]:
        places.append(row)
    for row in [(), ("When", "From", "To"), (datetime.datetime(2026, 5, 1), "A", 7.0)]:
        log.append(row)
    book.save(path := tmp_path / "may.xlsx")
    assert gr.load_orders(path, GRID, path).tolist() == [[2, 0, 4, 6]]
    assert gr.load_orders(f"{path}:Log", GRID, {"a": (0, 1), 7: (0, 2)}).tolist() == [[0, 1, 0, 2]]
    log.append((None, "A", "B"))
    book.save(path)
    with pytest.raises(gr.InputError, match="may.xlsx, line 4: unknown place 'B'"):
        gr.load_orders(path, GRID, path)


def test_a_shelf_is_served_from_a_side_that_can_be_reached(read):
    # (2, 6) has the closed room above it, and the aisle below.
    assert read("from_row,from_col,to_row,to_col\n2,6,0,0", None) == [[3, 6, 0, 0]]


@pytest.mark.parametrize(
    ("log", "places", "words"),
    [
        (LOG + "9,Shelf A-3,007", PLACES, "log.csv, line 5: unknown place 'Shelf A-3'; add it to"),
        (LOG + "9,Shlef A-1,007", PLACES, "line 5: .*did you mean 'Shelf A-1'"),
        (LOG + "9,,007", PLACES, "line 5: from is empty"),
        (LOG + "9,Shelf, A,007", PLACES, "line 5: this row has 4 values"),
        (LOG + '9,"Küche,007\n9,Küche,007', PLACES, "line 5: a quotation mark"),
        (LOG, None, "needs locations"),
        (LOG, PLACES + "007,0,1", r"places.csv, line 6: '007' is listed above at \(4, 6\)"),
        (LOG.replace("007", "7"), PLACES + "07,0,1", "line 3: .* may be '007' or '07'"),
        (LOG, PLACES.replace("2,3", "2,2"), r"line 3: 'Shelf A-2' at \(2, 2\) is on a wall with"),
        (LOG, PLACES.replace("4,6", "0,6"), "line 3: '007' .* cannot be reached"),
        (LOG, PLACES.replace("4,6", "5,6"), "line 3: '007' .* is outside the map"),
        (LOG, PLACES.replace("4,6", "4,6.5"), "places.csv, line 3: col must be a whole"),
        (LOG, PLACES.replace("row,col", "x,y"), "places.csv, line 1: the header lacks row"),
        ("from_row,from_col,to_row\n0,0,0", None, "line 1: the header lacks to_col"),
        ("0,0,0,1\n", None, "found no header"),
        ("from,to\n", PLACES, "no orders"),
    ],
)
def test_a_fault_is_named_with_its_file_and_line(read, log, places, words):
    with pytest.raises(gr.InputError, match=words):
        read(log, places)


SCENARIO = '''map = """
A....B
......
A....B
"""

[fleet]
agents = 3
'''


def scenario_with(tmp_path, lines):
    (tmp_path / "a.toml").write_text(SCENARIO + lines, "utf-8")
    return gr.load_scenario(tmp_path / "a.toml")


@pytest.mark.parametrize(
    ("lines", "fields"),
    [
        (
            'stops = ["A", "B"]\nweights = [[4, 1], 1]\ndwell = [0, 5]\nturning = true',
            {
                "weights": [[4, 1], [1, 1]],
                "dwell": [0, 5],
                "turning": True,
                "stop_names": ["marked A", "marked B"],
            },
        ),
        (
            'stops = ["A", "B"]\nstart_cells = [[1, 0], [1, 1], [1, 2]]\nhotspots.count = 2',
            {"hotspots": gr.Hotspots(count=2), "start_cells": [[1, 0], [1, 1], [1, 2]]},
        ),
    ],
)
def test_a_scenario_file_states_a_fleet_and_is_saved_whole(tmp_path, lines, fields):
    scenario = scenario_with(tmp_path, lines)
    gr.save_scenario(scenario, tmp_path / "b.toml")
    for fleet in (scenario.fleet, gr.load_scenario(tmp_path / "b.toml").fleet):
        assert all(np.array_equal(getattr(fleet, name), fields[name]) for name in fields)


def test_a_scenario_file_names_a_log_and_the_result_says_what_is_not_modelled(read, tmp_path):
    read()
    lines = 'orders = "log.csv"\nlocations = "places.csv"\ndwell = [1, 2]\nagents = 2'
    (tmp_path / "a.toml").write_text(f'map = """\n{GRID}"""\n[fleet]\n{lines}')
    gr.save_scenario(gr.load_scenario("a.toml"), "b.toml")
    for name in ("a.toml", "b.toml"):
        fleet = gr.load_scenario(name).fleet
        assert fleet.orders.tolist() == ORDERS and fleet.dwell == (1, 2)
    assert "times are not modelled" in gr.simulate("a.toml", steps=9, runs=1).report["notes"][0]
    (tmp_path / "log.csv").write_text(LOG + "9,Attic,007", "utf-8")
    with pytest.raises(gr.InputError, match="a.toml, line 8: log.csv, line 5: unknown place"):
        gr.load_scenario("a.toml")


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("weights = [[1, 2, 3], 1]", "weights: group 0 has 2 cells"),
        ("dwell = -1", "dwell must be a whole number"),
        ("dwell = [1, 2, 3]", "dwell has 3 numbers"),
        ("dwel = 1", "did you mean 'dwell'"),
        ('turning = "yes"', "turning must be"),
        ("hotspots = {cuont = 2}", "did you mean 'count'"),
        ("[fleet.hotspots]\nwidth = 0", "width must be"),
        ("orders = [[0, 0, 0, 1]]", "either stops or orders"),
        ('orders = "absent.csv"', "absent.csv: no such file"),
        ('locations = "places.csv"', "locations goes with orders"),
        ("start_cells = [[9, 9], [0, 0], [0, 1]]", "outside the map"),
    ],
)
def test_a_fault_in_a_fleets_table_is_named_with_its_line(tmp_path, line, words):
    with pytest.raises(gr.InputError, match=f"a.toml, line 10: .*{words}"):
        scenario_with(tmp_path, f'stops = ["A", "B"]\n{line}')


NAMED = "name,row,col\nDock,0,0\nBay,4,6\nSource 1,4,0\n2,0,1\n"
THERE, BACK = [0, 0, 4, 6], [4, 6, 0, 0]
CELLS = "customer,from_row,from_col,to_row,to_col\n"


@pytest.mark.parametrize(
    ("log", "orders"),
    [
        ("customer,from,to\nTotal,Dock,Bay\nAcme,Bay,Dock\nTotal,,", [THERE, BACK]),
        ("customer,from,to\nAcme,Dock,Bay\nTotal,Bay,Dock\nTotal,2,2", [THERE, BACK]),
        ("from,to\nSource 1,Dock\nSource: the WMS,\n# checked,\n(1 row),", [[4, 0, 0, 0]]),
        (CELLS + "Acme,0,0,4,6\nTotal,4,6,0,0", [THERE, BACK]),
        (CELLS + "Acme,0,0,4,6\nTotal,0,0,4,6\nAcme,4,6,0,0", [THERE, THERE, BACK]),
        (CELLS + "Acme,0,0,4,6\nAcme,4,6,0,0\nTotal,4,6,4,6", [THERE, BACK]),
        *[
            (f"{header}\nDock,Bay", [THERE])
            for header in ("Source Bin,Dest. Bin", "start_point,end_point", "FROMBIN,TOBIN")
        ],
        ("Source,Source Bin,Destination\nDock,7,Bay", [THERE]),
    ],
)
def test_every_order_is_kept_and_no_total(read, log, orders):
    assert read(log, NAMED) == orders


@pytest.mark.parametrize(
    ("row", "words"),
    [
        ("Source 1,", "to is empty"),
        ("Notebooks,", "unknown place"),
        ("#N/A,", "unknown place"),
        ("Total,Bay", "unknown place 'Total'"),
    ],
)
def test_a_faulty_order_is_not_taken_for_a_remark(read, row, words):
    with pytest.raises(gr.InputError, match=f"line 3: {words}"):
        read(f"from,to\nDock,Bay\n{row}\nBay,Dock", NAMED)


def test_columns_may_be_named(read, tmp_path):
    with pytest.raises(gr.InputError, match="option columns"):
        read("Von,Nach,from,from_row\nDock,Bay,x,y", "Fach,Y,X\nDock,0,0\nBay,4,6")
    columns = {"from": "von", "to": "Nach", "name": "Fach", "row": "Y", "col": "X"}
    assert gr.load_orders("log.csv", GRID, "places.csv", columns=columns).tolist() == [THERE]
    pairs = "\n".join(f'{ours} = "{theirs}"' for ours, theirs in columns.items())
    lines = f'orders = "log.csv"\nlocations = "places.csv"\nagents = 2\n[fleet.columns]\n{pairs}'
    (tmp_path / "a.toml").write_text(f'map = """\n{GRID}"""\n[fleet]\n{lines}')
    assert gr.load_scenario("a.toml").fleet.orders.tolist() == [THERE]
    for wrong, words in [
        ({"to": "Ziel"}, "log.csv, line 1: the header lacks 'Ziel'"),
        ({"form": "Von"}, "did you mean 'from'"),
        ({"to": "Von"}, "one heading for two"),
        ({"to": 2}, "must be a heading"),
    ]:
        with pytest.raises(gr.InputError, match=words):
            gr.load_orders("log.csv", GRID, "places.csv", columns=columns | wrong)
