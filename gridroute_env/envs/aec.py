"""The AEC form, in which agents choose in turn."""

from __future__ import annotations

from typing import Any

from pettingzoo import AECEnv
from pettingzoo.utils import OrderEnforcingWrapper
from pettingzoo.utils.conversions import parallel_to_aec_wrapper

from gridroute_env.control.setup import Maker, Playable, Prices
from gridroute_env.envs.base import BaseEnv
from gridroute_env.envs.parallel import GridRouteEnv
from gridroute_env.scenarios.scenario import Scenario


def _of_aec(name: str) -> property:
    return property(
        lambda self: getattr(self.aec, name), lambda self, value: setattr(self.aec, name, value)
    )


class _Core(GridRouteEnv):
    """What the AEC form unwraps to. PettingZoo's wrappers look there for the AEC state."""

    aec: AECEnv
    terminations, truncations = _of_aec("terminations"), _of_aec("truncations")
    rewards, _cumulative_rewards = _of_aec("rewards"), _of_aec("_cumulative_rewards")
    infos, agent_selection = _of_aec("infos"), _of_aec("agent_selection")
    _was_dead_step, _deads_step_first = _of_aec("_was_dead_step"), _of_aec("_deads_step_first")
    _accumulate_rewards = _of_aec("_accumulate_rewards")
    _clear_rewards = _of_aec("_clear_rewards")


class _InTurn(BaseEnv, OrderEnforcingWrapper):
    def __init__(self, parallel: _Core) -> None:
        parallel.aec = parallel_to_aec_wrapper(parallel)
        super().__init__(parallel.aec)
        self.blocks = parallel.blocks

    @property
    def scenario(self) -> Scenario:
        """The scenario, with this episode's starts and goals."""
        return self.unwrapped.scenario

    @property
    def render_mode(self) -> str | None:
        return self.unwrapped.render_mode

    @render_mode.setter
    def render_mode(self, mode: str | None) -> None:
        self.unwrapped.render_mode = self.env.render_mode = mode

    def __getattr__(self, name: str) -> Any:
        if name == "env":  # Not there yet while unpickling.
            raise AttributeError(name)
        return super().__getattr__(name)

    def __str__(self) -> str:
        return str(self.env)


def env(
    scenario: Playable | Maker = "paper-3x3",
    costs: Prices = None,
    render_mode: str | None = None,
    max_cycles: int | None = None,
    **options: Any,
) -> AECEnv:
    """The AEC form. Agents choose in turn, and all move once the last has chosen.

    >>> game = env("paper-3x3")
    >>> game.reset(seed=0)
    >>> game.step(1)
    >>> game.agent_selection
    'agent_1'
    """
    return _InTurn(_Core(scenario, costs, render_mode, max_cycles, **options))
