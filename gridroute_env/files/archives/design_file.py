"""design.npz: a scenario with its designed costs. docs/files.md describes the format."""

from __future__ import annotations

from dataclasses import asdict, dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any, Self

import numpy as np

from designer import Costs, InputError
from designer.toolkit import Array, assign, checked, count, finite, indices
from gridroute_env.files.archives.packed_costs import pack_costs, unpack_costs
from gridroute_env.files.archives.packing import pack_scenario, unpack_scenario
from gridroute_env.files.archives.stored import read_stored, write_stored
from gridroute_env.files.text.reading import PathName
from gridroute_env.scenarios.live import Live
from gridroute_env.scenarios.scenario import Scenario
from gridroute_env.scenarios.settings import DesignSettings
from gridroute_env.scenarios.timeline import Timeline

# Version 2 added a fleet and waits; 3 turning, dwell, uneven demand and live prices; and 4 the
# power of congestion, released tasks, units, one-way rules, and the prices and flows of iterates.
FORMAT, VERSION = "gridroute-design", 4


@dataclass(frozen=True, eq=False, repr=False)
class StoredDesign:
    """The data of a `Design`, which is what its file holds."""

    scenario: Scenario
    costs: Costs
    settings: DesignSettings | None = None
    seed: int = 0
    history: tuple[float, ...] = ()
    converged: bool = True
    message: str = "solved"
    _timeline: Timeline = field(default_factory=Timeline)
    live: Live | None = None
    fixed_costs: Costs | None = None
    rules: Array | None = None

    def __post_init__(self) -> None:
        if self.costs is not self.scenario.costs:
            assign(self, costs=checked(self.scenario.game, self.costs))

    @property
    def changes_costs(self) -> bool:
        """Internal: whether there is a before and an after."""
        designed = self.settings is not None or self.live is not None
        return designed or self.costs is not self.scenario.costs

    @cached_property
    def unruled(self) -> Scenario:
        """Internal: the scenario without the design's one-way rules."""
        fleet = self.scenario.fleet
        if fleet is None or self.rules is None:
            return self.scenario
        own, ours = (
            self.scenario.grid.link(*np.hsplit(k, 2)) for k in (fleet.forbidden, self.rules)
        )
        earlier = fleet.forbidden[~np.isin(own, ours)]
        return replace(self.scenario, fleet=replace(fleet, forbidden=earlier))

    @property
    def timeline(self) -> Timeline:
        """Internal: the iterates that were kept."""
        return self._timeline

    def save(self, path: PathName) -> None:
        """Write the .npz file that `load_design` reads."""
        about, arrays = pack_scenario(self.scenario)
        about |= {
            "settings": self.settings.given() if self.settings else None,
            "changes_costs": self.settings is not None or self.costs is not self.scenario.costs,
            "seed": self.seed,
            "converged": bool(self.converged),
            "message": self.message,
        }
        arrays |= {
            "history": np.array(self.history, dtype=float),
            **pack_costs(self.costs),
            **self._timeline.packed(),
        }
        if self.live is not None:
            about["live"] = asdict(self.live)
        if self.fixed_costs is not None:
            arrays |= pack_costs(self.fixed_costs, "fixed_")
        if self.rules is not None:
            arrays["rules"] = self.rules
        write_stored(path, FORMAT, VERSION, about, arrays)

    @classmethod
    def read(cls, path: PathName) -> Self:
        """Internal: the design in a design.npz file, or in the folder that holds one."""
        if Path(path).is_dir():
            folder, path = path, Path(path, "design.npz")
            if not path.exists() and Path(folder, "rollout.npz").exists():
                raise InputError(
                    f"{folder} holds a run (rollout.npz) but no design.npz; "
                    "give one that the command `design` wrote"
                )
        return read_stored(path, FORMAT, VERSION, cls._unpacked)

    @classmethod
    def _unpacked(cls, arrays: dict[str, Array], about: dict[str, Any]) -> Self:
        scenario = unpack_scenario(about, arrays)
        return cls(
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
            indices(arrays["rules"], "rules").reshape(-1, 4) if "rules" in arrays else None,
        )
