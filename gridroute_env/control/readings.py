"""What another simulator or a real fleet says of its robots, checked."""

from typing import Any, NamedTuple

import numpy as np

from designer import InputError
from designer.toolkit import Array
from gridroute_env.grids.grid import cell_text
from gridroute_env.scenarios.layout import barrier, why_no_node
from gridroute_env.sim.work.outside import OutsideWork

# What each argument holds for one robot.
_EACH = {
    "positions": "a row and a column in whole numbers",
    "goals": "a row and a column in whole numbers, or (-1, -1) for no goal",
    "headings": "0 east, 1 south, 2 west or 3 north",
    "held": "True or False",
}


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

    def read(self, positions: Any, goals: Any, headings: Any, held: Any) -> Reading:
        """The reading of these arguments."""
        positions = self._whole_numbers(positions, "positions")
        if isinstance(goals, list | tuple):
            goals = [(-1, -1) if goal is None else goal for goal in goals]
        goals = self._whole_numbers(goals, "goals")
        idle = (goals[:, 0] == -1) & (goals[:, 1] == -1)
        nodes = self._nodes(positions, "robot {} stands at")
        goal_nodes = self._nodes(np.where(idle[:, None], positions, goals), "robot {} has the goal")
        self._refuse_shared_cells(nodes)
        self._refuse_goals_out_of_reach(nodes, goal_nodes)
        held = np.zeros_like(idle) if held is None else self._choices(held, "held", 2) > 0
        return Reading(self._poses(nodes, headings), goal_nodes, idle, held)

    def _whole_numbers(self, given: Any, name: str) -> Array:
        robots = self._scenario.num_agents
        shape = (robots, 2) if name in ("positions", "goals") else (robots,)
        try:
            array = np.ma.filled(given, -1) if np.ma.isMaskedArray(given) else np.asarray(given)
            array = np.array(array.tolist()) if array.dtype == object else array
        except (RuntimeError, TypeError, ValueError):  # Ragged lists, and tensors of some kinds.
            array = np.array(None)
        is_numeric = array.dtype.kind in "iubf"
        if not is_numeric or array.shape != shape:
            found = f"has the shape {array.shape}" if is_numeric else f"is {given!r:.60}"
            raise InputError(
                f"{name} needs {_EACH[name]} for each robot of this fleet of {robots}, in the "
                f"shape {shape}, and {found}"
            )
        if array.dtype.kind == "f":
            self._refuse(~(np.abs(array) < 2**31) | (array != np.round(array)), array, name)
        return array.astype(np.int64)

    def _choices(self, given: Any, name: str, choices: int) -> Array:
        values = self._whole_numbers(given, name)
        self._refuse((values < 0) | (values >= choices), values, name)
        return values

    def _refuse(self, wrong: Array, values: Array, name: str) -> None:
        for robot in np.nonzero(wrong)[0]:
            raise InputError(f"{name}: robot {robot} needs {_EACH[name]}, not {values[robot]}")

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
        return 4 * nodes + self._choices(headings, "headings", 4)
