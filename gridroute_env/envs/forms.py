"""What every form of the environment takes, and what may be assigned to it."""

import os
from dataclasses import replace
from pathlib import Path
from typing import Any, Protocol, runtime_checkable

import numpy as np

from designer import Costs, InputError
from designer.toolkit import Array, count
from gridroute_env.files.design_file import read_design
from gridroute_env.files.loading import Source, load_scenario
from gridroute_env.scenarios.builtin import BUILT_IN
from gridroute_env.scenarios.scenario import Scenario
from gridroute_env.sim.options import env_options
from gridroute_env.sim.worlds import Worlds


@runtime_checkable
class Priced(Protocol):
    """A scenario with costs in place of its own, such as a `Design`."""

    @property
    def scenario(self) -> Scenario: ...

    @property
    def costs(self) -> Costs: ...


Playable = Source | Priced


def is_stored_design(source: object) -> bool:
    """Whether `source` names a design.npz, or a folder, which is taken to hold one."""
    if not isinstance(source, str | os.PathLike) or source in BUILT_IN:
        return False
    return Path(source).suffix.lower() == ".npz" or os.path.isdir(source)


def opened(source: Playable) -> Playable:
    """`source`, or the design that it names."""
    return read_design(source) if is_stored_design(source) else source  # type: ignore[arg-type]


def scenario_and_costs(
    source: Playable, costs: Costs | None, fleet: int | None = None
) -> tuple[Scenario, Costs | None]:
    """A design's scenario and costs, or any other scenario. `costs` come first, if given."""
    given = opened(source)
    if not isinstance(given, Priced):
        return load_scenario(given, fleet=fleet), costs
    if fleet is None:
        return given.scenario, given.costs if costs is None else costs
    priced = replace(given.scenario, own_costs=given.costs, congestion=0, head_on=0)
    return load_scenario(priced, fleet=fleet), costs


def make_worlds(
    source: Playable, costs: Costs | None, size: int, max_cycles: int | None, given: dict[str, Any]
) -> Worlds:
    """The worlds for the arguments of an environment."""
    options = dict(given)
    scenario, costs = scenario_and_costs(source, costs, options.pop("fleet", None))
    return Worlds(scenario, costs, env_options(options, scenario), size, max_cycles)


class Form:
    """What can be assigned in every form. A wrapper without this keeps assignments to itself.

    Attributes:
        worlds: Internal: the state.
    """

    worlds: Worlds

    @property
    def costs(self) -> Costs:
        """The costs. Assign new ones at any time: they apply from the next full `reset`."""
        return self.worlds.posted

    @costs.setter
    def costs(self, costs: Costs | None) -> None:
        self.worlds.post(costs)

    @property
    def max_cycles(self) -> int:
        """The number of steps after which an episode is truncated."""
        return self.worlds.max_cycles

    @max_cycles.setter
    def max_cycles(self, steps: int) -> None:
        self.worlds.max_cycles = count(steps, "max_cycles", least=1)
        self.worlds.least_cycles = None

    @property
    def np_random(self) -> np.random.Generator:
        """The generator of the first world. Assigning one seeds all that the environment draws."""
        return self.worlds.generator(0)

    @np_random.setter
    def np_random(self, rng: np.random.Generator) -> None:
        if not isinstance(rng, np.random.Generator):
            raise InputError(f"np_random must be a numpy.random.Generator, not {rng!r:.60}")
        self.adopt(rng)

    def adopt(self, rng: np.random.Generator) -> None:
        """Internal: draw from `rng` from now on."""
        self.worlds.seed([rng, *rng.integers(2**63, size=self.worlds.size - 1)])


def as_actions(values: Any, shape: tuple[int, ...]) -> Array:
    """Whole numbers of any type as int64. Those that name no move are illegal, and wait."""
    try:
        array = np.asarray(values).reshape(shape)
        if array.dtype.kind in "iub" or (array.dtype.kind == "f" and (array % 1 == 0).all()):
            return np.array(array, dtype=np.int64, order="C")
    except (TypeError, ValueError):
        pass
    raise InputError(f"actions must be whole numbers in the shape {shape}, not {values!r:.80}")
