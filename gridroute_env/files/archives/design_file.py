"""design.npz: a scenario with its designed costs. docs/files.md describes the format."""

from dataclasses import asdict
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from designer import Costs, InputError
from designer.toolkit import Array, count, finite
from gridroute_env.files.archives.packed_costs import pack_costs, unpack_costs
from gridroute_env.files.archives.packing import pack_scenario, unpack_scenario
from gridroute_env.files.archives.stored import read_stored, write_stored
from gridroute_env.files.text.reading import PathName
from gridroute_env.scenarios.live import Live
from gridroute_env.scenarios.scenario import Scenario
from gridroute_env.scenarios.settings import DesignSettings
from gridroute_env.scenarios.timeline import Timeline

# Each version only adds to the last: 2 a fleet and waits; 3 turning, dwell, uneven demand
# and live prices.
FORMAT, VERSION = "gridroute-design", 3


class StoredDesign(NamedTuple):
    """What the file holds: the fields of a `Design`, in their order."""

    scenario: Scenario
    costs: Costs
    settings: DesignSettings | None
    seed: int
    history: tuple[float, ...]
    converged: bool
    message: str
    timeline: Timeline
    live: Live | None
    fixed_costs: Costs | None


def write_design(design: StoredDesign, path: PathName) -> None:
    """Write `design` atomically."""
    scenario = design.scenario
    about, arrays = pack_scenario(scenario)
    about |= {
        "settings": design.settings.given() if design.settings else None,
        "changes_costs": design.settings is not None or design.costs is not scenario.costs,
        "seed": design.seed,
        "converged": bool(design.converged),
        "message": design.message,
    }
    arrays |= {
        "history": np.array(design.history, dtype=float),
        **pack_costs(design.costs),
        **design.timeline.packed(),
    }
    if design.live is not None:
        about["live"] = asdict(design.live)
    if design.fixed_costs is not None:
        arrays |= pack_costs(design.fixed_costs, "fixed_")
    write_stored(path, FORMAT, VERSION, about, arrays)


def read_design(path: PathName) -> StoredDesign:
    """The design in a design.npz file, or in the folder that holds one. It never runs code."""
    if Path(path).is_dir():
        folder, path = path, Path(path, "design.npz")
        if not path.exists() and Path(folder, "rollout.npz").exists():
            raise InputError(
                f"{folder} holds a run (rollout.npz) but no design.npz; "
                "give one that the command `design` wrote"
            )
    return read_stored(path, FORMAT, VERSION, _design)


def _design(arrays: dict[str, Array], about: dict[str, Any]) -> StoredDesign:
    scenario = unpack_scenario(about, arrays)
    return StoredDesign(
        scenario,
        unpack_costs(arrays, "", scenario.game) if about["changes_costs"] else scenario.costs,
        None if about["settings"] is None else DesignSettings(**about["settings"]),
        count(about["seed"], "seed"),
        tuple(finite(arrays["history"], "history").ravel().tolist()),
        bool(about["converged"]),
        str(about["message"]),
        Timeline.unpacked(arrays, scenario),
        Live(**about["live"]) if "live" in about else None,
        unpack_costs(arrays, "fixed_", scenario.game) if "fixed_b" in arrays else None,
    )
