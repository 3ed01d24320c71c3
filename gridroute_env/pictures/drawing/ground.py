"""Draws what lies under the agents: the map, heat, traffic and prices.

script/ground.js draws the same in the player, from the same lanes and colours.
"""

from collections.abc import Collection

import numpy as np

from designer.toolkit import Array
from gridroute_env.grids.grid import DOWN, RIGHT, STEPS
from gridroute_env.pictures.drawing import marks, style
from gridroute_env.pictures.drawing.layers import Scales, heat_layer
from gridroute_env.pictures.drawing.style import BAR, HEAD, HEADS, LANE, TOLL, TRAFFIC, UNDER_FLEET
from gridroute_env.pictures.drawing.view import View
from gridroute_env.pictures.scenes.steering import Steering
from gridroute_env.pictures.surfaces.canvas import Canvas
from gridroute_env.pictures.surfaces.themes import LIGHT


def draw_ground(view: View, canvas: Canvas, layers: Collection[str], scales: Scales) -> None:
    """All but the lanes, which go above the routes."""
    scene = view.scene
    steering = view.steering
    grid = scene.grid
    layer = heat_layer(layers)
    (height, width) = grid.shape
    corner = view.place(np.array([-0.5, -0.5]))
    heat = scales.heat(layer, scene, steering) if layer else None
    if heat is None:
        canvas.rectangle((*corner, width * view.scale, height * view.scale), LIGHT.floor)
    else:
        colours = np.full((height, width, 3), LIGHT.floor, np.uint8)
        depth = heat if layer == "waiting" else heat * _strength(view, layers, UNDER_FLEET.heat)
        colours[grid.free] = marks.ramp("waiting" if layer == "waiting" else "toll", depth)
        canvas.image(corner, view.scale, colours)
    across = [[(r, 0), (r, width)] for r in range(height + 1)]
    down = [[(0, c), (height, c)] for c in range(width + 1)]
    plain = heat is None and not scene.is_swarm
    ruled = view.scale >= (style.RULED_FROM.plain if plain else style.RULED_FROM.busy)
    rules = across + down if ruled else [across[0], across[-1], down[0], down[-1]]
    canvas.lines(list(view.place(np.array(rules) - 0.5)), LIGHT.rule, 1)
    edges = np.diff(np.pad(~grid.free, ((0, 0), (1, 1))).astype(int), axis=1)
    (row, first) = np.nonzero(edges > 0)
    (_, last) = np.nonzero(edges < 0)
    runs = np.array([(row, first), (row, last), (row + 1, last), (row + 1, first)])
    canvas.polygons(view.place(runs.transpose(2, 0, 1) - 0.5), LIGHT.wall)
    if "agents" in layers:
        _draw_stops(view, canvas)
    if layer == "prices":
        ends = view.place(steering.tolls[:, :4].reshape(-1, 2, 2))
        seen = view.sees(ends[:, 0], 2 * view.scale)
        band = min(TOLL.most_band, TOLL.band + TOLL.extra / view.scale)
        beyond = band / 2 * (ends[:, 1] - ends[:, 0])
        thickness = max(band * view.scale, TOLL.least_width)
        bands = marks.boxes(ends[:, 0] - beyond, ends[:, 1] + beyond, thickness)
        canvas.polygons(bands[seen], marks.toll_colours(scales.toll_shares(steering))[seen])
    if "traffic" in layers and scales.traffic:
        share = np.minimum(scene.load / scales.traffic, 1)
        links, tail, along, right = view.links(np.flatnonzero(share > TRAFFIC.faintest))
        inner = tail + TRAFFIC.aside * right
        outer = tail + (TRAFFIC.aside + TRAFFIC.width * share[links, None]) * right
        canvas.polygons(np.stack([inner, inner + along, outer + along, outer], axis=1), LIGHT.flow)


def draw_bare_map(view: View, canvas: Canvas) -> None:
    """Only the floor and the walls, which is quick on a map of any size."""
    colours = np.where(view.scene.grid.free[..., None], LIGHT.floor, LIGHT.wall)
    canvas.image(view.place(np.array([-0.5, -0.5])), view.scale, colours)


def _strength(view: View, layers: Collection[str], under_agents: float) -> float:
    return under_agents if view.scene.is_fleet and "agents" in layers else 1.0


def _draw_stops(view: View, canvas: Canvas) -> None:
    for k, kind in enumerate(view.scene.stop_kinds):
        points = view.place(kind.cells)
        marks.stop_mark(canvas, points[view.sees(points, view.scale)], k, kind.dense, view.scale)


def draw_lanes(view: View, canvas: Canvas, layers: Collection[str]) -> None:
    """An arrow along each one-way stretch, and a bar across each forbidden move."""
    steering = view.steering
    scale = view.scale
    lanes = _legible(steering, scale, LANE.apart / _strength(view, layers, UNDER_FLEET.density))
    along = STEPS[lanes[:, 2].astype(int)][:, ::-1]
    start = view.place(lanes[:, :2])
    reach = scale * lanes[:, 3:4]
    seen = view.sees(start + along * reach / 2, np.abs(along) * reach / 2 + scale)
    start = start[seen]
    along = along[seen]
    (_, _, action, length, strength, _) = lanes[seen].T
    is_map = steering.levels is not None
    inks = np.where((np.isin(action, (RIGHT, DOWN)) | (not is_map))[:, None], *LIGHT.lanes)
    weakest, gain = style.LANE_DEPTH.map if is_map else style.LANE_DEPTH.tolls
    depth = weakest + gain * strength
    if is_map:
        depth *= _strength(view, layers, UNDER_FLEET.lanes)
    colours = np.round(LIGHT.floor + (inks - LIGHT.floor) * depth[:, None]).astype(int)
    size = float(np.interp(scale, HEAD.scales, HEAD.map if is_map else HEAD.tolls))
    margin = min(LANE.margin * scale, 0.5 * (scale - size))
    tips = start + along * (length * scale - margin)[:, None]
    shafts = marks.boxes(start + along * margin, tips - along * size / 2, size / LANE.line_part)
    canvas.polygons(shafts, colours)
    every = int(np.ceil(HEADS.apart / scale)) if scale < HEADS.in_each_cell_from else 1
    heads = np.maximum(length // every, 1).astype(int)
    lane = np.repeat(np.arange(len(heads)), heads)
    behind = (np.arange(len(lane)) - (np.cumsum(heads) - heads)[lane]) * every * scale
    points = tips[lane] - along[lane] * behind[:, None]
    seen = view.sees(points, size)
    canvas.polygons(marks.arrowheads(points, along[lane], size)[seen], colours[lane[seen]])
    if view.scene.closed is not None and scale >= BAR.shown_from:
        _, tail, along, right = view.links(np.flatnonzero(view.scene.closed))
        middle = tail + 0.5 * along
        ends = middle + BAR.near * right, middle + BAR.far * right
        canvas.polygons(marks.boxes(*ends, size / BAR.line_part), LIGHT.crash)


def _legible(steering: Steering, scale: float, apart: float) -> Array:
    """From afar a price map shows its main lanes. The short and weak ones come with the zoom."""
    lanes = steering.lanes
    if steering.levels is None:
        return lanes
    length, strength, clearance = lanes[:, 3:].T * [[scale], [1], [scale]]
    least = min(LANE.least_length, LANE.least_area / scale)
    return lanes[(length * strength >= least) & (clearance >= apart)]
