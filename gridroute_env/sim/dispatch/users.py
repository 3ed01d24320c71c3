"""Users' own dispatchers: what one is told, and how its answer is checked."""

from __future__ import annotations

import inspect
from collections.abc import Mapping
from dataclasses import dataclass
from numbers import Integral
from typing import Any

import numpy as np

from designer import InputError
from designer.toolkit import Array, bare_kernel
from gridroute_env.scenarios.policy import NamedPlanner
from gridroute_env.scenarios.tasks import Tasks
from gridroute_env.scenarios.users_code import blamed_on
from gridroute_env.sim.cost_to_go import row_to
from gridroute_env.sim.dispatch.board import NONE, Board, when_free

_OUT_OF_SERVICE = 1e6  # Steps. Solvers of assignments refuse infinity.


@dataclass(frozen=True, eq=False, repr=False)
class Backlog:
    """The k tasks that wait for a robot, the oldest first, and the p robots.

    A dispatcher is a function from it to each robot's task: (p,) indices into these tasks, with -1
    for none, or a dictionary from robots to such indices. It is asked in each step in which a task
    waits and a robot is free. A task that is given to a busy robot waits for it.

    >>> import gridroute_env as gr
    >>> def oldest_first(backlog: Backlog):
    ...     return dict(zip(backlog.free.nonzero()[0], range(len(backlog.ages))))
    >>> fleet = gr.Fleet(release=0.1, dispatch=oldest_first)
    >>> hall = gr.random_scenario(gr.Grid("....\\n...."), 2, fleet=fleet)
    >>> gr.simulate(hall, runs=1).report["service_time"]["mean"] < 10
    True

    Attributes:
        step: the number of steps made so far.
        positions: (p, 2) the row and column of each robot.
        free: (p,) who can set out for any task: it has opened none, and no incident stops it.
        assigned: (p,) the last answer, as indices into these tasks.
        rows: (k,) each task's row in the log or the list, from 0.
        orders: (k,) a number that the lines of one order share.
        pickups: (k, 2) each task's first place.
        ages: (k,) the steps since its order was released.
        lengths: (k,) the steps from its first place until its robot is free, on an empty floor.
        ways: (p, k) the steps until a robot could stand on a task's first place, likewise. They
            are a million for a robot that an incident stops.
    """

    step: int
    positions: Array
    free: Array
    assigned: Array
    rows: Array
    orders: Array
    pickups: Array
    ages: Array
    lengths: Array
    ways: Array

    def __repr__(self) -> str:
        return f"Backlog(step {self.step}, {len(self.ages)} tasks, {self.free.sum()} free robots)"


class UsersDispatcher:
    """A user's function at work in one episode. Of a class, each episode gets an object."""

    def __init__(self, name: NamedPlanner) -> None:
        self._who = f"dispatcher {name}"
        with blamed_on(self._who, "while it was made"):
            self._function: Any = name.planner() if inspect.isclass(name.planner) else name.planner

    def __call__(self, board: Board, chain: Tasks, agents: Array, step: int) -> None:
        """Say in the `board` which task is meant for which robot."""
        queue = board.queue[: board.tally["queued"][0]]
        free = (agents["place"] == NONE) | (board.tasks["opened"][agents["place"]] == NONE)
        free &= board.available
        if not (len(queue) and free.any()):
            return
        tasks = board.tasks[queue]
        ways = np.empty((len(agents), len(queue)))
        _fill_ways(board, chain, agents, ways)
        ways[~board.available] = _OUT_OF_SERVICE
        backlog = Backlog(
            step=step,
            positions=chain.cells[agents["node"]],
            free=free,
            assigned=np.where(board.planned == NONE, NONE, np.searchsorted(queue, board.planned)),
            rows=tasks["row"].astype(np.int64),
            orders=tasks["leader"].astype(np.int64),
            pickups=chain.cells[tasks["first_node"]],
            ages=step - board.tasks["released"][tasks["leader"]].astype(np.int64),
            lengths=tasks["length"].astype(float),
            ways=ways,
        )
        with blamed_on(self._who, f"at step {step}"):
            answer = self._function(backlog)
        try:
            chosen = _checked(answer, len(agents), len(queue))
        except InputError as error:
            raise InputError(f"the {self._who}, at step {step}: {error}") from None
        robots = np.flatnonzero(chosen != NONE)
        board.planned[:] = board.tasks["robot"][queue] = NONE
        board.planned[robots] = queue[chosen[robots]]
        board.tasks["robot"][board.planned[robots]] = robots


@bare_kernel
def _fill_ways(board: Board, chain: Tasks, agents: Array, ways: Array) -> None:
    for i in range(len(agents)):
        wait, pose = when_free(board, chain, agents[i])
        for k in range(ways.shape[1]):
            row = row_to(board.ways, board.tasks[board.queue[k]].first_node)
            ways[i, k] = wait + board.ways.rows[row, pose]


def _checked(answer: Any, robots: int, tasks: int) -> Array:
    """(p,) each robot's index into the waiting tasks, or `NONE`."""
    is_list = isinstance(answer, list | tuple) or getattr(answer, "ndim", 0) == 1
    if not (isinstance(answer, Mapping) or (is_list and len(answer) == robots)):
        raise InputError(
            f"it must return a task or -1 for each of {robots:,} robots, or a dictionary from "
            f"robots to tasks, and returned {answer!r:.60}"
        )
    chosen = np.full(robots, NONE)
    holders: dict[int, int] = {}
    for robot, task in enumerate(answer) if is_list else answer.items():
        if not (isinstance(robot, Integral) and 0 <= int(robot) < robots):
            raise InputError(f"there is no robot {robot}; they are 0 to {robots - 1}")
        if not (isinstance(task, Integral) and NONE <= int(task) < tasks):
            raise InputError(
                f"robot {robot} needs -1, or the index of a waiting task from 0 to {tasks - 1}, "
                f"not {task}"
            )
        if task != NONE and holders.setdefault(int(task), int(robot)) != robot:
            raise InputError(f"robots {holders[int(task)]} and {robot} are both given task {task}")
        chosen[int(robot)] = task
    return chosen
