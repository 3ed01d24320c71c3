"""The largest problems that are accepted, checked before anything is allocated."""

import numpy as np
import psutil

from designer import InputError
from designer.toolkit import Array, cgroup_room

MAX_CELLS = 2048 * 2048
MAX_AGENTS = 20_000
MAX_MEMORY = 2e12


def check_cells(height: int, width: int) -> None:
    """Refuse a map that is too large."""
    if height * width > MAX_CELLS:
        raise InputError(
            f"a map of {height}×{width} cells is over the limit of {MAX_CELLS:,} cells; "
            "2048×2048 would fit"
        )


def check_agents(agents: int) -> None:
    """Refuse too many agents."""
    if agents > MAX_AGENTS:
        raise InputError(f"{agents:,} agents are over the limit; {MAX_AGENTS:,} would fit")


def free_memory() -> float:
    """The bytes that this process can still get: within the machine, its cgroups and ulimit."""
    own = psutil.Process()
    held = own.memory_info()
    room = [MAX_MEMORY, psutil.virtual_memory().available, cgroup_room(held.rss)]
    for name, used in (("RLIMIT_AS", held.vms), ("RLIMIT_DATA", getattr(held, "data", 0))):
        if hasattr(psutil, name) and (limit := own.rlimit(getattr(psutil, name))[0]) > 0:
            room.append(limit - used)
    return float(max(min(room), 0))


def check_memory(needed: float, what: str, advice: str = "") -> None:
    """Refuse work that needs more bytes than there are."""
    if needed > 5e7 and needed > (room := free_memory()):
        raise InputError(
            f"{what} needs about {needed / 1e9:,.1f} GB of memory, and {room / 1e9:,.1f} GB "
            f"would fit{'; ' if advice else ''}{advice}"
        )


def check_agent_memory(needed: Array, what: str, advice: str = "") -> None:
    """`check_memory` for (p,) bytes by agent. It says how many of the agents would fit."""
    total = np.cumsum(needed)
    if total[-1] > 5e7:
        fitting = np.searchsorted(total, 0.9 * free_memory())
        words = f"the first {fitting:,} agents would fit" if fitting else "use a smaller map"
        check_memory(total[-1], what, words + advice)
