"""Robots that stand still unannounced. Our planners see them as walls, until they move again."""

import math
from dataclasses import replace

import numpy as np

from designer.toolkit import Array, bare_kernel
from gridroute_env.grids.grid import WAIT
from gridroute_env.planners.state import Episode, State
from gridroute_env.scenarios.agents import copy_of
from gridroute_env.sim.closure import Closure
from gridroute_env.sim.waiting import Waiting

_PATIENCE = 12  # Steps.
_AT_WORK = 8  # Times as many, where it has just reached a goal: it may be loading there.
_BY_CHANCE = 1e-9  # That random delays alone hold a robot for the whole of the patience.

_SIGHTING = np.dtype(
    [
        ("pose", np.int32),
        ("goal", np.int32),
        ("told", np.int32),  # The action that it was given.
        ("ignored", np.int32),  # The actions that it has not made, though it could, on this pose.
        ("held", np.int32),  # The steps in a row for which it has been held there.
        ("at_work", np.bool_),  # It came to this pose as to a goal.
    ],
    align=True,
)


def patience_under(delay: float) -> float:
    """The steps for which a robot may stand still, where each is delayed with this probability."""
    if not 0 < delay < 1:
        return math.inf if delay else _PATIENCE
    return max(_PATIENCE, math.log(_BY_CHANCE) / math.log(delay))


class Standstills:
    """Watches the robots of the episode that `first` is a state of.

    Attributes:
        who: (p,) the robots that count as walls.
    """

    def __init__(self, first: State) -> None:
        self._starts = first.episode.starts
        self.who = np.zeros(len(first.agents), bool)
        self._sightings = np.zeros(len(first.agents), _SIGHTING)
        self._sightings["pose"] = -1
        self._occupied = np.zeros(first.episode.motion.num_nodes, bool)
        self._step = -2
        self._count = 0
        self._detour: _Detour | None = None

    @property
    def waiting(self) -> Array:
        """(p,) they, and the robots that they cut off from their goals."""
        return self._detour.waiting.who[0] if self._detour else self.who

    def watches(self, state: State) -> bool:
        """Whether `state` is of the same episode, on whatever is open of its floor."""
        return state.episode.starts is self._starts

    def view(self, state: State) -> State:
        """`state` as the planner is to see it."""
        episode = state.episode
        if state.step != self._step:
            if state.step != self._step + 1:  # Nothing is known of the steps between.
                self._sightings["pose"] = -1
            self._step = state.step
            floor = episode.motion.moves, episode.shut, self._occupied
            self._count = _look(*floor, self._sightings, state.agents, episode.patience, self.who)
        if not self._count:
            self._detour = None
            return state
        if not (self._detour and self._detour.suits(state, self.who)):
            waiting = self._detour.waiting if self._detour else Waiting(episode.scenario, 1)
            self._detour = _Detour(state, self.who.copy(), waiting)
        return self._detour.view(state)

    def tell(self, state: State, actions: Array) -> Array:
        """The planner's (p,) `actions`, with a move for each wall that has room for one.

        Nobody counts on that move. If it is made, the robot is back.
        """
        if self._count:
            moves, agents = state.episode.motion.moves, state.agents
            taken = np.append(np.zeros_like(self._occupied), True)  # The last is for illegal moves.
            taken[agents["node"]] = taken[moves["node"][agents["pose"], actions]] = True
            for robot in np.flatnonzero(self.who & (agents["held"] == 0)):
                targets = moves["node"][agents["pose"][robot]]
                has_room = ~taken[targets] | (targets == agents["node"][robot])
                has_room[WAIT] = False
                choices = np.flatnonzero(has_room)
                if len(choices):
                    actions[robot] = choices[state.action_costs[robot, choices].argmin()]
                    taken[targets[actions[robot]]] = True
        self._sightings["told"] = actions
        return actions


class _Detour:
    """The floor of `state`, with the robots `who` as walls."""

    def __init__(self, state: State, who: Array, waiting: Waiting) -> None:
        self._outer = state.episode, state.guidance
        self._who = who
        self.waiting = waiting
        obstacle = np.zeros(state.episode.motion.num_nodes, bool)
        obstacle[state.agents["node"][who]] = True
        self._closure = Closure(state.episode.motion, np.zeros_like(obstacle), obstacle)
        motion = self._closure.motion_for(state.agents["node"][~who])
        self._episode: Episode = replace(state.episode, motion=motion)
        self._guidance = state.guidance.on(motion)
        self._is_new = True

    def suits(self, state: State, who: Array) -> bool:
        return self._outer == (state.episode, state.guidance) and np.array_equal(who, self._who)

    def view(self, state: State) -> State:
        agents = copy_of(state.agents)[None]
        self.waiting.suspend(agents, self._closure, self._who)
        agents["held"] |= self._who
        if self._is_new:
            self._guidance.reset(agents, np.zeros(1, np.int64))
        else:
            self._guidance.update(agents)
        self._is_new = False
        return State(self._episode, self._guidance, agents[0], state.step)


@bare_kernel
def _look(
    moves: Array,
    shut: Array,
    occupied: Array,
    sightings: Array,
    agents: Array,
    patience: float,
    who: Array,
) -> int:
    """Note what the (p,) `agents` did in the last step. Write `who` is a wall, and count them."""
    for i in range(len(agents)):
        occupied[agents[i].node] = True
    count = 0
    for i in range(len(agents)):
        agent, seen = agents[i], sightings[i]
        if agent.pose != seen.pose:
            seen.ignored = seen.held = 0
            seen.at_work = agent.node == seen.goal
        elif seen.told != WAIT:
            # A robot behind one that stands still is not to blame.
            target = moves[agent.pose, seen.told].node
            seen.ignored += target == agent.node or not occupied[target]
        is_held = agent.held > 0 and agent.dwell == 0 and not shut[agent.node]
        seen.held = (seen.held + 1) * is_held
        limit = patience * (_AT_WORK if seen.at_work else 1)
        who[i] = max(seen.ignored, seen.held) > limit and not agent.arrived
        count += who[i]
        seen.pose = agent.pose
        seen.goal = agent.goal
    for i in range(len(agents)):
        occupied[agents[i].node] = False
    return count
