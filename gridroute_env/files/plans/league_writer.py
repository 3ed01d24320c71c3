"""A run of robots that turn as an output of the League of Robot Runners, in the form of 2023."""

import json
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from designer.toolkit import Array
from gridroute_env.files.plans.league_output import ACTIONS, HEADINGS
from gridroute_env.files.text.reading import PathName, located


class TurningRun(NamedTuple):
    """Fields of a `Rollout`: (steps + 1, p, 2) twice, (steps + 1, p), and (steps, p) twice."""

    positions: Array
    goals: Array
    headings: Array
    arrived: Array
    working: Array | None


def write_league(path: PathName, run: TurningRun) -> None:
    """Each goal is a task. The events are the engine's own, so that a replay can test them."""
    steps, robots = run.arrived.shape
    starts = zip(run.positions[0].tolist(), run.headings[0].tolist(), strict=True)
    paths = list(_paths(run))
    events, tasks = _events_and_tasks(run)
    fields = {
        "actionModel": "MAPF_T",
        "AllValid": "Yes",
        "teamSize": robots,
        "start": [[*cell, HEADINGS[heading]] for cell, heading in starts],
        "numTaskFinished": int(run.arrived.sum()),
        "sumOfCost": steps * robots,
        "makespan": steps,
        "actualPaths": paths,
        "plannerPaths": paths,
        "plannerTimes": [],  # Our planners are bounded by work, and no clock is read.
        "errors": [],
        "events": events,
        "tasks": tasks,
    }
    with located(path), open(path, "w", encoding="ascii") as file:
        for k, (key, value) in enumerate(fields.items()):
            file.write(f'{"," if k else "{"}\n"{key}": ')
            file.write(json.dumps(value, separators=(",", ":")))
        file.write("\n}\n")


def _paths(run: TurningRun) -> Iterator[str]:
    letters = np.array(list(ACTIONS), "S1")
    by_turn = np.array([ACTIONS.index(letter) for letter in "WRWC"])  # No step has a half turn.
    for robot in range(run.positions.shape[1]):
        actions = by_turn[np.diff(run.headings[:, robot]) % 4]
        actions[np.diff(run.positions[:, robot], axis=0).any(axis=1)] = ACTIONS.index("F")
        yield ",".join(letters[actions].tobytes().decode())


def _events_and_tasks(run: TurningRun) -> tuple[list[list[Any]], list[list[int]]]:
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
    return events, tasks
