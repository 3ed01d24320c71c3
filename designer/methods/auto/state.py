"""What the default method remembers between updates, and its form in a checkpoint."""

import math
from dataclasses import dataclass, field

import numpy as np

from designer.arrays import Array
from designer.methods.adam import Adam
from designer.methods.progress import State
from designer.model.low_rank import LowRank

PATIENCE = 40  # updates without a gain, after which a phase ends


@dataclass(frozen=True)
class Iterate:
    """Prices and the designed term. Once judged: ψ, and whether the target, if any, is met."""

    b: Array
    designed: LowRank
    value: float = np.inf
    met: bool | None = None
    rank: float = np.inf


@dataclass
class Search:
    """The current and the best iterate, Adam's moments, and how far the search has come."""

    now: Iterate
    best: Iterate
    adam: Adam
    phase: int = 0
    stalled: int = 0
    history: list[float] = field(default_factory=list)
    memory: State = field(default_factory=dict)

    def packed(self) -> State:
        """Everything, as named arrays."""
        state = {f"memory_{name}": array for name, array in self.memory.items()}
        for name, it in (("now", self.now), ("best", self.best)):
            state[f"{name}_b"] = it.b
            state[f"{name}_basis"] = it.designed.basis
            state[f"{name}_core"] = it.designed.core
            state[f"{name}_score"] = np.array(
                [it.value, np.nan if it.met is None else it.met, it.rank]
            )
        state["counters"] = np.array([self.phase, self.stalled, self.adam.steps])
        state["history"] = np.array(self.history)
        return dict(state, mean=self.adam.mean, square=self.adam.square)

    @classmethod
    def unpacked(cls, state: State) -> "Search":
        """The inverse of `packed`."""

        def iterate(name: str) -> Iterate:
            designed = LowRank.trusted(state[f"{name}_basis"], state[f"{name}_core"])
            value, met, rank = state[f"{name}_score"].tolist()
            return Iterate(
                state[f"{name}_b"], designed, value, None if math.isnan(met) else met > 0, rank
            )

        memory = {k.removeprefix("memory_"): v for k, v in state.items() if k.startswith("memory_")}
        phase, stalled, steps = state["counters"].tolist()
        adam = Adam(state["mean"], state["square"], steps)
        history = state["history"].tolist()
        return cls(iterate("now"), iterate("best"), adam, phase, stalled, history, memory)
