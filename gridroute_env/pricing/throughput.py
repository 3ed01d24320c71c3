"""A fleet's scenario and settings, turned into the arguments of `designer.design_demand`."""

import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError, ThreadPoolExecutor
from contextlib import closing, contextmanager
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from designer import Costs, Demand, InputError
from designer.toolkit import Array
from gridroute_env.control.setup import Setup
from gridroute_env.planners.descriptions import default_planner, describe
from gridroute_env.pricing.aims import frozen_links
from gridroute_env.pricing.crisscross import crisscross
from gridroute_env.pricing.dispatched import dispatched_trips
from gridroute_env.pricing.priced_links import PricedLinks
from gridroute_env.runs.budget import steps_for_dwell, threads_for
from gridroute_env.runs.service import Service
from gridroute_env.runs.simulator import Run, Simulator, dispatch_work
from gridroute_env.scenarios.fleet import FLEET_STEPS
from gridroute_env.scenarios.scenario import Scenario
from gridroute_env.scenarios.settings import FLEET_PRICE_SPAN, DesignSettings

_APPLY = (
    *("objective", "prices", "price_bounds", "frozen"),
    *("policy", "delay", "effort", "live", "one_way"),
)
# Work is counted in steps of one robot. These make the default about two minutes on two cores.
_WORK, _FEWEST, _MOST = 7e8, 6, 300
_DESCENT, _SEARCH = 700, 0.06  # The work for each link, and for each cell of a cost to go.
_SETUP = 3e4  # The work of making a simulator for other rules.
_BRIEF_WORK = 1e8  # For a planner whose best prices come from the first few candidates.
_OTHER_VERDICTS = 3  # A search judges its rivals too, and ends in a race. It is at least this.
_ONLY_SEED = 2**32  # Like all of a judge's, it lies above those of the runs that test a design.
_WITH_HEADINGS = 3  # A descent takes so many times the work.
_LIGHT = 0.15  # Robots for each cell.
_JUDGES_BYTES = 6e9  # For the costs to go of all threads, unless one alone needs more.
_SHORT, _LONG, _LONGEST = 400, 3000, 12_000  # Steps: the default policy's jams build up slowly.


def resolved(scenario: Scenario, custom: bool = False) -> DesignSettings:
    """A fleet's settings with the defaults filled in. `custom`: ψ is the user's own."""
    given = scenario.settings.given()
    fleet = scenario.fleet
    assert fleet is not None
    if not given.get("interaction_budget", True):
        del given["interaction_budget"]
    for name, value in given.items():
        only = {"objective": "throughput", "prices": "shared"}.get(name, value)
        if name not in _APPLY or value != only:
            raise InputError(
                f"{name} = {value!r} has no meaning for a fleet, whose design is one shared price "
                "map for throughput; it takes price_bounds, frozen, policy, delay, effort, live "
                "and one_way"
            )
    if given.get("live") and given.get("one_way"):
        raise InputError("one-way rules go with flat prices, so give either one_way or live")
    b = scenario.costs.b
    if b.ndim == 2:
        raise InputError("a fleet's design starts from shared prices, and these are per-agent")
    least = float(b.min()) or 1.0
    defaults = DesignSettings(
        prices="shared",
        price_bounds=(least, max(FLEET_PRICE_SPAN * least, float(b.max()))),
        policy=default_planner(scenario).name,
        delay=fleet.delay,
        effort=1.0,
    )
    return replace(defaults.overridden(**given), objective=None if custom else "throughput")


def is_flat(costs: Costs) -> bool:
    """Whether every move, wait and turn has one price."""
    return not np.ptp(np.concatenate([costs.b, *costs.node_prices.values()], axis=None))


class Cancellation:
    """Ends the runs that other threads are still making for a design that is over."""

    def __init__(self) -> None:
        self.requested = threading.Event()

    def __call__(self, steps: int) -> None:
        if self.requested.is_set():
            raise CancelledError

    def __reduce__(self) -> tuple[Any, ...]:
        return Cancellation, ()  # A cluster cancels its own tasks.


