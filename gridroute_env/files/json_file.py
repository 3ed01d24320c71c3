"""JSON as people save it."""

import json
import re
from typing import Any

from designer import InputError
from gridroute_env.files.text import PathName, read_lines


def read_json(path: PathName) -> dict[str, Any]:
    """The object in a file, with its keys in lower case and without "_", "-" and spaces."""
    try:
        root = json.loads("\n".join(text for _, text in read_lines(path)), object_pairs_hook=_keyed)
    except InputError:
        raise
    except json.JSONDecodeError as error:
        cause = f"{error.msg.removesuffix(' at').lower()} at column {error.colno}"
        raise InputError(f"line {error.lineno}: not valid JSON: {cause}") from None
    except (RecursionError, ValueError) as error:
        raise InputError(f"not valid JSON: {error}") from None
    if not isinstance(root, dict):
        raise InputError("it must hold one JSON object, in { }")
    return root


def _keyed(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    result: dict[str, Any] = {}
    for spelt, value in pairs:
        if result.setdefault(re.sub(r"[-_\s]", "", spelt.lower()), value) is not value:
            raise InputError(f"{spelt} is given twice")
    return result
