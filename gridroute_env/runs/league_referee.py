"""What the League's rules of 2023 and of 2024 have in common: starts, events and visits."""

from abc import ABC, abstractmethod
from collections.abc import Iterable

import numpy as np

from designer.toolkit import Array
from gridroute_env.files.instances.robot_runners import Problem
from gridroute_env.files.plans.league_output import Event, LeagueOutput
from gridroute_env.files.plans.plan_record import Fault
from gridroute_env.grids.grid import Cell, cell_text

_ROW = 2**32  # Makes one number of a cell, even of one that is off the map.


class Walk:
    """The (steps + 1, 2) cells of one robot."""

    def __init__(self, cells: Array) -> None:
        self._places: list[int] = (cells.astype(np.int64) @ (_ROW, 1)).tolist()

    def visit(self, cell: Cell, after: int, before: int | None = None) -> int | None:
        """The first step between these two at whose end the robot stands on `cell`."""
        end = len(self._places) if before is None else before
        try:
            return self._places.index(cell[0] * _ROW + cell[1], after + 1, end)
        except ValueError:
            return None


class Pool:
    """Holds `size` unfinished tasks. Each one that is finished reveals the next of the list."""

    def __init__(self, size: int, finishes: Iterable[int] = ()) -> None:
        self.size = size
        self.finishes = sorted(finishes)

    def release(self, task: int) -> int | None:
        """The step after which `task` is in the pool, or `None` if it never is."""
        if task < self.size:
            return 0
        awaited = task - self.size
        return self.finishes[awaited] if awaited < len(self.finishes) else None

    def objection(self, task: int, step: int) -> str:
        """Why no robot can have `task` yet in `step`, if none can."""
        release = self.release(task)
        if release is None:
            return f"which never enters the pool of {self.size:,}"
        if step <= release:
            return f"which enters the pool of {self.size:,} only after step {release}"
        return ""


class Referee(ABC):
    """Counts tasks, and collects the `legs` and `arrivals` of a `TaskLog`, faults and notes."""

    def __init__(self, output: LeagueOutput, positions: Array, problem: Problem | None) -> None:
        self.output = output
        self.positions = positions
        self.problem = problem
        self.tasks = output.tasks or {}
        self.legs: list[tuple[int, int, int, int]] = []
        self.arrivals: list[tuple[int, int]] = []
        self.faults: list[Fault] = []
        self.notes: list[str] = []

    @abstractmethod
    def count(self) -> bool:
        """Judge the tasks. Returns whether the file tells enough to count them."""

    def blame(self, step: int | None, robot: int, deed: str) -> None:
        """Note a fault of one robot."""
        self.faults.append(Fault(step, f"robot {robot} {deed}", robot))

    def refuse(self, event: Event, why: str) -> None:
        """Note an event that cannot be."""
        self.blame(event.step, event.robot, f"has an event of task {event.task}, {why}")

    def check_starts(self, problem: Problem) -> None:
        """The team and its starts must be the problem's."""
        starts = self.output.starts
        if len(starts) != problem.team:
            text = f"the plan has {len(starts):,} robots, and the problem has {problem.team:,}"
            self.faults.append(Fault(None, text))
        for robot, (start, due) in enumerate(zip(starts, problem.starts, strict=False)):
            if tuple(start) != (*due, 0):
                self.blame(0, robot, f"must start at {cell_text(due)}, facing east")
