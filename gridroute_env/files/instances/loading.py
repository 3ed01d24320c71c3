"""One way in for every kind of scenario."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from designer import Costs, InputError
from designer.toolkit import checked, count, one_of, suggests_keywords
from gridroute_env.files.costs.cost_files import with_costs
from gridroute_env.files.floors.floor import read_drawing
from gridroute_env.files.floors.ggo import floor_of
from gridroute_env.files.floors.options import Options, options_of
from gridroute_env.files.instances.movingai import read_letters, read_scen
from gridroute_env.files.instances.multi_robot import read_instance
from gridroute_env.files.instances.pogema import pogema_scenario
from gridroute_env.files.instances.robot_runners import problem_of
from gridroute_env.files.instances.scenario_file import read_scenario
from gridroute_env.files.text.formats import drawing_kind, is_archive, plan_advice, scenario_kind
from gridroute_env.files.text.json_file import read_json
from gridroute_env.files.text.reading import PathName, located, split_member
from gridroute_env.files.text.warning import warning_once
from gridroute_env.grids.grid import Grid, free_cells
from gridroute_env.grids.limits import MAX_AGENTS
from gridroute_env.scenarios.builtin import BUILT_IN
from gridroute_env.scenarios.fleet import Fleet
from gridroute_env.scenarios.generators import (
    as_fleet,
    fleet_scenario,
    random_scenario,
    with_dispatcher,
    with_random_agents,
    with_turning,
)
from gridroute_env.scenarios.scenario import Scenario
from gridroute_env.scenarios.survey import Survey

Source = PathName | Scenario


@suggests_keywords
@warning_once()
def load_scenario(
    source: Source,
    *,
    scen: PathName | None = None,
    agents: int | None = None,
    seed: int = 0,
    costs: PathName | Costs | None = None,
    fleet: int | None = None,
    turning: bool | None = None,
    cell_size: float | None = None,
    crop: Sequence[int] | None = None,
    legend: Mapping[Any, str] | None = None,
    dispatch: Any = None,
    league: bool = False,
) -> Scenario:
    """A built-in scenario, or one from a .toml, .map, .scen, .json or YAML file, or a drawing.

    >>> scenario = load_scenario("maze", fleet=30)
    >>> scenario.grid.shape, scenario.num_agents
    ((23, 23), 30)

    Args:
        source: the name or the path; `maps.yaml:NAME` is one map of a POGEMA collection. A
            `Scenario` is passed through.
        scen: for a .map, the .scen file with the agents.
        agents: for a .scen, how many of its agents to take. For a .map alone, a built-in
            generated map or a `Scenario`, how many to place at random, from `seed`. For a source
            that is a fleet, its size.
        seed: see `agents`.
        costs: a prices.csv, an .npz, a .mat, a GGO .json or a WPPL .w file with the scenario's
            own costs, or a `Costs`.
        fleet: the number of robots with endless tasks, in place of the source's agents.
        turning: whether a fleet's robots turn; by default as the source says.
        cell_size, crop, legend: for a drawing, as in `load_floor`.
        dispatch: for released tasks, "match", "nearest", a function of a `Backlog`, or
            "module:name"; by default as the source says.
        league: play a problem of the League of Robot Runners by all the rules of its year.
    """
    if not isinstance(source, Scenario | str | os.PathLike):
        raise InputError(f"scenario must be a name, a path or a Scenario, not {source!r}")
    options = options_of(cell_size, crop, legend)
    kind = ""
    if not (isinstance(source, Scenario) or source in BUILT_IN):
        if os.path.isdir(source) or is_archive(source):
            raise InputError(
                f"{source} is no scenario; if it holds a design, use load_design(…).scenario, "
                "`gridroute simulate` or `gridroute show`"
            )
        kind = scenario_kind(source)
    if scen is not None and kind != ".map":
        raise InputError(f"scen goes with a .map file, and {source} is none")
    if kind not in (".map", ".toml"):
        options.refuse()
    if fleet is not None:
        fleet = count(fleet, "fleet", least=1)
        if agents is not None:
            raise InputError("give either agents, for one trip each, or fleet, not both")
    if isinstance(source, Scenario):
        scenario = source
    elif kind == ".scen":
        scenario = _from_scen(source, None, agents, fleet, seed)
        agents = None
    elif kind == ".yaml":
        scenario = _from_instance(Path(source), agents, fleet, seed)
        agents = None
    elif kind == ".map":
        scenario = _from_map(Path(source), scen, agents, fleet, seed, options)
        agents = None
    elif kind == ".json":
        scenario = _from_json(Path(source), fleet, seed, bool(league))
    elif source in BUILT_IN or not (kind or os.path.isfile(source) or os.sep in str(source)):
        scenario = BUILT_IN[one_of(source, "scenario", BUILT_IN)]()
        if agents is not None and not (scenario.own_costs or scenario.fleet):
            scenario = with_random_agents(scenario, agents, seed)
            agents = None
    else:
        scenario = read_scenario(source, fleet, seed, options)
    if league and not (scenario.fleet and scenario.fleet.league):
        raise InputError(
            "league is for the .json file of a League of Robot Runners problem, and "
            f"{scenario.name} is none, or was loaded without it"
        )
    if agents is not None and scenario.fleet:
        others: dict[str, Any] = options._asdict() | {"dispatch": dispatch, "league": league}
        return load_scenario(
            source, seed=seed, costs=costs, fleet=agents, turning=turning, **others
        )
    if agents is not None and isinstance(source, Scenario):
        if agents != scenario.num_agents:
            scenario = with_random_agents(scenario, agents, seed)
    elif agents is not None:
        raise InputError(f"{source} has its own agents, so their number cannot be given")
    if fleet is not None and not (scenario.fleet and scenario.num_agents == fleet):
        with located(scenario.name if isinstance(source, Scenario) else source):
            plain = scenario if costs is None else replace(scenario, own_costs=None)
            scenario = as_fleet(plain, fleet, seed)
    scenario = with_dispatcher(with_turning(scenario, turning), dispatch)
    if isinstance(costs, str | os.PathLike):
        return with_costs(scenario, costs, seed)
    return scenario if costs is None else replace(scenario, own_costs=checked(scenario.game, costs))


def _from_json(path: Path, fleet: int | None, seed: int, league: bool) -> Scenario:
    with located(path):
        data = read_json(path)
        if "actualpaths" in data or "actionmodel" in data:
            raise InputError(plan_advice(path))
        if "layout" not in data:
            if {"mapfile", "agentfile", "taskfile"}.isdisjoint(data):
                raise InputError(
                    "it has neither the layout of a GGO file nor the mapFile of a League of Robot "
                    "Runners problem, which are the JSON formats that gridroute reads"
                )
            return problem_of(data, path, fleet, seed, league)
        _, grid, robots, costs = floor_of(data)
        if fleet is None:
            fleet = int(np.clip(len(grid.mainland) // 4, 1, MAX_AGENTS))
            note = (
                "The file gives no size of fleet, so it fills a quarter of the cells; see --fleet."
            )
            robots = replace(robots, note=note)
        return replace(fleet_scenario(grid, robots, fleet, seed, path.stem), own_costs=costs)


def _from_scen(
    path: PathName, grid: Grid | None, agents: int | None, fleet: int | None, seed: int
) -> Scenario:
    return _as_asked(read_scen(path, grid, fleet or agents), path, fleet, seed)


def _from_instance(path: Path, agents: int | None, fleet: int | None, seed: int) -> Scenario:
    trips = read_instance(path, agents)
    if trips is None or (fleet or 0) > trips.num_agents:
        return _from_map(path, None, agents, fleet, seed, Options())
    return _as_asked(trips, path, fleet, seed)


def _as_asked(trips: Scenario, path: PathName, fleet: int | None, seed: int) -> Scenario:
    """`trips`, or a fleet that begins at their starts."""
    if fleet is None:
        return trips
    with located(path):
        return fleet_scenario(trips.grid, Fleet(), fleet, seed, trips.name, trips.starts)


def _from_map(
    path: Path,
    scen: PathName | None,
    agents: int | None,
    fleet: int | None,
    seed: int,
    options: Options,
) -> Scenario:
    note = ""
    survey = Survey()
    if drawing_kind(path):
        # With no agents it is refused below, and a caller may then try again.
        floor = read_drawing(path, options, quiet=scen is None and not (agents or fleet))
        letters = np.where(floor.grid.free, ".", "#")
        survey = floor.survey
        if floor.marks:
            note = "A goal is any free cell. To make stops of the marks, use a scenario file."
    else:
        options.refuse()
        letters = read_letters(path)
    grid = Grid(free_cells(letters))
    if scen is not None:
        return replace(_from_scen(scen, grid, agents, fleet, seed), survey=survey)
    file, member = split_member(path)
    name = member or Path(file).stem
    with located(path):
        if theirs := pogema_scenario(letters, agents, fleet, seed, name):
            return theirs
        if fleet is not None:
            return replace(fleet_scenario(grid, Fleet(note=note), fleet, seed, name), survey=survey)
        if agents is None:
            raise InputError(
                "a map has no agents; give their number (--agents), a .scen (--scen), or the "
                "size of a fleet (--fleet)"
            )
        return replace(random_scenario(grid, agents, seed, name), survey=survey)
