"""Every agent's route, step by step, with its collisions kept up to date."""

from typing import Any, NamedTuple

import numpy as np

from designer.arrays import Array
from designer.compiled import kernel
from designer.model.game import RoutingGame


class Timetable(NamedTuple):
    """Who is where at a step is found by hashing, so its size does not grow with the graph."""

    heads: Array  # (m,)
    routes: Array  # (p, steps) links
    lengths: Array  # (p,)
    nodes: Array  # (p, steps + 1)
    first: Array  # (steps + 1, buckets) an agent in the bucket of a node, or -1
    following: Array  # (p, steps + 1) the next agent in that bucket
    hits: Array  # (p,) each agent's collisions
    users: Array  # (m, words) a bit for each agent that crosses the link
    pair_penalties: Array  # What a collision weighs beyond 1, by a hash of the pair.


def new_timetable(game: RoutingGame, steps: int) -> Timetable:
    """With no routes yet, and room for routes of `steps` links."""
    agents = game.num_agents
    nodes = np.zeros((agents, steps + 1), np.int32)
    nodes[:, 0] = game.origins
    return Timetable(
        game.heads.astype(np.int32),
        np.zeros((agents, steps), np.int32),
        np.zeros(agents, np.int64),
        nodes,
        np.full((steps + 1, 4 << agents.bit_length()), -1, np.int32),
        np.zeros_like(nodes),
        np.zeros(agents, np.int64),
        np.zeros((game.num_links, -(-agents // 32)), np.uint32),
        np.zeros(min(agents, 1024) ** 2),
    )


@kernel
def meetings(
    table: Timetable, agent: int, route: Array, sign: Any, met: Array
) -> tuple[int, float]:
    """How often the agent would collide on `route`, and the sum of the pair penalties.

    `sign` is added to the hits of each agent that it meets; as an int64 it is compiled once.
    The step and the pair of the first few collisions go into the rows of `met`.
    """
    heads, nodes, first, following = table.heads, table.nodes, table.first, table.following
    found = 0
    penalty = 0.0
    here = nodes[agent, 0]
    mask = first.shape[1] - 1
    for step in range(len(route)):
        there = heads[route[step]]
        for swapping in range(1 + (here != there)):
            node = here if swapping else there
            other = first[step + 1, node & mask]
            while other >= 0:
                same = nodes[other, step + 1] == node and other != agent
                if same and (not swapping or nodes[other, step] == there):
                    table.hits[other] += sign
                    pair = (min(agent, other) * len(nodes) + max(agent, other)) % len(
                        table.pair_penalties
                    )
                    if found < len(met):
                        met[found, 0], met[found, 1] = step, pair
                    found = found + 1
                    penalty = penalty + table.pair_penalties[pair]
                other = following[other, step + 1]
        here = there
    return found, penalty


@kernel
def adopt(table: Timetable, agent: int, route: Array) -> tuple[int, float]:
    """Put the agent on `route`, and return the changes in collisions and in pair penalties."""
    nodes, first, following, users = table.nodes, table.first, table.following, table.users
    old = table.routes[agent, : table.lengths[agent]]
    mask = first.shape[1] - 1
    word = agent >> 5
    bit = np.uint32(1 << (agent & 31))
    before, penalty = meetings(table, agent, old, np.int64(-1), table.routes[:0])
    for step in range(1, len(old) + 1):
        users[old[step - 1], word] ^= bit
        bucket = nodes[agent, step] & mask
        other = first[step, bucket]
        if other == agent:
            first[step, bucket] = following[agent, step]
        else:
            while following[other, step] != agent:
                other = following[other, step]
            following[other, step] = following[agent, step]
    table.hits[agent], after = meetings(table, agent, route, np.int64(1), table.routes[:0])
    table.lengths[agent] = len(route)
    for step in range(1, len(route) + 1):
        link = table.routes[agent, step - 1] = route[step - 1]
        node = nodes[agent, step] = table.heads[link]
        users[link, word] ^= bit
        following[agent, step] = first[step, node & mask]
        first[step, node & mask] = agent
    return table.hits[agent] - before, after - penalty
