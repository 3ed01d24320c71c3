"""Cells that close and robots that stop: in the simulator, the environments and the Controller."""

import json
from dataclasses import replace

import networkx as nx
import numpy as np
import pytest

import gridroute_env as gr
from designer import InputError
from gridroute_env.cli.main import main
from gridroute_env.sim.closure import Closure
from gridroute_env.sim.motion import motion_on

AISLES = """
...........
.#########.
...........
.#########.
...........
.#########.
...........
"""
RING = ".......\n.#####.\n......."
MOVES = np.array([(0, 0), (-1, 0), (1, 0), (0, -1), (0, 1)])


def fleet(rows, robots, *incidents, starts=None, **options):
    grid = gr.Grid(rows)
    if starts is None:
        made = gr.random_scenario(grid, robots, fleet=gr.Fleet(**options))
    else:
        made = gr.Scenario(grid, starts, starts, fleet=gr.Fleet(fixed_starts=True, **options))
    return replace(made, incidents=incidents)


def is_on(positions, cells):
    return (positions[..., None, :] == np.array(cells)).all(axis=-1).any(axis=-1)


@pytest.mark.parametrize("seed", range(12))
def test_a_closure_agrees_with_networkx(seed):
    rng = np.random.default_rng(seed)
    grid = gr.Grid(rng.random((7, 8)) > 0.15)
    allowed = rng.random(grid.num_links) > 0.15 * (seed % 2)
    whole = motion_on(grid, allowed)
    nodes = np.arange(whole.num_nodes)
    closed = rng.random(len(nodes)) < 0.25
    obstacle = rng.random(len(nodes)) < 0.05
    closure = Closure(whole, closed, obstacle)
    shut = closed | obstacle

    def graph_of(motion):
        graph = nx.DiGraph([(n, m) for n in nodes for m in motion.next_node[n, 1:] if m >= 0])
        graph.add_nodes_from(nodes)
        return graph

    left, before = graph_of(closure.motion_for(nodes)), graph_of(whole)
    parts = list(nx.strongly_connected_components(before.subgraph(nodes[~shut])))
    assert closure.in_main.sum() == max(map(len, parts))
    assert not any(obstacle[b] or (shut[b] and not shut[a]) for a, b in left.edges)
    ways_out = before.edge_subgraph(
        (a, b) for a, b in before.edges if shut[a] and not obstacle[b]
    ).copy()
    ways_out.add_nodes_from(nodes)
    for node in nodes:
        assert closure.can_leave[node] == any(~shut[list(nx.descendants(ways_out, node))])
        # Wherever it wanders, a robot can still reach what it was told it could.
        goals = set(nodes[closure.reaches(np.array(node), nodes)])
        for later in nx.descendants(left, node) | {node}:
            assert goals <= nx.descendants(left, later) | {later}
        if not shut[node]:
            (part,) = (part for part in parts if node in part)
            assert goals == part or goals == set(nodes[closure.in_main])


KINDS = {
    "any goal": ({}, {}),
    "turning": ({"turning": True}, {"policy": "lookahead@8"}),
    "live": ({}, {"live": True}),
    "dwell and delay": ({"dwell": 3, "delay": 0.1}, {}),
    "a rate": ({"release": 0.2}, {}),
    "a rate, nearest": ({"release": 0.2, "dispatch": "nearest"}, {}),
    "a pool": ({"release": "pool"}, {}),
}


