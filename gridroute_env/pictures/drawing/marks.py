"""Colours, and the marks of agents, goals and collisions."""

from typing import Any

import numpy as np

from designer.toolkit import Array
from gridroute_env.pictures.drawing import style
from gridroute_env.pictures.drawing.style import (
    AGENT,
    GOAL,
    GOAL_LABEL,
    LABEL,
    STOP,
    TASK,
    TOLL,
    sized,
)
from gridroute_env.pictures.surfaces.canvas import Canvas, Colour
from gridroute_env.pictures.surfaces.themes import LIGHT, Theme

WHITE = LIGHT.paper
INK = LIGHT.ink
MUTED = LIGHT.muted
RULE = LIGHT.rule
CRASH = LIGHT.crash
ANGLES = 16  # A mark is drawn at this many angles in a quarter turn.


def _regular(corners: int, turn: float, radius: Any) -> Array:
    angles = 2 * np.pi * (np.arange(corners) + turn) / corners
    return np.column_stack([np.sin(angles) * radius, -np.cos(angles) * radius])


SHAPES = (
    _regular(40, 0, 1.0),
    _regular(4, 0.5, 1.25),
    _regular(4, 0, 1.25),
    _regular(6, 0.5, 1.1),
    _regular(5, 0, 1.15),
)
BURST = _regular(16, 0, np.tile([1.0, 0.58], 8))
DOT = _regular(12, 0, 1.0)
# These two point east. A robot of a crowd is a drop, and one with a number has a nose.
DROP = np.vstack([(1.42, 0), np.roll(SHAPES[0], -10, axis=0)[6:35:2] * 0.92 - (0.16, 0)])
NOSE = np.array([(2.0, 0), (0.5, 0.9), (0.5, -0.9)])
BOX = np.array([(-1, -1), (1, -1), (1, 1), (-1, 1)])
WEDGE = np.array([(-1, -0.08), (1, -0.6), (1, 0.6), (-1, 0.08)])
# An arrow on the right of a link: so far along it, and so far aside, in cells.
LINK = np.array([(0.27, 0.03), (0.69, 0.03), (0.84, 0.16), (0.69, 0.29), (0.27, 0.29)])


def _bar(x: float, y: float, to_x: float, to_y: float) -> list[list[float]]:
    half = np.array([y - to_y, to_x - x]) * 0.14 / np.hypot(to_x - x, to_y - y)
    corners = np.array([(x, y) - half, (to_x, to_y) - half, (to_x, to_y) + half, (x, y) + half])
    return corners.round(3).tolist()


SIGNS: dict[str, tuple[Colour, list[Any]]] = {
    "delayed": (MUTED, [_bar(-0.26, -0.5, -0.26, 0.5), _bar(0.26, -0.5, 0.26, 0.5)]),
    "blocked": (INK, [_bar(-0.62, 0, 0.62, 0)]),
    "jump": (CRASH, [_bar(0, -0.66, 0, 0.2), _bar(0, 0.38, 0, 0.66)]),
    "wall": (CRASH, [_bar(-0.45, -0.45, 0.45, 0.45), _bar(-0.45, 0.45, 0.45, -0.45)]),
    "broken": (INK, [_bar(0, -0.66, 0, 0.2), _bar(0, 0.38, 0, 0.66)]),
}
# A cell that is shut has a warning tape's stripes: these, on `BOX`.
TAPE: tuple[Colour, Colour] = (255, 204, 0), (40, 40, 40)
STRIPES = [[(-1, -1), (0, -1), (-1, 0)], [(1, -1), (1, 0), (0, 1), (-1, 1)]]


def tint(colour: Colour, strength: float) -> Colour:
    """`colour`, faded towards white."""
    return tuple(round(255 + (part - 255) * strength) for part in colour)


def ramp(name: str, share: Array, theme: Theme = LIGHT) -> Array:
    """(k, 3) colours for shares from 0 to 1."""
    stops = np.array(theme.ramps[name])
    along = np.linspace(0, 1, len(stops))
    return np.stack([np.interp(share, along, part) for part in stops.T], -1).round().astype(int)


