"""Robots that turn, on the League's problems of 2023 and 2024."""

import tempfile
import time
from collections.abc import Iterator
from contextlib import closing
from pathlib import Path
from typing import Any

import numpy as np

import gridroute_env as gr
from designer import Costs
from gridroute_env.control.driver import Driver
from gridroute_env.control.setup import setup_of
from gridroute_env.runs.simulator import Simulator

from harness import LEAGUE, mean_and_range, measure, table
from verdicts import verdict

# Steps, and the best score of the 2023 contest.
SMALL = {
    "MR23-I-04": (500, 1741),
    "MR23-I-03": (500, 3042),
    "MR23-I-05": (1000, 7432),
    "MR23-I-07": (1000, 5914),
    "MR23-I-08": (2000, 6059),
}
LARGE = {"MR23-I-01": (1500, 10_385), "MR23-I-02": (3500, 49_186), "MR23-I-10": (5000, 194_677)}
# Steps, the best score of the 2024 contest, and PILOT's.
OF_2024 = {
    "RANDOM-01": (600, 696, 739),
    "RANDOM-02": (600, 1260, 1408),
    "RANDOM-03": (800, 2368, 2646),
    "RANDOM-04": (1000, 2585, 2782),
    "RANDOM-05": (2000, 3050, 4254),
}
SEEDS = 5


class Reseeded(Driver):
    """Gives the planner a seed of its own. The world's seed would deal the tasks otherwise."""

    seed = 0

    def reset(self) -> None:
        super().reset()
        assert self.planner
        self.planner.reset(self.worlds.scenario, self.worlds.costs, self.seed)


def played(scenario: gr.Scenario, costs: Costs | None, steps: int, seed: int) -> gr.Simulation:
    """The scenario's own starts and tasks, under its default planner with this seed."""
    setup = setup_of(scenario, costs)
    with closing(Simulator(setup)) as simulator:
        worlds = simulator.worlds
        simulator.driver = Reseeded(setup.planner, worlds)
        simulator.driver.seed = seed
        run = simulator.run(0, steps, record=steps)
    return gr.Simulation(scenario, worlds.costs, setup.planner.name, worlds.delay, 0, (run,), None)


def score(
    problem: Path, costs: Costs | None, steps: int, seed: int, **options: Any
) -> tuple[int, float]:
    """The tasks that the League's replay counts, and the milliseconds of CPU time for a step."""
    scenario = gr.load_scenario(problem, league=True, **options)
    started = time.process_time()
    simulation = played(scenario, costs, steps, seed)
    seconds = time.process_time() - started
    with tempfile.TemporaryDirectory() as folder:
        output = Path(folder) / "league.json"
        simulation.writers()[output.name](output)
        plan = gr.load_plan(output, problem)
    if not plan.valid:
        raise RuntimeError(f"the replay of {problem.name} found a fault")
    return plan.metrics["tasks_finished"], 1000 * seconds / steps


def designed(name: str, steps: int, seeds: int) -> dict[str, Any]:
    """A design with the default settings, and its score under each seed of the planner."""
    problem = problem_of(name)
    scenario = gr.load_scenario(problem, league=True)
    started = time.process_time()
    design = gr.design_scenario(scenario)
    seconds = time.process_time() - started
    tasks, paces = zip(*(score(problem, design.costs, steps, k) for k in range(seeds)), strict=True)
    robots = scenario.num_agents
    return {"robots": robots, "tasks": tasks, "pace": np.mean(paces), "seconds": seconds}


def problem_of(name: str) -> Path:
    return (LEAGUE.with_name("2024-main") if name in OF_2024 else LEAGUE) / f"{name}.json"


def judged(ours: dict[str, Any], best: int) -> Iterator[object]:
    tasks = ours["tasks"]
    yield mean_and_range(tasks, ",.0f") if len(tasks) > 1 else tasks[0]
    yield from (f"{np.mean(tasks) / best:.3f}", verdict(best, tasks))
    yield from (f"{ours['seconds']:.0f}", f"{ours['pace']:.0f}")


def prepare() -> None:
    gr.design_scenario("turning", effort=0.01)


JUDGED = "designed | × the best | verdict | design, s | ms a step"


@table(
    f"problem | robots | steps | best of 2023 | flat | {JUDGED}",
    "0 for the design and for flat prices, and 0 to 4 for the planner under designed ones",
    {name: (name, *problem) for name, problem in SMALL.items()},
)
def small(name: str, steps: int, best: int) -> Iterator[object]:
    ours = designed(name, steps, SEEDS)
    yield from (ours["robots"], steps, best, score(problem_of(name), None, steps, 0)[0])
    yield from judged(ours, best)


@table(
    f"problem | robots | steps | best of 2023 | {JUDGED} | peak MB",
    "0",
    {name: (name, *problem) for name, problem in LARGE.items()},
)
def large(name: str, steps: int, best: int) -> Iterator[object]:
    ours = measure(designed, name, steps, 1)
    yield from (ours["robots"], steps, best, *judged(ours, best), ours["peak"])


@table(
    f"problem | robots | steps | best of 2024 | PILOT | nearest, flat | match, flat | {JUDGED}",
    "0 for the design and for flat prices, and 0 to 2 for the planner under designed ones",
    {name: (name, *problem) for name, problem in OF_2024.items()},
)
def pool(name: str, steps: int, best: int, pilot: int) -> Iterator[object]:
    ours = designed(name, steps, 3)
    yield from (ours["robots"], steps, best, pilot)
    for dispatch in ("nearest", "match"):
        yield score(problem_of(name), None, steps, 0, dispatch=dispatch)[0]
    yield from judged(ours, best)
