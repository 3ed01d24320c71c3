"""The [[incidents]] tables of a scenario file."""

import math
import re
from typing import Any

from designer import InputError
from designer.toolkit import count
from gridroute_env.files.instances.toml_document import Document
from gridroute_env.scenarios.fleet import Fleet
from gridroute_env.scenarios.incidents import Incident, checked_incidents
from gridroute_env.scenarios.scenario import Scenario
from gridroute_env.scenarios.settings import whole
from gridroute_env.scenarios.units import DAY, HOUR, MINUTE, Units, steps_in


def read_incidents(document: Document, top: dict[str, Any], scenario: Scenario) -> list[Incident]:
    """Those of a file whose keys are `top`, and whose other tables have made `scenario`."""
    tables = top.get("incidents", [])
    incidents: list[Incident] = []
    for k, given in enumerate(tables if isinstance(tables, list) else [tables]):
        table = document.table(given, "incidents", k)
        for key, value in table.items():
            with document.at("incidents", key, k):
                if key == "cells" and isinstance(value, str | list):
                    table[key] = _with_names_as_cells(value, scenario)
                elif key in ("start", "steps", "end") and not isinstance(value, int | float):
                    table[key] = _steps(str(value), key, scenario)
                elif key in ("start", "end"):
                    table[key] = count(whole(value), key)
        with document.at("incidents", "", k):
            incident = Incident(**_with_length(table))
            incidents += checked_incidents([incident], scenario.grid, scenario.num_agents)
    return incidents


def _with_length(table: dict[str, Any]) -> dict[str, Any]:
    """With `steps` in place of any `end`. What lies before a log's first order is cut off."""
    start, end = table.get("start", 0), table.pop("end", None)
    if end is not None and "steps" in table:
        raise InputError("give either steps or end, not both")
    if start < 0:
        end = start + table.pop("steps") if "steps" in table else end
        table["start"] = start = 0
    if end is not None and end <= start:
        raise InputError("this incident ends before it starts, or before the first order")
    return table if end is None else {**table, "steps": end - start}


def _with_names_as_cells(given: Any, scenario: Scenario) -> Any:
    listed = [given] if isinstance(given, str) else given
    if not any(isinstance(one, str) for one in listed):
        return given
    groups = (_cells_of(one, scenario) if isinstance(one, str) else [one] for one in listed)
    return [cell for group in groups for cell in group]


def _cells_of(name: str, scenario: Scenario) -> list[Any]:
    """As among stops, P stands for P1, P2 and so on."""
    fleet = scenario.fleet or Fleet()
    places = {own: [cell] for own, cell in scenario.places.items()}
    groups = {
        own: cells.tolist() for own, cells in zip(fleet.stop_names, fleet.stops, strict=False)
    }
    numbered = [cells[0] for own, cells in places.items() if own.rstrip("0123456789-_") == name]
    if cells := {**groups, **places, **scenario.survey.names}.get(name, numbered):
        return cells
    known = f"its places are {', '.join(sorted(places)):.80}" if places else "it names none"
    raise InputError(f"cells: the floor has no place {name!r}; {known}")


def _steps(text: str, key: str, scenario: Scenario) -> int:
    """Those of a time such as "5min", or up to a time of day such as "14:30" or "day 2, 09:00"."""
    if key == "steps" or ":" not in text:
        return math.ceil(steps_in(text, key, scenario.units or Units()))
    time = re.fullmatch(r"(?:day (\d+),? *)?(\d\d?):([0-5]\d)(?::([0-5]\d))?", text.strip().lower())
    if not time:
        raise InputError(f'{key}: write a time of day as "14:30" or "day 2, 14:30", not {text!r}')
    clock = scenario.clock
    if not clock or clock.start is None:
        raise InputError(f"{key}: {text} is a time of day, which needs a log with such times")
    day, hours, minutes, seconds = (int(part or 0) for part in time.groups())
    since_midnight = DAY * max(day - 1, 0) + HOUR * hours + MINUTE * minutes + seconds
    return math.ceil((since_midnight - clock.start) / clock.step_seconds)
