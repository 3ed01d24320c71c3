"""Many whole runs of a fleet, spread over the cores, and what they show."""

import threading
from collections.abc import Callable
from concurrent.futures import CancelledError, ThreadPoolExecutor
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy.special import stdtrit

from designer import Costs, InputError
from designer.toolkit import Array, cores, count, one_of
from gridroute_env.envs.forms import Playable, opened, scenario_and_costs
from gridroute_env.grids.limits import check_memory, free_memory
from gridroute_env.pictures.pictured import Chart, Pictured, Story, crowd_of
from gridroute_env.pictures.scene import Scene
from gridroute_env.runs.rollouts import Rollout
from gridroute_env.runs.simulator import Run, Simulator
from gridroute_env.runs.tables import fleet_rows, heading_of, table_of
from gridroute_env.scenarios.scenario import Scenario
from gridroute_env.scenarios.settings import POLICIES
from gridroute_env.sim.worlds import FLEET_STEPS

_RECORDED = 3_000_000  # Robot-steps of the first run.
_PARTS = 20  # Of the course over time.
_SHARED_BYTES = 3.3e9  # For the costs to go of all threads, unless one alone needs more.


@dataclass(frozen=True, eq=False, repr=False)
class Simulation(Pictured):
    """What `simulate` returns. `str(simulation)` is its table. Run k has the seed `seed` + k."""

    scenario: Scenario
    costs: Costs
    policy: str
    delay: float
    seed: int
    _runs: tuple[Run, ...]

    @property
    def throughputs(self) -> Array:
        """(runs,) the goals reached a step in each run."""
        return np.array([run.throughput for run in self._runs])

    @property
    def throughput(self) -> float:
        """Their mean."""
        return float(self.throughputs.mean())

    @cached_property
    def metrics(self) -> dict[str, Any]:
        """Internal: what a report says of these runs. docs/fleets.md lists the keys."""
        runs, each, robots = self._runs, self.throughputs, self.scenario.num_agents
        reached = np.array([run.reached for run in runs])
        steps, interval = reached.shape[1], None
        if len(runs) > 1:
            half = stdtrit(len(runs) - 1, 0.975) * each.std(ddof=1) / len(runs) ** 0.5
            interval = [self.throughput - half, self.throughput + half]
        parts = np.array_split(reached.mean(axis=0), min(_PARTS, steps))
        return {
            "throughput": self.throughput,
            "throughput_interval": interval,
            "throughputs": each.tolist(),
            "runs": len(runs),
            "steps": steps,
            "course": [float(part.mean()) for part in parts],
            "waits": float(np.mean([run.waits.sum() for run in runs]) / (steps * robots)),
            "longest_task": int(max(run.ages[0].max() for run in runs)),
            "locked_up": sum(map(self._has_locked_up, runs)),
        }

    def _has_locked_up(self, run: Run) -> bool:
        """Its last fifth has under a fifth of the best one's goals, or nobody arrives any more."""
        fifths = [part.sum() for part in np.array_split(run.reached, 5)]
        fallen = max(fifths) >= 30 and fifths[-1] < max(fifths) / 5
        return bool(fallen or run.ages[1].min() * (1 - self.delay) > 4 * len(run.waits) + 20)

    @property
    def warnings(self) -> list[str]:
        """Internal: what a reader of the figures must know."""
        fleet, locked = self.scenario.fleet, self.metrics["locked_up"]
        cure = "; the default policy frees robots from dead ends" * (self.policy == "plain")
        stuck = f"Warning: the fleet locked up in {locked} of {len(self._runs)} runs{cure}."
        return [stuck] * bool(locked) + ([fleet.note] if fleet and fleet.note else [])

    @cached_property
    def report(self) -> dict[str, Any]:
        """What report.json holds."""
        settings = {"policy": self.policy, "delay": self.delay, "seed": self.seed}
        return {**heading_of(self.scenario, settings), **self.metrics, "notes": self.warnings}

    @cached_property
    def rollout(self) -> Rollout:
        """The first run, up to three million robot-steps of it. Rewards are not kept."""
        (nodes, goals, held), scenario = self._runs[0].trail.swapaxes(0, 1), self.scenario
        cells, reached = scenario.grid.cells, int(self._runs[0].reached[: len(nodes) - 1].sum())
        metrics = {"goals_reached": reached, "throughput": reached / max(len(nodes) - 1, 1)}
        played = replace(scenario, starts=cells[nodes[0]], goals=cells[goals[0]])
        steps = cells[goals], held[:-1] > 0, None
        return Rollout(played, cells[nodes], np.zeros(0), metrics, *steps, self.costs)

    def scenes(self) -> list[Scene]:
        """Internal: the first run, with the traffic and the waiting of all."""
        (scene,), steps = self.rollout.scenes(), self.metrics["steps"]
        cut = f"; first {scene.steps:,} of {steps:,} steps" * (scene.steps < steps)
        return [
            replace(
                scene,
                summary=f"{self.throughput:.3g} goals a step{cut}",
                flow=np.mean([run.crossings for run in self._runs], axis=0) / steps,
                waiting=np.mean([run.waits for run in self._runs], axis=0) / steps,
            )
        ]

    def headline(self) -> tuple[str, str]:
        """Internal: see `Pictured`."""
        runs, steps = self.metrics["runs"], self.metrics["steps"]
        work = f"{runs} run{'s' * (runs > 1)} of {steps:,} steps"
        rule = f"the {self.policy} rule" + f" with {self.delay:.0%} delay" * bool(self.delay)
        return self.scenario.name, f"{crowd_of(self.scenario.scenes()[0])}; {work} under {rule}."

    def story(self) -> Story:
        """Internal: see `Pictured`."""
        rows = fleet_rows({"mean": self.metrics})
        return Story(rows, [course_chart({"mean": self.metrics})], self.warnings)

    def __str__(self) -> str:
        return table_of(fleet_rows({"mean": self.metrics}))

    def __repr__(self) -> str:
        return f"Simulation({self.scenario!r}, throughput {self.throughput:.4g})"


