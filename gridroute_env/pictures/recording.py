"""Scenes as the JSON that script/recording.js reads: a byte for each move, deflated."""

import zlib
from base64 import b64encode
from collections.abc import Sequence
from typing import Any

import numpy as np

from gridroute_env.pictures import legend, marks
from gridroute_env.pictures.ground import UNDER_AGENTS
from gridroute_env.pictures.layers import LAYERS, Scales
from gridroute_env.pictures.scene import FEW_AGENTS, JUMP, TRAIL, Scene

_COLOURS = "FLOOR RULE WALL FLOW CRASH INK MUTED MOVING WAITING DELAYED LANE LANE_BACK"
_MOST_OWN_PRICES = 100_000


def recording_of(
    scenes: Sequence[Scene], layers: set[str], first: int, last: int
) -> dict[str, Any]:
    """The steps from `first` to `last`, with all that is needed to draw them."""
    scales, grid = Scales(scenes, [scene.steering for scene in scenes]), scenes[0].grid
    listed = [e for layer in legend.ORDER for e in legend.entries(layer, scenes, scales, None)]
    offered = {entry.layer for entry in listed} | {"collisions"}
    style = {name: getattr(marks, name) for name in (*_COLOURS.split(), "AGENTS", "STOPS", "RAMPS")}
    outlines = {"SHAPES": [s.round(3).tolist() for s in marks.SHAPES], "SIGNS": marks.SIGNS}
    return {
        "rows": grid.shape[0],
        "columns": grid.shape[1],
        "free": packed(grid.free),
        "first": first,
        "steps": last - first,
        "layers": [{"name": n, "on": n in layers, "offered": n in offered} for n in LAYERS],
        "legend": [entry._asdict() for entry in listed],
        "style": {
            **style,
            **outlines,
            "BURST": marks.BURST.round(3).tolist(),
            "UNDER_AGENTS": UNDER_AGENTS,
            "TRAIL": TRAIL,
        },
        "scenes": [
            {
                **_moves(scene, min(first, scene.steps), min(last, scene.steps)),
                **_ground(scene, scales),
                "title": scene.title,
                "summary": scene.summary,
                "desired": list(scene.desired) if any(scene.desired) else [],
                "fleet": scene.is_fleet,
                "swarm": scene.is_swarm,
                "trails": scene.has_trails,
                "few": len(scene.goals) <= FEW_AGENTS,
            }
            for scene in scenes
        ],
    }


def packed(values: Any) -> dict[str, Any]:
    """Whole numbers from 0 up, exactly, or others to five digits. Like bytes go together."""
    values = np.ravel(values)
    if values.dtype.kind == "f":
        largest = np.finfo(np.float32).max / 2
        words = (np.clip(values, -largest, largest).astype("<f4").view("<u4") + 128) & 0xFFFFFF00
    else:
        words = values.astype(np.min_scalar_type(int(values.max(initial=0))).newbyteorder("<"))
    planes = words.view(np.uint8).reshape(-1, words.itemsize).T
    data = b64encode(zlib.compress(planes.tobytes())).decode()
    return {"packed": data, "bytes": words.itemsize, "real": values.dtype.kind == "f"}


def _moves(scene: Scene, first: int, last: int) -> dict[str, Any]:
    """Cells are numbered row by row. Collisions lie on a grid of half steps and half cells."""
    (rows, columns), doings = scene.grid.shape, scene.doings(first, last)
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
    missteps = scene.missteps[(scene.missteps[:, 0] > first) & (scene.missteps[:, 0] <= last)]
    return {
        "agents": len(scene.goals),
        "steps": last - first,
        "starts": packed(scene.positions[first] @ cell),
        "origins": packed(scene.positions[0] @ cell if any(scene.desired) else np.zeros(0, int)),
        "doings": packed(doings.T),
        "jumps": packed(
            scene.positions[first + 1 : last + 1].swapaxes(0, 1)[doings.T == JUMP] @ cell
        ),
        "goals": packed(history[0] @ cell),
        "newGoals": packed(history[step + 1, agent] @ cell),
        "newGoalGaps": packed(np.diff(agent * (last - first) + step, prepend=0)),
        "arrivals": packed(np.clip(scene.arrivals - first, 0, last - first + 1).astype(int)),
        "reached": packed(scene.reached[first : last + 1]),
        "earlierCrashes": scene.count(first - 0.25),
        "crashesByHalfStep": packed(np.bincount(halves, minlength=2 * (last - first) + 1)),
        "crashGaps": packed(np.diff(places, prepend=0) % (4 * rows * columns)),
        "crashPairs": packed(events[order, 3].astype(int)),
        "earlierMissteps": int((scene.missteps[:, 0] <= first).sum()),
        "missteps": packed(missteps - (first, 0, 0)),
    }


def _ground(scene: Scene, scales: Scales) -> dict[str, Any]:
    steering, cell = scene.steering, np.array([scene.grid.shape[1], 1])
    heats = {layer: scales.heat(layer, scene, steering) for layer in ("waiting", "prices")}
    own = np.ndim(scene.prices) == 2 and np.size(scene.prices) <= _MOST_OWN_PRICES
    lanes = steering.lanes * (1, 1, 1, 1, 4)
    return {
        "isMap": steering.levels is not None,
        "lanes": packed(lanes.T.astype(int)),
        "tolls": packed(np.c_[steering.tolls[:, :4], scales.toll_colours(steering)].T.astype(int)),
        "heat": {
            layer: packed(np.rint(255 * heat).astype(int))
            for layer, heat in heats.items()
            if heat is not None
        },
        "stops": [packed(cells @ cell) for cells in scene.stops],
        "closed": packed(np.zeros(0, bool) if scene.closed is None else scene.closed),
        "prices": packed(1.0 * (scene.base + scene.change)),
        "changes": packed(np.zeros(0) if scene.is_fleet else 1.0 * scene.change),
        "personal": np.ndim(scene.prices) == 2,
        "ownPrices": packed(scene.prices if own else np.zeros(0)),
        "waitPrices": packed(np.zeros(0) if scene.wait_prices is None else scene.wait_prices),
        "waits": packed(1.0 * scene.waits),
        "load": packed(1.0 * scene.load),
        "heaviest": scales.traffic,
    }
