"""The files of the League of Robot Runners: its outputs replayed, and ours written."""

import copy
import json
from pathlib import Path

import numpy as np
import pytest

import gridroute_env as gr
from designer import InputError

PROBLEM = {"mapFile": "bay.map", "agentFile": "a", "taskFile": "t", "teamSize": 2}
PROBLEM |= {"numTasksReveal": 1, "taskAssignmentStrategy": "roundrobin"}
MOVES = {
    "actionModel": "MAPF_T",
    "teamSize": 2,
    "start": [[0, 0, "E"], [2, 4, "E"]],
    "actualPaths": ["F,F,W,F", "R,R,F,F"],
}
# Robot 0 has (0, 2) twice and then (0, 0). Robot 1 has (2, 2) and then (2, 0).
TASKS = "6\n2\n12\n2\n10\n0\n14\n"
OF_2023 = MOVES | {
    "numTaskFinished": 3,
    "events": [
        [
            [0, 0, "assigned"],
            [0, 2, "finished"],
            [2, 2, "assigned"],
            [2, 3, "finished"],
            [3, 3, "assigned"],
        ],
        [[1, 0, "assigned"], [1, 4, "finished"], [4, 4, "assigned"]],
    ],
    "tasks": [[0, 0, 2], [1, 2, 2], [2, 0, 2], [3, 0, 0], [4, 2, 0]],
}
OF_2024 = MOVES | {
    "version": "2024 LoRR",
    "numTaskFinished": 1,
    "actualSchedule": ["1:1", "1:0"],
    "events": [[1, 0, 1, 1], [3, 1, 0, 1], [4, 0, 1, 2]],
    "tasks": [[0, 0, [2, 3, 2, 0]], [1, 0, [0, 1, 0, 3]]],
}


