"""Every format is known by its content, under any name."""

import json

import numpy as np
import pytest
from PIL import Image
from scipy.io import savemat

import gridroute_env as gr

NAMES = [f"x{suffix}" for suffix in " .txt .json .toml .map .scen .yaml .csv .png .npz".split(" ")]
NAMES += ["x.mat", "x.w", "x.xlsx"]
MAP = "type octile\nheight 2\nwidth 3\nmap\n...\n.@.\n"
FLOORS = {
    "map": MAP,
    "rows": "...\n.#.\n",
    "scen": "version 1\n0\ta.map\t3\t2\t0\t0\t2\t0\t2\n",
    "toml": 'map = "a.map"\n[fleet]\nagents = 1\n',
    "ggo": json.dumps({"layout": ["e.e", ".@."]}, indent=1),
    "instance": "agents:\n- {start: [0, 0], goal: [2, 0]}\nmap:\n  dimensions: [3, 2]\n"
    "  obstacles: [[1, 1]]\n",
    "pogema": "one: |-\n  ...\n  .#.\n",
    "table": "P1,0,0\n0,1,0\n",
    "tabs": "P1\t0\t0\n0\t1\t0\n",
    "ros": "image: a.png\nresolution: 1\n",
    "ros as json": '{"image": "a.png", "resolution": 1}',
}


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "a.map").write_text(MAP)
    Image.fromarray(np.array([[255, 255, 255], [255, 0, 255]], "u1")).save("a.png")


@pytest.mark.parametrize("kind", FLOORS)
def test_a_floor_or_a_scenario(tmp_path, kind):
    for name in NAMES:
        (tmp_path / name).write_text(FLOORS[kind])
        assert str(gr.load_scenario(name, fleet=1).grid) == "...\n.#.", name
        assert str(gr.load_floor(name).grid) == "...\n.#.", name
        if kind not in ("scen", "toml", "instance"):
            (tmp_path / "a.toml").write_text(f'map = "{name}"\n[fleet]\nagents = 1')
            assert str(gr.load_scenario("a.toml").grid) == "...\n.#.", name


def prices(file):
    grid = gr.Grid("...\n.#.")
    cells = grid.cells.tolist()
    links = [a + b for a in cells for b in cells if np.abs(np.subtract(a, b)).sum() == 1]
    rows = [",".join(map(str, ["all", *link, 3])) for link in links]
    file.write("\n".join(["agent,from_row,from_col,to_row,to_col,price", *rows]).encode())


COSTS = {
    "csv": prices,
    "npz": lambda file: np.savez(file, b=3.0),
    "mat": lambda file: savemat(file, {"b": 3.0}),
    "old mat": lambda file: savemat(file, {"b": 3.0}, format="4"),
    "wppl": lambda file: file.write(json.dumps([3] * 30).encode()),
    "ggo": lambda file: file.write(
        json.dumps({"layout": ["e.e", ".@."], "weights": [3] * 9}).encode()
    ),
}


@pytest.mark.parametrize("kind", COSTS)
def test_costs(kind):
    for name in ["x", "x.csv"] if "mat" in kind else NAMES:  # Each .mat takes a process.
        with open(name, "wb") as file:
            COSTS[kind](file)
        assert (gr.load_scenario("a.map", fleet=1, costs=name).costs.b == 3).all(), name


@pytest.mark.parametrize("kind", ["map", "toml", "pogema"])
def test_show(cli, tmp_path, kind):
    (tmp_path / "x.txt").write_text(FLOORS[kind])
    assert cli("show", "x.txt", "--export", "a.svg")[0] == 0


def test_a_design_and_a_plan(tmp_path, floor_design):
    gr.write_results(floor_design, "out", media=False)
    (tmp_path / "out/design.npz").rename("x.bin")
    assert gr.load_floor("x.bin").grid.shape == (9, 13)
    gr.simulate("x.bin", steps=5, runs=1)
    for name in NAMES:
        (tmp_path / name).write_text("map=a.map\nsolution=\n0:(0,0),\n1:(1,0),\n")
        assert gr.load_plan(name, "a.map").valid, name
