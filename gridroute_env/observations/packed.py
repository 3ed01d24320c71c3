"""A fleet's observations in a sixteenth of the memory.

Most channels of a window are flags, which take a bit each. Its link costs are the same whenever a
robot stands in the same pose, so they are kept once, in a table.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from designer import InputError
from designer.toolkit import Array
from gridroute_env.grids.limits import check_memory
from gridroute_env.observations.kernels import CHANNELS, FIRST_COST, GUIDED_CHANNELS, TO_GO

_LARGEST = float(np.finfo(np.float16).max)


class Packed(NamedTuple):
    """n observations. Each array has its channels before its cells.

    Attributes:
        flags: (n, bytes) the channels that are 0 or 1, as bits.
        numbers: (n, ...) a window's costs to go as float16, or a whole vector as float32.
        cost_rows: (n,) each one's row of `costs`.
        costs: (rows, ...) a window's link costs, as float16.
    """

    flags: Array
    numbers: Array
    cost_rows: Array
    costs: Array


class Packing:
    """How observations of one `shape` are packed."""

    def __init__(self, shape: Sequence[int]) -> None:
        self.shape = tuple(shape)
        channels = self.shape[-1]
        is_window = len(self.shape) > 1
        self._cells = math.prod(self.shape[:-1])
        self._type = np.float16 if is_window else np.float32
        self._costs = list(range(FIRST_COST, CHANNELS)) if is_window else []
        to_go = [TO_GO] if channels >= GUIDED_CHANNELS else []
        self._numbers = to_go if is_window else list(range(channels))
        self._flags = sorted({*range(channels)} - {*self._costs, *self._numbers})

    def blank(self, count: int) -> Packed:
        """Room for `count` observations, with an empty table."""
        flags = math.ceil(len(self._flags) * self._cells / 8)
        numbers = len(self._numbers), self._cells
        each = flags + math.prod(numbers) * np.dtype(self._type).itemsize + 4
        check_memory(float(count) * each, f"keeping {count:,} examples", "record fewer")
        return Packed(
            np.empty((count, flags), np.uint8),
            np.empty((count, *numbers), self._type),
            np.empty(count, np.int32),
            np.empty((0, len(self._costs), self._cells), self._type),
        )

    def split(self, observations: Array) -> tuple[Array, Array, Array]:
        """The flags, the numbers and the link costs of each of (n, *shape) observations."""
        count = len(observations)
        by_channel = observations.reshape(count, self._cells, -1).transpose(0, 2, 1)
        flags = np.packbits((by_channel[:, self._flags] > 0).reshape(count, -1), axis=1)
        numbers, costs = by_channel[:, self._numbers], by_channel[:, self._costs]
        largest = max(np.abs(part).max(initial=0) for part in (numbers, costs))
        if self._type is np.float16 and largest > _LARGEST:
            raise InputError(
                f"these windows show costs up to {largest:g}, and demonstrations hold them up to "
                f"{_LARGEST:g}; pass normalise=True"
            )
        return flags, numbers.astype(self._type), costs.astype(self._type)

    def unpack(self, packed: Packed, which: Array) -> Array:
        """(k, *shape) float32, the observations with these (k,) indices."""
        count, flags = len(which), len(self._flags)
        bits = np.unpackbits(packed.flags[which], axis=1, count=flags * self._cells)
        by_channel = np.empty((count, self.shape[-1], self._cells), np.float32)
        by_channel[:, self._flags] = bits.reshape(count, flags, self._cells)
        by_channel[:, self._numbers] = packed.numbers[which]
        by_channel[:, self._costs] = packed.costs[packed.cost_rows[which]]
        return np.ascontiguousarray(by_channel.transpose(0, 2, 1)).reshape(count, *self.shape)


class Packer:
    """Packs `count` observations, a step at a time."""

    def __init__(self, packing: Packing, count: int) -> None:
        self._packing = packing
        self._packed = packing.blank(count)
        self._table = [self._packed.costs]
        self._count = self._rows = 0
        self._checked_bytes = 1e7

    def begin_floor(self, poses: int) -> None:
        """The next observations are on another floor, with so many `poses`."""
        table = self._packed.costs
        self._last_row = np.full(poses, -1)
        self._last_costs = np.zeros((poses, *table.shape[1:]), table.dtype)

    def add(self, observations: Array, poses: Array) -> None:
        """Pack what the robots in these (p,) different `poses` see."""
        flags, numbers, costs = self._packing.split(observations)
        has_changed = self._last_costs[poses].view(np.uint16) != costs.view(np.uint16)
        is_new = (self._last_row[poses] < 0) | has_changed.any(axis=(1, 2))
        new = poses[is_new]
        self._last_row[new] = self._rows + np.arange(len(new))
        self._last_costs[new] = costs[is_new]
        self._table.append(costs[is_new])
        self._rows += len(new)
        self._check_room_for_table(self._rows * costs[0].nbytes)

        packed, own = self._packed, slice(self._count, self._count + len(poses))
        packed.flags[own], packed.numbers[own] = flags, numbers
        packed.cost_rows[own] = self._last_row[poses]
        self._count = own.stop

    def _check_room_for_table(self, size: int) -> None:
        """Each time that it has doubled, there must be room to double again, and for a copy."""
        if size > self._checked_bytes:
            advice = "record fewer examples, or use a smaller window"
            check_memory(3.0 * size, "keeping the link costs of these windows", advice)
            self._checked_bytes = 2.0 * size

    def finish(self) -> Packed:
        """All that was added."""
        return self._packed._replace(costs=np.concatenate(self._table))


def joined(first: Packed, second: Packed) -> Packed:
    """The observations of both."""
    second = second._replace(cost_rows=second.cost_rows + len(first.costs))
    return Packed._make(np.concatenate(pair) for pair in zip(first, second, strict=True))
