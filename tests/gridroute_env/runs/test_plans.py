"""Solvers' plans in every format, and the verdict on them."""

import itertools
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import gridroute_env as gr
from designer import InputError
from gridroute_env.runs import plan_faults

BAY = "type octile\nheight 3\nwidth 5\nmap\n.....\n.@@@.\n.....\n"
GRID = gr.Grid(".....\n.###.\n.....")
WALKS = [[(0, 0), (0, 1), (0, 2), (0, 3), (0, 4)], [(2, 4), (2, 3), (2, 2)]]
INSTANCE = """\
agents:
- {name: red, start: [0, 0], goal: [4, 0]}
- {name: blue, start: [4, 2], goal: [2, 2]}
map:
  dimensions: [5, 3]
  obstacles: [!!python/tuple [1, 1], [2, 1], [3, 1]]
"""
DELIVERIES = """\
map_file=C:\\maps\\bay.map
task=
0:1->3,appear=0,finished=3
1:13->11,appear=0,finished=3
solution=
0:(0,0)->(1,0):-1,(4,2)->(3,2):-1,
1:(1,0)->(3,0):0,(3,2)->(1,2):1,
2:(2,0)->(3,0):0,(2,2)->(1,2):1,
3:(3,0)->(3,0):-1,(1,2)->(1,2):-1,
"""


def by_step(walks):
    steps = range(max(map(len, walks)))
    cell = lambda walk, t: "({1},{0}),".format(*walk[min(t, len(walk) - 1)])  # noqa: E731
    return "".join(f"{t}:{''.join(cell(walk, t) for walk in walks)}\n" for t in steps)


def by_agent(walks):
    paths = ["".join(f"({row},{column})->" for row, column in walk) for walk in walks]
    return "".join(f"Agent {k}: {path}\n" for k, path in enumerate(paths))


def by_number(walks):
    paths = ["->".join(str(5 * row + column) for row, column in walk) for walk in walks]
    return "".join(f"Agent {k}:{path}\n" for k, path in enumerate(paths))


def schedule(walks, names=("red", "blue")):
    text = "statistics:\n  cost: 6\nschedule:\n"
    for name, walk in zip(names, walks, strict=False):
        text += f"  {name}:\n"
        text += "".join(
            f"    - x: {x}\n      y: {y}\n      t: {t}\n" for t, (y, x) in enumerate(walk)
        )
    return text


