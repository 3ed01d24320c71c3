"""One-way rules in place of prices: the cross-entropy method over the directions of streets.

Designed prices give the first guesses. The simulator judges every set of rules, under flat prices.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from designer import Costs
from designer.toolkit import Array
from gridroute_env.pricing.aims import frozen_links
from gridroute_env.pricing.crisscross import crisscross
from gridroute_env.pricing.streets import BACKWARD, FORWARD, TWO_WAY, Streets, streets_of
from gridroute_env.pricing.throughput import Judge, affordable_verdicts, judge_mapper
from gridroute_env.runs.budget import threads_for
from gridroute_env.runs.simulator import Simulator
from gridroute_env.runs.statistics import estimate
from gridroute_env.scenarios.generators import with_forbidden
from gridroute_env.scenarios.settings import DesignSettings

_FIRST_SEED = 2**34  # Like all of a judge's, it lies above those of the runs that test a design.
_CONTRASTS = (1.15, 1.3, 1.6, 2.0, 2.5, 3.5)  # From which the dearer direction is forbidden.
_POPULATION, _ELITE = 32, 6
_FEWEST_GENERATIONS = 3
_LEARNING_RATE = 0.4
_DOUBT = 0.2  # The first odds of a street's other directions, beside that of the best guess.
_SHARES_DROPPED = (0.5, 0.3, 0.15, 0.07)  # Of the rules, in turn, in trials to do without them.
_RACE = 4  # The seeds on which two sets of rules are held against each other.
_WAYS = np.array([BACKWARD, TWO_WAY, FORWARD])

Mapper = Callable[..., Iterable[Any]]
Watch = Callable[[list[float], float], bool]


class Rules(NamedTuple):
    """(k, 4) forbidden `moves`, the `streets` that they make one-way, and each trial's score."""

    moves: Array
    streets: int
    history: list[float]


@dataclass(frozen=True, eq=False)
class RuleJudge:
    """Scores the directions of `streets` as `judge` scores prices."""

    judge: Judge
    streets: Streets

    def moves(self, directions: Array) -> Array:
        """(k, 4) the moves that `directions` forbid."""
        grid = self.streets.grid
        return grid.cells[grid.links[self.streets.forbidden(directions)]].reshape(-1, 4)

    def __call__(self, directions: Array, seed: int) -> float:
        setup = self.judge.setup
        scenario = with_forbidden(setup.scenario, self.moves(directions))
        ruled = replace(setup, scenario=scenario, costs=Costs(scenario.unit))
        return self.judge.score(self.judge.play(ruled, seed))


def design_rules(
    judge: Judge,
    final_judge: Judge,
    prices: Costs,
    settings: DesignSettings,
    seed: int,
    mapper: Mapper | None,
    watch: Watch,
) -> Rules:
    """Rules for the fleet of `judge`, guided by its designed `prices`. Frozen links stay open."""
    scenario = judge.setup.scenario
    frozen = frozen_links(scenario, settings)
    may_change = np.ones(scenario.grid.num_links, bool) if frozen is None else ~frozen
    streets = streets_of(scenario.grid, scenario.layout.open_links, may_change)
    if not len(streets):
        return Rules(np.zeros((0, 4), np.int64), 0, [])
    unruled = judge.play(replace(judge.setup, costs=Costs(scenario.unit)), _FIRST_SEED - judge.runs)
    crossings = np.sum([run.counts.crossings for run in unruled], axis=0)
    judges = RuleJudge(judge, streets), RuleJudge(final_judge, streets)
    trials = affordable_verdicts(judge, settings.effort or 1)
    with judge_mapper(mapper, threads_for(Simulator(judge.setup))) as mapping:
        search = _Search(*judges, trials, seed, mapping, watch)
        return search.rules([prices, crisscross(scenario.grid)], crossings)


