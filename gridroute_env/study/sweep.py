"""Designs over a grid of settings and seeds, into one CSV."""

from __future__ import annotations

import hashlib
import itertools
import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from designer import InputError
from designer.toolkit import cores, count, one_of, suggests_keywords
from gridroute_env.files.instances.loading import Source, load_scenario
from gridroute_env.files.text.folders import claimed
from gridroute_env.files.text.reading import PathName
from gridroute_env.files.text.warning import warning_once
from gridroute_env.planners.users import chosen_policy
from gridroute_env.pricing.checkpoints import fingerprint
from gridroute_env.reports.fleet_report import FleetReport
from gridroute_env.runs import workers
from gridroute_env.runs.simulation import Simulation
from gridroute_env.runs.statistics import estimate, paired
from gridroute_env.scenarios.policy import NamedPlanner, named
from gridroute_env.scenarios.scenario import Scenario
from gridroute_env.scenarios.settings import SETTINGS
from gridroute_env.study.design import Design, design_scenario
from gridroute_env.study.sweep_table import FLEET_METRICS, FLEET_SIDES, METRICS, Row, SweepTable

Runs = Mapping[str, tuple[Scenario, int]]  # By its key, the scenario and the seed of each.


@suggests_keywords
@warning_once()
def sweep(
    scenarios: Sequence[Source],
    path: PathName,
    settings: Mapping[str, Sequence[Any]] | None = None,
    seeds: Sequence[int] = (0,),
    *,
    scen: PathName | None = None,
    agents: Sequence[int] | None = None,
    processes: int | None = None,
    address: str | None = None,
    callback: Callable[[int, int], None] | None = None,
    fleet: Sequence[int] | None = None,
    turning: bool | None = None,
    cell_size: float | None = None,
    crop: Sequence[int] | None = None,
    legend: Mapping[Any, str] | None = None,
) -> list[Row]:
    """Design every combination, and return its rows of the CSV file at `path`, as text.

    The file is rewritten as each run ends. Runs that it lists as done are skipped. A run that
    fails gets a row with the status "failed", and is tried again by the next call. While the file
    is locked, rows wait beside it with a warning.

    >>> rows = sweep(["paper-3x3"], "runs.csv", seeds=[0])
    >>> rows[0]["status"]
    'done'

    Args:
        scenarios: names, paths or scenarios.
        path: the CSV file.
        settings: the values to try for any of `DesignSettings`. A planner is known by its
            name, so use another file after you have changed one.
        seeds: each seeds the design, and the agents where they are placed at random.
        scen: as for `load_scenario`.
        agents: the numbers of agents to try, as for `load_scenario`.
        processes: local worker processes; by default one for each core.
        address: that of a Ray cluster to run on instead, or "local" to start one.
        callback: told how many runs have ended, and how many there are to do.
        fleet: the sizes of fleet to try, in place of `agents`.
        turning, cell_size, crop, legend: as for `load_scenario`.
    """
    if isinstance(scenarios, str | Path | Scenario):
        scenarios = [scenarios]
    fleet = [fleet] if isinstance(fleet, int) else fleet
    agents = [agents] if isinstance(agents, int) else agents
    grid = {one_of(key, "setting", SETTINGS): values for key, values in (settings or {}).items()}
    for key, values in grid.items():
        if isinstance(values, str) or not isinstance(values, Sequence) or not values:
            raise InputError(f"{key} needs a list of values to try, not {values!r}")
    if "policy" in grid:
        grid["policy"] = _distinct([policy and chosen_policy(policy) for policy in grid["policy"]])
    runs = {}
    choices: list[Any] = [scenarios, agents or [None], fleet or [None], seeds]
    for source, number, robots, seed in itertools.product(*choices):
        seed = count(seed, "seed")
        scenario = load_scenario(
            source,
            scen=scen,
            agents=number,
            fleet=robots,
            seed=seed,
            turning=turning,
            cell_size=cell_size,
            crop=crop,
            legend=legend,
        )
        for values in itertools.product(*grid.values()):
            chosen = scenario.settings.overridden(**dict(zip(grid, values, strict=True)))
            run = replace(scenario, settings=chosen), seed
            runs[key_of(*run)] = run
    processes = cores() if processes is None else count(processes, "processes", least=1)

    def launch(todo: Runs) -> workers.Results:
        if address:
            return workers.on_ray(_run, todo, address)
        return workers.locally(_run, todo, processes)

    return complete(Path(path), runs, launch, callback)