@pytest.fixture
def save(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("bay.map").write_text(BAY)
    Path("two.yaml").write_text(INSTANCE)

    def saved(text, name="plan", **options):
        Path(name).write_text(text, **options)
        return name

    return saved


@pytest.mark.parametrize("write", [by_step, by_agent, by_number, schedule])
@pytest.mark.parametrize("saved", [{}, {"encoding": "utf-16", "newline": "\r\n"}])
def test_every_format_gives_the_same_plan(save, write, saved):
    plan = gr.load_plan(save(write(WALKS), **saved), "bay.map")
    assert plan.positions[:, 1].tolist() == [[2, 4], [2, 3], [2, 2], [2, 2], [2, 2]]
    assert (plan.metrics["sum_of_costs"], plan.metrics["makespan"], plan.valid) == (6, 4, True)


def test_an_agent_waits_at_the_times_that_a_schedule_leaves_out(save):
    plan = gr.load_plan(save("schedule:\n  a: [{x: 0, y: 0, t: 0}, {x: 1, y: 0, t: 3}]"), GRID)
    assert plan.positions[:, 0, 1].tolist() == [0, 0, 0, 1] and plan.valid


def test_pickup_and_delivery(save):
    plan = gr.load_plan(save(DELIVERIES))
    assert repr(plan) == "Plan('plan', 2 agents, makespan 3, valid)"
    gr.export("plan", "a.png")  # It names its own map.
    assert Path("a.png").exists()
    assert (plan.metrics["makespan"], plan.metrics["tasks_finished"]) == (3, 2)
    (scene,) = plan.scenes()
    assert scene.goal_history[:, 0].tolist() == [[0, 1], [0, 3], [0, 3], [0, 3]]
    assert scene.reached.tolist() == [0, 0, 0, 2]
    never_picked_up = gr.load_plan(save(DELIVERIES.replace("13->11", "10->11")))
    assert never_picked_up.metrics["tasks_finished"] == 1
    assert "Of the 2 tasks" in str(never_picked_up)


def test_an_instance_holds_a_plan_to_its_trips(save):
    swapped = save(schedule(WALKS[::-1], ("blue", "red")))
    assert gr.load_plan(swapped, "two.yaml").valid
    short = gr.load_plan(save(schedule([WALKS[0][:-1], WALKS[1]])), "two.yaml")
    assert not short.valid and "agent red does not end at its goal, (x, y) = (4, 0)" in str(short)
    late = gr.load_plan(save(by_agent([WALKS[0][1:], WALKS[1]])), "two.yaml")
    assert not late.valid and "agent 0 is not at its start, (row, column) = (0, 0)" in str(late)
    alone = save(by_agent(WALKS[:1]))
    assert "has 1 agents, and the instance has 2" in str(gr.load_plan(alone, "two.yaml"))
    rows = "0 bay.map 5 3 0 0 {} 0 4\n0 bay.map 5 3 4 2 2 2 2\n"
    assert gr.load_plan(alone, save("version 1\n" + rows.format(4), "a.scen")).valid
    assert not gr.load_plan(alone, GRID, scen=save(rows.format(3), "a.scen")).valid


def test_a_page_opens_with_the_verdict_and_holds_each_fault(save):
    gr.export(gr.load_plan(save(by_agent(WALKS)), GRID), "a.html")
    page = Path("a.html").read_text("utf-8")
    assert "<h1>The plan is valid: sum of costs 6, makespan 4.</h1>" in page
    assert "Cells are given as (row, column)." in page
    plan = gr.load_plan(save(schedule([[(0, 0), (0, 2), (1, 2)], WALKS[1]])), "two.yaml")
    answer = "The plan is not valid: 1 jump, 1 step into a wall, 1 agent not at its goal."
    assert plan.story().answer == answer
    assert [fault[:2] for fault in plan.scenes()[0].faults] == [(1, 0), (2, 0), (2, 0)]


def test_check_gates_on_faults_and_agents_may_vanish(cli, save):
    plan = save(by_step([[(0, 1), (0, 2)], [(0, 0), (0, 1), (0, 2), (0, 3)]]))
    status, out, _ = cli("check", plan, "--map", "bay.map")
    assert status == 1 and "Step 2: agents 0 and 1 collide at (x, y) = (2, 0)" in out
    assert cli("check", plan, "--map", "bay.map", "--arrived", "vanish")[0] == 0
    out = cli("show", plan, "--map", "bay.map", "--arrived", "vanish", "--export", "a.png")[1]
    assert "collisions 0" in " ".join(out.split())
    assert not len(gr.load_plan(plan, GRID, arrived="vanish").scenes()[0].collisions)
    status, _, err = cli("check", plan)
    assert status == 2 and "--map" in err


@pytest.mark.slow
def test_check_loads_no_pygame(save):
    script = (
        "import sys; from gridroute_env.cli.main import main; "
        "sys.exit(main(['check', 'plan', '--map', 'bay.map']) or 'pygame' in sys.modules)"
    )
    save(by_agent(WALKS))
    assert subprocess.run([sys.executable, "-c", script]).returncode == 0


MANY_TASKS = DELIVERIES.replace("task=\n", "task=\n" + "2:0->4,appear=9,finished=-1\n" * 60)


@pytest.mark.parametrize(
    "text", [by_step(WALKS), by_agent(WALKS), schedule(WALKS), DELIVERIES, MANY_TASKS], ids=range(5)
)
def test_the_advice_for_a_plan_in_place_of_a_scenario_works(cli, save, text):
    status, _, err = cli("simulate", save(text))
    assert status == 2
    assert cli(*err.split("`")[1].replace("MAP", "bay.map").split()[1:])[0] == 0


@pytest.mark.parametrize(
    ("start", "outside"), [((0, 0), (-1, 0)), ((0, 0), (0, -1)), ((2, 4), (3, 4)), ((2, 4), (2, 5))]
)
def test_a_step_off_any_edge_is_a_fault(start, outside):
    plan = gr.Plan("off", GRID, [[start], [outside], [start]], [start])
    assert not plan.valid and plan.metrics["steps_into_walls"] == 1 and not plan.metrics["jumps"]
    assert "Step 1: agent 0 steps off the map to (x, y) = ({1}, {0})".format(*outside) in str(plan)
    assert plan._repr_png_().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("positions", "words"),
    [
        ([[(0, 0)], [(0, 1), (0, 2)]], "differ in length"),
        ([(0, 0), (0, 1)], r"shape \(steps \+ 1, p, 2\)"),
        ([[(0, 0.5)]], "whole numbers"),
        ([[(0, np.nan)]], "whole numbers"),
        ([[(0, 0), (0, 1)]], "goals must have the shape"),
    ],
)
def test_positions_that_are_no_plan_are_refused(positions, words):
    with pytest.raises(InputError, match=words):
        gr.Plan("odd", GRID, positions, [(0, 0)])


