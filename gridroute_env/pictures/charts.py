"""The look that all of our charts share."""

import io
from itertools import cycle
from typing import Any

from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, MultipleLocator

from gridroute_env.pictures.pictured import Chart
from gridroute_env.pictures.surfaces.lettering import legible
from gridroute_env.pictures.surfaces.themes import AGENTS, DARK, LIGHT, hex_of

COLOURS = [hex_of(colour) for colour in AGENTS]
_TICK_HOURS = (1 / 60, 1 / 30, 1 / 12, 1 / 6, 0.25, 0.5, 1, 2, 3, 6, 12, 24)
_MARKERS = list("osD^vP")


def chart(columns: int, size: tuple[float, float], rows: int = 1) -> tuple[Figure, list[Any]]:
    """A figure with plain axes, row by row. It leaves pyplot's global state alone."""
    figure = Figure(figsize=size, layout="constrained")
    every = list(figure.subplots(rows, columns, sharex="col", squeeze=False).ravel())
    for axes in every:
        axes.spines[["top", "right"]].set_visible(False)
        axes.set_prop_cycle(color=COLOURS, marker=_MARKERS)
        axes.grid(axis="y", color="0.92")
        axes.set_axisbelow(True)
    return figure, every


def chart_svg(plot: Chart) -> bytes:
    """`plot`, for a page. It follows the system's dark mode."""
    data = io.StringIO()
    _figure_of(plot).savefig(data, format="svg", metadata={"Date": None}, transparent=True)
    return _themed(data.getvalue()).encode()


def chart_png(*plots: Chart) -> bytes:
    """The `plots` under their titles and under each other, as a picture. They share their x."""
    figure = _figure_of(*plots)
    for axes, plot in zip(figure.axes, plots, strict=True):
        axes.set_title(literal(plot.title), loc="left", fontweight="bold")
    data = io.BytesIO()
    figure.savefig(data, format="png", dpi=200)
    return data.getvalue()


def _figure_of(*plots: Chart) -> Figure:
    first = plots[0]
    size = (5.4, 4.6 if first.top else 3.2) if len(plots) == 1 else (6.4, 0.6 + 2.1 * len(plots))
    figure, column = chart(1, size, rows=len(plots))
    for axes, plot in zip(column, plots, strict=True):
        _draw(axes, plot)
        axes.label_outer()
    if len(first.lines) > 1:  # Outside the axes, where no line can cross it.
        named = len(first.lines) + len(first.guides)
        columns = named if named <= 4 and not first.top else 2
        ink = hex_of(LIGHT.ink)
        if len(plots) > 1 and first.lines.keys() != plots[1].lines.keys():  # It is the first's own.
            column[0].legend(loc="best", frameon=False, labelcolor=ink)
        else:
            handles, labels = column[0].get_legend_handles_labels()
            figure.legend(
                handles,
                labels,
                loc="outside lower center" if len(plots) == 1 else "outside upper center",
                ncols=columns,
                frameon=False,
                labelcolor=ink,
                columnspacing=1.2,
            )
    return figure


def _draw(axes: Any, plot: Chart) -> None:
    axes.set_prop_cycle(color=[hex_of(colour) for colour in LIGHT.series], marker=_MARKERS)
    ink = hex_of(LIGHT.ink)
    for name, (x, y) in plot.lines.items():
        (line,) = axes.plot(
            x, y, markersize=3 if plot.from_zero else 4 * (len(x) < 40), label=literal(name)
        )
        if name in plot.spreads:
            spread = plot.spreads[name]
            axes.fill_between(x, y - spread, y + spread, color=line.get_color(), alpha=0.2, lw=0)
    for (name, (x, y)), dashes in zip(plot.guides.items(), cycle(["-", "--", ":"])):
        style = {"color": ink, "alpha": 0.6, "linewidth": 1, "marker": "", "zorder": 1}
        axes.plot(x, y, linestyle=dashes, label=literal(name), **style)
    for name, point in plot.marks.items():
        axes.plot(*point, marker="o", markersize=10, markerfacecolor="none", color=ink)
        axes.vlines(point[0], 0, point[1], color=ink, linewidth=0.8)
        axes.annotate(
            literal(name),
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
    if plot.from_zero:
        axes.set_ylim(bottom=0)
    axes.set_xlabel(literal(plot.x_label), color=ink)
    axes.set_ylabel(literal(plot.y_label), color=ink)
    axes.spines[:].set_color(ink)
    axes.tick_params(colors=ink, grid_color=hex_of(LIGHT.rule))
    axes.xaxis.set_major_locator(MaxNLocator("auto", integer=True, steps=[1, 2, 5, 10]))
    if plot.by_clock:
        low, high = axes.get_xlim()
        apart = next(
            (h for h in _TICK_HOURS if high - low <= 7 * h), 24 * (1 + (high - low) // 168)
        )
        axes.xaxis.set_major_locator(MultipleLocator(apart))
        axes.xaxis.set_major_formatter(lambda hours, _: _time_of_day(hours, bool(high - low > 26)))


def _time_of_day(hours: float, with_day: bool) -> str:
    days, minutes = divmod(round(60 * hours), 24 * 60)
    return f"{minutes // 60:02}:{minutes % 60:02}" + f"\nday {days + 1}" * with_day


def literal(text: str) -> str:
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
