"""Where a scene lies in a picture."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from designer.toolkit import Array
from gridroute_env.pictures.drawing.style import CROWD, RADIUS, sized
from gridroute_env.pictures.scenes.scene import Scene
from gridroute_env.pictures.scenes.steering import Steering, live_steering_of
from gridroute_env.pictures.surfaces.canvas import Box


@dataclass(frozen=True)
class View:
    """`scene` inside `box`, with `scale` pixels to a cell and `centre`, (row, column), central."""

    scene: Scene
    box: Box
    scale: float
    centre: tuple[float, float]
    selected: int | None = None
    price_frame: int = 0  # of live prices

    @property
    def steering(self) -> Steering:
        """The picture of the prices in this view."""
        return steering_for(self.scene, self.selected, self.price_frame)

    def place(self, cells: Array) -> Array:
        """The (x, y) of each (row, column)."""
        left, top, width, height = self.box
        middle = left + width / 2, top + height / 2
        return (np.asarray(cells) - self.centre)[..., ::-1] * self.scale + middle

    def cell(self, point: tuple[float, float]) -> Array:
        """The (row, column) at a pixel, not rounded."""
        return ((point - self.place(np.zeros(2))) / self.scale)[::-1]

    def sees(self, points: Array, beyond: float | Array = 0.0) -> Array:
        """Which (x, y) are inside the box, or within `beyond` of it."""
        corner = np.array(self.box[:2])
        return ((points >= corner - beyond) & (points <= corner + self.box[2:] + beyond)).all(
            axis=-1
        )

    def links(self, wanted: Array) -> tuple[Array, Array, Array, Array]:
        """The visible links among `wanted`: index, tail, and the vectors along and to the right."""
        grid = self.scene.grid
        ends = self.place(grid.cells[grid.links[wanted]])
        seen = self.sees(ends[:, 0], 1.5 * self.scale)
        along = ends[seen, 1] - ends[seen, 0]
        return wanted[seen], ends[seen, 0], along, along[:, ::-1] * (-1, 1)

    @property
    def radius(self) -> float:
        """Of an agent, in pixels."""
        share = float(np.interp(self.scale, RADIUS.scales, RADIUS.shares))
        if self.scene.is_swarm:
            share = min(share, CROWD.most_share)
            return round(4 * max(share * self.scale, CROWD.of_least * self.least_radius)) / 4
        return round(2 * max(share * self.scale, self.least_radius)) / 2

    @property
    def least_radius(self) -> float:
        """A few agents on a large map have room to be drawn larger than their cells."""
        apart = self.scale * np.sqrt(self.scene.grid.free.size / max(len(self.scene.goals), 1))
        return sized(apart, *RADIUS.least)


def own_change(scene: Scene, agent: int) -> Array:
    """(m,) the change in what each link costs one agent."""
    choice = scene.choice(agent)
    shape = (len(scene.goals), scene.grid.num_links)
    own = np.broadcast_to(scene.prices, shape)[agent] if choice is None else choice.link_costs
    return own - np.broadcast_to(scene.reference, shape)[agent]


def is_personal(scene: Scene, agent: int | None) -> bool:
    """Whether `agent` has link costs of its own."""
    own = scene.choices is not None or scene.has_own_prices
    return agent is not None and own and not scene.is_fleet


def steering_for(scene: Scene, agent: int | None, frame: int = 0) -> Steering:
    """The picture of the prices, of a `frame` of live ones, or of a selected agent's link costs."""
    if scene.live_prices is not None:
        return _live_steering(scene, frame)
    return _own_steering(scene, agent) if is_personal(scene, agent) else scene.steering


@lru_cache(maxsize=4)
def _live_steering(scene: Scene, frame: int) -> Steering:
    assert scene.live_prices is not None
    return live_steering_of(scene.grid, scene.live_prices.prices[frame], scene.closed)


@lru_cache(maxsize=4)
def _own_steering(scene: Scene, agent: int) -> Steering:
    return scene.picture_of(own_change(scene, agent))