@pytest.mark.parametrize("kind", KINDS)
def test_robots_leave_a_closed_aisle_and_come_back(kind):
    aisle = [(2, column) for column in range(1, 10)]
    incidents = (
        gr.Incident(cells=aisle, start=40, steps=150),
        gr.Incident(robot=1, start=60, steps=90),
    )
    scenario = fleet(AISLES, 8, *incidents, **KINDS[kind][0])
    options = dict(KINDS[kind][1])
    made = gr.simulate(scenario, steps=400, runs=1, seed=3, **options)
    positions = made.rollout.positions
    inside = is_on(positions, aisle)
    assert inside[40].any() or inside[:40].any()
    assert not (inside[41:191] & ~inside[40:190]).any()
    assert not np.delete(inside, 1, axis=1)[75:191].any()
    assert inside[191:].any()
    assert (positions[60:151, 1] == positions[60, 1]).all()
    assert not made.rollout.arrived[60:150, 1].any()
    assert made.rollout.arrived[150:, 1].any()
    assert made.rollout.arrived[80:190].sum() > 10
    report = made.report
    assert (report["cancelled_actions"], report["illegal_actions"], report["locked_up"]) == (
        0,
        0,
        0,
    )

    # The environment plays the same episode, and all that it shows is in its spaces.
    policy = options.pop("policy", None)
    for observation in ("guided", "vector"):
        env = gr.parallel_env(scenario, max_cycles=400, observation=observation, **options)
        step = env.step

        def checked_step(actions, env=env, step=step):
            result = step(actions)
            assert np.isfinite(list(result[1].values())).all()
            assert all(env.observation_space(name).contains(one) for name, one in result[0].items())
            return result

        env.step = checked_step
        played = gr.rollout(env, policy, seed=3)
        assert np.array_equal(played.positions, positions)
        assert np.array_equal(played.incidents, made.rollout.incidents)
        for name in ("late", "unserved"):
            assert played.metrics[name] == report["incidents"][name]


def test_one_that_is_cut_off_waits_out_of_the_way_and_is_late():
    hall = "....#....\n.........\n....#...."
    tasks = [(1, 8), (0, 3), (0, 0), (2, 3)]  # Robot 0 has the first and the third.
    door = gr.Incident(cells=(1, 4), start=1, steps=60)
    scenario = fleet(hall, 2, door, starts=[(1, 2), (2, 0)], tasks=tasks)
    made = gr.simulate(scenario, steps=100, runs=1)
    played = made.rollout
    assert played.idle[1:61, 0].all()
    assert not played.idle[61:].any()
    assert tuple(played.goals[30, 0]) not in [(1, 3), *tasks]
    first = played.arrived[:, 0].argmax()
    assert 61 < first < 80
    assert tuple(played.positions[first + 1, 0]) == (1, 8)
    assert made.report["longest_task"] == first + 1
    assert [made.report["incidents"][key] for key in ("late", "unserved")] == [1, 0]
    for_good = replace(scenario, incidents=[replace(door, steps=None)])
    figures = gr.simulate(for_good, steps=100, runs=1).report["incidents"]
    assert [figures[key] for key in ("late", "unserved", "recovery_steps")] == [0, 1, None]


def test_no_robot_sets_out_on_a_listed_task_that_it_cannot_finish():
    tasks = [[(0, 1), (0, 2)], [(0, 5), (2, 3)], [(0, 4), (0, 0)]]
    scenario = fleet(RING, 1, gr.Incident(cells=(2, 3)), starts=[(0, 0)], tasks=tasks)
    made = gr.simulate(scenario, steps=16, runs=1)
    reached = made.rollout.positions[1:, 0][made.rollout.arrived[:, 0]]
    assert reached.tolist() == [[0, 1], [0, 2], [0, 4], [0, 0]] * 2
    assert made.report["incidents"]["unserved"] == 2


def test_a_robot_that_is_walled_in_scores_no_goals():
    walls = gr.Incident(cells=[(0, 1), (0, 5)])
    made = gr.simulate(fleet(RING, 1, walls, starts=[(0, 3)]), steps=200, runs=5)
    assert made.throughput < 0.02


@pytest.mark.parametrize("dispatch", ["match", "nearest", "own"])
def test_a_log_waits_for_its_aisle_and_the_rest_goes_on(dispatch):
    def oldest_first(backlog):
        return dict(zip(backlog.free.nonzero()[0], range(len(backlog.ages)), strict=False))

    # More orders wait for the closed cell than the dispatcher's queue holds.
    orders = [(2, 5, 0, 5)] * 120 + [(4, 5, 6, 5)] * 5
    log = {"orders": orders, "times": [5] * 120 + [10] * 5, "release": "log"}
    log["dispatch"] = oldest_first if dispatch == "own" else dispatch
    incidents = gr.Incident(cells=(2, 5), steps=200), gr.Incident(robot=0, steps=200)
    scenario = fleet(AISLES, 3, *incidents, starts=[(4, 4), (0, 0), (0, 10)], **log)
    made = gr.simulate(scenario, runs=1)
    assert made.rollout.arrived[:200].sum() == 10
    assert made.report["orders_unfinished"] == 0
    assert [made.report["incidents"][key] for key in ("late", "unserved")] == [120, 0]
    assert made.report["incidents"]["service_time_added"] > 100
    all_closed = replace(scenario, incidents=[gr.Incident(cells=[(2, 5), (4, 5)], steps=200)])
    assert gr.simulate(all_closed, runs=1).report["incidents"]["late"] == 125

    for_good = replace(scenario, incidents=[gr.Incident(cells=(2, 5))])
    report = gr.simulate(for_good, runs=1).report
    assert report["incidents"]["unserved"] == report["orders_unfinished"] == 120
    assert report["steps"] < 2000
    assert report["incidents"]["service_time_added"] < 0  # The five no longer queue.


