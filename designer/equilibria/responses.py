"""One agent's view of fixed link costs: its cheapest routes, and those that come close."""

from typing import NamedTuple

import numpy as np

from designer.arrays import Array, frozen
from designer.compiled import each_agent
from designer.equilibria.search import AVOID, STOP, bellman_ford, dijkstra, spread
from designer.errors import UnboundedError
from designer.model.flows import Flows, stack
from designer.model.game import RoutingGame
from designer.model.graph import Star

# Routes whose costs differ by less than this fraction are tied: it is rounding in their sums.
_TIE = 1e-13


class Tree(NamedTuple):
    """The result of `dijkstra`."""

    distance: Array
    via: Array
    hops: Array
    found: int


class Rival(NamedTuple):
    """A route that takes the links `detour` in place of `skipped`, and costs `extra` more."""

    extra: float
    detour: Array
    skipped: Array


def search(
    star: Star, cost: Array, source: int, target: int | None = None, beyond: float = 0.0
) -> Tree:
    """The tree of cheapest routes from `source`, grown to `beyond` past `target`."""
    role = np.zeros(len(star.start) - 1, np.int8)
    if target is not None:
        role[target] = STOP
    cost = frozen(np.ascontiguousarray(cost))
    return Tree(*dijkstra(*star, cost, int(source), role, float(beyond), np.inf))


def cheapest_route(game: RoutingGame, cost: Array, node: int, goal: int) -> list[int]:
    """The links of one cheapest route to `goal`, with negative costs taken as zero."""
    via = search(game.graph.incoming, np.maximum(cost, 0), goal, node).via
    route = []
    while node != goal:
        route.append(int(via[node]))
        node = game.heads[route[-1]]
    return route


class Response:
    """Best responses of `agent` to the (m,) link costs `cost`, which may be negative.

    Raises `UnboundedError` if a cycle that the agent can use costs less than −`allowance` a link.
    """

    def __init__(self, game: RoutingGame, agent: int, cost: Array, allowance: float = 0.0) -> None:
        self.game = game
        self.cost = cost
        self.origin = int(game.origins[agent])
        self.destination = int(game.destinations[agent])
        self.potential: Array | float = 0.0
        self.rounding = 0.0
        reduced = cost
        if cost.min() < 0:
            # Johnson's reweighting: it shifts every route's cost by the same amount.
            usable = np.where(game.usable(agent), cost, np.inf)
            noise = 1e-15 * abs(cost.min())
            for extra in (0.0, noise, allowance / 1000, allowance):
                potential, bounded = bellman_ford(*game.graph.incoming, usable + extra)
                if bounded:
                    break
            else:
                raise UnboundedError(
                    f"agent {agent} has no bounded best response: "
                    "it can circle a loop of links whose total cost is negative"
                )
            reduced = np.maximum(usable + potential[game.heads] - potential[game.tails], 0)
            self.potential = potential
            self.rounding = -_TIE * potential.min() + 10 * extra
        self.reduced = frozen(np.ascontiguousarray(reduced))

    def cheapest(self) -> tuple[Array, Array]:
        """(links, flows) of a route drawn uniformly from the cheapest ones."""
        game = self.game
        ends = (self.origin, self.destination)
        distance = search(game.graph.outgoing, self.reduced, *ends, self.rounding).distance
        tie = _TIE * distance[self.destination] + self.rounding
        links, flows = spread(*game.graph.incoming, self.reduced, distance, *ends, tie)
        order = np.argsort(links)
        order = order[flows[order] > 0]
        return links[order], flows[order]

    def near(self, slack: float) -> Array:
        """The links of all walks that cost at most `slack` more than the cheapest."""
        game = self.game
        slack = slack + self.rounding
        there = search(
            game.graph.outgoing, self.reduced, self.origin, self.destination, slack
        ).distance
        back = search(
            game.graph.incoming, self.reduced, self.destination, self.origin, slack
        ).distance
        limit = there[self.destination] * (1 + 10 * _TIE) + slack
        return np.flatnonzero(there[game.tails] + self.reduced + back[game.heads] <= limit)

    def to_go(self) -> Array:
        """(n,) potentials v with v[tail] − v[head] ≤ cost, tight along the cheapest routes."""
        tree = search(self.game.graph.incoming, self.reduced, self.destination, self.origin)
        return np.minimum(tree.distance, tree.distance[self.origin]) + self.potential

    def rivals(self, route: Array, below: float | None = None) -> list[Rival]:
        """The cheapest loop-free alternative that leaves `route` at each of its nodes.

        Only those that cost less than `below` more are listed. Without `below`, the list is
        only sure to hold the next-best route.
        """
        game = self.game
        if not len(route):
            return []
        to_go = self.to_go() - self.potential
        regret = np.maximum(self.reduced + to_go[game.heads] - to_go[game.tails], 0)
        excess = regret[route].sum()
        regret[route] = np.inf
        nodes = np.append(game.tails[route], self.destination)
        place = np.full(game.num_nodes, -1)
        place[nodes] = np.arange(len(nodes))
        exits = np.flatnonzero(place[game.tails] >= 0)
        first_step = np.full(len(nodes), np.inf)
        np.minimum.at(first_step, place[game.tails[exits]], regret[exits])
        bound = np.inf if below is None else below
        role = np.zeros(game.num_nodes, np.int8)
        found = []
        for k in np.argsort(first_step[:-1], kind="stable"):
            if first_step[k] >= bound + excess:
                break
            role[nodes[: k + 1]], role[nodes[k + 1 :]] = AVOID, STOP
            source = int(nodes[k])
            limit = float(bound + excess)
            tree = Tree(*dijkstra(*game.graph.outgoing, frozen(regret), source, role, -1.0, limit))
            if tree.found < 0:
                continue
            detour = [tree.via[tree.found]]
            while game.tails[detour[-1]] != nodes[k]:
                detour.append(tree.via[game.tails[detour[-1]]])
            links = np.array(detour[::-1])
            skipped = route[k : place[tree.found]]
            extra = float(self.cost[links].sum() - self.cost[skipped].sum())
            if extra < bound:
                found.append(Rival(extra, links, skipped))
                bound = extra if below is None else bound
        return found


def best_responses(game: RoutingGame, marginal: Array) -> Flows:
    """Every agent's uniform choice among its cheapest routes under (p, m) link costs."""

    def respond(agent: int) -> tuple[Array, Array]:
        return Response(game, agent, marginal[agent]).cheapest()

    return stack(game, each_agent(respond, range(game.num_agents), game.num_links))
