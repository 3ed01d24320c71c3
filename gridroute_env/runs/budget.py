"""How many runs are made by default, and how many of them at once."""

import numpy as np

from designer.toolkit import cores, count
from gridroute_env.control.setup import Setup
from gridroute_env.grids.limits import free_memory
from gridroute_env.planners.descriptions import Description
from gridroute_env.runs.simulator import Simulator, live_work
from gridroute_env.scenarios.catalogue import catalogue_of
from gridroute_env.scenarios.fleet import FLEET_STEPS
from gridroute_env.scenarios.scenario import Scenario

_LONGEST = 50_000  # Steps.
_SHARED_BYTES = 3.3e9  # For the costs to go of all threads, unless one alone needs more.


def threads_for(simulator: Simulator, room: float = _SHARED_BYTES) -> int:
    """How many simulators like this one may run at once, within `room` bytes."""
    if not simulator.driver.description.is_ours:
        return 1
    each = simulator.worlds.guidance.table_bytes() + 1e7
    return int(np.clip(min(room, 0.8 * free_memory()) // each, 1, cores()))


def steps_for_dwell(scenario: Scenario) -> int:
    """The fewest steps in which a fleet's throughput can be told: ten times its longest dwell."""
    return min(10 * int(scenario.layout.tasks.entries["dwell"].max()), _LONGEST)


def expected_steps(scenario: Scenario, steps: int | None) -> int:
    """`steps`, or else about how long a run lasts that is given no length."""
    if steps is not None:
        return count(steps, "steps", least=1)
    if scenario.follows_log:
        return int(catalogue_of(scenario).steps.max()) + FLEET_STEPS // 10
    return FLEET_STEPS


def usual_runs(
    planner: Description, robots: int, steps: int, work: float = 1e7, more: float = 0
) -> int:
    """20, or as many as fit in the `work`. Slow runs get more of it, for an interval's sake.

    `more` is what each step takes beside the planner's work, as live prices do.
    """
    slowness = (planner.step_work(robots) + more) / robots
    return int(np.clip(work // (robots * steps * slowness**0.5), 1, 20))


def whole_log_runs(setup: Setup) -> int:
    """The runs of a whole log for a figure with an interval. A slow planner gets as few as two."""
    scenario, planner = setup.scenario, setup.planner
    step_work = planner.step_work(scenario.num_agents) + live_work(scenario, setup.live)
    affordable = 2e7 // (expected_steps(scenario, None) * step_work)
    return int(np.clip(affordable, 4 if planner.is_quick and not setup.live else 2, 10))
