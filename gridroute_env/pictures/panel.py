"""Draws one scene: first what stands still, then what moves."""

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from designer.toolkit import Array
from gridroute_env.grids.grid import walk
from gridroute_env.pictures import marks
from gridroute_env.pictures.canvas import Align, Box, Canvas, Colour
from gridroute_env.pictures.marks import FLOOR, FLOW, INK, RULE, WALL, colour_of, tint
from gridroute_env.pictures.scene import Scene

LAYERS = ("routes", "desired routes", "flow", "prices", "collisions")
FEW_AGENTS = 12
_LANE = 0.17  # Traffic keeps this far to the right of a link's middle, in cells.


@dataclass(frozen=True)
class Panel:
    """`scene` inside `box`, with `scale` pixels to a cell and `centre`, (row, column), central."""

    scene: Scene
    box: Box
    scale: float
    centre: tuple[float, float]
    selected: int | None = None

    def place(self, cells: Array) -> Array:
        """The (x, y) of each (row, column)."""
        left, top, width, height = self.box
        middle = left + width / 2, top + height / 2
        return (np.asarray(cells) - self.centre)[..., ::-1] * self.scale + middle

    def cell(self, point: tuple[float, float]) -> Array:
        """The (row, column) at a pixel, not rounded."""
        return ((point - self.place(np.zeros(2))) / self.scale)[::-1]

    def sees(self, points: Array, beyond: float = 0.0) -> Array:
        """Which (x, y) are inside the box, or within `beyond` of it."""
        corner = np.array(self.box[:2])
        return ((points >= corner - beyond) & (points <= corner + self.box[2:] + beyond)).all(
            axis=-1
        )

    @property
    def radius(self) -> float:
        """Of an agent, in pixels."""
        share = float(np.interp(self.scale, (8, 30, 120), (0.5, 0.36, 0.2)))
        return round(2 * max(share * self.scale, self._least_radius)) / 2

    @property
    def _least_radius(self) -> float:
        """A few agents on a large map have room to be drawn larger than their cells."""
        apart = self.scale * np.sqrt(self.scene.grid.free.size / max(len(self.scene.goals), 1))
        return float(np.clip(0.06 * apart, 2.5, 8))

    def change(self) -> Array:
        """(m,) what the arrows show: the change in price, or in the selected agent's cost."""
        scene = self.scene
        if self.selected is None:
            return scene.change
        choice = scene.choice(self.selected)
        shape = len(scene.goals), scene.grid.num_links
        own = (
            np.broadcast_to(scene.prices, shape)[self.selected]
            if choice is None
            else choice.link_costs
        )
        return own - np.broadcast_to(scene.reference, shape)[self.selected]

    def draw_still(self, canvas: Canvas, layers: Collection[str], largest: float) -> None:
        """The map, the layers and the goals. `largest` is the change with the fullest colour."""
        scene, crowd = self.scene, len(self.scene.goals) > FEW_AGENTS
        canvas.clip(self.box)
        self._draw_map(canvas)
        if "flow" in layers:
            self._draw_flow(canvas)
        share = self.change() / largest if "prices" in layers and largest > 0 else np.zeros(0)
        # A crowd's routes would bury the arrows that matter, so those go on top.
        above = (crowd and self.scale >= 12) & (np.abs(share) > 0.25)
        self._draw_prices(canvas, share * ~above)
        if "routes" in layers:
            self.draw_routes(canvas)
        self._draw_prices(canvas, share * above)
        for agent, moves in enumerate(scene.desired if "desired routes" in layers else ()):
            if moves and self.selected in (None, agent):
                cells = self._lane(walk(scene.positions[0, agent], moves), agent)
                self._dots(canvas, cells, colour_of(agent))
        if self.selected is not None:
            self._draw_choice(canvas, self.selected)
        goals = self.place(scene.goals)
        for agent in np.flatnonzero(self.sees(goals, self.scale)).tolist():
            if self.radius >= 3 or not crowd or agent == self.selected:
                marks.goal_mark(
                    canvas, goals[agent], agent, self.radius * (0.85 if crowd else 1.35)
                )
        canvas.clip(None)

    def draw_moving(self, canvas: Canvas, layers: Collection[str], time: float | None) -> None:
        """The agents and the collisions at `time`. `None` shows the starts with all collisions."""
        scene, radius = self.scene, self.radius
        canvas.clip(self.box)
        events = scene.collisions if "collisions" in layers else np.zeros((0, 4))
        age = np.inf - events[:, 0] if time is None else time - events[:, 0]
        if time is not None:
            least = min(3.5, 1.2 * self.scale)  # Thousands of larger ones would hide the map.
            self._draw_crashes(canvas, events[age >= 0.6], max(0.9 * radius, least))
        points = self.place(scene.at(time or 0))
        gone = (scene.arrivals + 0.5 < (time or 0)).tolist()
        for agent in np.flatnonzero(self.sees(points, self.scale)).tolist():
            pale = gone[agent] or self.selected not in (None, agent)
            size = radius if agent != self.selected else max(radius, 7)
            marks.agent_mark(canvas, points[agent].tolist(), agent, size, 0.45 if pale else 1)
        fresh = events if time is None else events[(age >= 0) & (age < 0.6)]
        # In a still, a row of collisions leaves room for the arrows between them.
        size = min(1.1 * radius, max(0.28 * self.scale, 10)) if time is None else 1.5 * radius
        self._draw_crashes(canvas, fresh, max(size, 4))
        canvas.clip(None)

    def draw_routes(self, canvas: Canvas) -> None:
        """Every agent's way, each a little apart from the others on the same side of a link."""
        agents = len(self.scene.goals)
        few = agents <= FEW_AGENTS
        width = float(np.clip(self.scale * 0.055, 1.6 if few else self._least_radius / 4, 5))
        for agent in range(agents):
            faded = 0.3 if self.selected is not None else 1 if few else 0.75
            path = self.place(self._lane(self.scene.positions[:, agent], agent))
            canvas.lines([path], tint(colour_of(agent), faded), width)

    def _draw_map(self, canvas: Canvas) -> None:
        grid = self.scene.grid
        height, width = grid.shape
        corner = self.place(np.array([-0.5, -0.5]))
        canvas.rectangle((*corner, width * self.scale, height * self.scale), FLOOR)
        across = [[(r, 0), (r, width)] for r in range(height + 1)]
        down = [[(0, c), (height, c)] for c in range(width + 1)]
        rules = across + down if self.scale >= 12 else [across[0], across[-1], down[0], down[-1]]
        canvas.lines(list(self.place(np.array(rules) - 0.5)), RULE, 1)
        edges = np.diff(np.pad(~grid.free, ((0, 0), (1, 1))).astype(int), axis=1)
        (row, first), (_, last) = np.nonzero(edges > 0), np.nonzero(edges < 0)
        runs = np.array([(row, first), (row, last), (row + 1, last), (row + 1, first)])
        canvas.polygons(self.place(runs.transpose(2, 0, 1) - 0.5), WALL)

    def _links(self, wanted: Array) -> tuple[Array, Array, Array, Array]:
        """The visible links among `wanted`: index, tail, and the vectors along and to the right."""
        grid = self.scene.grid
        ends = self.place(grid.cells[grid.links[wanted]])
        seen = self.sees(ends[:, 0], 1.5 * self.scale)
        along = ends[seen, 1] - ends[seen, 0]
        return wanted[seen], ends[seen, 0], along, along[:, ::-1] * (-1, 1)

    def _on_links(self, wanted: Array, outline: Array) -> tuple[Array, Array]:
        """(links, polygons) for an `outline` of (along, right) points, in cells."""
        links, tail, along, right = self._links(wanted)
        return links, tail[:, None] + outline @ np.stack([along, right], axis=1)

    def _draw_prices(self, canvas: Canvas, share: Array) -> None:
        wanted = np.flatnonzero(np.abs(share) > 0.015)
        # Small arrows would vanish, so they grow until they fill their half of the link.
        grow = float(np.interp(self.scale, (8, 40), (1, 0)))
        back, tip, half = 0.32 - 0.22 * grow, 0.72 + 0.23 * grow, 0.14 + 0.1 * grow
        middle = max(_LANE, half + 0.01)
        arrow = np.array([(back, middle - half), (tip, middle), (back, middle + half)])
        links, corners = self._on_links(wanted[np.argsort(np.abs(share[wanted]))], arrow)
        canvas.polygons(corners, marks.price_colours(share[links]))

    def _draw_flow(self, canvas: Canvas) -> None:
        load = self.scene.load
        links, tail, along, right = self._links(np.flatnonzero(load > 0.02))
        width = 0.42 * (load[links] / max(load.max(), 2))[:, None]
        inner, outer = tail + 0.02 * right, tail + (0.02 + width) * right
        canvas.polygons(np.stack([inner, inner + along, outer + along, outer], axis=1), FLOW)

    def _lane(self, cells: Array, agent: int) -> Array:
        """A walk, moved to the right-hand side and cut down to its corners."""
        cells = cells[np.r_[True, np.diff(cells, axis=0).any(axis=1)]]
        if len(cells) < 2:
            return cells
        right = np.diff(cells, axis=0)[:, ::-1] * (1, -1)
        lanes = min(len(self.scene.goals), 6)
        offset = _LANE + (0.035 if lanes < 5 else 0.05) * (agent % lanes - (lanes - 1) / 2)
        before, after = np.vstack([right[:1], right]), np.vstack([right, right[-1:]])
        agree = (before * after).sum(axis=1)[:, None]
        corners = cells + offset * (before + after) / np.maximum(1 + agree, 1)
        return corners[np.r_[True, agree[1:-1, 0] < 1, True]]

    def _dots(self, canvas: Canvas, cells: Array, colour: Colour) -> None:
        path = self.place(cells)
        radius = float(np.clip(0.035 * self.scale, 1.5, 4.5))
        reach = np.r_[0, np.cumsum(np.linalg.norm(np.diff(path, axis=0), axis=1))]
        at = np.arange(0, reach[-1], 4.5 * radius)
        centres = np.column_stack([np.interp(at, reach, path[:, k]) for k in range(2)])
        canvas.polygons(centres[self.sees(centres, radius), None] + radius * marks.DOT, colour)

    def _draw_choice(self, canvas: Canvas, agent: int) -> None:
        path = self.place(self._lane(self.scene.positions[:, agent], agent))
        canvas.lines([path], colour_of(agent), float(np.clip(0.09 * self.scale, 2.5, 7)))
        choice = self.scene.choice(agent)
        if choice is None:
            return
        if len(choice.rival):
            self._dots(canvas, self._lane(choice.rival, agent), INK)
        if self.scale >= 70:
            change, grid = np.abs(self.change()), self.scene.grid
            notable = np.append(change > 0.05 * change.max(), False)
            for cells in (self.scene.positions[:, agent], choice.rival):
                notable[grid.link(cells[:-1], cells[1:])] = True
            links, tail, along, right = self._links(np.flatnonzero(notable[:-1]))
            # Four links share the square to their right, so each label has a line of its own there.
            upright = along[:, :1] == 0
            points = tail + np.where(upright, 0.45, 0.5) * along + 0.35 * right
            size = min(0.12 * self.scale, 13)
            costs = choice.link_costs[links]
            for cost, point, side in zip(costs, points, right[:, 0], strict=True):
                align: Align = "left" if side > 0 else "right" if side < 0 else "center"
                canvas.text(point, f"{cost:.{2 if abs(cost) < 1 else 3}g}", size, INK, align)

    def _draw_crashes(self, canvas: Canvas, events: Array, radius: float) -> None:
        places, where = np.unique(events[:, 1] + 1j * events[:, 2], return_inverse=True)
        points = self.place(np.column_stack([places.real, places.imag]))
        seen, times = self.sees(points, radius), np.bincount(where, events[:, 3], len(places))
        for point, number in zip(points[seen].tolist(), times[seen].tolist(), strict=True):
            marks.crash_mark(canvas, point, radius, int(number))
