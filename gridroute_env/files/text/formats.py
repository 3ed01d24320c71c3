"""Which format a file is in, whatever its name. One that is not read is named."""

import os
import re
from pathlib import Path

from designer import InputError
from gridroute_env.files.text.reading import (
    FENCE,
    PathName,
    located,
    read_lines,
    read_text,
    split_member,
)
from gridroute_env.files.text.signatures import (
    PLAN,
    kind_by_content,
    kind_of,
    lines_of,
    members_of,
    start_of,
)

SAMPLE = 40  # Lines enough to tell.
# A block of rows under a name, or a key of an instance or of a schedule.
_YAML = re.compile(
    r"^ *[^\s#].{0,200}:[ \t]*\|[-+]?[ \t]*$|^[ \t]*(dimensions|schedule):[ \t]*(\[|\{|!|&|$)",
    re.MULTILINE,
)
SCENARIOS = (
    "gridroute reads TOML scenarios, Moving AI .map and .scen files, POGEMA's maps, YAML "
    "instances, the .json files of GGO and the League of Robot Runners, and floors in pictures, "
    "CSV or .xlsx tables and ROS maps"
)
COSTS = "gridroute reads costs from CSV, .npz, .mat, GGO .json and WPPL .w files"
_BINARY = {
    b"PK\x03\x04": "a zip archive, or a workbook of Excel or LibreOffice",
    b"\xd0\xcf\x11\xe0": "an Excel workbook or another Office file",
    b"\x93NUMPY": "a NumPy .npy array",
    b"\x89HDF": "an HDF5 file",
    b"MATLAB ": "a MATLAB file",
    b"PAR1": "a Parquet table",
    b"\x1f\x8b": "a gzip archive",
    b"%PDF": "a PDF document",
    b"{\\rtf": "a rich text (RTF) document",
    **dict.fromkeys([b"\x80\x02", b"\x80\x03", b"\x80\x04", b"\x80\x05"], "a Python pickle"),
    **dict.fromkeys([b"\x89PNG", b"\xff\xd8\xff", b"GIF8", b"P5\n", b"P2\n"], "a picture"),
}
_TEXT = {
    r"\Agrid size \(x, ?y\)|^id,type,station,x,y": "an RHCR .grid file",
    r"\A\d+, ?\d+\n(\d+\n){2,4}[.@a-z]+$": "a Kiva map of RHCR or MAPD",
    r"^init\(object\(": "an asprilo instance",
    r"^<number of (zones|nodes)>": "a TNTP road network",
    r"\A<[?!\w]": "an XML or HTML file",
    r"\A(?=.*from_row)(?=.*price)": "a table of prices (pass it with --costs)",
    r"\A(?=.*\bfrom)(?=.*\bto(_?row|\b)).*[,;\t]": "an order log (name it as orders under [fleet])",
}
_PICTURE = re.compile(
    rb"\x89PNG|\xff\xd8\xff|GIF8[79]a|BM.{4}\0{4}|II\*\0|MM\0\*|RIFF.{4}WEBP"
    rb"|P[1-6](?: *[\r\n]| +#|\s+(?![01]\s)\d)",  # A table may begin with the mark P1.
    re.S,
)
_PICTURES = (".png", ".jpg", ".jpeg", ".gif", ".bmp", ".pgm", ".pbm", ".tif", ".tiff", ".webp")
_TABLES = (".csv", ".tsv", ".xlsx", ".xlsm")
_ROS = re.compile(
    r"""(^|[{,])\s*["']?(image|resolution|(occupied|free)_thresh)["']?\s*:(?!\s*\|)""", re.M
)
NUMBERED_MARK = r"[^\W\d_]{1,3}[-_]?[0-9]{1,4}"  # As P1 or ST-12.
# Single signs or marks that are parted by a delimiter or by spaces, or bare digits.
_SIGN = rf'"?(?:{NUMBERED_MARK}|[^\s,;|"])?"?'
_TABLE_ROW = re.compile(rf"(?:{_SIGN} ?[,;|\t] ?)+{_SIGN}|[.#@01]( +\S)+|[01]{{2,}}")


def is_workbook(path: PathName) -> bool:
    """Whether a file is an Excel workbook, or a damaged file with the name and the mark of one."""
    if not os.path.isfile(path) or not start_of(path).startswith(b"PK"):
        return False
    if members := members_of(path):
        return "xl/workbook.xml" in members
    return Path(path).suffix.lower() in (".xlsx", ".xlsm")


def drawing_kind(path: PathName) -> str:
    """Which of "picture", "table" and "ros" a floor's file is; "" for any other file."""
    file = split_member(path)[0]
    suffix = Path(file).suffix.lower()
    if not os.path.isfile(file):
        return "picture" if suffix in _PICTURES else "table" if suffix in _TABLES else ""
    with located(file):
        start = start_of(file, 100_000)
    if _PICTURE.match(start):
        return "picture"
    if is_workbook(file):
        return "table"
    if start.startswith(tuple(_BINARY)):
        return ""
    by_name = "picture" if suffix in _PICTURES else ""
    lines = lines_of(start)
    if any("\0" in line for line in lines):
        return by_name
    kind = kind_by_content(file)
    sample = "\n".join(line[:200] for line in lines[:SAMPLE])
    keys = {found[2] for found in _ROS.finditer(sample)}
    if len(keys) > 1 and kind != ".toml" and not re.search(r'"(layout|mapFile)"', sample):
        return "ros"
    if kind or any(re.search(pattern, sample, re.IGNORECASE | re.MULTILINE) for pattern in _TEXT):
        return ""
    if (
        suffix in _TABLES
        and any(re.search(r"[,;|\t\d]", line) for line in lines)
        and not re.search(r"(?im)^(map|type)\b(?!.*[,;])", sample)
    ):
        return "table"
    lines = lines[:SAMPLE]
    rows = sum(bool(_TABLE_ROW.fullmatch(line[:16].rstrip(' "-_'))) for line in lines)
    return "table" if 2 * rows > len(lines) and sample[0] not in "{[" else by_name


