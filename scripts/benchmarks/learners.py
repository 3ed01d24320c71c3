"""What the scripts in scripts/train learn. They need the extra `sb3`."""

import importlib
import sys
from collections.abc import Iterator
from functools import cache
from types import ModuleType

import numpy as np

import gridroute_env as gr
from designer import Costs
from gridroute_env.runs.statistics import estimate

from harness import ROOT, mean_and_range, table

ROBOTS, TRAINING_STEPS, TRAININGS = 64, 600_000, 3
MINUTES, RUNS = 10, 20


def script(name: str) -> ModuleType:
    sys.path.append(str(ROOT / "scripts/train"))
    return importlib.import_module(name)


@cache
def priced_fleet() -> tuple[gr.Scenario, list[Costs]]:
    scenario = gr.load_scenario("fleet", fleet=ROBOTS)
    return scenario, [Costs(1.0), gr.design_scenario(scenario, effort=0.05).costs]


@table(
    "policy | flat, 64 robots | designed, 64 | flat, 128 | designed, 128",
    "0 for the design, 0 to 2 for training, and from 10,000 for the runs",
    {
        "random": ("at_random",),
        "greedy shortest paths": ("greedy",),
        "PPO": ("trained",),
        "random, shielded": ("at_random", "shield"),
        "greedy, shielded": ("greedy", "shield"),
        "PPO, shielded": ("trained", "shield"),
        "`YieldingPolicy`": ("yielding",),
    },
)
def robots(policy: str, collisions: str = "block") -> Iterator[object]:
    ppo = script("fleet_ppo")
    scenario, prices = priced_fleet()

    def by_size(costs: Costs) -> list[str]:
        if policy == "trained":
            runs = [
                ppo.train(scenario, costs, collisions, TRAINING_STEPS, k) for k in range(TRAININGS)
            ]
            return [mean_and_range(own) for own in np.transpose([run["scores"] for run in runs])]
        make = gr.YieldingPolicy if policy == "yielding" else getattr(ppo, policy)
        return [f"{value:.2f}" for value in ppo.throughputs(scenario, costs, collisions, make)]

    for pair in zip(*map(by_size, prices), strict=True):
        yield from pair


@table(
    "prices | goals a step | periods of training",
    "0 for the design and for training, and 0 to 19 for the runs",
    {prices: (prices,) for prices in ("flat", "fixed design", "live, no design", "PPO")},
)
def pricing(prices: str) -> Iterator[object]:
    ppo = script("sb3_pricing")
    scenario = ppo.moving_demand()
    if prices == "PPO":
        model = ppo.train(scenario, MINUTES, 0)
        yield estimate(np.array([ppo.play(scenario, model, seed)[0] for seed in range(RUNS)]))
        yield model.num_timesteps
        return
    source = gr.design_scenario(scenario, effort=0.1) if prices == "fixed design" else scenario
    yield gr.simulate(source, live=prices == "live, no design", runs=RUNS).figures.throughput
    yield ""
