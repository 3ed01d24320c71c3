"""Instances of other tools: YAML, POGEMA's collections and GGO's floors, and JSON that is none."""

import json
import warnings
from pathlib import Path

import numpy as np
import pytest

import gridroute_env as gr
from designer import InputError

WALLS = "map:\n  dimensions: [5, 3]\n  obstacles:\n  - !!python/tuple [1, 1]\n  - [2, 1]\n"
AGENT = "agents:\n- name: a\n  start: [0, 0]\n  goal: [4, 2]\n"
YARDS = '"yard-0": |-\n  ....#\n  .#...\n007: |-\n  @..#\n  @.#.\n'
HOMES = {"layout": [".....", "r.ee.", "r.@@.", "..ee."], "weight": False}


@pytest.fixture
def save(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def saved(name, text):
        Path(name).write_text(text if isinstance(text, str) else json.dumps(text))
        return name

    return saved


@pytest.mark.parametrize("name", ["a.yaml", "a.yml", "a.txt"])
def test_a_yaml_instance_of_any_length(save, name):
    agents = [f"-   goal: [{x}, 2]\n    name: n{x}\n    start: [{x}, 0]\n" for x in range(300)]
    path = save(name, "agents:\n" + "".join(agents) + WALLS.replace("5, 3", "300, 3"))
    read = gr.load_scenario(path)
    assert read.num_agents == 300 and np.argwhere(~read.grid.free).tolist() == [[1, 1], [1, 2]]
    assert (read.starts[7].tolist(), read.goals[7].tolist()) == ([0, 7], [2, 7])
    assert gr.load_scenario(path, agents=2).starts.tolist() == [[0, 0], [0, 1]]
    assert gr.load_scenario(path, fleet=2).starts.tolist() == [[0, 0], [0, 1]]
    assert gr.load_scenario(save("a.toml", f'map = "{name}"\n[fleet]\nagents = 3')).num_agents == 3


def test_yaml_may_have_aliases_and_no_agents(save):
    text = "map: {dimensions: [3, 2], obstacles: null}\nagents:\n"
    text += "- &a {start: &s [0, 0], goal: [2, 1]}\n- {<<: *a, start: [1, 0]}\n"
    assert gr.load_scenario(save("a.yaml", text)).goals.tolist() == [[1, 2], [1, 2]]
    assert gr.load_scenario(save("a.yaml", WALLS), agents=4).num_agents == 4


LAUGHS = "a0: &a0 [1]\n" + "".join(f"a{k + 1}: &a{k + 1} [{f'*a{k},' * 9}]\n" for k in range(12))
CHAIN = "a0: &a0 [1]\n" + "".join(f"a{k + 1}: &a{k + 1} [*a{k}]\n" for k in range(99))


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (WALLS + "x: !!python/object/apply:os.mkdir [made]", "line 6: the tag !!python/object"),
        (WALLS + LAUGHS, "aliases stand for more than"),
        (WALLS + CHAIN, "nested more than"),
        (WALLS + "x: " + "[" * 100_000, "line 6: .*nest"),
        (WALLS + "x: &x [*x]", "line 6: the alias"),
        (WALLS + WALLS, "line 6: map is given twice"),
        (WALLS + "\t- [0, 0]", "line 6: .*tab"),
        (WALLS.replace("5, 3", "99999, 99999"), "line 2: .*over the limit"),
        (WALLS.replace("2, 1", "1, 3"), r"line 5: .*\(1, 3\) is outside"),
        (WALLS + AGENT.replace("4, 2", "2, 1"), "line 7: .*on a wall"),
        (WALLS + AGENT.replace("goal: [4, 2]", "potentialGoals: []"), "line 7: .*potentialGoals"),
        (WALLS + AGENT + "dynamic_obstacles: {a: [1]}", "line 10: .*not modelled"),
        (f"```yaml\n{WALLS}```", "Markdown fence"),
        ("", "it is empty"),
        ("map:\n  dimensions: [2, 2]\nobstacles: [[0, 0]]", "line 3: .*beside `dimensions`"),
    ],
    ids=range(15),
)
def test_bad_yaml_names_its_cause_and_runs_nothing(save, text, words):
    with pytest.raises(InputError, match=f"a.yaml.*{words}"):
        gr.load_scenario(save("a.yaml", text))
    assert not Path("made").exists()


