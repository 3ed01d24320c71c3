"""A run's released tasks as files: tasks.csv, and an output of the League of Robot Runners."""

import csv
import tempfile
from pathlib import Path

import numpy as np

from designer import SolverError
from gridroute_env.files.plans.league_output import LEAGUE_FILE
from gridroute_env.files.plans.league_writer import PoolRun, TurningRun, write_league
from gridroute_env.runs.plans import load_plan
from gridroute_env.runs.rollouts import Rollout
from gridroute_env.runs.simulator import Run
from gridroute_env.scenarios.fleet import Fleet
from gridroute_env.scenarios.release import LOG
from gridroute_env.sim.dispatch.board import NONE

TASKS_FILE = "tasks.csv"


def write_tasks(path: Path, fleet: Fleet, run: Run) -> None:
    """A row for each task that was released. What has not happened yet is left empty."""
    tasks = run.tasks
    orders = np.unique(tasks["leader"], return_inverse=True)[1]
    if fleet.release == LOG:  # Each row comes once, so the file can stand beside the log.
        tasks = np.sort(tasks, order="row")
        orders = fleet.order_ids[tasks["row"]] if len(fleet.order_ids) else tasks["row"]
    names = "robot", "released", "opened", "finished"
    columns = [["" if value == NONE else value for value in tasks[name].tolist()] for name in names]
    numbers = tasks["row"].tolist() if fleet.num_rows else range(len(tasks))
    with open(path, "w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(["task", "order", *names])
        writer.writerows(zip(numbers, orders.tolist(), *columns, strict=True))


def write_league_output(path: Path, played: Rollout, run: Run) -> None:
    """That of a whole `run` of robots that turn, which `played` shows."""
    fleet = played.scenario.fleet
    assert fleet is not None
    pool = None
    if fleet.release:
        errands = [fleet.tasks[row] for row in run.tasks["row"].tolist()]
        pool = PoolRun(run.recording.tasks[:-1], run.tasks["released"], errands)
    write_league(path, TurningRun._make(getattr(played, name) for name in TurningRun._fields), pool)


def league_score(played: Rollout, run: Run) -> int:
    """The tasks that the League's replay counts in the output of `run`."""
    with tempfile.TemporaryDirectory() as folder:
        write_league_output(Path(folder, LEAGUE_FILE), played, run)
        plan = load_plan(Path(folder, LEAGUE_FILE), played.scenario.grid)
    if plan.metrics.get("mismatches") or plan.metrics["collisions"]:
        raise SolverError(f"the League's replay refuses this run: {plan.story().notes[0]}")
    return plan.metrics["tasks_finished"]
