"""How soon the command answers when it has no work to do, Python's own start included."""

import subprocess
import sys
import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

from harness import table, timed

FLOOR = ("." * 1491 + "\n") * 656
CLAIM = "type octile\nheight 900000\nwidth 900000\nmap\n..\n"
DESIGN = ["--agents", "10000", "--prices", "per-agent", "--out", "out"]
CASES = {
    "`--help`": (["--help"], 0),
    "refusing a header that claims a huge map": (["design", "claim.map", *DESIGN], 2),
    "refusing 10,000 agents on 1491×656 cells": (["design", "floor.map", *DESIGN], 2),
}


@table("answer | seconds", "none", CASES)
def times(words: list[str], status: int) -> Iterator[object]:
    with tempfile.TemporaryDirectory() as scratch:
        Path(scratch, "floor.map").write_text(FLOOR)
        Path(scratch, "claim.map").write_text(CLAIM)
        command = [sys.executable, "-m", "gridroute_env", *words]
        run = partial(subprocess.run, command, cwd=scratch, capture_output=True, text=True)
        seconds, done = timed(run, 6)
    if done.returncode != status or (status and "would fit" not in done.stderr):
        raise SystemExit(f"{' '.join(words)}: {done.stderr}")
    yield f"{seconds:.1f}"
