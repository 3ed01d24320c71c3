"""The rules that the planner "yielding" adds to PIBT. Each is a step of `algorithm.py`."""

from typing import Any

import numpy as np

from designer.toolkit import Array, inner_kernel
from gridroute_env.planners.pibt.memory import EMPTY, FIRST_OF, TAKEN, TRAP, Memory
from gridroute_env.sim.cost_to_go import CostToGo

# The steps of age that a robot forfeits while another is nearer to their station. So the next in
# line gets in, and the one that leaves gets out, before the rest of the queue closes up.
_QUEUEING = 100


@inner_kernel
def least_hindering(table: CostToGo, memory: Memory, i: Any, pusher: Any, moves: Any) -> Any:
    """Of equally cheap `moves`, as bits, the one that is in the way of the fewest neighbours."""
    here = memory.at[i]
    best = FIRST_OF[moves]
    fewest = TAKEN
    while moves:
        move = FIRST_OF[moves]
        moves ^= 1 << move
        there = table.heads[here, move]
        hindered = int(memory.occupant[there] != EMPTY)
        for side in range(1, 5):
            j = memory.occupant[table.heads[here, side]]
            is_neighbour = (j >= 0) & (j != i) & (side != move)
            on_its_way = _is_nearer(table, memory, np.uint32(max(j, 0)), there, here)
            hindered += (is_neighbour & on_its_way) * (2 + (j == pusher))
        best = move if hindered < fewest else best
        fewest = min(hindered, fewest)
    return best


@inner_kernel
def shun_dead_ends(table: CostToGo, memory: Memory, i: Any, pusher: Any) -> None:
    """Keep a pushed agent out of dead ends, and above all off a bridge that its pusher needs."""
    here, way_out = memory.at[i], memory.way_out
    for move in range(1, 5):
        there = table.heads[here, move]
        if _is_nearer(table, memory, i, here, there):
            trap = int(table.heads[there, way_out[there]] == here)
            if trap or way_out[here] == move:
                trap += _is_nearer(table, memory, pusher, there, here)
            memory.ranks[move] += TRAP * trap


@inner_kernel
def is_left_alone(table: CostToGo, memory: Memory, i: Any, first: Any) -> bool:
    """Whether all that is reserved round agent i was reserved by the push of `first`."""
    alone = True
    for move in range(1, 5):
        owner = memory.reserved[table.heads[memory.at[i], move]]
        alone &= (owner == 0) | (owner == first + 1)
    return alone


@inner_kernel
def let_out_first(
    table: CostToGo, memory: Memory, agents: Array, i: Any, pusher: Any, first: Any, depth: int
) -> None:
    """Rank an agent that has no room to make way above the one that began the push."""
    here, behind, way_out = memory.at[i], memory.at[pusher], memory.way_out
    bonus, forfeit = memory.priorities.bonus, memory.priorities.forfeit
    leads_out = table.heads[here, way_out[here]] == behind
    leads_in = table.heads[behind, way_out[behind]] == here
    if leads_out or leads_in or depth == 1:
        priority = agents[first].age + bonus[first] - forfeit[first] + depth
        bonus[i] = max(bonus[i], priority - agents[i].age + forfeit[i])


@inner_kernel
def form_queues(memory: Memory, agents: Array) -> None:
    """Of the robots that head for one station, all but the nearest forfeit some priority."""
    next_in_line, to_go = memory.priorities.next_in_line, memory.to_go
    forfeit = memory.priorities.forfeit
    anyone = False
    for i in range(len(agents)):
        forfeit[i] = 0
        if agents[i].will_dwell and agents[i].age:
            anyone = True
            j = next_in_line[agents[i].goal]
            if j < 0 or (to_go[i], -agents[i].age) < (to_go[j], -agents[j].age):
                next_in_line[agents[i].goal] = i
    if not anyone:
        return
    for i in range(len(agents)):
        if agents[i].will_dwell and agents[i].age and next_in_line[agents[i].goal] != i:
            forfeit[i] = _QUEUEING
    for i in range(len(agents)):
        next_in_line[agents[i].goal] = -1


@inner_kernel
def is_next_in_line(table: CostToGo, memory: Memory, agents: Array, i: Any) -> bool:
    """Whether the agent is the first in the queue for a busy station, and stands beside it."""
    goal = np.uint32(agents[i].goal)
    served = memory.occupant[goal]
    if memory.priorities.forfeit[i] or served < 0 or not agents[served].dwell:
        return False
    beside = False
    for move in range(1, 5):
        beside |= table.heads[memory.at[i], move] == goal
    return beside


@inner_kernel
def _is_nearer(table: CostToGo, memory: Memory, i: Any, node: Any, other: Any) -> bool:
    """Whether `node` is nearer to the goal of agent i than `other` is."""
    row = np.uint32(memory.row_of[i])
    return table.rows[row, node] < table.rows[row, other]
