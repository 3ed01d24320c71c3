"""Floors from pictures, tables and ROS maps. Each is drawn here from a known grid."""

import doctest
import struct
import zipfile
import zlib

import numpy as np
import openpyxl
import pytest
from PIL import Image, ImageDraw

import gridroute_env as gr

SHELVES = gr.generate_map("warehouse", 13, 21).free
FLOORS = [SHELVES] + [
    gr.generate_map(kind, *size, seed=1).free
    for kind, size in [("rooms", (17, 17)), ("maze", (11, 15)), ("random", (20, 31))]
]
SMALL = np.array([[1, 1, 1, 1], [1, 0, 0, 1], [1, 1, 1, 1]], bool)


@pytest.fixture(autouse=True)
def in_a_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def blocks(free, size, dark=0, light=255):
    return Image.fromarray(np.where(free, light, dark).astype("u1").repeat(size, 0).repeat(size, 1))


def ruled(free, size, shade, width=1):
    image = Image.new("L", (free.shape[1] * size + width, free.shape[0] * size + width), 255)
    image.paste(blocks(free, size))
    pixels = np.array(image)
    for offset in range(width):
        pixels[offset::size] = pixels[:, offset::size] = shade
    return Image.fromarray(pixels)


def scaled(free, factor, resample):
    size = [round(side * factor) for side in free.shape[::-1]]
    return blocks(free, 16).resize(size, resample)


def on_nothing(free):
    image = Image.new("RGBA", blocks(free, 6).size)
    image.putalpha(blocks(~free, 6))
    return image


DRAWINGS = {
    "one pixel.png": lambda free: blocks(free, 1),
    "two.bmp": lambda free: blocks(free, 2).convert("1"),
    "blocks.png": lambda free: blocks(free, 10, 60, 230).convert("RGB"),
    "palette.gif": lambda free: blocks(free, 7),
    "deep.png": lambda free: Image.fromarray(np.asarray(blocks(free, 5, 30, 220), "u2") * 257),
    "transparent.png": on_nothing,
    "compressed.jpg": lambda free: blocks(free, 13),
    "enlarged.png": lambda free: scaled(free, 23.4, Image.Resampling.NEAREST),
    "blurred.jpg": lambda free: scaled(free, 11.7, Image.Resampling.LANCZOS),
    "dark rules.png": lambda free: ruled(free, 20, 0),
    "thick rules.png": lambda free: ruled(free, 24, 0, 2),
    "light rules.png": lambda free: ruled(free, 16, 200),
    "no suffix.": lambda free: blocks(free, 4),
}


@pytest.mark.parametrize("name", DRAWINGS)
def test_the_cells_of_a_picture_are_found(name):
    for free in FLOORS:
        DRAWINGS[name](free).save(name, "PNG" if name.endswith(".") else None)
        assert np.array_equal(gr.load_floor(name).grid.free, free)


def test_a_given_cell_size_holds_for_coarse_ruled_and_scaled_pictures():
    coarse = SHELVES.repeat(2, 0).repeat(2, 1)
    blocks(coarse, 5).save("a.png")
    assert np.array_equal(gr.load_floor("a.png", cell_size=5).grid.free, coarse)
    ruled(SHELVES, 20, 0).save("a.png")
    assert np.array_equal(gr.load_floor("a.png", cell_size=20).grid.free, SHELVES)
    scaled(SHELVES, 11.7, Image.Resampling.BICUBIC).save("a.png")
    assert np.array_equal(gr.load_floor("a.png", cell_size=11.7).grid.free, SHELVES)


