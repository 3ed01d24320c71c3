"""Whether a run's throughput will last: lock-up, collapse, and robots that starve."""

import math
from typing import NamedTuple

import numpy as np

from designer.toolkit import Array
from gridroute_env.sim.cost_to_go import moves_to_go
from gridroute_env.sim.worlds import Worlds

_LEAST_SILENCE = 30  # Steps with no arrival, below which nothing is called a lock-up.
_COLLAPSE = 0.6  # The share of the best fifth of a run, below which its last has collapsed.
_LEAST_STARVATION = 100  # Steps.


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
    """Examines the first of `worlds` at the end of a run of `steps`.

    Attributes:
        first_look: the step at which `look` must be called. The last fifth begins there.
    """

    def __init__(self, worlds: Worlds, steps: int) -> None:
        self._worlds = worlds
        self._steps = steps
        self._pace = 1 - worlds.delay
        self._span = max(steps // 5, math.ceil(_LEAST_SILENCE / max(self._pace, 1e-9)))
        self.first_look = max(steps - self._span, 0)

    def look(self) -> None:
        """Note where the robots are."""
        self._earlier = self._worlds.agents[0].copy()
        self._earlier_way = self._way_left()

    def health(self, reached: Array, working: Array) -> Health:
        """`reached` and `working` count the goals, and the robots at stations, in each step."""
        agents = self._worlds.agents[0]
        fifths = np.array([part.sum() for part in np.array_split(reached, 5)])
        best, last = fifths.max(), fifths[-1]
        work = np.array_split(working, 5)[-1].sum()
        stuck = self._stuck()

        has_stalled = stuck.all() and not self._earlier["dwell"].any()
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

    def _stuck(self) -> Array:
        """(p,) who has neither arrived nor got far since the first look."""
        arrived = self._worlds.agents[0]["reached"] > self._earlier["reached"]
        got_far = self._earlier_way - self._way_left() >= self._span * self._pace / 4
        return ~(arrived | got_far) & (self._span <= self._steps)

    def _way_left(self) -> Array:
        guidance, agents = self._worlds.guidance, self._worlds.agents[0]
        return moves_to_go(guidance.table, agents, guidance.rows_of(agents))
