"""A CSV of keyed rows that its owner edits in a spreadsheet, and that we add to.

It is written back in the form in which it was found. Rows that we do not change keep their very
bytes, so no code page has to be known.
"""

import csv
import io
import locale
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from designer import InputError
from gridroute_env.files.text.atomic import atomic
from gridroute_env.files.text.dialects import find_header, heading, records
from gridroute_env.files.text.reading import encoding_of, located
from gridroute_env.grids.limits import check_memory

_KEY = re.compile(r"k[0-9a-f]{16}")
_ESSENTIAL = {"scenario", "status", "key"}
_DECIMAL_COMMA = re.compile(r"-?\d+,\d+([eE][-+]?\d+)?")
# A spreadsheet would run such text as a formula, unless an apostrophe stands before it.
_NEEDS_GUARD = re.compile(r"\A(?='*\s*[-+=@])(?!-?[\d.]+(e[-+]?\d+)?\Z)")
_PAGES = ("cp1252", "cp1250", "cp1251", "cp932", "gbk", "cp949", "cp950", "mac-roman")


@dataclass
class _Record:
    line: int
    text: str  # As it stands in the file, with its line ending.
    cells: list[str]


class Sheet:
    """The table at `path`, or an empty one.

    Args:
        columns: those of a new table.
        ours: all that we may write to. Any other column is the owner's.
    """

    def __init__(self, path: Path, columns: Sequence[str], ours: Sequence[str]) -> None:
        self.path = path
        self._ours = ours
        with located(path):
            check_memory(30 * path.stat().st_size if path.exists() else 0, "reading it")
            data = path.read_bytes() if path.exists() else b""
            self._encoding = encoding_of(data)
            try:
                text = data.decode(self._encoding, "surrogateescape").removesuffix("\x1a")
            except UnicodeError:
                text = "not a table"
            self._mark = "\ufeff" * text.startswith("\ufeff")
            text = text.lstrip("\ufeff")
            self._legacy = data if re.search("[\udc80-\udcff]", text) else b""
            self._parse(text if text.strip() else ",".join(columns) + "\r\n")

    def _parse(self, text: str) -> None:
        lines = io.StringIO(text, newline="").readlines()
        header = find_header(lines, _ESSENTIAL, height=50, padded=False)
        if header is None:
            raise InputError(
                "it is not a sweep's table, which has the columns scenario, status and key, so it "
                "is left alone; name another file"
            )
        top, self._delimiter = header
        self._newline = lines[top][len(lines[top].rstrip("\r\n")) :] or "\r\n"
        self._titles = "".join(lines[:top])
        self._records = [_Record(*r) for r in records(lines, self._delimiter, top, padded=False)]
        self._names = [heading(cell) for cell in self._records[0].cells]
        self._keyed: dict[str, _Record] = {}
        for record in self._records[1:]:
            row = self._row(record)
            key = row["key"].strip().lower()
            if _KEY.fullmatch(key):
                self._keyed.setdefault(key, record)  # Of a copied row, the first counts.
            elif heading(row["status"]) in ("done", "failed") or any(
                map(_KEY.fullmatch, record.cells)
            ):
                raise InputError(f"line {record.line}: this row is damaged; mend or delete it")
        rows = [self._row(record) for record in self._keyed.values()]
        cells = (row[name] for row in rows for name in self._ours if name in row)
        self._decimal_comma = any(map(_DECIMAL_COMMA.fullmatch, cells))

    def _row(self, record: _Record) -> dict[str, str]:
        cells = record.cells + [""] * len(self._names)
        return {name: cells[self._names.index(name)] for name in self._names}

    def rows(self) -> dict[str, dict[str, str]]:
        """The rows by key. Our numbers have decimal points, whatever the file has."""
        rows = {}
        for key, record in self._keyed.items():
            row = dict.fromkeys(self._ours, "")
            for name, cell in self._row(record).items():
                if name not in self._ours:
                    name = self._records[0].cells[self._names.index(name)]
                elif _DECIMAL_COMMA.fullmatch(cell := cell.strip()):
                    cell = cell.replace(",", ".")
                elif cell.startswith("'") and _NEEDS_GUARD.match(cell):
                    cell = cell[1:]
                row[self._readable(name)] = self._readable(cell)
            rows[key] = row | {"key": key, "status": row["status"].lower()}
        return rows

    def put(self, row: Mapping[str, Any]) -> None:
        """Add a row, or set our cells in the row that has its key."""
        given = {name: self._cell(row[name]) for name in self._ours if row.get(name) is not None}
        self._widen([name for name, cell in given.items() if cell and name not in self._names])
        if row["key"] not in self._keyed:
            self._keyed[row["key"]] = _Record(0, "", [])
            self._records.append(self._keyed[row["key"]])
        record = self._keyed[row["key"]]
        record.cells += [""] * (len(self._names) - len(record.cells))
        for name in set(self._ours).intersection(self._names):
            record.cells[self._names.index(name)] = given.get(name, "")
        record.text = self._written(record.cells)

    def save(self) -> None:
        """Replace the file, whole or not at all."""
        texts = (r.text + self._newline * (r.text[-1] not in "\r\n") for r in self._records)
        text = self._mark + self._titles + "".join(texts)
        with atomic(self.path) as draft:
            draft.write_bytes(text.encode(self._encoding, "surrogateescape"))

    def _widen(self, names: list[str]) -> None:
        """Add columns to the right of every cell, even of one that has no heading."""
        if names:
            width = max(len(record.cells) for record in self._records)
            for k, record in enumerate(self._records):
                more = [""] * (width - len(record.cells)) + (names if k == 0 else [""] * len(names))
                if record.cells:
                    record.cells += more
                    record.text = self._delimiter.join([record.text.rstrip("\r\n"), *more])
            self._names = [heading(cell) for cell in self._records[0].cells]

    def _written(self, cells: list[str]) -> str:
        csv.writer(text := io.StringIO(), delimiter=self._delimiter).writerow(cells)
        return text.getvalue().removesuffix("\r\n") + self._newline

    def _cell(self, value: Any) -> str:
        text = str(value).encode(errors="replace").decode()
        if self._decimal_comma and re.fullmatch(r"-?\d+\.\d+(e[-+]?\d+)?", text):
            return text.replace(".", ",")
        text = _NEEDS_GUARD.sub("'", text)
        if not self._legacy or text.isascii():
            return text
        for page in _PAGES:  # A name that the file has already shows its code page.
            encoded = text.encode(page, "backslashreplace")
            if encoded in self._legacy:
                return encoded.decode(errors="surrogateescape")
        return text.encode("ascii", "backslashreplace").decode()

    def _readable(self, cell: str) -> str:
        """For the caller's eyes only: a legacy code page is taken to be this machine's, or 1252."""
        if not self._legacy:
            return cell
        page = locale.getencoding()
        data = cell.encode(errors="surrogateescape")
        return data.decode(page if page.startswith("cp") else "cp1252", "replace")
