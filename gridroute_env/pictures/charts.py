"""The look that all of our charts share."""

import io
from typing import Any

from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from gridroute_env.pictures.marks import AGENTS
from gridroute_env.pictures.pictured import Chart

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


def chart_svg(plot: Chart) -> bytes:
    """`plot`, for a page."""
    figure, (axes,) = chart(1, (6, 3.2))
    for name, (x, y) in plot.lines.items():
        axes.plot(x, y, markersize=4 if len(x) < 40 else 0, label=name)
    axes.set(xlabel=plot.x_label, ylabel=plot.y_label)
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    if len(plot.lines) > 1:
        axes.legend(frameon=False)
    data = io.BytesIO()
    figure.savefig(data, format="svg", metadata={"Date": None})
    return data.getvalue()
