"""What more effort buys a fleet's design."""

from collections.abc import Iterator

from fleets import FLOORS, SEEDS, designed, prepare as prepare
from harness import table


@table("effort | designed | seconds", SEEDS, {f"{effort}": (effort,) for effort in (0.1, 1, 10)})
def warehouse(effort: float) -> Iterator[object]:
    made, seconds = designed(next(iter(FLOORS)), effort)
    yield from (made.figures.throughput, f"{seconds:.0f}")
