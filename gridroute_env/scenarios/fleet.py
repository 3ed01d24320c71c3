"""What makes a scenario a fleet: how its robots move, and where their endless goals come from."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any

import numpy as np

from designer import InputError
from designer.toolkit import (
    Array,
    assign,
    choice,
    count,
    finite,
    frozen,
    number,
    one_of,
    probability,
    suggests_keywords,
)
from gridroute_env.scenarios.release import (
    LOG,
    POOL,
    checked_order_ids,
    checked_pool,
    checked_release,
    checked_station_of,
    checked_times,
    dispatcher_name,
)
from gridroute_env.scenarios.settings import whole

FLEET_STEPS = 1000  # The length of a run, unless the user says.
_LONGEST = 10**9  # Steps. Counters of steps are 32 bits wide.
_MOST_HOTSPOTS = 1000
# The part of a note that holds only while the robots do not turn.
NOT_TURNING = (
    "Not modelled: turning. Add --turning (turning=True) for the motion of the League of Robot "
    "Runners; without it, figures are not comparable with its scores."
)


class FleetError(InputError):
    """Entry `index` of a fleet's `field` is wrong. Readers use the two to find the line."""

    def __init__(self, message: str, field: str = "", index: int = 0) -> None:
        super().__init__(message)
        self.field = field
        self.index = index


@dataclass(frozen=True)
class Hotspots:
    """Moving demand: `count` centres are drawn among the free cells, anew every `every` steps.

    A goal at the distance d from the nearest centre has its weight multiplied by
    exp(−d² / (2·`width`²)), and by no less than 0.03.

    >>> Fleet(hotspots=Hotspots(count=2)).hotspots
    Hotspots(count=2, width=5.0, every=200)
    """

    count: int = 3
    width: float = 5.0
    every: int = 200

    def __post_init__(self) -> None:
        assign(self, width=number(self.width, "hotspots: width", positive=True))
        for name, most in (("count", _MOST_HOTSPOTS), ("every", _LONGEST)):
            value = count(whole(getattr(self, name)), f"hotspots: {name}", least=1)
            if value > most:
                raise InputError(f"hotspots: {name} must be at most {most:,}, not {value:,}")
            assign(self, **{name: value})


