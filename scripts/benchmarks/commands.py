"""The whole of `gridroute design` under `lookahead`, by the clock: search, report and pictures."""

import tempfile
import time

import gridroute_env as gr

from harness import SHARED, heading, measure, row, verdict

CASES = ("a small warehouse", "turning", "MR23-I-04", "MR23-I-05", "MR23-I-08")


def scenario_of(case: str) -> gr.Scenario:
    if case.startswith("MR23"):
        return gr.load_scenario(SHARED / f"data/robot-runners/2023-main/{case}.json", turning=True)
    if case == "turning":
        return gr.load_scenario(case)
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


def main() -> None:
    times = "search, s", "report, s", "whole, s"
    heading("scenario", "robots", *times, "the report's runs", "gain over flat", "target")
    for case in CASES:
        found = measure(timed_parts, case)
        search, reported, whole = found["clock"]
        seconds = (f"{part:.0f}" for part in (search, reported - search, whole))
        runs = "{runs} of {steps:,} steps, `{policy}`".format(**found["after"])
        gain = "{:+.0%} to {:+.0%}".format(*found["gains"]["before"]["gain_interval"])
        met = reported - search <= search
        row(case, found["agents"], *seconds, runs, gain, verdict("the search's time", met))
