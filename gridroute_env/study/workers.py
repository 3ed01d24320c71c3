"""Runs tasks on local cores or on Ray. A task that fails, or dies, takes no other with it."""

import multiprocessing
import signal
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from multiprocessing.connection import wait
from typing import Any

from designer import InputError, SolverError

Tasks = Mapping[str, tuple[Any, ...]]
# Each task's key, with what it returned or with the text of its error.
Results = Iterator[tuple[str, Any]]


def _attempt(work: Callable[..., Any], *arguments: Any) -> Any:
    try:
        return work(*arguments)
    except (InputError, SolverError) as error:
        return str(error)
    except Exception as error:
        return repr(error)


def _serve(pipe: Any, work: Callable[..., Any]) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # The parent decides what Ctrl-C does.
    with suppress(EOFError, OSError):
        while True:
            pipe.send(_attempt(work, *pipe.recv()))


def locally(work: Callable[..., Any], tasks: Tasks, processes: int) -> Results:
    """In worker processes. `concurrent.futures` would fail every task once one worker is killed."""
    context, waiting = multiprocessing.get_context("spawn"), list(tasks)[::-1]
    started, idle, busy = [], list[Any](), dict[Any, str]()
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
    try:
        import ray
    except ImportError:
        raise InputError(
            'a cluster needs the ray extra: pip install ".[ray]" in the checkout'
        ) from None
    ours = bool(tasks) and not ray.is_initialized()
    try:
        if ours:
            ray.init(address=address, log_to_driver=False, logging_level="ERROR")
    except (ConnectionError, RuntimeError, ValueError) as error:
        raise InputError(f"cannot reach Ray at {address}: {str(error).splitlines()[0]}") from None
    try:
        remote = ray.remote(max_retries=1)(_attempt)
        running = {remote.remote(work, *arguments): key for key, arguments in tasks.items()}
        while running:
            (ended,), _ = ray.wait(list(running))
            try:
                result = ray.get(ended)
            except ray.exceptions.RayError as error:
                result = f"{type(error).__name__}: {str(error).strip().splitlines()[-1]}"
            yield running.pop(ended), result
    finally:
        if ours:
            ray.shutdown()
