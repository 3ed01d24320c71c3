"""The field's hand-made baseline for a price map."""

import numpy as np

from designer import Costs, InputError
from designer.toolkit import number
from gridroute_env.grids.grid import DOWN, LEFT, RIGHT, UP, Grid


def crisscross(grid: Grid, unit: float = 1.0) -> Costs:
    """One-way lanes: rows and columns alternate in direction.

    A move along its lane costs `unit`. A move against it, or a wait, costs double.

    >>> crisscross(Grid("...")).b
    array([1., 2., 1., 2.])
    """
    if not isinstance(grid, Grid):
        raise InputError(f"grid must be a Grid, such as scenario.grid, not {type(grid).__name__}")
    unit = number(unit, "unit", positive=True)
    row, column = grid.cells[grid.links[:, 0]].T
    with_its_row = grid.link_action == np.where(row % 2, LEFT, RIGHT)
    with_its_column = grid.link_action == np.where(column % 2, DOWN, UP)
    prices = np.where(with_its_row | with_its_column, unit, 2 * unit)
    return Costs(prices, waits=np.full(len(grid.cells), 2 * unit))
