"""The rules of movement, compiled, for any number of worlds."""

import numpy as np

from designer.toolkit import Array, kernel
from gridroute_env.scenarios.tasks import Errands, is_held, next_goal

# The planes of the agents' state, (worlds, PLANES, p). CROSSED is the last step's link or -1, and
# CANCELLED its move that came to nothing. HELD is for the coming step. AGE counts the steps since
# the goal was given, and REACHED a fleet's goals. TIE is a rank that is fixed for the episode.
PLANES = 10
NODE, GOAL, ARRIVED, CROSSED, CANCELLED, HELD, AGE, REACHED, ERRAND, TIE = range(PLANES)
# The columns of the tally, (worlds, 7).
ARRIVALS, COLLISIONS, BLOCKED, LENGTH, MAKESPAN, COST, STEPS = range(7)
OPPOSITE = np.array([0, 2, 1, 4, 3], np.uint8)  # Of each action.


@kernel
def advance(
    graph: Array,
    prices: Array,
    waits: Array,
    agents: Array,
    tally: Array,
    scratch: Array,
    actions: Array,
    rules: tuple[bool, bool, float],
) -> Array:
    """Move the agents, and return (worlds, p) rewards: all but what C adds.

    `graph` is (n, 2, 5): the node and the link that each action leads to. `prices` has one row
    or p, and `waits` is (n,). `scratch` is (n, 7) zeros, and is left so: for each node, how many
    agents leave it by each move, then how many claim it, then how many are parked on it.
    """
    block, stay, penalty = rules
    worlds, size = actions.shape
    rewards = np.zeros((worlds, size))
    # Unsigned indices spare every look-up a test for a negative one.
    at, target = np.empty(size, np.uint32), np.empty(size, np.uint32)
    tried, move = np.empty(size, np.uint8), np.empty(size, np.uint8)
    for w in range(worlds):
        node, goal, arrived = agents[w, NODE], agents[w, GOAL], agents[w, ARRIVED]
        for i in range(size if stay else 0):
            scratch[node[i], 6] += arrived[i]
        for i in range(size):
            free = (arrived[i] | agents[w, HELD, i]) == 0
            at[i], known = node[i], (actions[w, i] > 0) & (actions[w, i] < 5)
            agents[w, CANCELLED, i] = move[i] = actions[w, i] * (known & free)
            there = graph[at[i], 0, move[i]]
            if there < 0 or (stay and scratch[there, 6] > 0 and there != goal[i]):
                move[i], there = 0, node[i]
            tried[i], target[i] = move[i], there
            scratch[at[i], move[i]] += 1 - arrived[i]
            scratch[target[i], 5] += 1 - arrived[i]

        # A cancelled move keeps its claim and adds one where the agent stands. Claims only grow,
        # so the outcome is the same in any order of the agents.
        blocked, before = 0, -1 if block else 0
        while blocked > before:
            before = blocked
            for i in range(size):
                met = (scratch[target[i], 5] > 1) | (scratch[target[i], OPPOSITE[move[i]]] > 0)
                if met & (move[i] > 0):
                    move[i], blocked = 0, blocked + 1
                    scratch[at[i], 5] += 1
        if blocked:
            for i in range(size):
                scratch[target[i], 5] = scratch[at[i], 5] = 0
            for i in range(size):
                target[i] = graph[at[i], 0, move[i]]
                scratch[target[i], 5] += not arrived[i]

        cost, meetings, length, playing = tally[w, COST], 0, 0, False
        for i in range(size):
            link, moved = graph[at[i], 1, move[i]], move[i] > 0
            if not arrived[i]:
                hits = scratch[target[i], 5] - 1 + moved * scratch[target[i], OPPOSITE[move[i]]]
                paid = prices[i if len(prices) > 1 else 0, link] if moved else waits[at[i]]
                rewards[w, i] = reward = -paid - penalty * hits
                cost, meetings = cost - reward, meetings + hits
                length, playing = length + moved, True
            agents[w, CROSSED, i] = link
            agents[w, CANCELLED, i] -= move[i]
            agents[w, AGE, i] += 1
        for i in range(size):
            scratch[at[i], tried[i]] = scratch[at[i], 6] = scratch[target[i], 5] = 0
            node[i] = target[i]
            if node[i] == goal[i] and not arrived[i]:
                arrived[i] = 1
                tally[w, ARRIVALS] += 1
        tally[w, STEPS] += 1
        tally[w, BLOCKED] += blocked
        tally[w, COLLISIONS] += meetings / 2
        tally[w, LENGTH] += length
        tally[w, COST] = cost
        if playing:
            tally[w, MAKESPAN] = tally[w, STEPS]
    return rewards


