"""What agents see. Every observation is a new array, which its receiver owns.

Robots that turn see four more numbers, or channels, at the end: one for each heading.
An idle robot has `ARRIVED` set in its vector, and no goal in its window.
"""

import numpy as np

from designer.toolkit import Array, kernel
from gridroute_env.grids.grid import Grid
from gridroute_env.scenarios.tasks import NO_TASK
from gridroute_env.sim.cost_to_go import CostToGo, find_rows, through
from gridroute_env.sim.options import EnvOptions
from gridroute_env.sim.rules import CLAIMS

# The channels of a window. A guided one has those of the second line too.
WALLS, AGENTS, OWN_GOAL, FIRST_COST, CHANNELS = 0, 1, 2, 3, 7
TO_GO, FIRST_HINT, GUIDED_CHANNELS = 7, 8, 12
# Where the parts of a vector begin. It opens with the agent's cell and its goal.
ARRIVED, TIME, OPEN, NEIGHBOURS, LINK_COSTS, DETOURS, VECTOR_SIZE = 4, 5, 6, 10, 14, 18, 22
POSITION_SIZE = 4
HEADINGS = 4


def bounds_of(
    options: EnvOptions, agents: int, turning: bool, least: float, most: float
) -> tuple[Array, Array]:
    """The lowest and the highest observation, where link costs lie between `least` and `most`."""
    side = 2 * options.window_radius + 1
    flags = [(0.0, 1.0)]
    link_costs = [(least, most)] * 4
    window = flags + [(0, agents)] + flags + link_costs
    bounds = {
        "position": flags * POSITION_SIZE,
        "vector": flags * NEIGHBOURS + [(0, agents)] * 4 + link_costs + [(0, 2 * most)] * 4,
        "window": window,
        "guided": window + [(-side * most, side * most)] + flags * 4,
    }[options.observation]
    low, high = np.array(bounds + flags * HEADINGS if turning else bounds, np.float32).T
    shape = (side, side, 1) if options.observation in ("window", "guided") else 1
    return np.tile(low, shape), np.tile(high, shape)


def backdrop(
    grid: Grid, shut: Array, links: Array, radius: int, shown: Array, channels: int
) -> Array:
    """The whole map in a window's channels, with a border of wall. (n,) `shut` nodes are walls.

    `links` is (n, 4) the link in each direction or -1, and `shown` is (m,) link costs.
    """
    height, width = grid.shape
    image = np.zeros((height + 2 * radius, width + 2 * radius, channels), np.float32)
    image[..., WALLS] = 1
    inside = image[radius : radius + height, radius : radius + width]
    inside[grid.free, WALLS] = shut
    inside[grid.free, FIRST_COST:CHANNELS] = np.append(shown, 0)[links]
    return image


@kernel
def windows(
    image: Array, cells: Array, agents: Array, radius: int, stay: bool, turning: bool
) -> Array:
    """(worlds, p, side, side, channels) cut out of the `backdrop`, which is left as it was."""
    worlds, size = agents.shape
    side = 2 * radius + 1
    channels = image.shape[2]
    result = np.empty((worlds, size, side, side, channels), np.float32)
    source = image.reshape(-1)
    out = result.reshape(-1)
    # Unsigned indices let the copying be vectorised.
    run = np.uint64(side * channels)
    pitch = np.uint64(image.shape[1] * channels)
    done = np.uint64(0)
    for w in range(worlds):
        # Put the agents on the map.
        for i in range(size):
            agent = agents[w, i]
            row, column = cells[agent.node, 0] + radius, cells[agent.node, 1] + radius
            if stay or not agent.arrived:
                image[row, column, AGENTS] += 1
            if turning:
                image[row, column, channels - HEADINGS + agent.pose % HEADINGS] = 1

        # Cut out each one's window, and mark its goal, or the nearest cell to it.
        for i in range(size):
            agent = agents[w, i]
            row, column = cells[agent.node, 0], cells[agent.node, 1]
            start = np.uint64(row) * pitch + np.uint64(column * channels)
            for _ in range(side):
                for k in range(run):
                    out[done + k] = source[start + k]
                done += run
                start += pitch
            if stay or not agent.arrived:
                result[w, i, radius, radius, AGENTS] -= 1
            down = min(max(cells[agent.goal, 0] - row, -radius), radius)
            right = min(max(cells[agent.goal, 1] - column, -radius), radius)
            result[w, i, radius + down, radius + right, OWN_GOAL] = agent.entry != NO_TASK

        # Take them off again.
        for i in range(size):
            agent = agents[w, i]
            row, column = cells[agent.node, 0] + radius, cells[agent.node, 1] + radius
            image[row, column, AGENTS] = 0
            if turning:
                image[row, column, channels - HEADINGS + agent.pose % HEADINGS] = 0
    return result


@kernel
def paint_costs(
    result: Array, next_link: Array, padded_nodes: Array, cells: Array, agents: Array, shown: Array
) -> None:
    """Give each window its agent's own link costs, `shown`, (1 or worlds, 1 or p, m)."""
    worlds, size, side, _, _ = result.shape
    for w in range(worlds):
        for i in range(size):
            cost = shown[w % len(shown), i % shown.shape[1]]
            node = agents[w, i].node
            top, left = cells[node, 0] - side // 2 + 1, cells[node, 1] - side // 2 + 1
            for r in range(side):
                for c in range(side):
                    if result[w, i, r, c, WALLS] == 0:
                        for k in range(4):
                            link = next_link[padded_nodes[top + r, left + c], k + 1]
                            result[w, i, r, c, FIRST_COST + k] = cost[link] * (link >= 0)


