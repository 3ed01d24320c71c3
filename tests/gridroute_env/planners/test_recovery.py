"""No robot stays stuck: the moves of an escort, their execution, and whole fleets."""

import itertools

import networkx as nx
import numpy as np
import pytest

import gridroute_env as gr
from gridroute_env.control.setup import setup_of
from gridroute_env.planners.recovery import pebbles
from gridroute_env.runs.simulator import Simulator
from gridroute_env.sim.motion import motion_on

from hard_floors import hard_case

PLANNERS = [("yielding", False), ("lookahead@4", False), ("lookahead@4", True)]
EACH_PLANNER = pytest.mark.parametrize(("policy", "turning"), PLANNERS)


def simulator_of(seed, policy, turning):
    case = hard_case(seed, turning)
    setup = setup_of(case.scenario, case.costs, policy=policy, delay=case.delay, live=case.live)
    return Simulator(setup)


def without_escorts(monkeypatch):
    monkeypatch.setattr("gridroute_env.planners.pibt.memory._PERIOD", 10**6)
    monkeypatch.setattr("gridroute_env.planners.lookahead.tuning._LEAST_PERIOD", 10**6)


# The moves.


def board_of(motion, nodes, moves=5000):
    board = pebbles.new_board(motion.next_node, len(nodes))
    board.at[:] = nodes
    board.cells["occupant"][nodes] = np.arange(len(nodes))
    pebbles.allow(board, moves)
    return board


def replayed(motion, nodes, board):
    """The robots' nodes after the board's moves. Only a cycle of robots may move at once."""
    nodes, together = list(nodes), []
    for robot, origin, target, _ in board.moves[: board.counts[0]["moves"]].tolist():
        assert nodes[robot] == origin and target in motion.next_node[origin, 1:]
        nodes[robot] = target
        together.append((origin, target))
        if len(set(nodes)) == len(nodes):
            origins, targets = map(set, zip(*together, strict=True))
            assert len(together) == 1 or (len(together) > 2 and origins == targets)
            together = []
    assert not together
    return nodes


@pytest.mark.parametrize("seed", range(60))
def test_a_robot_is_brought_across_any_link_by_moves_that_are_valid(seed):
    scenario = hard_case(seed, False).scenario
    motion = motion_on(scenario.grid, scenario.layout.open_links)
    graph = nx.DiGraph([(a, b) for a, row in enumerate(motion.next_node) for b in row if b >= 0])
    random = np.random.default_rng(seed)
    for _ in range(20):
        # The robots crowd round one cell, so that they fill the dead ends there.
        hops = nx.shortest_path_length(graph, int(random.integers(motion.num_nodes)))
        nodes = random.permutation(sorted(hops, key=hops.get)[: scenario.num_agents])
        target = random.choice([node for node in motion.next_node[nodes[0], 1:] if node >= 0])
        board = board_of(motion, nodes)
        assert pebbles.bring(board, 0, target)
        assert replayed(motion, nodes, board) == board.at.tolist() and board.at[0] == target


def test_nothing_changes_where_no_moves_would_do():
    motion = motion_on(gr.Grid("....."))
    for nodes in itertools.permutations(range(5), 3):
        for target in range(5):
            board = board_of(motion, list(nodes))
            # In a corridor, robots keep their order.
            left = sum(node < nodes[0] for node in nodes)
            is_possible = left <= target <= 2 + left
            assert pebbles.bring(board, 0, target) == is_possible
            assert replayed(motion, nodes, board) == board.at.tolist()
            assert is_possible or board.at.tolist() == list(nodes)


def test_a_full_floor_turns_round_a_cycle_and_never_swaps():
    motion = motion_on(gr.Grid("..\n.."))
    board = board_of(motion, [0, 1, 2, 3])
    assert pebbles.bring(board, 0, 1)
    assert replayed(motion, range(4), board) == [1, 3, 0, 2]


def test_an_escort_has_no_more_moves_than_are_allowed():
    # Three robots must shift by one cell for the fourth.
    motion = motion_on(gr.Grid("....."))
    assert not pebbles.bring(board_of(motion, [0, 1, 2, 3], moves=3), 0, 1)
    assert pebbles.bring(board_of(motion, [0, 1, 2, 3], moves=4), 0, 1)


# Whole fleets.


def nobody_is_stuck(seed, policy, turning, steps):
    """Whether each robot finishes another task after so many `steps`, with no move cancelled."""
    simulator = simulator_of(seed, policy, turning)
    worlds = simulator.worlds
    assert not simulator.run(seed, steps).counts.refused.any()
    before = worlds.agents["reached"].copy()
    for _ in range(5000):
        worlds.step(simulator.driver.actions())
        if (worlds.agents["reached"] > before).all():
            return not worlds.totals["blocked"].any()
    return False


FLOORS = [31, 51, 0, 1, 3, 5, 10, 12, 23, 28, 29, 33, 38, 48]
CONTROLLERS_FLOORS = [29, 48, 52]


@EACH_PLANNER
@pytest.mark.parametrize("seed", FLOORS)
def test_every_robot_keeps_finishing_tasks(seed, policy, turning):
    assert nobody_is_stuck(seed, policy, turning, 4000 if policy == "yielding" else 400)