@dataclass(frozen=True, eq=False)
class Judge:
    """Scores prices by `runs` runs of `steps` steps. It never meets listed tasks in their order."""

    links: PricedLinks
    setup: Setup
    steps: int
    runs: int = 1
    cancellation: Cancellation = field(default_factory=Cancellation)

    def __call__(self, costs: Costs, seed: int) -> tuple[float, Array, Array]:
        runs = self.play(replace(self.setup, costs=self.links.posted(costs)), seed)
        steps = self.steps * self.runs
        crossings = np.sum([run.counts.crossings for run in runs], axis=0)
        waits = np.sum([run.counts.waits for run in runs], axis=0)
        turns = np.sum([run.counts.turns for run in runs], axis=0)
        return self.score(runs), self.links.joined(crossings, turns) / steps, waits / steps

    def score(self, runs: list[Run]) -> float:
        """Their throughput or, where tasks have times, minus their mean service time."""
        if self.setup.scenario.is_timed:
            return -float(Service(runs, self.setup.scenario).means.mean())
        return float(np.mean([run.throughput for run in runs]))

    def demand(self) -> Demand:
        """The trips that the prices are to serve."""
        fleet = self.setup.scenario.fleet
        is_dispatched = fleet and fleet.release
        return self.links.demand(
            dispatched_trips(self.setup, self.steps) if is_dispatched else None
        )

    def play(self, setup: Setup, seed: int) -> list[Run]:
        """The runs by which the prices of `setup` are scored."""
        with closing(Simulator(setup)) as simulator:
            simulator.work.rehearse(seed, self.steps)
            seeds = range(seed, seed + self.runs)
            return [simulator.run(one, self.steps, 0, self.cancellation) for one in seeds]


@dataclass(frozen=True, eq=False)
class JudgeOnce(Judge):
    """Scores all prices on one seed, so it need never run the same prices twice."""

    verdicts: dict[bytes, tuple[float, Array, Array]] = field(default_factory=dict)

    def __call__(self, costs: Costs, seed: int) -> tuple[float, Array, Array]:
        key = np.concatenate([costs.b, *costs.node_prices.values()]).tobytes()
        if key not in self.verdicts:
            self.verdicts[key] = super().__call__(costs, _ONLY_SEED)
        return self.verdicts[key]


@contextmanager
def judge_mapper(cluster: Any, threads: int) -> Iterator[Callable[..., Iterable[Any]]]:
    """The `map` of a `cluster`, or else one over so many threads. One is the caller's own."""
    if cluster or threads == 1:
        yield cluster or map
        return
    pool = ThreadPoolExecutor(threads)
    try:
        yield pool.map
    finally:
        pool.shutdown(wait=False, cancel_futures=True)


class _Candidate(NamedTuple):
    """The runs by which a candidate is judged, and the work of making and of judging it."""

    steps: int
    runs: int
    work: float


