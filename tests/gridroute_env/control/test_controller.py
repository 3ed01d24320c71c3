"""The Controller, driving worlds that are not our simulator."""

import numpy as np
import pytest

import gridroute_env as gr
from designer import Costs, InputError

MOVES = np.array([(0, 0), (-1, 0), (1, 0), (0, -1), (0, 1)])
AHEAD = np.array([(0, 1), (1, 0), (0, -1), (-1, 0)])
NONE = -1, -1
PLANNERS = [("yielding", False), ("lookahead@4", False), ("lookahead@4", True)]


class World:
    """The rules of motion, written anew. It fails on any collision."""

    def __init__(self, control, positions, goals):
        self.control = control
        self.positions, self.goals = np.array(positions), np.array(goals)
        self.headings = np.zeros(len(positions), int) if control.scenario.turning else None

    def step(self, held=None):
        actions = self.control.act(self.positions, self.goals, self.headings, held)
        assert held is None or not actions[held].any()
        if self.headings is None:
            after = self.positions + MOVES[actions]
        else:
            after = self.positions + AHEAD[self.headings] * (actions == 1)[:, None]
            self.headings = (self.headings + (actions == 2) - (actions == 3)) % 4
        moves = {(*a, *b) for a, b in zip(self.positions.tolist(), after.tolist(), strict=True)}
        assert not any((c, d, a, b) in moves for a, b, c, d in moves if (a, b) != (c, d))
        assert len(np.unique(after, axis=0)) == len(after)
        assert (self.control.scenario.grid.node(after) >= 0).all()
        self.positions = after
        return (after == self.goals).all(axis=1)


def controller(rows, robots, fleet=None, **arguments):
    floor = gr.random_scenario(gr.Grid(rows), robots, fleet=fleet or gr.Fleet())
    return gr.Controller(floor, **arguments)


@pytest.mark.parametrize("live", [False, True])
@pytest.mark.parametrize(("policy", "turning"), [("plain", False), *PLANNERS])
def test_it_steers_the_environment_exactly_as_simulate_does(floor, policy, turning, live):
    cells = floor.grid.cells
    work = gr.Fleet(stops=[cells[:3], cells[40:]], dwell=[3, 0], delay=0.1, turning=turning)
    depot = gr.random_scenario(floor.grid, 14, fleet=work)
    lanes = gr.crisscross(floor.grid)
    same = {"policy": policy, "live": live, "seed": 3}
    expected = gr.simulate(depot, lanes, steps=120, runs=1, **same).rollout.positions
    control, env = gr.Controller(depot, lanes, **same), gr.parallel_env(depot)
    for _ in range(2):
        control.reset()
        env.reset(seed=3)
        for positions in expected[1:]:
            actions = control.act(env.positions, env.goals, env.headings, env.held)
            env.step(dict(zip(env.agents, actions, strict=True)))
            assert np.array_equal(env.positions, positions)


@pytest.mark.parametrize("live", [False, True])
@pytest.mark.parametrize(("policy", "turning"), PLANNERS)
def test_goals_change_and_vanish_and_robots_stall_and_jump(floor, policy, turning, live):
    rng, cells = np.random.default_rng(0), floor.grid.cells
    control = gr.Controller(floor, fleet=20, policy=policy, turning=turning, live=live)
    world = World(control, rng.permutation(cells)[:20], rng.choice(cells, 20))
    reached = np.zeros(20, int)
    for step in range(400):
        before = world.positions, world.headings
        arrived = world.step(held=rng.random(20) < 0.05)
        reached += arrived
        renewed = arrived | (rng.random(20) < np.where(world.goals[:, 0] < 0, 0.1, 0.02))
        world.goals[renewed] = rng.choice(cells, renewed.sum())
        world.goals[rng.random(20) < 0.005] = NONE
        if step % 7 == 0:  # Nobody has done as it was told.
            world.positions, world.headings = before
        if step % 100 == 50:
            world.positions = rng.permutation(cells)[:20]
    assert reached.min() >= 5


