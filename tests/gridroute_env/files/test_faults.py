"""Files that other programs wrote: what we need is read, and what we cannot read is named."""

import io
import pickle
import struct
import zipfile
import zlib

import numpy as np
import pytest
from scipy import sparse
from scipy.io import savemat

import gridroute_env as gr

from fuzz import SAMPLES

TOML = SAMPLES["a.toml"].decode()
B, C = np.linspace(1, 2, 24), np.diag(np.linspace(0, 0.1, 48))
ZONES = "!@!$$!\n!@!##!\n!@!$$.\n"


def assert_has_the_costs(path):
    costs = gr.load_scenario("paper-3x3", costs=path).costs
    assert np.array_equal(costs.b, B) and np.array_equal(costs.dense_interaction(), C)


class Tripwire:
    def __reduce__(self):
        return pytest.fail, ("it was unpickled",)


def test_extras_in_an_npz_are_passed_over(tmp_path):
    notes, path = np.array([Tripwire()]), tmp_path / "a.npz"
    np.savez(path, notes=notes, b=B, C=C, meta={"by": "me"}, format="mine", version=3, none=None)
    with zipfile.ZipFile(path, "a") as archive:
        archive.writestr("README.txt", "Prices for Monday")
        archive.writestr("__MACOSX/._b.npy", bytes(4))
    assert_has_the_costs(path)
    for name, words in (("C", "never loaded; save a sparse C"), ("C_matrix", "looks like C")):
        np.savez(path, b=B, **{name: notes})
        with pytest.raises(gr.InputError, match=words):
            gr.load_scenario("paper-3x3", costs=path)


def matlab_string(name, compressed):
    """A string as MATLAB stores any object: opaque, with a name and a class but no dimensions."""

    def element(kind, data):
        if len(data) <= 4:
            return struct.pack("<HH", kind, len(data)) + data.ljust(4, b"\0")
        return struct.pack("<II", kind, len(data)) + data + bytes(-len(data) % 8)

    handle = mat({"x": np.array([[0xDD000000, 2, 1, 1, 1, 1]], np.uint32).T})[128:]
    words = b"".join(element(1, word) for word in (name.encode(), b"MCOS", b"string"))
    variable = element(14, element(6, struct.pack("<II", 17, 0)) + words + handle)
    packed = zlib.compress(variable)
    return struct.pack("<II", 15, len(packed)) + packed if compressed else variable


def mat(variables, **options):
    savemat(data := io.BytesIO(), variables, **options)
    return data.getvalue()


@pytest.mark.parametrize("compressed", [False, pytest.param(True, marks=pytest.mark.slow)])
def test_extras_in_a_mat_are_passed_over(save, compressed):
    ours = mat({"cell": np.array(["a", 1], object), "b": B, "s": {"x": 1}, "C": C})
    note, more = (matlab_string(name, compressed) for name in ("a_long_note", "more"))
    assert_has_the_costs(save("a.mat", ours[:128] + note + ours[128:] + more))
    with pytest.raises(gr.InputError, match="C is a string, a table or another object"):
        path = save("a.mat", mat({"b": B}) + matlab_string("C", compressed))
        gr.load_scenario("paper-3x3", costs=path)


def test_sparse_matrices_of_matlab_version_4(save):
    variables = {"note": "text", "b": sparse.csc_matrix(B), "C": sparse.csc_matrix(C)}
    assert_has_the_costs(save("a.mat", mat(variables, format="4")))


@pytest.mark.parametrize(
    ("name", "content", "words"),
    [
        ("a.mat", b"# Created by Octave 9\n# name: b\n# type: scalar\n1\n", "Octave.* -v7"),
        ("a.xlsx", b"PK\x03\x04" + bytes(40), "Excel.*reads costs from CSV"),
        ("a.pkl", pickle.dumps(Tripwire()), "pickle"),
    ],
    ids=range(3),
)
def test_other_formats_of_costs_are_named(save, name, content, words):
    with pytest.raises(gr.InputError, match=f"{name}: .*{words}"):
        gr.load_scenario("paper-3x3", costs=save(name, content))


@pytest.mark.parametrize("name", ["a.txt", "a.map", "a", "a.yaml"])
def test_pogema_zones_hold_the_starts_and_the_goals(save, name):
    path = save(name, "floor: |-\n  " + ZONES.replace("\n", "\n  ") if "yaml" in name else ZONES)
    letters = np.array([list(row) for row in ZONES.split()])
    for seed in range(5):
        read = gr.load_scenario(path, agents=4, seed=seed)
        assert str(read.grid) == "......\n...##.\n......"
        assert sorted(letters[*read.starts.T]) == list(".@@@")
        assert set(letters[*read.goals.T]) <= set(".$") and len(np.unique(read.goals, axis=0)) == 4
    with pytest.raises(gr.InputError, match="4 connected cells to start on"):
        gr.load_scenario(path, agents=5)
    (stops,) = gr.load_scenario(path, fleet=6).fleet.stops
    assert sorted(letters[*stops.T]) == list("$$$$.")