@suggests_keywords
@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Fleet:
    """The agents of a scenario with a fleet get a new goal whenever they reach one.

    Goals come from one of `stops`, `tasks` and `orders`. With none, a goal is any free cell.

    >>> Fleet(stops=[[(0, 0), (0, 9)], [(5, 5)]], weights=[[4, 1], 1], dwell=[0, 5])
    Fleet(2 groups of stops, delay 0)

    Attributes:
        stops: groups of cells, visited in turn. Each goal is drawn from its group.
        tasks: each a cell, or cells to visit in order. Of p agents, agent i gets the tasks i,
            i + p, i + 2p, …, and the list wraps round. With fixed starts, any seed but 0 makes
            the agents begin elsewhere in the list, so that episodes differ.
        orders: (k, 4) a log of (from_row, from_col, to_row, to_col). Each robot draws an order,
            goes to its first cell and then to its second.
        weights: for each group of stops, a number for each cell; one number means evenly.
        dwell: the steps that a robot stays after the step of its arrival: one number, one for
            each group of stops, or one for each end of an order.
        stop_names: what pictures call each group of stops.
        hotspots: a `Hotspots`, or its arguments as a dictionary, to make the demand move.
        turning: robots have a heading, and need a step for a quarter turn. Their actions are
            0 wait, 1 forward, 2 clockwise and 3 counter-clockwise. All start facing east.
        delay: the probability that an agent is held in place for a step.
        fixed_starts: every episode begins at the scenario's starts, and not at new ones.
        start_cells: the cells among which new starts are drawn; by default all.
        forbidden: moves that no agent may make, each (from_row, from_col, to_row, to_col).
        note: one line on what is not modelled. It is shown with all results.
        release: tasks come at their `times` ("log"), at random at so many a step, or into a
            "pool". A dispatcher then hands them out. Without it, each robot always has a task.
        dispatch: "match", "nearest", or a function from a `Backlog` to each robot's task.
        pool: the unfinished tasks in a pool, for each robot.
        times: for each row of `orders` or `tasks`, its time in seconds.
        by_clock: whether `times` count from a midnight, so that reports give the time of day.
        order_ids: for each row, the order that it is a line of. By default each is its own.
        stations: groups of cells, of which any one will do as a destination.
        station_of: for each row of `orders`, its group of `stations`, or -1 for its own cell.
        league: 2023 or 2024 for that year's League of Robot Runners, where one invalid move makes
            all robots wait.
    """

    stops: Sequence[Any] = ()
    tasks: Sequence[Any] = ()
    delay: float = 0.0
    fixed_starts: bool = False
    forbidden: Any = ()
    note: str = ""
    orders: Any = ()
    weights: Sequence[Any] = ()
    dwell: Any = 0
    hotspots: Any = None
    turning: bool = False
    start_cells: Any = ()
    stop_names: Sequence[str] = ()
    release: Any = None
    dispatch: Any = "match"
    pool: float = 1.5
    times: Any = ()
    by_clock: bool = False
    order_ids: Any = ()
    stations: Sequence[Any] = ()
    station_of: Any = ()
    league: int | None = None

    def __post_init__(self) -> None:
        assign(self, stops=_cell_lists(self.stops, "stops", "group"))
        assign(self, tasks=_cell_lists(self.tasks, "tasks", "task"))
        assign(self, orders=_rows(self.orders, "orders", _MOVE))
        assign(self, forbidden=_rows(self.forbidden, "forbidden", _MOVE))
        assign(self, start_cells=_rows(self.start_cells, "start_cells", ("row", "column")))
        assign(self, stations=_cell_lists(self.stations, "stations", "group"))
        sources = [name for name in ("stops", "tasks", "orders") if len(getattr(self, name))]
        if len(sources) > 1:
            raise FleetError(f"give either {sources[0]} or {sources[1]}, not both", sources[1])
        for name in ("fixed_starts", "turning", "by_clock"):
            choice(getattr(self, name), name, (False, True))
            assign(self, **{name: bool(getattr(self, name))})
        assign(self, delay=probability(self.delay, "delay"), note=str(self.note))
        if not (_is_list(self.stop_names) and all(isinstance(n, str) for n in self.stop_names)):
            raise FleetError(
                f"stop_names must be a list of texts, not {self.stop_names!r:.60}", "stop_names"
            )
        assign(self, stop_names=tuple(self.stop_names))
        if self.turning:
            assign(self, note=self.note.replace(NOT_TURNING, "").strip())
        for name, checked in _CHECKS.items():
            try:
                assign(self, **{name: checked(self)})
            except InputError as error:
                raise FleetError(str(error), name) from None

    @cached_property
    def counts_orders(self) -> bool:
        """Internal: whether several goals make one piece of work, which reports count too."""
        return bool(self.release or len(self.orders)) or any(len(task) > 1 for task in self.tasks)

    @property
    def is_timed(self) -> bool:
        """Internal: whether tasks come when they come, so that service time is the measure."""
        return self.release not in (None, POOL)

    @property
    def has_league_output(self) -> bool:
        """Internal: whether its runs fit one of the League's formats."""
        return self.turning and (not self.release or bool(self.league and self.tasks))

    @property
    def num_rows(self) -> int:
        """Internal: those of its log or its list."""
        return len(self.orders) or len(self.tasks)

    def __repr__(self) -> str:
        goals = "any goal"
        if self.tasks:
            goals = f"{len(self.tasks)} tasks"
        elif self.stops:
            goals = f"{len(self.stops)} groups of stops"
        elif len(self.orders):
            goals = f"{len(self.orders)} orders"
        if self.release:
            goals += f", release {self.release}"
        return f"Fleet({goals}, delay {self.delay:g}{', turning' if self.turning else ''})"


_MOVE = ("from_row", "from_col", "to_row", "to_col")


def _weights(fleet: Fleet) -> tuple[Array, ...]:
    given = fleet.weights
    if not _is_list(given):
        raise InputError(f"weights must be a list with an entry for each group, not {given!r:.60}")
    if not len(given):
        return ()
    if len(given) != len(fleet.stops):
        raise InputError(
            f"weights needs an entry for each of the {len(fleet.stops)} groups of stops, such as "
            f"[[4, 1], 1] for two, and has {len(given)}"
        )
    groups = []
    for k, (entry, cells) in enumerate(zip(given, fleet.stops, strict=True)):
        weights = finite(entry, f"weights[{k}]")
        if weights.shape not in ((), (len(cells),)):
            raise InputError(
                f"weights: group {k} has {len(cells)} cells and {weights.size} weights; give one "
                "for each cell, or one number"
            )
        if weights.min() < 0 or not weights.any():
            raise InputError(f"weights: group {k} needs a weight above 0, and none below")
        groups.append(frozen(np.full(len(cells), weights)))
    return tuple(groups)


