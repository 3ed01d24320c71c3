"""The YAML instances and schedules of libMultiRobotPlanning and its relatives. They use (x, y)."""

import re
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from designer import InputError
from designer.toolkit import Array, count
from gridroute_env.files.text.reading import PathName, located, on_line
from gridroute_env.files.text.yaml_file import YamlList, YamlMap, read_yaml
from gridroute_env.grids.grid import Cell, Grid
from gridroute_env.grids.limits import check_agents, check_cells, check_memory
from gridroute_env.scenarios.scenario import AgentError, Scenario


class Trips(NamedTuple):
    """Each agent's name and line, and (p, 2) rows and columns. p may be 0."""

    names: list[str]
    lines: list[int]
    starts: Array
    goals: Array


def free_cells_of(root: YamlMap) -> Array:
    """(height, width) the free cells of an instance."""
    floor = _part(root, "map", YamlMap, "have dimensions and obstacles") if "map" in root else root
    size = _part(floor, "dimensions", YamlList, "be [width, height]")
    with on_line(floor.lines["dimensions"]):
        width, height = _pair(size, "dimensions")
        if min(width, height) < 1:
            raise InputError(f"dimensions must be at least 1, not {size}")
        check_cells(height, width)
    for holder in (root, floor):
        for key, line in holder.lines.items():
            if key == "dynamic_obstacles" and holder[key]:
                raise InputError(f"line {line}: dynamic_obstacles are not modelled")
            if key.lower().startswith("obst") and (key != "obstacles" or holder is not floor):
                raise InputError(f"line {line}: the walls must be `obstacles`, beside `dimensions`")
    free = np.ones((height, width), bool)
    if floor.get("obstacles") is not None:
        walls = _part(floor, "obstacles", YamlList, "be a list of [x, y]")
        for line, wall in zip(walls.lines, walls, strict=True):
            with on_line(line):
                free[_cell(wall, "the obstacle", free.shape)] = False
    return free


def trips_of(root: YamlMap, grid: Grid) -> Trips:
    """The agents of an instance."""
    agents = YamlList()
    if root.get("agents") is not None:
        agents = _part(root, "agents", YamlList, "be a list")
    cells = np.empty((2, len(agents), 2), np.int64)
    names = []
    for k, (line, agent) in enumerate(zip(agents.lines, agents, strict=True)):
        if not isinstance(agent, YamlMap):
            raise InputError(f"line {line}: an agent needs a start and a goal, each [x, y]")
        names.append(str(agent.get("name", k)))
        for side, key in enumerate(("start", "goal")):
            with on_line(agent.lines.get(key, line)):
                cells[side, k] = _cell(_end(agent, key, k), f"agent {k}'s {key}", grid.shape)
    return Trips(names, agents.lines, cells[0], cells[1])


def _end(agent: YamlMap, key: str, index: int) -> Any:
    if key in agent:
        return agent[key]
    choices = agent.get("potentialGoals") if key == "goal" else None
    if isinstance(choices, list) and len(choices) == 1:
        return choices[0]
    if choices is not None:
        raise InputError(
            f"agent {index} has potentialGoals; goals are not assigned here, so give it one goal"
        )
    raise InputError(f"agent {index} has no {key}")


def read_instance(path: PathName, agents: int | None = None) -> Scenario | None:
    """The first `agents` trips of an instance, or `None` if it is a map alone."""
    with located(path):
        root = read_yaml(path)
        grid = Grid(free_cells_of(root))
        trips = trips_of(root, grid)
        if not trips.names:
            return None
        wanted = len(trips.names) if agents is None else count(agents, "agents", least=1)
        if wanted > len(trips.names):
            raise InputError(f"{wanted} agents were asked for, but it has only {len(trips.names)}")
        try:
            return Scenario(grid, trips.starts[:wanted], trips.goals[:wanted], name=Path(path).stem)
        except AgentError as error:
            raise InputError(f"line {trips.lines[error.agent]}: {error} (cells are y, x)") from None


def schedule_of(root: YamlMap, grid: Grid) -> tuple[list[str], Array]:
    """The agents' names, and (steps + 1, p, 2) cells. At a time left out, an agent waits."""
    if not root.get("schedule"):
        raise InputError("its schedule is empty: the solver found no plan")
    schedule = _part(root, "schedule", YamlMap, "give a list of x, y and t for each agent")
    check_agents(len(schedule))
    visits = [_visits(schedule, name, grid) for name in schedule]
    steps = max(int(own[-1, 0]) for own in visits)
    check_memory(100.0 * steps * len(visits), f"a plan of {steps:,} steps")
    positions = np.empty((steps + 1, len(visits), 2), np.int64)
    for agent, own in enumerate(visits):
        latest = np.searchsorted(own[:, 0], np.arange(steps + 1), "right") - 1
        positions[:, agent] = own[latest, 1:]
    return list(schedule), positions


def _visits(schedule: YamlMap, name: str, grid: Grid) -> Array:
    """(k, 3) the time, the row and the column of each of an agent's entries."""
    entries = schedule[name]
    if not isinstance(entries, YamlList) or not entries:
        raise InputError(f"line {schedule.lines[name]}: {name:.40} has no list of x, y and t")
    visits: list[tuple[int, int, int]] = []
    for line, entry in zip(entries.lines, entries, strict=True):
        with on_line(line):
            if not isinstance(entry, YamlMap) or not entry.keys() >= {"x", "y", "t"}:
                raise InputError(f"each entry of {name:.40} needs x, y and t")
            time = _whole(entry["t"], "t")
            cell = _cell([entry["x"], entry["y"]], name[:40], grid.shape)
            if visits and time <= visits[-1][0]:
                raise InputError(f"t is {time} after {visits[-1][0]}; an agent's times must rise")
            if not visits and time != 0:
                raise InputError(f"{name:.40} begins at t = {time}; every agent must begin at 0")
            if not visits and not grid.free[cell]:
                raise InputError(f"{name:.40} starts in a wall; is this the plan's map?")
        visits.append((time, *cell))
    return np.array(visits)


def _part(holder: YamlMap, key: str, kind: type, duty: str) -> Any:
    if key not in holder:
        raise InputError(f"{key} is missing; it must {duty}")
    if not isinstance(holder[key], kind):
        raise InputError(f"line {holder.lines[key]}: {key} must {duty}")
    return holder[key]


def _whole(value: Any, name: str) -> int:
    if isinstance(value, str) and re.fullmatch(r"-?[0-9]{1,9}", value):
        return int(value)
    if type(value) not in (int, float) or not abs(value) < 2**31 or value % 1:
        raise InputError(f"{name} must be in whole numbers, not {value!r:.40}")
    return int(value)


def _pair(value: Any, name: str) -> tuple[int, int]:
    if not isinstance(value, list) or len(value) != 2:
        raise InputError(f"{name} must be two numbers in [ ], not {value!r:.40}")
    return _whole(value[0], name), _whole(value[1], name)


def _cell(value: Any, name: str, shape: tuple[int, ...]) -> Cell:
    x, y = _pair(value, name)
    height, width = shape
    if not (0 <= x < width and 0 <= y < height):
        raise InputError(
            f"{name} at (x, y) = ({x}, {y}) is outside the map of width {width} and height {height}"
        )
    return y, x
