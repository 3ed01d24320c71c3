"""A plan's file in any format, set against its instance."""

import os
import re
from pathlib import Path

import numpy as np

from designer import InputError
from gridroute_env.files.instances.multi_robot import schedule_of
from gridroute_env.files.instances.robot_runners import read_terrain
from gridroute_env.files.plans.league_output import LEAGUE_FILE, output_of
from gridroute_env.files.plans.plan_maps import Instance, instance_of
from gridroute_env.files.plans.plan_record import Fault, Record, Solution
from gridroute_env.files.plans.solutions import FORMS, NO_MAP, read_solution
from gridroute_env.files.text.formats import is_yaml, refuse_binary
from gridroute_env.files.text.json_file import read_json
from gridroute_env.files.text.reading import located, read_text
from gridroute_env.files.text.signatures import kind_of
from gridroute_env.files.text.yaml_file import read_yaml
from gridroute_env.runs.league_replay import replay

_NO_PLAN = (
    "this is a map or a scenario, not a plan; `gridroute design`, `solve` and `simulate` take it, "
    "and so does --map"
)
_SCENARIO = re.compile(
    r"\A\s*(type\s+octile|version\s+1|[.#@]+\n)|^\s*\[(\[agents\]|fleet)\]", re.M
)


def read_plan(path: Path, instance: Instance | None) -> Solution:
    """The plan in a file, whose format is known by its content."""
    with located(path):
        if kind_of(path) == ".npz":
            raise InputError(
                "a design or an episode is no solver's plan; `gridroute show` plays it"
            )
        if path.is_dir():
            raise InputError(
                f"this folder has no {LEAGUE_FILE}, which `gridroute simulate --turning` writes; "
                "name the plan's file"
            )
        refuse_binary(path, FORMS)
        # A pipe can be read only once, so it is taken for text unless its name says otherwise.
        start = read_text(path)[:4000] if os.path.isfile(path) else None
        if start is not None and not start.strip():
            raise InputError(f"it is empty; {FORMS}")
        suffix = kind_of(path)
        if suffix == ".json" or re.match(r'\s*\{\s*"', start or ""):
            return _league(path, instance)
        if is_yaml(path):
            solution = _schedule(path, instance)
        elif suffix == ".toml" or _SCENARIO.search(start or ""):
            raise InputError(_NO_PLAN)
        else:
            solution = read_solution(path, instance.grid if instance else None)
    return _against(solution, instance) if instance else solution


def _league(path: Path, instance: Instance | None) -> Solution:
    data = read_json(path)
    if "mapfile" in data or "layout" in data:
        raise InputError(_NO_PLAN)
    if {"actionmodel", "actualpaths", "numtaskfinished"}.isdisjoint(data):
        raise InputError(f"it has no actualPaths; {FORMS}")
    episode = path.with_name("rollout.npz")
    if instance is None and path.name == LEAGUE_FILE and episode.is_file():
        instance = instance_of(episode)
    if instance is None:
        raise InputError(f"{NO_MAP}, which may be its problem's .json")
    if instance.map_file is not None and os.path.isfile(instance.map_file):
        instance = instance._replace(grid=read_terrain(instance.map_file))
    return replay(output_of(data, instance.grid), instance)


def _schedule(path: Path, instance: Instance | None) -> Solution:
    root = read_yaml(path)
    if "schedule" not in root:
        raise InputError("it has no schedule" if "statistics" in root else _NO_PLAN)
    if instance is None and isinstance(root.get("map"), dict):
        instance = instance_of(path)
    if instance is None:
        raise InputError(f"{NO_MAP}, which may be its YAML instance")
    names, positions = schedule_of(root, instance.grid)
    return Solution(instance.grid, positions, Record(names=names))


def _against(solution: Solution, instance: Instance) -> Solution:
    """`solution` with the instance's goals, and with faults where it is for other trips."""
    trips = instance.trips
    record = solution.record
    if trips is None or record.tasks is not None:
        return solution
    agents = solution.positions.shape[1]
    faults = []
    if agents > len(trips.starts) or (instance.all_trips and agents < len(trips.starts)):
        text = f"the plan has {agents:,} agents, and the instance has {len(trips.starts):,}"
        faults.append(Fault(None, text))
    index_of = {name: k for k, name in enumerate(trips.names)}
    if record.names and index_of.keys() >= set(record.names):
        order = np.array([index_of[name] for name in record.names])
    else:
        order = np.arange(min(agents, len(trips.starts)))
    starts = trips.starts[order]
    misplaced = (solution.positions[0, : len(order)] != starts).any(axis=1)
    for agent in np.flatnonzero(misplaced).tolist():
        text = f"agent {record.name(agent)} is not at its start, {record.place(*starts[agent])}"
        faults.append(Fault(0, text, agent))
    goals = solution.positions[-1].copy()
    goals[: len(order)] = trips.goals[order]
    return solution._replace(goals=goals, record=record._replace(mismatches=faults))