@kernel
def vectors(
    ways: Array,
    places: Array,
    agents: Array,
    totals: Array,
    traffic: Array,
    masks: Array,
    shown: Array,
    detours: Array,
    max_cycles: int,
    stay: bool,
    turning: bool,
) -> Array:
    """(worlds, p, 22 or 26).

    `ways` is (n, 2, 5) the node and the link in each direction, and `places` is (n, 2) in [0, 1].
    `detours` is (1 or worlds, p, n, 4), or has one node in place of n: the agent's own.
    """
    worlds, size = agents.shape
    result = np.zeros((worlds, size, VECTOR_SIZE + HEADINGS * turning), np.float32)
    for w in range(worlds):
        for i in range(size):
            traffic[agents[w, i].node, CLAIMS] += stay or not agents[w, i].arrived
        elapsed = min(totals[w].steps / max_cycles, 1.0)
        for i in range(size):
            agent = agents[w, i]
            out = result[w, i]
            node = agent.node
            out[0], out[1] = places[node, 0], places[node, 1]
            out[2], out[3] = places[agent.goal, 0], places[agent.goal, 1]
            out[ARRIVED] = agent.arrived or agent.entry == NO_TASK
            out[TIME] = elapsed
            for k in range(4):  # Each direction, and each action but waiting.
                there, link = ways[node, 0, k + 1], ways[node, 1, k + 1]
                if there >= 0:
                    out[OPEN + k] = not agent.held if turning else masks[w, i, k + 1]
                    out[NEIGHBOURS + k] = traffic[there, CLAIMS]
                    out[LINK_COSTS + k] = shown[w % len(shown), i % shown.shape[1], link]
                if there >= 0 or (turning and k < 3):
                    own = min(node, detours.shape[2] - 1)
                    out[DETOURS + k] = detours[w % len(detours), i, own, k]
            if turning:
                out[DETOURS + 3] = 0
                out[VECTOR_SIZE + agent.pose % HEADINGS] = 1
        for i in range(size):
            traffic[agents[w, i].node, CLAIMS] = 0
    return result


@kernel
def _detour(table: CostToGo, row: Array, agent: int, pose: int, action: int) -> float:
    """What an action adds to the cheapest way in `row`, in the table's unit; inf if illegal."""
    price = table.prices[agent % len(table.prices), pose, action]
    return through(row[table.heads[pose, action]], price) - row[pose]


@kernel
def detours_now(table: CostToGo, agents: Array, scale: float, most: float) -> Array:
    """(worlds, p, 1, 4) what each action adds to the cheapest way to the goal, times `scale`."""
    worlds, size = agents.shape
    result = np.zeros((worlds, size, 1, 4), np.float32)
    row_of = np.empty(size, np.int64)
    for w in range(worlds):
        find_rows(table, agents[w], row_of)
        for i in range(size):
            for k in range(0 if agents[w, i].arrived else 4):
                extra = _detour(table, table.rows[row_of[i]], i, agents[w, i].pose, k + 1)
                result[w, i, 0, k] = min(extra * scale, most)
    return result


@kernel
def paint_hints(
    result: Array,
    table: CostToGo,
    padded_nodes: Array,
    cells: Array,
    agents: Array,
    scale: float,
    most: float,
) -> None:
    """Add to each window its agent's costs to go, and the cheapest actions of all agents in it."""
    worlds, size, side, _, _ = result.shape
    headings = table.headings
    row_of = np.empty(size, np.int64)
    own_best = np.empty(size, np.uint8)  # Bit k is for action k + 1.
    best = np.zeros(len(cells), np.uint8)  # Of those in each cell.
    for w in range(worlds):
        find_rows(table, agents[w], row_of)
        for i in range(size):
            own_best[i] = 0
            for k in range(0 if agents[w, i].arrived else 4):
                extra = _detour(table, table.rows[row_of[i]], i, agents[w, i].pose, k + 1)
                own_best[i] |= (extra <= 0) << k
            best[agents[w, i].node] |= own_best[i]

        for i in range(size):
            agent = agents[w, i]
            row = table.rows[row_of[i]]
            out = result[w, i]
            top, left = cells[agent.node, 0] - side // 2 + 1, cells[agent.node, 1] - side // 2 + 1
            own_cost = row[agent.pose]
            for r in range(side):
                for c in range(side):
                    if out[r, c, WALLS]:
                        continue
                    there = padded_nodes[top + r, left + c]
                    if not agent.arrived:
                        cost = row[there * headings]
                        for heading in range(1, headings):
                            cost = min(cost, row[there * headings + heading])
                        out[r, c, TO_GO] = max(min((cost - own_cost) * scale, most), -most)
                    for k in range(4 if best[there] else 0):
                        out[r, c, FIRST_HINT + k] = best[there] >> k & 1
            for k in range(4):  # Its own alone, where others share its cell.
                out[side // 2, side // 2, FIRST_HINT + k] = own_best[i] >> k & 1

        for i in range(size):
            best[agents[w, i].node] = 0
