"""A fleet's scenario and settings, turned into the arguments of `designer.design_demand`."""

import threading
from collections.abc import Callable
from concurrent.futures import CancelledError
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np

from designer import Costs, InputError
from designer.toolkit import Array
from gridroute_env.control.driver import work_of
from gridroute_env.planners.dead_end_prices import prices_for_dead_ends
from gridroute_env.planners.lookahead.tuning import judging_effort
from gridroute_env.pricing.aims import frozen_links
from gridroute_env.pricing.crisscross import crisscross
from gridroute_env.pricing.priced_links import PricedLinks
from gridroute_env.runs.budget import threads_for
from gridroute_env.runs.simulator import Simulator
from gridroute_env.scenarios.policy import default_policy_name, is_lookahead, is_own
from gridroute_env.scenarios.scenario import Scenario
from gridroute_env.scenarios.settings import FLEET_PRICE_SPAN, DesignSettings
from gridroute_env.sim.guidance import cheapest_move
from gridroute_env.sim.time_limits import FLEET_STEPS

_APPLY = ("objective", "prices", "price_bounds", "frozen", "policy", "delay", "effort", "live")
# Work is counted in steps of one robot. These make the default about two minutes on two cores.
_WORK, _FEWEST, _MOST = 7e8, 6, 300
_DESCENT, _SEARCH = 700, 0.06  # The work for each link, and for each cell of a cost to go.
_LOOKAHEAD_WORK = 1e8  # Its best prices come from the first few candidates.
_ONLY_SEED = 2**32  # Like all of a judge's, it lies above those of the runs that test a design.
_WITH_HEADINGS = 3  # A descent takes so many times the work.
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
                "map for throughput; it takes price_bounds, frozen, policy, delay, effort and live"
            )
    b = scenario.costs.b
    if b.ndim == 2:
        raise InputError("a fleet's design starts from shared prices, and these are per-agent")
    least = float(b.min()) or 1.0
    defaults = DesignSettings(
        prices="shared",
        price_bounds=(least, max(FLEET_PRICE_SPAN * least, float(b.max()))),
        policy=default_policy_name(fleet.turning),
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
    settings: DesignSettings
    steps: int
    runs: int = 1
    cancellation: Cancellation = field(default_factory=Cancellation)

    def __call__(self, costs: Costs, seed: int) -> tuple[float, Array, Array]:
        scenario = self.links.scenario
        settings = self.settings
        simulator = Simulator(scenario, self.links.posted(costs), settings.policy, settings.delay)
        simulator.worlds.tasks = scenario.layout.tasks.shuffled(seed)
        runs = [simulator.run(seed + k, self.steps, 0, self.cancellation) for k in range(self.runs)]
        steps = self.steps * self.runs
        crossings = np.sum([run.counts.crossings for run in runs], axis=0)
        waits = np.sum([run.counts.waits for run in runs], axis=0)
        turns = np.sum([run.counts.turns for run in runs], axis=0)
        throughput = float(np.mean([run.throughput for run in runs]))
        return throughput, self.links.joined(crossings, turns) / steps, waits / steps


@dataclass(frozen=True, eq=False)
class JudgeOnce(Judge):
    """Scores all prices on one seed, so it need never run the same prices twice."""

    verdicts: dict[bytes, tuple[float, Array, Array]] = field(default_factory=dict)

    def __call__(self, costs: Costs, seed: int) -> tuple[float, Array, Array]:
        key = np.concatenate([costs.b, *costs.node_prices.values()]).tobytes()
        if key not in self.verdicts:
            self.verdicts[key] = super().__call__(costs, _ONLY_SEED)
        return self.verdicts[key]


def _with_even_waits(links: PricedLinks, costs: Costs) -> Costs:
    """A wait costs as much as a typical move, everywhere. That serves `lookahead` best."""
    return Costs(costs.b, waits=cheapest_move(links.motion, links.posted(costs).b))


def _budget(
    links: PricedLinks, settings: DesignSettings, cancellation: Cancellation
) -> tuple[Judge, Judge, int]:
    """The judge, the final judge, and the number of candidates that the effort pays for."""
    assert settings.policy and settings.effort
    scenario = links.scenario
    robots = links.scenario.num_agents
    jams_slowly = settings.policy == "yielding"
    step_work = work_of(settings.policy, robots)
    steps = int(np.clip(3e6 // step_work, _SHORT, _LONG if jams_slowly else FLEET_STEPS))
    descent = _DESCENT * scenario.grid.num_links * (_WITH_HEADINGS if scenario.turning else 1)
    runs = int(np.clip(descent // (2 * step_work * steps), 1, 3))
    searches = min(len(scenario.layout.tasks.goals), 5 * robots) * links.motion.num_poses * _SEARCH
    work = descent + searches + 1.3 * runs * steps * step_work
    judge = Judge(links, settings, steps, runs, cancellation)
    final_judge = replace(judge, runs=2 * runs)
    if jams_slowly:
        final_judge = replace(judge, steps=int(np.clip(8e6 // robots, 2 * steps, _LONGEST)), runs=1)

    candidates = np.clip(_WORK / work, _FEWEST, _MOST)
    if is_lookahead(settings.policy):
        candidates = np.clip(_LOOKAHEAD_WORK / work, 1, _MOST)
        if work > _LOOKAHEAD_WORK:  # So large a fleet does much the same in every run.
            judge = final_judge = JudgeOnce(links, settings, steps, 1, cancellation)
    return judge, final_judge, max(round(settings.effort * candidates), 1)


def design_arguments(
    links: PricedLinks, settings: DesignSettings, cancellation: Cancellation
) -> dict[str, Any]:
    """The keyword arguments of `designer.design_demand`, for resolved settings."""
    assert settings.price_bounds and settings.effort
    scenario = links.scenario
    grid = scenario.grid
    tasks = scenario.layout.tasks
    robots = scenario.num_agents
    low, high = settings.price_bounds
    if not high:
        raise InputError("price_bounds must allow prices above 0, or a fleet has no way to go")
    unit = min(max(scenario.unit, low), max(high / 2, low))
    rivals = [scenario.costs, Costs(np.full(grid.num_links, unit)), crisscross(grid, unit)]
    if is_flat(scenario.costs):
        del rivals[1]
    start, *rivals = map(links.for_designer, rivals)

    if settings.policy == "lookahead":  # A short search ranks prices as a long one does.
        settings = replace(settings, policy=f"lookahead@{judging_effort(robots)}")
    judge, final_judge, candidates = _budget(links, settings, cancellation)

    frozen = frozen_links(scenario, settings)
    free = links.joined(np.ones(grid.num_links, bool) if frozen is None else ~frozen, True)
    simulator = Simulator(scenario, None, settings.policy, None)
    finish: Callable[[Costs], Costs] | None = None
    if is_lookahead(settings.policy):
        finish = partial(_with_even_waits, links)
    if settings.policy == "plain":
        finish = prices_for_dead_ends(simulator.worlds.motion, tasks.goals, free, (low, high))
    return {
        "start": start,
        "size": robots,
        "price_bounds": (low, high),
        "frozen": ~free,
        "rivals": rivals,
        # A user's planner runs in the user's thread, one run after another.
        "workers": map if is_own(settings.policy) else threads_for(simulator, np.inf),
        "finish": finish,
        "judge": judge,
        "final_judge": final_judge,
        "candidates": candidates,
    }
