"""The learning curves that the training scripts draw."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.figure import Figure


def plot(panels: Mapping[str, tuple[Any, Any, float]], unit: str, path: str) -> None:
    """Each panel is (x, the mean cost per agent as (seeds, x), the equilibrium's)."""
    figure = Figure(figsize=(8.5, 1.6 * len(panels) + 0.4), layout="constrained")
    grid = figure.subplots(len(panels) // 2, 2, sharey="row", squeeze=False)
    for axes, (title, (x, costs, equilibrium)) in zip(grid.flat, panels.items(), strict=True):
        label = "learners" + (f", median and range of {len(costs)} seeds" if len(costs) > 1 else "")
        axes.fill_between(x, np.min(costs, 0), np.max(costs, 0), color="#0072b2", alpha=0.2, lw=0)
        axes.plot(x, np.median(costs, 0), color="#0072b2", label=label)
        axes.axhline(equilibrium, color="black", linestyle="--", lw=1, label="equilibrium")
        axes.set(title=title, xlabel=unit, ylabel="cost per agent", yscale="log")
        axes.spines[["top", "right"]].set_visible(False)
        axes.set_yticks([0.2, 0.5, 1, 2, 5], ["0.2", "0.5", "1", "2", "5"])
        axes.tick_params(axis="y", which="minor", labelleft=False)
    grid[0, 0].legend(frameon=False)
    figure.savefig(path, dpi=110)
