"""Names as users spell them, and what an unknown one may have meant."""

import difflib
import re
from collections.abc import Iterable

from designer.errors import InputError


def one_of(word: object, name: str, options: Iterable[str]) -> str:
    """The option that `word` spells in any letter case. The error suggests the nearest."""
    plain = {option.replace("_", "-"): option for option in options}
    spelt = re.sub(r"[_\s]", "-", str(word).strip().lower())
    if spelt in plain:
        return plain[spelt]
    near = difflib.get_close_matches(spelt, plain, 1, 0.5)
    hint = f"did you mean {plain[near[0]]!r}?" if near else f"use {', '.join(plain.values())}"
    raise InputError(f"unknown {name} {word!r}; {hint}")
