"""Which sizes of fleet to try next, from how well those have done that were tried."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np

from gridroute_env.grids.limits import MAX_AGENTS
from gridroute_env.scenarios.scenario import Scenario

_LADDER = (0.4, 0.7, 1.0, 1.3, 1.7, 2.3)  # Multiples of the fewest robots that could do it.
_GROWTH = 1.4
_FLAT = 1.02  # Two larger fleets in a row that gain less than this show the floor to be full.
_WITHIN_REACH = 0.9  # Of the target. A peak this high may hide a better size beside it.
_NEAR = 0.8  # Of the target.
EVERY_SIZE_UP_TO = 24  # Robots, where throughput is uneven.
_EXACT_UP_TO = 200  # Robots. Beyond, neighbouring sizes differ by less than a design's luck.
_FULLEST = 0.9  # The share of the floor that the largest fleet covers.


def most_robots(scenario: Scenario) -> int:
    """The largest fleet to try."""
    return min(max(int(_FULLEST * len(scenario.layout.tasks.floor)), 1), MAX_AGENTS)


@dataclass(frozen=True)
class SizeSearch:
    """A ladder of sizes for the curve, then regula falsi and bisection between two of them.

    Attributes:
        target: the goals a step to reach, or the share of the orders to finish in time.
        bound: the robots that would reach it, or fill the stations, if none met another.
        most: the largest fleet to try.
        fits: whether a fleet of some size can be made. Listed tasks rule some out.
        frugal: leave out the largest sizes of the ladder, which take longest.
        hopeless: the ceilings rule the target out by far, so one size is enough to show.
        uneven: throughput may jump from size to size, as it does where robots share listed tasks.
        ceiling: the most that any size could reach.
        ladder: the first sizes, as multiples of `bound`.
    """

    target: float
    bound: float
    most: int
    fits: Callable[[int], bool] = bool
    frugal: bool = False
    hopeless: bool = False
    uneven: bool = False
    ceiling: float = 0.0
    ladder: tuple[float, ...] = _LADDER

    def next_sizes(self, tried: Mapping[int, float]) -> list[int]:
        """The sizes for the next round; none when the search is over."""
        if self.hopeless:
            return [] if tried else self._nearest(min(self.bound, self.most / 4), 0, self.most + 1)
        if not tried:
            return self._ladder()
        if max(tried.values()) >= self.target:
            return self.closer(tried)
        return self._larger(tried) or self._round_the_peak(tried)

    def closer(self, tried: Mapping[int, float]) -> list[int]:
        """The sizes to try below the smallest that is enough, if any is."""
        enough = min((size for size, kept in tried.items() if kept >= self.target), default=0)
        return (self._below(enough, tried) or self._all_below(enough, tried)) if enough else []

    def _ladder(self) -> list[int]:
        unit = min(self.bound, self.most / self.ladder[-1])
        sizes: list[int] = []
        for factor in self.ladder[:4] if self.frugal else self.ladder:
            smallest = sizes[-1] + 1 if sizes else 1
            sizes += self._nearest(factor * unit, smallest - 1, self.most + 1)
        return sizes

    def _nearest(self, size: float, above: int, below: int) -> list[int]:
        """The size that fits, and is nearest to `size` between two others, if there is one."""
        between = sorted(range(above + 1, below), key=lambda other: abs(other - size))
        return next(([other] for other in between[:20] if self.fits(other)), [])

    def _below(self, enough: int, tried: Mapping[int, float]) -> list[int]:
        short = max((size for size in tried if size < enough), default=0)
        if enough - short <= math.ceil(enough / _EXACT_UP_TO):
            return []
        low = tried.get(short, 0.0)
        share = (self.target - low) / (tried[enough] - low)
        # Keeping off the ends makes each round cut the bracket by a quarter at least.
        guess = short + (enough - short) * float(np.clip(share, 0.25, 0.75))
        return self._nearest(guess, short, enough)

    def _all_below(self, enough: int, tried: Mapping[int, float]) -> list[int]:
        sizes = range(1, enough) if self.uneven and enough <= EVERY_SIZE_UP_TO else ()
        return [size for size in sizes if size not in tried and self.fits(size)]

    def _larger(self, tried: Mapping[int, float]) -> list[int]:
        sizes = sorted(tried)
        throughputs = [tried[size] for size in sizes]
        is_flat = len(sizes) > 2 and max(throughputs[-2:]) <= _FLAT * max(throughputs[:-2])
        # So near a target that the floor allows, a larger fleet may rise again after a dip.
        may_rise = self.target < self.ceiling and throughputs[-1] >= _NEAR * self.target
        if is_flat and not may_rise:
            return []
        return self._nearest(_GROWTH * sizes[-1], sizes[-1], self.most + 1)

    def _round_the_peak(self, tried: Mapping[int, float]) -> list[int]:
        sizes = sorted(tried)
        peak = max(sizes, key=tried.__getitem__)
        if tried[peak] < _WITHIN_REACH * self.target:
            return []
        place = sizes.index(peak)
        beside = sizes[max(place - 1, 0) : place + 2]
        gaps = [(a, b) for a, b in zip(beside, beside[1:], strict=False) if b > 1.2 * a]
        return [size for a, b in gaps for size in self._nearest((a + b) / 2, a, b)]
