"""Runs one measurement in a process of its own, so that its peak memory is its own too."""

import importlib
import json
import os
import resource
import subprocess
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parents[2]
SHARED = Path(os.environ.get("GRIDROUTE_SHARED", ROOT.parent / "shared"))
MAPS, GGO = SHARED / "data/movingai", SHARED / "data/ggo"
sys.path.append(str(ROOT / "tests/support"))  # For the dense algorithm and the QPs.


def measure(function: Callable[..., Any], *arguments: Any, python: str = sys.executable) -> Any:
    """The dictionary that `function` returns, with "peak" in MB."""
    command = [python, __file__, function.__module__, function.__name__, json.dumps(arguments)]
    return json.loads(
        subprocess.run(command, stdout=subprocess.PIPE, check=True).stdout.splitlines()[-1]
    )


def timed(work: Callable[[], Any], budget: float = 3.0) -> tuple[float, Any]:
    """The median seconds of `work`, run for about `budget` seconds, and what it returned."""
    seconds: list[float] = []
    while sum(seconds) < budget:
        started = time.perf_counter()
        result = work()
        seconds.append(time.perf_counter() - started)
    return sorted(seconds)[(len(seconds) - 1) // 2], result


def row(*cells: object) -> None:
    """One row of a Markdown table."""
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def heading(*cells: str) -> None:
    """The head of a Markdown table."""
    print()
    row(*cells)
    print("|" + "---|" * len(cells))


def verdict(target: str, met: bool) -> str:
    """The target, marked if it was missed."""
    return target if met else f"{target} **missed**"


def peak() -> int:
    """This process's peak memory in MB. On Linux, getrusage would count the parent's too."""
    status = Path("/proc/self/status")
    if status.exists():
        return int(status.read_text().split("VmHWM:")[1].split()[0]) >> 10
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss >> 20


if __name__ == "__main__":
    module, name, given = sys.argv[1:]
    answer = getattr(importlib.import_module(module), name)(*json.loads(given))
    print(json.dumps({**answer, "peak": peak()}))
