"""Numba's cache on disk, made so that no fault in it stops the work.

Numba has no public hook for this, so its classes are extended. `kernel` does without the cache if
they stop fitting.
"""

import inspect
import zlib
from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
from numba.core import caching
from numba.extending import is_jitted

from designer.machine import try_writing

_SEAL = b"\0gridroute crc32\0"


class _Probing:
    """A place for the cache that is tested without `tempfile`."""

    def ensure_cache_path(self: Any) -> None:
        try_writing(self.get_cache_path())


class _Places(caching.CompileResultCacheImpl):
    _locator_classes: list[Any] = [
        type(place.__name__, (_Probing, place), {})
        for place in getattr(caching.CompileResultCacheImpl, "_locator_classes", ())
    ]


class _SealedFiles(caching.IndexDataCacheFile):
    """Files that end in a checksum, because LLVM crashes on machine code with a hole in it."""

    def _dump(self, content: Any) -> bytes:
        data = super()._dump(content)
        return data + _SEAL + zlib.crc32(data).to_bytes(4)

    def _load_data(self, name: str) -> Any:
        data, sealed, checksum = Path(self._data_path(name)).read_bytes().rpartition(_SEAL)
        if sealed and zlib.crc32(data).to_bytes(4) != checksum:
            raise ValueError("the cache is damaged")
        return super()._load_data(name)


class ForgivingCache(caching.FunctionCache):
    """What cannot be read is compiled again, and what cannot be written is not kept."""

    _impl_class: Any = _Places

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        self._cache_file.__class__ = _SealedFiles

    def load_overload(self, *arguments: Any) -> Any:
        try:
            return super().load_overload(*arguments)
        except Exception:  # A damaged pickle can raise anything.
            self._forget()
            return None

    def save_overload(self, *arguments: Any) -> None:
        try:
            super().save_overload(*arguments)
        except Exception:
            self._forget()  # The index is written first, and may point at older code.

    def _index_key(self, *arguments: Any) -> Any:
        # Numba watches the kernel's own file alone, though what it uses is compiled into it.
        return *super()._index_key(*arguments), _digest_of_uses(self._py_func)

    def _forget(self) -> None:
        with suppress(OSError):
            self.flush()


def _digest_of_uses(function: Any) -> int:
    """A checksum of the constants, and of the files of the kernels, that `function` reaches."""
    digest = 0
    functions = [function]
    for each in functions:
        names = list(_names(each.__code__))
        spaces = [each.__globals__]
        spaces += [vars(m) for name in names if inspect.ismodule(m := each.__globals__.get(name))]
        for value in (space[name] for space in spaces for name in names if name in space):
            if is_jitted(value) and value.py_func not in functions:
                functions.append(value.py_func)
                digest = zlib.crc32(Path(inspect.getfile(value.py_func)).read_bytes(), digest)
            elif isinstance(value, np.ndarray):
                digest = zlib.crc32(value.tobytes(), digest)
            elif isinstance(value, int | float | tuple | np.generic):
                digest = zlib.crc32(ascii(value).encode(), digest)
    return digest


def _names(code: Any) -> Iterator[str]:
    yield from code.co_names
    for inner in filter(inspect.iscode, code.co_consts):
        yield from _names(inner)
