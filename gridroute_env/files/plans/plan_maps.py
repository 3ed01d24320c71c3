"""What a plan is judged against: a map, and the trips or the tasks that come with it."""

import os
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from designer import InputError
from gridroute_env.files.archives import rollout_file
from gridroute_env.files.archives.design_file import StoredDesign
from gridroute_env.files.archives.stored import format_of
from gridroute_env.files.floors.ggo import floor_of
from gridroute_env.files.instances.loading import load_scenario
from gridroute_env.files.instances.movingai import read_map, read_scen
from gridroute_env.files.instances.multi_robot import Trips, free_cells_of, trips_of
from gridroute_env.files.instances.robot_runners import Problem, read_problem
from gridroute_env.files.text.formats import is_archive, scenario_kind
from gridroute_env.files.text.json_file import read_json
from gridroute_env.files.text.reading import PathName, located
from gridroute_env.files.text.yaml_file import read_yaml
from gridroute_env.grids.grid import Grid
from gridroute_env.scenarios.builtin import BUILT_IN
from gridroute_env.scenarios.scenario import Scenario

MapSource = PathName | Grid | Scenario


class Instance(NamedTuple):
    """A map, and what else its source gives.

    Attributes:
        all_trips: false for a .scen, of which a plan may serve the first few.
        map_file: the file of a bare map, which the League would read by its own rule.
        has_errands: whether it is a fleet's scenario with tasks of several errands.
    """

    grid: Grid
    trips: Trips | None = None
    all_trips: bool = True
    problem: Problem | None = None
    map_file: PathName | None = None
    has_errands: bool = False


def instance_of(source: MapSource, scen: PathName | None = None) -> Instance:
    """The instance in anything that has a map. `scen` is a .scen file with the trips."""
    instance = _opened(source)
    if scen is None:
        return instance
    return _of_scenario(read_scen(scen, instance.grid))._replace(all_trips=False)


def _opened(source: MapSource) -> Instance:
    if isinstance(source, Grid):
        return Instance(source)
    if not isinstance(source, Scenario | str | os.PathLike):
        raise InputError(f"map must be a path, a Grid or a Scenario, not {source!r:.40}")
    if isinstance(source, Scenario) or (source in BUILT_IN and not os.path.isfile(source)):
        return _of_scenario(load_scenario(source))
    if os.path.isdir(source) or is_archive(source):
        return _of_scenario(_stored(Path(source)))._replace(trips=None)
    kind = ".map"
    with suppress(InputError):  # Reading it as a map then says what is wrong.
        kind = scenario_kind(source)
    if kind == ".scen":
        return _of_scenario(read_scen(source))._replace(all_trips=False)
    if kind == ".toml":
        return _of_scenario(load_scenario(source))
    if kind == ".yaml":
        with located(source):
            root = read_yaml(source)
            grid = Grid(free_cells_of(root))
            trips = trips_of(root, grid)
        return Instance(grid, trips if trips.names else None)
    if kind == ".json":
        return _of_json(source)
    return Instance(read_map(source), map_file=source)


def _of_scenario(scenario: Scenario) -> Instance:
    if scenario.fleet:
        errands = any(len(task) > 1 for task in scenario.fleet.tasks)
        return Instance(scenario.grid, has_errands=errands)
    return Instance(scenario.grid, Trips([], [], scenario.starts, scenario.goals))


def _of_json(path: PathName) -> Instance:
    with located(path):
        data = read_json(path)
        if "layout" in data:
            return Instance(floor_of(data).grid)
        if "mapfile" not in data:
            raise InputError("it has no map: neither GGO's layout nor a League problem's mapFile")
        problem = read_problem(data, path)
    return Instance(problem.grid, problem=problem)


def _stored(path: Path) -> Scenario:
    if path.is_dir():
        path /= "design.npz" if (path / "design.npz").exists() else "rollout.npz"
    if format_of(path) == rollout_file.FORMAT:
        return rollout_file.StoredRollout.read(path).scenario
    return StoredDesign.read(path).scenario
