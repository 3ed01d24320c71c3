"""Scenes as the JSON that script/recording.js reads: a byte for each move, deflated."""

from collections.abc import Sequence
from types import SimpleNamespace
from typing import Any

import numpy as np

from designer.toolkit import Array
from gridroute_env.pictures.drawing import curve, legend, marks, style
from gridroute_env.pictures.drawing.layers import LAYERS, Scales
from gridroute_env.pictures.drawing.stills import overview_of
from gridroute_env.pictures.drawing.view import steering_for
from gridroute_env.pictures.player.packing import as_json, packed
from gridroute_env.pictures.player.price_records import (
    announced_record,
    breakdown_records,
    live_records,
    picture_record,
)
from gridroute_env.pictures.scenes import scene as scene_module
from gridroute_env.pictures.scenes.scene import FEW_AGENTS, JUMP, STATES, Scene
from gridroute_env.pictures.surfaces.lettering import legible
from gridroute_env.pictures.surfaces.themes import THEMES, Theme

_MOST_OWN_PRICES = 100_000
# Bytes. Live prices and announced routes share what the moves leave, which keeps a page of a
# million robot-steps under 5 MB.
_ROOM = 4.2e6
_LEAST_LIVE_ROOM = 4e5
_BREAKDOWN_ROOM = 1.5e6
_ACT_SHAPE = (JUMP + 1, len(STATES), 4, 2)  # what it does, how it fares, its turn, its arrival


def recording_of(
    scenes: Sequence[Scene],
    layers: set[str],
    first: int,
    last: int,
    in_full: bool,
    agent: int | None,
) -> dict[str, Any]:
    """The steps from `first` to `last`, with all that is needed to draw them.

    `in_full`, it also has the maps of all runs and the breakdowns of b + C x, if there are any.
    That of `agent` comes first.
    """
    grid = scenes[0].grid
    scales = _scales([still for scene in scenes for still in scene.stills])
    averaged = _scales([scene.on_average() for scene in scenes])
    has_overview = in_full and all(scene.waiting is not None for scene in scenes)
    legends = {name: _legends(scales, averaged, theme) for name, theme in THEMES.items()}
    offered = {entry["layer"] for entry in legends["light"]["player"]}
    offered |= set() if scenes[0].updates else {"collisions"}
    spans = [(min(first, scene.steps), min(last, scene.steps)) for scene in scenes]
    records = [
        {**_about(scene), **_moves(scene, *span), **_ground(mean, averaged)}
        for scene, mean, span in zip(scenes, averaged.scenes, spans, strict=True)
    ]
    live = sum(bool(scene.live_prices or scene.announced) for scene in scenes)
    room = max(_ROOM - len(as_json(records)), _LEAST_LIVE_ROOM) / max(live, 1)
    for record, scene, span in zip(records, scenes, spans, strict=True):
        record["announced"] = announced_record(scene, *span, room / 2)
        left = max(room - len(as_json(record["announced"])), room / 2)
        record["frames"] = live_records(scene, scales, *span, left)
        record["updates"] = _updates(scene, scales)
    return {
        "rows": grid.shape[0],
        "columns": grid.shape[1],
        "free": packed(grid.free),
        "first": first,
        "steps": last - first,
        "layers": [{"name": n, "on": n in layers, "offered": n in offered} for n in LAYERS],
        "themes": {name: theme._asdict() for name, theme in THEMES.items()},
        "legends": legends,
        "style": _style(scenes[0]),
        "scenes": records,
        "curve": _curve(scenes[0]),
        "overview": _overview(scenes) if has_overview else [],
        "breakdowns": breakdown_records(scenes[-1], agent or 0, _BREAKDOWN_ROOM) if in_full else [],
    }


def _overview(scenes: Sequence[Scene]) -> list[dict[str, Any]]:
    return [{**one._asdict(), "title": legible(one.title)} for one in overview_of(scenes)]


def _scales(scenes: Sequence[Scene]) -> Scales:
    return Scales(scenes, [steering_for(scene, None) for scene in scenes])


def _legends(scales: Scales, averaged: Scales, theme: Theme) -> dict[str, Any]:
    """That of the player, what it gains while a robot is followed, and that of the overview."""

    def listed(layers: Sequence[str], of: Scales, agent: int | None = None) -> list[Any]:
        found = (legend.entries(layer, of.scenes, of, agent, theme=theme) for layer in layers)
        return [{**one._asdict(), "words": legible(one.words)} for own in found for one in own]

    usual = listed(legend.ORDER, scales)
    followed = listed(["agents"], scales, 0) if scales.scenes[0].is_fleet else []
    return {
        "player": usual,
        "followed": [entry for entry in followed if entry not in usual],
        "overview": listed(["waiting", "prices"], averaged),
    }


