"""Announced routes, the prices that follow them, and each robot's best response to those.

A move is known here by its index in `CostToGo.entering`: 4 × the pose that it enters + a side.
"""

from typing import Any, NamedTuple

import numpy as np

from designer.toolkit import Array, inner_kernel, kernel
from gridroute_env.grids.grid import WAIT
from gridroute_env.sim.cost_to_go import CostToGo, through

_MEMORY = np.float32(0.85)  # The share of `stuck` that outlasts a step.
_TRACE = np.float32(1e-9)  # Keeps `stuck` from decaying into subnormal numbers, which are slow.
# A search settles the poses that cost up to this much more than the robot's own: a share, and a
# number of cheapest moves. Robots are seldom pushed further back, and it halves the work.
_SHARE_BEYOND, _MOVES_BEYOND = np.float32(0.1), np.float32(5)
_BUCKET = np.float32(2.5)  # Δ, in cheapest moves.
_SHARE_OF_ROUTE = 0.125  # On top of `every`, so that a long trip takes few more searches.
# A step without progress counts as this share of a move towards the next search. Robots that
# choose often while they queue keep changing queues.
_STANDING = 0.05
_LOYALTY = np.float32(0.005)  # In cheapest moves. Of two equal ways, it takes the announced one.
_USUAL_ROUTE = 32  # The links of a route whose `_presence` is 1.
_GOLDEN = 0.6180339887
_INF: Any = np.float32(np.inf)

MOVE_STATE = np.dtype(
    [
        ("routes", np.float32),  # x. It is a whole number, so adding and removing leave no trace.
        ("base", np.float32),  # b.
        ("back", np.uint32),  # The move over the opposite link, or one past the last move.
        ("link", np.int32),  # Or -1.
    ]
)
CELL_STATE = np.dtype(
    [
        ("routes", np.float32),  # The sum of `presence` over the routes that enter it.
        ("stuck", np.float32),  # The running share of steps in which a robot here was thwarted.
        ("wait", np.float32),  # The fixed price of waiting here.
        ("place", np.uint32),  # Differences of two places index `nearness`, from its middle.
    ]
)
ROBOT_STATE = np.dtype(
    [
        ("first", np.int32),  # Its route is routes[first:end].
        ("end", np.int32),
        ("goal", np.int32),  # Of its last search.
        ("presence", np.float32),  # How much that route counts in a cell.
        ("due", np.float32),  # The moves until it searches again.
        ("settled", np.float32),  # Its search was exact up to this cost to go.
        ("searched", np.bool_),  # In the last update.
    ],
    align=True,
)


class Weights(NamedTuple):
    """Those of `Live`, and the price of a cheapest `move`, as float32 in the table's unit."""

    head_on: Any
    congestion: Any
    stuck: Any
    move: Any
    every: Any


class Traffic(NamedTuple):
    """All that live prices keep of one world, beside its table.

    Attributes:
        moves: (4 × poses + 1,) records of `MOVE_STATE`.
        entering: as many prices: b, and the toll for oncoming routes.
        crossings: the moves that cross an open link.
        cells: (n,) records of `CELL_STATE`.
        robots: (p,) records of `ROBOT_STATE`.
        routes: (p, longest) the moves that each robot has announced.
        nearness: the weight of `stuck` at each offset from a robot.
        shift: pose >> shift is the node.
        frontier, bucket, outside: room for a search.
    """

    weights: Weights
    moves: Array
    entering: Array
    crossings: Array
    cells: Array
    robots: Array
    routes: Array
    nearness: Array
    shift: Any
    frontier: Array
    bucket: Array
    outside: Array


