"""What our own archives have in common: a format, a version, JSON, and arrays."""

import json
from collections.abc import Callable, Mapping
from typing import Any, TypeVar

from designer import InputError
from designer.toolkit import Array, count
from gridroute_env.files.archives.npz import read_archive, write_archive
from gridroute_env.files.text.reading import PathName, located

T = TypeVar("T")


def write_stored(
    path: PathName, kind: str, version: int, about: dict[str, Any], arrays: Mapping[str, Array]
) -> None:
    """Write an archive atomically."""
    write_archive(path, {"format": kind, "version": version, "about": json.dumps(about), **arrays})


def format_of(path: PathName) -> str:
    """The format that an archive says it is in."""
    with located(path):
        return str(read_archive(path, "format").get("format"))


def read_stored(
    path: PathName, kind: str, newest: int, build: Callable[[dict[str, Array], dict[str, Any]], T]
) -> T:
    """What `build` makes of the arrays and the JSON. Whatever is amiss becomes an `InputError`."""
    with located(path):
        arrays = read_archive(path)
        if str(arrays.get("format")) != kind:
            raise InputError(f"it is not a {kind.replace('-', ' ')}")
        try:
            version = count(arrays["version"].item(), "its format version", least=1)
            if version > newest:
                raise InputError(
                    f"its format version {version} is newer than {newest}, which this release "
                    "reads; upgrade gridroute"
                )
            return build(arrays, json.loads(arrays["about"].item()))
        except InputError:
            raise
        except KeyError as error:
            raise InputError(f"it is damaged: {error} is missing") from None
        except (AttributeError, IndexError, RecursionError, TypeError, ValueError) as error:
            raise InputError(f"it is damaged: {str(error).splitlines()[0]}") from None
