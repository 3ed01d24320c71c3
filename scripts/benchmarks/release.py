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
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

import gridroute_env as gr

from harness import GGO, MAPS, ROOT, heading, row, verdict

RELEASE = os.environ.get("GRIDROUTE_RELEASE", "f9bb4e5")
ROUNDS = 41
RANDOM = MAPS / "random-32-32-10.map"


def simulating(source: Any, robots: int, policy: str, delay: float = 0) -> Callable[[], Any]:
    scenario = gr.load_scenario(source, fleet=robots)
    options = {"policy": policy, "delay": delay, "steps": 1000, "runs": 4}
    return lambda: gr.simulate(scenario, **options).throughputs


def stepping(worlds: int, observation: str, **crowd: int) -> Callable[[], Any]:
    scenario = gr.load_scenario(RANDOM, **crowd)
    options = {"observation": observation, "collisions": "block", "max_cycles": 128}
    env: Any = gr.BatchedEnv(scenario, None, worlds, **options)
    moves: Any = np.random.default_rng(0).integers(5, size=(512, worlds, scenario.num_agents))
    if worlds == 1:
        env = gr.parallel_env(scenario, **options)
        moves = [dict(zip(env.possible_agents, step[0].tolist(), strict=True)) for step in moves]

    def episodes() -> Any:
        for first in range(0, len(moves), 128):
            env.reset(seed=first)
            for actions in moves[first : first + 128]:
                env.step(actions)
        return env.positions

    return episodes


CASES: dict[str, Callable[[], Callable[[], Any]]] = {
    "simulate, fleet, 260 robots, yielding": lambda: simulating("fleet", 260, "yielding"),
    "simulate, fleet, 260 robots, 10% delay": lambda: simulating("fleet", 260, "yielding", 0.1),
    "simulate, warehouse-33-36, 400, plain, CMA-ES prices": lambda: simulating(
        GGO / "warehouse-33-36.cma-es.json", 400, "plain"
    ),
    "simulate, den312d, 1,200, yielding": lambda: simulating(
        GGO / "den312d.json", 1200, "yielding"
    ),
    "step, 4 agents, vector": lambda: stepping(1, "vector", agents=4),
    "step, 64 agents, window": lambda: stepping(1, "window", agents=64),
    "step, 64 robots, vector": lambda: stepping(1, "vector", fleet=64),
    "step, 4 agents in 256 worlds, vector": lambda: stepping(256, "vector", agents=4),
    "step, 64 robots in 16 worlds, position": lambda: stepping(16, "position", fleet=64),
    "step, 64 robots in 4 worlds, guided": lambda: stepping(4, "guided", fleet=64),
}


def serve() -> None:
    """Run each case whose name is read, and answer with its seconds and a digest of its result."""
    if hasattr(os, "sched_setaffinity"):  # Virtual cores differ in pace, so both sides get one.
        os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})
    ready: dict[str, Callable[[], Any]] = {}
    for name in map(str.strip, sys.stdin):
        if name not in ready:
            ready[name] = CASES[name]()
            ready[name]()  # To compile.
        started = time.process_time()
        result = ready[name]()
        seconds = time.process_time() - started
        print(json.dumps([seconds, hashlib.sha256(result.tobytes()).hexdigest()]), flush=True)


def _server(checkout: Path) -> Any:
    environment = {**os.environ, "PYTHONPATH": str(checkout)}
    pipes: Any = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    return subprocess.Popen([sys.executable, __file__], env=environment, **pipes)


def _ask(server: Any, name: str) -> tuple[float, str]:
    print(name, file=server.stdin, flush=True)
    return json.loads(server.stdout.readline())


def main() -> None:
    release = Path(tempfile.gettempdir(), f"gridroute-{RELEASE}")
    if not release.exists():
        release.mkdir()
        archive = subprocess.run(
            ["git", "archive", RELEASE], cwd=ROOT, capture_output=True, check=True
        )
        subprocess.run(["tar", "-x", "-C", release], input=archive.stdout, check=True)
    heading("milliseconds", RELEASE, "now", "speed", "target")
    with _server(release) as theirs, _server(ROOT) as ours:
        for name in CASES:
            rounds = [(_ask(theirs, name), _ask(ours, name)) for _ in range(ROUNDS)]
            if any(old[1] != new[1] for old, new in rounds):
                raise SystemExit(f"{name}: the two sides move differently")
            before, now = np.array([(old[0], new[0]) for old, new in rounds]).T
            speed = np.median(before / now)
            times = (f"{1000 * np.median(seconds):.0f}" for seconds in (before, now))
            row(name, *times, f"{speed:.2f}×", verdict("0.9×", speed >= 0.9))


if __name__ == "__main__":
    serve()