@EACH_PLANNER
def test_those_floors_lock_up_without_escorts(policy, turning, monkeypatch):
    without_escorts(monkeypatch)
    steps = 4000 if policy == "yielding" else 400
    assert not all(nobody_is_stuck(seed, policy, turning, steps) for seed in FLOORS)


@pytest.mark.slow
@EACH_PLANNER
@pytest.mark.parametrize("first", range(0, 1000, 50))
def test_every_robot_keeps_finishing_tasks_on_a_thousand_floors(first, policy, turning):
    steps = 10_000 if policy == "yielding" else 1000
    seeds = range(first, first + 50)
    assert not [seed for seed in seeds if not nobody_is_stuck(seed, policy, turning, steps)]


BAYS = {
    "a forked bay": (
        "####.##### ####...### ####.##### .......... .......... .......... ..........",
        {"stops": [[(6, column) for column in range(10)], [(0, 4), (1, 6)]], "dwell": [0, 4]},
    ),
    "bays beside aisles of one lane": (
        "............... .###.###.###.#. ............... ##.###.###.#### ##.###.###.####",
        {"stops": [[(0, column) for column in range(15)], [(4, 2), (4, 6), (4, 10)]]},
    ),
    "a station in front of a station": (
        "...... ...... ...... ##.### ##.### ##.###",
        {"stops": [[(0, 0), (0, 5)], [(4, 2), (5, 2)]], "dwell": [0, 60]},
    ),
    "orders at the mouth of a bay": (
        "....... .##.##. ....... #.###.# #.#####",
        {"orders": [(1, 6, 2, 5), (2, 5, 3, 5), (3, 5, 1, 6), (1, 0, 2, 5)], "dwell": [3, 2]},
    ),
}


def bays(name, turning):
    rows, fleet = BAYS[name]
    grid = gr.Grid("\n".join(rows.split()))
    return gr.random_scenario(grid, 6, fleet=gr.Fleet(turning=turning, **fleet))


@EACH_PLANNER
@pytest.mark.parametrize("name", BAYS)
def test_stations_in_bays_keep_working(name, policy, turning):
    scenario, fleet = bays(name, turning), BAYS[name][1]
    report = gr.simulate(scenario, policy=policy, steps=3000, runs=2).report
    visit = 20 + fleet.get("dwell", [0, 0])[1]  # Into the bay and out again, with every turn.
    assert not report["locked_up"] and report["longest_task"] < 3 * 6 * visit


@pytest.mark.parametrize(("moves", "looks"), [(20, 1), (21, 2), (41, 4)])
def test_a_robot_that_stands_still_waits_a_step_for_two_moves_of_its_escort(
    moves, looks, monkeypatch
):
    monkeypatch.setattr("gridroute_env.planners.pibt.memory._PERIOD", 10)
    monkeypatch.setattr("gridroute_env.planners.pibt.memory._LEAST_PATIENCE", 10**6)
    control = gr.Controller(gr.random_scenario(gr.Grid("." * 50), 1, fleet=gr.Fleet()))
    scheduled = []
    for _ in range(10 * (1 + looks)):  # The first look only finds where the robot is.
        control.act([(0, 0)], [(0, moves)])
        scheduled.append(control._driver.planner.memory.recovery.scheduled[0])
    assert scheduled[-1] and not any(scheduled[:-1])


def perfect_maze():
    tree = nx.random_spanning_tree(nx.grid_2d_graph(8, 8), seed=0)
    free = np.zeros((15, 15), bool)
    for one, other in np.array(tree.edges):
        free[*(2 * one)] = free[*(2 * other)] = free[*(one + other)] = True
    return gr.Grid(free)


@pytest.mark.parametrize(
    ("grid", "robots"), [(perfect_maze, 25), (lambda: gr.generate_map("rooms", 24, 24), 220)]
)
def test_escorts_do_not_hold_up_a_crowd_that_flows(grid, robots, monkeypatch):
    scenario = gr.random_scenario(grid(), robots, fleet=gr.Fleet())
    escorted = gr.simulate(scenario, steps=4000, runs=4).throughput
    without_escorts(monkeypatch)
    assert escorted > 0.95 * gr.simulate(scenario, steps=4000, runs=4).throughput


# Robots outside the simulator.