def course_chart(columns: dict[str, dict[str, Any]]) -> Chart:
    """Throughput over time, for each of some `Simulation.metrics`."""
    lines = {}
    for name, metrics in columns.items():
        middles = (np.arange(len(metrics["course"])) + 0.5) / len(metrics["course"])
        lines[name] = np.array([middles * metrics["steps"], metrics["course"]])
    return Chart("Throughput over time", "step", "goals a step", lines)


def threads_for(simulator: Simulator, room: float = _SHARED_BYTES) -> int:
    """How many simulators like this one may run at once, within `room` bytes."""
    each = simulator.worlds.to_go_bytes() + 1e7
    return int(np.clip(min(room, 0.8 * free_memory()) // each, 1, cores()))


def simulate(
    scenario: Playable,
    costs: Costs | None = None,
    *,
    fleet: int | None = None,
    policy: str | None = None,
    delay: float | None = None,
    steps: int = FLEET_STEPS,
    runs: int | None = None,
    seed: int = 0,
    callback: Callable[[int, int], None] | None = None,
) -> Simulation:
    """Run a fleet in compiled code. It moves as the environment does under `YieldingPolicy`.

    Args:
        scenario: a name, a path, a `Scenario`, or a `Design` or the path of one.
        costs: the prices to steer by; by default the design's or the scenario's.
        fleet: the number of robots, as for `load_scenario`.
        policy: "yielding" or "plain"; by default that of the design, or else "yielding".
        delay: the probability that a robot is held for a step; by default the design's or the
            fleet's own.
        steps: the length of a run.
        runs: by default 20, and fewer where they are long or the fleet is large.
        seed: run k is the episode that `reset(seed + k)` begins.
        callback: told how many steps are done, and how many there are in all.
    """
    source = opened(scenario)
    scenario, costs = scenario_and_costs(source, costs, fleet)
    if scenario.fleet is None:
        raise InputError(
            f"{scenario.name} has agents with one trip each; give the size of a fleet (--fleet N)"
        )
    settings = getattr(source, "settings", None) or scenario.settings
    policy = one_of(settings.policy or "yielding" if policy is None else policy, "policy", POLICIES)
    delay = settings.delay if delay is None else delay
    steps, seed, robots = count(steps, "steps", least=1), count(seed, "seed"), scenario.num_agents
    usual = int(np.clip(1e7 // (robots * steps), 1, 20))
    total = usual if runs is None else count(runs, "runs", least=1)
    needed = 16.0 * total * (steps + scenario.grid.num_links + 2 * robots)
    check_memory(needed, f"keeping {total:,} runs of {steps:,} steps", "use fewer or shorter runs")
    first = Simulator(scenario, costs, policy, delay)
    threads, done = min(threads_for(first), total), [0]
    lock, stop = threading.Lock(), threading.Event()

    def watch(more: int) -> None:
        if stop.is_set():
            raise CancelledError
        with lock:
            done[0] += more
            if callback:
                callback(done[0], total * steps)

    def work(thread: int) -> list[Run]:
        own = Simulator(scenario, costs, policy, delay) if thread else first
        record = min(_RECORDED // robots, 10_000)
        return [
            own.run(seed + k, steps, record * (k == 0), watch)
            for k in range(thread, total, threads)
        ]

    with ThreadPoolExecutor(threads) as pool:
        try:
            parts = list(pool.map(work, range(threads)))
        finally:
            stop.set()
    ordered = tuple(parts[k % threads][k // threads] for k in range(total))
    return Simulation(scenario, first.worlds.costs, policy, first.worlds.delay, seed, ordered)
