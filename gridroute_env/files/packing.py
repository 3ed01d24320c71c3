"""A scenario as plain data and named arrays, for the archives that hold one."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from designer.toolkit import Array, indices
from gridroute_env.files.costs import pack_costs, unpack_costs
from gridroute_env.grids.grid import Grid
from gridroute_env.scenarios.fleet import Fleet
from gridroute_env.scenarios.scenario import Scenario
from gridroute_env.scenarios.settings import DesignSettings

_SCENARIO_FIELDS = ("name", "base", "congestion", "head_on", "routes")
_FLEET_FIELDS = ("delay", "fixed_starts", "note")


def pack_scenario(scenario: Scenario) -> tuple[dict[str, Any], dict[str, Array]]:
    """What goes into JSON, and the arrays."""
    about = {key: getattr(scenario, key) for key in _SCENARIO_FIELDS}
    about["scenario_settings"] = scenario.settings.given()
    arrays = {"free": scenario.grid.free, "starts": scenario.starts, "goals": scenario.goals}
    if scenario.own_costs:
        arrays |= pack_costs(scenario.own_costs, "own_")
    if fleet := scenario.fleet:
        about["fleet"] = {key: getattr(fleet, key) for key in _FLEET_FIELDS}
        arrays["fleet_forbidden"] = fleet.forbidden
        for name, groups in (("stops", fleet.stops), ("tasks", fleet.tasks)):
            arrays[f"fleet_{name}"] = np.vstack([np.zeros((0, 2), np.int64), *groups])
            arrays[f"fleet_{name}_sizes"] = np.array([len(group) for group in groups], np.int64)
    return about, arrays


def unpack_scenario(about: Mapping[str, Any], arrays: Mapping[str, Array]) -> Scenario:
    """The inverse of `pack_scenario`."""
    fleet = None
    if "fleet" in about:
        fields = {key: about["fleet"][key] for key in _FLEET_FIELDS}
        for name in ("stops", "tasks"):
            ends = np.cumsum(indices(arrays[f"fleet_{name}_sizes"], f"the sizes of {name}"))
            fields[name] = np.split(arrays[f"fleet_{name}"], ends)[:-1]
        fleet = Fleet(forbidden=arrays["fleet_forbidden"], **fields)
    scenario = Scenario(
        Grid(arrays["free"]),
        arrays["starts"],
        arrays["goals"],
        settings=DesignSettings(**about["scenario_settings"]),
        fleet=fleet,
        **{key: about[key] for key in _SCENARIO_FIELDS},
    )
    if "own_b" in arrays:
        return replace(scenario, own_costs=unpack_costs(arrays, "own_", scenario.game))
    return scenario
