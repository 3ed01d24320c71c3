"""Many worlds in arrays, as a Gymnasium `VectorEnv`."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from gymnasium import spaces
from gymnasium.vector import AutoresetMode, VectorEnv
from gymnasium.vector.utils import batch_space

from designer import InputError
from designer.toolkit import Array, choice, count
from gridroute_env.control.setup import Maker, Playable, Prices
from gridroute_env.envs.base import BaseEnv
from gridroute_env.envs.blocks import Block, make_blocks
from gridroute_env.envs.renderer import FRAMES_A_SECOND, Renderer
from gridroute_env.grids.limits import check_memory
from gridroute_env.scenarios.scenario import Scenario
from gridroute_env.sim.actions import as_actions
from gridroute_env.sim.options import EnvOptions
from gridroute_env.sim.rules import Totals

_RENDER_MODES = ("rgb_array", "ansi")
_BYTES_A_NUMBER = 20.0  # A Box keeps four arrays of its own shape, and makes them from copies.


class BatchedEnv(BaseEnv, VectorEnv):
    """`num_envs` worlds with all their agents. The rules are those of `GridRouteEnv`.

    Observations are (worlds, p, ...), and actions (worlds, p). The reward of a world is the sum
    over its agents, as Gymnasium's wrappers expect, and `infos["rewards"]` is (worlds, p).
    A world whose episode has ended is reset by the next step, which ignores its actions.

    >>> envs = BatchedEnv("warehouse", num_envs=4, agents=10)
    >>> observations, infos = envs.reset(seed=0)
    >>> observations.shape
    (4, 10, 22)

    With a function that makes scenarios, each world has the map that `parallel_env` gives for
    that world's seed. `render_mode` is "rgb_array", "ansi" or `None`.
    """

    metadata = {
        "autoreset_mode": AutoresetMode.NEXT_STEP,
        "render_modes": list(_RENDER_MODES),
        "render_fps": FRAMES_A_SECOND,
    }

    def __init__(
        self,
        scenario: Playable | Maker = "paper-3x3",
        costs: Prices = None,
        num_envs: int = 1,
        max_cycles: int | None = None,
        *,
        render_mode: str | None = None,
        **options: Any,
    ) -> None:
        choice(render_mode, "render_mode", (None, *_RENDER_MODES))
        self.render_mode = render_mode
        self.metadata = dict(self.metadata)
        self.num_envs = count(num_envs, "num_envs", least=1)
        self.blocks = make_blocks(scenario, costs, self.num_envs, max_cycles, options)
        agents = self.scenario.num_agents
        actions = self.worlds.motion.num_actions
        self.single_observation_space = batch_space(self.blocks[0].space, agents)
        self.single_action_space = spaces.MultiDiscrete(np.full(agents, actions))
        self.observation_space = batch_observations(self.single_observation_space, self.num_envs)
        self.action_space = batch_space(self.single_action_space, self.num_envs)
        self._by_block = len(self.blocks), self.worlds.size
        self._ended: list[Array] | None = None  # For each block, its worlds that await a reset.
        self._renderer = Renderer(self.blocks)

    @property
    def scenario(self) -> Scenario:
        """The scenario of all worlds or, if each has its own, of the first."""
        return self.worlds.scenario

    @property
    def scenarios(self) -> list[Scenario]:
        """Each world's scenario, with this episode's starts and goals."""
        size = self.worlds.size
        return [block.worlds.episode(world) for block in self.blocks for world in range(size)]

    @property
    def options(self) -> EnvOptions:
        """The options, with the defaults filled in."""
        return self.worlds.options

    @property
    def positions(self) -> Array:
        """(worlds, p, 2) the row and column of each agent."""
        return self._joined(lambda block: block.worlds.cells("node"))

    @property
    def goals(self) -> Array:
        """(worlds, p, 2) the row and column of each agent's present goal."""
        return self._joined(lambda block: block.worlds.cells("goal"))

    @property
    def headings(self) -> Array | None:
        """(worlds, p) 0 east, 1 south, 2 west, 3 north; `None` for agents that do not turn."""
        return (
            self._joined(lambda block: block.worlds.headings()) if self.scenario.turning else None
        )

    def _joined(self, of: Callable[[Block], Any]) -> Array:
        return np.concatenate([of(block) for block in self.blocks])

    def reset(
        self,
        *,
        seed: int | Sequence[int | None] | None = None,
        options: dict[str, Any] | None = None,
    ) -> tuple[Array, dict[str, Any]]:
        """Reset the worlds, world k with `seed + k`.

        The options "costs" and "scenario" set these, and "reset_mask" picks the worlds to reset.
        """
        options = options or {}
        mask = np.asarray(options.get("reset_mask", np.ones(self.num_envs, bool)))
        if mask.dtype != bool or mask.shape != (self.num_envs,):
            raise InputError(f"reset_mask must be {self.num_envs} booleans, not {mask!r:.60}")
        if self._ended is None and not mask.all():
            raise InputError("the first reset must be of all worlds, with no reset_mask")
        if isinstance(seed, int | np.integer):
            first = count(seed, "seed")
            super().reset(seed=first)
            seed = range(first, first + self.num_envs)
        if seed is not None and len(seed) != self.num_envs:
            raise InputError(f"seed has {len(seed)} entries for {self.num_envs} worlds")
        seeds = [] if seed is None else [s if m else None for s, m in zip(seed, mask, strict=True)]

        size = self.worlds.size
        ended = self._ended or [np.zeros(0, np.int64)] * len(self.blocks)
        for k, chosen in enumerate(mask.reshape(self._by_block)):
            if chosen.any():
                own_seeds = seeds[k * size : (k + 1) * size]
                self.blocks[k].reset(np.flatnonzero(chosen), own_seeds, options)
                ended[k] = ended[k][~chosen[ended[k]]]
        self._ended = ended
        return self._observe(np.zeros((self.num_envs, self.scenario.num_agents)))

    def step(self, actions: Any) -> tuple[Array, Array, Array, Array, dict[str, Any]]:
        """Move every agent of every world."""
        if self._ended is None:
            raise InputError("call reset() before step()")
        moves = as_actions(actions, (self.num_envs, self.worlds.agents.shape[1]))
        moves = moves.reshape(*self._by_block, -1)
        results = []
        for k, block in enumerate(self.blocks):
            worlds = block.worlds
            ended = self._ended[k]
            rewards = block.step(moves[k], ended)
            if len(ended):
                block.restart(ended)
                rewards[ended] = 0
            terminated, truncated = worlds.endings()
            terminated[ended] = False
            if truncated.any():
                worlds.time_out(np.flatnonzero(truncated), rewards)
            self._ended[k] = np.flatnonzero(terminated | truncated)
            results.append((rewards, terminated, truncated))
        rewards, terminated, truncated = _stacked_each(results)
        observations, infos = self._observe(rewards)
        return observations, rewards.sum(axis=1), terminated, truncated, infos

    def _observe(self, rewards: Array) -> tuple[Array, dict[str, Any]]:
        seen, masks, totals, agents = _stacked_each([_look(block) for block in self.blocks])
        work = self.worlds.work
        metrics = work.metrics(Totals._make(totals[name] for name in Totals._fields))
        infos = {"action_mask": masks, "rewards": rewards, **work.own_metrics(agents)}
        infos |= {name: values.copy() for name, values in metrics.items()}
        incidents = [block.worlds.incidents for block in self.blocks]
        if any(one.are_possible for one in incidents):
            outcomes = [one.outcomes() for one in incidents]
            infos |= {key: np.concatenate([one[key] for one in outcomes]) for key in outcomes[0]}
        if work.options.collisions == "shield":
            infos["action"] = agents["action"].astype(np.int64)
        present = np.ones((len(infos), self.num_envs), bool)
        infos.update(zip([f"_{name}" for name in infos], present, strict=True))
        if self.render_mode:
            self._renderer.watch()
        return seen, infos

    def render(self) -> Any:
        """A tuple with each world's (h, w, 3) picture, or its text for "ansi"."""
        frames = [self._renderer.render(self.render_mode, k) for k in range(self.num_envs)]
        return tuple(frames) if self.render_mode else None


def batch_observations(space: Any, copies: int) -> Any:
    """`batch_space`, or a refusal if that space and the observations would not fit in memory."""
    numbers = copies * math.prod(space.shape)
    check_memory(
        _BYTES_A_NUMBER * numbers, f"observing {numbers:,} numbers a step", "use fewer worlds"
    )
    return batch_space(space, copies)


def _look(block: Block) -> tuple[Array, Array, Array, Array]:
    """The block's observations, action masks, totals and agents."""
    worlds = block.worlds
    masks = worlds.masks()
    return block.observer.observe(masks), masks, worlds.totals, worlds.agents


def _stacked_each(blocks: Sequence[Sequence[Array]]) -> Sequence[Array]:
    """Each of the arrays that every block has, for all worlds. One block's are not copied."""
    if len(blocks) == 1:
        return blocks[0]
    return [np.concatenate(parts) for parts in zip(*blocks, strict=True)]
