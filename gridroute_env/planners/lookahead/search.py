"""Space-time A* for one robot's plan, which may cross the plan of one other robot."""

from typing import NamedTuple

import numpy as np

from designer.toolkit import Array, inner_kernel
from gridroute_env.grids.grid import WAIT
from gridroute_env.planners.lookahead.plans import NOBODY, Plans
from gridroute_env.planners.lookahead.regrets import Guide, action_regret
from gridroute_env.planners.lookahead.tuning import Tuning

NONE = -1
BUCKETS_A_STEP = 16  # The open list tells apart regrets that differ by a step over this.
BUCKETS = 512
_MOST_LABELS = 8192
_MOST_RESPECT = 8.0  # A victim's weight counts for at most so many times that of the searcher.

LABEL = np.dtype(
    [
        ("regret", np.float64),
        ("key", np.float64),  # The regret, plus the penalty for the victim.
        ("pose", np.uint32),
        ("victim", np.int32),
        ("parent", np.int16),
        ("next", np.int16),  # In its bucket.
        ("time", np.uint8),
        ("free_at", np.uint8),  # It cannot act until after this time.
        ("idle", np.bool_),
    ],
    align=True,
)
_COUNTS = np.dtype([("searches", np.int64), ("expanded", np.int64)])


class Search(NamedTuple):
    """Room for the searches of one run.

    Attributes:
        labels: the ways to a state that the last search found.
        buckets: the open list, as the last label that was put into each bucket (Dial, 1969).
        closed: (2, window + 1, poses) the last search that expanded each state, idle or not.
        leaving: (poses, 4) the steps that a robot needs to make room for one with each heading.
        counts: (1,) the searches so far, and the states that they have expanded.
    """

    labels: Array
    buckets: Array
    closed: Array
    leaving: Array
    counts: Array


def new_search(heads: Array, headings: int, window: int) -> Search:
    """For a floor whose actions lead to the (poses, 5) `heads`."""
    return Search(
        labels=np.zeros(_MOST_LABELS, LABEL),
        buckets=np.zeros(BUCKETS, np.int16),
        closed=np.zeros((2, window + 1, len(heads)), np.uint32),
        leaving=_steps_to_leave(heads) if headings > 1 else np.ones((len(heads), 4), np.uint8),
        counts=np.zeros(1, _COUNTS),
    )


def _steps_to_leave(heads: Array) -> Array:
    is_open = (heads[:, 1] != np.arange(len(heads))).reshape(-1, 4)
    own, coming, way = np.ogrid[:4, :4, :4]
    turns = np.minimum((way - own) % 4, (own - way) % 4)
    usable = is_open[:, None, None, :] & (way != (coming + 2) % 4)
    steps = np.where(usable, (1 + turns).astype(np.uint8), np.uint8(255))
    return steps.min(axis=3).reshape(-1, 4)


@inner_kernel
def find_plan(
    search: Search,
    plans: Plans,
    guide: Guide,
    tuning: Tuning,
    i: int,
    limit: float,
    reluctance: float,
    salt: int,
    gently: bool,
) -> int:
    """The last label of robot i's best plan with a regret of at most `limit`, or `NONE`.

    The plan may cross that of one victim outside i's chain. This adds a penalty, which `salt`
    draws for each victim, with a mean of `reluctance` times its weight over i's.
    If it goes `gently`, it moves no further once it has met the victim.
    Regrets are reduced costs, so this is A* with the cost to go as its heuristic.
    """
    labels, buckets, closed, leaving, counts = search
    poses, owner, robots, shift = plans
    robot = robots[i]
    counts[0].searches += 1
    stamp = np.uint32(counts[0].searches)
    start = poses[i, 0] >> shift
    sharer = owner[start, 0]  # It is i, unless an environment has let robots collide.

    first = labels[0]
    first.regret = first.key = 0.0
    first.pose = poses[i, 0]
    first.victim = NOBODY
    first.time = 0
    first.free_at = robot.hold
    first.idle = robot.queues
    current = 0
    count = 1
    lowest = 0  # The buckets in use.
    highest = -1

    while count < _MOST_LABELS - 5:
        label = labels[current]
        following = NONE
        if closed[np.uint8(label.idle), label.time, label.pose] != stamp:
            closed[np.uint8(label.idle), label.time, label.pose] = stamp
            if label.time == tuning.window:
                return current
            counts[0].expanded += 1
            time = np.uint8(label.time + 1)
            here = label.pose >> shift
            acts = time > label.free_at
            for action in range((4 if shift else 5) if acts else 1):
                # Take the action, unless that is illegal, known or too dear.
                head = guide.heads[label.pose, action]
                there = head >> shift
                idle = label.idle | (acts & (there == robot.goal))
                if action != WAIT and head == label.pose:
                    continue
                if closed[np.uint8(idle), time, head] == stamp:
                    continue
                lost = 0.0
                if acts:
                    lost = action_regret(
                        guide, tuning, shift, robot, label.pose, action, label.idle
                    )
                    lost *= guide.shares[time]
                if label.regret + lost > limit:
                    continue

                # Find the vertex conflict and the swap conflict.
                met = owner[there, time]
                if there == start and met == sharer and there == here:
                    met = NOBODY
                if there != here:
                    if gently and label.victim != NOBODY:
                        continue
                    ahead = owner[there, label.time]
                    if ahead != NOBODY and owner[here, time] == ahead:
                        if met != NOBODY:
                            continue
                        met = ahead
                    standing = owner[there, 0]
                    if standing != NOBODY and standing != i:
                        needed = leaving[poses[standing, 0], head & 3] + robots[standing].hold
                        if time < needed and time <= robots[standing].hold + 2:
                            continue  # No plan of its own could take it out of the way.

                # One robot may be the victim.
                victim = label.victim
                penalty = 0.0
                if met != NOBODY and met != victim:
                    if victim != NOBODY or robots[met].chain == robot.chain:
                        continue
                    victim = met
                    penalty = (
                        reluctance
                        * _drawn(salt, met)
                        * min(robots[met].weight / robot.weight, _MOST_RESPECT)
                    )

                new = labels[count]
                new.regret = label.regret + lost
                new.key = label.key + lost + penalty
                new.pose = head
                new.victim = victim
                new.parent = current
                new.time = time
                new.free_at = label.free_at
                if idle and not label.idle:
                    new.free_at = min(time + guide.dwell[there], tuning.window)
                new.idle = idle

                # A step that costs nothing is followed at once. Others join the open list.
                if new.key == label.key and following == NONE:
                    following = count
                else:
                    bucket = int(min(new.key * BUCKETS_A_STEP, BUCKETS - 1))
                    while highest < bucket:
                        highest += 1
                        buckets[highest] = NONE
                    new.next = buckets[bucket]
                    buckets[bucket] = count
                count += 1

        if following == NONE:
            while lowest <= highest and buckets[lowest] == NONE:
                lowest += 1
            if lowest > highest:
                break
            following = buckets[lowest]
            buckets[lowest] = labels[following].next
        current = following
    return NONE


@inner_kernel
def _drawn(salt: int, robot: int) -> float:
    """A number in [0, 2) that is the same whenever one search meets this robot."""
    return ((((robot * 40503 + salt) & 0xFFFFFF) * 2246822519 >> 16) & 0xFFFF) / 0x8000
