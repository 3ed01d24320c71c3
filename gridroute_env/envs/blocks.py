"""Worlds that share a map, what observes them, and where their next map comes from."""

import os
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from designer import Costs, InputError
from designer.toolkit import Array
from gridroute_env.control.setup import SIZING, Maker, Playable, Priced, Setup, setup_of
from gridroute_env.observations.observer import Observer
from gridroute_env.scenarios.scenario import Scenario
from gridroute_env.sim.live_guidance import check_live_memory
from gridroute_env.sim.options import spelt_options
from gridroute_env.sim.worlds import Worlds


class Block:
    """`size` worlds on one map. With a `maker`, there is one, and it gets a map at each reset.

    The scenario of `setup` fixes the spaces.
    """

    def __init__(
        self,
        setup: Setup,
        maker: Maker | None,
        costs: Costs | None,
        size: int,
        max_cycles: int | None,
        options: dict[str, Any],
        sizing: dict[str, Any],
    ) -> None:
        self.worlds = Worlds(setup.scenario, setup.costs, setup.options(options), size, max_cycles)
        self.observer = Observer(self.worlds)
        self.first_setup = setup
        self._maker = maker
        self._costs = costs  # Those that the user has set for the maker's maps.
        self._options = options
        self._sizing = sizing

    @property
    def makes_maps(self) -> bool:
        """Whether each episode has a new scenario."""
        return self._maker is not None

    def hold(self, costs: Costs | None) -> None:
        """Take `costs` from the next full reset on."""
        self.worlds.hold(costs)
        self._costs = costs

    def reset(self, which: Array, seeds: Sequence[Any], options: Mapping[str, Any]) -> None:
        """Seed the worlds whose entry in `seeds` is not `None`, and reset the worlds `which`."""
        worlds = self.worlds
        source = options.get("scenario")
        whole = len(which) == worlds.size
        if source is not None and not whole:
            raise InputError("the worlds share their scenario, so a new one needs a reset of all")
        if callable(source):
            raise InputError(
                'options["scenario"] must be a scenario or a design; pass a function that makes '
                "them as the environment's first argument"
            )
        worlds.seeds.set(seeds)
        if source is not None:
            self._load(setup_of(source, options.get("costs"), **self._sizing))
        elif self._maker is not None:
            costs = options.get("costs", self._costs)
            made = made_by(self._maker, worlds.seeds.fresh_generator(0))
            self._load(setup_of(made, costs, **self._sizing))
            self._costs = costs
        elif "costs" in options:
            self.hold(options["costs"])
        if whole:
            worlds.take_costs()
        worlds.reset(which)

    def restart(self, which: Array) -> None:
        """Reset the worlds `which`, whose episodes have ended. Costs that are held stay so."""
        if self._maker is None:
            self.worlds.reset(which)
        else:
            self.reset(which, (), {})

    def _load(self, setup: Setup) -> None:
        self.observer.check_fits(setup.scenario, setup.costs)
        self.worlds.load(setup.scenario, setup.costs, setup.options(self._options))
        self.observer.load()


def made_by(maker: Maker, rng: np.random.Generator) -> Playable:
    """What `maker` makes."""
    made = maker(rng)
    if not isinstance(made, Scenario | str | os.PathLike | Priced):
        raise InputError(
            f"a function that makes scenarios must return a Scenario or a Design, not {made!r:.60}"
        )
    return made


def make_blocks(
    source: Playable | Maker,
    costs: Costs | None,
    worlds: int,
    max_cycles: int | None,
    given: Mapping[str, Any],
) -> list[Block]:
    """The blocks for the arguments of an environment: one, or one for each world.

    A world needs its own if it has its own map, or its own live prices.
    """
    options = spelt_options(given, *SIZING)
    sizing = {name: options.pop(name) for name in SIZING if name in options}
    maker: Any = source if callable(source) else None
    first: Any = source if maker is None else made_by(maker, np.random.default_rng(0))
    setup = setup_of(first, costs, **sizing)

    def block(size: int) -> Block:
        return Block(setup, maker, costs, size, max_cycles, options, sizing)

    live = setup.options(options)["live"]
    if maker is None and not live:
        return [block(worlds)]
    first_block = block(1)
    if live:
        check_live_memory(first_block.worlds.motion, setup.scenario.num_agents, worlds)
    return [first_block, *(block(1) for _ in range(worlds - 1))]
