"""The entry point to the design of shared prices for a demand."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from designer.arrays import Array, count, number
from designer.equilibria.demand import Demand
from designer.errors import InputError
from designer.machine import cores
from designer.methods.bounds import price_box
from designer.methods.demand.candidates import Candidate, Judge, Worker, unjudged
from designer.methods.demand.descent import Descent, shared_prices
from designer.methods.demand.search import Search
from designer.methods.progress import STOPPED, Callback, Progress
from designer.model.costs import Costs
from designer.objectives.congestion import Congestion, LoadPsi
from designer.spelling import suggests_keywords

_SHARP = 0.05  # λ, in mean prices, at which ψ is scored.


@dataclass(frozen=True, eq=False)
class DemandResult:
    """What `design_demand` returns.

    Attributes:
        costs: (m,) prices b, and (n,) prices of waiting.
        score: the judge's mean score for them.
        history: the first score of each candidate.
        message: how the design ended, in a sentence.
    """

    costs: Costs
    score: float
    history: tuple[float, ...]
    message: str

    def __repr__(self) -> str:
        return f"DemandResult(score {self.score:.4g}, {self.costs!r}, {self.message})"


@suggests_keywords
def design_demand(
    demand: Demand,
    objective: LoadPsi | None = None,
    start: Costs | None = None,
    *,
    size: float | None = None,
    price_bounds: tuple[ArrayLike, ArrayLike] = (0.0, np.inf),
    frozen: ArrayLike | None = None,
    rivals: Sequence[Costs] = (),
    finish: Callable[[Costs], Costs] | None = None,
    contrasts: Sequence[float] = (),
    judge: Judge | None = None,
    final_judge: Judge | None = None,
    candidates: int = 24,
    seed: int = 0,
    workers: int | Callable[..., Any] | None = None,
    callback: Callback | None = None,
    resume: Mapping[str, Array] | None = None,
) -> DemandResult:
    """Choose one price for each link, so that the trips of `demand` get in each other's way least.

    Each candidate is a descent on ψ with settings of its own, and the judge picks among them.

    Args:
        demand: the graph and the trips.
        objective: ψ of (m,) link loads: any object with `value(loads)` and `gradient(loads)`.
            By default it is `Congestion`, with weights that the search chooses.
        start: the prices before design; 1 by default.
        size: the number of travellers, if each starts a new trip on arrival. Loads are then
            scaled to add up to it.
        price_bounds: 𝔹, as (low, high). Each is a number or (m,). Prices of waiting keep to it too.
        frozen: an (m,) mask of the prices that stay as in `start`.
        rivals: other prices to beat, like `start`. They are cut to the bounds. Descents begin
            with a lean towards the last.
        finish: turns a candidate's prices into those that are judged and posted, for what loads
            cannot express. They are cut to the bounds. Rivals stay as they are.
        contrasts: the best prices also enter the final race with their ratios raised to each of
            these powers. Below 1, travellers leave their shortest ways less readily.
        judge: `judge(costs, seed)` gives a score, of which more is better; by default −ψ. It may
            return (score, crossings, waits) with what it saw in a step on the (m,) links and at
            the (n,) nodes, and later descents then avoid its queues. Seeds are 2³² or more.
        final_judge: a more thorough one, for the last few candidates.
        candidates: how many descents to make.
        seed: the same seed gives the same design, on any `workers`.
        workers: a number of threads, by default one for each core; or a function like `map`.
        callback: called with a `Progress`, whose values are scores, as each candidate is judged.
            It returns True to stop early.
        resume: a `Progress.checkpoint` from a call with the same arguments.

    Examples:
        >>> import designer
        >>> ring = [(0, 1), (1, 2), (2, 3), (3, 0), (1, 0), (2, 1), (3, 2), (0, 3)]
        >>> demand = designer.Demand(ring, origins=[1, 1, 1, 1], destinations=[1, 1, 1, 1])
        >>> designer.design_demand(demand, size=4, candidates=2).costs.b.shape
        (8,)
    """
    if not isinstance(demand, Demand):
        raise InputError(f"demand must be a Demand, not {type(demand).__name__}")
    methods = (getattr(objective, name, None) for name in ("value", "gradient"))
    if objective is not None and not all(map(callable, methods)):
        raise InputError("objective must have the methods value(loads) and gradient(loads)")
    given = [Costs(1.0) if start is None else start, *rivals]
    b = shared_prices(demand, given[0])
    low, high = price_box(price_bounds, frozen, b, demand.fitted)
    if low.min() < 0 or high.max() <= 0:
        raise InputError("price_bounds must allow prices above 0, and none below")
    size = None if size is None else number(size, "size", positive=True)
    descent = Descent(demand, objective, size, low, high, b)
    judge = judge or partial(_minus_psi, descent)
    entrants = [unjudged(descent.cut(costs)) for costs in given]
    if not isinstance(contrasts, Iterable):
        raise InputError(f"contrasts must be a list of numbers, not {contrasts!r}")
    powers = [number(power, "a contrast", positive=True) for power in contrasts]
    variants = [partial(descent.with_contrast, power) for power in powers]
    candidates = count(candidates, "candidates", least=1)
    search = Search(entrants, candidates, count(seed, "seed"), variants)
    if resume is not None:
        search.restore(dict(resume))
    worker = Worker(descent, judge, final_judge or judge, finish)
    stopped = False
    with _mapper(workers) as mapper:
        for made, state in search.run(worker, mapper):
            if stopped := bool(callback and callback(_progress(search, made, state))):
                break
    best = search.best
    tried = len(search.history)
    message = f"the best of {tried} candidate{'s' * (tried != 1)}"
    if not len(best.hyperparameters):
        message = f"none of {tried} candidates beat the prices that they were set against"
    message = f"{STOPPED}: {message}" if stopped else message
    return DemandResult(worker.posted(best), best.score, tuple(search.history), message)


def _minus_psi(descent: Descent, costs: Costs, seed: int) -> float:
    loads = descent.scaled(descent.demand.loads(costs.b, _SHARP * costs.b.mean() or 1.0))
    return -(descent.objective or Congestion(descent.demand)).value(loads)


def _progress(search: Search, made: Candidate, state: dict[str, Array]) -> Progress:
    flows = sparse.csr_array((made.loads if len(made.loads) else made.crossings)[None])
    scores = made.score, search.best.score
    return Progress(len(search.history), search.share_done, *scores, made.costs, flows, state)


@contextmanager
def _mapper(workers: int | Callable[..., Any] | None) -> Iterator[Callable[..., Any]]:
    if callable(workers):
        yield workers
        return
    pool = ThreadPoolExecutor(cores() if workers is None else count(workers, "workers", least=1))
    try:
        yield pool.map
    finally:
        pool.shutdown(wait=False, cancel_futures=True)
