"""What a fleet is sized for: a throughput, or a service level."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from designer import Costs, InputError
from designer.toolkit import number
from gridroute_env.control.setup import Setup, setup_of
from gridroute_env.runs.budget import whole_log_runs
from gridroute_env.runs.simulation import Simulation, simulation_of
from gridroute_env.runs.simulator import live_work
from gridroute_env.runs.statistics import estimate
from gridroute_env.scenarios.catalogue import MOST_STEPS, catalogue_of, goals_an_order
from gridroute_env.scenarios.fleet import FLEET_STEPS
from gridroute_env.scenarios.release import LOG, POOL
from gridroute_env.scenarios.scenario import Scenario
from gridroute_env.scenarios.units import Units, orders_a_step, steps_in
from gridroute_env.sim.work.released import ReleasedWork
from gridroute_env.study.ceilings import Ceilings, ceilings_of
from gridroute_env.study.design import Design
from gridroute_env.study.points import Measured, sustained
from gridroute_env.study.size_search import SizeSearch, most_robots
from gridroute_env.study.sweep_table import Row

_WORK = 1e7  # In steps of one robot, for each size and kind of prices.
_GOALS = 50  # For each robot in a run, so that queues have formed in its first fifth.
_PERIODS = 20  # Of the longest dwell, and of hotspots, in a run.
_FOR_LOCK_UPS = 10_000  # Steps, where the work allows. Short runs hide them.
_LONGEST = 5_000_000
_HOPELESS = 2  # A target so many times the ceiling gets a single size, and a token design.
_USUAL_SHARE = 0.95
_LIMITS = 50  # A run at a steady rate lasts so many times the limit, so that an overload shows.
_ORDERS = 500  # And it releases at least so many.
_PEAK = 6  # The busiest stretch of a log lasts so many times the limit.
_SERVICE_LADDER = (0.8, 1.0, 1.3, 1.7)  # A fleet that is far too small takes long to end its day.


@dataclass(frozen=True)
class Aim(ABC):
    """A fleet is large enough if what it `keeps` is at least `target`."""

    target: float
    ceilings: Ceilings

    @property
    @abstractmethod
    def method(self) -> str:
        """Part of the key of a row in the table of sizes."""

    @abstractmethod
    def search(self, scenario: Scenario) -> SizeSearch:
        """How to look for the size. It refuses what cannot be measured."""

    @abstractmethod
    def keeps(self, measured: Measured, robots: int) -> float:
        """What a size can be counted on for."""

    def keeps_at_worst(self, measured: Measured, robots: int) -> float:
        """The same in the hardest hour, where hours differ."""
        return self.keeps(measured, robots)

    def is_better(self, flat: Simulation, designed: Simulation) -> bool:
        """Whether the `flat` prices should take the place of a design."""
        return False

    def cells(self, made: Simulation) -> Row:
        """What the table of sizes needs of some runs, beside their usual figures."""
        return {}

    def flat_and_designed(self, design: Design) -> tuple[Simulation, Simulation]:
        """The runs of one size."""
        designed = setup_of(design)
        flat = replace(designed, costs=Costs(designed.scenario.unit), live=None)
        steps, runs = self.lengths(designed)
        first, second = (simulation_of(one, steps, runs, design.seed) for one in (flat, designed))
        return first, second

    def lengths(self, setup: Setup) -> tuple[int | None, int]:
        """The steps of a run, and the runs. Slow planners get fewer, as each size needs them."""
        scenario = setup.scenario
        step_work = setup.planner.step_work(scenario.num_agents) + live_work(scenario, setup.live)
        affordable = _WORK / step_work
        for_lock_ups = min(int(affordable / 8) // 1000 * 1000, _FOR_LOCK_UPS)
        steps = max(self.least_steps(scenario), for_lock_ups)
        return steps, int(np.clip(affordable // steps, 4, 20))

    def least_steps(self, scenario: Scenario) -> int:
        """The length of a run that shows the long run of this fleet."""
        tasks = scenario.layout.tasks
        goal_to_goal = scenario.num_agents / self.ceilings.of(scenario.num_agents)
        period = max(int(tasks.entries["dwell"].max()), tasks.hotspots[2])
        steps = max(_GOALS * goal_to_goal, _PERIODS * period, FLEET_STEPS)
        return _feasible(steps, "shorten the dwell, the delay or the period of the hotspots")


@dataclass(frozen=True)
class Throughput(Aim):
    """`target` is in goals a step."""

    method = "long runs"  # Rows of earlier releases hold figures of short ones.

    def search(self, scenario: Scenario) -> SizeSearch:
        self.least_steps(scenario)
        ceilings, most = self.ceilings, most_robots(scenario)
        return SizeSearch(
            self.target,
            bound=min(self.target, ceilings.stations) / ceilings.travel(1),
            most=most,
            hopeless=self.target > _HOPELESS * ceilings.of(most),
            uneven=len(scenario.layout.tasks.listed) > 0,
            ceiling=ceilings.of(most),
        )

    def keeps(self, measured: Measured, robots: int) -> float:
        return sustained(measured, robots, self.ceilings)


@dataclass(frozen=True)
class ServiceLevel(Aim):
    """`target` is the share of the orders that must be finished `within` so many steps.

    Attributes:
        possible: the share whose ways and stays alone take no longer.
    """

    within: float
    possible: float

    @property
    def method(self) -> str:
        return f"within {self.within!r}"

    def search(self, scenario: Scenario) -> SizeSearch:
        self.lengths(setup_of(scenario))
        bound = self.peak(scenario) / self.ceilings.travel(1)
        overload = self._rate(scenario, MOST_STEPS) / self.ceilings.stations
        return SizeSearch(
            self.target,
            bound,
            most=min(most_robots(scenario), int(6 * bound) + 40),
            hopeless=self.possible < self.target or overload > _HOPELESS,
            ceiling=self.possible + 1e-9,
            ladder=_SERVICE_LADDER,
        )

    def peak(self, scenario: Scenario) -> float:
        """The goals a step that a fleet must reach, to keep up with the busiest stretch."""
        return self._rate(scenario, int(_PEAK * self.within) + 1)

    def _rate(self, scenario: Scenario, span: int) -> float:
        """The same for the busiest `span` steps, or for a whole log that is shorter."""
        assert scenario.fleet is not None
        catalogue = catalogue_of(scenario)
        tasks_a_step = scenario.fleet.release
        if tasks_a_step == LOG:
            span = min(span, int(catalogue.steps.max()) + 1)
            tasks_a_step = catalogue.busiest(span)[1] / (span + self.within)
        return float(tasks_a_step * catalogue.goals.mean())

    def keeps(self, measured: Measured, robots: int) -> float:
        assert measured.service is not None
        return 0.0 if measured.locked_up else measured.service.in_time.mean

    def keeps_at_worst(self, measured: Measured, robots: int) -> float:
        assert measured.service is not None
        return min(self.keeps(measured, robots), measured.service.hardest)

    def is_better(self, flat: Simulation, designed: Simulation) -> bool:
        """A short design for a lightly used floor can do harm, and would then cost a robot."""
        is_ahead = self.cells(flat)["in_time"] > self.cells(designed)["in_time"]
        return is_ahead and not flat.figures.locked_up

    def cells(self, made: Simulation) -> Row:
        service = made.figures.timed
        assert service is not None
        share, spread = estimate(service.shares_within(self.within))
        hardest = service.hardest_hour(self.within).in_time if made.scenario.follows_log else share
        return {"in_time": share, "in_time_spread": spread, "in_time_hardest": hardest}

    def lengths(self, setup: Setup) -> tuple[int | None, int]:
        return (
            (None, whole_log_runs(setup)) if setup.scenario.follows_log else super().lengths(setup)
        )

    def least_steps(self, scenario: Scenario) -> int:
        steps_an_order = goals_an_order(scenario) / self.peak(scenario)
        steps = max(_LIMITS * self.within, _ORDERS * steps_an_order, super().least_steps(scenario))
        return _feasible(steps, "ask for a shorter time, or release tasks more often")


def _feasible(steps: float, advice: str) -> int:
    if steps > _LONGEST:
        raise InputError(
            f"this fleet would need runs of {steps:,.0f} steps, and the most is {_LONGEST:,}; "
            f"{advice}"
        )
    return int(np.ceil(steps / 100) * 100)


def aim_of(
    scenario: Scenario, delay: float, target: Any, within: Any, share: Any
) -> tuple[Scenario, Aim]:
    """The fleet to size and what for, from these arguments of `size`."""
    if (target is None) == (within is None):
        raise InputError("give either target, a throughput, or within, a time for an order")
    if within is not None:
        return _service_level(scenario, delay, within, _USUAL_SHARE if share is None else share)
    if share is not None:
        raise InputError("share is the part of the orders to finish in time, so it needs within")

    assert scenario.fleet is not None
    if scenario.is_timed:  # What a fleet can do shows only while work is waiting.
        scenario = replace(scenario, fleet=replace(scenario.fleet, release=POOL))
    if isinstance(target, str):
        try:
            target = float(target)
        except ValueError:
            units = scenario.units or Units()
            scenario = replace(scenario, units=units)
            target = orders_a_step(target, "target", units) * goals_an_order(scenario)
    target = number(target, "target", positive=True)
    return scenario, Throughput(target, ceilings_of(scenario, delay))


def _service_level(
    scenario: Scenario, delay: float, within: Any, share: Any
) -> tuple[Scenario, Aim]:
    if not scenario.is_timed:
        raise InputError(
            f"within needs orders that come in time, and in {scenario.name} one is always waiting; "
            'under [fleet], give release = "log", or a number of tasks a step'
        )
    if (share := number(share, "share", positive=True)) > 1:
        raise InputError(f"share must be at most 1, such as 0.95 for 95%, not {share:g}")
    units = scenario.units or Units()
    steps = steps_in(within, "within", units)
    if isinstance(within, str) and within.strip()[-1:].isalpha() and "step" not in within.lower():
        scenario = replace(scenario, units=units)
    possible = float(np.mean(ReleasedWork(scenario, {}).least_service_times() <= steps))
    return scenario, ServiceLevel(share, ceilings_of(scenario, delay), steps, possible)
