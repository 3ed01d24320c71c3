"""The plans that MAPF solvers write as text: a line for each step, or a line for each agent."""

import re
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from designer import InputError
from designer.toolkit import Array
from gridroute_env.files.instances.movingai import read_map
from gridroute_env.files.plans.plan_record import Record, Solution, TaskLog, rows_of
from gridroute_env.files.text.reading import Line, PathName, beside, read_lines
from gridroute_env.grids.grid import Grid
from gridroute_env.grids.limits import check_agents, check_memory

FORMS = (
    "a plan has one line a step, such as 0:(x,y),(x,y), or one line an agent, such as "
    "Agent 0: (row,column)->(row,column), or is a YAML schedule or a League of Robot Runners output"
)
NO_MAP = "a solver's plan needs its map; give it with --map FILE"
_NUMBER = r"\s*([-+]?\d{1,9})(?:\.0*)?\s*"
_CELL = re.compile(rf"\({_NUMBER},{_NUMBER}(?:,[\s\w+-]*)?\)", re.ASCII)
_TARGET = re.compile(r"->\s*(\([^()]*\))\s*(?::\s*-?\d+)?", re.ASCII)
_PATH = re.compile(r"agent[\s_]*(\d{1,9})\s*:", re.ASCII | re.IGNORECASE)
_STEP = re.compile(r"(\d{1,9})\s*:", re.ASCII)
_TASK = re.compile(
    rf"\d+\s*:{_NUMBER}->{_NUMBER},\s*appear\s*={_NUMBER},\s*finished\s*={_NUMBER},?",
    re.ASCII | re.IGNORECASE,
)


class _Parts(NamedTuple):
    """A file's lines by kind. A task is its pickup, its delivery, its first step and its last."""

    header: dict[str, Line]
    steps: list[Line]
    paths: list[Line]
    tasks: list[list[int]]


def read_solution(path: PathName, grid: Grid | None) -> Solution:
    """The plan in a text file. Without `grid`, the map that it names must lie beside it."""
    parts = _sorted_out(read_lines(path))
    if grid is None:
        name = parts.header.get("map_file", (0, ""))[1].replace("\\", "/")
        named = beside(path, Path(name).name)
        if not named.is_file():
            raise InputError(NO_MAP)
        grid = read_map(named)
    record = Record(xy=not parts.paths)
    positions = _by_agent(parts.paths, grid) if parts.paths else _by_step(parts.steps, grid)
    _check_header(parts, positions[0], grid, record.xy)
    if parts.steps and "->" in parts.steps[0][1]:
        return Solution(grid, positions, _pickup_and_delivery(parts, positions, grid))
    if "goals" not in parts.header:
        return Solution(grid, positions, record)
    goals = _cells(parts.header["goals"], grid, positions.shape[1], "ends", record.xy)
    return Solution(grid, positions, record, goals)


def _sorted_out(lines: list[Line]) -> _Parts:
    parts = _Parts({}, [], [], [])
    first_number = 0
    for number, text in ((number, text.strip()) for number, text in lines):
        if task := _TASK.fullmatch(text):
            parts.tasks.append([int(value) for value in task.groups()])
        elif label := _STEP.match(text) or _PATH.match(text):
            kind, listed = ("step", parts.steps) if label.re is _STEP else ("agent", parts.paths)
            if not listed:
                first_number = min(int(label[1]), 1)  # Some writers count from 1.
            due = first_number + len(listed)
            if int(label[1]) != due:
                raise InputError(f"line {number}: this is {kind} {label[1]}, where {due} is due")
            listed.append((number, text[label.end() :]))
            if parts.steps and parts.paths:
                raise InputError(f"line {number}: lines of steps and lines of agents are mixed")
        elif pair := re.fullmatch(r"([^=]*[^=\s])\s*=(.*)", text):
            parts.header[pair[1].lower()] = number, pair[2].strip()
        elif text and not text.startswith("#"):
            raise InputError(f"line {number}: {text[:40]!r} is not understood; {FORMS}")
    if not (parts.steps or parts.paths):
        unsolved = parts.header.get("solved", (0, ""))[1] == "0"
        raise InputError(f"it has no steps; {'the solver found no plan' if unsolved else FORMS}")
    return parts


def _check_header(parts: _Parts, starts: Array, grid: Grid, xy: bool) -> None:
    number, said = parts.header.get("agents", (0, str(len(starts))))
    if not re.fullmatch(rf"0*{len(starts)}(\.0*)?", said):
        raise InputError(f"line {number}: agents={said:.20}, but the steps have {len(starts)}")
    if "starts" in parts.header:
        listed = _cells(parts.header["starts"], grid, len(starts), "starts", xy)
        for agent in np.flatnonzero((listed != starts).any(axis=1)).tolist():
            line = parts.paths[agent][0] if parts.paths else parts.steps[0][0]
            raise InputError(
                f"line {line}: agent {agent} is not at its start of line "
                f"{parts.header['starts'][0]}"
            )


