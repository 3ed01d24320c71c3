"""Draws ψ by update, as a curve that runs with a design's iterates."""

import numpy as np

from designer.toolkit import Array
from gridroute_env.pictures.drawing import marks
from gridroute_env.pictures.drawing.marks import INK, MUTED, RULE, tint
from gridroute_env.pictures.scenes.updates import Updates
from gridroute_env.pictures.surfaces.canvas import Box, Canvas
from gridroute_env.pictures.surfaces.raster import text_width

TITLE = "ψ at the exact equilibrium"
LEAST_HEIGHT = 12  # in text heights
_MOST_DOTS = 30
Tick = tuple[float, str]  # A value on an axis, and its label.


def draw_curve(canvas: Canvas, box: Box, updates: Updates, index: int, text: float) -> None:
    """The curve inside `box`, with its title above it. It is faint beyond the update `index`."""
    history, now = np.array(updates.history), updates.shown[index]
    levels, ticks = axes_of(updates)
    low, high, last = levels[0][0], levels[-1][0], max(len(history) - 1, 1)
    left = box[0] + max(text_width(label, text) for _, label in levels) + 0.6 * text
    right, top, bottom = box[0] + box[2] - text, box[1] + 0.6 * text, box[1] + box[3] - 3 * text

    def place(update: Array | float, value: Array | float) -> Array:
        x = np.interp(update, (0, last), (left, right))
        y = np.interp(value, (low, high), (bottom, top))
        return np.stack(np.broadcast_arrays(x, y), axis=-1)

    canvas.text((box[0], box[1] - 1.1 * text), TITLE, 1.3 * text, INK, bold=True)
    for level, label in levels:
        rule = place(np.array([0, last]), level)
        canvas.lines([rule], MUTED if level == low else RULE, 1)
        canvas.text(rule[0] - (0.6 * text, 0), label, text, MUTED, "right")
    for update, label in ticks:
        canvas.text((place(update, 0)[0], bottom + 1.1 * text), label, text, MUTED, "center")
    canvas.text(((left + right) / 2, bottom + 2.4 * text), "update", text, MUTED, "center")

    points = place(np.arange(len(history)), history)
    canvas.lines([points], tint(INK, 0.15), 1.5)
    canvas.lines([points[: now.number + 1]], INK, 2.5)
    if len(points) <= _MOST_DOTS:
        marks.dot_mark(canvas, points[: now.number + 1], INK, 0.25 * text)
    if np.isfinite(now.value):
        marks.ring_mark(canvas, place(now.number, now.value), INK, 0.6 * text, 0.15 * text)


def axes_of(updates: Updates) -> tuple[list[Tick], list[Tick]]:
    """Round values that span ψ, and 0 too if that is near; and round numbers of updates."""
    values = [*updates.history, *(one.value for one in updates.shown if np.isfinite(one.value))]
    low, high, last = min(values), max(values), max(len(updates.history) - 1, 1)
    low = 0 if 0 < low < high / 2 else low
    levels = _ticks(low, high if high - low > 1e-9 * abs(high) else low + max(abs(low) / 10, 1))
    decimals = max(-int(np.floor(np.log10(levels[1] - levels[0]) + 1e-9)), 0)
    return (
        [(level, f"{level:z,.{decimals}f}".replace("-", "−")) for level in levels],
        [(update, f"{update:,.0f}") for update in _ticks(0, last, integer=True) if update <= last],
    )


def _ticks(low: float, high: float, integer: bool = False) -> list[float]:
    from matplotlib.ticker import MaxNLocator  # Matplotlib loads only where it is needed.

    locator = MaxNLocator(6, steps=[1, 2, 5, 10], integer=integer)
    return list(map(float, locator.tick_values(low, high)))
