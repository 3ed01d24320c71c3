"""Numbers and tables as text for people."""

from designer.toolkit import printable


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
