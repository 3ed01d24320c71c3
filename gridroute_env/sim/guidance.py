"""What each action costs each agent: the prices that it steers by, and its costs to go."""

from functools import cached_property
from typing import Any

import numpy as np

from designer import Costs
from designer.toolkit import Array
from gridroute_env.grids.limits import check_memory, free_memory
from gridroute_env.sim.cost_to_go import CostToGo, find_rows, new_table
from gridroute_env.sim.motion import Motion

_SPARE_BYTES = 1e9  # For costs to go that no robot needs now, but may again.


class Guidance:
    """Fixed prices b, for some worlds on one map. Agents with one goal share their costs to go.

    Args:
        goals: how many different goals the agents may have.
        shape: the number of worlds, and of agents in each.

    Attributes:
        prices: (1 or p, m) of the links.
        waits: (n,) the price of a step in place.
        turns: (n,) the price of a quarter turn.
        fixed: whether `update` does nothing, so that a compiled loop may leave it out.
    """

    fixed = True

    def __init__(
        self, motion: Motion, costs: Costs, waits: Array, goals: int, shape: tuple[int, int]
    ) -> None:
        self.motion = motion
        self.costs = costs
        self.prices = np.atleast_2d(costs.b).copy()
        self.waits = waits
        self.turns = waits if motion.headings == 1 else turn_prices(motion, costs)
        self._goals = goals
        self._shape = shape

    def on(self, motion: Motion) -> "Guidance":
        """Guidance by the same prices, for one world in which only this `motion` is left."""
        agents = self._shape[1]
        return Guidance(motion, self.costs, self.waits, self._goals + agents, (1, agents))

    def reset(self, agents: Array, which: Array) -> None:
        """The worlds `which` of the (worlds, p) `agents` have begun an episode."""

    def take_over(self, earlier: "Guidance", agents: Array) -> None:
        """Guide the agents in place of `earlier`, in mid-episode."""

    def update(self, agents: Array) -> None:
        """The agents have made a step, and have been paid for it."""

    def rows_of(self, agents: Array) -> Array:
        """(p,) the row of `table` for each agent of one world. It holds until the next call."""
        row_of = np.empty(len(agents), np.int64)
        find_rows(self.table, agents, row_of)
        return row_of

    def table_bytes(self) -> float:
        """The memory that `table` may come to take. It is refused if the least will not fit."""
        (worlds, agents) = self._shape
        kinds = len(self.prices)
        row = 4.0 * self.motion.num_poses
        every = row * self._goals * kinds
        least = min(every, row * worlds * agents)
        who = f"{agents:,} agents" + (f" in each of {worlds:,} worlds" if worlds > 1 else "")
        what = f"keeping costs to go for {who} on {self.motion.num_nodes:,} cells"
        check_memory(least + 12 * row * kinds, what, "use fewer agents, or fewer different goals")
        spare = min(_SPARE_BYTES, free_memory() / 4) if every > 5e7 else np.inf
        return min(every, max(least, spare))

    @cached_property
    def table(self) -> CostToGo:
        """The costs to go, searched as they are asked for."""
        capacity = round(self.table_bytes() / 4 / self.motion.num_poses)
        return new_table(self.motion, self.prices, self.waits, self.turns, capacity)

    def __getstate__(self) -> dict[str, Any]:
        # The table may be gigabytes, and is searched again.
        return {name: value for name, value in self.__dict__.items() if name != "table"}


def turn_prices(motion: Motion, costs: Costs) -> Array:
    """(n,) those that are posted, or else the geometric mean of the cheapest move out of a cell."""
    if costs.turns is not None:
        return costs.turns.copy()
    return np.full(motion.num_nodes, cheapest_move(motion, np.atleast_2d(costs.b).mean(axis=0)))


def cheapest_move(motion: Motion, prices: Array) -> float:
    """The geometric mean, over the nodes, of the cheapest of (m,) `prices` out of each."""
    cheapest = np.append(prices, np.inf)[motion.next_link].min(axis=1)
    cheapest = cheapest[np.isfinite(cheapest)]
    if not len(cheapest):  # All is closed.
        return float(prices.mean())
    if cheapest.min() == cheapest.max():  # Exactly, so that equal ways tie.
        return float(cheapest[0])
    return float(np.exp(np.log(cheapest).mean()))
