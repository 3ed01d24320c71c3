"""The linear assignment problem. SciPy's solver cannot be called from a compiled loop."""

import numpy as np

from designer.toolkit import Array, kernel


@kernel
def assignment(costs: Array) -> Array:
    """(rows,) a column for each row, or -1, so that as many as can be are matched at least cost."""
    rows, columns = costs.shape
    if rows <= columns:
        return _columns_of_rows(costs)
    column_of = np.full(rows, -1)
    for column, row in enumerate(_columns_of_rows(np.ascontiguousarray(costs.T))):
        column_of[row] = column
    return column_of


@kernel
def _columns_of_rows(costs: Array) -> Array:
    """Shortest augmenting paths (Jonker and Volgenant, 1987), for no more rows than columns."""
    rows, columns = costs.shape
    column_of = np.full(rows, -1)
    row_of = np.full(columns, -1)
    potential = np.zeros(columns)
    distance = np.empty(columns)
    reached_from = np.empty(columns, np.int64)
    is_settled = np.empty(columns, np.bool_)
    for start in range(rows):
        # Dijkstra's search by reduced costs, up to the first column that is not matched.
        distance[:] = np.inf
        is_settled[:] = False
        row = start
        offset = least = 0.0
        nearest = 0
        while row >= 0:
            least = np.inf
            for column in range(columns):
                if is_settled[column]:
                    continue
                offered = offset + costs[row, column] - potential[column]
                if offered < distance[column]:
                    distance[column] = offered
                    reached_from[column] = row
                if distance[column] < least or (distance[column] == least and row_of[column] < 0):
                    least = distance[column]
                    nearest = column
            is_settled[nearest] = True
            row = row_of[nearest]
            offset = least - costs[max(row, 0), nearest] + potential[nearest]

        for column in range(columns):
            if is_settled[column]:
                potential[column] -= least - distance[column]

        # Augment along the path.
        while nearest >= 0:
            row = row_of[nearest] = reached_from[nearest]
            nearest, column_of[row] = column_of[row], nearest
    return column_of
