"""This checkout beside an earlier release: whether runs move alike, and how fast.

The release is taken from git, and runs in a process of its own on the same libraries. The two
sides take turns. A shared machine changes its pace for seconds at a time, so the speed is the
median of the rounds' own ratios, in processor time.
"""

import hashlib
import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
from filelock import FileLock

import gridroute_env as gr

from harness import GGO, MAPS, ROOT, table

RELEASE = os.environ.get("GRIDROUTE_RELEASE", "f9bb4e5")
ROUNDS = 41
RANDOM = MAPS / "random-32-32-10.map"
Round = Callable[[int], np.ndarray]


def simulating(
    source: Any, robots: int, policy: str, steps: int = 1000, runs: int = 4, **more: Any
) -> Round:
    """Each round has seeds of its own, so that all of them together tell the throughput closely."""
    scenario = gr.load_scenario(source, fleet=robots)
    options = {"policy": policy, "steps": steps, "runs": runs, **more}
    return lambda number: gr.simulate(scenario, seed=runs * number, **options).throughputs


def stepping(worlds: int, observation: str, **crowd: int) -> Round:
    scenario = gr.load_scenario(RANDOM, **crowd)
    options = {"observation": observation, "collisions": "block", "max_cycles": 128}
    env: Any = gr.BatchedEnv(scenario, None, worlds, **options)
    moves: Any = np.random.default_rng(0).integers(5, size=(512, worlds, scenario.num_agents))
    if worlds == 1:
        env = gr.parallel_env(scenario, **options)
        moves = [dict(zip(env.possible_agents, step[0].tolist(), strict=True)) for step in moves]

    def episodes(number: int) -> Any:
        for first in range(0, len(moves), 128):
            env.reset(seed=first)
            for actions in moves[first : first + 128]:
                env.step(actions)
        return env.positions

    return episodes


# These must give the very same results as the release.
UNCHANGED: dict[str, Callable[[], Round]] = {
    "simulate, `fleet`, 260, `plain`, 10% delay": lambda: simulating(
        "fleet", 260, "plain", delay=0.1
    ),
    "simulate, warehouse-33-36, 400, `plain`, CMA-ES prices": lambda: simulating(
        GGO / "warehouse-33-36.cma-es.json", 400, "plain"
    ),
    "step, 4 agents, `vector`": lambda: stepping(1, "vector", agents=4),
    "step, 64 agents, `window`": lambda: stepping(1, "window", agents=64),
    "step, 64 robots, `vector`": lambda: stepping(1, "vector", fleet=64),
    "step, 4 agents in 256 worlds, `vector`": lambda: stepping(256, "vector", agents=4),
    "step, 64 robots in 16 worlds, `position`": lambda: stepping(16, "position", fleet=64),
    "step, 64 robots in 4 worlds, `guided`": lambda: stepping(4, "guided", fleet=64),
}
# These may move differently where robots stall.
PLANNERS: dict[str, Callable[[], Round]] = {
    "`yielding`, `fleet`, 260": lambda: simulating("fleet", 260, "yielding"),
    "`yielding`, `fleet`, 260, 10% delay": lambda: simulating("fleet", 260, "yielding", delay=0.1),
    "`yielding`, `fleet`, 260, live prices": lambda: simulating(
        "fleet", 260, "yielding", 500, 1, live=True
    ),
    "`yielding`, den312d, 1,200": lambda: simulating(GGO / "den312d.json", 1200, "yielding"),
    "`lookahead@10`, `fleet`, 260": lambda: simulating("fleet", 260, "lookahead@10", 300, 1),
    "`lookahead@10`, `turning`, 200 that turn": lambda: simulating(
        "turning", 200, "lookahead@10", 300, 1
    ),
    "`lookahead@10`, warehouse-33-36, 200 that turn": lambda: simulating(
        GGO / "warehouse-33-36.json", 200, "lookahead@10", 300, 1, turning=True
    ),
}


def serve(name: str) -> None:
    """Play each round whose number is read, and answer with its seconds and its result."""
    if hasattr(os, "sched_setaffinity"):  # Virtual cores differ in pace, so both sides get one.
        os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})
    play = (UNCHANGED | PLANNERS)[name]()
    play(0)  # To compile.
    for number in map(int, sys.stdin):
        started = time.process_time()
        result = play(number)
        seconds = time.process_time() - started
        digest = hashlib.sha256(result.tobytes()).hexdigest()
        print(json.dumps({"seconds": seconds, "digest": digest, "mean": result.mean()}), flush=True)


def _release() -> Path:
    release = Path(tempfile.gettempdir(), f"gridroute-{RELEASE}")
    with FileLock(f"{release}.lock"):
        if not release.exists():
            archive = subprocess.check_output(["git", "archive", RELEASE], cwd=ROOT)
            release.mkdir()
            subprocess.run(["tar", "-x", "-C", release], input=archive, check=True)
    return release


def _server(checkout: Path, name: str) -> Any:
    environment = {**os.environ, "PYTHONPATH": str(checkout)}
    pipes: Any = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    return subprocess.Popen([sys.executable, __file__, name], env=environment, **pipes)


def _ask(server: Any, number: int) -> dict[str, Any]:
    print(number, file=server.stdin, flush=True)
    return json.loads(server.stdout.readline())


def by_turns(name: str) -> dict[str, np.ndarray]:
    """(2, rounds) for each of the servers' answers: the release's, and then ours."""
    with _server(_release(), name) as theirs, _server(ROOT, name) as ours:
        rounds = [(_ask(theirs, number), _ask(ours, number)) for number in range(ROUNDS)]
    return {key: np.array([(old[key], new[key]) for old, new in rounds]).T for key in rounds[0][0]}


def speed(seconds: np.ndarray) -> str:
    return f"{np.median(seconds[0] / seconds[1]):.2f}"


@table(
    "work | ms in the release | ms now | × its speed",
    "0 to 163 for simulating, and 0 for the actions of stepping",
    {name: (name,) for name in UNCHANGED},
)
def unchanged(name: str) -> Iterator[object]:
    found = by_turns(name)
    if not np.array_equal(*found["digest"]):
        raise SystemExit(f"{name}: the two sides move differently")
    yield from (f"{1000 * np.median(seconds):.0f}" for seconds in found["seconds"])
    yield speed(found["seconds"])


@table(
    "planner, floor, robots | goals a step in the release | now | × its throughput | × its speed",
    "0 to 163 for `yielding`, and 0 to 40 for live prices and for `lookahead`",
    {name: (name,) for name in PLANNERS},
)
def planners(name: str) -> Iterator[object]:
    from gridroute_env.runs.statistics import paired  # The release loads this file too.

    found = by_turns(name)
    before, now = found["mean"]
    gain, spread = paired(now, before).gain
    yield from (f"{before.mean():.2f}", f"{now.mean():.2f}", f"{1 + gain:.3f} ± {spread:.3f}")
    yield speed(found["seconds"])


if __name__ == "__main__":
    serve(sys.argv[1])
