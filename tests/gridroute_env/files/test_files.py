"""Files as people save them: the same result as a clean file, or an error that says where."""

import io
import re
import zipfile
from dataclasses import replace

import numpy as np
import pytest
from numpy.lib import format as npy
from scipy import sparse
from scipy.io import savemat

import designer
import gridroute_env as gr

from fuzz import SAMPLES, fuzz
from places import FIXTURES
from random_games import KINDS, random_interaction

TOML, MAP, SCEN = (SAMPLES[name].decode() for name in ("a.toml", "a.map", "a.scen"))

SAVED_AS = {
    "bom": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.encode("utf-16"),
    "utf-16 with no mark": lambda text: text.encode("utf-16-be"),
    "crlf": lambda text: text.replace("\n", "\r\n").encode(),
    "cr": lambda text: text.replace("\n", "\r").encode(),
    "trailing spaces": lambda text: text.replace("\n", " \t\n").encode(),
    "blank lines": lambda text: text.replace("\n", "\n\n").encode(),
    "no final newline": lambda text: text.rstrip().encode(),
    "indented": lambda text: text.replace("\n", "\n    ").encode(),
}


def facts(scenario):
    trips = scenario.starts.tolist(), scenario.goals.tolist(), scenario.routes
    return str(scenario.grid), trips, scenario.costs.b.tolist(), scenario.head_on, scenario.settings


@pytest.fixture
def corner():
    return gr.load_scenario(FIXTURES / "corner.toml")


@pytest.mark.parametrize("form", SAVED_AS.values(), ids=SAVED_AS)
def test_every_text_format_in_every_form(save, corner, form):
    assert facts(gr.load_scenario(save("a.toml", form(TOML)))) == facts(corner)
    read = gr.load_scenario(save("a.map", form(MAP)), scen=save("a.scen", form(SCEN)))
    assert str(read.grid) == "....\n.##.\n##.."
    assert (read.starts.tolist(), read.goals.tolist()) == ([[0, 3], [1, 0]], [[2, 2], [2, 3]])
    prices = gr.load_scenario(corner, costs=save("a.csv", form(SAMPLES["a.csv"].decode())))
    assert np.array_equal(prices.costs.b, 1 + np.arange(26) / 8)


@pytest.mark.parametrize(
    "change",
    [
        lambda text: ("# Côté ouest\n" + text).encode("cp1252"),
        lambda text: text.upper(),
        lambda text: text.lower().replace("[[agents]]", "[[Agents]]", 1),
        lambda text: text.replace("[2, 3]", "[2.0, 3.0]"),
        lambda text: text.replace("head_on", "Head-On").replace("DDRRR", "d d r r r"),
    ],
)
def test_scenarios_as_typed(save, corner, change):
    assert facts(gr.load_scenario(save("a.toml", change(TOML)))) == facts(corner)


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("start = [0, 0]", "start = [1, 1]", r"line 20: agent 0: start \(1, 1\) is on a wall"),
        ("start = [2, 3]", "start = [3, 3]", "line 25: agent 1: start .* outside the map"),
        ("start = [0, 0]", "start = [0.5, 0]", "line 20: agent 0: start must be"),
        ("start = [0, 0]\n", "", "line 19: agent 0 has no start"),
        (".#..", "####", "line 21: agent 0: goal .* cannot be reached"),
        ("DDRRR", "DRDRR", r"line 22: agent 0: route hits a wall at \(1, 1\), on move 2"),
        ("UULLL", "UULL", "line 27: agent 1: route ends at"),
        ("UULLL", "UULRLLL", "line 27: agent 1: route visits"),
        ("base = 0.5", "base = nan", "line 10: base must be a finite number"),
        ("head_on = 0.005", "head_on = 1", "line 12: head_on .* is above congestion"),
        ("congestion", "congeston", "line 11: unknown key 'congeston'; did you mean 'congestion'"),
        ("[design]", "[desing]", "line 14: .* did you mean 'design'"),
        ('"routes"', '"colisions"', "line 15: .* did you mean 'collisions'"),
        ("[costs]\n", "", r"line 9: base belongs under \[costs\]"),
        ("base = 0.5", "base = 0.5\nBASE = 1", "base is given twice"),
        ("[0.0, 0.5]", "[0.5, 0.0]", "line 17: price_bounds"),
        (".#..", ".#.", "line 5: this row of the map has 3 cells"),
        (".#..", ".x..", "line 5: 'x' in column 1"),
        ("base = 0.5", "base = 0,5", "line 10: not valid TOML"),
    ],
)
def test_scenario_errors_name_file_line_and_cause(save, old, new, words):
    with pytest.raises(gr.InputError, match=rf"a\.toml, .*{words}") as caught:
        gr.load_scenario(save("a.toml", TOML.replace(old, new)))
    assert "\n" not in str(caught.value)


