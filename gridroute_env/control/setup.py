"""What is to be played: a scenario or a design, in any of the ways in which users name one."""

import os
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple, Protocol, runtime_checkable

import numpy as np

from designer import Costs
from gridroute_env.control.driver import chosen_policy
from gridroute_env.files.archives.design_file import read_design
from gridroute_env.files.instances.loading import Source, load_scenario
from gridroute_env.scenarios.builtin import BUILT_IN
from gridroute_env.scenarios.generators import costs_for
from gridroute_env.scenarios.live import Live, live_of
from gridroute_env.scenarios.policy import default_policy_name
from gridroute_env.scenarios.scenario import Scenario
from gridroute_env.scenarios.settings import DesignSettings


@runtime_checkable
class Priced(Protocol):
    """A scenario with costs in place of its own, such as a `Design`."""

    @property
    def scenario(self) -> Scenario: ...

    @property
    def costs(self) -> Costs: ...


Playable = Source | Priced
Maker = Callable[[np.random.Generator], Playable]
SIZING = ("fleet", "agents", "turning")  # Keyword arguments that go to `load_scenario`.


class Setup(NamedTuple):
    """A source as every form and the simulator take it, so that one design means one world.

    Attributes:
        costs: `None` for the scenario's own.
        settings: the design's, or else the scenario's.
        live: the C of a live design.
    """

    scenario: Scenario
    costs: Costs | None
    settings: DesignSettings
    live: Live | None = None

    def options(self, given: dict[str, Any]) -> dict[str, Any]:
        """The options of an environment, where those that are not given follow the settings."""
        options = {**given, "live": live_of(given.get("live"), self.live)}
        if self.scenario.fleet and given.get("delay") is None:
            options["delay"] = self.settings.delay
        return options


def is_stored_design(source: object) -> bool:
    """Whether `source` names a design.npz, or a folder, which is taken to hold one."""
    if not isinstance(source, str | os.PathLike) or source in BUILT_IN:
        return False
    return Path(source).suffix.lower() == ".npz" or os.path.isdir(source)


def setup_of(source: Playable, costs: Costs | None = None, **sizing: Any) -> Setup:
    """`source`, opened. `costs` come before a design's, and `sizing` holds any of `SIZING`."""
    given: Any = read_design(source) if is_stored_design(source) else source  # type: ignore[arg-type]
    if isinstance(given, Scenario) or not isinstance(given, Priced):
        scenario = load_scenario(given, **sizing)
        return Setup(scenario, costs, scenario.settings)
    scenario = load_scenario(given.scenario, **sizing)
    if costs is None:
        costs = costs_for(scenario, given.costs, given.scenario)
    same_kind = bool(scenario.fleet) == bool(given.scenario.fleet)
    settings = getattr(given, "settings", None) if same_kind else None
    live = getattr(given, "live", None) if same_kind else None
    return Setup(scenario, costs, settings or scenario.settings, live)


def policy_of(setup: Setup, policy: Any) -> str:
    """The name of `policy`, or else of the planner that the design or the scenario calls for."""
    if policy is not None:
        return chosen_policy(policy)
    named = setup.settings.policy
    turning = setup.scenario.turning
    if named is None or (turning and named in ("yielding", "plain")):
        return default_policy_name(turning)
    return named