def test_pogema_letters_are_the_agents(save):
    rows = "\n    t.#A\n    a..T\n"  # T is a tree to Moving AI.
    for path in (save("a.txt", rows), save("a.map", rows), save("a.toml", f'map = """{rows}"""')):
        read = gr.load_scenario(path)
        assert str(read.grid) == "..#.\n...."
        assert (read.starts.tolist(), read.goals.tolist()) == ([[1, 0], [0, 0]], [[0, 3], [1, 3]])
    assert gr.load_scenario(save("a.txt", rows), agents=1).num_agents == 1
    assert str(gr.Grid(ZONES)) == "......\n...##.\n......"


def test_moving_ai_walls_stay_walls(save):
    for name in ("a.map", "a.txt"):
        assert str(gr.load_scenario(save(name, "..@#\n..tT"), agents=1).grid) == "..##\n..##"
    for rows, words in (
        ("..@@\n.!..", "line 2: '!' in column 1"),
        ("type octile\nmap\n..##\n.!..", "line 4: '!' in column 1"),
        ("!.##\n.b..", "line 2: 'b' in column 1 .* a POGEMA map has"),
    ):
        with pytest.raises(gr.InputError, match=words):
            gr.load_scenario(save("a.map", rows), agents=1)


def test_our_formats_are_known_under_other_names(save):
    save("a.map", SAMPLES["a.map"])
    assert gr.load_scenario(save("a.toml.txt", TOML)).num_agents == 2
    assert gr.load_scenario(save("a.scen.txt", SAMPLES["a.scen"])).num_agents == 2
    path, scen = save("a.map.txt", SAMPLES["a.map"]), save("a.scen", SAMPLES["a.scen"])
    assert gr.load_scenario(path, scen=scen).grid.shape == (3, 4)


@pytest.mark.parametrize(
    ("name", "content", "words"),
    [
        ("a.grid", "Grid size (x, y)\n2,1\nid,type,station,x,y\n0,Travel,None,0,0\n", "RHCR"),
        ("kiva.map", "2,4\n1\n1\n5000\n.re.\n..@.\n", "RHCR"),
        ("a.xml", '<?xml version="1.0"?>\n<root/>', "XML"),
        ("a.csv", SAMPLES["a.csv"], "--costs"),
        ("a.pdf", b"%PDF-1.7", "a PDF document"),
        ("a.bin", b"abcdefgh\0", "not a text file"),
        ("a.dat", "nodes 3\nedge 1 2\n", "unknown"),
    ],
    ids=range(7),
)
def test_other_formats_of_scenarios_are_named(save, name, content, words):
    with pytest.raises(gr.InputError, match=f"{name}: .*{words}.*reads TOML.*Moving AI.*POGEMA"):
        gr.load_scenario(save(name, content), agents=1)


@pytest.mark.parametrize(
    ("name", "content", "words"),
    [
        # The second byte of 表 is a backslash.
        ("a.toml", TOML.replace('"corner"', '"表"').encode("cp932"), "cp932; save it as UTF-8"),
        ("a.toml", TOML.replace("base =", "base　=").encode("cp932"), "line 10: .*cp932"),
        ("a.toml", TOML.replace("base =", "base\xa0=").encode("cp1252"), "line 10: .*cp1252"),
        ("a.toml", TOML.replace("base =", "base\xa0="), "line 10: .* 5 .*non-breaking space"),
        ("a.toml", TOML.replace("[costs]", "\xa0[costs]\u200b"), "line 9: .*non-breaking space"),
        ("a.toml", TOML.replace("= 0.5", "= \u200b0.5"), "line 10: .*zero width space"),
        ("a.toml", TOML.replace('"routes"', "“routes”"), "line 15: .*quotation mark"),
        ("a.toml", TOML.replace("[2, 3]", "[2，3]"), "fullwidth comma"),
        ("a.map", "....\n.\xa0..\n", "line 2: .*non-breaking space"),
        ("a.map", "....\n.壁.\n".encode("cp932"), "line 2: .*cp932"),
        ("a.json", '{\n\xa0"layout": [".."]}', "line 2: .*non-breaking space"),
        ("a.json", '{"name": "表", "layout": [".."]}'.encode("cp932"), "line 1: .*cp932"),
    ],
    ids=range(12),
)
def test_characters_that_cannot_be_seen_are_named(save, name, content, words):
    with pytest.raises(gr.InputError, match=words):
        gr.load_scenario(save(name, content))


def test_a_comment_is_not_blamed(save):
    text = TOML.replace("base = 0.5", "base = -1  # 基本　価格").encode("cp932")
    with pytest.raises(gr.InputError, match="at least 0, not -1$"):
        gr.load_scenario(save("a.toml", text))
