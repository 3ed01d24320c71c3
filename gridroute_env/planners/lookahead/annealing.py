"""Simulated annealing on the robots' plans, whose moves are chains of evictions.

Evictions with backtracking are those of EPIBT (Yukhnevich and Andreychuk). Here each plan is
searched for and not taken from a list, and a whole chain is kept or undone by what it gains.
"""

from typing import NamedTuple

import numpy as np

from designer.toolkit import Array, inner_kernel, kernel
from gridroute_env.planners.lookahead.plans import NOBODY, Plans, release, reserve
from gridroute_env.planners.lookahead.regrets import Guide, plan_regret
from gridroute_env.planners.lookahead.search import NONE, Search, find_plan
from gridroute_env.planners.lookahead.tuning import Tuning

_TRIES = 3  # Plans that a robot tries, before the chain backtracks.
_MOST_SEARCHES = 300  # In one chain. On a nearly full floor, the next free cell is far away.
_SLACK = 0.5  # The steps by which a victim may overdraw, since those after it may gain.
_ROOT_SLACK = 1.0  # And by which the first robot may do worse, which can free others.
# The share of chains in which each robot pushes by one cell only. No others can move a whole
# line of robots, since a plan that pushed further would have two victims.
_GENTLE = 0.5

_LINK = np.dtype(
    [
        ("robot", np.int64),
        ("tries", np.int64),
        ("regret", np.float64),  # Of the plan that it lost.
        ("credit", np.float64),  # The weighted regret that it and its victims may take on.
    ]
)


class Chain(NamedTuple):
    """A stack of robots, of which each has evicted the next.

    Attributes:
        links: records of `_LINK`.
        lost: (links, window + 1) the plans that they had before.
        number: (1,) of the chains so far.
    """

    links: Array
    lost: Array
    number: Array


def new_chain(tuning: Tuning) -> Chain:
    """Room for the longest chain."""
    longest = _MOST_SEARCHES + 1
    lost = np.zeros((longest, tuning.window + 1), np.uint32)
    return Chain(np.zeros(longest, _LINK), lost, np.zeros(1, np.int64))


@inner_kernel
def uniform(random: Array) -> float:
    """The next number in (0, 1) of Marsaglia's xorshift. `random` is its (1,) uint64 state."""
    state = random[0]
    state ^= state << np.uint64(13)
    state ^= state >> np.uint64(7)
    state ^= state << np.uint64(17)
    random[0] = state
    return (np.float64(state >> np.uint64(40)) + 0.5) / 2**24


@kernel
def anneal(
    chain: Chain, search: Search, plans: Plans, guide: Guide, tuning: Tuning, random: Array
) -> None:
    """Lower the weighted sum of the plans' regrets, until the step's work is done."""
    robots = plans.robots
    counts = search.counts[0]
    for i in range(len(robots)):
        robots[i].regret = plan_regret(plans, guide, tuning, i)
    # The roots take turns across the floor. Drawn at random, many would be missed in each step.
    order = np.argsort(plans.poses[:, 0], kind="mergesort")
    place = int(uniform(random) * len(robots))
    counts.expanded = 0
    while counts.expanded < tuning.work:
        counts.expanded += 1
        place = (place + 1) % len(robots)
        root = order[place]
        if robots[root].regret > 0:
            temperature = tuning.temperature * (1 - counts.expanded / tuning.work)
            # Metropolis's rule. An urgent robot gets no more, or it would scatter all others.
            allowance = -temperature * np.log(uniform(random)) * min(robots[root].weight, 1.0)
            _try_chain(chain, search, plans, guide, tuning, random, root, allowance)


@inner_kernel
def _try_chain(
    chain: Chain,
    search: Search,
    plans: Plans,
    guide: Guide,
    tuning: Tuning,
    random: Array,
    root: int,
    allowance: float,
) -> None:
    """Replan `root`, then its victim, and so on. Undo it if the sum rises by over `allowance`."""
    robots = plans.robots
    reluctance = -np.log(uniform(random))
    gently = uniform(random) < _GENTLE
    last_search = search.counts[0].searches + _MOST_SEARCHES
    chain.number[0] += 1
    depth = 0
    _evict(chain, plans, depth, root, allowance)
    while depth >= 0:
        link = chain.links[depth]
        robot = robots[link.robot]

        # Search, within what the chain can afford.
        found = NONE
        if link.tries < _TRIES and search.counts[0].searches < last_search:
            link.tries += 1
            limit = link.credit / robot.weight + _SLACK
            if depth == 0:
                limit = link.regret + _ROOT_SLACK
            salt = int(uniform(random) * 2**24)
            found = find_plan(
                search, plans, guide, tuning, link.robot, limit, reluctance, salt, gently
            )

        # Take the plan. The chain ends here, or goes on with the victim.
        if found != NONE:
            end = search.labels[found]
            credit = link.credit - robot.weight * end.regret
            if end.victim != NOBODY:
                depth += 1
                _evict(chain, plans, depth, end.victim, credit)
                _adopt(search, plans, link.robot, found)
                continue
            if credit >= 0:
                _adopt(search, plans, link.robot, found)
                return

        # Backtrack. The robot gets its plan back, and this chain will not evict it again.
        if depth > 0:
            release(plans, chain.links[depth - 1].robot)
        for time in range(tuning.window + 1):
            plans.poses[link.robot, time] = chain.lost[depth, time]
        robot.regret = link.regret
        reserve(plans, link.robot)
        depth -= 1


@inner_kernel
def _evict(chain: Chain, plans: Plans, depth: int, i: int, credit: float) -> None:
    robot = plans.robots[i]
    robot.chain = chain.number[0]
    link = chain.links[depth]
    link.robot = i
    link.tries = 0
    link.regret = robot.regret
    link.credit = credit + robot.weight * robot.regret
    for time in range(plans.poses.shape[1]):
        chain.lost[depth, time] = plans.poses[i, time]
    release(plans, i)


@inner_kernel
def _adopt(search: Search, plans: Plans, i: int, end: int) -> None:
    plans.robots[i].regret = search.labels[end].regret
    while end:
        label = search.labels[end]
        plans.poses[i, label.time] = label.pose
        end = label.parent
    reserve(plans, i)