@pytest.fixture
def replayed(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("bay.map").write_text(".....\n.@@@.\n.....\n")
    Path("a").write_text("2\n0\n14\n")
    Path("t").write_text(TASKS)
    Path("p.json").write_text(json.dumps(PROBLEM))

    def plan(output, map="bay.map"):
        Path("out.json").write_text(json.dumps(output))
        return gr.load_plan("out.json", map)

    return plan


def changed(output, *keys, to):
    part = output = copy.deepcopy(output)
    for key in keys[:-1]:
        part = part[key]
    part[keys[-1]] = to
    return output


@pytest.mark.parametrize("map", ["bay.map", "p.json"])
def test_a_task_in_the_same_cell_is_done_a_step_later(replayed, map):
    plan = replayed(OF_2023, map)
    assert plan.valid and plan.metrics["tasks_finished"] == 3
    assert plan.positions[-1].tolist() == [[0, 3], [2, 2]]
    (scene,) = plan.scenes()
    assert scene.headings[:, 1].tolist() == [0, 1, 2, 2, 2]
    assert scene.reached.tolist() == [0, 0, 1, 2, 3]
    assert scene.goal_history[:, 0, 1].tolist() == [2, 2, 2, 0, 0]


def test_a_task_of_2024_is_finished_by_its_last_errand(replayed):
    plan = replayed(OF_2024)
    assert plan.valid and plan.metrics["tasks_finished"] == 1
    Path("t").write_text("2\n13,10\n1,3\n")
    assert replayed(OF_2024, "p.json").valid
    Path("t").write_text("2\n13,10\n1,4\n")
    assert "Task 1 is not the problem's" in str(replayed(OF_2024, "p.json"))


def test_a_file_without_events_is_counted_by_its_problem(replayed):
    alone = replayed(MOVES | {"numTaskFinished": 9})
    assert "tasks_finished" not in alone.metrics and "only its moves are checked" in str(alone)
    assert "claims 9 tasks, and its moves finish 3" in str(
        replayed(MOVES | {"numTaskFinished": 9}, "p.json")
    )


@pytest.mark.parametrize(
    ("output", "words"),
    [
        (changed(OF_2023, "numTaskFinished", to=4), "claims 4 tasks, and its moves finish 3"),
        (
            changed(OF_2023, "events", 0, 3, 1, to=2),
            "task 2, but by its moves it does so at step 3",
        ),
        (changed(OF_2023, "events", 1, to=[[1, 0, "assigned"]]), "has no event for it"),
        (changed(OF_2023, "events", 1, 2, 0, to=0), "task 0, which is robot 0's"),
        (changed(OF_2023, "tasks", 1, to=[1, 2, 1]), "by its moves it never does"),
        (
            changed(OF_2023, "actualPaths", 0, to="C,F,F,F"),
            r"off the map to (row, column) = (-1, 0)",
        ),
        (changed(OF_2023, "actualPaths", 0, to="F,R,F,W"), "steps into a wall"),
        (changed(OF_2023, "start", 1, to=[0, 1, "W"]), "collide"),
        (changed(OF_2024, "events", 2, 0, to=3), "errand is at (0, 3), but is at (0, 2)"),
        (changed(OF_2024, "events", to=[[4, 0, 1, 2]]), "errand 2 of 2, with 0 done before"),
        (changed(OF_2024, "events", 2, 0, to=9), "after the last step"),
        (changed(OF_2024, "tasks", 1, 1, to=2), "appears only after step 2"),
        (changed(OF_2024, "actualSchedule", 0, to="1:-1"), "actualSchedule does not give it"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_the_moves_do_not_bear_out_is_a_fault(cli, replayed, output, words):
    assert not replayed(output).valid
    status, out, _ = cli("check", "out.json", "--map", "bay.map")
    assert status == 1 and words in out


def test_a_sound_run_of_another_problem_is_a_fault(replayed):
    Path("t").write_text(TASKS.replace("12", "11"))
    plan = replayed(OF_2023, "p.json")
    assert not plan.valid and plan.metrics["tasks_finished"] == 2
    assert "task 1 is at (2, 2), where the problem gives it (2, 1)" in str(plan)
    Path("a").write_text("2\n0\n9\n")
    assert "robot 1 must start at (1, 4), facing east" in str(replayed(OF_2023, "p.json"))


@pytest.mark.parametrize(
    ("output", "words"),
    [
        (changed(OF_2023, "actualPaths", 1, to="R,X"), r"actualPaths\[1\] has 'X' at step 2"),
        (changed(OF_2023, "actualPaths", 1, to="RFF"), r"actualPaths\[1\] has 'RFF' at step 1"),
        (changed(OF_2023, "start", 1, to=[1, 1, "E"]), "in a wall; is this the plan's map"),
        (changed(OF_2023, "teamSize", to=3), "teamSize is 3"),
        (changed(OF_2023, "actionModel", to="MAPF"), "only MAPF_T"),
        (changed(OF_2024, "agentMaxCounter", to=10), "from 2026 on"),
        (PROBLEM, "not a plan"),
    ],
    ids=range(7),
)
def test_an_output_that_cannot_be_replayed_says_why(replayed, output, words):
    with pytest.raises(InputError, match=f"out.json: .*{words}"):
        replayed(output)


def test_the_winning_output_of_2023(shared):
    folder = shared / "data/robot-runners/2023-main"
    for map in ("MR23-I-04.json", "maps/random-32-32-20.map"):
        plan = gr.load_plan(folder / "best-MR23-I-04.json", folder / map)
        assert plan.valid and plan.metrics["tasks_finished"] == 1741
        assert plan.metrics["sum_of_costs"] == 50_000


def test_the_winning_output_of_2024(shared):
    folder = shared / "data/robot-runners/2024-main"
    for map in ("RANDOM-02.json", "maps/random-32-32-20.map"):
        plan = gr.load_plan(folder / "best-RANDOM-02.json", folder / map)
        assert plan.valid and plan.metrics["tasks_finished"] == 1260


@pytest.mark.filterwarnings("ignore:.*read as free")
@pytest.mark.parametrize("letter", "WO#tSEX@T")
def test_only_two_letters_are_walls_in_the_league(replayed, letter):
    Path("bay.map").write_text(f"type octile\nheight 2\nwidth 5\nmap\n..{letter}..\n.@...\n")
    Path("a").write_text("1\n0\n")
    Path("t").write_text("2\n4\n0\n")
    Path("p.json").write_text(json.dumps(PROBLEM | {"teamSize": 1}))
    output = {"start": [[0, 0, "E"]], "numTaskFinished": 1, "actualPaths": ["F,F,F,F"]}
    is_wall = letter in "@T"
    metrics = replayed(output, "p.json").metrics
    assert (metrics["tasks_finished"], metrics["steps_into_walls"]) == (1, is_wall)
    if not is_wall:
        assert gr.load_scenario("p.json").grid.free[0, 2]
    if letter != "X":  # On its own, a map must have the usual letters.
        assert replayed(output, "bay.map").valid != is_wall


@pytest.mark.parametrize("letter", "#WOtwoSE@T")
def test_a_wall_that_is_read_as_free_is_warned_of_once(cli, replayed, recwarn, letter):
    Path("bay.map").write_text(f"type octile\nheight 3\nwidth 5\nmap\n.....\n.{letter * 3}.\n.....")
    words = (
        f"bay.map: cells with {letter} are read as free, 3 in all, since the League blocks only @ "
        "and T; write walls as @"
    )
    due = letter not in "SE@T"
    gr.load_scenario("p.json")
    assert [str(warning.message) for warning in recwarn] == [words] * due
    replayed(OF_2023, "p.json")
    for map in ("p.json", "bay.map"):
        assert cli("check", "out.json", "--map", map)[2].count(words) == due


def test_a_problem_on_a_floor_in_our_own_notation_keeps_its_walls(replayed):
    Path("bay.map").write_text(".....\n.###.\n.....\n")
    assert gr.load_scenario("p.json").grid.free.sum() == 12


@pytest.fixture
def pooled(replayed):
    """Robot 0 walks east along row 0, and robot 1 waits. Tasks are lists of columns."""

    def plan(tasks, schedule, events, reveal=1, releases=(), map="p.json", **keys):
        lines = [",".join(str(column) for column in task) for task in tasks]
        Path("t").write_text("\n".join([str(len(tasks)), *lines]))
        problem = PROBLEM | {"version": "2024 LoRR", "numTasksReveal": reveal}
        del problem["taskAssignmentStrategy"]
        Path("p.json").write_text(json.dumps(problem))
        listed = [
            [k, dict(releases).get(k, 0), [part for column in task for part in (0, column)]]
            for k, task in enumerate(tasks)
        ]
        output = MOVES | {"actualPaths": ["F,F,F,F", "W,W,W,W"], "actualSchedule": schedule}
        return replayed(output | {"events": events, "tasks": listed} | keys, map)

    return plan


THREE = [[1, 2], [0, 0], [3, 4]]
BOTH = [[1, 0, 0, 1], [2, 0, 0, 2], [3, 0, 2, 1], [4, 0, 2, 2]]


@pytest.mark.parametrize("map", ["p.json", "bay.map"])
@pytest.mark.parametrize("schedule", [["1:0,3:2", "1:1,2:-1"], ["0:0,2:2", "0:-1"], None])
def test_a_finished_task_reveals_the_next(pooled, schedule, map):
    plan = pooled(THREE, schedule, BOTH, releases={2: 2}, map=map)
    assert plan.valid and plan.metrics["tasks_finished"] == 2


def test_a_schedule_and_its_problem_are_enough_to_count(pooled):
    plan = pooled(THREE, ["1:0,3:2", "1:-1"], None)
    assert plan.valid and plan.metrics["tasks_finished"] == 2


@pytest.mark.parametrize(("reveal", "valid"), [(1, False), (1.49, False), (1.5, True), ("2", True)])
@pytest.mark.parametrize("schedule", [["1:2", "1:-1"], None])
def test_a_task_must_be_in_the_pool_whatever_the_file_says(pooled, schedule, reveal, valid):
    plan = pooled(THREE, schedule, BOTH[2:], reveal)
    assert (plan.valid, plan.metrics["tasks_finished"]) == (valid, valid)
    assert valid or "task 2, which never enters the pool of 2" in str(plan)


@pytest.mark.parametrize(
    ("tasks", "schedule", "events", "finished", "words"),
    [
        (
            [[1, 4], [2]],
            ["1:0,2:1", ""],
            [[1, 0, 0, 1], [2, 0, 1, 1]],
            0,
            "2: robot 0 leaves task 0",
        ),
        ([[1, 4], [2]], ["1:0,4:-1", ""], [[1, 0, 0, 1]], 0, "Step 4: robot 0 leaves task 0"),
        ([[1, 4], [2]], None, [[1, 0, 0, 1], [2, 0, 1, 1]], 0, "must stay with task 0"),
        ([[1, 4], [2]], ["1:0,2:1", ""], [[2, 0, 1, 1]], 1, "does errand 1 of task 0, and the"),
        ([[2], [0]], ["1:0,2:1", ""], [[2, 0, 0, 1]], 0, "actualSchedule does not give it"),
        ([[2], [0]], ["1:0", "2:0"], [[2, 0, 0, 1]], 1, "given task 0, which robot 0 has"),
        ([[2], [0]], ["1:0,3:-1", "3:0"], [[2, 0, 0, 1]], 1, "which was finished at step 2"),
        ([[2], [0]], ["1:0", "1:7"], [[2, 0, 0, 1]], 1, "given task 7, which is not among"),
        (THREE, ["1:0,3:2", "2:2,3:-1"], BOTH, 2, "robot 1 is given task 2, which enters the pool"),
        (THREE, ["1:0,3:2", ""], BOTH, 2, "reveals task 2 at step 0, which enters the pool of 2"),
    ],
    ids=range(10),
)
def test_a_schedule_that_the_league_would_drop(pooled, tasks, schedule, events, finished, words):
    plan = pooled(tasks, schedule, events)
    assert not plan.valid and plan.metrics["tasks_finished"] == finished
    assert words in str(plan)


def test_a_task_changes_hands_until_it_is_opened(pooled):
    assert pooled([[3, 4], [0]], ["1:1,2:0", "1:0,2:1"], [[3, 0, 0, 1], [4, 0, 0, 2]]).valid


@pytest.mark.parametrize("reveal", ["many", None, -1, [1], 1e300])
def test_a_pool_without_a_size_names_its_problem(pooled, reveal):
    with pytest.raises(InputError, match=r"numTasksReveal in .*p\.json must be a number"):
        pooled(THREE, None, BOTH, reveal)


def forward(state):
    return np.ones(len(state.action_costs), int)


def written(scenario, policy, steps):
    made = gr.simulate(scenario, policy=policy, steps=steps, runs=1)
    gr.write_results(made, "o", media=False, force=True)
    return json.loads(Path("o/league.json").read_text())


@pytest.mark.parametrize(("reveal", "early"), [(1, True), (1.5, False)])
def test_our_errands_are_not_the_tasks_of_2024(pooled, reveal, early):
    Path("a").write_text("2\n0\n10\n")
    pooled([[1, 2], [0, 0], [3, 4]], None, [], reveal)
    Path("t").write_text("6\n1,2\n11,12,10\n3\n14\n4,0\n10\n")
    assert written(gr.load_scenario("p.json", turning=True), forward, 4)["numTaskFinished"] == 6
    plan = gr.load_plan("o", "p.json")
    assert not plan.valid and plan.metrics["tasks_finished"] == 2
    assert "claims 6 tasks, and its moves finish 2" in str(plan)
    assert ("Step 4: robot 0 is given the problem's task 4" in str(plan)) == early
    assert "its count is no score" in str(gr.load_plan("o"))


@pytest.mark.parametrize(
    ("starts", "asked", "errors"),
    [
        ([0, 1], ["FFF", "FFF"], []),
        ([0, 2], ["FF", "WW"], [[1, 0, 2, "vertex conflict"]]),
        ([0, 2], ["WWF", "RRF"], [[1, 0, 3, "vertex conflict"]]),
        ([0, 1], ["WWF", "CCF"], [[1, 0, 3, "edge conflict"]]),
        ([0, 5], ["WF", "FW"], [[1, -1, 1, "unallowed move"]]),
        ([3, 4], ["FF", "FW"], [[1, -1, 1, "unallowed move"], [1, 0, 2, "vertex conflict"]]),
        ([4, 5], ["F", "F"], [[0, -1, 1, "unallowed move"]]),
    ],
)
def test_our_output_has_the_errors_that_the_league_would_record(replayed, starts, asked, errors):
    Path("a").write_text("2\n{}\n{}\n".format(*starts))
    output = written(
        gr.load_scenario("p.json", turning=True),
        lambda state: ["WFRC".index(own[state.step]) for own in asked],
        len(asked[0]),
    )
    assert output["errors"] == errors and output["AllValid"] == ("No" if errors else "Yes")
    assert output["plannerPaths"] == [",".join(own) for own in asked]
    assert (output["actualPaths"] == output["plannerPaths"]) == (not errors)


def test_a_count_that_the_league_would_not_give_says_so(replayed):
    Path("a").write_text("2\n0\n5\n")
    written(gr.load_scenario("p.json", turning=True), forward, 2)
    assert "some move, first in step 1" in str(gr.load_plan("o", "p.json"))
    waited = OF_2023 | {"actualPaths": ["F,F,W,F,W", "R,R,F,F,W"], "errors": [[0, -1, 5, ""]]}
    assert "1 error of its planner, for which" in str(replayed(waited))


def test_a_planner_that_collides_is_not_valid(cli, replayed):
    Path("a").write_text("2\n0\n5\n")
    written(gr.load_scenario("p.json", turning=True), forward, 2)
    first = "Step 1: the file records its planner's first error: unallowed move of robot 1."
    status, out, _ = cli("check", "o", "--map", "p.json")
    assert status == 1 and first in out and "no fault" not in out
    story = gr.load_plan("o", "p.json").story()
    assert story.answer == "The plan is not valid: 2 errors of its planner."
    assert story.warnings[0] == first


@pytest.mark.parametrize(
    ("keys", "count", "words"),
    [
        ({"AllValid": "No"}, 1, "its planner failed"),
        ({"numPlannerErrors": 9}, 9, "its planner failed"),
        (
            {"errors": [[0, -1, 3, "x"], [1, 0, 2, "edge conflict"]]},
            2,
            "conflict of robots 1 and 0",
        ),
        ({"errors": [[7, None, -4, "odd"]]}, 1, "first error: odd."),
        ({"errors": [[0, -1, 99, "late"]]}, 1, "Step 99"),
        ({"errors": ["odd"]}, 1, "first error: 'odd'."),
    ],
)
def test_any_record_of_an_error_is_a_fault(replayed, keys, count, words):
    plan = replayed(OF_2024 | keys)
    assert not plan.valid and words in str(plan) and plan.scenes()
    assert (plan.metrics["planner_errors"], plan.metrics["tasks_finished"]) == (count, 1)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"makespan": 5}, "makespan of 5, and its paths have 4 steps"),
        ({"actualPaths": ["F,F,W,F", "R,R,F"]}, "robot 1 has 3 actions in actualPaths"),
        ({"plannerPaths": ["F,F,W,F,F", "R,R,F,F"]}, "robot 0 has 5 actions in plannerPaths"),
        ({"plannerPaths": ["F,F,W,F"] * 2}, "Step 1: robot 1 has R in actualPaths and F in"),
    ],
)
def test_an_output_must_agree_with_itself(replayed, keys, words):
    plan = replayed(OF_2024 | keys)
    assert plan.metrics["mismatches"] == 1 and not plan.valid and words in str(plan)


