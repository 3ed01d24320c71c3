"""Whether a run's throughput will last: lock-up, collapse, and robots that starve."""

import math
from typing import NamedTuple

import numpy as np

from designer.toolkit import Array
from gridroute_env.runs.counts import Counts
from gridroute_env.scenarios.tasks import NO_TASK
from gridroute_env.sim.cost_to_go import moves_to_go
from gridroute_env.sim.work.released import ReleasedWork
from gridroute_env.sim.worlds import Worlds

_LEAST_SILENCE = 30  # Steps with no arrival, below which nothing is called a lock-up.
_COLLAPSE = 0.6  # The share of the best fifth of a run, below which its last has collapsed.
_LEAST_STARVATION = 100  # Steps.
_PATIENCE_WITH_DISPATCHER = 20_000  # Steps after a log's end in which it may hand out nothing.


class Health(NamedTuple):
    """How a run has ended. One that has locked up is not said to collapse or starve as well.

    Attributes:
        collapse: if throughput has collapsed, that of the best fifth and that of the last.
        starvation: if a robot starves, the steps for which it has had its goal.
    """

    locked_up: bool
    collapse: tuple[float, float] | None = None
    starvation: int | None = None


class Checkup:
    """Examines the first of `worlds`, whose robots always have a task, in a run of `steps`."""

    def __init__(self, worlds: Worlds, steps: int) -> None:
        self._worlds = worlds
        self._steps = steps
        self._pace = 1 - worlds.delay
        self._span = max(steps // 5, math.ceil(_LEAST_SILENCE / max(self._pace, 1e-9)))
        self._first_look = max(steps - self._span, 0)  # The last fifth begins there.

    def prepare(self, step: int) -> int:
        """Look at the robots if that is due. Returns the most steps until the next call."""
        if step == self._first_look:
            self._earlier = self._worlds.agents[0].copy()
            self._earlier_way = self._way_left()
        return self._first_look - step if step < self._first_look else self._steps

    def is_hopeless(self, counts: Counts) -> bool:
        """Whether a run that was given no length should end before its work is done."""
        return False

    def health(self, counts: Counts) -> Health:
        """At the end of the run."""
        reached, working = counts.reached, counts.working
        agents = self._worlds.agents[0]
        fifths = np.array([part.sum() for part in np.array_split(reached, 5)])
        best, last = fifths.max(), fifths[-1]
        work = np.array_split(working, 5)[-1].sum()
        stuck = self._stuck()

        has_stalled = stuck.all() and not self._earlier["dwell"].any()
        if self._is_disturbed(self._first_look):  # Then a fall in throughput has a known cause.
            waits = self._worlds.incidents.waiting.who[0] | (self._earlier["entry"] == NO_TASK)
            is_stuck = (stuck | waits).all() and (stuck & ~waits).any() and not last
            return Health(locked_up=bool(is_stuck) and not self._earlier["dwell"].any())
        has_died_down = best >= 30 and last < best / 5 and work <= self._steps / 20
        all_are_ancient = agents["age"].min() * self._pace > 4 * self._worlds.motion.num_poses + 20
        if has_stalled or has_died_down or all_are_ancient:
            return Health(locked_up=True)

        # Robots that dwell in phase may reach no goal in a fifth, and chance moves a count too.
        fifth = self._steps / 5
        are_at_work = work > len(agents) * fifth / 2
        has_fallen = last < _COLLAPSE * best and best - last > 4 * math.sqrt(best + last)
        collapse = (best / fifth, last / fifth) if has_fallen and not are_at_work else None

        mean_task = self._steps * len(agents) / max(reached.sum(), 1)
        too_long = max(np.clip(self._steps / 2, 4 * mean_task, 10 * mean_task), _LEAST_STARVATION)
        oldest = int(agents["age"][stuck].max(initial=0))
        return Health(False, collapse, oldest if oldest > too_long else None)

    def _is_disturbed(self, since: int) -> bool:
        """Whether some incident has lasted at any time from that step on."""
        now = self._worlds.totals["steps"][0]
        return any(one.start < now and one.end > since for one in self._worlds.scenario.incidents)

    def _stuck(self) -> Array:
        """(p,) who has neither arrived nor got far since the first look."""
        arrived = self._worlds.agents[0]["reached"] > self._earlier["reached"]
        got_far = self._earlier_way - self._way_left() >= self._span * self._pace / 4
        return ~(arrived | got_far) & (self._span <= self._steps)

    def _way_left(self) -> Array:
        guidance, agents = self._worlds.guidance, self._worlds.agents[0]
        return moves_to_go(guidance.table, agents, guidance.rows_of(agents))


class TimedCheckup(Checkup):
    """For tasks that come when they come. A quiet hour is then no collapse, and no lock-up."""

    def __init__(self, worlds: Worlds, steps: int, work: ReleasedWork) -> None:
        super().__init__(worlds, steps)
        self._patience = _LEAST_STARVATION + 2 * work.longest_leg
        self._last_release = int(work.catalogue.steps.max(initial=0))

    def is_hopeless(self, counts: Counts) -> bool:
        steps, incidents = len(counts.reached), self._worlds.incidents
        overtime = steps - self._last_release
        if incidents.closure and overtime > 0:
            is_for_good = incidents.next_change(steps) >= self._steps
            return is_for_good and _is_silent(counts, 4 * self._patience)
        if overtime > _PATIENCE_WITH_DISPATCHER and _is_silent(counts, _PATIENCE_WITH_DISPATCHER):
            return True
        return overtime > 0 and self._is_locked_up(counts, 4 * self._patience)

    def health(self, counts: Counts) -> Health:
        if self._is_locked_up(counts, self._patience):
            return Health(locked_up=True)
        agents = self._worlds.agents[0]
        longest_stay = int(self._worlds.scenario.layout.tasks.entries["dwell"].max())
        too_long = 4 * self._patience + len(agents) * (longest_stay + 1)
        oldest = int(agents["age"][agents["entry"] != NO_TASK].max(initial=0))
        return Health(False, None, oldest if oldest > too_long else None)

    def _is_locked_up(self, counts: Counts, steps: int) -> bool:
        """Whether some robot had a task in each of the last so many steps, and none got on."""
        has_tasks = counts.idle[-steps:].max() < self._worlds.scenario.num_agents
        return bool(has_tasks) and _is_silent(counts, steps)


def _is_silent(counts: Counts, steps: int) -> bool:
    """Whether no robot has reached a goal or worked at one in the last so many steps."""
    has_lasted = len(counts.reached) >= steps
    return has_lasted and not (counts.reached[-steps:].any() or counts.working[-steps:].any())


def checkup_for(worlds: Worlds, steps: int) -> Checkup:
    """The one that suits the work of `worlds`."""
    work = worlds.work
    if isinstance(work, ReleasedWork) and (work.fleet.is_timed or work.fleet.pool < 1):
        return TimedCheckup(worlds, steps, work)
    return Checkup(worlds, steps)