def test_moving_ai_files_from_elsewhere(save):
    clean = facts(gr.load_scenario(save("a.map", MAP), scen=save("a.scen", SCEN)))
    for text in (MAP.upper(), MAP.split("map\n")[1], MAP.replace("height 3", "Height 3.0")):
        assert facts(gr.load_scenario(save("b.map", text), scen=save("a.scen", SCEN))) == clean
    foreign = SCEN.replace("a.map", r"C:\Users\some one\a.map").replace("version 1", "Version 1.0")
    for text in (foreign, foreign.replace("\t", " "), SCEN.replace("\t3\t0\t", "\t3.0\t0\t")):
        assert facts(gr.load_scenario(save("b.scen", text))) == clean


@pytest.mark.parametrize(
    ("map_text", "scen_text", "agents", "words"),
    [
        (MAP.replace("height 3", "height 4"), SCEN, None, r"a\.map, line 2: .*height 4.* 3 rows"),
        (MAP.replace("width 4", "width 99999999"), SCEN, None, "line 3: .*2048×2048 would fit"),
        (MAP, SCEN.replace("\t4\t3\t0", "\t3\t4\t0"), None, r"a\.scen, line 3: .*width 3"),
        (MAP, SCEN, 3, "3 agents were asked for, but it has only 2"),
        (MAP, SCEN.replace("\t0\t1\t3", "\t1\t1\t3"), None, "line 3: agent 1: start .* on a wall"),
        (MAP, SCEN.replace("\t3\t0\t", "\t"), None, "line 2: a row needs 9 fields"),
        (MAP, SCEN.replace("version 1", "version 2"), None, "line 1: only version 1"),
    ],
)
def test_moving_ai_errors(save, map_text, scen_text, agents, words):
    with pytest.raises(gr.InputError, match=words):
        gr.load_scenario(save("a.map", map_text), scen=save("a.scen", scen_text), agents=agents)


def test_the_public_files_load(shared):
    folder = shared / "data/movingai"
    large = gr.load_scenario(folder / "warehouse-20-40-10-2-2-10000agents-1.scen")
    assert (large.num_agents, large.grid.shape) == (10_000, (164, 340))
    for path in folder.glob("*.map"):
        assert gr.load_scenario(path, agents=20).game.num_agents == 20


def test_prices_as_a_spreadsheet_saves_them(save, corner):
    rows = [line.split(",") for line in SAMPLES["a.csv"].decode().split()]
    rows = [[row[5].replace(".", ","), *row[:5], "note"] for row in [rows[0], *rows[:0:-1]]]
    text = "Prices for Monday;;;\n;;;\n" + "\n".join(";".join(row).upper() for row in rows)
    save("a.csv", text + "\n;;;;;\n0,25;1;0;0;0;1;mine\n")
    scenario = gr.load_scenario(
        save("a.toml", TOML.replace("[costs]", '[costs]\nprices = "a.csv"'))
    )
    expected = np.tile(1 + np.arange(26) / 8, (2, 1))
    expected[1, 0] = 0.25
    assert np.array_equal(scenario.costs.b, expected)
    assert scenario.costs.dense_interaction()[0, 0] == 0.02


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("1.125", "nan", "line 3: price must be a finite number"),
        ("1.125", "1,125", "line 3: this row has 7 values"),
        ("1.125", '"1,125"', "line 3: .* one decimal mark"),
        (",1.125", "", "line 3: this row has 5 values"),
        ("all,0,0,1,0,1.125\n", "", r"no row has the price on the link from \(0, 0\) to \(1, 0\)"),
        ("all,0,0,1,0,", "all,0,0,1,1,", "line 3: the map has no link"),
        ("all,0,0,1,0,", "all,0,0,0,1,", "line 3: line 2 has another price"),
        ("all,0,0,1,0,", "7,0,0,1,0,", "line 3: there is no agent 7"),
        ("all,0,0,1,0,", "any,0,0,1,0,", "line 3: agent must be an index or 'all'"),
        ("price", "prise", "line 1: .*did you mean 'price'"),
        ("agent,from_row,from_col,to_row,to_col,price\n", "", "line 1: the header"),
    ],
)
def test_price_errors(save, corner, old, new, words):
    with pytest.raises(gr.InputError, match=rf"a\.csv.*{words}"):
        gr.load_scenario(corner, costs=save("a.csv", SAMPLES["a.csv"].decode().replace(old, new)))


def test_b_and_c_load_from_npz_and_mat(tmp_path):
    scenario, rng = gr.load_scenario("paper-3x3"), np.random.default_rng(0)
    b, C = rng.random((2, 24)), random_interaction(rng, scenario.game, "sparse")
    np.savez(tmp_path / "a.npz", b=b.ravel(), C=C.toarray())
    savemat(tmp_path / "a.mat", {"b": b.reshape(-1, 1), "C": sparse.csc_matrix(C), "other": "text"})
    savemat(tmp_path / "b.mat", {"b": b, "C": C.toarray()}, do_compression=True)
    for name in ("a.npz", "a.mat", "b.mat"):
        costs = gr.load_scenario(scenario, costs=tmp_path / name).costs
        assert np.array_equal(costs.b, b) and np.array_equal(costs.dense_interaction(), C.toarray())
    np.savez(tmp_path / "c.npz", b=b.T)
    with pytest.raises(gr.InputError, match=r"c\.npz: prices b has shape \(24, 2\)"):
        gr.load_scenario(scenario, costs=tmp_path / "c.npz")


