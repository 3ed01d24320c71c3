"""Worlds that share a map, what observes them, and where their next map comes from."""

import os
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
from gymnasium import spaces

from designer import InputError
from designer.toolkit import Array
from gridroute_env.control.setup import (
    SETUP_OPTIONS,
    Maker,
    Playable,
    Priced,
    Prices,
    Setup,
    setup_of,
)
from gridroute_env.envs.shield import WorldsShield
from gridroute_env.grids.limits import check_memory
from gridroute_env.observations.observer import Observer
from gridroute_env.scenarios.scenario import Scenario
from gridroute_env.sim.live_guidance import check_live_memory
from gridroute_env.sim.options import spelt_options
from gridroute_env.sim.worlds import Worlds

_BYTES_A_BLOCK, _BYTES_A_POSE = 3e4, 400  # Of a world with its own map, beside its agents' tables.


class Block:
    """`size` worlds on one map. With a `maker`, there is one, and it gets a map at each reset.

    Attributes:
        setup: that of the scenario in hand. The first fixes the spaces.
        space: of one agent's observations.
    """

    def __init__(
        self,
        setup: Setup,
        maker: Maker | None,
        costs: Prices,
        size: int,
        max_cycles: int | None,
        options: dict[str, Any],
        resolve: Callable[[Playable, Prices], Setup],
    ) -> None:
        self.worlds = Worlds(setup.work(**options), setup.costs, size, max_cycles)
        self.observer = Observer(self.worlds, self.worlds.options)
        is_shielded = self.worlds.options.collisions == "shield"
        self._shield = WorldsShield(self.worlds) if is_shielded else None
        self.space = spaces.Box(*self.observer.bounds, dtype=np.float32)
        self.setup = setup
        self._maker = maker
        self._costs = costs  # Those that the user has set for the maker's maps.
        self._options = options
        self._resolve = resolve

    @property
    def makes_maps(self) -> bool:
        """Whether each episode has a new scenario."""
        return self._maker is not None

    def hold(self, costs: Prices) -> None:
        """Take `costs` from the next full reset on."""
        self.worlds.hold(self.setup.costs_to_post(costs))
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
            self._load(self._resolve(source, options.get("costs")))
        elif self._maker is not None:
            costs = options.get("costs", self._costs)
            made = made_by(self._maker, worlds.seeds.fresh_generator(0))
            self._load(self._resolve(made, costs))
            self._costs = costs
        elif "costs" in options:
            self.hold(options["costs"])
        if whole:
            worlds.take_costs()
        worlds.reset(which)

    def step(self, actions: Array, ended: Any = ()) -> Array:
        """`Worlds.step`, after any shield has settled the (worlds, p) `actions`."""
        if self._shield:
            actions = self._shield.settle(actions)
        return self.worlds.step(actions, ended)

    def restart(self, which: Array) -> None:
        """Reset the worlds `which`, whose episodes have ended. Costs that are held stay so."""
        if self._maker is None:
            self.worlds.reset(which)
        else:
            self.reset(which, (), {})

    def _load(self, setup: Setup) -> None:
        work = setup.work(**self._options)
        self.observer.check_fits(work, setup.costs)
        self.worlds.load(work, setup.costs)
        self.observer.load()
        self.setup = setup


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
    costs: Prices,
    worlds: int,
    max_cycles: int | None,
    given: Mapping[str, Any],
    resolve: Callable[..., Setup] = setup_of,
) -> list[Block]:
    """The blocks for the arguments of an environment: one, or one for each world.

    A world needs its own if it has its own map, its own live prices, or incidents.
    """
    options = spelt_options(given, *SETUP_OPTIONS)
    resolve = partial(resolve, **{key: options.pop(key) for key in SETUP_OPTIONS if key in options})
    maker: Any = source if callable(source) else None
    setup = resolve(source if maker is None else made_by(maker, np.random.default_rng(0)), costs)

    def block(size: int) -> Block:
        return Block(setup, maker, costs, size, max_cycles, options, resolve)

    live = setup.live
    if maker is None and not (live or setup.scenario.incidents):
        return [block(worlds)]
    first_block = block(1)
    if live:
        check_live_memory(first_block.worlds.motion, setup.scenario.num_agents, worlds)
    poses = first_block.worlds.motion.num_poses
    each = _BYTES_A_BLOCK + poses * (_BYTES_A_POSE + 16 * setup.scenario.num_agents)
    check_memory(worlds * each, f"keeping a map for each of {worlds:,} worlds", "use fewer")
    return [first_block, *(block(1) for _ in range(worlds - 1))]
