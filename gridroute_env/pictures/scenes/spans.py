"""The stretch of an episode that an animation holds."""

from collections.abc import Sequence

from designer import InputError
from designer.toolkit import count
from gridroute_env.pictures.scenes.scene import Scene

Steps = Sequence[int] | None
_WARM_UP = 200  # By this step a fleet on a small map has left its random starts behind.
_BEFORE_PEAK = 25  # Steps.


def warm_up(scenes: Sequence[Scene]) -> int:
    """The step at which to start watching. Trips, and short runs, are watched from their start."""
    steps = max(scene.steps for scene in scenes)
    if not scenes[0].is_fleet or steps < _WARM_UP:
        return 0
    if scenes[0].peak:
        return max(scenes[0].peak - _BEFORE_PEAK, 0)
    return min(max(_WARM_UP, sum(scenes[0].grid.shape)), steps // 3)


def span_of(scenes: Sequence[Scene], steps: Steps) -> tuple[int, int]:
    """The first and the last step: those asked for, or else all."""
    total = max(scene.steps for scene in scenes)
    if steps is None:
        return 0, total
    if not isinstance(steps, Sequence) or len(steps) != 2:
        raise InputError(f"steps must be (first, last), not {steps!r}")
    first, last = (count(step, "steps") for step in steps)
    if first >= min(last, total):
        raise InputError(f"steps {first} to {last} are no part of an episode of {total} steps")
    return first, min(last, total)


def cut_note(scenes: Sequence[Scene], first: int, last: int) -> str:
    """Says so if steps are left out."""
    total = max(scene.steps for scene in scenes)
    return f"Cut to steps {first:,} to {last:,} of {total:,}" if last - first < total else ""
