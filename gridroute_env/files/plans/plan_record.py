"""What every format of plan is read into."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from designer.toolkit import Array
from gridroute_env.grids.grid import Grid


class Fault(NamedTuple):
    """Something wrong with a plan: the step, or `None` for the plan as a whole, and a clause.

    `agent` is the one at fault, if there is one.
    """

    step: int | None
    text: str
    agent: int | None = None

    def sentence(self) -> str:
        """The fault with its step."""
        if self.step is None:
            return f"{self.text[0].upper()}{self.text[1:]}."
        return f"Step {self.step}: {self.text}."


class TaskLog(NamedTuple):
    """The tasks of a lifelong plan, as far as its moves bear them out.

    Attributes:
        finished: how many were done, or `None` if the file does not tell enough to count.
        legs: (k, 4) from this step on, this agent is bound for this row and column.
        arrivals: (finished, 2) the step and the agent of each task that was done.
    """

    finished: int | None
    legs: Array
    arrivals: Array

    def goal_history(self, positions: Array) -> Array:
        """(steps + 1, p, 2) where each agent is bound. Before its first leg, it is there."""
        goals = positions.copy()
        legs = self.legs[np.lexsort(self.legs.T[:2])].tolist()
        for leg, following in zip(legs, [*legs[1:], None], strict=False):
            step, agent, row, column = leg
            end = following[0] if following and following[1] == agent else None
            goals[step:end, agent] = row, column
        return goals

    def arrived(self, positions: Array) -> Array:
        """(steps, p) who finishes a task in each step."""
        arrived = np.zeros(positions.shape[:2], bool)
        arrived[*self.arrivals.T] = True
        return arrived[1:]


class Record(NamedTuple):
    """What a file says beside the moves.

    Attributes:
        xy: whether it writes cells as (x, y), so that messages should too.
        names: what it calls the agents, if it does not number them.
        tasks: for a lifelong plan.
        mismatches: where the file and its moves, or the plan and its instance, disagree.
        notes: sentences on what could not be checked.
        planner_errors: how many the simulator that wrote the file recorded.
        first_error: the first of those.
    """

    xy: bool = True
    names: Sequence[str] = ()
    tasks: TaskLog | None = None
    mismatches: Sequence[Fault] = ()
    notes: Sequence[str] = ()
    planner_errors: int = 0
    first_error: Fault | None = None

    def file_faults(self) -> list[Fault]:
        """The faults that the moves alone do not show."""
        return [self.first_error, *self.mismatches] if self.first_error else [*self.mismatches]

    @property
    def axes(self) -> str:
        """The order in which the file writes a cell."""
        return "(x, y)" if self.xy else "(row, column)"

    def name(self, agent: int) -> str:
        """An agent as the file calls it."""
        return self.names[agent] if self.names else str(agent)

    def place(self, row: float, column: float) -> str:
        """A cell as the file writes it."""
        first, second = (column, row) if self.xy else (row, column)
        return f"{self.axes} = ({first:.12g}, {second:.12g})"


class Solution(NamedTuple):
    """(steps + 1, p, 2) `positions`, and (p, 2) `goals` and (steps + 1, p) `headings` if known."""

    grid: Grid
    positions: Array
    record: Record
    goals: Array | None = None
    headings: Array | None = None


def rows_of(rows: Sequence[Sequence[int]], width: int) -> Array:
    """(k, width) whole numbers, where k may be 0."""
    return np.array(rows, np.int64).reshape(-1, width)
