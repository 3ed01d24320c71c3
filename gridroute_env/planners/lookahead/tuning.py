"""The planner's constants, and how they follow from the floor's density and the effort."""

from typing import NamedTuple

import numpy as np


class Tuning(NamedTuple):
    """Regrets are counted in lost steps, and work in states that a search expands."""

    window: int
    work: int
    detour: float
    nearness: float
    temperature: float
    patience: int
    reluctance: float = 1.0
    slack: float = 0.5
    root_slack: float = 1.0
    retries: int = 3
    most_searches: int = 300
    idle_move: float = 0.2
    most_regret: float = 4.0
    discount: float = 0.98
    lending: float = 10.0
    gentle: float = 0.3
    lasting: int = 8
    back: float = 2.5
    flip: int = 8
    trap: float = 0.5
    spacing: float = 0.5
    dither: float = 1.0
    foresight: float = 1.0
    extend: int = 1


def work_of_step(robots: int, effort: int | None) -> int:
    """The states that a step may expand: ten for each robot and unit of `effort`."""
    if effort is None:
        effort = int(np.clip(24_000 // robots, 6, max(1.5 * robots, 20)))
    return 10 * effort * robots


def tuning_for(robots: int, cells: int, turning: bool, effort: int | None) -> Tuning:
    """For `robots` on so many `cells`. `effort` is the work for each robot in a step."""
    density = robots / cells
    at = [0.1, 0.25, 0.5, 0.75, 0.95]
    return Tuning(
        window=round(np.interp(density, at, [14, 12, 7, 5, 3])),
        work=work_of_step(robots, effort),
        discount=float(np.interp(density, at, [0.98, 0.98, 0.98, 1.0, 1.1])),
        detour=float(np.interp(density, at, [1, 0.7, 0.45, 0.33, 0.25])),
        nearness=float(np.interp(density, at, [0, 0, 0.3, 0.5, 3])),
        temperature=float(np.interp(density, at, [0.3, 0.5, 1.5, 1.2, 0.2])),
        patience=round(np.interp(density, at, [20, 20, 20, 100, 1000])),
    )