def _style(scene: Scene) -> dict[str, Any]:
    """The outlines and the constants that the script shares with the drawing in Python."""
    named = (vars(scene_module) | vars(style)).items()
    return {
        **{name: value for name, value in named if name.isupper() and type(value) in (int, float)},
        **{name: vars(value) for name, value in named if isinstance(value, SimpleNamespace)},
        "AGENTS": scene.palette,
        "SHAPES": [shape.round(3).tolist() for shape in marks.SHAPES],
        "SIGNS": marks.SIGNS,
        "BURST": marks.BURST.round(3).tolist(),
        "DROP": marks.DROP.tolist(),
        "NOSE": marks.NOSE.tolist(),
        "BOX": marks.BOX.tolist(),
        "TAPE": marks.TAPE,
        "STRIPES": marks.STRIPES,
        "WEDGE": marks.WEDGE.tolist(),
        "LINK": marks.LINK.tolist(),
        "ANGLES": marks.ANGLES,
    }


def _about(scene: Scene) -> dict[str, Any]:
    return {
        "title": legible(scene.title),
        "axes": scene.axes,
        "names": [legible(name) for name in scene.names],
        "summary": scene.summary,
        "desired": list(scene.desired) if any(scene.desired) else [],
        "oneDraw": scene.is_one_draw,
        "fleet": scene.is_fleet,
        "swarm": scene.is_swarm,
        "trails": scene.has_trails,
        "few": len(scene.goals) <= FEW_AGENTS,
        "knowsPushes": scene.diverted is not None,
        "hotspots": _hotspots(scene),
        "clock": scene.clock and scene.clock._asdict(),
    }


def _curve(scene: Scene) -> dict[str, Any] | None:
    if scene.updates is None:
        return None
    levels, ticks = curve.axes_of(scene.updates)
    return {
        "title": curve.TITLE,
        "history": scene.updates.history,
        "levels": levels,
        "ticks": ticks,
    }


def _updates(scene: Scene, scales: Scales) -> list[dict[str, Any]]:
    """For each of a design's updates, what takes the place of the scene's own ground."""
    pairs = zip(scene.updates.shown, scene.stills, strict=True) if scene.updates else ()
    return [
        {
            "number": update.number,
            "value": None if np.isnan(update.value) else update.value,
            "reading": update.reading,
            "summary": still.summary,
            **_ground(still, scales),
        }
        for update, still in pairs
    ]


def _hotspots(scene: Scene) -> dict[str, Any] | None:
    if (hotspots := scene.shown_hotspots) is None:
        return None
    return {
        "centres": packed(hotspots.centres @ np.array([scene.grid.shape[1], 1])),
        "count": hotspots.centres.shape[1],
        "width": float(hotspots.width),
        "every": int(hotspots.every),
    }


def _backlog(scene: Scene, first: int, last: int) -> dict[str, Any] | None:
    """The tasks that wait at some step from `first` to `last`."""
    return None if scene.backlog is None else _spans(scene, scene.backlog, first, last)


def _incidents(scene: Scene, first: int, last: int) -> dict[str, Any] | None:
    """The cells that are shut at some such step, and those of them that hold a robot."""
    if (spans := scene.incidents) is None:
        return None
    kinds = {"shut": spans, "broken": spans[spans[:, 4] >= 0]}
    return {kind: _spans(scene, own, first, last) for kind, own in kinds.items()}


def _spans(scene: Scene, spans: Array, first: int, last: int) -> dict[str, Any]:
    """From when, until when and where, for rows that begin with two steps and a cell."""
    begins, ends, rows, columns = spans[:, :4].T
    shown = (begins <= last) & (ends > first)
    since, until = (np.clip(at[shown] - first, 0, last - first + 1) for at in (begins, ends))
    cells = rows[shown] * scene.grid.shape[1] + columns[shown]
    return {"since": packed(since), "until": packed(until), "cells": packed(cells)}


def _acts(scene: Scene, doings: Array, first: int, last: int) -> dict[str, Any]:
    """All that an agent does in a step is one act: an index into a table of those that occur."""
    parts = (
        doings,
        scene.states(first, last),
        scene.turns(first, last) + 1,
        scene.arriving[first:last],
    )
    codes = np.ravel_multi_index(parts, _ACT_SHAPE).T.ravel()
    occurs = np.bincount(codes, minlength=1) > 0
    table = np.column_stack(np.unravel_index(np.flatnonzero(occurs), _ACT_SHAPE)) - (0, 0, 1, 0)
    return {"acts": packed((np.cumsum(occurs) - 1)[codes]), "actTable": table.tolist()}


