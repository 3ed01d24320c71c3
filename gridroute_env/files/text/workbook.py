"""The sheets of an Excel workbook, read without trusting the sizes that it claims."""

import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import closing
from typing import Any

from designer import InputError
from designer.toolkit import one_of
from gridroute_env.files.text.fills import fills_of
from gridroute_env.files.text.formulas import asks_for_calculation, unsaved_formulas
from gridroute_env.files.text.reading import PathName
from gridroute_env.files.text.table import UNSAVED, Row, Table
from gridroute_env.grids.limits import check_memory

_MOST_ROWS = 1_048_576  # Excel's own limit.
_MOST_VALUES = 20_000_000
_MOST_UNPACKED = 1e9  # Bytes. A log that fills a sheet takes about half of this.
_BEST_COMPRESSION = 200  # Sheets pack about 10 to 1, and only padding packs as well as this.
_LONG_ROW_NUMBER = re.compile(rb'<row r="(\d{7,18})')
_FORMATTED_ROW = rb'<(?:\w+:)?row r="%d"[^>]* (?:ht|s|hidden|outlineLevel)='
_MERGED = re.compile(rb'<(?:\w+:)?mergeCell +ref="([A-Z]{1,3}\d{1,7}:[A-Z]{1,3}\d{1,7})"')


def read_sheets(path: PathName, name: str | None, fills: bool) -> Iterator[Table]:
    """Each visible sheet, or the one named. `fills` asks for the colours of cells too."""
    import openpyxl  # It is slow to load.

    try:
        with open(path, "rb") as file:
            with zipfile.ZipFile(file) as archive:
                _check_claims(archive.infolist())
                stale = asks_for_calculation(archive.read("xl/workbook.xml"))
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")  # Of extensions, which are not read.
                book = openpyxl.load_workbook(file, True, data_only=True, keep_links=False)
            with closing(book):
                sheets = [sheet for sheet in book.worksheets if sheet.sheet_state == "visible"]
                if name is not None:
                    sheets = [book[one_of(name, "sheet", book.sheetnames)]]
                for sheet in sheets:
                    yield _sheet_table(sheet, stale, fills)
    except (InputError, MemoryError, PermissionError):
        raise
    except Exception:  # zipfile, zlib, the XML parser and openpyxl each have errors of their own.
        raise InputError("it is truncated, damaged, or not an Excel workbook") from None


def _check_claims(members: list[zipfile.ZipInfo]) -> None:
    """Refuse a zip bomb. zipfile never unpacks more than a member claims."""
    unpacked = sum(member.file_size for member in members)
    packed = sum(member.compress_size for member in members)
    if unpacked > min(_MOST_UNPACKED, 1e7 + _BEST_COMPRESSION * packed):
        raise InputError(
            f"its {packed:,} bytes claim to unpack to {unpacked:,}, which is too large; save the "
            "sheet as CSV"
        )
    check_memory(8 * unpacked, "reading it")


def _sheet_table(sheet: Any, stale: bool, with_fills: bool) -> Table:
    height, width = sheet.max_row or 0, sheet.max_column or 0
    sheet.reset_dimensions()  # Some writers claim too few rows.
    # openpyxl has no public way to merged cells and formulas while it streams values.
    with sheet._get_source() as source:  # noqa: SLF001
        xml = source.read()
    _check_size(max(map(int, _LONG_ROW_NUMBER.findall(xml)), default=0), 0)
    rows = []
    values = 0
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        for line, cells in enumerate(sheet.iter_rows(values_only=True), 1):
            values += len(cells)
            _check_size(line, values)
            rows.append(Row(line, [_text(cell) for cell in cells]))
        fills = fills_of(sheet, xml) if with_fills else {}
    while rows and not rows[-1].cells:
        rows.pop()
    # Some writers count a row that has only a height or a style into the sheet's extent.
    if height > len(rows) and re.search(_FORMATTED_ROW % height, xml):
        height = len(rows)
    for span in unsaved_formulas(xml, stale):
        values = _spread(rows, span, values, UNSAVED + span)
    for span in _MERGED.findall(xml):
        values = _spread(rows, span.decode(), values, fills=fills)
    return Table(rows, sheet.title, (height, width), fills)


def _check_size(rows: int, values: int) -> None:
    if rows > _MOST_ROWS or values > _MOST_VALUES:
        raise InputError(
            f"a sheet is over the limit of {_MOST_ROWS:,} rows and {_MOST_VALUES:,} cells"
        )


def _spread(
    rows: list[Row], span: str, values: int, text: str | None = None, fills: dict | None = None
) -> int:
    """Give a range's cells `text`, or else what its first shows. Returns the count of `values`."""
    from openpyxl.utils import range_boundaries

    left, top, right, bottom = range_boundaries(span)
    values += (right - left + 1) * (bottom - top + 1)
    _check_size(bottom, values)
    rows += [Row(line, []) for line in range(len(rows) + 1, bottom + 1)]
    shown = text or "".join(rows[top - 1].cells[left - 1 : left])
    for line, cells in rows[top - 1 : bottom]:
        values += max(left - 1 - len(cells), 0)
        _check_size(bottom, values)
        cells += [""] * (right - len(cells))
        cells[left - 1 : right] = [shown] * (right - left + 1)
        if fills and (colour := fills.get((top, left - 1))):
            fills |= {(line, k): colour for k in range(left - 1, right)}
    return values


def _text(value: object) -> str:
    if isinstance(value, float) and value.is_integer():
        return str(int(value))
    return "" if value is None else str(value).strip()
