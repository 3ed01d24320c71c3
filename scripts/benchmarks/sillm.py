"""`lookahead@10` against SILLM, a learned planner, on its six small maps."""

import time
from collections.abc import Iterator

import gridroute_env as gr

from harness import SHARED, mean_and_range, table
from verdicts import verdict

# Table IV of Jiang et al. (2025): the best of its three kinds of guidance, in goals a step.
BEST = {
    "warehouse_small": 14.28,
    "sortation_small": 16.52,
    "Paris_1_256_small": 8.85,
    "Berlin_1_256_small": 7.19,
    "random_256_10_small": 12.73,
    "random_256_20_small": 10.76,
}
ROBOTS, STEPS, RUNS, POLICY = 600, 500, 5, "lookahead@10"


def prepare() -> None:
    gr.simulate("fleet", policy=POLICY, steps=2, runs=1)


@table(
    "map | SILLM's best | flat | designed | × its best | verdict | ms a step",
    "0 for the design, and 0 to 4 for the runs",
    {name: (name, best) for name, best in BEST.items()},
    geometric_mean="× its best",
)
def maps(name: str, best: float) -> Iterator[object]:
    scenario = gr.load_scenario(SHARED / f"data/sillm/{name}.map", fleet=ROBOTS)
    design = gr.design_scenario(scenario, policy=POLICY)
    flat = gr.simulate(scenario, policy=POLICY, steps=STEPS, runs=RUNS)
    started = time.process_time()
    ours = gr.simulate(design, policy=POLICY, steps=STEPS, runs=RUNS)
    pace = 1000 * (time.process_time() - started) / (STEPS * RUNS)
    yield f"{best:.2f}"
    yield from (mean_and_range(made.throughputs.tolist()) for made in (flat, ours))
    yield from (f"{ours.throughput / best:.3f}", verdict(best, ours.throughputs.tolist()))
    yield f"{pace:.0f}"
