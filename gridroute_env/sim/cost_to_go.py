"""Costs to go: a bounded table with one row for each goal, searched on demand."""

from typing import Any, NamedTuple

import numpy as np

from designer.toolkit import Array, bare_kernel, cost_through, delta_stepping, kernel
from gridroute_env.grids.grid import LEFT, RIGHT, WAIT
from gridroute_env.sim.motion import Motion

LEAST_SHARE = np.float32(2.0**-22)  # See `cost_through`.
_LEAST_PRICE = 2.0**-60
MOST_PRICE = 2.0**60
_LANES = 32  # The most goals that are searched at once.
_VECTOR = 8  # Fewer goals take as long as this many.
_MOST_PASSES = 24  # Beyond this many, to search them one by one is faster.


class CostToGo(NamedTuple):
    """The table. Its prices and costs are float32, in multiples of `unit`.

    Every pose has five actions here. Robots that turn have four, so their last is illegal.

    Attributes:
        rows: (capacity, poses) costs to a goal in any heading; inf where it is out of reach.
        headings: see `Motion`.
        heads: (poses, 5) where each action leads; an illegal one leads nowhere else.
        prices: (1 or p, poses, 5) of each action; inf if it is illegal.
        begins, tails, entering: the four moves into each pose, as `delta_stepping` takes them.
            `entering` has a row for each row of `prices`.
        delta: (1 or p,) a typical price.
        row_of_key: the row of each key, or -1. A key is n × (the row of `prices`) + the goal.
        key_of_row: (capacity,) the inverse.
        clock_hand: (1,) the next row to be replaced.
        orders: (4, poses) the poses by rows of the map, from each of its corners.
        winding: (1,) whether passes in these orders have proved too slow for these prices.
        private: whether row i is agent i's own, which its guidance keeps up to date.
    """

    rows: Array
    unit: float
    headings: int
    heads: Array
    prices: Array
    begins: Array
    tails: Array
    entering: Array
    delta: Array
    row_of_key: Array
    key_of_row: Array
    clock_hand: Array
    orders: Array
    winding: Array
    private: bool = False


