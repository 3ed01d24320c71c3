"""One-way rules in place of prices: a natural evolution strategy over the directions of streets.

Designed prices give the first guesses. The simulator judges every set of rules, under flat prices.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from scipy.special import softmax

from designer import Costs
from designer.toolkit import Array
from gridroute_env.pricing.aims import frozen_links
from gridroute_env.pricing.crisscross import crisscross
from gridroute_env.pricing.streets import BACKWARD, FORWARD, TWO_WAY, Streets, streets_of
from gridroute_env.pricing.throughput import Judge, affordable_verdicts, judge_mapper
from gridroute_env.runs.budget import steps_for_dwell, threads_for
from gridroute_env.runs.simulator import Simulator
from gridroute_env.runs.statistics import estimate
from gridroute_env.scenarios.generators import with_forbidden
from gridroute_env.scenarios.settings import DesignSettings

_FIRST_SEED = 2**34  # Like all of a judge's, it lies above those of the runs that test a design.
_CONTRASTS = (1.15, 1.3, 1.6, 2.0, 2.5, 3.5)  # From which the dearer direction is forbidden.
_POPULATION = 24
_FEWEST_GENERATIONS = 5
_BRIEF_STEPS = 5  # A trial's, for each row and column. Many brief trials teach more than few long.
# The rest are in logits, which are the logarithms of a direction's odds.
_FIRST_RATE, _LAST_RATE = 1.0, 0.15  # Of learning.
_FOR_CONTRAST, _AGAINST_RULE = 4.0, 2.5  # At first, a rule has even odds at a contrast of 1.9.
_FOR_TWO_WAY = 0.015  # In each generation, times the rate. So a rule that gains nothing fades.
_LEAST_LOGIT = -6.0  # Below the likeliest direction's. Any may still be tried.
_MEMORY = 0.93  # Of the running mean of the logits, from which the result is read.
_SHARES_DROPPED = (0.5, 0.3, 0.15, 0.07)  # Of the rules, in turn, in trials to do without them.
_RACE = 4  # The seeds on which two sets of rules are held against each other.
_WAYS = np.array([BACKWARD, TWO_WAY, FORWARD])

Mapper = Callable[..., Iterable[Any]]
Watch = Callable[[list[float], float], bool]


class FoundRules(NamedTuple):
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
) -> FoundRules:
    """Rules for the fleet of `judge`, guided by its designed `prices`. Frozen links stay open."""
    scenario = judge.setup.scenario
    frozen = frozen_links(scenario, settings)
    may_change = np.ones(scenario.grid.num_links, bool) if frozen is None else ~frozen
    streets = streets_of(scenario.grid, scenario.layout.open_links, may_change)
    if not len(streets):
        return FoundRules(np.zeros((0, 4), np.int64), 0, [])
    unruled = judge.play(replace(judge.setup, costs=Costs(scenario.unit)), _FIRST_SEED - judge.runs)
    crossings = np.sum([run.counts.crossings for run in unruled], axis=0)
    steps = max(_BRIEF_STEPS * sum(scenario.grid.shape), steps_for_dwell(scenario))
    brief = replace(judge, steps=min(steps, judge.steps), runs=1)
    judges = (RuleJudge(one, streets) for one in (brief, judge, final_judge))
    trials = affordable_verdicts(brief, settings.effort or 1)
    trials *= 2 if judge.setup.planner.is_quick else 1  # Enough of them settle the finer streets.
    with judge_mapper(mapper, threads_for(Simulator(judge.setup))) as mapping:
        search = _Search(_Judges(*judges), trials, seed, mapping, watch)
        return search.rules(prices, crossings)


class _Judges(NamedTuple):
    """By the length of their runs. Some jams show only in long ones."""

    brief: RuleJudge
    usual: RuleJudge
    final: RuleJudge


class _Search:
    """One search, of about `trials` brief verdicts.

    Args:
        watch: told the scores so far and the share of the work that is done. It returns True to
            stop, and the best rules so far then go straight to the final.
    """

    def __init__(
        self, judges: _Judges, trials: int, seed: int, mapper: Mapper, watch: Watch
    ) -> None:
        self._brief_judge, self._judge, self._final_judge = judges
        self._streets = judges.usual.streets
        generations = trials // _POPULATION
        self._generations = generations if generations >= _FEWEST_GENERATIONS else 0
        self._rng = np.random.default_rng(seed)
        self._mapper = mapper
        self._watch = watch
        self._next_seed = _FIRST_SEED + 2**20 * seed
        self._history: list[float] = []
        self._rounds = 0
        self._is_stopped = False

    def rules(self, prices: Costs, crossings: Array) -> FoundRules:
        """The best rules, or none if those are not clearly better than none.

        `crossings` is (m,) the traffic with no rules.
        """
        contrasts = [self._contrast(costs) for costs in (prices, crisscross(self._streets.grid))]
        guesses = [self._guess(contrast, least) for contrast in contrasts for least in _CONTRASTS]
        guesses = list(np.unique(guesses, axis=0))
        finalists = [guesses[self._scores(self._judge, guesses, 1).argmax()]]
        if self._generations and not self._is_stopped:
            finalists.append(self._evolved(contrasts[0]))
        best = finalists[-1]
        if len(finalists) > 1:
            best = finalists[self._scores(self._final_judge, finalists, 2).mean(axis=1).argmax()]
        best = self._pruned(best, crossings)

        ruled, unruled = self._scores(self._final_judge, [best, 0 * best], _RACE)
        gain, spread = estimate(ruled - unruled)
        if gain <= (spread or 0) / 2:
            best = 0 * best
        return FoundRules(self._judge.moves(best), int(np.count_nonzero(best)), self._history)

    def _contrast(self, prices: Costs) -> Array:
        """(streets,) the logarithm of each one's price backward over its price forward."""
        backward, forward = (self._streets.total(prices.b, way) for way in (BACKWARD, FORWARD))
        return np.log(backward / forward)

    def _guess(self, contrast: Array, least: float) -> Array:
        """The cheaper direction of each street in which the other costs `least` times as much."""
        is_clear = np.abs(contrast) >= np.log(least)
        return self._streets.connected(np.sign(contrast).astype(int) * is_clear)

    def _evolved(self, contrast: Array) -> Array:
        """Draw each street's direction by its odds, and shift those towards the better trials."""
        logits = _FOR_CONTRAST * np.outer(contrast, _WAYS) - _AGAINST_RULE * np.abs(_WAYS)
        mean_logits = logits = np.clip(logits, -_FOR_CONTRAST, _AGAINST_RULE)
        rates = np.linspace(_FIRST_RATE, _LAST_RATE, self._generations)
        for rate in rates:
            odds = softmax(logits, axis=1)
            luck = self._rng.random((_POPULATION, len(logits), 1))
            drawn = _WAYS[(luck > odds.cumsum(axis=1)[:, :-1]).sum(axis=2)]
            members = np.array([self._streets.connected(one) for one in drawn])
            scores = self._scores(self._brief_judge, list(members), 1)
            ranks = np.sign(scores - scores.T).sum(axis=1)  # Round a mean of 0.

            # The covariance of each choice with a trial's rank, in standard deviations of both.
            merits = ranks / (ranks.std() or 1)
            gradient = np.tensordot(merits, members[..., None] == _WAYS, 1) / _POPULATION
            gradient /= np.sqrt(odds * (1 - odds) + 0.01)
            logits = logits + rate * (gradient + _FOR_TWO_WAY * (_WAYS == TWO_WAY))
            logits = np.maximum(logits - logits.max(axis=1, keepdims=True), _LEAST_LOGIT)
            mean_logits = _MEMORY * mean_logits + (1 - _MEMORY) * logits
            if self._is_stopped:
                break
        return self._streets.connected(_WAYS[mean_logits.argmax(axis=1)])

    def _pruned(self, directions: Array, crossings: Array) -> Array:
        """Without the rules that turn the least traffic away, as long as they are not missed."""
        streets = self._streets
        against = np.where(
            directions == FORWARD, *(streets.total(crossings, way) for way in (BACKWARD, FORWARD))
        )
        for share in _SHARES_DROPPED:
            if self._is_stopped:
                break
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
        self._rounds += 1
        # Beside those that vary the rules are the guesses, the finalists and the race.
        share = self._rounds / (self._generations + len(_SHARES_DROPPED) + 3)
        self._is_stopped |= self._watch(self._history, share)
        return scores
