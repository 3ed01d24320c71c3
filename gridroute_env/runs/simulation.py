"""Many whole runs of a fleet, spread over the cores, and what they show."""

from __future__ import annotations

import threading
from collections.abc import Callable
from concurrent.futures import CancelledError, ThreadPoolExecutor
from contextlib import closing
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from designer import Costs
from designer.toolkit import Array, count, suggests_keywords
from gridroute_env.control.setup import Playable, Prices, Setup, fleet_setup
from gridroute_env.files.plans.league_output import LEAGUE_FILE
from gridroute_env.grids.grid import cell_text
from gridroute_env.grids.limits import check_memory
from gridroute_env.pictures.pictured import Pictured, Story, crowd_of
from gridroute_env.pictures.scenes.scene import Scene
from gridroute_env.planners.descriptions import Description, describe
from gridroute_env.planners.state import Planner
from gridroute_env.runs.budget import expected_steps, threads_for, usual_runs
from gridroute_env.runs.figures import Figures, course_charts, figures_of, fleet_rows
from gridroute_env.runs.price_log import up_to
from gridroute_env.runs.recording import Recording, first_steps, rollout_fields
from gridroute_env.runs.rollouts import Rollout
from gridroute_env.runs.service import Service
from gridroute_env.runs.simulator import Run, Simulator, live_work
from gridroute_env.runs.statistics import settled_rates
from gridroute_env.runs.tables import heading_of, table_of
from gridroute_env.runs.task_files import TASKS_FILE, league_score, write_league_output, write_tasks
from gridroute_env.scenarios.fleet import FLEET_STEPS
from gridroute_env.scenarios.live import Live
from gridroute_env.scenarios.release import POOL
from gridroute_env.scenarios.scenario import Scenario
from gridroute_env.scenarios.units import duration_text
from gridroute_env.sim.work.fleet import FleetWork

# The goals of each robot, below which the start of a run shows in its figures. Queues at
# stations take longer to form.
_FEW_GOALS, _FEW_GOALS_WITH_DWELL = 5, 20
_UNFINISHED = 0.05  # The share of the orders that could move a 95th percentile anywhere.
_NAMED_BREAKDOWNS = 3
_RECORDED = 3_000_000  # Robot-steps of the first run.


