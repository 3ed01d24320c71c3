"""How many runs a fleet's report makes, and how long. All columns get the same, to be paired."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from gridroute_env.control.setup import Setup
from gridroute_env.files.archives.design_file import StoredDesign
from gridroute_env.planners.descriptions import Description
from gridroute_env.pricing.throughput import search_work
from gridroute_env.runs.budget import steps_for_dwell, usual_runs, whole_log_runs
from gridroute_env.runs.simulator import live_work
from gridroute_env.scenarios.fleet import FLEET_STEPS

_SHARE_OF_SEARCH = 0.5  # What a slow planner's report may cost. Work is only roughly known.
_SHORTEST = 50  # Steps.
_FOR_JAMS = 300  # The fewest steps in which jams build up.
_FEWEST = 4  # Runs. With fewer, Student's t makes an interval too wide to tell anything.
_CHEAPER = 3  # A lesser planner must be cheaper by this factor to stand in.


class Sample(NamedTuple):
    """A number of runs of one length or, with no `steps`, of a whole log."""

    runs: int
    steps: int | None


class Lengths(NamedTuple):
    """The planner, and its runs for the main figures and for each variation."""

    planner: Description
    usual: Sample
    varied: Sample


def lengths_for(design: StoredDesign, setup: Setup, columns: int) -> Lengths:
    """Those for `design`, which is played as `setup`."""
    scenario, planner = setup.scenario, setup.planner
    robots = scenario.num_agents
    if scenario.follows_log:
        cheaper = planner.for_judging(robots) if design.history else planner
        runs = whole_log_runs(replace(setup, planner=cheaper))
        return Lengths(cheaper, Sample(runs, None), Sample(max(runs // 4, 1), None))
    shortest = max(steps_for_dwell(scenario), _SHORTEST)
    steps = max(2 * shortest, FLEET_STEPS)
    more = live_work(scenario, setup.live)
    usual = usual_runs(planner, robots, steps, 3e7 if more else 1.5e7, more)
    varied = usual_runs(planner, robots, steps, 1.5e7, more)
    if not planner.is_quick:
        effort = min((design.settings and design.settings.effort) or 1.0, 1.0)
        usual = min(usual, max(round(effort * usual), _FEWEST))
        varied = min(varied, max(round(effort / 4 * varied), 1))
    if not (planner.needs_few_candidates and design.settings and design.history):
        return Lengths(planner, Sample(max(usual, 2), steps), Sample(varied, steps))

    # Its search was brief, and ran a cheaper form of it. The two variations get a quarter.
    work = _SHARE_OF_SEARCH * search_work(setup, len(design.history)) / columns
    cheaper = planner.for_judging(robots)
    is_too_slow = 0.75 * work < _FEWEST * _FOR_JAMS * (planner.step_work(robots) + more)
    if is_too_slow and planner.step_work(robots) > _CHEAPER * cheaper.step_work(robots):
        planner = cheaper
    affordable = work / (planner.step_work(robots) + more)
    main = _within(0.75 * affordable, Sample(_FEWEST, shortest), Sample(max(usual, _FEWEST), steps))
    return Lengths(
        planner, main, _within(affordable / 8, Sample(1, shortest), Sample(varied, steps))
    )


def _within(steps: float, least: Sample, wanted: Sample) -> Sample:
    """`wanted`, cut to so many `steps` in all: first to fewer runs, and then to shorter ones."""
    assert least.steps and wanted.steps
    runs = int(np.clip(steps // wanted.steps, least.runs, wanted.runs))
    return Sample(runs, int(np.clip(steps / runs // 10 * 10, least.steps, wanted.steps)))
