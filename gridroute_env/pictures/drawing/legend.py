"""The legend, as data that the player reads too, and drawn."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from designer.toolkit import Array
from gridroute_env.pictures.drawing import marks
from gridroute_env.pictures.drawing.layers import Scales
from gridroute_env.pictures.drawing.marks import INK, MUTED
from gridroute_env.pictures.drawing.style import LEGEND
from gridroute_env.pictures.drawing.view import is_personal, steering_for
from gridroute_env.pictures.scenes.breakdown import LinkCosts, signed
from gridroute_env.pictures.scenes.scene import (
    DELAYED,
    HELD_UP,
    IDLE,
    MOVING,
    PUSHED,
    STATES,
    WORKING,
    Scene,
)
from gridroute_env.pictures.surfaces.canvas import Canvas, Colour
from gridroute_env.pictures.surfaces.raster import text_width
from gridroute_env.pictures.surfaces.themes import LIGHT, Theme

ORDER = ("agents", "routes", "desired routes", "traffic", "collisions", "waiting", "prices")
ROW = 1.65  # in text heights
_RAMP = 4.5


class Entry(NamedTuple):
    """Shown while `layer` is on. A "ramp" has a number at each of its `ends`.

    For the marks of stops, `kind` is their place among the scene's.
    """

    layer: str
    symbol: str
    words: str
    colours: Sequence[Colour] = ()
    ends: tuple[str, str] = ("", "")
    kind: int = 0


def entries(
    layer: str,
    scenes: Sequence[Scene],
    scales: Scales,
    agent: int | None,
    live: bool = False,
    theme: Theme = LIGHT,
) -> list[Entry]:
    """What `layer` draws in these scenes, or will in `live` ones, when `agent` is selected."""
    moved = live or any(scene.steps for scene in scenes)
    found = list[Entry]()
    first = scenes[0].colour(0)
    by_chance = ", in one draw" * any(scene.is_one_draw for scene in scenes)

    def add(shown: object, symbol: str, words: str, *colours: Colour) -> None:
        if shown:
            found.append(Entry(layer, symbol, words, colours))

    if layer == "prices":
        return _price_entries(scenes, scales, agent, theme)
    if layer == "waiting" and scales.waiting:
        most = f"{100 * scales.waiting:.2g}%" if scales.waiting < 0.1 else f"{scales.waiting:.0%}"
        who = "a robot" if scenes[0].is_fleet else "an agent"
        turning = any(scene.headings is not None for scene in scenes)
        words = f"time that {who} waits {'or turns ' * turning}here"
        return [Entry(layer, "ramp", words, theme.ramps[layer], ("0", most))]
    if layer == "agents":
        named = [scene for scene in scenes if len(scene.goals) and not scene.is_swarm]
        fleets = [scene for scene in scenes if len(scene.goals) and scene.is_fleet]
        add(named, "agent", "robot" if fleets else "agent", first)
        add(named or agent is not None, "goal", "goal", first)
        found += _state_entries(fleets, moved, theme)
        add(fleets and moved, "ring", "reaches a goal", theme.flash)
        add(any(scene.backlog is not None for scene in scenes), "task", "waiting task")
        robots = [scene.incidents[:, 4] for scene in scenes if scene.incidents is not None]
        add(robots, "shut", "closed")
        add(any(own.max() >= 0 for own in robots), "broken", "broken down")
        add(any(_ever(scene.held) for scene in named), "delayed", "delayed")
        add(any(_ever(scene.blocked) for scene in named), "blocked", "move blocked")
        richest = max(scenes, key=lambda scene: len(scene.stops))
        for k, kind in enumerate(richest.stop_kinds):
            found.append(Entry(layer, "corner" if kind.dense else "frame", kind.name, kind=k))
        add(any(scene.shown_hotspots for scene in scenes), "hotspot", "hotspot", theme.hotspot)
        if agent is not None:
            add(fleets and moved, "line", "the way that it takes", theme.muted)
            add(scenes[0].choices, "dots", "best alternative", theme.ink)
            add(any(scene.announced for scene in scenes), "dots", "announced route", theme.ink)
    elif layer == "routes":
        add(any(scene.flows is not None for scene in scenes), "wedge", "flow, as width", first)
        walks = [scene for scene in scenes if scene.flows is None]
        words = "last steps" if scenes[0].has_trails else f"route{by_chance}"
        add(moved and walks, "line", words, first)
    elif layer == "desired routes":
        add(any(any(scene.desired) for scene in scenes), "dots", "desired route", first)
    elif layer == "traffic":
        unit = "a step" if scenes[0].is_fleet else "agents"
        add(scales.traffic, "band", f"traffic, up to {scales.traffic:.2g} {unit}", theme.flow)
    elif layer == "collisions":
        may_collide = any(not scene.is_fleet or len(scene.collisions) for scene in scenes)
        add(moved and may_collide, "burst", f"collision{by_chance}")
        add(any((s.missteps[:, 2] == 0).any() for s in scenes), "jump", "jump")
        add(any((s.missteps[:, 2] == 1).any() for s in scenes), "wall", "step into a wall")
    return found


def _ever(happened: Array | None) -> bool:
    return happened is not None and bool(happened.any())


def _state_entries(fleets: Sequence[Scene], moved: bool, theme: Theme) -> list[Entry]:
    """In a crowd the state is a robot's colour. Among a few, it is a ring round the robot."""
    swarms = [scene for scene in fleets if scene.is_swarm]
    symbol = "drop" if any(scene.headings is not None for scene in swarms) else "dot"
    shown = {
        MOVING: swarms,
        HELD_UP: fleets and moved,
        PUSHED: any(scene.diverted is not None for scene in fleets),
        DELAYED: any(_ever(scene.held) for scene in swarms),
        WORKING: any(scene.working is not None for scene in fleets),
        IDLE: any(_ever(scene.idle) for scene in fleets),
    }
    names = STATES if moved else ("robot", *STATES[1:])
    return [
        Entry("agents", symbol if swarms else "ring", names[state], (theme.states[state],))
        for state, occurs in shown.items()
        if occurs
    ]


