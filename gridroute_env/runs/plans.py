"""A MAPF solver's plan, with its costs and its faults."""

from __future__ import annotations

from dataclasses import KW_ONLY, dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, Literal

import numpy as np

from designer import InputError
from designer.toolkit import Array, assign, frozen, one_of, printable
from gridroute_env.files.plans.league_output import LEAGUE_FILE
from gridroute_env.files.plans.plan_maps import MapSource, instance_of
from gridroute_env.files.plans.plan_record import Fault, Record
from gridroute_env.files.text.reading import PathName
from gridroute_env.grids.grid import Grid
from gridroute_env.pictures.pictured import Pictured, Story
from gridroute_env.pictures.scenes.scene import Scene, ShownFault
from gridroute_env.runs.plan_faults import Verdict, arrivals_of, verdict_on
from gridroute_env.runs.plan_reading import read_plan
from gridroute_env.runs.tables import table_of

Arrived = Literal["stay", "vanish"]
_LISTED = 10
_SHOWN = 5000  # Faults of each kind that a player can go to. It finds collisions by itself.
# The metrics that count faults, with the words for one and for more.
_FAULTS = {
    "collisions": ("collision", "collisions"),
    "jumps": ("jump", "jumps"),
    "steps_into_walls": ("step into a wall", "steps into walls"),
    "not_at_goal": ("agent not at its goal", "agents not at their goals"),
    "planner_errors": ("error of its planner", "errors of its planner"),
    "mismatches": ("mismatch", "mismatches"),
}