def toll_colours(share: Array, theme: Theme = LIGHT) -> Array:
    """(k, 3) for changes from −1, the largest cut, to 1, the largest rise. The least shows too."""
    depth = TOLL.least_depth + (1 - TOLL.least_depth) * np.abs(share)
    return np.where(share[:, None] < 0, ramp("discount", depth, theme), ramp("toll", depth, theme))


def angles_of(facing: Array) -> Array:
    """Headings in quarter turns, as the nearest of the angles that are drawn."""
    return np.rint(facing * ANGLES).astype(int) % (4 * ANGLES)


def _turned(shape: Array, angle: int) -> Array:
    """Clockwise on the screen, where y points down."""
    cos = np.cos(angle * np.pi / 2 / ANGLES)
    sin = np.sin(angle * np.pi / 2 / ANGLES)
    return shape @ np.array([(cos, sin), (-sin, cos)])


def label_size(agent: int, radius: float) -> float:
    """Of the agent's number; 0 if there is no room for it."""
    size = radius * LABEL.sizes[min(len(str(agent)), len(LABEL.sizes)) - 1]
    return size if size >= LABEL.least else 0


def agent_mark(
    canvas: Canvas, at: Any, agent: int, colour: Colour, radius: float, strength: float = 1.0
) -> None:
    """A filled shape, with the agent's number if there is room."""
    shape = SHAPES[agent % len(SHAPES)]
    label = str(agent)
    size = label_size(agent, radius)
    rim = max(radius / AGENT.rim_part, AGENT.least_rim)

    def draw(on: Canvas, centres: Array) -> None:
        on.polygons(centres + shape * (radius + rim), WHITE)
        on.polygons(centres + shape * radius, tint(colour, strength))
        if size:
            light = np.dot(colour, LABEL.luma) > LABEL.dark_from or strength < 1
            on.text(centres[0, 0], label, size, INK if light else WHITE, "center", bold=True)

    kind = label if size else agent % len(SHAPES)
    canvas.stamp(("agent", kind, colour, radius, strength), AGENT.reach * radius + 1, draw, at)


def dot_mark(canvas: Canvas, at: Any, colour: Colour, radius: float) -> None:
    """A plain disc."""
    shape = SHAPES[0] if radius > 5 else DOT
    canvas.stamp(
        ("dot", colour, radius), radius, lambda on, c: on.polygons(c + shape * radius, colour), at
    )


def drop_mark(canvas: Canvas, at: Any, colour: Colour, radius: float, angle: int) -> None:
    """A robot of a crowd that faces one of the `ANGLES`."""

    def draw(on: Canvas, centres: Array) -> None:
        on.polygons(centres + _turned(DROP, angle) * radius, colour)

    canvas.stamp(("drop", colour, radius, angle), AGENT.drop_reach * radius, draw, at)


def nose_mark(canvas: Canvas, at: Any, colour: Colour, radius: float, angle: int) -> None:
    """What sticks out from under an agent's mark, the way that it faces."""

    def draw(on: Canvas, centres: Array) -> None:
        on.polygons(centres + _turned(NOSE, angle) * radius, colour)

    canvas.stamp(("nose", colour, radius, angle), AGENT.nose_reach * radius, draw, at)


def ring_mark(canvas: Canvas, at: Any, colour: Colour, radius: float, width: float) -> None:
    """A circle, drawn inwards from `radius`."""
    circle = np.vstack([SHAPES[0], SHAPES[0][:1]])
    band = np.vstack([circle * radius, circle[::-1] * max(radius - width, 0)])
    key = "ring", colour, radius, width
    canvas.stamp(key, radius, lambda on, centres: on.polygons(centres + band, colour), at)


def stop_mark(
    canvas: Canvas, at: Array, kind: int, dense: bool, side: float, fold: float = STOP.fold
) -> None:
    """In cells of this `side` at (k, 2): a frame, or a folded corner. The price shows through."""
    half = STOP.half * side
    if dense:
        inner = min(fold * side, STOP.most_fold) - half
        corner = np.array([(-half, -half), (inner, -half), (-half, inner)])
        shapes = [_turned(corner, kind * ANGLES)]  # A cell may be a stop of several kinds.
    else:
        inner = half - sized(side, *STOP.frame)
        edge = np.array([(-half, -half), (half, -half), (inner, -inner), (-inner, -inner)])
        shapes = [_turned(edge, turn * ANGLES) for turn in range(4)]
    colour = tint(LIGHT.stops[kind], STOP.folded_tint if dense else 1)
    for shape in shapes:
        canvas.polygons(at[:, None] + shape, colour)