def _moves(scene: Scene, first: int, last: int) -> dict[str, Any]:
    """Cells are numbered row by row. Collisions lie on a grid of half steps and half cells."""
    rows, columns = scene.grid.shape
    doings = scene.doings(first, last)
    cell = np.array([columns, 1])
    history = scene.goals[None] if scene.goal_history is None else scene.goal_history
    history = history[first : last + 1] if scene.is_fleet else history
    agent, step = np.nonzero((history[1:] != history[:-1]).any(axis=2).T)
    times = scene.collisions[:, 0]
    events = scene.collisions[(times >= first) & (times <= last)]
    keys = (2 * (events[:, :3] - (first, 0, 0))).astype(np.int64) @ (
        4 * rows * columns,
        2 * columns,
        1,
    )
    order = np.argsort(keys)
    halves, places = np.divmod(keys[order], 4 * rows * columns)
    missteps = scene.missteps[(scene.missteps[:, 0] >= first) & (scene.missteps[:, 0] <= last)]
    return {
        "agents": len(scene.goals),
        "steps": last - first,
        "starts": packed(scene.positions[first] @ cell),
        "origins": packed(np.zeros(0, int) if scene.is_fleet else scene.positions[0] @ cell),
        **_acts(scene, doings, first, last),
        "firstHeadings": None if scene.headings is None else packed(scene.headings[first]),
        "jumps": packed(
            scene.positions[first + 1 : last + 1].swapaxes(0, 1)[doings.T == JUMP] @ cell
        ),
        "goals": packed(history[0] @ cell),
        "newGoals": packed(history[step + 1, agent] @ cell),
        "newGoalGaps": packed(np.diff(agent * (last - first) + step, prepend=0)),
        "arrivals": packed(np.clip(scene.arrivals - first, 0, last - first + 1).astype(int)),
        "reached": packed(scene.reached[first : last + 1]),
        "backlog": _backlog(scene, first, last),
        "incidents": _incidents(scene, first, last),
        "earlierCrashes": scene.count(first - 0.25),
        "crashesByHalfStep": packed(np.bincount(halves, minlength=2 * (last - first) + 1)),
        "crashGaps": packed(np.diff(places, prepend=0) % (4 * rows * columns)),
        "crashPairs": packed(events[order, 3].astype(int)),
        "earlierMissteps": int((scene.missteps[:, 0] < first).sum()),
        "missteps": packed(missteps - (first, 0, 0)),
        "faults": [
            (step - first, agent, legible(text))
            for step, agent, text in scene.faults
            if first <= step <= last
        ],
    }


def _beside_moves(scene: Scene, prices: Array | None) -> Array:
    """The (n,) prices of waits or of turns, in the unit in which the moves' are shown."""
    if prices is None:
        return np.zeros(0)
    if scene.live_prices is None:
        return prices
    if scene.announced is None:  # Costs were posted in mid-run, and only the last are known.
        return np.zeros(0)
    return prices / (abs(float(np.median(scene.prices))) or 1.0)


def _ground(scene: Scene, scales: Scales) -> dict[str, Any]:
    """What holds for the whole run. Of live prices, that is their mean."""
    cell = np.array([scene.grid.shape[1], 1])
    steering = steering_for(scene, None)
    waiting = scales.heat("waiting", scene, steering)
    own = scene.has_own_prices and np.size(scene.prices) <= _MOST_OWN_PRICES
    prices = scene.live_prices.prices[0] if scene.live_prices else scene.base + scene.change
    return {
        "picture": picture_record(scene, steering, scales),
        "waitingHeat": None if waiting is None else packed(np.rint(255 * waiting).astype(int)),
        "stops": [
            {"name": legible(kind.name), "cells": packed(kind.cells @ cell), "dense": kind.dense}
            for kind in scene.stop_kinds
        ],
        "closed": packed(np.zeros(0, bool) if scene.closed is None else scene.closed),
        "prices": packed(1.0 * prices, 2 if scene.live_prices else 5),
        "changes": packed(np.zeros(0) if scene.is_fleet else 1.0 * scene.change),
        "personal": np.ndim(scene.prices) == 2,
        "ownPrices": packed(scene.prices if own else np.zeros(0)),
        "priced": bool(scene.live_prices or np.ndim(scene.prices) or scene.prices),
        "waitPrices": packed(_beside_moves(scene, scene.wait_prices)),
        "turnPrices": packed(_beside_moves(scene, scene.turn_prices)),
        "waits": packed(1.0 * scene.waits, 2),
        "load": packed(1.0 * scene.load, 2),
        "flows": None if scene.flows is None else packed(1.0 * scene.flows, 2),
        "heaviest": scales.traffic,
    }
