"""Problems of the League of Robot Runners, 2023 to 2026: a map, starts and a list of tasks."""

import re
from contextlib import suppress
from pathlib import Path
from string import ascii_letters, digits, punctuation
from typing import Any, NamedTuple

import numpy as np

from designer import InputError
from designer.toolkit import Array, count
from gridroute_env.files.instances.movingai import read_letters, read_map
from gridroute_env.files.text.formats import drawing_kind, is_yaml
from gridroute_env.files.text.reading import (
    PathName,
    beside,
    located,
    read_lines,
    read_text,
    split_member,
    to_index,
)
from gridroute_env.files.text.warning import warn
from gridroute_env.grids.grid import WALLS, Cell, Grid
from gridroute_env.scenarios.fleet import NOT_TURNING, Fleet, FleetError
from gridroute_env.scenarios.generators import fleet_scenario
from gridroute_env.scenarios.release import POOL
from gridroute_env.scenarios.scenario import Scenario
from gridroute_env.scenarios.settings import whole


class Problem(NamedTuple):
    """(k, 2) `starts`, the errands of each task, and the file and the lines that each is from.

    Attributes:
        pooled: whether tasks are chosen from a pool, as from 2024 on.
        reveal: numTasksReveal, as the file at `path` gives it.
    """

    grid: Grid
    starts: Array
    tasks: list[Array]
    team: int
    round_robin: bool
    sources: dict[str, tuple[Path, list[int]]]
    pooled: bool
    reveal: Any
    path: PathName

    def errands(self, task: int) -> list[Cell]:
        """The cells of a task. The list of tasks wraps round."""
        return [(row, column) for row, column in self.tasks[task % len(self.tasks)].tolist()]

    def pool_size(self) -> int:
        """How many unfinished tasks the pool holds. The League multiplies in single precision."""
        with suppress(TypeError, ValueError, OverflowError):
            if 0 < (reveal := float(self.reveal)) < 1e9:
                return int(np.float32(reveal) * np.float32(self.team))
        raise InputError(
            f"numTasksReveal in {self.path} must be a number above 0, such as 1.5, not "
            f"{self.reveal!r:.40}"
        )


def read_terrain(path: PathName) -> Grid:
    """A map as the League reads it: only @ and T are walls.

    A drawing, or rows of # with no header, is no file of the League's, and is read as usual.
    """
    if drawing_kind(path) or split_member(path)[1] is not None or is_yaml(path):
        return read_map(path)
    text = read_text(path)
    if "#" in text and not text.lstrip().lower().startswith("type"):
        return read_map(path)
    letters = read_letters(path, marks=ascii_letters + digits + punctuation)
    free = ~np.isin(letters, ["@", "T"])
    # Every other reader takes these letters for walls, so their author probably does too.
    opened = letters[free & np.isin(letters, list(WALLS + WALLS.lower()))].tolist()
    if opened:
        warn(
            path,
            f"cells with {' or '.join(sorted(set(opened)))} are read as free, {len(opened):,} in "
            "all, since the League blocks only @ and T; write walls as @",
        )
    return Grid(free)


def read_problem(data: dict[str, Any], path: PathName) -> Problem:
    """The files that an object from `read_json` names."""
    files = {key: _named(data, key, path) for key in ("mapFile", "agentFile", "taskFile")}
    grid = read_terrain(files["mapFile"])
    start_lines, entries = read_entries(files["agentFile"], grid)
    task_lines, tasks = read_entries(files["taskFile"], grid)
    for line, entry in zip(start_lines, entries, strict=True):
        if len(entry) > 1:
            raise InputError(f"{files['agentFile']}, line {line}: a start is one cell")
    team = data.get("teamsize", len(entries))
    team = int(team) if isinstance(team, str) and team.strip().isdecimal() else whole(team)
    sources = {
        "starts": (files["agentFile"], start_lines),
        "tasks": (files["taskFile"], task_lines),
    }
    pooled = not _strategy(data) or bool(re.search(r"202[4-9]", str(data.get("version"))))
    round_robin = _strategy(data) == "roundrobin"
    reveal = data.get("numtasksreveal", 1)
    team = count(team, "teamSize", least=1)
    return Problem(
        grid, np.vstack(entries), tasks, team, round_robin, sources, pooled, reveal, path
    )


def _strategy(data: dict[str, Any]) -> str:
    return str(data.get("taskassignmentstrategy") or "").strip().lower()


