"""The tables of the README and of the benchmarks' page, written from the figures.

A block runs from `<!-- table: league.small -->` to `<!-- end -->`. Its mark may name several
tables, and may choose columns by name and rows by a part of their label:

    <!-- table: league.small | league.large; columns: problem | designed; rows: I-04 | I-10 -->
"""

import re
from collections.abc import Iterable
from pathlib import Path
from statistics import geometric_mean
from typing import Any

from filelock import FileLock

import figures
from figures import Figures
from harness import ROOT, Table

# Each page, and whether it says under a table how that was measured.
PAGES = {"README.md": False, "docs/benchmarks.md": True}
BLOCK = re.compile(r"^<!-- (table: .+) -->\n(?s:(?!<!-- table).)*?^<!-- end -->$", re.MULTILINE)


def line(cells: Iterable[str]) -> str:
    return "| " + " | ".join(cells) + " |"


def head(columns: list[str]) -> str:
    return f"{line(columns)}\n|" + "---|" * len(columns)


def rows_of(held: dict[str, Any]) -> list[dict[str, str]]:
    """A table's cells by column. A mean is worked out here, so it follows every saved row."""
    columns, averaged = held["columns"], held.get("geometric mean")
    rows = [dict(zip(columns, row["cells"], strict=True)) for row in held["rows"]]
    if averaged and len(rows) > 1:
        mean = geometric_mean(float(row[averaged]) for row in rows)
        blank = dict.fromkeys(columns, "")
        rows.append({**blank, columns[0]: "geometric mean", averaged: f"{mean:.3f}"})
    return rows


def _source(held: dict[str, Any]) -> str:
    machines = "; ".join(dict.fromkeys(row["machine"] for row in held["rows"]))
    commits = ", ".join(dict.fromkeys(row["commit"] for row in held["rows"]))
    where = f"Machine: {machines}. Commit: {commits}." if machines else "Not measured yet."
    return f"<small>`{held['command']}`. Seeds: {held['seeds']}. {where}</small>"


def _block(mark: str, measured: Figures, with_source: bool) -> str:
    fields = (field.partition(": ") for field in mark.split("; "))
    asked = {key: values.split(" | ") for key, _, values in fields}

    def check(wanted: Iterable[str], known: Iterable[str]) -> None:
        if unknown := set(wanted) - set(known):
            raise ValueError(f"<!-- {mark} -->: {sorted(unknown)} is not among {list(known)}")

    check(asked, ("table", "columns", "rows"))
    check(asked["table"], measured)
    tables = [measured[name] for name in asked["table"]]
    columns = asked.get("columns", tables[0]["columns"])
    check(columns, [column for held in tables for column in held["columns"]])
    rows = [row for held in tables for row in rows_of(held)]
    if "rows" in asked:
        found = [
            (word, row) for row in rows for word in asked["rows"] if word in [*row.values()][0]
        ]
        check(asked["rows"], [word for word, _ in found])
        rows = [row for _, row in found]
    lines = [head(columns), *(line(row.get(column, "") for column in columns) for row in rows)]
    sources = map(_source, tables) if with_source else ()
    return "\n\n".join([f"<!-- {mark} -->", "\n".join(lines), *sources, "<!-- end -->"])


def filled(text: str, measured: Figures, with_source: bool) -> str:
    """A page with each of its blocks written anew."""
    return BLOCK.sub(lambda block: _block(block[1], measured, with_source), text)


def stray_rows(text: str) -> list[str]:
    """The rows of tables outside any block in which a cell begins with a number."""
    rows = re.findall(r"^ *\|.*", BLOCK.sub("", text), re.MULTILINE)
    return [row for row in rows if re.search(r"\|[ *_~≈<>+−-]*\d", row)]


def _write(file: Path, text: str) -> None:
    """Whole or not at all, since a run may be stopped at any moment."""
    if text != file.read_text(encoding="utf-8"):
        draft = file.with_suffix(".draft")
        draft.write_text(text, encoding="utf-8")
        draft.replace(file)


def publish(*rows: tuple[Table, dict[str, Any]], root: Path = ROOT) -> None:
    """Save these rows, and rewrite the pages. Another run may be doing the same."""
    with FileLock(root / "build/figures.lock"):
        measured = figures.load(root)
        for table, row in rows:
            measured = figures.with_row(measured, table, row)
        _write(root / figures.FILE, figures.text_of(measured))
        for page, with_source in PAGES.items():
            text = (root / page).read_text(encoding="utf-8")
            _write(root / page, filled(text, measured, with_source))
