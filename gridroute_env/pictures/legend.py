"""The legend, as data that the player reads too, and drawn."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from designer.toolkit import Array
from gridroute_env.pictures import marks
from gridroute_env.pictures.canvas import Canvas, Colour
from gridroute_env.pictures.layers import Scales
from gridroute_env.pictures.marks import AGENTS, CRASH, FLOW, INK, LANE, LANE_BACK, MUTED, STOPS
from gridroute_env.pictures.raster import text_width
from gridroute_env.pictures.scene import Scene
from gridroute_env.pictures.view import is_personal, steering_for

ORDER = ("agents", "routes", "desired routes", "traffic", "collisions", "waiting", "prices")
ROW = 1.65  # in text heights
_RAMP = 4.5


class Entry(NamedTuple):
    """Shown while `layer` is on. A "ramp" has a number at each of its `ends`."""

    layer: str
    symbol: str
    words: str
    colours: Sequence[Colour] = ()
    ends: tuple[str, str] = ("", "")


def entries(
    layer: str, scenes: Sequence[Scene], scales: Scales, agent: int | None, live: bool = False
) -> list[Entry]:
    """What `layer` draws in these scenes, or will in `live` ones, when `agent` is selected."""
    moved, found = live or any(scene.steps for scene in scenes), list[Entry]()

    def add(shown: object, symbol: str, words: str, *colours: Colour) -> None:
        found.extend([Entry(layer, symbol, words, colours)] if shown else [])

    if layer == "prices":
        return _price_entries(scenes, scales, agent)
    if layer == "waiting" and scales.waiting:
        ends = (
            "0",
            f"{100 * scales.waiting:.3g}%" if scales.waiting < 0.1 else f"{scales.waiting:.0%}",
        )
        return [Entry(layer, "ramp", "time that an agent waits here", marks.RAMPS[layer], ends)]
    if layer == "agents":
        swarm, named = (any(s.is_swarm == kind for s in scenes) for kind in (True, False))
        held = any(s.held is not None and s.held.any() for s in scenes)
        add(named, "agent", "agent")
        add(named or agent is not None, "goal", "goal")
        add(swarm, "dot", "moving" if moved else "agent", marks.MOVING)
        add(swarm and moved, "dot", "waiting", marks.WAITING)
        add(swarm and held, "dot", "delayed", marks.DELAYED)
        add(named and held, "delayed", "delayed")
        add(
            named and any(s.blocked is not None and s.blocked.any() for s in scenes),
            "blocked",
            "move blocked",
        )
        groups = min(max(len(scene.stops) for scene in scenes), len(STOPS))
        add(groups, "squares", "stops", *(marks.tint(colour, 0.35) for colour in STOPS[:groups]))
        add(agent is not None and scenes[0].choices, "dots", "best alternative", INK)
    elif layer == "routes":
        add(moved, "line", "last steps" if scenes[0].has_trails else "route", AGENTS[0])
    elif layer == "desired routes":
        add(any(any(scene.desired) for scene in scenes), "dots", "desired route", AGENTS[0])
    elif layer == "traffic":
        unit = "a step" if scenes[0].is_fleet else "agents"
        add(scales.traffic, "band", f"traffic, up to {scales.traffic:.2g} {unit}", FLOW)
    elif layer == "collisions":
        add(
            moved and any(not s.is_fleet or len(s.collisions) for s in scenes), "burst", "collision"
        )
        add(any((s.missteps[:, 2] == 0).any() for s in scenes), "jump", "jump")
        add(any((s.missteps[:, 2] == 1).any() for s in scenes), "wall", "step into a wall")
    return found


def _price_entries(scenes: Sequence[Scene], scales: Scales, agent: int | None) -> list[Entry]:
    found, steerings = [], [steering_for(scene, agent) for scene in scenes]
    whose = f" for agent {agent}" if is_personal(scenes[-1], agent) else ""
    if not whose and any(np.ndim(scene.prices) == 2 for scene in scenes):
        whose = " for some agent"
    if laned := [one for one in steerings if len(one.lanes)]:
        inks = (LANE, LANE_BACK) if any(one.levels is not None for one in laned) else (LANE,)
        found.append(Entry("prices", "arrows", "cheaper this way", inks))
    low, high = scales.tolls
    for words, end in (("toll", high), ("discount", low)):
        if end:
            colours = marks.toll_colours(np.linspace(1e-9, 1, 4) * end / max(-low, high)).tolist()
            ends = "0", f"{end:+.2g}".replace("-", "−")
            found.append(Entry("prices", "ramp", words + whose, list(map(tuple, colours)), ends))
    if scales.levels[0] < scales.levels[1]:
        digits = 2 if scales.levels[1] - scales.levels[0] > 0.2 * abs(scales.levels[1]) else 4
        cheap, dear = (f"{float(f'{end:.{digits}g}'):g}".replace("-", "−") for end in scales.levels)
        words = "price" if all(scene.even_base for scene in scenes) else "price change"
        found.append(Entry("prices", "ramp", words + whose, marks.RAMPS["toll"], (cheap, dear)))
    if any(scene.closed is not None and scene.closed.any() for scene in scenes):
        found.append(Entry("prices", "bar", "forbidden", (CRASH,)))
    return found


def laid_out(listed: Sequence[Entry], width: float, text: float) -> list[tuple[float, int, Entry]]:
    """The x and the row of each entry."""
    placed, x, row = list[tuple[float, int, Entry]](), 0.0, 0
    for entry in listed:
        wide = _lead(entry, text) + text_width(entry.words, text)
        if x + wide > width and placed:
            x, row = 0, row + 1
        placed.append((x, row, entry))
        x += wide + 1.3 * text
    return placed


def _lead(entry: Entry, text: float) -> float:
    if entry.symbol == "ramp":
        return (_RAMP + 1.3) * text + sum(text_width(end, text) for end in entry.ends)
    return text * (
        0.45 + 1.1 * len(entry.colours) if entry.symbol in ("arrows", "squares") else 1.5
    )


def draw_entry(canvas: Canvas, at: Array, entry: Entry, text: float) -> None:
    """`at` is the middle of its left edge."""
    symbol, colours, size = entry.symbol, entry.colours, text / 2
    centre, half = at + (size, 0), np.array([[size, 0]])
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
        (marks.agent_mark if symbol == "agent" else marks.goal_mark)(canvas, centre, 0, size)
    elif symbol == "burst":
        marks.crash_mark(canvas, centre, 1.2 * size)
    elif symbol in marks.SIGNS:
        marks.sign_mark(canvas, centre, symbol, size)
    elif symbol == "dot":
        marks.dot_mark(canvas, centre, colours[0], 0.8 * size)
    elif symbol == "dots":
        marks.dot_mark(canvas, centre + half * [[-0.8], [0], [0.8]], colours[0], size / 4)
    elif symbol == "bar":
        canvas.polygons(marks.boxes(centre - half / 5, centre + half / 5, text), colours[0])
    else:
        width = {"band": size, "squares": text}.get(symbol, 2)
        for k, colour in enumerate(colours):
            middle, way = centre + (1.1 * text * k, 0), half * (-1) ** k
            short = 0.5 if symbol == "arrows" else 1
            canvas.polygons(marks.boxes(middle - way, middle + short * way, width), colour)
            if symbol == "arrows":
                canvas.polygons(marks.arrowheads(middle + way, way / size, 1.2 * size), colour)
