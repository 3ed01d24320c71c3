"""One episode's released tasks, with the dispatcher that hands them out."""

from typing import NamedTuple

import numpy as np

from designer.toolkit import Array, kernel
from gridroute_env.grids.limits import check_memory
from gridroute_env.scenarios.catalogue import Releases
from gridroute_env.scenarios.policy import NamedPlanner
from gridroute_env.scenarios.tasks import NO_TASK, Tasks
from gridroute_env.sim.cost_to_go import CostToGo
from gridroute_env.sim.dispatch.board import NONE, TALLY, TASK, Board
from gridroute_env.sim.dispatch.bookkeeping import (
    choose_stations_again,
    instruct_robots,
    refill_queue,
    update_tasks,
)
from gridroute_env.sim.dispatch.dispatchers import (
    FOR_SERVICE,
    FOR_THROUGHPUT,
    Preferences,
    match,
    nearest,
)
from gridroute_env.sim.dispatch.users import UsersDispatcher
from gridroute_env.sim.rules import WorldState

_FIRST_BATCH = 256  # Orders. Each later batch is twice as large.


class Site(NamedTuple):
    """What all episodes on one floor share. `pool`, `spots` and `ways` are the `Board`'s."""

    chain: Tasks
    dispatcher: str
    pool: int
    spots: Array
    ways: CostToGo


class Routine(NamedTuple):
    """All that `serve` needs to run one of our dispatchers in a compiled loop."""

    board: Board
    matches: bool
    prefer: Preferences


def queue_length(robots: int) -> int:
    """The most tasks that a dispatcher chooses from. It bounds the work under overload."""
    return max(min(10 * robots, robots + 2000), 100)


