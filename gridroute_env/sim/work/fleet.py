"""The endless tasks of a fleet."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from designer import Costs, InputError
from designer.toolkit import Array
from gridroute_env.grids.grid import cell_text
from gridroute_env.scenarios.agents import begin_episode
from gridroute_env.scenarios.fleet import FLEET_STEPS
from gridroute_env.scenarios.scenario import Scenario
from gridroute_env.scenarios.settings import FLEET_PRICE_SPAN
from gridroute_env.scenarios.tasks import Tasks, pass_over
from gridroute_env.sim.closure import Closure
from gridroute_env.sim.guidance import Guidance
from gridroute_env.sim.interaction import CrowdInteraction, worst_crowding
from gridroute_env.sim.motion import motion_on
from gridroute_env.sim.options import EnvOptions
from gridroute_env.sim.rewards import add_rewards, reward_rates
from gridroute_env.sim.rules import Totals, WorldState
from gridroute_env.sim.work.base import Work

_MEANINGLESS = (
    ("arrived", "stay", "a robot that arrives gets a new goal"),
    ("random_trips", True, "its goals are always drawn from the seed, or listed"),
    ("time_out", "charge", "its trips never end, so its episodes are only cut"),
)


class FleetWork(Work):
    """A robot that arrives gets its next goal. It is paid for progress and for goals."""

    tasks: Tasks
    is_random = True
    last_arrival = -1
    least_cost = 0
    _viable: tuple[Closure | None, Array] = None, np.zeros(0, bool)

    def __init__(self, scenario: Scenario, given: Mapping[str, Any]) -> None:
        assert scenario.fleet is not None
        self.fleet = fleet = scenario.fleet
        delay = fleet.delay if given.get("delay") is None else given["delay"]
        defaults = {"collisions": "block", "time_out": "truncate"}
        super().__init__(scenario, EnvOptions(**{**defaults, **given, "delay": delay}))
        for name, value, reason in _MEANINGLESS:
            if getattr(self.options, name) == value:
                raise InputError(f"{name}={value!r} has no meaning for a fleet: {reason}")
        self.motion = motion_on(scenario.grid, scenario.layout.open_links, fleet.turning)
        self._layout = scenario.layout
        self.tasks = scenario.layout.tasks
        self.num_goals = int(np.count_nonzero(np.bincount(self.tasks.entries["node"])))
        self.is_strict = fleet.league is not None
        turn = "turn" if fleet.turning else "do not turn"
        self.description = f"a fleet of {scenario.num_agents} robots that {turn}"

    def begin(self, agents: Array, rng: np.random.Generator, as_listed: bool) -> int:
        starts = agents["node"].copy() if self.fleet.fixed_starts else None
        return begin_episode(self._layout, agents, starts, rng, as_listed)

    def rehearse(self, seed: int, steps: int) -> None:
        """Serve a design's judge for runs of `steps`. It must not meet tasks in their own order."""
        self.tasks = self.scenario.layout.tasks.shuffled(seed)
        self._layout = self._layout._replace(tasks=self.tasks)

    def keep_clear(self, state: WorldState, closure: Closure | None, stopped: Array) -> Array:
        passed_over = super().keep_clear(state, closure, stopped)
        if closure:
            agents, viable = state.agents, self.viable(closure)
            is_new = (agents["finished"] > 0) | (state.totals["steps"] == 0)[:, None]
            is_doomed = is_new & ~viable[agents["entry"]]
            for world, robot in np.argwhere(is_doomed & closure.leads_to_main[agents["node"]]):
                key, step = state.totals[world][["key", "steps"]].item()
                passed_over[world] += pass_over(self.tasks, viable, agents[world], robot, key, step)
        return passed_over

    def viable(self, closure: Closure) -> Array:
        """`Tasks.viable`, in the main part of what is open."""
        if self._viable[0] is not closure:
            self._viable = closure, self.tasks.viable(closure.in_main)
        return self._viable[1]

    def usual_steps(self, prices: Array) -> int:
        return FLEET_STEPS

    def most_steps(self) -> int:
        """The longest that a run lasts which is given no length."""
        return FLEET_STEPS

    def check_costs(self, costs: Costs, worlds: int) -> None:
        costs.require_linear("a fleet", "its congestion counts robots nearby, and no link's load")
        if costs.link_loads is None:
            raise InputError(
                "a fleet's C can only be congestion and head-on costs (LinkLoad): any other C "
                "couples whole trips, and a fleet's never end"
            )
        grid = self.scenario.grid
        for place in np.argwhere((costs.b <= 0) & self.scenario.layout.open_links)[:1]:
            tail, head = map(cell_text, grid.cells[grid.links[place[-1]]])
            raise InputError(
                f"the price from {tail} to {head} is {costs.b[*place]:g}; a fleet's prices must "
                "be above 0, or robots could circle for nothing"
            )
        if self.options.live and costs.b.ndim > 1:
            raise InputError("live prices add to one map of shared prices, and these are per-agent")

    def mean_price(self, costs: Costs) -> float:
        return float(costs.b[..., self.scenario.layout.open_links].mean())

    def usual_wait(self, costs: Costs, unit: float) -> float:
        return self.mean_price(costs)

    def cost_range(self, costs: Costs) -> tuple[float, float]:
        low, high = self.price_range(costs, FLEET_PRICE_SPAN)
        return low, high + max(worst_crowding(one).max() for one in (self.scenario.costs, costs))

    def interaction(self, costs: Costs, prices: Array, worlds: int) -> CrowdInteraction:
        return CrowdInteraction(costs, prices, self.scenario.grid, worlds)

    def set_rewards(self, costs: Costs, guidance: Guidance, goal_reward: float | None) -> None:
        guidance.table_bytes()  # Progress is measured in costs to go. Refuse now what cannot fit.
        self._guidance = guidance
        self._rates = reward_rates(self.scenario, costs, goal_reward)

    def add_rewards(self, agents: Array, rewards: Array) -> None:
        add_rewards(self._guidance.table, self._rates, agents, rewards)

    def metrics(self, totals: Totals) -> dict[str, Any]:
        metrics = super().metrics(totals)
        metrics["goals_reached"] = totals.arrivals
        metrics["throughput"] = totals.arrivals / (totals.steps + (totals.steps == 0))
        if self.fleet.counts_orders:
            metrics["orders"] = totals.orders
        return metrics

    def own_metrics(self, agents: Array) -> dict[str, Array]:
        return {**super().own_metrics(agents), "own_goals": agents["reached"].astype(np.int64)}
