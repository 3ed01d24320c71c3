"""Stages of annealing, for the collisions that the gradient cannot see. It needs C = 0.

The gradient holds every crossing at its step, so it misses that a detour early on delays the rest
of a route. But it spreads the traffic smoothly, where random prices would bundle it. So its prices
are pressed flat until they only break ties, and the annealing puts a few tolls on that floor.
"""

import numpy as np

from designer.arrays import Array
from designer.equilibria.guided import cheapest, floor_costs, new_guide
from designer.equilibria.responses import cheapest_route
from designer.methods.auto import annealing
from designer.methods.auto.annealing import LENGTH, LISTED, TOLLED, Chain, Weights
from designer.methods.auto.setup import Setup
from designer.methods.auto.state import Iterate, Search
from designer.methods.auto.timetable import Timetable, new_timetable
from designer.methods.lean import MOST_CHANGED, MOST_TOLL, NOTABLE
from designer.methods.problem import Problem
from designer.objectives.collisions import Collisions
from designer.objectives.traffic import ExtraLength

STAGES = 24
COOLING_STAGES = 6  # With no collision left, a few cold stages still shorten the routes.
_TEMPERATURES = np.geomspace(0.4, 0.04, STAGES)  # in collisions
_FLOOR = 0.03  # The height of the floor's relief, in typical prices.
# The nodes to search in all stages, by the links of all routes. Between these it grows as a power.
_WORK = (10, 2000, 5000, 25_000, 200_000, 4e6), (2e4, 3.5e7, 1.5e8, 2e8, 5e8, 5e9)
_GRUDGE, _FADING = 0.02, 0.8  # What a try adds to a grudge, and what a stage leaves of it.
_FEW = 48  # So many tolls, and half as many prices paid, are lean on any graph.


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


def worth_of_no_collision(problem: Problem) -> float | None:
    """How much higher ψ may be, through longer routes, to be rid of the last collision."""
    weights = (weight for weight, term in problem.objective.terms if type(term) is Collisions)
    return None if length_weight(problem) is None else annealing.CLEAR * sum(weights)


class Repair:
    """A stage starts from `search.memory` alone, so a checkpoint needs no more than that."""

    def __init__(self, setup: Setup) -> None:
        self._setup, self._game = setup, setup.problem.game
        self._bounds: tuple[Array, Array] | None = None

    def step(self, search: Search, stage: int, stages: int) -> None:
        """Anneal at one temperature, with the work of so many `stages`."""
        setup, game, memory = self._setup, self._game, search.memory
        if "floor" not in memory:
            memory["floor"] = memory["chain"] = self._floor(search.best.b)
        floor, b = np.atleast_2d(memory["floor"], memory["chain"])
        pressed = np.median(np.abs(search.best.b - floor)) < self._notable / 10
        if stage >= STAGES - COOLING_STAGES and pressed:  # Cool the best that the annealing found.
            b = np.maximum(search.best.b, floor)
        if self._bounds is None:
            self._bounds = floor_costs(game, floor, True), floor_costs(game, floor, False)
        guide, chain = new_guide(game, self._bounds[0]), self._chain(floor, b, self._bounds[1])
        route, routes = np.empty(game.num_nodes, np.int32), []
        for agent, ends in enumerate(guide.ends):
            length = cheapest(guide, b[agent % len(b)], agent, np.inf, route)[0]
            found = route[:length] if length >= 0 else cheapest_route(game, b[agent % len(b)], *ends)
            routes.append(np.array(found, np.int32))
        table = new_timetable(game, max(map(len, routes)) * 3 // 2 + 20)
        table.grudges[:] = _FADING * memory.get("grudges", 0.0) * (stage < STAGES - COOLING_STAGES)
        for agent, own in enumerate(routes):
            annealing.settle(chain, table, agent, own)
        random, best = np.random.default_rng([setup.seed, stage]), b.copy()
        work = round(stages * self._work(table) / STAGES)
        annealing.anneal(chain, table, guide, self._weights(chain, stage), work, random, best)
        shape = setup.problem.shape
        memory["chain"], memory["grudges"] = chain.b.reshape(shape), table.grudges
        search.now = Iterate(best.reshape(shape), search.best.designed)

    def _floor(self, b: Array) -> Array:
        """The start's prices, lower if tolls would have no room, with the relief of `b`."""
        setup, problem = self._setup, self._setup.problem
        level, relief = np.clip(problem.high / 4, problem.low, setup.start.b), b - problem.low
        scale = _FLOOR * (float(level.mean()) or setup.unit)
        noise = 1e-3 * np.random.default_rng(setup.seed).random(b.shape)
        return np.minimum(level + scale * (relief / (relief.max() or 1) + noise), problem.high)

    def _chain(self, floor: Array, b: Array, from_origin: Array) -> Chain:
        setup, raised = self._setup, np.flatnonzero(b > floor)
        high = np.minimum(np.atleast_2d(setup.problem.high), floor + 30 * setup.unit)
        listed, totals = np.zeros(b.size, np.int64), np.zeros(6)
        listed[: len(raised)], totals[LISTED] = raised, len(raised)
        totals[TOLLED] = (b > floor + self._notable).sum()
        costs, tolls = np.zeros((2, self._game.num_agents))
        flags = (b > floor).ravel()
        return Chain(b.copy(), floor.copy(), high, from_origin, costs, tolls, listed, flags, totals)

    @property
    def _notable(self) -> float:
        return (NOTABLE - _FLOOR / 2) * self._setup.unit

    def _weights(self, chain: Chain, stage: int) -> Weights:
        setup, length = self._setup, length_weight(self._setup.problem)
        assert length is not None
        allowed = max(MOST_CHANGED * chain.b.size, _FEW), max(MOST_TOLL * chain.totals[LENGTH], _FEW / 2)
        manner = (0.4, 0.0) if stage >= STAGES - COOLING_STAGES else (0.25, _GRUDGE)
        excess = 0.3 * setup.problem.shared
        return Weights(length, 0.01, 0.01, *allowed, excess, setup.unit, self._notable, _TEMPERATURES[stage], *manner)

    def _work(self, table: Timetable) -> float:
        moves = float(table.lengths.sum())
        return float(np.exp(np.interp(np.log(moves + 1), *np.log(_WORK))))
