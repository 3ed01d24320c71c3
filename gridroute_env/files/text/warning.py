"""A reader's warnings, each said once however often a call opens the file."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from designer.toolkit import printable

_said: ContextVar[set[str]] = ContextVar("said")


def warn(place: object, sentence: str, quiet: bool = False) -> None:
    """Warn about a file, unless that was done within `warning_once`.

    `quiet` only counts it as done, for a caller that says it in another way.
    """
    message = printable(f"{place}: {sentence}")
    said = _said.get(set())
    is_new = message not in said
    said.add(message)
    if is_new and not quiet:
        warnings.warn(message, stacklevel=2)


@contextmanager
def warning_once() -> Iterator[None]:
    """For a block, or as a decorator for a function, that may open one file several times."""
    token = _said.set(_said.get(set()))
    try:
        yield
    finally:
        _said.reset(token)
