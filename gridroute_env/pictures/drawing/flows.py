"""Draws an agent's flow as widths. script/flows.js does so in the player."""

import numpy as np

from designer.toolkit import Array
from gridroute_env.pictures.drawing import marks
from gridroute_env.pictures.drawing.style import FLOWS
from gridroute_env.pictures.drawing.view import View
from gridroute_env.pictures.surfaces.canvas import Canvas, Colour


def _pitch(view: View) -> float:
    """The distance between two agents' tracks, in cells."""
    return min(FLOWS.widest, FLOWS.room / -(-len(view.scene.goals) // 2))


def on_track(view: View, agent: int, links: Array) -> Array:
    """(k, 2, 2) the cells at the ends of `links`, moved onto the agent's own track.

    A track is shifted in both row and column, since a shift to the right would tear forks apart.
    At the agent's start and goal, a link only moves sideways.
    """
    shift = (FLOWS.clear + _pitch(view) * (agent // 2 + 0.5)) * (1 if agent % 2 else -1)
    ends = view.scene.positions[0, agent], view.scene.goals[agent]
    is_end = (links[:, :, None] == ends).all(axis=3).any(axis=2, keepdims=True)
    along = np.abs(links[:, 1:] - links[:, :1])
    return links + shift * (1 - along * is_end)


def draw_flow(
    view: View, canvas: Canvas, agent: int, colour: Colour, central: bool = False
) -> None:
    """Each link is as wide as the agent's flow on it. It lies on its track, unless `central`."""
    flows, grid = view.scene.flows, view.scene.grid
    assert flows is not None
    used = np.flatnonzero(flows[agent] > FLOWS.faintest)
    links = grid.cells[grid.links[used]]
    whole = max(FLOWS.fills * _pitch(view) * view.scale, FLOWS.least)
    widths = np.maximum(whole * np.minimum(flows[agent, used], 1), FLOWS.thinnest)
    tails, heads = view.place(links if central else on_track(view, agent, links)).swapaxes(0, 1)
    cap = np.sign(heads - tails) * widths[:, None] / 2
    seen = view.sees(tails, 2 * view.scale)
    canvas.polygons(marks.boxes(tails - cap, heads + cap, widths)[seen], colour)
