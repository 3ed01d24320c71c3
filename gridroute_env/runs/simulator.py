"""Whole runs of a fleet, by the environment's own step, under any planner."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from designer.toolkit import Array, bare_kernel, kernel
from gridroute_env.control.driver import Driver
from gridroute_env.control.setup import Setup
from gridroute_env.planners.pibt.algorithm import pibt
from gridroute_env.planners.pibt.memory import Memory
from gridroute_env.planners.pibt.planner import PIBT
from gridroute_env.runs.health import Checkup, Health
from gridroute_env.runs.price_log import PriceLog
from gridroute_env.runs.recording import Recording, new_recording, record_step
from gridroute_env.scenarios.live import Live
from gridroute_env.scenarios.scenario import Scenario
from gridroute_env.scenarios.tasks import Tasks
from gridroute_env.sim import rules
from gridroute_env.sim.cost_to_go import CostToGo, action_costs
from gridroute_env.sim.rules import Rules, WorldState
from gridroute_env.sim.worlds import Worlds

_CHUNK = 200_000  # The work between two looks at the progress bar and Ctrl-C.
_SEARCH, _POSTING, _PYTHON = 0.07, 0.03, 500  # Live work for each pose, each link and each step.


class Counts(NamedTuple):
    """What the robots did in one run.

    Attributes:
        reached: (steps,) the goals reached in each step.
        orders: (steps,) the orders completed in each.
        working: (steps,) the robots that dwelt at a station.
        crossings: (m,) how often each link was crossed.
        waits: (n,) how often a robot stood still in each cell without being held.
        turns: (n,) how often one turned there.
        refused: (steps,) the actions that came to nothing, being illegal or cancelled.
    """

    reached: Array
    orders: Array
    working: Array
    crossings: Array
    waits: Array
    turns: Array
    refused: Array


@dataclass(frozen=True, eq=False)
class Run:
    """One run.

    Attributes:
        recording: its first steps, if they were asked for.
        prices: the fields of a `Rollout` that show live prices in those steps.
        cancelled: the moves that were cancelled, since they would have collided.
        longest_task: in steps, finished or not.
    """

    counts: Counts
    recording: Recording
    prices: dict[str, Any]
    cancelled: int
    longest_task: int
    health: Health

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


class Simulator:
    """Runs a fleet's `setup`, for one thread. Later runs reuse its costs to go. Close it after."""

    def __init__(self, setup: Setup) -> None:
        self.worlds = Worlds(setup.work(observation="position"), setup.costs)
        self.driver = Driver(setup.planner, self.worlds)

    def shuffle_tasks(self, seed: int) -> None:
        """List the tasks in an order that owes nothing to their own, as a design must see them."""
        self.worlds.work.tasks = self.worlds.scenario.layout.tasks.shuffled(seed)

    def close(self) -> None:
        """Close the planner."""
        self.driver.close()

    def run(
        self, seed: int, steps: int, record: int = 0, watch: Callable[[int], None] | None = None
    ) -> Run:
        """The episode that `reset(seed)` begins, with a recording of its first `record` steps.

        `watch` is told of each few steps that are done, and may raise to end the run.
        """
        worlds = self.worlds
        grid = self.worlds.scenario.grid
        worlds.seeds.set([seed])
        worlds.reset(np.zeros(1, np.int64))
        self.driver.reset()
        agents = worlds.agents[0]
        sizes = steps, steps, steps, grid.num_links, len(grid.cells), len(grid.cells), steps
        counts = Counts._make(np.zeros(size, np.int64) for size in sizes)
        recording = new_recording(worlds, min(record, steps))
        log = PriceLog(worlds) if record else None

        checkup = Checkup(worlds, steps)
        work = self.driver.description.step_work(len(agents))
        work += live_work(worlds.scenario, worlds.live)
        chunk = max(int(_CHUNK // work), 1)
        ends = sorted({*range(chunk, steps, chunk), checkup.first_look, steps})
        for first, last in zip([0, *ends], ends, strict=False):
            self._play(counts, recording, log, last - first)
            if last == checkup.first_look:
                checkup.look()
            if watch and last > first:
                watch(last - first)

        longest = int(max(agents["longest"].max(), agents["age"].max()))
        cancelled = int(worlds.totals["blocked"][0])
        health = checkup.health(counts.reached, counts.working)
        return Run(counts, recording, log.fields() if log else {}, cancelled, longest, health)

    def _play(self, counts: Counts, recording: Recording, log: PriceLog | None, steps: int) -> None:
        worlds = self.worlds
        planner = self.driver.planner
        guidance = self.worlds.guidance
        assert worlds.work.tasks is not None
        world = worlds.rules, worlds.work.tasks, worlds.state
        if isinstance(planner, PIBT) and guidance.fixed:  # Python would take longer than PIBT.
            planner.enter(self.driver.state())
            _play_pibt(
                *world, guidance.table, planner.memory, planner.yielding, counts, recording, steps
            )
            return
        agents = worlds.agents[0]
        costs = np.zeros((len(agents), 5), np.float32)
        rewards = np.empty(worlds.agents.shape)
        for _ in range(steps):
            step = int(worlds.totals["steps"][0])
            recorded = step < len(recording.events)
            if recorded:
                action_costs(guidance.table, agents, guidance.rows_of(agents), costs)
            _step_and_count(*world, self.driver.actions(), rewards, costs, counts, recording)
            guidance.update(worlds.agents)
            if log and recorded:
                log.note(step + 1)


@kernel
def _play_pibt(
    world_rules: Rules,
    tasks: Tasks,
    state: WorldState,
    table: CostToGo,
    memory: Memory,
    yielding: bool,
    counts: Counts,
    recording: Recording,
    steps: int,
) -> None:
    actions = np.empty(state.agents.shape, np.int64)
    rewards = np.empty(state.agents.shape)
    no_scores = np.empty((0, 5))
    for _ in range(steps):
        pibt(table, memory, state.agents[0], no_scores, world_rules.stay, yielding, actions[0])
        _step_and_count(
            world_rules, tasks, state, actions, rewards, memory.costs, counts, recording
        )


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
    reached = working = refused = 0
    for i in range(len(agents)):
        agent = agents[i]
        reached += agent.finished
        working += agent.worked
        refused += actions[0, i] != agent.action
        if agent.crossed >= 0:
            counts.crossings[np.uint32(agent.crossed)] += 1
        elif agent.action:
            counts.turns[np.uint32(agent.node)] += 1
        else:
            counts.waits[np.uint32(agent.node)] += 1 - agent.was_held
    counts.reached[step] = reached
    counts.orders[step] = state.totals[0].orders - orders
    counts.working[step] = working
    counts.refused[step] = refused
    if step < len(recording.events):
        record_step(recording, step, agents, costs)