def test_where_the_cells_are_unclear_their_size_is_asked_for(cli):
    sketch = Image.new("L", (400, 300), 255)
    ImageDraw.Draw(sketch).line([(207, 0), (207, 219)], 0, 2)
    ImageDraw.Draw(sketch).ellipse((31, 43, 97, 122), 0)
    sketch.save("sketch.png")
    status, _, errors = cli("show", "sketch.png")
    assert status == 2 and "unclear" in errors and "--cell-size" in errors
    free = gr.load_floor("sketch.png", cell_size=20).grid.free
    assert not free[:11, 10].any() and free[11:, 10].all()  # The thin wall is not lost.
    assert free[:, [9, 11]].all() and not free[4, 3]
    for margin in (3, 7, 13, 27):
        framed = Image.new("L", (21 * 20 + 2 * margin, 13 * 20 + 2 * margin), 255)
        framed.paste(blocks(SHELVES, 20), (margin, margin))
        framed.save("framed.png")
        try:
            assert np.array_equal(gr.load_floor("framed.png").grid.free, SHELVES)
        except gr.InputError as error:
            assert "unclear" in str(error)


def test_a_photograph_is_turned_as_it_is_shown():
    exif = Image.Exif()
    exif[0x0112] = 6
    blocks(FLOORS[3], 8).rotate(90, expand=True).save("a.jpg", exif=exif)
    assert np.array_equal(gr.load_floor("a.jpg").grid.free, FLOORS[3])


@pytest.mark.parametrize("side", [9000, 12_000, 2**30])
def test_a_claimed_size_is_refused_before_decoding(side, tmp_path):
    blocks(SMALL, 1).save("a.png")
    data = bytearray((tmp_path / "a.png").read_bytes())
    data[16:24] = struct.pack(">II", side, side)
    data[29:33] = struct.pack(">I", zlib.crc32(data[12:29]))
    (tmp_path / "a.png").write_bytes(data)
    with pytest.raises(gr.InputError, match="a.png: it claims .* over the limit"):
        gr.load_floor("a.png")


def workbook(name, rows, *merged):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    for span in merged:
        book.active.merge_cells(span)
    book.save(name)


def rewritten(name, old, new):
    with zipfile.ZipFile(name) as archive:
        members = {member: archive.read(member) for member in archive.namelist()}
    assert old in members["xl/worksheets/sheet1.xml"]
    with zipfile.ZipFile(name, "w", zipfile.ZIP_DEFLATED) as archive:
        for member, data in members.items():
            archive.writestr(member, data.replace(old, new) if "sheet1" in member else data)


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        (b"<sheetData>", b"<sheetData>" + b" " * 30_000_000, "claim to unpack"),
        (b'ref="A1:D2"', b'ref="A1:XFD1048576"', "over the limit"),
        (b'<row r="2"', b'<row r="99999999999"', "over the limit"),
        (b'ref="C1:D1"', b'ref="C1:XFD99999"', "over the limit"),
        (b"</sheetData>", b"", "damaged"),
    ],
    ids=["zip bomb", "extent", "row", "merged", "cut"],
)
def test_a_workbooks_claims_are_checked(old, new, words):
    workbook("a.xlsx", [["#", None], [None, "P"]], "C1:D1")
    rewritten("a.xlsx", old, new)
    with pytest.raises(gr.InputError, match=f"a.xlsx: .*{words}"):
        gr.load_floor("a.xlsx")


@pytest.mark.parametrize(
    "text",
    [
        "0,0,0,0\n0,1,1,0\n0,0,0,0\n",
        ",,,\r\n,#,@,\r\n,,,\r\n\r\n",
        "\t\t\t\n\t1\t1\t\n\t\t\t\n",
        "\ufeffsep=;\n0,0;0,0;0,0;0,0\n0,0;1,0;1,0;0,0\n0,0;0,0;0,0;0,0",
        "Hall 3,,,\n,,,\n.,.,.,.\n.,#,#,.\n.,.,.,.\n,,,\n# is a shelf,,,\n",
        ",0,1,2,3\n0,0,0,0,0\n1,0,1,1,0\n2,0,0,0,0\n",
        '"0", "0", "0", "0",\n"0", "1", "1", "0",\n"0", "0", "0", "0",\n',
        "0 0 0 0\n0 1 1 0\n0 0 0 0\n",
        "0000\n0110\n0000\n",
        "....\n.##.\n....\n",
    ],
)
def test_a_table_is_read_in_the_forms_that_people_save(text, tmp_path):
    for encoding in ("utf-8", "utf-16"):
        (tmp_path / "a.csv").write_bytes(text.encode(encoding))
        assert np.array_equal(gr.load_floor("a.csv").grid.free, SMALL)