@kernel
def dispatch(errands: Errands, keys: Array, agents: Array) -> None:
    """Give each robot of a fleet that has arrived its next goal. `keys` seed each world's draws."""
    for w in range(len(agents)):
        own = agents[w]
        for i in range(own.shape[1]):
            if own[ARRIVED, i]:
                own[ARRIVED, i] = own[AGE, i] = 0
                own[REACHED, i] += 1
                own[GOAL, i], own[ERRAND, i] = next_goal(
                    errands, own[ERRAND, i], own[NODE, i], keys[w], i, own[REACHED, i]
                )


@kernel
def hold(delay: float, keys: Array, agents: Array, tally: Array) -> None:
    """Draw who is held in place in the coming step. To draw again changes nothing."""
    for w in range(len(agents)):
        for i in range(agents.shape[2]):
            late = is_held(delay, keys[w], i, int(tally[w, STEPS]))
            agents[w, HELD, i] = late and not agents[w, ARRIVED, i]


@kernel
def action_masks(graph: Array, agents: Array, scratch: Array, stay: bool) -> Array:
    """(worlds, p, 5) which actions do not run into a wall or a parked agent, and are not held."""
    worlds, _, size = agents.shape
    masks = np.empty((worlds, size, 5), np.int8)
    for w in range(worlds):
        node, goal, arrived = agents[w, NODE], agents[w, GOAL], agents[w, ARRIVED]
        for i in range(size if stay else 0):
            scratch[node[i], 6] += arrived[i]
        for i in range(size):
            masks[w, i, 0], free = 1, arrived[i] + agents[w, HELD, i] == 0
            for action in range(1, 5):
                there = graph[node[i], 0, action]
                parked = stay and scratch[there, 6] > 0 and there != goal[i]
                masks[w, i, action] = (there >= 0) & free & (not parked)
        for i in range(size if stay else 0):
            scratch[node[i], 6] = 0
    return masks


@kernel
def hops_to(graph: Array, goal: int) -> Array:
    """(n,) the fewest moves from each node to `goal`, or -1."""
    hops = np.empty(len(graph), np.int32)
    queue = np.empty(len(graph), np.int32)
    for node in range(len(graph)):
        hops[node] = -1
    hops[goal], queue[0], size, k = 0, goal, 1, 0
    while k < size:
        for action in range(1, 5):
            other = graph[queue[k], 0, action]
            if other >= 0 and hops[other] < 0:
                hops[other], queue[size] = hops[queue[k]] + 1, other
                size += 1
        k += 1
    return hops


@kernel
def ways_home(graph: Array, nodes: Array, goals: Array) -> tuple[Array, Array]:
    """(trip, link) for the links of a shortest way from each of `nodes` to its goal."""
    trips, links = [0][:0], [0][:0]
    hops = hops_to(graph, goals[0])
    for k in range(len(nodes)):
        if k > 0 and goals[k] != goals[k - 1]:
            hops = hops_to(graph, goals[k])
        node = nodes[k]
        while hops[node] > 0:
            for action in range(1, 5):
                other = graph[node, 0, action]
                if other >= 0 and hops[other] < hops[node]:
                    trips.append(k)
                    links.append(graph[node, 1, action])
                    node = other
                    break
    result = np.empty((2, len(trips)), np.int64)
    for k in range(len(trips)):
        result[0, k], result[1, k] = trips[k], links[k]
    return result[0], result[1]
