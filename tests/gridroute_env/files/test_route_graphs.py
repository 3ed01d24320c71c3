"""Route graphs for fleet managers, each read back by code of its own."""

import json
from dataclasses import replace
from pathlib import Path
from xml.etree import ElementTree

import jsonschema
import networkx as nx
import numpy as np
import pytest
import xmlschema
import yaml
from PIL import Image

import gridroute_env as gr
from designer import Costs, InputError

FLOOR = '''map = """
P....
.#.#.
.....
"""
[units]
step_seconds = 4
cell_metres = 2
[survey]
names = {"Büro & <1>" = [2, 4]}
[fleet]
agents = 2
stops = ["P", [[2, 4], [2, 2]]]
forbidden = [[0, 1, 0, 2], [1, 4, 2, 4]]
'''
NAMES = {"P": (1, 5), "Büro & <1>": (9, 1)}


def read_nav2(path):
    features = [(one["properties"], one["geometry"]) for one in json.loads(text(path))["features"]]
    assert len({about["id"] for about, _ in features}) == len(features)
    at = {about["id"]: tuple(g["coordinates"]) for about, g in features if g["type"] == "Point"}
    edges = [about for about, _ in features if "startid" in about]
    assert all(edge["overridable"] is False for edge in edges)
    names = {
        name: at[k["id"]] for k, _ in features for name in k.get("metadata", {}).get("names", ())
    }
    return {(at[edge["startid"]], at[edge["endid"]]): edge["cost"] for edge in edges}, names


def read_opentcs(path):
    model = ElementTree.parse(path).getroot()
    at = {
        point.get("name"): tuple(int(point.get(f"position{axis}")) / 1000 for axis in "XY")
        for point in model.iter("point")
    }
    paths = list(model.iter("path"))
    assert {one.get("maxReverseVelocity") for one in paths} == {"0"}
    assert [one.get("name") for one in model.iter("outgoingPath")] == [p.get("name") for p in paths]
    edges = {
        (at[one.get("sourcePoint")], at[one.get("destinationPoint")]): int(
            one.find("property[@name='tcs:routingCostForward']").get("value")
        )
        for one in paths
    }
    return edges, {k.get("name"): at[k.find("link").get("point")] for k in model.iter("location")}


def read_lif(path):
    (layout,) = json.loads(text(path))["layouts"]
    at = {node["nodeId"]: tuple(map(node["nodePosition"].get, "xy")) for node in layout["nodes"]}
    edges = {(at[edge["startNodeId"]], at[edge["endNodeId"]]): 1 for edge in layout["edges"]}
    return edges, {k["stationName"]: at[k["interactionNodeIds"][0]] for k in layout["stations"]}


def read_rmf(path):
    level = yaml.safe_load(text(path))["levels"]["L1"]
    at = [(x, y) for x, y, _ in level["vertices"]]
    names = {about["name"]: (x, y) for x, y, about in level["vertices"] if about["name"]}
    return {(at[tail], at[head]): 1 for tail, head, _ in level["lanes"]}, names


def text(path):
    return Path(path).read_text(encoding="utf-8")


READERS = {"nav2": read_nav2, "opentcs": read_opentcs, "lif": read_lif, "rmf": read_rmf}


