"""Priority inheritance with backtracking: PIBT (Okumura, Machida, Défago and Tamura, 2022).

The policy "plain" is the paper's Algorithm 1. "yielding" adds four things, each under `not plain`:
ties fall to the move that hinders least, a robot that is pushed keeps out of dead ends, one that
cannot make way goes first from then on, and robots queue for stations.
"""

from typing import Any, NamedTuple

import numpy as np

from designer import Costs
from designer.toolkit import Array, kernel
from gridroute_env.grids.grid import DOWN, LEFT, RIGHT, UP, WAIT
from gridroute_env.planners.dead_ends import dead_ends_of
from gridroute_env.planners.pibt.parking import Parking
from gridroute_env.planners.pibt.priorities import (
    Precedence,
    by_priority,
    form_queues,
    new_precedence,
)
from gridroute_env.planners.state import State
from gridroute_env.scenarios.scenario import Scenario
from gridroute_env.sim.cost_to_go import CostToGo, action_costs, find_rows
from gridroute_env.sim.motion import Motion

_EMPTY, _CROWDED = -1, -2  # In place of a node's occupant.
_UNDECIDED = -1  # In place of an action.
_OBSTACLE = -1  # In place of the agent whose push reserved a node.
# For each set of moves, as bits, the one that a tie falls to.
_FIRST = np.array(
    [next((k for k in (LEFT, RIGHT, DOWN, UP) if s >> k & 1), WAIT) for s in range(32)], np.uint8
)
# Moves are ranked by the bits of their float32 costs, which sort as the numbers do. A penalty
# above those bits ranks a move behind all that lack it.
_NO_WAY = int(np.float32(np.inf).view(np.int32))
_TRAP = 1 << 32
_TAKEN = 1 << 40


class Memory(NamedTuple):
    """One run's priorities, and room to work in.

    Attributes:
        row_of: (p,) each agent's row of costs to go.
        costs: (p, 5) the cost of each of its actions.
        to_go: (p,) its cost to go.
        barred: (p,) a node that it must not enter, or -1.
        stack: (p,) the chain of agents that push each other, in place of recursion.
        way_out: (n,) see `DeadEnds`.
        by_bridge: (n,) whether the bridge of a dead end begins or ends here.
        occupant: (n,) who stands here.
        reserved: (n,) 0, or 1 + the agent whose push took this node for the next step.
    """

    precedence: Precedence
    row_of: Array
    costs: Array
    to_go: Array
    barred: Array
    stack: Array
    way_out: Array
    by_bridge: Array
    occupant: Array
    reserved: Array


def new_memory(motion: Motion, agents: int) -> Memory:
    """The memory of a run that is about to start."""
    way_out = dead_ends_of(motion).way_out
    return Memory(
        precedence=new_precedence(motion, agents),
        row_of=np.zeros(agents, np.int64),
        costs=np.zeros((agents, 5), np.float32),
        to_go=np.zeros(agents, np.float32),
        barred=np.full(agents, -1),
        stack=np.zeros(agents, np.uint32),
        way_out=way_out,
        by_bridge=np.append(way_out, 0)[motion.next_node].max(axis=1) > 0,
        occupant=np.full(motion.num_nodes, _EMPTY, np.int32),
        reserved=np.zeros(motion.num_nodes, np.int32),
    )


class PIBT:
    """The planner of the policies "yielding" and "plain"."""

    def __init__(self, plain: bool) -> None:
        self.plain = plain
        self._memory: Memory | None = None
        self._parking: Parking | None = None

    def reset(self, scenario: Scenario, costs: Costs, seed: int) -> None:
        """Forget the last episode."""
        self._memory = self._parking = None

    def memory(self, state: State) -> Memory:
        """This episode's memory."""
        if self._memory is None:
            self._memory = new_memory(state.worlds.motion, len(state.agents))
        return self._memory

    def __call__(self, state: State) -> Array:
        """(p,) actions."""
        memory = self.memory(state)
        stay = state.worlds.rules.stay
        table, agents = state.table, state.agents
        if stay and not self.plain:
            self._parking = self._parking or Parking(state)
            table, agents = self._parking.plan(agents, memory.way_out, memory.barred)
        actions = np.empty(len(agents), np.int64)
        pibt(table, memory, agents, stay, self.plain, actions)
        return actions