@dataclass(frozen=True, eq=False, repr=False)
class Plan(Pictured):
    """The moves of all agents, and a verdict. `str(plan)` is its table and its first faults.

    >>> plan = Plan("swap", Grid(".."), [[(0, 0), (0, 1)], [(0, 1), (0, 0)]], [(0, 1), (0, 0)])
    >>> plan.valid, plan.metrics["collisions"]
    (False, 1)

    Attributes:
        positions: (steps + 1, p, 2) each agent's row and column at each step.
        goals: (p, 2) those of the instance or the file, or else where the agents end.
        arrived: whether an agent that has reached its goal for good stays there, or vanishes.
        headings: (steps + 1, p) for robots that turn: 0 east, 1 south, 2 west, 3 north.
        record: Internal: what the file says beside the moves.
    """

    name: str
    grid: Grid
    positions: Array
    goals: Array
    _: KW_ONLY
    arrived: Arrived = "stay"
    headings: Array | None = None
    record: Record = Record()

    def __post_init__(self) -> None:
        assign(self, grid=self.grid if isinstance(self.grid, Grid) else Grid(self.grid))
        assign(self, arrived=one_of(self.arrived, "arrived", ("stay", "vanish")))
        positions = _whole_numbers(self.positions, "positions", "(steps + 1, p, 2)", (-1, -1, 2))
        agents = positions.shape[1]
        goals = _whole_numbers(self.goals, "goals", f"({agents}, 2)", (agents, 2))
        assign(self, positions=positions, goals=goals)
        if self.headings is not None:
            shape = positions.shape[:2]
            headings = _whole_numbers(self.headings, "headings", str(shape), shape)
            if headings.min() < 0 or headings.max() > 3:
                raise InputError("a heading is 0 east, 1 south, 2 west or 3 north")
            assign(self, headings=headings)

    @cached_property
    def _arrivals(self) -> Array:
        """(p,) the step from which each agent stays at its goal. With tasks, that is the last."""
        if self.record.tasks is not None:
            return np.full(len(self.goals), len(self.positions) - 1)
        return arrivals_of(self.positions, self.goals)

    @cached_property
    def _verdict(self) -> Verdict:
        never = np.full(len(self.goals), len(self.positions))
        last = self._arrivals if self.arrived == "vanish" else never
        return verdict_on(self.grid, self.positions, last)

    @cached_property
    def metrics(self) -> dict[str, int]:
        """An agent's cost is the step from which it stays at its goal, or else the last.

        A step off the map is one into a wall. A lifelong plan also has `tasks_finished`.
        `mismatches` counts where the file disagrees with its own moves, or with the instance.
        `planner_errors` counts those that a League output records.
        """
        costs = np.minimum(self._arrivals, len(self.positions) - 1)
        walled = self._verdict.missteps[:, 2]
        tasks = self.record.tasks
        metrics = {
            "agents": len(costs),
            "sum_of_costs": int(costs.sum()),
            "makespan": int(costs.max()),
        }
        if tasks is not None and tasks.finished is not None:
            metrics["tasks_finished"] = tasks.finished
        metrics |= {
            "collisions": int(self._verdict.collisions[:, 3].sum()),
            "jumps": int((walled == 0).sum()),
            "steps_into_walls": int(walled.sum()),
            "not_at_goal": int((costs < self._arrivals).sum()),
        }
        if self.record.planner_errors:
            metrics["planner_errors"] = self.record.planner_errors
        if self.record.mismatches:
            metrics["mismatches"] = len(self.record.mismatches)
        return metrics

    @property
    def valid(self) -> bool:
        """Whether the plan has no fault of any kind."""
        return not any(self.metrics.get(key) for key in _FAULTS)

    def scenes(self) -> list[Scene]:
        """Internal: the plan. An agent that is off the map is drawn at its edge."""
        corner = np.subtract(self.grid.shape, 1)
        positions = self.positions.clip(0, corner.astype(self.positions.dtype))
        goals = self.goals.clip(0, corner)
        fields: dict[str, Any] = {}
        if tasks := self.record.tasks:
            fields["goal_history"] = tasks.goal_history(positions)
            fields["arrived"] = tasks.arrived(positions)
            goals = fields["goal_history"][0]
        faults = [
            ShownFault(min(fault.step, len(positions) - 1), fault.agent, fault.sentence())
            for fault in self._faults_of_one(_SHOWN)
            if fault.step is not None and fault.agent is not None
        ]
        scene = Scene(
            self.name,
            self.grid,
            goals,
            positions,
            summary=self._summary(),
            stays=True,
            headings=self.headings,
            known_collisions=self._verdict.collisions,
            missteps=self._verdict.missteps,
            faults=faults,
            axes=self.record.axes,
            names=self.record.names,
            **fields,
        )
        return [scene]

    def _faults_of_one(self, most: int) -> list[Fault]:
        """The first `most` of each kind, but for collisions."""
        record = self.record
        faults = sorted(record.file_faults(), key=_in_time)[:most]
        faults += self._verdict.misstep_faults(self.grid, self.positions, record, most)
        for agent in np.flatnonzero(self._arrivals == len(self.positions))[:most].tolist():
            goal = record.place(*self.goals[agent])
            text = f"agent {record.name(agent)} does not end at its goal, {goal}"
            faults.append(Fault(len(self.positions) - 1, text, agent))
        return faults

    def _answer(self) -> str:
        counts = [
            f"{number:,} {words[number > 1]}"
            for key, words in _FAULTS.items()
            if (number := self.metrics.get(key))
        ]
        if counts:
            return f"The plan is not valid: {', '.join(counts)}."
        return f"The plan is valid: {self._summary()}."

    def _summary(self) -> str:
        summary = "sum of costs {sum_of_costs:,}, makespan {makespan:,}"
        if "tasks_finished" in self.metrics:
            summary = "{tasks_finished:,} tasks in {makespan:,} steps"
        elif self.record.tasks:
            summary = "{makespan:,} steps"
        return summary.format(**self.metrics)

    def headline(self) -> tuple[str, str]:
        """Internal: see `Pictured`."""
        title, crowd = super().headline()
        return title, f"{crowd} Cells are given as {self.record.axes}."

    def story(self) -> Story:
        """Internal: the verdict, the metrics, and the first faults in the file's coordinates."""
        record, verdict = self.record, self._verdict
        faults = verdict.collision_faults(self.positions, record, _LISTED)
        faults = sorted(faults + self._faults_of_one(_LISTED), key=_in_time)
        notes = [fault.sentence() for fault in faults[:_LISTED]]
        total = len(record.file_faults()) + len(verdict.collisions) + len(verdict.missteps)
        total += self.metrics["not_at_goal"]
        if total > len(notes):
            notes.append(f"And {total - len(notes):,} more.")
        unused = ("sum_of_costs", "not_at_goal") if record.tasks else ()
        shown = {key: value for key, value in self.metrics.items() if key not in unused}
        rows = [(key.replace("_", " "), f"{value:,}") for key, value in shown.items()]
        # A count does not say what is wrong with the file, so the first stands beside the verdict.
        first = [fault.sentence() for fault in sorted(record.file_faults(), key=_in_time)[:1]]
        return Story([("", "plan"), *rows], (), notes, self._answer(), [*first, *record.notes])

    def __str__(self) -> str:
        story = self.story()
        said = map(printable, [*story.notes, *self.record.notes])
        return "\n".join([table_of(list(story.rows)), *said])

    def __repr__(self) -> str:
        size = "{agents:,} agents, makespan {makespan:,}".format(**self.metrics)
        return printable(f"Plan({self.name!r}, {size}, {'valid' if self.valid else 'not valid'})")


