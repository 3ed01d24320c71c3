"""The table of costs to go."""

import numpy as np
import pytest

import gridroute_env as gr
from gridroute_env.sim.cost_to_go import find_rows, new_table, search_row
from gridroute_env.sim.motion import motion_on


@pytest.mark.parametrize("turning", [True, False])
@pytest.mark.parametrize("goals", [3, 4, 8, 9, 23, 32, 37])
def test_any_number_of_goals_at_once_get_the_very_costs_of_one_by_one(goals, turning):
    grid, random = gr.generate_map("random", 12, 12), np.random.default_rng(goals)
    cells = len(grid.cells)
    prices, waits = random.uniform(1, 3, (1, grid.num_links)), random.uniform(1, 3, cells)
    table = new_table(motion_on(grid, turning=turning), prices, waits, waits, goals + 1)
    agents = np.zeros(goals, [("goal", np.int32), ("arrived", np.bool_)])
    agents["goal"] = random.choice(cells, goals, replace=False)
    rows = np.empty(goals, np.int64)
    find_rows(table, agents, rows)
    assert not table.winding[0]
    for goal, row in zip(agents["goal"].tolist(), rows, strict=True):
        search_row(table, 0, goal, goals)
        assert np.array_equal(table.rows[row], table.rows[goals])
