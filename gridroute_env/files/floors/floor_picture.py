"""A floor in a picture, where dark is wall."""

import os
from pathlib import Path

import numpy as np
from PIL import Image
from scipy import ndimage

from designer import InputError
from designer.toolkit import Array
from gridroute_env.files.floors import blocks, colours
from gridroute_env.files.floors.options import HOW, LEGEND, Options
from gridroute_env.files.floors.pixels import read_pixels
from gridroute_env.files.floors.reading import Reading
from gridroute_env.files.text.reading import PathName
from gridroute_env.grids.grid import cell_text

_DOT = 0.2  # The share of a cell that a mark's colour must cover.
_NAME_WALLS = f"Name the colour of the walls in {LEGEND}"


def read_picture(path: PathName, options: Options) -> Reading:
    """The cells of a picture. The options are in pixels."""
    image = read_pixels(path)
    paper = Image.new("RGB", image.size, "white")
    paper.paste(image, mask=image)
    pixels = options.cropped(np.asarray(paper), "pixels")
    paper = Image.fromarray(pixels)
    crisp = paper.getcolors(16) is not None
    legend = options.legend or {}
    signs = list(legend.values())
    entry = colours.entries(pixels, legend, crisp)
    dark = np.asarray(paper.convert("L")) < 128
    for k, sign in enumerate(signs):
        if sign in ("#", "."):
            dark[entry == k] = sign == "#"
    marked = np.array([sign not in ("#", ".") for sign in [*signs, "."]])[entry]
    lattice = _lattice(dark, marked, options.cell_size, crisp)
    # Compression leaves a dark fringe round a mark, which is no thin wall.
    fringe = 0 if crisp or not marked.any() else min(2, int(lattice.size / 8))
    ink = dark & ~ndimage.maximum_filter(marked, 2 * fringe + 1)
    walls = blocks.walls_of(ink, lattice)
    named = _entry_of_cells(entry, signs, lattice)
    letters = np.where(named >= 0, np.array([*signs, ""])[named], np.where(walls, "#", "."))

    unit = "pixel" if lattice.size == 1 else "pixels"
    how = "given" if options.cell_size else "found"
    notes = [f"A cell is {lattice.size:.4g} {unit} wide, as {how}."]
    centres = np.ix_(*lattice.centres())
    shades = pixels[centres]
    unnamed = (named < 0) & (entry[centres] < 0)
    # A colour of thin lines may be no cell's own, and yet have its effect.
    used = np.union1d(named, [k for k, s in enumerate(signs) if s in "#." and (entry == k).any()])
    warnings = colours.unused(legend, used, shades.reshape(-1, 3))
    warnings += colours.among_walls(shades[unnamed & walls & dark[centres]], "#" in signs)
    light = shades[unnamed & ~walls & ~dark[centres]]
    warnings += colours.among_free(light, colours.paper_of(light))
    if options.cell_size is None:
        warnings += _thin_walls((letters == "#") & (blocks.cores(ink, lattice) <= 0.5))
    if not (letters == "#").any():
        warnings.append(f"It has no wall: only what is darker than mid-grey is one. {_NAME_WALLS}.")
    if Path(path).suffix.lower() == ".pgm" and os.path.isfile(Path(path).with_suffix(".yaml")):
        warnings.append("If this is a ROS map, name its .yaml file, which has its thresholds.")
    left, top = options.crop[:2] if options.crop else (0, 0)
    return Reading(letters, lattice.rows + top, lattice.columns + left, notes, warnings)


def _thin_walls(thin: Array) -> list[str]:
    """A warning for a picture of blocks, where a thin wall is likely a neighbour's rim."""
    if not thin.any():
        return []
    return [
        f"Only a thin line makes a wall of {int(thin.sum()):,} of its cells, first of "
        f"{cell_text(np.argwhere(thin)[0])}. If the cells lie askew, give a crop that ends at the "
        "floor's very edge, or cell_size."
    ]


def _lattice(dark: Array, marked: Array, cell_size: float | None, crisp: bool) -> blocks.Lattice:
    if cell_size is not None:
        return blocks.lattice_of(dark.shape, cell_size)
    # The walls come first, since a mark may be a dot that is smaller than its cell.
    found = blocks.find_lattice(dark, crisp) if dark.any() or not marked.any() else None
    if found is None and marked.any():
        found = blocks.find_lattice(dark | marked, crisp)
    if found is None and not dark.any():
        raise InputError(f"nothing in it is darker than mid-grey, so it has no wall. {_NAME_WALLS}")
    if found is None:
        height, width = dark.shape
        raise InputError(
            f"the size of a cell is unclear: its {width}×{height} pixels do not fall into square "
            f"blocks from the top left. Give the pixels of one cell {HOW}, and crop any margin"
        )
    return found


def _entry_of_cells(entry: Array, signs: list[str], lattice: blocks.Lattice) -> Array:
    """(height, width) the legend's entry that decides each cell; -1 where darkness does."""
    named = np.full((len(lattice.rows) - 1, len(lattice.columns) - 1), -1)
    most = np.full(named.shape, _DOT)
    for k, sign in enumerate(signs):
        if sign not in ("#", "."):
            share = blocks.cores(entry == k, lattice)
            named[share > most] = k
            most = np.maximum(most, share)
    return named
