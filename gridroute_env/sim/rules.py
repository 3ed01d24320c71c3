"""The one step, compiled, for any number of worlds. Environments and simulator both make it."""

from typing import Any, NamedTuple

import numpy as np

from designer.toolkit import Array, bare_kernel, inner_kernel, kernel
from gridroute_env.scenarios.agents import AGENT
from gridroute_env.scenarios.draws import DELAYS, uniform
from gridroute_env.scenarios.tasks import NO_TASK, Tasks, assign_goal
from gridroute_env.sim.motion import OPPOSITE


class Totals(NamedTuple):
    """What a world has come to in this episode."""

    arrivals: int
    collisions: int
    blocked: int  # Moves that were cancelled to prevent a collision.
    length: int
    makespan: int
    cost: float
    steps: int
    orders: int
    key: int  # From which the episode's draws follow.


TOTALS = np.dtype([(name, np.float64 if name == "cost" else np.int64) for name in Totals._fields])
# Columns of `traffic`. The five before them count who leaves the node in each direction.
CLAIMS, PARKED = 5, 6


class WorldState(NamedTuple):
    """All that a step changes.

    Attributes:
        agents: (worlds, p) records of `AGENT`.
        totals: (worlds,) records of `TOTALS`.
        traffic: (n, 7) counters for each node. They are zero between calls.
    """

    agents: Array
    totals: Array
    traffic: Array


def blank_state(worlds: int, agents: int, nodes: int) -> WorldState:
    """A state of zeros."""
    traffic = np.zeros((nodes, PARKED + 1), np.int32)
    return WorldState(np.zeros((worlds, agents), AGENT), np.zeros(worlds, TOTALS), traffic)


class Rules(NamedTuple):
    """All that a step reads.

    Attributes:
        moves: see `Motion.moves`.
        prices: (1 or p, m) of the links.
        waits: (n,) the price of a step in place.
        turns: (n,) the price of a quarter turn.
        block: whether moves that would collide are cancelled.
        stay: whether agents that have arrived stay as obstacles.
        penalty: for each collision.
        delay: the probability that an agent is held for a step.
        strict: whether one move that comes to nothing makes all agents wait, as in the League.
    """

    moves: Array
    prices: Array
    waits: Array
    turns: Array
    block: bool
    stay: bool
    penalty: float
    delay: float
    strict: bool


@bare_kernel
def step(
    rule_fields: tuple[Any, ...],
    tasks: Tasks | None,
    state_fields: tuple[Any, ...],
    actions: Array,
    rewards: Array,
) -> None:
    """Take (worlds, p) `actions`, and write their `rewards`: minus the prices that are paid.

    The `Rules` and the `WorldState` may come as plain tuples, which Python hands over faster.
    """
    rules = Rules(*rule_fields)
    state = WorldState(*state_fields)
    _move(rules, state, actions, rewards)
    if tasks is not None:
        assign_next_goals(tasks, state)
    if rules.delay:
        draw_delays(rules.delay, state)


