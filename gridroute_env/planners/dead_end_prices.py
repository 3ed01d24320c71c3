"""Prices that keep the plain rule from locking up at dead ends.

It locks up when a robot wants into a dead end, and a younger one inside wants out. The older one
waits at the mouth, or steps back and returns at once, so the mouth is never free. If its cheapest
choice is a loop round the block instead, the other has time to leave. No price does that for a
dead end of two cells or more, so a toll keeps passing traffic away from the jam at its mouth.
"""

import heapq
import math
from dataclasses import dataclass

import numpy as np

from designer import Costs
from designer.toolkit import Array
from gridroute_env.planners.dead_ends import dead_ends_of
from gridroute_env.sim.motion import Motion

_CLEARLY = 1.02  # Dearer by this factor is no tie, even in float32.
_MOST_SEARCHED = 200  # Cells. A longer loop would cost more than the lock-ups that it prevents.
_TOLL = 6.0  # In mean prices.

Exits = list[dict[int, int]]  # For each node, its neighbours and the links to them.


@dataclass(frozen=True, eq=False)
class DeadEndPrices:
    """Turns designed prices into ones that also serve a floor's dead ends.

    Attributes:
        shallow: (mouth, end) of each dead end of one cell that holds a stop.
        deep: the mouths of the longer ones that do.
        free: (m,) the prices that may change, within `bounds`.
    """

    exits: Exits
    heads: Array
    shallow: list[tuple[int, int]]
    deep: list[int]
    free: Array
    bounds: tuple[float, float]

    def __call__(self, costs: Costs) -> Costs:
        assert costs.waits is not None
        b = costs.b.copy()
        waits = costs.waits.copy()
        (low, high) = self.bounds
        if self.free.all() and low > 0:  # Only ratios steer, so all the room can go to the top.
            b, waits = b * (low / b.min()), waits * (low / b.min())
        tolled = np.isin(self.heads, self.deep) & self.free
        b[tolled] = np.minimum(b[tolled] + _TOLL * b.mean(), high)
        doors = np.array([self.exits[mouth][end] for mouth, end in self.shallow], int)
        b[doors[self.free[doors]]] = high  # So a robot that is pushed goes elsewhere.
        prices = b.tolist()
        for mouth, end in 2 * self.shallow:  # Twice, since one loop may spoil its neighbour's.
            sides = [side for side in self.exits[mouth] if side != end]
            loops = [loop for side in sides if (loop := self._loop(prices, mouth, side, sides))]
            if loops:
                _, wait, raised = min(loops, key=lambda loop: loop[0])
                waits[mouth] = max(waits[mouth], wait)
                for link, price in raised.items():
                    prices[link] = price
        return Costs(prices, waits=waits)

    def _loop(
        self, prices: list[float], mouth: int, side: int, sides: list[int]
    ) -> tuple[float, float, dict[int, float]] | None:
        """To leave `mouth` by `side` and come round: the harm, the wait's price, and new prices."""
        exits = self.exits
        round_about = self._way_round(prices, side, mouth)
        dearer = _CLEARLY * (prices[exits[mouth][side]] + round_about)
        wanted = {
            exits[mouth][other]: dearer - prices[exits[other][mouth]]
            for other in sides
            if other != side and mouth in exits[other]
        }
        if mouth in exits[side]:
            wanted[exits[side][mouth]] = _CLEARLY * round_about
        raised = {link: price for link, price in wanted.items() if price > prices[link] > 0}
        if dearer > self.bounds[1] or not self.free[list(raised)].all():
            return None
        # A link that was cheap carries traffic, so it hurts more to raise its price.
        harm = sum(math.log(price / prices[link]) / prices[link] for link, price in raised.items())
        return harm, dearer, raised

    def _way_round(self, prices: list[float], start: int, goal: int) -> float:
        """The cheapest cost from `start` to its neighbour `goal`, but not straight there."""
        heap = [(0.0, start)]
        settled = set[int]()
        while heap and len(settled) < _MOST_SEARCHED:
            cost, node = heapq.heappop(heap)
            if node == goal:
                return cost
            if node not in settled:
                settled.add(node)
                for other, link in self.exits[node].items():
                    if other not in settled and (node, other) != (start, goal):
                        heapq.heappush(heap, (cost + prices[link], other))
        return math.inf


def prices_for_dead_ends(
    motion: Motion, stops: Array, free: Array, bounds: tuple[float, float]
) -> DeadEndPrices | None:
    """For the dead ends without loops that hold any of `stops`. Prices are of the open links."""
    way_out, outwards, is_tree, behind = dead_ends_of(motion)
    ends = stops[is_tree[stops] & (way_out[stops] > 0)]
    while (inner := is_tree[outwards[ends]] & (way_out[ends] > 0)).any():
        ends = np.unique(np.where(inner, outwards[ends], ends))
    ends = ends[way_out[ends] > 0]  # A floor that is all one tree has no way round.
    if not len(ends):
        return None
    tails, directions = np.nonzero(motion.next_link >= 0)
    order = np.argsort(motion.next_link[tails, directions])
    tails, heads = tails[order], motion.next_node[tails, directions][order]
    exits: Exits = [{} for _ in range(motion.num_nodes)]
    for link, (tail, head) in enumerate(zip(tails.tolist(), heads.tolist(), strict=True)):
        exits[tail][head] = link
    shallow = [(int(outwards[end]), int(end)) for end in ends[behind[ends] == 1]]
    deep = outwards[ends[behind[ends] > 1]].tolist()
    return DeadEndPrices(exits, heads, shallow, deep, free, bounds)
