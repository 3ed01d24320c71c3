"""A scenario file's TOML, with its keys checked and the line of each at hand."""

import re
import tomllib
from contextlib import AbstractContextManager, nullcontext
from typing import Any

from designer import InputError
from designer.toolkit import one_of, suggestion
from gridroute_env.files.text.reading import UNREADABLE, located
from gridroute_env.scenarios.settings import SETTINGS

NUMBERS = ("base", "congestion", "head_on", "power")
KEYS = {
    "": (
        "name",
        "map",
        "cell_size",
        "crop",
        "legend",
        "costs",
        "design",
        "agents",
        "fleet",
        "units",
        "survey",
        "incidents",
    ),
    "units": ("step_seconds", "cell_metres"),
    "survey": ("origin", "cell_metres", "names"),
    "costs": (*NUMBERS, "prices", "file"),
    "design": SETTINGS,
    "agents": ("start", "goal", "route"),
    "fleet": (
        *("agents", "turning", "delay", "starts", "start_cells", "forbidden", "note"),
        *("stops", "stop_names", "weights", "tasks", "dwell", "hotspots"),
        *("orders", "locations", "columns", "day_first"),
        *("release", "dispatch", "pool", "league"),
        *("times", "by_clock", "order_ids", "stations", "station_of"),
    ),
    "incidents": ("cells", "robot", "start", "steps", "end"),
}
_TEXTS = ("name", "map", "prices", "file", "note", "locations")


def _plain(key: str) -> str:
    return re.sub(r"[-\s]", "_", key.strip().strip("\"'").lower())


def _key(spelt: str, table: str) -> str:
    """The key of `table` that `spelt` is. The error tells of one that belongs in another."""
    places = {"": "at the top", "agents": "under [[agents]]", "incidents": "under [[incidents]]"}
    others = {
        key: places.get(home, f"under [{home}]") for home in reversed(KEYS) for key in KEYS[home]
    }
    if _plain(spelt) not in KEYS[table]:
        if _plain(spelt) in others:
            raise InputError(f"{spelt} belongs {others[_plain(spelt)]}")
        if not suggestion(spelt, KEYS[table]) and (meant := suggestion(spelt, others)):
            raise InputError(f"unknown key {spelt!r}; did you mean {meant!r}, {others[meant]}?")
    return one_of(spelt, "key", KEYS[table])


class Document:
    """Parsed TOML that still knows the line of each key."""

    def __init__(self, lines: list[tuple[int, str]]) -> None:
        self.texts: list[str] = []
        self.lines: dict[tuple[str, int, str], int] = {}
        table = ""
        seen = {"": 0}
        for line, text in lines:
            text = text.rstrip()
            if header := re.fullmatch(r"\s*(\[\[?)([^\[\],]+)(\]\]?)\s*(#.*)?", text):
                # [[Agents]] and [[agents]] must join one list, in the order of the file.
                table = _plain(header[2])
                text = header[1] + table + header[3] if table in KEYS else text
                seen[table] = seen.get(table, -1) + 1
                self.lines[table, seen[table], ""] = line
                parent, _, key = table.rpartition(".")  # [fleet.hotspots] is a key of [fleet].
                self.lines.setdefault((parent, 0, key), line)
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
                key = _key(spelt, name)
                if key in result:
                    raise InputError(f"{key} is given twice")
                if isinstance(value, str) and UNREADABLE in value:
                    raise InputError(f"{key} is in an unknown encoding; save the file as UTF-8")
                if key in _TEXTS and not isinstance(value, str):
                    raise InputError(f"{key} must be text in quotes, not {value!r}")
            result[key] = value
        return result
