"""Means of runs with their 95% intervals, by Student's t."""

from typing import Any, NamedTuple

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
        return self.text(".2f" if self.mean >= 1 else ".3f")


def estimate(values: Array) -> Estimate:
    """The mean of `values`, with its spread."""
    if len(values) < 2:
        return Estimate(float(values.mean()), None)
    spread = stdtrit(len(values) - 1, 0.975) * values.std(ddof=1) / len(values) ** 0.5
    return Estimate(float(values.mean()), float(spread))


class Paired(NamedTuple):
    """A `difference`, and its `gain` as a share of the baseline, or `None` if that is 0."""

    difference: Estimate
    gain: Estimate | None

    def as_dict(self) -> dict[str, Any]:
        """As report.json holds it."""
        gain = self.gain.named("gain") if self.gain else {"gain": None, "gain_interval": None}
        return self.difference.named("difference") | gain


def paired(values: Array, baseline: Array) -> Paired:
    """How far runs lie above those of `baseline` with the same seeds."""
    differences = values - baseline
    mean = baseline.mean()
    return Paired(estimate(differences), estimate(differences / mean) if mean else None)
