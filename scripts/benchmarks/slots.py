"""The ways to a slot for each agent. It needs the extra `sb3`, and is passed over without it."""

from importlib.util import find_spec
from typing import Any

import numpy as np

import gridroute_env as gr

from harness import MAPS, heading, row, timed, verdict

AGENTS, WORLDS, STEPS = 64, 16, 256


def main() -> None:
    if not find_spec("supersuit"):
        print("\nThe part `slots` needs the extra sb3.")
        return
    import supersuit

    scenario = gr.load_scenario(MAPS / "random-32-32-10.map", fleet=AGENTS)
    options: dict[str, Any] = {"observation": "window", "max_cycles": STEPS}
    one = supersuit.pettingzoo_env_to_vec_env_v1(gr.parallel_env(scenario, **options))
    forms = {
        "`BatchedEnv`": gr.BatchedEnv(scenario, None, WORLDS, **options),
        "`AgentVectorEnv`": gr.AgentVectorEnv(scenario, WORLDS, **options),
        "its `as_sb3()`": gr.AgentVectorEnv(scenario, WORLDS, **options).as_sb3(),
        "SuperSuit, for SB3": supersuit.concat_vec_envs_v1(one, WORLDS, 0, "stable_baselines3"),
    }
    moves, rates = np.random.default_rng(0).integers(5, size=(STEPS, WORLDS * AGENTS)), []
    heading(
        f"{WORLDS} worlds of {AGENTS} robots", "robot-steps a second", "of `BatchedEnv`", "target"
    )
    for label, env in forms.items():

        def episode(env: Any = env) -> None:
            env.reset()
            for actions in moves:
                env.step(actions)

        episode()
        rates.append(moves.size / timed(episode)[0])
        share = rates[-1] / rates[0]
        target = verdict("80%", share >= 0.8) if len(rates) in (2, 3) else ""
        row(label, f"{rates[-1] / 1e3:,.0f}k", f"{share:.0%}", target)
