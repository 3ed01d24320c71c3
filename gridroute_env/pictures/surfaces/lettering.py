"""Names as every surface can write them."""

import re

_SPACES = re.compile("[\0\t-\r\x1c-\x1f\x85\u2028\u2029]")
# XML forbids most of these, no font draws any, and a lone surrogate has no UTF-8.
_UNWRITABLE = re.compile("[\0-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")


def legible(text: str) -> str:
    """`text` on one line, with a replacement character for each one that cannot be written."""
    return _UNWRITABLE.sub("\ufffd", _SPACES.sub(" ", text))
