"""docs/figures.json: every measured table, with where each of its rows was measured.

A table has its `command`, `seeds`, `columns` and `rows`. A row has its `cells`, of which the first
names it, its `machine` and its `commit`. One that is marked `copied` was taken from the manual, and
its commit is the one that last changed it there.
"""

import json
import os
import platform
import re
import subprocess
from importlib.metadata import version
from pathlib import Path
from typing import Any

from harness import ROOT, Table

FILE = "docs/figures.json"
Figures = dict[str, dict[str, Any]]


def load(root: Path = ROOT) -> Figures:
    return json.loads((root / FILE).read_text(encoding="utf-8"))


def text_of(figures: Figures) -> str:
    """JSON with one row a line, so that a diff shows which rows moved."""

    def line(value: Any) -> str:
        return json.dumps(value, ensure_ascii=False)

    tables = []
    for name, held in sorted(figures.items()):
        fields = "".join(f"    {line(key)}: {line(held[key])},\n" for key in held if key != "rows")
        rows = ",".join(f"\n      {line(row)}" for row in held["rows"])
        tables.append(f'  {line(name)}: {{\n{fields}    "rows": [{rows}\n    ]\n  }}')
    return "{\n" + ",\n".join(tables) + "\n}\n"


def entry_of(table: Table, rows: list[dict[str, Any]]) -> dict[str, Any]:
    """The table as the file holds it: the last row of each of its cases, in their order."""
    latest = {row["cells"][0]: row for row in rows}
    return {
        "command": f"run.py {table.name}",
        "seeds": table.seeds,
        "columns": table.columns,
        **({"geometric mean": table.geometric_mean} if table.geometric_mean else {}),
        "rows": [latest[label] for label in table.cases if label in latest],
    }


def with_row(figures: Figures, table: Table, row: dict[str, Any]) -> Figures:
    """Rows that were measured for other columns go, since their cells would be misread."""
    held = figures.get(table.name)
    kept = held["rows"] if held and held["columns"] == table.columns else []
    return {**figures, table.name: entry_of(table, [*kept, row])}


def machine() -> str:
    listing = Path("/proc/cpuinfo")
    named = re.search(r"model name\s*: (.+)", listing.read_text()) if listing.exists() else None
    model = named[1] if named else platform.machine()
    libraries = ", ".join(f"{name} {version(name)}" for name in ("NumPy", "Numba"))
    return f"{model}, {os.cpu_count()} cores, Python {platform.python_version()}, {libraries}"


def commit() -> str:
    """The commit that is checked out. Changes to the pages do not count: saving makes them."""

    def git(*words: str) -> str:
        return subprocess.check_output(["git", *words], cwd=ROOT, text=True).strip()

    changed = git("status", "--porcelain", "--", "designer", "gridroute_env", "scripts")
    return git("rev-parse", "--short", "HEAD") + " with changes" * bool(changed)
