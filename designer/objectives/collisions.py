"""Collisions among agents that leave together, never wait, and leave the graph on arrival."""

from __future__ import annotations

import numpy as np

from designer.arrays import Array, frozen
from designer.compiled import each_agent, kernel
from designer.equilibria.responses import search
from designer.model.flows import Flows, row
from designer.objectives.base import GameObjective, View

_UNLIKELY = 1e-12


@kernel
def _timetable(
    tail: Array, head: Array, flow: Array, origin: int, destination: int, nodes: int
) -> tuple[Array, Array, Array]:
    """(entry, step, probability) of every crossing by a walk that follows one agent's flow."""
    first = np.zeros(nodes, np.int32)  # With `after`, a one-based list of each node's entries.
    after = np.empty(len(tail), np.int32)
    leaving, arriving = np.zeros(nodes), np.zeros(nodes)
    for e in range(len(tail)):
        after[e] = first[tail[e]]
        first[tail[e]] = e + 1
        leaving[tail[e]] += flow[e]
    here, there = np.empty(len(tail) + 1, np.int32), np.empty(len(tail) + 1, np.int32)
    chance = np.empty(len(tail) + 1)
    size = len(tail)
    while True:  # A second pass follows if the walk crosses some links at several times.
        entry = np.empty(size, np.int32)
        step = np.empty(size, np.int32)
        mass = np.empty(size)
        here[0], chance[0], live, count = origin, 1.0, int(origin != destination), 0
        for time in range(10 * nodes):
            reached = 0
            for k in range(live):
                e = first[here[k]] - 1
                while e >= 0:
                    share = chance[k] * flow[e] / leaving[here[k]]
                    if share > _UNLIKELY:
                        if count < size:
                            entry[count] = e
                            step[count] = time
                            mass[count] = share
                        count += 1
                        if head[e] != destination:
                            if arriving[head[e]] == 0:
                                there[reached] = head[e]
                                reached += 1
                            arriving[head[e]] += share
                    e = after[e] - 1
            live = reached
            for k in range(live):
                here[k], chance[k], arriving[there[k]] = there[k], arriving[there[k]], 0.0
            if live == 0:
                break
        if count <= size:
            return entry[:count], step[:count], mass[:count]
        size = count


@kernel
def _exposure(
    agent: Array,
    link: Array,
    step: Array,
    mass: Array,
    head: Array,
    side: Array,
    opposite: Array,
    nodes: int,
) -> Array:
    """For each crossing, the other agents' mass that enters the same node or swaps with it.

    Crossings come agent by agent.
    """
    steps = 0
    for e in range(len(step)):
        steps = max(steps, step[e] + 1)
    first = np.zeros(steps + 2, np.int64)
    for e in range(len(step)):
        first[step[e] + 2] += 1
    for time in range(steps):
        first[time + 2] += first[time + 1]
    order = np.empty(len(step), np.int32)
    for e in range(len(step)):
        order[first[step[e] + 1]] = e
        first[step[e] + 1] += 1
    result = np.zeros(len(step))
    at_node = np.zeros(nodes)
    on_side = np.zeros(len(head) + 1)
    for time in range(steps):
        crossings = order[first[time] : first[time + 1]]
        size = len(crossings)
        # One sweep adds up the agents before each agent, the other those after it.
        for backward in range(2):
            added = 0
            for k in range(size):
                e = crossings[size - 1 - k if backward else k]
                while added < k:
                    other = crossings[size - 1 - added if backward else added]
                    if agent[other] == agent[e]:
                        break
                    at_node[head[link[other]]] += mass[other]
                    on_side[side[link[other]]] += mass[other]
                    added += 1
                result[e] += at_node[head[link[e]]] + on_side[opposite[link[e]]]
            for e in crossings:
                at_node[head[link[e]]], on_side[side[link[e]]] = 0.0, 0.0
    return result


class Collisions(GameObjective):
    """ψ = the expected number of pairs of agents that enter one node, or swap, in one step.

    `value` is exact for routes sampled from the flows. `gradient` holds each crossing at the
    step where the agent's cheapest route to that link would put it.

    Examples:
        >>> import designer
        >>> game = designer.RoutingGame([(0, 1), (1, 0)], origins=[0, 1], destinations=[1, 0])
        >>> designer.Collisions(game).value(game.route_flows([[0, 1], [1, 0]]))  # one swap
        1.0
    """

    def floor(self) -> float:
        return 1e-9

    def evaluate(self, flows: Flows) -> float:
        return float(self._per_agent(flows).sum() / 2)

    def _per_agent(self, flows: Flows) -> Array:
        game = self.game

        def crossings(agent: int) -> tuple[Array, ...]:
            links, amounts = row(flows, agent)
            ends = int(game.origins[agent]), int(game.destinations[agent])
            entry, step, mass = _timetable(
                game.tails[links], game.heads[links], amounts, *ends, game.num_nodes
            )
            return np.full(len(step), agent, np.int32), links[entry].astype(np.int32), step, mass

        tables = each_agent(crossings, range(game.num_agents), flows.nnz / game.num_agents)
        agent, link, step, mass = (np.concatenate(part) for part in zip(*tables, strict=True))
        return np.bincount(agent, mass * self._met(agent, link, step, mass), game.num_agents)

    def _met(self, agent: Array, link: Array, step: Array, mass: Array) -> Array:
        game = self.game
        return _exposure(agent, link, step, mass, game.heads, *game.graph.sides, game.num_nodes)

    def slope(self, view: View) -> Array:
        game = self.game
        corridor = view.corridor

        def steps(agent: int) -> Array:
            links = corridor.links(agent)
            cost = np.full(game.num_links, np.inf)
            cost[links] = np.maximum(view.marginal[agent][links], 0)
            return search(game.graph.outgoing, frozen(cost), game.origins[agent]).hops[
                game.tails[links]
            ]

        step = np.concatenate(each_agent(steps, range(game.num_agents), corridor.width))
        # Agents that keep colliding count for more and more, until others give way to them.
        urgency = view.memory.get("urgency", np.ones(game.num_agents))
        hit = np.minimum(self._per_agent(view.exact), 1)
        view.memory["urgency"] = 1 + (urgency - 1) * 0.98 + 0.05 * hit
        weight = urgency[corridor.agent]
        return weight * self._met(corridor.agent, corridor.link, step, weight * view.blend)