def test_orders_go_to_the_station_that_is_open():
    log = {"orders": [(2, 5, 0, 0)] * 6, "stations": [[(0, 0), (6, 10)]], "station_of": [0] * 6}
    scenario = fleet(AISLES, 2, gr.Incident(cells=(0, 0)), release=0.05, **log)
    report = gr.simulate(scenario, steps=400, runs=1).report
    assert report["orders_released"] > 10
    assert report["incidents"]["unserved"] == 0
    assert report["orders_unfinished"] <= 2


def warehouse(robots, wall=False):
    """With robot 0 in an aisle, or with a wall there and one robot fewer."""
    grid = gr.generate_map("warehouse", 15, 25)
    free = grid.free.copy()
    inner = free[1:-1, 1:-1] & ~free[:-2, 1:-1] & ~free[2:, 1:-1]
    dead = np.argwhere(inner)[inner.sum() // 2] + 1
    free[*dead] = False
    cells = np.argwhere(free)
    starts = cells[np.random.default_rng(0).choice(len(cells), robots - 1, replace=False)]
    return fleet(
        free if wall else grid.free,
        robots,
        starts=starts if wall else np.vstack([dead, starts]),
        stops=[cells],
    )


class Disobeyed:
    """One of our planners, whose orders robot 0 ignores for so many steps."""

    def __init__(self, name, steps=10**9):
        self.planner, self.steps = gr.planner(name), steps

    def __call__(self, state):
        actions = self.planner(state)
        actions[0] *= state.step >= self.steps
        return actions


@pytest.mark.parametrize("policy", ["yielding", "lookahead@8"])
def test_a_dead_robot_costs_no_more_than_a_wall(policy):
    runs = {"steps": 600, "runs": 2}
    wall = gr.simulate(warehouse(40, wall=True), policy=policy, **runs).throughput
    announced = replace(warehouse(40), incidents=[gr.Incident(robot=0)])
    assert gr.simulate(announced, policy=policy, **runs).throughput > 0.9 * wall
    assert gr.simulate(warehouse(40), policy=Disobeyed(policy), **runs).throughput > 0.9 * wall


def test_a_robot_that_obeys_again_is_back_at_work():
    played = gr.simulate(
        warehouse(40), policy=Disobeyed("yielding", 100), steps=200, runs=1
    ).rollout
    assert played.arrived[100:, 0].any()


def test_a_learner_that_stands_still_is_routed_round():
    scenario = fleet(RING, 2, starts=[(0, 3), (0, 2)], stops=[[(0, 5)], [(0, 1)]])
    env = gr.SingleAgentEnv(scenario, max_cycles=100)
    env.reset(seed=0)
    infos = [env.step(0)[-1] for _ in range(100)]
    assert infos[10]["goals_reached"] == 0
    assert infos[-1]["goals_reached"] >= 6


def drive(control, positions, goals, steps, dead=(), **told):
    positions = np.array(positions)
    for _ in range(steps):
        actions = control.act(positions, goals, **told)
        actions[list(dead)] = 0
        if dead:  # Nobody drives into it.
            actions[is_on(positions + MOVES[actions], positions[dead])] = 0
        positions = positions + MOVES[actions]
    return positions.tolist()


def test_a_controller_goes_round_what_is_blocked():
    control = gr.Controller(fleet(RING, 2))
    control.block([(0, 3), (0, 4)])
    goals = [(0, 6), (0, 4)]
    positions = drive(control, [(0, 2), (0, 4)], goals, 30)
    assert positions[0] == [0, 6]
    assert positions[1] not in ([0, 3], [0, 4])
    assert control.cut_off.tolist() == [False, True]
    control.reset()
    assert drive(control, positions, goals, 30)[1] != [0, 4]
    control.unblock([(0, 3), (0, 4)])
    assert drive(control, positions, goals, 30) == [[0, 6], [0, 4]]
    assert not control.cut_off.any()


@pytest.mark.parametrize("held", [None, [True, False]])
def test_a_controller_goes_round_a_robot_that_stands_still(held):
    control = gr.Controller(fleet(RING, 2))
    goals = [(-1, -1), (0, 5)]
    positions = drive(control, [(0, 3), (0, 2)], goals, 40, dead=[0], held=held)
    assert positions == [[0, 3], [0, 5]]
    assert control.stopped.tolist() == [True, False]
    positions = drive(control, positions, [(-1, -1), (0, 3)], 5, dead=[0], held=held)
    assert control.cut_off.tolist() == [False, True]
    assert drive(control, positions, [(2, 3), (0, 3)], 30) == [[2, 3], [0, 3]]
    assert not control.stopped.any()


def test_single_trips_go_round_a_closed_cell():
    trips = gr.Scenario(RING, [(0, 0)], [(0, 6)], incidents=[gr.Incident(cells=(0, 3), start=1)])
    for policy in (None, "yielding"):
        assert gr.rollout(gr.parallel_env(trips), policy, seed=0).routes == ("RLDDRRRRRRUU",)
    goal = replace(trips, incidents=[gr.Incident(cells=(0, 6), steps=20)])
    played = gr.rollout(gr.parallel_env(goal, max_cycles=60), seed=0)
    assert (played.metrics["arrivals"], played.metrics["late"]) == (1, 1)
    assert played.metrics["makespan"] > 20


@pytest.mark.parametrize("make", [gr.BatchedEnv, gr.AgentVectorEnv])
def test_blocking_in_many_worlds_lasts_for_the_episode(make):
    scenario = fleet(RING, 1, starts=[(0, 2)], stops=[[(0, 5)], [(0, 1)]])
    env = make(scenario, num_envs=2) if make is gr.BatchedEnv else make(scenario, num_worlds=2)
    with pytest.raises(InputError, match="reset"):
        env.block((0, 3))
    env.reset(seed=0)
    wait = np.zeros(env.action_space.shape, int)

    def may_go_right():
        return env.step(wait)[-1]["action_mask"][..., 4].ravel().tolist()

    env.block((0, 3))
    assert may_go_right() == [0, 0]
    env.unblock((0, 3))
    assert may_go_right() == [1, 1]
    env.block((0, 3))
    env.reset(seed=0)
    assert may_go_right() == [1, 1]


def test_a_closed_cell_shows_as_a_wall():
    env = gr.parallel_env(fleet(RING, 1, starts=[(0, 2)]), observation="window", window_radius=1)
    env.reset(seed=0)
    env.block((0, 3))
    assert env.step({})[0]["agent_0"][1, :, 0].tolist() == [0, 0, 1]


def test_the_loss_and_the_recovery_are_those_of_a_shuttle():
    """It reaches a goal in each step, and each step at a standstill costs one."""
    stop = gr.Incident(robot=0, start=100, steps=50)
    shuttle = fleet("...", 1, stop, starts=[(0, 0)], stops=[[(0, 1)], [(0, 0)]])
    made = gr.simulate(shuttle, steps=1000, runs=2)
    assert made.report["incidents"] == {
        "goals_lost": 50,
        "goals_lost_interval": [50, 50],
        "loss_share": 0.05,
        "throughput_share_during": 0,
        "late": 1,
        "unserved": 0,
        "recovery_steps": 0,
    }
    assert "goals lost to incidents" in str(made)

    # An order comes every fourth step and takes two, so a backlog of 25 shrinks by one in four.
    log = {"orders": [(0, 1, 0, 0)] * 200, "times": 4 * np.arange(200), "release": "log"}
    timed = fleet("...", 1, replace(stop, steps=100), starts=[(0, 0)], **log)
    assert gr.simulate(timed, runs=1).report["incidents"]["recovery_steps"] in range(84, 96)


def test_an_incident_at_the_end_is_no_collapse():
    late = gr.Incident(cells=np.argwhere(gr.Grid(AISLES).free), start=750)
    made = gr.simulate(fleet(AISLES, 10, late), runs=2)
    assert made.report["incidents"]["throughput_share_during"] == 0
    assert made.report["notes"] == []


def test_a_design_is_made_for_the_floor_without_incidents(tmp_path):
    plain = fleet(AISLES, 20)
    disturbed = replace(plain, incidents=[gr.Incident(cells=(2, 5), start=10, steps=300)])
    one, other = (gr.design_scenario(scenario, effort=0.02) for scenario in (plain, disturbed))
    assert np.array_equal(one.costs.b, other.costs.b)
    other.save(tmp_path / "design.npz")
    assert gr.load_design(tmp_path / "design.npz").scenario.incidents == disturbed.incidents
    assert "incidents" in other.report["after"]


FILE = f'''map = """{AISLES}"""
[units]
step_seconds = 2
[survey]
names = {{door = [0, 5]}}
[fleet]
agents = 6
[[incidents]]
cells = "door"
start = "1min"
steps = 40
[[incidents]]
robot = 3
start = 50
'''


def test_incidents_in_files_and_pictures(tmp_path):
    (tmp_path / "a.toml").write_text(FILE)
    scenario = gr.load_scenario(tmp_path / "a.toml")
    door = gr.Incident(cells=[(0, 5)], start=30, steps=40)
    assert scenario.incidents == (door, gr.Incident(robot=3, start=50))
    gr.save_scenario(scenario, tmp_path / "b.toml")
    assert gr.load_scenario(tmp_path / "b.toml").incidents == scenario.incidents

    out = tmp_path / "out"
    assert main(["simulate", str(tmp_path / "a.toml"), "--steps", "100", "--out", str(out)]) == 0
    assert json.loads((out / "report.json").read_text())["incidents"]["goals_lost"] > 0
    played = gr.load_rollout(out / "rollout.npz")
    (scene,) = played.scenes()
    robot = [*played.positions[50, 3], 3]
    shown = [scene.incidents_at(step).tolist() for step in (29, 30, 69, 70)]
    assert shown == [[], [[0, 5, -1]], [[0, 5, -1], robot], [robot]]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("robot = 3", "robot = 6", "line 20: .* robots are 0 to 5"),
        ("robot = 3", "robot = 3\ncells = [0, 0]", "line 20: .*either cells"),
        ('"door"', "[[1, 1]]", r"line 16: the cell \(1, 1\) is inside a wall"),
        ('"door"', "[[0, 0], [0, 11]]", "outside the map"),
        ('"door"', '"gate"', "line 17: .*no place 'gate'; its places are door"),
        ('"1min"', '"14:30"', "line 18: .*needs a log"),
        ("steps = 40", "steps = 0", "steps"),
        ("steps = 40", "step = 40", "line 19: .*steps"),
    ],
)
def test_a_faulty_incident_is_named(tmp_path, old, new, message):
    (tmp_path / "a.toml").write_text(FILE.replace(old, new))
    with pytest.raises(InputError, match=message):
        gr.load_scenario(tmp_path / "a.toml")