def _price_entries(
    scenes: Sequence[Scene], scales: Scales, agent: int | None, theme: Theme
) -> list[Entry]:
    if parts := [scene.link_costs for scene in scenes if scene.link_costs]:
        return breakdown_entries(scenes[0], parts, theme)
    found = []
    whose = f" for agent {agent}" if is_personal(scenes[-1], agent) else ""
    if not whose and any(np.ndim(scene.prices) == 2 for scene in scenes):
        whose = " for some agent"
    steerings = [steering_for(scene, agent) for scene in scenes]
    if laned := [one for one in steerings if len(one.lanes) or one.is_live]:
        inks = theme.lanes if any(one.levels is not None for one in laned) else theme.lanes[:1]
        found.append(Entry("prices", "arrows", "cheaper this way", inks))
    found += _toll_entries(*scales.tolls, f"toll{whose}", f"discount{whose}", theme)
    fixed = "price" if all(scene.even_base for scene in scenes) else "price change"
    for words, (low, high) in ((fixed + whose, scales.levels), ("live price", scales.live)):
        if low < high:
            digits = 2 if high - low > 0.2 * abs(high) else 4
            cheap, dear = (f"{float(f'{e:.{digits}g}'):g}".replace("-", "−") for e in (low, high))
            found.append(Entry("prices", "ramp", words, theme.ramps["toll"], (cheap, dear)))
    if any(_ever(scene.closed) for scene in scenes):
        found.append(Entry("prices", "bar", "forbidden", (theme.crash,)))
    return found


def breakdown_entries(scene: Scene, parts: Sequence[LinkCosts], theme: Theme) -> list[Entry]:
    """The one scale of a breakdown's panels, and their routes."""
    changes = parts[0].largest * np.array([part.shares for part in parts])
    found = _toll_entries(changes.min(), changes.max(), "dearer by", "cheaper by", theme)
    chosen, *causes = max((part.agents for part in parts), key=len)
    bold, light, way = "line", "dots", "one draw of the route" if scene.is_one_draw else "route"
    if scene.is_one_draw and scene.flows is not None:
        bold, light, way = "wedge", "wedge", "flow"
    found.append(Entry("prices", bold, f"{way} of agent {chosen}", (scene.colour(chosen),)))
    return found + [Entry("prices", light, f"of agent {k}", (scene.colour(k),)) for k in causes]


def _toll_entries(low: float, high: float, rise: str, fall: str, theme: Theme) -> list[Entry]:
    """The ramps for changes from `low` to `high`, under the words for a `rise` and a `fall`."""
    found = []
    for words, end in ((rise, max(high, 0)), (fall, min(low, 0))):
        if end:
            shares = np.linspace(1e-9, 1, 4) * end / max(-low, high)
            colours = list(map(tuple, marks.toll_colours(shares, theme).tolist()))
            found.append(Entry("prices", "ramp", words, colours, ("0", signed(end, 2))))
    return found