@pytest.mark.parametrize("live", [False, True])
def test_a_new_goal_counts_at_once(live):
    control = controller(".......", 1, live=live)
    assert control.act([(0, 3)], [(0, 6)]).tolist() == [4]
    assert control.act([(0, 4)], [(0, 0)]).tolist() == [3]
    assert control.act([(0, 3)], [NONE]).tolist() == [0]


@pytest.mark.parametrize("live", [False, True])
@pytest.mark.parametrize(("policy", "turning"), PLANNERS)
def test_robots_without_a_goal_stay_unless_they_are_in_the_way(policy, turning, live):
    rows = ".......\n.......\n###.###\n###.###\n###.###"
    control = controller(rows, 4, policy=policy, turning=turning, live=live)
    world = World(control, [(1, 0), (4, 3), (3, 3), (0, 6)], [NONE] * 4)
    for _ in range(5):
        world.step()
    assert world.positions.tolist() == [[1, 0], [4, 3], [3, 3], [0, 6]]
    world.goals[0] = 4, 3
    assert any(world.step()[0] for _ in range(40))
    assert world.positions[3].tolist() == [0, 6]


@pytest.mark.parametrize("policy", ["plain", "yielding", "lookahead@4"])
def test_a_robot_without_a_goal_is_pushed_off_a_goal_and_through_a_door(policy):
    control = controller("..#..\n.....\n..#..", 3, policy=policy)
    world = World(control, [(1, 0), (1, 2), (1, 4)], [(1, 4), NONE, NONE])
    assert any(world.step()[0] for _ in range(10))


@pytest.mark.parametrize("policy", ["yielding", lambda state: state.action_costs.argmin(axis=1)])
def test_robots_may_be_on_any_island(policy):
    control = controller("....#..\n....#..", 2, policy=policy)
    world = World(control, [(0, 0), (0, 5)], [(0, 3), (1, 6)])
    assert np.any([world.step() for _ in range(5)], axis=0).all()


def test_no_robot_is_pushed_or_sent_where_it_could_not_leave():
    control = controller(".....\n#.###", 2, gr.Fleet(forbidden=[(1, 1, 0, 1)]))
    assert control.act([(0, 0), (0, 1)], [(0, 3), NONE]).tolist() == [4, 4]
    with pytest.raises(InputError, match=r"robot 1 .* \(1, 1\) from \(0, 2\).*forbidden moves"):
        control.act([(0, 1), (0, 2)], [NONE, (1, 1)])


@pytest.mark.parametrize("live", [False, True])
def test_posted_prices_count_from_the_next_step_and_outlast_a_reset(live):
    control = controller("...\n.#.\n...", 1, live=live)
    grid = control.scenario.grid

    def dear(head):
        b = np.ones(grid.num_links)
        b[grid.link((0, 0), head)] = 9
        return Costs(b)

    for head, action in (((0, 1), 2), ((1, 0), 4), ((0, 1), 2)):
        control.post(dear(head))
        assert control.act([(0, 0)], [(2, 2)]).tolist() == [action]
    control.reset()
    assert control.act([(0, 0)], [(2, 2)]).tolist() == [2]


def test_it_takes_a_designs_prices_and_planner(floor, tmp_path):
    lanes = gr.crisscross(floor.grid)
    gr.Design(floor, lanes, gr.DesignSettings(policy="plain")).save(tmp_path / "design.npz")
    control = gr.Controller(tmp_path)
    same = gr.Controller(floor, lanes, policy="plain").act(floor.starts, floor.goals)
    assert control.policy == "plain"
    assert np.array_equal(control.act(floor.starts, floor.goals), same)


@pytest.mark.parametrize("seed", range(8))
def test_a_line_of_idle_robots_lets_out_one_that_turns(seed):
    rows = "....\n....\n.###\n.###\n.###"
    control = controller(rows, 3, turning=True, seed=seed)
    world = World(control, [(4, 0), (3, 0), (2, 0)], [(0, 3), NONE, NONE])
    assert any(world.step()[0] for _ in range(40))