@dataclass(frozen=True, eq=False, repr=False)
class Simulation(Pictured):
    """What `simulate` returns. `str(simulation)` is its table. Run k has the seed `seed` + k.

    Attributes:
        live: the weights of live prices, or `None` if the prices were fixed.
    """

    scenario: Scenario
    costs: Costs
    policy: str
    delay: float
    seed: int
    _runs: tuple[Run, ...]
    live: Live | None = None
    _undisturbed: tuple[Run, ...] = ()  # The same runs without the scenario's incidents.

    @property
    def throughputs(self) -> Array:
        """(runs,) the goals reached a step in each run."""
        return np.array([run.throughput for run in self._runs])

    @property
    def throughput(self) -> float:
        """Their mean."""
        return float(self.throughputs.mean())

    @property
    def settled_throughputs(self) -> Array:
        """Internal: (runs,) the goals a step that each run would keep up."""
        return np.concatenate([settled_rates(run.counts.reached[None]) for run in self._runs])

    @property
    def measures(self) -> Array:
        """Internal: (runs,) what compares them: mean service times, or else the `throughputs`."""
        return self.figures.timed.means if self.figures.timed else self.throughputs

    @cached_property
    def league_score(self) -> int | None:
        """Internal: under the League's rules, the tasks that its replay counts in the first run."""
        is_league = self.scenario.fleet and self.scenario.fleet.league
        return league_score(self.first_run, self._runs[0]) if is_league else None

    def writers(self) -> dict[str, Callable[[Path], object]]:
        """Internal: what writes each file of the first run, by the file's name."""
        fleet, run = self.scenario.fleet, self._runs[0]
        assert fleet is not None
        writers: dict[str, Callable[[Path], object]] = {"rollout.npz": self.rollout.save}
        if fleet.has_league_output:
            writers[LEAGUE_FILE] = lambda path: write_league_output(path, self.first_run, run)
        if fleet.release:
            writers[TASKS_FILE] = lambda path: write_tasks(path, fleet, run)
        return writers

    def set_against(self, undisturbed: Simulation) -> Simulation:
        """Internal: with the figures of what its incidents cost."""
        return replace(self, _undisturbed=undisturbed._runs)

    @cached_property
    def figures(self) -> Figures:
        """Internal: what a report says of these runs."""
        return figures_of(self._runs, self.scenario, self.policy, self.live, self._undisturbed)

    @property
    def _planner(self) -> Description:
        return describe(self.policy)

    @property
    def caveats(self) -> list[str]:
        """Internal: what a reader must know of how these runs came about."""
        notes = fleet_caveats(self.scenario, self.seed > 0 or len(self._runs) > 1)
        steps = self.figures.steps
        if (service := self.figures.timed) and service.unplayed:
            notes.append(
                f"These figures are of the log's first {service.released:,.0f} orders. The other "
                f"{service.unplayed:,.0f} come after the end of the run."
            )
        if unseen := [one for one in self.scenario.incidents if one.start >= steps]:
            notes.append(
                f"An incident begins at step {unseen[0].start:,}, and the runs end after "
                f"{steps:,}. To see it, simulate more steps (--steps)."
            )
        notes += self._breakdowns()
        each = self.throughput * steps / self.scenario.num_agents
        few = _FEW_GOALS if self.figures.work is None else _FEW_GOALS_WITH_DWELL
        is_short = each < few and steps >= FLEET_STEPS
        if is_short and not (self.figures.locked_up or self.figures.timed):
            notes.append(
                f"In {steps:,} steps a robot reaches only {each:.2g} goals, so the long run may "
                "differ from these figures. To see it, simulate more steps (--steps)."
            )
        return notes

    def _breakdowns(self) -> list[str]:
        """Where each robot stopped. It differs from run to run, and decides what that costs."""
        places: dict[int, dict[str, None]] = {}
        for run in self._runs:
            for sites in run.history.sites.values():
                for *cell, robot in sites[sites[:, 2] >= 0].tolist():
                    places.setdefault(robot, {})[cell_text(cell)] = None
        return [
            f"Robot {robot} stopped at {', '.join(cells)}{', by run' * (len(cells) > 1)}."
            for robot, cells in list(places.items())[:_NAMED_BREAKDOWNS]
        ]

    def alarms(self, under: str = "") -> list[str]:
        """Internal: a warning of each sign that throughput will not last, `under` some prices."""
        figures = self.figures
        healths = [run.health for run in self._runs]
        runs = f"of {figures.runs} runs" if figures.runs > 1 else "of 1 run"
        signs = []
        if figures.locked_up:
            cure = self._planner.cure and f"; {self._planner.cure}"
            signs.append(f"the fleet locked up in {figures.locked_up} {runs}{cure}")
        if falls := [health.collapse for health in healths if health.collapse]:
            best, last = min(falls, key=lambda fall: fall[1] / fall[0])
            moves = self.scenario.layout.tasks.hotspots[0]
            meaning = (
                "; the moving demand may be the cause" if moves else ", so the mean will not last"
            )
            signs.append(
                f"throughput collapsed in {len(falls)} {runs}, at worst from {best:.3g} to "
                f"{last:.3g} goals a step{meaning}"
            )
        if ages := [health.starvation for health in healths if health.starvation]:
            signs.append(
                f"a robot starved in {len(ages)} {runs}: it had its goal for up to {max(ages):,} "
                "steps, and was getting no nearer"
            )
        if figures.timed and (sign := self._unfinished(figures.timed)):
            signs.append(sign + ". Gains count them with their time so far" * bool(under))
        if figures.timed and figures.timed.overtime:
            overtime = duration_text(round(figures.timed.overtime), self.scenario.units)
            signs.append(
                f"the fleet does not keep up: it needs {overtime} after the last order has come"
            )
        return [f"Warning: {under and f'under {under}, '}{sign}." for sign in signs]

    def _unfinished(self, service: Service) -> str:
        """What to say of the orders that are left. At a rate, a few are always under way."""
        unfinished = f"{service.unfinished:,.1f}".removesuffix(".0")  # It is a mean over the runs.
        left = f"{unfinished} of {service.released:,.0f} orders"
        if service.unfinished and self.figures.incidents and self.figures.incidents.unserved:
            return f"incidents leave {left} unfinished, and service times leave those out"
        if service.unfinished and service.is_overloaded:
            return (
                f"the fleet does not keep up: its backlog grows, and {left} are unfinished at the "
                "end. Service times leave those out, and would grow in a longer run"
            )
        usual = 0 if self.scenario.follows_log else max(_UNFINISHED * service.released, 1)
        if service.unfinished > usual:
            return f"{left} are unfinished at the end, and service times leave those out"
        return ""

    @property
    def trouble(self) -> str:
        """Internal: the gravest of those signs, to follow a figure where there is little room."""
        return self.figures.trouble and f", but {self.figures.trouble}"

    @property
    def warnings(self) -> list[str]:
        """Internal: what a reader of the figures must know."""
        return self.alarms() + self.caveats

    @cached_property
    def report(self) -> dict[str, Any]:
        """What report.json holds."""
        settings = {"policy": str(self.policy), "delay": self.delay, "seed": self.seed}
        heading = heading_of("simulation", self.scenario, settings)
        score = {} if self.league_score is None else {"league_score": self.league_score}
        return {**heading, **self.figures.as_dict(), **score, "notes": self.warnings}

    @cached_property
    def rollout(self) -> Rollout:
        """The first run, up to three million robot-steps of it. Rewards are not kept."""
        steps = _steps_shown(self.scenario)
        return self._played(first_steps(self._runs[0].recording, steps))

    @property
    def first_run(self) -> Rollout:
        """Internal: like `rollout`, but the whole of the run if it has a League output."""
        return self._played(self._runs[0].recording)

    def _played(self, recording: Recording) -> Rollout:
        fields = rollout_fields(recording, FleetWork(self.scenario, {}), self._runs[0].tasks)
        steps, robots = recording.events.shape
        fields |= self._runs[0].history.rollout_fields(steps, robots, fields.get("idle"))
        reached = int(fields["arrived"].sum())
        return Rollout(
            replace(self.scenario, starts=fields["positions"][0], goals=fields["goals"][0]),
            returns=np.zeros(0),
            metrics={"goals_reached": reached, "throughput": reached / len(recording.events)},
            costs=self.costs,
            policy=str(self.policy),
            **fields,
            **up_to(self._runs[0].prices, len(recording.events)),
        )

    def scenes(self) -> list[Scene]:
        """Internal: the first run, with the traffic and the waiting of all."""
        (scene,) = self.rollout.scenes()
        steps = self.figures.steps
        cut = f"; first {scene.steps:,} of {steps:,} steps" * (scene.steps < steps)
        standing = [(run.counts.waits + run.counts.turns) / run.steps for run in self._runs]
        return [
            replace(
                scene,
                summary=f"{self.figures.summary}{self.trouble}{cut}",
                flow=np.mean([run.counts.crossings / run.steps for run in self._runs], axis=0),
                waiting=np.mean(standing, axis=0),
            )
        ]

    def headline(self) -> tuple[str, str]:
        """Internal: see `Pictured`."""
        runs, steps = self.figures.runs, self.figures.steps
        up_to_longest = "up to " * any(run.steps < steps for run in self._runs)
        work = f"{runs} run{'s' * (runs > 1)} of {up_to_longest}{steps:,} steps"
        if self.scenario.units:
            work += f" ({duration_text(steps, self.scenario.units)})"
        rule = self._planner.text
        if self.live:
            rule += " and live prices"
        if self.delay:
            rule += f" with {self.delay:.0%} delay"
        return self.scenario.name, f"{crowd_of(self.scenario.scenes()[0])}; {work} under {rule}."

    @property
    def answer(self) -> str:
        """Internal: the result in one sentence."""
        figures = self.figures
        spread = " (95% interval)" if figures.runs > 1 else ""
        claim = f"The fleet reaches {figures.throughput} goals a step{spread}"
        if self.league_score is not None:
            claim = f"The League's replay counts {self.league_score:,} tasks with seed {self.seed}"
        elif (service := figures.timed) and service.times["mean"] is None:
            claim = "No order is finished"
        elif service:
            claim = (
                f"An order takes {service.text('mean')} on average, and 95% take at most "
                f"{service.text('p95')}"
            )
        elif figures.units:
            claim = f"The fleet finishes {figures.summary}"
        claim += f", under {self._planner.text}{' and live prices' * bool(self.live)}."
        return f"{claim} {figures.incidents.sentence}" if figures.incidents else claim

    def story(self) -> Story:
        """Internal: see `Pictured`."""
        rows = fleet_rows({"mean": self.figures})
        lines = {"mean": self.figures}
        if self.figures.incidents:
            usual = figures_of(self._undisturbed, self.scenario.undisturbed, self.policy, self.live)
            lines = {"without incidents": usual, "with incidents": self.figures}
        return Story(rows, course_charts(lines), (), self.answer, self.warnings)

    def __str__(self) -> str:
        return table_of(fleet_rows({"mean": self.figures}))

    def __repr__(self) -> str:
        return f"Simulation({self.scenario!r}, throughput {self.throughput:.4g}{self.trouble})"