def test_a_short_makespan_is_a_fault_only_if_no_robot_can_be_idle(replayed):
    for output, map, valid in (OF_2024, "bay.map", True), (OF_2023, "p.json", False):
        plan = replayed(output | {"makespan": 2}, map)
        assert plan.valid == valid and "claims a makespan of 2" in plan.story().warnings[0]


def test_a_late_planner_of_2024_makes_no_error(replayed):
    keys = {"plannerPaths": ["F,F,T,F", "R,R,F,F"], "makespan": 4, "numPlannerErrors": 0}
    plan = replayed(OF_2024 | keys)
    assert plan.valid and "claims" not in str(plan)


@pytest.mark.parametrize("policy", ["lookahead@1", "lookahead@5"])
def test_our_own_planners_make_no_errors(replayed, policy):
    fleet = gr.Fleet(turning=True, delay=0.2, dwell=1)
    output = written(gr.random_scenario(gr.Grid("....\n" * 4), 10, fleet=fleet), policy, 60)
    assert (output["AllValid"], output["errors"]) == ("Yes", [])


def test_a_forbidden_move_is_unallowed(replayed):
    fleet = gr.Fleet(turning=True, forbidden=[[0, 0, 0, 1]], fixed_starts=True)
    scenario = gr.Scenario(gr.Grid("..\n.."), [(0, 0)], [(1, 1)], fleet=fleet)
    assert written(scenario, forward, 1)["errors"] == [[0, -1, 1, "unallowed move"]]


