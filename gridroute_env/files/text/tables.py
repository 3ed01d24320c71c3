"""Tables as people save them: CSV in any dialect, and Excel workbooks."""

import io
import re
from collections.abc import Iterator
from pathlib import Path

from designer import InputError
from gridroute_env.files.text.dialects import delimiter_of, records
from gridroute_env.files.text.formats import is_workbook, refuse_binary
from gridroute_env.files.text.reading import FENCE, PathName, encoding_of
from gridroute_env.files.text.table import Row, Table
from gridroute_env.files.text.workbook import read_sheets
from gridroute_env.grids.limits import check_memory


def read_tables(path: PathName, sheet: str | None = None, fills: bool = False) -> Iterator[Table]:
    """The one table of a text file, or each visible sheet of a workbook, or the one named."""
    if "\0" in str(path):
        raise InputError("this is not a file name")
    if is_workbook(path):
        yield from read_sheets(path, sheet, fills)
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
