"""Simulated annealing on a few tolls, judged by the exact count of collisions.

A move either takes a toll back, or steers one agent: links of its route are barred one after
another until it finds a better one, and each then gets the least toll that keeps the agent off it.
All whom the change touches choose again, so the routes are always the cheapest. Each try at a
collision adds to a grudge against that pair, until a stubborn one is worth several easy ones.
"""

from typing import NamedTuple

import numpy as np

from designer.arrays import Array
from designer.compiled import kernel
from designer.equilibria.guided import Guide, cheapest
from designer.methods.auto.timetable import Timetable, adopt, meetings

_MOST_BARS, _MOST_CHANGES = 8, 48
_FURTHEST, _EXTRA = 30.0, 1e-3  # In typical prices: the dearest detour, and a toll's surplus.
TOO_LONG = 6  # So many times more weighs a link beyond the allowance for length.
CLEAR = 1.5  # What it is worth, in collisions, to be rid of the last one.
COLLISIONS, LENGTH, TOLLED, PAID, LISTED, GRUDGE = range(6)  # The entries of `totals`.


class Weights(NamedTuple):
    """In collisions. Beyond their allowances, length and tolls weigh more."""

    length: float
    tolled: float
    paid: float
    tolled_allowed: float
    paid_allowed: float
    excess: float
    length_allowed: float
    unit: float  # A typical price.
    notable: float  # The least toll that counts as one.
    temperature: float
    relenting: float  # The share of the moves that take a toll back.
    grudge: float


class Chain(NamedTuple):
    """The state. Prices are (1 or p, m), and a place is an index into all of them."""

    b: Array
    floor: Array
    high: Array
    from_origin: Array  # (p, n) lower bounds, like a guide's costs to go
    costs: Array  # (p,) of the routes
    tolls: Array  # (p,) of those, what lies above the floor
    listed: Array  # The places that may be above the floor,
    is_listed: Array  # and a flag for each place.
    totals: Array


@kernel
def score(totals: Array, weights: Weights) -> float:
    """What the annealing lowers."""
    tolled, paid = totals[TOLLED], totals[PAID] / weights.unit
    over = max(tolled - weights.tolled_allowed, 0) + max(paid - weights.paid_allowed, 0)
    lean = weights.tolled * tolled + weights.paid * paid + weights.excess * over
    length = totals[LENGTH] + TOO_LONG * max(totals[LENGTH] - weights.length_allowed, 0)
    return totals[COLLISIONS] + totals[GRUDGE] + weights.length * length + lean


@kernel
def settle(chain: Chain, table: Timetable, agent: int, route: Array) -> None:
    """Put the agent on `route` if it is not there yet, and bring its accounts up to date."""
    own, totals, kind = table.routes[agent], chain.totals, agent % len(chain.b)
    same, cost, toll = len(route) == table.lengths[agent], 0.0, 0.0
    for k in range(len(route)):
        same &= own[k] == route[k]
        cost += chain.b[kind, route[k]]
        toll += chain.b[kind, route[k]] - chain.floor[kind, route[k]]
    totals[PAID] += toll - chain.tolls[agent]
    chain.costs[agent], chain.tolls[agent] = cost, toll
    if not same:
        totals[LENGTH] += len(route) - table.lengths[agent]
        collisions, grudge = adopt(table, agent, route)
        totals[COLLISIONS] += collisions
        totals[GRUDGE] += grudge


@kernel
def _exchange(chain: Chain, kind: int, links: Array, prices: Array, notable: float) -> None:
    """Post `prices` on `links`, and leave the earlier ones in their place."""
    for k, link in enumerate(links):
        least, place = chain.floor[kind, link] + notable, kind * chain.b.shape[1] + link
        chain.totals[TOLLED] += int(prices[k] > least) - int(chain.b[kind, link] > least)
        chain.b[kind, link], prices[k] = prices[k], chain.b[kind, link]
        if not chain.is_listed[place]:
            chain.is_listed[place], chain.listed[int(chain.totals[LISTED])] = True, place
            chain.totals[LISTED] += 1


@kernel
def _copy(source: Array, target: Array) -> None:
    """A loop compiles in a fraction of the time of a slice's assignment."""
    for k in range(len(source)):
        target[k] = source[k]


