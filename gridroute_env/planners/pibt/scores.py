"""How scores from outside take the place of costs in PIBT."""

from typing import Any

import numpy as np

from designer.toolkit import Array, inner_kernel
from gridroute_env.planners.pibt.memory import Memory
from gridroute_env.scenarios.tasks import NO_TASK

# The steps for which a robot follows scores that bring it no nearer. Robots that all make way for
# each other keep moving and get nowhere, and escorts come too seldom to clear such a knot.
_PATIENCE = 16


@inner_kernel
def order_by_scores(memory: Memory, agents: Array, scores: Array) -> None:
    """Replace the cost of each legal action by the number of actions that go before it.

    The higher score goes first, and of equal ones the cheaper action. An agent that has stalled, or
    has nowhere to go, keeps its costs.
    """
    costs, places = memory.costs, memory.ranks
    for i in range(len(scores)):
        if _count_stall(memory, agents, i) > _PATIENCE or _has_nowhere_to_go(memory, agents, i):
            continue
        for action in range(5):
            places[action] = 0
            for other in range(5):
                is_cheaper = costs[i, other] < costs[i, action]
                is_level = scores[i, other] == scores[i, action]
                places[action] += (scores[i, other] > scores[i, action]) | (is_level & is_cheaper)
        for action in range(5):
            if costs[i, action] < np.inf:
                costs[i, action] = places[action]


@inner_kernel
def _has_nowhere_to_go(memory: Memory, agents: Array, i: Any) -> bool:
    """Whether agent i has no task, stands on its goal, or must not park there yet."""
    agent = agents[i]
    return agent.entry == NO_TASK or agent.node == agent.goal or memory.barred[i] >= 0


@inner_kernel
def _count_stall(memory: Memory, agents: Array, i: Any) -> int:
    """The steps that robot i has had since it last came nearer than ever to its goal."""
    if agents[i].age == 0 or memory.to_go[i] < memory.least_to_go[i]:
        memory.least_to_go[i] = memory.to_go[i]
        memory.stalled[i] = 0
    else:
        memory.stalled[i] += agents[i].held == 0
    return memory.stalled[i]
