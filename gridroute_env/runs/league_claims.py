"""What a League output says of its own run: its planner's errors, its length and its paths."""

from collections.abc import Iterator

import numpy as np

from gridroute_env.files.plans.league_output import ACTIONS, LeagueOutput
from gridroute_env.files.plans.plan_record import Fault


def first_error(output: LeagueOutput) -> Fault | None:
    """The first error of the planner, as far as the file describes it."""
    if not output.error_count:
        return None
    if not output.errors:
        text = "the file's AllValid or numPlannerErrors says that its planner failed, but not where"
        return Fault(None, text)
    step, robots, text = min(output.errors, key=lambda error: error.step or np.inf)
    who = f" of robot{'s' * (len(robots) > 1)} {' and '.join(map(str, robots))}" if robots else ""
    said = f"the file records its planner's first error: {text}{who}"
    return Fault(step or None, said, robots[0] if robots else None)


def notes_on_errors(output: LeagueOutput) -> list[str]:
    """What the listed errors mean for the count of tasks."""
    if not output.errors:
        return []
    listed = f"The file lists {len(output.errors):,} error{'s' * (len(output.errors) > 1)}"
    steps_with_moves = np.flatnonzero(output.actions.any(axis=0)) + 1
    if ignored := {error.step for error in output.errors}.intersection(steps_with_moves.tolist()):
        return [
            f"{listed} of its planner. The League's simulator makes all robots wait in such a "
            f"step, but here some move, first in step {min(ignored)}. The moves that were made are "
            "judged, so their count of tasks is not what this planner would score in the League."
        ]
    return [
        f"{listed} of its planner, for which the League's simulator made the robots wait. The "
        "moves that were made are judged here."
    ]


def judge_makespan(output: LeagueOutput, always_busy: bool) -> tuple[list[Fault], list[str]]:
    """Faults and notes. The League's makespan is the most steps in which one robot has a task.

    So it may fall short of the run, unless the robots are `always_busy`.
    """
    steps = output.actions.shape[1]
    if output.makespan is None or output.makespan == steps:
        return [], []
    text = f"the file claims a makespan of {output.makespan:,}, and its paths have {steps:,} steps"
    fault = Fault(None, text)
    if always_busy or output.makespan > steps:
        return [fault], []
    condition = f"That is right only if no robot has a task in more than {output.makespan:,} steps."
    return [], [f"{fault.sentence()} {condition}"]


def path_faults(output: LeagueOutput) -> Iterator[Fault]:
    """Each robot has an action in each step, which is the planner's unless there was an error."""
    steps = output.actions.shape[1]
    for key, lengths in output.lengths.items():
        for robot, length in enumerate(lengths):
            if length != steps:
                text = f"robot {robot} has {length:,} actions in {key}, in a run of {steps:,} steps"
                yield Fault(min(length + 1, steps), text, robot)
    if output.asked is None or output.error_count:
        return
    for robot, both in enumerate(zip(*output.lengths.values(), strict=True)):
        made, asked = output.actions[robot, : min(both)], output.asked[robot, : min(both)]
        for k in np.flatnonzero(made != asked)[:1].tolist():
            text = (
                f"robot {robot} has {ACTIONS[made[k]]} in actualPaths and {ACTIONS[asked[k]]} in "
                "plannerPaths, and the file records no error"
            )
            yield Fault(k + 1, text, robot)
