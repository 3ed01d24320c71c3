"""A saved episode. docs/files.md describes the format."""

from typing import Any, NamedTuple

import numpy as np

from designer import Costs, InputError
from designer.toolkit import Array, finite, frozen, indices
from gridroute_env.files.costs import pack_costs, unpack_costs
from gridroute_env.files.packing import pack_scenario, unpack_scenario
from gridroute_env.files.stored import read_stored, write_stored
from gridroute_env.files.text import PathName
from gridroute_env.scenarios.scenario import Scenario

FORMAT, VERSION = "gridroute-rollout", 1


class StoredRollout(NamedTuple):
    """What the file holds: the fields of a `Rollout`, in their order."""

    scenario: Scenario
    positions: Array
    returns: Array
    metrics: dict[str, float]
    goals: Array | None
    held: Array | None
    blocked: Array | None
    costs: Costs | None


def write_rollout(played: StoredRollout, path: PathName) -> None:
    """Write `played` atomically."""
    about, arrays = pack_scenario(played.scenario)
    metrics = played.metrics.items()
    about["metrics"] = {key: np.asarray(value).tolist() for key, value in metrics}
    steps = {"positions": played.positions, "goal_history": played.goals}
    steps |= {"held": played.held, "blocked": played.blocked}
    arrays |= {name: array.astype(np.int32) for name, array in steps.items() if array is not None}
    arrays |= {"returns": played.returns, **(pack_costs(played.costs) if played.costs else {})}
    write_stored(path, FORMAT, VERSION, about, arrays)


def read_rollout(path: PathName) -> StoredRollout:
    """The episode in a file. It never runs code."""
    return read_stored(path, FORMAT, VERSION, _rollout)


def _rollout(arrays: dict[str, Array], about: dict[str, Any]) -> StoredRollout:
    scenario = unpack_scenario(about, arrays)
    steps, agents = len(arrays["positions"]) - 1, scenario.num_agents

    def part(name: str, kind: type) -> Any:
        if name not in arrays:
            return None
        values, cells = indices(arrays[name], name), kind is int
        fits = values.shape == ((steps + 1, agents, 2) if cells else (steps, agents))
        if not (fits and ((scenario.grid.node(values) >= 0) if cells else values < 5).all()):
            raise InputError(f"it is damaged: {name} does not fit the map and the agents")
        return frozen(values.astype(kind))

    return StoredRollout(
        scenario,
        part("positions", int),
        finite(arrays["returns"], "returns"),
        dict(about["metrics"]),
        part("goal_history", int),
        part("held", bool),
        part("blocked", np.int8),
        unpack_costs(arrays, "", scenario.game) if "b" in arrays else None,
    )
