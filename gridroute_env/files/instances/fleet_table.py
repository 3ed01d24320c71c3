"""The [fleet] table of a scenario file."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict, replace
from typing import Any

import numpy as np

from designer import InputError
from designer.toolkit import Array, choice, count, probability
from gridroute_env.files.floors.ggo import GgoFile
from gridroute_env.files.instances.log_columns import named_columns
from gridroute_env.files.instances.orders import load_log, load_orders, named_places
from gridroute_env.files.instances.pogema import zoned_fleet
from gridroute_env.files.instances.robot_runners import read_entries
from gridroute_env.files.text.reading import PathName, beside
from gridroute_env.grids.grid import Grid, marked
from gridroute_env.scenarios.fleet import Fleet, FleetError, all_forbidden, cell_list
from gridroute_env.scenarios.generators import fleet_scenario, with_room_to_start
from gridroute_env.scenarios.release import LOG, POOL, checked_release
from gridroute_env.scenarios.scenario import Scenario
from gridroute_env.scenarios.settings import whole

_AS_GIVEN = (
    *("weights", "dwell", "hotspots", "turning", "release", "dispatch", "pool", "league"),
    *("times", "by_clock", "order_ids", "stations", "station_of"),
)


def marks_in(table: dict[str, Any]) -> list[str]:
    """The marks that the table names as stops."""
    return [group.strip() for group in _groups(table) if isinstance(group, str)]


def _groups(table: dict[str, Any]) -> list[Any]:
    stops = table.get("stops", [])
    if not isinstance(stops, list | str):
        raise InputError(f'stops must be a list of groups, such as ["w", "e"], not {stops!r:.40}')
    return [stops] if isinstance(stops, str) else stops


@contextmanager
def _about(field: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise FleetError(str(error), field) from None


def fleet_of(
    table: dict[str, Any],
    path: PathName,
    grid: Grid,
    letters: Array,
    floor: GgoFile | None,
    name: str,
    seed: int,
) -> Scenario:
    """The fleet in `table`. A GGO `floor` or a POGEMA map brings its stops, if none are named."""
    with _about("stops"):
        stops = [_group(group, letters) for group in _groups(table)]
    with _about("tasks"):
        tasks = table.get("tasks", [])
        tasks = read_entries(beside(path, tasks), grid)[1] if isinstance(tasks, str) else tasks
    log = _log(table, path, grid)
    with _about("turning"):
        choice(table.get("turning", False), "turning", (False, True))
    with _about("delay"):
        delay = probability(table.get("delay", 0), "delay")
    starts = cell_list(table["starts"], "starts") if "starts" in table else None
    with _about("agents"):
        if "agents" not in table and starts is None:
            raise InputError("[fleet] needs agents, the number of its robots")
        size = table["agents"] if "agents" in table else len(table["starts"])
        agents = count(whole(size), "agents", least=1)
    if starts is not None and len(starts) < agents:
        raise FleetError(f"starts has {len(starts)} cells for {agents} robots", "starts")
    own = floor.fleet if floor else zoned_fleet(letters, grid)
    has_goals = stops or tasks or "orders" in table
    if "release" not in table:  # They are read only with it.
        table = {key: value for key, value in table.items() if key not in ("dispatch", "pool")}
    fleet = Fleet(
        stops=stops if has_goals else own.stops,
        stop_names=table.get("stop_names", _stop_names(table) if has_goals else own.stop_names),
        tasks=tasks,
        **{key: table[key] for key in _AS_GIVEN if key in table} | log,
        delay=delay,
        forbidden=table.get("forbidden", ()),
        start_cells=table.get("start_cells", own.start_cells),
        note=table.get("note", ""),
    )
    fleet = replace(fleet, forbidden=all_forbidden(own.forbidden, fleet.forbidden))
    if starts is None:
        fleet = with_room_to_start(fleet, agents)
    scenario = fleet_scenario(grid, fleet, agents, seed, name, starts)
    return replace(scenario, own_costs=floor.costs) if floor else scenario


def names_in(table: dict[str, Any], path: PathName, scenario: Scenario) -> dict[str, Any]:
    """The cells of each place in the `locations` of the table of a fleet's `scenario`."""
    if "locations" not in table:
        return {}
    locations, columns = beside(path, table["locations"]), table.get("columns")
    return named_places(locations, scenario.grid, scenario.layout.tasks.floor, columns)


def _stop_names(table: dict[str, Any]) -> list[str]:
    """For legends, if any group is given by its mark."""
    groups = _groups(table)
    names = [f"marked {group.strip()}" if isinstance(group, str) else "" for group in groups]
    return names if marks_in(table) else []


def _log(table: dict[str, Any], path: PathName, grid: Grid) -> dict[str, Any]:
    """The arguments of `Fleet` for the orders that the table lists, or the log that it names."""
    orders = table.get("orders", ())
    if not isinstance(orders, str):
        for key in ("locations", "columns", "day_first"):
            if key in table:
                raise FleetError(f"{key} goes with orders, the path of a log", key)
        if "orders" in table and orders == []:
            raise FleetError("orders is empty", "orders")
        return {"orders": orders}
    locations = beside(path, table["locations"]) if "locations" in table else None
    with _about("columns"):
        columns = named_columns(table.get("columns"))
    with _about("release"):
        release = checked_release(table.get("release"))
    with _about("orders"):
        files = beside(path, orders), grid, locations
        if release is None:
            return {"orders": load_orders(*files, columns=columns)}
        day_first = table.get("day_first")
        return load_log(*files, columns=columns, day_first=day_first, times=release == LOG)


def _group(group: Any, letters: Array) -> Any:
    if not isinstance(group, str):
        return group
    cells = np.argwhere(marked(letters, group.strip()))
    if not len(cells) and group.strip():  # P stands for P1, P2 and so on.
        cells = np.argwhere(marked(np.char.rstrip(letters, "0123456789-_"), group.strip()))
    if not len(cells):
        raise InputError(f"stops: the map has no cell with the mark {group!r}")
    return cells


def table_of(scenario: Scenario) -> dict[str, Any]:
    """The table for a scenario's fleet, with `None` for what it lacks."""
    fleet = scenario.fleet
    assert fleet is not None
    return {
        "agents": scenario.num_agents,
        "delay": fleet.delay,
        "note": fleet.note or None,
        "stops": [group.tolist() for group in fleet.stops] or None,
        "stop_names": fleet.stop_names or None,
        "tasks": [task.tolist() for task in fleet.tasks] or None,
        "orders": fleet.orders.tolist() or None,
        "weights": [group.tolist() for group in fleet.weights] or None,
        "dwell": fleet.dwell or None,
        "hotspots": fleet.hotspots and asdict(fleet.hotspots),
        "turning": fleet.turning or None,
        "starts": scenario.starts.tolist() if fleet.fixed_starts else None,
        "start_cells": fleet.start_cells.tolist() or None,
        "forbidden": fleet.forbidden.tolist() or None,
        "league": fleet.league,
        "release": fleet.release,
        "dispatch": fleet.release and fleet.dispatch,
        "pool": fleet.pool if fleet.release == POOL else None,
        "times": fleet.times.tolist() or None,
        "by_clock": fleet.by_clock or None,
        "order_ids": fleet.order_ids.tolist() or None,
        "stations": [group.tolist() for group in fleet.stations] or None,
        "station_of": fleet.station_of.tolist() or None,
    }
