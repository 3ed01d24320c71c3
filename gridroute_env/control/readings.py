"""What another simulator or a real fleet says of its robots, checked."""

from typing import Any, NamedTuple

import numpy as np

from designer import InputError
from designer.toolkit import Array
from gridroute_env.control.idle import IdleRobots
from gridroute_env.grids.grid import cell_text
from gridroute_env.scenarios.layout import barrier, why_no_node
from gridroute_env.sim.work.outside import OutsideWork


class Reading(NamedTuple):
    """(p,) arrays. The goal of a robot that is `idle` is where it is to wait."""

    poses: Array
    goals: Array
    idle: Array
    held: Array


class Reader:
    """Turns the arguments of `Controller.act` into a `Reading`, or names what is wrong in them."""

    def __init__(self, work: OutsideWork) -> None:
        self._scenario = work.scenario
        self._grid = work.scenario.grid
        self._component = work.component
        self._idle = IdleRobots(work.motion)

    def read(self, positions: Any, goals: Any, headings: Any, held: Any) -> Reading:
        """The reading of these arguments."""
        positions = self._whole_numbers(positions, "positions", 2)
        goals = self._whole_numbers(goals, "goals", 2)
        idle = (goals[:, 0] == -1) & (goals[:, 1] == -1)
        nodes = self._nodes(positions, "robot {} stands at")
        goal_nodes = self._nodes(np.where(idle[:, None], positions, goals), "robot {} has the goal")
        self._refuse_shared_cells(nodes)
        self._refuse_goals_out_of_reach(nodes, goal_nodes)
        held = np.zeros_like(idle) if held is None else self._choices(held, "held", 2) > 0
        if idle.any():
            goal_nodes = self._idle.goals(nodes, goal_nodes, idle)
        return Reading(self._poses(nodes, headings), goal_nodes, idle, held)

    def _whole_numbers(self, given: Any, name: str, *width: int) -> Array:
        shape = self._scenario.num_agents, *width
        try:
            array = np.asarray(given)
        except ValueError:
            array = np.asarray(None)
        if array.dtype.kind not in "iubf" or array.shape != shape:
            found = f"{given!r:.60}" if array.dtype.kind not in "iubf" else array.shape
            raise InputError(
                f"{name} must be whole numbers in the shape {shape}, for a fleet of {shape[0]} "
                f"(fleet=N sets its size), not {found}"
            )
        if array.dtype.kind == "f":
            for robot, *_ in np.argwhere(~(np.abs(array) < 2**31) | (array != np.round(array))):
                raise InputError(f"{name}: robot {robot} needs whole numbers, not {array[robot]}")
        return array.astype(np.int64)

    def _choices(self, given: Any, name: str, choices: int) -> Array:
        values = self._whole_numbers(given, name)
        for robot in np.flatnonzero((values < 0) | (values >= choices)):
            raise InputError(f"{name}: robot {robot} needs 0 to {choices - 1}, not {values[robot]}")
        return values

    def _nodes(self, cells: Array, subject: str) -> Array:
        nodes = self._grid.node(cells).astype(np.int64)
        for robot in np.flatnonzero(nodes < 0):
            raise InputError(
                f"{subject.format(robot)} {cell_text(cells[robot])}, which is "
                f"{why_no_node(self._grid, cells[robot])}; a cell is (row, column)"
            )
        return nodes

    def _refuse_shared_cells(self, nodes: Array) -> None:
        in_order = np.sort(nodes)
        for node in in_order[1:][in_order[1:] == in_order[:-1]]:
            one, other, *_ = np.flatnonzero(nodes == node)
            cell = cell_text(self._grid.cells[node])
            raise InputError(f"robots {one} and {other} both stand at {cell}")

    def _refuse_goals_out_of_reach(self, nodes: Array, goals: Array) -> None:
        for robot in np.flatnonzero(self._component[nodes] != self._component[goals]):
            here, goal = self._grid.cells[[nodes[robot], goals[robot]]]
            raise InputError(
                f"robot {robot} cannot reach its goal {cell_text(goal)} from {cell_text(here)}, "
                f"or could not leave it again: {barrier(self._grid, here, goal)}"
            )

    def _poses(self, nodes: Array, headings: Any) -> Array:
        if not self._scenario.turning:
            if headings is not None:
                raise InputError(
                    "these robots do not turn, so headings must be None; for robots that do, make "
                    "the Controller with turning=True"
                )
            return nodes
        if headings is None:
            raise InputError(
                "these robots turn, so give headings: 0 east, 1 south, 2 west, 3 north"
            )
        return 4 * nodes + self._choices(headings, "headings", 4)
