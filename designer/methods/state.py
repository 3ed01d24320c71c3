"""What the default method remembers between updates, and its form in a checkpoint."""

import math
from dataclasses import dataclass, field

import numpy as np

from designer.arrays import Array
from designer.methods.problem import State
from designer.model.low_rank import LowRank


@dataclass(frozen=True)
class Iterate:
    """Prices and the designed term. Once judged: ψ, and whether the target, if any, is met."""

    b: Array
    designed: LowRank
    value: float = np.inf
    met: bool | None = None


@dataclass
class Search:
    """The current and the best iterate, Adam's moments, and how far the search has come."""

    now: Iterate
    best: Iterate
    mean: Array
    square: Array
    phase: int = 0
    stalled: int = 0
    steps: int = 0
    history: list[float] = field(default_factory=list)
    memory: State = field(default_factory=dict)

    def packed(self) -> State:
        """Everything, as named arrays."""
        state = {f"memory_{name}": array for name, array in self.memory.items()}
        for name, it in (("now", self.now), ("best", self.best)):
            state[f"{name}_b"], state[f"{name}_basis"] = it.b, it.designed.basis
            state[f"{name}_core"] = it.designed.core
            state[f"{name}_score"] = np.array([it.value, np.nan if it.met is None else it.met])
        counters, history = np.array([self.phase, self.stalled, self.steps]), np.array(self.history)
        return dict(state, mean=self.mean, square=self.square, counters=counters, history=history)

    @classmethod
    def unpacked(cls, state: State) -> "Search":
        """The inverse of `packed`."""

        def iterate(name: str) -> Iterate:
            designed = LowRank._trusted(state[f"{name}_basis"], state[f"{name}_core"])
            value, met = state[f"{name}_score"].tolist()
            return Iterate(
                state[f"{name}_b"], designed, value, None if math.isnan(met) else met > 0
            )

        memory = {k.removeprefix("memory_"): v for k, v in state.items() if k.startswith("memory_")}
        phase, stalled, steps = state["counters"].tolist()
        moments, history = (state["mean"], state["square"]), state["history"].tolist()
        iterates = iterate("now"), iterate("best")
        return cls(*iterates, *moments, phase, stalled, steps, history, memory)

    def restart_adam(self, whole: bool) -> None:
        """Drop the momentum and, if `whole`, what is known of the gradient's size."""
        self.mean = np.zeros(self.mean.shape)
        if whole:
            self.square, self.steps = self.mean, 0

    def adam(self, gradient: Array) -> Array:
        """Adam's direction. Its ε is relative, so prices that hardly matter hardly move."""
        self.steps = steps = self.steps + 1
        self.mean = 0.9 * self.mean + 0.1 * gradient
        self.square = 0.999 * self.square + 0.001 * gradient**2
        spread = np.sqrt(self.square / (1 - 0.999**steps))
        return self.mean / (1 - 0.9**steps) / (spread + 0.01 * spread.max() + 1e-300)
