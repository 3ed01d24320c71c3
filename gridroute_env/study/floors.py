"""Several floors or fleets, made ready to run side by side on the same orders."""

import os
from collections.abc import Iterator, Mapping, Sequence
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np

from designer import InputError
from gridroute_env.control.setup import Setup, fleet_setup
from gridroute_env.files.archives.design_file import StoredDesign
from gridroute_env.scenarios.scenario import Scenario

_NAMED = 6  # Places in one sentence.


def floor_setups(floors: Any, sizes: Any, **options: Any) -> dict[str, Setup]:
    """By its name, each of the `floors` with each of the `sizes` of fleet, which may be `None`.

    `options` are those of `setup_of`.
    """
    named = dict(floors) if isinstance(floors, Mapping) else _named(floors)
    sizes = list(sizes) if isinstance(sizes, Sequence) else [sizes]
    if not (named and sizes):
        raise InputError("there is no floor to compare")
    setups = {}
    for (name, floor), size in product(named.items(), sizes):
        label = f"{name}, {size} robots" if len(sizes) > 1 else str(name)
        try:
            setups[label] = setup = fleet_setup(floor, None, "compare", fleet=size, **options)
            setup.planner.check(setup.scenario)
        except InputError as error:
            raise InputError(
                str(error) if str(name) in str(error) else f"{name}: {error}"
            ) from None
    timed = {setup.scenario.is_timed: label for label, setup in setups.items()}
    if len(timed) > 1:
        raise InputError(
            f"the tasks of {timed[True]} come in time, and in {timed[False]} one is always "
            "waiting, so they have no measure in common; give both the same release"
        )
    return setups


def _named(floors: Sequence[Any]) -> dict[str, Any]:
    """Under the names of their files, or under their whole paths where those are the same."""
    for name_of in (_short_name, _long_name):
        if len(named := {name_of(floor): floor for floor in floors}) == len(floors):
            return named
    return {f"{_short_name(floor)} ({k})": floor for k, floor in enumerate(floors, 1)}


def _short_name(floor: Any) -> str:
    if isinstance(floor, str | os.PathLike):
        return Path(floor).stem or str(floor)
    if isinstance(floor, StoredDesign):
        return f"{floor.scenario.name}, designed"
    return str(getattr(floor, "name", "floor"))


def _long_name(floor: Any) -> str:
    return os.fspath(floor) if isinstance(floor, str | os.PathLike) else _short_name(floor)


def differences(name: str, one: Scenario, first: str, baseline: Scenario) -> Iterator[str]:
    """Sentences on what sets the floor `name` apart from the `first`, beside its walls."""
    if not all(map(np.array_equal, _work_of(one), _work_of(baseline))):
        yield (
            f"Warning: {name} has other orders than {first}, so its difference is not the floor's "
            "alone."
        )
    if one.step_seconds != baseline.step_seconds:
        yield (
            f"Warning: a step takes {one.step_seconds:g} s in {name}"
            f"{', which has no [units],' * (one.units is None)} and {baseline.step_seconds:g} s in "
            f"{first}. The difference is by the clock."
        )
    here, there = one.places, baseline.places
    if moved := [place for place in here if there.get(place, here[place]) != here[place]]:
        more = f" and {len(moved) - _NAMED:,} more" * (len(moved) > _NAMED)
        names = ", ".join(moved[:_NAMED]) + more
        yield f"In {name}, these places are served from other cells: {names}."


def _work_of(scenario: Scenario) -> list[Any]:
    fleet = scenario.fleet
    assert fleet is not None
    release = fleet.release
    if fleet.is_timed and not scenario.follows_log:
        release = round(release / scenario.step_seconds, 12)
    shape = [len(fleet.orders), len(fleet.stops), *map(len, fleet.tasks)]
    return [repr(release), shape, fleet.times, fleet.order_ids]
