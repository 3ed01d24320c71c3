"""The planner's entry point, which runs the phases of a step."""

import numpy as np

from designer import InputError
from designer.toolkit import Array
from gridroute_env.planners.base import BuiltInPlanner
from gridroute_env.planners.dead_ends import dead_ends_of
from gridroute_env.planners.lookahead.annealing import anneal, new_chain
from gridroute_env.planners.lookahead.carry_over import carry_over
from gridroute_env.planners.lookahead.metering import CROWDED, CROWDED_WITH_POOL, Metering
from gridroute_env.planners.lookahead.plans import new_plans
from gridroute_env.planners.lookahead.priorities import new_priorities, update_claims, weights_of
from gridroute_env.planners.lookahead.queues import form_queues
from gridroute_env.planners.lookahead.regrets import Guide, typical_prices
from gridroute_env.planners.lookahead.search import new_search
from gridroute_env.planners.lookahead.tuning import tuning_for
from gridroute_env.planners.recovery.escorts import finish_step, new_recovery, start_escorts
from gridroute_env.planners.state import State
from gridroute_env.scenarios.release import POOL
from gridroute_env.scenarios.tasks import NO_TASK


class Lookahead(BuiltInPlanner):
    """The planner "lookahead@`effort`". Without an effort, it picks its own."""

    def __init__(self, effort: int | None = None) -> None:
        super().__init__("lookahead" if effort is None else f"lookahead@{effort}")
        self._effort = effort

    def begin(self, state: State, seed: int) -> None:
        fleet = state.episode.scenario.fleet
        if fleet is None:
            raise InputError("lookahead plans for fleets; agents with one trip each use yielding")
        motion, robots = state.episode.motion, len(state.agents)
        self.tuning = tuning_for(robots, motion, self._effort)
        window = self.tuning.window
        self.plans = new_plans(state.agents["pose"], motion.num_nodes, motion.headings, window)
        self.search = new_search(state.guidance.table.heads, motion.headings, window)
        self.chain = new_chain(self.tuning)
        self.random = np.random.SeedSequence(seed).generate_state(1, np.uint64) | np.uint64(1)

        dead_ends = dead_ends_of(motion)
        self.outwards = dead_ends.outwards
        self.priorities = new_priorities(robots, self.outwards, dead_ends.is_tree)
        period, patience = self.tuning.period, self.tuning.patience
        self.recovery = new_recovery(motion, dead_ends, robots, period, patience)
        crowded = CROWDED_WITH_POOL if fleet.release == POOL else CROWDED
        self.metering = Metering(state.grid) if robots > crowded * motion.num_nodes else None
        self.dwell = np.zeros(motion.num_nodes, np.int32)
        self.shares = self.tuning.discount ** np.arange(-1.0, window)

    def plan(self, state: State) -> Array:
        """Bring the plans up to date, improve them, and return their (p,) first actions."""
        plans, tuning, agents = self.plans, self.tuning, state.agents
        is_idle = agents["entry"] == NO_TASK
        is_parked = is_idle & (agents["node"] == agents["goal"])
        if is_parked.all() and not self.recovery.scheduled.any():  # As it may be all night.
            return np.zeros(len(agents), np.int64)
        guide = self.read(state)
        table, rows = state.guidance.table, plans.robots["row"].astype(np.int64)
        to_go = guide.rows[rows, agents["pose"]]
        order = np.argsort(to_go, kind="stable")
        form_queues(plans, guide, agents, order)
        if self.metering:
            may_stop = self.outwards[agents["node"]] < 0
            plans.robots["queues"] |= self.metering.stand_aside(agents) & may_stop
        plans.robots["queues"] |= is_parked

        to_go[plans.robots["queues"]] = np.inf
        start_escorts(self.recovery, table, agents, rows, to_go)
        plans.robots["hold"] = np.maximum(plans.robots["hold"], self.recovery.scheduled)

        carry_over(plans, guide, tuning, agents)
        update_claims(self.priorities, plans, guide, tuning, agents)
        plans.robots["weight"] = weights_of(self.priorities, tuning, order, is_idle)
        anneal(self.chain, self.search, plans, guide, tuning, self.random)
        actions = (guide.heads[plans.poses[:, 0]] == plans.poses[:, 1:2]).argmax(axis=1)
        finish_step(self.recovery, table, agents, actions)
        return actions

    def read(self, state: State) -> Guide:
        """Note the robots' goals and who is held, and return this step's prices."""
        agents, table, robots = state.agents, state.guidance.table, self.plans.robots
        robots["goal"] = agents["goal"]
        robots["row"] = state.guidance.rows_of(agents)
        robots["kind"] = np.arange(len(agents)) % len(table.prices)
        robots["hold"] = np.minimum(np.maximum(agents["held"], agents["dwell"]), self.tuning.window)
        self.dwell[agents["node"]] = np.maximum(self.dwell[agents["node"]], agents["dwell"])
        typical = typical_prices(table.heads, table.prices, self.plans.shift, agents)
        floor = self.outwards, self.dwell
        return Guide(table.rows, table.heads, table.prices, *floor, self.shares, *typical)
