"""What more effort buys a fleet's design."""

from fleets import FLOORS, designed
from harness import heading, row


def main() -> None:
    path = next(iter(FLOORS))
    heading(f"effort on {path.stem}", "throughput", "seconds")
    for effort in (0.1, 10):
        made, seconds = designed(path, effort)
        row(effort, made.figures.throughput, f"{seconds:.0f}")
