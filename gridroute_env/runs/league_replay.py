"""A League of Robot Runners output, played again by the League's rules.

This is the referee of our own scores too, so it shares no code with the engine's step.
"""

from collections.abc import Iterator
from contextlib import suppress
from itertools import count

import numpy as np

from designer.toolkit import Array
from gridroute_env.files.instances.robot_runners import Problem
from gridroute_env.files.plans.league_output import ACTIONS, Event, LeagueOutput
from gridroute_env.files.plans.plan_record import Fault, Record, Solution, TaskLog, rows_of
from gridroute_env.grids.grid import Cell, Grid, cell_text

_AHEAD = np.array([(0, 1), (1, 0), (0, -1), (-1, 0)])  # East, south, west and north.
_ROW = 2**32  # Makes one number of a cell, even of one that is off the map.


def replay(output: LeagueOutput, grid: Grid, problem: Problem | None) -> Solution:
    """Where the actions lead, the tasks that they finish, and what the file claims wrongly."""
    positions, headings = _driven(output)
    referee = _Referee(output, positions, problem)
    if problem is not None:
        referee.check_starts(problem)
    counted = referee.count_2023() if output.year == 2023 else referee.count_2024()
    finished = len(referee.arrivals) if counted else None
    notes = []
    if finished is None:
        notes.append("The file lists no events and tasks, so only its moves are checked.")
    elif output.claimed not in (None, finished):
        text = f"the file claims {output.claimed:,} tasks, and its moves finish {finished:,}"
        referee.faults.append(Fault(None, text))
    if output.errors:
        notes.append(
            f"The file lists {output.errors:,} errors of its planner, for which the League's "
            "simulator made the robots wait. The moves that were made are judged here."
        )
    log = TaskLog(finished, rows_of(referee.legs, 4), rows_of(referee.arrivals, 2))
    record = Record(xy=False, tasks=log, mismatches=referee.faults, notes=notes)
    return Solution(grid, positions, record, headings=headings)


def _driven(output: LeagueOutput) -> tuple[Array, Array]:
    """(steps + 1, p, 2) cells and (steps + 1, p) headings. Walls and robots stop nobody."""
    robots, steps = output.actions.shape
    positions = np.empty((steps + 1, robots, 2), np.int32)
    headings = np.empty((steps + 1, robots), np.int8)
    positions[0] = output.starts[:, :2]
    headings[0] = output.starts[:, 2]
    for step, actions in enumerate(output.actions.T):
        forward = actions == ACTIONS.index("F")
        clockwise = actions == ACTIONS.index("R")
        counter_clockwise = actions == ACTIONS.index("C")
        positions[step + 1] = positions[step] + _AHEAD[headings[step]] * forward[:, None]
        headings[step + 1] = (headings[step] + clockwise - counter_clockwise) % 4
    return positions, headings


