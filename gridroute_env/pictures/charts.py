"""The look that all of our charts share."""

import io
from typing import Any

from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from gridroute_env.pictures.marks import AGENTS
from gridroute_env.pictures.pictured import Chart
from gridroute_env.pictures.themes import DARK, LIGHT, hex_of

COLOURS = [hex_of(colour) for colour in AGENTS]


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
    """`plot`, for a page. It follows the system's dark mode."""
    figure, (axes,) = chart(1, (5.4, 3))
    for name, (x, y) in plot.lines.items():
        axes.plot(x, y, markersize=4 if len(x) < 40 else 0, label=name)
    ink = hex_of(LIGHT.ink)
    axes.set_xlabel(plot.x_label, color=ink)
    axes.set_ylabel(plot.y_label, color=ink)
    axes.spines[:].set_color(ink)
    axes.tick_params(colors=ink, grid_color=hex_of(LIGHT.rule))
    axes.xaxis.set_major_locator(MaxNLocator("auto", integer=True, steps=[1, 2, 5, 10]))
    if len(plot.lines) > 1:
        axes.legend(frameon=False, labelcolor=ink)
    data = io.StringIO()
    figure.savefig(data, format="svg", metadata={"Date": None}, transparent=True)
    return _themed(data.getvalue()).encode()


def _themed(svg: str) -> str:
    """An SVG image sees none of its page's styles, so it carries its own dark colours."""
    pairs = {
        "ink": (hex_of(LIGHT.ink), hex_of(DARK.ink)),
        "rule": (hex_of(LIGHT.rule), hex_of(DARK.rule)),
        "first": (COLOURS[0], hex_of(DARK.lanes[1])),
    }
    for name, (light, _) in pairs.items():
        svg = svg.replace(f": {light}", f": var(--{name}, {light})")
    dark = "; ".join(f"--{name}: {colour}" for name, (_, colour) in pairs.items())
    style = f"<style>@media (prefers-color-scheme: dark) {{ svg {{ {dark} }} }}</style>"
    return svg.replace("<defs>", f"<defs>{style}", 1)
