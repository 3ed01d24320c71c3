"""What a planner is told, and what it may answer."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from designer import Costs
from designer.toolkit import Array, Immutable, assign, frozen
from gridroute_env.grids.grid import Grid
from gridroute_env.observations.episode_observer import EpisodeObserver
from gridroute_env.scenarios.agents import copy_of
from gridroute_env.scenarios.scenario import Scenario
from gridroute_env.scenarios.tasks import NO_TASK
from gridroute_env.sim.cost_to_go import action_costs
from gridroute_env.sim.guidance import Guidance
from gridroute_env.sim.motion import Motion
from gridroute_env.sim.rules import action_masks


@dataclass(frozen=True, eq=False)
class Episode:
    """What all states of one episode share. It is replaced when an incident changes the floor.

    Attributes:
        starts: (p,) the nodes at which the agents began.
        stay: whether agents that have arrived stay as obstacles.
        observer: makes the observations of the step that the world is at.
        shut: (n,) the nodes that an incident has closed, or where it has stopped a robot.
        patience: the steps for which a robot may stand still, before planners go round it.
        memories: for a planner that serves many episodes at once, what it remembers of this one.
    """

    scenario: Scenario
    motion: Motion
    starts: Array
    stay: bool
    observer: EpisodeObserver
    shut: Array
    patience: float
    memories: dict[object, Any] = field(default_factory=dict)


class State(Immutable):
    """One world before a step, read-only. A planner is a function from it to (p,) actions.

    A planner that is an object may also have `reset(scenario, costs, seed)`, which is called
    before each episode, and `close()`, which is called if gridroute has made the object from its
    class. Moves that would collide are cancelled, and an illegal action waits.

    >>> import gridroute_env as gr
    >>> def greedy(state):
    ...     return state.action_costs.argmin(axis=1)
    >>> gr.simulate("fleet", fleet=1, policy=greedy, steps=100, runs=1).throughput > 0
    True

    Attributes:
        step: the number of steps made so far.
        grid: the map.
        costs: those that are posted.
        agents: Internal: (p,) a copy of the records of `AGENT`.
        episode, guidance: Internal: the floor and its motion, and the costs to go.
    """

    step: int
    grid: Grid
    costs: Costs
    agents: Array
    episode: Episode
    guidance: Guidance

    def __init__(self, episode: Episode, guidance: Guidance, agents: Array, step: int = 0) -> None:
        assign(self, episode=episode, guidance=guidance, step=step)
        assign(self, grid=episode.scenario.grid, costs=guidance.costs)
        assign(self, agents=copy_of(agents))

    @cached_property
    def positions(self) -> Array:
        """(p, 2) the row and column of each agent."""
        return frozen(self.grid.cells[self.agents["node"]])

    @cached_property
    def goals(self) -> Array:
        """(p, 2) the row and column of each agent's goal. One that dwells has its next already."""
        return frozen(self.grid.cells[self.agents["goal"]])

    @cached_property
    def headings(self) -> Array | None:
        """(p,) 0 east, 1 south, 2 west, 3 north; `None` for agents that do not turn."""
        if self.episode.motion.headings == 1:
            return None
        return frozen(self.agents["pose"].astype(np.int64) % 4)

    @cached_property
    def delayed(self) -> Array:
        """(p,) who cannot move in this step, since it is delayed, dwells or has broken down."""
        return frozen(self.agents["held"] > 0)

    @cached_property
    def idle(self) -> Array:
        """(p,) who has no task, or is cut off from it by an incident.

        Its goal is where it is to wait, and to get there earns nothing.
        """
        return frozen(self.agents["entry"] == NO_TASK)

    @cached_property
    def closed(self) -> Array:
        """(k, 2) the cells that an incident has closed, or on which it has stopped a robot."""
        return frozen(self.grid.cells[self.episode.shut])

    @cached_property
    def ages(self) -> Array:
        """(p,) the steps since each agent set out for its goal."""
        return frozen(self.agents["age"].astype(np.int64))

    @cached_property
    def action_costs(self) -> Array:
        """(p, actions) each action's price plus the cheapest cost to go; inf if it is illegal.

        Actions are 0 wait, 1 up, 2 down, 3 left and 4 right, or for robots that turn 0 wait,
        1 forward, 2 clockwise and 3 counter-clockwise. An agent that is `delayed` can only wait.
        One that stands on its goal waits for nothing, and so finishes its task.
        """
        table, moves = self.guidance.table, self.episode.motion.moves
        costs = np.empty((len(self.agents), 5), np.float32)
        action_costs(table, self.agents, self.guidance.rows_of(self.agents), costs)
        prices = costs[:, : moves.shape[1]].astype(float) * table.unit
        return frozen(np.where(self.action_masks, prices, np.inf))

    @cached_property
    def action_masks(self) -> Array:
        """(p, actions) int8, 1 for each legal action, as in the environment's infos."""
        moves = self.episode.motion.moves
        return frozen(action_masks(moves, self.episode.stay, self.agents[None])[0])

    def observations(self, observation: str, **options: Any) -> Array:
        """(p, ...) float32, what the environment shows with these options. Ask during the step.

        >>> import gridroute_env as gr
        >>> def looks(state):
        ...     print(state.observations("guided", window_radius=3, normalise=True).shape)
        ...     return state.action_costs.argmin(axis=1)
        >>> _ = gr.simulate("fleet", fleet=10, policy=looks, steps=1, runs=1)
        (10, 7, 7, 12)

        Args:
            observation: "vector", "window", "guided" or "position".
            options: `window_radius`, `normalise`, `egocentric` and `cost_bounds`, as in
                `EnvOptions`.
        """
        return self.episode.observer.observe(self.step, self.guidance, observation, options)

    def __repr__(self) -> str:
        return f"State(step {self.step}, {len(self.agents)} agents)"


Planner = Callable[[State], Any]
