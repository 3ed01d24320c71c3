"""A user's own planner or dispatcher: how it is imported, and how it is blamed for its errors."""

import importlib
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from functools import reduce
from typing import Any

from designer import InputError
from gridroute_env.scenarios.policy import NamedPlanner, named

_NOTES = "This came from the planner ", "This came from the dispatcher "


def imported(name: str, argument: str, kind: str) -> str:
    """`name`, with its function if it is "module:name". Only what a user passes may come here.

    `argument` and `kind` are for messages, such as "policy" and "planner".
    """
    if ":" not in name or isinstance(name, NamedPlanner):
        return name
    module, _, attribute = name.partition(":")
    if not all(part.isidentifier() for part in (*module.split("."), *attribute.split("."))):
        raise InputError(f"{argument} {name!r} must be module:name, such as my_{kind}:plan")
    if "" not in sys.path and os.getcwd() not in sys.path:  # As `python -m` would find it.
        sys.path.append(os.getcwd())
    importlib.invalidate_caches()
    with blamed_on(f"{kind} {name}", "while it was imported"):
        loaded = _module(module)
    if loaded is None:
        advice = "; leave out .py" if module.endswith(".py") else ""
        raise InputError(
            f"{argument} {name!r}: there is no module {module!r}, in this folder or "
            f"installed{advice}"
        )
    try:
        found: Any = reduce(getattr, attribute.split("."), loaded)
    except AttributeError:
        raise InputError(f"{argument} {name!r}: {module} has nothing named {attribute!r}") from None
    if not callable(found):
        raise InputError(f"{argument} {name!r} must be a function or a class, not {found!r:.60}")
    return named(found, name)


def _module(module: str) -> Any:
    try:
        return importlib.import_module(module)
    except ModuleNotFoundError as error:
        if f"{module}.".startswith(f"{error.name}."):
            return None
        raise


@contextmanager
def blamed_on(who: str, when: str) -> Iterator[None]:
    """An exception goes on as it is, with a note on where in the work it came."""
    try:
        yield
    except Exception as error:
        error.add_note(f"This came from the {who}, {when}.")
        raise


def is_from_user(error: BaseException) -> bool:
    """Whether a user's own code raised `error`, so that its traceback must be shown."""
    return any(note.startswith(_NOTES) for note in getattr(error, "__notes__", ()))
