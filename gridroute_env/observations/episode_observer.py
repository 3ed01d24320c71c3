"""Observations of a running world for its planner, under whatever options that asks for."""

from collections.abc import Mapping
from typing import Any

from designer import InputError
from designer.toolkit import Array
from gridroute_env.observations.observer import Observer
from gridroute_env.sim.guidance import Guidance
from gridroute_env.sim.options import EnvOptions, spelt_options
from gridroute_env.sim.worlds import Worlds, check_world_memory

OBSERVING = ("observation", "window_radius", "normalise", "egocentric", "cost_bounds")


def observing_options(given: Mapping[str, Any]) -> EnvOptions:
    """The options of an observation. Those that decide how an environment behaves are refused."""
    options = spelt_options(given)
    for name in options:
        if name not in OBSERVING:
            raise InputError(
                f"{name} is not an option of an observation; those are {', '.join(OBSERVING)}"
            )
    return EnvOptions(**options)


class EpisodeObserver:
    """Observes one episode of one of `worlds`."""

    def __init__(self, worlds: Worlds, world: int) -> None:
        self._worlds = worlds
        self._world = world
        self._episode = worlds.episodes[world]
        self._observers: dict[EnvOptions, Observer] = {}

    def observe(
        self, step: int, guidance: Guidance, observation: str, given: Mapping[str, Any]
    ) -> Array:
        """(p, ...) observations, if the world is still at this `step`, under this `guidance`."""
        worlds, world = self._worlds, self._world
        now = worlds.episodes[world], worlds.totals["steps"][world], worlds.guidance
        if now != (self._episode, step, guidance):
            raise InputError(
                f"this State is of step {step}, and its world has moved on; ask for observations "
                "during the step, and keep those"
            )
        options = observing_options({**given, "observation": observation})
        if options not in self._observers:
            options.check_motion(worlds.scenario.turning)
            check_world_memory(worlds.scenario, options, worlds.size)
            self._observers[options] = Observer(worlds, options)
        if worlds.interaction:  # Only an environment charges it, and so keeps it up to date.
            worlds.interaction.take_over(worlds.interaction, worlds.agents)
        return self._observers[options].observe(worlds.masks())[world]