def new_table(motion: Motion, prices: Array, waits: Array, turns: Array, capacity: int) -> CostToGo:
    """An empty table of `capacity` rows. `prices` is (1 or p, m), and the other two are (n,)."""
    moves = motion.moves
    poses = motion.num_poses
    kinds = len(prices)
    legal = moves["pose"] >= 0
    legal[:, WAIT] = False
    tail, action = np.nonzero(legal)
    head = moves["pose"][legal]
    link = moves["link"][legal]
    paid = np.where(link >= 0, np.maximum(prices[:, link], 0), turns[tail // motion.headings])
    unit = _unit(paid)
    paid = np.clip(paid / unit, _LEAST_PRICE, MOST_PRICE).astype(np.float32)

    heads = np.repeat(np.arange(poses, dtype=np.uint32)[:, None], 5, axis=1)
    tails = heads[:, 1:].copy()
    heads[tail, action] = head
    tails[head, action - 1] = tail
    leaving = np.full((kinds, poses, 5), np.inf, np.float32)
    leaving[:, tail, action] = paid
    leaving[:, :, WAIT] = np.minimum(waits / unit, MOST_PRICE).repeat(motion.headings)
    entering = np.full((kinds, poses, 4), np.inf, np.float32)
    entering[:, head, action - 1] = paid
    return CostToGo(
        rows=np.empty((capacity, poses), np.float32),
        unit=unit,
        headings=motion.headings,
        heads=heads,
        prices=leaving,
        begins=4 * np.arange(poses + 1, dtype=np.uint32),
        tails=tails.ravel(),
        entering=entering.reshape(kinds, -1),
        delta=np.median(paid, axis=1) if paid.size else np.ones(kinds, np.float32),
        row_of_key=np.full(kinds * motion.num_nodes, -1, np.int32),
        key_of_row=np.full(capacity, -1, np.int64),
        clock_hand=np.zeros(1, np.int64),
        orders=_orders(motion),
        winding=np.zeros(1, np.bool_),
    )


def _orders(motion: Motion) -> Array:
    nodes = np.arange(motion.num_nodes)
    beside = motion.next_node
    joined = (beside[1:, LEFT] == nodes[:-1]) | (beside[:-1, RIGHT] == nodes[1:])
    mirrored = np.lexsort((-nodes, np.cumsum(np.append(True, ~joined))))
    poses = np.arange(motion.num_poses, dtype=np.uint32)
    from_right = poses.reshape(len(nodes), -1)[mirrored].ravel()
    return np.array([poses, poses[::-1], from_right, from_right[::-1]])


def _unit(prices: Array) -> float:
    """A unit in which simple prices add up exactly in float32, so that equal ways tie."""
    positive = prices[prices > 0]
    if not positive.size or (positive.max() < 2**20 and not (positive * 256 % 1).any()):
        return 1.0
    return float(max(positive.min(), positive.max() * 2.0**-40))


@kernel
def through(beyond: float, price: float) -> float:
    """The cost to go by an action of this price, to a pose whose cost to go is `beyond`."""
    return cost_through(beyond, price, LEAST_SHARE)  # type: ignore[arg-type]


@bare_kernel
def find_rows(table: CostToGo, agents: Array, row_of: Array) -> None:
    """Write the row of each of (p,) `agents`. That of an arrived one is valid, but arbitrary."""
    if table.private:
        for i in range(len(agents)):
            row_of[i] = i
        return
    row_of_key = table.row_of_key
    stride = len(table.heads) // table.headings if len(table.prices) > 1 else 0
    for attempt in range(2):
        missing = False
        for i in range(len(agents)):
            row = 0 if agents[i].arrived else row_of_key[i * stride + agents[i].goal]
            row_of[i] = row
            missing |= row < 0
        if attempt or not missing:
            return
        _search_missing(table, agents, stride)


@bare_kernel
def row_to(table: CostToGo, goal: int) -> int:
    """The row of one goal under shared prices. It holds until the next call."""
    if table.row_of_key[goal] < 0:
        row = table.clock_hand[0]
        if table.key_of_row[row] >= 0:
            table.row_of_key[table.key_of_row[row]] = -1
        table.row_of_key[goal] = row
        table.key_of_row[row] = goal
        table.clock_hand[0] = (row + 1) % len(table.key_of_row)
        search_row(table, 0, goal, row)
    return table.row_of_key[goal]


@kernel
def _search_missing(table: CostToGo, agents: Array, stride: int) -> None:
    _search(table, _reserve(table, agents, stride))


@kernel
def _reserve(table: CostToGo, agents: Array, stride: int) -> Array:
    """Give a row to each goal that lacks one, and return those rows.

    They replace the oldest rows that none of `agents` needs, as in the clock algorithm.
    """
    row_of_key, key_of_row, hand = table.row_of_key, table.key_of_row, table.clock_hand
    needed = np.zeros(len(key_of_row), np.bool_)
    for i in range(len(agents)):
        row = row_of_key[i * stride + agents[i].goal]
        if row >= 0 and not agents[i].arrived:
            needed[row] = True
    reserved = np.empty(len(agents), np.int64)
    count = passed = 0
    for i in range(len(agents)):
        key = i * stride + agents[i].goal
        if agents[i].arrived or row_of_key[key] >= 0:
            continue
        while needed[hand[0]]:
            hand[0] = (hand[0] + 1) % len(key_of_row)
            passed += 1
            if passed > len(key_of_row):
                raise ValueError("the table of costs to go has fewer rows than there are goals")
        row = hand[0]
        if key_of_row[row] >= 0:
            row_of_key[key_of_row[row]] = -1
        row_of_key[key] = reserved[count] = row
        key_of_row[row] = key
        needed[row] = True
        count += 1
        hand[0] = (row + 1) % len(key_of_row)
    return reserved[:count]


@kernel
def _search(table: CostToGo, reserved: Array) -> None:
    done = 0
    while len(reserved) - done >= _VECTOR // 2 and len(table.prices) == 1 and not table.winding[0]:
        if _search_together(table, reserved[done : done + _LANES]):
            done += _LANES
        else:
            table.winding[0] = True
    for row in reserved[done:]:
        kind, goal = divmod(table.key_of_row[row], len(table.heads) // table.headings)
        search_row(table, kind, goal, row)


@kernel
def search_row(table: CostToGo, kind: int, goal: int, row: int) -> None:
    """Write the costs to the node `goal`, under row `kind` of the prices."""
    incoming = table.begins, table.tails, table.entering[kind]
    poses = range(goal * table.headings, (goal + 1) * table.headings)
    delta_stepping(incoming, table.delta[kind], LEAST_SHARE, poses, table.rows[row])  # type: ignore[arg-type]


@kernel
def _search_together(table: CostToGo, reserved: Array) -> bool:
    """Write these rows at once, with the very bits of `search_row`, or give up and return False.

    This is Bellman-Ford with a vector lane for each goal. Passes from the four corners in turn
    settle an open floor quickly, but not a maze.
    """
    heads = table.heads
    tails = table.tails
    prices = table.prices[0]
    size = len(heads)
    best = np.empty(-(-len(reserved) // _VECTOR) * _VECTOR, np.float32)
    costs = np.full(size * len(best), np.inf, np.float32)
    stale = np.zeros(size, np.bool_)
    lanes = np.uint64(len(best))  # Unsigned, and unknown to the compiler: so it vectorises.
    for k in range(len(reserved)):
        for heading in range(table.headings):
            goal = table.key_of_row[reserved[k]] * table.headings + heading
            costs[goal * len(best) + k] = 0
            for side in range(4):
                stale[tails[4 * goal + side]] = True

    relaxed = passes = 0
    before = -1
    while relaxed > before:
        if relaxed + passes * size // 16 > _MOST_PASSES * size:
            return False
        before = relaxed
        passes += 1
        for pose in table.orders[passes % 4]:
            if not stale[pose]:
                continue
            own = pose * lanes
            # Read into scalars first, or the loop over the lanes would not vectorise.
            head1 = heads[pose, 1] * lanes
            price1 = prices[pose, 1]
            head2 = heads[pose, 2] * lanes
            price2 = prices[pose, 2]
            head3 = heads[pose, 3] * lanes
            price3 = prices[pose, 3]
            head4 = heads[pose, 4] * lanes
            price4 = prices[pose, 4]
            changed = False
            for k in range(lanes):
                first = min(through(costs[head1 + k], price1), through(costs[head2 + k], price2))
                second = min(through(costs[head3 + k], price3), through(costs[head4 + k], price4))
                best[k] = min(min(first, second), costs[own + k])
                changed |= best[k] < costs[own + k]
            if changed:
                for k in range(lanes):
                    costs[own + k] = best[k]
                for side in range(4):
                    stale[tails[np.uint64(4 * pose + side)]] = True
            stale[pose] = False
            relaxed += 1

    for begin in range(0, size, 256):  # Transpose, in blocks that fit the cache.
        for k in range(len(reserved)):
            row = table.rows[reserved[k]]
            for pose in range(np.uint64(begin), np.uint64(min(begin + 256, size))):
                row[pose] = costs[pose * lanes + np.uint64(k)]
    return True


@bare_kernel
def action_costs(table: CostToGo, agents: Array, row_of: Array, costs: Array) -> None:
    """Write (p, 5) each action's price plus the cost to go after it."""
    rows, heads, prices = table.rows, table.heads, table.prices
    for i in range(len(agents)):
        pose = np.uint32(agents[i].pose)
        row = np.uint32(row_of[i])
        kind = i if len(prices) > 1 else 0
        for action in range(1, 5):
            costs[i, action] = through(rows[row, heads[pose, action]], prices[kind, pose, action])
        costs[i, WAIT] = prices[kind, pose, WAIT] + rows[row, pose]
        if agents[i].node == agents[i].goal:  # To stay finishes the task, whatever the prices.
            costs[i, WAIT] = 0


@kernel
def moves_to_go(table: CostToGo, agents: Array, row_of: Array) -> Array:
    """(p,) the number of actions on each agent's cheapest way to its goal."""
    result = np.zeros(len(agents), np.int64)
    for i in range(len(agents)):
        row = table.rows[row_of[i]]
        prices = table.prices[i % len(table.prices)]
        pose = np.uint32(agents[i].pose)
        while 0 < row[pose] < np.inf and result[i] < len(row):
            best: Any = np.float32(np.inf)
            onward = pose
            for action in range(1, 5):
                head = table.heads[pose, action]
                offered = through(row[head], prices[pose, action])
                if row[head] < row[pose] and offered < best:
                    best = offered
                    onward = head
            if onward == pose:  # Under live prices, a row may end in a hollow.
                break
            pose = onward
            result[i] += 1
    return result
