"""A fleet laid out on its grid: where robots may be, and the table that their goals come from."""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from designer.toolkit import Array, kernel
from gridroute_env.grids.grid import Grid, cell_text
from gridroute_env.scenarios.fleet import Fleet, FleetError

_GOALS, _DELAYS = 1, 2  # Streams of random numbers.


class Errands(NamedTuple):
    """An errand is to go to one of some nodes: any stop of a group, or one cell of a task.

    Attributes:
        nodes: those of all errands, one errand after another.
        table: (errands, 3) where its nodes begin and end, and the errand that follows it.
        first: (p,) each robot's first errand.
        floor: the nodes that robots use. Each can be reached from every other.
        open_links: (m,) the links between those that are not forbidden.
    """

    nodes: Array
    table: Array
    first: Array
    floor: Array
    open_links: Array

    def legs(self, size: int) -> list[tuple[float, Array, Array]]:
        """For stops: each leg's share of all trips, and the (size,) odds of origins and goals."""
        odds = [np.bincount(self.nodes[a:b], minlength=size) / (b - a) for a, b, _ in self.table]
        return [(1 / len(odds), odds[k], odds[then]) for k, then in enumerate(self.table[:, 2])]

    def trips(self) -> Array:
        """For tasks: (k, 2) the origin and the goal of each trip in the list."""
        trips = np.column_stack([self.nodes, self.nodes[self.table[:, 2]]])
        return trips[trips[:, 0] != trips[:, 1]]


def errands_of(grid: Grid, fleet: Fleet, agents: int) -> Errands:
    """Check that `agents` robots can serve `fleet` on `grid`, and lay it out."""
    allowed = _allowed(grid, fleet.forbidden)
    size, ends = len(grid.cells), grid.links[allowed].T
    graph = sparse.csr_array((np.ones(allowed.sum(), bool), tuple(ends)), (size, size))
    part = connected_components(graph, connection="strong")[1] if size else np.zeros(0, int)
    field, groups = ("tasks", fleet.tasks) if fleet.tasks else ("stops", fleet.stops)
    sizes = np.array([len(group) for group in groups], np.int64)
    owner = np.repeat(np.arange(len(groups)), sizes)
    nodes = _placed(grid, np.vstack(groups), field, owner) if groups else np.arange(size)
    chosen = np.bincount(part[nodes], minlength=1).argmax()
    floor = np.flatnonzero(part == chosen)
    for k in np.flatnonzero(part[nodes] != chosen)[: len(groups)].tolist():
        one, other = grid.cells[[nodes[k], nodes[part[nodes] == chosen][0]]]
        raise FleetError(
            f"{_entry(field, owner[k])} {cell_text(one)} cannot be reached from "
            f"{cell_text(other)} and left again: {_barrier(grid, one, other)}",
            field,
            owner[k],
        )
    if agents > len(floor) or len(floor) < 2:
        raise FleetError(
            f"{agents:,} robots cannot be placed: the map has {len(floor):,} connected free cells",
            "agents",
        )
    if fleet.tasks:
        plan = _tasks(nodes, sizes, agents)
    else:
        plan = _stops([np.unique(grid.node(group)) for group in groups] or [floor], agents)
    return Errands(*plan, floor, allowed & (part[grid.links] == chosen).all(axis=1))


def _entry(field: str, index: int) -> str:
    return {"stops": "the stop", "tasks": f"task {index}:", "starts": f"robot {index}'s start"}[
        field
    ]


def _barrier(grid: Grid, one: Array, other: Array) -> str:
    walled = grid.island[*one] != grid.island[*other]
    return "walls lie between them" if walled else "forbidden moves cut them apart"


def _allowed(grid: Grid, forbidden: Array) -> Array:
    links = grid.link(forbidden[:, :2], forbidden[:, 2:])
    for move in forbidden[links < 0]:
        ends = f"from {cell_text(move[:2])} to {cell_text(move[2:])}"
        raise FleetError(f"forbidden: there is no link {ends}", "forbidden")
    allowed = np.ones(grid.num_links, bool)
    allowed[links] = False
    return allowed


def _placed(grid: Grid, cells: Array, field: str, owner: Array) -> Array:
    nodes = grid.node(cells)
    for k in np.flatnonzero(nodes < 0).tolist():
        inside = ((cells[k] >= 0) & (cells[k] < grid.shape)).all()
        where = "outside the map of {} rows and {} columns".format(*grid.shape)
        problem = f"{cell_text(cells[k])} is {'inside a wall' if inside else where}"
        raise FleetError(f"{_entry(field, owner[k])} {problem}", field, owner[k])
    return nodes


