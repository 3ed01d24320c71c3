"""One way in for every kind of scenario."""

import os
from dataclasses import replace
from pathlib import Path

from designer import InputError
from gridroute_env.files.costs import read_costs
from gridroute_env.files.movingai import read_map, read_scen
from gridroute_env.files.scenario_file import read_scenario
from gridroute_env.files.text import PathName, located
from gridroute_env.world.builtin import BUILT_IN
from gridroute_env.world.generators import random_scenario
from gridroute_env.world.scenario import Scenario
from gridroute_env.world.settings import one_of

Source = PathName | Scenario


def load_scenario(
    source: Source,
    *,
    scen: PathName | None = None,
    agents: int | None = None,
    seed: int = 0,
    costs: PathName | None = None,
) -> Scenario:
    """A built-in scenario, or one from a .toml, a .map or a .scen file.

    Args:
        source: the name or the path. A `Scenario` is passed through.
        scen: for a .map, the .scen file with the agents.
        agents: for a .scen, how many of its agents to take. For a .map alone or a built-in
            generated map, how many to place at random, from `seed`.
        seed: see `agents`.
        costs: a prices.csv, an .npz or a .mat file with the scenario's own costs.
    """
    if not isinstance(source, Scenario | str | os.PathLike):
        raise InputError(f"scenario must be a name, a path or a Scenario, not {source!r}")
    kind = "" if isinstance(source, Scenario) else Path(source).suffix.lower()
    if scen is not None and kind != ".map":
        raise InputError(f"scen goes with a .map file, and {source} is none")
    if kind == ".npz":
        raise InputError(f"{source} is no scenario; use load_design, or `gridroute show`")
    if isinstance(source, Scenario):
        scenario = source
    elif kind == ".scen":
        scenario, agents = read_scen(source, None, agents), None
    elif kind == ".map":
        scenario, agents = _from_map(Path(source), scen, agents, seed), None
    elif source in BUILT_IN or not (kind or os.path.isfile(source) or os.sep in str(source)):
        scenario = BUILT_IN[one_of(source, "scenario", BUILT_IN)]()
        if agents is not None and not (any(scenario.routes) or scenario.own_costs):
            placed, agents = random_scenario(scenario.grid, agents, seed), None
            scenario = replace(scenario, starts=placed.starts, goals=placed.goals, routes=())
    else:
        scenario = read_scenario(source)
    if agents is not None:
        raise InputError(f"{source} has its own agents, so their number cannot be given")
    return scenario if costs is None else replace(scenario, own_costs=read_costs(costs, scenario))


def _from_map(path: Path, scen: PathName | None, agents: int | None, seed: int) -> Scenario:
    grid = read_map(path)
    if scen is not None:
        return read_scen(scen, grid, agents)
    with located(path):
        if agents is None:
            raise InputError(
                "a map has no agents; give their number (--agents) or a .scen (--scen)"
            )
        return random_scenario(grid, agents, seed, path.stem)
