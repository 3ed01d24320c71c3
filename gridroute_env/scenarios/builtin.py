"""The scenarios that come with the package."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from designer import Costs, LinkLoad
from gridroute_env.grids.grid import Grid, walk
from gridroute_env.scenarios.fleet import Fleet
from gridroute_env.scenarios.generators import generate_map, random_scenario
from gridroute_env.scenarios.scenario import Scenario
from gridroute_env.scenarios.settings import DesignSettings


def _paper(size: int, *trips: tuple[tuple[int, int], str]) -> Scenario:
    """A game of the paper's section V, with δ = 0.1 and ρ = 0.5."""
    starts, routes = zip(*trips, strict=True)
    goals = np.array([walk(*trip)[-1] for trip in trips])
    grid = Grid(np.ones((size, size), bool))
    name = f"paper-{size}x{size}"
    return Scenario(grid, np.array(starts), goals, routes, base=0.1, name=name)


def _generated(kind: Any, height: int, width: int, agents: int) -> Scenario:
    return random_scenario(generate_map(kind, height, width), agents, name=kind)


def _tunnel() -> Scenario:
    """Pigou's example on a grid: everyone crowds into a tunnel, and slows the others."""
    free = np.ones((25, 15), bool)
    free[2:23, 5:10] = False
    free[12] = True
    starts = np.array([(row, column) for row in range(11, 14) for column in range(5)])
    settings = DesignSettings(objective="total-cost")
    plain = Scenario(Grid(free), starts, starts + [0, 10], settings=settings, name="tunnel")
    rows, columns = plain.grid.cells[plain.grid.links].T
    inside = ((rows == 12) & (columns >= 4) & (columns <= 10)).all(axis=0)
    load = LinkLoad(plain.game, np.where(inside, 0.18, 0.002))
    return replace(plain, own_costs=Costs(1.0, load))


def _fleet() -> Scenario:
    """Robots fetch from the faces of shelves, and deliver to stations on the side walls."""
    shelves = np.zeros((21, 31), bool)
    shelves[1:-1:3, 4:-4] = True
    shelves[:, [9, 15, 21]] = False
    faces = np.argwhere(np.roll(shelves, 1, axis=0) | np.roll(shelves, -1, axis=0))
    stations = [(row, column) for row in range(1, 21, 3) for column in (0, 30)]
    fleet = Fleet(stops=[stations, faces], stop_names=["station", "shelf face"])
    made = random_scenario(Grid(~shelves), 260, name="fleet", fleet=fleet)
    return replace(made, settings=DesignSettings(effort=0.25))


def _turning() -> Scenario:
    """Robots that need a step to turn, on two thirds of the cells of a small warehouse."""
    grid = generate_map("warehouse", 17, 25)
    made = random_scenario(grid, 200, name="turning", fleet=Fleet(turning=True))
    return replace(made, settings=DesignSettings(policy="lookahead@8", effort=0.25))


BUILT_IN: dict[str, Callable[[], Scenario]] = {
    "paper-3x3": partial(_paper, 3, ((1, 0), "URRD"), ((1, 2), "DLLU")),
    "paper-5x5": partial(
        _paper, 5, ((2, 0), "UURRRRDD"), ((2, 4), "DDLLLLUU"), ((1, 2), "RDDL"), ((3, 2), "LUUR")
    ),
    "warehouse": partial(_generated, "warehouse", 21, 31, 48),
    "rooms": partial(_generated, "rooms", 24, 24, 24),
    "maze": partial(_generated, "maze", 23, 23, 16),
    "random": partial(_generated, "random", 24, 24, 48),
    "tunnel": _tunnel,
    "fleet": _fleet,
    "turning": _turning,
}