def key_of(scenario: Scenario, seed: int, *method: str) -> str:
    """What tells the row of this run from all others, and from those of another `method`."""
    words = ascii((scenario.name, fingerprint(scenario, scenario.settings, seed), *method))
    # The letter keeps a spreadsheet from taking the key for a number.
    return "k" + hashlib.sha256(words.encode()).hexdigest()[:16]


def complete(
    path: Path,
    runs: Runs,
    launch: Callable[[Runs], workers.Results],
    callback: Callable[[int, int], None] | None = None,
    again: bool = False,
) -> list[Row]:
    """The rows of `runs` in the table at `path`. Those not done, or all `again`, go to `launch`."""
    with claimed(path.parent, f".{path.name}.lock"):
        table = SweepTable(path, all(scenario.fleet for scenario, _ in runs.values()), again)
        table.save()
        finished = {key for key, row in table.rows.items() if row["status"] == "done"}
        todo = {key: run for key, run in runs.items() if again or key not in finished}
        for done, (key, result) in enumerate(launch(todo), 1):
            scenario, seed = todo[key]
            row = {
                "scenario": scenario.name,
                "agents": scenario.num_agents,
                "seed": seed,
                "key": key,
            }
            outcome = {"status": "failed", "message": result} if isinstance(result, str) else result
            table.add({**row, **scenario.settings.given(), **outcome})
            if callback:
                callback(done, len(todo))
        table.save(last=True)
    return [table.rows[key] for key in runs]


def _distinct(policies: list[Any]) -> list[Any]:
    """Different planners that share a name, as lambdas do, get numbers. Rows are keyed by it."""
    seen: dict[str, list[Any]] = {}
    for k, policy in enumerate(policies):
        if isinstance(policy, NamedPlanner):
            namesakes = seen.setdefault(policy, [])
            if policy.planner not in namesakes:
                namesakes.append(policy.planner)
            if place := namesakes.index(policy.planner):
                policies[k] = named(policy.planner, f"{policy}#{place + 1}")
    return policies


def _run(scenario: Scenario, seed: int) -> Row:
    started = time.perf_counter()
    design = design_scenario(scenario, seed=seed)
    if isinstance(design.findings, FleetReport):
        trials = design.findings.trials
        # The report's runs under other delays and sizes are not needed.
        sides = [side for side in FLEET_SIDES if side in trials.columns]
        figures = fleet_figures({side: trials.usual(side) for side in sides})
    else:
        report = design.report
        figures = {f"{side}_{k}": report[side][k] for k in METRICS for side in ("before", "after")}
    return row_of(design, figures, started)


def row_of(design: Design, figures: Row, started: float) -> Row:
    """The row of a design that was begun at the `time.perf_counter()` `started`."""
    assert design.settings is not None
    return {
        **design.settings.given(),
        **figures,
        "status": "done",
        "converged": design.converged,
        "message": design.message,
        "updates": max(len(design.history) - (not design.scenario.fleet), 0),
        "seconds": round(time.perf_counter() - started, 2),
    }


def fleet_figures(sides: Mapping[str, Simulation]) -> Row:
    """The cells for a fleet's runs under some of `FLEET_SIDES`. The gain is over the first."""
    first = next(iter(sides.values()))
    gain = paired(sides["after"].measures, first.measures, first.scenario.is_timed).gain
    row = {
        "policy": str(first.policy),
        "runs": first.figures.runs,
        "steps": first.figures.steps,
        "gain": gain.mean if gain else None,
    }
    for side, made in sides.items():
        figures = made.figures.as_dict() | {"spread": made.figures.throughput.spread}
        figures["settled"], figures["settled_spread"] = estimate(made.settled_throughputs)
        if service := made.figures.timed:
            figures |= {f"service_{name}": steps for name, steps in service.times.items()}
        row |= {f"{side}_{name}": figures.get(name) for name in FLEET_METRICS}
    return row
