"""A scenario while it is being edited, which may not be valid yet."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from designer import InputError
from designer.toolkit import Array
from gridroute_env.grids.grid import LETTERS, STEPS, Cell, Grid, walk
from gridroute_env.pictures.scenes.scene import Scene
from gridroute_env.scenarios.scenario import Scenario


class Trip(NamedTuple):
    """One agent."""

    start: Cell
    goal: Cell
    route: str = ""

    def cells(self) -> list[Cell]:
        """Those of the route, from the start on."""
        return [(row, column) for row, column in walk(self.start, self.route).tolist()]


def line(start: Cell, end: Cell) -> list[Cell]:
    """Side-by-side cells after `start`, up to `end`. A quick drag skips those in between."""
    (row, column) = start
    cells = []
    while (row, column) != end:
        if abs(end[0] - row) > abs(end[1] - column):
            row += 1 if end[0] > row else -1
        else:
            column += 1 if end[1] > column else -1
        cells.append((row, column))
    return cells


@dataclass(frozen=True, eq=False)
class Sketch:
    """Every change gives a new sketch, which is all that undo needs."""

    free: Array
    trips: tuple[Trip, ...] = ()

    @classmethod
    def of(cls, scenario: Scenario) -> "Sketch":
        """The map and the agents of `scenario`."""
        trips = zip(scenario.starts.tolist(), scenario.goals.tolist(), scenario.routes, strict=True)
        return cls(
            scenario.grid.free, tuple(Trip(tuple(s), tuple(g), r or "") for s, g, r in trips)
        )

    def scenario(self, like: Scenario) -> Scenario:
        """This sketch with the costs and settings of `like`, if it is valid."""
        if not self.trips:
            raise InputError("there is no agent yet: press A, and drag from a start to a goal")
        starts, goals, routes = zip(*self.trips, strict=True)
        frozen = [k for k in like.settings.frozen or () if self.free[k[:2]] and self.free[k[2:]]]
        settings = replace(like.settings, frozen=tuple(frozen) or None)
        trips = np.array(starts), np.array(goals), [route or None for route in routes]
        return replace(
            like,
            grid=Grid(self.free),
            starts=trips[0],
            goals=trips[1],
            routes=trips[2],
            settings=settings,
        )

    def scene(self, title: str) -> Scene:
        """For drawing."""
        starts, goals = (
            np.reshape([trip[k] for trip in self.trips], (-1, 2)).astype(int) for k in (0, 1)
        )
        return Scene(
            title, Grid(self.free), goals, starts[None], tuple(t.route for t in self.trips)
        )

    def find(self, cell: Cell, end: str) -> int | None:
        """The last agent whose `end`, "start" or "goal", is at `cell`."""
        return max((k for k, t in enumerate(self.trips) if getattr(t, end) == cell), default=None)

    def with_trip(self, agent: int, trip: Trip | None) -> "Sketch":
        """Replace an agent, add one after the last, or with `None` remove one."""
        trips = (*self.trips[:agent], *([trip] if trip else []), *self.trips[agent + 1 :])
        return self if trips == self.trips else replace(self, trips=trips)

    def painted(self, cell: Cell, free: bool) -> "Sketch":
        """Set one cell. A wall spares starts and goals, and removes the routes that it cuts."""
        if self.free[cell] == free or any(cell in trip[:2] for trip in self.trips):
            return self
        changed = self.free.copy()
        changed[cell] = free
        cut = (t._replace(route="") if t.route and cell in t.cells() else t for t in self.trips)
        return Sketch(changed, tuple(cut))

    def traced(self, agent: int, cell: Cell) -> "Sketch":
        """Draw the agent's route on towards `cell`. Going back over it takes it back."""
        trip = self.trips[agent]
        cells = trip.cells()
        route = trip.route
        for step in [cell] if cell in cells else line(cells[-1], cell):
            if step in cells:
                cells = cells[: cells.index(step) + 1]
                route = route[: len(cells) - 1]
            elif self.free[step] and cells[-1] != trip.goal:
                route += LETTERS[STEPS.tolist().index(np.subtract(step, cells[-1]).tolist())]
                cells.append(step)
            else:
                break
        return self.with_trip(agent, trip._replace(route=route))
