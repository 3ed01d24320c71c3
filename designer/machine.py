"""What the machine grants this process: cores, the limits of its cgroups, folders to write in."""

import math
import os
import secrets
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

_ROOT = Path("/")


def cores() -> int:
    """The number of cores that this process may use, by its affinity and any CPU quota."""
    allowed = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    counts = [allowed or 1]
    for group in _groups("cpu"):
        words = _read(group, "cpu.max").split()
        words = words or [_read(group, f"cpu.cfs_{part}_us") for part in ("quota", "period")]
        with suppress(ValueError, ZeroDivisionError):  # No quota reads "max", or -1.
            quota, period = map(int, words)
            if quota > 0:
                counts.append(math.ceil(quota / period))
    return min(counts)


def cgroup_room(own: int) -> float:
    """The bytes left under the tightest cgroup limit. This process itself holds `own`."""
    room = math.inf
    for group in _groups("memory"):
        words = _read(group, "memory.stat").split()
        stat = dict(zip(words[::2], words[1::2], strict=False))
        limits = [_read(group, "memory.max"), _read(group, "memory.limit_in_bytes")]
        limits.append(stat.get("hierarchical_memory_limit", ""))  # From groups out of our sight.
        used = _read(group, "memory.current") or _read(group, "memory.usage_in_bytes")
        # Cached files count as used, but the kernel drops them before it refuses anybody.
        cached = [stat.get(f"total_{n}", stat.get(n, 0)) for n in ("active_file", "inactive_file")]
        for limit in limits:
            with suppress(ValueError):
                held = int(used) - sum(map(int, cached)) if used else own
                room = min(room, int(limit) - max(held, 0))
    return room


def try_writing(folder: str | os.PathLike[str]) -> None:
    """Make `folder`, and raise OSError unless a file can be made in it.

    On Windows `tempfile` takes a refusal for a clash of names, and tries two billion others.
    """
    os.makedirs(folder, exist_ok=True)
    probe = os.path.join(folder, f".gridroute-probe-{secrets.token_hex(8)}")
    os.close(os.open(probe, os.O_CREAT | os.O_EXCL | os.O_WRONLY))
    with suppress(OSError):
        os.unlink(probe)


def _groups(controller: str) -> Iterator[Path]:
    """The folders of this process's cgroup and of all above it, in versions 1 and 2."""
    mounts = [line.split() for line in _read(_ROOT, "proc/self/mountinfo").splitlines()]
    for line in _read(_ROOT, "proc/self/cgroup").splitlines() or ["0::/", f"1:{controller}:/"]:
        controllers, _, ours = line.partition(":")[2].partition(":")
        if controllers and controller not in controllers.split(","):
            continue
        # Each place where the tree is mounted, with the group that is at the top there.
        tops = {f"/sys/fs/cgroup/{controller}" if controllers else "/sys/fs/cgroup": "/"}
        for words in mounts:
            if controller in words[-1].split(",") if controllers else words[-3] == "cgroup2":
                tops[words[4]] = words[3]
        for place, top in tops.items():
            below = Path(os.path.relpath(ours, top))
            for group in [Path()] if ".." in below.parts else [below, *below.parents]:
                yield _ROOT / place.lstrip("/") / group


def _read(folder: Path, name: str) -> str:
    try:
        return (folder / name).read_text(encoding="utf-8", errors="replace").strip()
    except OSError:
        return ""
