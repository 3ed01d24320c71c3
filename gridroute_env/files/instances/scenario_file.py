"""The scenario file (TOML), read and written."""

from __future__ import annotations

import json
import os
import re
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from designer import InputError
from designer.toolkit import Array, checked_power, number
from gridroute_env.files.archives.npz import write_archive
from gridroute_env.files.archives.packed_costs import pack_costs
from gridroute_env.files.costs.cost_files import with_costs
from gridroute_env.files.floors.floor import read_drawing
from gridroute_env.files.floors.ggo import GgoFile, floor_of
from gridroute_env.files.floors.options import Options, options_of
from gridroute_env.files.instances.fleet_table import fleet_of, marks_in, names_in, table_of
from gridroute_env.files.instances.incident_tables import read_incidents
from gridroute_env.files.instances.movingai import read_letters
from gridroute_env.files.instances.pogema import named_trips, warn_if_ambiguous
from gridroute_env.files.instances.toml_document import KEYS, NUMBERS, Document
from gridroute_env.files.text.atomic import write_text
from gridroute_env.files.text.formats import drawing_kind
from gridroute_env.files.text.json_file import read_json
from gridroute_env.files.text.reading import PathName, beside, located, read_lines
from gridroute_env.files.text.signatures import kind_of
from gridroute_env.grids.grid import (
    TERRAIN,
    Grid,
    cell_text,
    free_cells,
    parse_letters,
    pogema_terrain,
)
from gridroute_env.scenarios.fleet import FleetError
from gridroute_env.scenarios.layout import why_no_node
from gridroute_env.scenarios.scenario import AgentError, Scenario
from gridroute_env.scenarios.settings import DesignSettings
from gridroute_env.scenarios.survey import Survey, names_of_marks
from gridroute_env.scenarios.units import Units

_MAP_SUFFIX = re.compile(r"\.(map|json|png|jpe?g|pgm|csv|xlsx|ya?ml)$", re.IGNORECASE)


def read_scenario(path: PathName, robots: int | None, seed: int, options: Options) -> Scenario:
    """The scenario in a TOML file. If it has a fleet, or no agents, `robots` sets the size.

    `options` override the file's.
    """
    with located(path):
        document = Document(read_lines(path))
        top = document.table(document.root, "")
        if "map" not in top:
            raise InputError(
                "map is missing: give rows of . and #, or the path of a map or a drawing"
            )
        fleet = document.table(top.get("fleet", {}), "fleet")
        with document.at("fleet", "stops"):
            marks = marks_in(fleet)
        for key in Options._fields:
            if key in top and getattr(options, key) is None:
                with document.at("", key):
                    options = options._replace(**{key: getattr(options_of(**{key: top[key]}), key)})
        # A fleet of no size is refused below, and a caller may then try again.
        quiet = "fleet" in top and not robots and fleet.keys().isdisjoint({"agents", "starts"})
        grid, letters, floor, survey = _terrain(document, top["map"], path, marks, options, quiet)
        costs = document.table(top.get("costs", {}), "costs")
        numbers = {key: costs[key] for key in NUMBERS if key in costs}
        for key, value in numbers.items():
            with document.at("costs", key):
                checked_power(value, False) if key == "power" else number(value, key)
        settings = DesignSettings()
        for key, value in document.table(top.get("design", {}), "design").items():
            with document.at("design", key):
                settings = replace(settings, **{key: value})
        name = top.get("name", Path(path).stem)
        if "fleet" in top and "agents" in top:
            with document.at("fleet"):
                raise InputError("[fleet] stands in place of [[agents]]; give one or the other")
        try:
            if "fleet" in top or (robots and "agents" not in top):
                given = fleet if robots is None else {**fleet, "agents": robots}
                scenario = fleet_of(given, path, grid, letters, floor, name, seed)
            elif "agents" not in top and len((named := named_trips(letters))[0]):
                scenario = Scenario(grid, named[0], named[1], name=name)
            else:
                scenario = Scenario(grid, *_trips(document, top.get("agents")), name=name)
        except AgentError as error:
            with document.at("agents", error.field, error.agent):
                raise
        except FleetError as error:
            with document.at("fleet", error.field):
                raise
        with document.at("design", "frozen"):
            scenario = replace(scenario, settings=settings)
        with document.at("costs", "head_on"):
            scenario = replace(scenario, **numbers)
        if "units" in top:
            scenario = replace(scenario, units=_units(document, top["units"], survey.cell_metres))
        if scenario.fleet:
            survey = replace(survey, names={**survey.names, **names_in(fleet, path, scenario)})
        scenario = replace(scenario, survey=_survey(document, top.get("survey", {}), survey, grid))
        scenario = replace(scenario, incidents=read_incidents(document, top, scenario))
        files = [key for key in ("prices", "file") if key in costs]
        for key in files:
            with document.at("costs", key):
                if len(files) > 1:
                    raise InputError("give either prices or file, not both")
                scenario = with_costs(scenario, beside(path, costs[key]), seed)
        return scenario


