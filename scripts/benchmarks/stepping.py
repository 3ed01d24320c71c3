"""Agent-steps a second with random actions, on random-32-32-10 with a window of radius 5.

Episodes last 256 steps and resets are timed too. POGEMA needs older libraries, so its side runs
in a virtual environment of its own, where this module must load without gridroute.
"""

import subprocess
import sys
from collections.abc import Iterator
from typing import Any

import numpy as np

from harness import MAPS, ROOT, measure, table, timed

MAP, STEPS, WORLDS = MAPS / "random-32-32-10.map", 256, 16
PYTHON = ROOT / ".venv-pogema/bin/python"
# Agents, worlds (0: the parallel environment), and whether they are a fleet.
CASES = (
    (4, 0, False),
    (64, 0, False),
    (4, 16 * WORLDS, False),
    (64, WORLDS, False),
    (64, 0, True),
    (64, WORLDS, True),
)


def ours(agents: int, worlds: int, fleet: bool) -> dict[str, Any]:
    import gridroute_env as gr

    scenario = gr.load_scenario(MAP, **{"fleet" if fleet else "agents": agents})
    options: dict[str, Any] = {"observation": "window", "collisions": "block", "max_cycles": STEPS}
    moves: Any = np.random.default_rng(0).integers(5, size=(STEPS, max(worlds, 1), agents))
    env: Any = (
        gr.BatchedEnv(scenario, None, worlds, **options)
        if worlds
        else gr.parallel_env(scenario, **options)
    )
    if not worlds:
        moves = [dict(zip(env.possible_agents, step[0].tolist(), strict=True)) for step in moves]
    walls = env.reset(seed=0)[0]
    walls = (walls[0] if worlds else np.array(list(walls.values())))[..., 0]
    trips = scenario.starts.tolist(), scenario.goals.tolist()
    return {
        **_rate(env, moves, agents * max(worlds, 1)),
        "walls": walls.tolist(),
        "world": [str(scenario.grid), *trips],
    }


def pogema(
    rows: str, starts: list[list[int]], goals: list[list[int]], fleet: bool
) -> dict[str, Any]:
    from pogema import GridConfig, pogema_v0

    trips: dict[str, Any] = {"agents_xy": starts, "targets_xy": goals, "num_agents": len(starts)}
    if fleet:  # Its lifelong mode takes a list of goals for each agent.
        many = [[goals[(i + k) % len(goals)] for k in range(50)] for i in range(len(goals))]
        trips |= {"targets_xy": many, "on_target": "restart"}
    env = pogema_v0(GridConfig(map=rows, obs_radius=5, max_episode_steps=STEPS, seed=0, **trips))
    moves = np.random.default_rng(0).integers(5, size=(STEPS, len(starts))).tolist()
    return {**_rate(env, moves, len(starts)), "walls": np.array(env.reset()[0])[:, 0].tolist()}


def our_reset(agents: int, fleet: bool, observation: str) -> dict[str, float]:
    import gridroute_env as gr

    maps = gr.RandomMaps("random", 32, 32, agents, gr.Fleet() if fleet else None)
    return _reset_seconds(gr.parallel_env(maps, observation=observation))


def pogema_reset(agents: int, fleet: bool) -> dict[str, float]:
    from pogema import GridConfig, pogema_v0

    ending = "restart" if fleet else "finish"
    config = GridConfig(size=32, density=0.12, num_agents=agents, obs_radius=5, on_target=ending)
    return _reset_seconds(pogema_v0(config))  # With no seed, it draws a map at each reset.


def _reset_seconds(env: Any) -> dict[str, float]:
    env.reset()
    return {"seconds": timed(env.reset, 1.0)[0]}


def _rate(env: Any, moves: Any, agents: int) -> dict[str, float]:
    def episode() -> None:
        env.reset()
        for actions in moves:
            env.step(actions)

    episode()
    return {"rate": STEPS * agents / timed(episode)[0]}


def prepare() -> None:
    if not PYTHON.exists():
        subprocess.run([sys.executable, "-m", "venv", PYTHON.parents[1]], check=True)
    subprocess.run([PYTHON, "-m", "pip", "install", "--quiet", "pogema==1.4.0"], check=True)


def label(agents: int, worlds: int, fleet: bool) -> str:
    batched = f", batched over {worlds} worlds" if worlds else ""
    return f"{agents} {'robots, lifelong' if fleet else 'agents'}{batched}"


@table(
    "agent-steps a second | ours | POGEMA 1.4 | ratio | peak MB, ours / POGEMA's",
    "0",
    {label(*case): case for case in CASES},
)
def steps(agents: int, worlds: int, fleet: bool) -> Iterator[object]:
    own = measure(ours, agents, worlds, fleet)
    peer = measure(pogema, *own["world"], fleet, python=str(PYTHON))
    # POGEMA draws one ring of wall around the map, and nothing beyond it.
    cells = np.array(own["world"][1])[:, :, None] + np.arange(-5, 6)
    inside = (cells >= 0) & (cells < 32)
    if not np.equal(own["walls"], peer["walls"])[inside[:, 0, :, None] & inside[:, 1, None]].all():
        raise SystemExit("our agents and POGEMA's see different walls")
    yield from (f"{side['rate'] / 1e3:,.0f}k" for side in (own, peer))
    yield from (f"{own['rate'] / peer['rate']:.3g}×", f"{own['peak']} / {peer['peak']}")


@table(
    "ms a reset | ours, `window` | ours, `vector` | POGEMA 1.4",
    "none",
    {
        label(agents, 0, fleet): (agents, fleet)
        for agents, fleet in ((8, False), (64, False), (64, True))
    },
)
def resets(agents: int, fleet: bool) -> Iterator[object]:
    own = [measure(our_reset, agents, fleet, kind) for kind in ("window", "vector")]
    peer = measure(pogema_reset, agents, fleet, python=str(PYTHON))
    yield from (f"{1000 * side['seconds']:.1f}" for side in (*own, peer))