def test_numpys_text_and_arrays_mean_what_a_table_does():
    walls = (~SHELVES).astype(int)
    np.savetxt("a.csv", walls, delimiter=",")
    np.savetxt("a.txt", walls, "%d")
    grids = [gr.load_floor(name).grid for name in ("a.csv", "a.txt")]
    grids += [gr.Grid(form) for form in (walls, walls.tolist(), walls * 1.0, SHELVES)]
    assert all(np.array_equal(grid.free, SHELVES) for grid in grids)
    with pytest.raises(gr.InputError, match=r"255 at \(0, 1\)"):
        gr.Grid([[0, 255]])
    with pytest.raises(gr.InputError, match="differ in length"):
        gr.Grid([[0, 1], [0]])


def test_a_workbook_with_merged_shelves_marks_and_a_free_edge(tmp_path):
    workbook("a.xlsx", [["T", None, None, ""], [None, "#", None, None], ["", "", "", ""]], "B2:C2")
    floor = gr.load_floor("a.xlsx")
    assert np.array_equal(floor.grid.free, SMALL) and floor.marks["T"].tolist() == [[0, 0]]
    (tmp_path / "a.toml").write_text('map = "a.xlsx"\n[fleet]\nagents = 1\nstops = ["T", [[2, 3]]]')
    scenario = gr.load_scenario("a.toml")
    assert np.array_equal(scenario.grid.free, SMALL) and scenario.fleet.stops[0].tolist() == [
        [0, 0]
    ]
    book = openpyxl.load_workbook("a.xlsx")
    book.create_sheet("Notes", 0).append(["Drawn in May", "by the night shift"])
    book.create_sheet("Annex").append([0, 1, 0])
    book.save("a.xlsx")
    assert np.array_equal(gr.load_floor("a.xlsx").grid.free, SMALL)
    assert str(gr.load_floor("a.xlsx:annex").grid) == ".#."
    workbook("a.xlsx", [[0, "=1+0"], [0, 0]])
    with pytest.raises(gr.InputError, match="formula in B1"):
        gr.load_floor("a.xlsx")


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("0,0,0\n0,2,0\n", "line 2: '2' in column 1"),
        ("0,0,0\n0,1\n0,0,0\n", "line 2: this row has 2 cells"),
        ('0,0\n"0,1\n0,0\n', "line 2: a quotation mark"),
        ("1,1\n1,1\n", "no free cell"),
        ("from,to\na,b\n", "order log"),
    ],
)
def test_a_bad_table_is_named_with_its_line(text, words, tmp_path):
    (tmp_path / "a.csv").write_text(text)
    with pytest.raises(gr.InputError, match=f"a.csv.*{words}"):
        gr.load_scenario("a.csv", fleet=1)


def ros_map(tmp_path, pixels, image="scan.pgm", **keys):
    Image.fromarray(pixels.astype("u1")).save(image)
    keys = {"image": image, "resolution": 0.05, "origin": [-1.0, -2.0, 0.0], "negate": 0} | keys
    keys = {"occupied_thresh": 0.65, "free_thresh": 0.196} | keys
    (tmp_path / "scan.yaml").write_text("".join(f"{k}: {v}\n" for k, v in keys.items()))


