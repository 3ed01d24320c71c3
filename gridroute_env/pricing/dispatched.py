"""The trips that a dispatcher really makes, counted in trial runs under the scenario's prices."""

from contextlib import closing

import numpy as np
from scipy import sparse

from designer.toolkit import Array
from gridroute_env.control.setup import Setup
from gridroute_env.runs.recording import Recording, arrivals_in
from gridroute_env.runs.simulator import Simulator
from gridroute_env.sim.dispatch.board import NONE

_FIRST_SEED = 2**33  # Like all of a judge's, it lies above those of the runs that test a design.
_ENOUGH = 20_000  # Trips.
_WORK = 1e7  # In steps of one robot.
_MOST_RUNS = 20


def dispatched_trips(setup: Setup, steps: int) -> sparse.csr_array:
    """(n, n) how often a robot went to each node from each other, in some runs of `steps`."""
    scenario = setup.scenario
    run_work = steps * setup.planner.step_work(scenario.num_agents)
    trips = np.zeros((0, 2), np.int64)
    with closing(Simulator(setup)) as simulator:
        simulator.work.rehearse(_FIRST_SEED, steps)
        for k in range(int(np.clip(_WORK // run_work, 1, _MOST_RUNS))):
            recording = simulator.run(_FIRST_SEED + k, steps, record=steps).recording
            trips = np.vstack([trips, _trips_in(recording) // simulator.worlds.motion.headings])
            if len(trips) >= _ENOUGH:
                break
    origins, destinations = trips[trips[:, 0] != trips[:, 1]].T
    size = len(scenario.grid.cells)
    return sparse.csr_array((np.ones(len(origins)), (destinations, origins)), (size, size))


def _trips_in(recording: Recording) -> Array:
    """(k, 2) the first and the last pose of each trip. One begins at a goal, or in idleness."""
    arrived = arrivals_in(recording)
    ends = arrived | (recording.tasks[:-1] == NONE)
    steps = np.arange(1, len(arrived) + 1, dtype=np.int32)[:, None]
    last_end = np.maximum.accumulate(np.where(ends, steps, 0), axis=0)
    step, robot = np.nonzero(arrived)
    began = np.where(step > 0, last_end[step - 1, robot], 0)
    return np.column_stack([recording.poses[began, robot], recording.poses[step + 1, robot]])
