"""Means of runs with their 95% intervals, by Student's t."""

import math
from typing import Any, NamedTuple

import numpy as np
from scipy.special import stdtrit

from designer.toolkit import Array


class Estimate(NamedTuple):
    """A mean, and half of its interval. A single run has no `spread`."""

    mean: float
    spread: float | None

    @property
    def interval(self) -> list[float] | None:
        """[low, high]."""
        return None if self.spread is None else [self.mean - self.spread, self.mean + self.spread]

    def named(self, name: str) -> dict[str, Any]:
        """As report.json holds it."""
        return {name: self.mean, f"{name}_interval": self.interval}

    def text(self, form: str) -> str:
        """The mean in this format, and the spread in the same without a sign."""
        spread = "" if self.spread is None else f" ± {self.spread:{form.lstrip('+')}}"
        return f"{self.mean:{form}}{spread}"

    def __str__(self) -> str:
        """The larger of the two has three significant digits or more."""
        larger = max(self.mean, self.spread or 0)
        decimals = 2 - math.floor(math.log10(larger)) if larger > 0 else 3
        return self.text(f".{max(decimals, 2)}f")


def estimate(values: Array) -> Estimate:
    """The mean of `values`, with its spread."""
    if len(values) < 2:
        return Estimate(float(values.mean()), None)
    spread = stdtrit(len(values) - 1, 0.975) * values.std(ddof=1) / len(values) ** 0.5
    return Estimate(float(values.mean()), float(spread))


def settled_rates(counts: Array) -> Array:
    """(runs,) the long-run rate of events that (runs, steps) `counts` show.

    The first fifth is a warm-up. The rest is weighted by a Tukey window: robots begin in phase,
    and a sharp edge would count a whole wave of arrivals or none of it.
    """
    settled = counts[:, counts.shape[1] // 5 :]
    middles = (np.arange(settled.shape[1]) + 0.5) / settled.shape[1]
    weights = np.sin(np.pi / 2 * np.minimum(4 * np.minimum(middles, 1 - middles), 1)) ** 2
    return (settled * weights).sum(axis=1) / weights.sum()


class Paired(NamedTuple):
    """A `difference`, and its `gain` as a share of the baseline, or `None` if that is 0."""

    difference: Estimate
    gain: Estimate | None

    def as_dict(self) -> dict[str, Any]:
        """As report.json holds it."""
        gain = self.gain.named("gain") if self.gain else {"gain": None, "gain_interval": None}
        return self.difference.named("difference") | gain


def paired(values: Array, baseline: Array, lower_is_better: bool = False) -> Paired:
    """How far runs lie above those of `baseline` with the same seeds. A gain is for the better."""
    differences = values - baseline
    mean = -baseline.mean() if lower_is_better else baseline.mean()
    return Paired(estimate(differences), estimate(differences / mean) if mean else None)
