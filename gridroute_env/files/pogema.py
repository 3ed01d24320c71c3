"""POGEMA's text maps: # is a wall, a and A are a start and its goal, and ! @ $ are zones."""

import re

import numpy as np

from designer import InputError
from designer.toolkit import Array, count
from gridroute_env.files.formats import YAML_BLOCK
from gridroute_env.grids.grid import Grid, pogema_terrain
from gridroute_env.grids.limits import check_agents
from gridroute_env.scenarios.fleet import Fleet
from gridroute_env.scenarios.generators import fleet_scenario
from gridroute_env.scenarios.scenario import Scenario


def out_of_yaml(lines: list[tuple[int, str]]) -> list[tuple[int, str]]:
    """The rows of a maps.yaml with one map. Any other stripped `lines` come back as they are."""
    blocks = [k for k, (_, text) in enumerate(lines) if re.fullmatch(YAML_BLOCK, text)]
    if len(blocks) > 1:
        raise InputError(
            f"it is a POGEMA collection of {len(blocks)} maps; save one as a file of its own"
        )
    return lines[blocks[0] + 1 :] if blocks else lines


def named_trips(letters: Array) -> list[Array]:
    """(p, 2) the starts and (p, 2) the goals that letters name, from a to z. p may be 0."""
    names = "".join(sorted(filter(str.islower, pogema_terrain(letters))))
    return [
        np.array([np.argwhere(letters == name)[0] for name in side], int).reshape(-1, 2)
        for side in (names, names.upper())
    ]


def pogema_scenario(
    letters: Array, agents: int | None, fleet: int | None, seed: int, name: str
) -> Scenario | None:
    """The agents that the map names or zones. It is `None` if the map says nothing of them."""
    if not pogema_terrain(letters):
        return None
    grid, (starts, goals) = Grid(letters != "#"), named_trips(letters)
    cells = grid.cells[grid.mainland]
    homes, stops = (cells[~np.isin(letters[*cells.T], list(barred))] for barred in ("!$", "!@"))
    if fleet is not None:
        robots = Fleet(stops=[stops] if len(stops) < len(cells) else [])
        return fleet_scenario(
            grid, robots, fleet, seed, name, starts if len(starts) >= fleet else None
        )
    if agents is None:
        return Scenario(grid, starts, goals, name=name) if len(starts) else None
    check_agents(count(agents, "agents", least=1))
    if not len(starts):
        starts, goals = _drawn(homes, stops, agents, np.random.default_rng(count(seed, "seed")))
    if agents > len(starts):
        raise InputError(f"{agents} agents were asked for, but its letters name {len(starts)}")
    return Scenario(grid, starts[:agents], goals[:agents], name=name)


def _drawn(homes: Array, stops: Array, agents: int, rng: np.random.Generator) -> list[Array]:
    for _ in range(200 if agents <= min(len(homes), len(stops)) else 0):
        trips = [rng.choice(cells, agents, replace=False) for cells in (homes, stops)]
        if (trips[0] != trips[1]).any(axis=1).all():
            return trips
    raise InputError(
        f"{agents} agents cannot be placed: the map has {len(homes)} connected cells to start on "
        f"(. and @), and {len(stops)} for goals (. and $)"
    )
