"""RLlib PPO with two workers, on a local Ray or on a cluster. Needs the extra `rllib`."""

import argparse
import os
from typing import Any

import ray
from ray.rllib.algorithms.ppo import PPOConfig
from ray.rllib.env.wrappers.pettingzoo_env import ParallelPettingZooEnv
from ray.tune.registry import register_env

import gridroute_env


def make(config: dict[str, Any]) -> ParallelPettingZooEnv:
    return ParallelPettingZooEnv(gridroute_env.parallel_env(**config))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--address", default="local", help="of a cluster with gridroute installed")
    parser.add_argument("--scenario", default="paper-3x3")
    parser.add_argument("--fleet", type=int, help="robots with endless tasks, on its map")
    parser.add_argument("--workers", type=int, default=2)
    parser.add_argument("--iterations", type=int, default=10)
    args = parser.parse_args()

    brief = {"fleet": args.fleet, "effort": 0.02} if args.fleet else {}
    design = gridroute_env.design_scenario(args.scenario, **brief)
    # The scenario and its costs travel to the workers, so they need no files.
    options = {"scenario": design.scenario, "costs": design.costs, "time_out": "truncate"}
    options |= {"max_cycles": 100, "normalise": True} if args.fleet else {}
    local = {"num_cpus": args.workers + 1, "include_dashboard": False}
    os.environ.setdefault("RAY_USAGE_STATS_ENABLED", "0")
    ray.init(args.address, **(local if args.address == "local" else {}))
    register_env("gridroute", make)
    gamma = 0.9 if args.fleet else 1.0
    config = (
        PPOConfig()
        .environment("gridroute", env_config=options)
        .env_runners(num_env_runners=args.workers)
        .multi_agent(policies={"shared"}, policy_mapping_fn=lambda *_, **__: "shared")
        .training(train_batch_size_per_learner=1000, num_epochs=8, lr=5e-4, gamma=gamma)
        .debugging(seed=0)
    )
    algorithm = config.build_algo()
    for iteration in range(args.iterations):
        result = algorithm.train()
        cost = -result["env_runners"]["episode_return_mean"]
        workers = result["fault_tolerance"]["num_healthy_workers"]
        print(f"iteration {iteration}: total cost {cost:.3f} on {workers} workers")
    if not args.fleet:
        print(f"the equilibrium's is {design.after.agent_costs.sum():.3f}")
    algorithm.stop()
    ray.shutdown()


if __name__ == "__main__":
    main()
