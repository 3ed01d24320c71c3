"""Tables as people save them: CSV in any dialect, and Excel workbooks. Every cell is text."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import closing
from pathlib import Path
from typing import Any, NamedTuple

from designer import InputError
from designer.toolkit import one_of
from gridroute_env.files.text.dialects import delimiter_of, records
from gridroute_env.files.text.formats import is_workbook, refuse_binary
from gridroute_env.files.text.reading import FENCE, PathName, encoding_of
from gridroute_env.grids.limits import check_memory

_MOST_ROWS = 1_048_576  # Excel's own limit.
_MOST_VALUES = 20_000_000
_MOST_UNPACKED = 1e9  # Bytes. A log that fills a sheet takes about half of this.
_BEST_COMPRESSION = 200  # Sheets pack about 10 to 1, and only padding packs as well as this.
_LONG_ROW_NUMBER = re.compile(rb'<row r="(\d{7,18})')
_MERGED = re.compile(rb'<(?:\w+:)?mergeCell +ref="([A-Z]{1,3}\d{1,7}:[A-Z]{1,3}\d{1,7})"')
_UNCALCULATED = re.compile(
    rb'<c r="([A-Z]+\d+)"(?: s="\d+")?(?: t="n")?><f[^<]*</f>(?:<v ?/>|<v></v>)?</c>'
)


class Row(NamedTuple):
    """`line` is that of the file, or the row's number in a workbook."""

    line: int
    cells: list[str]


class Table(NamedTuple):
    """Rows may differ in length. Only a workbook's table has a `sheet` and a claimed `extent`."""

    rows: list[Row]
    sheet: str = ""
    extent: tuple[int, int] = (0, 0)


def read_tables(path: PathName, sheet: str | None = None) -> Iterator[Table]:
    """The one table of a text file, or each visible sheet of a workbook, or the one named."""
    if "\0" in str(path):
        raise InputError("this is not a file name")
    if is_workbook(path):
        yield from _sheets(path, sheet)
        return
    refuse_binary(path, "save the table as CSV or as .xlsx, with no password")
    if sheet is not None:
        raise InputError(f"it is no workbook, so it has no sheet {sheet!r}")
    yield Table(_text_rows(_decoded(path)))


def _decoded(path: PathName) -> str:
    check_memory(60 * Path(path).stat().st_size, "reading it")
    data = Path(path).read_bytes()
    try:
        text = data.decode(encoding_of(data))
    except UnicodeError:
        # Excel saves CSV in the machine's code page. Names only have to match each other, and
        # they still do if the page was another one than this.
        text = data.decode("cp1252", "backslashreplace")
    if "\0" in text:
        raise InputError("this is not a text file")
    return re.sub(r"\r+\n|\r", "\n", text.replace("\ufeff", "").removesuffix("\x1a"))


def _text_rows(text: str) -> list[Row]:
    if text.lstrip().startswith("```"):
        raise InputError(FENCE)
    if hint := re.match(r'"?sep=(.)"?[,;\t]*(?=\n)', text, re.IGNORECASE):  # Excel's own hint.
        delimiter = hint[1]
        text = text[hint.end() :]
    else:
        delimiter = delimiter_of(text)
    if delimiter == " ":
        text = re.sub(r"(?m)^ +| +$", "", text)
    return [
        Row(line, [cell.strip() for cell in cells])
        for line, _, cells in records(io.StringIO(text).readlines(), delimiter, padded=True)
        if len(cells) > 1 or "".join(cells).strip()
    ]


def _sheets(path: PathName, name: str | None) -> Iterator[Table]:
    import openpyxl  # It is slow to load.

    try:
        with open(path, "rb") as file:
            _check_claims(file)
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")  # Of styles and extensions, which are not read.
                book = openpyxl.load_workbook(file, True, data_only=True, keep_links=False)
            with closing(book):
                sheets = [sheet for sheet in book.worksheets if sheet.sheet_state == "visible"]
                if name is not None:
                    sheets = [book[one_of(name, "sheet", book.sheetnames)]]
                for sheet in sheets:
                    yield _sheet_table(sheet)
    except (InputError, MemoryError, PermissionError):
        raise
    except Exception:  # zipfile, zlib, the XML parser and openpyxl each have errors of their own.
        raise InputError("it is truncated, damaged, or not an Excel workbook") from None


def _check_claims(file: Any) -> None:
    """Refuse a zip bomb. zipfile never unpacks more than a member claims."""
    with zipfile.ZipFile(file) as archive:
        members = archive.infolist()
    unpacked = sum(member.file_size for member in members)
    packed = sum(member.compress_size for member in members)
    if unpacked > min(_MOST_UNPACKED, 1e7 + _BEST_COMPRESSION * packed):
        raise InputError(
            f"its {packed:,} bytes claim to unpack to {unpacked:,}, which is too large; save the "
            "sheet as CSV"
        )
    check_memory(8 * unpacked, "reading it")


def _sheet_table(sheet: Any) -> Table:
    extent = sheet.max_row or 0, sheet.max_column or 0
    sheet.reset_dimensions()  # Some writers claim too few rows.
    # openpyxl has no public way to merged cells and formulas while it streams values.
    with sheet._get_source() as source:  # noqa: SLF001
        xml = source.read()
    if formula := _UNCALCULATED.search(xml):
        raise InputError(
            f"the formula in {formula[1].decode()} of the sheet {sheet.title!r} has no saved "
            "value; open the workbook in a spreadsheet and save it"
        )
    _check_size(max(map(int, _LONG_ROW_NUMBER.findall(xml)), default=0), 0)
    rows = []
    values = 0
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        for line, cells in enumerate(sheet.iter_rows(values_only=True), 1):
            values += len(cells)
            _check_size(line, values)
            rows.append(Row(line, [_text(cell) for cell in cells]))
    _fill_merged(rows, [span.decode() for span in _MERGED.findall(xml)], values)
    return Table(rows, sheet.title, extent)


def _check_size(rows: int, values: int) -> None:
    if rows > _MOST_ROWS or values > _MOST_VALUES:
        raise InputError(
            f"a sheet is over the limit of {_MOST_ROWS:,} rows and {_MOST_VALUES:,} cells"
        )


def _fill_merged(rows: list[Row], spans: list[str], values: int) -> None:
    """Give each cell of a merged range the value that the range shows."""
    from openpyxl.utils import range_boundaries

    for span in spans:
        left, top, right, bottom = range_boundaries(span)
        values += right * (bottom - top + 1)
        _check_size(bottom, values)
        rows += [Row(line, []) for line in range(len(rows) + 1, bottom + 1)]
        shown = "".join(rows[top - 1].cells[left - 1 : left])
        for _, cells in rows[top - 1 : bottom]:
            cells += [""] * (right - len(cells))
            cells[left - 1 : right] = [shown] * (right - left + 1)


def _text(value: object) -> str:
    if isinstance(value, float) and value.is_integer():
        return str(int(value))
    return "" if value is None else str(value).strip()
