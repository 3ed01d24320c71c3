"""The most goals a step that any planner could reach: from travel, and from time at stations."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import dijkstra

from designer.toolkit import Array, kernel
from gridroute_env.grids.grid import Cell
from gridroute_env.pricing.demand import trips_of
from gridroute_env.scenarios.scenario import Scenario
from gridroute_env.scenarios.tasks import Tasks, heat
from gridroute_env.sim.motion import Motion, motion_on

_MOST_SEARCHED = 2e7  # Poses, over all searches. Beyond that, destinations are sampled.
_PERIODS = 24  # Placings of the hotspots, over which the ceilings are averaged.
_ITERATIONS = 300  # Of the power method.


@dataclass(frozen=True)
class Ceilings:
    """What the floor and its demand allow, for robots that never get in each other's way.

    Attributes:
        way: the mean steps from one goal to the next, by shortest ways.
        dwell: the mean steps that a robot stays at a goal.
        stations: the goals a step at which the `busiest` cell is never free. A cell with the
            dwell d serves at most one robot in d + 1 steps, and one at the end of a dead end of k
            cells in d + 1 + 2k.
        changeover: the steps that the busiest cell loses in that way between two robots.
        exact: false if the figures are estimates, as they are under hotspots, under a
            dispatcher, and for listed tasks, of which each robot gets its own.
    """

    way: float
    dwell: float
    stations: float
    busiest: Cell
    changeover: int
    exact: bool

    def travel(self, robots: Any) -> Any:
        """The goals a step of so many robots, if each had the floor to itself."""
        return robots / (self.way + self.dwell)

    def of(self, robots: int) -> float:
        """The lower of the two ceilings, for so many robots."""
        return min(self.travel(robots), self.stations)


class _Demand(NamedTuple):
    """As `Trips`. `on_the_spot` is (n,) the share of goals on a robot's own cell: a step each."""

    origins: Any
    destinations: Any
    visits: Array
    on_the_spot: Array


def ceilings_of(scenario: Scenario, delay: float = 0.0) -> Ceilings:
    """The ceilings of a fleet whose robots lose each step with the probability `delay`."""
    tasks = scenario.layout.tasks
    nodes, dwell = tasks.entries["node"], tasks.entries["dwell"]
    if tasks.hotspots[0]:
        demands = [_demand(_heated(tasks, period)) for period in range(_PERIODS)]
    else:
        demands = [_demand(tasks)]
    origins = sparse.vstack([demand.origins for demand in demands], format="csr")
    destinations = sparse.vstack([demand.destinations for demand in demands], format="csr")
    visits = [demand.visits for demand in demands]
    motion = motion_on(scenario.grid, scenario.layout.open_links, scenario.turning)
    way, searched_all = _mean_way(motion, origins, destinations)
    way += sum(demand.on_the_spot.sum() for demand in demands)
    changeovers = _changeovers(motion, tasks.goals)

    def taken(demand: _Demand) -> Array:
        """(n,) the steps for which each goal of the fleet takes up each cell."""
        steps = demand.visits * (dwell + 1.0 + changeovers[nodes])
        return np.bincount(nodes, steps, len(changeovers)) - demand.on_the_spot * changeovers

    loads = np.array([taken(demand) for demand in demands])
    is_dispatched = scenario.fleet is not None and scenario.fleet.release
    busiest = loads.mean(axis=0).argmax()
    row, column = tasks.cells[busiest].tolist()
    return Ceilings(
        way=float(way / len(demands) / max(1 - delay, 1e-9)),
        dwell=float(np.mean(visits, axis=0) @ dwell),
        stations=float(np.mean(1 / loads.max(axis=1))),
        busiest=(row, column),
        changeover=int(changeovers[busiest]),
        exact=searched_all and not (tasks.hotspots[0] or len(tasks.listed) or is_dispatched),
    )


