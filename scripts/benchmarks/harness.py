"""What the parts measure with. POGEMA's side loads it too, so it needs only Python itself."""

import importlib
import json
import os
import resource
import subprocess
import sys
import time
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parents[2]
SHARED = Path(os.environ.get("GRIDROUTE_SHARED", ROOT.parent / "shared"))
MAPS, GGO = SHARED / "data/movingai", SHARED / "data/ggo"
LEAGUE = SHARED / "data/robot-runners/2023-main"
sys.path.append(str(ROOT / "tests/support"))  # For the dense algorithm and the QPs.


@dataclass(frozen=True)
class Table:
    """A table whose rows can be measured one at a time.

    Attributes:
        name: "part.table".
        cases: each row's label, which is its first cell, and the arguments of `work`.
        work: measures a row, and returns its other cells.
        geometric_mean: the column, if any, that has its mean in a last row.
    """

    name: str
    columns: list[str]
    seeds: str
    cases: Mapping[str, Sequence[Any]]
    work: Callable[..., Iterable[object]]
    geometric_mean: str | None = None

    def row(self, label: str) -> list[str]:
        """Measure one case."""
        found = self.work(*self.cases[label])
        cells = [label, *(f"{cell:,}" if isinstance(cell, int) else str(cell) for cell in found)]
        if len(cells) != len(self.columns):
            raise ValueError(f"{self.name} has the columns {self.columns}, but measured {cells}")
        return cells


def table(
    columns: str, seeds: str, cases: Mapping[str, Sequence[Any]], geometric_mean: str | None = None
) -> Callable[[Callable[..., Iterable[object]]], Table]:
    """Make a `Table` of the function that measures a row. `columns` are divided by " | "."""

    def declare(work: Callable[..., Iterable[object]]) -> Table:
        name = f"{work.__module__}.{work.__name__}"
        return Table(name, columns.split(" | "), seeds, cases, work, geometric_mean)

    return declare


def mean_and_range(values: Sequence[float], form: str = ".2f") -> str:
    return f"{sum(values) / len(values):{form}} ({min(values):{form}} to {max(values):{form}})"


def measure(function: Callable[..., Any], *arguments: Any, python: str = sys.executable) -> Any:
    """The dictionary that `function` returns in a process of its own, with its "peak" in MB."""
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
