"""What one panel shows: an episode on a map, and the costs that it was played under."""

from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from designer.toolkit import Array
from gridroute_env.grids.collisions import collisions_of
from gridroute_env.grids.grid import Grid


class Choice(NamedTuple):
    """One agent's (m,) link costs, and its route beside its best alternative, if it has one."""

    link_costs: Array
    cost: float
    rival_cost: float | None
    rival: Array


@dataclass(frozen=True, eq=False)
class Scene:
    """A plain recording. `positions` is (steps + 1, p, 2).

    Attributes:
        prices: drawn as their difference from `reference`.
        flow: (m,) the expected load, if it is known; for a fleet, the mean crossings a step.
        goal_history: (steps + 1, p, 2) the goals at each step, which make the scene a fleet's.
            An agent arrives at step t if it stands on its goal of step t − 1.
        held: (steps, p) who is delayed in each step.
        blocked: (steps, p) the action that was tried and cancelled, or 0.
        waiting: (n,) the share of steps in which an agent waits in each cell, over all runs.
        wait_prices: (n,) the price of waiting in each cell.
        stops: groups of (k, 2) cells, such as stations and shelves.
        closed: (m,) the moves that are forbidden.
    """

    title: str
    grid: Grid
    goals: Array
    positions: Array
    desired: tuple[str | None, ...] = ()
    prices: Array | float = 0.0
    reference: Array | float = 0.0
    flow: Array | None = None
    choices: Callable[[int], Choice] | None = None
    summary: str = ""
    _: KW_ONLY
    goal_history: Array | None = None
    held: Array | None = None
    blocked: Array | None = None
    waiting: Array | None = None
    wait_prices: Array | None = None
    stops: tuple[Array, ...] = ()
    closed: Array | None = None

    @property
    def steps(self) -> int:
        """The length of the episode."""
        return len(self.positions) - 1

    @cached_property
    def change(self) -> Array:
        """(m,) the price change on each link; if agents' prices differ, the largest."""
        change = np.atleast_2d(self.prices - self.reference)
        low, high = change.min(axis=0), change.max(axis=0)
        return np.broadcast_to(np.where(high > -low, high, low), self.grid.num_links)

    @cached_property
    def span(self) -> tuple[float, float]:
        """The lowest and the highest `change`."""
        return float(self.change.min(initial=0)), float(self.change.max(initial=0))

    @cached_property
    def collisions(self) -> Array:
        """(k, 4) the time, row, column and number of each collision. A swap is between two."""
        grid = self.grid
        if not self.steps:
            return np.zeros((0, 4))
        ends = grid.node(self.goals) if self.goal_history is None else np.array(-1)
        step, one, other, pairs = collisions_of(grid.node(self.positions), ends).T
        places = (grid.cells[one] + grid.cells[other]) / 2
        return np.column_stack([step - (one != other) / 2, places, pairs])

    @cached_property
    def arrivals(self) -> Array:
        """(p,) the step at which each agent arrives, or infinity."""
        if self.goal_history is not None:
            return np.full(len(self.goals), np.inf)
        home = (self.positions == self.goals).all(axis=2)
        return np.where(home.any(axis=0), home.argmax(axis=0), np.inf)

    @cached_property
    def load(self) -> Array:
        """(m,) the expected flow on each link, or else the episode's."""
        if self.flow is not None:
            return self.flow
        links = self.grid.link(self.positions[:-1], self.positions[1:])
        return np.bincount(links[links >= 0], minlength=self.grid.num_links)

    def count(self, time: float) -> int:
        """The collisions up to `time`."""
        return int(self.collisions[self.collisions[:, 0] <= time, 3].sum())

    def at(self, time: float) -> Array:
        """(p, 2) where the agents are, between steps too."""
        step = int(min(time, self.steps))
        here, there = self.positions[step], self.positions[min(step + 1, self.steps)]
        return here + (there - here) * min(time - step, 1)

    def choice(self, agent: int) -> Choice | None:
        """What the agent faces while the others keep to their routes, if that is known."""
        return self.choices(agent) if self.choices else None