def problem_of(
    data: dict[str, Any], path: PathName, agents: int | None, seed: int, league: bool
) -> Scenario:
    """The problem in an object from `read_json`, for its own team or for `agents` robots.

    With `league`, it has all the rules of its year.
    """
    problem = read_problem(data, path)
    if agents is None:
        agents = problem.team
        if agents > len(problem.starts):
            file = problem.sources["starts"][0]
            raise InputError(
                f"teamSize is {agents:,}, but {file} has {len(problem.starts):,} starts"
            )
    listed = count(agents, "the size of the fleet", least=1) <= len(problem.starts)
    if league:
        fleet = _league_fleet(data, problem, listed)
    else:
        fleet = Fleet(tasks=problem.tasks, note=_note(data, problem, listed))
    try:
        starts = problem.starts if listed else None
        return fleet_scenario(problem.grid, fleet, agents, seed, Path(path).stem, starts)
    except FleetError as error:
        if error.field not in problem.sources:
            raise
        file, lines = problem.sources[error.field]
        raise InputError(f"{file}, line {lines[error.index]}: {error}") from None


def _named(data: dict[str, Any], key: str, path: PathName) -> Path:
    name = data.get(key.lower())
    if not isinstance(name, str) or not name.strip():
        raise InputError(f"{key} must name a file, relative to this one")
    return beside(path, name)


def _league_fleet(data: dict[str, Any], problem: Problem, listed: bool) -> Fleet:
    if left_out := _beyond_the_league(data, problem, listed):
        raise InputError(
            f"--league plays the rules of 2023 and 2024, which do not cover {', '.join(left_out)}; "
            "without it, the problem runs under gridroute's own"
        )
    if not problem.pooled:
        return Fleet(tasks=problem.tasks, turning=True, league=2023)
    problem.pool_size()  # It names the file, if numTasksReveal is no number.
    pool = float(problem.reveal)
    return Fleet(tasks=problem.tasks, turning=True, league=2024, release=POOL, pool=pool)


def _note(data: dict[str, Any], problem: Problem, listed: bool) -> str:
    """The rules of this problem that we do not model. A fleet that turns drops the first part."""
    left_out = []
    reveal = problem.reveal
    if problem.pooled:
        left_out.append("the choice of tasks from a pool (robots take them in turn; see --league)")
    elif problem.round_robin and str(reveal).strip().removesuffix(".0") != "1":
        left_out.append(f"tasks revealed ahead (numTasksReveal is {reveal!s:.10})")
    if any(len(task) > 1 for task in problem.tasks):
        left_out.append("tasks that reveal several errands at once (each is a goal of its own)")
    left_out += _beyond_the_league(data, problem, listed)
    if not left_out:
        return NOT_TURNING
    return (
        f"{NOT_TURNING} Rules that are not modelled: {', '.join(left_out)}. Because of them, "
        "figures are not comparable with this problem's scores."
    )


def _beyond_the_league(data: dict[str, Any], problem: Problem, listed: bool) -> list[str]:
    """The rules of this problem that are not modelled even with `league`."""
    left_out = []
    if not (problem.pooled or problem.round_robin):
        left_out.append(
            f"the choice of tasks by {_strategy(data)!r:.30} (robots take them in turn)"
        )
    if "agentcounter" in data:
        left_out.append("continuous motion (agentCounter)")
    if "agentsize" in data:
        left_out.append("the size of a robot (agentSize)")
    if "delayconfig" in data:
        left_out.append("the competition's delays (delayConfig)")
    if not listed:
        left_out.append("the listed starts (there are too few)")
    return left_out


def read_entries(path: PathName, grid: Grid) -> tuple[list[int], list[Array]]:
    """The line and the (k, 2) cells of each entry of a file of agents or of tasks."""
    height, width = grid.shape
    with located(path):
        bare = [(line, text.partition("#")[0].strip(" \t,;")) for line, text in read_lines(path)]
        rows = [(line, re.split(r"[,;\s]+", text.strip('"'))) for line, text in bare if text]
        if len(rows) < 2:
            raise InputError("it needs a count, and then one entry a line")
        numbers: list[list[int]] = []
        for line, words in rows:
            try:
                numbers.append([to_index(w, "a cell" if numbers else "the count") for w in words])
                if len(numbers) > 1 and max(numbers[-1]) >= height * width:
                    raise InputError(
                        f"cell {max(numbers[-1])} is outside the map of {height} rows and "
                        f"{width} columns"
                    )
            except InputError as error:
                raise InputError(f"line {line}: {error}") from None
        if numbers[0] != [len(rows) - 1]:
            raise InputError(
                f"line {rows[0][0]}: the count is {' '.join(rows[0][1])[:40]}, but "
                f"{len(rows) - 1} entries follow"
            )
    cells = [np.array([divmod(cell, width) for cell in entry]) for entry in numbers[1:]]
    return [line for line, _ in rows[1:]], cells
