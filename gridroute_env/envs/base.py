"""What every form of the environment has, and what may be assigned to it."""

from __future__ import annotations

import warnings

import numpy as np
from numpy.typing import ArrayLike

from designer import Costs, InputError
from gridroute_env.control.setup import Prices
from gridroute_env.envs.blocks import Block
from gridroute_env.scenarios.incidents import nodes_to_close
from gridroute_env.sim.worlds import Worlds


class BaseEnv:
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
        """The costs. New ones that are assigned apply from the next full `reset`; see `post`."""
        return self.worlds.posted

    @costs.setter
    def costs(self, costs: Prices) -> None:
        for block in self.blocks:
            block.hold(costs)
        if any(block.worlds.in_mid_episode for block in self.blocks):
            warnings.warn(
                "costs that are assigned apply from the next full reset, and an episode is "
                "running; post(costs) changes them from the next step on",
                stacklevel=2,
            )

    def post(self, costs: Prices) -> None:
        """Change the costs of all worlds, from the next step on. `None` is the scenario's.

        They stay for later episodes, unless a function makes the maps.

        >>> import designer, gridroute_env as gr
        >>> env = gr.parallel_env("paper-3x3")
        >>> observations, infos = env.reset(seed=0)
        >>> env.post(designer.Costs(0.3))
        >>> env.step({"agent_0": 1, "agent_1": 2})[1]
        {'agent_0': -0.3, 'agent_1': -0.3}
        """
        # Check all before any is changed.
        checked = [block.worlds.checked(block.setup.costs_to_post(costs)) for block in self.blocks]
        for block, own in zip(self.blocks, checked, strict=True):
            block.worlds.post(own)

    def block(self, cells: ArrayLike) -> None:
        """Close cells, each (row, column), in all worlds, until `unblock` or a reset of all.

        Agents can leave them, but not enter. The next observations show them as walls.

        >>> import gridroute_env as gr
        >>> env = gr.parallel_env("paper-3x3")
        >>> observations, infos = env.reset(seed=0)
        >>> env.block([(1, 1)])
        >>> _ = env.step({"agent_0": 4, "agent_1": 1})  # right, and up
        >>> env.positions.tolist()
        [[1, 0], [0, 2]]
        """
        self._set_blocked(cells, True)

    def unblock(self, cells: ArrayLike) -> None:
        """Open cells that `block` has closed."""
        self._set_blocked(cells, False)

    def _set_blocked(self, cells: ArrayLike, is_blocked: bool) -> None:
        if not self.worlds.begun:
            raise InputError("cells are blocked during an episode; call reset() first")
        # Check all before any is changed.
        nodes = [nodes_to_close(block.worlds.scenario.grid, cells) for block in self.blocks]
        for block, own in zip(self.blocks, nodes, strict=True):
            block.worlds.set_blocked(own, is_blocked)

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
        return self.worlds.seeds.generator(0)

    @np_random.setter
    def np_random(self, rng: np.random.Generator) -> None:
        if not isinstance(rng, np.random.Generator):
            raise InputError(f"np_random must be a numpy.random.Generator, not {rng!r:.60}")
        self.adopt(rng)

    def adopt(self, rng: np.random.Generator) -> None:
        """Internal: draw from `rng` from now on."""
        vars(self).update(_np_random=rng, _np_random_seed=-1)  # As Gymnasium's own setter does.
        size = self.worlds.size
        seeds = [rng, *rng.integers(2**63, size=size * len(self.blocks) - 1)]
        for k, block in enumerate(self.blocks):
            block.worlds.seeds.set(seeds[k * size : (k + 1) * size])
