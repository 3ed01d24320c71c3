"""How settings, tables and stored designs name a planner."""

import functools
import re
from collections.abc import Callable
from typing import Any

import cloudpickle

from designer import InputError
from designer.toolkit import one_of

POLICIES = ("yielding", "plain", "lookahead")
_WITH_TRIES = re.compile(r"lookahead\s*@\s*(.*)", re.IGNORECASE)
_MOST_TRIES = 10_000


class KnownByName:
    """One of our own planners as an object. As a `policy`, it stands for its `name`."""

    name: str


class Wrapper:
    """One of our planners round a user's function, `wrapped`. It is named after both."""

    wrapped: Callable[..., Any]


class NamedPlanner(str):
    """The name of a user's planner, "module:name", which carries the `planner` along.

    The public attributes called `policy` are strings, and can be passed on as planners. This is
    how. A file holds the name alone, so loading it never imports anything.
    """

    planner: Callable[..., Any]

    def __reduce__(self) -> tuple[Any, ...]:
        try:  # Pickle alone refuses lambdas, and functions of a script or a notebook.
            return _unpickled, (str(self), cloudpickle.dumps(self.planner))
        except Exception as error:
            raise InputError(
                f"the planner {self} cannot be sent to another process: {error}"
            ) from error


def named(planner: Callable[..., Any], name: str = "") -> NamedPlanner:
    """`planner` under this name, or under its own."""
    result = NamedPlanner(name or _name_of(planner))
    result.planner = planner
    return result


def _unpickled(name: str, pickled: bytes) -> NamedPlanner:
    return named(cloudpickle.loads(pickled), name)


def _name_of(planner: Any) -> str:
    if isinstance(planner, Wrapper):
        module, _, name = _name_of(planner.wrapped).partition(":")
        return f"{module}:{type(planner).__name__}({name})"
    if isinstance(planner, functools.partial):
        values = [*planner.args, *planner.keywords.values()]
        keys = [""] * len(planner.args) + [f"{key}=" for key in planner.keywords]
        shown = [repr(v) if isinstance(v, int | float | str) else "..." for v in values]
        return f"{_name_of(planner.func)}({', '.join(map(str.__add__, keys, shown))})"
    owner = planner if hasattr(planner, "__qualname__") else type(planner)
    return f"{getattr(owner, '__module__', '')}:{owner.__qualname__.rpartition('<locals>.')[2]}"


def policy_name(policy: Any) -> str:
    """The checked name of one of our planners or of a user's. It imports nothing."""
    if isinstance(policy, NamedPlanner):
        return policy
    if isinstance(policy, KnownByName):
        return policy.name
    if callable(policy):
        return named(policy)
    if not isinstance(policy, str):
        raise InputError(
            f"policy must be a name, or a function from a State to actions, not {policy!r:.60}"
        )
    if ":" in policy:
        return policy.strip()
    if found := _WITH_TRIES.fullmatch(policy.strip()):
        whole = found[1].isascii() and found[1].isdigit()
        if not (whole and 1 <= int(found[1][:9]) <= _MOST_TRIES):
            raise InputError(
                f"policy {policy!r}: the number after @ is about how many searches each robot gets "
                f"in a step, from 1 to {_MOST_TRIES:,}"
            )
        return f"lookahead@{int(found[1])}"
    try:
        return one_of(policy, "policy", POLICIES)
    except InputError as error:
        raise InputError(f"{error} (your own planner is named as module:name)") from None
