"""The Gymnasium environment whose agent sets the prices."""

from __future__ import annotations

from functools import partial
from typing import Any

import gymnasium
import numpy as np
from gymnasium import spaces

from designer import Costs, InputError
from designer.toolkit import Array, choice, count, finite, suggests_keywords
from gridroute_env.control.driver import Driver
from gridroute_env.control.setup import Maker, Playable, Prices, fleet_setup
from gridroute_env.envs.base import BaseEnv
from gridroute_env.envs.blocks import make_blocks
from gridroute_env.envs.parallel import RENDER_MODES
from gridroute_env.envs.renderer import FRAMES_A_SECOND, Renderer
from gridroute_env.grids.grid import WAIT
from gridroute_env.planners.state import Planner
from gridroute_env.scenarios.fleet import FLEET_STEPS
from gridroute_env.scenarios.live import Live
from gridroute_env.scenarios.scenario import Scenario
from gridroute_env.scenarios.tasks import NO_TASK

WALLS, ROBOTS, GOALS, FIRST_TRAFFIC, WAITING, CHANNELS = 0, 1, 2, 3, 7, 8
_SPAN = 10.0  # The factor on a price at an action of 1.
_ONLY = np.zeros(1, np.int64)


class PricingEnv(BaseEnv, gymnasium.Env):
    """An agent posts prices, and a fleet steers by them. Its id is "gridroute-pricing-v0".

    Action: (height, width, 4) in [−1, 1], for the moves up, down, left and right out of each cell.
    An action a multiplies the scenario's price by 10^a. Prices of waiting and turning stay.

    Observation: (height, width, 8) in [0, 1]: walls; robots; goals, as k / (k + 1) where k robots
    head for a cell; the share of the last period's steps in which a robot left the cell up, down,
    left and right; and the share in which one waited there without being held.

    Reward: the goals reached in the `every` steps that the fleet then plays.

    Endings: an episode is truncated after `max_cycles` steps of the fleet. It terminates when a
    log whose tasks are released at their times is done.

    With all zeros, `reset(seed=k)` plays the run that `simulate` makes with that seed.

    >>> env = PricingEnv("fleet", every=20, max_cycles=100)
    >>> observation, info = env.reset(seed=0)
    >>> observation, reward, *_ = env.step(np.zeros(env.action_space.shape))
    >>> reward > 0
    True

    Args:
        scenario: a fleet, as for `parallel_env`. The maps of a function must have one size.
        costs: the prices that an action of 0 leaves; by default the design's or the scenario's.
        render_mode: "human", "rgb_array", "ansi" or `None`.

    The other arguments are those of `simulate`. Under `live`, the agent sets b.
    """

    metadata = {"render_modes": list(RENDER_MODES), "render_fps": FRAMES_A_SECOND}

    @suggests_keywords
    def __init__(
        self,
        scenario: Playable | Maker = "fleet",
        every: int = 20,
        max_cycles: int = FLEET_STEPS,
        *,
        costs: Prices = None,
        policy: str | Planner | None = None,
        delay: float | None = None,
        live: bool | Live | None = None,
        fleet: int | None = None,
        agents: int | None = None,
        turning: bool | None = None,
        render_mode: str | None = None,
    ) -> None:
        choice(render_mode, "render_mode", (None, *RENDER_MODES))
        self.render_mode = render_mode
        self.every = count(every, "every", least=1)
        sizing = {"fleet": fleet, "agents": agents, "turning": turning}
        options = {"observation": "position", "delay": delay, "live": live, **sizing}
        resolve = partial(fleet_setup, entry_point="PricingEnv", policy=policy)
        self.blocks = make_blocks(scenario, costs, 1, max_cycles, options, resolve)
        self._driver = Driver(self.blocks[0].setup.planner, self.worlds)
        self._renderer = Renderer(self.blocks)
        self._shape = self.worlds.scenario.grid.shape
        self.observation_space = spaces.Box(0.0, 1.0, (*self._shape, CHANNELS), np.float32)
        self.action_space = spaces.Box(-1.0, 1.0, (*self._shape, 4), np.float32)
        self._running = False

    @property
    def scenario(self) -> Scenario:
        """The scenario, with this episode's starts and goals."""
        return self.worlds.episode(0)

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Array, dict[str, Any]]:
        """Start an episode. The options "costs" and "scenario" set these."""
        gymnasium.Env.reset(self, seed=None if seed is None else count(seed, "seed"))
        self._running = False
        self.blocks[0].reset(_ONLY, [seed], options or {})
        if (shape := self.worlds.scenario.grid.shape) != self._shape:
            raise InputError(
                f"the scenario {self.worlds.scenario.name} does not fit this environment, whose "
                f"spaces are fixed: its map has the shape {shape}, not {self._shape}"
            )
        self._driver.reset()
        self._take_as_base()
        self._running = True
        return self._observe(np.zeros((self.worlds.motion.num_nodes, 5)))

    def post(self, costs: Prices) -> None:
        """Replace the prices that an action of 0 leaves, from the next step on."""
        super().post(costs)
        self._take_as_base()

    def _take_as_base(self) -> None:
        worlds = self.worlds
        self._base = worlds.costs
        self._node_prices = {"waits": worlds.waits, "turns": worlds.guidance.turns}
        self._exponents = np.zeros(worlds.scenario.grid.num_links)

    def step(self, action: Any) -> tuple[Array, float, bool, bool, dict[str, Any]]:
        """Post the prices, and let the fleet play."""
        if not self._running:
            raise gymnasium.error.ResetNeeded("no episode is running; call reset() first")
        self._set_prices(action)
        worlds = self.worlds
        agents = self.worlds.agents[0]
        before = int(worlds.totals["arrivals"][0])
        steps = min(self.every, max(worlds.max_cycles - int(worlds.totals["steps"][0]), 1))
        moves = worlds.work.motion.moves
        seen = np.zeros((worlds.motion.num_nodes, 5))
        for _ in range(steps):
            worlds.step(self._driver.actions())
            direction = moves["direction"][agents["origin"], agents["action"]]
            waited = (agents["action"] == WAIT) & (agents["was_held"] == 0)
            waited &= agents["entry"] != NO_TASK
            # No two robots share a cell, so no index repeats.
            seen[agents["origin"] // worlds.motion.headings, direction] += waited | (direction > 0)
            if self.render_mode:
                self._renderer.watch()
        reached = float(worlds.totals["arrivals"][0] - before)
        truncated = bool(worlds.totals["steps"][0] >= worlds.max_cycles)
        terminated = bool(worlds.totals["arrivals"][0] == worlds.work.last_arrival)
        truncated &= not terminated
        self._running = not (terminated or truncated)
        observation, info = self._observe(seen / steps)
        return observation, reached, terminated, truncated, info

    def _set_prices(self, action: Any) -> None:
        given = finite(action, "the action")
        if given.shape != self.action_space.shape:
            raise InputError(
                f"the action must have the shape {self.action_space.shape}, not {given.shape}"
            )
        grid = self.worlds.scenario.grid
        exponents = np.clip(given[grid.free][grid.links[:, 0], grid.link_action - 1], -1, 1)
        if not np.array_equal(exponents, self._exponents):
            self._exponents = exponents
            b = self._base.b * _SPAN**exponents
            self.worlds.post(Costs(b, self._base.terms, **self._node_prices), lasting=False)

    def _observe(self, shares: Array) -> tuple[Array, dict[str, Any]]:
        """`shares` is (n, 5) how often a robot waited in each cell, or left in each direction."""
        grid = self.worlds.scenario.grid
        agents = self.worlds.agents[0]
        at_nodes = np.zeros((len(shares), CHANNELS))
        at_nodes[agents["node"], ROBOTS] = 1
        goals = np.bincount(agents["goal"][agents["entry"] != NO_TASK], minlength=len(shares))
        at_nodes[:, GOALS] = goals / (goals + 1)
        at_nodes[:, FIRST_TRAFFIC:WAITING] = shares[:, 1:]
        at_nodes[:, WAITING] = shares[:, WAIT]
        at_nodes[:, WALLS] = self.worlds.incidents.shut
        observation = np.zeros((*self._shape, CHANNELS), np.float32)
        observation[..., WALLS] = 1
        observation[grid.free] = at_nodes

        if self.render_mode == "human":
            self.render()
        reached, steps = (int(self.worlds.totals[key][0]) for key in ("arrivals", "steps"))
        info = {"goals_reached": reached, "throughput": reached / max(steps, 1)}
        if self.worlds.incidents.are_possible:
            info |= {key: int(one[0]) for key, one in self.worlds.incidents.outcomes().items()}
        return observation, info

    def render(self) -> Any:
        """See `GridRouteEnv.render`."""
        return self._renderer.render(self.render_mode, fps=self.metadata["render_fps"])

    def close(self) -> None:
        """Close the planner, and the window if there is one."""
        self._driver.close()
        self._renderer.close()
