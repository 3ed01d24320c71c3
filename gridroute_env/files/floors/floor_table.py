"""A floor that is drawn in a table: one value, or one fill, for each cell."""

import numpy as np

from designer import InputError
from designer.toolkit import Array
from gridroute_env.files.floors import colours
from gridroute_env.files.floors.options import LEGEND, Options
from gridroute_env.files.floors.reading import Reading
from gridroute_env.files.floors.table_cells import (
    SIGNS,
    Signs,
    cropped,
    is_written_out,
    mostly_cells,
    signs_of,
    written_signs,
)
from gridroute_env.files.floors.table_fills import banner_warnings, read_fills
from gridroute_env.files.floors.table_headings import with_plain_headings
from gridroute_env.files.text.reading import PathName
from gridroute_env.files.text.table import Table
from gridroute_env.files.text.tables import read_tables
from gridroute_env.grids.limits import check_cells


def read_floor_table(path: PathName, sheet: str | None, options: Options) -> Reading:
    """The first sheet with a written floor, or else the first with one in fills or names alone."""
    options.refuse("cell_size")
    errors: list[str] = []
    unwritten: dict[str, Reading] = {}
    for k, table in enumerate(read_tables(path, sheet, fills=True)):
        if not table.sheet:
            options.refuse("legend", since="this table has no colours")
        try:
            table = cropped(table, options.crop) if options.crop else table
            reading = _reading(table, options)
        except InputError as error:
            if table.fills or any(any(row.cells) for row in table.rows):
                is_named = not table.sheet or repr(table.sheet) in str(error)
                cause = str(error) if is_named else f"{error} (sheet {table.sheet!r})"
                errors.append(cause + _light_fills(table))
            if mostly_cells(table):  # A floor with a slip must not yield to a later sheet.
                raise InputError(errors[-1]) from None
            continue
        if k:
            reading.notes.insert(0, f"The floor is the sheet {table.sheet!r}.")
        if any(len(sign) == 1 for row in written_signs(table).values() for sign in row):
            return reading
        unwritten[table.sheet] = reading  # It may be a cover with dark bands.
    if not unwritten:
        raise InputError(errors[0] if errors else f"it has no values and no dark fills; {SIGNS}")
    first, *others = unwritten
    if others:
        unwritten[first].warnings.append(
            f"The sheet {first!r} is read, but {others[0]!r} may be the floor too. Name the sheet "
            f"after the file, as in book.xlsx:{others[0]}."
        )
    return unwritten[first]


def _light_fills(table: Table) -> str:
    """The end of an error, for a sheet whose walls may be too light."""
    shades = np.array(list(table.fills.values()), int).reshape(-1, 3)
    light = [] if colours.is_dark(shades).any() else colours.among_free(shades)
    return "".join(f". {sentence}" for sentence in light)


def _reading(table: Table, options: Options) -> Reading:
    """The floor of one sheet, which is cropped already."""
    left, top = options.crop[:2] if options.crop else (0, 0)
    table, warnings = with_plain_headings(table, options.crop is not None)
    painted, notes, of_fills = read_fills(table, options.legend or {})
    warnings += of_fills
    signs = signs_of(table, painted, left)
    if is_written_out(signs.cells):
        signs, gaps = _without_padding(signs, table)
        warnings += gaps
    elif table.sheet and len(signs.rows) == len(table.rows):
        cells = _to_the_sheets_edge(signs.cells, table.extent)
        bottom, right = np.argwhere(signs.cells != "").max(axis=0) + 1
        height, width = cells.shape
        signs = Signs(cells, np.arange(height) + top, np.arange(width) + signs.columns[0])
        if cells.shape != (bottom, right) and not options.crop:
            warnings.append(
                f"The floor has {height} rows and {width} columns, since empty cells are formatted "
                "beyond the last value. To leave them out, give crop = "
                f"[0, 0, {signs.columns[0] + right}, {bottom}]; to keep them, write . in the last."
            )
    letters = np.where(signs.cells == "", ".", signs.cells)
    if table.sheet and not (letters == "#").any():
        warnings.append(
            f"It has no wall. Write # in each, give it a dark fill, or name its fill in {LEGEND}. "
            "Borders, shapes and conditional formats are not read."
        )
    rows, columns = (np.r_[starts, starts[-1] + 1] for starts in (signs.rows, signs.columns))
    warnings += banner_warnings(table, painted, rows, columns)
    return Reading(letters, rows, columns, notes, warnings)


def _without_padding(signs: Signs, table: Table) -> tuple[Signs, list[str]]:
    """Where free cells are written out, drop the empty rows and columns that are no floor."""
    written = signs.cells != ""
    rows, columns = (np.flatnonzero(written.any(axis=axis)) for axis in (1, 0))
    boxed = signs.part(np.arange(rows[0], rows[-1] + 1), np.arange(columns[0], columns[-1] + 1))
    if not written.sum() < boxed.cells.size <= 2 * written.sum():
        return boxed, []
    # Programs that write text put empty rows and columns between others, and mean nothing by them.
    fate = "They are floor" if table.sheet else "They are left out"
    return boxed if table.sheet else signs.part(rows, columns), [
        f"Its free cells are written out, but whole rows or columns are empty. {fate}. Write . in "
        "their cells, or delete them."
    ]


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