@pytest.mark.parametrize("arrived", ["stay", "vanish"])
def test_the_verdict_is_that_of_enumeration(monkeypatch, arrived):
    monkeypatch.setattr(plan_faults, "_CHUNK", 12)
    rng = np.random.default_rng(0)
    steps = np.array([(0, 0), (0, 0), (0, 1), (0, -1), (1, 0), (-1, 0), (1, 1)])
    inside = lambda cell: 0 <= cell[0] < 3 and 0 <= cell[1] < 5  # noqa: E731
    for _ in range(150):
        moves = steps[rng.integers(len(steps), size=(7, 4))]
        moves[0] = GRID.cells[rng.integers(7, size=4)]
        cells = moves.cumsum(axis=0)
        goals = cells[rng.choice([3, 6, 6])]
        walks = [list(map(tuple, walk)) for walk in cells.swapaxes(0, 1).tolist()]
        costs = [
            next((t for t in range(7) if set(walk[t:]) == {tuple(goal)}), 7)
            for walk, goal in zip(walks, goals, strict=True)
        ]
        collisions = 0
        for (a, one), (b, other) in itertools.combinations(enumerate(walks), 2):
            for t in range(7 if arrived == "stay" else min(costs[a], costs[b], 6) + 1):
                swap = t and one[t - 1 : t + 1] == other[t - 1 : t + 1][::-1] and inside(other[t])
                collisions += inside(one[t]) and bool(one[t] == other[t] or swap)
        pairs = [pair for walk in walks for pair in itertools.pairwise(walk)]
        assert gr.Plan("random", GRID, cells, goals, arrived=arrived).metrics == {
            "agents": 4,
            "sum_of_costs": sum(min(cost, 6) for cost in costs),
            "makespan": min(max(costs), 6),
            "collisions": collisions,
            "jumps": sum(abs(a[0] - b[0]) + abs(a[1] - b[1]) > 1 for a, b in pairs),
            "steps_into_walls": sum(a != b and not (inside(b) and GRID.free[b]) for a, b in pairs),
            "not_at_goal": costs.count(7),
        }


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("", "it is empty"),
        ("```\n0:(0,0),\n```", "line 1: .*Markdown fence"),
        ("Agent 0: (0,0)->\nAgent 2: (0,1)->", "line 2: this is agent 2, where 1 is due"),
        ("Agent 0: (0,0)->(4,0)->", r"line 1: agent 0 is at \(row, column\) = \(4, 0\), outside"),
        ("Agent 0: (0,0)->(0,", "line 1: .* is no cell"),
        ("Agent 0:\n", "line 1: agent 0 has no path"),
        ("0:(0,0)->(1,0):-1,(2,0)\n", "line 1: each entry must be"),
        ("schedule:\n", "found no plan"),
        ("schedule:\n  a:\n  - {x: 0, y: 0}", "line 3: .*needs x, y and t"),
        ("schedule:\n  a:\n  - {x: 0, y: 0, t: 0}\n  - {x: 0, y: 0, t: 0}", "line 4: .*must rise"),
        ("schedule:\n  a:\n  - {x: 0.5, y: 0, t: 0}", "line 3: .*whole numbers"),
        (INSTANCE, "not a plan"),
        (BAY, "not a plan"),
    ],
    ids=lambda text: text[:20],
)
def test_a_bad_plan_names_its_cause(save, text, words):
    with pytest.raises(InputError, match=f"plan(, |: ).*{words}"):
        gr.load_plan(save(text), GRID)
