"""Priority inheritance with backtracking: PIBT (Okumura, Machida, Défago and Tamura, 2022).

With `yielding` off, this is the paper's Algorithm 1. With it, the rules of `yielding.py` join in.
The time goes on branches that cannot be predicted, so `&`, `|` and arithmetic stand in for many.
"""

from typing import Any

import numpy as np

from designer.toolkit import Array, inner_kernel, kernel
from gridroute_env.grids.grid import WAIT
from gridroute_env.planners.pibt.memory import CROWDED, EMPTY, FIRST_OF, NO_WAY, TAKEN, TRAP, Memory
from gridroute_env.planners.pibt.priorities import by_priority
from gridroute_env.planners.pibt.scores import order_by_scores
from gridroute_env.planners.pibt.yielding import (
    form_queues,
    is_left_alone,
    is_next_in_line,
    least_hindering,
    let_out_first,
    shun_dead_ends,
)
from gridroute_env.planners.recovery.escorts import finish_step, start_escorts
from gridroute_env.sim.cost_to_go import CostToGo, action_costs, find_rows

_UNDECIDED = -1  # In place of an action.
_OBSTACLE = -1  # In place of the agent whose push reserved a node.


@kernel
def pibt(
    table: CostToGo,
    memory: Memory,
    agents: Array,
    scores: Array,
    stay: bool,
    yielding: bool,
    actions: Array,
) -> None:
    """Write (p,) actions that bring no two agents to one node, and swap none.

    An agent tries its actions from the cheapest up, or as its (p, 5) `scores` order them.
    `scores` may have no rows.
    """
    find_rows(table, agents, memory.row_of)
    action_costs(table, agents, memory.row_of, memory.costs)
    for i in range(len(agents)):
        memory.at[i] = agents[i].node
        memory.to_go[i] = table.rows[np.uint32(memory.row_of[i]), memory.at[i]]
    order_by_scores(memory, agents, scores)
    if memory.recovers:
        start_escorts(memory.recovery, table, agents, memory.row_of, memory.to_go)
    _occupy_nodes(memory, agents, stay, actions)
    if yielding:
        form_queues(memory, agents)

    # Where agents stay, their ages alone carry the order of parking.
    by_age = stay or not yielding
    for agent in by_priority(memory.priorities, agents, memory.to_go.view(np.int32), by_age):
        if actions[agent] == _UNDECIDED:
            _push(table, memory, agents, agent, yielding, actions)
    _clear_nodes(table, memory, actions)
    finish_step(memory.recovery, table, agents, actions)


@inner_kernel
def _push(
    table: CostToGo, memory: Memory, agents: Array, first: Any, yielding: bool, actions: Array
) -> None:
    """The paper's procedure PIBT(i, pusher), from the agent `first`, which is its own pusher."""
    stack, reserved = memory.stack, memory.reserved
    stack[0] = first
    depth = 0
    alone = yielding  # While no other push is in the way, this one can fail only for want of room.
    while depth >= 0:
        i = stack[depth]
        pusher = stack[max(depth - 1, 0)]
        here = memory.at[i]

        # Take the candidate node with the least cost to go.
        _rank_moves(table, memory, i, pusher)
        alone &= is_left_alone(table, memory, i, first)
        if yielding & (depth > 0) & memory.by_bridge[here]:
            shun_dead_ends(table, memory, i, pusher)
        best_moves, cost = _best_moves(memory.ranks)
        action = FIRST_OF[best_moves]
        if yielding & (best_moves & (best_moves - 1) > 0):
            action = least_hindering(table, memory, i, pusher, best_moves)

        # Its own node is a candidate too, unless it is pushed.
        waits = (reserved[here] == 0) & (_bits(memory.costs[i, WAIT]) < cost)
        if waits:
            if yielding and not is_next_in_line(table, memory, agents, i):
                actions[i] = _UNDECIDED  # So those after it may still push it aside.
                return
            action = FIRST_OF[0]

        # Reserve the node.
        actions[i] = action
        target = table.heads[here, action]
        reserved[target] = first + 1
        pushed = memory.occupant[target]

        if (best_moves == 0) & (not waits):
            # Backtracking: it stays, and its pusher tries another node.
            if alone and depth:
                let_out_first(table, memory, agents, i, pusher, first, depth)
            depth -= 1
        elif (pushed >= 0) & (actions[np.uint32(max(pushed, 0))] == _UNDECIDED):
            # Priority inheritance: the agent on that node must make way.
            depth += 1
            stack[depth] = pushed
        else:
            return


@inner_kernel
def _rank_moves(table: CostToGo, memory: Memory, i: Any, pusher: Any) -> None:
    """Rank the moves of agent i by their cost, and those that it may not make as `TAKEN`."""
    for move in range(1, 5):
        there = table.heads[memory.at[i], move]
        cost = _bits(memory.costs[i, move])
        taken = memory.reserved[there] != 0  # Avoid a vertex conflict.
        taken |= there == memory.at[pusher]  # Avoid a swap conflict.
        taken |= (there == memory.barred[i]) | (cost == NO_WAY)
        memory.ranks[move] = cost + TAKEN * taken


@inner_kernel
def _best_moves(ranks: Array) -> tuple[int, int]:
    """The moves of the least rank, as bits, and their cost. There are none if all are taken."""
    least = min(min(ranks[1], ranks[2]), min(ranks[3], ranks[4]))
    moves = 0
    for move in range(1, 5):
        moves |= (ranks[move] == least) << move
    return (moves, least & (TRAP - 1)) if least < TAKEN else (0, NO_WAY)


@inner_kernel
def _bits(cost: float) -> Any:
    return np.float32(cost).view(np.int32)


@inner_kernel
def _occupy_nodes(memory: Memory, agents: Array, stay: bool, actions: Array) -> None:
    """Note who stands where. An agent that cannot move is an obstacle."""
    occupant = memory.occupant
    for i in range(len(agents)):
        agent = agents[i]
        node = memory.at[i]
        held = agent.held | memory.recovery.scheduled[i]
        actions[i] = WAIT if agent.arrived | held else _UNDECIDED
        if not agent.arrived:
            occupant[node] = i if occupant[node] == EMPTY else CROWDED
        if (stay if agent.arrived else held > 0) or occupant[node] == CROWDED:
            memory.reserved[node] = _OBSTACLE


@inner_kernel
def _clear_nodes(table: CostToGo, memory: Memory, actions: Array) -> None:
    """Let the undecided wait, and leave the nodes clear for the next step."""
    for i in range(len(actions)):
        here = memory.at[i]
        actions[i] = max(actions[i], WAIT)
        memory.occupant[here] = EMPTY
        memory.reserved[here] = memory.reserved[table.heads[here, np.uint32(actions[i])]] = 0