def test_a_ros_map_is_read_by_its_thresholds_negate_and_resolution(tmp_path):
    pixels = np.full((31, 42), 254)
    pixels[14, 12:28] = 0  # A wall of one pixel, through two cells.
    pixels[20:, 30:] = 205  # Unknown, as map_saver writes it.
    expected = SMALL.copy()
    expected[2, 3] = False
    ros_map(tmp_path, pixels)
    with pytest.raises(gr.InputError, match="0.05 m.*in metres with --cell-size"):
        gr.load_floor("scan.yaml")
    assert np.array_equal(gr.load_floor("scan.yaml", cell_size=0.5).grid.free, expected)
    ros_map(tmp_path, 255 - pixels, "scan.png", negate=1, resolution=0.1)
    assert np.array_equal(gr.load_floor("scan.yaml", cell_size=1).grid.free, expected)
    ros_map(tmp_path, pixels, free_thresh=0.25)
    (tmp_path / "a.toml").write_text('map = "scan.yaml"\ncell_size = 0.5\n[fleet]\nagents = 2')
    assert np.array_equal(gr.load_scenario("a.toml").grid.free, SMALL)
    assert gr.load_scenario("a.toml", cell_size=0.25).grid.shape == (6, 8)
    ros_map(tmp_path, np.where(SMALL, 0, 100), mode="raw", resolution=1)
    assert np.array_equal(gr.load_floor("scan.yaml").grid.free, SMALL)
    ros_map(tmp_path, pixels, negate=2)
    with pytest.raises(gr.InputError, match="scan.yaml, line 6: negate must be 0 or 1"):
        gr.load_floor("scan.yaml")


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("name", ["a.png", "a.jpg", "a.tiff", "a.xlsx", "a.csv", "scan.yaml"])
def test_a_damaged_file_is_read_or_refused_in_words(name, tmp_path):
    for picture in ("a.png", "a.jpg", "a.tiff"):
        blocks(SHELVES, 4).save(picture)
    workbook("a.xlsx", (~SMALL).astype(int).tolist())
    (tmp_path / "a.csv").write_text('Hall,,\n,0,1,2\n0,"P",,#\n1,.,1,0\n2,0,0,0\n')
    ros_map(tmp_path, SMALL * 254, resolution=0.5)
    whole, rng, refused = (tmp_path / name).read_bytes(), np.random.default_rng(0), 0
    for trial in range(40):
        data = bytearray(whole[: rng.integers(len(whole))] if trial % 4 == 0 else whole)
        for place in rng.integers(len(data), size=2) if data else ():
            data[place] = rng.choice([rng.integers(256), *b'\n,"1:'])
        (tmp_path / name).write_bytes(data)
        try:
            gr.load_floor(name)
        except gr.InputError as error:
            refused += 1
            assert name in str(error)
    assert refused


def test_unreachable_cells_are_reported_and_drawn(cli, tmp_path):
    (tmp_path / "a.csv").write_text("0,0,1,0\nP,0,1,1\n")
    assert gr.load_floor("a.csv").unreachable.tolist() == [[0, 3]]
    words = r"1 of its 5 free cells cannot be reached from the rest: \(0, 3\)"
    with pytest.warns(UserWarning, match=words):
        gr.load_scenario("a.csv", fleet=1)
    status, output, _ = cli("show", "a.csv", "--export", "a.png", "a.svg", "a.html")
    assert status == 0 and output.startswith("..#.\nP.##\n") and "(0, 3)" in output
    (tmp_path / "b.csv").write_text("0,0,1,0\nP,0,0,0\n")
    assert gr.load_floor("b.csv").scenes()[0].stop_names == ("marked P",)
    assert gr.load_floor("a.csv").scenes()[0].stops[1].tolist() == [[0, 3]]


def test_a_drawing_goes_wherever_a_map_does(cli, tmp_path):
    blocks(SMALL, 12).save("a.png")
    status, output, _ = cli("solve", "a.png", "--agents", 2, "--cell-size", 6)
    assert status == 0
    assert gr.load_scenario("a.png", fleet=2, cell_size=6).grid.shape == (6, 8)
    (tmp_path / "plan.txt").write_text("0:(0,0),\n1:(1,0),\n2:(1,1),\n")
    assert cli("check", "plan.txt", "--map", "a.png")[0] == 1  # It steps into a shelf.
    assert cli("check", "plan.txt", "--map", "a.png", "--cell-size", 6)[0] == 0
    assert "in cells already" in cli("solve", "paper-3x3", "--cell-size", 6)[2]
    assert "no such file" in cli("show", "missing.png")[2]


@pytest.mark.parametrize("name", ["Grid", "load_floor", "load_orders"])
def test_the_examples_run(name):
    thing = getattr(gr, name)
    test = doctest.DocTestParser().get_doctest(thing.__doc__, {name: thing}, name, None, 0)
    failed, attempted = doctest.DocTestRunner().run(test)
    assert attempted and not failed
