"""The lookahead planner: against its plain version, and by what it promises."""

import numpy as np
import pytest
from plain_lookahead import PlainLookahead

import gridroute_env as gr
from designer import Costs, InputError
from gridroute_env.control.setup import setup_of
from gridroute_env.planners.lookahead.planner import Lookahead
from gridroute_env.planners.lookahead.tuning import tuning_for
from gridroute_env.runs.simulator import Simulator
from gridroute_env.sim.motion import motion_on


def grid_of(text):
    return gr.Grid(np.array([[cell == "." for cell in row] for row in text.split()]))


FLOORS = {
    "comb": grid_of(".#.#.#.#. .#.#.#.#. .#.#.#.#. ......... ......... .#.#.#.#."),
    "long": grid_of("....###### .......... ....###### .......... ....######"),
    "two rooms": grid_of("....######.... .............. ....######.... ....######...."),
    "tree": grid_of(".#.#.#. ....... .#.#.#. ##.#### .#.#.#. ....... .#.#.#."),
}
BOTH = pytest.mark.parametrize("turning", [True, False], ids=["turning", "not turning"])


def fleet_on(grid, robots, **fleet):
    return gr.random_scenario(grid, robots, fleet=gr.Fleet(**fleet))


def stations(robots, dwell, turning):
    grid = gr.Grid(np.ones((9, 9), bool))
    stops = [[(0, 4), (4, 4)], grid.cells[-27:]]
    return fleet_on(grid, robots, stops=stops, dwell=[dwell, 0], turning=turning)


def random_prices(grid, turning):
    random, cells = np.random.default_rng(0), len(grid.cells)
    turns = random.uniform(1, 3, cells) if turning else None
    return Costs(
        random.uniform(1, 4, grid.num_links), waits=random.uniform(1, 3, cells), turns=turns
    )


class Audited:
    """Passes on a planner's actions, and fails if the environment would have to cancel one."""

    def __init__(self, planner, meddling=0.0):
        self.planner, self.meddling = planner, meddling

    def reset(self, scenario, costs, seed):
        self.planner.reset(scenario, costs, seed)
        self.random = np.random.default_rng(seed)
        self.answers = []

    def __call__(self, state):
        actions = np.array(self.planner(state))
        self.answers.append(actions.tolist())
        before = state.agents["node"].tolist()
        after = state.episode.motion.moves["node"][state.agents["pose"], actions].tolist()
        assert min(after) >= 0 and len(set(after)) == len(after)
        moves = {(a, b) for a, b in zip(before, after, strict=True) if a != b}
        assert not moves & {(b, a) for a, b in moves}
        assert not actions[state.delayed].any()
        meddled = self.random.random(len(actions)) < self.meddling
        return np.where(meddled, self.random.integers(4, size=len(actions)), actions)


def play(scenario, policy, steps, costs=None, delay=0.0, seed=1):
    return Simulator(setup_of(scenario, costs, policy=policy, delay=delay)).run(seed, steps)


@BOTH
@pytest.mark.parametrize("case", ["flat", "priced", "stations", "disturbed", "crowded"])
def test_the_kernel_chooses_what_the_plain_version_does(case, turning):
    scenario = fleet_on(FLOORS["tree" if case == "flat" else "comb"], 15, turning=turning)
    if case == "stations":
        scenario = stations(14, 3, turning)
    if case == "crowded":
        scenario = fleet_on(gr.Grid(np.ones((3, 16), bool)), 30, turning=turning)
    costs = random_prices(scenario.grid, turning) if case == "priced" else None
    noise = 0.1 if case == "disturbed" else 0.0
    ours, plain = Audited(Lookahead(1), noise), Audited(PlainLookahead(1), noise)
    for planner in (ours, plain):
        run = play(scenario, planner, 110, costs, noise)
    assert ours.answers == plain.answers and run.counts.reached.sum() > 3


@BOTH
@pytest.mark.parametrize("robots", [1, 20, 75, 81])
def test_no_move_collides_under_delays_and_robots_that_disobey(robots, turning):
    scenario = fleet_on(gr.Grid(np.ones((9, 9), bool)), robots, turning=turning)
    planner = Audited(Lookahead(3), meddling=0.02)
    assert play(scenario, planner, 120, delay=0.1).counts.reached.sum() > 0


def test_a_lone_robot_takes_the_fewest_steps():
    fleet = {"stops": [[(0, 0)], [(2, 3)]], "turning": True}
    run = play(fleet_on(gr.Grid(np.ones((3, 4), bool)), 1, **fleet), "lookahead", 200)
    # Five moves, a turn to leave the corner, and one on the way.
    assert set(np.diff(np.flatnonzero(run.counts.reached))[1:]) == {7}


def test_a_seed_fixes_the_run_and_more_effort_pays():
    scenario = fleet_on(gr.generate_map("random", 14, 14), 80, turning=True)
    first, again, other = (play(scenario, "lookahead@1", 150, seed=k) for k in (1, 1, 2))
    assert np.array_equal(first.counts.crossings, again.counts.crossings)
    assert not np.array_equal(first.counts.crossings, other.counts.crossings)
    assert play(scenario, "lookahead@20", 150).throughput > 1.15 * first.throughput


@BOTH
@pytest.mark.parametrize("floor", FLOORS)
@pytest.mark.parametrize("steps", [800, pytest.param(20_000, marks=pytest.mark.slow)])
def test_nobody_starves_at_half_density(floor, turning, steps):
    grid = FLOORS[floor]
    run = play(fleet_on(grid, len(grid.cells) // 2, turning=turning), "lookahead@8", steps)
    assert not run.health.locked_up and run.longest_task < min(1000, 0.75 * steps)


@BOTH
def test_robots_that_wait_for_a_station_do_not_wall_in_the_one_that_leaves(turning):
    run = play(stations(30, 6, turning), "lookahead@5", 500)
    capacity = 2 / (6 + 1)
    assert 0.75 * capacity < run.counts.working[100:].mean() / 6 <= 1.02 * capacity


def test_robots_that_share_a_cell_come_apart():
    scenario = fleet_on(gr.Grid(np.ones((5, 5), bool)), 10, turning=True)
    simulator = Simulator(setup_of(scenario, policy="lookahead@5"))
    simulator.run(0, 1)
    worlds = simulator.worlds
    for name in ("node", "pose"):
        worlds.agents[name][0, :3] = worlds.agents[name][0, 0]
    for _ in range(30):
        agents = worlds.agents[0]
        moves = worlds.motion.moves[agents["pose"], simulator.driver.actions()[0]]
        agents["pose"], agents["node"] = moves["pose"], moves["node"]
        worlds.totals["steps"] += 1
    assert len(set(worlds.agents["node"][0])) == 10


@pytest.mark.parametrize("policy", ["lookahead@0", "lookahead@x", "lookahead@10001"])
def test_a_bad_effort_is_refused(policy):
    with pytest.raises(InputError, match="from 1 to 10,000"):
        gr.simulate("turning", policy=policy)


@pytest.mark.parametrize(
    ("robots", "shelf", "is_long"), [(1000, 2, True), (1000, 10, False), (200, 2, False)]
)
def test_little_effort_plans_far_only_for_a_large_fleet_without_long_aisles(robots, shelf, is_long):
    rows, columns = np.indices((121, 133))
    grid = gr.Grid((rows % 3 == 0) | (columns % (shelf + 1) == 0))
    window = tuning_for(robots, motion_on(grid, turning=True), effort=10).window
    assert (window > 11) == is_long
