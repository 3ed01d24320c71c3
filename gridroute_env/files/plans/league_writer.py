"""A run of robots that turn as an output of the League of Robot Runners."""

import json
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from designer.toolkit import Array
from gridroute_env.files.plans.league_errors import errors_of
from gridroute_env.files.plans.league_output import ACTIONS, HEADINGS
from gridroute_env.files.text.reading import PathName, located
from gridroute_env.scenarios.scenario import Scenario


class TurningRun(NamedTuple):
    """Fields of a `Rollout`: (steps + 1, p, 2) twice, (steps + 1, p), and (steps, p) thrice."""

    positions: Array
    goals: Array
    headings: Array
    arrived: Array
    working: Array | None
    blocked: Array
    scenario: Scenario


class PoolRun(NamedTuple):
    """(steps, p) each robot's task in each step or -1, and each task's release and cells."""

    schedule: Array
    releases: Array
    errands: list[Array]


def write_league(path: PathName, run: TurningRun, pool: PoolRun | None = None) -> None:
    """In the form of 2024 if tasks came from a `pool`, and else of 2023, with each goal as a task.

    The events are the engine's own, so that a replay can test them. The errors are those that the
    League would record in each step, from where the robots stand. The actual paths stay those of
    our run, in which an error stops all robots only under the League's rules.
    """
    steps, robots = run.arrived.shape
    starts = zip(run.positions[0].tolist(), run.headings[0].tolist(), strict=True)
    paths = list(_paths(run, asked=False))
    errors = errors_of(run.scenario, run.positions, run.blocked)
    fields = {
        "actionModel": "MAPF_T",
        "teamSize": robots,
        "start": [[*cell, HEADINGS[heading]] for cell, heading in starts],
        "makespan": steps,
        "actualPaths": paths,
        "plannerPaths": list(_paths(run, asked=True)) if errors else paths,
        "plannerTimes": [],  # Our planners are bounded by work, and no clock is read.
        "errors": errors,
        **(_fields_2024(run, pool, len(errors)) if pool else _fields_2023(run, len(errors))),
    }
    with located(path), open(path, "w", encoding="ascii") as file:
        for k, (key, value) in enumerate(fields.items()):
            file.write(f'{"," if k else "{"}\n"{key}": ')
            file.write(json.dumps(value, separators=(",", ":")))
        file.write("\n}\n")


def _paths(run: TurningRun, asked: bool) -> Iterator[str]:
    """What each robot did, or what it was `asked` to. Only a step forward can be blocked."""
    letters = np.array(list(ACTIONS), "S1")
    by_turn = np.array([ACTIONS.index(letter) for letter in "WRWC"])  # No step has a half turn.
    for robot in range(run.positions.shape[1]):
        actions = by_turn[np.diff(run.headings[:, robot]) % 4]
        actions[np.diff(run.positions[:, robot], axis=0).any(axis=1)] = ACTIONS.index("F")
        if asked:
            actions[run.blocked[:, robot] > 0] = ACTIONS.index("F")
        yield ",".join(letters[actions].tobytes().decode())


def _fields_2024(run: TurningRun, pool: PoolRun, errors: int) -> dict[str, Any]:
    schedules = []
    for tasks in pool.schedule.T:
        changes = np.flatnonzero(np.diff(tasks, prepend=-2))
        schedules.append(",".join(f"{step + 1}:{tasks[step]}" for step in changes))
    done = [0] * len(pool.errands)
    events = []
    for step, robot in np.argwhere(run.arrived).tolist():
        task = int(pool.schedule[step, robot])
        done[task] += 1
        events.append([step + 1, robot, task, done[task]])
    return {
        "version": "2024 LoRR",
        "numTaskFinished": sum(
            k == len(cells) for k, cells in zip(done, pool.errands, strict=True)
        ),
        "numPlannerErrors": errors,
        "numScheduleErrors": 0,
        "numEntryTimeouts": 0,
        "scheduleErrors": [],
        "actualSchedule": schedules,
        "plannerSchedule": schedules,
        "events": events,
        "tasks": [
            [number, int(pool.releases[number]), cells.ravel().tolist()]
            for number, cells in enumerate(pool.errands)
        ],
    }


def _fields_2023(run: TurningRun, errors: int) -> dict[str, Any]:
    """As in the League, tasks are numbered in the order in which they are given out."""
    steps, robots = run.arrived.shape
    given = []  # The step of each task's assignment, its robot, and its finishing step or 0.
    for robot in range(robots):
        finishes = np.flatnonzero(run.arrived[:, robot]) + 1
        begins = np.append(0, finishes)
        if run.working is not None:  # A robot that dwells gets its next task when it may leave.
            free = np.append(np.flatnonzero(~run.working[:, robot]), steps)
            begins = free[np.searchsorted(free, begins)]
        ends = [*finishes.tolist(), 0]
        given += [(begin, robot, end) for begin, end in zip(begins.tolist(), ends, strict=True)]
    events: list[list[Any]] = [[] for _ in range(robots)]
    tasks = []
    for number, (begin, robot, end) in enumerate(sorted(given)):
        tasks.append([number, *run.goals[begin, robot].tolist()])
        events[robot].append([number, begin, "assigned"])
        if end:
            events[robot].append([number, end, "finished"])
    return {
        "AllValid": "No" if errors else "Yes",
        "numTaskFinished": int(run.arrived.sum()),
        "sumOfCost": steps * robots,
        "events": events,
        "tasks": tasks,
    }
