"""What PIBT keeps during a run, and how it ranks the moves of an agent."""

from typing import NamedTuple

import numpy as np

from designer.toolkit import Array
from gridroute_env.grids.grid import DOWN, LEFT, RIGHT, UP, WAIT
from gridroute_env.planners.dead_ends import dead_ends_of
from gridroute_env.planners.pibt.priorities import Priorities, new_priorities
from gridroute_env.planners.recovery.escorts import Recovery, new_recovery
from gridroute_env.sim.motion import Motion

_PERIOD = 16  # Steps between two looks for lock-ups.
# The steps for which the oldest robot may come no nearer. A larger crowd holds it up for longer.
_LEAST_PATIENCE, _ROBOTS_FOR_A_STEP_MORE = 30, 6
EMPTY, CROWDED = -1, -2  # In place of a node's occupant.
# Moves are ranked by the bits of their float32 costs, which sort as the numbers do. A penalty
# above those bits ranks a move behind all that lack it.
NO_WAY = int(np.float32(np.inf).view(np.int32))
TRAP = 1 << 32
TAKEN = 1 << 40
# For each set of moves, as bits, the one that a tie falls to.
FIRST_OF = np.array(
    [next((k for k in (LEFT, RIGHT, DOWN, UP) if s >> k & 1), WAIT) for s in range(32)], np.uint8
)


class Memory(NamedTuple):
    """One run's priorities, and room to work in. Unsigned indices are the faster to look up.

    Attributes:
        recovers: whether robots that are locked up get an escort.
        at: (p,) each agent's node.
        row_of: (p,) its row of costs to go.
        to_go: (p,) its cost to go.
        least_to_go: (p,) under scores, the least of those in its present task.
        stalled: (p,) the steps since then in which it was free to move.
        costs: (p, 5) the cost of each of its actions or, under scores, its place in their order.
        barred: (p,) a node that it must not enter, or -1.
        stack: (p,) the chain of agents that push each other, in place of recursion.
        ranks: (5,) the rank of each move of the agent in hand. The least is the best.
        way_out: (n,) see `DeadEnds`.
        by_bridge: (n,) whether the bridge of a dead end begins or ends here.
        occupant: (n,) who stands here.
        reserved: (n,) 0, or 1 + the agent whose push took this node for the next step.
    """

    priorities: Priorities
    recovery: Recovery
    recovers: bool
    at: Array
    row_of: Array
    to_go: Array
    least_to_go: Array
    stalled: Array
    costs: Array
    barred: Array
    stack: Array
    ranks: Array
    way_out: Array
    by_bridge: Array
    occupant: Array
    reserved: Array


def new_memory(motion: Motion, agents: int, recovers: bool) -> Memory:
    """The memory of a run that is about to start."""
    dead_ends = dead_ends_of(motion)
    way_out = dead_ends.way_out
    patience = _LEAST_PATIENCE + agents // _ROBOTS_FOR_A_STEP_MORE
    return Memory(
        priorities=new_priorities(motion, agents),
        recovery=new_recovery(motion, dead_ends, agents, _PERIOD, patience),
        recovers=recovers,
        at=np.zeros(agents, np.uint32),
        row_of=np.zeros(agents, np.int64),
        to_go=np.zeros(agents, np.float32),
        least_to_go=np.full(agents, np.inf, np.float32),
        stalled=np.zeros(agents, np.int32),
        costs=np.zeros((agents, 5), np.float32),
        barred=np.full(agents, -1),
        stack=np.zeros(agents, np.uint32),
        ranks=np.zeros(5, np.int64),
        way_out=way_out,
        by_bridge=np.append(way_out, 0)[motion.next_node].max(axis=1) > 0,
        occupant=np.full(motion.num_nodes, EMPTY, np.int32),
        reserved=np.zeros(motion.num_nodes, np.int32),
    )
