"""The slots of an `AgentVectorEnv`, under the conventions of Stable-Baselines3."""

from typing import Any

import numpy as np
from stable_baselines3.common.vec_env import VecEnv

from designer.toolkit import Array, count


class SlotsVecEnv(VecEnv):
    """A world is reset in the step in which it ends.

    Only then does a slot's info hold anything: the episode's totals, `terminal_observation` and
    `TimeLimit.truncated`. A dictionary for every slot at every step would cost more than the step.
    """

    def __init__(self, slots: Any) -> None:
        self.slots = slots
        super().__init__(slots.num_envs, slots.single_observation_space, slots.single_action_space)
        self._actions: Any = None
        self._blank: list[dict[str, Any]] = []
        self._masks = np.ones((self.num_envs, slots.single_action_space.n), np.int8)
        self.metadata = dict(slots.metadata)

    def seed(self, seed: int | None = None) -> Any:
        """World k gets `seed + k` at the next `reset`."""
        return super().seed(None if seed is None else count(seed, "seed"))

    def reset(self) -> Array:
        """Reset all worlds."""
        observations, infos = self.slots.reset(seed=self._seeds[0], options=self._options[0])
        self._masks = infos["action_mask"]
        self._reset_seeds()
        self._reset_options()
        return observations

    def step_async(self, actions: Array) -> None:
        """Take one action for each slot."""
        self._actions = actions

    def step_wait(self) -> tuple[Array, Array, Array, list[dict[str, Any]]]:
        """Make the step."""
        observations, rewards, terminated, truncated, named = self.slots.step(self._actions)
        done = terminated | truncated
        if not self._blank or any(self._blank):  # They serve again, unless a client wrote in them.
            self._blank = [{} for _ in range(self.num_envs)]
        infos = self._blank.copy()
        if done.any():
            for slot in np.flatnonzero(done).tolist():
                infos[slot] = {name: value[slot] for name, value in named.items() if name[0] != "_"}
                infos[slot]["terminal_observation"] = observations[slot]
                infos[slot]["TimeLimit.truncated"] = bool(truncated[slot])
            observations, named = self.slots.reset(options={"reset_mask": done})
        self._masks = named["action_mask"]
        return observations, rewards.astype(np.float32), done, infos

    def action_masks(self) -> Array:
        """(slots, actions) which actions are open, as sb3-contrib's MaskablePPO asks."""
        return self._masks > 0

    def get_images(self) -> list[Array]:
        """One picture for each world. Its slots would all show the same."""
        return list(self.slots.render()[:: self.num_envs // self.slots.num_worlds])

    def close(self) -> None:
        """Close the slots."""
        self.slots.close()

    def get_attr(self, attr_name: str, indices: Any = None) -> list[Any]:
        """An attribute, which all slots share."""
        value = getattr(self if attr_name == "action_masks" else self.slots, attr_name)
        return [value for _ in self._get_indices(indices)]

    def set_attr(self, attr_name: str, value: Any, indices: Any = None) -> None:
        """Set an attribute, which all slots share."""
        setattr(self.slots, attr_name, value)

    def env_method(
        self, method_name: str, *args: Any, indices: Any = None, **kwargs: Any
    ) -> list[Any]:
        """Call a method once for all slots. Of "action_masks", each slot gets its own row."""
        if method_name == "action_masks":
            return list(self.action_masks()[list(self._get_indices(indices))])
        result = getattr(self.slots, method_name)(*args, **kwargs)
        return [result for _ in self._get_indices(indices)]

    def env_is_wrapped(self, wrapper_class: Any, indices: Any = None) -> list[bool]:
        """No slot is a Gymnasium environment of its own, so none is wrapped."""
        return [False for _ in self._get_indices(indices)]
