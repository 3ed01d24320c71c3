"""What a design reports on the way, and what it returns."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

from designer.arrays import Array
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


Callback = Callable[[Progress], bool | None]
