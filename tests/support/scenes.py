"""Made-up scenes, for the tests of pictures and of the player."""

import numpy as np

import gridroute_env as gr
from gridroute_env.pictures.pictured import Pictured
from gridroute_env.pictures.scenes.changing import Announcements, Hotspots, LivePrices
from gridroute_env.pictures.scenes.clock import Clock
from gridroute_env.pictures.scenes.scene import Scene


class Shown(Pictured):
    def __init__(self, *scenes):
        self._scenes = list(scenes)

    def scenes(self):
        return self._scenes


def standing(robots, steps=4, size=(9, 12), **fields):
    """A fleet whose robots stand on every other cell of an open floor, bound for its last cell."""
    grid = gr.Grid(np.ones(size, bool))
    apart = grid.cells[(grid.cells % 2 == 1).all(axis=1)]
    spread = apart if robots <= len(apart) else grid.cells[::2]
    positions = np.tile(spread[:robots], (steps + 1, 1, 1))
    goals = np.broadcast_to(grid.cells[-1], positions.shape).copy()
    return Scene("fleet", grid, goals[0], positions, goal_history=goals, **fields)


def one_of_each(robots, size=(9, 12)):
    """In step 0, robots 0 to 6 move, wait, are pushed, are delayed, work, idle, and arrive."""
    marks = {name: np.zeros((4, robots), bool) for name in ("diverted", "held", "working", "idle")}
    scene = standing(robots, size=size, **marks)
    scene.positions[1:, [0, 2, 6], 1] += 1
    scene.goal_history[0, 6] = scene.positions[1, 6]
    marks["diverted"][0, 2] = marks["held"][0, 3] = marks["working"][0, 4] = True
    marks["idle"][0, 5] = True
    return scene


def with_a_peak():
    """From 23:55, in steps of 2 s. One task waits from step 10 to 20, and ten come from 300 on."""
    backlog = np.array([(10, 20, 0, 0), *((step, 330, 0, 5) for step in range(300, 310))])
    return standing(30, steps=400, backlog=backlog, clock=Clock(2.0, start=86_100.0))


def with_live_prices():
    """At step 2 the dear corner and the hotspot move to the right. Robot 0 announces twice."""
    grid = standing(30).grid
    column = grid.cells[grid.links].mean(axis=1)[:, 1]
    moves = np.array([2, 2, 4, 4, 4, 2], np.uint8)
    return standing(
        30,
        prices=1.0,
        live_prices=LivePrices(np.array([0, 2]), 1.0 + 4 * np.array([column < 4, column > 7])),
        hotspots=Hotspots(np.array([[(4, 2)], [(4, 9)]]), 1.5, 2),
        announced=Announcements(np.array([0, 2]), np.array([0, 0]), np.array([2, 4]), moves),
    )


def has(picture, colour):
    return bool((np.abs(np.asarray(picture, int) - colour).max(axis=-1) < 8).any())
