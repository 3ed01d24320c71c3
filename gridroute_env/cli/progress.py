"""The progress bar, and Ctrl-C."""

import signal
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from tqdm import tqdm

from designer import Progress


@contextmanager
def watching(label: str) -> Iterator[Callable[[Progress], bool]]:
    """A design callback that draws a bar. One Ctrl-C stops the design; a second aborts."""
    stop, main = threading.Event(), threading.current_thread() is threading.main_thread()

    def interrupt(*_: Any) -> None:
        if stop.is_set():
            raise KeyboardInterrupt
        stop.set()

    def watch(progress: Progress) -> bool:
        best = f"update {progress.iteration}, best ψ {progress.best:.4g}"
        bar.set_postfix_str(
            "stopping; Ctrl-C again drops the design" if stop.is_set() else best, False
        )
        bar.update(max(progress.share_done - bar.n, 0))
        return stop.is_set()

    earlier = signal.signal(signal.SIGINT, interrupt) if main else None
    layout = "{desc} {percentage:3.0f}%|{bar:20}| {elapsed}{postfix}"
    pause = 0.1 if sys.stderr.isatty() else 10
    try:
        with tqdm(desc=label, total=1.0, bar_format=layout, mininterval=pause, miniters=0) as bar:
            yield watch
            bar.update(0 if stop.is_set() else 1 - bar.n)
    finally:
        if main:
            signal.signal(signal.SIGINT, earlier)
