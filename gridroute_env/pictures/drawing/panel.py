"""Draws one scene: first what stands still, then what moves."""

from collections.abc import Collection

import numpy as np

from designer.toolkit import Array
from gridroute_env.grids.grid import walk
from gridroute_env.pictures.drawing import marks, style
from gridroute_env.pictures.drawing.agents import (
    draw_agents,
    draw_arrivals,
    draw_breakdowns,
    draw_goals,
    draw_selected,
    draw_shut_cells,
    draw_signs,
    draw_waiting_tasks,
)
from gridroute_env.pictures.drawing.flows import draw_flow, on_track
from gridroute_env.pictures.drawing.ground import draw_ground, draw_lanes
from gridroute_env.pictures.drawing.layers import Scales
from gridroute_env.pictures.drawing.marks import CRASH, INK, tint
from gridroute_env.pictures.drawing.style import COST_LABEL, DOTS, FADED, ROUTE, TRACKS, sized
from gridroute_env.pictures.drawing.view import View, own_change
from gridroute_env.pictures.scenes.breakdown import LinkCosts, decimals_for
from gridroute_env.pictures.scenes.scene import FEW_AGENTS, MOVING, TRAIL
from gridroute_env.pictures.surfaces.canvas import Align, Canvas, Colour
from gridroute_env.pictures.surfaces.themes import LIGHT