def _stops(groups: list[Array], agents: int) -> tuple[Array, Array, Array]:
    nodes, ends = np.concatenate(groups), np.cumsum([0, *map(len, groups)])
    if (nodes == nodes[0]).all():
        raise FleetError("stops need at least two different cells", "stops")
    following = np.roll(np.arange(len(groups)), -1)
    return nodes, np.column_stack([ends[:-1], ends[1:], following]), np.zeros(agents, np.int64)


def _tasks(nodes: Array, sizes: Array, agents: int) -> tuple[Array, Array, Array]:
    tasks, own = np.arange(len(sizes)), np.arange(len(nodes))
    begins, following = np.cumsum(sizes) - sizes, own + 1
    following[begins + sizes - 1] = begins[(tasks + agents) % len(sizes)]
    # A robot comes round to the tasks that share its remainder by this, and to no others.
    rounds = np.gcd(agents, len(sizes))
    turn = np.repeat(tasks % rounds, sizes)
    varied = np.bincount(turn, nodes != nodes[begins[turn]])
    for robot in np.flatnonzero(varied == 0).tolist():
        raise FleetError(
            f"every task of robot {robot} is at one and the same cell: {agents:,} robots share "
            f"{len(sizes):,} tasks; list more tasks, or use fewer robots",
            "tasks",
            robot,
        )
    return nodes, np.column_stack([own, own + 1, following]), begins[np.arange(agents) % len(sizes)]


def start_nodes(grid: Grid, errands: Errands, starts: Array) -> Array:
    """The nodes of (p, 2) `starts`, which must be distinct and on the floor."""
    nodes = _placed(grid, starts, "starts", np.arange(len(starts)))
    for k in np.flatnonzero(~np.isin(nodes, errands.floor)).tolist():
        goal = grid.cells[errands.nodes[0]]
        raise FleetError(
            f"{_entry('starts', k)} {cell_text(starts[k])} is cut off from the goal "
            f"{cell_text(goal)}: {_barrier(grid, starts[k], goal)}",
            "starts",
            k,
        )
    _, first, same = np.unique(nodes, True, True)
    for k in np.flatnonzero(first[same] != np.arange(len(nodes))).tolist():
        both = f"robots {first[same[k]]} and {k} both start at {cell_text(starts[k])}"
        raise FleetError(both, "starts", k)
    return nodes


class Opening(NamedTuple):
    """How an episode begins: (p,) each but for `key`, from which all later draws follow."""

    key: int
    starts: Array
    goals: Array
    errand: Array
    ties: Array


def opening(errands: Errands, starts: Array | None, rng: np.random.Generator) -> Opening:
    """Draw the first goals and, unless they are given, the start nodes."""
    key, agents = int(rng.integers(2**63)), len(errands.first)
    if starts is None:
        starts = rng.choice(errands.floor, agents, replace=False)
    goals, errand = _first_goals(errands, key, np.array(starts))
    return Opening(key, starts, goals, errand, rng.permutation(agents))


@kernel
def _first_goals(errands: Errands, key: int, starts: Array) -> tuple[Array, Array]:
    goals, errand = np.empty_like(starts), np.empty_like(starts)
    for i in range(len(starts)):
        goals[i], errand[i] = next_goal(errands, errands.first[i], starts[i], key, i, 0)
    return goals, errand


@kernel
def next_goal(
    errands: Errands, errand: int, node: int, key: int, agent: int, reached: int
) -> tuple[int, int]:
    """A goal other than `node` from `errand` or the next that has one, and the errand after it."""
    while True:
        begin, end, errand = errands.table[errand]
        if end - begin > 1 or errands.nodes[begin] != node:
            break
    goal, tries = node, 0
    while goal == node:
        luck = _uniform(key + tries, _GOALS, agent, reached)
        goal, tries = errands.nodes[begin + int(luck * (end - begin))], tries + 1
    return goal, errand


@kernel
def is_held(delay: float, key: int, agent: int, step: int) -> bool:
    """Whether `agent` is held in place in this step."""
    return _uniform(key, _DELAYS, agent, step) < delay


@kernel
def _uniform(key: int, stream: int, agent: int, counter: int) -> float:
    """A number in [0, 1) that depends on its arguments alone, through SplitMix64's mixing.

    So under one seed a robot gets the same tasks and delays whatever the prices and the policy.
    """
    place = (np.uint64(counter) << np.uint64(18)) + np.uint64(4 * agent + stream)
    bits = np.uint64(key)
    for extra in (np.uint64(0), place):
        bits += (extra + np.uint64(1)) * np.uint64(0x9E3779B97F4A7C15)
        bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
        bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
        bits ^= bits >> np.uint64(31)
    return (bits >> np.uint64(11)) / 2.0**53
