"""Designs over a grid of settings and seeds, into one CSV."""

import csv
import hashlib
import itertools
import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from designer import InputError
from designer.toolkit import cores, count
from gridroute_env.files.atomic import atomic
from gridroute_env.files.folders import claimed
from gridroute_env.files.loading import Source, load_scenario
from gridroute_env.files.text import PathName, located, read_lines
from gridroute_env.study import workers
from gridroute_env.study.checkpoints import fingerprint
from gridroute_env.study.design import design_scenario
from gridroute_env.world.scenario import Scenario
from gridroute_env.world.settings import FIRST_SETTINGS, SETTINGS, one_of

_METRICS = ("collisions", "opposing_traffic", "total_length", "total_cost", "margin", "nash_gap")
COLUMNS = (
    *("scenario", "agents", "seed"),
    *FIRST_SETTINGS,
    *("status", "converged", "message", "updates", "seconds"),
    *(f"{side}_{metric}" for metric in _METRICS for side in ("before", "after")),
    "key",
)
Row = dict[str, Any]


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
) -> list[Row]:
    """Design every combination, and return its rows of the CSV file at `path`, as text.

    The file is rewritten as each run ends. Runs that it lists as done are skipped. A run that
    fails gets a row with the status "failed", and is tried again by the next call.

    Args:
        scenarios: names, paths or scenarios.
        path: the CSV file.
        settings: the values to try for any of `DesignSettings`.
        seeds: each seeds the design, and the agents where they are placed at random.
        scen: as for `load_scenario`.
        agents: the numbers of agents to try, as for `load_scenario`.
        processes: local worker processes; by default one for each core.
        address: that of a Ray cluster to run on instead, or "local" to start one.
        callback: told how many runs have ended, and how many there are to do.
    """
    if isinstance(scenarios, str | Path | Scenario):
        scenarios = [scenarios]
    grid = {one_of(key, "setting", SETTINGS): values for key, values in (settings or {}).items()}
    for key, values in grid.items():
        if isinstance(values, str) or not isinstance(values, Sequence) or not values:
            raise InputError(f"{key} needs a list of values to try, not {values!r}")
    runs = {}
    numbers: Sequence[Any] = agents or [None]
    for source, number, seed in itertools.product(scenarios, numbers, seeds):
        scenario = load_scenario(source, scen=scen, agents=number, seed=count(seed, "seed"))
        for values in itertools.product(*grid.values()):
            chosen = scenario.settings.overridden(**dict(zip(grid, values, strict=True)))
            digest = hashlib.sha256(
                ascii((scenario.name, fingerprint(scenario, chosen, seed))).encode()
            )
            # The letter keeps a spreadsheet from taking the key for a number.
            runs["k" + digest.hexdigest()[:16]] = replace(scenario, settings=chosen), seed
    path = Path(path)
    with claimed(path.parent, f".{path.name}.lock"):
        rows = _read(path)
        todo = {key: run for key, run in runs.items() if rows.get(key, {}).get("status") != "done"}
        processes = cores() if processes is None else count(processes, "processes", least=1)
        ended = (
            workers.on_ray(_run, todo, address)
            if address
            else workers.locally(_run, todo, processes)
        )
        for done, (key, result) in enumerate(ended, 1):
            scenario, seed = todo[key]
            row = {
                "scenario": scenario.name,
                "agents": scenario.num_agents,
                "seed": seed,
                "key": key,
            }
            outcome = {"status": "failed", "message": result} if isinstance(result, str) else result
            rows[key] = {**row, **scenario.settings.given(), **outcome}
            _write(path, rows)
            if callback:
                callback(done, len(todo))
        rows = _read(path)
    return [rows[key] for key in runs]


def _run(scenario: Scenario, seed: int) -> Row:
    started = time.perf_counter()
    design = design_scenario(scenario, seed=seed)
    report = design.report
    return {
        **report["settings"],
        **{f"{side}_{k}": report[side][k] for k in _METRICS for side in ("before", "after")},
        "status": "done",
        "converged": design.converged,
        "message": design.message,
        "updates": max(len(design.history) - 1, 0),
        "seconds": round(time.perf_counter() - started, 2),
    }


def _read(path: Path) -> dict[str, Row]:
    if not path.exists():
        return {}
    with located(path):
        reader, rows = csv.DictReader(text for _, text in read_lines(path)), {}
        try:
            if reader.fieldnames and not set(COLUMNS) <= set(reader.fieldnames):
                raise InputError(
                    "it is not a sweep's table, so it is left alone; name another file"
                )
            for row in reader:
                if not row["key"] or None in row or row["key"] in rows:
                    raise InputError(
                        f"line {reader.line_num}: this row is damaged; mend or delete it"
                    )
                rows[row["key"]] = row
        except csv.Error as error:
            raise InputError(f"line {reader.line_num}: {error}") from None
        return rows


def _write(path: Path, rows: dict[str, Row]) -> None:
    # Columns that the user has added are kept.
    columns = list(dict.fromkeys(itertools.chain(COLUMNS, *rows.values())))
    with atomic(path) as draft, draft.open("w", newline="", encoding="utf-8") as file:
        writer = csv.DictWriter(file, columns)
        writer.writeheader()
        writer.writerows(rows.values())
