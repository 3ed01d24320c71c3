"""Floors and logs that can be read in two ways: which is taken, and what the user is told."""

import re
import warnings
from pathlib import Path

import numpy as np
import openpyxl
import pytest
from openpyxl.styles import PatternFill
from PIL import Image

import gridroute_env as gr

ROOM = ["#####", "#..P#", "#...#", "#####"]
HALL = gr.Grid("\n".join(["....."] * 5))
CELLS = "id,from_row,from_col,to_row,to_col\n1,0,1,1,1\n2,1,0,0,2\n"
NAMES = "id,from,to\n1,A,B\n2,B,A\n"
PLACES = {"A": (0, 0), "B": (1, 4)}


@pytest.fixture(autouse=True)
def in_a_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def heard(call, *args, **options):
    with warnings.catch_warnings(record=True, action="always") as caught:
        result = call(*args, **options)
    return result, " ".join(str(warning.message) for warning in caught)


def drawn(path, **options):
    floor, said = heard(gr.load_floor, path, **options)
    return ["".join(row) for row in floor.letters], said


def book(*sheets):
    """Each sheet is its rows, and the fills of ranges."""
    made = openpyxl.Workbook()
    made.remove(made.active)
    for rows, fills in sheets:
        sheet = made.create_sheet()
        for row in rows:
            sheet.append(list(row))
        for span, colour in fills.items():
            for cell in sum(sheet[span], ()):
                cell.fill = PatternFill("solid", colour)
    made.save("a.xlsx")
    return "a.xlsx"


def text(content):
    Path("a.csv").write_text(content)
    return "a.csv"


def test_a_cover_and_a_banner_are_no_walls():
    cover = [["Warehouse North"]], {"A1:F2": "1F3864", "A4:F4": "1F3864"}
    assert drawn(book(cover, (ROOM, {}))) == (ROOM, "")
    assert "book.xlsx:Sheet1" in drawn(book(cover, ([], {"B2:B3": "000000"})))[1]
    band = {"A1:D2": "1F3864"}
    rows, said = drawn(book(([["Hall north"], [], "P...", "...Q"], band)))
    assert rows == ["P...", "...Q"] and "#1f3864" in said and "legend" in said
    path = book(([["Hall north"], [], "P", [None, None, None, "Q"]], band))
    assert "crop = [0, 2, 4, 4]" in drawn(path)[1]
    assert drawn(path, crop=[0, 2, 4, 4])[0] == ["P...", "...Q"]


@pytest.mark.parametrize(
    ("first", "words"),
    [("WH-01,,", ""), ('"V1","V2","V3"', ""), ("P1,P2,P3", "crop"), ("P1,,", "crop")],
)
def test_numbered_names_above_a_floor_are_no_floor(first, words):
    rows, said = drawn(text(f"{first}\n0,1,0\n0,0,0\n"))
    assert rows == [".#.", "..."] and words in said and bool(said) == bool(words)
    if words:
        assert len(drawn("a.csv", crop=[0, 0, 3, 3])[0]) == 3


def test_a_name_above_a_sparse_floor_is_a_mark_with_a_warning():
    rows, said = drawn(text("WH-01,,\n,#,\n,,P\n"))
    assert len(rows) == 3 and "crop" in said


def test_a_crop_counts_the_sheets_own_cells():
    path = book(([[], [], *[[None, None, *row, None, "P = packing"] for row in ROOM]], {}))
    assert drawn(path, crop=[2, 2, 7, 6]) == (ROOM, "")
    with pytest.raises(gr.InputError, match="'P = packing' in I3"):
        gr.load_floor(path, crop=[2, 2, 9, 6])
    padded = ["." * 7, *[f".{row}." for row in ROOM], "." * 7]
    path = book(([["Hall north"], [], *[[None, *row] for row in padded]], {}))
    assert "crop = [2, 3, 7, 7]" in drawn(path)[1]
    assert drawn(path, crop=[2, 3, 7, 7]) == (ROOM, "")


def test_racks_that_are_light_or_labelled_are_warned_of():
    outline = dict.fromkeys(["A1:F1", "A5:F5", "A1:A5", "F1:F5"], "000000")
    for label, colour in [(None, "a6a6a6"), ("A1", "000000"), ("A1", "1f3864")]:
        path = book(([[], [], [None, None, label, label]], outline | {"C3:D3": colour}))
        assert re.search(f"#{colour}.*legend", drawn(path)[1])
        rows, said = drawn(path, legend={colour: "#"})
        assert rows[2] == "#.##.#" and not said
    with pytest.raises(gr.InputError, match="#808080.*legend"):
        gr.load_floor(book(([], {"A1:C1": "808080"})))


