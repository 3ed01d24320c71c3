"""JSON as people save it. What only looks like JSON is refused with its cause."""

import json
import re
from typing import Any

from designer import InputError
from gridroute_env.files.text.reading import FENCE, PathName, read_text

# What stands where the parser stopped, and what to do about it.
_CAUSES = {
    r"```|~~~": FENCE,
    r"//|/\*|#": "JSON has no comments; remove this one",
    r"'": "JSON needs double quotes, not single ones",
    r"(True|False|None|TRUE|FALSE|NULL)\b": "JSON spells these true, false and null",
    r"(nan|-?inf)\b": "every number must be finite",
    r"\.\.\.|…": "an ellipsis stands where values were left out",
    r"\(": "a list is written in [ ], not in ( )",
    r"<[?!\w]": "this is an HTML or XML page; download the raw file",
    r"version https://git-lfs": "this is a Git LFS pointer; fetch the file with `git lfs pull`",
}


def read_json(path: PathName) -> dict[str, Any]:
    """The object in a file, with its keys in lower case and without "_", "-" and spaces."""
    root = read_json_value(path)
    if not isinstance(root, dict):
        raise InputError("it must hold one JSON object, in { }")
    return root


def read_json_value(path: PathName) -> Any:
    """`read_json`, for a file that may hold a list too."""
    text = read_text(path)
    if not text or text.isspace():
        raise InputError("it is empty")
    try:
        return json.loads(text, object_pairs_hook=_keyed)
    except InputError:
        raise
    except json.JSONDecodeError as error:
        place, cause = _diagnosis(text, error)
        line = text.count("\n", 0, place) + 1
        column = place - text.rfind("\n", 0, place)
        raise InputError(f"line {line}: not valid JSON at column {column}: {cause}") from None
    except RecursionError:
        raise InputError("not valid JSON: it is nested too deeply") from None
    except ValueError as error:
        raise InputError(f"not valid JSON: {error}") from None


def _diagnosis(text: str, error: json.JSONDecodeError) -> tuple[int, str]:
    """Where the mistake is, and what it is."""
    before = text[: error.pos].rstrip()
    rest = text[error.pos :]
    said = error.msg.removesuffix(" at").lower()
    if "escape" in said:
        return error.pos, "a backslash in quotes is an escape; write a path with /"
    if "control character" in said and rest.strip():
        return error.pos, "quoted text runs into a line break or a tab; is a quote missing?"
    if not rest.strip() or "unterminated" in said:
        return min(error.pos, len(text.rstrip())), "the file ends too soon; is it cut off?"
    if before.endswith(",") and rest[0] in "]}":
        return len(before) - 1, "remove the trailing comma"
    if re.match(r",\s*([]}]|$)", rest):  # From Python 3.13 on, the parser stops at the comma.
        return error.pos, "remove the trailing comma"
    for pattern, cause in _CAUSES.items():
        if re.match(pattern, rest):
            return error.pos, cause
    if not before and (fence := re.search(r"^\s*```", text, re.MULTILINE)):
        return fence.end() - 3, f"{FENCE}, and the text around it"
    if not before:
        return error.pos, f"it must begin with {{ or [, not with {rest.splitlines()[0][:30]!r}"
    if said == "extra data":
        return error.pos, "more text follows the end of the JSON; keep one value to a file"
    if said == "expecting ',' delimiter":
        return error.pos, "a comma or a closing bracket is missing before this"
    if rest[0].isalpha():
        return error.pos, "keys and text need double quotes"
    if said == "expecting value":
        return error.pos, f"a number, a list or quoted text is due, not {rest[0]!r}"
    return error.pos, said


def _keyed(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    result: dict[str, Any] = {}
    for spelt, value in pairs:
        if result.setdefault(re.sub(r"[-_\s]", "", spelt.lower()), value) is not value:
            raise InputError(f"{spelt} is given twice")
    return result
