"""Folders that one run writes to at a time."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import filelock

from designer import InputError
from designer.toolkit import try_writing
from gridroute_env.files.text.reading import PathName


@contextmanager
def claimed(folder: PathName, lock_name: str = ".gridroute.lock") -> Iterator[Path]:
    """Make `folder`, prove that it can be written, and keep other runs out of it."""
    folder = Path(folder)
    lock = filelock.FileLock(folder / lock_name, timeout=0)
    try:
        try_writing(folder)
        lock.acquire()
    except filelock.Timeout:
        raise InputError(f"another gridroute run is writing to {folder}") from None
    except OSError as error:
        cause = "it is a file" if isinstance(error, FileExistsError) else error.strerror or error
        raise InputError(f"cannot write to the folder {folder}: {str(cause).lower()}") from None
    try:
        yield folder
    finally:
        with suppress(OSError):
            Path(lock.lock_file).unlink()
        lock.release()
