"""What agents see. Every observation is a new array, which its receiver owns."""

import numpy as np
from gymnasium import spaces

from designer.toolkit import Array, kernel
from gridroute_env.grids.grid import Grid
from gridroute_env.sim.cost_to_go import ToGo, find_rows, through
from gridroute_env.sim.options import EnvOptions
from gridroute_env.sim.rules import ARRIVED, GOAL, NODE, STEPS

WALLS, AGENTS, OWN_GOAL, FIRST_COST, CHANNELS = 0, 1, 2, 3, 7
TO_GO, FIRST_HINT, GUIDED_CHANNELS = 7, 8, 12
POSITION_SIZE, VECTOR_SIZE = 4, 22


def observation_box(options: EnvOptions, agents: int, least: float, most: float) -> spaces.Box:
    """One agent's observation space, in which link costs lie between `least` and `most`."""
    if options.observation in ("window", "guided"):
        side = 2 * options.window_radius + 1
        size = CHANNELS if options.observation == "window" else GUIDED_CHANNELS
        low = np.tile(([0] * 3 + [least] * 4 + [-side * most] + [0] * 4)[:size], (side, side, 1))
        high = np.tile(
            ([1, agents, 1] + [most] * 4 + [side * most] + [1] * 4)[:size], (side, side, 1)
        )
    else:
        size = VECTOR_SIZE if options.observation == "vector" else POSITION_SIZE
        low = np.array([0] * 14 + [least] * 4 + [0] * 4)[:size]
        high = np.array([1] * 10 + [agents] * 4 + [most] * 4 + [2 * most] * 4)[:size]
    return spaces.Box(low.astype(np.float32), high.astype(np.float32), dtype=np.float32)


def backdrop(grid: Grid, links: Array, radius: int, shown: Array, channels: int) -> Array:
    """The whole map in a window's channels, with a border of wall.

    `links` is (n, 4) the link of each move or -1, and `shown` is (m,) link costs.
    """
    height, width = grid.shape
    image = np.zeros((height + 2 * radius, width + 2 * radius, channels), np.float32)
    image[..., WALLS] = np.pad(~grid.free, radius, constant_values=True)
    image[*(grid.cells + radius).T, FIRST_COST:CHANNELS] = np.append(shown, 0)[links]
    return image


@kernel
def windows(image: Array, cells: Array, agents: Array, radius: int, stay: bool) -> Array:
    """(worlds, p, side, side, channels) cut out of the `backdrop`, which is left as it was."""
    worlds, _, size = agents.shape
    side, channels = 2 * radius + 1, image.shape[2]
    result = np.empty((worlds, size, side, side, channels), np.float32)
    source, out = image.reshape(-1), result.reshape(-1)
    run, pitch, done = (
        np.uint64(side * channels),
        np.uint64(image.shape[1] * channels),
        np.uint64(0),
    )
    for w in range(worlds):
        node, goal, arrived = agents[w, NODE], agents[w, GOAL], agents[w, ARRIVED]
        for i in range(size):
            if stay or not arrived[i]:
                image[cells[node[i], 0] + radius, cells[node[i], 1] + radius, AGENTS] += 1
        for i in range(size):
            row, column = cells[node[i], 0], cells[node[i], 1]
            start = np.uint64(row) * pitch + np.uint64(column * channels)
            for _ in range(side):
                for k in range(run):  # Unsigned indices let this loop be vectorised.
                    out[done + k] = source[start + k]
                done += run
                start += pitch
            if stay or not arrived[i]:
                result[w, i, radius, radius, AGENTS] -= 1
            down = min(max(cells[goal[i], 0] - row, -radius), radius)
            right = min(max(cells[goal[i], 1] - column, -radius), radius)
            result[w, i, radius + down, radius + right, OWN_GOAL] = 1
        for i in range(size):
            image[cells[node[i], 0] + radius, cells[node[i], 1] + radius, AGENTS] = 0
    return result


@kernel
def paint_costs(
    result: Array, graph: Array, number: Array, cells: Array, agents: Array, shown: Array
) -> None:
    """Give each window its agent's own link costs, `shown`, (1 or worlds, 1 or p, m)."""
    worlds, size, side, _, _ = result.shape
    for w in range(worlds):
        for i in range(size):
            cost, node = shown[w % len(shown), i % shown.shape[1]], agents[w, NODE, i]
            top, left = cells[node, 0] - side // 2 + 1, cells[node, 1] - side // 2 + 1
            for r in range(side):
                for c in range(side):
                    if result[w, i, r, c, WALLS] == 0:
                        for action in range(1, 5):
                            link = graph[number[top + r, left + c], 1, action]
                            result[w, i, r, c, FIRST_COST + action - 1] = cost[link] * (link >= 0)


