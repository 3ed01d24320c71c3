"""What a fleet's robots earn: a reward for each goal, and potential-based shaping on the way."""

from typing import NamedTuple

import numpy as np

from designer import Costs
from designer.toolkit import Array, kernel
from gridroute_env.scenarios.agents import was_idle
from gridroute_env.scenarios.scenario import Scenario
from gridroute_env.sim.cost_to_go import CostToGo, find_rows
from gridroute_env.sim.interaction import worst_crowding


class Rates(NamedTuple):
    """What is paid beside the fall in the cost to go.

    Attributes:
        urgency: charged for each unit by which a step's progress falls short of `dearest`.
        dearest: the highest of the prices b.
        goal: the reward for a goal.
    """

    urgency: float
    dearest: float
    goal: float


def reward_rates(scenario: Scenario, costs: Costs, goal_reward: float | None) -> Rates:
    """Progress refunds the prices of a cheapest way.

    Under a C, a step is also charged for the progress that it falls short of, at a rate that makes
    the worst jam cheaper than standing.
    """
    usable = scenario.layout.open_links
    prices = costs.b[..., usable]
    urgency = float((worst_crowding(costs)[usable] / prices).max()) if costs.C else 0.0
    if goal_reward is None:
        goal_reward = sum(scenario.grid.shape) * prices.mean()
    return Rates(urgency, float(prices.max()), float(goal_reward))


@kernel
def add_rewards(table: CostToGo, rates: Rates, agents: Array, rewards: Array) -> None:
    """Add to (worlds, p) `rewards` what the step that was just made has earned.

    Both ends of a step are read in the row that the robot chose it by, before any is replaced.
    So progress never exceeds the price paid, and a new row is neither a gain nor a loss.
    """
    row_of = np.empty(agents.shape[1], np.int64)
    before = np.empty_like(agents[0])
    for w in range(len(agents)):
        for i in range(len(before)):  # A robot that has finished has its next goal already.
            before[i].arrived = 0
            before[i].goal = agents[w, i].node if agents[w, i].finished else agents[w, i].goal
        find_rows(table, before, row_of)
        for i in range(len(before)):
            agent = agents[w, i]
            if was_idle(agent):
                continue
            to_go_before = np.float64(table.rows[row_of[i], agent.origin])
            progress = (to_go_before - table.rows[row_of[i], agent.pose]) * table.unit
            shortfall = 0.0 if agent.worked else max(rates.dearest - progress, 0.0)
            rewards[w, i] += progress - rates.urgency * shortfall + rates.goal * agent.finished