@pytest.mark.parametrize(("policy", "turning"), PLANNERS)
@pytest.mark.parametrize("goals", [[(4, 2), (3, 2)], [(1, 1), (1, 1)]])
def test_a_robot_that_keeps_its_goal_lets_another_in_and_then_all_rest(policy, turning, goals):
    control = controller("......\n" * 3 + "##.###\n" * 2, 2, policy=policy, turning=turning)
    world = World(control, [(0, 5), goals[1]], goals)
    assert np.any([world.step() for _ in range(50)], axis=0).all()
    assert not control.act(world.positions, world.goals, world.headings).any()
    assert world.step().sum() == len(set(goals))


def test_no_goal_may_be_none_or_masked():
    masked = np.ma.array([(0, 2), (1, 0)], mask=[(0, 0), (1, 1)])
    for goals in ([(0, 2), None], masked, np.array([(0, 2), NONE], object)):
        assert controller("...\n...", 2).act([(0, 0), (1, 2)], goals).tolist() == [4, 0]


def test_a_users_planner_cannot_make_robots_collide():
    control = controller("...\n...", 4, policy=lambda state: [4, 3, 2, 3])
    positions = [(0, 0), (0, 2), (1, 0), (1, 2)]
    assert control.act(positions, [NONE] * 4).tolist() == [0, 0, 0, 3]


@pytest.mark.parametrize(
    ("wrong", "words"),
    [
        ({"positions": [(0, 1), (0, 1)]}, r"robots 0 and 1 both stand at \(0, 1\)"),
        ({"positions": [(0, 0), (0, 3)]}, r"robot 1 stands at \(0, 3\), which is inside a wall"),
        ({"positions": [(0, 0), (4, 1)]}, r"robot 1 stands at \(4, 1\).*2 rows and 5 columns"),
        ({"positions": [(0, 0), (0.5, 1)]}, "positions: robot 1 needs .* whole numbers"),
        ({"positions": [(0, 0), (np.nan, 1)]}, "positions: robot 1 needs .* whole numbers"),
        ({"positions": [(0, 0)]}, r"fleet of 2, in the shape \(2, 2\).*\(1, 2\)"),
        ({"goals": [(0, 4), NONE]}, r"robot 0 cannot reach its goal \(0, 4\).*walls"),
        ({"goals": [NONE, (1, 3)]}, r"robot 1 has the goal \(1, 3\), which is inside a wall"),
        ({"goals": [NONE, (-1, 2)]}, r"robot 1 has the goal \(-1, 2\), which is outside"),
        ({"goals": [(0, 0), "home"]}, r"goals needs .* \(-1, -1\) for no goal"),
        ({"headings": [0, 0]}, "turning=True"),
        ({"held": [0, 2]}, "held: robot 1"),
    ],
)
def test_what_is_wrong_is_named_and_changes_nothing(wrong, words):
    control = controller("...#.\n...#.", 2)
    right = {"positions": [(0, 0), (1, 2)], "goals": [(0, 2), (1, 0)]}
    control.act(**right)
    with pytest.raises(InputError, match=words):
        control.act(**right | wrong)
    assert control.act(**right).tolist() == [4, 3]


def test_robots_that_turn_need_their_headings():
    control = controller("...", 1, turning=True)
    for headings, words in (
        (None, "headings needs 0 east"),
        ([90], "robot 0 needs 0 east.*not 90"),
    ):
        with pytest.raises(InputError, match=words):
            control.act([(0, 0)], [(0, 2)], headings)


def test_a_tasks_age_starts_again_when_its_goal_changes_or_is_reached():
    ages = []
    control = controller(".....", 1, policy=lambda state: ages.append(state.ages[0]) or [0])
    for column, goal in ((0, 4), (1, 4), (1, 4), (1, 2), (1, 2), (2, 2)):
        control.act([(0, column)], [(0, goal)])
    assert ages == [0, 1, 2, 0, 1, 0]