def greedy(state):
    """Each robot's cheapest action. The engine cancels those that would collide."""
    return state.action_costs.argmin(axis=1)


def test_our_first_run_is_the_problem_by_the_leagues_own_count(cli, replayed):
    Path("a").write_text("1\n0\n")
    Path("t").write_text("4\n0\n2\n2\n2\n")  # The first is its start, and two repeat a cell.
    Path("p.json").write_text(json.dumps(PROBLEM | {"teamSize": 1}))
    words = "simulate", "p.json", "--turning", "--policy", f"{__name__}:greedy", "--steps", 9
    status, out, _ = cli(*words, "--runs", 2, "--out", "o", "--no-media")
    assert status == 0 and "modelled" not in out
    output = json.loads(Path("o/league.json").read_text())
    finishes = [step for _, step, what in output["events"][0] if what == "finished"]
    assert finishes == [1, 3, 4, 5, 9] and output["start"] == [[0, 0, "E"]]
    assert output["tasks"][:3] == [[0, 0, 0], [1, 0, 2], [2, 0, 2]]
    plan = gr.load_plan("o/league.json", "p.json")
    assert plan.valid and plan.metrics["tasks_finished"] == output["numTaskFinished"] == 5
    assert cli("check", "o")[0] == 0
    assert cli("simulate", "p.json", "--steps", 2, "--out", "o", "--no-media", "--force")[0] == 0
    assert not Path("o/league.json").exists()


