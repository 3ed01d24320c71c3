"""The tasks of a League output of 2023, in which each robot is handed one cell after another."""

from collections.abc import Iterator
from itertools import count, islice
from typing import NamedTuple

import numpy as np

from gridroute_env.files.instances.robot_runners import Problem
from gridroute_env.files.plans.league_output import Event
from gridroute_env.files.plans.plan_record import Fault
from gridroute_env.grids.grid import Cell, cell_text
from gridroute_env.runs.league_referee import Pool, Referee, Walk


class _Goal(NamedTuple):
    """An errand of `task`, which the robot has from step `given` on, and whether it is the last."""

    given: int
    cell: Cell
    task: int
    finishes: bool = True


class Referee2023(Referee):
    """Each robot does its goals in order.

    Such a file may be for a problem of 2024, as ours are. It then lists each errand as a task, and
    the problem says which of them finish one.
    """

    def count(self) -> bool:
        """See `Referee`."""
        problem, listed = self.problem, self.output.events is not None
        in_turn = problem and (problem.round_robin or (problem.pooled and listed))
        if not (listed or in_turn):
            return False
        if problem and not in_turn:
            self._check_cells(problem)
        started: list[tuple[int, int, int]] = []
        errands = 0
        for robot, events in enumerate(self._events_by_robot()):
            given = {event.task: event.step for event in events if not event.errands}
            for event in events:
                given.setdefault(event.task, 0)
            goals = (_Goal(step, self.tasks[k].errands[0], k) for k, step in given.items())
            if problem and in_turn:
                self._check_order(robot, list(given), problem)
                visits = self._serve(robot, self._round_robin(robot, problem))
                started += self._started(robot, visits, problem)
            else:
                visits = self._serve(robot, goals)
            errands += len(visits)
            if listed:
                self._check_finishes(robot, events, list(given), visits)
        if errands > len(self.arrivals):
            self.notes.append(
                f"The robots do {errands:,} errands. A task counts only when its last one is done."
            )
        if problem and problem.pooled:
            self._check_pool(started, problem)
        return True

    def _events_by_robot(self) -> list[list[Event]]:
        """In time order. Events of unknown tasks, and of another robot's, are faults."""
        by_robot: list[list[Event]] = [[] for _ in self.output.starts]
        owners: dict[int, int] = {}
        for event in sorted(self.output.events or (), key=lambda event: event.step):
            if event.task not in self.tasks:
                self.refuse(event, "which is not among the file's tasks")
            elif owners.setdefault(event.task, event.robot) != event.robot:
                self.refuse(event, f"which is robot {owners[event.task]}'s")
            else:
                by_robot[event.robot].append(event)
        return by_robot

    def _round_robin(self, robot: int, problem: Problem) -> Iterator[_Goal]:
        """The robot's goals without end."""
        for task in count(robot, len(self.output.starts)):
            errands = problem.errands(task)
            for done, cell in enumerate(errands, 1):
                yield _Goal(0, cell, task, done == len(errands))

    def _check_order(self, robot: int, numbers: list[int], problem: Problem) -> None:
        for number, due in zip(numbers, self._round_robin(robot, problem), strict=False):
            cell = self.tasks[number].errands[0]
            if cell != due.cell:
                text = (
                    f"robot {robot}'s task {number} is at {cell_text(cell)}, where the problem "
                    f"gives it {cell_text(due.cell)}"
                )
                self.faults.append(Fault(None, text))
                return

    def _check_cells(self, problem: Problem) -> None:
        known = set(map(tuple, np.vstack(problem.tasks).tolist()))
        for number, task in self.tasks.items():
            if task.errands[0] not in known:
                text = f"task {number} at {cell_text(task.errands[0])} is none of the problem's"
                self.faults.append(Fault(None, text))

    def _serve(self, robot: int, goals: Iterator[_Goal]) -> list[int]:
        """The step at which the robot reaches each goal.

        A goal is reached when the robot stands on its cell after a step. The next is then revealed,
        so one in the same cell is reached a step later.
        """
        walk = Walk(self.positions[:, robot])
        visits: list[int] = []
        for goal in goals:
            since = max(goal.given, visits[-1] if visits else 0)
            self.legs.append((since, robot, *goal.cell))
            step = walk.visit(goal.cell, since)
            if step is None:
                break
            visits.append(step)
            if goal.finishes:
                self.arrivals.append((step, robot))
        return visits

    def _started(
        self, robot: int, visits: list[int], problem: Problem
    ) -> list[tuple[int, int, int]]:
        """The first step in which the robot has each of its tasks, the robot, and the task."""
        begins = [step + 1 for step in (0, *visits) if step + 1 < len(self.positions)]
        goals = islice(self._round_robin(robot, problem), len(begins))
        first: dict[int, int] = {}
        for step, goal in zip(begins, goals, strict=True):
            first.setdefault(goal.task, step)
        return [(step, robot, task) for task, step in first.items()]

    def _check_pool(self, started: list[tuple[int, int, int]], problem: Problem) -> None:
        pool = Pool(problem.pool_size(), (step for step, _ in self.arrivals))
        for step, robot, task in sorted(started):
            if why := pool.objection(task, step):
                self.blame(step, robot, f"is given the problem's task {task}, {why}")

    def _check_finishes(
        self, robot: int, events: list[Event], numbers: list[int], finishes: list[int]
    ) -> None:
        """Note the robot's first event that differs from the replay; later ones follow from it."""
        said = [event for event in events if event.errands]
        for k, event in enumerate(said):
            if k >= len(numbers) or event.task != numbers[k]:
                why = "that is not its next task"
            elif k >= len(finishes):
                why = "by its moves it never does"
            elif finishes[k] != event.step:
                why = f"by its moves it does so at step {finishes[k]}"
            else:
                continue
            self.blame(event.step, robot, f"is said to finish task {event.task}, but {why}")
            return
        if len(finishes) > len(said):
            deed = "finishes a task, and the file has no event for it"
            self.blame(finishes[len(said)], robot, deed)
