"""The fields of a `Fleet` that say when its tasks are released and who hands them out, checked."""

from typing import Any

import numpy as np

from designer import InputError
from designer.toolkit import Array, finite, frozen, number, one_of
from gridroute_env.scenarios.policy import NamedPlanner, named

LOG, POOL = "log", "pool"
DISPATCHERS = ("match", "nearest")
NO_STATION = -1
_MOST_RATE = 10_000  # Tasks a step.
_LARGEST_POOL = 1000  # Tasks for each robot.


def checked_release(given: Any) -> str | float | None:
    """`None`, "log", "pool", or tasks a step."""
    if given is None:
        return None
    try:
        if isinstance(given, str):
            return one_of(given, "release", (LOG, POOL))
        rate = number(given, "release", positive=True)
    except InputError as error:
        forms = '"log", "pool", or a number of tasks a step without quotes'
        raise InputError(f"{error} (release is {forms})") from None
    if rate > _MOST_RATE:
        raise InputError(f"release must be at most {_MOST_RATE:,} tasks a step, not {rate:g}")
    return rate


def checked_pool(given: Any) -> float:
    """Tasks for each robot."""
    if (pool := number(given, "pool", positive=True)) > _LARGEST_POOL:
        raise InputError(f"pool counts tasks for each robot, at most {_LARGEST_POOL:,}")
    return pool


def pool_size(pool: float, robots: int) -> int:
    """The unfinished tasks in a pool. The product is in single precision, as the League's is."""
    return int(np.float32(pool) * np.float32(robots))


def dispatcher_name(given: Any) -> str:
    """The checked name of one of our dispatchers or of a user's. It imports nothing."""
    if isinstance(given, NamedPlanner):
        return given
    if callable(given):
        return named(given)
    if not isinstance(given, str):
        raise InputError(f"dispatch must be a name or a function, not {given!r:.60}")
    if ":" in given:
        return given.strip()
    try:
        return one_of(given, "dispatch", DISPATCHERS)
    except InputError as error:
        raise InputError(f"{error} (your own dispatcher is named as module:name)") from None


def is_at_hand(dispatcher: str) -> bool:
    """Whether it can be run. A file holds only the name of a user's, and never imports it."""
    return dispatcher in DISPATCHERS or isinstance(dispatcher, NamedPlanner)


def checked_times(given: Any, rows: int, is_needed: bool) -> Array:
    """(rows,) seconds, or none."""
    times = finite(given, "times")
    if is_needed and not times.size:
        raise InputError('release = "log" needs orders or tasks with times')
    return frozen(_one_for_each(times, "times", rows).astype(float))


def checked_order_ids(given: Any, rows: int) -> Array:
    """(rows,) texts, or none."""
    return frozen(_one_for_each(np.array(given, str), "order_ids", rows))


def checked_station_of(given: Any, rows: int, groups: int) -> Array:
    """(rows,) each a group of stations or `NO_STATION`, or none."""
    chosen = _one_for_each(finite(given, "station_of"), "station_of", rows)
    if not np.isin(chosen, np.arange(NO_STATION, groups)).all():
        raise InputError(f"station_of must hold -1, or one of the {groups} groups of stations")
    return frozen(chosen.astype(np.int64))


def _one_for_each(values: Array, name: str, rows: int) -> Array:
    if values.shape not in ((0,), (rows,)):
        raise InputError(f"{name} needs one entry for each of {rows:,} rows, and has {values.size}")
    return values