def laid_out(listed: Sequence[Entry], width: float, text: float) -> list[tuple[float, int, Entry]]:
    """The x and the row of each entry."""
    placed = list[tuple[float, int, Entry]]()
    x = 0.0
    row = 0
    for entry in listed:
        wide = _lead(entry, text) + text_width(entry.words, text)
        if x + wide > width and placed:
            x = 0
            row = row + 1
        placed.append((x, row, entry))
        x += wide + 1.3 * text
    return placed


def _lead(entry: Entry, text: float) -> float:
    if entry.symbol == "ramp":
        return (_RAMP + 1.3) * text + sum(text_width(end, text) for end in entry.ends)
    return text * (0.45 + 1.1 * len(entry.colours) if entry.symbol == "arrows" else 1.5)


def draw_entry(canvas: Canvas, at: Array, entry: Entry, text: float) -> None:
    """`at` is the middle of its left edge."""
    symbol = entry.symbol
    colours = entry.colours
    size = text / 2
    centre = at + (size, 0)
    half = np.array([[size, 0]])
    if symbol == "ramp":
        canvas.text(at, entry.words, text, MUTED)
        x = at[0] + text_width(entry.words, text) + 0.6 * text
        canvas.text((x, at[1]), entry.ends[0], text, INK)
        x += text_width(entry.ends[0], text) + 0.35 * text
        for k, share in enumerate(np.linspace(0, len(colours) - 1, 18)):
            parts = (round(np.interp(share, range(len(colours)), c)) for c in np.transpose(colours))
            box = x + k * _RAMP * text / 18, at[1] - 0.8 * size, _RAMP * text / 18, 1.6 * size
            canvas.rectangle(box, tuple(parts))
        canvas.text((x + (_RAMP + 0.35) * text, at[1]), entry.ends[1], text, INK)
        return
    canvas.text(at + (_lead(entry, text), 0), entry.words, text, MUTED)
    if symbol in ("agent", "goal"):
        (marks.agent_mark if symbol == "agent" else marks.goal_mark)(
            canvas, centre, 0, colours[0], size
        )
    elif symbol == "burst":
        marks.crash_mark(canvas, centre, LEGEND.burst * size)
    elif symbol == "task":
        marks.task_mark(canvas, centre, LEGEND.task * size)
    elif symbol == "shut":
        marks.shut_mark(canvas, centre, size)
    elif symbol in marks.SIGNS:
        marks.sign_mark(canvas, centre, symbol, size)
    elif symbol == "dot":
        marks.dot_mark(canvas, centre, colours[0], LEGEND.dot * size)
    elif symbol == "drop":
        marks.drop_mark(canvas, centre, colours[0], LEGEND.dot * size, 0)
    elif symbol == "ring":
        marks.ring_mark(canvas, centre, colours[0], size, size / LEGEND.ring_part)
    elif symbol == "hotspot":
        marks.dot_mark(canvas, centre + 0.9 * size * marks.DOT, colours[0], size / 6)
    elif symbol in ("frame", "corner"):
        canvas.rectangle(
            (*(centre - size), text, text), LIGHT.rule if symbol == "corner" else LIGHT.floor
        )
        marks.stop_mark(canvas, centre[None], entry.kind, symbol == "corner", text, LEGEND.fold)
    elif symbol == "dots":
        points = centre + half * [[-0.8], [0], [0.8]]
        marks.dot_mark(canvas, points, colours[0], size / LEGEND.dots_part)
    elif symbol == "wedge":
        canvas.polygons(centre + size * marks.WEDGE[None], colours[0])
    elif symbol == "bar":
        canvas.polygons(marks.boxes(centre - half / 5, centre + half / 5, text), colours[0])
    else:
        width = size if symbol == "band" else LEGEND.line
        for k, colour in enumerate(colours):
            middle = centre + (1.1 * text * k, 0)
            way = half * (-1) ** k
            short = 0.5 if symbol == "arrows" else 1
            canvas.polygons(marks.boxes(middle - way, middle + short * way, width), colour)
            if symbol == "arrows":
                head = marks.arrowheads(middle + way, way / size, LEGEND.head * size)
                canvas.polygons(head, colour)
