"""PIBT as a planner."""

import numpy as np

from designer import InputError
from designer.toolkit import Array
from gridroute_env.planners.base import BuiltInPlanner
from gridroute_env.planners.pibt.algorithm import pibt
from gridroute_env.planners.pibt.memory import new_memory
from gridroute_env.planners.pibt.parking import Parking
from gridroute_env.planners.state import State

_NO_SCORES = np.empty((0, 5))


class PIBT(BuiltInPlanner):
    """The planner "yielding", or else "plain"."""

    def __init__(self, yielding: bool) -> None:
        super().__init__("yielding" if yielding else "plain")
        self.yielding = yielding

    def begin(self, state: State, seed: int) -> None:
        if state.episode.motion.headings > 1:  # A user may call it on any state.
            raise InputError(f"{self!r} is for robots that do not turn; use lookahead")
        recovers = self.yielding and state.episode.scenario.fleet is not None
        self.memory = new_memory(state.episode.motion, len(state.agents), recovers)
        self._parking = Parking(state) if state.episode.stay and self.yielding else None

    def plan(self, state: State, scores: Array = _NO_SCORES) -> Array:
        """(p,) actions. Any (p, 5) `scores` order each agent's actions, before their costs do."""
        memory = self.memory
        table, agents = state.guidance.table, state.agents
        if self._parking:
            table, agents = self._parking.plan(state, memory.way_out, memory.barred)
        actions = np.empty(len(agents), np.int64)
        pibt(table, memory, agents, scores, state.episode.stay, self.yielding, actions)
        return actions