@kernel
def _move(rules: Rules, state: WorldState, actions: Array, rewards: Array) -> None:
    moves, prices, waits, turns, block, stay, penalty, _, strict = rules
    agents, totals, traffic = state
    worlds, size = actions.shape
    # Unsigned indices spare every look-up a test for a negative one.
    here = np.empty(size, np.uint32)
    target = np.empty(size, np.uint32)
    tried = np.empty(size, np.uint8)  # The direction before any collision is prevented.
    direction = np.empty(size, np.uint8)
    agent: Any
    for w in range(worlds):
        for i in range(size if stay else 0):
            traffic[agents[w, i].node, PARKED] += agents[w, i].arrived

        # Each agent claims a node. An illegal action waits, and so does any of a held agent.
        for i in range(size):
            agent = agents[w, i]
            known = (actions[w, i] > 0) & (actions[w, i] < moves.shape[1])
            action = np.uint8(actions[w, i] * (known & ((agent.arrived | agent.held) == 0)))
            move = moves[np.uint32(agent.pose), action]
            agent.cancelled = direction[i] = move.direction
            there = move.node
            if there < 0 or (stay and traffic[there, PARKED] > 0 and there != agent.goal):
                action = direction[i] = np.uint8(0)
                there = agent.node
            agent.action = action
            here[i] = agent.node
            target[i] = there
            tried[i] = direction[i]
            traffic[here[i], tried[i]] += 1 - agent.arrived
            traffic[target[i], CLAIMS] += 1 - agent.arrived

        # Prevent vertex and swap collisions. A cancelled move keeps its claim and adds one where
        # the agent stands. Claims only grow, so the outcome is the same in any order of agents.
        blocked = 0
        unsettled = block
        while unsettled:
            unsettled = False
            for i in range(size):
                crowded = traffic[target[i], CLAIMS] > 1
                swapping = traffic[target[i], OPPOSITE[direction[i]]] > 0
                if (crowded | swapping) & (direction[i] > 0):
                    agents[w, i].action = direction[i] = 0
                    traffic[here[i], CLAIMS] += 1
                    blocked += 1
                    unsettled = True
        all_wait = strict and _some_move_fails(agents[w], direction)
        for i in range(size if all_wait else 0):
            agents[w, i].action = direction[i] = 0
        if blocked or all_wait:
            for i in range(size):
                traffic[target[i], CLAIMS] = traffic[here[i], CLAIMS] = 0
            for i in range(size):
                target[i] = target[i] if direction[i] else here[i]
                traffic[target[i], CLAIMS] += 1 - agents[w, i].arrived

        # Make the moves, and charge for them and for the collisions that are left.
        total = totals[w]
        cost = total.cost
        meetings = length = arrivals = playing = 0
        for i in range(size):
            agent = agents[w, i]
            move = moves[np.uint32(agent.pose), np.uint8(agent.action)]
            # All is read before anything is written, or each write would force a new read.
            way, pose, node, link = direction[i], move.pose, move.node, move.link
            arrived, dwell = agent.arrived, agent.dwell
            moved = way > 0
            works = dwell > 0
            has_task = agent.entry != NO_TASK
            finishes = (node == agent.goal) & (arrived == 0) & (not works) & has_task
            reward = 0.0
            if not arrived:
                hits = traffic[target[i], CLAIMS] - 1
                hits += moved * traffic[target[i], OPPOSITE[way]]
                if moved:
                    price = prices[i if len(prices) > 1 else 0, np.uint32(link)]
                elif agent.action:
                    price = turns[here[i]]
                else:
                    price = 0.0 if works else waits[here[i]]
                reward = -price * has_task - penalty * hits
                cost -= reward
                meetings += hits
                length += moved
                playing += 1
            arrivals += finishes
            agent.origin = agent.pose
            agent.pose = pose
            agent.node = node
            agent.crossed = link
            agent.cancelled -= way
            agent.finished = finishes
            agent.arrived = arrived | finishes
            agent.was_held = agent.held
            agent.worked = works
            agent.dwell = dwell - works
            agent.held = dwell > 1
            agent.age += not works
            rewards[w, i] = reward

        for i in range(size):
            traffic[here[i], tried[i]] = traffic[here[i], PARKED] = traffic[target[i], CLAIMS] = 0
        total.steps += 1
        total.arrivals += arrivals
        total.blocked += blocked
        total.collisions += meetings // 2
        total.length += length
        total.cost = cost
        if playing:
            total.makespan = total.steps


@inner_kernel
def _some_move_fails(agents: Array, direction: Array) -> bool:
    """Whether an agent was refused its direction. `cancelled` still holds the one it asked for."""
    fails = False
    for i in range(len(agents)):
        fails |= agents[i].cancelled != direction[i]
    return fails


@bare_kernel
def assign_next_goals(tasks: Tasks, state: WorldState) -> None:
    """Let each robot of a fleet that has arrived begin its dwell, and give it its next goal."""
    agents, totals, _ = state
    for w in range(len(agents)):
        for i in range(agents.shape[1]):
            agent: Any = agents[w, i]
            if agent.arrived:
                entry = tasks.entries[agent.entry]
                totals[w].orders += entry.completes
                agent.reached += 1
                agent.longest = max(agent.longest, agent.age)
                agent.arrived = agent.age = 0
                agent.dwell = entry.dwell
                agent.held = entry.dwell > 0
                assign_goal(tasks, agents[w], i, entry.next_group, totals[w].key, totals[w].steps)


@bare_kernel
def draw_delays(delay: float, state: WorldState) -> None:
    """Draw who is held in place in the coming step. To draw again changes nothing."""
    agents, totals, _ = state
    for w in range(len(agents)):
        for i in range(agents.shape[1]):
            late = uniform(totals[w].key, DELAYS, i, totals[w].steps) < delay
            agents[w, i].held |= late & (agents[w, i].arrived == 0)


@kernel
def action_masks(moves: Array, stay: bool, agents: Array) -> Array:
    """(worlds, p, actions) 1 unless an action runs into a wall or a parked agent, or is held."""
    worlds, size = agents.shape
    masks = np.empty((worlds, size, moves.shape[1]), np.int8)
    parked_in = np.zeros(len(moves) if stay else 0, np.int32)  # 1 + the last world that has one.
    for w in range(worlds):
        for i in range(size if stay else 0):
            if agents[w, i].arrived:
                parked_in[agents[w, i].node] = w + 1
        for i in range(size):
            agent = agents[w, i]
            free = (agent.arrived | agent.held) == 0
            masks[w, i, 0] = 1
            for action in range(1, moves.shape[1]):
                there = moves[np.uint32(agent.pose), action].node
                parked = stay and parked_in[there] == w + 1 and there != agent.goal
                masks[w, i, action] = (there >= 0) & free & (not parked)
    return masks
