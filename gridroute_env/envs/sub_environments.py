"""Many worlds as a Gymnasium `VectorEnv` with one sub-environment, or slot, for each agent."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from gymnasium import spaces
from gymnasium.vector import VectorEnv
from gymnasium.vector.utils import batch_space

from designer import InputError
from designer.toolkit import Array, count
from gridroute_env.control.setup import Maker, Playable, Prices
from gridroute_env.envs.base import BaseEnv
from gridroute_env.envs.batched import BatchedEnv, batch_observations
from gridroute_env.scenarios.scenario import Scenario
from gridroute_env.sim.actions import as_actions
from gridroute_env.sim.options import EnvOptions


class AgentVectorEnv(BaseEnv, VectorEnv):
    """Slot k·p + i is agent i of world k, and sees what that agent would see in `GridRouteEnv`.

    The slots of a world end together. The next step resets them, and ignores their actions.
    The other arguments are those of `GridRouteEnv`.

    >>> envs = AgentVectorEnv("fleet", num_worlds=2, fleet=8)
    >>> observations, infos = envs.reset(seed=0)
    >>> observations.shape
    (16, 22)
    """

    metadata = BatchedEnv.metadata

    def __init__(
        self,
        scenario: Playable | Maker = "paper-3x3",
        num_worlds: int = 1,
        *,
        costs: Prices = None,
        max_cycles: int | None = None,
        render_mode: str | None = None,
        **options: Any,
    ) -> None:
        self.num_worlds = count(num_worlds, "num_worlds", least=1)
        batch = BatchedEnv(
            scenario, costs, self.num_worlds, max_cycles, render_mode=render_mode, **options
        )
        self._batch = batch
        self._agents = batch.scenario.num_agents
        self.blocks = batch.blocks
        self.metadata = batch.metadata
        self.render_mode = render_mode
        self.num_envs = self.num_worlds * self._agents
        self.single_observation_space = batch.blocks[0].space
        self.single_action_space = spaces.Discrete(self.worlds.motion.num_actions)
        self.observation_space = batch_observations(self.single_observation_space, self.num_envs)
        self.action_space = batch_space(self.single_action_space, self.num_envs)

    @property
    def scenario(self) -> Scenario:
        """The scenario of all worlds or, if each has its own, of the first."""
        return self._batch.scenario

    @property
    def scenarios(self) -> list[Scenario]:
        """Each world's scenario, with this episode's starts and goals."""
        return self._batch.scenarios

    @property
    def options(self) -> EnvOptions:
        """The options, with the defaults filled in."""
        return self.worlds.options

    @property
    def headings(self) -> Array | None:
        """(slots,) 0 east, 1 south, 2 west, 3 north; `None` for agents that do not turn."""
        headings = self._batch.headings
        return None if headings is None else headings.ravel()

    @property
    def positions(self) -> Array:
        """(slots, 2) the row and column of each agent."""
        return self._batch.positions.reshape(-1, 2)

    @property
    def goals(self) -> Array:
        """(slots, 2) the row and column of each agent's present goal."""
        return self._batch.goals.reshape(-1, 2)

    def reset(
        self,
        *,
        seed: int | Sequence[int | None] | None = None,
        options: dict[str, Any] | None = None,
    ) -> tuple[Array, dict[str, Any]]:
        """Reset the worlds, world k with `seed + k`, or with its entry in a list of seeds.

        The options "costs" and "scenario" set these. "reset_mask" picks slots: all of a world, or
        none.
        """
        if options and "reset_mask" in options:
            mask = np.asarray(options["reset_mask"])
            worlds = mask.ravel()[:: self._agents]
            if mask.shape != (self.num_envs,) or (mask != worlds.repeat(self._agents)).any():
                raise InputError(
                    f"reset_mask must be {self.num_envs} booleans, the same for all "
                    f"{self._agents} slots of a world"
                )
            options = {**options, "reset_mask": worlds}
        if isinstance(seed, int | np.integer):
            super().reset(seed=count(seed, "seed"))
        observations, infos = self._batch.reset(seed=seed, options=options)
        del infos["rewards"]
        return self._by_slot(observations), self._infos(infos)

    def step(self, actions: Any) -> tuple[Array, Array, Array, Array, dict[str, Any]]:
        """Move every agent of every world."""
        observations, _, *endings, infos = self._batch.step(as_actions(actions, (self.num_envs,)))
        rewards = infos.pop("rewards").ravel()
        terminated, truncated = map(self._by_slot, endings)
        return self._by_slot(observations), rewards, terminated, truncated, self._infos(infos)

    def render(self) -> Any:
        """A tuple with a frame for each slot, as Gymnasium asks. Those of a world share theirs."""
        frames = self._batch.render()
        return frames and tuple(frame for frame in frames for _ in range(self._agents))

    def _by_slot(self, values: Array) -> Array:
        if values.ndim == 1:
            return values.repeat(self._agents)
        return values.reshape(self.num_envs, *values.shape[2:])

    def _infos(self, infos: dict[str, Any]) -> dict[str, Any]:
        own = {name: self._by_slot(value) for name, value in infos.items() if name[0] != "_"}
        present = np.ones((len(own), self.num_envs), bool)
        return own | dict(zip([f"_{name}" for name in own], present, strict=True))

    def as_sb3(self) -> Any:
        """The same slots as a Stable-Baselines3 `VecEnv`. Step only one of the two."""
        try:
            from gridroute_env.envs.sb3 import SlotsVecEnv
        except ModuleNotFoundError as error:
            raise InputError(f"as_sb3 needs {error.name}: install gridroute's extra sb3") from None
        return SlotsVecEnv(self)