def is_archive(path: PathName) -> bool:
    """Whether a file is an .npz, or has that name and is nothing else."""
    return kind_of(path) == ".npz" and not drawing_kind(path)


def refuse_binary(path: PathName, ours: str) -> None:
    """Name a well-known binary format, and say what `ours` are."""
    if os.path.isfile(path):  # A pipe can be read only once.
        start = start_of(path)
        for mark, name in _BINARY.items():
            if start.startswith(mark):
                raise InputError(f"this is {name}, which is not read here; {ours}")


def plan_advice(path: PathName) -> str:
    """What to say of a plan that was given in place of a scenario or a map."""
    return (
        f"this is a solver's plan, not a scenario or a map; judge it with `gridroute check {path} "
        "--map MAP`, or play it with `gridroute show` and the same arguments"
    )


def may_be_plan(path: PathName) -> bool:
    """Whether a file has a suffix that plans have, or begins as one does."""
    if Path(path).suffix.lower() in (".txt", ".json", ".yaml", ".yml"):
        return True
    try:
        start = read_text(path)[:100_000] if os.path.isfile(path) else ""
    except (InputError, OSError):
        return False
    return bool(re.search(rf'{PLAN}|"actionModel"', start, re.IGNORECASE | re.MULTILINE))


def is_yaml(path: PathName) -> bool:
    """Whether a file is YAML, by its suffix or by its content."""
    if Path(path).suffix.lower() in (".yaml", ".yml") and not _is_plain_text(path):
        return True
    return os.path.isfile(path) and bool(_YAML.search(read_text(path)))


def _is_plain_text(path: PathName) -> bool:
    """Whether a file holds bare rows, or a plan with a line for each step or agent."""
    if not os.path.isfile(path):
        return False
    text = read_text(path)
    return ":" not in text or (kind_by_content(path) == ".plan" and "schedule" not in text.lower())


def refuse_other_formats(lines: list[str], path: PathName) -> None:
    """Name a format of maps or scenarios that is not read, from its first stripped `lines`."""
    sample = "\n".join(line[:200] for line in lines)
    if sample.startswith("```"):
        raise InputError(FENCE)
    if re.search(PLAN, sample, re.IGNORECASE | re.MULTILINE):
        raise InputError(plan_advice(path))
    for pattern, name in _TEXT.items():
        if re.search(pattern, sample, re.IGNORECASE | re.MULTILINE):
            raise InputError(f"this is {name}, which is not read here; {SCENARIOS}")


def scenario_kind(path: PathName) -> str:
    """The suffix that suits the content: .toml, .map, .scen, .json or .yaml; .map if drawn."""
    if split_member(path)[1] is not None or drawing_kind(path):
        return ".map"
    if (kind := kind_by_content(path)) in (".toml", ".map", ".scen", ".json", ".yaml"):
        return kind
    suffix = Path(path).suffix.lower()
    with located(path):
        refuse_binary(path, SCENARIOS)
        if suffix in (".map", ".scen", ".json") or not os.path.isfile(path):
            return suffix
        try:
            lines = [text.strip() for _, text in read_lines(path) if text.strip()]
        except InputError as error:
            raise InputError(f"{error}; {SCENARIOS}") from None
        if any(re.match(r"""["']?map["']?\s*=""", line, re.IGNORECASE) for line in lines):
            return ".toml"
        if not lines:
            raise InputError(f"it is empty; {SCENARIOS}")
        lines = lines[:SAMPLE]
        refuse_other_formats(lines, path)
        if suffix != ".toml" and is_yaml(path):
            return ".yaml" if re.search(r"\bdimensions\W*:", read_text(path)) else ".map"
        if suffix == ".toml" and "=" in "".join(lines):
            return suffix
        rows = [line for line in lines if re.fullmatch(r"[.#@!$A-Za-z]+", line)]
        drawn = 2 * len(rows) > len(lines) and not "".join(rows).isalpha()
        if drawn or re.match(r"(?i)type\s+\w+$|height\s+\d", lines[0]):
            return ".map"
        if re.match(r"(?i)version\s+\d", lines[0]):
            return ".scen"
        if ".w" in (kind, suffix):
            raise InputError("these are WPPL's weights; name a scenario, and add them with --costs")
        if lines[0].startswith("{"):
            return ".json"
        if suffix == ".toml" or any(re.match(r"\[+[a-z]+\]+$", line) for line in lines):
            return ".toml"
        raise InputError(f"this format is unknown; {SCENARIOS}")
