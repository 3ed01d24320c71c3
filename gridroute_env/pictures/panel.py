"""Draws one scene: first what stands still, then what moves."""

from collections import defaultdict
from collections.abc import Callable, Collection

import numpy as np

from designer.toolkit import Array
from gridroute_env.grids.grid import STEPS, walk
from gridroute_env.pictures import marks
from gridroute_env.pictures.canvas import Align, Canvas, Colour
from gridroute_env.pictures.ground import draw_ground, draw_lanes
from gridroute_env.pictures.layers import Scales
from gridroute_env.pictures.marks import CRASH, DELAYED, INK, MOVING, WAITING, colour_of, tint
from gridroute_env.pictures.scene import BLOCKED, FEW_AGENTS, HELD, JUMP, TRAIL
from gridroute_env.pictures.view import View, own_change

_LANE = 0.17  # Traffic keeps this far to the right of a link's middle, in cells.
_FRESH = 0.6  # steps for which a collision is drawn large
_MOST_TRAILS = 1500


class Panel(View):
    """A view that draws itself."""

    def draw_still(self, canvas: Canvas, layers: Collection[str], scales: Scales) -> None:
        """The map, the layers, and the goals unless they change."""
        scene = self.scene
        canvas.clip(self.box)
        draw_ground(self, canvas, layers, scales)
        if "routes" in layers and not scene.has_trails:
            self.draw_routes(canvas)
        if "prices" in layers:
            draw_lanes(self, canvas, layers)
        for agent, moves in enumerate(scene.desired if "desired routes" in layers else ()):
            if moves and self.selected in (None, agent):
                cells = self._lane(walk(scene.positions[0, agent], moves), agent)
                self._dots(canvas, cells, colour_of(agent))
        if not scene.is_fleet and "agents" in layers:
            if self.selected is not None:
                self._draw_choice(canvas, self.selected)
            self._draw_goals(canvas, 0)
        canvas.clip(None)

    def draw_moving(self, canvas: Canvas, layers: Collection[str], time: float | None) -> None:
        """The agents and the collisions at `time`.

        `None` shows all collisions, with the agents at their starts, or a fleet at its end.
        """
        scene, radius = self.scene, self.radius
        now = time if time is not None else scene.steps if scene.is_fleet else 0
        canvas.clip(self.box)
        if "routes" in layers and scene.has_trails:
            self.draw_routes(canvas, now)
        events = scene.collisions if "collisions" in layers else np.zeros((0, 4))
        old, past = np.searchsorted(events[:, 0], (now - _FRESH, now), "right")
        if time is not None and not scene.is_fleet:
            least = min(3.5, 1.2 * self.scale)  # Thousands of larger ones would hide the map.
            self._draw_crashes(canvas, events[:old], max(0.9 * radius, least))
        if "agents" in layers:
            if scene.is_fleet:
                self._draw_errand(canvas, now)
            self._draw_agents(canvas, now, signs=time is not None)
        # In a still, a row of collisions leaves room for the arrows between them.
        size = min(1.1 * radius, max(0.28 * self.scale, 10)) if time is None else 1.5 * radius
        self._draw_crashes(canvas, events if time is None else events[old:past], max(size, 4))
        if "collisions" in layers:
            self._draw_missteps(canvas, np.inf if time is None else time)
        canvas.clip(None)

    def draw_routes(self, canvas: Canvas, time: float | None = None) -> None:
        """Every agent's way, or its last steps before `time`, a little apart from the others."""
        scene, agents = self.scene, np.arange(len(self.scene.goals))
        few, walks = len(agents) <= FEW_AGENTS, scene.positions
        width = float(np.clip(self.scale * 0.055, 1.6 if few else self.least_radius / 4, 5))
        faded = 0.3 if self.selected is not None else 1 if few else 0.75
        if time is None:
            for agent in agents.tolist():
                path = self.place(self._lane(walks[:, agent], agent))
                canvas.lines([path], tint(colour_of(agent), faded), width)
            return
        step = int(min(time, scene.steps))
        trails = self.place(np.vstack([walks[max(step - TRAIL, 0) : step + 1], [scene.at(time)]]))
        for agent in agents[self.sees(trails[-1], TRAIL * self.scale)][:_MOST_TRAILS].tolist():
            colour = MOVING if scene.is_swarm else colour_of(agent)
            canvas.lines([trails[:, agent]], tint(colour, 0.6 * faded), width)

    def _each(
        self, points: Array, agents: Array, named: Array, draw: Callable[[Array, int], None]
    ) -> None:
        """Draw the visible `agents`: together those that look alike, and singly the `named`."""
        agents = agents[self.sees(points[agents], self.scale)]
        kinds = defaultdict[int, list[int]](list)
        for agent in agents[~named[agents]].tolist():
            kinds[agent % marks.KINDS].append(agent)
        for _, alike in sorted(kinds.items()):
            draw(points.take(alike, axis=0), alike[0])
        for agent in agents[named[agents]].tolist():
            draw(points[agent], agent)

    def _draw_goals(self, canvas: Canvas, time: float) -> None:
        scene, agents = self.scene, np.arange(len(self.scene.goals))
        radius = self.radius * (0.85 if len(agents) > FEW_AGENTS else 1.35)
        if scene.is_swarm or (self.radius < 3 and len(agents) > FEW_AGENTS):
            agents, radius = agents[agents == self.selected], max(radius, 7)
        self._each(
            self.place(scene.goals_at(time)),
            agents,
            np.full(len(scene.goals), radius >= 10),
            lambda at, agent: marks.goal_mark(canvas, at, agent, radius),
        )

    def _draw_errand(self, canvas: Canvas, time: float) -> None:
        if (agent := self.selected) is not None:
            cells = np.vstack([self.scene.at(time)[agent], self.scene.errand(agent, time)[1:]])
            width = float(np.clip(0.14 * self.scale, 2.5, 7))
            canvas.lines([self.place(cells)], colour_of(agent), width)
        self._draw_goals(canvas, time)

    def _draw_agents(self, canvas: Canvas, time: float, signs: bool) -> None:
        scene, radius = self.scene, self.radius
        points, doing, agents = (
            self.place(scene.at(time)),
            scene.doing(time),
            np.arange(len(scene.goals)),
        )
        seen, blocked = self.sees(points, self.scale), (doing > BLOCKED) & (doing < JUMP)
        others = agents != self.selected
        if scene.is_swarm:
            state = np.where(doing == HELD, 2, (doing == 0) | blocked)
            for k, colour in enumerate((MOVING, WAITING, DELAYED)):
                shade = tint(colour, 1 if self.selected is None else 0.55)
                marks.dot_mark(canvas, points[seen & (state == k)], shade, radius)
        else:
            pale = (scene.arrivals + 0.5 < time) | (self.selected is not None)
            digits = sum(bool(marks.label_size(10**k, radius)) for k in range(5))
            for strength, which in ((0.45, pale), (1.0, ~pale)):

                def draw(at: Array, agent: int, strength: float = strength) -> None:
                    marks.agent_mark(canvas, at, agent, radius, strength)

                self._each(points, agents[which & others], agents < 10**digits * bool(digits), draw)
        if self.selected is not None:
            marks.agent_mark(canvas, points[self.selected], self.selected, max(radius, 7))
        if signs and radius >= (9 if scene.is_swarm else 4):
            size, stopped = max(0.45 * radius, 3.5), seen & blocked
            ahead = STEPS[doing[stopped] - BLOCKED][:, ::-1] * 1.1 * radius
            marks.sign_mark(canvas, points[stopped] + ahead, "blocked", size)
            corner = 0.8 * radius, -0.8 * radius
            marks.sign_mark(canvas, points[seen & (doing == HELD)] + corner, "delayed", size)

    def _lane(self, cells: Array, agent: int) -> Array:
        """A walk, moved to the right-hand side and cut down to its corners."""
        cells = cells.astype(int)[np.r_[True, np.diff(cells, axis=0).any(axis=1)]]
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
            change, grid = np.abs(own_change(self.scene, agent)), self.scene.grid
            notable = np.append(change > 0.05 * change.max(), False)
            for cells in (self.scene.positions[:, agent], choice.rival):
                notable[grid.link(cells[:-1], cells[1:])] = True
            links, tail, along, right = self.links(np.flatnonzero(notable[:-1]))
            # Four links share the square to their right, so each label has a line of its own there.
            upright = along[:, :1] == 0
            points = tail + np.where(upright, 0.45, 0.5) * along + 0.35 * right
            size = min(0.12 * self.scale, 13)
            costs = choice.link_costs[links]
            for cost, point, side in zip(costs, points, right[:, 0], strict=True):
                align: Align = "left" if side > 0 else "right" if side < 0 else "center"
                canvas.text(point, f"{cost:.{2 if abs(cost) < 1 else 3}g}", size, INK, align)

    def _draw_crashes(self, canvas: Canvas, events: Array, radius: float) -> None:
        width = 2 * self.scene.grid.shape[1]
        places, where = np.unique(events[:, 1:3] @ (2 * width, 2), return_inverse=True)
        points = self.place(np.column_stack(np.divmod(places, width)) / 2)
        times = np.bincount(where, events[:, 3], len(places)) if radius >= 9 else 0 * places + 1
        seen = self.sees(points, radius)
        for number in np.unique(times[seen]).tolist():
            marks.crash_mark(canvas, points[seen & (times == number)], radius, int(number))

    def _draw_missteps(self, canvas: Canvas, time: float) -> None:
        missteps, positions = self.scene.missteps, self.scene.positions
        step, agent, walled = missteps[missteps[:, 0] <= time + 0.5].T
        tails, heads = self.place(positions[step - 1, agent]), self.place(positions[step, agent])
        size, jumped = max(0.8 * self.radius, 6), walled == 0
        canvas.polygons(marks.boxes(tails[jumped], heads[jumped], size / 3), CRASH)
        marks.sign_mark(canvas, (tails + heads)[jumped] / 2, "jump", size)
        marks.sign_mark(canvas, heads[~jumped], "wall", size)
