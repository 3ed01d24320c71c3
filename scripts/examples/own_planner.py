"""A planner of your own, and prices that are designed for it."""

import numpy as np

import gridroute_env as gr

MOVES = np.array([(0, 0), (-1, 0), (1, 0), (0, -1), (0, 1)])  # Wait, up, down, left, right.


def first_come(state: gr.State) -> np.ndarray:
    """The longest under way choose first, and take the cheapest move to a cell that is free."""
    taken = set(map(tuple, state.positions.tolist()))
    targets = (state.positions[:, None] + MOVES).tolist()
    ranked = state.action_costs.argsort(axis=1).tolist()
    legal = np.isfinite(state.action_costs).tolist()
    actions = np.zeros(len(targets), int)
    for robot in np.argsort(-state.ages, kind="stable").tolist():
        for action in ranked[robot]:
            cell = tuple(targets[robot][action])
            if legal[robot][action] and cell not in taken:
                taken.remove(tuple(targets[robot][0]))
                taken.add(cell)
                actions[robot] = action
                break
    return actions


if __name__ == "__main__":
    floor = gr.load_scenario("fleet", fleet=100)
    design = gr.design_scenario(floor, policy=first_come, effort=0.1)
    prices = {"flat": None, "crisscross": gr.crisscross(floor.grid), "designed": design}
    print(gr.compare(floor, {"mine": first_come, "PIBT": "plain"}, prices, runs=5))
