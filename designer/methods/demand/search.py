"""Generations of candidates. The best go on, and the last few race against the rivals."""

from collections.abc import Callable, Iterable, Iterator

import numpy as np

from designer.methods.demand.candidates import (
    GOALS,
    Candidate,
    Order,
    Workshop,
    blend,
    packed,
    unpacked,
    unscored,
)
from designer.methods.demand.recipes import BOLD, GENTLE, ORDERLY
from designer.methods.progress import State

Mapper = Callable[[Workshop, list[Order]], Iterable[Candidate]]
FIRST_SEED = 2**32  # A judge gets seeds from here up, so smaller ones are fresh for a test.
_POOL, _ELITE, _FINALISTS = 8, 4, 2
_EXPLORING = 0.3  # The share of the generations in which every candidate starts afresh.
_SPREAD = 0.22, 0.08  # Of the genes round their parents', at first and at last.
_TRUSTED = 3  # A leader is judged this often, in case it was lucky.


class Search:
    """The state between generations. A generation's orders depend on nothing else."""

    def __init__(self, rivals: list[Candidate], candidates: int, seed: int) -> None:
        self._rivals, self._pool, self._seed = rivals, list[Candidate](), seed
        self._width = int(np.clip(2 * round(candidates**0.5 / 4), min(candidates, 2), 64))
        self._generations = -(-candidates // self._width)
        self._daring = min(candidates / 60, 1) ** 0.5  # Few candidates cannot afford wild ones.
        large = len(rivals[0].waits) > 2 * GOALS  # A descent visits few of its destinations.
        self._starts = [GENTLE] if large else [BOLD, GENTLE, ORDERLY]
        self._heats = int(np.clip(candidates // 30, 1, 12))
        self._generation, self._ended, self._part = 0, list[Candidate](), 0.0
        self.history: list[float] = []

    @property
    def share_done(self) -> float:
        """Of the generations, with the race as two more."""
        racing = self._generation >= self._generations
        return min((self._generation + self._part * (1 + racing)) / (self._generations + 2), 1.0)

    @property
    def best(self) -> Candidate:
        """What would be returned now."""
        known = [*self._rivals, *self._pool, *self._ended]
        return max((one for one in known if len(one.scores)), key=lambda one: one.score)

    def run(self, workshop: Workshop, mapper: Mapper) -> Iterator[tuple[Candidate, State | None]]:
        """Each candidate as it is judged, with a checkpoint if it ends a generation."""
        while self._generation <= self._generations:
            racing = self._generation == self._generations
            random = np.random.default_rng([self._seed, self._generation])
            orders, results = self._race(random) if racing else self._brood(random), []
            for order, made in zip(orders, mapper(workshop, orders), strict=True):
                results.append(made)
                self._ended += [] if racing else [made]
                self.history += [] if order.genes is None else [made.score]
                self._part = len(results) / len(orders)
                if len(results) < len(orders):
                    yield made, None
            (self._crown if racing else self._select)(orders, results)
            self._generation, self._ended, self._part = self._generation + 1, [], 0.0
            yield results[-1], self._state()

    def _brood(self, random: np.random.Generator) -> list[Order]:
        done, elite = self._generation / self._generations, self._leaders(_ELITE)
        ranks = 1 / np.arange(1.5, len(elite) + 1)
        spread = self._daring * _SPREAD[0] * (_SPREAD[1] / _SPREAD[0]) ** done
        orders = [Order(one, _draw(random)) for one in self._rivals if not len(one.scores)]
        for k in range(self._width):
            genes = self._starts[k % len(self._starts)]
            if elite:
                parent = elite[random.choice(len(elite), p=ranks / ranks.sum())]
                usual = np.average([one.genes for one in elite], axis=0, weights=ranks)
                genes = (parent.genes + usual) / 2
            if elite or k >= len(self._starts):
                genes = np.clip(genes + spread * random.standard_normal(len(genes)), 0, 1)
            fresh = not elite or done < _EXPLORING
            source = self._rivals[-1] if fresh else parent
            orders.append(Order(source, _draw(random), genes, fresh))
        if len(kin := self._leaders(_POOL)) > 1 and not fresh and self._width > 2:
            orders.append(Order(blend(kin[: random.integers(2, len(kin) + 1)]), _draw(random)))
        return orders + [
            Order(one, _draw(random))
            for one in elite[: 2 * (self._width > 2)]
            if len(one.scores) < _TRUSTED
        ]

    def _leaders(self, most: int) -> list[Candidate]:
        """The best of the pool, but never more than the better half of all that were made."""
        return self._pool[: min(most, (len(self.history) + 1) // 2)]

    def _select(self, orders: list[Order], results: list[Candidate]) -> None:
        after = {
            id(order.source): made
            for order, made in zip(orders, results, strict=True)
            if order.genes is None
        }
        self._rivals = [after.pop(id(one), one) for one in self._rivals]
        pool = [after.pop(id(one), one) for one in self._pool] + list(after.values())
        pool += [
            made for order, made in zip(orders, results, strict=True) if order.genes is not None
        ]
        self._pool = sorted(pool, key=lambda one: -one.score)[:_POOL]

    def _race(self, random: np.random.Generator) -> list[Order]:
        """The leaders, their blend and the best rival start again, on the same seeds."""
        rival = max(self._rivals, key=lambda one: one.score)
        field = [*self._pool[: min(_FINALISTS, self._heats)], blend(self._leaders(_POOL)), rival]
        seeds = [_draw(random) for _ in range(self._heats)]
        return [Order(one, seed, final=True) for one in map(unscored, field) for seed in seeds]

    def _crown(self, orders: list[Order], results: list[Candidate]) -> None:
        scores = np.reshape([one.score for one in results], (-1, self._heats))
        winner = int(scores.mean(axis=1).argmax())
        self._rivals, self._pool = (
            [],
            [results[winner * self._heats]._replace(scores=scores[winner])],
        )

    def _state(self) -> State:
        counts = {"generation": np.array(self._generation), "history": np.array(self.history)}
        return {**counts, **packed(self._rivals, "rival"), **packed(self._pool, "pool")}

    def restore(self, state: State) -> None:
        """Go on from a checkpoint."""
        self._generation, self.history = int(state["generation"]), state["history"].tolist()
        self._rivals, self._pool = unpacked(state, "rival"), unpacked(state, "pool")


def _draw(random: np.random.Generator) -> int:
    return int(random.integers(FIRST_SEED, 2**62))
