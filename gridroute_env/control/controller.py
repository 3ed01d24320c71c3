"""Our planners at work outside our simulator."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from designer.toolkit import Array, count, number, suggests_keywords
from gridroute_env.control.driver import Driver
from gridroute_env.control.idle import IdleRobots
from gridroute_env.control.readings import Reader, Reading
from gridroute_env.control.setup import Playable, Prices, fleet_setup
from gridroute_env.planners.base import BuiltInPlanner
from gridroute_env.planners.standstills import Standstills, patience_under
from gridroute_env.planners.state import Planner
from gridroute_env.scenarios.incidents import nodes_to_close
from gridroute_env.scenarios.live import Live
from gridroute_env.scenarios.scenario import Scenario
from gridroute_env.sim.work.outside import OutsideWork, follow_robots
from gridroute_env.sim.worlds import Worlds

_ONLY = np.zeros(1, np.int64)


@suggests_keywords
class Controller:
    """Steers robots that move in another simulator, or on a real floor.

    Call `act` once a step, with where the robots really are. Goals may change at any step, and a
    robot may not have done as it was told. Other arguments mean what they do in `simulate`.

    >>> import gridroute_env as gr
    >>> hall = gr.random_scenario(gr.Grid("....\\n...."), 2, fleet=2)
    >>> control = Controller(hall)
    >>> control.act(positions=[(0, 0), (1, 3)], goals=[(0, 3), (-1, -1)])
    array([4, 0])

    Args:
        patience: the steps for which a robot may stand still, before the others go round it;
            `math.inf` for never. By default it is 12, or more if the source has a delay.

    Attributes:
        scenario: gives the map, the number of robots, forbidden moves, dwell and incidents.
        policy: the name of the planner.
    """

    scenario: Scenario
    policy: str

    def __init__(
        self,
        source: Playable,
        costs: Prices = None,
        *,
        policy: str | Planner | None = None,
        fleet: int | None = None,
        agents: int | None = None,
        turning: bool | None = None,
        live: bool | Live | None = None,
        seed: int = 0,
        patience: float | None = None,
    ) -> None:
        sizing: dict[str, Any] = {"fleet": fleet, "agents": agents, "turning": turning}
        self._setup = setup = fleet_setup(
            source, costs, "Controller", policy=policy, live=live, **sizing
        )
        self.scenario = setup.scenario
        self.policy = setup.planner.name
        self._seed = count(seed, "seed")
        self._work = OutsideWork(
            setup.scenario, {"delay": 0, "live": setup.live, "observation": "position"}
        )
        self._worlds = Worlds(self._work, setup.costs)
        if patience is None:
            patience = patience_under(setup.delay or self._work.fleet.delay)
        elif patience != math.inf:
            patience = number(patience, "patience", positive=True)
        self._driver = Driver(setup.planner, self._worlds, patience=patience)
        self._reader = Reader(self._work)
        self._idle = IdleRobots(self._worlds)
        self._is_running = False
        self._blocked: set[int] = set()
        self._has_goal = np.zeros(setup.scenario.num_agents, bool)

    def act(
        self,
        positions: ArrayLike,
        goals: ArrayLike,
        headings: ArrayLike | None = None,
        held: ArrayLike | None = None,
    ) -> Array:
        """(p,) the actions of the coming step. If all robots make them, none collides.

        They are 0 wait, 1 up, 2 down, 3 left and 4 right, or for robots that turn 0 wait,
        1 forward, 2 clockwise and 3 counter-clockwise. An error in the arguments changes nothing.

        Args:
            positions: (p, 2) the row and column of each robot.
            goals: (p, 2) those of its goal, or (-1, -1) if it has none.
            headings: for robots that turn, (p,) 0 east, 1 south, 2 west, 3 north.
            held: (p,) who cannot move in the coming step.
        """
        reading = self._reader.read(positions, goals, headings, held)
        self._has_goal = ~reading.idle
        worlds = self._worlds
        if self._is_running:
            self._follow(self._idle.settle(reading, is_first=False))
            worlds.totals["steps"] += 1
            worlds.finish_step()
        else:
            self._begin(reading)
        return worlds.rehearse(self._driver.actions())[0]

    def _begin(self, reading: Reading) -> None:
        worlds = self._worlds
        worlds.seeds.set([self._seed])
        worlds.reset(_ONLY)  # It draws how ties fall, as for `simulate`.
        worlds.incidents.waiting.resume(worlds.agents, 0)
        worlds.agents["goal"] = -1  # So each goal is new.
        self._follow(self._idle.settle(reading, is_first=True))
        worlds.first[:] = worlds.agents
        if self._blocked or worlds.incidents.are_possible:
            worlds.set_blocked(np.array(list(self._blocked), int), True)
        worlds.guidance.reset(worlds.agents, _ONLY)
        self._driver.reset()
        self._is_running = True

    def _follow(self, reading: Reading) -> None:
        work, worlds = self._work, self._worlds
        worlds.incidents.waiting.resume(worlds.agents, 0)
        follow_robots(work.motion.moves, work.dwell, worlds.agents[0], *reading)

    def block(self, cells: ArrayLike) -> None:
        """Close cells, each (row, column), until `unblock`. Robots leave them, and go round."""
        self._set_blocked(cells, True)

    def unblock(self, cells: ArrayLike) -> None:
        """Open cells that `block` has closed."""
        self._set_blocked(cells, False)

    def _set_blocked(self, cells: ArrayLike, is_blocked: bool) -> None:
        nodes = nodes_to_close(self.scenario.grid, cells)
        change = self._blocked.update if is_blocked else self._blocked.difference_update
        change(nodes.tolist())
        self._worlds.incidents.set_blocked(nodes, is_blocked)

    @property
    def stopped(self) -> Array:
        """(p,) the robots that the others go round, by an incident or a long standstill."""
        stopped = self._worlds.incidents.stopped & self._is_running
        return stopped | self._standstills.who if self._standstills else stopped

    @property
    def cut_off(self) -> Array:
        """(p,) the robots that wait, since a closed cell or a stopped robot bars their goal."""
        waits = self._worlds.incidents.waiting.who[0]
        if standstills := self._standstills:
            waits = waits | standstills.waiting
        return waits & self._has_goal & ~self.stopped & self._is_running

    @property
    def _standstills(self) -> Standstills | None:
        planner = self._driver.planner
        is_ours = isinstance(planner, BuiltInPlanner)
        return planner.standstills if is_ours and self._is_running else None  # type: ignore[union-attr]

    def post(self, costs: Prices) -> None:
        """Steer by other prices from the next step on. `None` is the scenario's, not a design's."""
        self._worlds.post(self._setup.costs_to_post(costs))

    def reset(self) -> None:
        """Forget the run so far. The prices stay, and so do cells that are blocked."""
        self._is_running = False

    def close(self) -> None:
        """Forget the run, and close a planner that was made from a class."""
        self.reset()
        self._driver.close()

    def __repr__(self) -> str:
        return f"Controller({self.scenario!r}, policy {str(self.policy)!r})"