def goal_mark(canvas: Canvas, at: Any, agent: int, colour: Colour, radius: float) -> None:
    """The agent's shape in outline."""
    shape = SHAPES[agent % len(SHAPES)]
    rim = max(radius / GOAL.rim_part, GOAL.least_rim)

    def draw(on: Canvas, centres: Array) -> None:
        on.polygons(centres + shape * radius, colour)
        on.polygons(centres + shape * max(radius - rim, 0), WHITE)
        if radius >= GOAL_LABEL.shown_from:
            size = radius * (GOAL_LABEL.short if agent < 100 else GOAL_LABEL.long)
            on.text(centres[0, 0], str(agent), size, MUTED, "center")

    kind = agent if radius >= GOAL_LABEL.shown_from else agent % len(SHAPES)
    canvas.stamp(("goal", kind, colour, radius), GOAL.reach * radius, draw, at)


def task_mark(canvas: Canvas, at: Any, half: float, tasks: int = 1) -> None:
    """A box for the tasks that wait in a cell. One alone is 2 · `half` wide."""
    tasks = min(tasks, TASK.most)
    half *= tasks**TASK.growth

    def draw(on: Canvas, centres: Array) -> None:
        on.polygons(centres + BOX * (half + TASK.rim), WHITE)
        on.polygons(centres + BOX * half, LIGHT.task)
        for centre in centres[:, 0] if tasks > 1 and half >= TASK.label_from else ():
            on.text(centre, str(tasks), TASK.label * half, WHITE, "center", bold=True)

    canvas.stamp(("task", half, tasks), half + 1, draw, at)


def shut_mark(canvas: Canvas, at: Any, half: float) -> None:
    """A cell that cannot be entered, 2 · `half` wide."""

    def draw(on: Canvas, centres: Array) -> None:
        on.polygons(centres + BOX * half, TAPE[0])
        for stripe in STRIPES:
            on.polygons(centres + np.array(stripe) * half, TAPE[1])

    canvas.stamp(("shut", half), half + 1, draw, at)


def crash_mark(canvas: Canvas, at: Any, radius: float, times: int = 1) -> None:
    """A burst, with the number of collisions if there are several and there is room."""
    label = str(times) if times > 1 and radius >= style.CRASH.label_from else ""

    def draw(on: Canvas, centres: Array) -> None:
        on.polygons(centres + BURST * (radius * style.CRASH.halo + style.CRASH.rim), WHITE)
        on.polygons(centres + BURST * radius, CRASH)
        for centre in centres[:, 0] if label else ():
            on.text(centre, label, radius * style.CRASH.label, WHITE, "center", bold=True)

    canvas.stamp(("crash", label, radius), style.CRASH.reach * radius + 1, draw, at)


def sign_mark(canvas: Canvas, at: Any, name: str, radius: float) -> None:
    """One of `SIGNS`: white bars on a disc."""
    colour, bars = SIGNS[name]

    def draw(on: Canvas, centres: Array) -> None:
        on.polygons(centres + SHAPES[0] * (radius + 1), WHITE)
        on.polygons(centres + SHAPES[0] * radius, colour)
        for bar in bars:
            on.polygons(centres + np.array(bar) * radius, WHITE)

    canvas.stamp(("sign", name, radius), radius + 1, draw, at)


def boxes(tails: Array, heads: Array, width: Any) -> Array:
    """(k, 4, 2) straight strokes of one width, or of (k,)."""
    along = heads - tails
    length = np.maximum(np.linalg.norm(along, axis=1), 1e-9)
    half = along[:, ::-1] * (-0.5, 0.5) * (width / length)[:, None]
    return np.stack([tails - half, heads - half, heads + half, tails + half], axis=1)


def arrowheads(tips: Array, along: Array, size: Any) -> Array:
    """(k, 3, 2) triangles that point `along` unit vectors."""
    back = along * np.reshape(size, (-1, 1))
    half = back[:, ::-1] * (-style.HEAD.half, style.HEAD.half)
    return np.stack([tips, tips - back + half, tips - back - half], axis=1)
