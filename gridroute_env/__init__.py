"""Grids, the PettingZoo environment, designs on scenarios, and their pictures.

Only the names in `__all__` are public. Each loads on first use, so importing this package is
quick, and starts neither pygame nor a plotting library.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

import gymnasium
import pettingzoo

if TYPE_CHECKING:
    from designer import InputError
    from gridroute_env.envs.batched import BatchedEnv
    from gridroute_env.envs.exploitability import Exploitability, exploitability
    from gridroute_env.envs.mixed import MixedEnv, SingleAgentEnv
    from gridroute_env.envs.options import EnvOptions
    from gridroute_env.envs.parallel import GridRouteEnv, parallel_env
    from gridroute_env.envs.policies import EquilibriumPolicy
    from gridroute_env.envs.turns import env
    from gridroute_env.files.design_file import load_design
    from gridroute_env.files.loading import load_scenario
    from gridroute_env.files.results import write_results
    from gridroute_env.files.scenario_file import save_scenario
    from gridroute_env.pictures.export import export
    from gridroute_env.pictures.paper import paper_figures
    from gridroute_env.study.design import Design, design_scenario, solve_scenario
    from gridroute_env.study.rollouts import Rollout, rollout
    from gridroute_env.study.sweep import sweep
    from gridroute_env.windows.editor import edit
    from gridroute_env.windows.viewer import show
    from gridroute_env.world.generators import generate_map, random_scenario
    from gridroute_env.world.grid import Grid
    from gridroute_env.world.scenario import Scenario
    from gridroute_env.world.settings import DesignSettings

_HOMES = {
    "envs.batched": ["BatchedEnv"],
    "envs.exploitability": ["Exploitability", "exploitability"],
    "envs.mixed": ["MixedEnv", "SingleAgentEnv"],
    "envs.options": ["EnvOptions"],
    "envs.parallel": ["GridRouteEnv", "parallel_env"],
    "envs.policies": ["EquilibriumPolicy"],
    "envs.turns": ["env"],
    "files.design_file": ["load_design"],
    "files.loading": ["load_scenario"],
    "files.results": ["write_results"],
    "files.scenario_file": ["save_scenario"],
    "pictures.export": ["export"],
    "pictures.paper": ["paper_figures"],
    "study.design": ["Design", "design_scenario", "solve_scenario"],
    "study.rollouts": ["Rollout", "rollout"],
    "study.sweep": ["sweep"],
    "windows.editor": ["edit"],
    "windows.viewer": ["show"],
    "world.generators": ["generate_map", "random_scenario"],
    "world.grid": ["Grid"],
    "world.scenario": ["InputError", "Scenario"],
    "world.settings": ["DesignSettings"],
}

__all__ = [
    "BatchedEnv",
    "Design",
    "DesignSettings",
    "EnvOptions",
    "EquilibriumPolicy",
    "Exploitability",
    "Grid",
    "GridRouteEnv",
    "InputError",
    "MixedEnv",
    "Rollout",
    "Scenario",
    "SingleAgentEnv",
    "design_scenario",
    "edit",
    "env",
    "exploitability",
    "export",
    "generate_map",
    "load_design",
    "load_scenario",
    "paper_figures",
    "parallel_env",
    "random_scenario",
    "rollout",
    "save_scenario",
    "show",
    "solve_scenario",
    "sweep",
    "write_results",
]


def __getattr__(name: str) -> Any:
    for module, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"{__name__}.{module}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return list(__all__)


pettingzoo.register("parallel", "gridroute-v0", "gridroute_env:parallel_env")
pettingzoo.register("aec", "gridroute-v0", "gridroute_env:env")
gymnasium.register("gridroute-v0", "gridroute_env:SingleAgentEnv")
