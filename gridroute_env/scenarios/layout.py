"""A fleet laid out on its grid and checked against it: where robots may be, and their tasks."""

from dataclasses import astuple
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from designer.toolkit import Array
from gridroute_env.grids.grid import Grid, cell_text
from gridroute_env.scenarios.fleet import Fleet, FleetError
from gridroute_env.scenarios.release import NO_STATION, POOL, pool_size
from gridroute_env.scenarios.tasks import ENTRY, NEXT_LISTED, Tasks


class Layout(NamedTuple):
    """What a fleet comes to on one grid.

    Attributes:
        tasks: where its goals come from.
        open_links: (m,) the links between the floor's nodes that are not forbidden.
        start_zone: the nodes among which new starts are drawn.
    """

    tasks: Tasks
    open_links: Array
    start_zone: Array


class _Chain(NamedTuple):
    """The columns of `ENTRY`, each an array or one value, and the size of each group."""

    sizes: Array
    node: Array
    weight: Array
    next_group: Array
    dwell: Any
    completes: Any


def lay_out(grid: Grid, fleet: Fleet, agents: int) -> Layout:
    """Check that `agents` robots can serve `fleet` on `grid`, and lay it out."""
    allowed = allowed_links(grid, fleet.forbidden)
    nodes, floor = _goals_and_floor(grid, fleet, allowed)
    if agents > len(floor) or len(floor) < 2:
        raise FleetError(
            f"{agents:,} robots cannot be placed: the map has {len(floor):,} connected free cells",
            "agents",
        )
    _check_release(grid, fleet, floor, agents)
    listed = np.zeros(0, np.int64)
    if fleet.tasks:
        sizes = np.array([len(task) for task in fleet.tasks])
        listed = np.cumsum(sizes) - sizes
        chain = _listed_chain(nodes, sizes, fleet.dwell)
        if not fleet.release:
            _refuse_idle_robots(nodes, sizes, agents)
    elif len(fleet.orders):
        chain = _order_chain(*_order_trips(grid, fleet, nodes.reshape(-1, 2)), fleet.dwell)
    else:
        chain = _stop_chain(grid, fleet, floor)
    tasks = Tasks(
        *_entries(chain),
        listed,
        not (fleet.tasks or len(fleet.orders)),
        astuple(fleet.hotspots) if fleet.hotspots else (0, 1.0, 1),
        floor,
        grid.cells.copy(),
    )
    on_floor = np.zeros(len(grid.cells), bool)
    on_floor[floor] = True
    open_links = allowed & on_floor[grid.links[:, 0]] & on_floor[grid.links[:, 1]]
    return Layout(tasks, open_links, _start_zone(grid, fleet, floor, agents))


def strong_components(grid: Grid, allowed: Array) -> Array:
    """(n,) a label that nodes share if each can be reached from the other by `allowed` links."""
    if allowed.all():
        return grid.island[grid.free]
    size = len(grid.cells)
    graph = sparse.csr_array(
        (np.ones(allowed.sum(), bool), tuple(grid.links[allowed].T)), (size, size)
    )
    return connected_components(graph, connection="strong")[1]


def _goals_and_floor(grid: Grid, fleet: Fleet, allowed: Array) -> tuple[Array, Array]:
    """The node of each cell that the fleet names, and the strongly connected part with them."""
    size = len(grid.cells)
    part = strong_components(grid, allowed)
    field, groups = ("tasks", fleet.tasks) if fleet.tasks else ("stops", fleet.stops)
    if len(fleet.orders):
        field = "orders"
        cells = fleet.orders.reshape(-1, 2)
        owner = np.arange(len(cells)) // 2
    elif groups:
        cells = np.vstack(groups)
        owner = np.repeat(np.arange(len(groups)), [len(group) for group in groups])
    else:
        return np.arange(size), np.flatnonzero(part == np.bincount(part, minlength=1).argmax())
    nodes = _placed(grid, cells, field, owner)
    chosen = np.bincount(part[nodes]).argmax()
    for k in np.flatnonzero(part[nodes] != chosen).tolist():
        one, other = grid.cells[[nodes[k], nodes[part[nodes] == chosen][0]]]
        raise FleetError(
            f"{_entry_name(field, owner[k])} {cell_text(one)} cannot be reached from "
            f"{cell_text(other)} and left again: {barrier(grid, one, other)}",
            field,
            owner[k],
        )
    return nodes, np.flatnonzero(part == chosen)


