"""Shared-parameter PPO on a fleet, under flat and under designed prices. Needs the extra `sb3`.

By default no rule of giving way helps the learners: moves that would collide are blocked. With
`--collisions shield`, an action is a first choice, and PIBT settles the conflicts.
"""

import argparse
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from typing import Any

import numpy as np
import torch
from stable_baselines3 import PPO

import gridroute_env as gr
from designer import Costs

RADIUS, WORLDS, TEST_STEPS, TEST_SEED = 2, 8, 500, 10_000
# A small reward for a goal keeps the variance low: every step is paid for its progress anyway.
REWARDS = {"normalise": True, "wait_cost": 1.0, "goal_reward": 1.0}
OPTIONS = {"observation": "guided", "window_radius": RADIUS, **REWARDS}
Actor = Callable[[Any], Any]


def throughputs(
    scenario: gr.Scenario, costs: Costs, collisions: str, make: Callable[[Any], Actor]
) -> list[float]:
    """Goals a step on tasks that training never saw: with this fleet, and with twice as many."""
    results = []
    for robots in (scenario.num_agents, 2 * scenario.num_agents):
        larger = gr.load_scenario(scenario, fleet=robots)
        slots = gr.AgentVectorEnv(
            larger, 4, costs=costs, max_cycles=TEST_STEPS, collisions=collisions, **OPTIONS
        )
        act, (observations, infos) = make(slots), slots.reset(seed=TEST_SEED)
        for _ in range(TEST_STEPS):
            observations, *_, infos = slots.step(act(observations))
        results.append(float(infos["throughput"].mean()))
    return results


def at_random(slots: Any) -> Actor:
    random = np.random.default_rng(0)
    return lambda observations: random.integers(5, size=len(observations))


def greedy(slots: Any) -> Actor:
    """Any of the moves that the window marks as cheapest, whoever is in the way."""
    random = np.random.default_rng(0)
    hints = np.s_[:, RADIUS, RADIUS, 8:]
    return lambda seen: 1 + (seen[hints] + random.random((len(seen), 4)) / 2).argmax(axis=1)


def train(
    scenario: gr.Scenario, costs: Costs, collisions: str, steps: int, seed: int
) -> dict[str, Any]:
    torch.set_num_threads(1)
    started = time.perf_counter()
    slots = gr.AgentVectorEnv(
        scenario, WORLDS, costs=costs, max_cycles=256, collisions=collisions, **OPTIONS
    )
    model = PPO(
        "MlpPolicy",
        slots.as_sb3(),
        n_steps=32,
        batch_size=1024,
        n_epochs=3,
        gamma=0.95,
        gae_lambda=0.8,
        learning_rate=lambda left: 2e-3 * left,
        ent_coef=0.01,
        policy_kwargs={"net_arch": [128, 64], "activation_fn": torch.nn.ReLU},
        seed=100 * seed,
        device="cpu",
    ).learn(steps)
    seconds = time.perf_counter() - started

    def policy(observations: dict[str, Any]) -> dict[str, Any]:
        actions = model.predict(np.array(list(observations.values())))[0]
        return dict(zip(observations, actions, strict=True))

    env = gr.parallel_env(scenario, costs, max_cycles=TEST_STEPS, collisions=collisions, **OPTIONS)
    scores = throughputs(scenario, costs, collisions, lambda _: lambda seen: model.predict(seen)[0])
    return {"scores": scores, "episode": gr.rollout(env, policy, TEST_SEED), "seconds": seconds}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--scenario", default="fleet")
    parser.add_argument("--fleet", type=int, default=64)
    parser.add_argument("--collisions", choices=("block", "shield"), default="block")
    parser.add_argument("--steps", type=int, default=600_000, help="of one robot, for each run")
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--effort", type=float, default=0.05, help="of the design")
    parser.add_argument("--processes", type=int, default=2)
    parser.add_argument("--out", default="fleet_ppo.html", help="the player with both episodes")
    args = parser.parse_args()

    scenario = gr.load_scenario(args.scenario, fleet=args.fleet)
    prices = {
        "flat": Costs(1.0),
        "designed": gr.design_scenario(scenario, effort=args.effort).costs,
    }
    with ProcessPoolExecutor(args.processes, get_context("spawn")) as pool:
        jobs = {
            name: [
                pool.submit(train, scenario, costs, args.collisions, args.steps, k)
                for k in range(args.seeds)
            ]
            for name, costs in prices.items()
        }
        runs = {name: [job.result() for job in own] for name, own in jobs.items()}

    sizes = (args.fleet, 2 * args.fleet)
    print("| goals a step |", *(f"{name}, {size} robots |" for name in prices for size in sizes))
    print("|---" * 5 + "|")
    for label, make in (("random", at_random), ("greedy", greedy), ("yielding", gr.YieldingPolicy)):
        scores = [
            value
            for costs in prices.values()
            for value in throughputs(scenario, costs, args.collisions, make)
        ]
        print(f"| {label} |", *(f"{value:.2f} |" for value in scores))
    columns = np.hstack([[run["scores"] for run in own] for own in runs.values()]).T
    print("| PPO |", *(f"{c.mean():.2f} ({c.min():.2f} to {c.max():.2f}) |" for c in columns))
    gr.export({f"PPO, {name} prices": own[0]["episode"] for name, own in runs.items()}, args.out)
    longest = max(run["seconds"] for own in runs.values() for run in own)
    print(f"A run took up to {longest:.0f} s. Wrote {args.out}")


if __name__ == "__main__":
    main()