@kernel
def follow_step(
    table: CostToGo, traffic: Traffic, agents: Array, prices: Array, waits: Array, afresh: bool
) -> None:
    """Bring the table, (1, m) `prices` and (n,) `waits` up to date with the step of (p,) `agents`.

    `afresh` is for when there was no step: every robot then chooses its route.
    """
    robots, rows = traffic.robots, table.rows
    if not afresh:
        _note_progress(table, traffic, agents)

    # Best responses, one robot after another, each to the routes of all the others.
    for i in range(len(agents)):
        agent = agents[i]
        robot: Any = robots[i]
        strayed = rows[i, agent.pose] > robot.settled
        has_new_goal = agent.finished or agent.goal != robot.goal
        robot.searched = afresh or has_new_goal or robot.due <= 0 or strayed
        robot.goal = agent.goal
        if robot.searched:
            for k in range(robot.first, robot.end):
                _count(traffic, traffic.routes[i, k], np.float32(-1), robot.presence)
            robot.settled = _search(table, traffic, i, np.uint32(agent.pose), agent.goal)
            _announce(table, traffic, i, _trace(table, traffic, i, np.uint32(agent.pose)))
            robot.due = traffic.weights.every + _SHARE_OF_ROUTE * robot.end
            if afresh:  # Spread the next searches evenly over the steps.
                robot.due *= i * _GOLDEN % 1

    _post(table, traffic, prices, waits)

    # A Bellman update where each robot stands, as in LRTA* (Korf, 1990). Its next move has today's
    # price and the rest of its way those of its search, and this keeps it from circling on that.
    for i in range(len(agents)):
        pose = np.uint32(agents[i].pose)
        best = _INF
        for action in range(1, 5):
            beyond = rows[i, table.heads[pose, action]]
            best = min(best, through(beyond, table.prices[0, pose, action]))
        if agents[i].node != agents[i].goal:
            rows[i, pose] = best


@inner_kernel
def _note_progress(table: CostToGo, traffic: Traffic, agents: Array) -> None:
    """Note who was thwarted, and take out of x what each robot has put behind it."""
    cells, rows = traffic.cells, table.rows
    for node in range(len(cells)):
        cells[node].stuck = _MEMORY * cells[node].stuck + _TRACE
    for i in range(len(agents)):
        agent = agents[i]
        robot: Any = traffic.robots[i]
        is_parked = agent.action == WAIT and agent.node == robot.goal
        if agent.was_held or is_parked:  # It had no choice to miss.
            continue
        before = rows[i, agent.origin]
        now = rows[i, agent.pose]
        taken = through(now, table.prices[0, agent.origin, agent.action])
        if (agent.action == WAIT or taken > before) and not agent.finished:
            cells[agent.origin >> traffic.shift].stuck += 1 - _MEMORY
        robot.due -= 1 if now < before else _STANDING
        # It may have been pushed aside, so go by the cost to go and not by the cell.
        while agent.crossed >= 0 and robot.first < robot.end:
            move = traffic.routes[i, robot.first]
            if rows[i, move >> 2] < now:
                break
            _count(traffic, move, np.float32(-1), robot.presence)
            robot.first += 1