def _stop_chain(grid: Grid, fleet: Fleet, floor: Array) -> _Chain:
    """Groups in a ring. A cell that is listed several times gets the sum of its weights."""
    nodes: list[Array] = [] if fleet.stops else [floor]
    weights: list[Array] = [np.ones(len(group)) for group in nodes]
    for k, cells in enumerate(fleet.stops):
        distinct, index = np.unique(grid.node(cells), return_inverse=True)
        summed = np.bincount(
            index, fleet.weights[k] / fleet.weights[k].max() if fleet.weights else None
        )
        nodes.append(distinct[summed > 0])
        weights.append(summed[summed > 0])
    node = np.concatenate(nodes)
    if (node == node[0]).all():
        raise FleetError("stops need at least two different cells", "stops")
    sizes = np.array([len(group) for group in nodes])
    group = np.repeat(np.arange(len(sizes)), sizes)
    next_group = (group + 1) % len(sizes)
    dwell = np.broadcast_to(fleet.dwell, len(sizes))[group]
    return _Chain(sizes, node, np.concatenate(weights), next_group, dwell, next_group == 0)


def _listed_chain(nodes: Array, sizes: Array, dwell: int) -> _Chain:
    next_group = np.arange(1, len(nodes) + 1)
    next_group[np.cumsum(sizes) - 1] = NEXT_LISTED
    ones = np.ones(len(nodes), np.int64)
    return _Chain(ones, nodes, ones, next_group, dwell, next_group == NEXT_LISTED)


def _order_trips(grid: Grid, fleet: Fleet, orders: Array) -> tuple[Array, Array]:
    """(k, 2) nodes, and how often each trip is made. A choice of stations is spread evenly."""
    station_of = fleet.station_of if len(fleet.station_of) else np.full(len(orders), NO_STATION)
    trips = [orders[station_of == NO_STATION]]
    shares = [np.ones(len(trips[0]))]
    for group, cells in enumerate(fleet.stations):
        origins = orders[station_of == group, 0]
        for station in grid.node(cells):
            trips.append(np.column_stack([origins, np.full(len(origins), station)]))
            shares.append(np.full(len(origins), 1 / len(cells)))
    return np.vstack(trips), np.concatenate(shares)


def _order_chain(trips: Array, shares: Array, dwell: Any) -> _Chain:
    """Group 0 holds the origins, and group k + 1 the destinations of the kth origin."""
    pairs, pair_of = np.unique(trips, axis=0, return_inverse=True)
    times = np.bincount(pair_of.ravel(), shares)
    origins, origin_of, fan = np.unique(pairs[:, 0], return_inverse=True, return_counts=True)
    is_destination = np.repeat([0, 1], [len(origins), len(pairs)])
    return _Chain(
        sizes=np.append(len(origins), fan),
        node=np.append(origins, pairs[:, 1]),
        weight=np.append(np.bincount(origin_of, times), times),
        next_group=np.append(1 + np.arange(len(origins)), np.zeros(len(pairs), int)),
        dwell=np.broadcast_to(dwell, 2)[is_destination],
        completes=is_destination,
    )


def _entries(chain: _Chain) -> tuple[Array, Array]:
    begins = np.append(0, np.cumsum(chain.sizes))
    running = np.append(0, np.cumsum(chain.weight))
    entries = np.zeros(len(chain.node), ENTRY)
    entries["cumulative"] = running[1:] - np.repeat(running[begins[:-1]], chain.sizes)
    for name in ("node", "next_group", "dwell", "completes"):
        entries[name] = getattr(chain, name)
    return entries, begins