def test_a_closure_that_parts_the_work_from_a_larger_hall_costs_nothing():
    rooms = "...#......\n..........\n...#......"
    work = {"orders": [(0, 0, 2, 2)], "release": 0.1}
    scenario = fleet(rooms, 1, gr.Incident(cells=(1, 3)), starts=[(0, 0)], **work)
    report = gr.simulate(scenario, steps=300, runs=1).report
    assert report["incidents"]["unserved"] == 0
    assert report["incidents"]["throughput_share_during"] > 0.9


def test_a_pool_is_no_larger_after_an_incident():
    sizes = []

    def noting(backlog):
        sizes.append(len(backlog.ages))
        return dict(zip(backlog.free.nonzero()[0], range(len(backlog.ages)), strict=False))

    aisle = gr.Incident(cells=[(2, column) for column in range(1, 10)], steps=300)
    report = gr.simulate(fleet(AISLES, 4, aisle, release="pool", dispatch=noting), runs=1).report
    assert report["incidents"]["late"] > 10
    assert max(sizes) == 6


def test_first_goals_keep_clear_of_what_is_closed_from_the_start():
    half = gr.Incident(cells=[(row, column) for row in (2, 4) for column in range(1, 10)])
    assert not gr.simulate(fleet(AISLES, 12, half), steps=50, runs=1).rollout.idle[20:].any()