@pytest.mark.parametrize("rules", [{}, {"delay": 0.3}, {"dwell": 2}, {"dwell": 1, "delay": 0.2}])
def test_the_replay_agrees_with_the_engine_on_any_actions(tmp_path, monkeypatch, rules):
    monkeypatch.setattr("gridroute_env.runs.simulation._RECORDED", 50)  # league.json is not cut.
    rng = np.random.default_rng(0)
    grid = gr.Grid("......\n......\n...#..\n......\n......")
    tasks = list(grid.cells[7 * rng.integers(4, size=41)])  # Many repeat their robot's last.
    scenario = gr.random_scenario(grid, 5, fleet=gr.Fleet(tasks=tasks, turning=True, **rules))

    def erratic(state):
        legal = np.isfinite(state.action_costs)
        any_action = (rng.random(legal.shape) * legal).argmax(axis=1)
        return any_action if state.step % 24 < 14 else greedy(state)

    made = gr.simulate(scenario, policy=erratic, steps=400, runs=1)
    gr.write_results(made, tmp_path, media=False)
    plan = gr.load_plan(tmp_path / "league.json", grid)
    assert not {"collisions", "jumps", "steps_into_walls", "mismatches"} & {
        key for key, number in plan.metrics.items() if number
    }
    assert plan.metrics["tasks_finished"] == round(400 * made.throughput) > 20
    assert np.array_equal(plan.positions, made.first_run.positions)
    assert np.array_equal(plan.headings, made.first_run.headings)
    errors = json.loads((tmp_path / "league.json").read_text())["errors"]
    assert {text for *_, text in errors} == {"vertex conflict", "edge conflict"}


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({}, ""),
        ({"taskAssignmentStrategy": "greedy"}, "choice of tasks by 'greedy'"),
        ({"version": "2024 LoRR", "numTasksReveal": 1.5}, "from a pool"),
        ({"numTasksReveal": 3}, "revealed ahead"),
        ({"taskFile": "errands"}, "several errands"),
        ({"agentCounter": 3}, "continuous motion"),
        ({"agentSize": 0.8}, "size of a robot"),
        ({"delayConfig": {}}, "delays"),
    ],
)
def test_a_problem_says_which_of_its_rules_are_not_modelled(replayed, keys, words):
    Path("errands").write_text("2\n1,2\n3,4\n")
    Path("p.json").write_text(json.dumps(PROBLEM | keys))
    straight = gr.load_scenario("p.json")
    note = gr.load_scenario(straight, turning=True).fleet.note
    assert words in note and bool(note) == bool(words) and "turning" not in note
    assert "--turning" in straight.fleet.note and note in straight.fleet.note
