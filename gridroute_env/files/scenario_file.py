"""The scenario file (TOML), read and written."""

import json
import re
import tomllib
from collections.abc import Iterable
from contextlib import AbstractContextManager, nullcontext
from dataclasses import replace
from pathlib import Path
from typing import Any

from designer import InputError
from designer.toolkit import number
from gridroute_env.files.archive import write_archive
from gridroute_env.files.atomic import write_text
from gridroute_env.files.costs import pack_costs, read_costs
from gridroute_env.files.movingai import read_map
from gridroute_env.files.text import UNREADABLE, PathName, beside, located, read_lines
from gridroute_env.grids.grid import TERRAIN, Grid, parse_rows
from gridroute_env.world.scenario import AgentError, Scenario
from gridroute_env.world.settings import SETTINGS, DesignSettings, one_of

_NUMBERS = ("base", "congestion", "head_on")
_KEYS = {
    "": ("name", "map", "costs", "design", "agents"),
    "costs": (*_NUMBERS, "prices", "file"),
    "design": SETTINGS,
    "agents": ("start", "goal", "route"),
}


def _plain(key: str) -> str:
    return re.sub(r"[-\s]", "_", key.strip().strip("\"'").lower())


class _Document:
    """Parsed TOML that still knows the line of each key."""

    def __init__(self, lines: list[tuple[int, str]]) -> None:
        self.texts: list[str] = []
        self.lines: dict[tuple[str, int, str], int] = {}
        table, seen = "", {"": 0}
        for line, text in lines:
            text = text.rstrip()
            if header := re.fullmatch(r"\s*(\[\[?)([^\[\],]+)(\]\]?)\s*(#.*)?", text):
                # [[Agents]] and [[agents]] must join one list, in the order of the file.
                table = _plain(header[2])
                text = header[1] + table + header[3] if table in _KEYS else text
                seen[table] = seen.get(table, -1) + 1
                self.lines[table, seen[table], ""] = line
                self.lines.setdefault(("", 0, table), line)
            elif pair := re.match(r"([^=#]+)=", text):
                self.lines[table, seen[table], _plain(pair[1])] = line
            self.texts.append(text)
        try:
            self.root = tomllib.loads("\n".join(self.texts))
        except (ValueError, RecursionError) as error:
            place = re.search(r" \(at line (\d+), column \d+\)", str(error))
            cause = str(error).replace(place[0], "") if place else str(error)
            line = int(place[1]) if place else len(lines)
            raise InputError(f"line {line}: not valid TOML: {cause}") from None

    def line(self, table: str, key: str = "", index: int = 0) -> int | None:
        places = (table, index, _plain(key)), (table, index, ""), ("", 0, table)
        return next((self.lines[place] for place in places if place in self.lines), None)

    def at(self, table: str, key: str = "", index: int = 0) -> AbstractContextManager[None]:
        line = self.line(table, key, index)
        return located(f"line {line}") if line else nullcontext()

    def table(self, given: Any, name: str, index: int = 0) -> dict[str, Any]:
        """`given` with its keys in their standard spelling."""
        if not isinstance(given, dict):
            with self.at(name):
                raise InputError(f"{name} must be a table")
        result = {}
        for spelt, value in given.items():
            with self.at(name, spelt, index):
                homes = [home for home, keys in _KEYS.items() if _plain(spelt) in keys]
                if homes and name not in homes:
                    where = {"": "at the top", "agents": "under [[agents]]"}
                    raise InputError(
                        f"{spelt} belongs {where.get(homes[0], f'under [{homes[0]}]')}"
                    )
                key = one_of(spelt, "key", _KEYS[name])
                if key in result:
                    raise InputError(f"{key} is given twice")
                if isinstance(value, str) and UNREADABLE in value:
                    raise InputError(f"{key} is in an unknown encoding; save the file as UTF-8")
                if key in ("name", "map", "prices", "file") and not isinstance(value, str):
                    raise InputError(f"{key} must be text in quotes, not {value!r}")
            result[key] = value
        return result