def test_a_log_outlasts_a_long_incident():
    log = {"orders": [(0, 1, 0, 5)], "times": [0], "release": "log"}
    scenario = fleet(RING, 1, gr.Incident(cells=(0, 5), steps=1800), starts=[(0, 0)], **log)
    assert gr.simulate(scenario, runs=1).report["incidents"]["late"] == 1


def test_a_robot_on_its_way_to_a_station_that_closes_takes_the_other():
    log = {"orders": [(0, 1, 0, 6)], "stations": [[(0, 6), (2, 6)]], "station_of": [0]}
    closes = gr.Incident(cells=(0, 6), start=3)
    scenario = fleet(RING, 1, closes, starts=[(0, 0)], times=[0], release="log", **log)
    assert gr.simulate(scenario, runs=1).rollout.positions[-1].tolist() == [[2, 6]]


def test_a_controller_tells_a_broken_robot_from_one_that_is_cut_off():
    control = gr.Controller(fleet(RING, 2, gr.Incident(robot=0)))
    assert drive(control, [(0, 3), (0, 0)], [(2, 3), (0, 3)], 5)[0] == [0, 3]
    assert (control.stopped.tolist(), control.cut_off.tolist()) == ([True, False], [False, True])


@pytest.mark.parametrize(("patience", "column"), [(5, 5), (60, 2)])
def test_a_shield_goes_round_a_held_robot_once_its_patience_is_over(patience, column):
    greedy = gr.Shielded(lambda state: -state.action_costs)
    control = gr.Controller(fleet(RING, 2), policy=greedy, patience=patience)
    positions = drive(control, [(0, 3), (0, 2)], [(-1, -1), (0, 5)], 25, held=[True, False])
    assert positions[1] == [0, column]


