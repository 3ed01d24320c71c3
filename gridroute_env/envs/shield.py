"""The option collisions="shield": each action is a first choice, which the shield may overrule."""

import numpy as np

from designer.toolkit import Array
from gridroute_env.control.driver import Driver
from gridroute_env.grids.grid import WAIT
from gridroute_env.grids.limits import check_memory
from gridroute_env.planners.descriptions import describe
from gridroute_env.planners.pibt.planner import PIBT
from gridroute_env.sim.worlds import Worlds

_BYTES_A_NODE = 100.0  # Of what PIBT and its escorts remember.


class WorldsShield:
    """A shield for each of `worlds`, which begins afresh with each episode."""

    def __init__(self, worlds: Worlds) -> None:
        worlds.guidance.table_bytes()  # Refuse now what cannot fit.
        needed = _BYTES_A_NODE * worlds.size * worlds.motion.num_nodes
        check_memory(needed, f"shielding {worlds.size:,} worlds", "use fewer")
        self._worlds = worlds
        self._drivers = [Driver(describe("yielding"), worlds, k) for k in range(worlds.size)]

    def settle(self, choices: Array) -> Array:
        """(worlds, p) actions with no conflict. An illegal first choice is a choice to wait."""
        worlds = self._worlds
        is_chosen = (choices[..., None] == np.arange(5)) & (worlds.masks() > 0)
        is_chosen[..., WAIT] |= ~is_chosen.any(axis=2)
        scores = is_chosen.astype(float)
        actions = np.empty_like(choices)
        for world, driver in enumerate(self._drivers):
            driver.follow_episode()
            planner, state = driver.planner, driver.state()
            assert isinstance(planner, PIBT)
            planner.enter(state)
            actions[world] = planner.plan(state, scores[world])
        return actions
