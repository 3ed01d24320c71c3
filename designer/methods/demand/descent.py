"""Algorithm 1 for a demand: a smoothed flow, the gradient through it, and a step within bounds."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from designer.arrays import Array, finite
from designer.equilibria.demand import Demand
from designer.errors import InputError
from designer.methods.adam import Adam
from designer.methods.demand.recipes import Recipe
from designer.model.costs import Costs
from designer.objectives.congestion import Congestion, LoadPsi

_WARM_UP = 3  # Passes that only find the loads.
_NOISE = 2.0  # In steps. It breaks the symmetry between the two directions of a street.
_LAST_RATE = 0.3
_AVERAGED = 0.4  # The last share of the iterates. Their mean has less of the samples' noise.


@dataclass(frozen=True, eq=False)
class Descent:
    """What all descents of one design share. `low`, `high` and `start` are (m,) prices."""

    demand: Demand
    objective: LoadPsi | None
    size: float | None
    low: Array
    high: Array
    start: Array

    def first_prices(self, recipe: Recipe, hint: Array, random: np.random.Generator) -> Array:
        """The middle of the span, leaning a little towards the prices `hint`."""
        least, most = self._window(recipe.span)
        lean = np.log(np.maximum(hint, 1e-6 * hint.max() + 1e-300))
        lean = (lean - lean.mean()) / max(np.ptp(lean), np.log(2))
        noise = _NOISE * recipe.rate * random.standard_normal(len(hint))
        return np.exp((least + most) / 2 + recipe.hint * lean + noise)

    def run(
        self, prices: Array, recipe: Recipe, felt: Array, goals: int, random: np.random.Generator
    ) -> tuple[Array, Array]:
        """Prices and their loads, after updates that draw `goals` destinations in all.

        `felt` is (m,), and is added to ∇ψ: the slowness that a judge saw and the model did not.
        """
        demand = self.demand
        psi = self._psi(recipe)
        (least, most) = self._window(recipe.span)
        batch = round(recipe.batch)
        x = np.clip(np.log(np.maximum(prices, 1e-300)), least, most)
        adam = Adam(0 * x, 0 * x)
        updates = max(goals // batch, 1)
        loads = np.ones(len(x))
        slope = np.ones(len(x))
        mean = x
        kept = 0
        for update in range(-_WARM_UP, updates):
            b = np.exp(x)
            done = max(update, 0) / updates
            smoothing = recipe.smoothing * recipe.sharpening**done * _weighted(b, loads)
            drawn = demand.sample(batch * (4 if update < 0 else 1), random)
            fresh, gradient = demand.spread(drawn, b, smoothing, slope)
            past = recipe.memory * (update > -_WARM_UP)
            loads = past * loads + (1 - past) * self.scaled(fresh)
            name = "the objective's gradient"
            slope = demand.fitted(finite(psi.gradient(loads), name), name) + felt
            if update >= 0:
                step = adam.direction(gradient * b * (least < most), recipe.floor)
                step += recipe.pull * (x - (least + most) / 2)
                rate = recipe.rate * (1 - (1 - _LAST_RATE) * done)
                x = np.clip(x - rate * (most - least) * step, least, most)
            if update + 1 >= (1 - _AVERAGED) * updates:
                kept += 1
                mean = mean + (x - mean) / kept
        return np.clip(np.exp(mean), self.low, self.high), loads

    def scaled(self, loads: Array) -> Array:
        """A closed crowd is always on its way, so its loads add up to its size."""
        return loads if self.size is None else loads * (self.size / max(loads.sum(), 1e-300))

    def costs(self, prices: Array, loads: Array, recipe: Recipe, waiting: Array) -> Costs:
        """`prices`, with a price of waiting at each node: dearer where it holds up more traffic."""
        graph = self.demand.graph
        traffic = np.bincount(graph.tails, loads, graph.num_nodes)
        usual = _weighted(traffic, traffic)
        waits = recipe.wait * _weighted(prices, loads) * (traffic / usual + 0.08) ** recipe.haste
        return Costs(prices, waits=self._bounded(waits * (1 + recipe.queueing * waiting)))

    def with_contrast(self, power: float, prices: Array) -> Array:
        """(m,) `prices` with their ratios raised to `power`, within the bounds."""
        logs = np.log(np.maximum(prices, 1e-300))
        middle = np.median(logs)
        return np.clip(np.exp(middle + power * (logs - middle)), self.low, self.high)

    def cut(self, costs: Costs) -> Costs:
        """A user's `costs` as (m,) prices and (n,) waits within the bounds."""
        b = np.clip(shared_prices(self.demand, costs), self.low, self.high)
        waits = b.mean() if costs.waits is None else costs.waits
        nodes = self.demand.num_nodes
        if np.shape(waits) not in ((), (nodes,)):
            raise InputError(f"waits has shape {np.shape(waits)}; this demand needs ({nodes},)")
        return Costs(b, waits=self._bounded(np.full(nodes, waits)))

    def _bounded(self, waits: Array) -> Array:
        """Prices of waiting, cut to the range that the links which are not frozen may take."""
        free = (self.low < self.high) | (self.low == self.high).all()
        return np.clip(waits, self.low[free].min(), self.high[free].max())

    def felt(self, recipe: Recipe, crossings: Array, waiting: Array) -> Array:
        """(m,) what a judge's (m,) crossings and (n,) waits, both for a step, add to ∇ψ."""
        graph = self.demand.graph
        taken = np.bincount(graph.tails, crossings, graph.num_nodes) + waiting
        return (recipe.fullness * taken**3 + recipe.standstill * waiting)[graph.heads]

    def _psi(self, recipe: Recipe) -> LoadPsi:
        if self.objective is not None:
            return self.objective
        head_on = recipe.head_on * self._narrowness**recipe.narrowness
        return Congestion(self.demand, head_on, recipe.crowding, recipe.merging, recipe.power)

    @cached_property
    def _narrowness(self) -> Array:
        graph = self.demand.graph
        degree = np.maximum(np.diff(graph.outgoing.start), 1)
        return np.quantile(degree, 0.9) / np.minimum(degree[graph.tails], degree[graph.heads])

    def _window(self, span: float) -> tuple[Array, Array]:
        """The logarithms of the bounds, narrowed to `span`.

        Only ratios of prices steer. So the window lies round the prices that are fixed, if there
        are any, and else in the middle, which leaves room on both sides for the prices of waiting.
        """
        low, high = (np.log(np.maximum(end, 1e-300)) for end in (self.low, self.high))
        anchors = self.low[(low == high) & (self.low > 0)]
        middle = np.full(len(low), np.log(self.start.mean() or 1.0))
        if len(anchors):
            middle[:] = np.log(anchors).mean()
        else:
            bounded = (self.low > 0) & (self.high < np.inf)
            middle[bounded] = (low[bounded] + high[bounded]) / 2
        least = np.maximum(np.minimum(middle - np.log(span) / 2, high - np.log(span)), low)
        return least, np.minimum(least + np.log(span), high)


def shared_prices(demand: Demand, costs: Costs) -> Array:
    """(m,) the prices of a user's `costs`."""
    if not isinstance(costs, Costs):
        name = type(costs).__name__
        raise InputError(f"start, rivals and what finish returns must be Costs, not {name}")
    costs.require_linear("a demand", "its trips respond to the prices alone")
    return demand.fitted(costs.b, "prices b")


def _weighted(values: Array, loads: Array) -> float:
    """The mean of `values` that travellers meet; never 0."""
    return float((loads * values).sum() / max(loads.sum(), 1e-300)) or 1.0
