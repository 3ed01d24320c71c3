"""What only one format has. A file's name counts only where its content does not tell."""

import os
import re
import struct
import zipfile
from contextlib import suppress
from pathlib import Path

from gridroute_env.files.text.reading import PathName, encoding_of, located

PLAN = (
    r"^\d+ ?: ?(\(\d+, ?\d+|\d+->\d+,appear)|^agent ?\d+ ?: ?(\(\d+, ?\d+\)|\d+ ?->)"
    r"|^solution=|^starts=\(|^schedule:"
)
# The first that matches decides.
_TEXTS = {
    r"""\A\{\s*"(?s:.*)(?<=")dimensions"\s*:""": ".yaml",  # YAML may be written as JSON is.
    r'\A\{\s*"': ".json",
    r"\A\[\s*-?[\d.]+([eE][-+]?\d+)?\s*,": ".w",
    r"""^["']?map["']?[ \t]*=[ \t]*["'[]""": ".toml",  # A plan's header may name a map too.
    PLAN: ".plan",
    r"\Aversion[ \t]+\d[\d.]*$": ".scen",
    r"\A(type[ \t]+\w+\n)?((height|width)[ \t]+\d+\n){2}": ".map",
    r"^dimensions:[ \t]*(\[|!|&|$)": ".yaml",
    r"\A(?=[^.#@]*[.#@])[.#@!$A-Z]+(\n[.#@!$A-Z]+)*\Z": ".map",
    r"\A[^\s#].{0,200}:[ \t]*\|[-+]?\n[.#@!$A-Z]+$": ".map",  # A collection of POGEMA's.
    r"^(?=.{0,999}from[-_ ]?row)(?=.{0,999}price).*[,;|\t]": ".csv",
}


def kind_of(path: PathName) -> str:
    """The usual suffix of a file's format, or .plan; its own if the content does not tell."""
    return kind_by_content(path) or Path(path).suffix.lower()


def kind_by_content(path: PathName) -> str:
    """.npz, .mat, .json, .w, .toml, .scen, .map, .yaml, .plan, .csv for prices, or else ""."""
    if not os.path.isfile(path):  # A pipe can be read only once.
        return ""
    with located(path):
        start = start_of(path, 100_000)
    if start.startswith(b"PK"):
        return ".npz" if any(name.endswith(".npy") for name in members_of(path)) else ""
    if start.startswith((b"MATLAB ", b"# Created by Octave", b"Octave-1")) or _is_matlab_4(start):
        return ".mat"
    text = "\n".join(lines_of(start))
    matches = (kind for pattern, kind in _TEXTS.items() if re.search(pattern, text, re.I | re.M))
    return "" if "\0" in text else next(matches, "")


def start_of(path: PathName, size: int = 16) -> bytes:
    """The first bytes of a file."""
    with open(path, "rb") as file:
        return file.read(size)


def lines_of(start: bytes) -> list[str]:
    """The stripped lines that are not blank."""
    text = start.decode(encoding_of(start), "replace").lstrip("\ufeff")
    return [line.strip() for line in text.splitlines() if line.strip()]


def members_of(path: PathName) -> list[str]:
    """The names in a zip archive; none if it is damaged."""
    with (
        suppress(zipfile.BadZipFile, NotImplementedError, ValueError),
        zipfile.ZipFile(path) as archive,
    ):
        return archive.namelist()
    return []


def _is_matlab_4(start: bytes) -> bool:
    """It has no mark, but begins with five integers and a variable's name."""
    for order in "<>" if len(start) > 21 else "":
        kind, _, _, imaginary, length = struct.unpack_from(f"{order}5I", start)
        if kind < 2000 and imaginary < 2 and re.fullmatch(rb"\w+\0", start[20 : 20 + length]):
            return True
    return False
