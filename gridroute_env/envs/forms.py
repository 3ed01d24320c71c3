"""What every form of the environment has, and what may be assigned to it."""

import numpy as np

from designer import Costs, InputError
from gridroute_env.envs.blocks import Block
from gridroute_env.sim.worlds import Worlds

METRICS = ("arrivals", "collisions", "blocked", "length", "makespan", "cost")


class Form:
    """What can be assigned in every form. A wrapper without this keeps assignments to itself.

    Attributes:
        blocks: Internal: the worlds, in groups that share a map.
    """

    blocks: list[Block]

    @property
    def worlds(self) -> Worlds:
        """Internal: the first block's worlds, which are all unless each has its own map."""
        return self.blocks[0].worlds

    @property
    def costs(self) -> Costs:
        """The costs. Assign new ones at any time: they apply from the next full `reset`."""
        return self.worlds.posted

    @costs.setter
    def costs(self, costs: Costs | None) -> None:
        for block in self.blocks:
            block.hold(costs)

    @property
    def max_cycles(self) -> int:
        """The number of steps after which an episode is truncated."""
        return self.worlds.max_cycles

    @max_cycles.setter
    def max_cycles(self, steps: int) -> None:
        for block in self.blocks:
            block.worlds.limit_steps(steps)

    @property
    def np_random(self) -> np.random.Generator:
        """The generator of the first world. Assigning one seeds all that the environment draws."""
        return self.worlds.generator(0)

    @np_random.setter
    def np_random(self, rng: np.random.Generator) -> None:
        if not isinstance(rng, np.random.Generator):
            raise InputError(f"np_random must be a numpy.random.Generator, not {rng!r:.60}")
        self.adopt(rng)

    def adopt(self, rng: np.random.Generator) -> None:
        """Internal: draw from `rng` from now on."""
        size = self.worlds.size
        seeds = [rng, *rng.integers(2**63, size=size * len(self.blocks) - 1)]
        for k, block in enumerate(self.blocks):
            block.worlds.seed(seeds[k * size : (k + 1) * size])
