"""The user's arguments, resolved once, so that each means one thing at every entry point."""

import os
from collections.abc import Callable
from dataclasses import dataclass, replace
from numbers import Real
from typing import Any, Protocol, runtime_checkable

import numpy as np

from designer import Costs, InputError
from gridroute_env.files.archives.design_file import FORMAT, StoredDesign
from gridroute_env.files.archives.stored import format_of
from gridroute_env.files.costs.cost_files import with_costs
from gridroute_env.files.instances.loading import Source, load_scenario
from gridroute_env.files.text.formats import is_archive
from gridroute_env.files.text.reading import PathName
from gridroute_env.planners.descriptions import Description, default_planner, describe
from gridroute_env.planners.users import chosen_policy
from gridroute_env.scenarios.builtin import BUILT_IN
from gridroute_env.scenarios.generators import costs_for, with_forbidden
from gridroute_env.scenarios.live import Live, live_of
from gridroute_env.scenarios.scenario import Scenario
from gridroute_env.sim.work.base import Work
from gridroute_env.sim.work.fleet import FleetWork
from gridroute_env.sim.work.released import ReleasedWork
from gridroute_env.sim.work.trips import TripWork


@runtime_checkable
class Priced(Protocol):
    """A scenario with costs in place of its own, such as a `Design`."""

    @property
    def scenario(self) -> Scenario: ...

    @property
    def costs(self) -> Costs: ...


Playable = Source | Priced
Prices = Costs | Priced | PathName | float | None
Maker = Callable[[np.random.Generator], Playable]
# The keyword arguments of an environment that go to `setup_of`.
SETUP_OPTIONS = ("fleet", "agents", "turning", "delay", "live", "dispatch", "league")


@dataclass(frozen=True, eq=False)
class Setup:
    """What is played, under which prices, and by which planner.

    Attributes:
        costs: `None` for the scenario's own.
        delay: `None` for a fleet's own, or for none.
        live: the weights of live prices, if they are on.
    """

    scenario: Scenario
    costs: Costs | None
    planner: Description
    delay: float | None = None
    live: Live | None = None

    def work(self, **options: Any) -> Work:
        """What the agents are to do, under these other options of an environment."""
        fleet = self.scenario.fleet
        kind = TripWork if fleet is None else ReleasedWork if fleet.release else FleetWork
        return kind(self.scenario, {**options, "delay": self.delay, "live": self.live})

    def priced(self, given: Prices) -> "Setup":
        """Under the prices of an argument `costs`. A design brings its live weights or rules."""
        scenario = self.scenario
        if given is None:
            return self
        if isinstance(given, Priced) or holds_design(given):
            stored = opened(given)
            design = setup_of(stored)
            if not np.array_equal(design.scenario.grid.free, scenario.grid.free):
                raise InputError("this design is for another map")
            costs = costs_for(scenario, design.costs or design.scenario.costs, design.scenario)
            rules = getattr(stored, "rules", None)
            if rules is not None and scenario.fleet:
                scenario = with_forbidden(scenario, rules)
            live = design.live if scenario.fleet else None
            return replace(self, scenario=scenario, costs=costs, live=live)
        if isinstance(given, str | os.PathLike):
            read = with_costs(scenario, given)
            if read.fleet is not scenario.fleet:  # The file forbids moves.
                scenario = replace(read, own_costs=scenario.own_costs)
            return replace(self, scenario=scenario, costs=read.costs)
        if isinstance(given, Real) and not isinstance(given, bool):
            given = Costs(float(given))
        if not isinstance(given, Costs):
            raise InputError(
                "costs must be a designer.Costs, a number, a design or a file, not "
                f"{type(given).__name__}" + "; pass it as live" * isinstance(given, Live)
            )
        return replace(self, costs=given.for_game(scenario.game))

    def costs_to_post(self, given: Prices) -> Costs | None:
        """The costs of an argument `costs`, for worlds that are running. `None` stays so."""
        priced = replace(self, costs=None).priced(given)
        if priced.scenario is not self.scenario:
            name = given if isinstance(given, str | os.PathLike) else "this design"
            raise InputError(f"{name} forbids moves, so it must be given as costs from the start")
        return priced.costs

    def planner_at_hand(self) -> Description:
        """The planner or, in place of one that a file has only named, our default."""
        return self.planner if self.planner.is_at_hand else default_planner(self.scenario)

    def missing_planner(self) -> str:
        """What a user must be told if the planner is not at hand."""
        return (
            f"These prices are for the planner {self.planner.name}, which a file never imports, "
            f"so {self.planner_at_hand().name} plays in its place. Pass yours as policy (--policy)."
        )


def is_stored_design(source: object) -> bool:
    """Whether `source` names a design.npz, or a folder, which is taken to hold one."""
    if not isinstance(source, str | os.PathLike) or source in BUILT_IN:
        return False
    return is_archive(source) or os.path.isdir(source)


def opened(source: Any) -> Any:
    """The design that `source` names, or else `source` itself."""
    return StoredDesign.read(source) if is_stored_design(source) else source


def holds_design(path: Any) -> bool:
    """Whether an argument `costs` names a design. Costs may be in an .npz too."""
    return is_stored_design(path) and (os.path.isdir(path) or format_of(path) == FORMAT)


def setup_of(
    source: Playable,
    costs: Prices = None,
    *,
    policy: Any = None,
    delay: float | None = None,
    live: bool | Live | None = None,
    **sizing: Any,
) -> Setup:
    """An argument comes first, then what a design says, and then what its scenario says.

    `sizing` holds `fleet`, `agents`, `turning`, `dispatch` and `league`, as for `load_scenario`.
    """
    given = opened(source)
    is_design = isinstance(given, Priced)
    scenario = load_scenario(given.scenario if is_design else given, **sizing)
    designed = (
        costs_for(scenario, given.costs, given.scenario) if is_design and costs is None else None
    )

    # A design for single trips lends a fleet its prices, and no more.
    applies = is_design and bool(given.scenario.fleet)
    settings = (getattr(given, "settings", None) if applies else None) or scenario.settings
    weights = getattr(given, "live", None) if applies else None
    if delay is None and scenario.fleet:
        delay = settings.delay

    planner = default_planner(scenario)
    if policy is not None:
        planner = describe(chosen_policy(policy))
    elif settings.policy and (describe(settings.policy).turns or not scenario.turning):
        planner = describe(settings.policy)
    setup = Setup(scenario, designed, planner, delay, weights).priced(costs)
    return replace(setup, live=live_of(live, setup.live))


def fleet_setup(source: Playable, costs: Prices, entry_point: str, **arguments: Any) -> Setup:
    """`setup_of`, for an entry point that takes only fleets. So `agents` is the size of one."""
    if arguments.get("fleet") is None:
        arguments["fleet"] = arguments.pop("agents", None)
    setup = setup_of(source, costs, **arguments)
    if setup.scenario.fleet is None:
        raise setup.scenario.needs_fleet(f"{entry_point} needs a fleet")
    return setup