def test_a_misnamed_c_is_not_dropped(tmp_path):
    np.savez(tmp_path / "a.npz", b=1, C_mat=np.eye(48))
    savemat(tmp_path / "a.mat", {"b": 1, "C_mat": sparse.identity(48, format="csc")})
    for name in ("a.npz", "a.mat"):
        with pytest.raises(gr.InputError, match="'C_mat' looks like C"):
            gr.load_scenario("paper-3x3", costs=tmp_path / name)


def test_a_backslash_in_a_path_is_explained(save):
    with pytest.raises(gr.InputError, match="line 1: a backslash"):
        gr.load_scenario(save("a.toml", r'map = "maps\new.map"'))


@pytest.mark.parametrize("kind", KINDS)
def test_scenarios_and_designs_survive_saving(tmp_path, corner, kind):
    rng = np.random.default_rng(0)
    own = designer.Costs(1 + rng.random(26), random_interaction(rng, corner.game, kind, 0.05))
    scenario = replace(corner, own_costs=own, name='a "name"\n\\ é')
    design = gr.design_scenario(scenario, max_iterations=2, frozen=[(0, 0, 0, 1)])
    gr.save_scenario(scenario, tmp_path / "a.toml")
    design.save(tmp_path / "a.npz")
    loaded = gr.load_design(tmp_path / "a.npz")
    for copy in (gr.load_scenario(tmp_path / "a.toml"), loaded.scenario):
        assert facts(copy) == facts(scenario) and copy.name == scenario.name
        assert np.array_equal(copy.costs.dense_interaction(), scenario.costs.dense_interaction())
    assert np.array_equal(loaded.costs.b, design.costs.b)
    assert np.array_equal(loaded.costs.dense_interaction(), design.costs.dense_interaction())
    assert (loaded.settings, loaded.history) == (design.settings, design.history)


def test_a_design_of_format_version_1_opens_whole(corner):
    design = gr.load_design(FIXTURES / "design-v1.npz")
    assert facts(design.scenario) == facts(corner)
    assert design.after.agent_costs == pytest.approx([2.20795795, 2.13374188])
    assert design.report["after"]["on_route"] == 2 and design.history and design._timeline.moves


def rewritten(**changes):
    data = io.BytesIO()
    np.savez(data, **{**np.load(FIXTURES / "design-v1.npz"), **changes})
    return data.getvalue()


def claiming(shape):
    data = io.BytesIO()
    with zipfile.ZipFile(data, "w") as archive, archive.open("b.npy", "w") as member:
        npy.write_array_header_1_0(member, {"descr": "<f8", "fortran_order": False, "shape": shape})
    return data.getvalue()


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (SAMPLES["design.npz"][:1500], "truncated"),
        (b"", "truncated"),
        (SAMPLES["a.npz"], "not a gridroute design"),
        (rewritten(version=99), "version 99 is newer"),
        (rewritten(about="{}"), "damaged"),
        (rewritten(own_b=np.ones(26), own_c_new=np.ones(2)), "incomplete or unknown"),
        (rewritten(b=np.array([print], dtype=object)), "pickled objects, which are never loaded"),
        (claiming((10**7, 10**7)), "GB would fit"),
        (claiming((10**6,)), "claims 8,000,000 bytes"),
    ],
    ids=range(9),
)
def test_bad_design_files(save, content, words):
    with pytest.raises(gr.InputError, match=rf"a\.npz: .*{re.escape(words)}"):
        gr.load_design(save("a.npz", content))


def test_a_folder_with_a_run_is_not_taken_for_a_design(tmp_path):
    gr.rollout(gr.parallel_env("paper-3x3")).save(tmp_path / "rollout.npz")
    with pytest.raises(gr.InputError, match=r"holds a run \(rollout.npz\) but no design"):
        gr.load_design(tmp_path)


@pytest.mark.parametrize("name", SAMPLES)
@pytest.mark.parametrize("copies", [100, pytest.param(300, marks=pytest.mark.slow)])
def test_mangled_files_load_or_are_refused(tmp_path, name, copies):
    outcomes = fuzz(name, copies // 50 if name.endswith(".mat") else copies, tmp_path)
    assert outcomes["refused"] > 0


@pytest.mark.parametrize("kind", ["warehouse", "rooms", "maze", "random"])
def test_generated_maps_are_seeded_and_connected(kind):
    for size in ((5, 5), (17, 40), (32, 32)):
        grid = gr.generate_map(kind, *size, seed=3)
        assert grid.shape == size and str(grid) == str(gr.generate_map(kind, *size, seed=3))
        everyone = gr.Scenario(grid, grid.cells, np.tile(grid.cells[0], (len(grid.cells), 1)))
        assert everyone.num_agents > 0.4 * np.prod(size)
    assert len({str(gr.generate_map(kind, 32, 32, seed)) for seed in range(8)}) > 2