@kernel
def vectors(
    graph: Array,
    places: Array,
    agents: Array,
    tally: Array,
    scratch: Array,
    masks: Array,
    shown: Array,
    detours: Array,
    max_cycles: int,
    stay: bool,
) -> Array:
    """(worlds, p, 22). `places` is (n, 2) in [0, 1], and `detours` (1 or worlds, p, n, 4).

    `detours` may have one node in place of n: the one at which the agent is.
    """
    worlds, _, size = agents.shape
    result = np.zeros((worlds, size, VECTOR_SIZE), np.float32)
    for w in range(worlds):
        node, goal, arrived = agents[w, NODE], agents[w, GOAL], agents[w, ARRIVED]
        for i in range(size):
            scratch[node[i], 5] += stay or not arrived[i]
        for i in range(size):
            out = result[w, i]
            out[0], out[1] = places[node[i], 0], places[node[i], 1]
            out[2], out[3] = places[goal[i], 0], places[goal[i], 1]
            out[4], out[5] = arrived[i], min(tally[w, STEPS] / max_cycles, 1.0)
            for k in range(4):
                there, link = graph[node[i], 0, k + 1], graph[node[i], 1, k + 1]
                if there >= 0:
                    out[6 + k], out[10 + k] = masks[w, i, k + 1], scratch[there, 5]
                    out[14 + k] = shown[w % len(shown), i % shown.shape[1], link]
                    out[18 + k] = detours[
                        w % len(detours), i, min(node[i], detours.shape[2] - 1), k
                    ]
        for i in range(size):
            scratch[node[i], 5] = 0
    return result


@kernel
def _detour(table: ToGo, row: Array, agent: int, node: int, action: int) -> float:
    """What a move adds to the cheapest way in `row`, in the table's unit; inf if it is illegal."""
    price = table.prices[agent % len(table.prices), node, action]
    return through(row[table.heads[node, action]], price) - row[node]


@kernel
def detours_now(table: ToGo, agents: Array, scale: float, most: float) -> Array:
    """(worlds, p, 1, 4) what each move adds to the cheapest way to the goal, times `scale`."""
    worlds, _, size = agents.shape
    result, found = np.empty((worlds, size, 1, 4), np.float32), np.empty(size, np.int64)
    for w in range(worlds):
        find_rows(table, agents[w, GOAL], agents[w, ARRIVED], found)
        for i in range(size):
            for k in range(4):
                extra = _detour(table, table.rows[found[i]], i, agents[w, NODE, i], k + 1)
                result[w, i, 0, k] = min(extra * scale, most)
    return result


@kernel
def paint_hints(
    result: Array,
    table: ToGo,
    number: Array,
    cells: Array,
    agents: Array,
    scale: float,
    most: float,
) -> None:
    """Add to each window its agent's costs to go, and the cheapest moves of all agents in it."""
    worlds, size, side, _, _ = result.shape
    found, best = np.empty(size, np.int64), np.zeros(len(cells), np.uint8)
    for w in range(worlds):
        node, arrived = agents[w, NODE], agents[w, ARRIVED]
        find_rows(table, agents[w, GOAL], arrived, found)
        for i in range(size):
            for k in range(0 if arrived[i] else 4):
                best[node[i]] |= (_detour(table, table.rows[found[i]], i, node[i], k + 1) <= 0) << k
        for i in range(size):
            row, out = table.rows[found[i]], result[w, i]
            top, left = cells[node[i], 0] - side // 2 + 1, cells[node[i], 1] - side // 2 + 1
            for r in range(side):
                for c in range(side):
                    if out[r, c, WALLS] == 0:
                        there = number[top + r, left + c]
                        if not arrived[i]:
                            out[r, c, TO_GO] = max(
                                min((row[there] - row[node[i]]) * scale, most), -most
                            )
                        for k in range(4 if best[there] else 0):
                            out[r, c, FIRST_HINT + k] = best[there] >> k & 1
            for k in range(4):  # Its own alone, where others share its cell.
                own = not arrived[i] and _detour(table, row, i, node[i], k + 1) <= 0
                out[side // 2, side // 2, FIRST_HINT + k] = own
        for i in range(size):
            best[node[i]] = 0
