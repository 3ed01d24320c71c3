"""Stable-Baselines3 PPO sets a fleet's prices, under moving demand. Needs the extra `sb3`.

One reward says little about thousands of prices, so the policy does not set each. It weighs a few
local features of a link, and the sum is that link's action in `PricingEnv`.
"""

import argparse
import time
from dataclasses import replace
from typing import Any

import gymnasium
import numpy as np
import torch
from stable_baselines3 import PPO
from stable_baselines3.common.env_util import make_vec_env
from stable_baselines3.common.vec_env import VecNormalize

import gridroute_env as gr

FEATURES = ("oncoming", "same way", "waiting ahead", "robot ahead", "goals ahead")
STEPS = ((-1, 0), (1, 0), (0, -1), (0, 1))  # Up, down, left and right.
OPPOSITE = (1, 0, 3, 2)
ROBOTS, GOALS, TRAFFIC, WAITING = 1, 2, 3, 7  # Channels of the observation.
MEMORY = 0.5  # The share of the maps that outlasts a period.
GAIN = 2.0
COPIES = 4
FIRST_TRAINING_SEED = 1000  # The comparison has the seeds below.


class ByFeatures(gymnasium.Wrapper):
    """The action is a weight for each of `FEATURES`, and the observation is each map's mean."""

    def __init__(self, scenario: gr.Scenario) -> None:
        super().__init__(gr.PricingEnv(scenario))
        self.action_space = gymnasium.spaces.Box(-1.0, 1.0, (len(FEATURES),), np.float32)
        self.observation_space = gymnasium.spaces.Box(0.0, 1.0, (8,), np.float32)

    def reset(self, **arguments: Any) -> Any:
        self.maps, info = self.env.reset(**arguments)
        return self.maps.mean(axis=(0, 1)), info

    def step(self, weights: Any) -> Any:
        features = []
        for side, (down, right) in enumerate(STEPS):
            ahead = np.roll(self.maps, (-down, -right), axis=(0, 1))
            traffic = ahead[..., TRAFFIC + OPPOSITE[side]], self.maps[..., TRAFFIC + side]
            features.append(np.dstack([*traffic, ahead[..., [WAITING, ROBOTS, GOALS]]]))
        action = np.clip(GAIN * np.stack(features, axis=2) @ weights, -1, 1)
        maps, *outcome = self.env.step(action)
        self.maps = MEMORY * self.maps + (1 - MEMORY) * maps
        return self.maps.mean(axis=(0, 1)), *outcome


def moving_demand() -> gr.Scenario:
    scenario = gr.load_scenario("fleet")
    assert scenario.fleet
    return replace(scenario, fleet=replace(scenario.fleet, hotspots=gr.Hotspots()))


def train(scenario: gr.Scenario, minutes: float, seed: int) -> PPO:
    """Learn for so many minutes."""
    torch.set_num_threads(1)
    envs = make_vec_env(lambda: ByFeatures(scenario), COPIES)
    model = PPO(
        "MlpPolicy",
        VecNormalize(envs, norm_obs=False, gamma=0.8),
        n_steps=100,
        batch_size=200,
        n_epochs=5,
        gamma=0.8,
        learning_rate=1e-3,
        policy_kwargs={"net_arch": [32], "log_std_init": -1.5},
        seed=FIRST_TRAINING_SEED + COPIES * seed,
        device="cpu",
    )
    end = time.monotonic() + 60 * minutes
    before = time.process_time()
    model.learn(10**9, callback=lambda *_: time.monotonic() < end)
    print(f"Training had {(time.process_time() - before) / 60:.1f} minutes of one core.")
    return model


def play(scenario: gr.Scenario, model: PPO, seed: int) -> tuple[float, Any]:
    """The throughput of the run with this seed, and the mean weights."""
    env = ByFeatures(scenario)
    observation, info = env.reset(seed=seed)
    chosen = []
    truncated = False
    while not truncated:
        chosen.append(model.predict(observation, deterministic=True)[0])
        observation, _, _, truncated, info = env.step(chosen[-1])
    return info["throughput"], np.mean(chosen, axis=0)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--minutes", type=float, default=10)
    parser.add_argument("--effort", type=float, help="of the fixed design")
    parser.add_argument("--runs", type=int, default=20)
    parser.add_argument("--seed", type=int, default=0)
    args = parser.parse_args()
    scenario = moving_demand()

    design = gr.design_scenario(scenario, effort=args.effort)  # It also compiles the kernels.
    model = train(scenario, args.minutes, args.seed)
    learned, weights = zip(*(play(scenario, model, seed) for seed in range(args.runs)), strict=True)
    print(f"After {model.num_timesteps:,} periods, the mean weights are:")
    for name, weight in zip(FEATURES, np.mean(weights, axis=0), strict=True):
        print(f"  {name:14} {weight:+.2f}")

    throughputs = {
        "flat": gr.simulate(scenario, runs=args.runs).throughputs,
        "fixed design": gr.simulate(design, runs=args.runs).throughputs,
        "live, no design": gr.simulate(scenario, live=True, runs=args.runs).throughputs,
        "PPO": np.array(learned),
    }
    print(f"Goals a step under the yielding rule, with the seeds 0 to {args.runs - 1}:")
    for name, values in throughputs.items():
        gain = values.mean() / throughputs["flat"].mean() - 1
        error = values.std(ddof=1) / len(values) ** 0.5
        print(f"  {name:16} {values.mean():.2f} ({gain:+.0%}), standard error {error:.2f}")


if __name__ == "__main__":
    main()
