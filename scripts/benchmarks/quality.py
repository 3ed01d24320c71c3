"""What the default design achieves. Collisions are counted in rollouts."""

import time
from collections.abc import Iterator
from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np

import designer
import gridroute_env as gr

from harness import MAPS, table

SCEN = MAPS / "random-32-32-10-random-1.scen"
# Map, agents, and seeds (0: from the .scen).
INSTANCES = [
    ("random-32-32-10", 100, 0),
    ("random-32-32-10", 100, 5),
    ("warehouse-10-20-10-2-1", 100, 3),
    ("room-32-32-4", 50, 5),
    ("maze-32-32-2", 50, 3),
    ("den312d", 100, 3),
    ("random-32-32-20", 100, 3),
    ("room-64-64-8", 100, 3),
    ("empty-48-48", 300, 1),
]
SEEDS = "from 0, for both the agents and the design"


@cache
def designed(name: str, agents: int, seeds: int, objective: str) -> dict[str, Any]:
    """The means of the reports."""
    values = []
    for seed in range(max(seeds, 1)):
        scenario = gr.load_scenario(
            MAPS / f"{name}.map", scen=None if seeds else SCEN, agents=agents, seed=seed
        )
        marks = [time.perf_counter()]
        design = gr.design_scenario(
            scenario,
            objective,
            seed=seed,
            callback=lambda _, marks=marks: marks.append(time.perf_counter()),
        )
        own = {"seconds": time.perf_counter() - marks[0], "search": marks[-1] - marks[0]}
        own |= {key: design.report[key] for key in ("extra_length", "links_changed", "toll")}
        for metric in ("collisions", "opposing_traffic"):
            own[metric] = [design.report[side][metric] for side in ("before", "after")]
        values.append(own)
    return {key: np.mean([own[key] for own in values], axis=0) for key in values[0]}


def black_box(seconds: float) -> tuple[float, float, int]:
    """CMA-ES on the shared prices: its collisions, extra length and evaluations."""
    import cma

    scenario = gr.load_scenario(SCEN, agents=100)
    game, collisions = scenario.game, designer.Collisions(scenario.game)
    length = designer.ExtraLength(game)
    # A full covariance over 3,238 prices would spend all the time on its own updates.
    options = {"bounds": [1, 4], "seed": 1, "verbose": -9, "CMA_diagonal": True}
    search = cma.CMAEvolutionStrategy(np.full(game.num_links, 1.5), 0.25, options)
    end, psi = time.perf_counter() + seconds, collisions + 0.05 * length
    while time.perf_counter() < end:
        prices = search.ask()
        flows = (designer.solve_nash(game, designer.Costs(b)).sparse_flows for b in prices)
        search.tell(prices, [psi.value(x) for x in flows])
    report = gr.Design(scenario, designer.Costs(search.result.xbest)).report
    return report["after"]["collisions"], report["extra_length"], search.countevals


def prepare() -> None:
    gr.design_scenario("warehouse")


def cases(*instances: tuple[str, int, int]) -> dict[str, tuple[str, int, int]]:
    def label(name: str, agents: int, seeds: int) -> str:
        drawn = f"random agents, {seeds} seed{'s' * (seeds > 1)}"
        return f"{name}, {agents} {drawn if seeds else 'agents of its .scen'}"

    return {label(*instance): instance for instance in instances}


@table(
    "`collisions` | before | after | extra length | prices changed | toll | seconds"
    " | time to make it lean",
    SEEDS,
    cases(*INSTANCES),
)
def collisions(name: str, agents: int, seeds: int) -> Iterator[object]:
    mean = designed(name, agents, seeds, "collisions")
    before, after = mean["collisions"]
    yield from (f"{before:.0f}", f"{after:.1f}")
    yield from (f"{mean[key]:.1%}" for key in ("extra_length", "links_changed", "toll"))
    yield from (f"{mean['seconds']:.0f}", f"{mean['seconds'] / mean['search'] - 1:.0%}")


@table(
    "CMA-ES | evaluations | collisions | extra length | seconds",
    "1",
    {"for as long as our design": (None,), "for a minute": (60,)},
)
def cma_es(seconds: float | None) -> Iterator[object]:
    allowed = seconds or designed(*INSTANCES[0], "collisions")["seconds"]
    after, extra, evaluations = black_box(allowed)
    yield from (evaluations, f"{after:.1f}", f"{extra:.1%}", f"{allowed:.0f}")


@table(
    "`lanes` | opposing traffic | cut | collisions | extra length",
    SEEDS,
    cases(INSTANCES[0], INSTANCES[2]),
)
def lanes(name: str, agents: int, seeds: int) -> Iterator[object]:
    mean = designed(name, agents, seeds, "lanes")
    before, after = mean["opposing_traffic"]
    yield from (f"{before:.0f} → {after:.0f}", f"{1 - after / before:.1%}")
    yield from ("{:.0f} → {:.0f}".format(*mean["collisions"]), f"{mean['extra_length']:.1%}")


@table(
    "`total-cost` | before | after | optimum | gap closed",
    "0",
    {
        "tunnel": ("tunnel", None, None),
        "empty-16-16, 12 agents, congestion 0.2": (MAPS / "empty-16-16.map", 12, 0.2),
        "empty-16-16, 12 agents, congestion 1": (MAPS / "empty-16-16.map", 12, 1),
        "random-32-32-10, 30 agents, congestion 0.5": (SCEN, 30, 0.5),
    },
)
def total_cost(source: Any, agents: int | None, congestion: float | None) -> Iterator[object]:
    scenario = gr.load_scenario(source, agents=agents)
    if congestion:
        scenario = replace(scenario, congestion=congestion)
    report = gr.design_scenario(scenario, "total-cost").report
    yield from (f"{report[side]['total_cost']:.2f}" for side in ("before", "after"))
    yield from (f"{report['social_optimum']:.2f}", f"{report['gap_closed']:.1%}")
