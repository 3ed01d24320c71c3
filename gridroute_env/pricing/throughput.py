"""A fleet's scenario and settings, turned into the arguments of `designer.design_demand`."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import sparse

from designer import Costs, Demand, InputError
from designer.toolkit import Array
from gridroute_env.grids.grid import DOWN, LEFT, RIGHT, UP, Grid
from gridroute_env.pricing.aims import frozen_links
from gridroute_env.pricing.dead_ends import dead_ends_of
from gridroute_env.runs.simulation import threads_for
from gridroute_env.runs.simulator import Simulator
from gridroute_env.scenarios.scenario import Scenario
from gridroute_env.scenarios.settings import FLEET_PRICE_SPAN, DesignSettings
from gridroute_env.sim.worlds import FLEET_STEPS

_APPLY = ("objective", "prices", "price_bounds", "frozen", "policy", "delay", "effort")
# Work is counted in steps of one robot. These make the default about two minutes on two cores.
_WORK, _FEWEST, _MOST = 7e8, 6, 300
_DESCENT, _SEARCH = 700, 0.06  # The work for each link, and for each cell of a cost to go.
_SHORT, _LONG, _LONGEST = 400, 3000, 12_000  # Steps: the default policy's jams build up slowly.


def resolved(scenario: Scenario, custom: bool = False) -> DesignSettings:
    """A fleet's settings with the defaults filled in. `custom`: ψ is the user's own."""
    given, fleet = scenario.settings.given(), scenario.fleet
    assert fleet is not None
    if not given.get("interaction_budget", True):
        del given["interaction_budget"]
    for name, value in given.items():
        only = {"objective": "throughput", "prices": "shared"}.get(name, value)
        if name not in _APPLY or value != only:
            raise InputError(
                f"{name} = {value!r} has no meaning for a fleet, whose design is one shared price "
                "map for throughput; it takes price_bounds, frozen, policy, delay and effort"
            )
    b = scenario.costs.b
    if b.ndim == 2:
        raise InputError("a fleet's design starts from shared prices, and these are per-agent")
    least = float(b.min()) or 1.0
    defaults = DesignSettings(
        prices="shared",
        price_bounds=(least, max(FLEET_PRICE_SPAN * least, float(b.max()))),
        policy="yielding",
        delay=fleet.delay,
        effort=1.0,
    )
    return replace(defaults.overridden(**given), objective=None if custom else "throughput")


def is_flat(costs: Costs) -> bool:
    """Whether every move and every wait has one price."""
    return not np.ptp(np.append(costs.b, [] if costs.waits is None else costs.waits))


def crisscross(grid: Grid, unit: float = 1.0) -> Costs:
    """Rows and columns alternate in direction. A move against its lane, or a wait, costs double."""
    (row, column), action = grid.cells[grid.links[:, 0]].T, grid.link_action
    across = action == np.where(row % 2, LEFT, RIGHT)
    along = across | (action == np.where(column % 2, DOWN, UP))
    return Costs(unit * np.where(along, 1.0, 2.0), waits=np.full(len(grid.cells), 2.0 * unit))


def demand_of(scenario: Scenario) -> Demand:
    """The fleet's trips, on the links that are open to it."""
    errands, size = scenario.errands, len(scenario.grid.cells)
    links = scenario.grid.links[errands.open_links]
    if not (scenario.fleet and scenario.fleet.tasks):
        shares, origins, goals = map(np.array, zip(*errands.legs(size), strict=True))
        return Demand(links, origins=shares[:, None] * origins, destinations=goals)
    trips = errands.trips()
    return Demand(links, sparse.coo_array((np.ones(len(trips)), tuple(trips.T)), (size, size)))


def posted(scenario: Scenario, costs: Costs) -> Costs:
    """Prices of the open links as the scenario's costs. Other links, and C, stay as they are."""
    b = scenario.costs.b.copy()
    b[scenario.errands.open_links] = costs.b
    return Costs(b, scenario.costs.terms, waits=costs.waits).for_game(scenario.game)


@dataclass(frozen=True, eq=False)
class Judge:
    """Scores prices by `runs` runs of `steps` steps."""

    scenario: Scenario
    settings: DesignSettings
    steps: int
    runs: int = 1

    def __call__(self, costs: Costs, seed: int) -> tuple[float, Array, Array]:
        scenario, settings = self.scenario, self.settings
        simulator = Simulator(scenario, posted(scenario, costs), settings.policy, settings.delay)
        runs = [simulator.run(seed + k, self.steps) for k in range(self.runs)]
        steps = self.steps * self.runs
        crossings = np.sum([run.crossings for run in runs], axis=0)[scenario.errands.open_links]
        waits = np.sum([run.waits for run in runs], axis=0)
        return float(np.mean([run.throughput for run in runs])), crossings / steps, waits / steps


def design_arguments(scenario: Scenario, settings: DesignSettings) -> dict[str, Any]:
    """The keyword arguments of `designer.design_demand`, for resolved settings."""
    assert settings.price_bounds and settings.effort
    grid, errands, robots = scenario.grid, scenario.errands, scenario.num_agents
    is_open, (low, high) = errands.open_links, settings.price_bounds
    if not high:
        raise InputError("price_bounds must allow prices above 0, or a fleet has no way to go")
    unit = min(max(scenario.unit, low), max(high / 2, low))
    rivals = [scenario.costs, Costs(np.full(grid.num_links, unit)), crisscross(grid, unit)]
    if is_flat(scenario.costs):
        del rivals[1]
    start, *rivals = (Costs(one.b[is_open], waits=one.waits) for one in rivals)

    long = settings.policy == "yielding"
    steps = int(np.clip(3e6 // robots, _SHORT, _LONG if long else FLEET_STEPS))
    descent = _DESCENT * grid.num_links
    runs = int(np.clip(descent // (2 * robots * steps), 1, 3))
    searches = min(len(np.unique(errands.nodes)), 5 * robots) * len(grid.cells) * _SEARCH
    work = descent + searches + 1.3 * runs * steps * robots
    judge = Judge(scenario, settings, steps, runs)
    longest = int(np.clip(8e6 // robots, 2 * steps, _LONGEST))
    frozen = frozen_links(scenario, settings)
    free = np.ones(is_open.sum(), bool) if frozen is None else ~frozen[is_open]
    floor = grid.links[is_open], errands.nodes, free, (low, high)
    return {
        "start": start,
        "size": robots,
        "price_bounds": (low, high),
        "frozen": ~free,
        "rivals": rivals,
        "workers": threads_for(Simulator(scenario, None, None, None), np.inf),
        "finish": None if long else dead_ends_of(*floor),
        "judge": judge,
        "final_judge": Judge(scenario, settings, longest)
        if long
        else replace(judge, runs=2 * runs),
        "candidates": max(round(settings.effort * np.clip(_WORK / work, _FEWEST, _MOST)), 1),
    }
