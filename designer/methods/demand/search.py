"""Generations of candidates. The best go on, and the last few race against the rivals."""

from collections.abc import Callable, Iterable, Iterator, Sequence

import numpy as np

from designer.arrays import Array
from designer.methods.demand.candidates import (
    GOALS,
    Candidate,
    Order,
    Worker,
    blend,
    packed,
    unpacked,
    unscored,
)
from designer.methods.demand.recipes import BOLD, GENTLE, ORDERLY
from designer.methods.progress import State

Mapper = Callable[[Worker, list[Order]], Iterable[Candidate]]
FIRST_SEED = 2**32  # A judge gets seeds from here up, so smaller ones are fresh for a test.
_POOL, _ELITE, _FINALISTS = 8, 4, 2
_EXPLORING = 0.3  # The share of the generations in which every candidate starts afresh.
_SPREAD = 0.22, 0.08  # Of the hyperparameters round their parents', at first and at last.
_LUCK = 0.005  # A variant runs only in the race, so it must win that by this share.
_TRUSTED = 3  # A leader is judged this often, in case it was lucky.


class Search:
    """An evolution strategy. A generation's orders depend only on the generations before it."""

    def __init__(
        self,
        rivals: list[Candidate],
        candidates: int,
        seed: int,
        variants: Sequence[Callable[[Array], Array]] = (),
    ) -> None:
        self._variants = variants  # Each makes other (m,) prices of the leaders', for the race.
        self._rivals = rivals
        self._pool = list[Candidate]()
        self._seed = seed
        self._width = int(np.clip(2 * round(candidates**0.5 / 4), min(candidates, 2), 64))
        self._generations = -(-candidates // self._width)
        self._daring = min(candidates / 60, 1) ** 0.5  # Few candidates cannot afford wild ones.
        large = len(rivals[0].waits) > 2 * GOALS  # A descent visits few of its destinations.
        self._starts = [GENTLE] if large else [BOLD, GENTLE, ORDERLY]
        self._heats = int(np.clip(candidates // 30, 1, 12))
        self._generation = 0
        self._scores: list[float] = []  # The history of earlier generations.
        self._orders: list[Order] = []  # Of this generation.
        self._results: list[Candidate] = []  # Of its first orders.

    @property
    def history(self) -> list[float]:
        """The first score of each candidate so far."""
        done = zip(self._orders, self._results, strict=False)
        return self._scores + [
            made.score for order, made in done if order.hyperparameters is not None
        ]

    @property
    def share_done(self) -> float:
        """Of the generations, with the race as two more."""
        part = len(self._results) / max(len(self._orders), 1)
        if self._generation >= self._generations:
            part *= 2
        return min((self._generation + part) / (self._generations + 2), 1.0)

    @property
    def best(self) -> Candidate:
        """What would be returned now."""
        known = [*self._rivals, *self._pool]
        if self._generation < self._generations:  # The race's scores are another judge's.
            known += self._results
        return max((one for one in known if len(one.scores)), key=lambda one: one.score)

    def run(self, worker: Worker, mapper: Mapper) -> Iterator[tuple[Candidate, State]]:
        """Each candidate as it is judged, with a checkpoint."""
        while self._generation <= self._generations:
            racing = self._generation == self._generations
            random = np.random.default_rng([self._seed, self._generation])
            orders = self._race(random) if racing else self._next_generation(random)
            self._orders = orders
            for made in mapper(worker, orders[len(self._results) :]):
                self._results.append(made)
                if len(self._results) < len(orders):
                    yield made, self._state()
            results = self._results
            self._scores = self.history
            (self._select_winner if racing else self._select)(orders, results)
            self._generation += 1
            self._orders = []
            self._results = []
            yield results[-1], self._state()

    def _next_generation(self, random: np.random.Generator) -> list[Order]:
        done = self._generation / self._generations
        elite = self._leaders(_ELITE)
        ranks = 1 / np.arange(1.5, len(elite) + 1)
        spread = self._daring * _SPREAD[0] * (_SPREAD[1] / _SPREAD[0]) ** done
        orders = [Order(one, _draw(random)) for one in self._rivals if not len(one.scores)]
        for k in range(self._width):
            hyperparameters = self._starts[k % len(self._starts)]
            if elite:
                parent = elite[random.choice(len(elite), p=ranks / ranks.sum())]
                usual = np.average([one.hyperparameters for one in elite], axis=0, weights=ranks)
                hyperparameters = (parent.hyperparameters + usual) / 2
            if elite or k >= len(self._starts):
                hyperparameters = np.clip(
                    hyperparameters + spread * random.standard_normal(len(hyperparameters)), 0, 1
                )
            fresh = not elite or done < _EXPLORING
            source = self._rivals[-1] if fresh else parent
            orders.append(Order(source, _draw(random), hyperparameters, fresh))
        if len(kin := self._leaders(_POOL)) > 1 and not fresh and self._width > 2:
            orders.append(Order(blend(kin[: random.integers(2, len(kin) + 1)]), _draw(random)))
        return orders + [
            Order(one, _draw(random))
            for one in elite[: 2 * (self._width > 2)]
            if len(one.scores) < _TRUSTED
        ]

    def _leaders(self, most: int) -> list[Candidate]:
        """The best of the pool, but never more than the better half of all that were made."""
        return self._pool[: min(most, (len(self._scores) + 1) // 2)]

    def _select(self, orders: list[Order], results: list[Candidate]) -> None:
        after = {
            id(order.source): made
            for order, made in zip(orders, results, strict=True)
            if order.hyperparameters is None
        }
        self._rivals = [after.pop(id(one), one) for one in self._rivals]
        pool = [after.pop(id(one), one) for one in self._pool] + list(after.values())
        pool += [
            made
            for order, made in zip(orders, results, strict=True)
            if order.hyperparameters is not None
        ]
        self._pool = sorted(pool, key=lambda one: -one.score)[:_POOL]

    def _race(self, random: np.random.Generator) -> list[Order]:
        """The leaders, their blend, its variants and the best rival race on the same seeds."""
        rival = max(self._rivals, key=lambda one: one.score)
        mean = blend(self._leaders(_POOL))
        variants = [mean._replace(b=vary(mean.b)) for vary in self._variants]
        field = [*self._pool[: min(_FINALISTS, self._heats)], mean, *variants, rival]
        seeds = [_draw(random) for _ in range(self._heats)]
        return [Order(one, seed, final=True) for one in map(unscored, field) for seed in seeds]

    def _select_winner(self, orders: list[Order], results: list[Candidate]) -> None:
        scores = np.reshape([one.score for one in results], (-1, self._heats))
        means = scores.mean(axis=1)
        variants = slice(-1 - len(self._variants), -1)
        means[variants] -= _LUCK * abs(means[variants])
        winner = int(means.argmax())
        self._rivals, self._pool = (
            [],
            [results[winner * self._heats]._replace(scores=scores[winner])],
        )

    def _state(self) -> State:
        return {
            "generation": np.array(self._generation),
            "history": np.array(self._scores),
            **packed(self._rivals, "rival"),
            **packed(self._pool, "pool"),
            **packed(self._results, "result"),
        }

    def restore(self, state: State) -> None:
        """Go on from a checkpoint."""
        self._generation = int(state["generation"])
        self._scores = state["history"].tolist()
        self._rivals = unpacked(state, "rival")
        self._pool = unpacked(state, "pool")
        self._results = unpacked(state, "result")


def _draw(random: np.random.Generator) -> int:
    return int(random.integers(FIRST_SEED, 2**62))
