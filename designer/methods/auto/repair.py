"""Annealing on single prices, for the collisions that the gradient cannot see.

The gradient holds every crossing at its step, so it misses that a detour early on delays the
rest of a route. Here one price changes at a time, the agents whom it touches choose again, and
the exact count decides whether the change stays. It needs C = 0.
"""

import math

import numpy as np

from designer.arrays import Array, frozen
from designer.compiled import kernel
from designer.equilibria.responses import search
from designer.equilibria.search import STOP, dijkstra
from designer.methods.auto.setup import Setup
from designer.methods.auto.state import Iterate, Search
from designer.methods.problem import Problem
from designer.model.game import RoutingGame
from designer.objectives.collisions import Collisions
from designer.objectives.traffic import ExtraLength

STAGES = 40
COOLING_STAGES = 4  # With no collision left, a few cold stages still shorten the routes.
_TEMPERATURES = np.geomspace(0.25, 0.04, STAGES)  # in collisions
_MOST_SEARCHES = 5000  # per stage
_SMALL_GRAPH = 4000  # links


def length_weight(problem: Problem) -> float | None:
    """What a link of extra length weighs against a collision; `None` if no repair applies."""
    weights: dict[type, float] = {Collisions: 0.0, ExtraLength: 0.0}
    for weight, term in problem.objective.terms:
        if type(term) not in weights:
            return None
        weights[type(term)] += weight
    if problem.fixed or problem.budget or problem.low.min() < 0 or not weights[Collisions]:
        return None
    return weights[ExtraLength] / weights[Collisions]


def repair(setup: Setup, search: Search, stage: int) -> None:
    """Anneal at one temperature. The chain goes on from where the last stage left it."""
    game, weight = setup.problem.game, length_weight(setup.problem)
    assert weight is not None
    b = search.memory.get("chain", np.clip(search.best.b, setup.low, setup.high))
    if search.best.met and stage == STAGES - COOLING_STAGES:
        b = search.best.b
    high = np.where(setup.high < np.inf, setup.high, 4 * np.median(b))
    chain = _Repair(game, b, setup.low, high, weight)
    # A search costs more on a large graph, so there are fewer, but always some for each agent.
    searches = _MOST_SEARCHES * min(math.sqrt(_SMALL_GRAPH / game.num_links), 1)
    searches = min(max(searches, 4 * game.num_agents), 100 * game.num_agents)
    rng = np.random.default_rng([setup.seed, stage])
    best = chain.anneal(rng, round(searches), _TEMPERATURES[stage])
    search.memory["chain"], search.now = chain.b, Iterate(best, search.best.designed)


@kernel
def _route(
    start: Array, link: Array, far: Array, tail: Array, cost: Array, origin: int, destination: int
) -> tuple[Array, float]:
    """A cheapest route's links, and its cost."""
    role = np.zeros(len(start) - 1, np.int8)
    role[destination] = STOP
    distance, via, hops, node = dijkstra(start, link, far, cost, origin, role, -1.0, np.inf)
    route = np.empty(hops[destination], np.int32)
    for k in range(len(route) - 1, -1, -1):
        route[k] = via[node]
        node = tail[route[k]]
    return route, distance[destination]


@kernel
def _enter(table: Array, hits: Array, head: Array, agent: int, route: Array, sign: int) -> int:
    """Add (`sign` 1) or remove (-1) a route in the (step, agent) table of nodes.

    Keeps each agent's `hits` up to date, and returns the change in collisions.
    """
    change = 0
    for step in range(len(route)):
        before, after = table[step], table[step + 1]
        node, previous = head[route[step]], head[route[step - 1]] if step else before[agent]
        after[agent] = -1
        for other in range(len(after)):
            if after[other] == node or (after[other] == previous and before[other] == node):
                hits[other] += sign
                change += sign
        if sign > 0:
            after[agent] = node
    hits[agent] += change
    return change