@kernel
def _index(values: Array, wanted: int) -> int:
    for k in range(len(values)):
        if values[k] == wanted:
            return k
    return -1


@kernel
def _steer(
    chain: Chain,
    table: Timetable,
    guide: Guide,
    weights: Weights,
    agent: int,
    slack: float,
    luck: Array,
    trial: Array,
    links: Array,
    prices: Array,
) -> int:
    """Write tolls that put the agent on a route that is at most `slack` worse; return how many.

    `luck` is a row of random numbers for each bar, and one more.
    """
    kind, length, cost = agent % len(chain.b), table.lengths[agent], chain.costs[agent]
    b, high, met, unseen = chain.b[kind], chain.high[kind], np.empty((8, 2), np.int32), np.int64(0)
    _copy(table.routes[agent, :length], trial[0])
    hits, grudge = meetings(table, agent, trial[0, :length], unseen, met)
    was, step = hits + grudge + weights.length * length, int(luck[-1, 0] * length)
    if hits:
        step, pair = met[int(luck[-1, 0] * min(hits, len(met)))]
        table.grudges[pair] += weights.grudge
    # Bar the way into the collision, or a whole front at one step: at the start that is a delay.
    style, front = luck[-1, 1], int(luck[-1, 2] ** 3 * (step + 1))
    paid, lengths = np.empty(_MOST_BARS), np.empty(_MOST_BARS, np.int64)
    limit, bars, found = cost + _FURTHEST * weights.unit, 0, False
    while bars < _MOST_BARS and length > 0 and not found:
        at = step if style < 0.2 else front if style < 0.85 else int(luck[bars, 0] * length)
        link = links[bars] = trial[bars, min(at, length - 1)]
        prices[bars], paid[bars], lengths[bars], b[link] = b[link], cost, length, np.inf
        length, cost = cheapest(guide, b, agent, limit, trial[bars + 1])
        now, grudge = meetings(table, agent, trial[bars + 1, : max(length, 0)], unseen, met)
        gain = was - now - grudge - weights.length * length
        found = length > 0 and (
            gain > 1e-9 or (gain > -slack and luck[bars, 1] < 0.15 + (hits == 0))
        )
        step, bars = met[0, 0] if now else step, bars + 1
    for k in range(bars):
        b[links[k]] = prices[k]
    # Any route over a barred link costs at least what the route did for which it was barred.
    changes = bars * found
    for k in range(changes):
        wanted = prices[k] + cost - paid[k] + _EXTRA * weights.unit * (0.2 + luck[k, 2])
        prices[k] = min(wanted, high[links[k]])
        wanted, barred = wanted - prices[k], trial[k, : lengths[k]]
        for side in (1, -1):  # What its bound leaves over goes on its neighbours in that route.
            at = _index(barred, links[k]) + side
            while wanted > 0 and 0 <= at < len(barred) and changes < _MOST_CHANGES:
                link, at = barred[at], at + side
                if _index(trial[bars, :length], link) >= 0:
                    break
                if _index(links[:changes], link) < 0:
                    links[changes], prices[changes] = link, min(b[link] + wanted, high[link])
                    wanted, changes = wanted - (prices[changes] - b[link]), changes + 1
        if wanted > 1e-9 * weights.unit:
            return 0
    return changes


@kernel
def _relent(
    chain: Chain,
    table: Timetable,
    guide: Guide,
    agent: int,
    notable: float,
    random: np.random.Generator,
) -> int:
    """A place whose toll to take back, or -1: one in `agent`'s way, or without one, any."""
    size, place = chain.b.shape[1], -1
    large = random.random() < 0.6
    for _ in range(64 if agent >= 0 else 12 if large else 1):
        if not chain.totals[LISTED]:
            break
        k = int(random.random() * chain.totals[LISTED])
        drawn = chain.listed[k]
        kind, link = drawn // size, drawn % size
        floor, toll = chain.floor[kind, link], chain.b[kind, link] - chain.floor[kind, link]
        if toll <= 0:
            chain.totals[LISTED] -= 1
            chain.listed[k], chain.is_listed[drawn] = chain.listed[int(chain.totals[LISTED])], False
        elif agent >= 0:
            beyond = (
                chain.from_origin[agent, guide.tails[link]] + guide.to_go[agent, table.heads[link]]
            )
            if kind == agent % len(chain.b) and beyond + floor < chain.costs[agent]:
                return drawn
        else:
            place = drawn
            if toll > notable:
                break
    return place


