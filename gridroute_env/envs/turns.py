"""The AEC form, in which agents choose in turn."""

from typing import Any

from pettingzoo import AECEnv
from pettingzoo.utils import OrderEnforcingWrapper
from pettingzoo.utils.conversions import parallel_to_aec_wrapper

from designer import Costs
from gridroute_env.envs.parallel import GridRouteEnv
from gridroute_env.envs.worlds import HasCosts
from gridroute_env.files.loading import Source


class _Turns(HasCosts, OrderEnforcingWrapper):
    def __init__(self, parallel: GridRouteEnv) -> None:
        super().__init__(parallel_to_aec_wrapper(parallel))
        self.worlds = parallel.worlds

    def __str__(self) -> str:
        return str(self.env)


def env(
    scenario: Source = "paper-3x3",
    costs: Costs | None = None,
    render_mode: str | None = None,
    max_cycles: int | None = None,
    **options: Any,
) -> AECEnv:
    """The AEC form. Agents choose in turn, and all move once the last has chosen."""
    return _Turns(GridRouteEnv(scenario, costs, render_mode, max_cycles, **options))