class _Search:
    """One search, of about `trials` verdicts.

    Args:
        final_judge: it has longer runs, and decides between the finalists.
        watch: told the scores so far and the share of the work that is done. It returns True to
            stop, and the best rules so far then go straight to the final.
    """

    def __init__(
        self,
        judge: RuleJudge,
        final_judge: RuleJudge,
        trials: int,
        seed: int,
        mapper: Mapper,
        watch: Watch,
    ) -> None:
        self._judge = judge
        self._final_judge = final_judge
        self._streets = judge.streets
        self._generations = trials // _POPULATION
        self._rng = np.random.default_rng(seed)
        self._mapper = mapper
        self._watch = watch
        self._next_seed = _FIRST_SEED + 2**20 * seed
        self._history: list[float] = []

    def rules(self, guides: Sequence[Costs], crossings: Array) -> Rules:
        """The best rules, or none if those are not clearly better than none.

        `guides` are prices to take the first guesses from. `crossings` is (m,) the traffic with no
        rules.
        """
        guesses = [self._guess(costs.b, least) for costs in guides for least in _CONTRASTS]
        guesses = list(np.unique(guesses, axis=0))
        best = guesses[self._scores(self._judge, guesses, 1).argmax()]
        finalists = [best, *self._evolved(best)]
        best = finalists[self._scores(self._final_judge, finalists, 2).mean(axis=1).argmax()]
        best = self._pruned(best, crossings)

        ruled, unruled = self._scores(self._final_judge, [best, 0 * best], _RACE)
        gain, spread = estimate(ruled - unruled)
        if gain <= (spread or 0) / 2:
            best = 0 * best
        return Rules(self._judge.moves(best), int(np.count_nonzero(best)), self._history)

    def _guess(self, prices: Array, least_contrast: float) -> Array:
        """The cheaper direction of each street in which the other costs so many times more."""
        streets = self._streets
        ratio = streets.total(prices, BACKWARD) / np.maximum(streets.total(prices, FORWARD), 1e-12)
        directions = np.select(
            [ratio >= least_contrast, ratio <= 1 / least_contrast], [FORWARD, BACKWARD], TWO_WAY
        )
        return streets.connected(directions)

    def _evolved(self, start: Array) -> list[Array]:
        """The likeliest directions after the last generation, and its best member."""
        if self._generations < _FEWEST_GENERATIONS:
            return []
        is_chosen = start[:, None] == _WAYS
        is_reversed = (start[:, None] * _WAYS) < 0
        odds = np.select([is_chosen, is_reversed], [1.0, _DOUBT / 5], _DOUBT)
        odds /= odds.sum(axis=1, keepdims=True)
        for generation in range(self._generations):
            luck = self._rng.random((_POPULATION, len(start), 1))
            drawn = _WAYS[(luck > odds.cumsum(axis=1)[:, :-1]).sum(axis=2)]
            members = np.array([self._streets.connected(one) for one in drawn])
            scores = self._scores(self._judge, list(members), 1)[:, 0]
            elite = members[np.argsort(-scores, kind="stable")[:_ELITE]]
            odds += _LEARNING_RATE * ((elite[..., None] == _WAYS).mean(axis=0) - odds)
            if self._watch(self._history, (generation + 1) / self._generations):
                break
        return [self._streets.connected(_WAYS[odds.argmax(axis=1)]), elite[0]]

    def _pruned(self, directions: Array, crossings: Array) -> Array:
        """Without the rules that turn the least traffic away, as long as they are not missed."""
        streets = self._streets
        against = np.where(
            directions == FORWARD, *(streets.total(crossings, way) for way in (BACKWARD, FORWARD))
        )
        for share in _SHARES_DROPPED:
            ruled = np.flatnonzero(directions)
            fewer = directions.copy()
            weakest = ruled[np.argsort(against[ruled], kind="stable")]
            fewer[weakest[: int(np.ceil(share * len(ruled)))]] = TWO_WAY
            without, held = self._scores(self._judge, [fewer, directions], _RACE).mean(axis=1)
            if without >= held:
                directions = fewer
        return directions

    def _scores(self, judge: RuleJudge, candidates: list[Array], seeds: int) -> Array:
        """(candidates, seeds) all on the same seeds, which no earlier trial has had."""
        own = self._next_seed + judge.judge.runs * np.arange(seeds)
        self._next_seed += judge.judge.runs * seeds
        each = [one for one in candidates for _ in own], own.tolist() * len(candidates)
        scores = np.reshape(list(self._mapper(judge, *each)), (len(candidates), seeds))
        self._history += scores.mean(axis=1).tolist()
        return scores
