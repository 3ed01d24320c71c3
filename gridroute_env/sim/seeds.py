"""Where each world's random numbers come from."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from designer.toolkit import count


class Seeds:
    """A generator for each of `size` worlds."""

    def __init__(self, size: int) -> None:
        self._numbers: list[int | None] = [None] * size
        self._generators: list[Any] = [None] * size
        self._seeded = np.zeros(size, bool)

    def __getitem__(self, world: int) -> int | None:
        """The last seed that this world was given, if it was a number."""
        return self._numbers[world]

    def set(self, seeds: Sequence[int | np.random.Generator | None]) -> None:
        """Seed the worlds whose entry is not `None`."""
        for world, seed in enumerate(seeds):
            if isinstance(seed, np.random.Generator):
                self._numbers[world] = None
                self._generators[world] = seed
            elif seed is not None:
                self._numbers[world] = count(seed, "seed")
                self._generators[world] = np.random.default_rng(self._numbers[world])
            self._seeded[world] |= seed is not None

    def generator(self, world: int) -> np.random.Generator:
        """What this world draws from."""
        if self._generators[world] is None:
            self._generators[world] = np.random.default_rng()
        return self._generators[world]

    def fresh_generator(self, world: int) -> np.random.Generator:
        """What this world's next episode draws from. Fresh entropy keeps unseeded clones apart."""
        if not self._seeded[world]:
            self._generators[world] = np.random.default_rng()
        return self._generators[world]