@pytest.fixture
def hall(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("hall.toml").write_text(FLOOR, encoding="utf-8")
    return gr.load_scenario("hall.toml")


def priced(scenario):
    return gr.Design(
        scenario, Costs(np.random.default_rng(0).uniform(0.01, 3, scenario.grid.num_links))
    )


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("kind", READERS)
def test_the_file_has_our_moves_names_and_cheapest_routes(hall, kind):
    design = priced(hall) if kind in ("nav2", "opentcs") else gr.Design(hall, hall.costs)
    design.save("design.npz")
    gr.save_graph("design.npz", "graph", kind)
    edges, names = READERS[kind]("graph")

    moves = hall.grid.cells[hall.grid.links].reshape(-1, 4).tolist()
    ours = {
        ((2 * col + 1, 5 - 2 * row), (2 * to_col + 1, 5 - 2 * to_row)): price
        for (row, col, to_row, to_col), price in zip(moves, design.costs.b, strict=True)
        if [row, col, to_row, to_col] not in hall.fleet.forbidden.tolist()
    }
    assert names == NAMES and set(edges) == set(ours) and len(ours) == len(moves) - 2
    ratios = [edges[edge] / ours[edge] for edge in ours]
    assert max(ratios) < 1.005 * min(ratios)

    graph = nx.DiGraph([(*e, {"theirs": edges[e], "ours": ours[e]}) for e in edges])
    least = dict(nx.all_pairs_dijkstra_path_length(graph, weight="ours"))
    for start, routes in nx.all_pairs_dijkstra_path(graph, weight="theirs"):
        for end, route in routes.items():
            assert nx.path_weight(graph, route, "ours") == pytest.approx(least[start][end])


def test_the_files_fit_the_two_schemas(hall, shared):
    folder = shared / "data/fleet-managers"
    gr.save_graph(priced(hall), "model.xml", "opentcs")
    xmlschema.validate("model.xml", folder / "opentcs-model-7.0.0.xsd")
    gr.save_graph(hall, "layout.json", "lif")
    jsonschema.validate(
        json.loads(text("layout.json")), json.loads(text(folder / "lif-schema.json"))
    )


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("crop", [None, (7, 3, 97, 73)])
@pytest.mark.parametrize("yaw", [0, 0.5])
def test_nodes_lie_on_the_free_pixels_of_a_ros_map(hall, crop, yaw):
    pixels = np.zeros((83, 104), np.uint8)
    pixels[13:23, 17:87] = pixels[13:63, 77:87] = 254  # An L of cells, off the corner's lattice.
    Image.fromarray(pixels).save("map.pgm")
    Path("map.yaml").write_text(f"image: map.pgm\nresolution: 0.05\norigin: [-3, 7.5, {yaw}]\n")
    scenario = gr.load_scenario("map.yaml", fleet=1, cell_size=0.5, crop=crop)
    gr.save_scenario(scenario, "saved.toml")
    gr.save_graph("saved.toml", "graph", "nav2")
    points = np.array(list({tail for tail, _ in read_nav2("graph")[0]})) - (-3, 7.5)
    along = points @ [[np.cos(yaw), -np.sin(yaw)], [np.sin(yaw), np.cos(yaw)]] / 0.05
    middles = {(round(83 - y), round(x)) for x, y in along}
    assert middles == {(18, x) for x in range(22, 83, 10)} | {(y, 82) for y in range(18, 59, 10)}


def test_the_places_of_a_log_keep_their_names(hall):
    Path("places.csv").write_text("name,row,col\nShelf,1,1\nBeside,0,1\nP,2,0\nP,2,4\nUnused,0,4")
    Path("log.csv").write_text("from,to\nShelf,P")
    fleet = 'agents = 1\norders = "log.csv"\nlocations = "places.csv"\nrelease = "pool"'
    Path("log.toml").write_text(f'map = """\n.....\n.#.#.\n....."""\n[units]\n[fleet]\n{fleet}')
    gr.save_graph("log.toml", "graph", "lif")
    x_of = {name: x for name, (x, _) in read_lif("graph")[1].items()}
    assert x_of == {"Shelf": 1.5, "Beside": 1.5, "P-1": 0.5, "P-2": 4.5, "Unused": 4.5}
    with pytest.warns(UserWarning, match="'Beside', for one, is at 'Shelf'"):
        gr.save_graph("log.toml", "graph", "rmf")


@pytest.mark.parametrize("kind", ["lif", "rmf"])
def test_a_format_without_costs_says_that_it_drops_the_prices(cli, hall, kind):
    priced(hall).save("design.npz")
    status, _, errors = cli("graph", "design.npz", "--format", kind, "--out", "graph")
    assert status == 0 and "prices are not in this file" in errors and "--one-way" in errors


def test_a_floor_with_no_scale_is_warned_of(hall):
    with pytest.warns(UserWarning, match="taken to be 1 m wide"):
        gr.save_graph(replace(hall, units=None), "graph", "nav2")


def test_prices_that_no_file_can_hold_are_refused(hall):
    trips = gr.load_scenario("paper-3x3")
    for_each = Costs(np.outer([1, 2], np.ones(trips.grid.num_links)))
    with pytest.raises(InputError, match="other prices for each agent"):
        gr.save_graph(gr.Design(trips, for_each), "graph", "nav2")
    with pytest.raises(InputError, match="needs costs above 0"):
        gr.save_graph(gr.Design(trips, Costs(np.arange(trips.grid.num_links))), "graph", "nav2")
    assert not Path("graph").exists()


def test_a_name_on_a_wall_is_refused_with_its_line(hall):
    Path("hall.toml").write_text(FLOOR.replace("= [2, 4]}", "= [1, 1]}"), encoding="utf-8")
    with pytest.raises(InputError, match=r"line 10: the place .* \(1, 1\) is inside a wall"):
        gr.load_scenario("hall.toml")


def test_a_map_alone_will_do_and_no_file_is_replaced_unasked(cli):
    Path("hall.map").write_text("...\n.#.\n")
    status, _, errors = cli("graph", "hall.map", "--format", "rmf", "--out", "hall.map")
    assert (status, Path("hall.map").read_text()) == (2, "...\n.#.\n") and "--force" in errors
    assert cli("graph", "hall.map", "--format", "rmf", "--out", "hall.map", "--force")[0] == 0
    assert "lanes" in Path("hall.map").read_text()


def test_names_stay_as_they_are_through_saving(tmp_path):
    path = tmp_path / "a.toml"
    path.write_text('map = "P..P\\n...D"\n[fleet]\nagents = 1\nstops = ["P", "D"]')
    for _ in range(3):
        scenario = gr.load_scenario(path)
        assert scenario.places == {"P-1": (0, 0), "P-2": (0, 3), "D": (1, 3)}
        gr.save_scenario(scenario, path)