class _Repair:
    """Every agent's cheapest route under the prices `b`, (m,) or (p, m), which it changes."""

    def __init__(
        self, game: RoutingGame, b: Array, low: Array, high: Array, length_weight: float
    ) -> None:
        self.game, self.b, self.low, self.high = game, b.copy(), low, high
        self.length_weight = length_weight
        self._table = np.full((1, game.num_agents), -1, np.int32)
        self._table[0] = game.origins
        self._hits = np.zeros(game.num_agents, np.int64)
        self._routes = [np.zeros(0, np.int32)] * game.num_agents
        self._users: list[set[int]] = [set() for _ in range(game.num_links)]
        self._view = frozen(self.b)
        self.collisions = self.length = self.searches = 0
        for agent in range(game.num_agents):
            self._adopt(agent, self._cheapest(agent))

    @property
    def score(self) -> float:
        """Collisions, plus the weighted length."""
        return self.collisions + self.length_weight * self.length

    def anneal(self, rng: np.random.Generator, searches: int, temperature: float) -> Array:
        """Try changes until `searches` shortest-path searches are spent; return the best prices."""
        end = self.searches + searches
        best, best_b = (self.collisions > 0, self.score), self.b.copy()
        while self.searches < end:
            self._try(rng, temperature)
            if (self.collisions > 0, self.score) < best:
                best, best_b = (self.collisions > 0, self.score), self.b.copy()
        return best_b

    def _try(self, rng: np.random.Generator, temperature: float) -> None:
        game, (pick, place, kind, size, luck) = self.game, rng.random(5)
        self.searches += 1
        lower = kind < 0.4
        agents = np.flatnonzero(self._hits)
        if not len(agents) or kind < 0.2:
            agents = np.arange(game.num_agents)
        agent = int(agents[int(pick * len(agents))])
        route = self._routes[agent]
        if not len(route):
            return
        link = int(route[int(place * len(route))])
        if lower:  # Wander off the route, to a link that might draw the agent.
            start, links, _ = game.graph.outgoing
            node = game.tails[link]
            for turn in rng.random(rng.integers(1, 4)):
                if start[node] < start[node + 1]:
                    link = int(links[start[node] + int(turn * (start[node + 1] - start[node]))])
                    node = game.heads[link]
        where = (link,) if self.b.ndim == 1 else (agent, link)
        old = self.b[where]
        bound = self.low[where] if lower else self.high[where]
        if abs(bound - old) < 0.03 * abs(old):
            return
        self.b[where] = old + (bound - old) * (1 - size**3 if lower else size)
        if self.b.ndim == 2:
            touched = [agent]
        else:
            touched = self._drawn_to(link) if lower else sorted(self._users[link])
        limit = self.score - temperature * math.log(1 - luck)
        earlier = [(other, self._adopt(other, self._cheapest(other))) for other in touched]
        if self.score > limit:
            self.b[where] = old
            for other, route in earlier:
                self._adopt(other, route)

    def _drawn_to(self, link: int) -> list[int]:
        """The agents for whom a route over `link` is now cheaper than their own."""
        game = self.game
        self.searches += 2
        to_tail = search(game.graph.incoming, self._view, game.tails[link]).distance[game.origins]
        from_head = search(game.graph.outgoing, self._view, game.heads[link]).distance[
            game.destinations
        ]
        starts = np.cumsum([0] + [len(route) for route in self._routes])
        paid = np.concatenate([[0], np.cumsum(self.b[np.concatenate(self._routes)])])[starts]
        drawn = np.flatnonzero(to_tail + self.b[link] + from_head < paid[1:] - paid[:-1])
        return [agent for agent in drawn.tolist() if agent not in self._users[link]]

    def _cheapest(self, agent: int) -> Array:
        game, self.searches = self.game, self.searches + 1
        cost = self._view if self.b.ndim == 1 else self._view[agent]
        ends = game.origins[agent], game.destinations[agent]
        return _route(*game.graph.outgoing, game.tails, cost, *ends)[0]

    def _adopt(self, agent: int, route: Array) -> Array:
        """Put the agent on `route`, and return the route that it had."""
        old = self._routes[agent]
        if old.tobytes() != route.tobytes():
            if len(route) >= len(self._table):
                rows = 2 * len(route) - len(self._table) + 1
                self._table = np.pad(self._table, ((0, rows), (0, 0)), constant_values=-1)
            for links, sign in ((old, -1), (route, 1)):
                self.collisions += _enter(
                    self._table, self._hits, self.game.heads, agent, links, sign
                )
                self.length += sign * len(links)
            for link in old.tolist():
                self._users[link].discard(agent)
            for link in route.tolist():
                self._users[link].add(agent)
            self._routes[agent] = route
        return old
