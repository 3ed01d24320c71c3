"""The tasks of a League output of 2024, in which a schedule takes them from a pool."""

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from designer.toolkit import Array
from gridroute_env.files.instances.robot_runners import Problem
from gridroute_env.files.plans.league_output import Event, LeagueOutput, Task
from gridroute_env.files.plans.plan_record import Fault
from gridroute_env.grids.grid import cell_text
from gridroute_env.runs.league_referee import Pool, Referee, Walk


class _Assignment(NamedTuple):
    """`robot` has `task` from step `first` on, and no longer in step `end`."""

    first: int
    end: int
    robot: int
    task: int


class Referee2024(Referee):
    """Each event is a claim that the moves, the schedule and the pool must bear out."""

    def __init__(self, output: LeagueOutput, positions: Array, problem: Problem | None) -> None:
        super().__init__(output, positions, problem)
        self._assignments = [
            list(_assignments_of(robot, schedule, len(positions)))
            for robot, schedule in enumerate(output.schedules or ())
        ]
        if problem and output.tasks is None:
            numbers = {one.task for own in self._assignments for one in own}
            self.tasks = {number: Task(0, problem.errands(number)) for number in numbers}
        self._accepted: dict[int, list[Event]] = defaultdict(list)  # By task.
        self._latest: dict[int, Event] = {}  # By robot.

    def count(self) -> bool:
        """See `Referee`."""
        if self.output.events is None and not (self.problem and self._assignments):
            return False
        said = self.output.events
        omitted = sorted(set(self._scheduled_events()).difference(said or ()))
        pool = self._pool(sorted([*(said or ()), *omitted]))
        for event in omitted if said is None else sorted(said):
            if why := self._objection(event, pool):
                self.refuse(event, why)
            else:
                self._accept(event)
        self._check_schedule(pool)
        if said is not None:
            self._check_omissions(omitted)
        if self.output.tasks is not None:
            self._check_tasks(pool)
        for own in filter(None, self._assignments):
            self._note_last_leg(own[-1])
        if not self.problem:
            self.notes.append(
                "The tasks and the size of the pool are taken on the file's word. To check them, "
                "give the problem's .json as the map."
            )
        return True

    def _check_omissions(self, omitted: list[Event]) -> None:
        """An event that is left out may hide an opened task."""
        for step, robot, task, errands in omitted:
            deed = f"does errand {errands} of task {task}, and the file has no event for it"
            self.blame(step, robot, deed)

    def _scheduled_events(self) -> Iterator[Event]:
        """A robot that stands on its task's next errand after a step has done it."""
        for robot, own in enumerate(self._assignments):
            walk = Walk(self.positions[:, robot])
            done: dict[int, int] = defaultdict(int)
            for first, end, _, task in own:
                errands = self.tasks[task].errands if task in self.tasks else []
                latest = first - 1
                for cell in errands[done[task] :]:
                    if (step := walk.visit(cell, latest, end)) is None:
                        break
                    latest = step
                    done[task] += 1
                    yield Event(step, robot, task, done[task])

    def _pool(self, events: list[Event]) -> Pool:
        """A finish that is refused for another cause still refills it, so no faults follow one."""
        at_start = [number for number, task in self.tasks.items() if not task.release]
        pool = Pool(self.problem.pool_size() if self.problem else max(at_start, default=-1) + 1)
        unfinished = {number: len(task.errands) for number, task in self.tasks.items()}
        for step, _, task, errands in events:
            if unfinished.get(task) == errands and not pool.objection(task, step):
                del unfinished[task]
                pool.finishes.append(step)
        return pool

    def _unavailable(self, task: int, step: int, pool: Pool) -> str:
        """Why no robot can have `task` yet in `step`, if none can."""
        if task not in self.tasks:
            return "which is not among the file's tasks"
        if step <= (release := self.tasks[task].release):
            return f"which appears only after step {release}"
        return pool.objection(task, step)

    def _objection(self, event: Event, pool: Pool) -> str:
        """Why an event cannot follow those that were accepted."""
        if why := self._unavailable(event.task, event.step, pool):
            return why
        errands = self.tasks[event.task].errands
        earlier = self._accepted[event.task]
        done = len(earlier)
        latest = self._latest.get(event.robot)
        if earlier and earlier[0].robot != event.robot:
            return f"which is robot {earlier[0].robot}'s"
        if event.errands != done + 1 or event.errands > len(errands):
            return f"for errand {event.errands} of {len(errands)}, with {done} done before"
        if event.step >= len(self.positions):
            return f"after the last step, {len(self.positions) - 1}"
        if latest and event.step == latest.step:
            return "and another in the same step"
        if latest and latest.task != event.task and not self._finishes(latest):
            return f"but must stay with task {latest.task}, which it has opened"
        cell = tuple(self.positions[event.step, event.robot])
        if cell != errands[done]:
            return f"whose errand is at {cell_text(errands[done])}, but is at {cell_text(cell)}"
        if self.output.schedules and self._scheduled(event.robot, event.step) != event.task:
            return "which actualSchedule does not give it"
        return ""

    def _finishes(self, event: Event) -> bool:
        return event.errands == len(self.tasks[event.task].errands)

    def _scheduled(self, robot: int, step: int) -> int:
        """The robot's task in a step, or -1."""
        assert self.output.schedules
        schedule = self.output.schedules[robot]
        earlier = np.searchsorted(schedule[:, 0], step, "right")
        return int(schedule[earlier - 1, 1]) if earlier else -1

    def _accept(self, event: Event) -> None:
        self._note_leg(event.robot, event.task)
        self._accepted[event.task].append(event)
        self._latest[event.robot] = event
        if self._finishes(event):
            self.arrivals.append((event.step, event.robot))

    def _note_leg(self, robot: int, task: int) -> None:
        """For the pictures: since its latest event, the robot was bound for the next errand."""
        since = self._latest[robot].step if robot in self._latest else 0
        for cell in self.tasks[task].errands[len(self._accepted[task]) :][:1]:
            self.legs.append((since, robot, *cell))

    def _note_last_leg(self, last: _Assignment) -> None:
        if last.end == len(self.positions) and last.task in self.tasks:
            self._note_leg(last.robot, last.task)

    def _check_schedule(self, pool: Pool) -> None:
        """A task must be in the pool and have one robot, with which it stays once it is opened."""
        holders: dict[int, _Assignment] = {}
        for given in sorted(one for own in self._assignments for one in own):
            first, end, robot, task = given
            events = self._accepted[task]
            finish = events[-1].step if events and self._finishes(events[-1]) else np.inf
            holder = holders.get(task)
            if finish < first:
                why = f"which was finished at step {finish}"
            elif holder and first < holder.end:
                why = f"which robot {holder.robot} has"
            else:
                why = self._unavailable(task, first, pool)
                holders[task] = given
            if why:
                self.blame(first, robot, f"is given task {task}, {why}")
            opened = events and events[0].robot == robot and events[0].step < end
            if opened and end <= finish and end < len(self.positions):
                self.blame(end, robot, f"leaves task {task}, which it has opened")

    def _check_tasks(self, pool: Pool) -> None:
        """The file's list must be the problem's, and its first wrong date is named."""
        dated = True
        for number, task in sorted(self.tasks.items()):
            if self.problem and task.errands != (due := self.problem.errands(number)):
                cells = ", ".join(map(cell_text, due))
                self.faults.append(Fault(None, f"task {number} is not the problem's, at {cells}"))
            if dated and (why := pool.objection(number, task.release + 1)):
                text = f"the file reveals task {number} at step {task.release}, {why}"
                self.faults.append(Fault(None, text))
                dated = False


def _assignments_of(robot: int, schedule: Array, never: int) -> Iterator[_Assignment]:
    """From (k, 2) steps and tasks. One that lasts until the run is over ends at `never`."""
    tasks = {step: task for step, task in schedule.tolist() if step < never}
    first, held = 0, -1
    for step, task in (*tasks.items(), (never, -1)):
        if task != held:
            if held >= 0:
                yield _Assignment(first, step, robot, held)
            first, held = step, task
