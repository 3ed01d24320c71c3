"""All tasks that a fleet with `release` may be given, and when each is released."""

from typing import NamedTuple

import numpy as np

from designer import InputError
from designer.toolkit import Array
from gridroute_env.scenarios.release import LOG, NO_STATION, POOL
from gridroute_env.scenarios.scenario import Scenario
from gridroute_env.scenarios.tasks import ENTRY, NO_NEXT, Tasks
from gridroute_env.scenarios.units import Units, duration_text

MOST_STEPS = 50_000_000  # Of a run that lasts until a log is done.
_ROUNDS = 20_000  # The rows that stand for a fleet's stops. Each is one round through the groups.


class Catalogue(NamedTuple):
    """The rows of a log or of a list of tasks.

    Attributes:
        chain: each row as a listed task that leads to no other. Its first group is its first entry.
        goals: (rows,) the places that each visits.
        lines: the rows, order after order.
        begins: (orders + 1,) where each order begins in `lines`.
        steps: (rows,) when a log releases each, or nothing.
    """

    chain: Tasks
    goals: Array
    lines: Array
    begins: Array
    steps: Array

    @property
    def num_orders(self) -> int:
        """The orders that the rows make up."""
        return len(self.begins) - 1

    @property
    def order_steps(self) -> Array:
        """(orders,) when a log releases the first line of each."""
        return np.minimum.reduceat(self.steps[self.lines], self.begins[:-1])

    def busiest(self, span: int) -> tuple[int, int]:
        """The `span` steps in which a log releases the most rows: the first, and those rows."""
        steps = np.sort(self.steps)
        rows = np.searchsorted(steps, steps + span) - np.arange(len(steps))
        return int(steps[rows.argmax()]), int(rows.max())


def catalogue_of(scenario: Scenario) -> Catalogue:
    """That of a fleet. Rows make up orders only where they are released with `order_ids`."""
    fleet = scenario.fleet
    assert fleet is not None
    nodes, goals = _rows(scenario)
    firsts = np.cumsum(goals) - goals
    stations = [np.unique(scenario.grid.node(cells)) for cells in fleet.stations]
    sizes = np.array([1] * len(nodes) + [len(group) for group in stations])

    entries = np.zeros(sizes.sum(), ENTRY)
    entries["node"] = np.concatenate([nodes, *stations])
    begins = np.append(0, np.cumsum(sizes))
    entries["cumulative"] = 1 + np.arange(len(entries)) - np.repeat(begins[:-1], sizes)
    dwell = np.atleast_1d(fleet.dwell)
    entries["dwell"] = dwell[-1]
    entries["dwell"][: len(nodes)] = np.resize(dwell, len(nodes))
    entries["next_group"] = np.arange(1, len(entries) + 1)
    entries["next_group"][firsts + goals - 1] = entries["next_group"][len(nodes) :] = NO_NEXT
    open_ended = np.flatnonzero(fleet.station_of != NO_STATION)
    entries["next_group"][firsts[open_ended]] = len(nodes) + fleet.station_of[open_ended]
    chain = scenario.layout.tasks._replace(
        entries=entries, begins=begins, listed=firsts, elsewhere=False
    )

    order_of = np.arange(len(goals))
    if fleet.release and len(fleet.order_ids):
        order_of = np.unique(fleet.order_ids, return_inverse=True)[1]
    lines = np.argsort(order_of, kind="stable")
    order_begins = np.append(0, np.cumsum(np.bincount(order_of)))
    steps = _steps(fleet.times, scenario.units or Units()) if fleet.release == LOG else goals[:0]
    return Catalogue(chain, goals, lines, order_begins, steps)


def goals_an_order(scenario: Scenario) -> float:
    """On average, for a fleet."""
    catalogue = catalogue_of(scenario)
    return float(catalogue.goals.sum() / catalogue.num_orders)


def _rows(scenario: Scenario) -> tuple[Array, Array]:
    """The nodes of all rows, end to end, and how many each has."""
    fleet, grid = scenario.fleet, scenario.grid
    assert fleet is not None
    if fleet.tasks:
        return grid.node(np.vstack(fleet.tasks)), np.array([len(task) for task in fleet.tasks])
    if len(fleet.orders):
        return grid.node(fleet.orders.reshape(-1, 2)), np.full(len(fleet.orders), 2)
    # Systematic sampling, so that each stop has its due share of the rounds.
    stops = scenario.layout.tasks
    shares = (np.arange(_ROUNDS) + 0.5) / _ROUNDS
    rng = np.random.default_rng(0)
    columns = []
    for group in np.split(stops.entries, stops.begins[1:-1]):
        drawn = np.searchsorted(group["cumulative"], shares * group["cumulative"][-1])
        columns.append(rng.permutation(group["node"][drawn]))
    return np.column_stack(columns).ravel(), np.full(_ROUNDS, len(columns))