@pytest.mark.parametrize(
    ("times", "start", "steps"),
    [
        ('start = "14:30"\nend = "14:40"', 900, 300),
        ('start = "13:50"\nsteps = "20min"', 0, 300),
        ('start = "day 2, 14:00"', 43_200, None),
    ],
)
def test_an_incident_by_the_clock_of_a_log(tmp_path, times, start, steps):
    log = 'orders = [[0, 0, 0, 2]]\ntimes = [50400]\nby_clock = true\nrelease = "log"'
    names = "[survey]\nnames = {P1 = [0, 1], P2 = [0, 3]}"
    text = f'map = "...."\n[units]\nstep_seconds = 2\n{names}\n[fleet]\nagents = 1\n{log}\n'
    (tmp_path / "a.toml").write_text(f'{text}[[incidents]]\ncells = ["P", [0, 0]]\n{times}')
    (incident,) = gr.load_scenario(tmp_path / "a.toml").incidents
    assert incident == gr.Incident(cells=[(0, 1), (0, 3), (0, 0)], start=start, steps=steps)


def test_orders_count_alike_whenever_the_incident_comes():
    stop = gr.Incident(robot=0, steps=200)
    shuttle = fleet("...", 1, stop, starts=[(0, 0)], orders=[(0, 1, 0, 0)])
    report = gr.simulate(shuttle, runs=1).report
    assert report["orders"] == 0.4
    assert "Robot 0 stopped at (0, 0)." in report["notes"]


def test_a_fleet_has_recovered_when_it_is_back_from_where_it_waited():
    """The only cell that stays open lies 58 steps from the nearer stop."""
    closed = gr.Incident(cells=[(0, k) for k in range(59)], start=100, steps=100)
    shuttle = fleet("." * 60, 1, closed, starts=[(0, 0)], stops=[[(0, 1)], [(0, 0)]])
    assert gr.simulate(shuttle, steps=400).report["incidents"]["recovery_steps"] in range(54, 60)
