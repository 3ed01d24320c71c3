"""Simulated annealing on a few tolls, judged by the exact count of collisions.

A move either takes a toll back, or steers one agent: links of its route are barred one after
another until it finds a better one, and each then gets the least toll that keeps the agent off it.
All whom the change touches choose again, so the routes are always the cheapest. Each try at a
collision adds to a penalty against that pair, until a stubborn one is worth several easy ones.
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
COLLISIONS, LENGTH, TOLLED, PAID, LISTED, PENALTY = range(6)  # The entries of `totals`.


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
    removing: float  # The share of the moves that take a toll back.
    penalty: float


class Chain(NamedTuple):
    """The state. Prices are (1 or p, m), and a place is an index into all of them."""

    b: Array
    baseline: Array
    high: Array
    from_origin: Array  # (p, n) lower bounds, like a guide's costs to go
    costs: Array  # (p,) of the routes
    tolls: Array  # (p,) of those, what lies above the baseline
    listed: Array  # The places that may be above the baseline,
    is_listed: Array  # and a flag for each place.
    totals: Array


@kernel
def score(totals: Array, weights: Weights) -> float:
    """What the annealing lowers."""
    tolled = totals[TOLLED]
    paid = totals[PAID] / weights.unit
    over = max(tolled - weights.tolled_allowed, 0) + max(paid - weights.paid_allowed, 0)
    lean = weights.tolled * tolled + weights.paid * paid + weights.excess * over
    length = totals[LENGTH] + TOO_LONG * max(totals[LENGTH] - weights.length_allowed, 0)
    return totals[COLLISIONS] + totals[PENALTY] + weights.length * length + lean


@kernel
def settle(chain: Chain, table: Timetable, agent: int, route: Array) -> None:
    """Put the agent on `route` if it is not there yet, and bring its accounts up to date."""
    own = table.routes[agent]
    totals = chain.totals
    kind = agent % len(chain.b)
    same = len(route) == table.lengths[agent]
    cost = 0.0
    toll = 0.0
    for k in range(len(route)):
        same &= own[k] == route[k]
        cost += chain.b[kind, route[k]]
        toll += chain.b[kind, route[k]] - chain.baseline[kind, route[k]]
    totals[PAID] += toll - chain.tolls[agent]
    chain.costs[agent], chain.tolls[agent] = cost, toll
    if not same:
        totals[LENGTH] += len(route) - table.lengths[agent]
        collisions, penalty = adopt(table, agent, route)
        totals[COLLISIONS] += collisions
        totals[PENALTY] += penalty


@kernel
def _exchange(chain: Chain, kind: int, links: Array, prices: Array, notable: float) -> None:
    """Post `prices` on `links`, and leave the earlier ones in their place."""
    for k, link in enumerate(links):
        least = chain.baseline[kind, link] + notable
        place = kind * chain.b.shape[1] + link
        chain.totals[TOLLED] += int(prices[k] > least) - int(chain.b[kind, link] > least)
        chain.b[kind, link], prices[k] = prices[k], chain.b[kind, link]
        if not chain.is_listed[place]:
            chain.is_listed[place] = True
            chain.listed[int(chain.totals[LISTED])] = place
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
    kind = agent % len(chain.b)
    length = table.lengths[agent]
    cost = chain.costs[agent]
    b = chain.b[kind]
    high = chain.high[kind]
    met = np.empty((8, 2), np.int32)
    unseen = np.int64(0)
    _copy(table.routes[agent, :length], trial[0])
    hits, penalty = meetings(table, agent, trial[0, :length], unseen, met)
    was = hits + penalty + weights.length * length
    step = int(luck[-1, 0] * length)
    if hits:
        step, pair = met[int(luck[-1, 0] * min(hits, len(met)))]
        table.pair_penalties[pair] += weights.penalty
    # Bar the way into the collision, or a whole front at one step: at the start that is a delay.
    style = luck[-1, 1]
    front = int(luck[-1, 2] ** 3 * (step + 1))
    paid = np.empty(_MOST_BARS)
    lengths = np.empty(_MOST_BARS, np.int64)
    limit = cost + _FURTHEST * weights.unit
    bars = 0
    found = False
    while bars < _MOST_BARS and length > 0 and not found:
        at = step if style < 0.2 else front if style < 0.85 else int(luck[bars, 0] * length)
        link = links[bars] = trial[bars, min(at, length - 1)]
        prices[bars] = b[link]
        paid[bars] = cost
        lengths[bars] = length
        b[link] = np.inf
        length, cost = cheapest(guide, b, agent, limit, trial[bars + 1])
        now, penalty = meetings(table, agent, trial[bars + 1, : max(length, 0)], unseen, met)
        gain = was - now - penalty - weights.length * length
        found = length > 0 and (
            gain > 1e-9 or (gain > -slack and luck[bars, 1] < 0.15 + (hits == 0))
        )
        step = met[0, 0] if now else step
        bars = bars + 1
    for k in range(bars):
        b[links[k]] = prices[k]
    # Any route over a barred link costs at least what the route did for which it was barred.
    changes = bars * found
    for k in range(changes):
        wanted = prices[k] + cost - paid[k] + _EXTRA * weights.unit * (0.2 + luck[k, 2])
        prices[k] = min(wanted, high[links[k]])
        wanted = wanted - prices[k]
        barred = trial[k, : lengths[k]]
        for side in (1, -1):  # What its bound leaves over goes on its neighbours in that route.
            at = _index(barred, links[k]) + side
            while wanted > 0 and 0 <= at < len(barred) and changes < _MOST_CHANGES:
                link = barred[at]
                at = at + side
                if _index(trial[bars, :length], link) >= 0:
                    break
                if _index(links[:changes], link) < 0:
                    links[changes], prices[changes] = link, min(b[link] + wanted, high[link])
                    wanted = wanted - (prices[changes] - b[link])
                    changes = changes + 1
        if wanted > 1e-9 * weights.unit:
            return 0
    return changes


@kernel
def _remove_toll(
    chain: Chain,
    table: Timetable,
    guide: Guide,
    agent: int,
    notable: float,
    random: np.random.Generator,
) -> int:
    """A place whose toll to take back, or -1: one in `agent`'s way, or without one, any."""
    size = chain.b.shape[1]
    place = -1
    large = random.random() < 0.6
    for _ in range(64 if agent >= 0 else 12 if large else 1):
        if not chain.totals[LISTED]:
            break
        k = int(random.random() * chain.totals[LISTED])
        drawn = chain.listed[k]
        kind, link = drawn // size, drawn % size
        baseline = chain.baseline[kind, link]
        toll = chain.b[kind, link] - chain.baseline[kind, link]
        if toll <= 0:
            chain.totals[LISTED] -= 1
            chain.listed[k] = chain.listed[int(chain.totals[LISTED])]
            chain.is_listed[drawn] = False
        elif agent >= 0:
            beyond = (
                chain.from_origin[agent, guide.tails[link]] + guide.to_go[agent, table.heads[link]]
            )
            if kind == agent % len(chain.b) and beyond + baseline < chain.costs[agent]:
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
        found[count] = agent
        count = count + drawn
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

    `best` gets the best prices that were met, pair penalties aside, and their score is returned.
    """
    agents = len(chain.costs)
    size = chain.b.shape[1]
    totals = chain.totals
    trial = np.empty((_MOST_BARS + 1, table.routes.shape[1]), np.int32)
    links = np.empty(_MOST_CHANGES, np.int32)
    prices = np.empty(_MOST_CHANGES)
    earlier = np.empty_like(table.routes)
    lengths = np.empty(agents, np.int64)
    touched = np.empty(agents, np.int64)
    luck = np.empty((_MOST_BARS + 1, 3))
    record = np.inf
    while guide.counts[1] < work:
        guide.counts[1] += 20
        rank = score(totals, weights) - totals[PENALTY] + CLEAR * (totals[COLLISIONS] > 0)
        if rank < record - 1e-9:
            record = rank
            for kind in range(len(best)):
                for link in range(size):
                    best[kind, link] = chain.b[kind, link]
        move = random.random()
        agent = int(random.random() * agents)
        aimed = totals[COLLISIONS] > 0 and random.random() < 0.75
        while aimed and not table.hits[agent]:
            agent = int(random.random() * agents)
        slack = -weights.temperature * np.log(1 - random.random())
        kind = agent % len(chain.b)
        if move < weights.removing:
            whose = agent if aimed and move < 0.1 else -1
            place = _remove_toll(chain, table, guide, whose, weights.notable, random)
            kind, links[0], changes = max(place, 0) // size, max(place, 0) % size, int(place >= 0)
            toll = chain.b[kind, links[0]] - chain.baseline[kind, links[0]]
            prices[0] = chain.baseline[kind, links[0]] + toll * max(2 * random.random() - 1, 0)
        else:
            for k in range(luck.size):
                luck[k // 3, k % 3] = random.random()
            changes = _steer(chain, table, guide, weights, agent, slack, luck, trial, links, prices)
        limit = score(totals, weights) + slack
        done = 0
        fits = True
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