def read_scenario(path: PathName) -> Scenario:
    """The scenario in a TOML file."""
    with located(path):
        document = _Document(read_lines(path))
        top = document.table(document.root, "")
        if "map" not in top:
            raise InputError("map is missing: give rows of . and #, or the path of a .map file")
        grid = _grid(document, top["map"], path)
        costs = document.table(top.get("costs", {}), "costs")
        numbers = {key: costs[key] for key in _NUMBERS if key in costs}
        for key, value in numbers.items():
            with document.at("costs", key):
                number(value, key)
        settings = DesignSettings()
        for key, value in document.table(top.get("design", {}), "design").items():
            with document.at("design", key):
                settings = replace(settings, **{key: value})
        trips, name = _trips(document, top.get("agents")), top.get("name", Path(path).stem)
        try:
            scenario = Scenario(grid, *trips, name=name)
        except AgentError as error:
            with document.at("agents", error.field, error.agent):
                raise
        with document.at("design", "frozen"):
            scenario = replace(scenario, settings=settings)
        with document.at("costs", "head_on"):
            scenario = replace(scenario, **numbers)
        files = [key for key in ("prices", "file") if key in costs]
        for key in files:
            with document.at("costs", key):
                if len(files) > 1:
                    raise InputError("give either prices or file, not both")
                own = read_costs(beside(path, costs[key]), scenario)
            scenario = replace(scenario, own_costs=own)
        return scenario


def _grid(document: _Document, text: str, path: PathName) -> Grid:
    one_line = text.strip()
    if one_line.lower().endswith(".map") and not one_line.isprintable():
        with document.at("", "map"):
            raise InputError("a backslash in double quotes is an escape; write the path with /")
    if "\n" not in one_line and not TERRAIN.issuperset(one_line) and re.search(r"\w", one_line):
        with document.at("", "map"):
            return read_map(beside(path, text))
    line = document.line("", "map") or 1
    below = document.texts[line - 1].endswith(('"""', "'''")) and "\n" in text
    return Grid(parse_rows(list(enumerate(text.split("\n"), line + below))))


def _trips(document: _Document, agents: Any) -> list[Any]:
    if not isinstance(agents, list) or not agents:
        with document.at("agents"):
            raise InputError("there are no agents: add an [[agents]] table for each")
    tables = [document.table(agent, "agents", k) for k, agent in enumerate(agents)]
    for k, table in enumerate(tables):
        for key in sorted({"start", "goal"} - set(table), reverse=True):
            with document.at("agents", "", k):
                raise InputError(f"agent {k} has no {key}")
    return [[table.get(key) for table in tables] for key in _KEYS["agents"]]


def save_scenario(scenario: Scenario, path: PathName) -> None:
    """Write a scenario file. Its `own_costs`, if any, go into NAME.costs.npz beside it."""

    def pairs(items: Iterable[tuple[str, Any]]) -> str:
        # JSON spells text, numbers and lists as TOML does, but leaves the DEL character bare.
        text = "".join(
            f"{k} = {json.dumps(v, ensure_ascii=False)}\n" for k, v in items if v is not None
        )
        return text.replace("\x7f", "\\u007f")

    costs = {key: getattr(scenario, key) for key in _NUMBERS}
    if scenario.own_costs is not None:
        costs["file"] = f"{Path(path).stem}.costs.npz"
        write_archive(beside(path, costs["file"]), pack_costs(scenario.own_costs))
    parts = [pairs([("name", scenario.name)]) + f'map = """\n{scenario.grid}\n"""\n']
    parts.append("[costs]\n" + pairs(costs.items()))
    if scenario.settings.given():
        parts.append("[design]\n" + pairs(scenario.settings.given().items()))
    for trip in zip(
        scenario.starts.tolist(), scenario.goals.tolist(), scenario.routes, strict=True
    ):
        parts.append("[[agents]]\n" + pairs(zip(_KEYS["agents"], trip, strict=True)))
    write_text(path, "\n".join(parts))
