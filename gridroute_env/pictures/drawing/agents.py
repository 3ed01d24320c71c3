"""Draws the agents, their goals and their arrivals. script/agents.js does so in the player."""

import math
from collections import defaultdict
from collections.abc import Callable

import numpy as np

from designer.toolkit import Array
from gridroute_env.grids.grid import STEPS
from gridroute_env.pictures.drawing import marks, style
from gridroute_env.pictures.drawing.marks import INK, tint
from gridroute_env.pictures.drawing.style import sized
from gridroute_env.pictures.drawing.view import View
from gridroute_env.pictures.scenes.backlog import waiting_tasks
from gridroute_env.pictures.scenes.scene import (
    BLOCKED,
    DELAYED,
    FEW_AGENTS,
    FLASH,
    HELD,
    IDLE,
    JUMP,
    MOVING,
)
from gridroute_env.pictures.surfaces.canvas import Canvas
from gridroute_env.pictures.surfaces.themes import LIGHT


def draw_goals(view: View, canvas: Canvas, time: float) -> None:
    """Every agent's goal or, in a crowd, only that of the selected one."""
    scene = view.scene
    agents = np.arange(len(scene.goals))
    are_many = len(agents) > FEW_AGENTS
    radius = view.radius * (style.GOAL.many if are_many else style.GOAL.few)
    if scene.idle is not None:
        agents = agents[scene.state(time) != IDLE]
    if scene.is_swarm or (view.radius < style.GOAL.shown_from and are_many):
        agents = agents[agents == view.selected]
        radius = max(radius, style.RADIUS.selected)
    _each(
        view,
        view.place(scene.goals_at(time)),
        agents,
        np.full(len(scene.goals), radius >= style.GOAL_LABEL.shown_from),
        lambda at, agent: marks.goal_mark(canvas, at, agent, scene.colour(agent), radius),
    )


def draw_waiting_tasks(view: View, canvas: Canvas, time: float) -> None:
    """The tasks that are released and not picked up."""
    scene = view.scene
    if scene.backlog is None:
        return
    cells, counts = waiting_tasks(scene.backlog, int(min(time, scene.steps)))
    points = view.place(cells) + style.TASK.aside * view.radius
    seen = view.sees(points, view.scale)
    half = sized(view.radius, *style.TASK.size)
    for tasks in np.unique(counts[seen]).tolist():
        marks.task_mark(canvas, points[seen & (counts == tasks)], half, tasks)


def draw_shut_cells(view: View, canvas: Canvas, time: float) -> None:
    """The cells that an incident has closed, or on which it has stopped a robot."""
    points = view.place(view.scene.incidents_at(time)[:, :2])
    if len(points):
        marks.shut_mark(canvas, points[view.sees(points, view.scale)], view.scale / 2)


def draw_breakdowns(view: View, canvas: Canvas, time: float) -> None:
    """A sign on each robot that has broken down."""
    sites = view.scene.incidents_at(time)
    aside = style.BROKEN.corner * view.radius
    points = view.place(sites[sites[:, 2] >= 0, :2]) + (aside, -aside)
    if len(points):
        marks.sign_mark(canvas, points, "broken", sized(view.radius, *style.BROKEN.size))


def draw_agents(view: View, canvas: Canvas, time: float) -> None:
    """The agents at `time`, but for the selected one."""
    scene = view.scene
    points = view.place(scene.at(time))
    facing = scene.facing(time)
    angles = None if facing is None else marks.angles_of(facing)
    if scene.is_swarm:
        _draw_crowd(view, canvas, points, scene.state(time), angles)
    else:
        _draw_named(view, canvas, points, time, angles)


def draw_selected(view: View, canvas: Canvas, time: float) -> None:
    """The selected agent, if there is one, large enough to be found in a crowd."""
    if (agent := view.selected) is None:
        return
    point = view.place(view.scene.at(time)[agent])
    radius = max(view.radius, style.RADIUS.selected)
    if (facing := view.scene.facing(time)) is not None:
        marks.nose_mark(canvas, point, INK, radius, int(marks.angles_of(facing)[agent]))
    marks.agent_mark(canvas, point, agent, view.scene.colour(agent), radius)


