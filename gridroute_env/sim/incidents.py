"""The incidents of running worlds: what is closed now, who waits, and what has become of tasks."""

from bisect import bisect_right
from typing import Any, NamedTuple

import numpy as np

from designer.toolkit import Array, frozen
from gridroute_env.scenarios.incidents import NEVER, nodes_to_close
from gridroute_env.scenarios.tasks import NO_TASK
from gridroute_env.sim.closure import Closure
from gridroute_env.sim.dispatch.board import NONE
from gridroute_env.sim.rules import WorldState
from gridroute_env.sim.waiting import Waiting
from gridroute_env.sim.work.base import Work


class History(NamedTuple):
    """The first world's episode. Each entry holds from its step until the next.

    Attributes:
        sites: (k, 3) the row and column of each closed cell with -1, or of a robot with its number.
        waiting: (p,) who waits because it cannot reach its goal.
    """

    sites: dict[int, Array]
    waiting: dict[int, Array]

    def rollout_fields(self, steps: int, robots: int, idle: Array | None) -> dict[str, Any]:
        """`incidents` and `idle` of a `Rollout` of so many steps, if anything happened in it."""
        spans = [
            np.hstack([np.tile([first, end], (len(sites), 1)), sites])
            for first, end, sites in _spans(self.sites, steps + 1)
            if len(sites)
        ]
        if not spans:
            return {}
        idle = np.zeros((steps, robots), bool) if idle is None else idle.copy()
        for first, end, waiting in _spans(self.waiting, steps):
            idle[first:end] |= waiting
        return {"incidents": frozen(np.vstack(spans)), "idle": frozen(idle)}


def _spans(changes: dict[int, Array], end: int) -> list[tuple[int, int, Array]]:
    firsts = [step for step in changes if step < end]
    return [(a, b, changes[a]) for a, b in zip(firsts, [*firsts[1:], end], strict=False)]


