"""The whole of `gridroute design` under `lookahead`, by the clock: search, report and pictures."""

import tempfile
import time
from collections.abc import Iterator

import gridroute_env as gr

from harness import LEAGUE, measure, table

CASES = ("a 9×13 warehouse", "`demo turning`", "MR23-I-04", "MR23-I-05", "MR23-I-08")


def scenario_of(case: str) -> gr.Scenario:
    if case.startswith("MR23"):
        return gr.load_scenario(LEAGUE / f"{case}.json", turning=True)
    if case == "`demo turning`":
        return gr.load_scenario("turning")
    return gr.random_scenario(gr.generate_map("warehouse", 9, 13), 20, fleet=gr.Fleet(turning=True))


def timed_parts(case: str) -> dict[str, object]:
    """What the command does, part by part."""
    gr.design_scenario("turning", fleet=2, effort=0.001)  # To compile.
    clock = [time.perf_counter()]
    design = gr.design_scenario(scenario_of(case))
    clock.append(time.perf_counter())
    report = design.report
    clock.append(time.perf_counter())
    with tempfile.TemporaryDirectory() as folder:
        gr.write_results(design, folder)
    clock.append(time.perf_counter())
    return {"clock": [moment - clock[0] for moment in clock[1:]], **report}


@table(
    "scenario | robots | search, s | report, s | whole, s | the report's runs"
    " | gain over flat prices",
    "0 for the design, and 0 to 3 for its report",
    {case: (case,) for case in CASES},
)
def lookahead(case: str) -> Iterator[object]:
    found = measure(timed_parts, case)
    search, reported, whole = found["clock"]
    yield found["agents"]
    yield from (f"{part:.0f}" for part in (search, reported - search, whole))
    yield "{runs} of {steps:,} steps, `{policy}`".format(**found["after"])
    yield "{:.0%} to {:.0%}".format(*found["gains"]["before"]["gain_interval"])
