"""Means of runs with their 95% intervals, by Student's t."""

from typing import Any

from scipy.special import stdtrit

from designer.toolkit import Array


def interval_of(values: Array) -> list[float] | None:
    """[low, high] for the mean of `values`, or `None` if there is only one."""
    if len(values) < 2:
        return None
    half = stdtrit(len(values) - 1, 0.975) * values.std(ddof=1) / len(values) ** 0.5
    return [float(values.mean() - half), float(values.mean() + half)]


def paired(values: Array, baseline: Array) -> dict[str, Any]:
    """How far runs lie above those of `baseline` with the same seeds.

    "difference" is in their own unit, and "gain" is that as a share of the baseline's mean, or
    `None` if this is 0. Each has its interval under the name with "_interval" added.
    """
    differences = values - baseline
    mean = baseline.mean()
    return {
        "difference": float(differences.mean()),
        "difference_interval": interval_of(differences),
        "gain": float(differences.mean() / mean) if mean else None,
        "gain_interval": interval_of(differences / mean) if mean else None,
    }
