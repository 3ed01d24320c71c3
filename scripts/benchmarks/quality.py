"""What the default design achieves. Collisions are counted in rollouts."""

import time
from dataclasses import replace
from typing import Any

import cma
import numpy as np

import designer
import gridroute_env as gr

from harness import MAPS, heading, row, verdict

SCEN = MAPS / "random-32-32-10-random-1.scen"
# Map, agents, seeds (0: from the .scen), and the most collisions and extra length to aim for.
INSTANCES = [
    ("random-32-32-10", 100, 0, 0, 0.03),
    ("random-32-32-10", 100, 5, 2, 0.04),
    ("warehouse-10-20-10-2-1", 100, 3, 1, 0.02),
    ("room-32-32-4", 50, 5, 6, 0.10),
    ("maze-32-32-2", 50, 3, None, None),
    ("den312d", 100, 3, None, None),
    ("random-32-32-20", 100, 3, 2, None),
    ("room-64-64-8", 100, 3, 25, None),
    ("empty-48-48", 300, 1, None, None),
]


def designed(name: str, agents: int, seeds: int, objective: str) -> tuple[str, dict[str, Any]]:
    """A label, and the means of the reports."""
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
    label = (
        f"{name}, {agents} {f'random agents, {seeds} seeds' if seeds else 'agents of its .scen'}"
    )
    return label, {key: np.mean([own[key] for own in values], axis=0) for key in values[0]}


def black_box(seconds: float) -> tuple[float, float, int]:
    """CMA-ES on the shared prices: its collisions, extra length and evaluations."""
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


def main() -> None:
    gr.design_scenario("warehouse")  # Compiles the kernels.
    shares = "extra length", "prices changed", "toll"
    heading("`collisions`", "before", "after", *shares, "seconds", "trimming adds", "target")
    seconds = []
    for name, agents, seeds, most, longest in INSTANCES:
        label, mean = designed(name, agents, seeds, "collisions")
        before, after = mean["collisions"]
        extra, changed, toll = (mean[key] for key in ("extra_length", "links_changed", "toll"))
        aims = {} if most is None else {f"≤ {most}": after <= most}
        aims |= {f"≤ {longest:.0%}": extra <= longest} if longest else {}
        aims |= {"lean": changed <= 0.05 and toll <= 0.04} if "32-32" in name else {}
        cells = (f"{share:.1%}" for share in (extra, changed, toll))
        times = f"{mean['seconds']:.0f}", f"{mean['seconds'] / mean['search'] - 1:.0%}"
        row(
            label,
            f"{before:.0f}",
            f"{after:.1f}",
            *cells,
            *times,
            verdict(", ".join(aims), all(aims.values())),
        )
        seconds.append(mean["seconds"])
    for allowed in (seconds[0], 60):
        after, extra, evaluations = black_box(allowed)
        row(
            f"CMA-ES on the first, {evaluations} evaluations",
            "",
            after,
            f"{extra:.1%}",
            "",
            "",
            f"{allowed:.0f}",
            "",
            "",
        )

    heading("`lanes`", "opposing traffic", "cut", "collisions", "extra length", "target")
    for instance in (INSTANCES[0], INSTANCES[2]):
        label, mean = designed(*instance[:3], "lanes")
        cut = 1 - mean["opposing_traffic"][1] / mean["opposing_traffic"][0]
        changes = [
            "{:.0f} → {:.0f}".format(*mean[key]) for key in ("opposing_traffic", "collisions")
        ]
        row(
            label,
            changes[0],
            f"{cut:.1%}",
            changes[1],
            f"{mean['extra_length']:.1%}",
            verdict("98%", cut >= 0.98),
        )

    heading("`total-cost`", "before", "after", "optimum", "gap closed", "seconds", "target")
    grid = gr.load_scenario(MAPS / "empty-16-16.map", agents=12)
    congested = {
        f"empty-16-16, 12 agents, congestion {c}": replace(grid, congestion=c) for c in (0.2, 1)
    }
    larger = replace(gr.load_scenario(SCEN, agents=30), congestion=0.5)
    congested["random-32-32-10, 30 agents, congestion 0.5"] = larger
    for label, scenario in {"tunnel": "tunnel", **congested}.items():
        started = time.perf_counter()
        report = gr.design_scenario(scenario, "total-cost").report
        costs = (
            report["before"]["total_cost"],
            report["after"]["total_cost"],
            report["social_optimum"],
        )
        closed, taken = report["gap_closed"], time.perf_counter() - started
        row(
            label,
            *(f"{cost:.2f}" for cost in costs),
            f"{closed:.1%}",
            f"{taken:.0f}",
            verdict("90%, 60 s", closed >= 0.9 and taken < 60),
        )
