"""Compiled kernels, and the threads and BLAS settings that they run with."""

import os
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager
from functools import cache
from typing import Any, TypeVar

import numba
from threadpoolctl import ThreadpoolController

T = TypeVar("T")
F = TypeVar("F", bound=Callable[..., Any])

# Below this many links per agent, handing over the GIL costs more than a second core saves.
_THREADED_LINKS = 6000


def kernel(function: F) -> F:
    """Compile `function` at its first call, and keep the result on disk where that is possible."""
    compiled: Any
    try:
        compiled = numba.njit(cache=True, nogil=True, error_model="numpy")(function)
    except RuntimeError:  # Neither the package nor the user's cache folder is writable.
        compiled = numba.njit(nogil=True, error_model="numpy")(function)
    return compiled


def cores() -> int:
    """The number of cores that this process may use."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def each_agent(work: Callable[[int], T], agents: Iterable[int], links: float) -> list[T]:
    """`work` for every agent, in order. `links` is the rough size of one agent's task."""
    agents = list(agents)
    if links < _THREADED_LINKS or len(agents) < 2 or cores() < 2:
        return [work(agent) for agent in agents]
    with ThreadPoolExecutor(min(cores(), 8)) as pool:
        return list(pool.map(work, agents))


@cache
def _blas() -> ThreadpoolController:
    return ThreadpoolController()


def serial_blas() -> AbstractContextManager[Any]:
    """One BLAS thread: the products here are thin, and results must not vary with the cores."""
    return _blas().limit(limits=1, user_api="blas")
