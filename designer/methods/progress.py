"""What a design reports on the way, and what it returns."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

from designer.arrays import Array
from designer.console import printable
from designer.equilibria.nash import Equilibrium
from designer.model.costs import Costs
from designer.model.flows import Flows

State = dict[str, Array]
STOPPED = "stopped on request"


@dataclass(frozen=True, eq=False)
class DesignResult:
    """What `design` returns.

    Attributes:
        equilibrium: the exact, certified equilibrium under the designed `costs`.
        value: ψ there.
        history: ψ at the exact equilibrium after 0, 1, 2, … updates.
        converged: whether the objective's target, if it has one, is met without resting on a tie.
        message: why the design stopped, in a sentence.
    """

    equilibrium: Equilibrium
    value: float
    history: tuple[float, ...]
    converged: bool
    message: str

    @property
    def costs(self) -> Costs:
        """The designed b and C."""
        return self.equilibrium.costs

    def __repr__(self) -> str:
        start = f" from {self.history[0]:.4g}" if self.history else ""
        return printable(f"DesignResult(ψ {self.value:.4g}{start}, {self.costs!r}, {self.message})")


@dataclass(frozen=True, eq=False)
class Progress:
    """What a `callback` is told after each update. It returns True to stop the design.

    Attributes:
        iteration: the number of updates so far.
        share_done: a rough guess, from 0 to 1, at how much of the work is behind.
        value: ψ at this iterate's exact equilibrium, whose flows are `sparse_flows`.
        best: the ψ of the iterate that would be returned now.
        checkpoint: every few updates, the arrays that `design(resume=...)` continues from.
    """

    iteration: int
    share_done: float
    value: float
    best: float
    costs: Costs
    sparse_flows: Flows
    checkpoint: State | None

    def __repr__(self) -> str:
        values = f"value {self.value:.4g}, best {self.best:.4g}"
        return f"Progress(iteration {self.iteration}, {self.share_done:.0%} done, {values})"


Callback = Callable[[Progress], bool | None]
