"""Text as people save it, and errors that say where."""

import codecs
import math
import os
import re
import unicodedata
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from os import PathLike
from pathlib import Path

from designer import InputError
from gridroute_env.grids.limits import check_memory

PathName = str | PathLike[str]
Line = tuple[int, str]  # Its number, and its text.
UNREADABLE = "\ufffd"
FENCE = "remove the Markdown fence (```)"
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
)
_LOOKALIKES = ("Zs", "Zl", "Zp", "Cf", "Pi", "Pf", "Pd")  # Spaces, marks, quotes and dashes.
NUMBER = re.compile(r"[-+]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?")


@contextmanager
def located(place: object) -> Iterator[None]:
    """Put a file's name, or a line, in front of any error from inside."""
    try:
        yield
    except InputError as error:
        message = error.args[0]
        line = re.match(r"line (\d+)", message)
        cause = _unseen_cause(place, int(line[1]) if line else 0, message)
        raise InputError(f"{place}{', ' if line else ': '}{message}{cause}") from None
    except OSError as error:
        raise InputError(f"{place}: {(error.strerror or str(error)).lower()}") from None


@contextmanager
def on_line(line: int) -> Iterator[None]:
    """`located` for a line alone. It leaves the search for causes to the file's `located`."""
    try:
        yield
    except InputError as error:
        raise InputError(f"line {line}: {error.args[0]}") from None


def _unseen_cause(place: object, line: int, message: str) -> str:
    """Words on a character in the line of an error that its author cannot tell from a right one."""
    text = message if UNREADABLE in message else ""
    if line and isinstance(place, str | PathLike) and os.path.isfile(place):
        with suppress(InputError, OSError, IndexError):
            text = re.sub(r"(^|\s)# .*", "", read_lines(place)[line - 1][1])
    if text.lstrip().startswith("```"):
        return "" if FENCE in message else f"; {FENCE}"
    if UNREADABLE in text:
        advice = "the file's encoding is not UTF-8 but a legacy code page, such as cp1252 or cp932"
        return "" if "UTF-8" in message else f"; {advice}; save it as UTF-8"
    for found in re.finditer(r"[^\x00-\x7f]", text) if line else ():
        sign = found[0]
        name = unicodedata.name(found[0], "").lower()
        if sign == "\xa0":
            name = "non-breaking space"
        if unicodedata.category(sign) in _LOOKALIKES or re.match("fullwidth|minus", name):
            cause = (
                f"; character {found.end()} of the line is U+{ord(sign):04X} ({name}); retype it"
            )
            return "" if cause in message else cause
    return ""


def read_lines(path: PathName) -> list[Line]:
    """The numbered lines of `read_text`."""
    text = read_text(path)
    check_memory(200 * text.count("\n") + 4 * len(text), "reading it")
    return list(enumerate(text.split("\n"), 1))


def read_text(path: PathName) -> str:
    """A file in UTF-8, UTF-16 or UTF-32, with "\\n" for each kind of line ending.

    Bytes of a legacy code page become `UNREADABLE`, which is harmless in a comment. No guess is
    made at what they mean: a reader refuses them in a value.
    """
    if "\0" in str(path):
        raise InputError("this is not a file name")
    check_memory(12 * Path(path).stat().st_size, "reading it")
    data = Path(path).read_bytes()
    text = data.decode(encoding_of(data), "replace").lstrip("\ufeff").removesuffix("\x1a")
    if "\0" in text:
        raise InputError("this is not a text file")
    return re.sub(r"\r\r*\n", "\n", text).replace("\r", "\n") if "\r" in text else text


def encoding_of(data: bytes) -> str:
    """The form of Unicode that `data` is in, or else UTF-8. Decoding keeps a byte-order mark."""
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), "utf-8")
    if encoding == "utf-8" and 4 * data[:400].count(0) > len(data[:400]):
        encoding = "utf-16-be" if data[:400:2].count(0) > data[1:400:2].count(0) else "utf-16-le"
    return encoding


def to_number(text: str, name: str) -> float:
    """A finite number, written plainly."""
    if not NUMBER.fullmatch(text) or not math.isfinite(float(text)):
        raise InputError(f"{name} must be a finite number, not {text[:40]!r}")
    return float(text)


def to_index(text: str, name: str) -> int:
    """A whole number from 0 up; 3.0 will do."""
    value = to_number(text, name)
    if value < 0 or not value.is_integer():
        raise InputError(f"{name} must be a whole number from 0 up, not {text[:40]!r}")
    return int(value)


def split_member(path: PathName) -> tuple[PathName, str | None]:
    """The file and the NAME of `maps.yaml:NAME`. Any other path has no name."""
    text = os.fspath(path)
    if not os.path.exists(text):
        for colon in re.finditer(":", text):
            file = text[: colon.start()]
            if os.path.isfile(file) or file.lower().endswith((".yaml", ".yml")):
                return file, text[colon.end() :]
    return path, None


def beside(file: PathName, name: str) -> Path:
    """The path `name`, relative to `file`'s folder. It may have been written on Windows."""
    return Path(file).parent / name.strip().replace("\\", "/")
