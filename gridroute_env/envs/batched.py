"""Many worlds in arrays, as a Gymnasium `VectorEnv`."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from gymnasium import spaces
from gymnasium.vector import AutoresetMode, VectorEnv
from gymnasium.vector.utils import batch_space

from designer import Costs, InputError
from designer.toolkit import Array, count
from gridroute_env.envs.forms import Form, Playable, as_actions, make_worlds
from gridroute_env.envs.observer import Observer
from gridroute_env.sim.rules import ARRIVED, GOAL, NODE, REACHED, STEPS
from gridroute_env.sim.worlds import METRICS


class BatchedEnv(Form, VectorEnv):
    """`num_envs` worlds with all their agents. The rules are those of `GridRouteEnv`.

    Observations are (worlds, p, ...), and actions (worlds, p). The reward of a world is the sum
    over its agents, as Gymnasium's wrappers expect, and `infos["rewards"]` is (worlds, p).
    A world whose episode has ended is reset by the next step, which ignores its actions.

    Attributes:
        observer: Internal: what makes the observations.
    """

    metadata = {"autoreset_mode": AutoresetMode.NEXT_STEP, "render_modes": []}

    def __init__(
        self,
        scenario: Playable = "paper-3x3",
        costs: Costs | None = None,
        num_envs: int = 1,
        max_cycles: int | None = None,
        **options: Any,
    ) -> None:
        self.num_envs, self.metadata = count(num_envs, "num_envs", least=1), dict(self.metadata)
        self.worlds = make_worlds(scenario, costs, self.num_envs, max_cycles, options)
        self.scenario, self.options = self.worlds.scenario, self.worlds.options
        self.observer = Observer(self.worlds)
        agents = self.scenario.num_agents
        self.single_observation_space = batch_space(self.observer.space, agents)
        self.single_action_space = spaces.MultiDiscrete(np.full(agents, 5))
        self.observation_space = batch_space(self.single_observation_space, self.num_envs)
        self.action_space = batch_space(self.single_action_space, self.num_envs)
        self._shape = self.num_envs, agents
        self._ended: Array | None = None

    @property
    def positions(self) -> Array:
        """(worlds, p, 2) the row and column of each agent."""
        return self.scenario.grid.cells[self.worlds.agents[:, NODE]]

    @property
    def goals(self) -> Array:
        """(worlds, p, 2) the row and column of each agent's present goal."""
        return self.scenario.grid.cells[self.worlds.agents[:, GOAL]]

    def reset(
        self,
        *,
        seed: int | Sequence[int | None] | None = None,
        options: dict[str, Any] | None = None,
    ) -> tuple[Array, dict[str, Any]]:
        """Reset the worlds, world k with `seed + k`.

        The option "costs" sets `costs`, and "reset_mask" picks the worlds to reset.
        """
        worlds, options = self.worlds, options or {}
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
        if "costs" in options:
            self.costs = options["costs"]
        if mask.all():
            worlds.take_costs()
        if seed is not None:
            worlds.seed([own if wanted else None for own, wanted in zip(seed, mask, strict=True)])
        worlds.reset(np.flatnonzero(mask))
        ended = np.zeros(0, np.int64) if self._ended is None else self._ended
        self._ended = ended[~mask[ended]]
        return self._observe(np.zeros(self._shape))

    def step(self, actions: Any) -> tuple[Array, Array, Array, Array, dict[str, Any]]:
        """Move every agent of every world."""
        worlds, ended = self.worlds, self._ended
        if ended is None:
            raise InputError("call reset() before step()")
        rewards = worlds.step(as_actions(actions, self._shape), ended)
        if len(ended):
            worlds.reset(ended)
        terminated, truncated = worlds.endings()
        rewards[ended], terminated[ended] = 0, False
        if truncated.any():
            worlds.time_out(np.flatnonzero(truncated), rewards)
        self._ended = np.flatnonzero(terminated | truncated)
        observations, infos = self._observe(rewards)
        return observations, rewards.sum(axis=1), terminated, truncated, infos

    def _observe(self, rewards: Array) -> tuple[Array, dict[str, Any]]:
        worlds, masks = self.worlds, self.worlds.masks()
        infos = {"action_mask": masks, "arrived": worlds.agents[:, ARRIVED] > 0, "rewards": rewards}
        for name, column in zip(METRICS, worlds.tally.T, strict=False):
            infos[name] = column.astype(float if name == "cost" else np.int64)
        if self.scenario.fleet:
            infos["goals_reached"] = infos["arrivals"].copy()
            infos["throughput"] = infos["arrivals"] / np.maximum(worlds.tally[:, STEPS], 1)
            infos["own_goals"] = worlds.agents[:, REACHED].copy()
        present = np.ones((len(infos), self.num_envs), bool)
        infos.update(zip([f"_{name}" for name in infos], present, strict=True))
        return self.observer.observe(masks), infos