class Incidents:
    """Those of the scenario of `work`, and the cells that the user blocks, in the worlds `state`.

    The worlds share what is closed. So if the scenario has incidents, there is only one.

    Attributes:
        are_possible: whether the scenario has any, or a cell has ever been blocked.
        closure: the floor as it stands, or `None` while all is open.
        motion: the moves that are left.
        stopped: (p,) the robots that have broken down.
        waiting: the robots that are cut off from their goals, or have broken down.
        history: of the first world. `sites` is its last entry of those.
    """

    def __init__(self, work: Work, state: WorldState) -> None:
        self._work = work
        self._state = state
        scenario = work.scenario
        self._changes = sorted({at for one in scenario.incidents for at in (one.start, one.end)})
        self.are_possible = bool(scenario.incidents)
        self.motion = work.motion
        self._start_afresh()

    def begin(self, which: Array) -> None:
        """The worlds `which` have begun an episode. If all have, what was blocked is open again."""
        if not self.are_possible:
            return
        if is_whole := len(which) == len(self._state.agents):
            self._start_afresh()
        self.waiting.who[which] = False
        self._held_up[which] = NONE
        self._late[which] = self._passed_over[which] = 0
        self._close_what_is_due(int(self._state.totals["steps"][0]))
        self.update(after_step=False, hands_out=is_whole and self.closure is not None)

    def _start_afresh(self) -> None:
        shape = self._state.agents.shape
        self._blocked = np.zeros(self.motion.num_nodes, bool)
        self.stopped = np.zeros(shape[1], bool)
        self._period = -1  # Between two of the changes.
        self.waiting = Waiting(self._work.scenario, shape[0])
        self.history = History({}, {})
        self._held_up = np.full(shape, NONE)  # The number of each robot's last task that waited.
        self._late = np.zeros(shape[0], np.int64)  # Of the tasks before that.
        self._passed_over = np.zeros(shape[0], np.int64)
        self.sites = np.zeros((0, 3), np.int64)
        self.closure: Closure | None = None

    def set_blocked(self, nodes: Array, is_blocked: bool) -> None:
        """Close or open these nodes. An `update` must follow."""
        self.are_possible = True
        self._blocked[nodes] = is_blocked
        self._period = -1

    def quiet_steps(self, step: int) -> int:
        """How many steps can be made from `step` on, with no `update` after any of them."""
        return 0 if self.closure else self.next_change(step) - step - 1

    def next_change(self, step: int) -> int:
        """The first step after `step` at which one of the scenario's incidents begins or ends."""
        return [*self._changes, NEVER][bisect_right(self._changes, step)]

    def update(self, after_step: bool, hands_out: bool = False) -> None:
        """Bring the floor and the tasks up to date.

        After a step, or if it `hands_out` the first tasks, this also runs any dispatcher.
        """
        self.waiting.resume(self._state.agents, int(after_step))
        work, agents = self._work, self._state.agents
        step = int(self._state.totals["steps"][0])
        self._close_what_is_due(step)
        closure, stopped = self.closure, self.stopped
        if after_step or hands_out:
            self._passed_over += work.keep_clear(self._state, closure, stopped)
            work.dispatch()
        if closure is None:
            self.motion = work.motion
            self.waiting.who[:] = False
        else:
            self.motion = closure.motion_for(agents["node"][(agents["arrived"] == 0) & ~stopped])
            self.waiting.suspend(agents, closure, stopped)
            agents["held"] |= stopped
            self._note_held_up(self.waiting.who & (self.waiting.aside["entry"] != NO_TASK))
        waiting = self.waiting.who[0] & ~stopped
        if not np.array_equal(waiting, next(reversed(self.history.waiting.values()), ())):
            self.history.waiting[step] = waiting

    def _close_what_is_due(self, step: int) -> None:
        period = bisect_right(self._changes, step)
        scenario, grid = self._work.scenario, self._work.scenario.grid
        if period != self._period:
            self._period = period
            self._closed = self._blocked.copy()
            self.stopped = np.zeros(scenario.num_agents, bool)
            for incident in scenario.incidents:
                is_on = incident.start <= step < incident.end
                if is_on and incident.robot is None:
                    self._closed[nodes_to_close(grid, incident.cells)] = True
                elif is_on:
                    self.stopped[incident.robot] = True

        # A robot that has left the floor, at the end of its trip, is in nobody's way.
        first = self._state.agents[0]
        robots = np.flatnonzero(self.stopped & (first["arrived"] == 0))
        closed = np.flatnonzero(self._closed)
        nodes = np.append(closed, first["node"][robots])
        sites = np.column_stack([grid.cells[nodes], np.append(np.full(len(closed), NONE), robots)])
        if not np.array_equal(sites, self.sites):
            self.sites = self.history.sites[step] = sites
            obstacle = np.isin(np.arange(len(grid.cells)), first["node"][robots])
            whole, tasks = self._work.motion, self._work.tasks
            goals = () if tasks is None else tasks.goals
            self.closure = Closure(whole, self._closed, obstacle, goals) if len(sites) else None

    def _note_held_up(self, who: Array) -> None:
        agents = self._state.agents
        for world, desk in self._work.desks.items():
            desk.note_held_up(agents["place"][world, who[world]])
        if not self._work.desks:
            is_new = who & (self._held_up != agents["reached"])
            self._late += (is_new & (self._held_up != NONE)).sum(axis=1)
            self._held_up[is_new] = agents["reached"][is_new]

    def outcomes(self) -> dict[str, Array]:
        """(worlds,) the tasks that were held up and then done, and those that are not done."""
        agents = self._state.agents
        was_held_up = self._held_up != NONE
        is_done = agents["reached"] + agents["arrived"] > self._held_up
        late = self._late + (was_held_up & is_done).sum(axis=1)
        unserved = self._passed_over + (was_held_up & ~is_done).sum(axis=1)
        for world, desk in self._work.desks.items():
            late[world], unserved[world] = desk.late_and_unserved()
        return {"late": late, "unserved": unserved}

    @property
    def shut(self) -> Array:
        """(n,) the nodes that cannot be entered."""
        return self.closure.shut if self.closure else np.zeros(self.motion.num_nodes, bool)

    def real_goals(self) -> Array:
        """(worlds, p) the goals of all agents, also of those that wait for theirs."""
        return np.where(self.waiting.who, self.waiting.aside["goal"], self._state.agents["goal"])
