"""The plans that MAPF solvers such as LaCAM write: a line of (x, y) for each step."""

import re
from pathlib import Path
from typing import Any

import numpy as np

from designer import InputError
from designer.toolkit import Array
from gridroute_env.files.formats import refuse_binary
from gridroute_env.files.movingai import read_map
from gridroute_env.files.text import PathName, beside, located, read_lines
from gridroute_env.grids.grid import Grid
from gridroute_env.grids.limits import check_agents

_FORM = "a plan has key=value lines, and then one line a step, such as 0:(x,y),(x,y),"
_NUMBER = r"\s*([-+]?\d{1,9})(?:\.0*)?\s*"
_CELL = re.compile(rf"\({_NUMBER},{_NUMBER}(?:,[\s\w+-]*)?\)", re.ASCII)
Line = tuple[int, str]


def read_solution(path: PathName, grid: Grid | None) -> tuple[Grid, Array, Array]:
    """The map, (steps + 1, p, 2) cells and (p, 2) goals. By default the plan names its map."""
    with located(path):
        refuse_binary(path, _FORM)
        header, steps = _sorted_out(read_lines(path))
        if grid is None:
            named = beside(path, Path(header.get("map_file", (0, ""))[1].replace("\\", "/")).name)
            if not named.is_file():
                raise InputError("a solver's plan needs its map; give it with --map FILE.map")
            grid = read_map(named)
        first = _cells(steps[0], grid, None, "starts")
        check_agents(len(first))
        number, said = header.get("agents", (0, str(len(first))))
        if said != str(len(first)):
            raise InputError(f"line {number}: agents={said:.20}, but the steps have {len(first)}")
        if "starts" in header:
            differs = (_cells(header["starts"], grid, len(first), "starts") != first).any(axis=1)
            if differs.any():
                agent, line = differs.argmax(), header["starts"][0]
                raise InputError(
                    f"line {steps[0][0]}: agent {agent} is not at its start of line {line}"
                )
        positions = np.array([first, *(_cells(line, grid, len(first)) for line in steps[1:])])
        goals = _cells(header["goals"], grid, len(first), "ends") if "goals" in header else None
    return grid, positions, positions[-1] if goals is None else goals


def _sorted_out(lines: list[Line]) -> tuple[dict[str, Line], list[Line]]:
    header, steps, start = dict[str, Line](), list[Line](), 0
    for number, text in ((number, text.strip()) for number, text in lines):
        if step := re.match(r"(\d{1,9})\s*:", text, re.ASCII):
            start = start if steps else min(int(step[1]), 1)  # Some writers count from 1.
            if int(step[1]) != start + len(steps):
                raise InputError(
                    f"line {number}: this is step {step[1]}, where {start + len(steps)} is due"
                )
            steps.append((number, text[step.end() :]))
        elif pair := re.fullmatch(r"([^=]+?)\s*=\s*(.*)", text):
            header[pair[1].lower()] = number, pair[2]
        elif text and not text.startswith("#"):
            raise InputError(f"line {number}: {text[:40]!r} is not understood; {_FORM}")
    if not steps:
        unsolved = header.get("solved", (0, ""))[1] == "0"
        raise InputError(f"it has no steps; {'the solver found no plan' if unsolved else _FORM}")
    return header, steps


def _cells(line: Line, grid: Grid, agents: int | None, free: str = "") -> Array:
    """(p, 2) rows and columns. With `free`, a verb for the error, they must not be walls."""
    number, text = line
    pairs = np.array(_CELL.findall(text), np.int64).reshape(-1, 2)
    if (rest := _CELL.sub("", text).strip(", \t")) or not len(pairs):
        raise InputError(f"line {number}: {rest[:30]!r} is no cell; each is (x,y) in whole numbers")
    if agents not in (None, len(pairs)):
        raise InputError(
            f"line {number}: it has {len(pairs)} agents, and the first step has {agents}"
        )
    cells, (height, width) = pairs[:, ::-1], grid.shape
    outside: Any = ((cells < 0) | (cells >= grid.shape)).any(axis=1)
    for agent in np.flatnonzero(outside | (bool(free) & (grid.node(cells) < 0))).tolist():
        where = "at (x, y) = ({}, {})".format(*pairs[agent])
        problem = f"{free} in a wall {where}"
        if outside[agent]:
            problem = f"is {where}, outside the map of width {width} and height {height}"
        raise InputError(f"line {number}: agent {agent} {problem}; is this the plan's map?")
    return cells
