"""What makes a scenario a fleet: where its endless goals come from."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from designer import InputError
from designer.toolkit import Array, assign, choice, frozen, probability


class FleetError(InputError):
    """Entry `index` of a fleet's `field` is wrong. Readers use the two to find the line."""

    def __init__(self, message: str, field: str = "", index: int = 0) -> None:
        super().__init__(message)
        self.field, self.index = field, index


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Fleet:
    """The agents of a scenario with a fleet get a new goal whenever they reach one.

    Attributes:
        stops: groups of cells, visited in turn. Each goal is drawn from its group. With no stops
            and no tasks, a goal is any free cell.
        tasks: each a cell, or cells to visit in order. Of p agents, agent i gets the tasks i,
            i + p, i + 2p, …, and the list wraps round.
        delay: the probability that an agent is held in place for a step.
        fixed_starts: every episode begins at the scenario's starts, and not at new ones.
        forbidden: moves that no agent may make, each (from_row, from_col, to_row, to_col).
        note: one line on what is not modelled. It is shown with all results.
    """

    stops: Sequence[Any] = ()
    tasks: Sequence[Any] = ()
    delay: float = 0.0
    fixed_starts: bool = False
    forbidden: Any = ()
    note: str = ""

    def __post_init__(self) -> None:
        for field, word in (("stops", "group"), ("tasks", "task")):
            given = getattr(self, field)
            if not isinstance(given, list | tuple | np.ndarray):
                raise FleetError(f"{field} must be a list, not {given!r:.60}", field)
            lists = [
                cell_list(one, field, k, f"{field}: {word} {k}") for k, one in enumerate(given)
            ]
            assign(self, **{field: tuple(lists)})
        if self.stops and self.tasks:
            raise FleetError("give either stops or tasks, not both", "tasks")
        choice(self.fixed_starts, "fixed_starts", (False, True))
        assign(self, delay=probability(self.delay, "delay"), note=str(self.note))
        moves = _whole_rows(self.forbidden, 4)
        if moves is None:
            raise FleetError(
                "forbidden must be a list of [from_row, from_col, to_row, to_col]", "forbidden"
            )
        assign(self, forbidden=moves)

    def __repr__(self) -> str:
        goals = f"{len(self.tasks)} tasks" if self.tasks else f"{len(self.stops)} groups of stops"
        return f"Fleet({goals if self.tasks or self.stops else 'any goal'}, delay {self.delay:g})"


def cell_list(given: Any, field: str, index: int = 0, name: str = "") -> Array:
    """(k, 2) cells, at least one, from a list of them or from a single one."""
    cells = _whole_rows(given, 2)
    if cells is None or not len(cells):
        raise FleetError(
            f"{name or field} must be one or more cells, each [row, column] in whole numbers, "
            f"not {given!r:.60}",
            field,
            index,
        )
    return cells


def _whole_rows(given: Any, width: int) -> Array | None:
    try:
        array = np.asarray(given)
    except ValueError:
        return None
    kind = array.dtype.kind
    whole = kind in "iu" or (kind == "f" and (abs(array) < 2**31).all() and not (array % 1).any())
    if not whole or (array.size and array.shape[-1:] != (width,)) or array.ndim > 2:
        return None
    return frozen(array.astype(np.int64).reshape(-1, width))
