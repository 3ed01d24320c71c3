"""The AEC form, in which agents choose in turn."""

from typing import Any

from pettingzoo import AECEnv
from pettingzoo.utils import OrderEnforcingWrapper
from pettingzoo.utils.conversions import parallel_to_aec_wrapper

from designer import Costs
from gridroute_env.envs.forms import Form, Playable
from gridroute_env.envs.parallel import GridRouteEnv


def _of_turns(name: str) -> property:
    return property(
        lambda self: getattr(self.turns, name), lambda self, value: setattr(self.turns, name, value)
    )


class _Core(GridRouteEnv):
    """What the AEC form unwraps to. PettingZoo's wrappers look there for the turns' state."""

    turns: AECEnv
    terminations, truncations = _of_turns("terminations"), _of_turns("truncations")
    rewards, _cumulative_rewards = _of_turns("rewards"), _of_turns("_cumulative_rewards")
    infos, agent_selection = _of_turns("infos"), _of_turns("agent_selection")
    _was_dead_step, _deads_step_first = _of_turns("_was_dead_step"), _of_turns("_deads_step_first")
    _accumulate_rewards = _of_turns("_accumulate_rewards")
    _clear_rewards = _of_turns("_clear_rewards")


class _Turns(Form, OrderEnforcingWrapper):
    def __init__(self, parallel: _Core) -> None:
        parallel.turns = parallel_to_aec_wrapper(parallel)
        super().__init__(parallel.turns)
        self.worlds = parallel.worlds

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
    scenario: Playable = "paper-3x3",
    costs: Costs | None = None,
    render_mode: str | None = None,
    max_cycles: int | None = None,
    **options: Any,
) -> AECEnv:
    """The AEC form. Agents choose in turn, and all move once the last has chosen."""
    return _Turns(_Core(scenario, costs, render_mode, max_cycles, **options))
