"""Whole runs of a fleet, by the environment's own step, under any planner."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from designer.toolkit import Array, bare_kernel, kernel
from gridroute_env.control.driver import Driver
from gridroute_env.control.setup import Setup
from gridroute_env.planners.pibt.algorithm import pibt
from gridroute_env.planners.pibt.memory import Memory
from gridroute_env.planners.pibt.planner import PIBT
from gridroute_env.runs.counts import Counts, blank_counts
from gridroute_env.runs.health import Health, checkup_for
from gridroute_env.runs.price_log import PriceLog
from gridroute_env.runs.recording import (
    Recording,
    first_steps,
    new_recording,
    record_goals,
    record_step,
)
from gridroute_env.scenarios.agents import was_idle
from gridroute_env.scenarios.live import Live
from gridroute_env.scenarios.scenario import Scenario
from gridroute_env.scenarios.tasks import Tasks
from gridroute_env.sim import rules
from gridroute_env.sim.cost_to_go import CostToGo, action_costs
from gridroute_env.sim.dispatch.desk import Routine, serve
from gridroute_env.sim.dispatch.orders import orders_of
from gridroute_env.sim.incidents import History
from gridroute_env.sim.rules import Rules, WorldState
from gridroute_env.sim.work.fleet import FleetWork
from gridroute_env.sim.worlds import Worlds

_CHUNK = 200_000  # The work between two looks at the progress bar and Ctrl-C.
_SEARCH, _POSTING, _PYTHON = 0.07, 0.03, 500  # Live work for each pose, each link and each step.
_LOOK = 200  # Steps between two looks at whether an incident has ended all work.
_DISPATCH = 2.0  # A dispatcher's work for each robot.


@dataclass(frozen=True, eq=False)
class Run:
    """One run.

    Attributes:
        recording: its first steps, if they were asked for.
        prices: the fields of a `Rollout` that show live prices in those steps.
        cancelled: the moves that were cancelled, since they would have collided.
        longest_task: in steps, finished or not.
        tasks: those that were released, if any are, as records of `TASK`.
        history: what incidents closed, and who waited.
        late, unserved: see `Incidents.outcomes`.
    """

    counts: Counts
    recording: Recording
    prices: dict[str, Any]
    cancelled: int
    longest_task: int
    health: Health
    tasks: Array
    history: History
    late: int
    unserved: int

    @property
    def steps(self) -> int:
        """Its length."""
        return len(self.counts.reached)

    @property
    def throughput(self) -> float:
        """Goals reached a step."""
        return float(self.counts.reached.mean())


def live_work(scenario: Scenario, live: Live | None) -> float:
    """What live prices add to a step, in the unit of a planner's `step_work`."""
    if not live:
        return 0.0
    poses = len(scenario.grid.cells) * (4 if scenario.turning else 1)
    searches = scenario.num_agents / (live.every + sum(scenario.grid.shape) / 8)
    return _SEARCH * searches * poses + _POSTING * scenario.grid.num_links + _PYTHON


def dispatch_work(scenario: Scenario) -> float:
    """What a dispatcher adds to a step, likewise."""
    return _DISPATCH * scenario.num_agents if scenario.fleet and scenario.fleet.release else 0.0


