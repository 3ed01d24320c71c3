"""The progress bar, and Ctrl-C."""

import signal
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager
from functools import cache
from typing import Any

from numba.core import event
from tqdm import tqdm

from designer import Progress
from gridroute_env.scenarios.scenario import Scenario
from gridroute_env.scenarios.units import duration_text


def _bar(label: str) -> Any:
    layout = "{desc} {percentage:3.0f}%|{bar:20}| {elapsed}, about {remaining} left{postfix}"
    pause = 0.1 if sys.stderr.isatty() else 10
    return tqdm(
        desc=label, total=1.0, bar_format=layout, mininterval=pause, miniters=0, smoothing=0
    )


class _CompileNotice(event.Listener):
    """Numba tells it of each function that is compiled, and of none that comes from the cache."""

    said = False

    def on_start(self, _: Any) -> None:
        if not self.said:
            self.said = True
            tqdm.write("Compiling, which takes up to a minute. Later runs skip this.", sys.stderr)

    def on_end(self, _: Any) -> None:
        pass


def announcing_compilation() -> AbstractContextManager[object]:
    """Say once that kernels are being compiled, if any are."""
    return event.install_listener("numba:compile", _CompileNotice())


@contextmanager
def counting(label: str) -> Iterator[Callable[[int, int], None]]:
    """A callback that draws a bar from what is done and what there is in all."""
    with ExitStack() as stack:
        bar = cache(lambda: stack.enter_context(_bar(label)))
        yield lambda done, total: bar().update(done / total - bar().n)


@contextmanager
def watching(scenario: Scenario) -> Iterator[Callable[[Progress], bool]]:
    """A design callback that draws a bar. One Ctrl-C stops the design; a second aborts."""
    stop = threading.Event()
    main = threading.current_thread() is threading.main_thread()
    bar: Any = None

    def interrupt(*_: Any) -> None:
        if stop.is_set():
            raise KeyboardInterrupt
        stop.set()

    def watch(progress: Progress) -> bool:
        nonlocal bar
        if bar is None:  # Not sooner, so that an error in the input is all that is printed.
            bar = _bar(scenario.name)
        best = f"update {progress.iteration}, best ψ {progress.best:.4g}"
        if scenario.fleet:
            best = f"candidate {progress.iteration}, best throughput {progress.best:.4g}"
        if scenario.is_timed:
            time = duration_text(-progress.best, scenario.units)
            best = f"candidate {progress.iteration}, best mean service time {time}"
        bar.set_postfix_str("stopping; Ctrl-C again aborts" if stop.is_set() else best, False)
        bar.update(max(progress.share_done - bar.n, 0))
        return stop.is_set()

    earlier = signal.signal(signal.SIGINT, interrupt) if main else None
    try:
        yield watch
        if bar is not None and not stop.is_set():
            bar.n = 1.0
    finally:
        if bar is not None:
            bar.close()
        if main:
            signal.signal(signal.SIGINT, earlier)
