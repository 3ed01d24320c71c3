"""The entry point: it turns errors into one line and an exit status."""

import os
import sys
import threading
import traceback
import warnings
from argparse import Namespace
from collections.abc import Sequence
from contextlib import nullcontext

from gridroute_env.cli.parser import make_parser

DONE, MISSED, BAD_INPUT = 0, 1, 2


def main(argv: Sequence[str] | None = None) -> int:
    """Run the `gridroute` command."""
    arguments = make_parser().parse_args(argv)
    try:
        with warnings.catch_warnings():
            warnings.showwarning = _warn
            return _run(arguments)
    except MemoryError:
        return _fail("out of memory; use fewer agents, or a smaller map", BAD_INPUT)
    except KeyboardInterrupt:
        _fail("interrupted", MISSED)
        if argv is None and threading.active_count() > 1:
            # Python would wait for threads in compiled code. Every file is whole or absent.
            sys.stdout.flush()
            os._exit(MISSED)
        return MISSED


def _run(arguments: Namespace) -> int:
    from designer import InputError, SolverError
    from designer.toolkit import spell_out
    from gridroute_env.cli import commands
    from gridroute_env.cli.progress import announcing_compilation
    from gridroute_env.scenarios.users_code import is_from_user

    spell_out()
    try:
        watched = arguments.command == "demo" or sys.stderr.isatty()
        with announcing_compilation() if watched else nullcontext():
            return DONE if getattr(commands, arguments.command)(arguments) else MISSED
    except Exception as error:
        if is_from_user(error):  # The user's own code, which only its traceback explains.
            traceback.print_exc()
            return MISSED
        if isinstance(error, InputError | OSError):
            return _fail(str(error), BAD_INPUT)
        if isinstance(error, SolverError):
            return _fail(str(error), MISSED)
        raise


def _warn(message: Warning | str, *_: object, **__: object) -> None:
    print("gridroute: warning:", message, file=sys.stderr)


def _fail(message: str, status: int) -> int:
    print("gridroute: error:", " ".join(message.splitlines()), file=sys.stderr, flush=True)
    return status