@inner_kernel
def _presence(links: int) -> Any:
    """A long route is spread over more steps, so it crowds each of its cells less at any time.

    It is a multiple of 1/64, so that sums are exact.
    """
    return np.float32(128 * _USUAL_ROUTE // (_USUAL_ROUTE + links) / 64)


@inner_kernel
def _count(traffic: Traffic, move: int, more: Any, presence: Any) -> None:
    """Add a route to x on one link, or with `more` = −1 remove it."""
    own = traffic.moves[move]
    own.routes += more
    traffic.cells[move >> 2 >> traffic.shift].routes += more * presence
    traffic.entering[own.back] = traffic.moves[own.back].base + traffic.weights.head_on * own.routes


@inner_kernel
def _cell_toll(traffic: Traffic, pose: int, origin: int) -> Any:
    """What it costs to enter the cell of `pose`, as a robot sees it whose `_origin` is given."""
    cell = traffic.cells[pose >> traffic.shift]
    nearness = traffic.nearness[np.uint32(cell.place + origin)]
    return traffic.weights.congestion * cell.routes + nearness * cell.stuck


@inner_kernel
def _origin(traffic: Traffic, pose: int) -> Any:
    """What to add to the place of a cell, to find its nearness to `pose`."""
    return np.uint32(len(traffic.nearness) // 2 - traffic.cells[pose >> traffic.shift].place)


@inner_kernel
def _search(table: CostToGo, traffic: Traffic, i: int, start: Any, goal: int) -> Any:
    """Write robot i's costs to go, and return the cost up to which they are exact.

    This is `delta_stepping`, but it prices each cell as it comes to it, and stops a little beyond
    the robot. The poses that it has not reached get one cost, above all that are exact.
    """
    cost, tails, entering = table.rows[i], table.tails, traffic.entering
    frontier, bucket, outside = traffic.frontier, traffic.bucket, traffic.outside
    origin = _origin(traffic, start)
    margin = _MOVES_BEYOND * traffic.weights.move
    turning = table.headings > 1
    for pose in range(len(cost)):
        cost[pose] = _INF
    for pose in range(len(cost)):
        outside[pose] = 1
    waiting = np.uint64(table.headings)
    for heading in range(table.headings):
        frontier[heading] = goal * table.headings + heading
        cost[frontier[heading]] = 0

    least = np.float32(0)
    while waiting:
        # Take the near part of the frontier into the bucket, and keep the far part.
        limit = least + _BUCKET * traffic.weights.move
        least = _INF
        taken = kept = np.uint64(0)
        for k in range(waiting):
            pose = bucket[taken] = frontier[kept] = frontier[k]
            far = cost[pose] > limit
            least = min(least, cost[pose])
            taken += np.uint64(not far)
            kept += np.uint64(far)
        if least > cost[start] * (np.float32(1) + _SHARE_BEYOND) + margin:
            break

        # Relax the moves into the bucket's poses. Of a robot that turns, one enters the cell.
        for k in range(taken):
            pose = bucket[k]
            outside[pose] = 1
            beyond = cost[pose]
            toll = _cell_toll(traffic, pose, origin)
            for side in range(4):
                move = np.uint64(4) * pose + np.uint64(side)
                tail = tails[move]
                known = cost[tail]
                offered = through(beyond, entering[move] + toll)
                cost[tail] = min(known, offered)
                joins = np.uint8(offered < known) & outside[tail]
                outside[tail] ^= joins
                frontier[kept] = tail
                kept += np.uint64(joins)
                toll = np.float32(0) if turning else toll
        waiting = kept

    if not waiting:
        return _INF
    for pose in range(len(cost)):
        cost[pose] = cost[pose] if cost[pose] < _INF else least + margin
    return least


@inner_kernel
def _trace(table: CostToGo, traffic: Traffic, i: int, pose: Any) -> int:
    """Write robot i's cheapest route from `pose`, and return the number of its links."""
    cost, heads = table.rows[i], table.heads
    origin = _origin(traffic, pose)
    length = 0
    while cost[pose] > 0 and length < traffic.routes.shape[1]:
        best = _INF
        chosen = np.uint32(0)
        for side in range(3, -1, -1):
            head = heads[pose, side + 1]
            move = np.uint32(4 * head + side)
            toll = _cell_toll(traffic, head, origin) * (traffic.moves[move].link >= 0)
            offered = cost[head] + traffic.entering[move] + toll
            better = (cost[head] < cost[pose]) & (offered < best)
            chosen = move if better else chosen
            best = offered if better else best
        if best == _INF:
            break
        if traffic.moves[chosen].link >= 0:
            traffic.routes[i, length] = chosen
            length += 1
        pose = np.uint32(chosen >> 2)
    return length


@inner_kernel
def _announce(table: CostToGo, traffic: Traffic, i: int, length: int) -> None:
    """Add the route that robot i has just traced to x."""
    robot: Any = traffic.robots[i]
    robot.first = 0
    robot.end = length
    robot.presence = _presence(length)
    for k in range(length):
        _count(traffic, traffic.routes[i, k], np.float32(1), robot.presence)

    # The posted prices will count its own route too. Refund that, or it would shun its route.
    cost, weights = table.rows[i], traffic.weights
    refund = robot.presence * weights.congestion + _LOYALTY * weights.move
    for k in range(length - 1):
        pose = traffic.routes[i, k] >> 2
        fall = cost[pose] - cost[traffic.routes[i, k + 1] >> 2]
        cost[pose] -= min(refund, fall / np.float32(2))


@inner_kernel
def _post(table: CostToGo, traffic: Traffic, prices: Array, waits: Array) -> None:
    """Write b + C x as a robot pays it for its next step, both into the table and in full."""
    cells, weights = traffic.cells, traffic.weights
    for node in range(len(cells)):  # To stay in a crowded cell costs as much as to enter it.
        price = cells[node].wait + weights.congestion * cells[node].routes
        for heading in range(table.headings):
            table.prices[0, node * table.headings + heading, WAIT] = price
        waits[node] = price * table.unit
    for move in traffic.crossings:
        cell = cells[move >> 2 >> traffic.shift]
        toll = weights.congestion * cell.routes + weights.stuck * cell.stuck
        price = traffic.entering[move] + toll
        table.prices[0, table.tails[move], (move & 3) + 1] = price
        prices[0, np.uint32(traffic.moves[move].link)] = price * table.unit