def picture(name, wall, mark):
    shades = {"#": wall, ".": (255, 255, 255), "P": mark}
    rows = ["#" * 14, *["#............#", "#.####..####.#"] * 2, "#............#"]
    rows += ["#..P...P...P.#", rows[0]]
    cells = np.array([[shades[sign] for sign in row] for row in rows], "u1")
    pixels = cells.repeat(20, 0).repeat(20, 1)
    Image.fromarray(np.pad(pixels, ((33, 33), (33, 33), (0, 0)), constant_values=255)).save(name)
    return rows


def test_light_colours_in_a_picture_are_warned_of(cli):
    picture("a.png", (0, 0, 0), (237, 125, 49))
    assert re.search("#ed7d31.*legend", drawn("a.png", crop=[33, 33, 313, 193])[1])
    flags = ["--crop", 33, 33, 313, 193, "--export", "a.svg"]
    _, output, errors = cli("show", "a.png", *flags)
    assert "#ed7d31" in output and not errors
    assert "3 marked P" in cli("show", "--legend", "rgb(237,125,49)=P,black=#", "a.png", *flags)[1]
    picture("a.png", (166, 166, 166), (255, 255, 0))
    with pytest.raises(gr.InputError, match="nothing in it is dark.*legend"):
        gr.load_floor("a.png")


@pytest.mark.parametrize("loose", [0, 1, 2])
def test_a_loose_crop_invents_no_wall(loose):
    rows = picture("a.jpg", (0, 0, 0), (68, 114, 196))
    crop = [33 - loose, 33 - loose, 313 + loose, 193 + loose]
    assert drawn("a.jpg", crop=crop, legend={"4472c4": "P"}) == (rows, "")


def test_raw_costs_and_sixteen_bits_are_named():
    Image.fromarray(np.array([[0, 10, 45]], "u1")).save("a.png")
    Path("a.yaml").write_text("image: a.png\nresolution: 1\nmode: raw\n")
    assert re.search("1 cells have a cost from 20.*occupied_thresh", drawn("a.yaml")[1])
    Image.fromarray(np.array([[0, 255, 255]], "u2")).save("a.png")
    Path("a.yaml").write_text("image: a.png\nresolution: 1\n")
    with pytest.raises(gr.InputError, match="no free cell.*16 bits"):
        gr.load_floor("a.yaml")


@pytest.mark.parametrize(
    ("log", "orders", "words"),
    [
        (CELLS + "Total,1,1,1,3", 2, ""),
        (CELLS + "Total,2,1,1,3", 2, "Line 4 is skipped"),
        (CELLS + "Total,4,4,0,0", 3, "Line 4 is read as an order"),
        (CELLS + "Total,2,2,2,2\n3,0,1,1,0", 4, "Line 4 is read as an order"),
        (CELLS + "Total,1,1,1,3\n3,0,1,1,0", 3, "Line 4 is skipped"),
        (CELLS + "Summe,1,1,1,3", 3, "Line 4 has the sums"),
        (CELLS + ",1,1,1,3", 3, "Line 4 has the sums"),
        (NAMES + "Total,-,-", 2, ""),
        (NAMES + "Total,AB,BA", 2, "Line 4 is skipped"),
        (NAMES + "#2024-05-01 export\n#17,,\n3,A,B\nTotalOrders: 3", 3, ""),
        ("from,to,count\nA,B,900\nB,A,1", 2, "'count' is not read"),
        ("from,to,qty\nA,B,1\nB,A,1", 2, ""),
    ],
)
def test_a_row_in_doubt_is_named(log, orders, words):
    read, said = heard(gr.load_orders, text(log), HALL, PLACES)
    assert len(read) == orders and words in said and bool(said) == bool(words)


def test_a_second_log_and_a_wrong_heading_are_named():
    log = [["from", "to"], "AB"], {}
    assert "'Sheet1' holds a log" in heard(gr.load_orders, book(log, log), HALL, PLACES)[1]
    assert not heard(gr.load_orders, "a.xlsx:Sheet1", HALL, PLACES)[1]
    with pytest.raises(gr.InputError, match="under 'Start'.*columns = {from ="):
        gr.load_orders(text("Start,End,Source Bin,Dest Bin\n08:00,08:10,A,B"), HALL, PLACES)
