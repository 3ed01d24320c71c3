"""Numba's cache on disk, made so that no fault in it stops the work.

Numba has no public hook for this, so its classes are extended. `kernel` does without the cache if
they stop fitting.
"""

import zlib
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

from numba.core import caching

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

    def _forget(self) -> None:
        with suppress(OSError):
            self.flush()
