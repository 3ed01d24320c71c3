"""Candidates, how one is made and judged, and how they go into a checkpoint."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from designer.arrays import Array, finite
from designer.compiled import serial_blas
from designer.errors import InputError
from designer.methods.demand.descent import Descent
from designer.methods.demand.recipes import recipe_of
from designer.model.costs import Costs

Judge = Callable[[Costs, int], Any]
GOALS = 4800  # Destinations that a fresh descent draws. One that goes on draws half as many.
_KEPT = 0.6  # The weight of earlier verdicts in what a line of candidates has felt.


class Candidate(NamedTuple):
    """Prices, with all that is known of them. Every field is an array, so it can be stored."""

    b: Array
    waits: Array
    scores: Array
    hyperparameters: Array  # Empty for a rival, like the next two.
    loads: Array
    felt: Array
    crossings: Array  # With `waiting`, the mean of what the judge saw.
    waiting: Array

    @property
    def costs(self) -> Costs:
        """Its prices."""
        return Costs(self.b, waits=self.waits)

    @property
    def score(self) -> float:
        """The mean of its scores."""
        return float(self.scores.mean())


def unjudged(costs: Costs, hyperparameters: Any = (), loads: Any = (), felt: Any = ()) -> Candidate:
    """A candidate with (m,) prices and (n,) waits."""
    assert costs.waits is not None
    known = map(np.asarray, ((), hyperparameters, loads, felt))
    return Candidate(costs.b, costs.waits, *known, 0 * costs.b, 0 * costs.waits)  # type: ignore[call-arg]


def blend(candidates: list[Candidate]) -> Candidate:
    """Their mean, with no score. Kin share a plan and differ by noise, which this averages away."""
    mean = Candidate(
        *(np.mean(values, axis=0) for values in zip(*map(unscored, candidates), strict=True))
    )
    b, waits = (np.array([getattr(one, name) for one in candidates]) for name in ("b", "waits"))
    return mean._replace(b=_geometric(b), waits=_geometric(waits))


def unscored(candidate: Candidate) -> Candidate:
    """The same, to be judged afresh."""
    return candidate._replace(scores=np.zeros(0))


def _geometric(rows: Array) -> Array:
    mean = np.exp(np.log(np.maximum(rows, 1e-300)).mean(axis=0))
    return np.clip(mean, rows.min(axis=0), rows.max(axis=0))  # Rounding must not leave the bounds.


class Order(NamedTuple):
    """To descend from `source` by `hyperparameters`, or without them to judge it once more."""

    source: Candidate
    seed: int
    hyperparameters: Array | None = None
    fresh: bool = False
    final: bool = False


@dataclass(frozen=True, eq=False)
class Worker:
    """Carries out orders, in any thread or process. An order alone decides its result."""

    descent: Descent
    judge: Judge
    final_judge: Judge
    finish: Callable[[Costs], Costs] | None

    def posted(self, candidate: Candidate) -> Costs:
        """What is judged. Later descents go on from the prices as they were before `finish`."""
        if self.finish is None or not len(candidate.hyperparameters):
            return candidate.costs
        return self.descent.cut(self.finish(candidate.costs))

    def __call__(self, order: Order) -> Candidate:
        with serial_blas():
            made = (
                order.source
                if order.hyperparameters is None
                else self._descended(order, order.hyperparameters)
            )
            judge = self.final_judge if order.final else self.judge
            verdict = judge(self.posted(made), order.seed)
        score, *seen = verdict if isinstance(verdict, tuple) else (verdict,)
        score = finite(score, "the judge's score")
        seen = [finite(v, "a verdict") for v in seen]
        if score.ndim or [v.shape for v in seen] not in ([], [made.b.shape, made.waits.shape]):
            raise InputError("judge must return a score, or (score, (m,) crossings, (n,) waits)")
        made = made._replace(scores=np.append(made.scores, score))
        if not seen:
            return made
        share = 1 / len(made.scores)
        before = (made.crossings, made.waiting)
        crossings, waiting = (
            old + share * (new - old) for old, new in zip(before, seen, strict=True)
        )
        return made._replace(crossings=crossings, waiting=waiting)

    def _descended(self, order: Order, hyperparameters: Array) -> Candidate:
        descent = self.descent
        source = order.source
        recipe = recipe_of(hyperparameters)
        random = np.random.default_rng([order.seed, 1])
        if order.fresh:
            prices = descent.first_prices(recipe, source.b, random)
            felt = 0 * source.b
            goals = GOALS
        else:
            prices = source.b
            goals = GOALS // 2
            felt = descent.felt(recipe, source.crossings, source.waiting)
            felt = _KEPT * source.felt + (1 - _KEPT) * felt if source.felt.any() else felt
            half = recipe.sharpening**0.5  # It takes up the second half of the schedule.
            recipe = recipe._replace(
                rate=0.6 * recipe.rate, smoothing=recipe.smoothing * half, sharpening=half
            )
        prices, loads = descent.run(prices, recipe, felt, goals, random)
        costs = descent.costs(prices, loads, recipe, source.waiting * (not order.fresh))
        return unjudged(costs, hyperparameters, loads, felt)


def packed(candidates: list[Candidate], name: str) -> dict[str, Array]:
    """The candidates as named arrays."""
    return {
        f"{name}{k}_{field}": array
        for k, candidate in enumerate(candidates)
        for field, array in candidate._asdict().items()
    }


def unpacked(arrays: dict[str, Array], name: str) -> list[Candidate]:
    """The inverse of `packed`."""
    found: list[Candidate] = []
    while f"{name}{len(found)}_b" in arrays:
        found.append(Candidate(*(arrays[f"{name}{len(found)}_{key}"] for key in Candidate._fields)))
    return found