@kernel
def _touched(
    chain: Chain,
    table: Timetable,
    guide: Guide,
    kind: int,
    links: Array,
    prices: Array,
    found: Array,
) -> int:
    """Write the agents who cross these links, or might at these prices; return how many."""
    count = 0
    for agent in range(kind, len(chain.costs) if len(chain.b) == 1 else kind + 1):
        drawn = False
        for k in range(len(links)):
            link = links[k]
            drawn |= (table.users[link, agent >> 5] >> (agent & 31)) & 1 > 0
            if prices[k] < chain.b[kind, link]:
                beyond = guide.to_go[agent, table.heads[link]] + prices[k]
                drawn |= chain.from_origin[agent, guide.tails[link]] + beyond < chain.costs[agent]
        found[count], count = agent, count + drawn
    return count


@kernel
def anneal(
    chain: Chain,
    table: Timetable,
    guide: Guide,
    weights: Weights,
    work: int,
    random: np.random.Generator,
    best: Array,
) -> float:
    """Make moves until about `work` nodes have been searched.

    `best` gets the best prices that were met, grudges aside, and their score is returned.
    """
    agents, size, totals = len(chain.costs), chain.b.shape[1], chain.totals
    trial = np.empty((_MOST_BARS + 1, table.routes.shape[1]), np.int32)
    links, prices = np.empty(_MOST_CHANGES, np.int32), np.empty(_MOST_CHANGES)
    earlier, lengths = np.empty_like(table.routes), np.empty(agents, np.int64)
    touched, luck, record = np.empty(agents, np.int64), np.empty((_MOST_BARS + 1, 3)), np.inf
    while guide.counts[1] < work:
        guide.counts[1] += 20
        rank = score(totals, weights) - totals[GRUDGE] + CLEAR * (totals[COLLISIONS] > 0)
        if rank < record - 1e-9:
            record = rank
            for kind in range(len(best)):
                for link in range(size):
                    best[kind, link] = chain.b[kind, link]
        move, agent = random.random(), int(random.random() * agents)
        aimed = totals[COLLISIONS] > 0 and random.random() < 0.75
        while aimed and not table.hits[agent]:
            agent = int(random.random() * agents)
        slack, kind = -weights.temperature * np.log(1 - random.random()), agent % len(chain.b)
        if move < weights.relenting:
            whose = agent if aimed and move < 0.1 else -1
            place = _relent(chain, table, guide, whose, weights.notable, random)
            kind, links[0], changes = max(place, 0) // size, max(place, 0) % size, int(place >= 0)
            toll = chain.b[kind, links[0]] - chain.floor[kind, links[0]]
            prices[0] = chain.floor[kind, links[0]] + toll * max(2 * random.random() - 1, 0)
        else:
            for k in range(luck.size):
                luck[k // 3, k % 3] = random.random()
            changes = _steer(chain, table, guide, weights, agent, slack, luck, trial, links, prices)
        limit, done, fits = score(totals, weights) + slack, 0, True
        count = (
            _touched(chain, table, guide, kind, links[:changes], prices, touched) if changes else 0
        )
        _exchange(chain, kind, links[:changes], prices, weights.notable)
        while done < count and fits:
            other = touched[done]
            length, _ = cheapest(guide, chain.b[kind], other, np.inf, trial[0])
            fits = length >= 0
            if fits:
                lengths[done] = table.lengths[other]
                _copy(table.routes[other, : lengths[done]], earlier[done])
                settle(chain, table, other, trial[0, :length])
                done += 1
                fits = score(totals, weights) < limit + 5  # The rest seldom make up for more.
        if not fits or score(totals, weights) > limit:
            _exchange(chain, kind, links[:changes], prices, weights.notable)
            for k in range(done):
                settle(chain, table, touched[k], earlier[k, : lengths[k]])
    return record
