"""A saved episode. docs/files.md describes the format."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from designer import Costs, InputError
from designer.toolkit import Array, finite, frozen, indices
from gridroute_env.files.archives.packed_costs import pack_costs, unpack_costs
from gridroute_env.files.archives.packing import pack_scenario, unpack_scenario
from gridroute_env.files.archives.stored import read_stored, write_stored
from gridroute_env.files.text.reading import PathName
from gridroute_env.pictures.scenes.changing import Announcements, LivePrices
from gridroute_env.scenarios.scenario import Scenario

# Version 2 added all that follows `costs`, and 3 the power of congestion, released tasks
# and incidents.
FORMAT, VERSION = "gridroute-rollout", 3
# Each array of steps: its name in the file, its type, and the bound on its values.
_STEPS = {
    "positions": ("positions", int, None),
    "goals": ("goal_history", int, None),
    "hotspots": ("hotspots", int, None),
    "headings": ("headings", np.int8, 4),
    "blocked": ("blocked", np.int8, 5),
    "held": ("held", bool, 2),
    "arrived": ("arrived", bool, 2),
    "working": ("working", bool, 2),
    "diverted": ("diverted", bool, 2),
    "idle": ("idle", bool, 2),
}
# The columns of each array whose rows begin with two steps and a cell.
_SPANS = {"backlog": 4, "incidents": 5}


@dataclass(frozen=True, eq=False, repr=False)
class StoredRollout:
    """The data of a `Rollout`, which is what its file holds."""

    scenario: Scenario
    positions: Array
    returns: Array
    metrics: dict[str, float]
    goals: Array | None = None
    held: Array | None = None
    blocked: Array | None = None
    costs: Costs | None = None
    headings: Array | None = None
    arrived: Array | None = None
    working: Array | None = None
    diverted: Array | None = None
    hotspots: Array | None = None
    policy: str | None = None
    live_prices: LivePrices | None = None
    announced: Announcements | None = None
    idle: Array | None = None
    backlog: Array | None = None
    incidents: Array | None = None

    def save(self, path: PathName) -> None:
        """Write the .npz file that `load_rollout` and `gridroute show` read."""
        about, arrays = pack_scenario(self.scenario)
        about["metrics"] = {key: np.asarray(value).tolist() for key, value in self.metrics.items()}
        about["policy"] = self.policy
        for field, (name, _, bound) in _STEPS.items():
            if (array := getattr(self, field)) is not None:
                arrays[name] = array.astype(np.int8 if bound else np.int32)
        for name in _SPANS:
            if (array := getattr(self, name)) is not None:
                arrays[name] = array.astype(np.int32)
        if self.live_prices:
            arrays |= {"live_steps": self.live_prices.steps, "live_prices": self.live_prices.prices}
        if self.announced:
            arrays |= {f"announced_{name}": part for name, part in self.announced._asdict().items()}
        arrays |= {"returns": self.returns, **(pack_costs(self.costs) if self.costs else {})}
        write_stored(path, FORMAT, VERSION, about, arrays)

    @classmethod
    def read(cls, path: PathName) -> Self:
        """Internal: the episode in a file."""
        return read_stored(path, FORMAT, VERSION, cls._unpacked)

    @classmethod
    def _unpacked(cls, arrays: dict[str, Array], about: dict[str, Any]) -> Self:
        scenario = unpack_scenario(about, arrays)
        policy = about.get("policy")
        return cls(
            scenario=scenario,
            returns=finite(arrays["returns"], "returns"),
            metrics=dict(about["metrics"]),
            costs=unpack_costs(arrays, "", scenario.game) if "b" in arrays else None,
            policy=None if policy is None else str(policy),
            live_prices=_live_prices(arrays, scenario) if "live_prices" in arrays else None,
            announced=_announced(arrays, scenario) if "announced_moves" in arrays else None,
            **{name: _spans(arrays, name, scenario) for name in _SPANS if name in arrays},
            **{field: _steps(arrays, field, scenario) for field in _STEPS},
        )


def _spans(arrays: dict[str, Array], name: str, scenario: Scenario) -> Any:
    spans = indices(arrays[name] + 1, name) - 1  # A closed cell has -1 in place of a robot.
    if spans.shape[1:] != (_SPANS[name],) or (scenario.grid.node(spans[:, 2:4]) < 0).any():
        raise InputError(f"it is damaged: {name} does not fit the map")
    return frozen(spans)


def _live_prices(arrays: dict[str, Array], scenario: Scenario) -> LivePrices:
    steps = indices(arrays["live_steps"], "live_steps")
    prices = finite(arrays["live_prices"], "live_prices")
    in_order = steps.ndim == 1 and steps.size and (np.diff(steps) > 0).all()
    if not in_order or prices.shape != (len(steps), scenario.grid.num_links):
        raise InputError("it is damaged: live_prices does not fit the map and the steps")
    return LivePrices(steps, frozen(arrays["live_prices"]))


def _announced(arrays: dict[str, Array], scenario: Scenario) -> Announcements:
    names = (f"announced_{name}" for name in Announcements._fields)
    steps, agents, lengths, moves = (indices(arrays[name], name) for name in names)
    fits = (
        steps.shape == agents.shape == lengths.shape == (steps.size,)
        and moves.shape == (lengths.sum(),)
        and (steps < len(arrays["positions"])).all()
        and (agents < scenario.num_agents).all()
        and ((moves >= 1) & (moves <= 4)).all()
    )
    if not fits:
        raise InputError("it is damaged: the announced routes do not fit the agents and the steps")
    return Announcements(steps, agents, lengths, frozen(moves.astype(np.uint8)))


def _steps(arrays: dict[str, Array], field: str, scenario: Scenario) -> Any:
    name, kind, bound = _STEPS[field]
    steps = len(arrays["positions"]) - 1
    agents = scenario.num_agents
    if name not in arrays:
        return None
    shape: tuple[int, ...] = (steps, agents) if bound else (steps + 1, agents, 2)
    if field == "headings":
        shape = steps + 1, agents
    if field == "hotspots" and scenario.fleet and (moving := scenario.fleet.hotspots):
        shape = steps // moving.every + 1, moving.count, 2
    values = indices(arrays[name], name)
    if (
        values.shape != shape
        or not (values < bound if bound else scenario.grid.node(values) >= 0).all()
    ):
        raise InputError(f"it is damaged: {name} does not fit the map and the agents")
    return frozen(values.astype(kind))
