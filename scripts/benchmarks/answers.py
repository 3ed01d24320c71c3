"""How soon the command answers when it has no work to do, Python's own start included."""

import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

from harness import heading, row, timed, verdict

FLOOR = ("." * 1491 + "\n") * 656
CLAIM = "type octile\nheight 900000\nwidth 900000\nmap\n..\n"
DESIGN = ["--agents", "10000", "--prices", "per-agent", "--out", "out"]


def main() -> None:
    heading("answer", "seconds", "target")
    with tempfile.TemporaryDirectory() as scratch:
        Path(scratch, "floor.map").write_text(FLOOR)
        Path(scratch, "claim.map").write_text(CLAIM)
        for label, words, status, most in (
            ("`--help`", ["--help"], 0, None),
            ("refusing a header that claims a huge map", ["design", "claim.map", *DESIGN], 2, 2),
            ("refusing 10,000 agents on 1491×656 cells", ["design", "floor.map", *DESIGN], 2, 2),
        ):
            command = [sys.executable, "-m", "gridroute_env", *words]
            run = partial(subprocess.run, command, cwd=scratch, capture_output=True, text=True)
            seconds, done = timed(run, 6)
            if done.returncode != status or (status and "would fit" not in done.stderr):
                raise SystemExit(f"{label}: {done.stderr}")
            row(label, f"{seconds:.1f}", verdict(f"{most} s", seconds < most) if most else "")