class Panel(View):
    """A view that draws itself."""

    def draw_still(self, canvas: Canvas, layers: Collection[str], scales: Scales) -> None:
        """The map, the layers, and the goals unless they change."""
        scene = self.scene
        canvas.clip(self.box)
        draw_ground(self, canvas, layers, scales)
        if scene.link_costs:
            self._draw_link_costs(canvas, scene.link_costs)
        if "routes" in layers and not scene.has_trails:
            self.draw_routes(canvas)
        if "prices" in layers:
            draw_lanes(self, canvas, layers)
        for agent, moves in enumerate(scene.desired if "desired routes" in layers else ()):
            if moves and self.selected in (None, agent):
                cells = self._lane(walk(scene.positions[0, agent], moves), agent)
                self._dots(canvas, cells, scene.colour(agent))
        if not scene.is_fleet and "agents" in layers:
            if self.selected is not None:
                self._draw_choice(canvas, self.selected)
            draw_goals(self, canvas, 0)
        canvas.clip(None)

    def draw_moving(self, canvas: Canvas, layers: Collection[str], time: float | None) -> None:
        """The agents and the collisions at `time`.

        `None` shows all collisions, with the agents at their starts, or a fleet at its end.
        """
        scene, radius = self.scene, self.radius
        now = scene.still_step if time is None else time
        canvas.clip(self.box)
        if "routes" in layers and scene.has_trails:
            self.draw_routes(canvas, now)
        events = scene.collisions if "collisions" in layers else np.zeros((0, 4))
        old, past = np.searchsorted(events[:, 0], (now - style.FRESH_CRASH.steps, now), "right")
        if time is not None and not scene.is_fleet:
            least = sized(self.scale, *style.OLD_CRASH.least)
            self._draw_crashes(canvas, events[:old], sized(radius, style.OLD_CRASH.size, least))
        if "agents" in layers:
            draw_shut_cells(self, canvas, now)
            # A crowd would hide the lines that run under it.
            if scene.is_swarm:
                draw_agents(self, canvas, now)
            if scene.is_fleet:
                self._draw_hotspots(canvas, now)
                self._draw_task(canvas, now)
                draw_goals(self, canvas, now)
                draw_waiting_tasks(self, canvas, now)
            if not scene.is_swarm:
                draw_agents(self, canvas, now)
            draw_selected(self, canvas, now)
            if time is not None:
                draw_signs(self, canvas, time)
            draw_breakdowns(self, canvas, now)
            if time is not None and scene.is_fleet:
                draw_arrivals(self, canvas, time)
        # In a still, a row of collisions leaves room for the arrows between them.
        share, least = style.FRESH_CRASH.size
        size = min(1.1 * radius, max(0.28 * self.scale, 10)) if time is None else share * radius
        self._draw_crashes(canvas, events if time is None else events[old:past], max(size, least))
        if "collisions" in layers:
            self._draw_missteps(canvas, np.inf if time is None else time)
        canvas.clip(None)

    def draw_routes(self, canvas: Canvas, time: float | None = None) -> None:
        """Every agent's way, or its last steps before `time`, a little apart from the others."""
        scene = self.scene
        agents = np.arange(len(self.scene.goals))
        few = len(agents) <= FEW_AGENTS
        walks = scene.positions
        least = ROUTE.least if few else self.least_radius / 4
        width = sized(self.scale, ROUTE.width, least, ROUTE.most)
        faded = FADED.unselected if self.selected is not None else 1 if few else FADED.many
        if time is None:
            for agent in agents.tolist():
                self._draw_way(canvas, agent, tint(scene.colour(agent), faded), width)
            return
        step = int(min(time, scene.steps))
        trails = self.place(np.vstack([walks[max(step - TRAIL, 0) : step + 1], [scene.at(time)]]))
        seen = agents[self.sees(trails[-1], TRAIL * self.scale)]
        for agent in seen[: style.MOST_TRAILS].tolist():
            colour = LIGHT.states[MOVING] if scene.is_swarm else scene.colour(agent)
            canvas.lines([trails[:, agent]], tint(colour, FADED.trail * faded), width)

    def _draw_way(self, canvas: Canvas, agent: int, colour: Colour, width: float) -> None:
        """The agent's flow if the scene has that, and else its route, so many pixels wide."""
        if self.scene.flows is not None:
            draw_flow(self, canvas, agent, colour)
        else:
            path = self.place(self._lane(self.scene.positions[:, agent], agent))
            canvas.lines([path], colour, width)

    def _draw_hotspots(self, canvas: Canvas, time: float) -> None:
        """A dotted circle round each, at one standard deviation."""
        if hotspots := self.scene.shown_hotspots:
            circle = hotspots.width * np.vstack([marks.SHAPES[0], marks.SHAPES[0][:1]])
            for centre in hotspots.at(time):
                self._dots(canvas, centre + circle, LIGHT.hotspot, bold=True)

    def _draw_task(self, canvas: Canvas, time: float) -> None:
        """The way that the selected robot will take to its goal, and the one that it announced."""
        scene = self.scene
        agent = self.selected
        if agent is None:
            return
        cells = np.vstack([scene.at(time)[agent], scene.errand(agent, time)[1:]])
        width = sized(self.scale, *ROUTE.errand)
        canvas.lines([self.place(cells)], scene.colour(agent), width)
        if scene.announced:
            self._dots(canvas, scene.announced.ahead(agent, time, scene.positions), INK, bold=True)

    def _draw_link_costs(self, canvas: Canvas, costs: LinkCosts) -> None:
        """Each link as an arrow on its right-hand side, under the routes that bear on it."""
        links, tail, along, right = self.links(np.flatnonzero(costs.shown))
        shape = marks.LINK[:, :1] * along[:, None] + marks.LINK[:, 1:] * right[:, None]
        shares = costs.shares[links]
        colours = np.where(shares[:, None], marks.toll_colours(shares), LIGHT.rule)
        canvas.polygons(tail[:, None] + shape, colours)
        scene, positions = self.scene, self.scene.positions
        chosen = costs.agents[0]
        for agent in costs.agents[::-1]:
            if scene.flows is not None:
                colour = tint(scene.colour(agent), 1 if agent == chosen else FADED.trail)
                draw_flow(self, canvas, agent, colour, central=agent == chosen)
            elif agent == chosen:
                width = style.BREAKDOWN.bolder * sized(self.scale, *style.BREAKDOWN.route)
                canvas.lines([self.place(positions[:, agent])], scene.colour(agent), width)
            else:
                self._dots(canvas, positions[:, agent], scene.colour(agent))
        size = sized(self.scale, *style.BREAKDOWN.mark)
        marks.goal_mark(canvas, self.place(scene.goals[chosen]), chosen, scene.colour(chosen), size)
        for agent in costs.agents[::-1]:
            start = self.place(positions[0, agent])
            marks.agent_mark(canvas, start, agent, scene.colour(agent), size)
        if self.scale >= COST_LABEL.shown_from:
            # Beside an upright link, a number starts at the route and runs away from it.
            aside = np.where(along[:, :1] == 0, COST_LABEL.beside_upright, COST_LABEL.aside)
            points = tail + 0.5 * along + aside * right
            size = sized(self.scale, *COST_LABEL.size)
            for cost, point, side in zip(costs.values[links], points, right[:, 0], strict=True):
                canvas.text(point, _brief(cost, costs.largest), size, INK, _away_from(side))

    def _lane(self, cells: Array, agent: int) -> Array:
        """A walk on the agent's track: that of its flow, or else one on the right-hand side."""
        cells = cells.astype(int)[np.r_[True, np.diff(cells, axis=0).any(axis=1)]]
        if len(cells) < 2:
            return cells
        if self.scene.flows is not None:
            links = on_track(self, agent, np.stack([cells[:-1], cells[1:]], axis=1))
            return np.vstack([links[:, 0], links[-1:, 1]])
        right = np.diff(cells, axis=0)[:, ::-1] * (1, -1)
        lanes = min(len(self.scene.goals), TRACKS.most)
        gap = TRACKS.gap if lanes < TRACKS.crowded else TRACKS.wider
        offset = TRACKS.aside + gap * (agent % lanes - (lanes - 1) / 2)
        before = np.vstack([right[:1], right])
        after = np.vstack([right, right[-1:]])
        agree = (before * after).sum(axis=1)[:, None]
        corners = cells + offset * (before + after) / np.maximum(1 + agree, 1)
        return corners[np.r_[True, agree[1:-1, 0] < 1, True]]

    def _dots(self, canvas: Canvas, cells: Array, colour: Colour, bold: bool = False) -> None:
        if len(cells) < 2:
            return
        path = self.place(cells)
        radius = sized(self.scale, *(DOTS.bold if bold else DOTS.radius))
        reach = np.r_[0, np.cumsum(np.linalg.norm(np.diff(path, axis=0), axis=1))]
        at = np.arange(0, reach[-1], DOTS.apart * radius)
        centres = np.column_stack([np.interp(at, reach, path[:, k]) for k in range(2)])
        canvas.polygons(centres[self.sees(centres, radius), None] + radius * marks.DOT, colour)

    def _draw_choice(self, canvas: Canvas, agent: int) -> None:
        self._draw_way(canvas, agent, self.scene.colour(agent), sized(self.scale, *ROUTE.selected))
        choice = self.scene.choice(agent)
        if choice is None:
            return
        if len(choice.rival):
            self._dots(canvas, self._lane(choice.rival, agent), INK)
        if self.scale >= COST_LABEL.shown_from:
            change = np.abs(own_change(self.scene, agent))
            grid = self.scene.grid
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
                canvas.text(point, _written(cost), size, INK, _away_from(side))

    def _draw_crashes(self, canvas: Canvas, events: Array, radius: float) -> None:
        width = 2 * self.scene.grid.shape[1]
        places, where = np.unique(events[:, 1:3] @ (2 * width, 2), return_inverse=True)
        points = self.place(np.column_stack(np.divmod(places, width)) / 2)
        labelled = radius >= style.CRASH.label_from
        times = np.bincount(where, events[:, 3], len(places)) if labelled else 0 * places + 1
        seen = self.sees(points, radius)
        for number in np.unique(times[seen]).tolist():
            marks.crash_mark(canvas, points[seen & (times == number)], radius, int(number))

    def _draw_missteps(self, canvas: Canvas, time: float) -> None:
        missteps, positions = self.scene.missteps, self.scene.positions
        step, agent, walled = missteps[missteps[:, 0] <= time + 0.5].T
        tails, heads = self.place(positions[step - 1, agent]), self.place(positions[step, agent])
        size = sized(self.radius, *style.MISSTEP.size)
        jumped = walled == 0
        width = size / style.MISSTEP.line_part
        canvas.polygons(marks.boxes(tails[jumped], heads[jumped], width), CRASH)
        marks.sign_mark(canvas, (tails + heads)[jumped] / 2, "jump", size)
        marks.sign_mark(canvas, heads[~jumped], "wall", size)


def _away_from(side: float) -> Align:
    return "left" if side > 0 else "right" if side < 0 else "center"


def _written(cost: float) -> str:
    return f"{cost:.{2 if abs(cost) < 1 else 3}g}".replace("-", "−")


def _brief(cost: float, largest: float) -> str:
    """With as many decimals in each panel, so that the numbers add up."""
    return f"{cost:z.{decimals_for(largest)}f}".replace("-", "−")
