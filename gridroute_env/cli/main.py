"""The entry point: it turns errors into one line and an exit status."""

import sys
import warnings
from collections.abc import Sequence

from gridroute_env.cli.parser import make_parser

DONE, MISSED, BAD_INPUT = 0, 1, 2


def main(argv: Sequence[str] | None = None) -> int:
    """Run the `gridroute` command."""
    arguments = make_parser().parse_args(argv)
    try:
        from designer import InputError, SolverError
        from designer.toolkit import spell_out
        from gridroute_env.cli import commands

        spell_out()
        try:
            with warnings.catch_warnings():
                warnings.showwarning = _warn
                return DONE if getattr(commands, arguments.command)(arguments) else MISSED
        except (InputError, OSError) as error:
            return _fail(str(error), BAD_INPUT)
        except SolverError as error:
            return _fail(str(error), MISSED)
    except MemoryError:
        return _fail("out of memory; use fewer agents, or shared prices", BAD_INPUT)
    except KeyboardInterrupt:
        return _fail("interrupted", MISSED)


def _warn(message: Warning | str, *_: object, **__: object) -> None:
    print("gridroute: warning:", message, file=sys.stderr)


def _fail(message: str, status: int) -> int:
    print("gridroute: error:", " ".join(message.splitlines()), file=sys.stderr)
    return status
