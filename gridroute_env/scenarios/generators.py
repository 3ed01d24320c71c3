"""Seeded maps, and agents placed on them at random."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, Literal

import numpy as np

from designer import Costs, InputError, LinkLoad
from designer.toolkit import Array, count, one_of
from gridroute_env.grids.grid import STEPS, Grid
from gridroute_env.grids.limits import check_agents, check_cells
from gridroute_env.scenarios.fleet import Fleet
from gridroute_env.scenarios.scenario import Scenario
from gridroute_env.scenarios.settings import DesignSettings
from gridroute_env.scenarios.tasks import errands_of, opening, start_nodes


def _warehouse(height: int, width: int, rng: np.random.Generator) -> Array:
    """Shelves two cells deep between aisles, inside an open margin."""

    def shelves(size: int, length: int, aisle: int, margin: int) -> Array:
        number = max((size - 2 * margin + aisle) // (length + aisle), 1)
        length = min(length, size - 2)
        span = number * (length + aisle) - aisle
        place = np.arange(size) - (size - span) // 2
        return (place >= 0) & (place < span) & (place % (length + aisle) < length)

    return ~np.outer(shelves(height, 2, 1, 2), shelves(width, int(rng.integers(4, 8)), 2, 2))


def _chambers(
    height: int, width: int, side: int, door: int, extra: float, rng: np.random.Generator
) -> Array:
    """Square chambers joined along a depth-first tree, and by a share `extra` of other doors."""
    rows, columns, pitch = (height + 1) // (side + 1), (width + 1) // (side + 1), side + 1
    free = np.ones((height, width), bool)
    free[side : (rows - 1) * pitch : pitch] = False
    free[:, side : (columns - 1) * pitch : pitch] = False

    def join(one: tuple[int, int], other: tuple[int, int]) -> None:
        row, column = (pitch * k for k in min(one, other))
        along = int(rng.integers(side - door + 1))
        if one[0] == other[0]:
            free[row + along : row + along + door, column + side] = True
        else:
            free[row + side, column + along : column + along + door] = True

    seen, path = {(0, 0)}, [(0, 0)]
    while path:
        around = [(path[-1][0] + down, path[-1][1] + right) for down, right in STEPS[1:].tolist()]
        around = [(r, c) for r, c in around if 0 <= r < rows and 0 <= c < columns]
        unseen = [chamber for chamber in around if chamber not in seen]
        if unseen:
            path.append(unseen[rng.integers(len(unseen))])
            seen.add(path[-1])
            join(*path[-2:])
        else:
            here = path.pop()
            for other in around:
                if other > here and rng.random() < extra:
                    join(here, other)
    return free


_KINDS: dict[str, Callable[[int, int, np.random.Generator], Array]] = {
    "warehouse": _warehouse,
    "rooms": lambda height, width, rng: _chambers(height, width, 4, 1, 0.9, rng),
    "maze": lambda height, width, rng: _chambers(height, width, 2, 2, 0.15, rng),
    "random": lambda height, width, rng: rng.random((height, width)) >= 0.12,
}


def generate_map(
    kind: Literal["warehouse", "rooms", "maze", "random"], height: int, width: int, seed: int = 0
) -> Grid:
    """A map of at least 5×5 cells whose free cells are all connected."""
    make = _KINDS[one_of(kind, "kind of map", _KINDS)]
    check_cells(count(height, "height", least=5), count(width, "width", least=5))
    grid = Grid(make(height, width, np.random.default_rng(count(seed, "seed"))))
    free = np.zeros(grid.shape, bool)
    free[*grid.cells[grid.mainland].T] = True
    return Grid(free)


def random_trips(grid: Grid, agents: int, rng: np.random.Generator) -> tuple[Array, Array]:
    """(p,) distinct start nodes and (p,) distinct goal nodes, in the largest connected part."""
    nodes = grid.mainland
    if agents > len(nodes) or len(nodes) < 2:
        raise InputError(
            f"{agents} agents cannot be placed: the map has {len(nodes)} connected free cells"
        )
    while True:  # Over a third of the draws leave no agent on its own goal.
        starts, goals = (rng.choice(nodes, agents, replace=False) for _ in range(2))
        if (starts != goals).all():
            return starts, goals


def random_scenario(
    grid: Grid, agents: int, seed: int = 0, name: str = "scenario", *, fleet: Fleet | None = None
) -> Scenario:
    """`agents` agents with distinct starts and distinct goals, all of which can be reached.

    With `fleet`, they are its robots, and have its goals.
    """
    if fleet is not None:
        return fleet_scenario(grid, fleet, agents, seed, name)
    check_agents(count(agents, "agents", least=1))
    starts, goals = random_trips(grid, agents, np.random.default_rng(count(seed, "seed")))
    return Scenario(grid, grid.cells[starts], grid.cells[goals], name=name)


def fleet_scenario(
    grid: Grid, fleet: Fleet, agents: int, seed: int, name: str, starts: Array | None = None
) -> Scenario:
    """A fleet as an episode with this seed begins. It always begins at `starts`, if given."""
    errands = errands_of(grid, fleet, count(agents, "the size of the fleet", least=1))
    check_agents(agents)
    nodes = None if starts is None else start_nodes(grid, errands, starts[:agents])
    if starts is not None:
        fleet = replace(fleet, fixed_starts=True)
    first = opening(errands, nodes, np.random.default_rng(count(seed, "seed")))
    return Scenario(grid, grid.cells[first.starts], grid.cells[first.goals], name=name, fleet=fleet)


def as_fleet(scenario: Scenario, agents: int, seed: int) -> Scenario:
    """A fleet of `agents` robots with the map, the costs and any stops or tasks of `scenario`."""
    fleet, settings, own = scenario.fleet or Fleet(), scenario.settings, scenario.own_costs
    starts = scenario.starts if fleet.fixed_starts else None
    if starts is not None and count(agents, "the size of the fleet", least=1) > len(starts):
        starts, fleet = None, replace(fleet, fixed_starts=False)
    made = fleet_scenario(scenario.grid, fleet, agents, seed, scenario.name, starts)
    if not scenario.fleet:  # The other settings were for its trips.
        settings = DesignSettings(price_bounds=settings.price_bounds, frozen=settings.frozen)
    if own is not None and agents != scenario.num_agents:
        loads = [term for term in own.terms if isinstance(term, LinkLoad)]
        if own.b.ndim == 2 or len(loads) < len(own.terms):
            raise InputError(
                f"the costs of {scenario.name} are for {scenario.num_agents} agents by name, so "
                f"they do not fit a fleet of {agents}"
            )
        terms = [LinkLoad(made.game, load.congestion, load.head_on) for load in loads]
        own = Costs(own.b, terms, waits=own.waits)
    trips: dict[str, Any] = {"starts": made.starts, "goals": made.goals, "routes": ()}
    return replace(scenario, **trips, fleet=made.fleet, own_costs=own, settings=settings)
