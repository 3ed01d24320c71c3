"""An episode step by step, as both the simulator and `rollout` keep it."""

from typing import Any, NamedTuple

import numpy as np

from designer.toolkit import Array, bare_kernel, frozen
from gridroute_env.scenarios.tasks import hotspot_centre
from gridroute_env.sim.work.base import Work
from gridroute_env.sim.worlds import Worlds

# The bits of an event. The lowest three hold the direction of a move that came to nothing.
_CANCELLED, _DELAYED, _WORKED, _FINISHED, _DIVERTED = 7, 8, 16, 32, 64


class Recording(NamedTuple):
    """(steps + 1, p) poses and goals, (steps, p) events, and the key of the episode's draws."""

    poses: Array
    goals: Array
    events: Array
    key: int


def new_recording(worlds: Worlds, steps: int) -> Recording:
    """Room for `steps` steps of the first world, from where it stands."""
    agents = worlds.agents[0]
    poses, goals = (np.zeros((steps + 1, len(agents)), np.int32) for _ in range(2))
    poses[0] = agents["pose"]
    goals[0] = agents["goal"]
    events = np.zeros((steps, len(agents)), np.uint8)
    return Recording(poses, goals, events, int(worlds.totals["key"][0]))


def first_steps(recording: Recording, steps: int) -> Recording:
    """The beginning of `recording`."""
    poses, goals, events, key = recording
    return Recording(poses[: steps + 1], goals[: steps + 1], events[:steps], key)


def doubled(recording: Recording) -> Recording:
    """`recording`, with room for as many steps again."""
    more = ((0, len(recording.events)), (0, 0))
    poses, goals, events = (np.pad(part, more) for part in recording[:3])
    return Recording(poses, goals, events, recording.key)


@bare_kernel
def record_step(recording: Recording, step: int, agents: Array, costs: Array) -> None:
    """Note what the (p,) `agents` have done. Their actions had the (p, 5) `costs`."""
    poses, goals, events, _ = recording
    for i in range(len(agents)):
        agent = agents[i]
        cheapest = min(min(costs[i, 1], costs[i, 2]), min(costs[i, 3], costs[i, 4]))
        diverted = (agent.crossed >= 0) & (costs[i, np.uint8(agent.action)] > cheapest)
        poses[step + 1, i] = agent.pose
        goals[step + 1, i] = agent.goal
        events[step, i] = (
            agent.cancelled
            + _DELAYED * (agent.was_held > agent.worked)
            + _WORKED * agent.worked
            + _FINISHED * agent.finished
            + _DIVERTED * diverted
        )


def rollout_fields(recording: Recording, work: Work) -> dict[str, Any]:
    """The arrays of a `Rollout`, for a recording of this `work`."""
    poses, goals, events, key = recording
    cells = work.scenario.grid.cells
    tasks = work.tasks
    nodes = poses // work.motion.headings
    # Under a wrapper that skips frames, an agent may have moved as well as stood.
    still = poses[1:] == poses[:-1]
    fields = {
        "positions": cells[nodes],
        "held": (events & _DELAYED > 0) & still,
        "blocked": (events & _CANCELLED).astype(np.int8) * still,
    }
    if work.scenario.turning:
        fields["headings"] = (poses % 4).astype(np.int8)
    if tasks is not None:
        fields["goals"] = cells[goals]
        fields["arrived"] = events & _FINISHED > 0
        fields["diverted"] = events & _DIVERTED > 0
        if tasks.entries["dwell"].any():
            fields["working"] = (events & _WORKED > 0) & still
        count, _, every = tasks.hotspots
        if count:
            periods = range(0, len(poses), every)
            centres = [[hotspot_centre(tasks, key, t, k) for k in range(count)] for t in periods]
            fields["hotspots"] = cells[np.array(centres)]
    return {name: frozen(array) for name, array in fields.items()}
