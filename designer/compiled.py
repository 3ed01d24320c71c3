"""Compiled kernels, and the threads and BLAS settings that they run with."""

import threading
import time
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from functools import cache, lru_cache
from typing import Any, TypeVar

import numba
from threadpoolctl import ThreadpoolController

from designer.kernel_cache import ForgivingCache
from designer.machine import cores

T = TypeVar("T")
F = TypeVar("F", bound=Callable[..., Any])

# Below this many links per agent, handing over the GIL costs more than a second core saves.
_THREADED_LINKS = 6000


def kernel(function: F) -> F:
    """Compile `function` at its first call, and keep the result on disk where that is possible."""
    return _cached(function, counts_references=True)


def bare_kernel(function: F) -> F:
    """A `kernel` that neither makes an array nor gets one back from a call.

    So it counts no references. A tuple of arrays would cost two atomic operations for each.
    """
    return _cached(function, counts_references=False)


def _cached(function: F, counts_references: bool) -> F:
    # Left unset, this option would be taken over from whichever kernel calls first.
    options: Any = {"_nrt": counts_references}
    compiled: Any = numba.njit(nogil=True, error_model="numpy", **options)(function)
    with suppress(Exception):  # Neither the package nor the user's cache folder is writable.
        compiled._cache = ForgivingCache(function)  # noqa: SLF001
    return compiled


def inner_kernel(function: F) -> F:
    """A part of a `kernel`, which is copied into it. It makes no array, and Python never calls it.

    So it needs no counts of references, which would cost more than its work, and no wrapper.
    """
    bare: Any = {"_nrt": False, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    compiled: Any = numba.njit(error_model="numpy", forceinline=True, **bare)(function)
    return compiled


@lru_cache(maxsize=1)
def _threads(second: int) -> int:
    """Reading the CPU quota takes as long as a small task, so it is done once a `second`."""
    return min(cores(), 8)


def each_agent(work: Callable[[int], T], agents: Iterable[int], links: float) -> list[T]:
    """`work` for every agent, in order. `links` is the rough size of one agent's task."""
    agents = list(agents)
    if (
        links < _THREADED_LINKS
        or len(agents) < 2
        or (threads := _threads(int(time.monotonic()))) < 2
    ):
        return [work(agent) for agent in agents]
    with ThreadPoolExecutor(threads) as pool:
        return list(pool.map(work, agents))


class _Blas:
    """The BLAS libraries, and the callers that hold them at one thread.

    Most libraries have one limit for the whole process, which only the last caller to leave may
    restore. Some have one for each thread, which shows when a second caller finds it unset.
    """

    def __init__(self) -> None:
        self.controller = ThreadpoolController().select(user_api="blas")
        self.callers = 0
        self.original = list[int]()
        self.per_thread = set[int]()

    def enter(self) -> list[int]:
        found = [library.num_threads for library in self.controller.lib_controllers]
        above = {k for k, threads in enumerate(found) if threads != 1}
        if self.callers:
            self.per_thread |= above
        else:
            self.original = found
            self.per_thread = set()
        self._set(dict.fromkeys(above, 1))
        self.callers += 1
        return found

    def leave(self, found: list[int]) -> None:
        self.callers -= 1
        shared = {} if self.callers else dict(enumerate(self.original))
        self._set(shared | {k: found[k] for k in self.per_thread})

    def _set(self, limits: dict[int, int]) -> None:
        for k, threads in limits.items():
            self.controller.lib_controllers[k].set_num_threads(threads)
        if limits:
            # threadpoolctl ignores other threads until the one that set a limit ends a block.
            with self.controller.limit(limits=None):
                pass


_blas = cache(_Blas)
_blas_lock = threading.Lock()


@contextmanager
def serial_blas() -> Iterator[None]:
    """One BLAS thread: the products here are thin, and results must not vary with the cores."""
    with _blas_lock:
        found = _blas().enter()
    try:
        yield
    finally:
        with _blas_lock:
            _blas().leave(found)
