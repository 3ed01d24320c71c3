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


def draw_curve(canvas: Canvas, box: Box, updates: Updates, index: int, text: float) -> None:
    """The curve inside `box`, with its title above it. It is faint beyond the update `index`."""
    history, now = np.array(updates.history), updates.shown[index]
    values = np.r_[history, [one.value for one in updates.shown if np.isfinite(one.value)]]
    levels, last = _levels(values), max(len(history) - 1, 1)
    labels = _labels(levels)
    left = box[0] + max(text_width(label, text) for label in labels) + 0.6 * text
    right, top, bottom = box[0] + box[2] - text, box[1] + 0.6 * text, box[1] + box[3] - 3 * text

    def place(update: Array | float, value: Array | float) -> Array:
        x = np.interp(update, (0, last), (left, right))
        y = np.interp(value, levels[[0, -1]], (bottom, top))
        return np.stack(np.broadcast_arrays(x, y), axis=-1)

    canvas.text((box[0], box[1] - 1.1 * text), TITLE, 1.3 * text, INK, bold=True)
    for level, label in zip(levels, labels, strict=True):
        rule = place(np.array([0, last]), level)
        canvas.lines([rule], MUTED if level == levels[0] else RULE, 1)
        canvas.text(rule[0] - (0.6 * text, 0), label, text, MUTED, "right")
    for update in _ticks(0, last, integer=True):
        if update <= last:
            x = place(update, 0)[0]
            canvas.text((x, bottom + 1.1 * text), f"{update:,.0f}", text, MUTED, "center")
    canvas.text(((left + right) / 2, bottom + 2.4 * text), "update", text, MUTED, "center")

    points = place(np.arange(len(history)), history)
    canvas.lines([points], tint(INK, 0.15), 1.5)
    canvas.lines([points[: now.number + 1]], INK, 2.5)
    if len(points) <= _MOST_DOTS:
        marks.dot_mark(canvas, points[: now.number + 1], INK, 0.25 * text)
    if np.isfinite(now.value):
        marks.ring_mark(canvas, place(now.number, now.value), INK, 0.6 * text, 0.15 * text)


def _levels(values: Array) -> Array:
    """Round values that span `values`, and 0 too if that is near."""
    low, high = values.min(), values.max()
    low = 0 if 0 < low < high / 2 else low
    return _ticks(low, high if high - low > 1e-9 * abs(high) else low + max(abs(low) / 10, 1))


def _labels(levels: Array) -> list[str]:
    decimals = max(-int(np.floor(np.log10(levels[1] - levels[0]) + 1e-9)), 0)
    return [f"{level:z,.{decimals}f}".replace("-", "−") for level in levels]


def _ticks(low: float, high: float, integer: bool = False) -> Array:
    from matplotlib.ticker import MaxNLocator  # Matplotlib loads only where it is needed.

    return np.array(MaxNLocator(6, steps=[1, 2, 5, 10], integer=integer).tick_values(low, high))
