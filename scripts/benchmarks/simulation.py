"""The simulator: against the published table, over long runs, and its speed."""

import time
from typing import Any

import numpy as np

import gridroute_env as gr
from designer import Costs

from harness import GGO, MAPS, heading, measure, row, timed, verdict

# Table 3 of Zhang et al. (2024): robots, then flat, crisscross, CMA-ES and PIU.
PUBLISHED = {
    "warehouse-33-36": (400, 5.22, 6.65, 7.64, 7.28),
    "empty-48-48": (1000, 19.48, 23.84, 24.04, 25.98),
    "room-64-64-8": (1500, 2.51, 2.75, 3.12, 3.13),
    "den312d": (1200, 3.05, 4.16, 4.98, 4.87),
}
# Robots, and the published flat figure of which the last 4,000 steps must keep 75%.
DEAD_ENDS = {
    "random-32-32-20": (400, 5.52),
    "random-64-64-20": (1500, 6.01),
    "room-64-64-8": (1500, 2.51),
    "den312d": (1200, 3.05),
    "maze-32-32-4": (400, None),
}


def speed(policy: str) -> dict[str, Any]:
    """One run uses one core."""
    scenario = gr.load_scenario(GGO / "warehouse-33-36.json", fleet=400)
    gr.simulate(scenario, policy=policy, steps=2, runs=1)
    return {
        "rate": 4e6 / timed(lambda: gr.simulate(scenario, policy=policy, steps=10_000, runs=1))[0]
    }


def largest() -> dict[str, Any]:
    started = time.perf_counter()
    made = gr.simulate(MAPS / "warehouse-20-40-10-2-2.map", fleet=10_000)
    return {"seconds": time.perf_counter() - started, "throughput": made.throughput}


def main() -> None:
    heading("plain rule, 30 runs (published)", "flat", "crisscross", "CMA-ES", "PIU", "target")
    for name, (robots, *figures) in PUBLISHED.items():
        files = (GGO / f"{name}{kind}.json" for kind in ("", ".crisscross", ".cma-es", ".piu"))
        ours = [
            gr.simulate(file, fleet=robots, policy="plain", runs=30).throughput for file in files
        ]
        cells = (f"{own:.2f} ({theirs:.2f})" for own, theirs in zip(ours, figures, strict=True))
        row(f"{name}, {robots:,}", *cells, verdict("3%", np.allclose(ours, figures, 0.03, 0)))

    heading(
        "flat prices, 20,000 steps",
        "first 1,000",
        "last 4,000",
        "longest task",
        "plain rule's last 4,000",
        "target",
    )
    floors = {name: (PUBLISHED[name][0], None) for name in list(PUBLISHED)[:2]}
    for name, (robots, published) in {**floors, **DEAD_ENDS}.items():
        source = GGO / f"{name}.json" if name in floors else MAPS / f"{name}.map"
        ours, plain = (
            gr.simulate(
                source, Costs(1.0), fleet=robots, policy=policy, steps=20_000, runs=1
            ).report
            for policy in ("yielding", "plain")
        )
        last, theirs, target = np.mean(ours["course"][-4:]), np.mean(plain["course"][-4:]), ""
        if published:
            met = last >= 0.75 * published and ours["longest_task"] < 5000
            target = verdict(f"{0.75 * published:.2f}, 5,000", met)
        elif name in floors:
            target = verdict("the plain rule's", last >= theirs)
        cells = (
            f"{ours['course'][0]:.2f}",
            f"{last:.2f}",
            f"{ours['longest_task']:,}",
            f"{theirs:.2f}",
        )
        row(f"{name}, {robots:,}", *cells, target)

    heading("speed", "measured", "target")
    for policy in ("yielding", "plain"):
        rate = measure(speed, policy)["rate"] / 1e6
        label = f"warehouse-33-36, 400 robots, {policy}, one core"
        row(label, f"{rate:.1f} million robot-steps a second", verdict("5", rate >= 5))
    own = measure(largest)
    met = verdict("180 s, 4 GB", own["seconds"] < 180 and own["peak"] < 4000)
    row(
        "warehouse-20-40-10-2-2, 10,000 robots, 1,000 steps",
        f"{own['seconds']:.0f} s, {own['peak']:,} MB",
        met,
    )