def _candidate(setup: Setup) -> _Candidate:
    scenario, planner = setup.scenario, setup.planner
    robots = scenario.num_agents
    step_work = planner.step_work(robots) + dispatch_work(scenario)
    steps = int(np.clip(3e6 // step_work, _SHORT, _LONG if planner.jams_slowly else FLEET_STEPS))
    steps = max(steps, steps_for_dwell(scenario))
    descent = _DESCENT * scenario.grid.num_links * (_WITH_HEADINGS if scenario.turning else 1)
    runs = int(np.clip(descent // (2 * step_work * steps), 1, 3))
    poses = len(scenario.grid.cells) * (4 if scenario.turning else 1)
    searches = min(len(scenario.layout.tasks.goals), 5 * robots) * poses * _SEARCH
    return _Candidate(steps, runs, descent + searches + 1.3 * runs * steps * step_work)


def search_work(setup: Setup, candidates: int) -> float:
    """The rough work of a design for `setup` that has made so many candidates."""
    judged = replace(setup, planner=setup.planner.for_judging(setup.scenario.num_agents))
    steps, runs, work = _candidate(judged)
    one_verdict = runs * steps * judged.planner.step_work(setup.scenario.num_agents)
    return candidates * work + (_OTHER_VERDICTS + len(judged.planner.contrasts)) * one_verdict


def affordable_verdicts(judge: Judge, effort: float) -> int:
    """The verdicts that take as much work as a design of prices."""
    scenario, planner = judge.setup.scenario, judge.setup.planner
    step_work = planner.step_work(scenario.num_agents) + dispatch_work(scenario)
    searches = len(scenario.grid.cells) * min(
        len(scenario.layout.tasks.goals), 5 * scenario.num_agents
    )
    return int(
        effort * _WORK / (judge.runs * judge.steps * step_work + _SEARCH * searches + _SETUP)
    )


def _budget(
    links: PricedLinks, setup: Setup, effort: float, cancellation: Cancellation
) -> tuple[Judge, Judge, int]:
    """The judge, the final judge, and the number of candidates that the effort pays for."""
    robots = setup.scenario.num_agents
    steps, runs, work = _candidate(setup)
    judge = Judge(links, setup, steps, runs, cancellation)
    final_judge = replace(judge, runs=2 * runs)
    if setup.planner.jams_slowly:
        longer = int(np.clip(8e6 // robots, 2 * steps, _LONGEST))
        final_judge = replace(judge, steps=max(longer, steps), runs=1)

    candidates = np.clip(_WORK / work, _FEWEST, _MOST)
    if setup.planner.needs_few_candidates:
        candidates = np.clip(_BRIEF_WORK / work, 1, _MOST)
        if work > _BRIEF_WORK:  # So large a fleet does much the same in every run.
            judge = final_judge = JudgeOnce(links, setup, steps, 1, cancellation)
    return judge, final_judge, max(round(effort * candidates), 1)


def design_arguments(
    links: PricedLinks, settings: DesignSettings, cancellation: Cancellation
) -> dict[str, Any]:
    """The keyword arguments of `designer.design_demand`, for resolved settings."""
    assert settings.price_bounds and settings.effort
    scenario = links.scenario
    grid = scenario.grid
    robots = scenario.num_agents
    low, high = settings.price_bounds
    if not high:
        raise InputError("price_bounds must allow prices above 0, or a fleet has no way to go")
    unit = min(max(scenario.unit, low), max(high / 2, low))
    rivals = [scenario.costs, Costs(np.full(grid.num_links, unit)), crisscross(grid, unit)]
    if is_flat(scenario.costs):
        del rivals[1]
    start, *rivals = map(links.for_designer, rivals)

    planner = describe(settings.policy).for_judging(robots)
    setup = Setup(scenario.undisturbed, None, planner, settings.delay)
    judge, final_judge, candidates = _budget(links, setup, settings.effort, cancellation)

    # One short run on a large, busy floor ends before the jams that weaker lanes would let grow.
    judge_misses_jams = isinstance(judge, JudgeOnce) and robots > _LIGHT * len(grid.cells)

    frozen = frozen_links(scenario, settings)
    free = links.joined(np.ones(grid.num_links, bool) if frozen is None else ~frozen, True)
    threads = threads_for(Simulator(setup), _JUDGES_BYTES)
    return {
        "start": start,
        "size": robots,
        "price_bounds": (low, high),
        "frozen": ~free,
        "rivals": rivals,
        # A user's planner runs in the user's thread, one run after another.
        "workers": threads if planner.is_ours else map,
        "finish": planner.finish(scenario.layout, links.motion, free, (low, high)),
        "contrasts": () if judge_misses_jams else planner.contrasts,
        "judge": judge,
        "final_judge": final_judge,
        "candidates": candidates,
    }
