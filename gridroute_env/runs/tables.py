"""What all reports share: their heading, and numbers and tables as text for people."""

from typing import Any

from designer.toolkit import printable
from gridroute_env.scenarios.scenario import Scenario

CRISSCROSS = (
    "Crisscross is the usual hand-made baseline: rows and columns are lanes of alternating "
    "direction, and a move against its lane costs double."
)


def plain(value: float | None) -> str:
    """A number for people."""
    if value is None:
        return "no rival"
    return (
        f"{value:,.0f}"
        if abs(value) >= 9999.5
        else f"{value:.4g}"
        if abs(value) > 1e-4
        else f"{value:.1g}"
    )


def table_of(rows: list[tuple[str, ...]]) -> str:
    """`rows` as text, in columns."""
    rows = [tuple(map(printable, row)) for row in rows]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join(
        "   ".join([label.ljust(widths[0]), *map(str.rjust, cells, widths[1:])])
        for label, *cells in rows
    )


def heading_of(kind: str, scenario: Scenario, settings: dict[str, Any]) -> dict[str, Any]:
    """The keys that every report.json begins with."""
    return {
        "kind": kind,
        "scenario": scenario.name,
        "map_size": list(scenario.grid.shape),
        "agents": scenario.num_agents,
        "turning": scenario.turning,
        "settings": settings,
    }