def _dwell(fleet: Fleet) -> int | tuple[int, ...]:
    def steps(value: Any) -> int:
        if (result := count(whole(value), "dwell")) > _LONGEST:
            raise InputError(f"dwell must be at most {_LONGEST:,} steps, not {result:,}")
        return result

    if not _is_list(fleet.dwell):
        return steps(fleet.dwell)
    dwell = tuple(map(steps, fleet.dwell))
    if len(dwell) == 1:
        return dwell[0]
    if dwell and len(dwell) == (2 if len(fleet.orders) else len(fleet.stops)):
        return dwell
    wanted = "one number"
    if len(fleet.orders):
        wanted += ", or two: at an order's first cell and at its second"
    elif fleet.stops:
        wanted += f", or one for each of the {len(fleet.stops)} groups of stops"
    raise InputError(f"dwell has {len(dwell)} numbers; give {wanted}")


def _hotspots(fleet: Fleet) -> Hotspots | None:
    given = fleet.hotspots
    if given is None:
        return None
    if fleet.tasks:
        raise InputError("hotspots move goals that are drawn, and these tasks are listed")
    if fleet.release:
        raise InputError("hotspots move goals that robots draw, so they do not go with release")
    if isinstance(given, Hotspots):
        return given
    if not isinstance(given, Mapping):
        raise InputError(f"hotspots must be a table of count, width and every, not {given!r:.60}")
    names = [field.name for field in fields(Hotspots)]
    return Hotspots(**{one_of(key, "key of hotspots", names): given[key] for key in given})


def _league(fleet: Fleet) -> int | None:
    choice(fleet.league, "league", (None, 2023, 2024))
    if fleet.league and not fleet.turning:
        raise InputError("the League's robots turn, so league does not go with turning=False")
    if fleet.league and fleet.release != {2023: None, 2024: POOL}[fleet.league]:
        raise InputError('league 2024 goes with release = "pool", and league 2023 with none')
    return fleet.league and int(fleet.league)


# In the order in which they rely on each other.
_CHECKS: dict[str, Callable[[Fleet], Any]] = {
    "weights": _weights,
    "dwell": _dwell,
    "release": lambda fleet: checked_release(fleet.release),
    "hotspots": _hotspots,
    "dispatch": lambda fleet: dispatcher_name(fleet.dispatch),
    "pool": lambda fleet: checked_pool(fleet.pool),
    "times": lambda fleet: checked_times(
        fleet.times, fleet.num_rows, is_needed=fleet.release == LOG
    ),
    "order_ids": lambda fleet: checked_order_ids(fleet.order_ids, fleet.num_rows),
    "station_of": lambda fleet: checked_station_of(
        fleet.station_of, len(fleet.orders), len(fleet.stations)
    ),
    "league": _league,
}


def all_forbidden(own: Array, more: Array) -> Array:
    """(k, 4) the moves of both lists, each once, in their order."""
    both = np.vstack([own, more])
    return both[np.sort(np.unique(both, axis=0, return_index=True)[1])]


def _is_list(given: Any) -> bool:
    return isinstance(given, list | tuple) or (isinstance(given, np.ndarray) and given.ndim > 0)


def _cell_lists(given: Any, field: str, word: str) -> tuple[Array, ...]:
    if not _is_list(given):
        raise FleetError(f"{field} must be a list, not {given!r:.60}", field)
    return tuple(cell_list(one, field, k, f"{field}: {word} {k}") for k, one in enumerate(given))


def cell_list(given: Any, field: str, index: int = 0, name: str = "") -> Array:
    """(k, 2) cells, at least one, from a list of them or from a single one."""
    cells = _whole_rows(given, 2)
    if cells is None or not len(cells):
        raise FleetError(
            f"{name or field} must be one or more cells, each [row, column] in whole numbers, "
            f"not {given!r:.60}",
            field,
            index,
        )
    return cells


def _rows(given: Any, field: str, columns: tuple[str, ...]) -> Array:
    rows = _whole_rows(given, len(columns))
    if rows is None:
        raise FleetError(f"{field} must be a list of [{', '.join(columns)}]", field)
    return rows


def _whole_rows(given: Any, width: int) -> Array | None:
    try:
        array = np.asarray(given)
    except ValueError:
        return None
    kind = array.dtype.kind
    whole = kind in "iu" or (kind == "f" and (abs(array) < 2**31).all() and not (array % 1).any())
    if not whole or (array.size and array.shape[-1:] != (width,)) or array.ndim > 2:
        return None
    return frozen(array.astype(np.int64).reshape(-1, width))
