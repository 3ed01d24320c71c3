"""Floors and logs in workbooks: fills, formulas, empty rows and numbered marks."""

import warnings
import zipfile

import openpyxl
import pytest
from openpyxl.styles import Color, Font, GradientFill, PatternFill

import gridroute_env as gr

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
BLACK = PatternFill("solid", "000000")
HALL = gr.Grid("\n".join(["....."] * 5))
HEADER = ["from_row", "from_col", "to_row", "to_col"]


@pytest.fixture(autouse=True)
def in_a_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def sheet_of(rows, **fills):
    sheet = openpyxl.Workbook().active
    for row in rows:
        sheet.append(row)
    for cell, fill in fills.items():
        sheet[cell].fill = fill
    return sheet


def saved(sheet, *changes):
    """`changes` are pairs of old and new XML, for what openpyxl does not write."""
    sheet.parent.save("a.xlsx")
    with zipfile.ZipFile("a.xlsx") as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    for old, new in changes:
        assert any(old in data for data in members.values())
        members = {name: data.replace(old, new) for name, data in members.items()}
    with zipfile.ZipFile("a.xlsx", "w") as archive:
        for name, data in members.items():
            archive.writestr(name, data)
    return "a.xlsx"


def drawn(path, **options):
    return "/".join("".join(row) for row in gr.load_floor(path, **options).letters)


@pytest.mark.parametrize(
    ("fill", "sign"),
    [
        (BLACK, "#"),
        (PatternFill("solid", "FF1F3864"), "#"),
        (PatternFill("solid", Color(theme=1)), "#"),
        (PatternFill("solid", Color(theme=0, tint=-0.65)), "#"),
        (PatternFill("solid", Color(indexed=8)), "#"),
        (PatternFill("darkGray"), "#"),
        (GradientFill(stop=("000000", "404040")), "#"),
        (PatternFill("solid", Color(theme=0)), "."),
        (PatternFill("solid", Color(theme=1, tint=0.75)), "."),
        (PatternFill("solid", "FFFF00"), "."),
        (PatternFill("gray125"), "."),
    ],
)
def test_an_empty_cell_with_a_dark_fill_is_a_wall(fill, sign):
    sheet = sheet_of([["P", None, "Q"], [None, None, "C"]], B1=fill, A1=fill)
    assert drawn(saved(sheet)) == f"P{sign}Q/..C"


def test_fills_are_read_in_merged_cells_whole_rows_and_under_captions():
    assert drawn(saved(sheet_of([], A1=BLACK, C2=BLACK))) == "#../..#"
    sheet = sheet_of([["P"], [], [], [None, None, "Q"]], A3=BLACK)
    sheet.merge_cells("A3:B3")
    sheet.row_dimensions[2].fill = BLACK
    assert drawn(saved(sheet)) == "P../###/##./..Q"
    rows = [["Hall three"], [None, 0, 1, 2], [0, "P"], [1], [2], [], [None, "a shelf"]]
    fills = dict.fromkeys(["A1", "B1", "C1", "A2", "B2", "A3", "C4", "D5", "A7"], BLACK)
    assert drawn(saved(sheet_of(rows, **fills))) == "P../.#./..#"


def test_beside_written_walls_a_fill_needs_a_legend():
    path = saved(sheet_of([["#", None, None, "P"]], B1=BLACK, C1=PatternFill("solid", "FFFF00")))
    with pytest.warns(UserWarning, match=r"#000000 \(1 cell\).*legend"):
        assert drawn(path) == "#..P"
    with warnings.catch_warnings(action="error"):
        assert drawn(path, legend={"black": "#", "yellow": "Dock"}, crop=[1, 0, 4, 1]) == "#DockP"
    assert drawn(saved(sheet_of([["P", None]], B1=BLACK)), legend={"black": "."}) == "P."


