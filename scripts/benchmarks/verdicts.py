"""When a result beats a published one."""

from collections.abc import Sequence

MARGIN = 0.01


def verdict(published: float, ours: Sequence[float]) -> str:
    """A cell that says "win", "level" or "loss", where more is better. Only a win is bold.

    `ours` holds the results of some seeds, or the ends of an interval, and all must lie on one side
    of the published figure. A single result, of a run too long to repeat, must be over 1% from it.
    """
    margin = MARGIN * published if len(ours) == 1 else 0
    if min(ours) - published > margin:
        return "**win**"
    return "loss" if published - max(ours) > margin else "level"
