"""What is known of each agent during an episode, and how a fleet's episode begins."""

from typing import Any

import numpy as np

from designer.toolkit import Array, inner_kernel
from gridroute_env.scenarios.layout import Layout
from gridroute_env.scenarios.tasks import NO_TASK, assign_first_goals

# Kernels read a field as `agents[i].node`, and Python reads all of them as `agents["node"]`.
AGENT = np.dtype(
    [
        ("node", np.int32),
        ("pose", np.int32),  # Its node and heading: see `Motion`.
        ("goal", np.int32),
        ("age", np.int32),  # The steps since it set out for this goal.
        ("tie", np.int32),  # A rank that is fixed for the episode.
        ("arrived", np.int8),  # Its one trip is over. Between steps, a fleet's robot never is.
        ("held", np.int8),  # It cannot move in the coming step: it is delayed, or it dwells.
        ("will_dwell", np.int8),  # Its goal is a station, at which robots stay.
        # The last step.
        ("action", np.int8),  # The action that took effect.
        ("cancelled", np.int8),  # The direction of a move that came to nothing, or 0.
        ("finished", np.int8),  # It reached a goal.
        ("was_held", np.int8),
        ("worked", np.int8),  # It dwelt at a station.
        ("origin", np.int32),  # Its pose before.
        ("crossed", np.int32),  # The link, or -1.
        # A fleet's work.
        ("dwell", np.int32),  # The steps that it must still stay. It has its next goal already.
        ("reached", np.int32),  # Its goals so far.
        ("longest", np.int32),  # The age of its longest finished task.
        ("entry", np.int32),  # Its goal's entry in the `Tasks`, or NO_TASK.
        ("place", np.int32),  # Its task's place in the list, or among the released tasks.
    ]
)


def copy_of(agents: Array) -> Array:
    """A copy of records of `AGENT`. It is made of bytes, since NumPy would go field by field."""
    return agents.view(np.uint8).copy().view(AGENT)


@inner_kernel
def was_idle(agent: Any) -> bool:
    """Whether it had no task in the last step. Ask before a dispatcher gives it one."""
    return (agent.entry == NO_TASK) & (agent.finished == 0)


def begin_episode(
    layout: Layout,
    agents: Array,
    fixed_starts: Array | None,
    rng: np.random.Generator,
    as_listed: bool,
) -> int:
    """Draw the nodes, goals and ties of (p,) blank `agents`. Later draws follow from the result.

    Fixed starts and listed tasks leave nothing to chance. Unless the episode is to be `as_listed`,
    the robots then deal the list among them in another order, and from another point. Each still
    meets tasks in a sequence that the list gives to some robot.
    """
    size = len(agents)
    tasks = layout.tasks
    key = int(rng.integers(2**63))
    if fixed_starts is None:
        agents["node"] = rng.choice(layout.start_zone, size, replace=False)
    else:
        agents["node"] = fixed_starts
    agents["tie"] = rng.permutation(size)
    if listed := len(tasks.listed):
        places = np.arange(size)
        if fixed_starts is not None and not as_listed:
            places = _other_places(size, listed, rng)
        agents["place"] = places % listed
    assign_first_goals(tasks, agents, key)
    return key


def _other_places(agents: int, listed: int, rng: np.random.Generator) -> Array:
    places = rng.permutation(agents) + rng.integers(listed)
    unchanged = ((places - np.arange(agents)) % listed == 0).all()
    return places + 1 if unchanged else places
