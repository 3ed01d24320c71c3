"""Colours, and the marks of agents, goals and collisions."""

from typing import Any

import numpy as np

from designer.toolkit import Array
from gridroute_env.pictures.canvas import Canvas, Colour

WHITE, INK, MUTED = (255, 255, 255), (28, 32, 40), (104, 110, 122)
FLOOR, RULE, WALL, FLOW = (250, 250, 248), (226, 227, 228), (88, 94, 106), (176, 190, 212)
CRASH = (214, 24, 40)
# Okabe and Ito's colours stay apart under the common kinds of colour blindness, as do green
# and purple for prices. Six colours and five shapes give thirty different agents.
AGENTS = (
    (0, 114, 178),
    (230, 159, 0),
    (0, 158, 115),
    (204, 121, 167),
    (86, 180, 233),
    (213, 94, 0),
)
_CHEAPER, _DEARER = (90, 174, 97), (118, 42, 131)


def _regular(corners: int, turn: float, radius: Any) -> Array:
    angles = 2 * np.pi * (np.arange(corners) + turn) / corners
    return np.column_stack([np.sin(angles) * radius, -np.cos(angles) * radius])


_SHAPES = (
    _regular(40, 0, 1.0),
    _regular(4, 0.5, 1.25),
    _regular(4, 0, 1.25),
    _regular(6, 0.5, 1.1),
    _regular(5, 0, 1.15),
)
_BURST = _regular(16, 0, np.tile([1.0, 0.58], 8))
DOT = _regular(12, 0, 1.0)


def colour_of(agent: int) -> Colour:
    """The agent's colour."""
    return AGENTS[agent % len(AGENTS)]


def tint(colour: Colour, strength: float) -> Colour:
    """`colour`, faded towards white."""
    return tuple(round(255 + (part - 255) * strength) for part in colour)


def price_colours(share: Array) -> Array:
    """(k, 3) for changes from −1, the largest cut, to 1, the largest rise."""
    ends = np.where(share[:, None] < 0, _CHEAPER, _DEARER)
    strength = 0.9 * np.minimum(np.abs(share), 1)[:, None] ** 0.8
    return np.round(FLOOR + (ends - FLOOR) * strength).astype(int)


def agent_mark(canvas: Canvas, at: Any, agent: int, radius: float, strength: float = 1.0) -> None:
    """A filled shape, with the agent's number if there is room."""
    shape, label = _SHAPES[agent % len(_SHAPES)], str(agent)
    size = radius * (1.25, 1.05, 0.8, 0.6, 0.5)[len(label) - 1]

    def draw(on: Canvas, centre: Array) -> None:
        on.polygons(centre + shape[None] * (radius + max(radius / 10, 0.6)), WHITE)
        on.polygons(centre + shape[None] * radius, tint(colour_of(agent), strength))
        if size >= 7:
            light = agent % len(AGENTS) in (1, 3, 4) or strength < 1
            on.text(centre, label, size, INK if light else WHITE, "center", bold=True)

    kind = label if size >= 7 else agent % (len(AGENTS) * len(_SHAPES))
    canvas.stamp(("agent", kind, radius, strength), 1.4 * radius + 1, draw, at)


def goal_mark(canvas: Canvas, at: Any, agent: int, radius: float) -> None:
    """The agent's shape in outline."""
    shape, rim = _SHAPES[agent % len(_SHAPES)], max(radius / 9, 1.1)

    def draw(on: Canvas, centre: Array) -> None:
        on.polygons(centre + shape[None] * radius, colour_of(agent))
        on.polygons(centre + shape[None] * max(radius - rim, 0), WHITE)
        if radius >= 10:
            on.text(centre, str(agent), radius * (0.8 if agent < 100 else 0.6), MUTED, "center")

    kind = agent if radius >= 10 else agent % (len(AGENTS) * len(_SHAPES))
    canvas.stamp(("goal", kind, radius), 1.3 * radius, draw, at)


def crash_mark(canvas: Canvas, at: Any, radius: float, times: int = 1) -> None:
    """A burst, with the number of collisions if there are several and there is room."""
    label = str(times) if times > 1 and radius >= 9 else ""

    def draw(on: Canvas, centre: Array) -> None:
        on.polygons(centre + _BURST[None] * (radius * 1.15 + 0.8), WHITE)
        on.polygons(centre + _BURST[None] * radius, CRASH)
        if label:
            on.text(centre, label, radius * 0.8, WHITE, "center", bold=True)

    canvas.stamp(("crash", label, radius), 1.2 * radius + 1, draw, at)
