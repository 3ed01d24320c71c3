"""Prices for the player: fixed ones, live ones, announced routes, and breakdowns of b + C x.

Those that can grow without bound are thinned to fit the `room`, in bytes, that they are given.
"""

from typing import Any

import numpy as np

from gridroute_env.pictures.drawing import legend
from gridroute_env.pictures.drawing.layers import Scales
from gridroute_env.pictures.drawing.view import steering_for
from gridroute_env.pictures.player.packing import as_json, packed
from gridroute_env.pictures.scenes.breakdown import Breakdown, decimals_for
from gridroute_env.pictures.scenes.scene import Scene
from gridroute_env.pictures.scenes.steering import Steering
from gridroute_env.pictures.surfaces.themes import THEMES

_LIVE_SHADES = 15  # of heat
_LIVE_LEVELS = 63  # of a link's price, evenly spaced in its logarithm
_FEWEST_FULL_FRAMES = 50  # Where fewer fit, frames give up their detail before their number.
_MAIN_LANE = 3  # links at full strength
_MOST_BREAKDOWNS = 200
_BREAKDOWN_WORK = 5e7  # Each breakdown applies C to all agents' flows on all links.


def picture_record(
    scene: Scene, steering: Steering, scales: Scales, shades: int = 255
) -> dict[str, Any]:
    """The lanes, the tolls and the heat of `steering`. Heat runs from 0 to 255."""
    heat = scales.heat("prices", scene, steering)
    return {
        "isMap": steering.levels is not None,
        "lanes": packed((steering.lanes * (1, 1, 1, 1, 4, 1)).T.astype(int)),
        "tolls": packed(steering.tolls[:, :4].T.astype(int)),
        "tollShares": packed(scales.toll_shares(steering), 2),
        "heat": None
        if heat is None
        else packed(np.rint(shades * heat).astype(int) * (255 // shades)),
    }


def live_records(
    scene: Scene, scales: Scales, first: int, last: int, room: float
) -> list[dict[str, Any]]:
    """A record for each frame of live prices from step `first` to `last`, or for every few."""
    live = scene.live_prices
    if live is None:
        return []
    frames = range(live.frame_at(first), live.frame_at(last) + 1)

    def record(frame: int, in_full: bool) -> dict[str, Any]:
        steering = steering_for(scene, None, frame)
        if not in_full:
            main = steering.lanes[:, 3] * steering.lanes[:, 4] >= _MAIN_LANE
            steering = steering._replace(lanes=steering.lanes[main])
        return {
            **picture_record(scene, steering, scales, _LIVE_SHADES),
            "step": max(int(live.steps[frame]) - first, 0),
            "prices": _rough_prices(live.prices[frame]) if in_full else None,
        }

    def size(in_full: bool) -> int:
        return len(as_json(record(frames[len(frames) // 2], in_full)))

    in_full = min(len(frames), _FEWEST_FULL_FRAMES) * size(True) <= room
    stride = int(np.ceil(len(frames) * size(in_full) / room))
    records = [record(frame, in_full) for frame in frames[::stride]]
    while len(records) > 1 and len(as_json(records)) > 1.1 * room:
        records = records[::2]
    return records


def _rough_prices(prices: Any) -> dict[str, Any] | None:
    usable = np.isfinite(prices) & (prices > 0)
    if not usable.any():
        return None
    low = float(prices[usable].min())
    above = np.log(np.where(usable, prices.astype(float), low) / low)
    spacing = float(above.max()) / _LIVE_LEVELS or 1.0
    return {"low": low, "spacing": spacing, "levels": packed(np.rint(above / spacing).astype(int))}


def announced_record(scene: Scene, first: int, last: int, room: float) -> dict[str, Any] | None:
    """The routes that were announced in these steps, by as many of the first robots as fit."""
    announced = scene.announced
    if announced is None:
        return None
    lengths = announced.lengths.astype(np.int64)
    starts = np.cumsum(lengths) - lengths
    within = (announced.steps >= first) & (announced.steps <= last)
    robots = int(announced.agents.max(initial=0)) + 1
    while True:
        kept = np.flatnonzero(within & (announced.agents < robots))
        # One robot's routes repeat each other, so they deflate best side by side.
        kept = kept[np.argsort(announced.agents[kept], kind="stable")]
        shifts = starts[kept] - (np.cumsum(lengths[kept]) - lengths[kept])
        moves = announced.moves[np.repeat(shifts, lengths[kept]) + np.arange(lengths[kept].sum())]
        when = announced.agents[kept].astype(np.int64) * (last - first + 1)
        when += announced.steps[kept].astype(np.int64) - first
        record = {
            "robots": robots,
            "gaps": packed(np.diff(when, prepend=0)),
            "lengths": packed(lengths[kept]),
            "moves": packed(moves),
        }
        size = len(as_json(record))
        if size <= room or robots == 1:
            return record
        robots = max(int(0.95 * robots * room / size), 1)


def breakdown_records(scene: Scene, chosen: int, room: float) -> list[dict[str, Any]]:
    """A record for the `chosen` agent, and for as many of the first agents as fit."""
    records: list[dict[str, Any]] = []
    if scene.breakdown is None:
        return records
    agents = len(scene.goals)
    affordable = int(_BREAKDOWN_WORK // max(agents * scene.grid.num_links, 1))
    for agent in dict.fromkeys([chosen, *range(min(agents, affordable, _MOST_BREAKDOWNS))]):
        records.append(_breakdown_record(scene, scene.breakdown(agent)))
        room -= len(as_json(records[-1]))
        if room < 0:
            break
    return records


def _breakdown_record(scene: Scene, parts: Breakdown) -> dict[str, Any]:
    panels = parts.panels()
    return {
        "agent": parts.agent,
        "sentences": parts.sentences(),
        "shown": packed(panels[0].shown),
        "decimals": decimals_for(panels[0].largest),
        "panels": [
            {
                "title": panel.title,
                "values": packed(panel.values),
                "shares": packed(panel.shares, 2),
                "agents": panel.agents,
            }
            for panel in panels
        ],
        "legends": {
            name: [entry._asdict() for entry in legend.breakdown_entries(scene, panels, theme)]
            for name, theme in THEMES.items()
        },
    }
