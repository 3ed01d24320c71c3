"""A user's own costs: prices.csv, GGO's or WPPL's weights, or b and C in an .npz or a .mat file."""

import io
import re
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np

from designer import Costs, InputError
from designer.toolkit import Array, finite
from gridroute_env.files.archives.npz import read_archive
from gridroute_env.files.archives.packed_costs import unpack_terms
from gridroute_env.files.costs import matlab
from gridroute_env.files.costs.prices import read_prices
from gridroute_env.files.costs.wppl import costs_of_weights
from gridroute_env.files.floors.ggo import weights_for
from gridroute_env.files.text.formats import COSTS, refuse_binary
from gridroute_env.files.text.json_file import read_json_value
from gridroute_env.files.text.reading import PathName, located
from gridroute_env.files.text.signatures import kind_of
from gridroute_env.grids.limits import free_memory
from gridroute_env.scenarios.fleet import Fleet, all_forbidden
from gridroute_env.scenarios.generators import fleet_scenario
from gridroute_env.scenarios.scenario import Scenario

_NEEDED = r"b|waits|turns|c([1-9]\d*)?(_(basis|core|congestion|head_on|power|data|indices|indptr))?"
_LIKE_C = r"(?i)c_?(mat|sparse|csr|csc|coo)|interaction"


def with_costs(scenario: Scenario, path: PathName, seed: int = 0) -> Scenario:
    """`scenario` with the costs in a file as its own.

    The moves that a GGO file forbids add to those that the scenario does.
    """
    kind = kind_of(path)
    if kind not in (".json", ".w"):
        return replace(scenario, own_costs=_read_costs(path, kind, scenario))
    with located(path):
        data = read_json_value(path)
        if isinstance(data, list):
            forbidden = (scenario.fleet or Fleet()).forbidden
            return replace(scenario, own_costs=costs_of_weights(data, scenario.grid, forbidden))
        if not isinstance(data, dict) or "layout" not in data:
            raise InputError(f"it has neither GGO's layout nor WPPL's list of weights; {COSTS}")
        floor = weights_for(data, scenario.grid)
        return replace(_forbidding(scenario, floor.fleet.forbidden, seed), own_costs=floor.costs)


def _forbidding(scenario: Scenario, moves: Array, seed: int) -> Scenario:
    """`scenario` with more forbidden moves, which may leave its robots less of the floor."""
    own = (scenario.fleet or Fleet()).forbidden
    if set(map(tuple, moves.tolist())) <= set(map(tuple, own.tolist())):
        return scenario
    if scenario.fleet is None:
        raise InputError("it forbids moves (-1), which only a fleet can keep to; see --fleet")
    fleet = replace(scenario.fleet, forbidden=all_forbidden(own, moves))
    starts = scenario.starts if fleet.fixed_starts else None
    made = fleet_scenario(scenario.grid, fleet, scenario.num_agents, seed, scenario.name, starts)
    return replace(scenario, starts=made.starts, goals=made.goals, fleet=fleet)


def _read_costs(path: PathName, kind: str, scenario: Scenario) -> Costs:
    """What the file holds and no more, fitted to the scenario's game."""
    if kind not in (".npz", ".mat"):
        with located(path):
            refuse_binary(path, COSTS)
        return read_prices(path, scenario.grid, scenario.num_agents).for_game(scenario.game)
    with located(path):
        arrays = read_archive(path if kind == ".npz" else _converted(path), _NEEDED)
        if arrays.keys() >= {"format", "version", "about", "free"}:
            raise InputError(
                "this is a design; its fixed prices are in the prices.csv beside it, or in "
                "load_design(…).costs"
            )
        named = {name.lower(): array for name, array in arrays.items()}
        spellings = [name.lower() for name in arrays]
        if spellings.count("b") != 1 or spellings.count("c") > 1:
            found = ", ".join(repr(name.strip()) for name in arrays) or "neither"
            raise InputError(f"it needs one array named b, and may have one C; it has {found}")
        b = finite(named["b"], "b")
        game = scenario.game
        if b.shape != game.shape and b.size in b.shape:
            b = b.reshape({1: (), np.prod(game.shape): game.shape}.get(b.size, (-1,)))
        terms = unpack_terms(named, "", game)
        side = np.prod(game.shape)
        for name, array in () if terms else arrays.items():
            pickled = array.dtype.hasobject and re.match(_LIKE_C, name)
            if array.shape[:2] == (side, side) or pickled or name.lower().endswith("indptr"):
                raise InputError(
                    f"{name.strip()!r} looks like C, which must be named C or, as a sparse matrix "
                    "in an .npz, C_data, C_indices and C_indptr"
                )
        posted = [name for name in ("waits", "turns") if name in named and scenario.fleet]
        return Costs(b, terms, **{name: np.squeeze(named[name]) for name in posted}).for_game(game)


def _converted(path: PathName) -> io.BytesIO:
    Path(path).open("rb").close()
    command = [sys.executable, "-P", matlab.__file__, str(path), str(free_memory())]
    run = subprocess.run(command, capture_output=True, check=False)
    if run.returncode:
        said = (
            run.stdout.decode(errors="replace").strip() if run.returncode == matlab.REFUSED else ""
        )
        raise InputError(said or "it is truncated, damaged, or not a MATLAB file")
    return io.BytesIO(run.stdout)