class Desk:
    """Serves one of the worlds of `state`, from the start of an episode."""

    def __init__(self, site: Site, releases: Releases, state: WorldState, world: int) -> None:
        self._site = site
        self._releases = releases
        self._state = state
        self._world = world
        self._batches = 0
        is_users = isinstance(site.dispatcher, NamedPlanner)
        self._users = UsersDispatcher(site.dispatcher) if is_users else None  # type: ignore[arg-type]

        agents = state.agents[world]
        agents["entry"] = NO_TASK
        agents["place"] = NONE
        agents["will_dwell"] = False
        self.board = Board(
            tasks=np.zeros(0, TASK),
            queue=np.zeros(queue_length(len(agents)), np.int64),
            planned=np.full(len(agents), NONE),
            spots=site.spots,
            spot_of=np.full(len(agents), NONE),
            tally=np.zeros(1, TALLY),
            pool=site.pool,
            ways=site.ways,
            viable=np.ones(len(site.chain.entries), bool),
            available=np.ones(len(agents), bool),
        )
        self._viable: Array | None = None
        self._is_all_closed = False
        self._noted = 0
        self.serve()

    @property
    def is_compiled(self) -> bool:
        """Whether a compiled loop can serve it."""
        return self._users is None

    def routine(self, steps: int) -> Routine:
        """For a compiled loop that serves the next so many steps."""
        while self._may_run_out(steps):
            self._draw_more()
        prefer = FOR_THROUGHPUT if self._site.pool else FOR_SERVICE
        return Routine(self.board, self._site.dispatcher == "match", prefer)

    def serve(self) -> None:
        """Note the last step, release what is due, and tell the robots where to go."""
        routine, chain, world = self.routine(0), self._site.chain, self._world
        agents, total = self._state.agents[world], self._state.totals[world : world + 1]
        if self._users is None:
            serve(routine, chain, agents, total)
            return
        update_tasks(self.board, chain, agents, total)
        self._users(self.board, chain, agents, int(total["steps"][0]))
        instruct_robots(self.board, chain, agents)

    def has_opened(self) -> Array:
        """(p,) the robots that are at work on a task."""
        places = self._state.agents["place"][self._world]
        return (places != NONE) & (self.board.tasks["opened"][places] != NONE)

    def restrict(self, viable: Array | None, available: Array) -> None:
        """Hand out only tasks that are `viable`, or all, and only to the (p,) `available` robots.

        The other tasks wait outside the queue, and take no room in a pool.
        """
        board, chain = self.board, self._site.chain
        agents = self._state.agents[self._world]
        withdrawn = ~available
        self._note_kept_back()
        if viable is not self._viable or (board.available.any() and not available.any()):
            self._noted = 0
        if viable is not self._viable:
            self._viable = viable
            board.viable[:] = True if viable is None else viable
            self._is_all_closed = not board.viable[chain.listed].any()
            board.viable[:] |= self._is_all_closed  # Or a pool would release without end.
            withdrawn[:] = True
            board.tally[["admitted", "queued", "set_aside"]] = 0, 0, 0
            refill_queue(board, chain)
            choose_stations_again(board, chain, agents)
        board.available[:] = available & (not self._is_all_closed)

        # A robot that has just reached its first place has opened its task.
        has_just_opened = (agents["finished"] > 0) & (agents["place"] == board.planned)
        withdrawn &= (board.planned != NONE) & ~has_just_opened
        board.tasks["robot"][board.planned[withdrawn]] = NONE
        board.planned[withdrawn] = NONE

    def _note_kept_back(self) -> None:
        """Mark the tasks that have come since the last call, if they could not be handed out."""
        board, released = self.board, self.board.tally["released"][0]
        if self._viable is not None:
            tasks = board.tasks[self._noted : released]
            can_go = self._viable[self._site.chain.listed[tasks["row"]]] & board.available.any()
            tasks["held_up"][(tasks["opened"] == NONE) & ~can_go] = 1
            self._noted = released

    def note_held_up(self, tasks: Array) -> None:
        """An incident makes the tasks with these indices wait."""
        self.board.tasks["held_up"][tasks] = 1

    def late_and_unserved(self) -> tuple[int, int]:
        """Of the tasks that incidents have made wait, how many are finished and how many not."""
        self._note_kept_back()
        tasks = self.board.tasks
        ends = tasks["finished"][tasks["held_up"] == 1]
        return int((ends != NONE).sum()), int((ends == NONE).sum())

    def released(self) -> Array:
        """A copy of the tasks so far, as records of `TASK`. One that is not opened has no robot."""
        tasks = self.board.tasks[: self.board.tally["released"][0]].copy()
        tasks["robot"][tasks["opened"] == NONE] = NONE
        return tasks

    def _may_run_out(self, steps: int) -> bool:
        board = self.board
        if self._releases.is_spent or not len(board.tasks):
            return not self._releases.is_spent
        if board.pool:  # A robot finishes at most one task in a step.
            finished = board.tally["finished"][0] + len(board.planned) * (steps + 1)
            return len(board.tasks) < finished + board.tally["set_aside"][0] + board.pool
        return board.tasks["released"][-1] <= self._state.totals["steps"][self._world] + steps

    def _draw_more(self) -> None:
        earlier, chain = self.board.tasks, self._site.chain
        check_memory(6.0 * earlier.nbytes, "keeping the released tasks", "use fewer steps")
        batch = self._releases.batch(_FIRST_BATCH << self._batches)
        self._batches += 1
        tasks = np.full(len(batch.rows), NONE, TASK)
        tasks["row"] = batch.rows
        tasks["leader"] = len(earlier) + batch.leaders
        tasks["released"] = batch.steps
        tasks["first_node"] = chain.entries["node"][chain.listed[batch.rows]]
        tasks["lines_left"] = np.bincount(batch.leaders, minlength=len(tasks))
        self.board = self.board._replace(tasks=np.concatenate([earlier, tasks]))


@kernel
def serve(routine: Routine, chain: Tasks, agents: Array, total: Array) -> None:
    """`Desk.serve` under one of our dispatchers. `total` is (1,) the world's record of `TOTALS`."""
    board = routine.board
    update_tasks(board, chain, agents, total)
    if routine.matches:
        match(board, chain, agents, routine.prefer, total[0].steps)
    else:
        nearest(board, chain, agents)
    instruct_robots(board, chain, agents)