def test_empty_rows_inside_are_floor_and_formatted_ones_below_are_not(tmp_path):
    corners = [["P", None, None, None, "Q"], [], [], [], [".", None, None, None, "."]]
    assert gr.load_floor(saved(sheet_of(corners))).grid.shape == (5, 5)
    (tmp_path / "a.csv").write_text("P,,,,Q\n,,,,\n,,,,\n,,,,\n.,,,,.\n")
    assert gr.load_floor("a.csv").grid.shape == (5, 5)
    (tmp_path / "a.csv").write_text("0,,1,0\n,,,\n0,,1,0\n0,,0,0\n")
    with pytest.warns(UserWarning, match="They are left out"):
        assert drawn("a.csv") == ".#./.#./..."
    sheet = sheet_of([["P"], [None, "#"]])
    for line in range(1, 40):
        sheet.row_dimensions[line].height = 20
    assert drawn(saved(sheet)) == drawn(saved(sheet, (b'"A1:B2"', b'"A1:B39"'))) == "P./.#"
    sheet["C4"].font = Font(bold=True)
    with pytest.warns(UserWarning, match=r"4 rows and 3 columns.*crop = \[0, 0, 2, 2\]"):
        assert gr.load_floor(saved(sheet)).grid.shape == (4, 3)


def test_numbered_marks_are_stops_alone_or_together(tmp_path):
    sheet = sheet_of([["P1", ".", "P2"], ["#", ".", "#"], ["ST-10", ".", "."]])
    log = sheet.parent.create_sheet("Log", 0)
    for row in [["from", "to"], *[["P1", "P2"]] * 9]:
        log.append(row)
    floor = gr.load_floor(saved(sheet))
    marks = {mark: cells.tolist() for mark, cells in floor.marks.items()}
    assert marks == {"P1": [[0, 0]], "P2": [[0, 2]], "ST-10": [[2, 0]]}
    assert str(floor).startswith("P1    .     P2\n#     .     #\n")
    text = 'map = "a.xlsx"\n[fleet]\nagents = 1\nstops = ["P", "ST-10", "P2"]'
    (tmp_path / "a.toml").write_text(text)
    stops = [group.tolist() for group in gr.load_scenario("a.toml").fleet.stops]
    assert stops == [[[0, 0], [0, 2]], [[2, 0]], [[0, 2]]]


def formula(new, cell="B1"):
    return f'<c r="{cell}"><f>A1</f><v /></c>'.encode(), new.replace("@", f'r="{cell}"').encode()


@pytest.mark.parametrize(
    "xml",
    [
        '<c @ t="str"><f>A1</f></c>',
        "<c @><f>A1</f><v>0</v></c>",
        '<c t="n" @><f t="shared" si="0"/><v/></c>',
        "<c><f>A1</f></c>",
    ],
)
def test_a_formula_with_no_saved_value_is_no_floor(xml):
    with pytest.raises(gr.InputError, match="formula in B1 of the sheet 'Sheet' has no saved"):
        gr.load_floor(saved(sheet_of([["#", "=A1"], [0, 0]]), formula(xml)))


def test_saved_values_are_read_even_if_they_are_zero_or_empty():
    sheet = sheet_of([["#", "=A1", "=A1", 0], ["Free cells", "=COUNT(A1:D1)"]])
    zero = formula("<c @><f>A1</f><v>0</v></c>")
    assert drawn(saved(sheet, zero, formula("<c @><f>A1</f><v>1</v></c>", "C1"))) == "#.#."
    empty = formula('<c @ t="str"><f>A1</f><v></v></c>', "C1")
    assert drawn(saved(sheet, zero, empty, (b' fullCalcOnLoad="1"', b""))) == "#..."


def test_a_log_needs_only_the_formulas_in_its_own_columns():
    rows = [[*HEADER, "qty"], [0, 1, 2, 3, "=A1"], [4, 4, 1, 0, 6], [*[None] * 4, "=A4"]]
    sheet = sheet_of([*rows, ["Total", None, None, None, 10], ["Sum", "=SUM(B2:B3)"]])
    sheet.merge_cells("A5:D5")
    sheet.parent.create_sheet("Summary", 0).append(["orders", "=COUNT(Sheet!A:A)"])
    assert gr.load_orders(saved(sheet), HALL).tolist() == [[0, 1, 2, 3], [4, 4, 1, 0]]
    sheet["B3"] = "=A1"
    with pytest.raises(gr.InputError, match="formula in B3"):
        gr.load_orders(saved(sheet, formula("<c @><f>A1</f><v>0</v></c>", "B3")), HALL)