def _in_time(fault: Fault) -> int:
    return -1 if fault.step is None else fault.step


def _whole_numbers(given: Any, name: str, form: str, shape: tuple[int, ...]) -> Array:
    """A read-only copy of `given`, whose `shape` has -1 for any length but 0."""
    try:
        array = np.array(given)
    except ValueError:
        raise InputError(
            f"{name} must have the shape {form}, but its lists differ in length; an agent that "
            "has arrived repeats its cell"
        ) from None
    sides = zip(shape, array.shape, strict=False)
    if array.ndim != len(shape) or not array.size or any(n not in (-1, m) for n, m in sides):
        raise InputError(f"{name} must have the shape {form}, not {array.shape}")
    kind = array.dtype.kind
    bounded = kind in "iuf" and array.min() > -(2**31) and array.max() < 2**31
    if not bounded or (kind == "f" and (array % 1).any()):
        raise InputError(f"{name} must be whole numbers, of less than 2**31")
    compact = array.dtype == np.int32 or (array.dtype == np.int8 and name == "headings")
    return frozen(array if compact else array.astype(np.int64, copy=False))


def load_plan(
    path: PathName,
    map: MapSource | None = None,
    *,
    arrived: Arrived = "stay",
    scen: PathName | None = None,
) -> Plan:
    """A solver's plan: a line a step, a line an agent, a YAML schedule or a League output.

    >>> _ = Path("paths.txt").write_text("Agent 0: (0,0)->(0,1)->(0,2)->")
    >>> plan = load_plan("paths.txt", Grid("..."))
    >>> plan.valid, plan.metrics["makespan"]
    (True, 2)

    Args:
        path: the file, or a simulation's folder with a league.json.
        map: anything that has the map. If that is an instance or a League problem, the plan is
            also held to its starts, and to its goals or tasks. By default the plan's `map_file`
            must lie beside it.
        arrived: see `Plan`.
        scen: a .scen file whose first trips the plan must serve.
    """
    file = Path(path, LEAGUE_FILE) if Path(path, LEAGUE_FILE).is_file() else Path(path)
    source = scen if map is None else map
    solution = read_plan(file, None if source is None else instance_of(source, scen))
    return Plan(
        file.stem,
        solution.grid,
        solution.positions,
        solution.positions[-1] if solution.goals is None else solution.goals,
        arrived=arrived,
        headings=solution.headings,
        record=solution.record,
    )