class Simulator:
    """Runs a fleet's `setup`, for one thread. Later runs reuse its costs to go. Close it after."""

    def __init__(self, setup: Setup) -> None:
        work = setup.work(observation="position")
        assert isinstance(work, FleetWork)
        self.work = work
        self.worlds = Worlds(work, setup.costs)
        self.driver = Driver(setup.planner, self.worlds)

    def close(self) -> None:
        """Close the planner."""
        self.driver.close()

    def run(
        self,
        seed: int,
        steps: int | None,
        record: int = 0,
        watch: Callable[[int], None] | None = None,
    ) -> Run:
        """The episode that `reset(seed)` begins, with a recording of its first `record` steps.

        Without `steps`, it lasts until a log is done, or until the fleet has given up on it.
        `watch` is told of each few steps that are done, and may raise to end the run.
        """
        worlds, work = self.worlds, self.work
        grid = worlds.scenario.grid
        worlds.seeds.set([seed])
        worlds.reset(np.zeros(1, np.int64))
        self.driver.reset()
        agents, totals = worlds.agents[0], worlds.totals[0]
        last_arrival = work.last_arrival if steps is None else -1
        limit = steps or work.most_steps()
        counts = blank_counts(limit, grid)
        recording = new_recording(worlds, min(record, limit))
        log = PriceLog(worlds) if record else None

        checkup = checkup_for(worlds, limit)
        step_work = self.driver.description.step_work(len(agents))
        step_work += live_work(worlds.scenario, worlds.live)
        chunk = max(int(_CHUNK // step_work), 1)
        done = 0
        while done < limit and totals["arrivals"] != last_arrival:
            more = min(chunk, checkup.prepare(done), limit - done)
            quiet = worlds.incidents.quiet_steps(done)
            more = min(more, quiet or min(worlds.incidents.next_change(done) - done, _LOOK))
            self._play(counts, recording, log, more, last_arrival, is_quiet=quiet > 0)
            done = int(totals["steps"])
            if watch:
                watch(more)
            if steps is None and checkup.is_hopeless(counts.up_to(done)):
                break

        counts = counts.up_to(done)
        tasks = work.released(0)
        if work.desks:  # The step knows tasks, but not the orders that they make up.
            orders = orders_of(tasks, done)
            ends = (orders.released + orders.times)[orders.is_done]
            counts.orders[:] = np.bincount(ends - 1, minlength=done)
        return Run(
            counts=counts,
            recording=first_steps(recording, done),
            prices=log.fields() if log else {},
            cancelled=int(totals["blocked"]),
            longest_task=int(max(agents["longest"].max(), agents["age"].max())),
            health=checkup.health(counts),
            tasks=tasks,
            history=worlds.incidents.history,
            **{name: int(each[0]) for name, each in worlds.incidents.outcomes().items()},
        )

    def _play(
        self,
        counts: Counts,
        recording: Recording,
        log: PriceLog | None,
        steps: int,
        last: int,
        is_quiet: bool,
    ) -> None:
        """Make so many steps, or fewer if the count of arrivals reaches `last`.

        `is_quiet` says that no incident begins, lasts or ends in them.
        """
        worlds, planner = self.worlds, self.driver.planner
        guidance, desk = worlds.guidance, self.work.desks.get(0)
        is_compiled = is_quiet and guidance.fixed and (desk is None or desk.is_compiled)
        if isinstance(planner, PIBT) and is_compiled:  # Python would take longer than PIBT.
            world = worlds.rules, self.work.tasks, worlds.state
            planner.enter(self.driver.state())
            steering = guidance.table, planner.memory, planner.yielding
            routine = desk.routine(steps) if desk else None
            _play_pibt(*world, *steering, routine, counts, recording, steps, last)
            return
        agents = worlds.agents[0]
        costs = np.zeros((len(agents), 5), np.float32)
        rewards = np.empty(worlds.agents.shape)
        for _ in range(steps):
            step = int(worlds.totals["steps"][0])
            recorded = step < len(recording.events)
            guidance, world = worlds.guidance, (worlds.rules, self.work.tasks, worlds.state)
            if recorded:
                action_costs(guidance.table, agents, guidance.rows_of(agents), costs)
            _step_and_count(*world, self.driver.actions(), rewards, costs, counts, recording)
            worlds.finish_step()
            if recorded and (desk or not is_quiet):
                record_goals(recording, step + 1, agents)
            if log and recorded:
                log.note(step + 1)
            if worlds.totals["arrivals"][0] == last:
                return


@kernel
def _play_pibt(
    world_rules: Rules,
    tasks: Tasks,
    state: WorldState,
    table: CostToGo,
    memory: Memory,
    yielding: bool,
    routine: Routine | None,
    counts: Counts,
    recording: Recording,
    steps: int,
    last_arrival: int,
) -> None:
    actions = np.empty(state.agents.shape, np.int64)
    rewards = np.empty(state.agents.shape)
    no_scores = np.empty((0, 5))
    for _ in range(steps):
        pibt(table, memory, state.agents[0], no_scores, world_rules.stay, yielding, actions[0])
        _step_and_count(
            world_rules, tasks, state, actions, rewards, memory.costs, counts, recording
        )
        if routine is not None:
            serve(routine, tasks, state.agents[0], state.totals)
            record_goals(recording, state.totals[0].steps, state.agents[0])
        if state.totals[0].arrivals == last_arrival:
            return


@bare_kernel
def _step_and_count(
    world_rules: Rules,
    tasks: Tasks,
    state: WorldState,
    actions: Array,
    rewards: Array,
    costs: Array,
    counts: Counts,
    recording: Recording,
) -> None:
    """`costs` is (p, 5) those of the actions. They are read only in steps that are recorded."""
    step, orders = state.totals[0].steps, state.totals[0].orders
    rules.step(world_rules, tasks, state, actions, rewards)
    agents = state.agents[0]
    reached = working = idle = refused = 0
    for i in range(len(agents)):
        agent = agents[i]
        reached += agent.finished
        working += agent.worked
        rests = was_idle(agent) & (agent.worked == 0)
        idle += rests
        refused += actions[0, i] != agent.action
        if agent.crossed >= 0:
            counts.crossings[np.uint32(agent.crossed)] += 1
        elif agent.action:
            counts.turns[np.uint32(agent.node)] += 1
        else:
            counts.waits[np.uint32(agent.node)] += (agent.was_held == 0) & (not rests)
    counts.reached[step] = reached
    counts.orders[step] = state.totals[0].orders - orders
    counts.working[step] = working
    counts.idle[step] = idle
    counts.refused[step] = refused
    if step < len(recording.events):
        record_step(recording, step, agents, costs)
