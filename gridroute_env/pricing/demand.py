"""A fleet's demand, derived from its source of tasks. It owes nothing to the order of a list."""

from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from designer.toolkit import Array, kernel
from gridroute_env.scenarios.tasks import NEXT_LISTED, Tasks, heat

_PERIODS = 200  # Over which moving demand is averaged.


class Trips(NamedTuple):
    """The share of all trips from each node to each other is `origins.T @ destinations`.

    Attributes:
        origins, destinations: sparse (k, n).
        visits: the share of all goals that falls to each entry of the tasks.
    """

    origins: Any
    destinations: Any
    visits: Array


def trips_of(tasks: Tasks) -> Trips:
    """The trips of the chain in its stationary state, with the empty ways between orders."""
    nodes = tasks.entries["node"]
    group_of = tasks.group_of
    size = len(tasks.cells)
    odds = _mean_odds(tasks, tasks.odds) if tasks.hotspots[0] else tasks.odds
    groups = len(tasks.begins) - 1

    # One more group stands for the next listed task, which may be any of them.
    next_group = tasks.entries["next_group"]
    next_group = np.where(next_group == NEXT_LISTED, groups, next_group)
    # A round passes through each group once, but for the destinations of an order log.
    entered = np.minimum(np.bincount(next_group, odds, groups + 1), 1)[:groups]
    entered[tasks.listed] = 1
    visits = odds * entered[group_of] / entered.sum()

    shape = groups + 1, size
    origins = sparse.csr_array((visits, (next_group, nodes)), shape)
    destinations = sparse.csr_array((odds, (group_of, nodes)), shape)
    if listed := len(tasks.listed):
        firsts = np.full(listed, groups), nodes[tasks.begins[tasks.listed]]
        destinations += sparse.csr_array((np.ones(listed), firsts), shape) / listed

    # The designer's work grows with the destinations of each row. Rows with one origin are
    # multiplied out, so that all their trips to one destination share a row.
    single = np.diff(origins.indptr) == 1
    if single.sum() < 2:
        return Trips(origins, destinations, visits)
    table = destinations[single].T @ origins[single]
    each_node = sparse.identity(size, format="csr")
    return Trips(
        sparse.vstack([origins[~single], table], format="csr"),
        sparse.vstack([destinations[~single], each_node], format="csr"),
        visits,
    )


@kernel
def _mean_odds(tasks: Tasks, odds: Array) -> Array:
    """The odds within each group, averaged over the places that the hotspots may take."""
    mean = np.zeros(len(odds))
    heated = np.empty(len(odds))
    for period in range(_PERIODS):
        for group in range(len(tasks.begins) - 1):
            total = 0.0
            for k in range(tasks.begins[group], tasks.begins[group + 1]):
                heated[k] = odds[k] * heat(
                    tasks, 0, period * tasks.hotspots[2], tasks.entries[k].node
                )
                total += heated[k]
            for k in range(tasks.begins[group], tasks.begins[group + 1]):
                mean[k] += heated[k] / total / _PERIODS
    return mean
