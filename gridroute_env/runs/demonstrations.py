"""What robots saw and what an expert did, for a network to imitate."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, closing
from typing import Any

import numpy as np

from designer import InputError
from designer.toolkit import Array, count, frozen
from gridroute_env.control.driver import Driver
from gridroute_env.control.setup import SETUP_OPTIONS, Maker, Playable, Prices, Setup, fleet_setup
from gridroute_env.envs.blocks import made_by
from gridroute_env.files.archives.stored import read_stored, write_stored
from gridroute_env.files.text.reading import PathName
from gridroute_env.grids.limits import check_memory
from gridroute_env.observations.episode_observer import OBSERVING, observing_options
from gridroute_env.observations.kernels import bounds_of
from gridroute_env.observations.observer import Observer
from gridroute_env.observations.packed import Packed, Packer, Packing, joined
from gridroute_env.planners.descriptions import Description, describe
from gridroute_env.planners.state import Planner
from gridroute_env.planners.users import chosen_policy
from gridroute_env.scenarios.fleet import FLEET_STEPS
from gridroute_env.sim.options import spelt_options
from gridroute_env.sim.worlds import Worlds

FORMAT, VERSION = "gridroute-demonstration-set", 1
Example = tuple[Array, Array, Array]


class Demonstrations:
    """Examples of an observation, its action mask and an expert's action. It is a PyTorch dataset.

    Only `demonstrations` and `load_demonstrations` make them; the constructor is internal.
    `shown[k]` is one example. A slice or an array of indices gives a batch, which is far faster.
    `a + b` holds the examples of both. They are in the order of run, step and robot. The costs in
    a window are kept to three digits, and all else exactly.

    >>> shown = demonstrations("fleet", fleet=5, steps=2, observation="position")
    >>> observations, masks, actions = (shown + shown)[:16]
    >>> observations.shape, masks.shape, actions.shape
    ((16, 4), (16, 5), (16,))

    Attributes:
        options: those of the observations, as `State.observations` and environments take them.
        masks: (n, actions) int8, 1 for each legal action.
        actions: (n,) uint8. In an example, an action is int64.
    """

    def __init__(
        self,
        options: dict[str, Any],
        shape: Sequence[int],
        packed: Packed,
        masks: Array,
        actions: Array,
    ) -> None:
        self.options = options
        self.masks = frozen(masks)
        self.actions = frozen(actions)
        self._packing = Packing(shape)
        self._packed = packed

    @property
    def nbytes(self) -> int:
        """The memory that they take."""
        return sum(array.nbytes for array in (*self._packed, self.masks, self.actions))

    def __len__(self) -> int:
        return len(self.actions)

    def __getitem__(self, index: Any) -> Example:
        which = (
            np.arange(*index.indices(len(self))) if isinstance(index, slice) else np.asarray(index)
        )
        if which.dtype == bool and which.shape == (len(self),):
            which = np.flatnonzero(which)
        if which.size and which.dtype.kind not in "iu":
            raise TypeError(f"an index must be whole numbers or a slice, not {index!r:.60}")
        which = which.astype(np.int64)
        shape = self._packing.shape
        size = 8.0 * which.size * np.prod(shape)
        if size > 1e8:
            check_memory(size, f"unpacking {which.size:,} examples", "take them in batches")
        observations = self._packing.unpack(self._packed, which.ravel())
        masks, actions = self.masks.take(which, axis=0), self.actions.take(which).astype(np.int64)
        return observations.reshape(*which.shape, *shape), masks, actions

    def __getitems__(self, indices: Sequence[int]) -> list[Example]:
        """A `DataLoader` asks for a whole batch through this."""
        return list(zip(*self[indices], strict=True))

    def __add__(self, other: Demonstrations) -> Demonstrations:
        if not isinstance(other, Demonstrations):
            return NotImplemented
        shape = self._packing.shape
        if (self.options, shape) != (other.options, other._packing.shape):
            raise InputError(
                f"these demonstrations observe in different ways: {self.options} in the shape "
                f"{shape}, and {other.options} in the shape {other._packing.shape}"
            )
        masks = np.concatenate([self.masks, other.masks])
        actions = np.concatenate([self.actions, other.actions])
        packed = joined(self._packed, other._packed)
        return Demonstrations(self.options, shape, packed, masks, actions)

    def save(self, path: PathName) -> None:
        """Write an .npz file, which `load_demonstrations` reads."""
        about = {"options": self.options, "shape": self._packing.shape}
        arrays = {**self._packed._asdict(), "masks": self.masks, "actions": self.actions}
        write_stored(path, FORMAT, VERSION, about, arrays)

    def __repr__(self) -> str:
        return f"Demonstrations({len(self):,} examples of the shape {self._packing.shape})"


def load_demonstrations(path: PathName) -> Demonstrations:
    """The demonstrations that `Demonstrations.save` has written.

    >>> demonstrations("fleet", fleet=5, steps=2).save("shown.npz")
    >>> load_demonstrations("shown.npz")
    Demonstrations(10 examples of the shape (11, 11, 12))
    """
    return read_stored(path, FORMAT, VERSION, _from_stored)


def _from_stored(arrays: dict[str, Array], about: dict[str, Any]) -> Demonstrations:
    packed = Packed._make(arrays[name] for name in Packed._fields)
    masks, actions = arrays["masks"], arrays["actions"]
    per_example = packed.flags, packed.numbers, packed.cost_rows, masks
    if any(len(array) != len(actions) for array in per_example):
        raise InputError("it is damaged: its arrays hold different numbers of examples")
    options = _spelt_out(about["options"])
    loaded = Demonstrations(options, about["shape"], packed, masks, actions)
    _ = loaded[[packed.cost_rows.argmax()]]  # This fails if the table or a shape does not fit.
    return loaded


def demonstrations(
    source: Playable | Maker,
    costs: Prices = None,
    *,
    expert: str | Planner = "lookahead@10",
    driver: str | Planner | None = None,
    steps: int = FLEET_STEPS,
    runs: int = 1,
    seed: int = 0,
    observation: str = "guided",
    callback: Callable[[int, int], None] | None = None,
    **options: Any,
) -> Demonstrations:
    """Run a fleet, and record an example for each robot at each step.

    >>> shown = demonstrations("fleet", fleet=20, steps=5, window_radius=3)
    >>> observation, mask, action = shown[0]
    >>> len(shown), observation.shape
    (100, (7, 7, 12))

    Args:
        source: as for `simulate`. Or a function from a NumPy generator to a scenario or a design,
            which is called for each run. The runs may differ in their maps and numbers of robots.
        costs: the prices to steer by, as for `simulate`.
        expert: the planner whose actions are recorded. One that would be cancelled is a wait.
        driver: the planner that moves the robots, as in DAgger; by default the expert.
        steps: the length of a run.
        runs: run k has the seed `seed + k`, as in `simulate`.
        observation: "guided", "window", "vector" or "position".
        callback: told how many runs are done, and how many there are in all.
        options: those of `State.observations`; and `fleet`, `turning`, `delay` and `live`, as
            for `simulate`.
    """
    steps, runs = count(steps, "steps", least=1), count(runs, "runs", least=1)
    seeds = range(count(seed, "seed"), seed + runs)
    if "policy" in options:
        raise InputError("demonstrations takes its planners as expert and driver, not as policy")
    options = spelt_options({**options, "observation": observation}, *SETUP_OPTIONS)
    arguments = {name: options.pop(name) for name in SETUP_OPTIONS if name in options}
    observing = _spelt_out(options)
    mover = None if driver is None else describe(chosen_policy(driver))

    def setup_for(seed: int) -> Setup:
        made = made_by(source, np.random.default_rng(seed)) if callable(source) else source
        return fleet_setup(made, costs, "demonstrations", policy=expert, **arguments)

    setups = [*map(setup_for, seeds)] if callable(source) else [setup_for(seed)] * runs
    turning = setups[0].scenario.turning
    if any(setup.scenario.turning != turning for setup in setups):
        raise InputError("the robots of some runs turn, and those of others do not")

    total = steps * sum(setup.scenario.num_agents for setup in setups)
    shape = bounds_of(observing_options(observing), 1, turning, 0, 1)[0].shape
    packer = Packer(Packing(shape), total)
    masks, actions = np.empty((total, 4 if turning else 5), np.int8), np.empty(total, np.uint8)
    done = 0
    for run, setup in enumerate(setups):
        if run == 0 or setup is not setups[run - 1]:  # Later runs reuse its costs to go.
            worlds = Worlds(setup.work(**observing), setup.costs)
            packer.begin_floor(worlds.motion.num_poses)
        for seen, legal, labels in _examples(worlds, setup.planner, mover, seeds[run], steps):
            packer.add(seen, worlds.agents["pose"][0])
            masks[done : done + len(labels)], actions[done : done + len(labels)] = legal, labels
            done += len(labels)
        if callback:
            callback(run + 1, runs)
    return Demonstrations(observing, shape, packer.finish(), masks, actions)


def _spelt_out(given: dict[str, Any]) -> dict[str, Any]:
    """The options of an observation, with their defaults."""
    options = observing_options(given)
    return {name: np.asarray(getattr(options, name)).tolist() for name in OBSERVING}


def _examples(
    worlds: Worlds, expert: Description, mover: Description | None, seed: int, steps: int
) -> Iterator[Example]:
    """The examples of each step. The step is made after they have been taken."""
    observer = Observer(worlds, worlds.options)
    worlds.seeds.set([seed])
    worlds.reset(np.zeros(1, np.int64))
    refused = 0
    with ExitStack() as stack:
        patience = np.inf if mover else None  # Nobody obeys an expert that only advises.
        labelling = stack.enter_context(closing(Driver(expert, worlds, patience=patience)))
        moving = stack.enter_context(closing(Driver(mover, worlds))) if mover else None
        for driver in filter(None, (labelling, moving)):
            driver.reset()
        for _ in range(steps):
            masks = worlds.masks()
            labels = labelling.actions()
            allowed = worlds.rehearse(labels)
            refused += int(np.count_nonzero(allowed != labels))
            yield observer.observe(masks)[0], masks[0], allowed[0]
            worlds.step(moving.actions() if moving else labels)
    if refused:
        warnings.warn(
            f"{refused:,} of the {steps * labels.size:,} actions of {expert.text} in the run with "
            f"seed {seed} were illegal or would have collided, and are recorded as waits",
            stacklevel=3,
        )
