"""A fleet whose tasks are released over time, and handed out by a dispatcher."""

from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np

from designer import InputError
from designer.toolkit import Array
from gridroute_env.scenarios.catalogue import MOST_STEPS, Releases, catalogue_of
from gridroute_env.scenarios.fleet import FLEET_STEPS
from gridroute_env.scenarios.release import LOG, POOL, is_at_hand, pool_size
from gridroute_env.scenarios.scenario import Scenario
from gridroute_env.scenarios.tasks import NO_TASK
from gridroute_env.sim.closure import Closure
from gridroute_env.sim.cost_to_go import CostToGo, new_table
from gridroute_env.sim.dispatch.board import least_service_times
from gridroute_env.sim.dispatch.desk import Desk, Site, queue_length
from gridroute_env.sim.dispatch.parking import parking_spots
from gridroute_env.sim.motion import Motion
from gridroute_env.sim.rules import WorldState
from gridroute_env.sim.ways import hops_to
from gridroute_env.sim.work.fleet import FleetWork

_WAYS_BYTES = 5e8  # For the dispatcher's table, unless its queue and its robots need more.


class ReleasedWork(FleetWork):
    """A robot with no task is idle. It parks, and neither pays nor earns.

    Attributes:
        catalogue: the tasks that may be released.
    """

    def __init__(self, scenario: Scenario, given: Mapping[str, Any]) -> None:
        super().__init__(scenario, given)
        if not is_at_hand(name := self.fleet.dispatch):
            raise InputError(
                f"this needs the dispatcher {name}, and a file never imports one; name it "
                f"yourself (--dispatch {name}, or dispatch=…), or name one of ours"
            )
        self.catalogue = catalogue_of(scenario)
        self.tasks = self.catalogue.chain
        self.num_goals = min(len(self.tasks.goals) + scenario.num_agents, self.motion.num_nodes)
        if self.fleet.release == LOG:
            self.last_arrival = int(self.catalogue.goals.sum())
        self._rehearsal = 0

    def rehearse(self, seed: int, steps: int) -> None:
        self._rehearsal = steps

    def open_desk(self, state: WorldState, world: int, as_listed: bool) -> None:
        key = int(state.totals["key"][world])
        releases = Releases(self.scenario, self.catalogue, key, as_listed, self._rehearsal)
        self.desks[world] = Desk(self._site, releases, state, world)

    def keep_clear(self, state: WorldState, closure: Closure | None, stopped: Array) -> Array:
        for world, desk in self.desks.items():
            agents = state.agents[world]
            available = ~stopped
            if closure:
                is_cut_off = ~closure.reaches(agents["node"], agents["goal"]) & desk.has_opened()
                available &= closure.leads_to_main[agents["node"]] & ~is_cut_off
            desk.restrict(self.viable(closure) if closure else None, available)
        return np.zeros(len(state.agents), np.int64)  # Those that cannot be done wait at the desk.

    @cached_property
    def _site(self) -> Site:
        robots = self.scenario.num_agents
        pool = pool_size(self.fleet.pool, robots) if self.fleet.release == POOL else 0
        spots = parking_spots(self.scenario.grid, self.motion, self.tasks, robots)
        return Site(self.tasks, self.fleet.dispatch, pool, spots, self._new_ways())

    def _new_ways(self) -> CostToGo:
        """Every move and turn costs one step. On a huge floor, turns are left out."""
        motion, robots = self.motion, self.scenario.num_agents
        needed = queue_length(robots) + 3 * robots
        if 4 * motion.num_poses * min(needed, motion.num_nodes) > _WAYS_BYTES:
            motion = Motion(motion.next_node, motion.next_link)
        capacity = min(max(int(_WAYS_BYTES / 4 / motion.num_poses), needed), motion.num_nodes)
        ones = np.ones(motion.num_nodes)
        return new_table(motion, np.ones((1, self.scenario.grid.num_links)), ones, ones, capacity)

    @cached_property
    def longest_leg(self) -> int:
        """The most steps that a robot alone needs from one goal to the next, roughly."""
        across = 2 * int(hops_to(self.motion.next_node, int(self.tasks.floor[0])).max())
        moving = (
            across * (2 if self.fleet.turning else 1) / max(1 - (self.options.delay or 0), 0.01)
        )
        return int(moving) + int(self.tasks.entries["dwell"].max()) + 1

    def least_service_times(self) -> Array:
        """(orders,) the steps below which no fleet can finish each order of the catalogue."""
        catalogue = self.catalogue
        steps = np.empty(len(catalogue.goals))
        least_service_times(self._new_ways(), self.tasks, steps)
        return np.maximum.reduceat(steps[catalogue.lines], catalogue.begins[:-1])

    def _ample_steps(self, robots: int) -> int:
        """For a log, if so many robots work on it side by side."""
        if self.fleet.release != LOG:
            return FLEET_STEPS
        working = 2 * self.last_arrival * self.longest_leg // robots
        ends = (incident.end for incident in self.scenario.incidents if incident.steps)
        last = max([int(self.catalogue.steps.max()), *ends])
        return min(last + working + FLEET_STEPS, MOST_STEPS)

    def usual_steps(self, prices: Array) -> int:
        return self._ample_steps(self.scenario.num_agents)

    def most_steps(self) -> int:
        return self._ample_steps(1)  # One station may hold up all.

    def own_metrics(self, agents: Array) -> dict[str, Array]:
        return {**super().own_metrics(agents), "idle": agents["entry"] == NO_TASK}
