"""The errors that gridroute raises on purpose. Each message is one line."""

import re

from designer.console import printable


class _Printable(Exception):
    def __str__(self) -> str:
        return printable(super().__str__())


class InputError(_Printable, ValueError):
    """An argument or a file is wrong. The message names the cause and the place."""

    def __init__(self, message: str) -> None:
        super().__init__(re.sub(r"\s*[\r\n]\s*", " ", message))  # It may quote an array.


class UnboundedError(InputError):
    """An agent can lower its cost without limit, so the game has no equilibrium."""


class SolverError(_Printable, RuntimeError):
    """A solver could not certify an answer."""


class ConflictError(SolverError):
    """No allowed prices give all of `agents` their routes at once."""

    def __init__(self, message: str, agents: tuple[int, ...] = ()) -> None:
        super().__init__(message)
        self.agents = agents
