"""Stable-Baselines3 PPO, with one policy shared by all agents. Needs the extra `sb3`."""

import argparse
from typing import Any

import numpy as np
import torch
from stable_baselines3 import PPO

import gridroute_env
from designer import Costs

from curves import plot

COPIES, BATCH = 8, 2048


def train(costs: Costs, steps: int, seed: int) -> tuple[tuple[str, ...], list[float]]:
    """The routes that the policy ends on, and the mean cost per agent in each batch."""
    # With "position", agents see cell and goal alone. They learn of prices from rewards.
    options: dict[str, Any] = {"costs": costs, "observation": "position", "time_out": "truncate"}
    env = gridroute_env.parallel_env("paper-3x3", **options)
    batch = gridroute_env.AgentVectorEnv("paper-3x3", COPIES, **options).as_sb3()
    model = PPO(
        "MlpPolicy",
        batch,
        n_steps=BATCH // batch.num_envs,
        batch_size=256,
        gamma=1.0,
        learning_rate=lambda left: 1e-3 * left,
        # Once the routes are learnt, advantages are noise, and scaling them up wrecks the policy.
        normalize_advantage=False,
        ent_coef=0.01,
        seed=seed,
        device="cpu",
    )
    running = np.zeros(batch.num_envs)
    paid: list[list[float]] = [[] for _ in range(0, steps, BATCH)]

    def record(local: dict[str, Any], _: object) -> bool:
        running[:] -= local["rewards"]
        ended = local["dones"].astype(bool)
        paid[(model.num_timesteps - 1) // BATCH] += running[ended].tolist()
        running[ended] = 0
        return True

    def policy(observations: dict[str, Any]) -> dict[str, Any]:
        return {k: model.predict(seen, deterministic=True)[0] for k, seen in observations.items()}

    model.learn(steps, callback=record)
    return gridroute_env.rollout(env, policy).routes, [np.mean(own) for own in paid]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--steps", type=int, default=100_000)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--plot", default="ppo.png")
    args, panels, learned = parser.parse_args(), {}, True
    torch.set_num_threads(1)
    design = gridroute_env.design_scenario("paper-3x3")
    for side, equilibrium in (("before", design.before), ("after", design.after)):
        routes, curve = train(equilibrium.costs, args.steps, args.seed)
        print(f"{side}: {' '.join(routes)}")
        env = gridroute_env.parallel_env("paper-3x3", equilibrium.costs)
        learned &= routes == gridroute_env.rollout(env).routes
        steps = BATCH * np.arange(1, len(curve) + 1)
        panels[f"PPO, {side} design"] = steps, [curve], equilibrium.agent_costs.mean()
    plot(panels, "agent steps", args.plot)
    return 0 if learned else 1


if __name__ == "__main__":
    raise SystemExit(main())
