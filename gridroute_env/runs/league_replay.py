"""A League of Robot Runners output, played again by the League's rules.

This is the referee of our own scores too, so it shares no code with the engine's step.
"""

import numpy as np

from designer.toolkit import Array
from gridroute_env.files.plans.league_output import ACTIONS, LeagueOutput
from gridroute_env.files.plans.plan_maps import Instance
from gridroute_env.files.plans.plan_record import Fault, Record, Solution, TaskLog, rows_of
from gridroute_env.runs.league_2023 import Referee2023
from gridroute_env.runs.league_2024 import Referee2024
from gridroute_env.runs.league_claims import (
    first_error,
    judge_makespan,
    notes_on_errors,
    path_faults,
)

_AHEAD = np.array([(0, 1), (1, 0), (0, -1), (-1, 0)])  # East, south, west and north.


def replay(output: LeagueOutput, instance: Instance) -> Solution:
    """Where the actions lead, the tasks that they finish, and what the file claims wrongly."""
    positions, headings = _driven(output)
    problem = instance.problem
    referee = (Referee2023 if output.year == 2023 else Referee2024)(output, positions, problem)
    if problem is not None:
        referee.check_starts(problem)
    finished = len(referee.arrivals) if referee.count() else None
    always_busy = output.year == 2023 and problem is not None and problem.round_robin
    faults, doubts = judge_makespan(output, always_busy)
    faults += [*path_faults(output), *referee.faults]
    notes = [*doubts, *referee.notes, *notes_on_errors(output)]
    if finished is None:
        notes.append("The file lists no events and tasks, so only its moves are checked.")
    elif output.claimed not in (None, finished):
        text = f"the file claims {output.claimed:,} tasks, and its moves finish {finished:,}"
        faults.insert(0, Fault(None, text))
    if finished is not None and output.year == 2023 and instance.has_errands:
        notes.append(
            "The scenario's tasks have several errands, and this file lists each errand as a "
            "task, so its count is no score. To count whole tasks, give the problem's .json as "
            "the map."
        )
    log = TaskLog(finished, rows_of(referee.legs, 4), rows_of(referee.arrivals, 2))
    record = Record(
        xy=False,
        tasks=log,
        mismatches=faults,
        notes=notes,
        planner_errors=output.error_count,
        first_error=first_error(output),
    )
    return Solution(instance.grid, positions, record, headings=headings)


def _driven(output: LeagueOutput) -> tuple[Array, Array]:
    """(steps + 1, p, 2) cells and (steps + 1, p) headings. Walls and robots stop nobody."""
    robots, steps = output.actions.shape
    positions = np.empty((steps + 1, robots, 2), np.int32)
    headings = np.empty((steps + 1, robots), np.int8)
    positions[0] = output.starts[:, :2]
    headings[0] = output.starts[:, 2]
    for step, actions in enumerate(output.actions.T):
        forward = actions == ACTIONS.index("F")
        clockwise = actions == ACTIONS.index("R")
        counter_clockwise = actions == ACTIONS.index("C")
        positions[step + 1] = positions[step] + _AHEAD[headings[step]] * forward[:, None]
        headings[step + 1] = (headings[step] + clockwise - counter_clockwise) % 4
    return positions, headings
