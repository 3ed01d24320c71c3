"""Runs tasks on local cores or on Ray. A task that fails, or dies, takes no other with it."""

import multiprocessing
import os
import signal
import traceback
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from multiprocessing.connection import wait
from pathlib import Path
from typing import Any

from designer import InputError, SolverError
from designer.toolkit import cores
from gridroute_env.scenarios.users_code import is_from_user

_USAGE_STATISTICS = "RAY_USAGE_STATS_ENABLED"
Tasks = Mapping[str, tuple[Any, ...]]
# Each task's key, with what it returned or with the text of its error.
Results = Iterator[tuple[str, Any]]
Mapper = Callable[[Callable[[Any], Any], Iterable[Any]], list[Any]]


def _attempt(work: Callable[..., Any], *arguments: Any) -> Any:
    try:
        return work(*arguments)
    except Exception as error:
        if is_from_user(error):
            traceback.print_exc()
            frame = traceback.extract_tb(error.__traceback__)[-1]
            place = f"{frame.name} ({Path(frame.filename).name}, line {frame.lineno})"
            return " ".join([f"{error!r} in {place}.", *error.__notes__])
        return str(error) if isinstance(error, InputError | SolverError) else repr(error)


def _serve(pipe: Any, work: Callable[..., Any]) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # The parent decides what Ctrl-C does.
    with suppress(EOFError, OSError):
        while True:
            pipe.send(_attempt(work, *pipe.recv()))


def locally(work: Callable[..., Any], tasks: Tasks, processes: int) -> Results:
    """In worker processes. `concurrent.futures` would fail every task once one worker is killed."""
    context = multiprocessing.get_context("spawn")
    waiting = list(tasks)[::-1]
    started = []
    idle = list[Any]()
    busy = dict[Any, str]()
    try:
        while waiting or busy:
            while waiting and len(busy) < processes:
                if not idle:
                    ours, theirs = context.Pipe()
                    started.append(context.Process(target=_serve, args=(theirs, work), daemon=True))
                    started[-1].start()
                    theirs.close()
                    idle.append(ours)
                pipe = idle.pop()
                busy[pipe] = waiting.pop()
                with suppress(OSError):  # A dead worker shows when its answer is read.
                    pipe.send(tasks[busy[pipe]])
            ready: list[Any] = wait(list(busy))
            for pipe in ready:
                try:
                    result = pipe.recv()
                    idle.append(pipe)
                except (EOFError, OSError):
                    result = "its process died, perhaps for want of memory"
                yield busy.pop(pipe), result
    finally:
        for process in started:
            process.kill()
            process.join()


def on_ray(work: Callable[..., Any], tasks: Tasks, address: str) -> Results:
    """On the Ray cluster at `address`, whose nodes have gridroute installed."""
    with _connected(address, needed=bool(tasks)) as ray:
        remote = ray.remote(max_retries=1)(_attempt)
        running = {remote.remote(work, *arguments): key for key, arguments in tasks.items()}
        while running:
            (ended,), _ = ray.wait(list(running))
            try:
                result = ray.get(ended)
            except ray.exceptions.RayError as error:
                result = _last_words(error)
            yield running.pop(ended), result


@contextmanager
def cluster_mapper(address: str | None) -> Iterator[Mapper | None]:
    """`mapper(function, items)` on the Ray cluster at `address`, or `None` without an address.

    It returns the results as a list, in the order of `items`. The first error is raised as it
    was, and a worker that dies twice is a `SolverError`.
    """
    if not address:
        yield None
        return
    with _connected(address) as ray:
        remote = ray.remote(max_retries=1)(_call)

        def mapper(function: Callable[[Any], Any], items: Iterable[Any]) -> list[Any]:
            shared = ray.put(function)  # It may hold a whole map, so it travels once.
            running = [remote.remote(shared, item) for item in items]
            try:
                return ray.get(running)
            except ray.exceptions.RayError as error:
                for task in running:
                    ray.cancel(task)
                if isinstance(error, ray.exceptions.RayTaskError):
                    raise error.cause from None
                raise SolverError(f"a task on Ray was lost: {_last_words(error)}") from None

        yield mapper


def _call(function: Callable[[Any], Any], item: Any) -> Any:
    return function(item)


def _last_words(error: Exception) -> str:
    return f"{type(error).__name__}: {str(error).strip().splitlines()[-1]}"


@contextmanager
def _without_usage_statistics() -> Iterator[None]:
    """For a cluster that is started inside, unless the user has chosen."""
    is_chosen = _USAGE_STATISTICS in os.environ
    os.environ.setdefault(_USAGE_STATISTICS, "0")
    try:
        yield
    finally:
        if not is_chosen:
            del os.environ[_USAGE_STATISTICS]


@contextmanager
def _connected(address: str, needed: bool = True) -> Iterator[Any]:
    """The `ray` module. A connection that the caller has made is used, and left open."""
    try:
        import ray
    except ImportError:
        raise InputError(
            'a cluster needs the ray extra: pip install ".[ray]" in the checkout'
        ) from None
    ours = needed and not ray.is_initialized()
    started: Any = {"num_cpus": cores(), "include_dashboard": False} if address == "local" else {}
    try:
        if ours:
            with _without_usage_statistics():
                ray.init(address=address, log_to_driver=False, logging_level="ERROR", **started)
    except (ConnectionError, RuntimeError, ValueError) as error:
        raise InputError(f"cannot reach Ray at {address}: {str(error).splitlines()[0]}") from None
    try:
        yield ray
    finally:
        if ours:
            ray.shutdown()