def fleet_caveats(scenario: Scenario, has_other_seeds: bool) -> list[str]:
    """What a reader must know of a fleet's runs. Their seeds may be 0, or others."""
    fleet = scenario.fleet
    assert fleet is not None
    notes = [fleet.note] if fleet.note else []
    if len(fleet.orders) and not fleet.release:
        notes.append(
            "Orders are drawn from the log at random, and one is always waiting: its times are "
            'not modelled. To release them at those, give release = "log".'
        )
    if fleet.tasks and fleet.fixed_starts and fleet.release in (None, POOL) and has_other_seeds:
        notes.append(
            "The scenario lists its starts and its tasks. A run with the seed 0 is that very "
            "episode. In the others, the robots begin at other places in the list."
        )
    return notes


def _steps_shown(scenario: Scenario) -> int:
    """Of the first run. A log's peak may come late in its day."""
    return min(_RECORDED // scenario.num_agents, 100_000 if scenario.follows_log else 10_000)


@suggests_keywords
def simulate(
    scenario: Playable,
    costs: Prices = None,
    *,
    fleet: int | None = None,
    policy: str | Planner | None = None,
    delay: float | None = None,
    steps: int | None = None,
    runs: int | None = None,
    seed: int = 0,
    callback: Callable[[int, int], None] | None = None,
    agents: int | None = None,
    turning: bool | None = None,
    live: bool | Live | None = None,
    dispatch: Any = None,
    league: bool = False,
) -> Simulation:
    """Run a fleet several times. It moves as the environment does under the same planner.

    >>> made = simulate("fleet", steps=200, runs=3)
    >>> made.policy, len(made.throughputs)
    ('yielding', 3)

    Args:
        scenario: a name, a path, a `Scenario`, or a `Design` or the path of one.
        costs: the prices to steer by: a `Costs`, a `Design`, or a file as for `load_scenario`.
            By default they are the design's or the scenario's.
        fleet: the number of robots, as for `load_scenario`. `agents` is the same.
        policy: "yielding", "plain", "lookahead", a function from a `State` to actions, or
            "module:name". By default it is the design's, or else "yielding", or "lookahead" for
            robots that turn. If it raises an exception, the attribute `finished` of that holds a
            `Simulation` of the runs that were done, or `None`.
        delay: the probability that a robot is held for a step; by default the design's or the
            fleet's own.
        steps: the length of a run. By default it is 1,000 or, for tasks that are released at the
            times of a log, until the last is done.
        runs: by default 20, and fewer where they are long, the fleet large or the planner slow.
        seed: run k is the episode that `reset(seed + k)` begins.
        callback: told how many steps are done, and how many there are in all.
        turning: whether the robots turn, as for `load_scenario`.
        live: whether the prices follow the traffic, or the weights by which they do. By default
            they do only for a live design, which has weights of its own.
        dispatch, league: as for `load_scenario`.
    """
    sizing = {"fleet": fleet, "agents": agents, "turning": turning}
    sizing |= {"dispatch": dispatch, "league": league}
    setup = fleet_setup(
        scenario, costs, "simulate", policy=policy, delay=delay, live=live, **sizing
    )
    return simulation_of(setup, steps, runs, seed, callback)


def simulation_of(
    setup: Setup,
    steps: int | None = None,
    runs: int | None = None,
    seed: int = 0,
    callback: Callable[[int, int], None] | None = None,
) -> Simulation:
    """`simulate`, for arguments that are resolved."""
    if not setup.scenario.incidents:
        return _simulation(setup, steps, runs, seed, callback)

    def of_half(half: int) -> Callable[[int, int], None] | None:
        return callback and (lambda done, total: callback(half * total + done, 2 * total))

    made = _simulation(setup, steps, runs, seed, of_half(0))
    undisturbed = replace(setup, scenario=setup.scenario.undisturbed)
    return made.set_against(_simulation(undisturbed, steps, runs, seed, of_half(1)))


def _simulation(
    setup: Setup,
    steps: int | None,
    runs: int | None,
    seed: int,
    callback: Callable[[int, int], None] | None,
) -> Simulation:
    scenario, planner = setup.scenario, setup.planner
    assert scenario.fleet is not None
    is_open_ended = steps is None and scenario.follows_log
    steps = expected_steps(scenario, steps)
    seed = count(seed, "seed")
    robots = scenario.num_agents
    usual = usual_runs(planner, robots, steps, more=live_work(scenario, setup.live))
    total = usual if runs is None else count(runs, "runs", least=1)
    record = steps if scenario.fleet.has_league_output else _steps_shown(scenario)
    needed = (
        16.0 * total * (3 * steps + scenario.grid.num_links + 2 * robots)
        + 9.0 * min(record, steps) * robots
    )
    check_memory(needed, f"keeping {total:,} runs of {steps:,} steps", "use fewer or shorter runs")

    first = Simulator(setup)
    threads = min(threads_for(first), total)
    finished: dict[int, Run] = {}
    steps_done = 0
    lock = threading.Lock()
    stop = threading.Event()

    def watch(more: int) -> None:
        nonlocal steps_done
        if stop.is_set():
            raise CancelledError
        with lock:
            steps_done += more
            if callback:
                callback(min(steps_done, total * steps), total * steps)

    def work(thread: int) -> None:
        with closing(Simulator(setup) if thread else first) as simulator:
            for k in range(thread, total, threads):
                finished[k] = simulator.run(
                    seed + k, None if is_open_ended else steps, 0 if k else record, watch
                )

    def simulation() -> Simulation:
        ordered = tuple(finished[k] for k in range(len(finished)))
        worlds = first.worlds
        return Simulation(
            scenario, worlds.costs, planner.name, worlds.delay, seed, ordered, setup.live
        )

    if not planner.is_ours:  # In the user's thread, where a debugger finds it.
        try:
            work(0)
        except BaseException as error:
            error.finished = simulation() if finished else None  # type: ignore[attr-defined]
            raise
        return simulation()
    with ThreadPoolExecutor(threads) as pool:
        try:
            list(pool.map(work, range(threads)))
        finally:
            stop.set()
    return simulation()
