"""A floor that is drawn in a table: one value, or one fill, for each cell."""

import numpy as np

from designer import InputError
from designer.toolkit import Array
from gridroute_env.files.floors import colours
from gridroute_env.files.floors.options import Legend, Options
from gridroute_env.files.floors.reading import Reading
from gridroute_env.files.floors.table_cells import (
    SIGNS,
    Painted,
    has_written_walls,
    is_written_out,
    mostly_cells,
    sign_of,
    signs_of,
)
from gridroute_env.files.text.reading import PathName
from gridroute_env.files.text.table import Table
from gridroute_env.files.text.tables import read_tables
from gridroute_env.grids.limits import check_cells


def read_floor_table(path: PathName, sheet: str | None, options: Options) -> Reading:
    """The cells of the first sheet that holds a floor. `crop` is in cells."""
    options.refuse("cell_size")
    errors, passed = [], []
    for table in read_tables(path, sheet, fills=True):
        if not table.sheet:
            options.refuse("legend", since="this table has no colours")
        painted, notes, warnings = _painted(table, options.legend or {})
        try:
            signs, from_the_top = signs_of(table, painted)
            letters, doubts = _letters(signs, table, from_the_top)
        except InputError as error:
            if any(any(row.cells) for row in table.rows):
                is_named = not table.sheet or repr(table.sheet) in str(error)
                errors.append(str(error) if is_named else f"{error} (sheet {table.sheet!r})")
            if mostly_cells(table):  # A floor with a slip must not yield to a later sheet.
                raise InputError(errors[-1]) from None
            passed.append(table.sheet)
            continue
        if passed:
            notes.insert(0, f"The floor is the sheet {table.sheet!r}.")
        if table.sheet and not (letters == "#").any():
            warnings.append(
                "It has no wall. Write # in each, or give it a dark fill. Borders, shapes and "
                "conditional formats are not read."
            )
        letters = options.cropped(letters, "cells")
        left, top = options.crop[:2] if options.crop else (0, 0)
        rows, columns = (np.arange(side + 1) for side in letters.shape)
        warnings += [] if options.crop else doubts
        return Reading(letters, rows + top, columns + left, notes, warnings)
    raise InputError(errors[0] if errors else f"it has no values and no dark fills; {SIGNS}")


def _painted(table: Table, legend: Legend) -> tuple[Painted, list[str], list[str]]:
    """What the fills stand for, with notes and warnings. A mark that is written wins."""
    places = list(table.fills)
    shades = np.array(list(table.fills.values()), int).reshape(-1, 3)
    written = [sign_of("".join(table.rows[line - 1].cells[k : k + 1])) for line, k in places]
    entry = colours.entries(shades, legend, crisp=True)
    signs = list(legend.values())
    painted = {
        place: signs[k]
        for place, k, own in zip(places, entry, written, strict=True)
        if k >= 0 and own in ("", ".", "#")
    }
    notes = []
    warnings = colours.unused(legend, entry, shades)
    dark = colours.is_dark(shades) & (entry < 0)
    empty = np.array([own == "" for own in written], bool)
    free = empty | np.array([own == "." for own in written], bool)
    # Where walls are written, a fill may be mere decoration.
    if (dark & empty).any() and not has_written_walls(table):
        walls = dark & empty
        painted |= {places[k]: "#" for k in np.flatnonzero(walls)}
        free &= ~walls
        notes.append("Empty cells with a dark fill are walls.")
        warnings += colours.among_walls(shades[walls], "#" in signs)
    if doubtful := colours.census(shades[dark & free]):
        warnings.append(
            f"Dark fills are free where the sheet's values tell walls from floor: "
            f"{colours.listed(doubtful)}. To make one a wall (#), or to keep it free (.), name it "
            "in a legend."
        )
    if not (dark.any() or "#" in signs) and (light := colours.census(shades[free & (entry < 0)])):
        notes.append(f"Light fills are free: {colours.listed(light)}.")
    return painted, notes, warnings


def _letters(signs: Array, table: Table, from_the_top: bool) -> tuple[Array, list[str]]:
    """Decide which empty rows and columns are floor. Returns the letters, and warnings."""
    warnings = []
    written = signs != ""
    if is_written_out(signs):  # Then the empty rows and columns round it are only padding.
        rows, columns = (np.flatnonzero(written.any(axis=axis)) for axis in (1, 0))
        boxed = signs[rows[0] : rows[-1] + 1, columns[0] : columns[-1] + 1]
        is_dense = written.sum() < boxed.size <= 2 * written.sum()
        # Programs that write text put empty rows between others, and mean nothing by them.
        is_spaced = is_dense and not table.sheet and len(rows) < len(boxed)
        signs = boxed[rows - rows[0]] if is_spaced else boxed
        if is_dense:
            fate = "The rows are left out" if is_spaced else "They are floor"
            warnings.append(
                f"Its free cells are written out, but whole rows or columns are empty. {fate}. "
                "Write . in their cells, or delete them."
            )
    elif table.sheet and from_the_top:
        signs = _to_the_sheets_edge(signs, table.extent)
        bottom, right = np.argwhere(written).max(axis=0) + 1
        if signs.shape != (bottom, right):
            warnings.append(
                f"The floor has {len(signs)} rows and {signs.shape[1]} columns, since empty cells "
                "are formatted beyond the last value. To leave them out, give crop = "
                f"[0, 0, {right}, {bottom}]; to keep them, write . in the last."
            )
    return np.where(signs == "", ".", signs), warnings


def _to_the_sheets_edge(signs: Array, extent: tuple[int, int]) -> Array:
    """A sheet stores no empty cells, so its `extent` tells of free ones, unless a wall ends it."""
    rows, columns = np.nonzero(signs != "")
    used = signs[: rows.max() + 1, : columns.max() + 1]
    walled_below = (used[-1, columns.min() :] == "#").all()
    walled_right = (used[rows.min() :, -1] == "#").all()
    if walled_below and walled_right:
        return used
    shape = np.maximum(signs.shape, extent).tolist()
    check_cells(*shape)
    whole = np.full(shape, "", signs.dtype)
    whole[: len(signs), : signs.shape[1]] = signs
    return whole
