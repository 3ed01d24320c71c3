"""Our planners at work outside our simulator."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from designer.toolkit import Array, count, suggests_keywords
from gridroute_env.control.driver import Driver
from gridroute_env.control.idle import IdleRobots
from gridroute_env.control.readings import Reader, Reading
from gridroute_env.control.setup import Playable, Prices, fleet_setup
from gridroute_env.planners.state import Planner
from gridroute_env.scenarios.live import Live
from gridroute_env.scenarios.scenario import Scenario
from gridroute_env.sim.work.outside import OutsideWork, follow_robots
from gridroute_env.sim.worlds import Worlds

_ONLY = np.zeros(1, np.int64)


@suggests_keywords
class Controller:
    """Steers robots that move in another simulator, or on a real floor.

    Call `act` once a step, with where the robots really are. Goals may change at any step, and a
    robot may not have done as it was told. Each argument means what it does in `simulate`.

    >>> import gridroute_env as gr
    >>> hall = gr.random_scenario(gr.Grid("....\\n...."), 2, fleet=2)
    >>> control = Controller(hall)
    >>> control.act(positions=[(0, 0), (1, 3)], goals=[(0, 3), (-1, -1)])
    array([4, 0])

    Attributes:
        scenario: gives the map, the number of robots, forbidden moves, and the dwell of stations.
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
        self._driver = Driver(setup.planner, self._worlds)
        self._reader = Reader(self._work)
        self._idle = IdleRobots(self._worlds)
        self._is_running = False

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
        reading = self._idle.settle(reading, is_first=not self._is_running)
        worlds = self._worlds
        if self._is_running:
            self._follow(reading)
            worlds.totals["steps"] += 1
            worlds.guidance.update(worlds.agents)
        else:
            self._begin(reading)
        return worlds.rehearse(self._driver.actions())[0]

    def _begin(self, reading: Reading) -> None:
        worlds = self._worlds
        worlds.seeds.set([self._seed])
        worlds.reset(_ONLY)  # It draws how ties fall, as for `simulate`.
        worlds.agents["goal"] = -1  # So each goal is new.
        self._follow(reading)
        worlds.first[:] = worlds.agents
        worlds.guidance.reset(worlds.agents, _ONLY)
        self._driver.reset()
        self._is_running = True

    def _follow(self, reading: Reading) -> None:
        work, agents = self._work, self._worlds.agents[0]
        follow_robots(work.motion.moves, work.dwell, agents, *reading)

    def post(self, costs: Prices) -> None:
        """Steer by other prices from the next step on. `None` is the scenario's, not a design's."""
        self._worlds.post(self._setup.costs_to_post(costs))

    def reset(self) -> None:
        """Forget the run so far. The prices stay."""
        self._is_running = False

    def close(self) -> None:
        """Forget the run, and close a planner that was made from a class."""
        self.reset()
        self._driver.close()

    def __repr__(self) -> str:
        return f"Controller({self.scenario!r}, policy {str(self.policy)!r})"
