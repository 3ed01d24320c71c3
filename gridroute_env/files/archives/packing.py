"""A scenario as plain data and named arrays, for the archives that hold one."""

from collections.abc import Mapping
from dataclasses import asdict, replace
from typing import Any

import numpy as np

from designer.toolkit import Array, indices
from gridroute_env.files.archives.packed_costs import pack_costs, unpack_costs
from gridroute_env.grids.grid import Grid
from gridroute_env.scenarios.fleet import Fleet
from gridroute_env.scenarios.incidents import Incident
from gridroute_env.scenarios.scenario import Scenario
from gridroute_env.scenarios.settings import DesignSettings
from gridroute_env.scenarios.survey import Survey
from gridroute_env.scenarios.units import Units

_SCENARIO_FIELDS = ("name", "base", "congestion", "head_on", "routes")
_FLEET_FIELDS = ("delay", "fixed_starts", "note")
# Earlier formats lack these, which then take their defaults.
_LATER_FIELDS = (
    "dwell",
    "turning",
    "stop_names",
    "release",
    "dispatch",
    "pool",
    "by_clock",
    "league",
)
_FLEET_ARRAYS = ("forbidden", "orders", "start_cells", "times", "order_ids", "station_of")
_GROUPS = ("stops", "tasks", "stations")


def pack_scenario(scenario: Scenario) -> tuple[dict[str, Any], dict[str, Array]]:
    """What goes into JSON, and the arrays."""
    about = {key: getattr(scenario, key) for key in _SCENARIO_FIELDS}
    about["power"] = scenario.power
    about["units"] = scenario.units and asdict(scenario.units)
    about["survey"] = scenario.survey.given()
    about["incidents"] = [incident.given() for incident in scenario.incidents]
    about["scenario_settings"] = scenario.settings.given()
    arrays = {"free": scenario.grid.free, "starts": scenario.starts, "goals": scenario.goals}
    if scenario.own_costs:
        arrays |= pack_costs(scenario.own_costs, "own_")
    if fleet := scenario.fleet:
        about["fleet"] = {key: getattr(fleet, key) for key in _FLEET_FIELDS + _LATER_FIELDS}
        about["fleet"]["hotspots"] = fleet.hotspots and asdict(fleet.hotspots)
        arrays |= {f"fleet_{name}": getattr(fleet, name) for name in _FLEET_ARRAYS}
        if fleet.weights:
            arrays["fleet_weights"] = np.concatenate(fleet.weights)
        for name in _GROUPS:
            groups = getattr(fleet, name)
            arrays[f"fleet_{name}"] = np.vstack([np.zeros((0, 2), np.int64), *groups])
            arrays[f"fleet_{name}_sizes"] = np.array([len(group) for group in groups], np.int64)
    return about, arrays


def unpack_scenario(about: Mapping[str, Any], arrays: Mapping[str, Array]) -> Scenario:
    """The inverse of `pack_scenario`."""
    scenario = Scenario(
        Grid(arrays["free"]),
        arrays["starts"],
        arrays["goals"],
        settings=DesignSettings(**about["scenario_settings"]),
        fleet=_unpack_fleet(about["fleet"], arrays) if "fleet" in about else None,
        power=about.get("power", 1.0),  # Earlier formats lack it.
        units=Units(**about["units"]) if about.get("units") else None,
        incidents=[Incident(**given) for given in about.get("incidents", ())],
        survey=Survey(**about.get("survey", {})),
        **{key: about[key] for key in _SCENARIO_FIELDS},
    )
    if "own_b" in arrays:
        return replace(scenario, own_costs=unpack_costs(arrays, "own_", scenario.game))
    return scenario


def _unpack_fleet(about: Mapping[str, Any], arrays: Mapping[str, Array]) -> Fleet:
    def groups(name: str, sized_like: str) -> list[Array]:
        sizes = indices(arrays[f"fleet_{sized_like}_sizes"], f"the sizes of {sized_like}")
        return np.split(arrays[f"fleet_{name}"], np.cumsum(sizes))[:-1]

    fields = {key: about[key] for key in _FLEET_FIELDS}
    fields |= {key: about[key] for key in (*_LATER_FIELDS, "hotspots") if key in about}
    fields |= {name: arrays[f"fleet_{name}"] for name in _FLEET_ARRAYS if f"fleet_{name}" in arrays}
    fields |= {name: groups(name, name) for name in _GROUPS if f"fleet_{name}" in arrays}
    if "fleet_weights" in arrays:
        fields["weights"] = groups("weights", "stops")
    return Fleet(**fields)
