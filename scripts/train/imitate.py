"""Train one network to imitate `lookahead` on generated maps. Needs the extra `torch`.

It writes NAME.py and NAME.npz, and `--policy NAME:policy` then runs the network under the shield.
"""

import argparse
import shutil
import sys
import time
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from itertools import pairwise
from pathlib import Path

import imitation_policy
import numpy as np
import torch
from imitation_policy import INPUTS, OPTIONS, inputs_of, scores_of

import gridroute_env as gr
from designer import Costs

WIDTHS = INPUTS, 256, 128, 64, 5
KINDS = "warehouse", "rooms", "maze", "random", "random"
DESIGNS, STEPS, BATCH = 10, 250, 512
# In the first round a cheap expert drives. In the second the network does, and a better expert
# labels (DAgger). Each has its expert, its runs, and its updates on all examples so far.
ROUNDS = ("lookahead@3", 30, 4_000), ("lookahead@10", 20, 10_000)
MapMaker = Callable[[np.random.Generator], gr.Scenario]


def crowded_floor(kind: str, random: np.random.Generator) -> gr.Scenario:
    """A generated map with robots. A few more walls give it dead ends."""
    height, width, seed = random.integers([20, 20, 10**6], [33, 33, 2**31]).tolist()
    free = gr.generate_map(kind, height, width, seed).free
    grid = gr.Grid(free & (random.random(free.shape) > random.uniform(-0.04, 0.06)))
    density = random.uniform(0.15, 0.45) * (0.6 if kind == "maze" else 1)
    robots = max(round(density * len(grid.mainland)), 2)
    return gr.random_scenario(grid, robots, fleet=robots)


def map_maker(designs: int, random: np.random.Generator) -> MapMaker:
    """New floors under flat prices, or one of a few under designed ones, which take time."""
    floors = [crowded_floor(KINDS[k % len(KINDS)], random) for k in range(designs)]
    designed = [gr.design_scenario(floor, effort=0.01) for floor in floors]

    def make(random: np.random.Generator) -> gr.Scenario:
        if random.random() < 0.4:
            return crowded_floor(str(random.choice(KINDS)), random)
        design = designed[random.integers(designs)]
        contrast = random.choice([1, 1, 0.5, 0.25])  # A design for the network may be this weak.
        waits = None if design.costs.waits is None else design.costs.waits**contrast
        return replace(design.scenario, own_costs=Costs(design.costs.b**contrast, waits=waits))

    return make


def fit(
    network: torch.nn.Module, shown: gr.Demonstrations, updates: int, random: np.random.Generator
) -> float:
    """Lower the cross-entropy against the expert's actions, and return its last value."""
    optimiser = torch.optim.AdamW(network.parameters(), lr=2.5e-3, weight_decay=0.05, fused=True)
    schedule = torch.optim.lr_scheduler.LambdaLR(
        optimiser, lambda update: min((update + 1) / 200, 1 - update / updates)
    )
    losses = []
    for _ in range(updates):
        windows, masks, actions = shown[random.integers(len(shown), size=BATCH)]
        inputs, meanings = inputs_of(windows)
        is_illegal = torch.from_numpy(np.take_along_axis(masks, meanings, axis=1) == 0)
        labels = torch.from_numpy((meanings == actions[:, None]).argmax(axis=1))
        scores = network(torch.from_numpy(inputs)).masked_fill(is_illegal, -1e9)
        loss = torch.nn.functional.cross_entropy(scores, labels)
        optimiser.zero_grad()
        loss.backward()
        optimiser.step()
        schedule.step()
        losses.append(loss.item())
    return float(np.mean(losses[-200:]))


def train(seed: int, effort: float = 1.0) -> list[np.ndarray]:
    """The network's weights and biases."""
    started = time.perf_counter()
    torch.set_num_threads(1)  # So small a network gains little from more.
    torch.set_flush_denormal(True)  # Weights that decay towards 0 would slow all down.
    torch.manual_seed(seed)
    random = np.random.default_rng(seed)
    linear = [torch.nn.Linear(*pair) for pair in pairwise(WIDTHS)]
    network = torch.nn.Sequential(*[part for one in linear for part in (one, torch.nn.ReLU())][:-1])
    layers = [parameter.detach().numpy() for parameter in network.parameters()]  # These are views.

    def scaled(amount: int) -> int:
        return max(round(effort * amount), 1)

    maps = map_maker(scaled(DESIGNS), random)
    shown, driver = None, None
    for expert, runs, updates in ROUNDS:
        settings = {"steps": STEPS, "runs": scaled(runs), "seed": int(random.integers(2**31))}
        new = gr.demonstrations(maps, expert=expert, driver=driver, **settings, **OPTIONS)
        shown = new if shown is None else shown + new
        loss = fit(network, shown, scaled(updates), random)
        seconds = time.perf_counter() - started
        print(f"{len(shown):,} examples, loss {loss:.3f}, after {seconds:.0f} s", file=sys.stderr)
        driver = gr.Shielded(partial(scores_of, layers))
    torch.set_flush_denormal(False)
    return layers


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--name", default="imitator", help="of the files, in the working folder")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--effort", type=float, default=1.0, help="scales all of the work")
    args = parser.parse_args()
    module, weights = Path(f"{args.name}.py"), Path(f"{args.name}.npz")
    if not args.name.isidentifier():
        parser.error(f"--name must be one that Python can import, not {args.name!r}")
    if module.exists() or weights.exists():
        parser.error(f"{module} or {weights} exists; remove them, or choose another --name")
    if args.seed < 0 or not 0 < args.effort < np.inf:
        parser.error("--seed must be 0 or more, and --effort above 0")

    layers = train(args.seed, args.effort)
    np.savez(weights, *layers)
    shutil.copy(imitation_policy.__file__, module)
    print(f"Wrote {module} and {weights}. Name it as --policy {args.name}:policy")

    floor = gr.random_scenario(gr.generate_map("random", 32, 32), 300, fleet=300)
    policies = {
        "greedy": gr.Shielded(lambda state: -state.action_costs),
        "network": gr.Shielded(partial(scores_of, layers)),
    }
    print("On a map that it has not seen, beside greedy scores under the same shield:")
    print(gr.compare(floor, policies=policies, steps=500, runs=3))


if __name__ == "__main__":
    main()