def _by_step(steps: list[Line], grid: Grid) -> Array:
    """LaCAM's form. In a pickup-and-delivery plan each cell is followed by its agent's target."""
    steps = [(number, _TARGET.sub("", text)) for number, text in steps]
    first = _cells(steps[0], grid, None, "starts")
    check_agents(len(first))
    return np.array([first, *(_cells(line, grid, len(first)) for line in steps[1:])])


def _by_agent(lines: list[Line], grid: Grid) -> Array:
    """The form of EECBS and MAPF-LNS2. An agent whose path has ended stays in its last cell."""
    check_agents(len(lines))
    paths = [_path(line, agent, grid) for agent, line in enumerate(lines)]
    length = max(map(len, paths))
    check_memory(100.0 * length * len(paths), f"a plan of {length - 1:,} steps")
    padded = [np.pad(cells, ((0, length - len(cells)), (0, 0)), "edge") for cells in paths]
    return np.stack(padded, axis=1)


def _path(line: Line, agent: int, grid: Grid) -> Array:
    number, text = line
    if not text.strip():
        raise InputError(f"line {number}: agent {agent} has no path: the solver found none")
    if re.fullmatch(r"(\s*\d{1,9}\s*->)+(\s*\d{1,9})?\s*", text, re.ASCII):  # row × width + column
        places = np.array(re.findall(r"\d+", text), np.int64)
        cells = np.column_stack(np.divmod(places, grid.shape[1]))
    else:
        cells = _pairs((number, text.replace("->", ",")), xy=False)
    _check_places(number, cells[:1], [agent], grid, "starts", xy=False)
    _check_places(number, cells, [agent] * len(cells), grid, "", xy=False)
    return cells


def _cells(line: Line, grid: Grid, agents: int | None, free: str = "", xy: bool = True) -> Array:
    """(p, 2) rows and columns. With `free`, a verb for the error, they must not be walls."""
    cells = _pairs(line, xy)
    if agents not in (None, len(cells)):
        raise InputError(
            f"line {line[0]}: it has {len(cells)} agents, and the first step has {agents}"
        )
    _check_places(line[0], cells, range(len(cells)), grid, free, xy)
    return cells


def _pairs(line: Line, xy: bool) -> Array:
    number, text = line
    pairs = np.array(_CELL.findall(text), np.int64).reshape(-1, 2)
    if (rest := _CELL.sub("", text).strip(", \t")) or not len(pairs):
        form = "(x,y)" if xy else "(row,column)"
        raise InputError(
            f"line {number}: {rest[:30]!r} is no cell; each is {form} in whole numbers"
        )
    return pairs[:, ::-1] if xy else pairs


def _check_places(number: int, cells: Array, agents: Any, grid: Grid, free: str, xy: bool) -> None:
    height, width = grid.shape
    outside: Any = ((cells < 0) | (cells >= grid.shape)).any(axis=1)
    for k in np.flatnonzero(outside | (bool(free) & (grid.node(cells) < 0))).tolist():
        where = f"at {Record(xy).place(*cells[k])}"
        problem = f"{free} in a wall {where}"
        if outside[k]:
            problem = f"is {where}, outside the map of width {width} and height {height}"
        raise InputError(f"line {number}: agent {agents[k]} {problem}; is this the plan's map?")


def _pickup_and_delivery(parts: _Parts, positions: Array, grid: Grid) -> Record:
    """Where the agents are bound, and which of the listed tasks the moves bear out."""
    lines = [(number, ",".join(_TARGET.findall(text))) for number, text in parts.steps]
    for number, text in lines:
        if text.count("(") != positions.shape[1]:
            raise InputError(f"line {number}: each entry must be (x,y)->(goal x,goal y):task")
    targets = np.array([_cells(line, grid, positions.shape[1]) for line in lines])
    changes = np.argwhere(np.diff(targets, axis=0, prepend=-1).any(axis=2))
    legs = np.hstack([changes, targets[*changes.T]])
    if "task" not in parts.header and not parts.tasks:
        return Record(tasks=TaskLog(None, legs, rows_of([], 2)))

    places = positions @ (grid.shape[1], 1)
    claimed = [task for task in parts.tasks if task[3] >= 0]
    arrivals = []
    for pickup, delivery, appear, finish in claimed:
        if 0 <= appear <= finish < len(places):
            there = np.flatnonzero(places[finish] == delivery)
            carriers = there[(places[appear : finish + 1, there] == pickup).any(axis=0)]
            arrivals += [(finish, agent) for agent in carriers[:1]]
    notes = []
    if len(arrivals) < len(claimed):
        notes.append(
            f"Of the {len(claimed):,} tasks that the file lists as finished, the moves show "
            f"{len(arrivals):,}: an agent at the pickup, and then at the delivery at that step."
        )
    return Record(tasks=TaskLog(len(arrivals), legs, rows_of(arrivals, 2)), notes=notes)
