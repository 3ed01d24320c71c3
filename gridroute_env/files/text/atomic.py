"""Files that appear whole or not at all."""

import os
import secrets
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from designer import InputError
from gridroute_env.files.text.reading import PathName

DRAFT = ".gridroute-draft-"


@contextmanager
def atomic(path: PathName) -> Iterator[Path]:
    """A draft to write to. It has `path`'s suffix, and replaces `path` if all goes well."""
    path = Path(os.path.realpath(path))
    draft = path.with_name(f"{DRAFT}{secrets.token_hex(4)}{path.suffix}")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        draft.touch()
        yield draft
        with draft.open("rb+") as written:
            os.fsync(written.fileno())
        draft.replace(path)
    except OSError as error:
        raise InputError(f"cannot write {path}: {(error.strerror or str(error)).lower()}") from None
    finally:
        with suppress(OSError):
            draft.unlink()


def write_text(path: PathName, text: str) -> None:
    """Write UTF-8 atomically."""
    with atomic(path) as draft:
        draft.write_bytes(text.encode(errors="replace"))


@contextmanager
def set_aside(path: Path) -> Iterator[None]:
    """Remove a file, but put it back if the block fails before it has written a new one."""
    spare = path.with_name(DRAFT + path.name)
    if path.exists():
        path.replace(spare)
    try:
        yield
    except BaseException:
        if spare.exists() and not path.exists():
            spare.replace(path)
        raise
    finally:
        spare.unlink(missing_ok=True)
