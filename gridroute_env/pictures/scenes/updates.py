"""The iterates of a design, as a picture plays them."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from designer.toolkit import Array


class Update(NamedTuple):
    """The exact equilibrium after some updates of the costs.

    Attributes:
        number: how many updates have been made.
        value: ψ, or NaN if it is not known.
        name: what a picture calls it.
        change: of the prices since the start: (m,) if they are shared, else (p, m). For many
            agents it is (1, m), with the largest change on each link.
        flows: (p, m) or, for many agents, (1, m) with their sum.
    """

    number: int
    value: float
    name: str
    change: Array
    flows: Array

    @property
    def reading(self) -> str:
        """ψ in words, if it is known. Rounding errors read as 0."""
        size = abs(self.value)
        decimals = 3 if size < 10 else 2 if size < 1000 else 0
        return "" if np.isnan(size) else f"ψ = {self.value:z,.{decimals}f}".replace("-", "−")

    @property
    def caption(self) -> str:
        """Its name, and ψ."""
        return f"{self.name}: {self.reading}" if self.reading else self.name


class Updates(NamedTuple):
    """Some updates, each of which is shown for one step, and ψ after every update."""

    shown: Sequence[Update]
    history: Sequence[float]

    def index_at(self, time: float | None) -> int:
        """Which is shown at `time`. A still, which has no time, shows the last."""
        return len(self.shown) - 1 if time is None else min(int(time), len(self.shown) - 1)

    @property
    def pace(self) -> float:
        """The updates to show in a second: slowly enough to follow, in about twelve seconds."""
        return max(1.0, len(self.shown) / 12)