class _Referee:
    """Counts tasks, and collects the `legs` and `arrivals` of a `TaskLog` and the faults."""

    def __init__(self, output: LeagueOutput, positions: Array, problem: Problem | None) -> None:
        self.output = output
        self.positions = positions
        self.problem = problem
        self.tasks = output.tasks or {}
        self.legs: list[tuple[int, int, int, int]] = []
        self.arrivals: list[tuple[int, int]] = []
        self.faults: list[Fault] = []

    def check_starts(self, problem: Problem) -> None:
        starts = self.output.starts
        if len(starts) != problem.team:
            text = f"the plan has {len(starts):,} robots, and the problem has {problem.team:,}"
            self.faults.append(Fault(None, text))
        for robot, (start, due) in enumerate(zip(starts, problem.starts, strict=False)):
            if tuple(start) != (*due, 0):
                text = f"robot {robot} must start at {cell_text(due)}, facing east"
                self.faults.append(Fault(0, text))

    def count_2023(self) -> bool:
        """Each robot does its tasks in order. Returns whether there is enough to count."""
        in_turn = self.problem if self.problem and self.problem.round_robin else None
        if self.output.events is None and in_turn is None:
            return False
        if self.problem and not in_turn:
            self._check_cells(self.problem)
        for robot, events in enumerate(self._events_by_robot()):
            given = {event.task: event.step for event in events if not event.errands}
            for event in events:
                given.setdefault(event.task, 0)
            if in_turn:
                self._check_order(robot, list(given), in_turn)
                goals = ((0, cell) for cell in self._round_robin(robot, in_turn))
            else:
                goals = ((step, self.tasks[task].errands[0]) for task, step in given.items())
            finishes = self._serve(robot, goals)
            if self.output.events is not None:
                self._check_finishes(robot, events, list(given), finishes)
        return True

    def _events_by_robot(self) -> list[list[Event]]:
        """In time order. Events of unknown tasks, and of another robot's, are faults."""
        by_robot: list[list[Event]] = [[] for _ in self.output.starts]
        owners: dict[int, int] = {}
        for event in sorted(self.output.events or (), key=lambda event: event.step):
            if event.task not in self.tasks:
                self._refuse(event, "which is not among the file's tasks")
            elif owners.setdefault(event.task, event.robot) != event.robot:
                self._refuse(event, f"which is robot {owners[event.task]}'s")
            else:
                by_robot[event.robot].append(event)
        return by_robot

    def _refuse(self, event: Event, why: str) -> None:
        text = f"robot {event.robot} has an event of task {event.task}, {why}"
        self.faults.append(Fault(event.step, text))

    def _round_robin(self, robot: int, problem: Problem) -> Iterator[Cell]:
        """The robot's goals without end. Each errand of a task is a goal of its own."""
        for index in count(robot, len(self.output.starts)):
            yield from map(tuple, problem.tasks[index % len(problem.tasks)].tolist())

    def _check_order(self, robot: int, numbers: list[int], problem: Problem) -> None:
        for number, due in zip(numbers, self._round_robin(robot, problem), strict=False):
            cell = self.tasks[number].errands[0]
            if cell != due:
                text = (
                    f"robot {robot}'s task {number} is at {cell_text(cell)}, where the problem "
                    f"gives it {cell_text(due)}"
                )
                self.faults.append(Fault(None, text))
                return

    def _check_cells(self, problem: Problem) -> None:
        known = set(map(tuple, np.vstack(problem.tasks).tolist()))
        for number, task in self.tasks.items():
            if task.errands[0] not in known:
                text = f"task {number} at {cell_text(task.errands[0])} is none of the problem's"
                self.faults.append(Fault(None, text))

    def _serve(self, robot: int, goals: Iterator[tuple[int, Cell]]) -> list[int]:
        """The step at which the robot finishes each goal, which it gets at the step beside it.

        A task is done when its robot stands on the cell after a step. The next is then revealed,
        so one in the same cell is done a step later.
        """
        rows, columns = self.positions[:, robot].astype(np.int64).T
        path = (rows * _ROW + columns).tolist()
        finishes: list[int] = []
        with suppress(ValueError):  # It never gets there.
            for given, (row, column) in goals:
                since = max(given, finishes[-1] if finishes else 0)
                self.legs.append((since, robot, row, column))
                finishes.append(path.index(row * _ROW + column, since + 1))
        self.arrivals += [(step, robot) for step in finishes]
        return finishes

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
            text = f"robot {robot} is said to finish task {event.task}, but {why}"
            self.faults.append(Fault(event.step, text))
            return
        if len(finishes) > len(said):
            text = f"robot {robot} finishes a task, and the file has no event for it"
            self.faults.append(Fault(finishes[len(said)], text))

    def count_2024(self) -> bool:
        """Planners choose the tasks, so each event is a claim that the moves must bear out."""
        if self.output.events is None:
            return False
        if self.problem:
            self._check_pool(self.problem)
        for robot, events in enumerate(self._events_by_robot()):
            done: dict[int, int] = {}
            latest = 0
            for event in events:
                if why := self._objection(event, done.get(event.task, 0), latest):
                    self._refuse(event, why)
                    continue
                errands = self.tasks[event.task].errands
                self.legs.append((latest, robot, *errands[event.errands - 1]))
                done[event.task] = event.errands
                latest = event.step
                if event.errands == len(errands):
                    self.arrivals.append((event.step, robot))
            self._note_last_leg(robot, done, latest)
        return True

    def _objection(self, event: Event, done: int, latest: int) -> str:
        """Why an event cannot be, given the errands `done` and the robot's `latest` event."""
        release, errands = self.tasks[event.task]
        if event.errands != done + 1 or event.errands > len(errands):
            return f"for errand {event.errands} of {len(errands)}, with {done} done before"
        if event.step >= len(self.positions):
            return f"after the last step, {len(self.positions) - 1}"
        if event.step <= release:
            return f"which appears only after step {release}"
        if event.step <= latest:
            return "and another in the same step"
        cell = tuple(self.positions[event.step, event.robot])
        if cell != errands[done]:
            return f"whose errand is at {cell_text(errands[done])}, but is at {cell_text(cell)}"
        # Versions of the League's program date a new schedule before the step or after it.
        held = {self._scheduled(event.robot, step) for step in (event.step - 1, event.step)}
        if self.output.schedules and event.task not in held:
            return "which actualSchedule does not give it"
        return ""

    def _scheduled(self, robot: int, step: int) -> int:
        """The robot's task at a step, or -1."""
        if not self.output.schedules:
            return -1
        schedule = self.output.schedules[robot]
        earlier = np.searchsorted(schedule[:, 0], step, "right")
        return int(schedule[earlier - 1, 1]) if earlier else -1

    def _note_last_leg(self, robot: int, done: dict[int, int], latest: int) -> None:
        """Where the robot is bound when the run ends, for the pictures."""
        number = self._scheduled(robot, len(self.positions))
        if number in self.tasks:
            for cell in self.tasks[number].errands[done.get(number, 0) :][:1]:
                self.legs.append((latest, robot, *cell))

    def _check_pool(self, problem: Problem) -> None:
        """The pool reveals the problem's tasks in order, and the list wraps round."""
        for number, task in self.tasks.items():
            due = problem.tasks[number % len(problem.tasks)]
            if not np.array_equal(task.errands, due):
                cells = ", ".join(map(cell_text, due))
                self.faults.append(Fault(None, f"task {number} is not the problem's, at {cells}"))
