"""A picture's margin, colours and depth; `crop` and `legend`; and who hears the warnings."""

import struct
import warnings
import zlib

import numpy as np
import pytest
from PIL import Image

import gridroute_env as gr

ROWS = ["##########", "#.P....Q.#", "#.##..##.#", "#........#", "#.##..##.#", "#........#"]
ROWS.append(ROWS[0])
COLOURS = {"#": (40, 40, 40), ".": (255, 255, 255), "P": (68, 114, 196), "Q": (0, 128, 64)}
CROP, LEGEND = [40, 40, 240, 180], {"#4472c4": "P", "#008040": "Q"}


@pytest.fixture(autouse=True)
def picture(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    cells = np.array([[COLOURS[sign] for sign in row] for row in ROWS], "u1")
    cells = np.pad(cells, ((2, 2), (2, 2), (0, 0)), constant_values=255)
    for name in ("a.png", "a.jpg"):
        Image.fromarray(cells.repeat(20, 0).repeat(20, 1)).save(name)


def drawn(path, **options):
    with warnings.catch_warnings(action="error"):
        return ["".join(row) for row in gr.load_floor(path, **options).letters]


def test_a_margin_and_dark_colours_are_named_with_their_remedy():
    with pytest.warns(UserWarning) as caught:
        assert len(gr.load_floor("a.png").grid.cells) == 114
    said = " ".join(str(warning.message) for warning in caught)
    assert "margin of 84 free cells" in said and f"crop = {CROP}" in said
    assert "#008040 (1 cell), #4472c4 (1 cell)" in said


@pytest.mark.parametrize("name", ["a.png", "a.jpg"])
def test_a_crop_and_a_legend_give_the_floor_that_was_meant(name):
    assert drawn(name, crop=CROP, legend=LEGEND) == ROWS
    legend = {(68, 114, 196): "wall", "008040": "free"}
    assert drawn(name, crop=CROP, legend=legend)[1] == "#.#......#"
    with pytest.warns(UserWarning, match="No cell has the legend's #ff0000. Its colours are"):
        gr.load_floor(name, crop=CROP, legend=LEGEND | {"red": "R"})


def test_a_scenario_file_and_the_command_line_take_them(cli, tmp_path):
    text = f'map = "a.png"\ncrop = {CROP}\n[legend]\n"#4472c4" = "P"\n"#008040" = "Dock"\n'
    (tmp_path / "a.toml").write_text(text + '[fleet]\nagents = 2\nstops = ["P", "Dock"]')
    gr.save_scenario(gr.load_scenario("a.toml"), "b.toml")
    for scenario in map(gr.load_scenario, ("a.toml", "b.toml")):
        assert len(scenario.grid.cells) == 32
        assert [group.tolist() for group in scenario.fleet.stops] == [[[1, 2]], [[1, 7]]]
    flags = ["--crop", *CROP, "--legend", "4472c4=P", "--legend", "#008040=Q"]
    assert cli("show", "a.png", *flags, "--export", "a.svg")[1].split()[:7] == ROWS
    assert cli("solve", "a.png", "--agents", 1, *flags)[::2] == (0, "")
    (tmp_path / "plan.txt").write_text("0:(1,1),\n1:(2,1),\n")
    assert cli("check", "plan.txt", "--map", "a.png", *flags)[::2] == (0, "")
    assert "COLOUR=MARK" in cli("show", "a.png", "--legend", "red")[2]


@pytest.mark.parametrize(
    ("lines", "words"),
    [
        ("crop = [0, 0, 300, 100]", "a.png: crop .* outside the drawing, which is 280 pixels"),
        ("crop = [9, 0, 9, 100]", "line 2: crop .* is empty"),
        ("crop = [0, 0, 9]", r"line 2: crop must be \[left"),
        ("crop = [0, -1, 9, 9]", "line 2: each side of crop"),
        ('legend = {bleu = "P"}', "line 2: legend: 'bleu' is no colour"),
        ("legend = {red = 1}", "line 2: legend: 1 is no mark"),
        ('legend = "red"', "line 2: legend must give"),
    ],
)
def test_a_bad_option_is_named(tmp_path, lines, words):
    (tmp_path / "a.toml").write_text(f'map = "a.png"\n{lines}\n[fleet]\nagents = 1')
    with pytest.raises(gr.InputError, match=words):
        gr.load_scenario("a.toml")


def test_options_are_refused_where_they_mean_nothing():
    with pytest.raises(gr.InputError, match="crop is for .* in cells already"):
        gr.load_scenario("maze", crop=CROP)


@pytest.mark.parametrize(
    "command",
    [
        "show a.png a.toml --export a.svg",
        "show a.toml a.png --export a.svg",
        "show a.toml --export a.svg",
        "show plan.txt plan.txt --map a.png --export a.svg",
        "check plan.txt --map a.png",
        "check plan.txt --map a.png --cell-size 20",
        "solve a.png --agents 1",
        "simulate a.toml --steps 5 --runs 1",
        "sweep a.png --agents 1 --seeds 0 1 --max-iterations 1 --processes 1 --out a.csv",
    ],
)
@pytest.mark.filterwarnings("always::UserWarning")
def test_every_command_warns_once(cli, tmp_path, command):
    (tmp_path / "plan.txt").write_text("0:(0,0),\n1:(1,0),\n")
    (tmp_path / "a.toml").write_text('map = "a.png"\n[fleet]\nagents = 1')
    _, output, errors = cli(*command.split())
    assert (output + errors).count("A margin of") == 1


@pytest.mark.parametrize("source", ["a.png", "a.toml", "sizeless.toml"])
def test_a_call_that_opens_the_floor_twice_warns_once(tmp_path, source):
    from gridroute_env.study.size import _fleet_of

    (tmp_path / "a.toml").write_text('map = "a.png"\n[fleet]\nagents = 1')
    (tmp_path / "sizeless.toml").write_text('map = "a.png"\n[fleet]')
    with pytest.warns(UserWarning) as caught:
        _fleet_of(source)
        gr.load_scenario("a.toml", agents=2)
    assert sum("A margin of" in str(warning.message) for warning in caught) == 2


def png(width, depth, colour_type, row, transparent):
    def chunk(name, data):
        return (
            struct.pack(">I", len(data)) + name + data + struct.pack(">I", zlib.crc32(name + data))
        )

    header = struct.pack(">IIBBBBB", width, 1, depth, colour_type, 0, 0, 0)
    parts = {
        b"IHDR": header,
        b"tRNS": transparent,
        b"IDAT": zlib.compress(b"\0" + row),
        b"IEND": b"",
    }
    return b"\x89PNG\r\n\x1a\n" + b"".join(chunk(*part) for part in parts.items())


@pytest.mark.parametrize(
    "data",
    [
        png(2, 16, 0, struct.pack(">2H", 9000, 0), bytes(2)),
        png(2, 16, 0, struct.pack(">2H", 200, 300), struct.pack(">H", 300)),
        png(2, 16, 2, struct.pack(">6H", 0, 0, 0, *[9000] * 3), struct.pack(">3H", *[9000] * 3)),
        png(2, 4, 0, b"\x03", b"\0\3"),
    ],
    ids=["grey", "dark grey", "colour", "four bits"],
)
def test_transparent_is_free_at_any_depth(tmp_path, data):
    (tmp_path / "b.png").write_bytes(data)
    assert drawn("b.png", cell_size=1) == ["#."]


def test_a_deep_tiff_may_have_white_as_zero():
    for polarity, cells in enumerate(["#.", ".#"]):
        Image.fromarray(np.array([[65535, 0]], "u2")).save("a.tif", tiffinfo={262: polarity})
        assert drawn("a.tif", cell_size=1) == [cells]
