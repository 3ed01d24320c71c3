"""The look that all of our charts share."""

import io
from itertools import cycle
from typing import Any

from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from gridroute_env.pictures.pictured import Chart
from gridroute_env.pictures.surfaces.lettering import legible
from gridroute_env.pictures.surfaces.themes import AGENTS, DARK, LIGHT, hex_of

COLOURS = [hex_of(colour) for colour in AGENTS]
_MARKERS = list("osD^vP")


def chart(columns: int, size: tuple[float, float]) -> tuple[Figure, list[Any]]:
    """A figure with a row of plain axes. It leaves pyplot's global state alone."""
    figure = Figure(figsize=size, layout="constrained")
    row = list(figure.subplots(1, columns, squeeze=False)[0])
    for axes in row:
        axes.spines[["top", "right"]].set_visible(False)
        axes.set_prop_cycle(color=COLOURS, marker=_MARKERS)
        axes.grid(axis="y", color="0.92")
        axes.set_axisbelow(True)
    return figure, row


def chart_svg(plot: Chart) -> bytes:
    """`plot`, for a page. It follows the system's dark mode."""
    data = io.StringIO()
    _figure_of(plot).savefig(data, format="svg", metadata={"Date": None}, transparent=True)
    return _themed(data.getvalue()).encode()


def chart_png(plot: Chart) -> bytes:
    """`plot` under its title, as a picture of its own."""
    figure = _figure_of(plot)
    figure.axes[0].set_title(_literal(plot.title), loc="left", fontweight="bold")
    data = io.BytesIO()
    figure.savefig(data, format="png", dpi=200)
    return data.getvalue()


def _figure_of(plot: Chart) -> Figure:
    figure, (axes,) = chart(1, (5.4, 4.6 if plot.guides else 3.2))
    axes.set_prop_cycle(color=[hex_of(colour) for colour in LIGHT.series], marker=_MARKERS)
    ink = hex_of(LIGHT.ink)
    for name, (x, y) in plot.lines.items():
        (line,) = axes.plot(x, y, markersize=4 if len(x) < 40 else 0, label=_literal(name))
        if name in plot.spreads:
            spread = plot.spreads[name]
            axes.fill_between(x, y - spread, y + spread, color=line.get_color(), alpha=0.2, lw=0)
    for (name, (x, y)), dashes in zip(plot.guides.items(), cycle(["-", "--", ":"])):
        style = {"color": ink, "alpha": 0.6, "linewidth": 1, "marker": "", "zorder": 1}
        axes.plot(x, y, linestyle=dashes, label=_literal(name), **style)
    for name, point in plot.marks.items():
        axes.plot(*point, marker="o", markersize=10, markerfacecolor="none", color=ink)
        axes.vlines(point[0], 0, point[1], color=ink, linewidth=0.8)
        axes.annotate(
            _literal(name),
            (point[0], 0),
            (-4, 5),
            textcoords="offset points",
            ha="right",
            color=ink,
        )
    if plot.top is not None:
        axes.margins(x=0)
        axes.set_ylim(0, plot.top)
        axes.set_xlim(left=0)
    axes.set_xlabel(_literal(plot.x_label), color=ink)
    axes.set_ylabel(_literal(plot.y_label), color=ink)
    axes.spines[:].set_color(ink)
    axes.tick_params(colors=ink, grid_color=hex_of(LIGHT.rule))
    axes.xaxis.set_major_locator(MaxNLocator("auto", integer=True, steps=[1, 2, 5, 10]))
    if len(plot.lines) > 1:  # Outside the axes, where no line can cross it.
        named = len(plot.lines) + len(plot.guides)
        figure.legend(
            loc="outside lower center",
            ncols=named if named <= 4 and not plot.guides else 2,
            frameon=False,
            labelcolor=ink,
            columnspacing=1.2,
        )
    return figure


def _literal(text: str) -> str:
    """Matplotlib reads $…$ as a formula, and hides a label that starts with an underscore."""
    return "\u200b" * text.startswith("_") + legible(text).replace("$", r"\$")


def _themed(svg: str) -> str:
    """An SVG image sees none of its page's styles, so it carries its own dark colours."""
    pairs = {
        "ink": (hex_of(LIGHT.ink), hex_of(DARK.ink)),
        "rule": (hex_of(LIGHT.rule), hex_of(DARK.rule)),
    }
    for k, colours in enumerate(zip(LIGHT.series, DARK.series, strict=True)):
        pairs[f"series-{k}"] = hex_of(colours[0]), hex_of(colours[1])
    for name, (light, _) in pairs.items():
        svg = svg.replace(f": {light}", f": var(--{name}, {light})")
    dark = "; ".join(f"--{name}: {colour}" for name, (_, colour) in pairs.items())
    style = f"<style>@media (prefers-color-scheme: dark) {{ svg {{ {dark} }} }}</style>"
    return svg.replace("<defs>", f"<defs>{style}", 1)
