"""The output files of the League of Robot Runners, 2023 and 2024: what they say, unjudged."""

import re
from typing import Any, NamedTuple

import numpy as np

from designer import InputError
from designer.toolkit import Array
from gridroute_env.grids.grid import Cell, Grid, cell_text
from gridroute_env.grids.limits import check_agents, check_memory

LEAGUE_FILE = "league.json"
ACTIONS = "WFRC"  # Wait, forward, clockwise and counter-clockwise.
HEADINGS = "ESWN"
_ACTION_OF = bytes.maketrans(b"WFRCT", bytes([0, 1, 2, 3, 0]))  # T is a wait for a late planner.


class Task(NamedTuple):
    """The step at which a task appears, and its errands: cells to visit in order."""

    release: int
    errands: list[Cell]


class Event(NamedTuple):
    """At `step`, `robot` has done so many `errands` of `task`; with none, it is given the task."""

    step: int
    robot: int
    task: int
    errands: int


class PlannerError(NamedTuple):
    """An entry of `errors`. Its `step` is from 1, or 0 where the file gives none."""

    step: int
    robots: list[int]
    text: str


class LeagueOutput(NamedTuple):
    """A run. `events` and `tasks` are `None` in the short form of the file.

    Attributes:
        year: 2023, when tasks were handed out, or 2024, when planners chose them from a pool.
        starts: (p, 3) each robot's row, column and heading.
        actions: (p, steps) indices into `ACTIONS`.
        claimed: the number of tasks that the file says were finished.
        schedules: in 2024, for each robot, (k, 2) a step, from 1, and its task from then on.
        error_count: the most that `errors`, numPlannerErrors or AllValid admits.
        asked: the `actions` of plannerPaths, if the file has them.
        lengths: the number of each robot's actions, under actualPaths and plannerPaths.
    """

    year: int
    starts: Array
    actions: Array
    claimed: int | None
    events: list[Event] | None
    tasks: dict[int, Task] | None
    schedules: list[Array] | None
    errors: list[PlannerError]
    error_count: int
    makespan: int | None
    asked: Array | None
    lengths: dict[str, list[int]]


def output_of(data: dict[str, Any], grid: Grid) -> LeagueOutput:
    """The run in an object from `read_json`."""
    _refuse_other_rules(data)
    starts = _starts(data, grid)
    asked, lengths = None, {}
    actions, lengths["actualPaths"] = _actions(data, "actualPaths", len(starts))
    if data.get("plannerpaths"):
        asked, lengths["plannerPaths"] = _actions(data, "plannerPaths", len(starts))
    year = _year(data)
    events = tasks = schedules = None
    if data.get("events") is not None and data.get("tasks") is not None:
        tasks = _tasks(_list(data["tasks"], "tasks"), year, grid)
        events = (_events_2023 if year == 2023 else _events_2024)(data, len(starts))
    if data.get("actualschedule"):
        texts = _for_each_robot(data, "actualSchedule", len(starts))
        schedules = [_schedule(text, robot) for robot, text in enumerate(texts)]
        # Some versions of the League's program date a schedule before its step, and so from 0.
        if any((schedule[schedule[:, 0] == 0, 1] >= 0).any() for schedule in schedules):
            schedules = [schedule + (1, 0) for schedule in schedules]
    errors = [_error(entry, len(starts)) for entry in _list(data.get("errors") or [], "errors")]
    failed = str(data.get("allvalid")).strip().lower() in ("no", "false")
    return LeagueOutput(
        year,
        starts,
        actions,
        _figure(data, "numTaskFinished"),
        events,
        tasks,
        schedules,
        errors,
        error_count=max(len(errors), _figure(data, "numPlannerErrors") or 0, int(failed)),
        makespan=_figure(data, "makespan"),
        asked=asked,
        lengths=lengths,
    )


def _refuse_other_rules(data: dict[str, Any]) -> None:
    model = data.get("actionmodel", "MAPF_T")
    if str(model).strip().upper() != "MAPF_T":
        raise InputError(
            f"actionModel is {model!r:.40}; only MAPF_T, robots that turn, is replayed"
        )
    if data.get("agentmaxcounter", 1) != 1 or "makespanticks" in data:
        raise InputError(
            "its robots move by fractions of a cell, as in the League from 2026 on; only the "
            "outputs of 2023 and 2024 are replayed"
        )
    if "start" not in data or "actualpaths" not in data:
        raise InputError(
            "it needs start and actualPaths to be replayed; run the League's program with "
            "--outputScreen 1"
        )


def _year(data: dict[str, Any]) -> int:
    """By the shape of the tasks, since not every file has a version."""
    tasks = data.get("tasks")
    if isinstance(tasks, list) and tasks and isinstance(tasks[0], list) and tasks[0]:
        return 2024 if isinstance(tasks[0][-1], list) else 2023
    later = data.get("actualschedule") or re.search(r"202[4-9]", str(data.get("version")))
    return 2024 if later else 2023


def _error(entry: Any, robots: int) -> PlannerError:
    """An entry of another form is still an error."""
    if not isinstance(entry, list) or len(entry) != 4:
        return PlannerError(0, [], f"{entry!r:.60}")
    *pair, step, text = entry
    named = [robot for robot in pair if type(robot) is int and 0 <= robot < robots]
    return PlannerError(max(step, 0) if type(step) is int else 0, named, f"{text!s:.60}")


def _figure(data: dict[str, Any], key: str) -> int | None:
    value = data.get(key.lower())
    return None if value is None else _whole(value, key)


def _list(value: Any, name: str, length: int | None = None, form: str = "a list") -> list[Any]:
    if not isinstance(value, list) or length not in (None, len(value)):
        raise InputError(f"{name} must be {form}, not {value!r:.40}")
    return value