def _refuse_idle_robots(nodes: Array, sizes: Array, agents: int) -> None:
    # A robot comes round to the tasks that share its remainder by this, and to no others.
    rounds = np.gcd(agents, len(sizes))
    remainder = np.repeat(np.arange(len(sizes)) % rounds, sizes)
    first_nodes = nodes[np.cumsum(sizes) - sizes]
    varied = np.bincount(remainder, nodes != first_nodes[remainder])
    for robot in np.flatnonzero(varied == 0).tolist():
        raise FleetError(
            f"every task of robot {robot} is at one and the same cell: {agents:,} robots share "
            f"{len(sizes):,} tasks; list more tasks, or use fewer robots",
            "tasks",
            robot,
        )


def _check_release(grid: Grid, fleet: Fleet, floor: Array, agents: int) -> None:
    if fleet.release == POOL and not pool_size(fleet.pool, agents):
        raise FleetError(f"a pool of {fleet.pool:g} for each of {agents} robots is empty", "pool")
    for k, cells in enumerate(fleet.stations):
        nodes = _placed(grid, cells, "stations", np.full(len(cells), k))
        for cell in cells[~np.isin(nodes, floor)]:
            problem = f"the station {cell_text(cell)} cannot be reached from the other places"
            raise FleetError(problem, "stations", k)


def _start_zone(grid: Grid, fleet: Fleet, floor: Array, agents: int) -> Array:
    if fleet.fixed_starts or not len(fleet.start_cells):
        return floor
    owner = np.arange(len(fleet.start_cells))
    zone = np.intersect1d(_placed(grid, fleet.start_cells, "start_cells", owner), floor)
    if len(zone) < agents:
        raise FleetError(
            f"{agents:,} robots cannot be placed: there are {len(zone):,} start cells from which "
            "the goals can be reached",
            "agents",
        )
    return zone


def start_nodes(grid: Grid, tasks: Tasks, starts: Array) -> Array:
    """The nodes of (p, 2) `starts`, which must be distinct and on the floor."""
    nodes = _placed(grid, starts, "starts", np.arange(len(starts)))
    for k in np.flatnonzero(~np.isin(nodes, tasks.floor, kind="table")).tolist():
        goal = grid.cells[tasks.entries["node"][0]]
        raise FleetError(
            f"{_entry_name('starts', k)} {cell_text(starts[k])} is cut off from the goal "
            f"{cell_text(goal)}: {barrier(grid, starts[k], goal)}",
            "starts",
            k,
        )
    _, first, same = np.unique(nodes, True, True)
    for k in np.flatnonzero(first[same] != np.arange(len(nodes))).tolist():
        both = f"robots {first[same[k]]} and {k} both start at {cell_text(starts[k])}"
        raise FleetError(both, "starts", k)
    return nodes


def _entry_name(field: str, index: int) -> str:
    return {
        "stops": "the stop",
        "stations": "the station",
        "tasks": f"task {index}:",
        "orders": f"order {index}:",
        "starts": f"robot {index}'s start",
        "start_cells": "the start cell",
    }[field]


def barrier(grid: Grid, one: Array, other: Array) -> str:
    """What keeps two cells apart, in words."""
    walled = grid.island[*one] != grid.island[*other]
    return "walls lie between them" if walled else "forbidden moves cut them apart"


def allowed_links(grid: Grid, forbidden: Array) -> Array:
    """(m,) the links that are not `forbidden`."""
    allowed = np.ones(grid.num_links, bool)
    if len(forbidden):
        links = grid.link(forbidden[:, :2], forbidden[:, 2:])
        for move in forbidden[links < 0]:
            ends = f"from {cell_text(move[:2])} to {cell_text(move[2:])}"
            raise FleetError(f"forbidden: there is no link {ends}", "forbidden")
        allowed[links] = False
    return allowed


def why_no_node(grid: Grid, cell: Array) -> str:
    """Where a cell lies that is not free, in words."""
    if ((cell >= 0) & (cell < grid.shape)).all():
        return "inside a wall"
    return "outside the map of {} rows and {} columns".format(*grid.shape)


def _placed(grid: Grid, cells: Array, field: str, owner: Array) -> Array:
    nodes = grid.node(cells)
    for k in np.flatnonzero(nodes < 0).tolist():
        problem = f"{cell_text(cells[k])} is {why_no_node(grid, cells[k])}"
        raise FleetError(f"{_entry_name(field, owner[k])} {problem}", field, owner[k])
    return nodes
