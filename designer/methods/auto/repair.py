"""Stages of annealing, for the collisions that the gradient cannot see. It needs C = 0.

The gradient holds every crossing at its step, so it misses that a detour early on delays the rest
of a route. But it spreads the traffic smoothly, where random prices would bundle it. So its prices
are pressed flat until they only break ties, and the annealing puts a few tolls on that baseline.
Where the gradient is too dear, or has gained nothing, the baseline rises with the smoothed load
instead.
"""

from typing import NamedTuple

import numpy as np

from designer.arrays import Array
from designer.compiled import each_agent
from designer.equilibria.guided import Guide, cheapest, floor_costs, new_guide
from designer.equilibria.responses import cheapest_route
from designer.methods.auto import annealing
from designer.methods.auto.annealing import LENGTH, LISTED, TOLLED, Chain, Weights
from designer.methods.auto.setup import Setup
from designer.methods.auto.state import Iterate, Search
from designer.methods.auto.timetable import new_timetable
from designer.methods.lean import MOST_CHANGED, MOST_TOLL, NOTABLE
from designer.methods.problem import Problem
from designer.model.flows import Flows
from designer.objectives.collisions import Collisions
from designer.objectives.traffic import ExtraLength

STAGES = 24
COOLING_STAGES = 6  # With no collision left, a few cold stages still shorten the routes.
_COLD = STAGES - COOLING_STAGES
_TEMPERATURES = np.geomspace(0.4, 0.04, STAGES)  # in collisions
_RELIEF = 0.03  # The height of the baseline's relief, in typical prices.
# The nodes to search in all stages, by the links of all routes. Between these it grows as a power.
_WORK = (10, 2000, 5000, 25_000, 200_000, 4e6), (2e4, 3.5e7, 1.5e8, 2e8, 5e8, 5e9)
_PAIR_PENALTY, _FADING = 0.02, 0.8  # What a try adds to a penalty, and what a stage leaves of it.
# The length of all routes together, over that before the design, beyond which a link weighs more.
# On a crowded map, the annealing would otherwise trade long detours for a few collisions.
_LONGEST = 1.072
_FEW = 48.0  # So many tolls, and half as many prices paid, are lean on any graph.


class _Outcome(NamedTuple):
    rank: float
    best: Array
    last: Array
    pair_penalties: Array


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


def rank_of(setup: Setup, value: float, met: bool | None, flows: Flows) -> float | None:
    """ψ with the annealing's two additions, by which iterates compare; `None` without a repair."""
    length = length_weight(setup.problem)
    if length is None:
        return None
    weight = sum(w for w, term in setup.problem.objective.terms if type(term) is Collisions)
    beyond = max(float(flows.sum()) - _longest(setup), 0)
    return value + weight * (annealing.CLEAR * (not met) + annealing.TOO_LONG * length * beyond)


def _longest(setup: Setup) -> float:
    before = float(setup.start_flows.sum())
    return max(_LONGEST * before, before + _FEW / 2)


