"""What is wrong with the moves of a plan. They may be anything, even off the map."""

from typing import NamedTuple

import numpy as np

from designer.toolkit import Array
from gridroute_env.files.plans.plan_record import Fault, Record
from gridroute_env.grids.collisions import collisions_of
from gridroute_env.grids.grid import Grid

_CHUNK = 1_000_000  # agent-steps at a time


class Verdict(NamedTuple):
    """The faults of the moves, in time order.

    Attributes:
        collisions: (k, 4) the time, row, column and number of pairs. A swap is between two steps
            and two cells.
        missteps: (k, 3) the step and the agent of each jump, 0, and of each step into a wall or
            off the map, 1.
        last: (p,) the last step at which each agent is on the floor.
    """

    collisions: Array
    missteps: Array
    last: Array

    def collision_faults(self, positions: Array, record: Record, most: int) -> list[Fault]:
        """The first `most` collisions, in words."""
        faults = []
        for time, row, column, _ in self.collisions[:most].tolist():
            step = int(np.ceil(time))
            places = (positions[int(time)] + positions[step]) / 2
            there = (places == (row, column)).all(axis=1) & (self.last >= step)
            who = " and ".join(map(record.name, np.flatnonzero(there).tolist()))
            what = "collide at" if time == step else "swap cells round"
            faults.append(Fault(step, f"agents {who} {what} {record.place(row, column)}"))
        return faults

    def misstep_faults(
        self, grid: Grid, positions: Array, record: Record, most: int
    ) -> list[Fault]:
        """The first `most` missteps, in words."""
        faults = []
        for step, agent, walled in self.missteps[:most].tolist():
            cell = positions[step, agent]
            if not walled:
                what = "jumps to"
            elif _inside(grid, cell):
                what = "steps into a wall at" if step else "starts in a wall at"
            else:
                what = "steps off the map to" if step else "starts off the map at"
            text = f"agent {record.name(agent)} {what} {record.place(*cell)}"
            faults.append(Fault(step, text, agent))
        return faults


def arrivals_of(positions: Array, goals: Array) -> Array:
    """(p,) the step from which each agent stays at its goal, or steps + 1 if it ends elsewhere."""
    away = (positions != goals).any(axis=2)
    return np.where(away.any(axis=0), len(positions) - away[::-1].argmax(axis=0), 0)


def verdict_on(grid: Grid, positions: Array, last: Array) -> Verdict:
    """Judge (steps + 1, p, 2) `positions`. Each agent leaves the floor after its `last` step."""
    stride = max(_CHUNK // positions.shape[1], 1)
    collisions, missteps = [], []
    for first in range(0, len(positions), stride):
        # Each part begins with the step before it. Step 0 follows itself, so it is judged too.
        steps = np.arange(first - 1, min(first + stride, len(positions))).clip(0)
        part = positions[steps].astype(np.int64)
        present = _inside(grid, part) & (steps[:, None] <= last)
        collisions.append(_collisions(grid, part, present) + (first - 1, 0, 0, 0))
        distance = np.abs(np.diff(part, axis=0)).sum(axis=2)
        enters = (distance > 0) | (steps[1:, None] == 0)
        walled = enters & (grid.node(part[1:]) < 0)
        missteps.append(np.argwhere(np.stack([distance > 1, walled], axis=-1)) + (first, 0, 0))
    return Verdict(np.vstack(collisions), np.vstack(missteps), last)


def _inside(grid: Grid, cells: Array) -> Array:
    return np.asarray(((cells >= 0) & (cells < grid.shape)).all(axis=-1))


def _collisions(grid: Grid, cells: Array, present: Array) -> Array:
    width = grid.shape[1]
    nowhere = grid.free.size + np.arange(cells.shape[1])  # A place of its own for each agent.
    step, one, other, pairs = collisions_of(np.where(present, cells @ (width, 1), nowhere)).T
    places = np.add(np.divmod(one, width), np.divmod(other, width)) / 2
    return np.column_stack([step - (one != other) / 2, *places, pairs])
