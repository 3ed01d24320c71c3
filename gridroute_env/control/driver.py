"""Runs a planner in a world. Every entry point runs its planner through this."""

from dataclasses import replace

import numpy as np

from designer.toolkit import Array
from gridroute_env.observations.episode_observer import EpisodeObserver
from gridroute_env.planners.base import BuiltInPlanner
from gridroute_env.planners.descriptions import Description
from gridroute_env.planners.standstills import patience_under
from gridroute_env.planners.state import Episode, State
from gridroute_env.planners.users import UsersPlanner
from gridroute_env.sim.worlds import Worlds

_SEEDS = 2**31  # Many generators refuse seeds from 2³² up, which a design's judge has.


class Driver:
    """Runs one planner in one of `worlds`. It makes the planner at `reset`, and must be closed.

    `patience` is that of an `Episode`. By default it suits the delay of the worlds.
    """

    def __init__(
        self,
        description: Description,
        worlds: Worlds,
        world: int = 0,
        patience: float | None = None,
    ) -> None:
        description.check(worlds.scenario)
        self.description = description
        self.worlds = worlds
        self.world = world
        self._patience = patience
        self.planner: BuiltInPlanner | UsersPlanner | None = None
        self._episode_number = -1

    def reset(self) -> None:
        """Tell the planner that its world has begun an episode."""
        worlds, world = self.worlds, self.world
        self._episode_number = int(worlds.episodes[world])
        starts = worlds.first["node"][world].copy()
        observer = EpisodeObserver(worlds, world)
        patience = self._patience or patience_under(worlds.delay)
        stay, shut = worlds.rules.stay, worlds.incidents.shut
        self.episode = Episode(
            worlds.scenario, worlds.motion, starts, stay, observer, shut, float(patience)
        )
        self.planner = self.planner or self.description.new()
        scenario, seed = worlds.scenario, worlds.seeds[world]
        if isinstance(self.planner, UsersPlanner):  # Ours need no first goals, which take long.
            scenario = worlds.episode(world)
            self.planner.run = "" if seed is None else f" of the run with seed {seed}"
        if seed is None:
            seed = int(np.random.default_rng().integers(_SEEDS))
        elif seed >= 2 * _SEEDS:
            seed = _SEEDS + seed % _SEEDS
        self.planner.reset(scenario, worlds.costs, seed)

    def follow_episode(self) -> None:
        """Reset, if the world has begun another episode or the planner has been closed."""
        if self.planner is None or self._episode_number != self.worlds.episodes[self.world]:
            self.reset()

    def state(self, kind: type[State] = State) -> State:
        """The world as it stands."""
        worlds, world = self.worlds, self.world
        step = int(worlds.totals["steps"][world])
        if self.episode.motion is not worlds.motion:
            self.episode = replace(self.episode, motion=worlds.motion, shut=worlds.incidents.shut)
        return kind(self.episode, worlds.guidance, worlds.agents[world], step)

    def actions(self) -> Array:
        """(1, p) the planner's actions for the coming step."""
        if self.planner is None:  # It was closed in mid-episode.
            self.reset()
        assert self.planner is not None
        return self.planner(self.state())[None]

    def close(self) -> None:
        """Close the planner. The next `reset` makes another."""
        planner, self.planner = self.planner, None
        if planner is not None:
            planner.close()