def _changeovers(motion: Motion, goals: Array) -> Array:
    """(n,) the steps that a goal at the end of a dead end stands empty between two visits.

    The next robot can enter only when the last has left. With another goal in the dead end, the
    same robot may come back from there instead.
    """
    tails, directions = np.nonzero(motion.next_node[:, 1:] >= 0)
    heads = motion.next_node[tails, directions + 1]
    links = sparse.csr_array((np.ones(len(tails)), (tails, heads)), (motion.num_nodes,) * 2)
    beside = sparse.csr_array(links + links.T)
    degree = np.diff(beside.indptr)
    is_goal = np.isin(np.arange(motion.num_nodes), goals)
    steps = np.zeros(motion.num_nodes, int)
    for end in goals[degree[goals] == 1]:
        last = end
        node = beside.indices[beside.indptr[end]]
        depth = 1
        while degree[node] == 2 and not is_goal[node]:
            onward = beside.indices[beside.indptr[node] : beside.indptr[node + 1]]
            last, node = node, onward[onward != last][0]
            depth += 1
        about_turn = 2 if motion.headings > 1 else 0
        steps[end] = 2 * depth - int(is_goal[node]) + about_turn
    return steps


@kernel
def _heats(tasks: Tasks, step: int) -> Array:
    heats = np.empty(len(tasks.entries))
    for k in range(len(heats)):
        heats[k] = heat(tasks, 0, step, tasks.entries[k].node)
    return heats


def _heated(tasks: Tasks, period: int) -> Tasks:
    """The tasks as they are while the hotspots stand still."""
    running = np.append(0, np.cumsum(tasks.odds * _heats(tasks, period * tasks.hotspots[2])))
    entries = tasks.entries.copy()
    entries["cumulative"] = running[1:] - running[tasks.begins[tasks.group_of]]
    return tasks._replace(entries=entries, hotspots=(0, 1.0, 1))


def _demand(tasks: Tasks) -> _Demand:
    """`trips_of`, with the rule that a stop is drawn again if it is the robot's own cell.

    The designer can overlook that rule, but a ceiling cannot: two stops with the weights 9 and 1
    are visited in turn.
    """
    origins, destinations, visits = trips_of(tasks)
    if not tasks.elsewhere:
        return _Demand(origins, destinations, visits, (origins * destinations).sum(axis=0))
    nodes, next_group = tasks.entries["node"], tasks.entries["next_group"]
    group, odds = tasks.group_of, tasks.odds
    shape = len(tasks.begins) - 1, len(tasks.cells)
    destinations = sparse.csr_array((odds, (group, nodes)), shape)
    redrawn = np.diff(tasks.begins) > 1
    own_odds = np.asarray(destinations[next_group, nodes]).ravel() * redrawn[next_group]
    for _ in range(_ITERATIONS if own_odds.any() else 1):
        draws = visits / np.maximum(1 - own_odds, 1e-12)
        origins = sparse.csr_array((draws, (next_group, nodes)), shape)
        refused = np.asarray(origins[group, nodes]).ravel() * redrawn[group]
        visits = (visits + odds * (origins.sum(axis=1)[group] - refused)) / 2
    return _Demand(origins, destinations, visits, (origins * destinations).T @ ~redrawn)


def _mean_way(motion: Motion, origins: Any, destinations: Any) -> tuple[float, bool]:
    """The steps of all trips, each times its share, and whether none was left to a sample.

    A robot that turns is taken to set out facing the best way, so this is a lower bound.
    """
    poses, actions = np.nonzero(motion.moves["pose"] >= 0)
    ends = motion.moves["pose"][poses, actions].astype(np.int32), poses.astype(np.int32)
    backwards = sparse.csr_array((np.ones(len(poses)), ends), (motion.num_poses,) * 2)
    arriving = destinations.T @ origins.sum(axis=1)
    goals = np.flatnonzero(arriving)
    shares = arriving[goals]
    searches = max(int(_MOST_SEARCHED / motion.num_poses), 100)
    searched_all = len(goals) <= searches
    if not searched_all:
        order = np.random.default_rng(0).permutation(len(arriving))
        marks = (np.arange(searches) + 0.5) / searches * arriving.sum()
        goals = order[np.searchsorted(np.cumsum(arriving[order]), marks)]  # Systematic sampling.
        shares = np.full(searches, arriving.sum() / searches)
    by_goal = sparse.csr_array(destinations.T)
    total = 0.0
    for goal, share in zip(goals, shares, strict=True):
        at_goal = goal * motion.headings + np.arange(motion.headings)
        steps = dijkstra(backwards, indices=at_goal, min_only=True, unweighted=True)
        steps = steps.reshape(-1, motion.headings).min(axis=1)
        coming = sparse.coo_array(by_goal[[goal]] @ origins)
        total += share * (coming.data @ steps[coming.col]) / arriving[goal]
    return float(total), searched_all
