"""Adam's steps (Kingma and Ba, 2015), which give each price a step size of its own."""

from dataclasses import dataclass

import numpy as np

from designer.arrays import Array


@dataclass
class Adam:
    """The running moments of the gradient, and how many gradients they hold."""

    mean: Array
    square: Array
    steps: int = 0

    def restart(self, whole: bool) -> None:
        """Drop the momentum and, if `whole`, what is known of the gradient's size."""
        self.mean = np.zeros(self.mean.shape)
        if whole:
            self.square = self.mean
            self.steps = 0

    def direction(self, gradient: Array, floor: float = 0.01) -> Array:
        """Uphill. ε is `floor` of the largest spread, so prices that hardly matter hardly move."""
        self.steps = steps = self.steps + 1
        self.mean = 0.9 * self.mean + 0.1 * gradient
        self.square = 0.999 * self.square + 0.001 * gradient**2
        spread = np.sqrt(self.square / (1 - 0.999**steps))
        return self.mean / (1 - 0.9**steps) / (spread + floor * spread.max() + 1e-300)
