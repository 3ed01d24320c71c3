"""The [[incidents]] tables of a scenario file."""

import math
import re
from typing import Any

from designer import InputError
from gridroute_env.files.instances.toml_document import Document
from gridroute_env.scenarios.fleet import Fleet
from gridroute_env.scenarios.incidents import Incident, checked_incidents
from gridroute_env.scenarios.scenario import Scenario
from gridroute_env.scenarios.units import DAY, HOUR, MINUTE, Units, steps_in


def read_incidents(document: Document, top: dict[str, Any], scenario: Scenario) -> list[Incident]:
    """Those of a file whose keys are `top`, and whose other tables have made `scenario`."""
    tables = top.get("incidents", [])
    incidents: list[Incident] = []
    for k, given in enumerate(tables if isinstance(tables, list) else [tables]):
        table = document.table(given, "incidents", k)
        for key, value in table.items():
            with document.at("incidents", key, k):
                if key == "cells" and isinstance(value, str):
                    table[key] = _cells_of(value, scenario)
                elif key in ("start", "steps") and not isinstance(value, int | float):
                    table[key] = _steps(str(value), key, scenario)
        with document.at("incidents", "", k):
            incidents += checked_incidents([Incident(**table)], scenario.grid, scenario.num_agents)
    return incidents


def _cells_of(name: str, scenario: Scenario) -> Any:
    fleet = scenario.fleet or Fleet()
    groups = dict(zip(fleet.stop_names, fleet.stops, strict=False))
    places = {**groups, **scenario.places, **scenario.survey.names}
    if name not in places:
        known = f"its places are {', '.join(sorted(places)):.80}" if places else "it names none"
        raise InputError(f"cells: the floor has no place {name!r}; {known}")
    return places[name]


def _steps(text: str, key: str, scenario: Scenario) -> int:
    """Those of a time such as "5min" or, for a start, up to a time of day such as "14:30"."""
    time = re.fullmatch(r"(\d\d?):([0-5]\d)(?::([0-5]\d))?", text.strip())
    if not (time and key == "start"):
        return math.ceil(steps_in(text, key, scenario.units or Units()))
    clock = scenario.clock
    if not clock or clock.start is None:
        raise InputError(f"start: {text} is a time of day, which needs a log with such times")
    seconds = HOUR * int(time[1]) + MINUTE * int(time[2]) + int(time[3] or 0)
    since = (seconds - clock.start) % DAY
    if clock.start + since > scenario.fleet.times.max() and seconds < clock.start:  # type: ignore[union-attr]
        raise InputError(f"start: {text} is before the log's first order, at {clock.text(0)}")
    return math.ceil(since / clock.step_seconds)