@kernel
def pibt(
    table: CostToGo, memory: Memory, agents: Array, stay: bool, plain: bool, actions: Array
) -> None:
    """Write (p,) actions that bring no two agents to one node, and swap none.

    The phases are inner functions, because a call that passes arrays would cost as much as a
    robot's step. The time goes on branches that cannot be predicted, so arithmetic stands in for
    many. Unsigned indices spare every look-up a test for a negative one.
    """
    precedence, _, costs, to_go, barred, stack, way_out, by_bridge, occupant, reserved = memory
    rows, heads = table.rows, table.heads
    bonus, forfeit = precedence.bonus, precedence.forfeit
    find_rows(table, agents, memory.row_of)
    action_costs(table, agents, memory.row_of, costs)
    bits = costs.view(np.int32)
    at = np.empty(len(agents), np.uint32)
    row_of = np.empty(len(agents), np.uint32)
    keys = np.empty(5, np.int64)  # The rank of each move of the agent in hand; least is best.
    neighbour_row = np.empty(5, np.uint32)
    neighbour_level = np.empty(5, np.float32)
    neighbour_weight = np.empty(5, np.int64)

    def rank_moves(i: Any, pusher: Any, first: Any) -> bool:
        """Fill in `keys`, and say whether the push of `first` alone has reserved nodes around."""
        alone = True
        for move in range(1, 5):
            there = heads[at[i], move]
            taken = reserved[there] != 0  # Avoid a vertex conflict.
            taken |= there == at[pusher]  # Avoid a swap conflict.
            taken |= (there == barred[i]) | (bits[i, move] == _NO_WAY)
            keys[move] = bits[i, move] + _TAKEN * taken
            alone &= (reserved[there] == 0) | (reserved[there] == first + 1)
        return alone

    def shun_dead_ends(i: Any, pusher: Any) -> None:
        """Keep a pushed agent out of dead ends, and above all off a bridge its pusher needs."""
        here = at[i]
        for move in range(1, 5):
            there = heads[here, move]
            if rows[row_of[i], there] > to_go[i]:
                trap = int(heads[there, way_out[there]] == here)
                if trap or way_out[here] == move:
                    trap += rows[row_of[pusher], there] < rows[row_of[pusher], here]
                keys[move] += _TRAP * trap

    def least_hindering(i: Any, pusher: Any, equal: Any) -> Any:
        """Of the `equal` moves, as bits, the one that is in the way of the fewest neighbours."""
        here = at[i]
        for side in range(1, 5):
            j = occupant[heads[here, side]]
            neighbour_row[side] = row_of[np.uint32(max(j, 0))]
            neighbour_level[side] = rows[neighbour_row[side], here]
            neighbour_weight[side] = ((j >= 0) & (j != i)) * (2 + (j == pusher))
        best = _FIRST[equal]
        fewest = _TAKEN
        while equal:
            move = _FIRST[equal]
            equal ^= 1 << move
            there = heads[here, move]
            hindered = int(occupant[there] != _EMPTY)
            for side in range(1, 5):
                on_its_way = rows[neighbour_row[side], there] < neighbour_level[side]
                hindered += neighbour_weight[side] * (on_its_way & (side != move))
            best = move if hindered < fewest else best
            fewest = min(hindered, fewest)
        return best

    def is_next_in_line(i: Any) -> bool:
        """Whether the agent is the first in the queue for a station, and stands beside it."""
        goal = np.uint32(agents[i].goal)
        if forfeit[i] or occupant[goal] < 0 or not agents[occupant[goal]].dwell:
            return False
        beside = False
        for move in range(1, 5):
            beside |= heads[at[i], move] == goal
        return beside

    def let_out_first(i: Any, pusher: Any, first: Any, depth: int) -> None:
        """Rank an agent that has no room to make way above the one that began the push."""
        here, behind = at[i], at[pusher]
        bridge = (heads[here, way_out[here]] == behind) | (heads[behind, way_out[behind]] == here)
        if bridge or depth == 1:
            priority = agents[first].age + bonus[first] - forfeit[first] + depth
            bonus[i] = max(bonus[i], priority - agents[i].age + forfeit[i])

    # Note who stands where. An agent that cannot move is an obstacle.
    stations = 0
    for k in range(len(agents)):
        agent = agents[k]
        stations |= agent.will_dwell | forfeit[k]
        node = at[k] = np.uint32(agent.node)
        row_of[k] = memory.row_of[k]
        to_go[k] = rows[row_of[k], node]
        actions[k] = WAIT if agent.arrived | agent.held else _UNDECIDED
        if not agent.arrived:
            occupant[node] = k if occupant[node] == _EMPTY else _CROWDED
        if (stay if agent.arrived else agent.held > 0) or occupant[node] == _CROWDED:
            reserved[node] = _OBSTACLE
    if stations and not plain:
        form_queues(precedence, agents, to_go)

    # The paper's outer loop. Where agents stay, their ages alone carry the order of parking.
    for first in by_priority(precedence, agents, to_go.view(np.int32), plain or stay):
        stack[0] = first
        depth = 0 if actions[first] == _UNDECIDED else -1
        # While this holds, a push can fail only for want of room, and not by anyone's choice.
        unhindered = not plain

        # The paper's procedure PIBT(i, pusher). The first agent counts as its own pusher.
        while depth >= 0:
            i = stack[depth]
            pusher = stack[max(depth - 1, 0)]

            # Choose the candidate node with the least cost to go.
            unhindered &= rank_moves(i, pusher, first)
            if by_bridge[at[i]] & (depth > 0) & (not plain):
                shun_dead_ends(i, pusher)
            least = min(min(keys[1], keys[2]), min(keys[3], keys[4]))
            stuck = least >= _TAKEN
            cheapest = 0
            for move in range(1, 5):
                cheapest |= (keys[move] == least) << move
            action = _FIRST[cheapest]
            if (cheapest != 1 << action) & (not stuck) & (not plain):
                action = least_hindering(i, pusher, cheapest)

            # Its own node is a candidate too, unless it is pushed.
            best_move = _NO_WAY if stuck else least & (_TRAP - 1)
            if (reserved[at[i]] == 0) & (bits[i, WAIT] < best_move):
                if not (plain or is_next_in_line(i)):
                    # It reserves nothing, so those after it may still push it aside.
                    actions[i] = _UNDECIDED
                    break
                action = _FIRST[0]
                stuck = False

            # Reserve the node.
            actions[i] = action = _FIRST[0] if stuck else action
            target = heads[at[i], action]
            reserved[target] = first + 1
            pushed = occupant[target]

            if stuck:
                # Backtracking: it stays, and its pusher tries another node.
                if unhindered and depth:
                    let_out_first(i, pusher, first, depth)
                depth -= 1
            elif (pushed >= 0) & (actions[np.uint32(max(pushed, 0))] == _UNDECIDED):
                # Priority inheritance: the agent on that node must make way.
                depth += 1
                stack[depth] = pushed
            else:
                break

    # Leave the nodes clear for the next step.
    for k in range(len(agents)):
        actions[k] = max(actions[k], WAIT)
        occupant[at[k]] = _EMPTY
        reserved[at[k]] = reserved[heads[at[k], np.uint32(actions[k])]] = 0
