"""An episode step by step, as both the simulator and `rollout` keep it."""

from typing import Any, NamedTuple

import numpy as np

from designer.toolkit import Array, bare_kernel, frozen
from gridroute_env.scenarios.tasks import hotspot_centre
from gridroute_env.sim.dispatch.board import NONE
from gridroute_env.sim.work.base import Work
from gridroute_env.sim.worlds import Worlds

# The bits of an event. The lowest three hold the direction of a move that came to nothing.
_CANCELLED, _DELAYED, _WORKED, _FINISHED, _DIVERTED = 7, 8, 16, 32, 64


class Recording(NamedTuple):
    """(steps + 1, p) poses, goals and tasks, (steps, p) events, and the key of the episode's draws.

    `tasks` holds each robot's index among the released tasks. Other work has no columns there.
    """

    poses: Array
    goals: Array
    tasks: Array
    events: Array
    key: int


def new_recording(worlds: Worlds, steps: int) -> Recording:
    """Room for `steps` steps of the first world, from where it stands."""
    agents = worlds.agents[0]
    poses, goals = (np.zeros((steps + 1, len(agents)), np.int32) for _ in range(2))
    tasks = np.zeros((steps + 1, len(agents) if worlds.work.desks else 0), np.int32)
    poses[0] = agents["pose"]
    events = np.zeros((steps, len(agents)), np.uint8)
    recording = Recording(poses, goals, tasks, events, int(worlds.totals["key"][0]))
    record_goals(recording, 0, agents)
    return recording


def first_steps(recording: Recording, steps: int) -> Recording:
    """The beginning of `recording`."""
    poses, goals, tasks = (part[: steps + 1] for part in recording[:3])
    return Recording(poses, goals, tasks, recording.events[:steps], recording.key)


def doubled(recording: Recording) -> Recording:
    """`recording`, with room for as many steps again."""
    more = ((0, len(recording.events)), (0, 0))
    poses, goals, tasks, events = (np.pad(part, more) for part in recording[:4])
    return Recording(poses, goals, tasks, events, recording.key)


@bare_kernel
def record_goals(recording: Recording, step: int, agents: Array) -> None:
    """Note where the (p,) `agents` are bound after so many steps, if there is room."""
    if step < len(recording.goals):
        for i in range(len(agents)):
            recording.goals[step, i] = agents[i].goal
        for i in range(recording.tasks.shape[1]):
            recording.tasks[step, i] = agents[i].place


@bare_kernel
def record_step(recording: Recording, step: int, agents: Array, costs: Array) -> None:
    """Note what the (p,) `agents` have done. Their actions had the (p, 5) `costs`."""
    poses, _, _, events, _ = recording
    record_goals(recording, step + 1, agents)
    for i in range(len(agents)):
        agent = agents[i]
        cheapest = min(min(costs[i, 1], costs[i, 2]), min(costs[i, 3], costs[i, 4]))
        diverted = (agent.crossed >= 0) & (costs[i, np.uint8(agent.action)] > cheapest)
        poses[step + 1, i] = agent.pose
        events[step, i] = (
            agent.cancelled
            + _DELAYED * (agent.was_held > agent.worked)
            + _WORKED * agent.worked
            + _FINISHED * agent.finished
            + _DIVERTED * diverted
        )


def arrivals_in(recording: Recording) -> Array:
    """(steps, p) who reached a goal in each step."""
    return recording.events & _FINISHED > 0


def rollout_fields(recording: Recording, work: Work, released: Array) -> dict[str, Any]:
    """The arrays of a `Rollout`, for a recording of this `work` and its `released` tasks."""
    poses, goals, held_tasks, events, key = recording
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
        fields["arrived"] = arrivals_in(recording)
        fields["diverted"] = events & _DIVERTED > 0
        if tasks.entries["dwell"].any():
            fields["working"] = (events & _WORKED > 0) & still
        count, _, every = tasks.hotspots
        if count:
            periods = range(0, len(poses), every)
            centres = [[hotspot_centre(tasks, key, t, k) for k in range(count)] for t in periods]
            fields["hotspots"] = cells[np.array(centres)]
    if held_tasks.size:
        fields["idle"] = held_tasks[:-1] == NONE
        seen = released[released["released"] <= len(events)]
        opened = np.where(
            seen["opened"] == NONE, len(poses), np.minimum(seen["opened"], len(poses))
        )
        fields["backlog"] = np.column_stack([seen["released"], opened, cells[seen["first_node"]]])
    return {name: frozen(array) for name, array in fields.items()}