def _steps(times: Array, units: Units) -> Array:
    """The step in which each time falls. Step 0 begins at the earliest."""
    steps = np.floor(np.round((times - times.min()) / units.step_seconds, 6))
    if steps.max() > MOST_STEPS / 2:
        raise InputError(
            f"the log's times span {duration_text(steps.max(), units)}, from task "
            f"{times.argmin()} to task {times.argmax()}, which is over {MOST_STEPS // 2:,} steps"
        )
    return steps.astype(np.int64)


class Batch(NamedTuple):
    """Tasks in the order of their release.

    Attributes:
        rows: (k,) their rows in the catalogue.
        leaders: (k,) the index in this batch of the first task of each one's order.
        steps: (k,) when they are released. In a pool, that is as soon as there is room.
    """

    rows: Array
    leaders: Array
    steps: Array


class Releases:
    """The tasks of one episode, batch by batch. They depend on the `key` and on nothing else.

    Args:
        as_listed: begin a list of tasks at its start, and not somewhere in it.
        rehearsal: if not 0, a design's judge will run so many steps. It meets listed tasks in a
            random order, and a log as random orders of it, at the times of its busiest stretch.
    """

    def __init__(
        self, scenario: Scenario, catalogue: Catalogue, key: int, as_listed: bool, rehearsal: int
    ) -> None:
        assert scenario.fleet is not None
        self._release = scenario.fleet.release
        self._catalogue = catalogue
        self._rehearsal = rehearsal
        self._rng = np.random.default_rng(key)
        self._in_turn = bool(scenario.fleet.tasks) and not (
            rehearsal or len(scenario.fleet.order_ids)
        )
        self._next = 0 if as_listed else int(self._rng.integers(catalogue.num_orders))
        self._time = 0.0
        self.is_spent = False

    def batch(self, orders: int) -> Batch:
        """The next so many orders, or a log's all."""
        catalogue = self._catalogue
        if self._release == LOG:
            self.is_spent = True
            return self._busiest_stretch() if self._rehearsal else self._whole_log()
        steps = np.zeros(orders)
        if self._release != POOL:  # A Poisson process of orders, with that rate of tasks.
            gap = len(catalogue.lines) / catalogue.num_orders / float(self._release)
            steps = self._time + np.cumsum(self._rng.exponential(gap, orders))
            self._time = float(steps[-1])
        return self._drawn(np.minimum(steps, 2**31 - 1).astype(np.int64))

    def _whole_log(self) -> Batch:
        catalogue = self._catalogue
        rows = np.argsort(catalogue.steps, kind="stable")
        order_of = np.empty(len(rows), np.int64)
        order_of[catalogue.lines] = np.arange(catalogue.num_orders).repeat(
            np.diff(catalogue.begins)
        )
        leader_of = np.unique(order_of[rows], return_index=True)[1]
        return Batch(rows, leader_of[order_of[rows]], catalogue.steps[rows])

    def _busiest_stretch(self) -> Batch:
        steps = np.sort(self._catalogue.order_steps)
        first = self._catalogue.busiest(self._rehearsal)[0]
        steps = steps[min(np.searchsorted(steps, first), len(steps) - 1) :]
        return self._drawn(steps - steps[0])

    def _drawn(self, steps: Array) -> Batch:
        """An order for each of these steps."""
        catalogue = self._catalogue
        if self._in_turn:
            orders = (self._next + np.arange(len(steps))) % catalogue.num_orders
            self._next += len(steps)
        else:
            orders = self._rng.integers(catalogue.num_orders, size=len(steps))
        sizes = np.diff(catalogue.begins)[orders]
        leaders = np.repeat(np.cumsum(sizes) - sizes, sizes)
        lines = np.repeat(catalogue.begins[orders], sizes) + np.arange(sizes.sum()) - leaders
        return Batch(catalogue.lines[lines], leaders, np.repeat(steps, sizes))
