"""What the fills of a sheet stand for."""

import numpy as np

from designer.toolkit import Array
from gridroute_env.files.floors import colours
from gridroute_env.files.floors.options import LEGEND, Legend
from gridroute_env.files.floors.table_cells import Painted, floor_rows, sign_of, written_signs
from gridroute_env.files.text.table import Table


def read_fills(table: Table, legend: Legend) -> tuple[Painted, list[str], list[str]]:
    """The signs of fills, with notes and warnings. A written mark yields only to a named wall."""
    places = list(table.fills)
    shades = np.array(list(table.fills.values()), int).reshape(-1, 3)
    cells = dict(table.rows)
    written = np.array([sign_of("".join(cells[line][k : k + 1])) for line, k in places], object)
    empty = written == ""
    free = empty | (written == ".")
    labelled = np.array([own not in (None, "", ".", "#") for own in written], bool)
    entry = colours.entries(shades, legend, crisp=True)
    signs = list(legend.values())
    painted = {
        place: signs[k]
        for place, k, own, is_label in zip(places, entry, written, labelled, strict=True)
        if k >= 0 and own is not None and (not is_label or signs[k] == "#")
    }
    notes = []
    warnings = colours.unused(legend, entry, shades)
    dark = colours.is_dark(shades) & (entry < 0)
    values = written_signs(table)
    has_walls = any("#" in row for row in values.values())
    lines = np.array([line for line, _ in places], int)
    walls = dark & empty
    # Beside written walls a fill may be mere decoration, and so may a band over written floor.
    if has_walls or _are_bands(lines[walls], values):
        walls[:] = False
    if walls.any():
        painted |= {places[k]: "#" for k in np.flatnonzero(walls)}
        notes.append("Empty cells with a dark fill are walls.")
        warnings += colours.among_walls(shades[walls], "#" in signs)
    if doubtful := colours.census(shades[dark & free & ~walls]):
        warnings.append(
            f"These dark fills are not read as walls, since the sheet has walls or free cells in "
            f"writing: {colours.listed(doubtful)}. To make one a wall (#), or to keep it free (.), "
            f"name it in {LEGEND}."
        )
    labels = {places[k]: written[k] for k in np.flatnonzero(dark & labelled)}
    warnings += _labelled_racks(table, labels, shades[walls])
    inside = np.isin(lines, [row.line for row in floor_rows(table, painted)[0]])
    light = free & ~dark & (entry < 0) & inside
    if not has_walls and (racks := colours.among_free(shades[light & empty])):
        warnings += racks
    elif not dark.any() and (found := colours.census(shades[light])):
        notes.append(f"Light fills are free: {colours.listed(found)}.")
    return painted, notes, warnings


def banner_warnings(table: Table, painted: Painted, rows: Array, columns: Array) -> list[str]:
    """A warning if the floor's first row of walls may be the rest of a title's banner."""
    top = int(rows[0]) + 1
    own = {k: fill for (line, k), fill in table.fills.items() if line == top}
    above = {k: fill for (line, k), fill in table.fills.items() if line == top - 1}
    if len(rows) < 3 or own != above or sum((top, k) in painted for k in own) < len(columns) - 1:
        return []
    return [
        f"Row {top} has the fill of the title above it, and is read as part of the floor. To "
        f"leave it out, give crop = [{columns[0]}, {top}, {columns[-1]}, {rows[-1]}]."
    ]


def _are_bands(lines: Array, values: dict[int, set[str]]) -> bool:
    """Whether free cells are written, and the `lines` all lie above or below the values."""
    if not any("." in row for row in values.values()):
        return False
    return not ((lines >= min(values)) & (lines <= max(values))).any()


def _labelled_racks(table: Table, labels: Painted, walls: Array) -> list[str]:
    """A warning of dark marks that have one of the (k, 3) `walls`' colours, or span cells."""
    of_walls = set(map(tuple, walls.tolist()))
    racks = {
        (line, k): label
        for (line, k), label in labels.items()
        if tuple(table.fills[line, k]) in of_walls
        or label in (labels.get((line + 1, k)), labels.get((line, k + 1)))
    }
    if not racks:
        return []
    names = list(dict.fromkeys(racks.values()))
    shown = ", ".join(names[:4] + ["…"] * (len(names) > 4))
    codes = ", ".join(code for code, _ in colours.census(np.array([*map(table.fills.get, racks)])))
    return [
        f"Cells with the dark fill {codes} are free, since they hold a mark: {shown}. If they are "
        f"racks, name the colour as a wall (#) in {LEGEND}."
    ]
