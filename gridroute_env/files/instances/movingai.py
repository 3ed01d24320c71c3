"""The .map and .scen files of the Moving AI benchmark. Only they use (x, y)."""

import re
from pathlib import Path

import numpy as np

from designer import InputError
from designer.toolkit import Array, count, one_of
from gridroute_env.files.floors.floor import read_drawing
from gridroute_env.files.floors.options import options_of
from gridroute_env.files.instances.multi_robot import free_cells_of
from gridroute_env.files.instances.pogema import rows_of, warn_if_ambiguous
from gridroute_env.files.text.formats import (
    SAMPLE,
    drawing_kind,
    is_yaml,
    plan_advice,
    refuse_other_formats,
)
from gridroute_env.files.text.reading import (
    Line,
    PathName,
    beside,
    located,
    read_lines,
    read_text,
    split_member,
    to_index,
    to_number,
)
from gridroute_env.files.text.yaml_file import read_yaml
from gridroute_env.grids.grid import Grid, free_cells, parse_letters
from gridroute_env.grids.limits import check_agents, check_cells
from gridroute_env.scenarios.scenario import AgentError, Scenario

_HEADER = ("type", "height", "width", "map")
_FIELDS = ("map width", "map height", "start x", "start y", "goal x", "goal y")


def read_map(path: PathName, cell_size: float | None = None) -> Grid:
    """A .map file, rows with no header, which may be POGEMA's, or a drawing of a floor."""
    options = options_of(cell_size)
    if drawing_kind(path):
        return read_drawing(path, options).grid
    options.refuse()
    return Grid(free_cells(read_letters(path)))


def read_letters(path: PathName, marks: str = "") -> Array:
    """(height, width) the letters of a .map file or a YAML map, which may hold `marks` too."""
    file, name = split_member(path)
    with located(file):
        if name is not None or is_yaml(file):
            return _yaml_letters(file, name, marks)
        lines = [(line, text.strip()) for line, text in read_lines(file) if text.strip()]
        refuse_other_formats([text for _, text in lines[:SAMPLE]], file)
        rows, claimed = _split_header(lines)
        if len(rows) < len(lines):
            return _as_claimed(parse_letters(rows, marks, pogema=False), claimed)
        letters = parse_letters(rows, marks)
        warn_if_ambiguous(letters, file)
        return letters


def _yaml_letters(file: PathName, name: str | None, marks: str) -> Array:
    if not is_yaml(file) and read_text(file).strip():
        raise InputError(f"it is no POGEMA collection, so it has no map {name!r}")
    root = read_yaml(file)
    if "schedule" in root:
        raise InputError(plan_advice(file))
    if "dimensions" in root or isinstance(root.get("map"), dict):
        if name is not None:
            raise InputError(f"it is one instance, and no collection with a map {name!r}")
        return np.where(free_cells_of(root), ".", "#")
    lines = [(line, text.strip()) for line, text in rows_of(root, name, file) if text.strip()]
    rows, claimed = _split_header(lines)
    return _as_claimed(parse_letters(rows, marks, pogema=len(rows) == len(lines)), claimed)


def _split_header(lines: list[Line]) -> tuple[list[Line], dict[str, tuple[int, int]]]:
    """The lines after any header, and the line and the value of its height and its width."""
    claimed: dict[str, tuple[int, int]] = {}
    for k, (line, text) in enumerate(lines):
        key, *rest = re.split(r"[:=\s]+", text)
        if not re.fullmatch(r"[a-z]{3,}", key.lower()) or not (rest or key.lower() == "map"):
            return lines[k:], claimed
        with located(f"line {line}"):
            key = one_of(key, "header", _HEADER)
            if key in claimed:
                raise InputError(f"the header gives the {key} twice")
            if key in ("height", "width"):
                claimed[key] = line, to_index(" ".join(rest), key)
                if len(claimed) == 2:
                    check_cells(claimed["height"][1], claimed["width"][1])
        if key == "map":
            return lines[k + 1 :], claimed
    return [], claimed


def _as_claimed(letters: Array, claimed: dict[str, tuple[int, int]]) -> Array:
    sides = zip(("height", "width"), letters.shape, ("rows", "columns"), strict=True)
    for key, size, unit in sides:
        line, value = claimed.get(key, (0, size))
        if value != size:
            raise InputError(
                f"line {line}: the header says {key} {value}, but the map has {size} {unit}"
            )
    return letters


def read_scen(path: PathName, grid: Grid | None = None, agents: int | None = None) -> Scenario:
    """The first `agents` trips of a .scen file. Without `grid`, its map must lie beside it."""
    with located(path):
        rows = [(line, text.split()) for line, text in read_lines(path) if text.strip()]
        if rows and rows[0][1][0].lower() == "version":
            line, words = rows.pop(0)
            if not re.fullmatch(r"1([.,]0*)?", " ".join(words[1:])):
                raise InputError(f"line {line}: only version 1 is known, not {' '.join(words)!r}")
        wanted = len(rows) if agents is None else count(agents, "agents", least=1)
        if wanted > len(rows):
            raise InputError(f"{wanted} agents were asked for, but it has only {len(rows)}")
        check_agents(wanted)
        if not rows:
            raise InputError("it has no agents")
        trips = []
        for line, words in rows[:wanted]:
            with located(f"line {line}"):
                name, (width, height, x, y, goal_x, goal_y) = _fields(words)
                grid = grid or _map_beside(path, name)
                if (height, width) != grid.shape:
                    raise InputError(
                        f"this row is for a map of width {width} and height {height}, but the map "
                        f"has width {grid.shape[1]} and height {grid.shape[0]}"
                    )
                trips.append(((y, x), (goal_y, goal_x)))
        assert grid is not None
        starts, goals = np.array(trips, dtype=object).transpose(1, 0, 2)
        try:
            return Scenario(grid, starts, goals, name=Path(path).stem)
        except AgentError as error:
            raise InputError(f"line {rows[error.agent][0]}: {error} (cells are y, x)") from None


def _fields(words: list[str]) -> tuple[str, list[int]]:
    """The map's name, which may hold spaces, and the six whole numbers."""
    if len(words) < 9 or not re.search(r"[^-+0-9.,]", words[-8]):
        raise InputError(
            f"a row needs 9 fields (bucket, map, {', '.join(_FIELDS)}, length), not {len(words)}"
        )
    to_number(words[-1].replace(",", "."), "length")
    numbers = [to_index(*pair) for pair in zip(words[-7:-1], _FIELDS, strict=True)]
    return " ".join(words[1:-7]), numbers


def _map_beside(path: PathName, name: str) -> Grid:
    named = beside(path, name)
    for candidate in (beside(path, named.name), named):
        if candidate.is_file():
            return read_map(candidate)
    raise InputError(f"its map {named.name!r} is not beside it; name the map, and add --scen")
