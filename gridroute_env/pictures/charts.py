"""The look that all of our charts share."""

import io
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from gridroute_env.pictures.marks import AGENTS

COLOURS = ["#{:02x}{:02x}{:02x}".format(*colour) for colour in AGENTS]


def chart(columns: int, size: tuple[float, float]) -> tuple[Figure, list[Any]]:
    """A figure with a row of plain axes. It leaves pyplot's global state alone."""
    figure = Figure(figsize=size, layout="constrained")
    row = list(figure.subplots(1, columns, squeeze=False)[0])
    for axes in row:
        axes.spines[["top", "right"]].set_visible(False)
        axes.set_prop_cycle(color=COLOURS, marker=list("osD^vP"))
        axes.grid(axis="y", color="0.92")
        axes.set_axisbelow(True)
    return figure, row


def convergence_svg(history: Sequence[float]) -> bytes:
    """ψ by update."""
    figure, (axes,) = chart(1, (6, 3.2))
    axes.plot(history, markersize=4 if len(history) < 40 else 0, label="each iterate")
    axes.plot(np.minimum.accumulate(history), "--", marker="", label="lowest so far")
    axes.set(xlabel="update", ylabel="ψ at the exact equilibrium")
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    axes.legend(frameon=False)
    data = io.BytesIO()
    figure.savefig(data, format="svg", metadata={"Date": None})
    return data.getvalue()
