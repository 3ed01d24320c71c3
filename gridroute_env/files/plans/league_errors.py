"""The errors that the League's simulator records for the actions that a planner asks for."""

from typing import Any

import numpy as np

from designer.toolkit import Array
from gridroute_env.grids.grid import STEPS
from gridroute_env.scenarios.scenario import Scenario


def errors_of(scenario: Scenario, positions: Array, blocked: Array) -> list[list[Any]]:
    """[robot, other robot or -1, step from 1, text] for each step with a `blocked` move.

    A move that the fleet forbids is unallowed, like one into a wall.
    """
    grid = scenario.grid
    passable = np.append(np.ones(grid.num_links, bool), False)  # The last is for "no link".
    if scenario.fleet:
        passable[grid.link(*np.hsplit(scenario.fleet.forbidden, 2))] = False
    errors = []
    for step in np.flatnonzero(blocked.any(axis=1)).tolist():
        here = positions[step]
        wanted = positions[step + 1] + STEPS[blocked[step]]
        unallowed = (blocked[step] > 0) & ~passable[grid.link(here, wanted)]
        moves = zip(grid.node(here).tolist(), grid.node(wanted).tolist(), strict=True)
        robot, other, text = _first_error(list(moves), unallowed.tolist())
        errors.append([robot, other, step + 1, text])
    return errors


def _first_error(moves: list[tuple[int, int]], unallowed: list[bool]) -> tuple[int, int, str]:
    """The League goes through the robots in order, and records only the first error of a step."""
    entering: dict[int, int] = {}
    for robot, (tail, head) in enumerate(moves):
        if unallowed[robot]:
            return robot, -1, "unallowed move"
        if head in entering:
            return robot, entering[head], "vertex conflict"
        if tail in entering and moves[entering[tail]][0] == head:
            return robot, entering[tail], "edge conflict"
        entering[head] = robot
    raise AssertionError("a move was blocked for no cause")
