"""The ways to a slot for each agent. It needs the extra `sb3`."""

from collections.abc import Callable, Iterator
from functools import cache
from typing import Any

import numpy as np

import gridroute_env as gr

from harness import MAPS, table, timed

AGENTS, WORLDS, STEPS = 64, 16, 256
OPTIONS: dict[str, Any] = {"observation": "window", "max_cycles": STEPS}


def by_supersuit(scenario: gr.Scenario) -> Any:
    import supersuit

    one = supersuit.pettingzoo_env_to_vec_env_v1(gr.parallel_env(scenario, **OPTIONS))
    return supersuit.concat_vec_envs_v1(one, WORLDS, 0, "stable_baselines3")


FORMS: dict[str, Callable[[gr.Scenario], Any]] = {
    "`BatchedEnv`": lambda scenario: gr.BatchedEnv(scenario, None, WORLDS, **OPTIONS),
    "`AgentVectorEnv`": lambda scenario: gr.AgentVectorEnv(scenario, WORLDS, **OPTIONS),
    "its `as_sb3()`": lambda scenario: gr.AgentVectorEnv(scenario, WORLDS, **OPTIONS).as_sb3(),
    "SuperSuit, for SB3": by_supersuit,
}


@cache
def rate(form: str) -> float:
    env = FORMS[form](gr.load_scenario(MAPS / "random-32-32-10.map", fleet=AGENTS))
    moves = np.random.default_rng(0).integers(5, size=(STEPS, WORLDS * AGENTS))

    def episode() -> None:
        env.reset()
        for actions in moves:
            env.step(actions)

    episode()
    return moves.size / timed(episode)[0]


@table(
    "form | robot-steps a second | of `BatchedEnv`",
    "0 for the actions",
    {form: (form,) for form in FORMS},
)
def forms(form: str) -> Iterator[object]:
    yield from (f"{rate(form) / 1e3:,.0f}k", f"{rate(form) / rate('`BatchedEnv`'):.0%}")