def _terrain(
    document: Document, text: str, path: PathName, named: list[str], options: Options, quiet: bool
) -> tuple[Grid, Array, GgoFile | None, Survey]:
    """The map, its letters, all that it says if it is a GGO file, and its frame and names."""
    marks = "".join(mark for mark in named if len(mark) == 1)
    with document.at("", "map"):
        file = _map_file(text, path, marks)
        if file and drawing_kind(file):
            drawing = read_drawing(file, options, quiet)
            return drawing.grid, drawing.letters, None, drawing.survey
    for key in Options._fields:
        with document.at("", key):
            options.refuse(key)
    for mark in named:
        if len(mark) != 1:
            with document.at("fleet", "stops"):
                raise InputError(
                    f"stops: {mark!r} is no mark; a group is one letter of the map, or a list of "
                    "cells"
                )
    floor = None
    if file is None:
        line = document.line("", "map") or 1
        below = document.texts[line - 1].endswith(('"""', "'''")) and "\n" in text
        letters = parse_letters(list(enumerate(text.split("\n"), line + below)), marks)
        warn_if_ambiguous(letters, path)
    elif kind_of(file) == ".json":
        with document.at("", "map"), located(file):
            floor = floor_of(read_json(file))
        letters = floor.letters
    else:
        with document.at("", "map"):
            letters = read_letters(file, marks)
    free = free_cells(letters, marks)
    survey = Survey(names=names_of_marks(letters, marks))
    return Grid(free | floor.grid.free if floor else free), letters, floor, survey


def _survey(document: Document, given: Any, survey: Survey, grid: Grid) -> Survey:
    """`survey` with what the file's own table adds to it."""
    for key, value in document.table(given, "survey").items():
        with document.at("survey", key):
            own = Survey(**{key: value})
            for name, cells in own.names.items():
                for cell in np.array(cells)[grid.node(cells) < 0]:
                    where = why_no_node(grid, cell)
                    raise InputError(f"the place {name!r} at {cell_text(cell)} is {where}")
            merged = {**survey.names, **own.names} if key == "names" else value
            survey = replace(survey, **{key: merged})  # type: ignore[arg-type]
    return survey


def _units(document: Document, given: Any, cell_metres: float | None) -> Units:
    units = Units(cell_metres=cell_metres or 1.0)
    for key, value in document.table(given, "units").items():
        with document.at("units", key):
            units = replace(units, **{key: value})
    return units


def _map_file(text: str, path: PathName, marks: str) -> Path | None:
    """The file that `text` names, or `None` if it is the map's rows."""
    one_line = text.strip()
    if _MAP_SUFFIX.search(one_line) and not one_line.isprintable():
        raise InputError("a backslash in double quotes is an escape; write the path with /")
    if "\n" in one_line or not re.search(r"\w", one_line):
        return None
    file = beside(path, text)
    known = (pogema_terrain(one_line, marks) or TERRAIN).union(marks)
    return file if not known.issuperset(one_line) or os.path.isfile(file) else None


def _trips(document: Document, agents: Any) -> list[Any]:
    if not isinstance(agents, list) or not agents:
        with document.at("agents"):
            raise InputError("there are no agents: add an [[agents]] table for each, or a [fleet]")
    tables = [document.table(agent, "agents", k) for k, agent in enumerate(agents)]
    for k, table in enumerate(tables):
        for key in sorted({"start", "goal"} - set(table), reverse=True):
            with document.at("agents", "", k):
                raise InputError(f"agent {k} has no {key}")
    return [[table.get(key) for table in tables] for key in KEYS["agents"]]


def save_scenario(scenario: Scenario, path: PathName) -> None:
    """Write a scenario file. Its `own_costs`, if any, go into NAME.costs.npz beside it.

    >>> import gridroute_env as gr
    >>> gr.save_scenario(gr.load_scenario("paper-3x3"), "game.toml")
    >>> gr.load_scenario("game.toml").routes
    ('URRD', 'DLLU')
    """
    costs = {key: getattr(scenario, key) for key in NUMBERS}
    if scenario.power == 1:
        del costs["power"]  # Earlier releases can then read the file.
    if scenario.own_costs is not None:
        costs["file"] = f"{Path(path).stem}.costs.npz"
        write_archive(beside(path, costs["file"]), pack_costs(scenario.own_costs))
    parts = [_pairs([("name", scenario.name)]) + f'map = """\n{scenario.grid}\n"""\n']
    parts.append("[costs]\n" + _pairs(costs.items()))
    if scenario.settings.given():
        parts.append("[design]\n" + _pairs(scenario.settings.given().items()))
    if scenario.units:
        parts.append("[units]\n" + _pairs(vars(scenario.units).items()))
    if survey := scenario.survey.on(scenario.grid).given():
        parts.append("[survey]\n" + _pairs(survey.items()))
    if scenario.fleet:
        parts.append("[fleet]\n" + _pairs(table_of(scenario).items()))
    else:
        trips = zip(scenario.starts.tolist(), scenario.goals.tolist(), scenario.routes, strict=True)
        parts += ["[[agents]]\n" + _pairs(zip(KEYS["agents"], trip, strict=True)) for trip in trips]
    parts += ["[[incidents]]\n" + _pairs(one.given().items()) for one in scenario.incidents]
    write_text(path, "\n".join(parts))


def _pairs(items: Iterable[tuple[str, Any]]) -> str:
    return "".join(f"{key} = {_toml(value)}\n" for key, value in items if value is not None)


def _key(key: str) -> str:
    return key if re.fullmatch(r"[A-Za-z_]+", key) else _toml(key)


def _toml(value: Any) -> str:
    if isinstance(value, dict):
        return "{" + ", ".join(f"{_key(key)} = {_toml(one)}" for key, one in value.items()) + "}"
    # JSON spells text, numbers and lists as TOML does, but leaves the DEL character bare.
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")
