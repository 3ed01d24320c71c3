"""Whole runs of a fleet in compiled code, on the environment's own rules and policy."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from designer import Costs
from designer.toolkit import Array, kernel
from gridroute_env.planners.pibt import Memory, choose_actions, new_memory
from gridroute_env.scenarios.scenario import Scenario
from gridroute_env.scenarios.tasks import Errands
from gridroute_env.sim import rules
from gridroute_env.sim.cost_to_go import ToGo
from gridroute_env.sim.options import env_options
from gridroute_env.sim.rules import AGE, ARRIVED, CROSSED, GOAL, HELD, NODE, TIE
from gridroute_env.sim.worlds import Worlds

_CHUNK = 200_000  # Robot-steps between two looks at the progress bar and Ctrl-C.


class Run(NamedTuple):
    """What happened in one run.

    Attributes:
        reached: (steps,) the goals reached in each step.
        crossings: (m,) how often each link was crossed.
        waits: (n,) how often a robot stood still in each cell without being held.
        ages: (2, p) each robot's longest task, finished or not, and the age of its last one.
        trail: (k + 1, 3, p) node, goal and whether it is held, in the first k steps.
    """

    reached: Array
    crossings: Array
    waits: Array
    ages: Array
    trail: Array

    @property
    def throughput(self) -> float:
        """Goals reached a step."""
        return float(self.reached.mean())


class Simulator:
    """Runs a fleet under one set of costs, for one thread. Later runs reuse its costs to go."""

    def __init__(
        self, scenario: Scenario, costs: Costs | None, policy: str | None, delay: float | None
    ) -> None:
        options = env_options({"delay": delay, "observation": "position"}, scenario)
        self.worlds, self._plain = Worlds(scenario, costs, options, 1, None), policy == "plain"

    def run(
        self, seed: int, steps: int, record: int = 0, watch: Callable[[int], None] | None = None
    ) -> Run:
        """The episode that `reset(seed)` begins, with a trail of its first `record` steps.

        `watch` is told of each few steps that are done, and may raise to end the run.
        """
        worlds, scenario = self.worlds, self.worlds.scenario
        worlds.seed([seed])
        worlds.reset(np.zeros(1, np.int64))
        size, table = scenario.num_agents, worlds.to_go
        counts = (
            np.zeros(k, np.int64) for k in (steps, scenario.grid.num_links, len(worlds.graph))
        )
        trail = np.zeros((min(record, steps) + 1, 3, size), np.int32)
        run = Run(*counts, np.zeros((2, size), np.int64), trail)  # type: ignore[call-arg, arg-type]
        trail[0] = worlds.agents[0, [NODE, GOAL, HELD]]
        world = (
            worlds.graph,
            worlds.prices,
            worlds.waits,
            worlds.agents,
            worlds.tally,
            worlds.scratch,
        )
        draws = scenario.errands, worlds.keys, worlds.delay
        policy = table, new_memory(table, worlds.agents[0, TIE]), self._plain
        chunk = max(_CHUNK // size, 1)
        for first in range(0, steps, chunk):
            last = min(first + chunk, steps)
            _play(*world, worlds.rules, *draws, *policy, run, first, last)
            if watch:
                watch(last - first)
        run.ages[1] = worlds.agents[0, AGE]
        np.maximum(run.ages[0], run.ages[1], out=run.ages[0])
        return run


@kernel
def _play(
    graph: Array,
    prices: Array,
    waits: Array,
    agents: Array,
    tally: Array,
    scratch: Array,
    law: tuple[bool, bool, float],
    errands: Errands,
    keys: Array,
    delay: float,
    table: ToGo,
    memory: Memory,
    plain: bool,
    run: Run,
    first: int,
    last: int,
) -> None:
    """The steps from `first` up to `last`, as `Worlds.step` makes them, but for the rewards."""
    own, actions = agents[0], np.empty((1, agents.shape[2]), np.int64)
    node, goal, arrived, held, age = own[NODE], own[GOAL], own[ARRIVED], own[HELD], own[AGE]
    for step in range(first, last):
        choose_actions(table, memory, node, goal, arrived, held, age, False, plain, actions[0])
        rules.advance(graph, prices, waits, agents, tally, scratch, actions, law)
        for i in range(len(node)):
            if own[CROSSED, i] >= 0:
                run.crossings[own[CROSSED, i]] += 1
            else:
                run.waits[node[i]] += 1 - held[i]
            if arrived[i]:
                run.reached[step] += 1
                run.ages[0, i] = max(run.ages[0, i], age[i])
        rules.dispatch(errands, keys, agents)
        if delay:
            rules.hold(delay, keys, agents, tally)
        for i in range(len(node) if step + 1 < len(run.trail) else 0):
            frame = run.trail[step + 1]
            frame[0, i], frame[1, i], frame[2, i] = node[i], goal[i], held[i]