def draw_arrivals(view: View, canvas: Canvas, time: float) -> None:
    """A ring that spreads and thins round each goal that has just been reached."""
    scene = view.scene
    ring = style.ARRIVAL
    latest = int(min(time, scene.steps))
    for step in range(max(latest - FLASH + 1, 1), latest + 1):
        age = round(ring.phases * (time - step) / FLASH) / ring.phases
        if age < 1:
            points = view.place(scene.positions[step, scene.arriving[step - 1]])
            size = max(view.radius, ring.least)
            radius = size * (ring.radius + ring.growth * age)
            seen = points[view.sees(points, radius)]
            marks.ring_mark(canvas, seen, LIGHT.flash, radius, ring.width * size * (1 - age))


def _draw_crowd(
    view: View, canvas: Canvas, points: Array, states: Array, angles: Array | None
) -> None:
    """Robots that are coloured by how they fare."""
    seen = view.sees(points, view.scale) & (np.arange(len(points)) != view.selected)
    for state, colour in enumerate(LIGHT.states):
        shade = tint(colour, 1 if view.selected is None else style.CROWD.faded)
        alike = seen & (states == state)
        if angles is None:
            marks.dot_mark(canvas, points[alike], shade, view.radius)
            continue
        for angle in np.unique(angles[alike]).tolist():
            marks.drop_mark(canvas, points[alike & (angles == angle)], shade, view.radius, angle)


def _draw_named(
    view: View, canvas: Canvas, points: Array, time: float, angles: Array | None
) -> None:
    """Agents that are coloured by who they are."""
    scene = view.scene
    radius = view.radius
    agents = np.arange(len(scene.goals))
    pale = (scene.arrivals + 0.5 < time) | (view.selected is not None)
    if scene.is_fleet:
        states = scene.state(time)
        pale |= states == IDLE
        ring = style.STATE_RING.radius * radius, style.STATE_RING.width * radius
        for state in set(states.tolist()) - {MOVING, DELAYED}:
            marks.ring_mark(canvas, points[states == state], LIGHT.states[state], *ring)
    if angles is not None:
        for angle in np.unique(angles).tolist():
            marks.nose_mark(canvas, points[angles == angle], INK, radius, angle)
    digits = sum(bool(marks.label_size(10**k, radius)) for k in range(5))
    numbered = agents < (10**digits if digits else 0)
    for strength, which in ((style.AGENT.pale, pale), (1.0, ~pale)):

        def draw(at: Array, agent: int, strength: float = strength) -> None:
            marks.agent_mark(canvas, at, agent, scene.colour(agent), radius, strength)

        _each(view, points, agents[which & (agents != view.selected)], numbered, draw)


def draw_signs(view: View, canvas: Canvas, time: float) -> None:
    """Who is delayed, and whose move is blocked, where there is room to say so."""
    if view.radius < (style.SIGN.in_crowd_from if view.scene.is_swarm else style.SIGN.shown_from):
        return
    points = view.place(view.scene.at(time))
    doing = view.scene.doing(time)
    seen = view.sees(points, view.scale)
    size = sized(view.radius, *style.SIGN.size)
    stopped = seen & (doing > BLOCKED) & (doing < JUMP)
    ahead = STEPS[doing[stopped] - BLOCKED][:, ::-1] * style.SIGN.ahead * view.radius
    marks.sign_mark(canvas, points[stopped] + ahead, "blocked", size)
    corner = style.SIGN.corner * view.radius, -style.SIGN.corner * view.radius
    marks.sign_mark(canvas, points[seen & (doing == HELD)] + corner, "delayed", size)


def _each(
    view: View, points: Array, agents: Array, numbered: Array, draw: Callable[[Array, int], None]
) -> None:
    """Draw the visible `agents`: together those that look alike, and singly the `numbered`."""
    agents = agents[view.sees(points[agents], view.scale)]
    kinds = defaultdict[int, list[int]](list)
    period = math.lcm(len(view.scene.palette), len(marks.SHAPES))
    for agent in agents[~numbered[agents]].tolist():
        kinds[agent % period].append(agent)
    for _, alike in sorted(kinds.items()):
        draw(points.take(alike, axis=0), alike[0])
    for agent in agents[numbered[agents]].tolist():
        draw(points[agent], agent)
