"""The Controller beside `simulate`, and the time of its step.

It drives the environment, which tells it no more than any simulator would. The two sides have
different seeds, since under the same ones they make the very same moves.
"""

import time

import numpy as np

import gridroute_env as gr

from harness import GGO, heading, row, verdict

STEPS, RUNS = 1000, 10
CASES = (
    ("empty-48-48", 1000, {"policy": "yielding"}),
    ("den312d", 1000, {"policy": "yielding"}),
    ("empty-48-48", 1000, {"policy": "yielding", "live": True}),
    ("warehouse-33-36", 200, {"policy": "lookahead@10", "turning": True}),
)


def driven(control: gr.Controller, seed: int) -> tuple[float, float]:
    """The goals a step of one run, and the mean milliseconds of `act`."""
    env = gr.parallel_env(control.scenario, max_cycles=STEPS, observation="position")
    env.reset(seed=seed)
    control.reset()
    seconds = 0.0
    while env.agents:
        told = env.positions, env.goals, env.headings
        started = time.perf_counter()
        actions = control.act(*told)
        seconds += time.perf_counter() - started
        infos = env.step(dict(zip(env.agents, actions.tolist(), strict=True)))[4]
    return infos["agent_0"]["throughput"], 1000 * seconds / STEPS


def main() -> None:
    heading("map", "robots", "planner", "simulate", "Controller", "ms a step", "target")
    for name, robots, arguments in CASES:
        source = GGO / f"{name}.json"
        ours = gr.simulate(source, fleet=robots, steps=STEPS, runs=RUNS, **arguments).throughput
        driven(gr.Controller(source, fleet=2, **arguments), 0)  # To compile.
        control = gr.Controller(source, fleet=robots, **arguments)
        theirs, milliseconds = np.mean([driven(control, RUNS + k) for k in range(RUNS)], axis=0)
        is_timed = arguments == {"policy": "yielding"}
        met = abs(theirs / ours - 1) <= 0.05 and not (is_timed and milliseconds >= 1)
        planner = ", ".join(value if key == "policy" else key for key, value in arguments.items())
        figures = (f"{figure:.2f}" for figure in (ours, theirs, milliseconds))
        row(name, robots, planner, *figures, verdict("5%, 1 ms" if is_timed else "5%", met))