class Floor:
    """Robots that do as the controller says, unless they are held or `deaf`."""

    def __init__(self, scenario, policy, positions, costs=None, live=None, patience=None):
        self.control = gr.Controller(scenario, costs, policy=policy, live=live, patience=patience)
        self.motion = motion_on(scenario.grid, scenario.layout.open_links, scenario.turning)
        self.grid = scenario.grid
        self.poses = self.grid.node(np.array(positions)) * self.motion.headings

    @property
    def positions(self):
        return self.grid.cells[self.poses // self.motion.headings]

    def step(self, goals, held=None, deaf=False):
        """Who is on its goal afterwards."""
        headings = self.poses % 4 if self.motion.headings > 1 else None
        actions = self.control.act(self.positions, goals, headings, held)
        assert np.array_equal(actions, self.control._driver.actions()[0])  # None was cancelled.
        worlds = self.control._worlds
        made = worlds.rehearse(np.where(deaf, 0, actions)[None])[0]
        self.poses = self.motion.moves["pose"][self.poses, made]
        return (self.positions == goals).all(axis=1)


def nobody_of_a_controllers_is_stuck(seed, policy, turning):
    """Whether each robot finishes another task, long after robots have jumped and stalled."""
    case = hard_case(seed, turning)
    scenario, random = case.scenario, np.random.default_rng(seed)
    floor = Floor(scenario, policy, scenario.starts, case.costs, case.live)
    stops = scenario.fleet.stops or [scenario.grid.cells]
    dwell = np.resize(scenario.fleet.dwell, len(stops))
    size, warm_up = scenario.num_agents, 2000 if policy == "yielding" else 600
    reached, stay = np.zeros((2, size), int)

    def next_goal(robot):
        """Never its own cell: to the controller, the same goal again is no new task."""
        cells = np.array(stops[reached[robot] % len(stops)])
        others = cells[(cells != floor.positions[robot]).any(axis=1)]
        return random.choice(others if len(others) else stops[-1])

    goals = np.array([next_goal(robot) for robot in range(size)])
    for step in range(warm_up + 5000):
        is_unruly = step < 300  # Only at first, since jumps and stalls also break lock-ups.
        held = (stay > 0) | (random.random(size) < case.delay)
        stay = np.maximum(stay - 1, 0)
        floor.step(goals, held, deaf=is_unruly and step % 9 == 0)
        floor.poses = np.roll(floor.poses, is_unruly and step % 100 == 99)
        for robot in np.flatnonzero((floor.positions == goals).all(axis=1)):
            stay[robot] = dwell[reached[robot] % len(stops)]
            reached[robot] += 1
            goals[robot] = next_goal(robot)
        if step <= warm_up:
            before = reached.copy()
        if (reached > before).all():
            return True
    return False


@EACH_PLANNER
@pytest.mark.parametrize(
    "seed",
    [k if k in CONTROLLERS_FLOORS else pytest.param(k, marks=pytest.mark.slow) for k in range(100)],
)
def test_a_controllers_robots_keep_finishing_tasks_though_they_jump_and_stall(
    seed, policy, turning
):
    assert nobody_of_a_controllers_is_stuck(seed, policy, turning)


@EACH_PLANNER
def test_a_controllers_robots_lock_up_without_escorts(policy, turning, monkeypatch):
    without_escorts(monkeypatch)
    assert not all(nobody_of_a_controllers_is_stuck(k, policy, turning) for k in CONTROLLERS_FLOORS)


@EACH_PLANNER
def test_a_robot_that_has_broken_down_keeps_nobody_else_from_working(policy, turning):
    # Robot 0 blocks the bay that robot 1 wants. Robots 2 and 3 go to and fro in front of it.
    grid = gr.Grid(".......\n.......\n.......\n###.###\n###.###")
    scenario = gr.random_scenario(grid, 4, fleet=gr.Fleet(turning=turning))
    floor = Floor(scenario, policy, [(3, 3), (2, 3), (2, 0), (2, 6)])
    goals, reached = np.array([(0, 0), (4, 3), (2, 6), (2, 0)]), []
    for _ in range(400):
        arrived = floor.step(goals, held=[True, False, False, False])
        goals[arrived, 1] = 6 - goals[arrived, 1]
        reached.append(arrived)
    assert np.reshape(reached, (8, 50, 4))[:, :, 2:].any(axis=1).all()
    assert any(floor.step(goals)[1] for _ in range(100))


@EACH_PLANNER
@pytest.mark.parametrize("name", list(BAYS)[:2])
def test_a_controllers_stations_in_bays_keep_working(name, policy, turning):
    scenario = bays(name, turning)
    floor, random = Floor(scenario, policy, scenario.starts), np.random.default_rng(0)
    stops = BAYS[name][1]["stops"]
    goals, reached = np.array([stops[0][k] for k in range(6)]), np.zeros(6, int)
    stay, last = np.zeros(6, int), np.zeros(6, int)
    for step in range(2000):
        stay = np.maximum(stay - 1, 0)
        for robot in np.flatnonzero(floor.step(goals, held=stay > 0)):
            stay[robot] = 5 * (reached[robot] % 2)
            reached[robot] += 1
            last[robot] = step
            goals[robot] = random.choice(stops[reached[robot] % 2])
    assert last.min() > 1500


def test_a_robot_that_never_obeys_is_seldom_waited_for():
    scenario = gr.random_scenario(gr.Grid(".....\n.....\n....."), 2, fleet=gr.Fleet())
    floor = Floor(scenario, "yielding", [(1, 1), (0, 4)], patience=np.inf)
    waited = 0
    for _ in range(1000):
        floor.step(np.array([(1, 4), (-1, -1)]), deaf=[True, False])
        waited += floor.control._driver.planner.memory.recovery.scheduled[0]
    assert 30 <= waited < 150
