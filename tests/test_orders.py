"""Order logs and tables of places."""

import datetime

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
