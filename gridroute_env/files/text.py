"""Text as people save it, and errors that say where."""

import codecs
import math
import re
from collections.abc import Iterator
from contextlib import contextmanager
from os import PathLike
from pathlib import Path

from designer import InputError
from gridroute_env.grids.limits import check_memory

PathName = str | PathLike[str]
UNREADABLE = "\ufffd"
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_NUMBER = re.compile(r"[-+]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?")


@contextmanager
def located(place: object) -> Iterator[None]:
    """Put a file's name, or a line, in front of any error from inside."""
    try:
        yield
    except InputError as error:
        joint = ", " if re.match(r"line \d", str(error)) else ": "
        raise InputError(f"{place}{joint}{error}") from None
    except OSError as error:
        raise InputError(f"{place}: {(error.strerror or str(error)).lower()}") from None


def read_lines(path: PathName) -> list[tuple[int, str]]:
    """The numbered lines of a file in UTF-8, UTF-16 or UTF-32.

    Bytes of a legacy code page become `UNREADABLE`, which is harmless in a comment. No guess is
    made at what they mean: a reader refuses them in a value.
    """
    if "\0" in str(path):
        raise InputError("this is not a file name")
    check_memory(30 * Path(path).stat().st_size, "reading it")
    data = Path(path).read_bytes()
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), "utf-8")
    if encoding == "utf-8" and 4 * data[:400].count(0) > len(data[:400]):
        encoding = "utf-16-be" if data[:400:2].count(0) > data[1:400:2].count(0) else "utf-16-le"
    text = data.decode(encoding, "replace").lstrip("\ufeff").removesuffix("\x1a")
    if "\0" in text:
        raise InputError("this is not a text file")
    return list(enumerate(re.split(r"\r*\n|\r", text), 1))


def to_number(text: str, name: str) -> float:
    """A finite number, written plainly."""
    if not _NUMBER.fullmatch(text) or not math.isfinite(float(text)):
        raise InputError(f"{name} must be a finite number, not {text[:40]!r}")
    return float(text)


def to_index(text: str, name: str) -> int:
    """A whole number from 0 up; 3.0 will do."""
    value = to_number(text, name)
    if value < 0 or not value.is_integer():
        raise InputError(f"{name} must be a whole number from 0 up, not {text[:40]!r}")
    return int(value)


def beside(file: PathName, name: str) -> Path:
    """The path `name`, relative to `file`'s folder. It may have been written on Windows."""
    return Path(file).parent / name.strip().replace("\\", "/")