class Repair:
    """A stage starts from `search` alone, so a checkpoint needs no more than that."""

    def __init__(self, setup: Setup) -> None:
        self._setup = setup
        self._game = setup.problem.game
        self._bounds: tuple[Array, Array] | None = None

    def step(self, search: Search, stage: int, stages: int) -> None:
        """Anneal two chains with the work of so many `stages`, and go on from the better."""
        memory = search.memory
        shape = self._setup.problem.shape
        if "baseline" not in memory:
            memory["baseline"] = memory["chain"] = self._baseline(search.best.b)
        baseline, b = np.atleast_2d(memory["baseline"], memory["chain"])
        pair_penalties = _FADING * memory.get("pair_penalties", 0.0) * (stage < _COLD)
        if stage >= _COLD and np.median(np.abs(search.best.b - baseline)) < self._notable / 10:
            b = np.maximum(
                search.best.b, baseline
            )  # The best is the annealing's own, so cool that.
        if self._bounds is None:
            self._bounds = (
                floor_costs(self._game, baseline, True),
                floor_costs(self._game, baseline, False),
            )
        to_go, from_origin = self._bounds
        routes = self._routes(new_guide(self._game, to_go), b.copy())
        work = np.exp(np.interp(np.log(sum(map(len, routes)) + 1), *np.log(_WORK)))

        def run(replica: int) -> _Outcome:
            chain = self._chain(baseline, b, from_origin)
            best = b.copy()
            table = new_timetable(self._game, max(map(len, routes)) * 3 // 2 + 20)
            table.pair_penalties[:] = pair_penalties
            for agent, route in enumerate(routes):
                annealing.settle(chain, table, agent, route)
            random = np.random.default_rng([self._setup.seed, stage, replica])
            guide = new_guide(self._game, to_go)
            weights = self._weights(chain, stage)
            share = round(work * stages / STAGES)
            rank = annealing.anneal(chain, table, guide, weights, share, random, best)
            return _Outcome(rank, best, chain.b, table.pair_penalties)

        won = min(each_agent(run, range(2), np.inf), key=lambda outcome: outcome.rank)
        memory["chain"] = won.last.reshape(shape)
        memory["pair_penalties"] = won.pair_penalties
        search.now = Iterate(won.best.reshape(shape), search.best.designed)

    def _routes(self, guide: Guide, b: Array) -> list[Array]:
        room = np.empty(self._game.num_nodes, np.int32)
        routes = []
        for agent, ends in enumerate(guide.ends):
            own = b[agent % len(b)]
            length = cheapest(guide, own, agent, np.inf, room)[0]
            route = room[:length] if length >= 0 else cheapest_route(self._game, own, *ends)
            routes.append(np.array(route, np.int32))
        return routes

    def _baseline(self, b: Array) -> Array:
        """The start's prices, lower if tolls would have no room, with the relief of `b`."""
        setup = self._setup
        problem = self._setup.problem
        level = np.clip(problem.high / 4, problem.low, setup.start.b)
        relief = b - problem.low
        if np.array_equal(b, setup.start.b):
            relief = self._smoothed_load()
        scale = _RELIEF * (float(level.mean()) or setup.unit)
        noise = 5e-4 * np.random.default_rng(setup.seed).random(b.shape)
        return np.minimum(level + scale * (relief / (relief.max() or 1) + noise), problem.high)

    def _smoothed_load(self) -> Array:
        """(m,) the start's load, smoothed by diffusion. Routes bend away from it, and fan out."""
        game = self._game
        nodes = self._game.num_nodes
        height: Array = np.bincount(
            game.heads, np.ravel(self._setup.start_flows.sum(axis=0)), nodes
        )
        degree = np.maximum(np.bincount(game.tails, minlength=nodes), 1)
        for _ in range(min(nodes // 40, 1000)):
            height = (height + np.bincount(game.tails, height[game.heads], nodes) / degree) / 2
        return height[game.heads]

    def _chain(self, baseline: Array, b: Array, from_origin: Array) -> Chain:
        setup = self._setup
        raised = np.flatnonzero(b > baseline)
        high = np.minimum(np.atleast_2d(setup.problem.high), baseline + 30 * setup.unit)
        listed = np.zeros(b.size, np.int64)
        totals = np.zeros(6)
        listed[: len(raised)], totals[LISTED] = raised, len(raised)
        totals[TOLLED] = (b > baseline + self._notable).sum()
        costs, tolls = np.zeros((2, self._game.num_agents))
        flags = (b > baseline).ravel()
        return Chain(
            b.copy(), baseline.copy(), high, from_origin, costs, tolls, listed, flags, totals
        )

    @property
    def _notable(self) -> float:
        return (NOTABLE - _RELIEF / 2) * self._setup.unit

    def _weights(self, chain: Chain, stage: int) -> Weights:
        setup = self._setup
        length = length_weight(self._setup.problem)
        assert length is not None
        allowed = (
            max(MOST_CHANGED * chain.b.size, _FEW),
            max(MOST_TOLL * chain.totals[LENGTH], _FEW / 2),
        )
        manner = (0.4, 0.0) if stage >= _COLD else (0.25, _PAIR_PENALTY)
        excess = 0.3 * setup.problem.shared
        return Weights(
            length,
            0.01,
            0.01,
            *allowed,
            excess,
            _longest(setup),
            setup.unit,
            self._notable,
            _TEMPERATURES[stage],
            *manner,
        )