def _for_each_robot(data: dict[str, Any], key: str, robots: int) -> list[Any]:
    entries = _list(data[key.lower()], key)
    if len(entries) != robots:
        raise InputError(f"{key} has {len(entries):,} entries, and start has {robots:,} robots")
    return entries


def _whole(value: Any, name: str) -> int:
    if isinstance(value, str) and re.fullmatch(r"\s*[0-9]{1,9}\s*", value):
        return int(value)
    if type(value) not in (int, float) or not 0 <= value < 2**31 or value % 1:
        raise InputError(f"{name}: {value!r:.40} is no whole number from 0 up")
    return int(value)


def _cell(row: Any, column: Any, name: str, grid: Grid) -> Cell:
    cell = _whole(row, name), _whole(column, name)
    height, width = grid.shape
    if cell[0] >= height or cell[1] >= width:
        where = f"outside the map of {height} rows and {width} columns"
    elif not grid.free[cell]:
        where = "in a wall"
    else:
        return cell
    raise InputError(f"{name} is at {cell_text(cell)}, {where}; is this the plan's map?")


def _starts(data: dict[str, Any], grid: Grid) -> Array:
    entries = _list(data["start"], "start")
    check_agents(len(entries))
    team = _whole(data.get("teamsize", len(entries)), "teamSize")
    if team != len(entries) or not entries:
        raise InputError(f"teamSize is {team:,}, and start has {len(entries):,} robots")
    starts = []
    for robot, entry in enumerate(entries):
        name = f"start[{robot}]"
        row, column, heading = _list(entry, name, 3, '[row, column, "E"]')
        letter = str(heading).strip().upper()
        if letter not in list(HEADINGS):
            raise InputError(f"{name} faces {heading!r:.20}; a heading is E, S, W or N")
        starts.append((*_cell(row, column, name, grid), HEADINGS.index(letter)))
    return np.array(starts)


def _actions(data: dict[str, Any], key: str, robots: int) -> tuple[Array, list[int]]:
    """The paths under `key`, and their lengths. A short one is filled up with waits."""
    codes = []
    for robot, text in enumerate(_for_each_robot(data, key, robots)):
        if not isinstance(text, str):
            raise InputError(f'{key}[{robot}] must be text such as "F,R,W", not {text!r:.40}')
        text = "".join(text.upper().split()).removesuffix(",")
        letters = text[::2].encode(errors="replace")
        if text[1::2].strip(",") or letters.strip(b"WFRCT") or text.endswith(","):
            words = text.split(",")
            step = next(k for k, word in enumerate(words) if word not in list("WFRCT"))
            raise InputError(
                f"{key}[{robot}] has {words[step]!r:.20} at step {step + 1}; an action is "
                "F, R, C or W"
            )
        codes.append(letters.translate(_ACTION_OF))
    steps = max(map(len, codes))
    check_memory(30.0 * steps * len(codes), f"a replay of {steps:,} steps")
    joined = b"".join(own.ljust(steps, b"\0") for own in codes)
    return np.frombuffer(joined, np.int8).reshape(robots, steps), list(map(len, codes))


def _tasks(entries: list[Any], year: int, grid: Grid) -> dict[int, Task]:
    tasks: dict[int, Task] = {}
    for k, entry in enumerate(entries):
        name = f"tasks[{k}]"
        if year == 2023:
            number, *places = _list(entry, name, 3, "[id, row, column]")
            release = 0
        else:
            form = "[id, step, [row, column, …]]"
            number, release, places = _list(entry, name, 3, form)
            if not isinstance(places, list) or not places or len(places) % 2:
                raise InputError(f"{name} must be {form}, not {entry!r:.40}")
        pairs = zip(places[::2], places[1::2], strict=True)
        task = Task(_whole(release, name), [_cell(*pair, name, grid) for pair in pairs])
        if tasks.setdefault(_whole(number, name), task) is not task:
            raise InputError(f"{name}: there is another task {number}")
    return tasks


def _events_2023(data: dict[str, Any], robots: int) -> list[Event]:
    events = []
    form = '[task, step, "assigned" or "finished"]'
    for robot, own in enumerate(_for_each_robot(data, "events", robots)):
        for k, entry in enumerate(_list(own, f"events[{robot}]")):
            name = f"events[{robot}][{k}]"
            task, step, word = _list(entry, name, 3, form)
            word = str(word).strip().lower()
            if word not in ("assigned", "finished"):
                raise InputError(f"{name} must be {form}, not {entry!r:.40}")
            errands = int(word == "finished")
            events.append(Event(_whole(step, name), robot, _whole(task, name), errands))
    return events


def _events_2024(data: dict[str, Any], robots: int) -> list[Event]:
    events = []
    for k, entry in enumerate(_list(data["events"], "events")):
        name = f"events[{k}]"
        values = _list(entry, name, 4, "[step, robot, task, errands done]")
        event = Event(*(_whole(value, name) for value in values))
        if event.robot >= robots:
            raise InputError(f"{name}: there is no robot {event.robot}; the last is {robots - 1}")
        events.append(event)
    return events


def _schedule(text: Any, robot: int) -> Array:
    entry = r"([0-9]{1,9}):(-1|[0-9]{1,9})"
    packed = "".join(text.split()) if isinstance(text, str) else "?"
    if re.sub(entry, "", packed).strip(",;"):
        raise InputError(f'actualSchedule[{robot}] must be such as "1:0,9:4", not {text!r:.40}')
    schedule = np.array(re.findall(entry, packed), np.int64).reshape(-1, 2)
    return schedule[np.argsort(schedule[:, 0], kind="stable")]
