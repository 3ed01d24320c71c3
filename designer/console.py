"""Text for consoles and pipes whose code page has no ψ or →."""

import codecs
import io
import sys
import unicodedata
from typing import Any

_SPELL = "gridroute-spell"
_SIGNS = {"×": "x", "→": "->", "←": "<-", "≤": "<=", "≥": ">=", "±": "+-", "−": "-", "–": "-"}
_SIGNS |= {"ᵀ": "^T", "·": "*", "…": "...", "∇": "grad ", "Σ": "sum", "λ": "lambda", "\ufffd": "?"}
_SIGNS |= {"↑": "^", "↓": "v", "‖": "||", "²": "^2", "½": "1/2", "≠": "!=", "⪰": ">=", "≈": "~"}
_SIGNS |= {letter: unicodedata.name(letter).split()[-1].lower() for letter in "αδρψ"}


def _spell(error: Any) -> tuple[str, int]:
    missing = error.object[error.start : error.end]
    return "".join(_SIGNS.get(sign) or ascii(sign)[1:-1] for sign in missing), error.end


codecs.register_error(_SPELL, _spell)


def printable(text: str) -> str:
    """`text`, with whatever standard output cannot encode spelt out in ASCII."""
    encoding = getattr(sys.stdout, "encoding", None)
    try:
        return text.encode(encoding, _SPELL).decode(encoding) if encoding else text
    except (LookupError, TypeError, UnicodeError):  # A stand-in for the stream.
        return text


def spell_out() -> None:
    """Do that to all that is printed from here on. It is for programs, not for the library."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors=_SPELL)
