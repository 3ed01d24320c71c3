"""Guidance by live prices: b + C x, where x counts the routes that the robots have announced."""

from functools import cached_property
from typing import Any

import numpy as np

from designer import Costs
from designer.toolkit import Array
from gridroute_env.grids.grid import Grid
from gridroute_env.grids.limits import check_memory
from gridroute_env.scenarios.live import Live
from gridroute_env.sim.cost_to_go import MOST_PRICE, CostToGo, new_table
from gridroute_env.sim.guidance import Guidance, cheapest_move
from gridroute_env.sim.motion import Motion
from gridroute_env.sim.traffic import (
    CELL_STATE,
    MOVE_STATE,
    ROBOT_STATE,
    Traffic,
    Weights,
    follow_step,
)

_LONGEST_ROUTE = 256  # Links that a robot announces. What lies beyond is too far off to matter.
_BYTES_A_POSE = 300  # Of the arrays that all robots share.


class LiveGuidance(Guidance):
    """Live prices for one world.

    `prices` and `waits` are b + C x as they stand, and change in place at each update. Each robot
    has its own row of the table, from its last search.
    """

    fixed = False

    def __init__(
        self, motion: Motion, costs: Costs, waits: Array, robots: int, grid: Grid, live: Live
    ) -> None:
        super().__init__(motion, costs, waits, robots, (1, robots))
        self.waits = waits.copy()
        self._b = np.atleast_2d(costs.b)
        self._fixed_waits = waits
        self._grid = grid
        self._live = live
        self._robots = robots

    def on(self, motion: Motion) -> Guidance:
        """Likewise, with no route announced."""
        floor = self._robots, self._grid, self._live
        return LiveGuidance(motion, self.costs, self._fixed_waits, *floor)

    def reset(self, agents: Array, which: Array) -> None:
        """Begin with no route announced and nobody stuck."""
        self._traffic = self._new_traffic()
        self._follow(agents, afresh=True)

    def take_over(self, earlier: Guidance, agents: Array) -> None:
        """Keep the routes and the jams that `earlier` knows, and let every robot choose again."""
        assert isinstance(earlier, LiveGuidance)
        old = earlier._traffic  # noqa: SLF001
        new = self._new_traffic()._replace(robots=old.robots, routes=old.routes)
        new.cells["routes"] = old.cells["routes"]
        new.cells["stuck"] = old.cells["stuck"]
        new.moves["routes"] = old.moves["routes"]
        oncoming = new.moves["routes"][new.moves["back"]]
        new.entering[:] += new.weights.head_on * oncoming
        self._traffic = new
        self._follow(agents, afresh=True)

    def update(self, agents: Array) -> None:
        """Post the prices of the coming step."""
        self._follow(agents, afresh=False)

    def _follow(self, agents: Array, afresh: bool) -> None:
        follow_step(self.table, self._traffic, agents[0], self.prices, self.waits, afresh)

    def announced(self) -> tuple[Array, Array, Array]:
        """Who has just chosen a route, the length of each, and all their links, end to end."""
        robots, routes = self._traffic.robots, self._traffic.routes
        who = np.flatnonzero(robots["searched"])
        lengths = robots["end"][who]
        moves = routes[who][np.arange(routes.shape[1]) < lengths[:, None]]
        return who, lengths, self._traffic.moves["link"][moves]

    def table_bytes(self) -> float:
        """The memory that live prices take. It is refused if it will not fit."""
        return check_live_memory(self.motion, self._robots, 1)

    @cached_property
    def table(self) -> CostToGo:
        """Each robot's costs to go, and the prices that all see."""
        table = new_table(self.motion, self._b, self._fixed_waits, self.turns, self._robots)
        table.rows[:] = 0
        return table._replace(private=True)

    @cached_property
    def _empty_floor(self) -> Array:
        """Records of `MOVE_STATE`, with no route announced."""
        table, grid, actions = self.table, self._grid, self.motion.moves
        none = len(table.tails)
        tail, action = np.nonzero(actions["link"] >= 0)
        crossings = 4 * actions["pose"][tail, action] + action - 1
        links = actions["link"][tail, action]
        move_of_link = np.full(grid.num_links, none)
        move_of_link[links] = crossings
        ends = grid.cells[grid.links[links]]

        moves = np.zeros(none + 1, MOVE_STATE)
        moves["base"] = np.append(table.entering[0], np.inf)
        moves["link"] = -1
        moves["link"][crossings] = links
        moves["back"] = none
        moves["back"][crossings] = move_of_link[grid.link(ends[:, 1], ends[:, 0])]
        return moves

    def _new_traffic(self) -> Traffic:
        live, motion, grid = self._live, self.motion, self._grid
        move = cheapest_move(motion, self._b[0]) / self.table.unit
        priced = move * np.array([live.head_on, live.congestion, live.stuck, 1], float)
        weights = Weights(*priced.astype(np.float32), np.float32(live.every))  # type: ignore[call-arg]

        height, width = grid.shape
        distances = np.add.outer(*(np.abs(np.arange(1 - side, side)) for side in (height, width)))
        nearness = weights.stuck * np.exp(-np.minimum(distances.ravel() / live.reach, 20))
        cells = np.zeros(motion.num_nodes, CELL_STATE)
        cells["wait"] = np.minimum(self._fixed_waits / self.table.unit, MOST_PRICE)
        cells["place"] = grid.cells @ [2 * width - 1, 1]

        moves = self._empty_floor.copy()
        return Traffic(
            weights=weights,
            moves=moves,
            entering=moves["base"].copy(),
            crossings=np.flatnonzero(moves["link"] >= 0).astype(np.uint32),
            cells=cells,
            robots=np.zeros(self._robots, ROBOT_STATE),
            routes=np.zeros((self._robots, min(motion.num_nodes, _LONGEST_ROUTE)), np.uint32),
            nearness=nearness.astype(np.float32),
            shift=np.uint32(2 if motion.headings > 1 else 0),
            frontier=np.empty(motion.num_poses + 1, np.uint32),
            bucket=np.empty(motion.num_poses + 1, np.uint32),
            outside=np.empty(motion.num_poses, np.uint8),
        )

    def __getstate__(self) -> dict[str, Any]:
        return self.__dict__  # With the table: its rows rest on prices that are gone.


def check_live_memory(motion: Motion, robots: int, worlds: int) -> float:
    """The bytes that live prices take in so many worlds. They are refused if they will not fit."""
    each_robot = 4.0 * (motion.num_poses + min(motion.num_nodes, _LONGEST_ROUTE))
    needed = worlds * (robots * each_robot + _BYTES_A_POSE * motion.num_poses)
    who = f"{robots:,} robots" + (f" in each of {worlds:,} worlds" if worlds > 1 else "")
    what = f"keeping live costs to go for {who} on {motion.num_nodes:,} cells"
    check_memory(needed, what, "use fewer robots, or fixed prices (live=False, --no-live)")
    return needed