def test_one_map_of_a_collection_wherever_a_map_is_taken(cli, save):
    save("maps.yaml", YARDS)
    read = gr.load_scenario("maps.yaml:007", agents=2)
    assert (read.name, str(read.grid)) == ("007", "...#\n..#.")  # Its @ is free.
    toml = save("a.toml", 'map = "maps.yaml:007"\n[fleet]\nagents = 2')
    assert str(gr.load_scenario(toml).grid) == str(read.grid)
    assert cli("check", save("plan", "0:(0,0),\n1:(0,1),"), "--map", "maps.yaml:007")[0] == 0
    assert len(gr.parallel_env("maps.yaml:yard-0", fleet=3).possible_agents) == 3
    assert "2 maps (yard-0, 007); name one, as in maps.yaml:yard-0" in cli("solve", "maps.yaml")[2]
    assert "'yard-0'" in cli("solve", "maps.yaml:yard0")[2]
    assert "other.yaml: no such file" in cli("solve", "other.yaml:yard-0")[2]


def test_a_bare_map_of_either_kind_keeps_its_walls_and_says_so(cli, save):
    with pytest.warns(UserWarning, match="a.map: @ is read as a wall"):
        assert str(gr.load_scenario(save("a.map", "@..#\n@..."), agents=1).grid) == "#..#\n#..."
    assert "warning: a.map: @ is read as a wall" in cli("solve", "a.map", "--agents", 1)[2]
    with warnings.catch_warnings(action="error"):
        for rows in ("@...\n....", "@..#\nT...", "type octile\nmap\n@..#\n...."):
            gr.load_scenario(save("a.map", rows), agents=1)


@pytest.mark.parametrize("name", ["a.map", "a.toml"])
def test_a_fleet_starts_in_pogemas_zone_at_every_episode(save, name):
    save("a.map", "@@!!$$\n@@!#$$\n")
    save("a.toml", 'map = "a.map"\n[fleet]\nagents = 3')
    gr.save_scenario(gr.load_scenario(name, fleet=3), "saved.toml")
    for source in (name, "saved.toml"):
        env = gr.parallel_env(source, fleet=3, max_cycles=1)
        wait = lambda seen: dict.fromkeys(seen, 0)  # noqa: E731
        starts = np.array([gr.rollout(env, wait, seed=seed).positions[0] for seed in range(6)])
        assert starts[..., 1].max() == 1 and len(np.unique(starts, axis=0)) > 1
        assert env.scenario.fleet.stops[0][:, 1].min() == 4
    for source in (name, gr.load_scenario(name, fleet=3)):
        assert "4 start cells are too few" in gr.load_scenario(source, fleet=5).fleet.note


def test_a_ggo_floor_with_homes(save):
    floor = gr.load_scenario(save("a.json", HOMES), fleet=5)
    assert floor.grid.free.sum() == 18
    assert [group.tolist() for group in floor.fleet.stops] == [[[1, 2], [1, 3], [3, 2], [3, 3]]]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ('```json\n{"layout": []}\n```', "line 1: .*Markdown fence"),
        ('Here it is:\n```json\n{"layout": []}\n```', "line 2: .*Markdown fence"),
        ('{\n// a floor\n"layout": []}', "line 2: .*no comments"),
        ('{"layout": [] /* rows */}', "line 1: .*no comments"),
        ('{"layout": [],\n}', "line 1: .*column 14: remove the trailing comma"),
        ('{"layout": ["..",\n]}', "line 1: .*trailing comma"),
        (" \n", "it is empty"),
        ("{'layout': []}", "double quotes"),
        ("{layout: []}", "double quotes"),
        ('{"weight": False}', "true, false and null"),
        ('{"layout": ["..",', "cut off"),
        ('{"a": 1\n"b": 2}', "line 2: .*comma"),
        ('{"mapFile": "maps\\a.map"}', "backslash"),
        ("{}\n{}", "line 2: .*more text"),
        ("<!DOCTYPE html>", "HTML"),
    ],
    ids=range(15),
)
def test_what_only_looks_like_json_names_its_cause(save, text, words):
    with pytest.raises(InputError, match=f"a.json.*{words}"):
        gr.load_scenario(save("a.json", text))
